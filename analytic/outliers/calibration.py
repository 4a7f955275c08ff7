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

_SAMPLES, _BATCH = 30_000, 1000  # a batch stays in the processor's cache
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
    n, steps = df + coefficients, min(steps, df - 1)
    x = np.column_stack([np.ones(n), rng.standard_normal((n, coefficients - 1))])
    projection = (np.eye(n) - x @ np.linalg.pinv(x)).astype(np.float32)
    noises = (rng.standard_normal((_BATCH, n), np.float32) for _ in range(_SAMPLES // _BATCH))
    tops, rests = np.concatenate([_stepped(one, projection, steps, sides) for one in noises], -1)
    smallest = np.ones(_SAMPLES)
    for step, (top, rest) in enumerate(zip(np.abs(tops), rests, strict=True)):
        left, comparisons = df - step - 1, (n - step) * sides
        if known_sigma:
            smallest = np.minimum(smallest, comparisons * special.ndtr(-top))
            continue
        # Student's tail is slow, and of no interest where it is so large that nothing is flagged.
        statistic = top * np.sqrt(left / rest.clip(1e-12))
        out = statistic > -special.stdtrit(left, min(1 / comparisons, 0.5))
        tail = special.stdtr(left, -statistic[out])
        smallest[out] = np.minimum(smallest[out], comparisons * tail)
    return smallest


def _stepped(noise: Array, projection: Array, steps: int, sides: int) -> Array:
    """For each step and sample: the worst standardised residual, and the others' sum of squares."""
    residual, every = noise @ projection, np.arange(len(noise))
    variance = np.tile(np.diag(projection), (len(noise), 1))
    swept, found = np.empty((steps, *noise.shape), noise.dtype), np.empty((2, steps, len(noise)))
    for step in range(steps):
        score = residual / np.sqrt(variance.clip(1e-4))
        worst = np.argmax(np.abs(score) if sides == 2 else score, axis=1)
        top = score[every, worst]
        found[:, step] = top, np.einsum("ij,ij->i", residual, residual) - top**2
        # Deleting a row sweeps its column out of the residual projection.
        earlier = swept[:step]
        column = projection[worst] - np.einsum("ki,kij->ij", earlier[:, every, worst], earlier)
        swept[step] = column = column / np.sqrt(variance[every, worst].clip(1e-4))[:, None]
        residual -= column * top[:, None]
        variance -= column**2
    return found
