"""`bayesmodels plan`."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from analytic.errors import DataError
from bayesmodels.cli.arguments import AsJson, Report, codes, flags_of, keywords, once_each, points
from bayesmodels.cli.delivery import deliver, refuse_a_title_without
from bayesmodels.cli.priors import split_prior, split_priors
from bayesmodels.planning.options import PlanOptions
from bayesmodels.report.outputs import check_target

_FLAGS = {
    name: one for name, one in PlanOptions.declared().items() if name not in ("lower", "upper")
}


@flags_of(_FLAGS, required=["require"])
def plan(*, as_json: AsJson = False, report: Report = None, **flags: Any) -> None:
    """Find the units or the duration that can show a requirement, and the chance of passing.

    The options that describe a table are for that of --earlier or --assume.
    """
    from bayesmodels.planning import result

    readers: dict[str, Callable[[list[str]], Any]] = {
        "assume": _assumed,
        "at": partial(_point, "--at"),
        "test_at": partial(_point, "--test-at"),
        "codes": codes,
        "priors": split_priors,
    }
    options = keywords(flags, readers)
    refuse_a_title_without(report, options)
    for source in (options.get("earlier"), options.get("assume")) if report else ():
        check_target(str(report), source if isinstance(source, str) else None)
    deliver(partial(result.plan, **options), as_json, report)


def _point(name: str, assignments: list[str]) -> dict[str, str]:
    if len(found := points(assignments)) > 1:
        raise DataError(f"A plan takes each covariate once in {name}.")
    return found[0]


def _assumed(assignments: list[str]) -> dict[str, Any] | str:
    if len(assignments) == 1 and ("=" not in assignments[0] or os.path.exists(assignments[0])):
        return assignments[0]
    return once_each("--assume", map(_value_or_prior, assignments))


def _value_or_prior(assignment: str) -> tuple[str, float | str]:
    name, _, value = assignment.rpartition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        return split_prior(assignment)
