"""The same rows under a wider formula: with further columns, or with a mean for each level."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from analytic.checking.columns import Column, columns_of
from analytic.data.observations import Observations
from analytic.errors import DataError
from analytic.fitting.fast import triangle_of
from analytic.fitting.kernel import CHUNK
from analytic.models.knots import tercile_knots
from analytic.models.spline import spline_basis
from analytic.types import Array, At

MOST_LEVELS = 12
_MOST_SQUARES = 10


@dataclass(frozen=True, eq=False)
class _Widened:
    source: Observations
    further: Callable[[Array], Array]
    described: dict[str, Column]

    def __call__(self, at: At) -> Array:
        row = self.source.design_row(at)[None, 1:]
        return np.c_[row, self.further(row)][0]

    from_values = __call__


def widened(
    data: Observations, further: Callable[[Array], Array], columns: Array | None = None
) -> Observations:
    """With further columns, as a function of rows of the design. They go last, so that every
    coefficient keeps its place. If `columns` gives their values, the function is for predictions.

    A result keeps that function, so it must be one that can be pickled.
    """
    columns = further(data.X) if columns is None else columns
    names = [f"further {len(data.names) + j}" for j in range(columns.shape[1])]
    described = columns_of(data) | {name: Column(name, (name,), False, False) for name in names}
    encoder = _Widened(data.take(np.arange(1)), further, described)
    return data.replace(X=np.c_[data.X, columns], names=tuple(described), encoder=encoder)


def beside(data: Observations, columns: Array) -> Observations:
    """With columns from outside the design. Predictions and effects are for where those are 0."""
    return widened(data, partial(_zeros, columns.shape[1]), columns)


def _zeros(width: int, rows: Array) -> Array:
    return np.zeros((len(rows), width))


def bent(data: Observations, column: int, start: float, end: float) -> Observations:
    """With a spline in one column, whose coefficient is then the slope between those two values."""
    values = data.X[:, column]
    different = np.unique(values[data.count > 0])
    knots = different if len(different) <= 4 else np.array(tercile_knots(values, data.count))
    return widened(data, partial(_bends, column, knots, start, end))


def _bends(column: int, knots: Array, start: float, end: float, rows: Array) -> Array:
    at_start, at_end = spline_basis(np.array([start, end]), knots)[0][1:].T
    chord = np.outer(rows[:, column] - start, at_end - at_start) / (end - start)
    return spline_basis(rows[:, column], knots)[0][1:].T - at_start - chord


def crossed(
    data: Observations, first: list[int], second: list[int], setting: Array
) -> Observations:
    """With the products of two sets of columns. The first set's coefficients are then its effects
    where the second has that `setting`, and the second's are its mean effects.
    """
    means = np.average(data.X[:, first], axis=0, weights=data.count)
    return widened(data, partial(_products, first, means, second, setting))


def _products(
    first: list[int], means: Array, second: list[int], setting: Array, rows: Array
) -> Array:
    products = (rows[:, first] - means)[:, :, None] * (rows[:, second] - setting)[:, None, :]
    return products.reshape(len(rows), -1)


def _squares(index: list[int], means: Array, rows: Array) -> Array:
    return (rows[:, index] - means) ** 2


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
    # Far from 0, a plain square would lose its bend.
    wider = widened(data, partial(_squares, index, means[index]))
    return wider, [data.names[j] for j in index]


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
