"""The standard error terms ε of the families.

Each gives its log density, log survival and log distribution function at the standardised residual
u; for the fast kernel, with two derivatives in u. Only the gamma's also depends on σ.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic.models.parameters import Parameter
from analytic.roots import root
from analytic.types import Array

Curve = tuple[Array, Array, Array]  # a function of u, and its first and second derivatives

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_NEARLY_NORMAL = 0.003  # a Q below which series are good to 1e-10, and the gamma function is not
_UNDERFLOWS = -660.0  # the log of a probability
_NEARLY_ALL = 3.0  # the log of a cumulative hazard beyond which the share failed loses its digits


class Errors:
    """An error distribution. The default `log_cdf` is right for symmetric ones."""

    depends_on_sigma = False
    heavy_tailed = False  # whether a tail falls no faster than an exponential on both sides
    cost = 1  # of an evaluation, against the normal's
    least_share = 1e-200  # of the units failed, to which its log survival keeps its digits
    parameters: tuple[Parameter, ...] = ()  # its own, beside the location and σ

    def __eq__(self, other: object) -> bool:
        """One that holds no values equals its copies, so a family is itself after pickling."""
        return self is other or (type(self) is type(other) and not vars(self))

    def __hash__(self) -> int:
        return hash(type(self))

    def given(self, values: Mapping[str, Any]) -> "Errors":
        """With its own parameters at these values."""
        return self

    @property
    def simplest(self) -> "Errors":
        """The same with each of its own parameters at 0, where a climb starts."""
        return self

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        raise NotImplementedError

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        raise NotImplementedError

    def log_cdf(self, u: Array, sigma: Any) -> Curve:
        value, slope, curvature = self.log_sf(-u, sigma)
        return value, -slope, curvature

    def log_mean(self, sigma: Any) -> Array | None:
        """The log of the mean of exp(σ·ε), if it has a formula."""
        return None

    def quantile(self, prob: Any, sigma: Any) -> Array:
        raise NotImplementedError

    def reaching(self, log_hazard: Array, sigma: Any) -> Array:
        """Where the log of the cumulative hazard has that value, however far out."""
        found = self.quantile(-np.expm1(-np.exp(np.minimum(log_hazard, _NEARLY_ALL))), sigma)
        if not (log_hazard > _NEARLY_ALL).any():
            return found

        def excess(far: Array) -> Array:
            gap = np.log(-self.above(np.sinh(far), sigma)) - log_hazard
            return np.nan_to_num(gap, nan=1e3).clip(-1e3, 1e3) * (log_hazard > _NEARLY_ALL)

        far = root(excess, np.arcsinh(found), np.array(700.0))
        return np.where(log_hazard > _NEARLY_ALL, np.sinh(far), found)

    # The general engine needs no derivatives, and these may be quicker without them.

    def density(self, u: Array, sigma: Any) -> Array:
        return self.log_pdf(u, sigma)[0]

    def above(self, u: Array, sigma: Any) -> Array:
        return self.log_sf(u, sigma)[0]

    def below(self, u: Array, sigma: Any) -> Array:
        return self.log_cdf(u, sigma)[0]


class Normal(Errors):
    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        return -0.5 * u * u - _LOG_ROOT_TWO_PI, -u, np.full_like(u, -1.0)

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        # One erfcx serves both tails: it is the smaller tail's mass over exp(−u²/2).
        scaled = 0.5 * special.erfcx(np.abs(u) / np.sqrt(2))
        kernel = np.exp(-0.5 * u * u)
        small = scaled * kernel
        value = np.where(u > 0, np.log(scaled) - 0.5 * u * u, np.log1p(-small))
        hazard = np.where(u > 0, 1 / scaled, kernel / (1 - small)) / np.sqrt(2 * np.pi)
        # hazard − u cancels to nothing far out, where the curvature tends to −1.
        return value, -hazard, np.where(u > 1e4, -1.0, hazard * (u - hazard))

    def log_mean(self, sigma: Any) -> Array | None:
        return sigma**2 / 2

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return special.ndtri(prob)

    def reaching(self, log_hazard: Array, sigma: Any) -> Array:
        return -special.ndtri_exp(-np.exp(log_hazard))

    def density(self, u: Array, sigma: Any) -> Array:
        return -0.5 * u * u - _LOG_ROOT_TWO_PI

    def above(self, u: Array, sigma: Any) -> Array:
        return special.log_ndtr(-u)

    def below(self, u: Array, sigma: Any) -> Array:
        return special.log_ndtr(u)


class ExtremeValue(Errors):
    """The smallest extreme value distribution: the logarithm of a unit exponential."""

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        hazard = np.exp(u)
        return u - hazard, 1 - hazard, -hazard

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        value = -np.exp(u)
        return value, value, value

    def log_cdf(self, u: Array, sigma: Any) -> Curve:
        hazard = np.exp(np.clip(u, -40, 6.5))
        slope = hazard / np.expm1(hazard)
        return self.below(u, sigma), slope, slope * (1 - hazard - slope)

    def log_mean(self, sigma: Any) -> Array | None:
        return special.gammaln(1 + sigma)

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return np.log(-np.log1p(-prob))

    def reaching(self, log_hazard: Array, sigma: Any) -> Array:
        return log_hazard

    def density(self, u: Array, sigma: Any) -> Array:
        return u - np.exp(u)

    def above(self, u: Array, sigma: Any) -> Array:
        return -np.exp(u)

    def below(self, u: Array, sigma: Any) -> Array:
        hazard = np.exp(np.clip(u, -40, 6.5))
        value = np.where(u > 0, np.log1p(-np.exp(-hazard.clip(1))), np.log(-np.expm1(-hazard)))
        return np.where(u < -40, u, value)


class Logistic(Errors):
    heavy_tailed = True

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        value, slope, curvature = self.log_sf(u, sigma)
        return u + 2 * value, 1 + 2 * slope, 2 * curvature

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        odds = np.exp(-np.abs(u))
        failed = np.where(u > 0, 1, odds) / (1 + odds)
        return -np.maximum(u, 0) - np.log1p(odds), -failed, -odds / (1 + odds) ** 2

    def log_mean(self, sigma: Any) -> Array | None:
        return np.where(sigma < 1, -np.log(np.sinc(np.minimum(sigma, 1))), np.inf)

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return special.logit(prob)

    def reaching(self, log_hazard: Array, sigma: Any) -> Array:
        hazard = np.exp(log_hazard)
        return hazard + np.log(-np.expm1(-hazard))

    def density(self, u: Array, sigma: Any) -> Array:
        return u + 2 * self.above(u, sigma)

    def above(self, u: Array, sigma: Any) -> Array:
        return -np.maximum(u, 0) - np.log1p(np.exp(-np.abs(u)))

    def below(self, u: Array, sigma: Any) -> Array:
        return self.above(-u, sigma)


class LogGamma(Errors):
    """log(T / mean) / σ for a gamma time T with shape k = 1/σ²; σ is T's relative spread."""

    depends_on_sigma = True
    cost = 10

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        shape = sigma**-2.0
        excess = np.expm1(sigma * u)
        fall = shape * (excess - sigma * u)
        if np.any(sigma < _NEARLY_NORMAL):  # then that difference cancels
            fall = 0.5 * _signed_root(u, sigma) ** 2
        return _stirling(shape) - fall, -excess / sigma, -1 - excess

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        return self._tail(u, sigma, -1)

    def log_cdf(self, u: Array, sigma: Any) -> Curve:
        return self._tail(u, sigma, 1)

    def above(self, u: Array, sigma: Any) -> Array:
        return self.tail(u, sigma, -1)

    def below(self, u: Array, sigma: Any) -> Array:
        return self.tail(u, sigma, 1)

    def tail(self, u: Array, sigma: Any, sign: int) -> Array:
        found = self._log_mass(u, sigma, sign)
        if (far := found < _UNDERFLOWS).any():
            u, sigma = (np.broadcast_to(one, far.shape)[far] for one in (u, sigma))
            overflows = (sign < 0) & (sigma * u > 700)
            found[far] = np.where(overflows, -np.inf, self._tail(u, sigma, sign)[0])
        return found

    def _log_mass(self, u: Array, sigma: Any, sign: int) -> Array:
        """From the smaller tail, which keeps its digits and is the quicker to compute."""
        shape, time = np.broadcast_arrays(sigma**-2.0, np.exp(sigma * u) / sigma**2)
        smaller, late = np.ones(time.shape), time > np.maximum(shape, 1.1)
        smaller[~late] = special.gammainc(shape[~late], time[~late])
        late = smaller > 0.99  # as it may be early on, for a tiny shape
        smaller[late] = special.gammaincc(shape[late], time[late])
        with np.errstate(divide="ignore"):
            found = np.where(late == (sign < 0), np.log(smaller), np.log1p(-smaller))
        if np.any(near := sigma < _NEARLY_NORMAL):
            found = np.where(near, special.log_ndtr(sign * _normal_score(u, sigma)), found)
        return found

    def _tail(self, u: Array, sigma: Any, sign: int) -> Curve:
        (density, slope, curvature), mass = self.log_pdf(u, sigma), self._log_mass(u, sigma, sign)
        # Where the mass underflows, the tail is the density over its logarithmic slope.
        far = mass < _UNDERFLOWS
        ratio = np.where(far, np.abs(slope - curvature / slope), np.exp(density - mass))
        value = np.where(far, density - np.log(ratio), mass)
        return value, sign * ratio, np.where(far, curvature, ratio * (sign * slope - ratio))

    def log_mean(self, sigma: Any) -> Array | None:
        return np.zeros(np.shape(sigma))

    def quantile(self, prob: Any, sigma: Any) -> Array:
        shape = sigma**-2.0
        time = special.gammaincinv(shape, prob)
        near_zero = (np.log(prob) + special.gammaln(shape + 1)) / shape
        log_time = np.where(time > 1e-290, np.log(np.maximum(time, 1e-290)), near_zero)
        exact = (log_time - np.log(shape)) / sigma
        return np.where(sigma < _NEARLY_NORMAL, _nearly_normal_quantile(prob, sigma), exact)


