"""A column as numbers, with the signs of censoring and the unit that its cells may carry."""

import datetime
import re
from collections.abc import Collection
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.number_formats import Dressed
from bayesmodels.tables.numerals import read_texts, undress
from bayesmodels.tables.raw import TEXT, RawTable, as_text, distinct
from bayesmodels.tables.vocabulary import OUTCOMES, normal_form

_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
# To the readers of sheets, 36:00 under a format of hours and minutes is noon on 1 January 1900.
# That calendar has a 29 February, which they give as a second 28th.
_SHEET_EPOCH = datetime.datetime(1899, 12, 31)
_DOUBLED_DAY = datetime.date(1900, 2, 28)
_SHEET_YEARS = range(1900, 1910)  # after the first, 1904 may as well be the calendar's start


class Quantities(NamedTuple):
    values: Array  # NaN where the cell is not a number
    signs: dict[str, Array]  # which cells carry each sign, such as "+" or "<"
    unit: str  # as the cells give it
    durations: bool  # whether the cells are durations; the values are then hours
    notes: list[str]


def read_quantities(
    table: RawTable, position: int, decimal: str | None, used: Collection[int]
) -> Quantities:
    column = table.columns[position]
    if column.dtype.kind in "iufb":
        return Quantities(column.astype(float), {}, "", False, [])
    if (durations := _durations(table, position)) is not None:
        return durations
    values, written = np.full(len(column), np.nan), np.ones(len(column), dtype=bool)
    if column.dtype != TEXT:  # a sheet or a frame, in which true numbers need no reading
        written = np.array([not _is_true_number(cell) for cell in column.tolist()])
        values[~written] = column[~written].astype(float)
    known = values[np.isfinite(values)]
    whole = bool(known.size and (known == known.round()).all())
    texts = as_text(column[written])  # a copy
    cells = [] if column.dtype == TEXT else column[written].tolist()
    formatted = {i: cell for i, cell in enumerate(cells) if isinstance(cell, Dressed)}
    texts[list(formatted)] = [cell.pattern for cell in formatted.values()]
    signs, suffixes = np.zeros((2, len(column)), dtype=TEXT)
    if (dressed := _may_be_dressed(texts)).any():
        cells, codes = distinct(texts[dressed])
        parts = np.array([undress(cell) for cell in cells], dtype=TEXT)[codes]
        index = np.flatnonzero(written)[dressed]
        texts[dressed], signs[index], suffixes[index] = parts.T
    values[written], note = read_texts(texts, table, position, decimal, whole, used)
    values[np.flatnonzero(written)[list(formatted)]] += [one.number for one in formatted.values()]
    notes = [note] if note else []
    if not dressed.any():
        return Quantities(values, {}, "", False, notes)

    readable = ~np.isnan(values)
    unit = _common_unit(table, position, suffixes, readable)
    if unit:
        notes.append(f"The cells of {table.names[position]!r} carry the unit {unit}.")
    else:  # what follows only some of the numbers may be anything, such as a laboratory's flag
        signs = signs + suffixes
    found = {sign: (signs == sign) & readable for sign in set(signs[readable].tolist()) if sign}
    return Quantities(values, found, unit, False, notes)


def _is_true_number(cell: Any) -> bool:
    return isinstance(cell, float | int) or (
        isinstance(cell, Number) and not isinstance(cell, complex | np.timedelta64)
    )


def _may_be_dressed(texts: Array) -> Array:
    """Whether each text has anything but digits, separators and a leading minus."""
    return np.strings.lstrip(np.strings.lstrip(texts, "-"), "0123456789.,") != ""


def _common_unit(table: RawTable, position: int, suffixes: Array, readable: Array) -> str:
    """The unit that follows every number of the column, or that the header confirms."""
    name, found = table.names[position], set(suffixes[readable].tolist())
    if any(one != "s" and normal_form(one) in OUTCOMES for one in found):
        return ""  # '410 F' and '600 S' are a failure and a suspension
    given = sorted({units.canonical(one.rstrip(".")) for one in found if one})
    in_header = units.unit_in_header(name)
    all_units = {*given, in_header} - {""}
    if given and len(all_units) > 1 and all(map(units.is_unit, all_units)):
        raise DataError(
            f"Column {name!r} mixes the units {', '.join(sorted(all_units))}. Convert its values "
            "to one unit."
        )
    return given[0] if len(given) == 1 and ("" not in found or given == [in_header]) else ""


def _durations(table: RawTable, position: int) -> Quantities | None:
    """The column in hours if it holds durations, or text such as 410:30:00; otherwise None."""
    column, name = table.columns[position], table.names[position]
    if column.dtype == TEXT and not (np.strings.find(column, ":") > 0).any():
        return None
    cells = column.tolist()
    for index, cell in enumerate(cells):
        if (day := _sheet_day(cell)) and (day == _DOUBLED_DAY or day.year > 1900):
            raise DataError(
                f"In {table.cell_place(index, position)}, {cell} seems to be a duration that was "
                "turned into a date, and its length is in doubt. Format the cells as [h]:mm."
            )
    header_unit = units.unit_in_header(name)
    hours = np.array([_hours(cell, header_unit == "minutes") for cell in cells])
    if np.isnan(hours).all():
        return None
    for index, cell in enumerate(cells):
        if _is_true_number(cell) and cell == cell and cell != 0:
            raise DataError(
                f"In {table.cell_place(index, position)}, the plain number {cell:g} stands among "
                "durations. Write the whole column in one way."
            )
        short = isinstance(cell, str) and cell.count(":") == 1 and not np.isnan(hours[index])
        if short and header_unit not in ("h", "minutes"):
            raise DataError(
                f"In {table.cell_place(index, position)}, {cell!r} could be hours and minutes, or "
                f"minutes and seconds. Head the column '{name} (h)' or '{name} (min)'."
            )
    plus = np.array([isinstance(cell, str) and cell.endswith("+") for cell in cells])
    plus &= ~np.isnan(hours)
    return Quantities(hours, {"+": plus} if plus.any() else {}, "", True, [])


def _sheet_day(cell: Any) -> datetime.date | None:
    """The day of a date that is so early that it must stand for a duration."""
    if isinstance(cell, datetime.date) and cell.year in _SHEET_YEARS:
        return datetime.date(cell.year, cell.month, cell.day)
    return None


def _hours(cell: Any, minutes_first: bool) -> float:
    """A duration in hours; NaN for any other cell."""
    if day := _sheet_day(cell):
        clock = cell.time() if isinstance(cell, datetime.datetime) else datetime.time()
        cell = datetime.datetime.combine(day, clock) - _SHEET_EPOCH
        cell += datetime.timedelta(days=day > _DOUBLED_DAY)
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_SHEET_EPOCH, cell, tzinfo=None) - _SHEET_EPOCH
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(hours=1)
    if isinstance(cell, str) and (found := _CLOCK.fullmatch(cell.rstrip("+ "))):
        days, first, second, third = (float(part or 0) for part in found.groups())
        seconds = 86_400 * days + 3600 * first + 60 * second + third
        return seconds / (60 * 3600 if minutes_first and found[4] is None else 3600)
    return np.nan
