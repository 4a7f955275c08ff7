"""How much of its false-alarm allowance the screen can spend on censored data.

Two things make a test of censored data conservative. A unit that is withdrawn early can never be
seen to be late, so that side's share of the allowance would go unspent. And under the flat priors
the predictive tail of a heavily censored sample with few failures is too long. The constants that
make up for both come from simulating the false-alarm rate (benchmarks/false_alarms.py).
"""

import numpy as np

from analytic.fitting.fast import Likelihood
from analytic.fitting.kernel import LEFT, RIGHT
from analytic.types import Array

_KEPT_WHEN_ALL_CENSORED = 0.4
_LENGTHENING, _FADING_DF, _LONGEST = 80.0, 8.0, 4.0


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
    order = np.lexsort([censored, residual])
    at_risk = np.cumsum(count[order][::-1])[::-1]
    leaving = (count * (censored & (residual < limit)))[order]
    return float(np.prod(1 - leaving / np.maximum(at_risk, 1)))


def kept_by_a_closed_side(likelihood: Likelihood) -> float:
    """The share of its allowance that it does not pass on, since a survivor can still be late."""
    return _KEPT_WHEN_ALL_CENSORED * _censored_share(likelihood) ** 2


def _censored_share(likelihood: Likelihood) -> float:
    count, kind = likelihood.data.count, likelihood.kernel.kind
    return float(abs(count[kind == RIGHT].sum() - count[kind == LEFT].sum()) / count.sum())


def longer_tail(likelihood: Likelihood, alpha: float) -> float:
    """The factor by which the predictive probability of a flagged unit is too large."""
    failures = likelihood.data.count[likelihood.located].sum()
    df = failures - likelihood.coefficients
    if likelihood.family.sigma is not None or df < 1:
        return 1.0
    power = _LENGTHENING * _censored_share(likelihood) ** 1.5 / (df + _FADING_DF) ** 2
    return float(min((failures / alpha) ** power, _LONGEST))
