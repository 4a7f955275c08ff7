"""What follows from any distribution of life: the mean, the hazard, and life after an age."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from analytic.data.observations import Observations
from analytic.errors import DataError
from analytic.models.description import log_hazard_ratio
from analytic.models.families import Family
from analytic.models.layout import Predictor
from analytic.roots import root
from analytic.types import Array, At

# The survival function is integrated between these quantiles, and then out to where floats end.
_BREAKS = np.array([1e-8, 1e-3, 0.05, 0.25, 0.5, 0.75, 0.95, 1 - 1e-3, 1 - 1e-8])
_TAIL_PIECES, _FAR_IN_LOGS, _FAR_IN_RANGES = 6, 600.0, 1e6
_NODES, _WEIGHTS = leggauss(8)
_POINTS = np.r_[-1, _NODES, 1]
# At each end of a piece: the height, less that of the polynomial through the nodes.
_MISSES = np.insert(
    -legvander([-1, 1], 7) @ np.linalg.inv(legvander(_NODES, 7)), [0, 8], np.eye(2), 1
)
_STEP, _MOST_HALVINGS = 1e-3, 30  # of the whole: a miss that shows a step between two nodes
_DIVERGES = 1e-3  # of the whole, in the last piece
_BATCH = 500
_FEW_REACH = np.log(1e-4)
_INSTANT, _LONGEST = 1e-8, 200.0  # of an age; and the log of the longest life, in instants


@dataclass(frozen=True, eq=False)
class Aged(Predictor):
    """Another model's units that have survived to an age, with time counted from then."""

    base: Predictor
    age: float

    @property
    def data(self) -> Observations:  # type: ignore[override]
        return self.base.data

    @property
    def family(self) -> Family:
        return self.base.family

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        return self._log_sf(vectors, self.family.backward(y), at, self._so_far(vectors, at))

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        so_far = self._so_far(vectors, at)
        with np.errstate(all="ignore"):
            whole = self.base.quantile(vectors, -np.expm1(so_far + np.log1p(-prob)), at)
            found = np.array(self.family.forward((self.family.backward(whole) - self.age).clip(0)))
        # Where few reach the age, the share that has failed in all would be lost in rounding.
        if (rare := np.broadcast_to(~(so_far > _FEW_REACH), found.shape)).any():
            each = np.broadcast_to(vectors, (*found.shape, vectors.shape[-1]))[rare]
            found[rare] = self._searched(each, np.broadcast_to(prob, found.shape)[rare], at)
        return found

    def landmarks(self, vectors: Array, probs: Array, at: At) -> list[Array]:
        if not (from_new := self.base.landmarks(vectors, probs, at)):
            return []
        own, family = self.quantile(vectors, probs, at), self.family
        later = (family.forward(family.backward(one) - self.age) for one in from_new)
        return [own, *(np.maximum(one, own[..., :1]) for one in later)]

    def _searched(self, vectors: Array, prob: Array, at: At) -> Array:
        so_far = self._so_far(vectors, at)

        def excess(log_time: Array) -> Array:
            return log_hazard_ratio(self._log_sf(vectors, np.exp(log_time), at, so_far), prob)

        with np.errstate(all="ignore"):
            first, last = np.log(self._instant), np.log(self._instant) + _LONGEST
            found = root(excess, first, last)
            # Within the first instant the hazard is constant.
            found = np.where(excess(first) > 0, first - excess(first), found)
            found = np.where(excess(last) < 0, np.inf, found)
            return self.family.forward(np.exp(found)) + 0 * so_far  # which may be NaN

    @property
    def _instant(self) -> float:
        """A shorter time would be lost in rounding when it is added to the age."""
        return _INSTANT * (abs(self.age) or _range(self.data))

    def _so_far(self, vectors: Array, at: At) -> Array:
        spared = self.base.log_survival(vectors, self.family.forward(self.age), at)
        return np.where(np.isfinite(spared), spared, np.nan)

    def _log_sf(self, vectors: Array, time: Array, at: At, so_far: Array) -> Array:
        step = np.maximum(time, self._instant)
        later = self.base.log_survival(vectors, self.family.forward(self.age + step), at)
        with np.errstate(all="ignore"):
            return np.minimum(later - so_far, 0.0) * np.clip(time / self._instant, 0.0, 1.0)


def after(layout: Predictor, age: float | None) -> Predictor:
    if age is None or (age == 0 and layout.family.logarithmic):
        return layout
    if np.ndim(age) or not np.isfinite(layout.family.forward(age)):
        raise DataError(f"The age must be one finite number, and not negative for lives: {age}.")
    return Aged(layout, float(age))


def log_hazard(layout: Predictor, vectors: Array, y: Any, at: At) -> Array:
    """Per unit of time, at `y` on the linear scale."""
    logarithmic = layout.family.logarithmic
    step = 1e-5 * (1.0 if logarithmic else _range(layout.data))
    before, later = (layout.log_survival(vectors, y + move, at) for move in (-step, step))
    with np.errstate(invalid="ignore"):
        rise = np.maximum(before - later, 1e-300)
    return np.log(rise / (2 * step)) - (y if logarithmic else 0.0)