class Student(Errors):
    """With 4 degrees of freedom, for which S = (1 − s)²·(2 + s)/4, where s = u/√(4 + u²)."""

    heavy_tailed = True

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        squares = 4 + u * u
        return np.log(12) - 2.5 * np.log(squares), -5 * u / squares, 5 * (u * u - 4) / squares**2

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        angle = np.arcsinh(np.abs(u) / 2)  # s = tanh(angle), in a form that keeps 1 − s
        tail = 2 * special.log_expit(-2 * angle) + np.log(2 + np.tanh(angle))
        value = np.where(u > 0, tail, np.log1p(-np.exp(tail)))
        density, slope, _ = self.log_pdf(u, sigma)
        hazard = np.exp(density - value)
        return value, -hazard, -hazard * (slope + hazard)

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return special.stdtrit(4, prob)


@dataclass(frozen=True, eq=False)
class GeneralisedGamma(Errors):
    """Prentice's (1974): log(G·Q²)/Q for a gamma variable G of shape 1/Q².

    Q = 1 gives the Weibull, Q = σ the gamma, and Q = 0 the lognormal, as a limit.
    """

    q: Any = 0.0

    cost = 10
    parameters = (Parameter("Q", prior="Normal(0, 1.5)"),)

    def given(self, values: Mapping[str, Any]) -> Errors:
        return GeneralisedGamma(values["Q"])

    @property
    def simplest(self) -> Errors:
        return Normal()

    def density(self, u: Array, sigma: Any) -> Array:
        return _stirling(1 / np.maximum(self.q**2, 1e-100)) - u * u * _bend(u, self.q) / 2

    def above(self, u: Array, sigma: Any) -> Array:
        return GeneralisedGamma(-self.q).below(-u, sigma)

    def below(self, u: Array, sigma: Any) -> Array:
        for sign in (1, -1):  # near one estimate, every Q is on one side
            if np.all(sign * self.q >= _NEARLY_NORMAL):
                return LogGamma().tail(sign * u, np.abs(self.q), sign)
        u, q = np.broadcast_arrays(u, self.q)
        found = np.empty(u.shape)
        if (near := np.abs(q) < _NEARLY_NORMAL).any():
            found[near] = special.log_ndtr(_normal_score(u[near], q[near]))
        for sign in (1, -1):
            if (side := ~near & (np.sign(q) == sign)).any():
                found[side] = LogGamma().tail(sign * u[side], np.abs(q[side]), sign)
        return np.where(np.isnan(q), np.nan, found)

    def quantile(self, prob: Any, sigma: Any) -> Array:
        q = self.q
        size = np.maximum(np.abs(q), _NEARLY_NORMAL)
        exact = np.sign(q) * LogGamma().quantile(np.where(q > 0, prob, 1 - np.asarray(prob)), size)
        return np.where(np.abs(q) < _NEARLY_NORMAL, _nearly_normal_quantile(prob, q), exact)


