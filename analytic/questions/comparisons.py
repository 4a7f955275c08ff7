"""Two predictions against each other."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from analytic.links import POSITIVE, SHARE, Link
from analytic.models.layout import Predictor
from analytic.questions.base import Question
from analytic.questions.prediction import Prediction
from analytic.types import Array

_ANSWERS = ("yes", "true", "false", "none", "low", "high")


def level_name(column: str, level: float | str) -> str:
    """A word speaks for itself, and a code needs its column: 'placebo', 'hormon = 1'."""
    if not isinstance(level, str):
        return f"{column} = {level:.10g}"
    is_word = len(level) > 2 and level[0].isalpha() and level.lower() not in _ANSWERS
    return level if is_word else f"{column} = {level}"


@dataclass(frozen=True, eq=False)
class Compared(Question):
    """One prediction at a `level` of a `column`, and `against` another level."""

    prediction: Prediction
    column: str
    level: Any
    against: Any

    kind: ClassVar[str]

    @property
    def pair(self) -> tuple[Prediction, Prediction]:
        first, second = (
            self.prediction.moved({self.column: v}) for v in (self.level, self.against)
        )
        return first, second

    def of(self, first: float, second: float) -> float:
        """From the values of the pair."""
        raise NotImplementedError

    def cost(self, layout: Predictor) -> int:
        return self.prediction.cost(layout)

    def predictions(self, layout: Predictor, vector: Array) -> tuple[Prediction, ...]:
        return self.pair

    def for_lot(self, layout: Predictor, lot: str | None) -> Self:
        return replace(self, prediction=self.prediction.for_lot(layout, lot))

    def record(self) -> dict[str, Any]:
        which = {"column": self.column, "level": self.level, "against": self.against}
        return {"kind": self.prediction.kind} | self.pair[0].record() | {"at": self._others} | which

    @property
    def _others(self) -> dict[str, Any]:
        """The covariates that both predictions share."""
        return {k: v for k, v in self.pair[0].at.items() if k != self.column}  # type: ignore[union-attr]

    @property
    def common(self) -> str:
        """The label of the prediction, without the level."""
        naming, shared = self.prediction.naming, replace(self.prediction, at=self._others)
        assert naming is not None
        lots = naming.layout.data.grouping
        if lots is not None and lots.column == self.column:  # no lot named would mean all of them
            return shared.label.removesuffix(naming.layout.qualifier(shared.at))
        return shared.label

    def _between(self, word: str) -> str:
        level, against = (level_name(self.column, one) for one in (self.level, self.against))
        return f"({level} {word} {against})"


@dataclass(frozen=True, eq=False)
class Ratio(Compared):
    kind = "ratio"

    @property
    def label(self) -> str:
        return f"ratio of the {self.common} {self._between('over')}"

    def of(self, first: float, second: float) -> float:
        return first / second if second else np.nan

    def link(self, layout: Predictor) -> Link:
        return POSITIVE if self.prediction.link(layout).lower == 0 else Link()

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        link = self.prediction.link(layout)
        with np.errstate(all="ignore"):
            first, second = (one.linear(layout, vectors) for one in self.pair)
            if link == SHARE:
                return special.log_expit(first) - special.log_expit(second)
            return first - second if link == POSITIVE else first / second


@dataclass(frozen=True, eq=False)
class Difference(Compared):
    kind = "difference"

    @property
    def label(self) -> str:
        return f"difference in the {self.common} {self._between('less')}"

    def of(self, first: float, second: float) -> float:
        return first - second

    def unit(self, layout: Predictor) -> str:
        return "points" if (unit := self.prediction.unit(layout)) == "share" else unit

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        with np.errstate(all="ignore"):
            first, second = (one.value(layout, vectors) for one in self.pair)
            return first - second
