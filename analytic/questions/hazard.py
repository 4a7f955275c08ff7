"""The rate of failure among the units that have survived to a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.display import datum
from analytic.links import POSITIVE, Link
from analytic.models.layout import Predictor
from analytic.models.summaries import log_hazard
from analytic.questions.naming import Naming
from analytic.questions.prediction import Prediction, linear_time
from analytic.types import Array


@dataclass(frozen=True, eq=False)
class Hazard(Prediction):
    time: Any

    kind = "hazard"

    def of(self, law: Predictor, vectors: Array) -> Array:
        return log_hazard(law, vectors, linear_time(law, self.time), self.at)

    def link(self, layout: Predictor) -> Link:
        return POSITIVE

    def unit(self, layout: Predictor) -> str:
        return "number"

    def cost(self, layout: Predictor) -> int:
        return 1

    def subject(self, naming: Naming) -> str:
        return f"hazard at {naming.amount(self.time)}{self.since(naming)}"

    def call(self, naming: Naming) -> str:
        return f"hazard({datum(np.min(self.time))})"

    def horizon(self, value: float) -> float:
        return self.time

    def record(self) -> dict[str, Any]:
        return {"time": self.time} | super().record()
