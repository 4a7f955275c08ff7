"""`bayesmodels analyze`."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Annotated, Any

import typer

from analytic.errors import DataError
from bayesmodels import datasets
from bayesmodels.analysis import groups, whole
from bayesmodels.analysis.options import Options
from bayesmodels.cli.arguments import (
    AsJson,
    Report,
    codes,
    flags_of,
    keywords,
    once_each,
    option,
    points,
    split,
)
from bayesmodels.cli.delivery import deliver, refuse_a_title_without
from bayesmodels.cli.priors import split_priors
from bayesmodels.report.outputs import check_target
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.options import OUTPUT, Text
from bayesmodels.tables.units import canonical

_DATA = "The data"

# Advice is followed by adding its options to the command, so the model may be stated again.
_RESTATED: dict[str, Callable[[list[str]], Any]] = {
    "family": itemgetter(-1),
    "model": itemgetter(-1),
    "formula": lambda texts: _last_formula("--formula", texts),
    "spread": lambda texts: _last_formula("--spread", texts),
    "share": lambda texts: _last_formula("--share", texts),
}
_READERS: dict[str, Callable[[list[str]], Any]] = {
    "at": points,
    "codes": codes,
    "priors": split_priors,
    "reference": lambda texts: once_each(
        "--reference", (split("--reference", "COL=LEVEL", one) for one in texts)
    ),
    "where": lambda texts: _grouped("--where", "COL=VALUE, such as lot=A", texts),
    "vary": lambda texts: {
        name: " + ".join(terms)
        for name, terms in _grouped("--vary", "NAME=RHS, such as Q=age", texts).items()
    },
}


@flags_of(Options.declared(), repeatable=_RESTATED)
def analyze(
    file: Annotated[
        Text,
        typer.Argument(
            metavar="FILE",
            help="CSV, text, workbook or Parquet; - for standard input.",
            rich_help_panel=_DATA,
        ),
    ] = None,
    example: Annotated[
        Text, option(_DATA, "NAME", "A bundled data set, such as motorette.")
    ] = None,
    by: Annotated[Text, option(_DATA, "COL", "Analyse each group on its own.")] = None,
    jobs: Annotated[
        int, option(_DATA, "N", "Processes for --by; -1 for all cores. Default: 1.")
    ] = 1,
    *,
    as_json: AsJson = False,
    report: Report = None,
    rows: Annotated[
        Text, option(OUTPUT, "OUT.csv", "Write the rows with their diagnostics.")
    ] = None,
    **flags: Any,
) -> None:
    """State the conclusion of a table, and try to break it.

    \b
    Is a requirement met? Write a report to hand on:
      bayesmodels analyze test.xlsx --time hours --event failed \\
          --require "B10>2 years" --report test.html
    What is the life in use, from an accelerated test?
      bayesmodels analyze oven.csv --time hours --event failed \\
          --formula "arrhenius(temp)" --at temp=55
    Do the arms of a trial differ?
      bayesmodels analyze trial.csv --time days --event died --formula "arm + age"
    """
    options = keywords(flags, _READERS | _RESTATED)
    refuse_a_title_without(report, options)
    unit, earlier = options.get("unit"), options.get("earlier")
    if (file is None) == (example is None):
        raise DataError("Give a FILE, or --example NAME, such as --example motorette.")
    if jobs == 0:
        raise DataError("--jobs cannot be 0.")
    if jobs != 1 and by is None:
        raise DataError("--jobs would have no effect: it goes with --by.")
    if example is not None:
        chosen = datasets.example(example)
        own = chosen.options.get("unit", unit)
        if unit is not None and canonical(str(own)) != canonical(unit):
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
