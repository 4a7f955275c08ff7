"""A fit's covariance, in the form that keeps its digits."""

import numpy as np

from analytic.fitting.result import Fit
from analytic.types import Array


def covariance_root(fit: Fit) -> Array:
    """R with covariance R·Rᵀ, so that the standard error of w·parameters is the length of w·R.

    Where a covariate lies far from 0, w·covariance·w loses twice as many digits, and soon all.
    """
    return fit.engine.jacobian(fit.theta) @ np.linalg.inv(np.linalg.cholesky(fit.information)).T


def cholesky_of(root: Array) -> Array:
    """The lower Cholesky factor of root·rootᵀ, without forming that."""
    triangle = np.asarray(np.linalg.qr(root.T, mode="r"))
    return triangle.T * np.sign(np.diag(triangle))
