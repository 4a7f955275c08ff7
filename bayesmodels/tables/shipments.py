"""Find the shipments and their returns in a warranty table, among its totals and other columns."""

import re
import shlex
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from analytic.errors import DataError, join_words
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.numerals import is_numeric
from bayesmodels.tables.period_names import Periods, period_of, read_periods
from bayesmodels.tables.raw import RawTable, as_text, cell_text, matches
from bayesmodels.tables.summaries import is_total
from bayesmodels.tables.vocabulary import MISSING

# Figures that are rounded or weighted, which arithmetic cannot confirm.
_DERIVED = re.compile(r"\b(totals?|sum|rate|percent|remaining|surviv\w+)\b|%", re.I)


class _Turned(RawTable):
    """A table whose rows were the columns of the file."""

    def cell_place(self, index: int, position: int) -> str:
        return f"row {self.names[position]!r}, column {cell_text(self.columns[0][index])!r}"


@dataclass(frozen=True, eq=False)
class Shipments:
    """`returns` has a row for each shipment and a column for each period; NaN where it is empty."""

    cells: Cells
    shipped: int  # the position in the table of the column of shipments,
    label: int | None  # of the one that names their periods,
    positions: Array  # and of each column of returns
    sent: Array
    returns: Array
    rows: Periods | None  # None where the labels name no periods
    columns: Periods | None
    proven: str | None  # "new" or "cumulative", if the table's totals show which
    period: str  # what the second number of a label such as 2024-02 counts, if that is known

    def take_columns(self, index: Array) -> "Shipments":
        return replace(
            self,
            positions=self.positions[index],
            returns=self.returns[:, index],
            columns=self.columns and self.columns.take(index),
        )

    def heading(self, column: int) -> str:
        return self.cells.table.names[self.positions[column]]

    def refuse(self, cells: Array, cause: str) -> None:
        """Raise for the first of these cells of `returns`, if there is one."""
        for column, position in enumerate(self.positions):
            self.cells.refuse(cells[:, column], position, cause)


def find_shipments(
    table: RawTable,
    shipped: str,
    wanted: Collection[str],
    decimal: str | None,
    order: str | None,
    unit: str | None,
) -> Shipments:
    """Columns that are `wanted` for something else hold no returns.

    `order` is that of dates, and `unit` the one that was asked for.
    """
    if not table.positions(shipped) and matches(shipped, as_text(table.columns[0]).tolist()):
        table = _turned(table)
    first, kept = table.find(shipped), {j for name in wanted for j in table.positions(name)}
    free = np.array([j for j in range(len(table.names)) if j != first and j not in kept], dtype=int)
    side = free[free > first]
    headings = read_periods([table.names[j] for j in side], order)
    # The first column may label the shipments, under a heading that names a period too.
    anywhere = free[(free > 0) | _holds_counts(table, 0)]
    before = anywhere[anywhere < first]
    if (
        not headings.named.any()
        and read_periods([table.names[j] for j in before], order).named.sum() > 1
    ):
        side = anywhere  # the returns come first
        headings = read_periods([table.names[j] for j in side], order)
    counted = np.array([_holds_counts(table, j) for j in side], dtype=bool)
    counted &= (side > first) | (headings.named.cumsum() > 0)
    by_name = 2 * headings.named.sum() >= max(1, (headings.named | counted).sum())
    used = headings.named & by_name | counted
    positions, headings = side[used], headings.take(used)
    if not len(positions):
        raise DataError(f"The returns must follow column {shipped!r}, a column for each period.")

    others = [j for j in range(len(table.names)) if j != first and j not in positions]
    label, rows = _shipping_periods(table, others, kept, order)
    cells, period = Cells(table, [shipped], decimal, {}), ""
    # Totals are told from shipments below, by their arithmetic.
    cells.remarks.doubts[:] = [doubt for doubt in cells.remarks.doubts if not doubt.is_summary]
    if label is not None and rows is not None and rows.scale != "numbers":
        labels, names = as_text(table.columns[label]).tolist(), [table.names[j] for j in positions]
        dated = names if headings.scale != "numbers" else []
        period = _period(cells, label, [*labels, *dated], unit)
        rows, headings = (read_periods(texts, order, period) for texts in (labels, names))
    figures = np.array([_numbers(cells, j) for j in (first, *positions)]).T
    keep = _without_totals(cells, figures, label, rows)
    cells = Cells(replace(cells.table.take(keep), remarks=cells.remarks), [], decimal, {})
    sent, figures = figures[keep, 0], figures[keep, 1:]
    sent[_empty(cells.table, first) & np.isnan(figures).all(axis=1)] = 0  # nothing was shipped

    periods = headings.named if by_name else _before_the_totals(sent, figures)
    for position, values in zip(
        [first, *positions[periods]], [sent, *figures.T[periods]], strict=True
    ):
        whole = np.isfinite(values) & (values >= 0) & (values == np.floor(values))
        may_be_empty = _empty(cells.table, position) & (position != first)
        cells.refuse(~whole & ~may_be_empty, position, "is not a whole number of units.")
    proven = _explain_the_rest(cells.table, positions, sent, figures, periods)
    return Shipments(
        cells,
        first,
        label,
        positions[periods],
        sent,
        figures[:, periods],
        rows and rows.take(keep),
        headings.take(periods).coarsened() if by_name else None,
        proven,
        period,
    )


