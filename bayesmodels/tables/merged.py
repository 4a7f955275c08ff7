"""A workbook's merged cells: one value for several units, or one unit in several rows."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import headings
from bayesmodels.tables.raw import RawTable, as_text, name_lines
from bayesmodels.tables.sheet_details import Place
from bayesmodels.tables.vocabulary import MERGED


def unmerged(
    table: RawTable, ranges: list[tuple[Place, Place]], wanted: Collection[str]
) -> RawTable:
    """A merged cell holds for each row that it spans. Across columns it has no clear meaning."""
    assert table.lines is not None
    if not ranges:
        return table
    used = sorted({position for name in wanted for position in table.positions(name)})
    own = np.array([as_text(column) != "" for column in table.columns])
    inherited = np.zeros(own.shape, dtype=bool)
    for (top, left), (bottom, right) in ranges:
        first, last = np.searchsorted(table.lines, [top + 1, bottom + 2])
        if first == last or table.lines[first] != top + 1 or left >= len(table.columns):
            continue
        value = table.columns[left][first]
        table.columns[left][first:last] = [value]
        own[left, first + 1 : last], inherited[left, first + 1 : last] = False, True
        for column in table.columns[left + 1 : right + 1] if value != "" else ():
            column[first:last] = MERGED
    further = _further_rows_of_a_unit(table, used, own, inherited)
    table.remarks.notes += [
        f"In column {table.names[j]!r}, a merged cell was read into each of its rows."
        for j in used
        if inherited[j, ~further].any()
    ]
    if not further.any():
        return table
    table.remarks.notes.append(
        f"Skipped {name_lines(table.lines[further])}, where the unit above is merged down."
    )
    return replace(table.take(np.flatnonzero(~further)), chosen=None)


def _further_rows_of_a_unit(
    table: RawTable, used: list[int], own: Array, inherited: Array
) -> Array:
    """A row with no used value of its own is another unit only if it has a number of its own."""
    borrowed = inherited[used].any(axis=0) & ~own[used].any(axis=0)
    numbering = [
        j
        for j, name in enumerate(table.names)
        if j not in used and (headings.means_individual(name) or headings.means_equipment(name))
    ]
    another = own[numbering].any(axis=0)
    same = inherited[numbering].any(axis=0) & ~another
    if (unclear := borrowed & ~another & ~same).any():
        index = int(unclear.argmax())
        position = next(j for j in used if inherited[j, index])
        raise DataError(
            f"In {table.cell_place(index, position)}, the cell is merged with the one above, so "
            "this may be another unit or more about the same one. Unmerge the cells, and give "
            "each unit one row."
        )
    return np.asarray(borrowed & same)
