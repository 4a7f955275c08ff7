"""The time by which a share of the units has failed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.errors import require_probability
from analytic.models.layout import Predictor
from analytic.questions.base import LOWER, UPPER
from analytic.questions.naming import Naming, quantile_name
from analytic.questions.prediction import Prediction
from analytic.types import Array


@dataclass(frozen=True, eq=False)
class Quantile(Prediction):
    prob: Any

    kind = "quantile"

    def __post_init__(self) -> None:
        super().__post_init__()
        for end in (np.min(self.prob), np.max(self.prob)):
            require_probability("The quantile's probability", end)

    def of(self, law: Predictor, vectors: Array) -> Array:
        return law.quantile(vectors, self.prob, self.at)

    def subject(self, naming: Naming) -> str:
        name = quantile_name(naming.layout.data, naming.layout.family, self.prob)
        return f"remaining {name}{self.since(naming)}" if self.age else name

    @property
    def sides(self) -> tuple[int, ...]:
        """That of its tail."""
        return (UPPER if self.prob > 0.5 else LOWER,)

    def record(self) -> dict[str, Any]:
        return {"prob": self.prob} | super().record()