def _signed_root(u: Array, q: Any) -> Array:
    """±√(2·(e^z − 1 − z))/|Q| with z = Q·u."""
    with np.errstate(all="ignore"):
        return u * np.sqrt(_bend(u, q))


def _bend(u: Array, q: Any) -> Array:
    """2·(e^z − 1 − z)/z² with z = Q·u; by its series where that would cancel."""
    with np.errstate(all="ignore"):
        z = np.asarray((q * np.where(np.isinf(u), 0.0, u)).clip(-1e100, 1e3))
        found = np.array(2 * (np.expm1(z) - z) / (z * z))
    z = z[small := np.abs(z) < 0.02]
    found[small] = 1 + z * (1 / 3 + z * (1 / 12 + z * (1 / 60 + z * (1 / 360 + z / 2520))))
    return found


def _normal_score(u: Array, q: Any) -> Array:
    """Temme's (1979) expansion, for the large shapes at which SciPy's lower tail goes wrong."""
    return _signed_root(u, q) * (1 - q**2 / 36) + q / 3


def _nearly_normal_quantile(prob: Any, q: Any) -> Array:
    z = special.ndtri(prob)
    with np.errstate(invalid="ignore"):
        series = z - q * (z * z + 2) / 6 + q * q * z * (z * z + 5) / 36
    return np.where(np.isinf(z), z, series)


