"""A table of shipments against returns, unfolded into a row for each cell and each remainder."""

import shlex
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.period_names import cycle_of, read_periods
from bayesmodels.tables.raw import RawTable, as_text, cell_text
from bayesmodels.tables.service import HOURS_IN, Service, either, in_service
from bayesmodels.tables.shipments import Shipments
from bayesmodels.tables.starts import Starts

LOWER, UPPER, COUNT = "age from", "age to", "number"
# The chance of a run of zeros below which it is refused. It is strict, since the start of the
# run is picked after seeing the table.
_BEYOND_CHANCE = 0.001

_SLIVER = 0.05  # of a period: 365 days end the twelfth month, though not to the hour


class Terms(NamedTuple):
    """What the user said about the returns."""

    readings: Collection[str]
    warranty: float | None
    as_of: Any
    date_order: str | None
    unit: str | None


class Unfolded(NamedTuple):
    table: RawTable
    unit: str  # of its ages
    read: frozenset[int]  # its columns that the ages and counts came from
    starts: Starts


def unfolded(shipments: Shipments, terms: Terms) -> Unfolded:
    table, service = in_service(shipments, terms.readings, units.canonical(terms.unit or ""))
    service = _in_unit(table, service, terms.unit)
    limit, remarks = terms.warranty or np.inf, table.cells.remarks
    due = (service.upper > 0) & (table.sent > 0)[:, None]
    if terms.as_of is not None:
        due &= _seen_by(table, service, terms)
    covered = service.lower < limit
    seen = _with_figures(table, service, due, covered)
    returns = np.where(seen, table.returns, 0)
    cumulative = _is_cumulative(table, service, seen, terms.readings)
    if cumulative:
        returns = _differences(table, returns)
    returned = np.where(table.sent > 0, returns.sum(axis=1), np.nansum(table.returns, axis=1))
    advice = "" if cumulative else " If the returns are cumulative, give --returns cumulative."
    table.cells.refuse(returned > table.sent, table.shipped, f"is fewer than came back.{advice}")
    if terms.as_of is None:
        _doubt_the_last_zeros(table, service, returns, seen & covered)
    _refuse_a_cut_period(service, returns, seen, limit)
    _doubt_the_ages(table, service, seen, limit)
    if late := returns[~covered].sum():
        remarks.warnings.append(
            f"{late:,.0f} of the returns came after the warranty of {limit:g} {service.unit}. Such "
            "failures are seldom all reported, so those units count as running at its end. If all "
            "are reported, leave out --warranty."
        )
    else:
        _doubt_the_warranty(table, service, returns, seen, due, limit)
    remarks.notes.append(
        f"Read {table.sent.sum():,.0f} units in {np.count_nonzero(table.sent):,} shipment(s), and "
        f"their {'cumulative' if cumulative else 'new (not cumulative)'} returns in columns "
        f"{table.heading(0)!r} to {table.heading(int(np.nonzero(seen)[1].max()))!r}. Those are "
        f"{service.reading}. Each cell is a row below, and so is what is left of each shipment; "
        "--rows lists them."
    )
    if (service.upper[seen] > limit).any():
        remarks.notes.append(f"No unit counts as seen beyond its warranty, at an age of {limit:g}.")
    return _long(table, service, returns, seen, limit)


def _refuse_a_cut_period(service: Service, returns: Array, seen: Array, limit: float) -> None:
    """Its returns are all under warranty only if later periods show that none is reported after."""
    nearly_over = service.upper - _SLIVER * (service.upper - service.lower)
    cut, later = (service.lower < limit) & (limit < nearly_over), seen & (service.lower >= limit)
    if (cut & (returns > 0)).any() and (returns[later].any() or not later.any()):
        low, high = service.lower[cut & seen].min(), service.upper[cut & seen].max()
        raise DataError(
            f"The warranty ends within a period, from an age of {low:.10g} to {high:.10g}, whose "
            "returns cannot be divided. Give --warranty as one of those two ages."
        )


def _long(
    table: Shipments, service: Service, returns: Array, seen: Array, limit: float
) -> Unfolded:
    period, ago = float(np.median((service.upper - service.lower)[seen])), _ago(service, seen)
    service, seen = (
        service._replace(upper=np.minimum(service.upper, limit)),
        seen & (service.lower < limit),
    )
    ages, left = (service.upper * seen).max(axis=1), table.sent - (returns * seen).sum(axis=1)
    listed = np.c_[seen, np.ones(len(ages), dtype=bool)]
    source, row = table.cells.table, np.nonzero(listed)[0]
    others = [j for j in range(len(source.names)) if j not in table.positions]
    long = RawTable(
        (*(source.names[j] for j in others), LOWER, UPPER, COUNT),
        (
            *(source.columns[j][row] for j in others),
            np.c_[service.lower, np.abs(ages)][listed],
            np.c_[service.upper, np.full(len(ages), np.nan)][listed],
            np.c_[returns, left][listed],
        ),
        None if source.lines is None else source.lines[row],
        source.delimiter,
        table.cells.remarks,
    )
    read = frozenset(k for k, j in enumerate(others) if j in (table.shipped, table.label))
    starts = (
        _starts(table, ages).take(row)._replace(ago=np.c_[ago, ages * 0][listed], period=period)
    )
    return Unfolded(long, service.unit, read, starts)


