"""A table of shipments against returns, unfolded into a row for each cell and each remainder."""

import re
from collections.abc import Collection

import numpy as np

from analytic.errors import DataError, join_words
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.raw import RawTable, as_text
from bayesmodels.tables.vocabulary import MISSING

LOWER, UPPER, COUNT = "age from", "age to", "number"
_TOTAL = re.compile(r"\b(totals?|sum|rate|percent|remaining|surviv\w+)\b|%", re.I)
_NUMBER = re.compile(r"[-+]?\d[\d\s.,eE+]*")
_MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)


def unfolded(
    table: RawTable, shipped: str, wanted: Collection[str], decimal: str | None
) -> tuple[RawTable, str]:
    """And the unit of the ages. The returns are the columns after `shipped`, but those `wanted`."""
    first, kept = table.find(shipped), {j for name in wanted for j in table.positions(name)}
    later = [j for j in range(first + 1, len(table.names)) if j not in kept]
    periods = [j for j in later if not _TOTAL.search(table.names[j])]
    while periods and not _has_a_number(table, periods[-1]):  # remarks, or periods yet to come
        periods.pop()
    if not periods:
        raise DataError(f"The returns must follow column {shipped!r}, a column for each period.")
    cells = Cells(table, [shipped], decimal, {})
    sent, returns = _counts(cells, first, True), np.array([_counts(cells, j) for j in periods]).T
    known = ~np.isnan(returns)
    ages = _ages(cells, known, returns, periods)
    left = sent - np.nansum(returns, axis=1)
    cells.refuse(left < 0, first, "is fewer than were returned. Are the returns cumulative?")

    row, column = np.nonzero(np.c_[known, np.ones(len(sent), dtype=bool)])
    remains = column == len(periods)
    upper = np.c_[np.cumsum(known, axis=1), np.full(len(sent), np.nan)][row, column]
    count = np.c_[returns, left][row, column]
    others = [j for j in range(len(table.names)) if j not in periods]
    cells.remarks.notes.append(
        f"Read {sent.sum():,.0f} units, shipped in {len(sent):,} periods, and their returns in "
        f"columns {table.names[periods[0]]!r} to {table.names[periods[-1]]!r}. Each cell is a row "
        "below, and so is what is left of each shipment; --rows lists them."
    )
    if unused := [
        repr(table.names[j]) for j in others if j not in {first, *kept} and table.names[j]
    ]:
        cells.remarks.notes.append(f"Not used: {join_words(unused)}.")
    long = RawTable(
        (*(table.names[j] for j in others), LOWER, UPPER, COUNT),
        (
            *(table.columns[j][row] for j in others),
            np.where(remains, ages[row], upper - 1),
            upper,
            count,
        ),
        None if table.lines is None else table.lines[row],
        table.delimiter,
        cells.remarks,
    )
    named = (units.unit_in_header(re.sub(r"\d", "", name)) for name in table.names)
    by_month = all(_MONTH.search(table.names[j]) for j in periods)
    return long, next(filter(None, named), "months" if by_month else "periods")


def _has_a_number(table: RawTable, position: int) -> bool:
    return any(_NUMBER.fullmatch(text) for text in as_text(table.columns[position]).tolist())


def _counts(cells: Cells, position: int, required: bool = False) -> Array:
    """NaN where a cell is empty."""
    texts = as_text(cells.table.columns[position]).tolist()
    empty = np.array([text.casefold() in MISSING for text in texts]) & (not required)
    values = np.full(len(empty), np.nan) if empty.all() else cells.quantities(position).values
    whole = np.isfinite(values) & (values >= 0) & (values == np.floor(values))
    cells.refuse(~whole & ~empty, position, "is not a whole number of units.")
    return np.where(empty, np.nan, values)


def _ages(cells: Cells, known: Array, returns: Array, periods: list[int]) -> Array:
    """The periods for which each shipment has been watched. An empty cell must not mean 0."""
    before, after = known.cumsum(axis=1) > 0, known[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    # By the calendar all rows end in the last column; by age they all start in the first.
    by_calendar = known[:, -1].sum() >= known[:, 0].sum()
    gaps = ~known & (before if by_calendar else after)
    for k, position in enumerate(periods):
        cells.refuse(
            gaps[:, k], position, "is among a shipment's returns. If none came back, write 0."
        )
    ages, below = known.sum(axis=1), np.tril(np.ones(known.shape, dtype=bool), -1)
    if known.all() and len(ages) > 2 and not returns[below].any() and returns.any():
        raise DataError(
            "The returns form a triangle with zeros below it. A row's first figure is taken as its "
            "first period in service, so leave the cells before each shipment empty."
        )
    if len(set(np.diff(ages[ages > 0]).tolist()) - {0}) > 1:
        cells.remarks.warnings.append(
            "The shipments' rows do not shorten by one period each. If an empty cell at the end of "
            "a row's figures means that none came back, write 0: it sets the age of that shipment."
        )
    return ages
