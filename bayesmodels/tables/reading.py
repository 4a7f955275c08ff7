"""The way in for tables."""

import warnings
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, TypedDict, Unpack

from analytic.errors import AnalysisWarning, require_choice
from analytic.observations import Observations
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.interpreter import Columns, Interpreter
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.raw import RawTable
from bayesmodels.tables.sources import load

_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}


class TableOptions(TypedDict, total=False):
    time: str | None
    event: str | None
    censored: str | None
    lower: str | None
    upper: str | None
    count: str | None
    entry: str | None
    formula: str | None
    failure_value: Any
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None
    drop_missing: bool


def read_observations(table: Any, **options: Unpack[TableOptions]) -> Observations:
    """Read a file, a stream or a data frame as people save them.

    With a `formula`, every `at=` on the result takes the table's own columns: {"temp": 130}.

    Parameters
    ----------
    table : a path to CSV, TSV, aligned text or a workbook; "-" for standard input; a stream; a
        data frame; a mapping of columns; or a plain sequence.
    time : the column of times. A '+' after a time marks a unit still running.
    event, censored : a column that marks the failures, or one that marks the units still running.
    lower, upper : in place of those, the ends of intervals. An empty cell is an open end.
    count, entry : columns of units per row, and of ages at entry.
    formula : the right-hand side, such as "arrhenius(temp) + log(volts) * C(batch)".
    failure_value : the code, or codes, that mean a failure, where the column does not tell.
    decimal : "point" or "comma", where a number could be read both ways.
    delimiter, encoding, sheet : override what is detected.
    drop_missing : leave out rows with an empty or unreadable cell, and list them in a warning.

    >>> import bayesmodels as bm
    >>> bm.read_observations({"Hours": ["410", "520", "600+"]}, time="hours")
    Observations: 2 failures, 1 still running
    """
    return read_table(table, options)[1].observations()


def read_table(
    source: Any, options: TableOptions, by: str | None = None
) -> tuple[RawTable, LifeTable]:
    for name in options:
        require_choice("option", name, TableOptions.__annotations__)
    given: dict[str, Any] = {**options, "by": by}
    roles = {f.name: str(given[f.name]) for f in fields(Columns) if given.get(f.name) is not None}
    columns, formula = Columns(**roles), Formula.parse(options.get("formula"))
    decimal = options.get("decimal")
    if decimal is not None:
        require_choice("decimal mark", decimal, _MARKS)
        decimal = _MARKS[decimal]
    wanted = [*roles.values(), *(variable.name for variable in formula.variables.values())]
    saved_as = (options.get("sheet"), options.get("encoding"), options.get("delimiter"))
    raw = load(source, wanted, *saved_as, decimal)
    codes = options.get("failure_value")
    if isinstance(codes, str) or not isinstance(codes, Sequence):
        codes = () if codes is None else (codes,)
    table = Interpreter(raw, decimal).read(
        columns, formula, codes, options.get("drop_missing", False)
    )
    for warning in table.warnings:
        warnings.warn(warning, AnalysisWarning, stacklevel=3)
    return raw, table
