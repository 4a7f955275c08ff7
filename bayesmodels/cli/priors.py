"""Priors as the command takes them: NAME=Distribution(numbers)."""

from collections.abc import Iterable

from analytic.errors import DataError
from analytic.posterior.priors import parse_prior


def split_priors(assignments: Iterable[str]) -> dict[str, str]:
    """From 'sigma=HalfNormal(1)' to {'sigma': 'HalfNormal(1)'}, checking each on the way."""
    priors: dict[str, str] = {}
    for assignment in assignments:
        # The name may hold brackets, and the arguments '=', so cut before the last call.
        name = assignment[: max(assignment.rfind("("), 0)].rpartition("=")[0]
        if not name.strip() or name.strip() in priors:
            raise DataError(
                f"Cannot read the prior {assignment[:80]!r}. Write NAME=Distribution(numbers), "
                "once for each name, such as 'sigma=HalfNormal(1)'."
            )
        priors[name.strip()] = assignment[len(name) + 1 :].strip()
        parse_prior(priors[name.strip()])
    return priors
