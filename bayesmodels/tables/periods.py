"""Bounds from the days on which each unit started and ended."""

from functools import reduce
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.bounds import RUNNING, Bounds, BoundsReader, among, is_column
from bayesmodels.tables.cells import Cells, Fault
from bayesmodels.tables.dates import DAY, HOUR, in_utc, is_date, read_dates, show_date
from bayesmodels.tables.raw import as_text
from bayesmodels.tables.starts import Starts
from bayesmodels.tables.vocabulary import (
    OPEN_END,
    Kind,
)

# Databases write such dates for "no end yet".
_PLACEHOLDER_YEARS = ((1, 1900), (2999, 9999))
_DAYS_TO_IGNORE_HOURS = 10  # from then on, half a day is at most a twentieth of the age


class PeriodsReader(BoundsReader):
    def read(self, first: int, second: int, as_of: Any, order: str | None) -> Bounds:
        cells, table = self.cells, self.cells.table
        dated = [first, second]
        if is_column(cells, as_of):
            dated.append(cells.find(as_of))
        entry_position = None if self.entry is None else cells.find(self.entry)
        if entry_position is not None and _holds_dates(table.columns[entry_position]):
            dated.append(entry_position)
        found = read_dates([table.columns[position] for position in dated], order)
        cells.remarks.notes += found.notes
        for text in found.doubts:
            cells.doubt(first, text)
        for position, values in zip(dated, found.moments, strict=True):
            cause = "stands for no real day. Leave the cell empty if there is no date."
            cells.refuse(_is_placeholder(values), position, cause)
        # A time without a zone is on the clock of its row.
        zones = reduce(_or_else, found.zones)
        moments = {
            position: in_utc(values, _or_else(own, zones))
            for position, values, own in zip(dated, found.moments, found.zones, strict=True)
        }
        start, end = moments[first], moments[second]
        cells.faults.append(Fault(first, np.isnan(start), "a date"))
        words = cells.words(second, np.isnan(end))
        open_end = among(words, OPEN_END | RUNNING)
        remedy = "Write a date, or leave the cell empty for a unit still running."
        cells.faults.append(Fault(second, np.isnan(end) & ~open_end, "a date", remedy))
        # A date without a time of day may stand for any moment of that day.
        bare_start, bare_end = (not (one % DAY > 0).any() for one in found.moments[:2])
        too_soon = end + (DAY - 1) * (bare_end and not bare_start) < start
        cells.refuse(too_soon, second, f"is before the date in {table.names[first]!r}.")
        if open_end.any():
            cells.empty_cells_matter(second)
        end = self._until(as_of, order, moments, dated, open_end, zones)

        kinds = np.where(open_end, Kind.RIGHT, Kind.FAILED)
        if self.outcomes is not None:
            kinds, other = self.outcomes.kinds, table.names[self.outcomes.position]
            failed = open_end & (kinds != Kind.RIGHT) & (kinds != Kind.UNKNOWN)
            cells.refuse(failed, second, f"gives no date for a failure in column {other!r}.")
            cause = "needs two ages, which --lower and --upper take."
            cells.refuse(kinds == Kind.INTERVAL, self.outcomes.position, cause)
        unit = self.unit_for_conversion("days")
        per_unit = round(HOUR * units.HOURS_IN[unit])
        cells.remarks.notes.append(
            f"Ages are in {unit}, from {table.names[first]!r} to {table.names[second]!r}."
        )
        if entry_position in moments:
            entry = (moments[entry_position] - start).clip(0) / per_unit
            cells.faults.append(Fault(entry_position, np.isnan(moments[entry_position]), "a date"))
        else:
            self.unit = unit
            entry = self.ages([])[1]
        age = (end - start).clip(0) / per_unit
        lower = np.where(kinds == Kind.LEFT, -np.inf, age)
        upper = np.where(kinds == Kind.RIGHT, np.inf, age)
        # Between two bare dates an age is within half a day of their difference, as a rule.
        day = DAY / per_unit / (2 if bare_start and bare_end else 1)
        slack = day * bare_start, day * bare_end
        starts = Starts.of_dates(table.names[first], found.moments[0] // DAY)
        starts = starts._replace(ago=(np.fmax.reduce(end, initial=-np.inf) - end) / per_unit)
        is_marked = bool(open_end.any())
        return Bounds(lower, upper, entry, "age", unit, unit, False, is_marked, slack, starts)

    def _until(
        self,
        as_of: Any,
        order: str | None,
        moments: dict[int, Array],
        dated: list[int],
        open_end: Array,
        zones: Array,
    ) -> Array:
        """The last days, with the day of the records in place of each open end."""
        cells, (first, second) = self.cells, dated[:2]
        if as_of is None:
            cause = (
                "is a unit still running, whose age needs the day of these records. Give it as "
                "--as-of YYYY-MM-DD."
            )
            cells.refuse(open_end, second, cause)
            return moments[second]
        if is_column(cells, as_of):
            last = moments[dated[2]]
            remedy = "A unit still running needs the day on which it was last seen."
            cells.faults.append(Fault(dated[2], open_end & np.isnan(last), "a date", remedy))
            cells.refuse(
                open_end & (last < moments[first]), dated[2], "is before the unit's start."
            )
            return np.where(open_end, last, moments[second])
        given = read_dates([np.array([as_of], dtype=object)], order)
        day, zone = given.moments[0][0], given.zones[0]
        if np.isnan(day):
            raise DataError(f"--as-of needs a date such as 2024-12-31, or a column: {as_of!r}.")
        last = np.full(len(zones), day)
        if any(zones):  # else the table's clock is taken to be that of --as-of
            last = in_utc(last, _or_else(zone, zones))
        # A day without a time of day lasts until its end.
        latest = last + (DAY - 1) * (day % DAY == 0)
        for position in (first, second):
            cause = f"is after --as-of, {show_date(day / DAY)}. Correct one or the other."
            cells.refuse(moments[position] > latest, position, cause)
        cells.remarks.notes.append(
            f"A unit without an end was still running on {show_date(day / DAY)}."
        )
        return np.where(open_end, np.maximum(last, moments[first]), moments[second])


def known_to_a_day(cells: Cells, bounds: Bounds) -> Bounds:
    """Failures so early that the unknown times of day matter become failures between two ages."""
    before, after = bounds.slack
    early = (bounds.upper < _DAYS_TO_IGNORE_HOURS * (before + after)) & (before + after > 0)
    if not early.any():
        return bounds
    cells.remarks.notes.append(
        f"Dates give an age only to a day, so a failure within {_DAYS_TO_IGNORE_HOURS} days of the "
        f"start was read as one within a span of a day, in {early.sum():,} of the rows."
    )
    lower = np.where(np.isinf(bounds.lower), -np.inf, np.fmax(bounds.lower - before, bounds.entry))
    return bounds._replace(
        lower=np.where(early, np.where(lower > 0, lower, -np.inf), bounds.lower),
        upper=np.where(early, bounds.upper + after, bounds.upper),
    )


def _or_else(zones: Array, others: Array) -> Array:
    return np.where(np.equal(zones, np.array(None)), others, zones)


def _holds_dates(column: Array) -> bool:
    return any(map(is_date, column[as_text(column) != ""][:50]))


def _is_placeholder(moments: Array) -> Array:
    years = np.floor(1970 + (moments / DAY + 0.5) / 365.2425)
    return np.any([(low <= years) & (years <= high) for low, high in _PLACEHOLDER_YEARS], axis=0)
