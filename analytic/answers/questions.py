"""What a user asks of the data: a life quantile or a reliability."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.fitting.result import Fit
from analytic.models.layout import Predictor
from analytic.posterior.base import Posterior
from analytic.posterior.marginal import Marginal
from analytic.types import Array

Point = dict[str, float | str]  # covariate values

_PLENTY = 2000  # failures, beyond which a profile likelihood is its own parabola


@dataclass(frozen=True)
class Question:
    """A life quantile if it has a `prob`, and otherwise the reliability at a `time`."""

    prob: float | None
    time: float | None
    at: Point
    label: str  # "median life at 130 °C"

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        """On a scale without bounds: the log of a life, or the log odds of a reliability."""
        if self.prob is not None:
            return layout.quantile(vectors, self.prob, self.at)
        return -layout.log_odds(vectors, layout.family.forward(self.time), self.at)

    def backward(self, layout: Predictor, linear: Array | float) -> Array:
        return special.expit(linear) if self.prob is None else layout.family.backward(linear)

    def forward(self, layout: Predictor, value: float) -> float:
        return float(special.logit(value) if self.prob is None else layout.family.forward(value))

    def marginal(self, posterior: Posterior) -> Marginal:
        if self.prob is not None:
            return posterior.life_quantile(self.prob, self.at)
        return posterior.reliability(float(self.time or 0), self.at)

    def estimate(self, fit: Fit) -> float:
        return float(self.backward(fit._layout, self.linear(fit._layout, fit.parameters)))

    def likelihood_ends(self, fit: Fit, level: float, sides: tuple[int, ...]) -> list[float]:
        """Of the profile-likelihood interval, on those sides."""
        layout = fit._layout
        if np.count_nonzero(fit.data.failed) > _PLENTY:
            values = self.linear(layout, fit._neighbours())
            half = special.ndtri((1 + level) / 2) * fit._error(values)
            ends = values[0] + half * np.array(sides)
        else:
            ends = fit._profile(lambda vectors: self.linear(layout, vectors), level, sides)
        return self.backward(layout, np.array(ends)).tolist()
