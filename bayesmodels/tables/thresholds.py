"""Options that give each row a limit, as a number or a column, and the censoring they imply."""

from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.bounds import Bounds, among, convert, names_a_column
from bayesmodels.tables.cells import Cells, Fault
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.raw import cell_text
from bayesmodels.tables.vocabulary import OPEN_END


def read_threshold(cells: Cells, option: str, given: Any, unit: str, source_unit: str) -> Array:
    """Each row's limit in `unit`, or NaN. A column that names no unit is in `source_unit`."""
    if not names_a_column(given):
        limit = np.nan if given is None else parse(cell_text(given), ".")
        if given is not None and not np.isfinite(limit):
            raise DataError(f"{option} needs a number or a column's name, not {given!r}.")
        return np.full(len(cells.table), limit)
    if not cells.table.positions(given):
        raise DataError(f"{option} needs a number or a column's name, not {given!r}.")
    position = cells.find(given)
    found = cells.quantities(position)
    named = found.unit or units.unit_in_header(cells.table.names[position])
    own = "h" if found.durations else named or source_unit
    if units.differ(own, unit) and not {own, unit} <= units.HOURS_IN.keys():
        raise DataError(f"Column {given!r} is in {own}, but the values are in {unit}. Convert it.")
    unread = np.isnan(found.values)
    wordy = unread & ~among(cells.words(position, unread), OPEN_END)
    # A limit is often written with its sign, as <0.5.
    signed = [rows for sign, rows in found.signs.items() if sign not in ("<", ">")]
    remedy = "Write a number, or leave the cell empty for a row without a limit."
    cells.faults.append(Fault(position, np.any([wordy, *signed], axis=0), "a number", remedy))
    return convert(found.values, own, unit)


def censored_at(cells: Cells, bounds: Bounds, floor: Any, ceiling: Any) -> Bounds:
    """A value at or past the floor or the ceiling is only known to lie beyond it."""
    if floor is None and ceiling is None:
        return bounds
    low = read_threshold(cells, "--floor", floor, bounds.unit, bounds.source_unit)
    high = read_threshold(cells, "--ceiling", ceiling, bounds.unit, bounds.source_unit)
    if (low >= high).any():
        raise DataError("--floor must lie below --ceiling.")
    below, above = bounds.upper <= low, bounds.lower >= high
    sides = ((floor, below, "below the floor"), (ceiling, above, "above the ceiling"))
    for given, rows, side in sides:
        if given is not None:
            cells.remarks.notes.append(
                f"Rows at or {side}, {cell_text(given)}, are censored there: {rows.sum():,}."
            )
    return bounds._replace(
        lower=np.select([below, above], [-np.inf, high], bounds.lower),
        upper=np.select([below, above], [low, np.inf], bounds.upper),
        of_limits=True,
    )
