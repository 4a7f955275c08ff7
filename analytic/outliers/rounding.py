"""Undo rounding, so that ties do not pass for a tiny spread."""

from typing import NamedTuple

import numpy as np

from analytic.errors import DataError
from analytic.families import Family
from analytic.observations import Observations
from analytic.types import Array

_MOST_PIECES = 16
_FINEST = 200  # ties on no grid at all get this share of the smallest gap


class Unrounded(NamedTuple):
    """Data with ties spread over their rounding cells, and the bounds to test each row at."""

    data: Observations
    source: Array  # the original position of each row
    earliest: Array  # on the linear scale
    latest: Array
    resolution: float


def unround(data: Observations, family: Family, resolution: float | None) -> Unrounded:
    """`data` has no two identical rows. A `resolution` of None is inferred from the ties."""
    low, high, _ = family.bounds(data)
    in_logs = False
    if resolution is None:
        resolution, in_logs = _infer(data, family)
    elif not 0 <= resolution < np.inf:
        raise DataError(f"resolution must be 0 or a positive number, not {resolution}.")
    if resolution == 0:
        return Unrounded(data, np.arange(len(data)), low, high, 0.0)

    pieces = np.where(data.exact, data.count.clip(1, _MOST_PIECES), 1).astype(int)
    source = np.repeat(np.arange(len(data)), pieces)
    piece = np.arange(len(source)) - (np.cumsum(pieces) - pieces)[source]
    spread, pieces = data._take(source), pieces[source]
    y, exact = spread.y, spread.exact
    if in_logs:
        bottom, top = y * np.exp(-resolution / 2), y * np.exp(resolution / 2)
    else:
        bottom, top = y - resolution / 2, y + resolution / 2
        if family.logarithmic:  # a life is never recorded as 0, so the first cell reaches down
            bottom = np.where(y < 1.01 * resolution, 0.0, bottom)
    bottom = np.maximum(bottom, spread.entry)
    placed = np.where(pieces > 1, bottom + (top - bottom) * (piece + 0.5) / pieces, y)
    return Unrounded(
        spread._replace(
            lower=np.where(exact, placed, spread.lower),
            upper=np.where(exact, placed, spread.upper),
            count=spread.count // pieces + (piece < spread.count % pieces),
        ),
        source,
        np.where(exact, family.forward(bottom), low[source]),
        np.where(exact, family.forward(top), high[source]),
        float(resolution),
    )


def _infer(data: Observations, family: Family) -> tuple[float, bool]:
    """The step of the grid that tied values lie on, and whether it is a step in log time."""
    exact = data.exact & (data.count > 0)
    values = np.unique(data.lower[exact])
    if len(values) < 2 or len(values) == data.count[exact].sum():
        return 0.0, False
    gaps = np.diff(values)
    real = gaps > 1e-12 * np.abs(values[1:])  # 0.1 + 0.2 and 0.3 are one value
    if real.sum() < 2:
        # One gap may be the outlier's own, so go by the last recorded digit instead.
        steps = 10.0 ** (np.ceil(np.log10(np.abs(values).max())) - np.arange(13))
        return next((min(s, gaps.max()) for s in steps if _multiples(values, s)), 0.0), False
    step, parts = _common_step(gaps[real])
    if family.logarithmic and parts > 1:
        log_gaps = np.diff(np.log(values))[real]
        if _multiples(log_gaps, log_gaps.min()):
            return log_gaps.min(), True
    return step, False


def _common_step(gaps: Array) -> tuple[float, int]:
    """The largest step that divides the gaps, and how many times it goes into the smallest."""
    ratios = np.sort(gaps)[:1000] / gaps.min()
    for parts in range(1, _FINEST + 1):
        # Loosely, since the rounded values may themselves have been written with few digits.
        if np.allclose(parts * ratios, np.round(parts * ratios), rtol=5e-4, atol=5e-3):
            break
    return float(gaps.min() / parts), parts


def _multiples(values: Array, step: float) -> bool:
    return bool(np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-6))
