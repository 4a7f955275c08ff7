"""On which sides the screen can find anything in censored data.

A unit that is withdrawn early can never be seen to be late, so that side's share of the
false-alarm allowance would go unspent. The other side gets it.
"""

import numpy as np

from analytic.fitting.fast import Likelihood
from analytic.fitting.kernel import LEFT, RIGHT
from analytic.types import Array


def open_sides(likelihood: Likelihood, theta: Array, tail: float) -> tuple[float, float]:
    """The shares of the units that were watched far enough to be found early, and late.

    `tail` is the probability beyond which a unit would be flagged.
    """
    kernel, count = likelihood.kernel, likelihood.data.count
    residual, sigma = theta @ kernel.z, likelihood.unit / theta[-1]
    first, last = likelihood.family.errors.quantile(np.array([tail, 1 - tail]), sigma)
    early = _still_watched(-residual, kernel.kind == LEFT, count, -first)
    return early, _still_watched(residual, kernel.kind == RIGHT, count, last)


def _still_watched(residual: Array, censored: Array, count: Array, limit: float) -> float:
    """Kaplan and Meier's estimate of the chance of not being censored before the limit."""
    if not count[censored].any():
        return 1.0
    order = np.argsort(np.where(censored, np.nextafter(residual, np.inf), residual))
    at_risk = np.cumsum(count[order][::-1])[::-1]
    leaving = (count * (censored & (residual < limit)))[order]
    return float(np.prod(1 - leaving / np.maximum(at_risk, 1)))
