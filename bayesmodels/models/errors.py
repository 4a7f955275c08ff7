"""Standardised error distributions in PyTensor, with finite gradients far into the tails."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.draws.own_errors import pymc_twin
from analytic.errors import DataError
from analytic.models import families
from analytic.models.families import Family
from bayesmodels.models.pymc_compat import log_survival

Tensor = Any

_ROOT_TWO = np.sqrt(2.0)
_SHAPE_SPACING = np.float64(1e-4)  # in the logarithm


class Errors:
    """The default `logcdf` is right for symmetric distributions."""

    def logpdf(self, u: Tensor) -> Tensor:
        raise NotImplementedError

    def logsf(self, u: Tensor) -> Tensor:
        raise NotImplementedError

    def logcdf(self, u: Tensor) -> Tensor:
        return self.logsf(-u)

    def isf(self, prob: Tensor) -> Tensor:
        raise NotImplementedError

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        """Random errors, given that each exceeds `above`."""
        uniform = pm.Uniform.dist(size=size)
        return self.isf(uniform if above is None else uniform * pt.exp(self.logsf(above)))


class Normal(Errors):
    def logpdf(self, u: Tensor) -> Tensor:
        return -0.5 * (u * u + np.log(2 * np.pi))

    def logsf(self, u: Tensor) -> Tensor:
        # Each branch sees only its own half line, or the unused one would poison the gradient.
        late, early = pt.switch(u > 0, u, 0.0), pt.switch(u > 0, 0.0, u)
        tail = pt.log(pt.erfcx(late / _ROOT_TWO) / 2) - late * late / 2
        return pt.switch(u > 0, tail, pt.log1p(-pt.erfc(-early / _ROOT_TWO) / 2))

    def isf(self, prob: Tensor) -> Tensor:
        return _ROOT_TWO * pt.erfcinv(2 * prob)


class ExtremeValue(Errors):
    def logpdf(self, u: Tensor) -> Tensor:
        return u - pt.exp(u)

    def logsf(self, u: Tensor) -> Tensor:
        return -pt.exp(u)

    def logcdf(self, u: Tensor) -> Tensor:
        return pt.switch(u < -35, u, pt.log1mexp(-pt.exp(pt.clip(u, -35, 6))))

    def isf(self, prob: Tensor) -> Tensor:
        return pt.log(-pt.log(prob))


class Logistic(Errors):
    def logpdf(self, u: Tensor) -> Tensor:
        return -pt.softplus(u) - pt.softplus(-u)

    def logsf(self, u: Tensor) -> Tensor:
        return -pt.softplus(u)

    def isf(self, prob: Tensor) -> Tensor:
        return pt.log1p(-prob) - pt.log(prob)


@dataclass(frozen=True)
class LogGamma(Errors):
    """log(T / mean) / σ for a gamma time T with shape 1/σ²."""

    sigma: Tensor

    def _log_time(self, u: Tensor) -> Tensor:
        return self.sigma * u - 2 * pt.log(self.sigma)

    def logpdf(self, u: Tensor) -> Tensor:
        shape, log_time = self.sigma**-2, self._log_time(u)
        return shape * log_time - pt.exp(log_time) - pt.gammaln(shape) + pt.log(self.sigma)

    def logsf(self, u: Tensor) -> Tensor:
        return self._log_tail(pt.gammaincc, u)

    def logcdf(self, u: Tensor) -> Tensor:
        return self._log_tail(pt.gammainc, u)

    def _log_tail(self, incomplete: Any, u: Tensor) -> Tensor:
        time = pt.exp(self._log_time(u))
        return self._smooth_in_shape(lambda shape: pt.log(incomplete(shape, time)))

    def _smooth_in_shape(self, function: Callable[[Tensor], Tensor]) -> Tensor:
        # PyTensor's derivative in the shape is off by several percent, enough to make NUTS
        # diverge. A parabola through three fixed shapes nearby has the same value, to rounding,
        # and an accurate slope.
        position = -2 * pt.log(self.sigma) / _SHAPE_SPACING
        node = pt.round(position).astype("int64")
        t = position - node
        below, at, above = (function(pt.exp((node + i) * _SHAPE_SPACING)) for i in (-1, 0, 1))
        return at + t * (above - below) / 2 + t * t * (above - 2 * at + below) / 2

    def isf(self, prob: Tensor) -> Tensor:
        return pt.log(pt.gammainccinv(self.sigma**-2, prob) * self.sigma**2) / self.sigma

    def offset(self, prob: float) -> Tensor:
        """σ times the `prob` quantile, with a gradient."""
        return self._smooth_in_shape(lambda shape: pt.log(pt.gammaincinv(shape, prob) / shape))


@dataclass(frozen=True)
class FromPyMC(Errors):
    """Any PyMC distribution that has a `logcdf`."""

    distribution: Any
    parameters: dict[str, Tensor]

    def logpdf(self, u: Tensor) -> Tensor:
        return pm.logp(self.distribution.dist(**self.parameters), u)

    def logsf(self, u: Tensor) -> Tensor:
        return log_survival(self.distribution.dist(**self.parameters), u)

    def logcdf(self, u: Tensor) -> Tensor:
        return pm.logcdf(self.distribution.dist(**self.parameters), u)

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        if above is None:
            return self.distribution.dist(**self.parameters, size=size)
        return pm.Truncated.dist(self.distribution.dist(**self.parameters), lower=above, size=size)


@dataclass(frozen=True)
class Contaminated(Errors):
    """With probability `share` an error is `inflation` times as wide (Box and Tiao, 1968)."""

    base: Errors
    share: Tensor
    inflation: Tensor

    def outlying(self) -> Errors:
        """The wide component alone, times its share."""
        return _Wide(self.base, self.share, self.inflation)

    def logpdf(self, u: Tensor) -> Tensor:
        return self._mix(self.base.logpdf(u), self.outlying().logpdf(u))

    def logsf(self, u: Tensor) -> Tensor:
        return self._mix(self.base.logsf(u), self.outlying().logsf(u))

    def logcdf(self, u: Tensor) -> Tensor:
        return self._mix(self.base.logcdf(u), self.outlying().logcdf(u))

    def _mix(self, narrow: Tensor, wide: Tensor) -> Tensor:
        narrow = narrow + pt.log1p(-self.share)
        return pt.maximum(narrow, wide) + pt.softplus(-pt.abs(narrow - wide))

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        share, narrowed = self.share, None
        if above is not None:
            share = pt.exp(self.outlying().logsf(above) - self.logsf(above))
            narrowed = above / self.inflation
        wide = self.inflation * self.base.draw(size, narrowed)
        return pt.switch(pm.Uniform.dist(size=size) < share, wide, self.base.draw(size, above))


@dataclass(frozen=True)
class _Wide(Errors):
    base: Errors
    share: Tensor
    inflation: Tensor

    def logpdf(self, u: Tensor) -> Tensor:
        return self.base.logpdf(u / self.inflation) + pt.log(self.share / self.inflation)

    def logsf(self, u: Tensor) -> Tensor:
        return self.base.logsf(u / self.inflation) + pt.log(self.share)

    def logcdf(self, u: Tensor) -> Tensor:
        return self.base.logcdf(u / self.inflation) + pt.log(self.share)


def errors_of(family: Family, sigma: Tensor) -> Errors:
    """The family's errors, written again for PyTensor."""
    match family.errors:
        case families.Normal():
            return Normal()
        case families.ExtremeValue():
            return ExtremeValue()
        case families.Logistic():
            return Logistic()
        case families.LogGamma():
            return LogGamma(sigma)
        case families.FromSciPy(distribution=frozen) if twin := pymc_twin(frozen):
            return FromPyMC(getattr(pm, twin[0]), twin[1])
    raise DataError(
        f"PyMC has no twin of the errors of the {family.name} family. Build the model with "
        "censored_likelihood, and give them as errors=."
    )
