"""Each lot's likelihood, with its effect integrated out by an adaptive trapezoid rule.

Gauss–Hermite nodes suit an integrand that is nearly normal. That of a lot without failures is a
normal cut off by a cliff, which even spacing follows as well. Arrays run along the rows or the
lots, then the parameter vectors, then the nodes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from analytic.data.observations import INTERCEPT
from analytic.data.scheme import Rows, Values
from analytic.models.description import Model
from analytic.models.error_terms import ExtremeValue, Normal
from analytic.types import Array

_ROWS = 2000  # in a sheet, so that its work stays in the processor's cache
_CELLS = 5000  # rows times vectors at a time
_FEWEST, _ZOOMING, _MOST = 13, 33, 1025  # nodes
_MOST_PASSES = 14
_GAUSS, _NARROW = 5, 0.25  # nodes, which do for an effect that is known to this share of σ
_NOTHING = -1e300
_FARTHEST = 500.0  # an error beyond which a sum of exponentials would overflow, or be lost


class Accuracy(NamedTuple):
    """How far the log integrand falls within the nodes, and its largest second difference."""

    depth: float
    bend: float


# The errors in a lot's log-likelihood are about 1e-10 and 1e-5. Derivatives need the first.
FINE, ROUGH = Accuracy(23.0, 0.7), Accuracy(11.0, 1.6)


class Grid(NamedTuple):
    z: Array  # the effect, in standard deviations between lots
    heights: Array  # the log of the likelihood times exp(−z²/2)

    @property
    def loglik(self) -> Array:
        top = self.heights.max(axis=-1)
        total = np.exp(self.heights - top[..., None]).sum(axis=-1)
        found = top + np.log(total * (self.z[..., 1] - self.z[..., 0]) / np.sqrt(2 * np.pi))
        return np.where(top > _NOTHING, found, -np.inf)

    @property
    def weights(self) -> Array:
        """Each node's probability, given the lot's rows."""
        return special.softmax(self.heights, axis=-1)

    @property
    def mean(self) -> Array:
        return (self.weights * self.z).sum(axis=-1)

    def rule(self, ratio: Array) -> tuple[Array, Array]:
        """Nodes and weights for a mean over the effect. `ratio` is sd over σ.

        Where every effect is known to a small part of σ, Gauss's rule for these very weights needs
        only a few nodes. It comes from their orthogonal polynomials (Golub and Welsch, 1969).
        """
        weights, mean = self.weights, self.mean[..., None]
        spread = np.sqrt((weights * (self.z - mean) ** 2).sum(axis=-1, keepdims=True))
        if not ((spread > 0) & (np.abs(ratio) * spread < _NARROW)).all():
            return self.z, weights
        x, jacobi = (self.z - mean) / spread, np.zeros((*self.z.shape[:-1], _GAUSS + 1, _GAUSS + 1))
        before, now = 0 * x, 1 + 0 * x
        for k in range(_GAUSS):
            jacobi[..., k, k] = (weights * x * now**2).sum(axis=-1)
            after = (x - jacobi[..., k, k, None]) * now - jacobi[..., k, k - 1, None] * before
            jacobi[..., k + 1, k] = np.sqrt((weights * after**2).sum(axis=-1))
            before, now = now, after / jacobi[..., k + 1, k, None].clip(1e-100)
        nodes, vectors = np.linalg.eigh(jacobi[..., :-1, :-1])
        return mean + spread * nodes, vectors[..., 0, :] ** 2

    def quantile(self, score: Array) -> Array:
        """At the probability Φ(score), with the heights joined by straight lines."""
        heights = (self.heights - self.heights.max(axis=-1, keepdims=True)).clip(-60)
        rise = np.diff(heights)
        mass = np.exp(heights[..., :-1]) * special.exprel(rise)
        ends = np.cumsum(mass, axis=-1)
        wanted = (special.ndtr(score) * ends[..., -1])[..., None]
        cell = (ends[..., :-1] < wanted).sum(axis=-1, keepdims=True)
        start, end, mass, rise = (
            np.take_along_axis(np.broadcast_to(one, (*cell.shape[:-1], one.shape[-1])), cell, -1)
            for one in (self.z, ends, mass, np.where(rise == 0, 1e-12, rise))
        )
        share = (1 - (end - wanted) / mass).clip(0, 1 - 1e-15)
        within = np.log1p(share * np.expm1(rise)) / rise
        return (start + within * (self.z[..., 1:2] - self.z[..., :1]))[..., 0]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of some whole lots: the exact values, then the survivors, then all the others."""

    law: Model  # of a unit, given its lot's effect
    index: Array  # the rows' positions in the data
    rows: Rows
    ends: tuple[int, int]  # of the first two kinds
    lots: Array  # their positions among the labels
    place: Array  # each row's position in `lots`

    @classmethod
    def of(cls, law: Model, rows: Rows, codes: Array, index: Array) -> Self:
        some = rows.take(index)
        plain = np.isinf(some.entry) & np.isinf(some.limit) & np.isfinite(some.lower)
        kinds = np.select(
            [plain & (some.lower == some.upper), plain & np.isinf(some.upper)], [0, 1], 2
        )
        index = index[np.argsort(kinds, kind="stable")]
        ends = int((kinds == 0).sum()), int((kinds < 2).sum())
        return cls(
            law, index, rows.take(index), ends, *np.unique(codes[index], return_inverse=True)
        )

    def batches(self, vectors: int) -> Iterator[slice]:
        size = max(_CELLS // len(self.index), 1)
        return (slice(start, start + size) for start in range(0, vectors, size))

    def unit_logliks(self, values: Values, effects: Array) -> Array:
        """`values` have these rows, or one value for all, along their last axis."""
        turned = {name: np.atleast_2d(one).T[..., None] for name, one in values.items()}
        turned[INTERCEPT] = turned[INTERCEPT] + effects[self.place]
        found, (exact, running) = np.empty(turned[INTERCEPT].shape), self.ends

        def at(part: slice) -> dict[str, Array]:
            return {name: one if len(one) == 1 else one[part] for name, one in turned.items()}

        for part, law in (
            (slice(exact), self.law.log_pdf),
            (slice(exact, running), self.law.log_sf),
        ):
            if len(times := self.rows.lower[part]):
                found[part] = law(times[:, None, None], **at(part))
        if running < len(found):
            part = slice(running, None)
            rest = {name: one.T for name, one in at(part).items()}
            found[part] = self.law._unit_logliks(rest, self.rows.take(part)).T
        return found

    def _standardised(self, values: Values) -> tuple[Array, Array]:
        """Each row's error before its lot's effect, and σ, as (row, vector)."""
        mu, sigma = (np.atleast_2d(values[name]).T for name in (INTERCEPT, "sigma"))
        return (self.law._family.forward(self.rows.lower)[:, None] - mu) / sigma, sigma

    @property
    def is_plain(self) -> bool:
        """Whether all its rows are exact or running, under errors that have no parameter."""
        errors = self.law._family.errors
        return self.ends[1] == len(self.index) and not (
            errors.parameters or errors.depends_on_sigma
        )

    def derivatives(self, values: Values, effects: Array) -> tuple[Array, Array, Array]:
        """Of a plain sheet's `unit_logliks`, by formula: in the location and in log σ."""
        family, exact = self.law._family, self.ends[0]
        error, sigma = (one[..., None] for one in self._standardised(values))
        error = error - effects[self.place] / sigma
        both = family.errors.log_pdf(error[:exact], None), family.errors.log_sf(error[exact:], None)
        units, slope, bend = (np.concatenate(pair) for pair in zip(*both, strict=True))
        units[:exact] -= np.log(sigma[:exact] if len(sigma) > 1 else sigma)
        units[:exact] -= family.logarithmic * family.forward(self.rows.lower[:exact, None, None])
        slopes, mixed = np.array([-slope / sigma, -slope * error]), slope + bend * error
        slopes[1, :exact] -= 1
        return (
            units,
            slopes,
            np.array([[bend / sigma**2, mixed / sigma], [mixed / sigma, mixed * error]]),
        )

    def _by_sums(
        self, values: Values, sd: Array, weights: Array
    ) -> Callable[[Array], Array] | None:
        """Each lot's log-likelihood from a few sums over its rows, where those suffice."""
        family, exact = self.law._family, np.arange(len(self.index))[:, None] < self.ends[0]
        is_extreme = isinstance(family.errors, ExtremeValue)
        if not self.is_plain or np.shape(values["sigma"])[-1] > 1:
            return None
        if not (is_extreme or (isinstance(family.errors, Normal) and exact.all())):
            return None
        error, sigma = self._standardised(values)
        if not np.abs(error).max() < _FARTHEST:
            return None
        error = np.broadcast_to(error, (len(exact), sd.size))
        jacobian = np.log(sigma) + family.logarithmic * family.forward(self.rows.lower)[:, None]

        def total(each: Array) -> Array:
            return self.by_lot(np.broadcast_to(each, error.shape)[..., None], weights)

        failures, ratio = total(1.0 * exact), (sd.ravel() / sigma[0])[:, None]
        if is_extreme:
            level, hazard = total(exact * (error - jacobian)), np.log(total(np.exp(error)))
            return lambda z: level - failures * (shift := ratio * z) - np.exp(hazard - shift)
        mean = total(error) / np.maximum(failures, 1e-300)
        level = total(family.errors.density(error - mean[self.place, :, 0], None) - jacobian)
        return lambda z: level - failures * (mean - ratio * z) ** 2 / 2

    def by_lot(self, values: Array, weights: Array) -> Array:
        """The weighted sum over each lot's rows. A row of weight 0 adds 0, whatever its value."""
        if weights.ndim == 1 and weights.all():
            values = values if (weights == 1).all() else values * weights[:, None, None]
        else:
            each = np.atleast_2d(weights).T[..., None]
            values = np.where(each == 0, 0.0, values * each)
        sums = self._members @ values.reshape(len(values), -1)
        return sums.reshape(len(self.lots), *values.shape[1:])

    @cached_property
    def _members(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((np.ones(len(self.place)), (self.place, np.arange(len(self.place)))))

    def grid(self, values: Values, sd: Array, weights: Array, accuracy: Accuracy) -> Grid:
        """`sd` has a value for each vector. `weights` are the rows' counts, or a set for each."""

        def loglik(z: Array) -> Array:
            return self.by_lot(self.unit_logliks(values, sd.reshape(-1, 1) * z), weights)

        # How many times narrower than the prior the sharpest integrand may be, squared.
        failures = np.bincount(self.place, np.isfinite(self.rows.upper)).max()
        with np.errstate(all="ignore"):
            sharpness = 1 + (failures + 1) * np.max(sd.ravel() / values["sigma"].min(axis=-1)) ** 2
            quick = self._by_sums(values, sd, weights)
            return _adapted(quick or loglik, (len(self.lots), sd.size), accuracy, sharpness)


def sheets_of(law: Model, rows: Rows, codes: Array) -> list[Sheet]:
    order, before = np.argsort(codes, kind="stable"), np.r_[0, np.cumsum(np.bincount(codes))]
    cuts = np.flatnonzero(np.diff(before[codes[order]] // _ROWS)) + 1
    return [Sheet.of(law, rows, codes, index) for index in np.split(order, cuts)]


def _adapted(
    loglik: Callable[[Array], Array], shape: tuple[int, int], accuracy: Accuracy, sharpness: float
) -> Grid:
    """Widen each window until its ends are negligible; narrow and fill it until it is smooth."""
    reach = np.sqrt(2 * accuracy.depth) + 1
    low, high = np.full(shape, -reach), np.full(shape, reach)
    guess = 2 * reach * np.sqrt(sharpness / accuracy.bend) + 1
    size = max(int(guess), _FEWEST) if guess < _ZOOMING + _FEWEST else _FEWEST
    for _ in range(_MOST_PASSES):
        step = (high - low) / (size - 1)
        # In memory the nodes come first, since NumPy is slow along a short last axis.
        z = np.moveaxis(low + step * np.arange(size)[:, None, None], 0, -1)
        heights = np.fmax(loglik(z) - 0.5 * z * z, _NOTHING)
        top = heights.max(axis=-1, keepdims=True)
        depth = top - heights
        matters = depth < accuracy.depth
        # Far down, a node counts for little, and so may bend more.
        bends = np.abs(np.diff(heights, 2)) / (accuracy.bend * (1 + 0.5 * depth[..., 1:-1]))
        coarse = (bends * matters[..., 1:-1]).max(axis=-1)
        unsettled = (matters[..., 0] | matters[..., -1] | (coarse > 1)) & (top[..., 0] > -1e15)
        if not unsettled.any():
            break
        beyond = (1 - depth[..., [0, -1]] / accuracy.depth) * (size - 1) + 1
        first = np.where(matters[..., 0], -beyond[..., 0], matters.argmax(axis=-1) - 1)
        last = np.where(matters[..., -1], -beyond[..., 1], matters[..., ::-1].argmax(axis=-1) - 1)
        low, high, cells = low + step * first, high - step * last, size - 1 - first - last
        needed = cells * np.sqrt(1.2 * coarse) + 1
        needed = np.fmin(needed, np.where(cells < size / 3, _ZOOMING, 3 * size))
        size = int(np.clip(np.ceil(needed.max()), _FEWEST, _MOST))
    return Grid(z, heights)
