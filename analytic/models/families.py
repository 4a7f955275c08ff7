"""The families: y = x·β + σ·ε, where y is the time or its logarithm and ε an error term."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic.data.observations import Observations, check_lifetimes
from analytic.errors import DataError, require_choice, require_positive
from analytic.models.error_terms import (
    Errors,
    ExtremeValue,
    FromSciPy,
    GeneralisedGamma,
    LogGamma,
    Logistic,
    Normal,
    Student,
)
from analytic.types import Array

# Beyond these a known spread overflows the arithmetic: on the data's own scale, and on the log's.
_SPREADS, _LOG_SPREADS = (1e-100, 1e100), (1e-12, 1e12)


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
        if not self.logarithmic or isinstance(self.errors, Normal | Student | GeneralisedGamma):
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

    def given(self, values: Mapping[str, Any]) -> "Family":
        """With the errors' own parameters, if they have any, at these values."""
        return replace(self, errors=self.errors.given(values)) if self.errors.parameters else self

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

    def origin(self, data: Observations) -> float:
        """0; or just below values that lie far from 0, and keep more digits counted from there."""
        if self.logarithmic:
            return 0.0
        low, high = np.quantile(data.y[data.count > 0], [0.1, 0.9])  # not swayed by a stray value
        return float(low - (high - low)) if abs(low) > 10 * (high - low) else 0.0

    def offset(self, prob: Any, sigma: Any) -> Array:
        """How far the `prob` quantile lies from x·β, on the linear scale."""
        return sigma * self.errors.quantile(prob, sigma)

    def survival(self, u: Any, sigma: Any) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(self.errors.log_sf(np.asarray(u, dtype=float), sigma)[0])


# Those that every analysis compares.
COMPARED = {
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
FAMILIES = COMPARED | {
    family.name: family
    for family in (
        Family("gengamma", GeneralisedGamma()),
        Family("t", Student(), logarithmic=False),
        Family("logt", Student()),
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
    if name in COMPARED:  # programs may have taken the later names for families of their own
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
