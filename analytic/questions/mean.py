"""The mean, whole or restricted, and the standard deviation."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic.data.observations import INTERCEPT
from analytic.display import datum
from analytic.links import POSITIVE, Link
from analytic.models.averaged import Averaged
from analytic.models.layout import Layout, Predictor
from analytic.models.single import Single
from analytic.models.summaries import mean_of, sd_of
from analytic.questions.base import LOWER, UPPER
from analytic.questions.naming import Naming
from analytic.questions.prediction import Prediction
from analytic.types import Array


@dataclass(frozen=True, eq=False)
class Mean(Prediction):
    """With `to`, that of the lesser of a life and that time."""

    to: float | None = None

    kind = "mean"

    def is_median(self, layout: Predictor) -> bool:
        symmetric = isinstance(layout, Layout) and layout.is_symmetric
        return symmetric and self.to is None and self.is_direct(layout)

    def of(self, law: Predictor, vectors: Array) -> Array:
        if isinstance(law, Averaged):  # the mean of the subjects' means
            each = [replace(self, at=at, over=None) for at in law.subjects.at(self.at)]
            means = law.family.backward(np.array([one.of(law.base, vectors) for one in each]))
            return law.family.forward(np.tensordot(law.subjects.shares, means, 1))
        if self.is_median(law):
            return law.quantile(vectors, 0.5, self.at)
        if isinstance(law, Layout) and self._has_a_formula(law):
            values = law.values_at(vectors, self.at)
            return values[INTERCEPT] + law.family.errors.log_mean(values["sigma"])
        return mean_of(law, vectors, self.at, self.to)

    def _has_a_formula(self, layout: Predictor) -> bool:
        one_family = isinstance(layout, Layout) and type(layout.model) is Single
        whole = self.to is None and self.is_direct(layout) and layout.family.logarithmic
        return one_family and whole and layout.family.errors.log_mean(np.ones(1)) is not None

    def cost(self, layout: Predictor) -> int:
        if self.over is not None:
            return len(self.over.points) * replace(self, over=None).cost(layout)
        return int(not (self.is_median(layout) or self._has_a_formula(layout)))

    def subject(self, naming: Naming) -> str:
        name = "mean remaining" if self.age else "mean"
        if not naming.layout.data.of_values:
            name += f" {naming.words.life}"
        name += self.since(naming)
        return name if self.to is None else f"{name} restricted to {naming.amount(self.to)}"

    def call(self, naming: Naming) -> str:
        return "mean" if self.to is None else f"mean to {datum(self.to)}"

    def horizon(self, value: float) -> float:
        return value if self.to is None else self.to

    @property
    def sides(self) -> tuple[int, ...]:
        return LOWER, UPPER

    def record(self) -> dict[str, Any]:
        return {"to": self.to} | super().record()


@dataclass(frozen=True, eq=False)
class StandardDeviation(Prediction):
    kind = "sd"

    def of(self, law: Predictor, vectors: Array) -> Array:
        return POSITIVE.forward(sd_of(law, vectors, self.at))

    def link(self, layout: Predictor) -> Link:
        return POSITIVE

    def cost(self, layout: Predictor) -> int:
        return 1

    def subject(self, naming: Naming) -> str:
        return "standard deviation" + self.since(naming)