def _period(cells: Cells, label: int, labels: list[str], unit: str | None) -> str:
    """What the second number of a label such as 2024-02 counts. Months, unless something shows."""
    name, asked = cells.table.names[label], units.canonical(unit or "")
    period = period_of(name, labels)
    if period == "" and asked in ("weeks", "quarters"):
        cells.doubt(
            label,
            f"A label such as {labels[0]!r} would be read as a month, and converted to {asked}. If "
            f"the labels count {asked}, head their column {asked[:-1]!r}.",
        )
    return period or ""


def _turned(table: RawTable) -> RawTable:
    names = (table.names[0], *as_text(table.columns[0]).tolist())
    filled = [j for j in range(1, len(table.names)) if not _empty(table, j).all()]
    cells = np.array([[table.names[j], *table.columns[j].tolist()] for j in filled], dtype=object)
    note = "The table has a column for each shipment, so its rows are called columns here."
    remarks = table.remarks.copy()
    remarks.notes.append(note)
    return _Turned(names, tuple(cells.T), None, table.delimiter, remarks)


def _empty(table: RawTable, position: int) -> Array:
    return np.array([text.casefold() in MISSING for text in as_text(table.columns[position])])


def _holds_counts(table: RawTable, position: int) -> bool:
    texts = as_text(table.columns[position]).tolist()
    return any(map(is_numeric, texts)) and not _DERIVED.search(table.names[position])


def _numbers(cells: Cells, position: int) -> Array:
    """NaN where a cell is no plain number."""
    empty = _empty(cells.table, position)
    if empty.all():
        return np.full(len(empty), np.nan)
    found = cells.quantities(position)
    return np.where(np.any([empty, *found.signs.values()], axis=0), np.nan, found.values)


def _shipping_periods(
    table: RawTable, others: list[int], kept: Collection[int], order: str | None
) -> tuple[int | None, Periods | None]:
    """The column with the most dates; failing that, the first that counts periods by number."""
    found = {j: read_periods(as_text(table.columns[j]).tolist(), order) for j in others}
    found = {j: one for j, one in found.items() if 2 * one.named.sum() > len(table)}
    levels = {j: np.unique(one.in_sequence()[one.named]) for j, one in found.items()}
    # Periods follow each other with few gaps, as prices and serial numbers do not.
    numbered = [j for j, one in levels.items() if j not in kept and 0 < np.ptp(one) < 3 * len(one)]
    dated = [j for j, one in found.items() if one.scale != "numbers"]
    dated.sort(key=lambda j: -len(levels[j]))
    # A column of years may only say in which year the numbered months or weeks are.
    finer = [j for j in dated if found[j].unit() != "years" or len(levels[j]) == len(table)]
    return next(((j, found[j]) for j in (*finer, *numbered, *dated)), (None, None))


def _without_totals(cells: Cells, figures: Array, label: int | None, rows: Periods | None) -> Array:
    """The positions of the rows that are shipments."""
    size, place = len(figures), np.arange(len(figures))
    if rows is None or label is None:
        total, rest = np.zeros(size, dtype=bool), np.nansum(figures, axis=0) - figures
        if size > 2:  # with no names to go by, only a grand total is beyond chance
            agrees = (figures == rest) | np.isnan(figures)
            total = agrees.all(axis=1) & (figures[:, 1:] > 0).any(axis=1)
    else:
        total = np.array(
            [not rows.named[i] and is_total(figures, i, rows.named) for i in range(size)]
        )
        cells.refuse(
            ~rows.named & ~total,
            label,
            "names no period as the other shipments do, and its figures are not their total. "
            "Correct it, or delete it.",
        )
    if total.any():
        first = label or 0
        places = join_words(cells.table.cell_place(i, first) for i in place[total][:3])
        cells.remarks.notes.append(f"Skipped {total.sum()} total(s) of the shipments: {places}.")
    return place[~total]


def _before_the_totals(sent: Array, figures: Array) -> Array:
    """Which columns are periods, by arithmetic alone: totals come first, or follow them all."""
    filled, place = np.nan_to_num(figures), np.arange(figures.shape[1])
    for start in (0, 1):
        for stop in range(start + 2, len(place) + 1):
            run = filled[:, start:stop]
            beside = filled[:, :1] if start else filled[:, stop : stop + 1]
            summed = any(np.array_equal(beside.ravel(), s) for s in (run.sum(1), sent - run.sum(1)))
            if summed and run.any(axis=0).sum() > 1:
                return (start <= place) & (place < stop)
    return place >= 0


def _explain_the_rest(
    table: RawTable, positions: Array, sent: Array, figures: Array, periods: Array
) -> str | None:
    """Other counts must follow from the returns, and may show whether those are cumulative."""
    returns, proven = np.nan_to_num(figures[:, periods]), None
    returned = {"new": returns.sum(axis=1), "cumulative": returns.max(axis=1)}
    for k in np.flatnonzero(~periods).tolist():
        values, name = np.nan_to_num(figures[:, k]), table.names[positions[k]]
        fits = [
            reading
            for reading, total in returned.items()
            if (values == total).all() or (values == sent - total).all()
        ]
        proven = fits[0] if len(fits) == 1 else proven
        if not (fits or (values % 1).any() or is_total(figures.T, k, periods)):
            ignore = f"give --ignore {shlex.quote(name)}" if name else "delete it"
            raise DataError(
                f"Column {name or int(positions[k]) + 1!r} holds counts, but names no period as "
                "the returns do, and is not their total. If it holds returns, head it as the "
                f"others; if not, {ignore}."
            )
    return proven
