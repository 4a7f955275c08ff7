"""Signs that a column which is used does not mean what its option says."""

import numpy as np

from analytic.types import Array
from bayesmodels.tables import headings, units
from bayesmodels.tables.bounds import Bounds
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.outcomes import Outcomes
from bayesmodels.tables.vocabulary import YES, Kind


def doubt_the_censoring(
    cells: Cells, outcomes: Outcomes, bounds: Bounds, of_limits: bool, flags: str | None
) -> None:
    """`flags` is the column of --left-censored."""
    if not (of_limits or units.is_life(bounds.label, bounds.unit)) and _are_low(bounds):
        cells.doubt(
            outcomes.position,
            f"The censored values of {bounds.label!r} would be read as above their numbers, yet "
            "they repeat and are among the lowest. If they are below a limit of detection, say so "
            "with --left-censored or --code CODE=left.",
        )
    below = outcomes.kinds == Kind.LEFT
    if of_limits and (bounds.upper[below] == 0).any() and not (bounds.upper < 0).any():
        cells.doubt(
            outcomes.position,
            "Some flagged values are 0, and would be read as lying below 0. If they are "
            "non-detects, give their limit with --detection-limit.",
        )
    if flags is not None and _flags_the_detects(outcomes, bounds):
        cells.doubt(
            cells.find(flags),
            f"The values that {flags!r} flags would be read as below their limit, yet they are "
            "higher and more varied than the others. If it marks the values which were detected, "
            "say so with --code CODE=KIND, where KIND is exact or left (below the limit).",
        )


def _are_low(bounds: Bounds) -> bool:
    """A flag that only says "censored" may mark non-detects, which crowd at the low end."""
    running = bounds.lower[(bounds.upper == np.inf) & np.isfinite(bounds.lower)]
    exact = bounds.lower[bounds.lower == bounds.upper]
    if len(running) < 3 or len(exact) < 3 or len(np.unique(running)) > len(running) / 2:
        return False
    return bool(np.median(running) <= np.quantile(exact, 0.25))


def _flags_the_detects(outcomes: Outcomes, bounds: Bounds) -> bool:
    """Limits are few and low. If the flagged values are the higher and more varied, it is wrong."""
    flagged = bounds.upper[outcomes.kinds == Kind.LEFT]
    others = bounds.upper[outcomes.kinds == Kind.FAILED]
    if not len(flagged) or not len(others) or not (YES | {"t"}) & {*outcomes.readings[-1][1].words}:
        return False
    varied = len(np.unique(flagged)) > len(np.unique(others))
    return varied and bool(np.median(flagged) > np.median(others))


def doubt_the_count(cells: Cells, position: int) -> None:
    name = cells.table.names[position]
    if headings.means_cumulative(name):
        held = "Cumulative counts would count each unit again in every later row"
    elif headings.means_at_risk(name):
        held = "Numbers at risk would count each unit again at every age that it reached"
    else:
        return
    cells.doubt(
        position,
        f"--count takes the units that end in each row. {held}: if column {name!r} holds those, "
        "give their differences instead.",
    )


def doubt_the_survivors(cells: Cells, bounds: Bounds, count: Array, warranty: float) -> None:
    """Service beyond a warranty proves nothing, if no failure there would have been reported."""
    failed = np.isfinite(bounds.upper) & (count > 0)
    if (bounds.upper[failed] > warranty).any():
        return
    ages = np.where(np.isfinite(bounds.upper), bounds.upper, bounds.lower)
    within, beyond = (
        np.nansum(count * one) for one in (ages.clip(0, warranty), (ages - warranty).clip(0))
    )
    # At the rate seen under warranty, that service would have brought at least one failure.
    if count[failed].sum() * beyond >= within > 0:
        older = np.nansum(count[ages > warranty])
        cells.remarks.doubt(
            f"No failure comes after the warranty, yet {older:,.0f} units "
            "count as running beyond it. If their failures would not have been reported, give "
            f"--ceiling {warranty:g}."
        )
