"""What a covariate does: a comparison of predictions, and what can be seen of it from a few."""

from dataclasses import dataclass, field

import numpy as np

from analytic.links import POSITIVE, Link
from analytic.models.drifting import DriftLayout
from analytic.models.layout import Layout, Predictor
from analytic.models.lot_layout import LotLayout
from analytic.questions.base import AtOneVector, Question
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.types import Array, At

_PROBS = np.array([1e-6, 1e-4, 0.01, 0.1, 0.5, 0.9])
_SAME = 1e-3  # relative; well above the error of a quantile that takes an integral


@dataclass(frozen=True, eq=False)
class Contrast(Question):
    """A weighted sum of like predictions on their link's scale. Of lives, it is a ratio."""

    terms: tuple[tuple[float, Prediction], ...]
    title: str = field(default="effect", repr=False)

    @classmethod
    def of(cls, prediction: Prediction, against: Prediction) -> "Contrast":
        return cls(((1.0, prediction), (-1.0, against)))

    @property
    def label(self) -> str:
        return self.title

    def link(self, layout: Predictor) -> Link:
        return self.terms[0][1].link(layout)

    def cost(self, layout: Predictor) -> int:
        return self.terms[0][1].cost(layout)

    def predictions(self, layout: Predictor, vector: Array) -> tuple[Prediction, ...]:
        return tuple(one for _, one in self.terms)

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.sum([weight * one.linear(layout, vectors) for weight, one in self.terms], 0)

    def under(self, other: AtOneVector, layout: Predictor) -> float:
        """By another model's predictions, on the scale that it has under `layout`."""
        return sum(w * one.forward(layout, one.estimate(other)) for w, one in self.terms)

    def is_the_same_at_every_quantile(self, layout: Predictor, vector: Array) -> bool:
        terms = ((w, Quantile(_PROBS, at=one.at, parts=one.parts)) for w, one in self.terms)
        return _is_constant(Contrast(tuple(terms)).linear(layout, vector))


@dataclass(frozen=True, eq=False)
class Coefficients(Question):
    """A weighted sum of the entries from `start`: the shortcut to a `Contrast`, where one holds."""

    start: int
    weights: tuple[float, ...]

    @property
    def label(self) -> str:
        return "effect"

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        return vectors[..., self.start : self.start + len(self.weights)] @ np.array(self.weights)


@dataclass(frozen=True, eq=False)
class Stepped(Question):
    """What a `step` in a column does to life, from its `coefficient`."""

    coefficient: Question
    step: float
    title: str = field(default="effect", repr=False)

    @property
    def label(self) -> str:
        return self.title

    def link(self, layout: Predictor) -> Link:
        return POSITIVE if layout.family.logarithmic else Link()

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        return self.step * self.coefficient.linear(layout, vectors)


@dataclass(frozen=True, eq=False)
class HazardRatio(Question):
    """Of the cumulative hazards, with and without a `change` in the location; within a lot."""

    change: Coefficients
    at: At

    @property
    def label(self) -> str:
        return "hazard ratio"

    def link(self, layout: Predictor) -> Link:
        return POSITIVE

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        assert isinstance(layout, Layout)
        data, change = layout.data, self.change.linear(layout, vectors)
        return _log_hazard_ratio(layout, vectors, change, data.y[data.failed].max(), self.at)


def moves_every_quantile(
    layout: Layout, vector: Array, intercept: int, at: At, parts: tuple[str, ...] | None = None
) -> bool:
    """Whether a change in that entry moves all the quantiles by just as much, on the linear scale.

    Its coefficients are then ratios of lives, or differences of values.
    """
    if isinstance(layout, DriftLayout):  # a covariate acts there as it does on the family
        layout = Layout(layout.model.steady, layout.data)
    step = 0.1 if layout.family.logarithmic else 0.1 * (np.ptp(layout.data.y) or 1.0)
    question = Quantile(_PROBS, at=at, parts=parts)
    with np.errstate(invalid="ignore"):
        gaps = question.linear(layout, _moved(vector, intercept, step))
        gaps = gaps - question.linear(layout, vector)
    return _is_constant(gaps) and _is_constant(np.r_[gaps, step])


def has_proportional_hazards(layout: Layout, vector: Array, at: At) -> bool:
    """Whether a change in the location multiplies the hazard alike at all the ages seen."""
    data = layout.data
    followers = [block for block in layout.blocks if block.design is not None]
    if len(followers) != 1 or not layout.family.logarithmic or not data.failed.any():
        return False
    if isinstance(layout, DriftLayout):  # there the intercept does not act as a covariate does
        return False
    times = data.y[data.failed].max() * np.array([0.25, 0.5, 1.0, 2.0, 8.0])
    return _is_constant(_log_hazard_ratio(layout, vector, 0.5, times, at), 1e-6)


def _log_hazard_ratio(
    layout: Layout, vectors: Array, change: Array | float, time: Array | float, at: At
) -> Array:
    model = layout.model
    if isinstance(layout, LotLayout):
        model, at = layout.model.within, layout.lots.beside(at)
    with np.errstate(all="ignore"):
        after, before = (
            np.log(-model.log_sf(np.asarray(time), **layout.values_at(one, at)))
            for one in (_moved(vectors, layout.location.columns.start, change), vectors)
        )
        return after - before


def _moved(vectors: Array, entry: int, change: Array | float) -> Array:
    moved = np.array(vectors)
    moved[..., entry] += change
    return moved


def _is_constant(values: Array, tolerance: float = _SAME) -> bool:
    """Among those that are defined, of which it takes two to tell."""
    values = values[~np.isnan(values)]
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    return bool(np.ptp(values) <= tolerance * np.abs(values).max())
