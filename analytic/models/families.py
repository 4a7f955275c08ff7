"""The families: y = x·β + σ·ε, where y is the time or its logarithm and ε a standard error term.

An error distribution gives its log density, log survival and log distribution function at the
standardised residual u, each with two derivatives in u. Only the gamma's also depends on σ.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from analytic.data.observations import Observations, check_lifetimes
from analytic.errors import DataError, require_choice, require_positive
from analytic.types import Array

Curve = tuple[Array, Array, Array]  # a function of u, and its first and second derivatives

# Beyond these a known spread overflows the arithmetic: on the data's own scale, and on the log's.
_SPREADS, _LOG_SPREADS = (1e-100, 1e100), (1e-12, 1e12)
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Errors:
    """An error distribution. The default `log_cdf` is right for symmetric ones."""

    depends_on_sigma = False
    heavy_tailed = False  # whether a tail falls no faster than an exponential on both sides

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        raise NotImplementedError

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        raise NotImplementedError

    def log_cdf(self, u: Array, sigma: Any) -> Curve:
        value, slope, curvature = self.log_sf(-u, sigma)
        return value, -slope, curvature

    def quantile(self, prob: Any, sigma: Any) -> Array:
        raise NotImplementedError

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

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return special.ndtri(prob)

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
        value = np.where(u > 0, np.log1p(-np.exp(-hazard)), np.log(-np.expm1(-hazard)))
        slope = hazard / np.expm1(hazard)
        return np.where(u < -40, u, value), slope, slope * (1 - hazard - slope)

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return np.log(-np.log1p(-prob))

    def density(self, u: Array, sigma: Any) -> Array:
        return u - np.exp(u)


class Logistic(Errors):
    heavy_tailed = True

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        value, slope, curvature = self.log_sf(u, sigma)
        return u + 2 * value, 1 + 2 * slope, 2 * curvature

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        odds = np.exp(-np.abs(u))
        failed = np.where(u > 0, 1, odds) / (1 + odds)
        return -np.maximum(u, 0) - np.log1p(odds), -failed, -odds / (1 + odds) ** 2

    def quantile(self, prob: Any, sigma: Any) -> Array:
        return special.logit(prob)


class LogGamma(Errors):
    """log(T / mean) / σ for a gamma time T with shape k = 1/σ²; σ is T's relative spread."""

    depends_on_sigma = True

    def log_pdf(self, u: Array, sigma: Any) -> Curve:
        shape = sigma**-2.0
        excess = np.expm1(sigma * u)
        # What Stirling's formula leaves of log Γ(k); the series avoids cancellation.
        direct = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - _LOG_ROOT_TWO_PI
        series = (1 / 12 - (1 / 360 - 1 / (1260 * shape**2)) / shape**2) / shape
        constant = -_LOG_ROOT_TWO_PI - np.where(shape > 50, series, direct)
        return shape * (sigma * u - excess) + constant, -excess / sigma, -1 - excess

    def log_sf(self, u: Array, sigma: Any) -> Curve:
        return self._tail(u, sigma, -1)

    def log_cdf(self, u: Array, sigma: Any) -> Curve:
        return self._tail(u, sigma, 1)

    def _tail(self, u: Array, sigma: Any, sign: int) -> Curve:
        density, slope, curvature = self.log_pdf(u, sigma)
        shape, time = np.broadcast_arrays(sigma**-2.0, np.exp(sigma * u) / sigma**2)
        mass = np.array(special.gammainc(shape, time))
        if sign < 0:  # the upper function is slow, so it is kept for where digits would be lost
            late = mass > 0.99
            mass = np.array(1 - mass)
            mass[late] = special.gammaincc(shape[late], time[late])
        # Where the mass underflows, the tail is the density over its logarithmic slope.
        far = mass < 1e-290
        ratio = np.where(far, np.abs(slope - curvature / slope), np.exp(density - np.log(mass)))
        value = np.where(far, density - np.log(ratio), np.log(mass))
        return value, sign * ratio, np.where(far, curvature, ratio * (sign * slope - ratio))

    def quantile(self, prob: Any, sigma: Any) -> Array:
        shape = sigma**-2.0
        time = special.gammaincinv(shape, prob)
        near_zero = (np.log(prob) + special.gammaln(shape + 1)) / shape
        log_time = np.where(time > 1e-290, np.log(np.maximum(time, 1e-290)), near_zero)
        return (log_time - np.log(shape)) / sigma


@dataclass(frozen=True, eq=False)
class FromSciPy(Errors):
    """Any frozen continuous distribution on the whole line; its slopes come from differences."""

    distribution: Any

    heavy_tailed = True  # for all that is known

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


