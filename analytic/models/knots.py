"""Where a spline's knots go."""

import numpy as np

from analytic.errors import DataError
from analytic.types import Array


def tercile_knots(values: Array, counts: Array) -> tuple[float, ...]:
    """The ends and terciles of the units' values; of the different values, if ties make two alike.

    They are R's quantiles of the table with each row repeated `counts` times.
    """
    seen = np.isfinite(values) & (counts > 0)
    different, place = np.unique(values[seen], return_inverse=True)
    if len(different) < 4:
        raise DataError(
            "spline() needs at least 4 different values. With fewer, C() gives each its own effect."
        )
    totals = np.cumsum(np.bincount(place, counts[seen]))
    ranks = np.arange(4) * (totals[-1] - 1) / 3
    low, high = (
        different[np.searchsorted(totals, r, "right")] for r in (np.floor(ranks), np.ceil(ranks))
    )
    knots = low + ranks % 1 * (high - low)
    if not np.diff(knots).all():
        knots = np.quantile(different, np.arange(4) / 3)
    return tuple(knots.tolist())
