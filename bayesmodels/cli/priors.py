"""Priors as the command takes them: NAME=Distribution(numbers)."""

from collections.abc import Iterable

from analytic.errors import DataError
from analytic.posterior.priors import held_at, parse_prior
from bayesmodels.cli.arguments import once_each


def split_priors(assignments: Iterable[str]) -> dict[str, str]:
    """From 'sigma=HalfNormal(1)' to {'sigma': 'HalfNormal(1)'}, checking each on the way."""
    return once_each("--prior", map(split_prior, assignments))


def split_prior(assignment: str) -> tuple[str, str]:
    # The name may hold brackets, and the arguments '=', so cut before the last call.
    name, _, last = assignment.rpartition("=")
    if held_at(last) is None:
        name = assignment[: max(assignment.rfind("("), 0)].rpartition("=")[0]
    if not name.strip():
        raise DataError(
            f"Cannot read the prior {assignment[:80]!r}. Write NAME=Distribution(numbers), such "
            "as 'sigma=HalfNormal(1)', or NAME=number."
        )
    prior = assignment[len(name) + 1 :].strip()
    parse_prior(prior)
    return name.strip(), prior
