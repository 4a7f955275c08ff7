"""The model's parameters as questions: by name, at covariates, and of its lots and parts."""

from dataclasses import dataclass

import numpy as np

from analytic.errors import require_choice
from analytic.links import SHARE, Link
from analytic.models.layout import Layout, Predictor
from analytic.models.lot_layout import LotLayout
from analytic.models.parameters import Quantity
from analytic.models.parts import share_of
from analytic.questions.base import Question
from analytic.types import Array, At


@dataclass(frozen=True, eq=False)
class Named(Question):
    """A parameter under any of its names."""

    parameter: str

    def _quantity(self, layout: Predictor) -> Quantity:
        require_choice("quantity", self.parameter, layout.quantities)
        return layout.quantities[self.parameter]

    @property
    def label(self) -> str:
        return self.parameter

    def link(self, layout: Predictor) -> Link:
        return self._quantity(layout).link

    def unit(self, layout: Predictor) -> str:
        return self._quantity(layout).kind

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        return self.link(layout).forward(self.value(layout, vectors))

    def value(self, layout: Predictor, vectors: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._quantity(layout).value(vectors)


@dataclass(frozen=True, eq=False)
class Varying(Question):
    """A parameter that follows a formula, at some covariates."""

    parameter: str
    at: At

    @property
    def label(self) -> str:
        return self.parameter

    def link(self, layout: Predictor) -> Link:
        assert isinstance(layout, Layout)
        return layout.by_name[self.parameter].parameter.link

    def unit(self, layout: Predictor) -> str:
        assert isinstance(layout, Layout)
        return layout.by_name[self.parameter].parameter.kind

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        assert isinstance(layout, Layout)
        _, columns, design = layout.by_name[self.parameter]
        assert design is not None
        return vectors[..., columns] @ design.design_row(self.at)


@dataclass(frozen=True, eq=False)
class PartShare(Question):
    """Of the units that have survived to an age: those of a population, or that a mode will end."""

    part: str
    at: At
    age: float | None = None

    @property
    def label(self) -> str:
        return f"share of {self.part}"

    def link(self, layout: Predictor) -> Link:
        return SHARE

    def unit(self, layout: Predictor) -> str:
        return "share"

    def cost(self, layout: Predictor) -> int:
        """A mode's share is an integral, and a population's as a rule a parameter."""
        return 0 if isinstance(layout, Layout) and "share" in layout.by_name else 8

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        return SHARE.forward(share_of(layout, vectors, self.part, self.at, self.age).clip(0, 1))


@dataclass(frozen=True, eq=False)
class LotEffect(Question):
    """A lot's shift in location from the typical lot."""

    lot: str

    @property
    def label(self) -> str:
        return f"effect of {self.lot}"

    def cost(self, layout: Predictor) -> int:
        return 1

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        assert isinstance(layout, LotLayout)
        return layout.effect(vectors, layout.lots.position(self.lot))


@dataclass(frozen=True, eq=False)
class ShareBetweenLots(Question):
    """Of all the scatter at some covariates."""

    at: At

    @property
    def label(self) -> str:
        return "share of the scatter that lies between lots"

    def unit(self, layout: Predictor) -> str:
        return "share"

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        assert isinstance(layout, LotLayout)
        return layout.model.share_between(layout.values_at(vectors, layout.lots.beside(self.at)))
