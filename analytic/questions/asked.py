"""A user's own function of the model's predictions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from analytic.errors import DataError, require_choice
from analytic.models.layout import Layout, Predictor
from analytic.questions.base import Question
from analytic.questions.hazard import Hazard
from analytic.questions.mean import Mean
from analytic.questions.parameters import Named
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.types import Array, At


@dataclass(frozen=True, eq=False)
class Predictions:
    """What a user's function receives. Each answer is an array, with a value for each vector.

    A time or a probability is one number, or such an array: the result of another prediction.
    """

    layout: Predictor
    vectors: Array
    point: Mapping[str, Any] | None = None  # what `at` leaves out
    age: float | None = None  # unless one is given
    made: list[Prediction] = field(default_factory=list)

    def life_quantile(self, prob: Any = 0.5, at: At = None, *, age: float | None = None) -> Array:
        return self._predict(Quantile(self._each(prob), at=at, age=age))

    def reliability(self, time: Any, at: At = None, *, age: float | None = None) -> Array:
        return self._predict(Reliability(self._each(time), at=at, age=age))

    def mean(self, at: At = None, *, to: float | None = None, age: float | None = None) -> Array:
        return self._predict(Mean(to, at=at, age=age))

    def hazard(self, time: Any, at: At = None) -> Array:
        return self._predict(Hazard(self._each(time), at=at))

    def __getitem__(self, name: str) -> Array:
        layout = self.layout
        entries = layout.names if isinstance(layout, Layout) else ()  # with those that are known
        if name in entries:
            return self.vectors[..., entries.index(name)]
        require_choice("parameter", name, [*entries, *layout.quantities])
        return Named(name).value(layout, self.vectors)

    def _each(self, value: Any) -> Any:
        if np.ndim(value) and (isinstance(value, list) or value.shape != self.vectors.shape[:-1]):
            raise DataError("Within ask, give one time or probability at a time, and not a list.")
        return value

    def _predict(self, prediction: Prediction) -> Array:
        if self.point and (prediction.at is None or isinstance(prediction.at, Mapping)):
            prediction = replace(prediction, at={**self.point, **(prediction.at or {})})
        if prediction.age is None:
            prediction = replace(prediction, age=self.age)
        self.made.append(prediction)
        return prediction.value(self.layout, self.vectors)


@dataclass(frozen=True, eq=False)
class Asked(Question):
    title: str
    function: Callable[[Any], Any] = field(repr=False)
    point: Mapping[str, Any] | None = None
    age: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise DataError(
                "ask takes a function of the model, such as lambda model: model.reliability(500)."
            )

    @property
    def label(self) -> str:
        return self.title

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        # It gets a row of two or more vectors, so that a function that returns one number shows.
        flat = vectors.reshape(-1, vectors.shape[-1])
        model = Predictions(layout, np.vstack([flat, flat[:1]]), self.point, self.age)
        with np.errstate(all="ignore"):
            values = self.function(model)
        if np.shape(values) != (len(flat) + 1,):
            raise DataError(
                f"The function for {self.title!r} must return one number for each draw, as the "
                "model's own predictions do. To average or to take the least of several, give "
                "NumPy axis=0."
            )
        return np.asarray(values, dtype=float)[:-1].reshape(vectors.shape[:-1])

    def predictions(self, layout: Predictor, vector: Array) -> tuple[Prediction, ...]:
        model = Predictions(layout, vector, self.point, self.age)
        with np.errstate(all="ignore"):
            self.function(model)
        return tuple(model.made)

    def cost(self, layout: Predictor) -> int:
        return 1

    def for_lot(self, layout: Predictor, lot: str | None) -> Self:
        return replace(self, point=Mean(at=self.point).for_lot(layout, lot).at)  # type: ignore[arg-type]


def as_question(quantity: Any, at: At = None) -> Question:
    """From a parameter's name, a life quantile's share failed, or a user's function."""
    if isinstance(quantity, Question):
        return quantity
    if isinstance(quantity, str):
        return Named(quantity)
    if not callable(quantity):
        return Quantile(quantity, at=at)
    name = getattr(quantity, "__name__", "")
    return Asked(name if name.isidentifier() else "answer", quantity, at)  # type: ignore[arg-type]


def as_asked(function: Any) -> Question:
    """For `ask`, to which a name or a number would be a mistake."""
    if callable(function) or isinstance(function, Question):
        return as_question(function)
    return Asked("", function)
