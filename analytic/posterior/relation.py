"""How far life may stray from the formula's, outside the stresses at which units have failed.

Log life is the formula's, and a function g of the formula's own log acceleration s. The slope of g
does a random walk, and gains a variance of roughness² for each unit of s. With several stresses s
has an axis for each, and g has that walk's generalised covariance, roughness²·|distance|³/12
(Matheron, 1973). The stresses that were tested tell the roughness.

For lives the relation may level off, but not turn back: a milder stress does not shorten life.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from analytic.data.observations import Observations
from analytic.fitting.fit import refit
from analytic.models.families import Family
from analytic.models.layout import Predictor
from analytic.models.parameters import Quantity
from analytic.posterior.base import Posterior
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.shifts import Shifts
from analytic.types import Array, At, Seed

# The mean of the roughness's exponential prior. At that roughness the slope, such as an activation
# energy, moves by half of itself while life grows tenfold, as it does between mechanisms.
USUAL_ROUGHNESS = 1 / 3
_ROUGHNESSES = np.geomspace(0.02, 12, 22)  # in units of that mean
_MOST_KNOTS, _FEWEST_DRAWS, _MOST_DRAWS = 24, 16_000, 32_000


def _covariance(first: Array, second: Array) -> Array:
    return np.linalg.norm(first[:, None] - second, axis=-1) ** 3 / 12


def _knots_among(places: Array) -> tuple[Array, Array]:
    """Each is the farthest from those before it. With them comes each row's nearest."""
    knots, nearest = [places[places.sum(axis=1).argmax()]], np.zeros(len(places), dtype=int)
    distances = np.linalg.norm(places - knots[0], axis=1)
    while len(knots) < _MOST_KNOTS and distances.max() > 1e-9:
        knots.append(places[distances.argmax()])
        to_it = np.linalg.norm(places - knots[-1], axis=1)
        nearest[to_it < distances] = len(knots) - 1
        distances = np.minimum(distances, to_it)
    return np.array(knots), nearest


