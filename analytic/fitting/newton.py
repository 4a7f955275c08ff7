"""Newton–Raphson with a line search, on many small problems at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analytic.types import Array

# (parameter vectors, which problems they belong to) -> values, gradients, negative Hessians
Objective = Callable[[Array, Array], tuple[Array, Array, Array]]

_SINGULAR = 1e-12  # smallest eigenvalue of an information matrix with a unit diagonal
_NOISE = 1e-5


class Maximum(NamedTuple):
    theta: Array
    value: Array
    information: Array  # of the free parameters
    converged: Array


def maximize(
    objective: Objective,
    start: Array,
    free: int,
    tolerance: float = 1e-13,
    stride: float = 10.0,
    evaluations: int = 200,
) -> Maximum:
    """Maximise each problem over its first `free` parameters.

    A problem has converged when the squared Newton step, in standard errors, is under
    `tolerance`. Where a maximum is approached only at infinity that happens too, but the steps
    stay long or the information turns singular, and neither is accepted. No step is longer than
    `stride` times (1 + the largest parameter).
    """
    size = len(start)
    theta = start.astype(float)
    value = np.full(size, -np.inf)
    information = np.zeros((size, free, free))
    step = np.zeros_like(theta)
    converged = np.zeros(size, dtype=bool)
    active, slack = np.arange(size), np.zeros(size)
    for _ in range(evaluations):
        trial = theta[active] + step[active]
        new, gradient, curvature = objective(trial, active)
        gradient, curvature = gradient[:, :free], curvature[:, :free, :free]
        with np.errstate(all="ignore"):
            finite = np.isfinite(new + gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
            better = finite & (new >= value[active] - 1e-11 * (1 + np.abs(new)) - slack[active])
        if not better.all():
            worse = active[~better]
            step[worse] *= 0.4
            # A start that overflows is drawn towards zero, which shrinks every residual.
            theta[worse[np.isinf(value[worse])], :free] *= 0.1
            trial, new, gradient, curvature = (a[better] for a in (trial, new, gradient, curvature))
        moved = active[better]
        theta[moved], value[moved], information[moved] = trial, new, curvature

        with np.errstate(all="ignore"):
            direction, regular = ascent(gradient, curvature)
            decrement = (direction * gradient).sum(axis=1)
            length = np.abs(direction).max(axis=1) / (1 + np.abs(trial).max(axis=1))
            step[moved, :free] = direction / np.maximum(1, length / stride)[:, None]
        # Very near the top, the parabola is surer than a value that comes from a quadrature.
        slack[moved] = _NOISE * (regular & (decrement < 10 * _NOISE) & (length < 0.01))
        done = (decrement < tolerance) & (length < max(1e-4, 3 * tolerance**0.5))
        finished = moved[done]
        theta[finished] += step[finished]
        value[finished] += decrement[done] / 2
        converged[finished] = regular[done]
        running = np.ones(len(active), dtype=bool)
        running[np.flatnonzero(better)[done]] = False
        active = active[running]
        if not len(active):
            break
    return Maximum(theta, value, information, converged)


def ascent(gradient: Array, information: Array) -> tuple[Array, Array]:
    """The Newton step, turned uphill where the objective is not concave, and where it is."""
    scale = 1 / np.sqrt(np.abs(np.diagonal(information, axis1=1, axis2=2)).clip(1e-200))
    scaled = (information * scale[:, :, None] * scale[:, None, :]).clip(-1e100, 1e100)
    values, vectors = np.linalg.eigh(scaled)
    along = np.einsum("bij,bi->bj", vectors, gradient * scale) / np.abs(values).clip(1e-14)
    return np.einsum("bij,bj->bi", vectors, along) * scale, values[:, 0] > _SINGULAR
