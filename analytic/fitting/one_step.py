"""Weissfeld and Schneider's three approximations to deletion, in their coordinates θ = (β, σ)."""

from collections.abc import Sequence

import numpy as np

from analytic.errors import DataError
from analytic.fitting.covariance import covariance_root
from analytic.fitting.em import completed_residuals, em_is_defined
from analytic.fitting.engines import EM_LIMITS
from analytic.fitting.result import Fit
from analytic.types import Array

_DEGENERATE = 1e-9


def empirical_influence(fit: Fit) -> Array:
    """Equation (9): the inverse information times each row's score."""
    scores, jacobian = fit.engine.row_scores(fit.theta), fit.engine.jacobian(fit.theta)
    return scores @ np.linalg.solve(fit.information, jacobian.T)


def newton_step(fit: Fit) -> Array:
    """Equation (10): as (9), with the row taken out of the information. NaN if that is singular.

    A row's Hessian has rank two, in its own mean μ and in σ, so each inverse is a 2 × 2 problem.
    """
    likelihood, theta, sigma = fit.likelihood, fit.theta, fit.sigma
    kernel, tau = likelihood.kernel, theta[-1]
    row, u = kernel.at(theta), theta @ kernel.z
    # Derivatives in μ/σ̂ and σ/σ̂, by the chain rule from u = (y − μ)/σ and τ ∝ 1/σ.
    by_mean, by_sigma = -row.u, -(u * row.u + tau * row.t)
    mean_mean = row.uu
    mean_sigma = row.u + u * row.uu + tau * row.ut
    sigma_sigma = u * u * row.uu + 2 * u * tau * row.ut + tau**2 * row.tt - 2 * by_sigma

    x = np.column_stack([np.ones(len(u)), fit.data.X])
    root = covariance_root(fit)
    of_mean, of_sigma = x @ root[:-1] / sigma, root[-1] / sigma
    with_mean, with_sigma = of_mean @ root.T, root @ of_sigma  # (β, σ) with μ/σ̂ and with σ/σ̂
    variance, cross, spread = (of_mean**2).sum(axis=1), of_mean @ of_sigma, of_sigma @ of_sigma
    first, second, _ = solve_without_row(
        (by_mean, by_sigma), (mean_mean, mean_sigma, sigma_sigma), (variance, cross, spread)
    )
    return first[:, None] * with_mean + second[:, None] * with_sigma


def solve_without_row(
    score: Sequence[Array], hessian: Sequence[Array], covariance: Sequence[Array]
) -> tuple[Array, Array, Array]:
    """(1 + H·C)⁻¹·q for each row, whose likelihood depends on just two linear forms of θ.

    q and H are its score and Hessian in those forms, and C is their covariance. H and C are given
    as the entries (11, 12, 22). By Woodbury's identity, that takes the row out of the information.
    The determinant comes third: the share of the information's own that is left without the row.
    """
    (q1, q2), (h11, h12, h22), (c11, c12, c22) = score, hessian, covariance
    a, b = 1 + h11 * c11 + h12 * c12, h11 * c12 + h12 * c22
    c, d = h12 * c11 + h22 * c12, 1 + h12 * c12 + h22 * c22
    determinant = a * d - b * c
    determinant[np.abs(determinant) < _DEGENERATE] = np.nan
    return (d * q1 - b * q2) / determinant, (a * q2 - c * q1) / determinant, determinant


def em_step(fit: Fit) -> Array:
    """One EM step without the row: least squares on the completed data. NaN at leverage 1."""
    likelihood, counts = fit.likelihood, fit.data.count
    if not em_is_defined(likelihood):
        raise DataError(f"{EM_LIMITS} Use method='deletion', 'newton' or 'eic'.")
    n = counts.sum()
    x = -likelihood.kernel.z[:-1].T  # its cross-product is n times the identity
    mean, variance = completed_residuals(likelihood, fit.theta)
    slack = 1 - np.einsum("ij,ij->i", x, x) / n
    slack[slack < _DEGENERATE] = np.nan
    coef = fit.sigma * (x * (mean / slack / n)[:, None]) @ likelihood.basis.T
    squares = counts @ (mean**2 + variance) - mean**2 / slack - variance
    shrink = 1 - np.sqrt(squares.clip(0) / max(n - 1, 1))
    return np.column_stack([coef, fit.sigma * shrink * (likelihood.family.sigma is None)])
