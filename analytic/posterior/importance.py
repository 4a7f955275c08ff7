"""The exact posterior by importance sampling in (γ, τ)."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from analytic.display import number
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fast import Likelihood
from analytic.fitting.result import Fit
from analytic.posterior import adaptive
from analytic.posterior.base import Posterior
from analytic.posterior.modes import Mode
from analytic.posterior.prior_scores import PriorScores
from analytic.types import Array, Seed

_BUDGET = 10_000_000  # row evaluations that the default number of draws may cost
_FEWEST_EFFECTIVE = 200  # draws, below which the ends of a 95% interval are guesswork
_HEAVY_WEIGHT = 0.005  # a fifth of such an interval's tail
HIGH_K = 0.7  # Vehtari and others' (2024) limit on the Pareto shape of the weights


@dataclass(frozen=True, repr=False, eq=False)
class SampledPosterior(Posterior):
    """Draws of the parameter vector, weighted or not."""

    _parameters: Array
    _weights: Array | None
    _diagnostics: dict[str, float]
    prior_scores: PriorScores | None = field(default=None, kw_only=True)  # of a PyMC model's draws

    method: ClassVar[str] = "draws"
    _how: ClassVar[str] = "from draws"

    @property
    def diagnostics(self) -> dict[str, float]:
        return dict(self._diagnostics)

    @cached_property
    def cloud(self) -> tuple[Array, Array | None, float]:
        return self._parameters, self._weights, self._diagnostics["effective_size"]

    def sample_vectors(self, size: int, rng: np.random.Generator) -> Array:
        return rng.choice(self._parameters, size, p=self._weights)

    def _notes(self) -> list[str]:
        found = self._diagnostics
        tail = f"; Pareto k {found['pareto_k']:.2f} (good under 0.7)" if "pareto_k" in found else ""
        notes = [
            f"{found['draws']:,} draws, worth {found['effective_size']:,.0f} independent{tail}."
        ]
        if "largest_sigma" in found:
            notes.append(
                "This is the posterior about the maximum. Beyond sigma = "
                f"{number(found['largest_sigma'], 2)} the likelihood levels off, far below it."
            )
        return notes


@dataclass(frozen=True, repr=False, eq=False)
class ImportancePosterior(SampledPosterior):
    """One population under the default priors.

    With few failures for its coefficients, this posterior is a funnel in (β, log σ), and the
    general sampler misses the wide end. In (γ, τ) = (β/σ, 1/σ) there is no funnel.
    """

    method: ClassVar[str] = "exact"
    _how: ClassVar[str] = "exact, by importance sampling"

    @classmethod
    def of(
        cls, fit: Fit, size: int | None, seed: Seed, largest_sigma: float = np.inf
    ) -> "ImportancePosterior":
        data, _ = fit.data.merged()
        family = fit.likelihood.family
        likelihood = Likelihood.build(data, family)
        if size is None:
            cost = len(data) * family.errors.cost
            size = int(np.clip(_BUDGET // cost, 4000, 66_000))
        require_draws(size)
        rng = np.random.default_rng(seed)
        start = likelihood.theta(fit.parameters)
        mode = likelihood.maximize(data.count, start, likelihood.prior_power)
        if not mode.converged[0]:
            mode = likelihood.maximize(data.count, start)
        failures = data.count[likelihood.located].sum()
        least_tau, free, theta = likelihood.unit / largest_sigma, likelihood.free, mode.theta[0]

        def thetas_of(points: Array) -> Array:
            return points if free == len(theta) else np.c_[points, np.full(len(points), theta[-1])]

        def log_density(points: Array) -> Array:
            thetas, found = thetas_of(points), np.full(len(points), -np.inf)
            inside = thetas[:, -1] > least_tau
            found[inside] = likelihood.loglik(thetas[inside], data.count)
            if family.sigma is None:  # the prior, with the Jacobian from (β, σ) to (γ, τ)
                found[inside] += (likelihood.prior_power - 1) * np.log(thetas[inside, -1])
            return np.where(np.isfinite(found), found, -np.inf)

        root = np.linalg.inv(np.linalg.cholesky(mode.information[0])).T
        df = float(np.clip((failures - len(fit.coef)) / 2, 4, 40))
        points, weights, _ = adaptive.sample(
            log_density, [Mode(theta[:free], 0.0, root)], size, rng, df
        )
        thetas = thetas_of(points)
        diagnostics = judge_weights(weights, size)
        if np.isfinite(largest_sigma):
            diagnostics["largest_sigma"] = largest_sigma
        return cls(fit.layout, likelihood.parameters(thetas), weights, diagnostics)


def require_draws(size: int) -> None:
    if size < 1000:
        raise DataError(f"Importance sampling needs at least 1,000 draws, not {size}.")


def judge_weights(weights: Array, size: int) -> dict[str, float]:
    """The diagnostics of importance weights. Refuses those that cannot be trusted."""
    effective, k = 1 / (weights @ weights), pareto_k(weights)
    # A high k is harmless while no single draw carries real weight.
    if not effective >= _FEWEST_EFFECTIVE or (k > HIGH_K and weights.max() > _HEAVY_WEIGHT):
        raise NoEstimateError(
            f"Importance sampling is not reliable here: {size:,} draws are worth "
            f"{effective:.0f}, with Pareto k {k:.2f}. The data say little about some "
            "parameter. Sample the PyMC model instead (--mcmc)."
        )
    return {"draws": size, "effective_size": float(effective), "pareto_k": k}


def pareto_k(weights: Array) -> float:
    """The shape of a generalised Pareto fitted to the largest weights; above 0.7 is bad.

    This is the estimator of Zhang and Stephens (2009). ArviZ has it too, but is slow to import.
    """
    size = int(min(len(weights) / 5, 3 * np.sqrt(len(weights))))
    tail = np.sort(weights)[-size - 1 :]
    excess = tail[1:] - tail[0]
    if size < 5 or excess[size // 4] <= 0:
        return np.inf
    rates = 1 / excess[-1] + (1 - np.sqrt(60 / (np.arange(60) + 0.5))) / (3 * excess[size // 4])
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = special.softmax(size * (np.log(-rates / shapes) - shapes - 1)) @ rates
    return float(np.log1p(-rate * excess).mean())