@dataclass(frozen=True, eq=False)
class Relation:
    data: Observations
    to_place: Array  # the matrix from a row of the design to its place, in units of s
    unit: float  # of s, on the linear scale
    knots: Array
    shifts: Shifts  # at the knots: without any drift, and then for each of the `roughnesses`
    roughnesses: Array
    shares: Array  # of their posterior
    coef: Array  # the formula's slopes, where they drift
    sigma: float  # in which the priors of the shifts were stated

    @classmethod
    def of(cls, data: Observations, family: Family, drifts: Array) -> Self:
        """`drifts` has for each column of the design the share of the usual roughness, which is 0
        where its slope is known.
        """
        fit = refit(data.replace(grouping=None), replace(family, errors=family.errors.simplest))
        # A slope that may or may not be 0 is no promise that the stress does nothing further out.
        slopes, sigma = np.hypot(fit.coef, fit.se)[1:] * (drifts > 0), fit.sigma
        # Plain values have no natural step such as a factor of e. Half of their range stands in.
        unit = 1.0 if family.logarithmic else float(np.ptp(data.X, axis=0) @ slopes) / 2
        to_place = np.diag(slopes / unit * drifts ** (2 / 3))[:, drifts > 0]
        knots, nearest = _knots_among((data.X - data.X[0]) @ to_place)
        straight = np.c_[np.ones(len(knots)), knots]
        bent = np.eye(len(knots)) - straight @ np.linalg.pinv(straight)
        variances, ways = np.linalg.eigh(bent @ _covariance(knots, knots) @ bent)
        roughnesses = np.r_[0, USUAL_ROUGHNESS * _ROUGHNESSES]
        roots = roughnesses[:, None, None] * unit / sigma * ways * np.sqrt(variances.clip(0))
        shifts = Shifts.of(data, family, nearest, roots)
        shares = shifts.believed(np.r_[0, _ROUGHNESSES * np.exp(-_ROUGHNESSES)])
        coef = fit.coef[1:] * (drifts > 0)
        return cls(data, to_place, unit, knots, shifts, roughnesses, shares, coef, sigma)

    def errors_at(self, at: At) -> tuple[Array, Array]:
        """For each roughness: the mean of the location less the formula's, and the standard
        deviation that it has beyond the formula's own uncertainty.
        """
        row, shifts, knots = self.data.design_row(at), self.shifts, self.knots
        place = (row[None, 1:] - self.data.X[0]) @ self.to_place
        # Kriging: g there is a weighted sum of g at the knots, and an independent remainder.
        straight, size = np.c_[np.ones(len(knots)), knots], 1 + knots.shape[1]
        system = np.block(
            [[_covariance(knots, knots), straight], [straight.T, np.zeros((size, size))]]
        )
        wanted = np.r_[_covariance(knots, place)[:, 0], 1, place[0]]
        solved = np.linalg.lstsq(system, wanted)[0]
        remainder, weights = max(-solved @ wanted, 0.0), solved[: len(knots)]
        priors, step = np.arange(len(shifts.modes))[:, None], 1e-6
        near = shifts.modes[:, None] + step * np.eye(1 + shifts.modes.shape[1])[:, 1:]
        vectors, at_the_knots = shifts.split(near, priors)
        locations = vectors[..., :-1] @ row + at_the_knots @ weights
        slopes = (locations[:, 1:] - locations[:, :1]) / step
        variances = np.einsum("mi,mij,mj->m", slopes, shifts.covariances, slopes)
        roughnesses = self.roughnesses * self.unit * vectors[:, 0, -1] / self.sigma
        further = (variances - variances[0]).clip(0) + roughnesses**2 * remainder
        return locations[:, 0] - locations[0, 0], np.sqrt(further)

    def room_at(self, at: At) -> tuple[float, float]:
        """The least and the greatest error with which the relation has not turned back."""
        data = self.data
        if data.of_values or not self.shifts.likelihood.family.logarithmic:
            return -np.inf, np.inf
        gaps = (data.X[data.failed] - data.design_row(at)[1:]) @ self.coef
        return gaps.max() if gaps.max() < 0 else -np.inf, gaps.min() if gaps.min() > 0 else np.inf

    def added_to(
        self, posterior: Posterior, is_outside: Callable[[At], bool], seed: Seed
    ) -> Posterior:
        """That posterior, with this error in every prediction at a point that `is_outside`."""
        (vectors, weights, worth), rng = posterior.cloud, np.random.default_rng(seed)
        step = len(vectors) // _MOST_DRAWS // 2 * 2 + 1  # odd, for draws that mirror each other
        index = np.arange(0, len(vectors), step)
        index = np.tile(index, -(-_FEWEST_DRAWS // len(index)))
        even = (rng.permutation(len(index)) + 0.5) / len(index)
        luck = np.searchsorted(np.cumsum(self.shares)[:-1], even), rng.standard_normal(len(index))
        return SampledPosterior(
            Strayed(posterior.layout, self, is_outside),
            np.column_stack([vectors[index], *luck]),
            None if weights is None else weights[index] / weights[index].sum(),
            {"draws": len(index), "effective_size": min(worth / step, len(index))},
        )


@dataclass(frozen=True, eq=False)
class Strayed(Predictor):
    """Its vectors end with two more entries: which roughness holds, and a normal score."""

    base: Predictor
    relation: Relation
    is_outside: Callable[[At], bool]
    _errors: dict[str, tuple[Array, Array, tuple[float, float]] | None] = field(
        default_factory=dict
    )

    @property
    def data(self) -> Observations:  # type: ignore[override]
        return self.base.data

    @property
    def family(self) -> Family:
        return self.base.family

    @property
    def cost(self) -> int:  # type: ignore[override]
        return self.base.cost

    @property
    def quantities(self) -> Mapping[str, Quantity]:  # type: ignore[override]
        return self.base.quantities

    def _shift(self, vectors: Array, at: At) -> Array | float:
        if (key := repr(at)) not in self._errors:
            found = self.is_outside(at) and (
                *self.relation.errors_at(at),
                self.relation.room_at(at),
            )
            self._errors[key] = found or None
        if (errors := self._errors[key]) is None:
            return 0.0
        (means, deviations, room), which = errors, vectors[..., -2].astype(int)
        return np.clip(means[which] + deviations[which] * vectors[..., -1], *room)

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        return self.base.quantile(vectors[..., :-2], prob, at) + self._shift(vectors, at)

    def landmarks(self, vectors: Array, probs: Array, at: At) -> list[Array]:
        each = self.base.landmarks(vectors[..., :-2], probs, at)
        return [one + self._shift(vectors, at) for one in each]

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        return self.base.log_survival(vectors[..., :-2], y - self._shift(vectors, at), at)

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        return self.base.log_odds(vectors[..., :-2], y - self._shift(vectors, at), at)