def _ago(service: Service, seen: Array) -> Array:
    """The time since each cell's end. Without a calendar, a shipment's last figure is today's."""
    if service.ends is None or service.ends.shape[1] < 2:
        return (service.upper * seen).max(axis=1, keepdims=True) - service.upper
    pace = np.ptp(service.upper[0]) / (np.ptp(service.ends[0]) or 1)
    return pace * (service.ends[seen].max() - service.ends)


def _starts(table: Shipments, ages: Array) -> Starts:
    """By their periods; or if those have no names, from the oldest shipment to the youngest."""
    source = table.cells.table
    if table.rows is None or table.label is None:
        order = np.argsort(np.argsort(-ages, kind="stable"))
        return Starts.of("shipment", order, [str(row) for row in range(1, len(ages) + 1)])
    labels = as_text(source.columns[table.label]).tolist()
    return Starts.of(source.names[table.label] or "period", table.rows.in_sequence(), labels)


def _in_unit(table: Shipments, service: Service, asked: str | None) -> Service:
    own = service.unit
    if not own and asked is None and (table.rows is None or table.rows.step == 1):
        named = units.unit_in_header(table.cells.table.names[table.label or 0])
        own = named if named in HOURS_IN else ""
    if asked is None or not {own, units.canonical(asked)} <= HOURS_IN.keys():
        return service._replace(unit=asked or own or "periods")
    factor = HOURS_IN[own] / HOURS_IN[units.canonical(asked)]
    lower, upper = (np.round(one * factor, 10) for one in (service.lower, service.upper))
    return service._replace(lower=lower, upper=upper, unit=asked)


def _seen_by(table: Shipments, service: Service, terms: Terms) -> Array:
    """The cells that end by the period of --as-of."""
    text, clock, ends = cell_text(terms.as_of), service.clock, service.ends
    if clock is None or ends is None:
        raise DataError("--as-of needs shipments that are named by their periods, with the years.")
    headings = [table.heading(k) for k in range(ends.shape[1])]
    if not service.by_age and headings.count(text) == 1:
        last = ends[0, headings.index(text)]
    else:
        last = _on_the_clock(table, service, text, terms.date_order)
    advice = "Give a later one"
    if service.by_age and "same-period" not in terms.readings:
        advice += ", or --returns same-period if the period of shipping is the first in service"
    # A cumulative figure may be carried on into the periods to come.
    before = np.fmax.accumulate(np.c_[np.zeros(len(ends)), table.returns[:, :-1]], axis=1)
    fresh = table.returns > before * (
        "cumulative" in terms.readings or table.proven == "cumulative"
    )
    table.refuse(fresh & (ends > last), f"came back after --as-of {text}. {advice}.")
    filled = ~np.isnan(table.returns)
    # A shipment's figures may stop sooner, if its warranty is over or its next age is yet to come.
    is_open = (service.upper * filled).max(axis=1) < (terms.warranty or np.inf)
    next_end = np.where(filled | (not service.by_age), np.inf, ends).min(axis=1)
    is_waiting = np.isfinite(next_end) & (next_end > last)
    if last > ends[filled].max() and (is_open & ~is_waiting & (table.sent > 0)).any():
        raise DataError(
            f"The table ends before --as-of {text}. Add the later returns, with 0 where none came "
            "back, or give the last period on record."
        )
    return ends <= last


def _on_the_clock(table: Shipments, service: Service, text: str, order: str | None) -> float:
    """One label may not show its form, so it is read among those of the shipments."""
    clock, ends = service.clock, service.ends
    assert clock is not None and ends is not None
    alike = [] if table.label is None else as_text(table.cells.table.columns[table.label]).tolist()
    given = read_periods([*alike, text], order, table.period).take(np.array([-1]))
    given = given if given.named[0] else read_periods([text], order, table.period)
    given = given.in_months() if clock.scale == "months" else given
    if given.scale != clock.scale or not given.named[0]:
        raise DataError(f"Write --as-of as the table's periods are written, not as {text!r}.")
    last, cycle = float(given.values[0]), clock.cycle or given.cycle
    if clock.scale == "numbers" and last < clock.values.min():
        cycle = cycle_of(clock.values)
    if not cycle:
        return last
    # Without a year, it is the first of its name from about the last return on.
    latest = max(ends[table.returns > 0], default=ends[:, 0].max()) - clock.step
    return float(latest + (last - latest) % cycle)


def _with_figures(table: Shipments, service: Service, due: Array, covered: Array) -> Array:
    """The cells that were seen. An empty one must not stand for 0."""
    seen = due & ~np.isnan(table.returns)
    if not seen.any():
        raise DataError("No shipment has a figure of returns for a period in service.")
    gaps = seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    if not service.by_age:  # all rows reach the last period, or else the oldest age on record
        gaps |= service.upper <= service.upper[seen].max()
    cause = "is among a shipment's returns. If none came back, write 0."
    table.refuse(gaps & due & covered & ~seen, cause)
    return seen