def _stirling(shape: Any) -> Array:
    """−log √(2π), less what Stirling's formula leaves of log Γ; the series avoids cancellation."""
    direct = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - _LOG_ROOT_TWO_PI
    series = (1 / 12 - (1 / 360 - 1 / (1260 * shape**2)) / shape**2) / shape
    return -_LOG_ROOT_TWO_PI - np.where(shape > 50, series, direct)


@dataclass(frozen=True, eq=False)
class FromSciPy(Errors):
    """Any frozen continuous distribution on the whole line; its slopes come from differences."""

    distribution: Any

    heavy_tailed, least_share = True, 0.01  # for all that is known

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        step = 2e-3 * np.maximum(1, np.abs(u) / 8)
        far_low, low, value, high, far_high = (
            self.distribution.logpdf(u + i * step) for i in range(-2, 3)
        )
        slope = (8 * (high - low) - (far_high - far_low)) / (12 * step)
        return value, slope, (16 * (high + low) - far_high - far_low - 30 * value) / (12 * step**2)

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        return self._tail(u, self.distribution.logsf(u), -1)

    def log_cdf(self, u: Array, sigma: Any) -> Curve:
        return self._tail(u, self.distribution.logcdf(u), 1)

    def _tail(self, u: Array, value: Array, sign: int) -> Curve:
        density, density_slope, _ = self.log_pdf(u, None)
        slope = sign * np.exp(density - value)
        return value, slope, np.where(slope == 0, 0.0, slope * (density_slope - slope))

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return self.distribution.ppf(prob)
