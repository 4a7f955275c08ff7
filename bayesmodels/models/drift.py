"""The drifting model in PyTensor, and coordinates in which its walk can be sampled."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.models.drifting import AFTER, BEFORE, LOST
from analytic.types import Array
from bayesmodels.models.errors import Tensor
from bayesmodels.models.observed import Shifted
from bayesmodels.models.solving import solve

_HAZARDS = np.array([1e-300, 1e300])  # as an array, or PyTensor would try them as 32-bit floats


def _operators(knots: Array) -> tuple[Array, Array]:
    """The matrices from the bends to each piece's slope, and from those to g at each knot."""
    widths = np.diff(knots)
    slopes = np.tri(len(widths), len(widths) - 1, -1) * np.sqrt((widths[:-1] + widths[1:]) / 2)
    drift = np.tri(len(knots), len(widths), -1) * widths
    inner = slice(len(BEFORE), -len(AFTER))
    return slopes - slopes[inner].mean(axis=0), drift - drift[inner].mean(axis=0)


def add_bends(knots: Array, failures: float, roughness: Tensor) -> Tensor:
    """Independent standard normals, in the open model.

    Those of their combinations that the data fix shrink as the roughness grows, in a funnel. So
    each is sampled in units of about its posterior's spread.
    """
    to_slopes, to_drift = _operators(knots)
    among_the_data = (to_drift @ to_slopes)[len(BEFORE) : -len(AFTER)]
    information, axes = np.linalg.eigh(among_the_data.T @ among_the_data)
    information = information.clip(0) * failures / len(among_the_data)
    units = pt.sqrt(1 + roughness**2 * information)
    return (axes * (pm.Normal("walk", 0, units, shape=len(axes)) / units)).sum(axis=1)


class Drifting:
    """The cumulative hazard is the integral over u of exp(u + g), piece by piece."""

    def __init__(self, steady: Shifted, knots: Array, roughness: Tensor, bends: Tensor) -> None:
        self.steady, self.knots = steady, knots
        to_slopes, to_drift = _operators(knots)
        walk = roughness * (to_slopes * bends).sum(axis=1)
        falls_early = (np.arange(len(knots) - 1) < len(BEFORE)) & (walk < 0)
        self.slopes = pt.switch(falls_early, pt.expm1(pt.minimum(walk, 0)), walk)
        self.drift = (to_drift * self.slopes).sum(axis=1)

    def _hazard(self, y: Tensor) -> tuple[Tensor, Tensor]:
        """g, and the cumulative hazard."""
        knots, u = self.knots, pt.log(pt.clip(-self.steady.logsf(y), *_HAZARDS))
        passed = pt.clip(pt.shape_padright(u) - knots[:-1], 0, np.diff(knots))
        rates, starts = 1 + self.slopes, knots[:-1] + self.drift[:-1]
        # From each piece's higher end: a difference of exponentials would spoil the gradient.
        tops = pt.exp(pt.minimum(starts + pt.maximum(rates, 0) * passed, 300))
        rates = pt.maximum(pt.abs(rates), 1e-9)
        between = (tops * -pt.expm1(-rates * passed) / rates).sum(axis=-1)
        first = pt.exp(pt.minimum(pt.minimum(u, knots[0]) + self.drift[0], 300))
        last = pt.exp(pt.minimum(knots[-1] + self.drift[-1], 300))
        last *= pt.expm1(pt.clip(u - knots[-1], 0, 300))
        return self.drift[0] + (passed * self.slopes).sum(axis=-1), first + between + last

    def logpdf(self, y: Tensor) -> Tensor:
        drift, total = self._hazard(y)
        spared = self.steady.logsf(y)
        return pt.switch(spared > -LOST, self.steady.logpdf(y) - spared + drift - total, -np.inf)

    def logsf(self, y: Tensor) -> Tensor:
        return -self._hazard(y)[1]

    def logcdf(self, y: Tensor) -> Tensor:
        return pt.log1mexp(self.logsf(y))

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        wanted = pm.Exponential.dist(1.0, size=size)
        if above is not None:
            wanted = wanted - self.logsf(pt.maximum(above, -1e6))
        return solve(
            lambda y: pt.log(-self.logsf(y) / wanted),
            self.steady.mu + 0 * wanted,
            self.steady.sigma,
        )[0]
