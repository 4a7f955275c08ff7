"""Standardised error distributions in PyTensor, with finite gradients far into the tails."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.draws.own_errors import pymc_twin
from analytic.errors import DataError
from analytic.models import error_terms
from analytic.models.families import Family
from bayesmodels.models.solving import solve

Tensor = Any

_LOST = 1e-9  # a tail probability, under which one minus the distribution function is too rough
_ROOT_TWO = np.sqrt(2.0)
_SMALL_Q = 0.15  # below it the saddlepoint is good to 1e-5
# Below this σ it is good to 1e-7. PyTensor's incomplete gamma function fails from about 0.003.
_SMALL_SIGMA = 0.02
_NEARLY_NORMAL = 0.003  # below it the series for a quantile is good to 1e-7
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

    def logpdf(self, u: Tensor) -> Tensor:
        return GeneralisedGamma(self.sigma).logpdf(u)

    def logsf(self, u: Tensor) -> Tensor:
        return self._tail(pt.gammaincc, Normal().logsf, u)

    def logcdf(self, u: Tensor) -> Tensor:
        return self._tail(pt.gammainc, Normal().logcdf, u)

    def _tail(self, incomplete: Any, normal: Callable[[Tensor], Tensor], u: Tensor) -> Tensor:
        skewed, near = self.sigma >= _SMALL_SIGMA, normal(_signed_roots(u, self.sigma)[1])
        return pt.switch(skewed, _log_tail(skewed, incomplete, u, self.sigma), near)

    def isf(self, prob: Tensor) -> Tensor:
        return GeneralisedGamma(self.sigma).isf(prob)


def _log_tail(used: Tensor, incomplete: Any, u: Tensor, sigma: Tensor) -> Tensor:
    """By an incomplete gamma function. Where it is not `used`, it must not poison the gradient."""
    u, sigma = pt.switch(used, u, 0.0), pt.switch(used, sigma, 1.0)
    time = pt.exp(sigma * u - 2 * pt.log(sigma))
    # PyTensor's derivative in the shape is off by several percent, enough to make NUTS diverge.
    # A parabola through three fixed shapes nearby has the same value, to rounding, and an
    # accurate slope.
    position = -2 * pt.log(sigma) / _SHAPE_SPACING
    node = pt.round(position).astype("int64")
    t = position - node
    masses = (incomplete(pt.exp((node + i) * _SHAPE_SPACING), time) for i in (-1, 0, 1))
    # With a floor, since a difference of two infinite logarithms would be NaN.
    below, at, above = (pt.log(pt.maximum(mass, 1e-300)) for mass in masses)
    return at + t * (above - below) / 2 + t * t * (above - 2 * at + below) / 2


def _signed_roots(u: Tensor, q: Tensor) -> tuple[Tensor, Tensor]:
    """The signed root r of twice the fall in the log density; and Barndorff-Nielsen's r*."""
    z = q * u
    small = pt.abs(z) < 0.03
    near, far = pt.switch(small, z, 0.0), pt.switch(small, 1.0, pt.minimum(z, 300))
    exact = pt.sqrt(2 * (pt.expm1(far) - far)) / pt.abs(far)
    stretch = pt.switch(small, 1 + near / 6 + near**2 / 36 + near**3 / 270, exact)
    shift = pt.log(pt.expm1(far) / far / exact) / far / exact
    shift = pt.switch(small, 1 / 3 - near / 36 - near**2 / 810, shift)
    return u * stretch, u * stretch + q * shift


class Student(Errors):
    """With 4 degrees of freedom."""

    def logpdf(self, u: Tensor) -> Tensor:
        return np.log(3 / 8) - 2.5 * pt.log1p(u * u / 4)

    def logsf(self, u: Tensor) -> Tensor:
        root = pt.sqrt(4 + u * u)
        late, early = pt.switch(u > 0, u, 0.0), pt.switch(u > 0, 0.0, u)
        rest = pt.switch(u > 0, 4 / (root + late), root - early) / root  # 1 − u/root
        return 2 * pt.log(rest) + pt.log((3 - rest) / 4)

    def isf(self, prob: Tensor) -> Tensor:
        sine = 2 * pt.sin(pt.arcsin(1 - 2 * prob) / 3)
        return 2 * sine / pt.sqrt(1 - sine * sine)


@dataclass(frozen=True)
class GeneralisedGamma(Errors):
    """Near Q = 0, where the incomplete gamma function is slow and inexact, by a saddlepoint."""

    q: Tensor

    def logpdf(self, u: Tensor) -> Tensor:
        small = pt.abs(self.q) < _SMALL_Q
        shape = pt.switch(small, 1.0, self.q) ** -2
        exact = (shape - 0.5) * pt.log(shape) - shape - pt.gammaln(shape)
        series = -0.5 * np.log(2 * np.pi) - self.q**2 / 12 + self.q**6 / 360
        return pt.switch(small, series, exact) - _signed_roots(u, self.q)[0] ** 2 / 2

    def logsf(self, u: Tensor) -> Tensor:
        rising, falling = self.q >= _SMALL_Q, self.q <= -_SMALL_Q
        upper, lower = (
            _log_tail(rising, pt.gammaincc, u, self.q),
            _log_tail(falling, pt.gammainc, -u, -self.q),
        )
        near = Normal().logsf(_signed_roots(u, self.q)[1])
        return pt.switch(rising, upper, pt.switch(falling, lower, near))

    def logcdf(self, u: Tensor) -> Tensor:
        return GeneralisedGamma(-self.q).logsf(-u)

    def isf(self, prob: Tensor) -> Tensor:
        q, z = self.q, Normal().isf(prob)
        size = pt.maximum(pt.abs(q), _NEARLY_NORMAL)
        time = pt.gammainccinv(size**-2, pt.switch(q > 0, prob, 1 - prob))
        series = z - q * (z * z + 2) / 6 + q * q * z * (z * z + 5) / 36
        exact = pt.sign(q) * pt.log(time * size**2) / size
        return pt.switch(pt.abs(q) < _NEARLY_NORMAL, series, exact)


