"""`bayesmodels analyze`."""

from functools import partial
from itertools import pairwise
from typing import Annotated, Any

import typer

from analytic.errors import DataError
from analytic.models.families import FAMILIES
from analytic.models.registry import MODELS
from bayesmodels import datasets
from bayesmodels.analysis import groups, whole
from bayesmodels.cli.arguments import Text, codes, flag, once_each, option, points, split
from bayesmodels.cli.delivery import deliver
from bayesmodels.cli.priors import split_priors
from bayesmodels.report.outputs import check_target
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.units import canonical


def analyze(
    file: Annotated[
        Text,
        typer.Argument(
            metavar="FILE", help="CSV, text, workbook or Parquet; - for standard input."
        ),
    ] = None,
    example: Annotated[Text, option("NAME", "A bundled data set, such as motorette.")] = None,
    time: Annotated[Text, option("COL", "Times or values: 410, 528+, <0.5 or >1000.")] = None,
    event: Annotated[Text, option("COL", "Status: 1/0, F/S, failed/right/left/interval…")] = None,
    censored: Annotated[Text, option("COL", "Marks the units still running.")] = None,
    left_censored: Annotated[Text, option("COL", "Flags the values below their limit.")] = None,
    mode: Annotated[Text, option("COL", "Failure mode; empty if still running.")] = None,
    code: Annotated[
        list[str] | None,
        option("CODE=KIND", "What a code means: failed, right, left or interval; repeatable."),
    ] = None,
    lower: Annotated[Text, option("COL", "Start of the interval of failure.")] = None,
    upper: Annotated[Text, option("COL", "Its end; empty if still running.")] = None,
    start: Annotated[Text, option("COL", "Date on which a unit started.")] = None,
    end: Annotated[Text, option("COL", "Date of its failure; empty if still running.")] = None,
    as_of: Annotated[
        Text, option("DATE", "Day or last period of the records, or a column.")
    ] = None,
    shipped: Annotated[
        Text, option("COL", "The shipments of a warranty table: a column or a row.")
    ] = None,
    returns: Annotated[
        list[str] | None,
        option("HOW", "new or cumulative; by-age or by-period; same-period or next-period."),
    ] = None,
    count: Annotated[Text, option("COL", "Units in each row.")] = None,
    entry: Annotated[Text, option("COL", "Age on coming under observation.")] = None,
    right_truncation: Annotated[
        Text, option("COL", "Or one age: units are in the table only if they failed by then.")
    ] = None,
    floor: Annotated[
        Text, option("V", "A value at or below V is censored there: a number or a column.")
    ] = None,
    ceiling: Annotated[
        Text, option("V", "A value at or above V is censored there: a number or a column.")
    ] = None,
    where: Annotated[
        list[str] | None, option("COL=VALUE", "Use only those rows; repeatable.")
    ] = None,
    ignore: Annotated[
        list[str] | None, option("COL", "A column that is unused on purpose; repeatable.")
    ] = None,
    as_is: Annotated[
        list[str] | None, option("COL", "Its plain reading is right, despite a doubt; repeatable.")
    ] = None,
    by: Annotated[Text, option("COL", "Analyse each group on its own.")] = None,
    family: Annotated[
        list[str] | None,
        option("NAME", f"{', '.join(FAMILIES)}. Default: weibull."),
    ] = None,
    model: Annotated[
        list[str] | None, option("NAME", f"{', '.join(MODELS)}. The first is the default.")
    ] = None,
    spread: Annotated[list[str] | None, option("RHS", "A formula for log sigma.")] = None,
    share: Annotated[
        list[str] | None, option("RHS", "A formula for the logit of the share.")
    ] = None,
    vary: Annotated[
        list[str] | None, option("NAME=RHS", "A formula for any parameter; repeatable.")
    ] = None,
    formula: Annotated[
        list[str] | None, option("RHS", "Covariates, such as 'arrhenius(temp) + log(volts)'.")
    ] = None,
    reference: Annotated[
        list[str] | None, option("COL=LEVEL", "The level to compare with; repeatable.")
    ] = None,
    at: Annotated[
        list[str] | None,
        option("NAME=VALUE", "Where to predict. Repeating a name starts another point."),
    ] = None,
    compare: Annotated[
        Text, option("COL", "Every answer for each level, and against the reference.")
    ] = None,
    quantile: Annotated[
        list[float] | None, option("P", "Life quantile; repeatable. Default: 0.1 and 0.5.")
    ] = None,
    reliability_at: Annotated[
        list[float] | None, option("T", "Reliability at this mission time; repeatable.")
    ] = None,
    mean: Annotated[bool, flag("--mean", "The mean, with both bounds.")] = False,
    mean_to: Annotated[
        list[float] | None, option("T", "The mean restricted to T; repeatable.")
    ] = None,
    age: Annotated[float | None, option("T", "Answer for units that have survived to T.")] = None,
    forecast: Annotated[
        float | None, option("T", "Failures among the survivors in the next T.")
    ] = None,
    periods: Annotated[int | None, option("N", "Split the forecast into N equal periods.")] = None,
    warranty: Annotated[
        float | None, option("T", "Returns are seen, and forecast, only before age T.")
    ] = None,
    require: Annotated[
        list[str] | None, option("TEXT", "Such as 'B10>8000' or 'B10 ratio>1.2'; repeatable.")
    ] = None,
    run_on: Annotated[
        list[float] | None, option("T", "Its chance if the survivors run for T more; repeatable.")
    ] = None,
    level: Annotated[
        float | None, option("P", "Of every interval and bound. Default: 0.95.")
    ] = None,
    shape: Annotated[float | None, option("X", "Take the shape as known.")] = None,
    sigma: Annotated[float | None, option("X", "Take sigma as known.")] = None,
    alpha: Annotated[
        float | None, option("P", "Chance of any false outlier flag. Default: 0.05.")
    ] = None,
    side: Annotated[
        Text, option("WHICH", "Outliers to seek: both (default), early or late.")
    ] = None,
    mcmc: Annotated[bool, flag("--mcmc", "Also sample with PyMC, and cross-check.")] = False,
    prior: Annotated[
        list[str] | None,
        option("NAME=DIST", "Such as 'shape=between(1.5,3)'; repeatable."),
    ] = None,
    earlier: Annotated[Text, option("FILE", "An earlier table of this layout, as a prior.")] = None,
    earlier_weight: Annotated[float | None, option("W", "Its weight, up to 1. Default: 1.")] = None,
    seed: Annotated[int | None, option("N", "Seed of everything random. Default: 0.")] = None,
    wording: Annotated[
        Text, option("WORDS", "lives, patients, times or values; else guessed.")
    ] = None,
    unit: Annotated[Text, option("TEXT", "Unit of time; dates are converted to it.")] = None,
    sheet: Annotated[Text, option("NAME", "Sheet of a workbook, by name or number.")] = None,
    lines: Annotated[Text, option("FIRST-LAST", "Read only these lines, header included.")] = None,
    date_order: Annotated[Text, option("ORDER", "dmy, mdy or ymd, for 01/02/2020.")] = None,
    detection_limit: Annotated[
        Text, option("X", "The limit of cells such as ND: a number or a column.")
    ] = None,
    zero_before: Annotated[
        float | None, option("T", "Read a failure at time 0 as one before T.")
    ] = None,
    decimal: Annotated[Text, option("MARK", "point or comma, where 1,234 could be either.")] = None,
    delimiter: Annotated[Text, option("CHAR", "One character, tab or space.")] = None,
    encoding: Annotated[Text, option("NAME", "Code page, such as cp1251.")] = None,
    failure_value: Annotated[
        list[str] | None, option("CODE", "The status code of a failure; repeatable.")
    ] = None,
    drop_missing: Annotated[
        bool, flag("--drop-missing", "Leave out and list rows with a bad cell.")
    ] = False,
    jobs: Annotated[int, option("N", "Processes for --by; -1 for all cores. Default: 1.")] = 1,
    full: Annotated[bool, flag("--full", "Print every table.")] = False,
    as_json: Annotated[bool, flag("--json", "Print JSON instead of tables.")] = False,
    report: Annotated[Text, option("OUT.html", "Write a self-contained report.")] = None,
    rows: Annotated[Text, option("OUT.csv", "Write the rows with their diagnostics.")] = None,
) -> None:
    """Check the model, answer the questions, and find the outliers and the rows that matter."""
    given = {
        "time": time, "event": event, "censored": censored, "lower": lower, "upper": upper,
        "count": count, "entry": entry, "shape": shape,
        "sigma": sigma, "alpha": alpha, "side": side, "seed": seed, "unit": unit, "sheet": sheet,
        "decimal": decimal, "delimiter": delimiter, "encoding": encoding, "mcmc": mcmc,
        "drop_missing": drop_missing, "failure_value": failure_value or None,
        "quantiles": quantile or None, "at": points(at or []) or None,
        "left_censored": left_censored, "mode": mode, "codes": codes(code or []) or None,
        "start": start, "end": end, "as_of": as_of, "date_order": date_order, "lines": lines,
        "detection_limit": detection_limit, "zero_before": zero_before,
        "reliability_at": reliability_at or None,
        "forecast": forecast, "require": require or None, "level": level, "full": full,
        "priors": split_priors(prior or []) or None,
        "ignore": ignore or None, "as_is": as_is or None, "right_truncation": right_truncation,
        "mean": mean or None, "mean_to": mean_to or None, "age": age, "earlier": earlier,
        "earlier_weight": earlier_weight, "shipped": shipped, "periods": periods,
        "warranty": warranty, "wording": wording, "returns": returns or None, "compare": compare,
        "run_on": run_on or None, "floor": floor, "ceiling": ceiling,
        "reference": once_each(
            "--reference", (split("--reference", "COL=LEVEL", one) for one in reference or [])
        ) or None,
        "where": _grouped("--where", "COL=VALUE, such as lot=A", where or []) or None,
        "vary": {
            name: " + ".join(terms)
            for name, terms in _grouped("--vary", "NAME=RHS, such as Q=age", vary or []).items()
        } or None,
    }  # fmt: skip
    # Advice is followed by adding its options to the command, so the model may be stated again.
    given |= {"family": family[-1] if family else None, "model": model[-1] if model else None}
    for name, texts in (("formula", formula), ("spread", spread), ("share", share)):
        given[name] = _last_formula(f"--{name}", texts) if texts else None
    options: Any = {name: value for name, value in given.items() if value is not None}
    if (file is None) == (example is None):
        raise DataError("Give a FILE, or --example NAME, such as --example motorette.")
    if jobs == 0:
        raise DataError("--jobs cannot be 0.")
    if jobs != 1 and by is None:
        raise DataError("--jobs would have no effect: it goes with --by.")
    if example is not None:
        chosen = datasets.example(example)
        if unit is not None and canonical(own := chosen.options.get("unit", unit)) != canonical(
            unit
        ):
            raise DataError(f"This example is in {own}, and --unit would only rename that.")
        file, options = str(chosen.path), _without_replaced(chosen.options, options) | options
    for source in (file, *filter(None, [earlier])):
        _check_outputs(source, report, rows)

    if by is None:
        deliver(partial(whole.analyze, file, **options), as_json, report, rows)
    else:
        deliver(
            partial(groups.analyze_groups, file, by, n_jobs=jobs, **options), as_json, report, rows
        )


