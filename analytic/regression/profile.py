"""Intervals from the profile likelihood, which need no prior and no normal approximation."""

from collections.abc import Callable

import numpy as np
from scipy import special

from analytic.regression.likelihood import Likelihood
from analytic.regression.newton import maximize
from analytic.types import Array

# The highest point may lie at σ = ∞, which is τ = 0. This power of τ keeps it just inside.
_BARRIER = 1e-7
_FARTHEST = 2.0**12  # standard errors, beyond which an end is taken as infinite
_LARGEST_LOG = 700.0


def linear_interval(
    likelihood: Likelihood, theta: Array, x: Array, prob: float | None, error: float, level: float
) -> tuple[float, float]:
    """The interval of x·β, or of the `prob` quantile about it, on the linear scale.

    `theta` is the maximum, and `error` a rough standard error of the quantity.
    """
    family, direction = likelihood.family, likelihood.basis.T @ x
    across = np.linalg.svd(direction[None])[2][1:].T  # the ways that γ moves without changing it
    along = direction / (direction @ direction)

    def score_at(tau: float) -> float:
        return 0.0 if prob is None else float(family.errors.quantile(prob, likelihood.unit / tau))

    start = np.r_[across.T @ theta[:-1], theta[-1]]
    count = likelihood.data.count

    def profile(value: float) -> float:
        nonlocal start
        y = (value - direction @ likelihood.guess) / likelihood.unit

        def objective(points: Array, _: Array) -> tuple[Array, Array, Array]:
            # At that value, direction·γ = τ·y − z, where z is the error's own quantile.
            rest, tau = points[0, :-1], points[0, -1]
            with np.errstate(all="ignore"):
                slope = (score_at(tau * 1.0001) - score_at(tau * 0.9999)) / (2e-4 * tau)
                full = np.r_[along * (tau * y - score_at(tau)) + across @ rest, tau]
            jacobian = np.zeros((len(full), len(rest) + 1))
            jacobian[:-1, :-1], jacobian[:, -1] = across, np.r_[along * (y - slope), 1]
            total, score, information = likelihood.totals(full[None], count, _BARRIER)
            with np.errstate(all="ignore"):
                return total, score @ jacobian, jacobian.T @ information @ jacobian

        free = likelihood.free - 1
        if not free:
            return float(objective(start[None], start)[0][0])
        found = maximize(objective, start[None], free, 1e-10)
        if found.converged[0]:
            start = found.theta[0]
        return float(found.value[0])

    parameters = likelihood.parameters(theta)
    centre = float(x @ parameters[:-1] + parameters[-1] * score_at(theta[-1]))
    at_maximum, ends = start, []
    for side in (-1, 1):
        start = at_maximum
        reach = _LARGEST_LOG if family.logarithmic else np.inf
        ends.append(_crossing(profile, centre, side * error, level, reach))
    return ends[0], ends[1]


def sigma_interval(
    likelihood: Likelihood, theta: Array, error: float, level: float
) -> tuple[float, float]:
    """The interval of σ. `error` is a rough standard error of log σ."""
    count, sigma = likelihood.data.count, likelihood.unit / theta[-1]

    def objective(thetas: Array, _: Array) -> tuple[Array, Array, Array]:
        return likelihood.totals(thetas, count)

    def profile(log_ratio: float) -> float:
        start = theta[None] * np.exp(-log_ratio)
        return float(maximize(objective, start, likelihood.coefficients, 1e-10).value[0])

    low, high = (_crossing(profile, 0.0, side * error, level, 25.0) for side in (-1, 1))
    return float(sigma * np.exp(low)), float(sigma * np.exp(high))


def _crossing(
    profile: Callable[[float], float], centre: float, step: float, level: float, reach: float
) -> float:
    """Where the profile, going out from its top, has fallen by half the χ² quantile."""
    from scipy.optimize import brentq

    floor = profile(centre) - special.chdtri(1, 1 - level) / 2
    if not np.isfinite(floor + step):
        return float(np.copysign(np.inf, step))
    inner, outer = 0.0, 1.0
    while profile(centre + outer * step) > floor:
        inner, outer = outer, 1.5 * outer
        if outer > _FARTHEST or abs(outer * step) > reach:
            return float(np.copysign(np.inf, step))

    def excess(steps: float) -> float:
        return float(np.fmax(profile(centre + steps * step) - floor, -1e6))

    if excess(inner) * excess(outer) > 0:  # the search for the profile itself is unsteady
        return centre + step * outer
    return centre + step * brentq(excess, inner, outer, xtol=1e-7)
