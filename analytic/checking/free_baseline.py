"""The effects of the covariates, with a spline in place of the family's shape.

The residual becomes s(v) + x·g. If v is the time alone and the family is the Weibull, g holds log
hazard ratios over a free baseline hazard, as in Cox's model (Royston and Parmar, 2002). If v is the
residual, g says how far the coefficients still are from those that suit errors of any shape.
"""

from typing import NamedTuple

import numpy as np

from analytic.checking.spline import Spline, fit_spline
from analytic.errors import NoEstimateError
from analytic.fitting.result import Fit
from analytic.types import Array

_FAILURES_A_KNOT, _FEWEST_KNOTS, _MOST_KNOTS = 25, 2, 5
_MOST_STEPS, _SETTLED = 12, 0.25  # standard errors; that last step is still taken


class Slopes(NamedTuple):
    """One for each column of the design, without the intercept."""

    values: Array
    covariance: Array


def log_hazard_ratios(fit: Fit) -> Slopes:
    spline = _fitted(fit, fit.data.X @ fit.coef[1:] / fit.sigma)
    return Slopes(spline.slopes, spline.covariance)


def coefficients(fit: Fit) -> Slopes:
    """On the family's linear scale."""
    values = fit.coef[1:]
    for _ in range(_MOST_STEPS):
        spline = _fitted(fit, fit.data.X @ (fit.coef[1:] - values) / fit.sigma)
        scale = fit.sigma / spline.steepness
        values = values - scale * spline.slopes
        if (spline.slopes**2 < _SETTLED**2 * np.diag(spline.covariance)).all():
            return Slopes(values, scale**2 * spline.covariance)
    raise NoEstimateError("The coefficients did not settle under errors of a free shape.")


def _fitted(fit: Fit, offset: Array) -> Spline:
    knots = int(np.clip(fit.data.failures // _FAILURES_A_KNOT, _FEWEST_KNOTS, _MOST_KNOTS))
    spline = fit_spline(fit, knots, offset)
    if spline is None or not spline.converged:
        raise NoEstimateError("These data do not determine a baseline of a free shape.")
    return spline
