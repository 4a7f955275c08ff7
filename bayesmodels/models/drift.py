"""The drifting model in PyTensor, and coordinates in which its walk can be sampled."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.models import drifting
from analytic.models.drifting import AFTER, BEFORE, LOST, DriftLayout
from analytic.types import Array
from bayesmodels.models.errors import Tensor
from bayesmodels.models.observed import Shifted
from bayesmodels.models.solving import solve

_HAZARDS = np.array([1e-300, 1e300])  # as an array, or PyTensor would try them as 32-bit floats


def _operators(shares: Sequence[float]) -> tuple[Array, Array]:
    """The matrices from the walk's steps to each piece's slope, and from the pieces' rises to g."""
    pieces, among = len(BEFORE) + len(shares) + len(AFTER) - 1, slice(len(BEFORE), -len(AFTER))
    slopes, drift = np.tri(pieces, pieces - 1, -1), np.tri(pieces + 1, pieces, -1)
    trend = np.polyfit(shares, (drift * _widths(shares, 1.0) @ slopes)[among], 1)[0]
    return slopes - trend, drift - drift[among].mean(axis=0)


def _widths(shares: Sequence[float], span: Tensor) -> Tensor:
    """Of the pieces between the knots."""
    before, after = -np.diff([*BEFORE, 0]), np.diff([0, *AFTER])
    return (
        np.r_[before, 0 * np.diff(shares), after]
        + span * np.r_[0 * before, np.diff(shares), 0 * after]
    )


def _place(law: Shifted, y: Tensor) -> Tensor:
    """u."""
    return pt.log(pt.clip(-law.logsf(y), *_HAZARDS))


def add_bends(layout: DriftLayout, roughness: Tensor) -> Tensor:
    """Independent standard normals, in the open model.

    Those of their combinations that the data fix shrink as the roughness grows, in a funnel. So
    each is sampled in units of about its posterior's spread.
    """
    model, data = layout.model, layout.data
    to_slopes, to_drift = _operators(model.knots)
    widths = _widths(model.knots, np.ptp(model.inner_knots(data)))
    to_slopes = to_slopes * np.sqrt((widths[:-1] + widths[1:]) / 2)
    among_the_data = (to_drift * widths @ to_slopes)[len(BEFORE) : -len(AFTER)]
    information, axes = np.linalg.eigh(among_the_data.T @ among_the_data)
    units = pt.sqrt(1 + roughness**2 * information.clip(0) * data.failures / len(among_the_data))
    return (axes * (pm.Normal("walk", 0, units, shape=len(axes)) / units)).sum(axis=1)


class Drifting:
    """The cumulative hazard is the integral over u of exp(u + g), piece by piece.

    The `typical` law, at the mean covariates, places the knots. These lie along a last axis.
    """

    def __init__(
        self, steady: Shifted, typical: Shifted, model: drifting.Drifting, steps: Tensor
    ) -> None:
        ends = (pt.as_tensor(model.family.forward(end)) for end in model.ends)
        first, last = (pt.shape_padright(_place(typical, end)) for end in ends)
        self.steady, self.widths = steady, _widths(model.knots, pt.maximum(last - first, 1e-6))
        self.starts = first - BEFORE[0] + pt.cumsum(self.widths, axis=-1) - self.widths
        to_slopes, to_drift = _operators(model.knots)
        steps = steps * pt.sqrt((self.widths[..., :-1] + self.widths[..., 1:]) / 2)
        walk = (to_slopes * steps[..., None, :]).sum(axis=-1)
        falls_early = (np.arange(len(to_slopes)) < len(BEFORE)) & (walk < 0)
        self.slopes = pt.switch(falls_early, pt.expm1(pt.minimum(walk, 0)), walk)
        self.drift = (to_drift * (self.slopes * self.widths)[..., None, :]).sum(axis=-1)

    def _hazard(self, y: Tensor) -> tuple[Tensor, Tensor]:
        """g, and the cumulative hazard."""
        u, end = _place(self.steady, y), self.starts[..., -1] + self.widths[..., -1]
        passed = pt.clip(pt.shape_padright(u) - self.starts, 0, self.widths)
        rates, starts = 1 + self.slopes, self.starts + self.drift[..., :-1]
        # From each piece's higher end: a difference of exponentials would spoil the gradient.
        tops = pt.exp(pt.minimum(starts + pt.maximum(rates, 0) * passed, 300))
        rates = pt.maximum(pt.abs(rates), 1e-9)
        between = (tops * -pt.expm1(-rates * passed) / rates).sum(axis=-1)
        first = pt.exp(pt.minimum(pt.minimum(u, self.starts[..., 0]) + self.drift[..., 0], 300))
        last = pt.exp(pt.minimum(end + self.drift[..., -1], 300))
        last *= pt.expm1(pt.clip(u - end, 0, 300))
        return self.drift[..., 0] + (passed * self.slopes).sum(axis=-1), first + between + last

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
