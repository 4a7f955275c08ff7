"""Data on the scale of normal scores under a fit, where any model can be treated as the normal."""

from typing import Protocol

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.models.layout import Layout
from analytic.types import Array

_FARTHEST = 700.0  # in the log of a tail probability


class Estimated(Protocol):
    """A model at one vector: a fit, or the centre of a posterior."""

    @property
    def layout(self) -> Layout: ...

    @property
    def parameters(self) -> Array: ...

    @property
    def data(self) -> Observations: ...


def to_scores(fit: Estimated, data: Observations, y: Array) -> Array:
    """Φ⁻¹(F(y)) for each row of `data`, from `y` on the linear scale; open ends stay open.

    Under right truncation F is conditional on failing by then.
    """
    model, values = fit.layout.model, fit.layout.values_for_residuals(fit.parameters, data)
    known, truncated = np.isfinite(y), np.isfinite(data.right_truncation)
    odds = model._log_odds(np.where(known, y, 0.0), values)
    if truncated.any():
        limit = model._log_odds(
            np.where(truncated, model._family.forward(data.right_truncation), 0), values
        )
        # A failure that is recorded at the very limit came a little before it.
        share = np.minimum(special.log_expit(odds) - special.log_expit(limit), -0.5 / data.n)
        odds = np.where(truncated, share - np.log(-np.expm1(share)), odds)
    size = -special.ndtri_exp(special.log_expit(-np.abs(odds.clip(-_FARTHEST, _FARTHEST))))
    return np.where(known, np.copysign(size, odds), y)


def as_normal(fit: Estimated, data: Observations) -> Observations:
    """The same rows, censored as they were. If the model is right they are standard normal."""
    lower, upper, entry = (to_scores(fit, data, y) for y in fit.layout.family.bounds(data))
    # Before a threshold nothing can happen, so such a bound says nothing.
    impossible = to_scores(fit, data, np.full(len(data), -1e300))
    lower, entry = (np.where(z <= impossible, -np.inf, z) for z in (lower, entry))
    lower = np.where(data.exact, upper, lower)
    never = np.full(len(data), np.inf)
    return data.replace(
        lower=lower, upper=upper, entry=entry, right_truncation=never, formulas={}, grouping=None
    )
