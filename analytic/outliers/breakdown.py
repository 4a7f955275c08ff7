"""A line that up to half of the failures cannot pull: least trimmed squares."""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.fitting.fast import Likelihood
from analytic.fitting.kernel import BLANK, LEFT, RIGHT
from analytic.types import Array

_MOST_ROWS = 600
_STARTS = 30
_STEPS = 4
_FAR = 5.0  # robust standard deviations, within which no cluster is worth a test
_GOLDEN = (5**0.5 - 1) / 2  # any run of its multiples falls evenly over (0, 1)


class Suspects(NamedTuple):
    clusters: list[Array]  # masks of the rows beyond each of the widest gaps
    scale: float  # of the trimmed residuals, in the kernel's unit


def far_clusters(likelihood: Likelihood) -> Suspects:
    """Groups of rows that lie far from the trimmed line, with a gap between them and the rest."""
    kernel, count = likelihood.kernel, likelihood.data.count
    x, y = -kernel.z[:-1].T, kernel.z[-1]
    located = np.flatnonzero(likelihood.located & (count > 0))
    failures = count[located].sum()
    if failures < 2 * x.shape[1] + 6:
        return Suspects([], np.nan)
    # One entry for each unit; of many, an even share.
    places = np.linspace(0, failures, int(min(failures, _MOST_ROWS)), endpoint=False)
    units = located[np.searchsorted(np.cumsum(count[located]), places, "right")]
    # Units that share an interval are spread over it, or they would pass for a tiny scatter.
    within = (0.5 + _GOLDEN * np.arange(len(units))) % 1
    coef, scale = _trimmed(x[units], y[units] + within * kernel.width[units])
    residual = y - x @ coef
    residual = np.clip(0.0, residual, residual + kernel.width)  # an interval's nearest point
    # A unit still running can only be far on the late side, and a left-censored one on the early.
    distance = np.select(
        [(kernel.kind == BLANK) | (count == 0), kernel.kind == RIGHT, kernel.kind == LEFT],
        [0.0, residual.clip(0), (-residual).clip(0)],
        np.abs(residual),
    )
    far = np.flatnonzero(distance > _FAR * scale)
    far = far[np.argsort(-distance[far])]
    if not len(far) or len(far) == len(y):
        return Suspects([], scale)
    nearer = np.r_[distance[far[1:]], np.delete(distance, far).max()]
    gaps = distance[far] / np.maximum(nearer, 1e-300)
    minority = np.cumsum(count[far]) < (failures - x.shape[1]) / 2
    edges = [k for k in np.argsort(-gaps * minority)[:2] if minority[k] and gaps[k] > 1.5]
    return Suspects([distance >= distance[far[k]] for k in sorted(edges, reverse=True)], scale)


def _trimmed(x: Array, y: Array) -> tuple[Array, float]:
    """By concentration steps from seeded subsets; the rows come in a fixed order."""
    size, width = x.shape
    half, rng = (size + width + 1) // 2, np.random.default_rng(0)
    weights = np.zeros((_STARTS, size))
    chosen = rng.random((_STARTS, size)).argsort(axis=1)[:, : width + 1]
    np.put_along_axis(weights, chosen, 1.0, axis=1)
    weights[0] = 1
    for _ in range(_STEPS):
        weighted = weights[:, :, None] * x
        gram = weighted.transpose(0, 2, 1) @ x + 1e-9 * np.eye(width)
        coef = np.linalg.solve(gram, (y @ weighted)[:, :, None])[:, :, 0]
        squares = (y - coef @ x.T) ** 2
        cut = np.partition(squares, half - 1, axis=1)[:, half - 1]
        weights = (squares <= cut[:, None]).astype(float)
    best = int(np.argmin((weights * squares).sum(axis=1) / weights.sum(axis=1)))
    return coef[best], float(np.sqrt(cut[best]) / special.ndtri(0.5 + 0.5 * half / (size + 1)))
