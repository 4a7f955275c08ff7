"""The bundled models' distributions in PyTensor, written apart from those in `analytic`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce, singledispatch
from typing import cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.errors import DataError
from analytic.models import competing, drifting, limited, mixture, spline, threshold
from analytic.models.components import PIECES
from analytic.models.description import Model
from analytic.models.lots import InLots
from analytic.models.single import FamilyModel, Single
from analytic.types import Array
from bayesmodels.models.drift import Drifting
from bayesmodels.models.errors import Tensor, errors_of
from bayesmodels.models.observed import Lifetime, Shifted
from bayesmodels.models.solving import solve

Values = Mapping[str, Tensor]  # a model's parameters by name, at the rows in question

_NOTHING = -1e30  # a log probability of 0 that keeps its gradient finite


def _log_add(a: Tensor, b: Tensor) -> Tensor:
    return pt.maximum(a, b) + pt.softplus(-pt.abs(a - b))


def _chance(share: Tensor, size: Tensor) -> Tensor:
    return pm.Uniform.dist(size=size) < share


def _populations(model: FamilyModel, values: Values) -> list[Shifted]:
    each = model._locations(values).values()
    return [Shifted(errors_of(model.family, sigma, values), mu, sigma) for mu, sigma in each]


@singledispatch
def twin_of(model: Model, values: Values) -> Lifetime:
    """Each twin below registers for its model's class."""
    raise DataError(f"The {model.name} model has no PyMC twin.")


@twin_of.register
def _(model: Single, values: Values) -> Lifetime:
    return _populations(model, values)[0]


@dataclass
class AnyLot:
    """A unit of any lot, for a prior on a life. The likelihood takes each unit given its lot."""

    within: Shifted
    sd: Tensor

    def logcdf(self, y: Tensor) -> Tensor:
        z = np.linspace(-6, 6, 201).reshape(-1, *[1] * y.ndim)
        weights = np.exp(-0.5 * z**2) / np.exp(-0.5 * z**2).sum()
        return pt.logsumexp(self.within.logcdf(y - self.sd * z) + np.log(weights), axis=0)


@twin_of.register
def _(model: InLots, values: Values) -> Lifetime:
    return cast(Lifetime, AnyLot(_populations(model, values)[0], values[model.sd]))


@dataclass
class Limited:
    """A unit that cannot fail is drawn as an infinite life."""

    prone: Shifted
    share: Tensor

    def logpdf(self, y: Tensor) -> Tensor:
        return pt.log(self.share) + self.prone.logpdf(y)

    def logcdf(self, y: Tensor) -> Tensor:
        return pt.log(self.share) + self.prone.logcdf(y)

    def logsf(self, y: Tensor) -> Tensor:
        return _log_add(pt.log1p(-self.share), pt.log(self.share) + self.prone.logsf(y))

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        share = self.share
        if above is not None:
            above = pt.maximum(above, -1e6)
            share = share * pt.exp(self.prone.logsf(above) - self.logsf(above))
        return pt.switch(_chance(share, size), self.prone.draw(size, above), np.inf)


@twin_of.register
def _(model: limited.Limited, values: Values) -> Lifetime:
    return Limited(_populations(model, values)[0], values["share"])


@dataclass
class Threshold:
    """y is the log of the time, and `after` the distribution of the log of the time less it."""

    after: Shifted
    threshold: Tensor

    def _past(self, y: Tensor) -> tuple[Tensor, Tensor]:
        excess = pt.exp(y) - self.threshold
        return excess > 0, pt.log(pt.switch(excess > 0, excess, pt.exp(self.after.mu)))

    def logpdf(self, y: Tensor) -> Tensor:
        reached, past = self._past(y)
        return pt.switch(reached, self.after.logpdf(past) - past + y, -np.inf)

    def logsf(self, y: Tensor) -> Tensor:
        reached, past = self._past(y)
        return pt.switch(reached, self.after.logsf(past), 0.0)

    def logcdf(self, y: Tensor) -> Tensor:
        reached, past = self._past(y)
        return pt.switch(reached, self.after.logcdf(past), _NOTHING)

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        if above is not None:
            above = pt.switch(*self._past(above), -np.inf)
        return pt.log(self.threshold + pt.exp(self.after.draw(size, above)))


@twin_of.register
def _(model: threshold.Threshold, values: Values) -> Lifetime:
    return Threshold(_populations(model, values)[0], values["threshold"])


@dataclass
class Mixture:
    first: Shifted
    second: Shifted
    share: Tensor

    def _mix(self, first: Tensor, second: Tensor) -> Tensor:
        return _log_add(pt.log(self.share) + first, pt.log1p(-self.share) + second)

    def logpdf(self, y: Tensor) -> Tensor:
        return self._mix(self.first.logpdf(y), self.second.logpdf(y))

    def logsf(self, y: Tensor) -> Tensor:
        return self._mix(self.first.logsf(y), self.second.logsf(y))

    def logcdf(self, y: Tensor) -> Tensor:
        return self._mix(self.first.logcdf(y), self.second.logcdf(y))

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        share = self.share
        if above is not None:
            above = pt.maximum(above, -1e6)
            share = share * pt.exp(self.first.logsf(above) - self.logsf(above))
        return pt.switch(
            _chance(share, size), self.first.draw(size, above), self.second.draw(size, above)
        )


