"""The level of each interval, at which all the comparisons of some groups hold together."""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from analytic.roots import root
from analytic.types import Array

_STEP = 0.1
_SCORES = np.arange(-9, 9, _STEP)
_MASSES = _STEP * np.exp(-(_SCORES**2) / 2) / np.sqrt(2 * np.pi)
_NODES = 96


def level_of_each(level: float, df: float, sizes: Array, against_first: bool = False) -> float:
    """By Tukey's method for all pairs of groups, or by Dunnett's (1955) against the first.

    `df` is that of the groups' common standard deviation, and may be infinite. Only Dunnett's
    method uses their `sizes`.
    """
    if len(sizes) < 3:
        return level
    scales, weights = np.ones(1), np.ones(1)
    if np.isfinite(df):  # the estimated standard deviation, over the true one
        nodes, weights = leggauss(_NODES)
        scales, weights = np.sqrt(special.chdtri(df, (nodes + 1) / 2) / df), weights / 2
    holding = _all_near_the_first if against_first else _all_near_each_other

    def excess(log_limit: Array) -> Array:
        return holding(np.exp(log_limit) * scales[:, None], sizes) @ _MASSES @ weights - level

    limit = np.exp(root(excess, -2.0, 9.0))
    return float(2 * (special.stdtr(df, limit) if np.isfinite(df) else special.ndtr(limit)) - 1)


def _all_near_each_other(limit: Array, sizes: Array) -> Array:
    """One group is the lowest, at each of the scores, and the others lie within reach above it."""
    within = special.ndtr(_SCORES + np.sqrt(2) * limit) - special.ndtr(_SCORES)
    return len(sizes) * within ** (len(sizes) - 1)


def _all_near_the_first(limit: Array, sizes: Array) -> Array:
    """Given the first group's own error, at each of the scores, the others are independent."""
    found = np.ones(1)
    for share in (sizes[1:] / (sizes[1:] + sizes[0])).clip(max=0.95):
        low, high = (
            (np.sqrt(share) * _SCORES + end) / np.sqrt(1 - share) for end in (-limit, limit)
        )
        found = found * (special.ndtr(high) - special.ndtr(low))
    return found
