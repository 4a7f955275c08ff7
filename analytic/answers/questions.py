"""What a user asks of the data: a life quantile, a reliability or a mean."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.fitting.residuals import Estimated
from analytic.fitting.result import Fit
from analytic.models.layout import Predictor
from analytic.models.summaries import after, mean_of
from analytic.posterior.base import Posterior
from analytic.posterior.marginal import Marginal
from analytic.types import Array

Point = dict[str, float | str]  # covariate values

_PLENTY = 2000  # failures, beyond which a profile likelihood is its own parabola


@dataclass(frozen=True)
class Question:
    """A life quantile if it has a `prob`, the reliability if it has a `time`, or else the mean."""

    prob: float | None
    time: float | None
    at: Point
    label: str  # "median life at 130 °C"
    age: float | None = None  # to which the unit has survived
    to: float | None = None  # of a restricted mean
    offered: bool = False  # as usual for such data, though nobody asked

    @property
    def is_share(self) -> bool:
        return self.time is not None

    @property
    def is_mean(self) -> bool:
        return self.prob is None and self.time is None

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        """On a scale without bounds: the log of a life, or the log odds of a reliability."""
        layout = after(layout, self.age)
        if self.prob is not None:
            return layout.quantile(vectors, self.prob, self.at)
        if self.time is None:
            return mean_of(layout, vectors, self.at, self.to)
        return -layout.log_odds(vectors, layout.family.forward(self.time), self.at)

    def backward(self, layout: Predictor, linear: Array | float) -> Array:
        return special.expit(linear) if self.is_share else layout.family.backward(linear)

    def forward(self, layout: Predictor, value: float) -> float:
        return float(special.logit(value) if self.is_share else layout.family.forward(value))

    def marginal(self, posterior: Posterior) -> Marginal:
        if self.prob is not None:
            return posterior.life_quantile(self.prob, self.at, age=self.age)
        if self.time is None:
            return posterior.mean(self.at, to=self.to, age=self.age)
        return posterior.reliability(self.time, self.at, age=self.age)

    def estimate(self, fit: Estimated) -> float:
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
