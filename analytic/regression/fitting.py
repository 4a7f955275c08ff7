"""The maximum likelihood fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.display import Printed, Table, number
from analytic.errors import (
    DataError,
    NoEstimateError,
    require_choice,
    require_probability,
)
from analytic.families import Family, get_family
from analytic.observations import Data, Observations, as_observations
from analytic.regression.em import em_is_defined, maximize_by_em
from analytic.regression.existence import check_estimate
from analytic.regression.likelihood import Likelihood
from analytic.regression.newton import Maximum
from analytic.regression.profile import linear_interval, sigma_interval
from analytic.regression.remedies import ask_for_priors, spread_name
from analytic.types import Array, At

EM_LIMITS = "EM is defined for the normal and lognormal families without delayed entry."


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Printed):
    """The result of `fit`, in the conventions of R's `survreg`.

    `coef` has the intercept first, on the natural log of time for lifetime families. `loglik` is
    on the time scale. `covariance` is that of (coef, sigma). `method` is what found the maximum.

    >>> import analytic as an
    >>> an.fit([9.2, 10.4, 9.9, 10.5], family="normal").coef.round(3).tolist()
    [10.0]
    """

    coef: Array
    sigma: float
    covariance: Array
    loglik: float
    method: str
    _likelihood: Likelihood
    _theta: Array
    _information: Array

    @property
    def data(self) -> Observations:
        return self._likelihood.data

    @property
    def family(self) -> str:
        return self._likelihood.family.name

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        return self.data.terms

    @property
    def se(self) -> Array:
        """The standard errors of the coefficients."""
        return np.sqrt(np.diag(self.covariance)[:-1])

    @property
    def sigma_se(self) -> float:
        """The standard error of σ; 0 when σ is known."""
        return float(np.sqrt(self.covariance[-1, -1]))

    @property
    def shape(self) -> float | None:
        """1/σ for the Weibull and log-logistic, 1/σ² for the gamma, and otherwise None."""
        power = self._likelihood.family.shape_power
        return None if power is None else self.sigma**power

    @property
    def aic(self) -> float:
        return 2 * self._likelihood.free - 2 * self.loglik

    @property
    def parameters(self) -> Array:
        """The coefficients followed by σ."""
        return np.r_[self.coef, self.sigma]

    def life_quantile(self, prob: float = 0.5, at: At = None) -> float:
        """The time by which a share `prob` of the units at covariates `at` has failed.

        >>> import analytic as an
        >>> round(an.fit([2, 4, 6], family="exponential").life_quantile(0.5), 4)  # 4·log 2
        2.7726
        """
        quantile = LifeQuantile.of(self.data, self._likelihood.family, prob, at)
        return float(quantile.family.backward(quantile.linear(self.parameters)))

    def life_quantile_interval(
        self, prob: float = 0.5, at: At = None, level: float = 0.95
    ) -> tuple[float, float]:
        """The Wald confidence interval of a life quantile, formed on the linear scale.

        >>> import analytic as an
        >>> an.fit([2, 4, 6], family="exponential").life_quantile_interval(0.5)
        (0.894..., 8.596...)
        """
        require_probability("level", level)
        quantile = LifeQuantile.of(self.data, self._likelihood.family, prob, at)
        gradient = quantile.gradient(self.sigma)
        half = special.ndtri((1 + level) / 2) * np.sqrt(gradient @ self.covariance @ gradient)
        low, high = quantile.family.backward(quantile.linear(self.parameters) + np.r_[-half, half])
        return float(low), float(high)

    def likelihood_interval(
        self, quantity: str | float = 0.5, at: At = None, level: float = 0.95
    ) -> tuple[float, float]:
        """The profile-likelihood interval of a parameter by name, or of a life quantile at `at`.

        An end that the data leave open is infinite, or 0.

        >>> import analytic as an
        >>> an.fit([2, 4, 6], family="exponential").likelihood_interval(0.5)
        (1.069..., 11.14...)
        """
        require_probability("level", level)
        likelihood, family = self._likelihood, self._likelihood.family
        if not isinstance(quantity, str):
            quantile = LifeQuantile.of(self.data, family, quantity, at)
            gradient = quantile.gradient(self.sigma)
            error = np.sqrt(gradient @ self.covariance @ gradient)
            ends = linear_interval(likelihood, self._theta, quantile.x, quantity, error, level)
            low, high = family.backward(np.array(ends))
            return float(low), float(high)
        spreads = ["sigma"] if family.shape_power is None else ["sigma", "shape"]
        require_choice("parameter", quantity, [*self.names, *spreads])
        if quantity in self.names:
            x = np.eye(len(self.coef))[self.names.index(quantity)]
            return linear_interval(likelihood, self._theta, x, None, x @ self.se, level)
        ends = (self.sigma, self.sigma)
        if family.sigma is None:
            ends = sigma_interval(likelihood, self._theta, self.sigma_se / self.sigma, level)
        with np.errstate(divide="ignore"):
            low, high = np.sort(
                np.array(ends) ** (family.shape_power if quantity == "shape" else 1)
            )
        return float(low), float(high)

    def reliability(self, time: ArrayLike, at: At = None) -> Array:
        """The probability of surviving past each `time`.

        >>> import analytic as an
        >>> an.fit([2, 4, 6], family="exponential").reliability([0, 4]).round(4).tolist()
        [1.0, 0.3679]
        """
        family = self._likelihood.family
        residual = (family.forward(time) - self.data.design_row(at) @ self.coef) / self.sigma
        return family.survival(residual, self.sigma)

    def without(self, rows: ArrayLike, *, whole: bool = False) -> "Fit":
        """The refit without the given rows, which count from 1. See `Observations.without`.

        >>> import analytic as an
        >>> an.fit([1, 2, 3, 50, 60], family="normal").without([4, 5]).coef.round(6).tolist()
        [2.0]
        """
        return refit(self.data.without(rows, whole=whole), self._likelihood.family)

    def _table(self) -> Table:
        rows: list[tuple[object, ...]] = list(zip(self.names, self.coef, self.se, strict=True))
        rows.append(("sigma", self.sigma, self.sigma_se or "fixed"))
        family = self._likelihood.family
        if (shape := self.shape) and family.shape_power:
            error = -family.shape_power * shape * self.sigma_se / self.sigma
            rows.append(("shape", shape, error or "fixed"))
        scale = f", coefficients on log {self.data._words.value}" if family.logarithmic else ""
        return Table(
            f"Maximum likelihood fit: {self.family}{scale}",
            ["parameter", "estimate", "std. error"],
            rows,
            [f"Log-likelihood {number(self.loglik, 6)}, AIC {number(self.aic, 6)}."],
        )


@dataclass(frozen=True, eq=False)
class LifeQuantile:
    """A life quantile on the linear scale, as a function of (β, σ)."""

    family: Family
    x: Array
    prob: float

    @classmethod
    def of(cls, data: Observations, family: Family, prob: float, at: At) -> "LifeQuantile":
        require_probability("The quantile's probability", prob)
        return cls(family, data.design_row(at), prob)

    def linear(self, parameters: Array) -> Array:
        return parameters[..., :-1] @ self.x + self.family.offset(self.prob, parameters[..., -1])

    def gradient(self, sigma: float) -> Array:
        low, high = self.family.offset(self.prob, sigma * np.array([1 - 1e-5, 1 + 1e-5]))
        return np.r_[self.x, (high - low) / (2e-5 * sigma)]


def fit(
    data: Data,
    family: str = "weibull",
    method: str = "newton",
    *,
    sigma: float | None = None,
    shape: float | None = None,
) -> Fit:
    """Fit y = x·β + σ·ε by maximum likelihood, under any censoring and delayed entry.

    Parameters
    ----------
    family : "normal" models the value itself. "lognormal", "weibull", "exponential",
        "loglogistic" and "gamma" model its logarithm.
    method : "newton", which falls back on EM where that is defined, or "em".
    sigma, shape : fix the spread at a known value.

    Raises `NoEstimateError`, with the reason, when the likelihood has no maximum.

    >>> import analytic as an
    >>> data = an.Observations([1, 2, 3, 4, 5, 6], event=[1] * 5 + [0], count=[1] * 5 + [100])
    >>> an.fit(data, family="weibull")
    Maximum likelihood fit: weibull, coefficients on log time
      parameter  estimate  std. error
      ---------  --------  ----------
      Intercept     4.274       1.167
      sigma        0.8227      0.3653
      shape         1.216      0.5397
    Log-likelihood -28.9703, AIC 61.9407.
    """
    require_choice("method", method, ("newton", "em"))
    return refit(as_observations(data), get_family(family, sigma, shape), method)


def refit(data: Observations, family: Family, method: str = "newton") -> Fit:
    likelihood = Likelihood.build(data, family)
    if method == "em" and not em_is_defined(likelihood):
        raise DataError(f"{EM_LIMITS} Use method='newton'.")
    found = likelihood.maximum() if method == "newton" else None
    if found is None or not found.converged[0]:
        check_estimate(likelihood)
        # With no located failure, σ may be infinite; EM would crawl towards that for ever.
        if em_is_defined(likelihood) and (found is None or likelihood.located.any()):
            found, method = maximize_by_em(likelihood), "em"
    if found is None or not found.converged[0]:
        raise NoEstimateError(_explain_divergence(likelihood))
    return _result(likelihood, found, method)


def _explain_divergence(likelihood: Likelihood) -> str:
    data, family = likelihood.data, likelihood.family
    names = [*data.terms, *([spread_name(family)] if family.sigma is None else [])]
    if np.isfinite(likelihood.kernel.lag).any():
        cause = "with delayed entry, the data may say too little about early life"
    elif not likelihood.located.any() and family.sigma is None:
        cause = "the share found failed does not rise with time, so sigma grows without bound"
        names = names[-1:]
    else:
        cause = "it is flat in some direction, or the values span too many orders of magnitude"
    return (
        f"The {family.name} likelihood has no maximum that could be found: {cause}. "
        + ask_for_priors(names, data, family)
    )


def _result(likelihood: Likelihood, found: Maximum, method: str) -> Fit:
    theta, information = found.theta[0], found.information[0]
    jacobian = likelihood.jacobian(theta)
    parameters = likelihood.parameters(theta)
    covariance = jacobian @ np.linalg.solve(information, jacobian.T)
    parameters.flags.writeable = covariance.flags.writeable = False
    loglik = likelihood.on_data_scale(found.value[0])
    sigma = float(parameters[-1])
    return Fit(parameters[:-1], sigma, covariance, loglik, method, likelihood, theta, information)


def log_likelihood(data: Data, family: str, coef: ArrayLike, sigma: float = 1.0) -> float:
    """The log-likelihood of the data at given coefficients and σ, on the time scale.

    >>> import analytic as an
    >>> round(an.log_likelihood(an.Observations([40], event=[0]), "normal", [0], 1), 3)
    -804.608
    """
    chosen = get_family(family)
    chosen = chosen if chosen.sigma == sigma else get_family(family, sigma)
    likelihood = Likelihood.build(as_observations(data), chosen)
    coef = np.atleast_1d(np.asarray(coef, dtype=float))
    if coef.shape != (likelihood.coefficients,) or not np.isfinite(coef).all():
        raise DataError(f"coef needs a finite value for each of {likelihood.data.terms}.")
    theta = likelihood.theta(np.r_[coef, sigma])
    return likelihood.on_data_scale(likelihood.kernel.loglik(theta[None], likelihood.data.count)[0])
