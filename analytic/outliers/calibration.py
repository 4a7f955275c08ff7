"""The threshold at which stepping keeps the false-alarm promise.

Each step removes the most discordant point and so shrinks σ, which makes later steps
significant more often than Bonferroni's bound for one step allows. How much more depends on the
degrees of freedom and the number of steps, and little on the family. It is measured here on
normal samples, from a fixed seed.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from analytic.types import Array

_SAMPLES = 30_000
_MOST_DF = 50  # beyond this the inflation is small, and falls as 1/df
_MOST_STEPS = 10  # later steps find a trimmed sample, whose tails are too short to alarm
_MOST_COEFFICIENTS = 6


def threshold(
    alpha: float, failures: int, coefficients: int, steps: int, sides: int, known_sigma: bool
) -> float:
    """The bound on (units left) × (p-value) that some step crosses with probability `alpha`."""
    df = failures - coefficients
    if steps < 2 or not 2 <= df <= 10 * _MOST_DF:
        return alpha
    shrink = min(1.0, _MOST_DF / df)
    coefficients = min(coefficients, _MOST_COEFFICIENTS)
    steps = int(np.clip(round(steps * shrink), 2, _MOST_STEPS))
    smallest = _smallest_adjusted(min(df, _MOST_DF), coefficients, steps, sides, known_sigma)
    level = max(alpha, 0.01)  # below this the simulation sees too few alarms
    ratio = min(float(np.quantile(smallest, level)) / level, 1.0)
    return alpha * (1 - (1 - ratio) * shrink)


@lru_cache(maxsize=256)
def _smallest_adjusted(
    df: int, coefficients: int, steps: int, sides: int, known_sigma: bool
) -> Array:
    """The smallest adjusted p-value along the steps, for each of many clean samples."""
    rng = np.random.default_rng(0)
    n, every = df + coefficients, np.arange(_SAMPLES)
    x = np.column_stack([np.ones(n), rng.standard_normal((n, coefficients - 1))])
    projection = (np.eye(n) - x @ np.linalg.pinv(x)).astype(np.float32)
    residual = rng.standard_normal((_SAMPLES, n), dtype=np.float32) @ projection
    variance = np.tile(np.diag(projection), (_SAMPLES, 1))
    swept: list[Array] = []
    smallest = np.full(_SAMPLES, np.inf)
    for step in range(min(steps, df - 1)):
        score = residual / np.sqrt(variance.clip(1e-4))
        worst = np.argmax(np.abs(score) if sides == 2 else score, axis=1)
        top = score[every, worst]
        if known_sigma:
            tail = special.ndtr(-np.abs(top))
        else:
            rest = (np.einsum("ij,ij->i", residual, residual) - top**2).clip(1e-12)
            tail = special.stdtr(df - step - 1, -np.abs(top) * np.sqrt((df - step - 1) / rest))
        smallest = np.minimum(smallest, (n - step) * sides * tail)
        # Deleting a row sweeps its column out of the residual projection.
        column = projection[worst]
        for earlier in swept:
            column -= earlier * earlier[every, worst][:, None]
        column /= np.sqrt(variance[every, worst].clip(1e-4))[:, None]
        residual -= column * top[:, None]
        variance -= column**2
        swept.append(column)
    return smallest
