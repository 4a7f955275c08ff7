"""A family from which the hazard may drift, by an amount that the data decide.

h(t) = h₀(t)·exp g(u), where h₀ is the family's hazard and u the log of its cumulative hazard. The
slope of g does a random walk along u, and gains a variance of `roughness`² for each unit of u.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.models.description import Vocabulary
from analytic.models.parameters import Block, Parameter
from analytic.models.single import FamilyModel, Single
from analytic.types import Array

ROUGHNESS = "roughness"
# For a Weibull, a roughness of 0.5 moves the local shape by half of itself while the share failed
# grows e-fold. The usual families part from each other at 0.1 to 0.3, and a new failure mode sets
# in at 1 to 3. The prior gives the first a third of its mass, and the second a fifth.
USUAL_ROUGHNESS = 0.5
_ROUGHEST = 50.0  # without a limit, the hazard could shrink to a spike on tied failures
# The knots beyond the data, as distances in u. After the last, g stays level.
BEFORE, AFTER = (8.0, 2.5, 0.7), (0.2, 0.6, 1.4, 3.0, 6.0, 12.0)
_MOST_PIECES, _LEAST_SPAN = 10, 0.5  # among the data
LOST = 1e13  # a cumulative hazard of the family beside which its hazard is lost in rounding
_FAR = 800.0  # in u: nothing fails that far before the first knot
_HIGHEST = 600.0  # logarithm of a hazard, short of where floats end


class _Pieces(NamedTuple):
    """Along the last axis, for each piece: log dH/du at its start, its slope, and H so far."""

    starts: Array  # in u
    heights: Array
    slopes: Array
    totals: Array

    def at(self, piece: Array) -> "_Pieces":
        count = len(self.starts)
        first = np.arange(0, self.heights.size, count).reshape(self.heights.shape[:-1])
        index = first + piece
        return _Pieces(self.starts[piece], *(one.ravel()[index] for one in self[1:]))


def _area(height: Array, slope: Array, width: Array) -> Array:
    """Under the exponential of a line."""
    rise = slope * width
    top = np.minimum(height + np.maximum(rise, 0), _HIGHEST)
    return np.exp(top) * np.expm1(-np.abs(rise)) / -np.abs(slope)


@dataclass(frozen=True)
class Drifting(FamilyModel):
    """g is straight between knots. Over the data it has a mean of 0, and so has its slope: the
    family's own parameters keep their meaning. Each `bend` is a step of the walk, in its own
    standard deviations.
    """

    knots: tuple[float, ...] = ()

    name = "drifting"
    vocabulary = Vocabulary("{family} with a drifting hazard")
    _has_a_fit = False

    @classmethod
    def is_worth_trying(cls, data: Observations, family: Any) -> bool:
        return False  # it has no AIC

    @property
    def steady(self) -> Single:
        """The same without any drift."""
        return Single(self.family, self.guess)

    @cached_property
    def bends(self) -> tuple[str, ...]:
        return tuple(f"bend_{k}" for k in range(1, len(self.knots) - 1))

    def _for(self, data: Observations) -> "Drifting":
        """Once set, the knots stay: without a row, the parameters must mean what they did."""
        return self if self.knots else replace(self, knots=self._knots(data))

    def places(self, data: Observations) -> Array:
        """Each row's u, under a rough fit of the family."""
        coef, sigma = self.guess(data, self.family)
        simplest = replace(self.family, errors=self.family.errors.simplest)
        with np.errstate(all="ignore"):
            spared = simplest.log_sf(data.y, coef[0] + data.X @ coef[1:], sigma)
            return np.nan_to_num(np.log(-spared)).clip(-30, 5)

    def _knots(self, data: Observations) -> tuple[float, ...]:
        """Spaced halfway between evenly, and at the quantiles of the failures."""
        u, failed = self.places(data), data.failed & (data.count > 0)
        last = u[data.count > 0].max()
        first = min(u[failed].min(initial=last), last - _LEAST_SPAN)
        different, which = np.unique(u[failed].round(9), return_inverse=True)
        counts = np.bincount(which, data.count[failed], len(different))
        shares = (np.cumsum(counts) - counts / 2) / max(counts.sum(), 1e-300)
        grid = np.linspace(first, last, 400)
        rising = np.linspace(0, 1, 400) + (
            np.interp(grid, different, shares) if failed.any() else 0
        )
        pieces = int(np.clip(len(different) // 2, 2, _MOST_PIECES))
        inner = np.interp(np.linspace(rising[0], rising[-1], pieces + 1), rising, grid)
        return tuple(np.r_[first - np.array(BEFORE), inner, last + np.array(AFTER)].tolist())

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        roughness = Parameter(ROUGHNESS, 0, _ROUGHEST, prior=f"HalfCauchy({USUAL_ROUGHNESS})")
        bends = (Parameter(name, prior="Normal(0, 1)") for name in self.bends)
        return *super().parameters(data), roughness, *bends

    def starts(self, data: Observations) -> Iterable[Any]:
        still = {ROUGHNESS: USUAL_ROUGHNESS} | dict.fromkeys(self.bends, 0.0)
        return [start | still for start in super().starts(data)]

    def _shown(self, blocks: Mapping[str, Block], free: Sequence[str]) -> tuple[str, ...]:
        return super()._shown(blocks, [name for name in free if name not in self.bends])

    @cached_property
    def _walk(self) -> Array:
        """From the bends to each piece's slope of g."""
        knots = np.array(self.knots)
        steps = np.sqrt((knots[2:] - knots[:-2]) / 2)
        walk = steps[:, None] * np.triu(np.ones((len(steps), len(steps) + 1)), 1)
        return walk - walk[:, len(BEFORE) : -len(AFTER)].mean(axis=1, keepdims=True)

    def _pieces(self, values: Mapping[str, Any]) -> _Pieces:
        knots, early = np.array(self.knots), slice(len(BEFORE))
        roughness, *bends = np.broadcast_arrays(*(values[n] for n in (ROUGHNESS, *self.bends)))
        drift = roughness[..., None] * (np.stack(bends, axis=-1) @ self._walk)
        slopes = 1 + drift
        # Before the data a slope may near 0 but not pass it, or all would fail at the outset.
        slopes[..., early] = np.where(
            drift[..., early] < 0, np.exp(np.minimum(drift[..., early], 0)), slopes[..., early]
        )
        ones = np.ones((*slopes.shape[:-1], 1))
        slopes = np.concatenate([ones, np.where(np.abs(slopes) < 1e-9, 1e-9, slopes), ones], -1)
        starts = np.r_[knots[0] - _FAR, knots]
        widths = np.diff(starts)
        heights = np.concatenate([0 * ones, np.cumsum(slopes[..., :-1] * widths, -1)], -1)
        inner = slice(1 + len(BEFORE), -len(AFTER))
        heights -= (heights[..., inner] - starts[inner]).mean(axis=-1, keepdims=True)
        areas = _area(heights[..., :-1], slopes[..., :-1], widths)
        return _Pieces(starts, heights, slopes, np.concatenate([0 * ones, areas.cumsum(-1)], -1))

    def _drifted(self, log_sf: Array, values: Mapping[str, Any]) -> tuple[Array, Array]:
        """g and the cumulative hazard, where the family has that log survival."""
        pieces = self._pieces(values)
        with np.errstate(divide="ignore"):
            u = np.log(-log_sf).clip(pieces.starts[0], 1e6)
        here = pieces.at(np.searchsorted(pieces.starts[1:], u))
        past = u - here.starts
        return (
            here.heights + here.slopes * past - u,
            here.totals + _area(here.heights, here.slopes, past),
        )

    def log_pdf(self, time: Array, **values: Any) -> Array:
        spared = super().log_sf(time, **values)
        drift, total = self._drifted(spared, values)
        hazard = np.where(spared > -LOST, super().log_pdf(time, **values) - spared, -np.inf)
        return hazard + drift - total

    def log_sf(self, time: Array, **values: Any) -> Array:
        return -self._drifted(super().log_sf(time, **values), values)[1]

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return np.log(-np.expm1(self.log_sf(time, **values)))

    def quantile(self, prob: Any, **values: Any) -> Array:
        return self.family.backward(self._linear_quantile(prob, values))

    def _linear_quantile(self, prob: Any, values: Mapping[str, Any]) -> Array:
        pieces, sigma = self._pieces(values), values["sigma"]
        with np.errstate(all="ignore"):
            wanted = -np.log1p(-np.asarray(prob, dtype=float))
            here = pieces.at((pieces.totals[..., 1:] < wanted[..., None]).sum(axis=-1))
            # Where the slope is positive the start of a piece may be too low for a float.
            rest = np.log(np.abs(here.slopes) * (wanted - here.totals)) - here.heights
            rise = np.where(here.slopes > 0, np.logaddexp(0, rest), np.log1p(-np.exp(rest)))
            u = here.starts + rise / here.slopes
            return values[INTERCEPT] + sigma * self.family.given(values).errors.reaching(u, sigma)