@dataclass(frozen=True)
class FromPyMC(Errors):
    """Any PyMC distribution that has a `logcdf`."""

    distribution: Any
    parameters: dict[str, Tensor]

    def logpdf(self, u: Tensor) -> Tensor:
        return pm.logp(self.distribution.dist(**self.parameters), u)

    def logsf(self, u: Tensor) -> Tensor:
        return log_tails(self.distribution.dist(**self.parameters), u)[1]

    def logcdf(self, u: Tensor) -> Tensor:
        return log_tails(self.distribution.dist(**self.parameters), u)[0]

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        if above is None:
            return self.distribution.dist(**self.parameters, size=size)
        wanted = pt.log(pm.Uniform.dist(size=size)) + self.logsf(above)
        return solve(lambda u: wanted - self.logsf(u), pt.zeros_like(wanted), 1.0)[0]


def log_tails(distribution: Tensor, value: Tensor) -> tuple[Tensor, Tensor]:
    """The log probabilities that a PyMC distribution is below and above a value."""
    operation = distribution.owner.op
    if isinstance(operation, pm.SkewNormal):
        mu, sigma, alpha = operation.dist_params(distribution.owner)
        u = (value - mu) / sigma
        return _skew_normal_below(u, alpha), _skew_normal_below(-u, -alpha)
    if isinstance(operation, pm.Wald):  # PyMC 5's logcdf takes lam for its reciprocal
        mu, lam, shift = operation.dist_params(distribution.owner)
        return _wald_tails(value - shift, mu, lam)
    try:
        below = pm.logcdf(distribution, value)
    except NotImplementedError:
        name = type(operation).__name__.removesuffix("RV")
        raise DataError(
            f"PyMC has no logcdf for {name}, and censoring and predictions need one. Choose "
            "another distribution, or write its survival function as log_sf=."
        ) from None
    if isinstance(operation, pm.Normal):
        mu, sigma = operation.dist_params(distribution.owner)
        return below, Normal().logsf((value - mu) / sigma)
    if "float" not in distribution.dtype:
        return below, pt.log1mexp(below)
    is_far = below > -_LOST
    near = pt.log1mexp(pt.minimum(below, -_LOST))
    return below, pt.switch(is_far, _far_tail(distribution, value, is_far), near)


def _far_tail(distribution: Tensor, value: Tensor, is_far: Tensor) -> Tensor:
    """Where 1 - F has lost its digits: f/(h + h'/h), with h the rate at which log f falls.

    That is exact for an exponential tail and for a power's.
    """
    step = 1e-4 * abs(value) + 1e-100
    here, *before = (pm.logp(distribution, value - j * step, warn_rvs=False) for j in range(3))
    is_inside = is_far & ~pt.isinf(here + before[1])
    last, first = (
        pt.switch(is_inside, a - b, 1.0) for a, b in ((before[0], here), (before[1], before[0]))
    )
    rate = pt.maximum(last + (last - first) / 2, 1e-100)
    return here + pt.log(step) - pt.log(pt.maximum(rate + (last - first) / rate, 1e-100))


def _wald_tails(time: Tensor, mu: Tensor, lam: Tensor) -> tuple[Tensor, Tensor]:
    started, normal = time > 0, Normal()
    time = pt.switch(started, time, mu)
    root = pt.sqrt(lam / time)
    first, second = root * (time / mu - 1), 2 * lam / mu + normal.logsf(root * (time / mu + 1))
    below = normal.logcdf(first) + pt.softplus(second - normal.logcdf(first))
    above = normal.logsf(first) + pt.log1mexp(pt.minimum(second - normal.logsf(first), -1e-300))
    return pt.switch(started, below, -np.inf), pt.switch(started, above, 0.0)


def _skew_normal_below(u: Tensor, alpha: Tensor) -> Tensor:
    """By Owen's T, which PyMC lacks; in the thin tail, where that cancels, by Mills's ratio."""
    thin = (alpha > 0) & (alpha * u < -5.5)
    near, far = pt.switch(thin, 0.0, pt.maximum(u, -35)), pt.switch(thin, u, -1.0)
    mass = pt.erfc(-near / _ROOT_TWO) / 2 - 2 * pt.owens_t(near, alpha)
    density = np.log(2) + Normal().logpdf(far) + Normal().logcdf(alpha * far)
    return pt.switch(thin, density - pt.log(-far * (1 + alpha**2) - 2 / far), pt.log(mass))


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


def errors_of(family: Family, sigma: Tensor, values: Mapping[str, Tensor] | None = None) -> Errors:
    """The family's errors, written again for PyTensor. `values` has their own parameters."""
    match family.errors:
        case error_terms.Normal():
            return Normal()
        case error_terms.ExtremeValue():
            return ExtremeValue()
        case error_terms.Logistic():
            return Logistic()
        case error_terms.LogGamma():
            return LogGamma(sigma)
        case error_terms.Student():
            return Student()
        case error_terms.GeneralisedGamma() if values is not None:
            return GeneralisedGamma(values["Q"])
        case error_terms.GeneralisedGamma():
            raise DataError(
                "The gengamma family has a parameter Q, which censored_regression adds."
            )
        case error_terms.FromSciPy(distribution=frozen) if twin := pymc_twin(frozen):
            return FromPyMC(getattr(pm, twin[0]), twin[1])
    raise DataError(
        f"PyMC has no twin of the errors of the {family.name} family. Build the model with "
        "censored_likelihood, and give them as errors=."
    )
