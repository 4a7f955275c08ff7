"""The step to which values were rounded, as their ties show it."""

import numpy as np

from analytic.data.observations import Observations
from analytic.types import Array

_FINEST = 200  # ties on no grid at all get this share of the smallest gap


def resolution_of(data: Observations, logarithmic: bool) -> tuple[float, bool]:
    """The step of the grid that tied values lie on, and whether it is a step in log time."""
    exact = data.exact & (data.count > 0)
    values = np.unique(data.lower[exact])
    if len(values) < 2 or len(values) == data.count[exact].sum():
        return 0.0, False
    gaps = np.diff(values)
    real = gaps > 4e-15 * np.abs(values[1:])  # 0.1 + 0.2 and 0.3 are one value
    if real.sum() < 2:
        # One gap may be the outlier's own, so go by the last recorded digit instead.
        steps = 10.0 ** (np.ceil(np.log10(np.abs(values).max())) - np.arange(13))
        return next((min(s, gaps.max()) for s in steps if _multiples(values, s)), 0.0), False
    step, parts = _common_step(gaps[real])
    if logarithmic and parts > 1:
        log_gaps = np.diff(np.log(values))[real]
        if _multiples(log_gaps, log_gaps.min()):
            return log_gaps.min(), True
    return step, False


def _common_step(gaps: Array) -> tuple[float, int]:
    """The largest step that divides the gaps, and how many times it goes into the smallest."""
    ratios = np.sort(gaps)[:1000] / gaps.min()
    for parts in range(1, _FINEST + 1):
        # Loosely, since the rounded values may themselves have been written with few digits.
        if np.allclose(parts * ratios, np.round(parts * ratios), rtol=5e-4, atol=5e-3):
            break
    return float(gaps.min() / parts), parts


def _multiples(values: Array, step: float) -> bool:
    return bool(np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-6))
