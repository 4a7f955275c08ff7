"""The ages that each cell of a warranty table covers, from the periods that it lies between."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from analytic.errors import DataError, require_choice
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.period_names import Periods
from bayesmodels.tables.shipments import Shipments

# What `--returns` may say. Each pair answers one question.
READINGS = (
    {"new": "each figure is one period's returns", "cumulative": "it includes the earlier ones"},
    {"by-age": "they are times in service", "by-period": "they are periods of the calendar"},
    {"same-period": "service starts in the period of shipping", "next-period": "in the next"},
)
HOURS_IN = units.HOURS_IN | {"quarters": 3 * units.HOURS_IN["months"]}
_AGE_WORDS = {"age", "after", "service"}


class Service(NamedTuple):
    """The arrays have the shape of the returns."""

    lower: Array
    upper: Array  # 0 or less before the shipment entered service
    unit: str
    by_age: bool
    clock: Periods | None  # the scale of `ends`
    ends: Array | None  # the period of the calendar in which each cell ends, if that is known
    reading: str


def read_readings(returns: str | Sequence[str] | None) -> frozenset[str]:
    said = frozenset(map(str, np.atleast_1d(np.array(returns or (), dtype=object))))
    for word in said:
        require_choice("reading of the returns", word, [w for pair in READINGS for w in pair])
    for pair in READINGS:
        if said >= pair.keys():
            raise DataError("Give --returns {} or --returns {}, not both.".format(*pair))
    return said


def either(doubt: str, word: str) -> DataError:
    """The refusal of a table that may be read as `word` says, or in the opposite way."""
    (pair,) = (pair for pair in READINGS if word in pair)
    choices = (f"--returns {one} if {meaning}" for one, meaning in pair.items())
    return DataError(f"{doubt} Give {', or '.join(choices)}.")


def in_service(table: Shipments, said: Collection[str], unit: str) -> tuple[Shipments, Service]:
    """And the table with its periods from the earliest to the latest that has a figure.

    `unit` is that of ages whose headings give none.
    """
    table = _in_order(table, said)
    columns, filled = table.columns, ~np.isnan(table.returns)
    dated = columns is not None and columns.scale != "numbers"
    if dated and "by-age" in said:
        raise DataError(f"{table.heading(0)!r} is no age. Leave out --returns by-age.")
    if "by-age" in said or (columns and not dated and _AGE_WORDS & {*columns.words}):
        return table, _by_age(table, said, unit)
    if dated or "by-period" in said or _starts_late(filled):
        return table, _by_period(table, said)
    if columns is not None and _ends_early(filled):
        return table, _by_age(table, said, unit)
    # A full rectangle is by age if the calendar would have units come back before they left.
    lags, by_name = _lags(table)
    too_soon = table.returns[lags < (0 if by_name else 1)] > 0
    if columns is not None and (too_soon.any() or not np.ptp(lags[:, 0])):
        return table, _by_age(table, said, unit)
    if len(lags) == 1:
        return table, _by_age(table, said, unit)
    span = f"{table.heading(0)!r} to {table.heading(-1)!r}"
    raise either(f"The headings {span} could be ages, or periods of the calendar.", "by-age")


def _starts_late(filled: Array) -> bool:
    return bool((filled.any(axis=1) & ~filled[:, 0]).any())


def _ends_early(filled: Array) -> bool:
    return bool((filled.any(axis=1) & ~filled[:, -1]).any())


def _in_order(table: Shipments, said: Collection[str]) -> Shipments:
    filled, order = ~np.isnan(table.returns), np.arange(len(table.positions))
    if not filled.any():
        raise DataError("The table has no figure of returns. Where none came back, write 0.")
    if table.columns is not None:
        values = table.columns.in_sequence()
        order = np.argsort(values, kind="stable")
        for k in order[1:][np.diff(values[order]) == 0]:
            raise DataError(f"Two columns name the period {table.heading(k)!r}. Add them up.")
    elif "by-period" in said and _ends_early(filled) and not _starts_late(filled):
        order = order[::-1]  # every shipment has a figure for the latest period
    (given,) = np.nonzero(filled[:, order].any(axis=0))
    return table.take_columns(order[: given[-1] + 1])


def _by_age(table: Shipments, said: Collection[str], unit: str) -> Service:
    columns, rows = table.columns, table.rows and table.rows.coarsened()
    ages = np.arange(1.0, len(table.positions) + 1) if columns is None else columns.values
    if ages[0] == 0 and (np.diff(ages) == 1).all():  # completed periods, as a person's age is
        ages = ages + 1
    if ages[0] == 0 or (np.diff(ages) <= 0).any():
        raise DataError(
            f"The ages {table.heading(0)!r} to {table.heading(-1)!r} do not each end a span of "
            "service. Head each column with the age at which it ends."
        )
    if rows is not None and rows.cycle and len(set(rows.values)) < len(rows.values):
        rows = None  # a second January may be a year later, or another product's
    unit, ends = (columns is not None and columns.unit()) or unit, None
    is_bare = not unit and ages[-1] != len(ages)  # such as 12, 24, 36
    if rows is not None:
        of_scale = rows.unit() if rows.scale == "numbers" else rows.scale
        length = rows.step  # of an age of 1, on the shipments' scale
        if unit and of_scale:  # miles say nothing of the calendar
            length = HOURS_IN.get(unit, np.nan) / HOURS_IN.get(of_scale, np.nan)
        if np.isfinite(length):
            ends = rows.in_sequence()[:, None] + np.ceil(np.round(ages * length, 6))
            ends -= rows.step if "same-period" in said else 0
        unit = unit or rows.unit()
        if is_bare and unit and not _is_a_triangle(table, ends):
            raise DataError(
                f"The ages {table.heading(0)!r} to {table.heading(-1)!r} name no unit, and may not "
                f"be in {unit} as the shipments are. Give theirs with --unit."
            )
    lower, upper = (
        np.broadcast_to(one, table.returns.shape) for one in (np.r_[0, ages[:-1]], ages)
    )
    reading = f"ages in service, of which the first is 0 to {ages[0]:g}"
    return Service(lower, upper, unit, True, rows, ends, reading)


def _is_a_triangle(table: Shipments, ends: Array | None) -> bool:
    """Whether some cells are empty, and all of those end after all the filled ones."""
    empty = np.isnan(table.returns)
    waiting = empty & (table.sent > 0)[:, None]
    return ends is not None and bool(waiting.any() and ends[~empty].max() < ends[waiting].min())


def _by_period(table: Shipments, said: Collection[str]) -> Service:
    columns, filled = table.columns, ~np.isnan(table.returns)
    clock = columns or Periods(np.arange(1.0, filled.shape[1] + 1), "numbers")
    ends = clock.in_sequence()
    bare = clock.scale == "numbers" and not clock.words
    serial = " If these are a spreadsheet's numbers for dates, write them as dates." if bare else ""
    for k in np.flatnonzero(np.diff(ends) != clock.step).tolist():
        raise DataError(
            f"A period is missing between {table.heading(k)!r} and {table.heading(k + 1)!r}. Give "
            f"each a column, with 0 where none came back.{serial}"
        )
    lags, by_name = _lags(table)
    if by_name:
        table.refuse((table.returns > 0) & (lags < 0), "came back before the shipment left.")
        first = _first_lag(table, lags, said)
        start = ("in", "in the period after", f"{first} periods after")[min(first, 2)]
        start = f"{start} that of its shipping"
    elif _starts_late(filled) or not np.ptp(lags[:, 0]) or table.returns[lags < 1].any():
        lags, first, start = _lags_from_figures(filled), 1, "with its first figure"
    elif "by-period" in said and table.rows is not None:
        first, start = 1, "as many columns after the first as it left after the first"
    else:
        raise DataError(
            "The returns form a triangle with zeros beside it, and the shipments' periods are not "
            "named as theirs are. Name them so, or leave the cells before each shipment empty."
        )
    upper = lags - first + 1
    table.cells.refuse(
        (upper[:, 0] > 1) & (table.sent > 0),
        table.shipped,
        f"were in service before {table.heading(0)!r}, where the returns begin. Add their earlier "
        "returns, or delete that shipment.",
    )
    unit = clock.unit() if clock.scale != "numbers" or clock.step == 1 else ""
    reading = f"periods of the calendar, and a shipment's service starts {start}"
    ends = np.broadcast_to(ends, upper.shape)
    return Service(upper - 1, upper, unit, False, clock, ends, reading)


def _lags_from_figures(filled: Array) -> Array:
    starts = np.where(filled.any(axis=1), filled.argmax(axis=1), filled.shape[1])
    return np.arange(1.0, filled.shape[1] + 1) - starts[:, None]


def _lags(table: Shipments) -> tuple[Array, bool]:
    """The periods from each shipment to each column, and whether their names gave them."""
    rows, columns, filled = table.rows, table.columns, ~np.isnan(table.returns)
    if rows is not None and columns is not None:
        rows = rows.in_months() if columns.scale == "months" else rows
        if rows.scale == columns.scale:
            lags = _lags_by_name(table, rows, columns)
            # Bare numbers may be those of lots or of ages, which the cells then contradict.
            doubted = _faults(table, lags) if _starts_late(filled) else table.returns[lags < 0] > 0
            if rows.scale != "numbers" or not doubted.any():
                return lags, True
    if _starts_late(filled):
        return _lags_from_figures(filled), False
    if rows is not None:
        rows = rows.coarsened()
        starts = (rows.in_sequence() - rows.in_sequence().min()) // rows.step
    else:  # one period to a row, from whichever end has the earlier returns
        starts, waits = (
            np.arange(len(filled)),
            ((table.returns > 0).cumsum(axis=1) == 0).sum(axis=1),
        )
        starts = starts[::-1] if waits[0] > waits[-1] else starts
    return np.arange(1.0, filled.shape[1] + 1) - starts[:, None], False


def _lags_by_name(table: Shipments, rows: Periods, columns: Periods) -> Array:
    ends, starts = columns.in_sequence(), rows.in_sequence()
    step = columns.step if len(ends) > 1 else rows.step
    if rows.scale != "numbers" and ((starts - starts[0]) % step).any():
        raise DataError(
            "The shipments are not a whole number of the returns' periods apart. Add them up by "
            "those periods."
        )
    candidates = [starts]
    if cycle := columns.cycle or rows.cycle:  # take the years that the fewest cells contradict
        starts = starts - (starts.min() - ends[0]) // cycle * cycle
        within_a_year = [(starts - first) % cycle + first for first in (ends[0] - step, ends[0])]
        candidates = [starts - cycle, starts, *within_a_year]
    each = [(ends - one[:, None]) // step for one in candidates]
    return min(each, key=lambda lags: _faults(table, lags).sum())


def _faults(table: Shipments, lags: Array) -> Array:
    """For each shipment: returns before it left, or no figure for its first period after that."""
    early = ((table.returns > 0) & (lags < 0)).any(axis=1)
    late = (np.isnan(table.returns) & (lags == 1)).any(axis=1) | (lags[:, 0] > 1)
    return early | (late & (table.sent > 0))


def _first_lag(table: Shipments, lags: Array, said: Collection[str]) -> int:
    """The periods between shipping and the first one in service."""
    filled, own = ~np.isnan(table.returns), lags == 0
    if "next-period" in said:
        cause = "came back in the period of shipping. Leave out --returns next-period."
        table.refuse(own & (table.returns > 0), cause)
        return 1
    if "same-period" in said or (table.returns[own] > 0).any():
        return 0
    if filled[own].any() and (lags[table.sent > 0, 0] <= 0).all():
        if filled[lags < 0].any():
            doubt = "Zeros fill the cells before each shipment, and those of its own period too."
            raise either(doubt, "same-period")
        return 0
    first = int(min(lags[filled & (lags > 0)], default=1))
    if first > 1:
        table.cells.remarks.doubt(
            f"No figure comes sooner than {first} periods after shipping, so ages would count from "
            "there. If the units were in service before, write 0 for those periods."
        )
    return first