@twin_of.register
def _(model: mixture.Mixture, values: Values) -> Lifetime:
    first, second = _populations(model, values)
    return Mixture(first, second, values["share"])


@dataclass
class Competing:
    modes: Sequence[Shifted]

    def logpdf(self, y: Tensor) -> Tensor:
        return reduce(_log_add, (self.logpdf_of(j, y) for j in range(len(self.modes))))

    def logsf(self, y: Tensor) -> Tensor:
        return sum(mode.logsf(y) for mode in self.modes)

    def logcdf(self, y: Tensor) -> Tensor:
        return pt.log1mexp(self.logsf(y))

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        return reduce(pt.minimum, (mode.draw(size, above) for mode in self.modes))

    def logpdf_of(self, j: int, y: Tensor) -> Tensor:
        return self.modes[j].logpdf(y) + self._others(j, y)

    def within(self, j: int, edges: Array, middles: Array) -> Tensor:
        """That mode j strikes between the first and the last edge. Pieces are along axis 0."""
        opened = np.isinf(edges)
        survival = pt.switch(opened, 0.0, self.modes[j].logsf(np.where(opened, edges[-1], edges)))
        drop = pt.minimum(survival[1:] - survival[:PIECES], -1e-300)
        return pt.logsumexp(
            survival[:PIECES] + pt.log1mexp(drop) + self._others(j, middles), axis=0
        )

    def _others(self, j: int, y: Tensor) -> Tensor:
        return sum(mode.logsf(y) for k, mode in enumerate(self.modes) if k != j)


@twin_of.register
def _(model: competing.Competing, values: Values) -> Lifetime:
    return Competing(_populations(model, values))


class Spline:
    """s(y) follows the family. Between knots, the slope of s is a parabola of three controls."""

    def __init__(self, bent: Shifted, knots: Sequence[float], early: Tensor, late: Tensor) -> None:
        self.bent, self.knots = bent, knots
        v = (knots[1] - knots[0]) / (knots[2] - knots[0])
        w = (knots[3] - knots[2]) / (knots[3] - knots[1])

        def touching(a: Tensor, c: Tensor) -> Tensor:
            """The negative b for which b² = (a·(1 − v) + b·v)·(c·(1 − w) + b·w)."""
            linear, constant = a * (1 - v) * w + c * (1 - w) * v, a * c * (1 - v) * (1 - w)
            return (linear - (linear**2 + 4 * (1 - v * w) * constant) ** 0.5) / (2 * (1 - v * w))

        middle = 1 + touching(early, late) - touching(1.0, 1.0)
        total = early * (1 - v) + middle * (1 + v + w) + late * (1 - w)
        self.controls = 3 * pt.stack(pt.broadcast_arrays(early, middle, late), axis=-1)
        self.controls /= pt.shape_padright(total)
        # Each piece's three control values, as weights on those of the whole.
        a, b, c = np.eye(3)
        first, second = a * (1 - v) + b * v, c * (1 - w) + b * w
        self.pieces = [(a, a, first), (first, b, second), (second, c, c)]

    def _curve(self, y: Tensor) -> tuple[Tensor, Tensor]:
        """Linear in the controls, so that all the rest is worked out once for the data."""
        knots, pieces, y = self.knots, self.pieces, pt.shape_padright(y)
        slope = pieces[0][0]
        s = slope * pt.minimum(y - knots[0], 0) + pieces[2][2] * pt.maximum(y - knots[3], 0)
        s -= (knots[1] - knots[0]) * sum(pieces[0]) / 3
        for start, end, (a, b, c) in zip(knots, knots[1:], pieces, strict=False):
            t = pt.clip((y - start) / (end - start), 0, 1)
            s += (end - start) * t * (a + t * (b - a + t * (a - 2 * b + c) / 3))
            slope = slope + t * (2 * (b - a) + t * (a - 2 * b + c))
        return knots[1] + (s * self.controls).sum(axis=-1), (slope * self.controls).sum(axis=-1)

    def logpdf(self, y: Tensor) -> Tensor:
        s, slope = self._curve(y)
        return self.bent.logpdf(s) + pt.log(slope)

    def logsf(self, y: Tensor) -> Tensor:
        return self.bent.logsf(self._curve(y)[0])

    def logcdf(self, y: Tensor) -> Tensor:
        return self.bent.logcdf(self._curve(y)[0])

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        s = self.bent.draw(size, None if above is None else self._curve(pt.maximum(above, -1e6))[0])
        return solve(lambda y: self._curve(y)[0] - s, s, self.knots[3] - self.knots[0])[0]


@twin_of.register
def _(model: spline.Spline, values: Values) -> Lifetime:
    return Spline(_populations(model, values)[0], model.knots, values["early"], values["late"])


@twin_of.register
def _(model: drifting.Drifting, values: Values) -> Lifetime:
    bends = pt.stack([values[name].reshape(()) for name in model.bends])
    typical = {name: values.get(drifting.at_the_mean(name)) for name in values}
    steps = values[drifting.ROUGHNESS].reshape(()) * bends
    return Drifting(_populations(model, values)[0], _populations(model, typical)[0], model, steps)
