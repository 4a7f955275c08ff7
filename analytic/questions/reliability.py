"""The probability of surviving past a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.display import datum
from analytic.links import SHARE, Link
from analytic.models.layout import Predictor
from analytic.questions.base import LOWER
from analytic.questions.naming import Naming
from analytic.questions.prediction import Prediction, linear_time
from analytic.types import Array


@dataclass(frozen=True, eq=False)
class Reliability(Prediction):
    time: Any

    kind = "reliability"

    def of(self, law: Predictor, vectors: Array) -> Array:
        return -law.log_odds(vectors, linear_time(law, self.time), self.at)

    def link(self, layout: Predictor) -> Link:
        return SHARE

    def unit(self, layout: Predictor) -> str:
        return "share"

    def subject(self, naming: Naming) -> str:
        name = f"{naming.words.reliability} {naming.amount(self.time)}"
        return f"{name.replace(' at ', ' over ', 1)} more{self.since(naming)}" if self.age else name

    def call(self, naming: Naming) -> str:
        return f"reliability({datum(np.min(self.time))})"

    def horizon(self, value: float) -> float:
        return self.time

    @property
    def sides(self) -> tuple[int, ...]:
        return (LOWER,)

    def record(self) -> dict[str, Any]:
        return {"time": self.time} | super().record()
