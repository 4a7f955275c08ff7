"""The exact posterior by importance sampling from a Student t in (γ, τ)."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from analytic.errors import DataError, NoEstimateError
from analytic.posterior.base import Posterior
from analytic.regression.fitting import Fit
from analytic.regression.likelihood import Likelihood
from analytic.types import Array, Seed

_BUDGET = 20_000_000  # row evaluations that the default number of draws may cost
_ROUNDS = 5


@dataclass(frozen=True, repr=False, eq=False)
class SampledPosterior(Posterior):
    """Draws of (β, σ), weighted or not."""

    _parameters: Array
    _weights: Array | None
    _diagnostics: dict[str, float]

    method: ClassVar[str] = "draws"
    _how: ClassVar[str] = "from draws"

    @property
    def diagnostics(self) -> dict[str, float]:
        return dict(self._diagnostics)

    @cached_property
    def _cloud(self) -> tuple[Array, Array | None, float]:
        return self._parameters, self._weights, self._diagnostics["effective_size"]

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._parameters, size, p=self._weights)

    def _notes(self) -> list[str]:
        found = self._diagnostics
        tail = f"; Pareto k {found['pareto_k']:.2f} (good under 0.7)" if "pareto_k" in found else ""
        return [
            f"{found['draws']:,} draws, worth {found['effective_size']:,.0f} independent{tail}."
        ]


@dataclass(frozen=True, repr=False, eq=False)
class ImportancePosterior(SampledPosterior):
    method: ClassVar[str] = "exact"
    _how: ClassVar[str] = "exact, by importance sampling"

    @classmethod
    def of(cls, fit: Fit, size: int | None, seed: Seed) -> "ImportancePosterior":
        data, _ = fit.data._merged()
        family = fit._likelihood.family
        likelihood = Likelihood.build(data, family)
        if size is None:
            cost = len(data) * (10 if family.errors.depends_on_sigma else 1)
            size = int(np.clip(_BUDGET // cost, 4000, 200_000))
        if size < 1000:
            raise DataError(f"Importance sampling needs at least 1,000 draws, not {size}.")
        rng = np.random.default_rng(seed)
        start = likelihood.theta(fit.parameters)
        mode = likelihood.maximize(data.count, start, likelihood.prior_power)
        if not mode.converged[0]:
            mode = likelihood.maximize(data.count, start)
        centre, covariance = mode.theta[0], np.linalg.inv(mode.information[0])
        df = float(np.clip((data.count[likelihood.located].sum() - len(fit.coef)) / 2, 4, 40))
        free = likelihood.free
        for _ in range(_ROUNDS):
            thetas, weights = _weighted_draws(likelihood, centre, covariance, df, size, rng)
            effective = 1 / (weights @ weights)
            if effective > 0.25 * size or effective < 4 * free:
                break
            centre, df = weights @ thetas, 4.0
            covariance = np.atleast_2d(np.cov(thetas[:, :free].T, aweights=weights, ddof=0))
        k = pareto_k(weights)
        # A high k is harmless while no single draw carries real weight.
        if effective < 200 or (k > 0.7 and weights.max() > 0.005):
            raise NoEstimateError(
                f"Importance sampling is not reliable here: {size:,} draws are worth "
                f"{effective:.0f}, with Pareto k {k:.2f}. The data say little about some "
                "parameter. Sample the PyMC model instead, with proper priors if you can."
            )
        diagnostics = {"draws": size, "effective_size": float(effective), "pareto_k": k}
        return cls(fit.data, family, likelihood.parameters(thetas), weights, diagnostics)


def _weighted_draws(
    likelihood: Likelihood,
    centre: Array,
    covariance: Array,
    df: float,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    free = likelihood.free
    noise = rng.standard_normal((size, free)) * np.sqrt(df / rng.chisquare(df, (size, 1)))
    thetas = np.tile(centre, (size, 1))
    thetas[:, :free] += noise @ np.linalg.cholesky(covariance).T
    inside = thetas[:, -1] > 0
    thetas, noise = thetas[inside], noise[inside]
    log_weights = likelihood.kernel.loglik(thetas, likelihood.data.count)
    if likelihood.family.sigma is None:  # the prior, with the Jacobian from (β, σ) to (γ, τ)
        log_weights += (likelihood.prior_power - 1) * np.log(thetas[:, -1])
    log_weights += (df + free) / 2 * np.log1p(np.einsum("ij,ij->i", noise, noise) / df)
    weights = special.softmax(np.where(np.isfinite(log_weights), log_weights, -np.inf))
    return thetas[weights > 0], weights[weights > 0]


def pareto_k(weights: Array) -> float:
    """The shape of a generalised Pareto fitted to the largest weights, by weighted moments.

    This is the estimator of Hosking and Wallis (1987). Above 0.7, sums converge too slowly.
    """
    size = int(min(len(weights) / 5, 3 * np.sqrt(len(weights))))
    tail = np.sort(weights)[-size - 1 :]
    excess = tail[1:] - tail[0]
    mean, weighted = excess.mean(), np.mean(excess * np.linspace(1, 0, size))
    return float(2 - mean / (mean - 2 * weighted)) if mean > 0 else 0.0
