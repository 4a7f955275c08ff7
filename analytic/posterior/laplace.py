"""The normal approximation at the mode in (β, log σ), where the prior is flat."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from analytic.display import number
from analytic.fitting.covariance import covariance_root
from analytic.fitting.result import Fit
from analytic.posterior.base import LocationScalePosterior
from analytic.posterior.marginal import Marginal, from_cdf, gaussian
from analytic.types import Array


@dataclass(frozen=True, repr=False, eq=False)
class LaplacePosterior(LocationScalePosterior):
    _fit: Fit
    _root: Array  # of the covariance of (β, σ)

    method: ClassVar[str] = "laplace"
    _how: ClassVar[str] = "normal approximation at the mode"

    @classmethod
    def of(cls, fit: Fit) -> "LaplacePosterior":
        return cls(fit.layout, fit, covariance_root(fit))

    @property
    def diagnostics(self) -> dict[str, float]:
        return error_diagnostics(self._normal_error)

    def _notes(self) -> list[str]:
        return [error_note(self._normal_error)]

    @cached_property
    def _normal_error(self) -> float:
        likelihood = self._fit.likelihood
        size = int(np.clip(1_000_000 // len(self.data), 10, 1000))
        noise = np.random.default_rng(0).standard_normal((size, likelihood.free))
        loglik = likelihood.kernel.loglik(likelihood.theta(self._spread(noise)), self.data.count)
        return normal_error(loglik + 0.5 * (noise**2).sum(axis=1))

    def _spread(self, noise: Array) -> Array:
        """(β, σ) from standard normal noise."""
        fit, steps = self._fit, noise @ self._root.T
        sigma = fit.sigma * np.exp(steps[:, -1] / fit.sigma)
        return np.column_stack([fit.coef + steps[:, :-1], sigma])

    def sample_vectors(self, size: int, rng: np.random.Generator) -> Array:
        return self._spread(rng.standard_normal((size, self._fit.likelihood.free)))

    def _sigma(self) -> Marginal:
        return gaussian(np.log(self._fit.sigma), self._fit.sigma_se / self._fit.sigma).map(np.exp)

    def _linear(self, x: Array, prob: float | None) -> Marginal:
        fit, along = self._fit, x @ self._root[:-1]
        mean, variance = x @ fit.coef, along @ along
        offset = 0.0 if prob is None else float(self._family.offset(prob, fit.sigma))
        if prob is None or offset == 0 or self._family.sigma is not None:
            return gaussian(mean + offset, np.sqrt(variance))
        low, high = self._family.offset(prob, fit.sigma * np.array([1 - 1e-5, 1 + 1e-5]))
        gradient = np.r_[x, (high - low) / (2e-5 * fit.sigma)]
        error, spread = float(np.linalg.norm(gradient @ self._root)), fit.sigma_se / fit.sigma
        if spread < 0.005:  # σ is so well known that the quantile is linear in log σ
            return gaussian(mean + offset, error)
        # Given log σ the quantile is normal, which leaves one integral.
        scores = np.linspace(-7, 7, 561)
        weights = special.softmax(-0.5 * scores**2)
        slope = along @ self._root[-1] / fit.sigma_se
        means = (
            mean + slope * scores + self._family.offset(prob, fit.sigma * np.exp(spread * scores))
        )
        sd = np.sqrt(variance - slope**2)
        return from_cdf(
            lambda y: special.ndtr((y[:, None] - means) / sd) @ weights, mean + offset, error
        )


def normal_error(log_ratios: Array) -> float:
    """Half the central 90% range of log density ratios, in units that suit a normal spread."""
    low, high = np.quantile(np.nan_to_num(log_ratios, nan=-1e9).clip(-1e9), [0.05, 0.95])
    return float((high - low) / (2 * special.ndtri(0.95)))


def error_diagnostics(error: float) -> dict[str, float]:
    """The normal error, also under "misfit", its name in version 0.1."""
    return {"normal_error": error, "misfit": error}


def error_note(error: float) -> str:
    return (
        f"Normal error {number(error, 2)}: the spread of the log ratio of the true to the "
        "approximate density. Under 0.1 the approximation is excellent; above 0.5 it is poor."
    )