def mean_of(layout: Predictor, vectors: Array, at: At, to: float | None = None) -> Array:
    """The mean, or that of the lesser of a life and `to`, on the linear scale. It may be ∞."""
    if to is not None and (np.ndim(to) or not np.isfinite(layout.family.forward(to))):
        raise DataError(f"A restricted mean needs one finite limit, above 0 for lives: {to}.")
    return layout.family.forward(_moments(layout, vectors, at, to)[0])


def sd_of(layout: Predictor, vectors: Array, at: At) -> Array:
    """The standard deviation of the values themselves. It may be ∞."""
    return np.sqrt(_moments(layout, vectors, at, None)[1])


def _moments(layout: Predictor, vectors: Array, at: At, to: float | None) -> Array:
    flat = vectors.reshape(-1, 1, vectors.shape[-1])
    with np.errstate(all="ignore"):
        each = [_areas(layout, flat[i : i + _BATCH], at, to) for i in range(0, len(flat), _BATCH)]
    return np.hstack(each).reshape(2, *vectors.shape[:-1])


def _areas(layout: Predictor, vectors: Array, at: At, to: float | None) -> Array:
    """The mean and the variance, from integrals of the survival function above a low quantile.

    The quantiles of a whole may leap across the gap between its parts, so theirs are taken.
    """
    family = layout.family
    each = layout.landmarks(vectors, _BREAKS, at) or [layout.quantile(vectors, _BREAKS, at)]
    each = [np.broadcast_to(one, (len(vectors), len(_BREAKS))) for one in each]
    edges, median = np.sort(np.hstack(each)), each[0][:, 4:5]
    far = _FAR_IN_LOGS if family.logarithmic else _FAR_IN_RANGES * _range(layout.data) + median
    # Where a share is never reached, the last quantile that is reached starts the tail.
    edges = np.maximum.accumulate(np.where(edges < far, edges, -np.inf).clip(-1e300), axis=1)
    last = edges[:, -1:]
    width = np.maximum(last - np.where(edges < last, edges, -np.inf).max(axis=1, keepdims=True), 0)
    width = np.where(np.isfinite(width), width, 1.0) / 2
    growth = (1 + (far - last) / width) ** (np.arange(1, _TAIL_PIECES + 1) / _TAIL_PIECES)
    edges = np.hstack([edges, last + width * (growth - 1)])
    edges = np.minimum(edges, np.inf if to is None else family.forward(to))
    if family.logarithmic:
        edges = edges.clip(-_FAR_IN_LOGS)
    # Empty pieces go, but for the last, which tells whether the integral ends.
    edges = edges[:, np.r_[True, np.diff(edges[:, :-1]).any(axis=0), True]]
    start = family.backward(edges[:, :1])
    pieces = _pieces(layout, vectors, at, start, edges[:, :-1], edges[:, 1:])
    sums = pieces[:2].sum(axis=-1)
    diverges = (to is None) & ~(pieces[:2, :, -1] < _DIVERGES * sums)
    rough = np.flatnonzero((pieces[2].max(axis=1) > _STEP * sums[0]) & ~diverges[0])
    sums[:, rough] = _refined(layout, vectors[rough], at, start[rough], pieces[:, rough])
    area, square = np.where(diverges, np.inf, sums)
    variance = np.where(np.isinf(square), np.inf, (square - area**2).clip(0))
    return np.where(np.isnan(median[:, 0]), np.nan, [start[:, 0] + area, variance])


def _pieces(
    layout: Predictor, vectors: Array, at: At, start: Array, low: Array, high: Array
) -> Array:
    """By vector and piece: the two integrals, how far the nodes miss its ends, and those ends."""
    family, halves = layout.family, (high - low)[..., None] / 2
    y = low[..., None] + halves * (1 + _POINTS)
    odds = layout.log_odds(vectors, y.reshape(len(y), -1), at).reshape(y.shape)
    heights = np.exp(y if family.logarithmic else 0.0) / (1 + np.exp(odds))
    masses = halves * np.where(odds < 699, heights, 0.0)
    integrals = (
        np.where(masses > 0, masses * factor, 0.0)[..., 1:-1] @ _WEIGHTS
        for factor in (1.0, 2 * (family.backward(y) - start[..., None]))
    )
    return np.array([*integrals, np.abs(masses @ _MISSES.T).sum(axis=-1), low, high])


def _refined(layout: Predictor, vectors: Array, at: At, start: Array, pieces: Array) -> Array:
    """The two integrals, after the pieces that hide a step have been halved in turn."""
    used, pieces = pieces.shape[-1], np.pad(pieces, [(0, 0), (0, 0), (0, _MOST_HALVINGS)])
    areas, _, misses, low, high = pieces
    for spare in range(used, used + _MOST_HALVINGS):
        if not len(rough := np.flatnonzero(misses.max(axis=1) > _STEP * areas.sum(axis=1))):
            break
        worst = misses[rough].argmax(axis=1)
        ends = np.linspace(low[rough, worst], high[rough, worst], 3, axis=1)
        both = _pieces(layout, vectors[rough], at, start[rough], ends[:, :2], ends[:, 1:])
        pieces[:, rough, worst], pieces[:, rough, spare] = np.moveaxis(both, -1, 0)
    return pieces[:2].sum(axis=-1)


def _range(data: Observations) -> float:
    return float(np.ptp(data.y)) or 1.0
