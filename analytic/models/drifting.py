"""A family from which the hazard may drift, by an amount that the data decide.

h(t) = h₀(t)·exp g(u), where h₀ is the family's hazard and u the log of its cumulative hazard. The
slope of g does a random walk along u, and gains a variance of `roughness`² for each unit of u.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.models.description import Vocabulary
from analytic.models.layout import Layout
from analytic.models.parameters import Block, Parameter
from analytic.models.single import FamilyModel, Single
from analytic.types import Array, At

ROUGHNESS = "roughness"
# For a Weibull, a roughness of 0.5 moves the local shape by half of itself while the share failed
# grows e-fold. The usual families part from each other at 0.1 to 0.3, and a new failure mode sets
# in at 1 to 3. The prior gives the first a third of its mass, and the second a fifth.
USUAL_ROUGHNESS = 0.5
_ROUGHEST = 50.0  # without a limit, the hazard could shrink to a spike on tied failures
# The knots beyond the data, as distances in u. After the last, g stays level.
BEFORE, AFTER = (8.0, 2.5, 0.7), (0.2, 0.6, 1.4, 3.0, 6.0, 12.0)
_MOST_PIECES = 10  # among the data
LOST = 1e13  # a cumulative hazard of the family beside which its hazard is lost in rounding
_FAR = 800.0  # in u: nothing fails that far before the first knot
_HIGHEST = 600.0  # logarithm of a hazard, short of where floats end


def at_the_mean(name: str) -> str:
    """The key under which the model receives a parameter's value at the mean covariates."""
    return f"{name} at the mean"


class _Pieces(NamedTuple):
    """Along the last axis, for each piece: u and log dH/du at its start, its slope, H so far."""

    starts: Array
    heights: Array
    slopes: Array
    totals: Array

    def at(self, piece: Array) -> "_Pieces":
        *leading, count = self.starts.shape
        index = np.arange(0, self.starts.size, count).reshape(leading) + piece
        return _Pieces(*(one.ravel()[index] for one in self))


def _area(height: Array, slope: Array, width: Array) -> Array:
    """Under the exponential of a line."""
    rise = slope * width
    top = np.minimum(height + np.maximum(rise, 0), _HIGHEST)
    return np.exp(top) * np.expm1(-np.abs(rise)) / -np.abs(slope)


