"""Priors as plain log densities: from text such as 'HalfNormal(1)', or from scipy.stats.

Text is parsed, never evaluated. Its distributions and arguments are PyMC's.
"""

import ast
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from analytic.display import number
from analytic.errors import DataError, require_choice
from analytic.links import Link
from analytic.posterior.common_priors import Beta, Cauchy, LogNormal, Normal, Student, Uniform
from analytic.types import Array

# Each distribution's positional arguments, and then its other keywords.
DISTRIBUTIONS = {
    "Beta": (("alpha", "beta"), ("mu", "sigma")),
    "Cauchy": (("alpha", "beta"), ()),
    "Exponential": (("lam",), ("scale",)),
    "Flat": ((), ()),
    "Gamma": (("alpha", "beta"), ("mu", "sigma")),
    "HalfCauchy": (("beta",), ()),
    "HalfFlat": ((), ()),
    "HalfNormal": (("sigma",), ("tau",)),
    "HalfStudentT": (("nu", "sigma"), ()),
    "InverseGamma": (("alpha", "beta"), ("mu", "sigma")),
    "Laplace": (("mu", "b"), ()),
    "LogNormal": (("mu", "sigma"), ("tau",)),
    "Logistic": (("mu", "s"), ()),
    "Normal": (("mu", "sigma"), ("tau",)),
    "StudentT": (("nu", "mu", "sigma"), ()),
    "Triangular": (("lower", "upper", "c"), ()),
    "TruncatedNormal": (("mu", "sigma", "lower", "upper"), ()),
    "Uniform": (("lower", "upper"), ()),
    "Weibull": (("alpha", "beta"), ()),
    "between": (("low", "high"), ()),
}
_HALF_WIDTH = 1.959963984540054  # of the standard normal's central 95%
_LARGEST_LOG = 700.0  # of a float
_LEAST_INSIDE = 1e-6  # of a prior's mass, within its parameter's range
_LEAST_SHARE = 1e-10
_HELD = 1e-6  # the relative width of the prior that holds a parameter at a number

# By name: text, a number, or a distribution of scipy.stats, PreliZ or PyMC.
Priors = Mapping[str, Any] | None


class PriorText(NamedTuple):
    distribution: str
    arguments: dict[str, float]

    def __str__(self) -> str:
        listed = ", ".join(f"{name}={value:.6g}" for name, value in self.arguments.items())
        return f"{self.distribution}({listed})"


