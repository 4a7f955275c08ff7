"""Undo rounding, so that ties do not pass for a tiny spread."""

from typing import NamedTuple

import numpy as np

from analytic.data.observations import Observations
from analytic.data.resolution import resolution_of
from analytic.errors import DataError
from analytic.models.families import Family
from analytic.types import Array

_MOST_PIECES = 16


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
        resolution, in_logs = resolution_of(data, family.logarithmic)
    elif not 0 <= resolution < np.inf:
        raise DataError(f"resolution must be 0 or a positive number, not {resolution}.")
    if resolution == 0:
        return Unrounded(data, np.arange(len(data)), low, high, 0.0)

    pieces = np.where(data.exact, data.count.clip(1, _MOST_PIECES), 1).astype(int)
    source = np.repeat(np.arange(len(data)), pieces)
    piece = np.arange(len(source)) - (np.cumsum(pieces) - pieces)[source]
    spread, pieces = data.take(source), pieces[source]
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
        spread.replace(
            lower=np.where(exact, placed, spread.lower),
            upper=np.where(exact, placed, spread.upper),
            count=spread.count // pieces + (piece < spread.count % pieces),
        ),
        source,
        np.where(exact, family.forward(bottom), low[source]),
        np.where(exact, family.forward(top), high[source]),
        float(resolution),
    )
