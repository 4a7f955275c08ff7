"""Data on the scale of normal scores under a fit, where any model can be treated as the normal."""

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.fitting.result import Fit
from analytic.types import Array

_FARTHEST = 700.0  # in the log of a tail probability


def to_scores(fit: Fit, data: Observations, y: Array) -> Array:
    """Φ⁻¹(F(y)) for each row of `data`, from `y` on the linear scale; open ends stay open."""
    layout = fit._layout.on_rows(data)
    known = np.isfinite(y)
    odds = layout.model._log_odds(np.where(known, y, 0.0), layout.values_by_row(fit.parameters))
    size = -special.ndtri_exp(special.log_expit(-np.abs(odds.clip(-_FARTHEST, _FARTHEST))))
    return np.where(known, np.copysign(size, odds), y)


def as_normal(fit: Fit, data: Observations) -> Observations:
    """The same rows, censored as they were. If the model is right they are standard normal."""
    lower, upper, entry = (to_scores(fit, data, y) for y in fit._layout.family.bounds(data))
    # Before a threshold nothing can happen, so such a bound says nothing.
    impossible = to_scores(fit, data, np.full(len(data), -1e300))
    lower, entry = (np.where(z <= impossible, -np.inf, z) for z in (lower, entry))
    lower = np.where(data.exact, upper, lower)
    return data._replace(lower=lower, upper=upper, entry=entry, _formulas={})
