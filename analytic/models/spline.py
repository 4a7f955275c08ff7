"""Royston and Parmar's (2002) model: the family holds for a cubic spline of the (log) time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.data.scheme import Values
from analytic.errors import NoEstimateError
from analytic.models.description import Vocabulary
from analytic.models.knots import tercile_knots
from analytic.models.parameters import Parameter, Quantity
from analytic.models.single import FamilyModel
from analytic.roots import root
from analytic.types import Array


@dataclass(frozen=True)
class Spline(FamilyModel):
    """s(y) = x·β + σ·ε, where s is a natural cubic spline that keeps its inner knots in place.

    `early` and `late` raise its slope before the first failure and after the last; at 1 it is the
    identity. They reach every such spline that rises throughout, and no other.
    """

    knots: tuple[float, ...] = ()  # the first and the last failure, and the terciles between

    name = "spline"
    vocabulary = Vocabulary("{family} with a spline in {value}")
    _accelerates = False
    _warps_time = True

    def _for(self, data: Observations) -> "Spline":
        """Once set, the knots stay: without a row, the parameters must mean what they did."""
        return self if self.knots else replace(self, knots=self._knots(data))

    def _counted_from(self, origin: float) -> "Spline":
        return replace(self, knots=tuple(knot - origin for knot in self.knots))

    def _knots(self, data: Observations) -> tuple[float, ...]:
        lower, upper, _ = self.family.bounds(data)
        failed = data.failed & (data.count > 0)
        y = np.where(np.isfinite(lower), (np.nan_to_num(lower) + upper) / 2, upper)[failed]
        if len(np.unique(y)) < 4:
            raise NoEstimateError("A spline needs failures at four different times or more.")
        return tercile_knots(y, data.count[failed])

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        ends = (Parameter(name, 0, prior="LogNormal(0, 1.5)") for name in ("early", "late"))
        return *super().parameters(data), *ends

    def starts(self, data: Observations) -> Iterable[Any]:
        return [start | {"early": 1.0, "late": 1.0} for start in super().starts(data)]

    def _derived(self, blocks: Any) -> dict[str, Quantity]:
        return {}  # a shape or a scale would not be that of the lives

    def _shown(self, blocks: Any, free: Sequence[str]) -> tuple[str, ...]:
        return tuple(free)

    @cached_property
    def _to_powers(self) -> Array:
        """From the three control values of the slope to the coefficients of `spline_basis`."""
        k = np.array(self.knots)
        slopes = spline_basis(np.r_[k, (k[1] + k[2]) / 2], k)[1]
        middle = 2 * slopes[:, 4] - (slopes[:, 1] + slopes[:, 2]) / 2
        return np.linalg.inv(np.array([slopes[:, 0], middle, slopes[:, 3]]))

    def _least_middle(self, early: Any, late: Any) -> Any:
        """The middle control value at which the slope would touch 0 between the inner knots."""
        k0, k1, k2, k3 = self.knots
        v, w = (k1 - k0) / (k2 - k0), (k3 - k2) / (k3 - k1)
        half, product = (
            (early * (1 - v) * w + late * (1 - w) * v) / 2,
            early * late * (1 - v) * (1 - w),
        )
        return -product / (half + np.sqrt(half**2 + (1 - v * w) * product))

    def _curve(self, values: Values) -> Any:
        """The function that gives s and its slope."""
        early, late, k = values["early"], values["late"], np.array(self.knots)
        controls = early, 1 + self._least_middle(early, late) - self._least_middle(1, 1), late
        coef = [
            sum(w * one for w, one in zip(row, controls, strict=True)) for row in self._to_powers
        ]

        def combined(basis: Array) -> Array:
            return coef[0] * basis[0] + coef[1] * basis[1] + coef[2] * basis[2]

        first, second = (combined(one) for one in spline_basis(k[1:3], k)[0].T)
        scale = (k[2] - k[1]) / (second - first)

        def curve(y: Array) -> tuple[Array, Array]:
            inside = np.clip(y, k[0], k[3])
            height, slope = map(combined, spline_basis(inside, k))
            return k[1] + scale * (height - first + slope * (y - inside)), scale * slope

        return curve

    def log_pdf(self, time: Array, **values: Any) -> Array:
        y, errors = self.family.forward(time), self.family.given(values).errors
        (s, slope), sigma = self._curve(values)(y), values["sigma"]
        density = errors.density((s - values[INTERCEPT]) / sigma, sigma) + np.log(slope / sigma)
        return density - y if self.positive else density

    def _residual(self, time: Array, values: Values) -> Array:
        s = self._curve(values)(self.family.forward(time))[0]
        return np.asarray((s - values[INTERCEPT]) / values["sigma"])

    def log_sf(self, time: Array, **values: Any) -> Array:
        return self.family.given(values).errors.above(self._residual(time, values), values["sigma"])

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return self.family.given(values).errors.below(self._residual(time, values), values["sigma"])

    def quantile(self, prob: Any, **values: Any) -> Array:
        curve, wanted = self._curve(values), self._located(prob, values)
        inside = root(
            lambda y: curve(y)[0] - wanted, np.array(self.knots[0]), np.array(self.knots[3])
        )
        reached, slope = curve(inside)
        return self.family.backward(inside + (wanted - reached) / slope)  # it is straight beyond


def spline_basis(x: Array, knots: Array) -> tuple[Array, Array]:
    """x, and a natural cubic spline for each inner knot, along a new axis; and their slopes."""
    width, shape = knots[-1] - knots[0], (-1, *[1] * np.ndim(x))
    beyond = (x - knots.reshape(shape)).clip(0) / width
    weights, squares = (knots[-1] - knots[1:-1]).reshape(shape) / width, beyond * beyond

    def combined(line: Array, powers: Array) -> Array:
        return np.concatenate(
            [[line], powers[1:-1] - weights * powers[0] - (1 - weights) * powers[-1]]
        )

    return combined(x, width * squares * beyond), combined(np.ones(np.shape(x)), 3 * squares)
