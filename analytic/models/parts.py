"""What can be said of the separate modes or populations of a fitted model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.data.scheme import log_observed
from analytic.errors import DataError
from analytic.models.components import ended_by, life_under, mixed, quantiles_of_each, spared
from analytic.models.description import Component
from analytic.models.families import Family
from analytic.models.layout import Layout, Predictor
from analytic.models.summaries import after
from analytic.types import Array, At

_SCORES = np.linspace(-6, 6, 241)


@dataclass(frozen=True)
class Part:
    """One failure mode, or one population of a mixture.

    Attributes
    ----------
    share : float
        Of the units, in the end: those that fail by this mode, or belong to this population.
    life_without : float
        The life quantile if it were designed out, or screened out.

    Examples
    --------
    >>> import analytic as an
    >>> data = an.Observations([1, 2, 3, 4], mode=["seal", "shaft", "shaft", "shaft"])
    >>> round(an.fit(data, "exponential", model="competing").parts()["seal"].share, 4)
    0.25
    """

    share: float
    life_without: float


def has_parts(layout: Layout, vector: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(layout.model.components(**layout.values_by_row(vector, slice(1))))


def is_told_by_parts(layout: Layout, vector: Array) -> bool:
    """Whether it has parts, and words for them."""
    return layout.model.vocabulary.part is not None and has_parts(layout, vector)


def _components(layout: Layout, values: dict[str, Array]) -> dict[str, Component]:
    if not (found := dict(layout.model.components(**values))):
        raise DataError(f"The {layout.title} model has no modes or populations.")
    return found


def part_names(layout: Layout, vector: Array) -> tuple[str, ...]:
    with np.errstate(all="ignore"):
        return tuple(_components(layout, layout.values_by_row(vector, slice(1))))


@dataclass(frozen=True, eq=False)
class OfParts(Predictor):
    """Another model with only some of its failure modes, or of its populations."""

    base: Layout
    kept: tuple[str, ...]

    @classmethod
    def of(cls, layout: Predictor, kept: tuple[str, ...]) -> "OfParts":
        if not isinstance(layout, Layout):
            raise DataError(f"The {layout.title} model has no modes or populations.")
        return cls(layout, kept)

    @property
    def data(self) -> Observations:  # type: ignore[override]
        return self.base.data

    @property
    def family(self) -> Family:
        return self.base.family

    def components(self, vectors: Array, at: At) -> list[Component]:
        every = _components(self.base, self.base.values_at(vectors, at))
        return [every[name] for name in self.kept]

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        with np.errstate(all="ignore"):
            life = self.family.forward(life_under(self.components(vectors, at), prob))
        return life + np.zeros(vectors.shape[:-1])

    def landmarks(self, vectors: Array, probs: Array, at: At) -> list[Array]:
        return quantiles_of_each(self.components(vectors, at), self.family, probs)

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        with np.errstate(all="ignore"):
            parts, time = self.components(vectors, at), self.family.backward(y)
            found = spared(parts, time) if parts[0].share is None else mixed(parts, "log_sf", time)
        return found + np.zeros(vectors.shape[:-1])


def share_of(layout: Predictor, vectors: Array, name: str, at: At, age: float | None) -> Array:
    """Of the units that have survived to an age: a population's, or those that a mode will end."""
    alone = OfParts.of(layout, (name,))
    with np.errstate(all="ignore"):
        if (share := alone.components(vectors, at)[0].share) is not None:
            if after(layout, age) is not layout:
                y = layout.family.forward(age)
                share = share * np.exp(
                    alone.log_survival(vectors, y, at) - layout.log_survival(vectors, y, at)
                )
            return np.broadcast_to(share, vectors.shape[:-1])
        # The chance that the others have not struck when this one does.
        names = part_names(alone.base, vectors.reshape(-1, vectors.shape[-1])[0])
        others = OfParts(alone.base, tuple(other for other in names if other != name))
        probs = special.ndtr(_SCORES).reshape(-1, *[1] * (vectors.ndim - 1))
        times = after(alone, age).quantile(vectors, probs, at)
        chances = np.exp(after(others, age).log_survival(vectors, times, at))
    return np.tensordot(special.softmax(-0.5 * _SCORES**2), chances, 1)


def membership_of(layout: Layout, vectors: Array) -> dict[str, Array]:
    """Each row's probability of belonging to each population, or of having failed by each mode."""
    rows, logs = layout.rows, []
    with np.errstate(all="ignore"):
        components = _components(layout, layout.values_by_row(vectors))
        parts = list(components.values())
        for j, part in enumerate(parts):
            if part.share is None:
                possible = (rows.mode < 0) | (rows.mode == j) | (not layout.model._reads_modes)
                logs.append(np.where(possible, ended_by(parts, j, rows), -np.inf))
            else:
                logs.append(np.log(part.share) + log_observed(part.model, part.values, rows))
        chances = special.softmax(np.nan_to_num(np.broadcast_arrays(*logs), nan=-np.inf), axis=0)
    counted = layout.data.failed if parts[0].share is None else 1
    return dict(zip(components, chances * counted, strict=True))
