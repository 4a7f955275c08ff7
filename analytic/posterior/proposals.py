"""Proposals for importance sampling. Each returns draws of θ and their log densities."""

import numpy as np
from scipy import special

from analytic.regression.likelihood import Likelihood
from analytic.regression.newton import Maximum, maximize
from analytic.types import Array

_SLICES = 120


def about_mode(
    mode: Maximum, df: float, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A Student t with the curvature at the mode."""
    free = mode.information.shape[-1]
    noise, log_density = _student(df, size, free, rng)
    thetas = np.tile(mode.theta[0], (size, 1))
    thetas[:, :free] += noise @ np.linalg.inv(np.linalg.cholesky(mode.information[0]))
    return thetas, log_density


def along_ridge(
    likelihood: Likelihood, mode: Maximum, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """For a curved posterior: slices of log τ, each with a Student t at its own mode in γ."""
    theta, p = mode.theta[0], likelihood.coefficients
    spread = min(np.sqrt(np.linalg.inv(mode.information[0])[-1, -1]) / theta[-1], 1.0)
    offsets, width = np.linspace(-12 * spread, 6 * spread, _SLICES, retstep=True)

    def objective(thetas: Array, _: Array) -> tuple[Array, Array, Array]:
        return likelihood.totals(thetas, likelihood.data.count, likelihood.prior_power)

    found = maximize(objective, np.outer(np.exp(offsets), theta), p, 1e-7)
    good = found.converged
    if not good.any():
        return about_mode(mode, 3, size, rng)
    modes, roots = found.theta[good], np.linalg.cholesky(found.information[good])
    log_roots = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    shares = special.softmax(0.8 * (found.value[good] - log_roots))  # flatter than the marginal
    counts = rng.multinomial(size, shares)
    chosen = np.repeat(np.arange(len(modes)), counts)
    log_tau = np.log(modes[chosen, -1]) + width * rng.uniform(-0.5, 0.5, size)
    noise, log_density = _student(4, size, p, rng)
    parts = zip(np.split(noise, np.cumsum(counts)[:-1]), roots, strict=True)
    gamma = np.vstack([part @ np.linalg.inv(root) for part, root in parts])
    gamma += np.column_stack([np.interp(log_tau, np.log(modes[:, -1]), m) for m in modes.T[:p]])
    log_density += np.log(shares[chosen]) + log_roots[chosen] - log_tau
    return np.column_stack([gamma, np.exp(log_tau)]), log_density


def _student(df: float, size: int, dim: int, rng: np.random.Generator) -> tuple[Array, Array]:
    noise = rng.standard_normal((size, dim)) * np.sqrt(df / rng.chisquare(df, (size, 1)))
    return noise, -(df + dim) / 2 * np.log1p(np.einsum("ij,ij->i", noise, noise) / df)
