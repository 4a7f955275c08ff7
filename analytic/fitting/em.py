"""The EM algorithm for normal errors (Weissfeld and Schneider, equations 4 to 7).

The step for σ adds the censored cases' conditional variance, which the printed (7) leaves out.
"""

import numpy as np

from analytic.fitting.fast import Likelihood
from analytic.fitting.newton import Maximum, ascent
from analytic.models.error_terms import Normal
from analytic.types import Array

_MAX_STEPS = 20_000


def em_is_defined(likelihood: Likelihood) -> bool:
    normal = isinstance(likelihood.family.errors, Normal)
    return normal and not np.isfinite(likelihood.kernel.lag).any()


def completed_residuals(likelihood: Likelihood, theta: Array) -> tuple[Array, Array]:
    """The mean and variance of each standardised error, given what was observed of it."""
    terms = likelihood.kernel.at(theta)
    return -terms.u, 1 + terms.uu


def maximize_by_em(likelihood: Likelihood) -> Maximum:
    counts, free = likelihood.data.count, likelihood.free
    share = counts / counts.sum()
    x = -likelihood.kernel.z[:-1]  # orthonormal under `share`, so least squares is a product
    theta = likelihood.start()
    for step in range(_MAX_STEPS):
        mean, variance = completed_residuals(likelihood, theta)
        shift = x @ (share * mean)
        theta[:-1] += shift
        if likelihood.family.sigma is None:
            theta /= np.sqrt(share @ ((mean - shift @ x) ** 2 + variance))
        if step % 10 == 0:
            # EM crawls, so the size of its own step says little of the distance left.
            value, score, information = likelihood.totals(theta[None], counts)
            score, information = score[0, :free], information[:, :free, :free]
            if not np.isfinite(value[0]):
                break
            if score @ np.linalg.lstsq(information[0], score)[0] < 1e-18 * counts.sum():
                _, regular = ascent(score[None], information)
                return Maximum(theta[None], value, information, regular)
    return Maximum(theta[None], value, information, np.array([False]))
