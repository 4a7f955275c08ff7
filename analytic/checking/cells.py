"""Rounded values as the intervals that they stand for. Many failures would show the rounding."""

import numpy as np

from analytic.checking.spline import MANY
from analytic.data.observations import Observations
from analytic.models.families import Family
from analytic.types import Array

_FINE = 0.01  # of the values' scatter: a narrower cell is as good as exact


def in_cells(data: Observations, family: Family) -> Observations:
    """The data as a life table wherever they are coarse; the same object if they are nowhere."""
    if data.failures < MANY or (cells := _cells(data, family)) is None:
        return data
    low, high = cells
    cell = np.searchsorted(high, data.y).clip(max=len(high) - 1)
    start, end = np.maximum(low[cell], data.entry), high[cell]
    inside = (low[cell] < data.y) & (data.y <= end)
    failed, running = inside & data.exact, inside & ~data.failed
    lower = np.where(failed | running, start, data.lower)
    upper = np.where(failed, np.minimum(end, data.right_truncation), data.upper)
    # The end of a test may cut the last cell anywhere, so that one is not used.
    if high[-1] >= data.y[data.failed].max() and (data.y[~data.failed] > low[-1]).any():
        late = lower >= low[-1]
        lower[late], upper[late] = np.maximum(low[-1], data.entry[late]), np.inf
        running &= ~late
    # As an actuary would, count those who left within a cell partly at each of its ends.
    later = (data.count * (data.y - start))[running] / (end - start)[running]
    count = data.count.copy()
    count[running] -= later
    return data.take(np.r_[: len(data), np.flatnonzero(running)]).replace(
        lower=np.r_[lower, end[running]],
        upper=np.r_[upper, upper[running]],
        count=np.r_[count, later],
    )


def _cells(data: Observations, family: Family) -> tuple[Array, Array] | None:
    """Their ends. Each tied value reaches halfway to the nearest other."""
    exact = data.exact & (data.count > 0)
    values, place = np.unique(data.lower[exact], return_inverse=True)
    values = values[np.bincount(place, data.count[exact]) > 1]
    if len(values) < 4:
        return None
    gaps = np.diff(values)
    half = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf]) / 2
    low, high = values - half, values + half
    # What would round to 0 is recorded as something more, so the first two cells are made one.
    if family.logarithmic and values[0] < 1.5 * gaps[1]:
        low, high = np.r_[0, low[2:]], np.r_[low[2], high[2:]]
    widths = family.forward(high) - family.forward(low)
    coarse = widths > _FINE * family.forward(data.lower[exact]).std()
    return (low[coarse], high[coarse]) if coarse.any() else None
