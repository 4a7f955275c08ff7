"""The same rows under a wider formula: with squares, or with a mean for each level."""

from dataclasses import dataclass

import numpy as np

from analytic.checking.columns import columns_of
from analytic.data.observations import Observations
from analytic.errors import DataError
from analytic.fitting.fast import triangle_of
from analytic.fitting.kernel import CHUNK
from analytic.types import Array, At

MOST_LEVELS = 12
_MOST_SQUARES = 10


@dataclass(frozen=True, eq=False)
class _WithSquares:
    source: Observations
    index: list[int]
    centres: Array

    def __call__(self, at: At) -> Array:
        row = self.source.design_row(at)[1:]
        return np.r_[row, (row[self.index] - self.centres) ** 2]

    from_values = __call__


@dataclass(frozen=True, eq=False)
class _ByLevel:
    source: Observations
    levels: Array

    def __call__(self, at: At) -> Array:
        gaps = np.abs(self.levels - self.source.design_row(at)[1:])
        same = (gaps <= 1e-9 * np.ptp(self.levels, axis=0)).all(axis=1)
        if not same.any():
            raise DataError("A mean for each level says nothing between or beyond the levels.")
        return np.asarray(same, dtype=float)[1:]

    from_values = __call__


def with_squares(data: Observations) -> tuple[Observations, list[str]] | None:
    """And the columns that were squared; None if no square adds anything."""
    means, spreads, index = data.X.mean(axis=0), data.X.std(axis=0), list[int]()
    plain = [j for j, column in enumerate(columns_of(data).values()) if column.is_number]
    plain = plain[:_MOST_SQUARES]
    # The triangle has the columns' lengths and angles, in few rows.
    parts = (
        (part - means) / spreads for part in np.array_split(data.X, 1 + 4 * len(data) // CHUNK)
    )
    triangle = triangle_of(np.column_stack([np.ones(len(x)), x, x[:, plain] ** 2]) for x in parts)
    design, squares = np.hsplit(triangle, [len(data.terms)])
    for j, square in zip(plain, squares.T, strict=True):
        left = square - design @ np.linalg.lstsq(design, square)[0]
        if np.linalg.norm(left) > 1e-3 * np.linalg.norm(square):
            design, index = np.column_stack([design, square]), [*index, j]
    if not index:
        return None
    squared = [data.names[j] for j in index]
    centres = means[index]  # far from 0, a plain square would lose its bend
    wider = data.replace(
        X=np.column_stack([data.X, (data.X[:, index] - centres) ** 2]),
        names=(*data.names, *(f"I({name} ** 2)" for name in squared)),
        encoder=_WithSquares(data.take(np.arange(1)), index, centres),
    )
    return wider, squared


def by_level(data: Observations) -> Observations | None:
    """None unless the covariates repeat, at more levels than the formula has coefficients."""
    if len(np.unique(data.X[:500], axis=0)) > MOST_LEVELS:
        return None
    levels, codes = np.unique(data.X, axis=0, return_inverse=True)
    if not len(data.terms) < len(levels) <= min(MOST_LEVELS, data.n / 3):
        return None
    return data.replace(
        X=np.eye(len(levels))[codes.ravel(), 1:],
        names=tuple(f"level {k + 2}" for k in range(len(levels) - 1)),
        encoder=_ByLevel(data.take(np.arange(1)), levels),
    )
