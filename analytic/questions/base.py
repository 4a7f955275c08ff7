"""The one value type for any number that is asked of a model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import numpy as np

from analytic.links import Link
from analytic.models.layout import Predictor
from analytic.types import Array

LOWER, UPPER = -1, 1  # the sides of an interval


class AtOneVector(Protocol):
    """A fit, or the centre of a posterior."""

    @property
    def layout(self) -> Predictor: ...

    @property
    def parameters(self) -> Array: ...


@dataclass(frozen=True, eq=False)
class Question:
    """A subclass gives its `label` and `linear`, and overrides what else it knows better.

    It holds no model, so the same question can be asked of any: `Fit.ask` and `Posterior.ask` are
    the two evaluators. Its label follows from its fields, and so cannot part from its number.
    """

    @property
    def label(self) -> str:
        """Its name in a sentence: 'median life at 130 °C'."""
        raise NotImplementedError

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        """Its value under each parameter vector, on the scale of its `link`."""
        raise NotImplementedError

    def link(self, layout: Predictor) -> Link:
        """The scale on which it is nearest to normal."""
        return Link()

    def name(self, layout: Predictor) -> str:
        """That of its `Marginal`."""
        return self.label

    def unit(self, layout: Predictor) -> str:
        """How it is printed: as a "time", a "share", a difference of shares in "points", or as a
        plain "number".
        """
        return "number"

    def cost(self, layout: Predictor) -> int:
        """0 for a formula; otherwise about how many searches or integrals each vector takes."""
        return 0

    def predictions(self, layout: Predictor, vector: Array) -> tuple[Any, ...]:
        """Those that it is made of, which say how far it lies from the data."""
        return ()

    @property
    def sides(self) -> tuple[int, ...]:
        """On which a reader wants its one-sided bound."""
        return ()

    def for_lot(self, layout: Predictor, lot: str | None) -> Self:
        """The same question for a lot, for a "new" one, or with None for all of them."""
        return self

    def record(self) -> dict[str, Any]:
        """What was asked, for the JSON."""
        return {}

    @property
    def key(self) -> str:
        """Equal for the same question, however it is worded."""
        return repr(self)

    def forward(self, layout: Predictor, value: float) -> float:
        link = self.link(layout)
        return float(link.forward(np.clip(value, link.lower, link.upper)))

    def backward(self, layout: Predictor, linear: Array | float) -> Array:
        return self.link(layout).backward(linear)

    def value(self, layout: Predictor, vectors: Array) -> Array:
        """On its own scale."""
        with np.errstate(all="ignore"):
            return self.backward(layout, self.linear(layout, vectors))

    def estimate(self, fit: AtOneVector) -> float:
        return float(self.value(fit.layout, fit.parameters))


@dataclass(frozen=True, eq=False)
class Function(Question):
    """Any function of the parameter vectors."""

    title: str
    function: Callable[[Array], Array] = field(repr=False)

    @property
    def label(self) -> str:
        return self.title

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        return self.function(vectors)