def _after_the_last_return(service: Service, returns: Array) -> Array:
    """The cells that may only be filled in ahead of their time."""
    if service.ends is None:
        return (returns > 0)[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
    return service.ends > max(service.ends[returns > 0], default=-np.inf)


def _is_cumulative(table: Shipments, service: Service, seen: Array, said: Collection[str]) -> bool:
    if "new" in said or "cumulative" in said or table.proven:
        return "cumulative" in said or ("new" not in said and table.proven == "cumulative")
    returns = np.where(seen, table.returns, 0)
    oldest = max(service.upper[returns > 0], default=0)
    telling = seen & ~_after_the_last_return(service, returns) & (service.upper <= oldest)
    rows = [row[cells] for row, cells in zip(returns, telling, strict=True)]
    if any((np.diff(row) < 0).any() for row in rows):
        return False
    if any(row[:-1].any() for row in rows):  # otherwise both readings give the same
        raise either(
            "No shipment's returns ever fall from one period to the next, so they may be "
            "cumulative.",
            "new",
        )
    return False


def _differences(table: Shipments, returns: Array) -> Array:
    highest = np.maximum.accumulate(returns, axis=1)
    more_follow = returns[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    cause = "is less than the figure before it, so the returns are not cumulative."
    table.refuse((returns < highest) & more_follow, cause)
    return np.diff(highest, axis=1, prepend=0)


def _stop_short(
    table: Shipments, service: Service, returns: Array, live: Array, quiet: Array
) -> bool:
    """Whether chance cannot explain that the `live` cells have returns, and the `quiet` none."""
    at_risk = table.sent[:, None] - returns.cumsum(axis=1) + returns
    exposure = at_risk * (service.upper - service.lower)
    during, after = exposure[live].sum(), exposure[quiet].sum()
    return bool(after > 0 and (during / (during + after)) ** returns[live].sum() < _BEYOND_CHANCE)


def _doubt_the_last_zeros(table: Shipments, service: Service, returns: Array, seen: Array) -> None:
    """Zeros after the last return stand, if the rest of the table shows that time has passed."""
    quiet = seen & _after_the_last_return(service, returns)
    if not quiet.any():
        return
    if service.ends is None:
        vouched = True
    elif service.by_age:  # what was not yet seen is left empty
        vouched = bool((seen.any(axis=1) & np.isnan(table.returns[:, -1])).any())
    else:  # a shipment entered service in the last period
        vouched = bool((seen[:, -1] & (service.lower[:, -1] == 0)).any())
    if vouched and not _stop_short(table, service, returns, seen & ~quiet, quiet):
        return
    if service.ends is None:
        remedy = "Leave empty the cells not yet seen, or name each shipment by its month and year."
    elif service.by_age:
        remedy = "Give the last period on record with --as-of, written as the shipments' are."
    else:
        first = int(quiet.any(axis=0).argmax())
        ends = (shlex.quote(table.heading(k)) for k in (max(first - 1, 0), -1))
        remedy = "Give the last period on record, from --as-of {} to --as-of {}.".format(*ends)
    table.refuse(
        quiet,
        f"and the zeros after it may mean that none came back, or that their time has not yet "
        f"come. {remedy}",
    )


def _doubt_the_ages(table: Shipments, service: Service, seen: Array, limit: float) -> None:
    """In a table by age, one day of reckoning must fit where every row ends."""
    ends, waiting = service.ends, ~seen & (table.sent > 0)[:, None] & (service.lower < limit)
    if not service.by_age or ends is None or ends[seen].max() < min(ends[waiting], default=np.inf):
        return
    table.cells.remarks.doubt(
        "The shipments' rows do not end at the ages that their periods imply, and each would be "
        "taken as seen to its last figure. If an empty cell after that means that none came back, "
        "write 0. If the ages are in another unit, give it with --unit."
    )


def _doubt_the_warranty(
    table: Shipments, service: Service, returns: Array, seen: Array, due: Array, limit: float
) -> None:
    """Zeros or empty cells from some age on may only mean that the warranty has ended."""
    last, oldest = max(service.upper[returns > 0], default=0), service.upper[seen].max()
    # Returns may dwindle with age, so only the later ones say what to expect.
    recent = seen & (last / 2 < service.upper) & (service.upper <= last)
    beyond = seen & (service.upper > last) & (service.lower < limit)
    if _stop_short(table, service, returns, recent, beyond):
        table.cells.remarks.doubt(
            f"The returns stop at an age of {last:g} {service.unit}, and the zeros after it would "
            "be read as service without a failure. If the warranty ends there, give "
            f"--warranty {last:g}."
        )
        return
    outlived = (due & (service.upper > oldest)).any()
    if service.by_age and service.ends is not None:
        outlived = (service.ends[seen[:, -1], -1] < service.ends[seen].max()).any()
    if outlived and oldest < limit:
        table.cells.remarks.doubt(
            f"The figures stop at an age of {oldest:g} {service.unit}, so a forecast would take "
            f"older units to be of that age. If the warranty ends there, give "
            f"--warranty {oldest:g}."
        )
