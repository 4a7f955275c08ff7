"""The distribution function estimated without a family, under any censoring."""

import numpy as np

from analytic.types import Array

_MOST_ENDS = 400  # distinct interval ends; more are rounded outwards, to keep EM quick


def failure_steps(
    lower: Array, upper: Array, entry: Array, count: Array, limit: Array | None = None
) -> tuple[Array, Array, Array]:
    """The times at which the estimate rises, and its values just before and just after.

    This is Kaplan and Meier's estimate, or with left or interval censoring Turnbull's (1976).
    With delayed entry it is conditional on survival to the first entry, and with a `limit` of
    right truncation on failure by the last one.
    """
    truncated = limit is not None and np.isfinite(limit).any()
    if ((lower == upper) | np.isinf(upper)).all() and not truncated:
        times, survival = _product_limit(lower, np.isfinite(upper), entry, count)
    else:
        times, survival = _turnbull(lower, upper, entry, count, limit)
    return times, 1 - np.r_[1, survival[:-1]], 1 - survival


def _product_limit(time: Array, failed: Array, entry: Array, count: Array) -> tuple[Array, Array]:
    failed = failed & (count > 0)
    times, codes = np.unique(time[failed], return_inverse=True)

    def before(values: Array) -> Array:
        order = np.argsort(values)
        return np.r_[0, np.cumsum(count[order])][np.searchsorted(values[order], times)]

    at_risk = before(entry) - before(time)
    return times, np.cumprod(1 - np.bincount(codes, count[failed]) / at_risk)


def _turnbull(
    lower: Array, upper: Array, entry: Array, count: Array, limit: Array | None = None
) -> tuple[Array, Array]:
    """EM over the cells (ends[j − 1], ends[j]], of which the last is open."""
    ends = np.unique(np.r_[lower, upper, entry])
    ends = ends[np.isfinite(ends)]
    if len(ends) > _MOST_ENDS:
        ends = ends[np.linspace(0, len(ends) - 1, _MOST_ENDS).astype(int)]
    last = np.searchsorted(ends, upper)
    first = np.minimum(np.searchsorted(ends, lower, "right"), last)
    start = np.minimum(np.searchsorted(ends, entry, "right"), first)
    stop = (
        np.full(len(last), len(ends))
        if limit is None
        else np.searchsorted(ends, limit, "right") - 1
    )
    stop = np.maximum(stop + (limit is not None and np.isinf(limit)), last)
    (first, last, start, stop), codes = np.unique(
        [first, last, start, stop], axis=1, return_inverse=True
    )
    count, cells = np.bincount(codes, count), len(ends) + 1
    mass = np.full(cells, 1 / cells)
    mass[: start.min()] = mass[stop.max() + 1 :] = 0
    for _ in range(int(np.clip(2e7 // len(count), 200, 5000))):
        below = np.r_[0, np.cumsum(mass)]
        share = count / (below[last + 1] - below[first]).clip(1e-300)
        seen = np.bincount(first, share, cells + 1) - np.bincount(last + 1, share, cells + 1)
        # Each unit that was truncated stands for others, which failed where none could be seen.
        ghosts = count / (below[stop + 1] - below[start]).clip(1e-300)
        visible = np.bincount(start, ghosts, cells + 1) - np.bincount(stop + 1, ghosts, cells + 1)
        updated = mass * (np.cumsum(seen - visible)[:-1] + ghosts.sum())
        updated /= updated.sum()
        mass, change = updated, np.abs(updated - mass).max()
        if change < 1e-9:
            break
    rises = mass[:-1] > 1e-6
    return ends[rises], (1 - np.cumsum(mass)[:-1])[rises]
