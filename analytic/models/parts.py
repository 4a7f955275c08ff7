"""What can be said of the separate modes or populations of a fitted model."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.data.scheme import log_observed
from analytic.errors import DataError
from analytic.models.components import ended_by, life_under, spared
from analytic.models.description import Component
from analytic.models.layout import Layout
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


def parts_of(layout: Layout, vectors: Array, prob: float, at: At) -> dict[str, tuple[Array, Array]]:
    """Each part's share, and the life quantile without it, for each vector."""
    probs, found = special.ndtr(_SCORES).reshape(-1, *[1] * (vectors.ndim - 1)), {}
    with np.errstate(all="ignore"):
        components = _components(layout, layout.values_at(vectors, at))
        for name, part in components.items():
            others, share = [one for one in components.values() if one is not part], part.share
            if share is None:  # the chance that the others have not struck when this one does
                times = part.model.quantile(probs, **part.values)
                share = special.softmax(-0.5 * _SCORES**2) @ np.exp(spared(others, times))
            life = life_under(others, prob)
            found[name] = tuple(np.broadcast_to(v, vectors.shape[:-1]) for v in (share, life))
    return found  # type: ignore[return-value]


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