def parse_prior(text: str, link: Link | None = None) -> PriorText:
    """`between(low, high)` becomes a normal, or a lognormal if the range of `link` starts at 0."""
    unreadable = DataError(
        f"Cannot read the prior {text[:80]!r}. Write a distribution with plain numbers, such as "
        "between(1.5, 3), HalfNormal(1) or Normal(mu=0.8, sigma=0.1)."
    )
    if (value := held_at(text)) is not None:
        return _held(value, link or Link())
    try:
        call = ast.parse(text.strip()[:500], mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise unreadable from None
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise unreadable
    name = {known.lower(): known for known in DISTRIBUTIONS}.get(call.func.id.lower(), call.func.id)
    require_choice("distribution", name, DISTRIBUTIONS)
    positional, others = DISTRIBUTIONS[name]
    if len(call.args) > len(positional):
        raise DataError(f"Too many arguments in {text!r}: it is {name}({', '.join(positional)}).")
    nodes = dict(zip(positional, call.args, strict=False))
    for keyword in call.keywords:
        free = [key for key in positional + others if key not in nodes]
        require_choice(f"argument of {name}", keyword.arg, free)
        nodes[str(keyword.arg)] = keyword.value
    try:
        arguments = {key: float(ast.unparse(node)) for key, node in nodes.items()}
    except ValueError:
        raise unreadable from None
    if not all(map(math.isfinite, arguments.values())):
        raise unreadable
    return _between(arguments, link or Link()) if name == "between" else PriorText(name, arguments)


def held_at(prior: Any) -> float | None:
    """The value, if the prior is one number."""
    with suppress(ValueError):
        if isinstance(prior, str | Real) and math.isfinite(value := float(prior)):
            return value
    return None


def _held(value: float, link: Link) -> PriorText:
    """A prior too narrow to show in any answer. As a prior, it can be challenged by the data."""
    if not link.lower < value < link.upper:
        raise ValueError(f"{value:g} is outside the range ({link.lower:g}, {link.upper:g}).")
    if link.lower == 0:
        return PriorText("LogNormal", {"mu": math.log(value), "sigma": _HELD})
    return PriorText("Normal", {"mu": value, "sigma": _HELD * (abs(value) or _HELD)})


def _between(ends: dict[str, float], link: Link) -> PriorText:
    low, high = ends.get("low", math.inf), ends.get("high", -math.inf)
    if not link.lower < low < high < link.upper:
        inside = f", within ({link.lower:g}, {link.upper:g})" if link.ends else ""
        raise DataError(f"between(low, high) needs two numbers, the lower first{inside}.")
    if link == (0, 1):
        return _beta_between(low, high)
    logged = link.lower >= 0
    if logged:
        low, high = math.log(low), math.log(high)
    arguments = {"mu": (low + high) / 2, "sigma": (high - low) / (2 * _HALF_WIDTH)}
    return PriorText("LogNormal" if logged else "Normal", arguments)


def _beta_between(low: float, high: float) -> PriorText:
    from scipy import optimize, special

    ends = special.logit([low, high])
    mean, variance = special.expit(ends.mean()), (np.ptp(ends) / (2 * _HALF_WIDTH)) ** 2

    def misses(log_shapes: Array) -> Array:
        return special.logit(special.betaincinv(*np.exp(log_shapes), [0.025, 0.975])) - ends

    start = np.log(0.5 + 1 / (variance * np.array([1 - mean, mean])))
    alpha, beta = np.exp(optimize.least_squares(misses, start, xtol=1e-12).x)
    return PriorText("Beta", {"alpha": float(alpha), "beta": float(beta)})


def _frozen(prior: PriorText) -> Any:
    """The distribution, with PyMC's defaults and the methods of scipy.stats."""
    given = prior.arguments
    mu, sigma = given.get("mu", 0.0), given.get("sigma", given.get("tau", 1.0) ** -0.5)
    if "sigma" in given and "tau" in given:
        raise ValueError("give sigma or tau, not both")
    if not isinstance(sigma, float) or sigma <= 0:
        raise ValueError("sigma > 0")
    if prior.distribution in ("Normal", "TruncatedNormal", "HalfNormal"):  # the range cuts them
        return Normal(mu, sigma)
    if prior.distribution == "LogNormal":
        if abs(mu) > _LARGEST_LOG:
            raise ValueError("mu is the logarithm of the median")
        return LogNormal(mu, sigma)
    if prior.distribution.endswith("Cauchy"):
        return Cauchy(given["alpha"] if prior.distribution == "Cauchy" else 0.0, given["beta"])
    if prior.distribution.endswith("StudentT"):
        return Student(given["nu"], mu, sigma)
    low, high = given.get("lower", 0.0), given.get("upper", 1.0)
    if prior.distribution == "Uniform":
        return Uniform(low, high)
    by_moments = {"mu", "sigma"} == given.keys()
    if prior.distribution == "Beta" and by_moments:
        size = mu * (1 - mu) / sigma**2 - 1
        return Beta(mu * size, (1 - mu) * size)
    if prior.distribution == "Beta":
        return Beta(given["alpha"], given["beta"])
    from scipy import stats

    match prior.distribution:
        case "Exponential":
            return stats.expon(scale=given.get("scale") or 1 / given.get("lam", 1.0))
        case "Gamma" if by_moments:
            return stats.gamma((mu / sigma) ** 2, scale=sigma**2 / mu)
        case "Gamma":
            return stats.gamma(given["alpha"], scale=1 / given["beta"])
        case "InverseGamma" if by_moments:
            alpha = 2 + (mu / sigma) ** 2
            return stats.invgamma(alpha, scale=mu * (alpha - 1))
        case "InverseGamma":
            return stats.invgamma(given["alpha"], scale=given.get("beta", 1.0))
        case "Laplace":
            return stats.laplace(given["mu"], given["b"])
        case "Logistic":
            return stats.logistic(mu, given.get("s", 1.0))
        case "Weibull":
            return stats.weibull_min(given["alpha"], scale=given["beta"])
    return stats.triang((given.get("c", 0.5) - low) / (high - low), low, high - low)


@dataclass(frozen=True, eq=False)
class Prior:
    """A prior, cut to its parameter's range. Without a `distribution` it is flat there."""

    text: str
    distribution: Any  # it has logpdf, cdf and ppf
    link: Link  # the range in which both the prior and the parameter lie

    @classmethod
    def of(cls, name: str, given: Any, link: Link) -> "Prior":
        if type(given).__module__.startswith("pytensor."):
            from analytic.posterior.pymc_priors import plain  # this loads PyMC

            given = plain(name, given)
        try:
            prior = cls._read(str(given) if isinstance(given, Real) else given, link)
            inside = np.diff(prior._shares)[0] if prior.distribution is not None else 1.0
            if np.isnan(inside):
                raise ValueError("its arguments are out of range")
        except DataError:
            raise
        except KeyError as error:
            raise DataError(f"The prior for {name!r} is not valid: it needs {error}.") from None
        except (ValueError, ArithmeticError) as error:
            raise DataError(f"The prior for {name!r} is not valid: {error}.") from None
        if not inside >= _LEAST_INSIDE or prior.link.lower >= prior.link.upper:
            raise DataError(
                f"The prior for {name!r} lies outside that parameter's range, "
                f"({link.lower:g}, {link.upper:g})."
            )
        return prior

    @classmethod
    def _read(cls, given: Any, link: Link) -> "Prior":
        lower, upper = link
        if isinstance(given, str):
            parsed, text = parse_prior(given, link), given
            if parsed.distribution.startswith("Half"):
                lower = max(lower, 0.0)
            if parsed.distribution.endswith("Flat"):
                return cls(text, None, Link(lower, upper))
            lower = max(lower, parsed.arguments.get("lower", lower))
            upper = min(upper, parsed.arguments.get("upper", upper))
            given = _frozen(parsed)
        elif _has_point_masses(given):
            raise ValueError(
                "it must be continuous, but it puts probability on single values, and that would "
                "be lost"
            )
        elif all(hasattr(given, method) for method in ("logpdf", "cdf", "ppf", "support")):
            text = describe(given)
        else:
            raise ValueError(
                "give text such as 'Normal(0, 1)', a number, or a continuous distribution of "
                "scipy.stats, PreliZ or PyMC"
            )
        low, high = given.support() if callable(given.support) else given.support
        if np.isnan(low):
            raise ValueError("its arguments are out of range")
        low = 0.0 if 0 < low < 1e-12 and not hasattr(given, "dist") else low  # PreliZ's epsilon
        return cls(text, given, Link(max(lower, float(low)), min(upper, float(high))))

    @property
    def proper(self) -> bool:
        return self.distribution is not None or self.link.ends == 2

    @property
    def _shares(self) -> Array:
        """The distribution function at the two ends of the range."""
        ends = np.array(self.link)
        shares = np.array([0.0, 1.0])
        if (finite := np.isfinite(ends)).any():
            shares[finite] = self.distribution.cdf(ends[finite])
        return shares

    def log_density(self, value: Array) -> Array:
        """Up to a constant."""
        if self.distribution is None:
            return np.zeros(np.shape(value))
        with np.errstate(all="ignore"):
            return np.asarray(self.distribution.logpdf(value))

    def scores(self, value: Array) -> Array:
        """The normal scores of values within a proper prior."""
        with np.errstate(all="ignore"):
            if self.distribution is None:
                share = (value - self.link.lower) / (self.link.upper - self.link.lower)
            else:
                low, high = self._shares
                share = (self.distribution.cdf(value) - low) / (high - low)
            # Far out a share has lost its digits, and the density's fall says as much.
            ends = np.array([_LEAST_SHARE, 1 - _LEAST_SHARE])
            fall = self.log_density(np.clip(value, *self.quantile(ends))) - self.log_density(value)
            near = special.ndtri(np.clip(share, *ends))
            return np.sign(near) * np.sqrt(near**2 + 2 * np.nan_to_num(fall, posinf=0).clip(0))

    def quantile(self, prob: Any) -> Array:
        if self.distribution is None:
            return self.link.lower + np.asarray(prob) * (self.link.upper - self.link.lower)
        low, high = self._shares
        return np.asarray(self.distribution.ppf(low + np.asarray(prob) * (high - low)))


def _has_point_masses(distribution: Any) -> bool:
    """PreliZ gives such a distribution a `logpdf` too. SciPy does not, and is refused for that."""
    kind = type(distribution).__name__
    if kind == "Mixture":
        return any(map(_has_point_masses, getattr(distribution, "dist", ())))
    if kind == "Truncated" and _has_point_masses(distribution.dist):
        return True
    return kind in ("Censored", "Hurdle") or getattr(distribution, "kind", None) == "discrete"


def describe(distribution: Any, quantile: Callable[[Array], Array] | None = None) -> str:
    """A distribution object by its name and its range."""
    name = getattr(getattr(distribution, "dist", None), "name", None)
    low, high = (quantile or distribution.ppf)(np.array([0.025, 0.975]))
    name = name or getattr(distribution, "name", type(distribution).__name__)
    return f"{name}, with 95% between about {number(low, 2)} and {number(high, 2)}"