@dataclass(frozen=True)
class Family:
    """An error distribution, the scale on which it applies, and σ if that is known."""

    name: str
    errors: Errors
    logarithmic: bool = True
    sigma: float | None = None
    shape_power: int | None = None  # for families with a shape: shape = σ ** shape_power

    @property
    def location_name(self) -> str:
        """What a plain sample's location is called: x·β itself is "mu", and the others exp(x·β)."""
        if not self.logarithmic or isinstance(self.errors, Normal):
            return "mu"
        return "mean" if isinstance(self.errors, LogGamma) else "scale"

    @property
    def label(self) -> str:
        """The name, with a spread that the user fixed: 'weibull with shape 5'."""
        if self.sigma is None or self.name == "exponential":
            return self.name
        if self.shape_power is None:
            return f"{self.name} with sigma {self.sigma:.6g}"
        return f"{self.name} with shape {self.sigma**self.shape_power:.6g}"

    @property
    def has_rate(self) -> bool:
        return self.logarithmic and isinstance(self.errors, ExtremeValue)

    def log_pdf(self, time: Array, mu: Any, sigma: Any) -> Array:
        """The log density of the time itself."""
        y = self.forward(time)
        density = self.errors.density((y - mu) / sigma, sigma) - np.log(sigma)
        return density - y if self.logarithmic else density

    def log_sf(self, time: Array, mu: Any, sigma: Any) -> Array:
        return self.errors.above(np.asarray((self.forward(time) - mu) / sigma), sigma)

    def log_cdf(self, time: Array, mu: Any, sigma: Any) -> Array:
        return self.errors.below(np.asarray((self.forward(time) - mu) / sigma), sigma)

    def forward(self, time: Any) -> Array:
        """From the data's scale to the linear one. A time of 0 becomes −inf."""
        if not self.logarithmic:
            return np.asarray(time)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(time, 0))

    def backward(self, value: Any) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(value) if self.logarithmic else np.asarray(value)

    def bounds(self, data: Observations) -> tuple[Array, Array, Array]:
        """Each row's lower end, upper end and entry, on the linear scale."""
        if self.logarithmic:
            check_lifetimes(data, self.name)
        return self.forward(data.lower), self.forward(data.upper), self.forward(data.entry)

    def offset(self, prob: Any, sigma: Any) -> Array:
        """How far the `prob` quantile lies from x·β, on the linear scale."""
        return sigma * self.errors.quantile(prob, sigma)

    def survival(self, u: Any, sigma: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(self.errors.log_sf(np.asarray(u, dtype=float), sigma)[0])


FAMILIES = {
    family.name: family
    for family in (
        Family("normal", Normal(), logarithmic=False),
        Family("lognormal", Normal()),
        Family("weibull", ExtremeValue(), shape_power=-1),
        Family("exponential", ExtremeValue(), sigma=1.0),
        Family("loglogistic", Logistic(), shape_power=-1),
        Family("gamma", LogGamma(), shape_power=-2),
    )
}


ERRORS = {"normal": Normal(), "extreme value": ExtremeValue(), "logistic": Logistic()}

# The name of a bundled family, or what `define_family` returns.
FamilyLike = str | Family


def define_family(name: str, errors: Any, *, logarithmic: bool = True) -> Family:
    """A new family y = x·β + σ·ε, to pass wherever a family's name is taken.

    Parameters
    ----------
    name : str
        For titles and messages.
    errors : str or frozen scipy.stats distribution
        The distribution of ε: "normal", "extreme value", "logistic", or any smooth one on the
        whole line, such as ``scipy.stats.t(4)``.
    logarithmic : bool
        Whether y is the logarithm of the time, or the value itself.

    Returns
    -------
    Family
        Its fit, posterior, influence, screen and pictures need nothing more.

    Examples
    --------
    >>> import analytic as an
    >>> logistic = an.define_family("logistic", "logistic", logarithmic=False)
    >>> round(an.fit([98, 99, 101, 102], logistic).params["mu"], 6)
    100.0
    """
    if name in FAMILIES:
        raise DataError(f"There is a {name} family already. Choose another name.")
    if isinstance(errors, str):
        require_choice("error distribution", errors, ERRORS)
        return Family(name, ERRORS[errors], logarithmic)
    if not hasattr(errors, "logpdf") or tuple(errors.support()) != (-np.inf, np.inf):
        raise DataError("errors must be a frozen scipy.stats distribution on the whole line.")
    return Family(name, FromSciPy(errors), logarithmic)


def get_family(name: FamilyLike, sigma: float | None = None, shape: float | None = None) -> Family:
    """The family of that name, with σ fixed if `sigma` or `shape` is given."""
    if isinstance(name, Family):
        family, name = name, name.name
    else:
        name = str(name).lower().replace("-", "")
        require_choice("family", name, FAMILIES)
        family = FAMILIES[name]
    if shape is not None:
        if sigma is not None:
            raise DataError("Give sigma or shape, not both: each fixes the other.")
        if family.shape_power is None:
            raise DataError(f"The {name} family has no shape to fix.")
        _require_within("shape", shape, _LOG_SPREADS)
        sigma = shape ** (1 / family.shape_power)
    if sigma is None:
        return family
    if family.sigma is not None:
        raise DataError(f"The {name} family has sigma = {family.sigma:g} by definition.")
    _require_within("sigma", sigma, _LOG_SPREADS if family.logarithmic else _SPREADS)
    return replace(family, sigma=float(sigma))


def _require_within(name: str, value: float, limits: tuple[float, float]) -> None:
    require_positive(name, value)
    if not limits[0] <= value <= limits[1]:
        raise DataError(f"{name} must lie between {limits[0]:g} and {limits[1]:g}, not {value:g}.")