@dataclass(frozen=True)
class Drifting(FamilyModel):
    """g is straight between knots. Over the data it has no level and no trend, so the
    family's own parameters keep their meaning. The knots stay with the data whatever those are.
    Each `bend` is a step of the walk, in its own standard deviations.
    """

    ends: tuple[float, ...] = ()  # of the failures and the survivors, at the mean covariates
    knots: tuple[float, ...] = ()  # from one to the other, as shares of the way in u

    name = "drifting"
    vocabulary = Vocabulary("{family} with a drifting hazard")
    _accelerates = False  # a covariate does, but the intercept leaves the knots behind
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
        return tuple(f"bend_{k}" for k in range(1, len(BEFORE + self.knots + AFTER) - 1))

    def _for(self, data: Observations) -> "Drifting":
        """Once set, the knots stay: without a row, the parameters must mean what they did."""
        if self.knots:
            return self
        (coef, sigma), u = self.guess(data, self.family), self.inner_knots(data)
        location = coef[0] + np.average(data.X, 0, data.count) @ coef[1:]
        ends = location + sigma * self.family.errors.simplest.reaching(u[[0, -1]], sigma)
        shares = (u - u[0]) / np.ptp(u)
        return replace(self, ends=tuple(self.family.backward(ends)), knots=tuple(shares))

    def places(self, data: Observations) -> Array:
        """Each row's u, under a rough fit of the family."""
        coef, sigma = self.guess(data, self.family)
        simplest = replace(self.family, errors=self.family.errors.simplest)
        with np.errstate(all="ignore"):
            spared = simplest.log_sf(data.y, coef[0] + data.X @ coef[1:], sigma)
            return np.nan_to_num(np.log(-spared)).clip(-30, 5)

    def inner_knots(self, data: Observations) -> Array:
        """Spaced halfway between evenly, and at the quantiles of the failures."""
        u, failed = self.places(data), data.failed & (data.count > 0)
        last = u[data.count > 0].max()
        # At a knot on the first failure itself, the hazard could rise to a spike.
        first = u[failed].min(initial=last) - np.log(2)
        different, which = np.unique(u[failed].round(9), return_inverse=True)
        counts = np.bincount(which, data.count[failed], len(different))
        shares = (np.cumsum(counts) - counts / 2) / max(counts.sum(), 1e-300)
        grid = np.linspace(first, last, 400)
        rising = np.linspace(0, 1, 400) + (
            np.interp(grid, different, shares) if failed.any() else 0
        )
        pieces = int(np.clip(len(different) // 2, 2, _MOST_PIECES))
        return np.interp(np.linspace(rising[0], rising[-1], pieces + 1), rising, grid)

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        roughness = Parameter(ROUGHNESS, 0, _ROUGHEST, prior=f"HalfCauchy({USUAL_ROUGHNESS})")
        bends = (Parameter(name, prior="Normal(0, 1)") for name in self.bends)
        return *super().parameters(data), roughness, *bends

    def starts(self, data: Observations) -> Iterable[Any]:
        still = {ROUGHNESS: USUAL_ROUGHNESS} | dict.fromkeys(self.bends, 0.0)
        return [start | still for start in super().starts(data)]

    def _shown(self, blocks: Mapping[str, Block], free: Sequence[str]) -> tuple[str, ...]:
        return super()._shown(blocks, [name for name in free if name not in self.bends])

    def span(self, values: Mapping[str, Any]) -> tuple[Array, Array]:
        """u at the first of the `ends`, and its distance to the last."""
        names = INTERCEPT, "sigma", *(one.name for one in self.family.errors.parameters)
        typical = {name: values[at_the_mean(name)] for name in names}
        with np.errstate(divide="ignore"):
            first, last = (
                np.log(-self.steady.log_sf(np.array(end), **typical)).clip(-700, 700)
                for end in self.ends
            )
        return first, np.maximum(last - first, 1e-6)

    @cached_property
    def _trend(self) -> Array:
        """From the inner pieces' slopes to that of the least-squares line through their knots."""
        gaps = np.array(self.knots) - np.mean(self.knots)
        return -np.diff(gaps) * gaps.cumsum()[:-1] / (gaps @ gaps)

    def _pieces(self, values: Mapping[str, Any]) -> _Pieces:
        walk = (values[name] for name in (ROUGHNESS, *self.bends))
        table = np.stack(np.broadcast_arrays(*self.span(values), *walk), axis=-1)
        first, span, roughness, bends = np.split(table, [1, 2, 3], axis=-1)
        shares = np.r_[np.zeros(1 + len(BEFORE)), self.knots, np.ones(len(AFTER))]
        beyond = np.r_[-_FAR, -np.array(BEFORE), np.zeros(len(self.knots)), AFTER]
        starts, early = first + span * shares + beyond, slice(1, 1 + len(BEFORE))
        widths, inner = np.diff(starts), slice(early.stop, -len(AFTER))
        drift = np.zeros(starts.shape)  # g's slope, which is 0 in the two outermost pieces
        steps = roughness * bends * np.sqrt((widths[..., 1:-1] + widths[..., 2:]) / 2)
        drift[..., 2:-1] = steps.cumsum(axis=-1)
        drift[..., 1:-1] -= drift[..., inner][..., :-1] @ self._trend[:, None]
        # Before the data the hazard's slope may near 0 but not pass it, or all would fail at once.
        drift[..., early] = np.maximum(drift[..., early], np.expm1(drift[..., early].clip(max=0)))
        slopes = np.where(np.abs(1 + drift) < 1e-9, 1e-9, 1 + drift)
        heights, totals = np.zeros((2, *starts.shape))
        heights[..., 1:] = (drift[..., :-1] * widths).cumsum(axis=-1)
        heights += starts - heights[..., inner].mean(axis=-1, keepdims=True)
        totals[..., 1:] = _area(heights[..., :-1], slopes[..., :-1], widths).cumsum(axis=-1)
        return _Pieces(starts, heights, slopes, totals)

    def _drifted(self, log_sf: Array, values: Mapping[str, Any]) -> tuple[Array, Array]:
        """g and the cumulative hazard, where the family has that log survival."""
        pieces = self._pieces(values)
        first, last = (pieces.starts[..., k] for k in (1 + len(BEFORE), -1 - len(AFTER)))
        with np.errstate(divide="ignore"):
            u = np.log(-log_sf).clip(pieces.starts[..., 0], 1e6)
        # On this scale the knots are the same under every vector.
        among = u.clip(first, last)
        fixed = np.r_[-np.array(BEFORE), self.knots, 1 + np.array(AFTER)]
        here = pieces.at(np.searchsorted(fixed, (among - first) / (last - first) + (u - among)))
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


@dataclass(frozen=True, eq=False)
class DriftLayout(Layout):
    """It also gives the model the family's parameters at the mean covariates of the first data."""

    model: Drifting
    means: dict[str, Array] = field(default_factory=dict)  # by parameter, with a 1 in front

    @classmethod
    def of(cls, model: Drifting, data: Observations) -> "DriftLayout":
        steady = Layout(model.steady, data)
        means = {
            parameter.name: np.r_[1.0, () if design is None else steady.mean_of(design)]
            for parameter, _, design in steady.blocks
        }
        return cls(model, data, means=means)

    def at_the_mean(self, vectors: Array) -> dict[str, Array]:
        found = {}
        for (parameter, columns, design), mean in zip(
            self.blocks, self.means.values(), strict=False
        ):
            value = vectors[..., columns] @ mean
            found[at_the_mean(parameter.name)] = (
                value if design is None else parameter.link.backward(value)
            )
        return found

    def values_at(self, vectors: Array, at: At) -> dict[str, Array]:
        return super().values_at(vectors, at) | self.at_the_mean(vectors)

    def values_by_row(self, vectors: Array, rows: Array | slice = slice(None)) -> dict[str, Array]:
        return super().values_by_row(vectors, rows) | self.at_the_mean(vectors[..., None, :])
