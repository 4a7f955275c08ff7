"""`bayesmodels plan`."""

import os
from functools import partial
from typing import Annotated, Any

from analytic.errors import DataError
from bayesmodels.cli.arguments import Text, codes, flag, once_each, option, points
from bayesmodels.cli.delivery import deliver
from bayesmodels.cli.priors import split_prior, split_priors
from bayesmodels.report.outputs import check_target

Number = float | None
Several = list[str] | None


def plan(
    require: Annotated[str, option("TEXT", "Such as 'B10>8000' or 'R(1000)>0.9'.")],
    units: Annotated[int | None, option("N", "The units on test; finds the duration.")] = None,
    duration: Annotated[Number, option("T", "The time that each runs; finds the units.")] = None,
    failures: Annotated[int, option("N", "Failures allowed. Default: 0.")] = 0,
    assume: Annotated[
        Several, option("NAME=VALUE", "The true product: a value or a DIST, repeatable; or a FILE.")
    ] = None,
    level: Annotated[float, option("P", "The confidence. Default: 0.95.")] = 0.95,
    family: Annotated[str, option("NAME", "As in analyze. Default: weibull.")] = "weibull",
    shape: Annotated[Number, option("X", "Take the shape as known.")] = None,
    sigma: Annotated[Number, option("X", "Take sigma as known.")] = None,
    prior: Annotated[Several, option("NAME=DIST", "As in analyze; repeatable.")] = None,
    formula: Annotated[Text, option("RHS", "The stress, such as 'arrhenius(temp)'.")] = None,
    at: Annotated[Several, option("NAME=VALUE", "The conditions of use.")] = None,
    test_at: Annotated[Several, option("NAME=VALUE", "The stress of the test.")] = None,
    earlier: Annotated[Text, option("FILE", "An earlier test that counts in the verdict.")] = None,
    earlier_weight: Annotated[float, option("W", "Its weight, up to 1. Default: 1.")] = 1.0,
    time: Annotated[Text, option("COL", "The times of an earlier table.")] = None,
    event: Annotated[Text, option("COL", "Its status.")] = None,
    censored: Annotated[Text, option("COL", "Or what marks its survivors.")] = None,
    count: Annotated[Text, option("COL", "Its units in each row.")] = None,
    code: Annotated[Several, option("CODE=KIND", "What its codes mean; repeatable.")] = None,
    decimal: Annotated[Text, option("MARK", "Its decimal mark: point or comma.")] = None,
    encoding: Annotated[Text, option("NAME", "Its code page, such as cp1251.")] = None,
    ignore: Annotated[list[str] | None, option("COL", "Unused on purpose; repeatable.")] = None,
    as_is: Annotated[list[str] | None, option("COL", "Right despite a doubt; repeatable.")] = None,
    drop_missing: Annotated[
        bool, flag("--drop-missing", "Leave out its rows with a bad cell.")
    ] = False,
    unit: Annotated[Text, option("TEXT", "Unit of time.")] = None,
    seed: Annotated[int, option("N", "Seed of everything random. Default: 0.")] = 0,
    as_json: Annotated[bool, flag("--json", "Print JSON instead of text.")] = False,
    report: Annotated[Text, option("OUT.html", "Write a self-contained report.")] = None,
) -> None:
    """Find the units or the duration that can show a requirement, and the chance of passing."""
    from bayesmodels.planning import result

    truth = _assumed(assume or [])
    for source in (earlier, truth if isinstance(truth, str) else None) if report else ():
        check_target(str(report), source)
    work = partial(
        result.plan, require, units=units, duration=duration, failures=failures, assume=truth,
        level=level, family=family, shape=shape, sigma=sigma, formula=formula,
        priors=split_priors(prior or []) or None, at=_point("--at", at),
        test_at=_point("--test-at", test_at),
        earlier=earlier, earlier_weight=earlier_weight, unit=unit, seed=seed,
        time=time, event=event, censored=censored, count=count, codes=codes(code or []) or None,
        decimal=decimal, encoding=encoding, drop_missing=drop_missing,
        ignore=ignore or None, as_is=as_is or None,
    )  # fmt: skip
    deliver(work, as_json, report)


def _point(name: str, assignments: Several) -> Any:
    if len(found := points(assignments or [])) > 1:
        raise DataError(f"A plan takes each covariate once in {name}.")
    return found[0] if found else None


def _assumed(assignments: list[str]) -> dict[str, Any] | str | None:
    if len(assignments) == 1 and ("=" not in assignments[0] or os.path.exists(assignments[0])):
        return assignments[0]
    return once_each("--assume", map(_value_or_prior, assignments)) or None


def _value_or_prior(assignment: str) -> tuple[str, float | str]:
    name, _, value = assignment.rpartition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        return split_prior(assignment)
