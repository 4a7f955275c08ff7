"""The way in for tables."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, TypedDict, Unpack

from analytic.errors import AnalysisWarning, require_choice
from analytic.observations import Observations
from bayesmodels.tables.dates import ORDERS
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.interpreter import Instructions, interpret
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.roles import Roles
from bayesmodels.tables.sources import FileFormat, load
from bayesmodels.tables.status import read_codes

_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}


class TableOptions(TypedDict, total=False):
    time: str | None
    event: str | None
    censored: str | None
    left_censored: str | None
    mode: str | None
    lower: str | None
    upper: str | None
    start: str | None
    end: str | None
    as_of: Any
    count: str | None
    entry: str | None
    formula: str | None
    spread: str | None
    codes: Mapping[Any, str] | None
    failure_value: Any
    detection_limit: float | str | None
    zero_before: float | None
    unit: str | None
    date_order: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None
    lines: str | None
    drop_missing: bool


def read_observations(table: Any, **options: Unpack[TableOptions]) -> Observations:
    """Read a file, a stream or a data frame as people save them.

    The result's `notes` say how the table was read. With a `formula`, every `at=` on it takes
    the table's own columns: {"temp": 130}.

    Parameters
    ----------
    table : a path to CSV, TSV, aligned text, a workbook or Parquet; "-" for standard input; a
        stream; a data frame or an Arrow table; a mapping of columns; records; or a sequence.
    time : the column of times or values. A cell may be 600+, <0.5 or >1000.
    event, censored : a status column, in which 1 marks a failure, or a unit still running.
    left_censored : a column that flags the values below their limit.
    mode : a column of failure modes. An empty cell is a unit still running.
    lower, upper : in place of `time`, the ends of intervals. An empty cell is an open end.
    start, end, as_of : in place of `time`, columns of dates; and the day, or a column of days,
        on which the units without an end were still running.
    count, entry : columns of units per row, and of ages at entry.
    formula : the right-hand side, such as "arrhenius(temp) + log(volts) * C(batch)".
    codes : the kind that each status code means: "failed", "right", "left" or "interval".
    failure_value : the code, or codes, of a failure, where all others mean still running.
    detection_limit : the limit of cells such as ND, as a number or a column.
    zero_before : read a failure at time 0 as one before this time.
    unit : of the times. Dates and durations are converted to it.
    date_order : "dmy", "mdy" or "ymd", where the dates could be read in several ways.
    decimal : "point" or "comma", where a number could be read both ways.
    delimiter, encoding, sheet : override what is detected.
    lines : the part of a file or sheet to read, header included, such as "5-40".
    drop_missing : leave out rows with an empty or unreadable cell, and list them in a warning.

    >>> import bayesmodels as bm
    >>> bm.read_observations({"Hours": ["410", "520", "600+"]}, time="hours")
    Observations: 2 failures, 1 still running
      A '+' after a time marks a unit still running.
    """
    return read_table(table, options)[1].observations()


def read_table(
    source: Any, options: TableOptions, by: str | None = None
) -> tuple[RawTable, LifeTable]:
    for name in options:
        require_choice("option", name, TableOptions.__annotations__)
    given: dict[str, Any] = dict.fromkeys(TableOptions.__annotations__) | {**options, "by": by}
    for name, choices in (("decimal", _MARKS), ("date_order", ORDERS)):
        if given[name] is not None:
            require_choice(name.replace("_", " "), given[name], choices)
    given["decimal"] = _MARKS.get(given["decimal"])
    failure_values = given["failure_value"]
    if isinstance(failure_values, str) or not isinstance(failure_values, Iterable):
        failure_values = () if failure_values is None else (failure_values,)
    instructions = Instructions(
        Roles(**{f.name: str(given[f.name]) for f in fields(Roles) if given[f.name] is not None}),
        Formula.parse(given["formula"]),
        Formula.parse(given["spread"]),
        read_codes(given["codes"]),
        tuple(failure_values),
        given["decimal"],
        given["unit"],
        given["as_of"],
        given["date_order"],
        given["detection_limit"],
        given["zero_before"],
        bool(given["drop_missing"]),
    )
    saved = FileFormat(*(given[name] for name in FileFormat._fields))
    raw = load(source, instructions.columns, saved)
    table = interpret(raw, instructions)
    for warning in table.warnings:
        warnings.warn(warning, AnalysisWarning, stacklevel=3)
    return raw, table
