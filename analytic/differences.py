"""First and second derivatives by central differences, at many points at once."""

from functools import cache

import numpy as np

from analytic.types import Array

# For a function whose second derivative is of order 1, this step leaves an error near 1e-8 in
# both derivatives: a longer one adds truncation error, and a shorter one rounding error.
STEP = 3e-4
_SMOOTH = 1e-12  # a grain that costs that step no more than 1e-5


def step_for(grain: float) -> float:
    """The step that strikes the same balance, if the points are rounded to that `grain`."""
    return float(np.clip(grain**0.25, STEP, 0.5)) if grain > _SMOOTH else STEP


def noise_of(grain: float, units: float) -> float:
    """The squared distance, in standard errors, within which such rounding hides a maximum."""
    return float(min(10 * units * grain**2, 0.1))


@cache
def stencil(size: int) -> Array:
    """Offsets in steps: the centre, each axis both ways, and each pair's diagonal both ways."""
    axes = np.eye(size)
    first, second = np.triu_indices(size, 1)
    diagonals = axes[first] + axes[second]
    return np.vstack([np.zeros(size), axes, -axes, diagonals, -diagonals])


def derivatives(values: Array, size: int, step: float = STEP) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian, from values with the stencil along their first axis.

    The derivatives' own axes come first too.
    """
    first, second = np.triu_indices(size, 1)
    centre, up, down = values[0], values[1 : 1 + size], values[1 + size : 1 + 2 * size]
    diagonals = values[1 + 2 * size :]
    with np.errstate(all="ignore"):
        bends = up + down - 2 * centre
        both = diagonals[: len(first)] + diagonals[len(first) :] - 2 * centre
        hessian = np.empty((size, size, *centre.shape))
        hessian[np.arange(size), np.arange(size)] = bends
        hessian[first, second] = hessian[second, first] = (both - bends[first] - bends[second]) / 2
        return centre, (up - down) / (2 * step), hessian / step**2
