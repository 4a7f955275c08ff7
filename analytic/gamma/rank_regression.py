"""Median rank regression for the gamma: least squares between its cdf and Benard's ranks."""

import numpy as np
from scipy import special

from analytic.errors import NoEstimateError
from analytic.outliers.scores import plotting_positions
from analytic.types import Array

_STEP = 1e-5  # of the central differences


def median_rank_regression(x: Array, mle: tuple[float, float]) -> tuple[float, float]:
    """The shape and scale with the least sum of squares.

    Gross outliers trap a search that starts from the MLE, as the paper's does, so searches also
    start from the gammas that match the sample's quantiles over several ranges.
    """
    from scipy.optimize import least_squares

    unit = np.median(x)
    times, ranks = np.sort(x) / unit, plotting_positions(len(x), "median")

    def residuals(point: Array) -> Array:  # the logarithms of the shape and of the mean
        shape = np.exp(point[0].clip(-30, 60))
        return special.gammainc(shape, times * shape * np.exp(-point[1].clip(-600, 600))) - ranks

    def slopes(point: Array) -> Array:
        moves = _STEP * np.eye(2)
        return np.transpose([residuals(point + m) - residuals(point - m) for m in moves]) / (
            2 * _STEP
        )

    starts = [np.log([mle[0], mle[0] * mle[1] / unit])]
    for probs in ((0.25, 0.75), (0.1, 0.5), (0.5, 0.9)):
        low, high = np.interp(probs, ranks, times)
        if high > low:
            starts.append(_matching_quantiles(probs, low, high))
    with np.errstate(over="ignore"):
        tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
        found = [least_squares(residuals, s, slopes, method="lm", **tight) for s in starts]
    best = min(found, key=lambda result: result.cost)
    if not best.success or best.x[0] > 30:
        raise NoEstimateError(
            "Median rank regression has no finite shape here: most of the values are equal."
        )
    return float(np.exp(best.x[0])), float(unit * np.exp(best.x[1] - best.x[0]))


def _matching_quantiles(probs: tuple[float, float], low: float, high: float) -> Array:
    shapes = np.geomspace(0.02, 1e12, 80)
    quantiles = special.gammaincinv(shapes[:, None], probs)
    spans = np.log(quantiles[:, 1] / quantiles[:, 0])
    best = np.argmin(np.abs(np.log(spans / np.log(high / low))))
    return np.log([shapes[best], shapes[best] * high / quantiles[best, 1]])