def _last_formula(option: str, texts: list[str]) -> str:
    """It may reshape the terms of an earlier one, or add to them, but must not lose a column."""
    for old, new in pairwise(map(Formula.parse, texts)):
        old_columns, new_columns = ({v.name for v in one.variables.values()} for one in (old, new))
        # There is one column of lots, so another takes its place.
        lost = old_columns.union(() if new.lots else old.lots) - new_columns - set(new.lots)
        if lost:
            raise DataError(
                f"{option} is given twice, and the second would drop {min(lost)!r}. Give one "
                "formula, with + between its terms."
            )
    return texts[-1]


def _grouped(option: str, form: str, assignments: list[str]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for assignment in assignments:
        name, value = split(option, form, assignment)
        values.setdefault(name, []).append(value)
    return values


def _without_replaced(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """An example's options, less those that no longer go with what the user gave."""
    replaced = {
        "formula": ("at",),
        "censored": ("event",),
        "mode": ("ignore",),
        "lower": ("time", "event"),
        "start": ("time", "event", "lower", "upper"),
        "time": ("lower", "upper"),
    }
    dropped = {name for option in given for name in replaced.get(option, ())}
    return {name: value for name, value in defaults.items() if name not in dropped}


def _check_outputs(file: str | None, report: str | None, rows: str | None) -> None:
    """Fail before the analysis rather than after it."""
    source = 0 if file == "-" else file  # standard input may be redirected from a file
    targets = [check_target(path, source) for path in (report, rows) if path is not None]
    if len(set(targets)) < len(targets):
        raise DataError("--report and --rows name the same file.")
