"""A caller's arguments as arrays, or an error that names what is wrong with them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic.errors import DataError, name_rows
from analytic.types import Array

INTERCEPT = "Intercept"
RESERVED_NAMES = (INTERCEPT, "sigma", "shape")


def finite_vector(name: str, values: ArrayLike) -> Array:
    """A float64 copy of a plain series of numbers."""
    vector = as_vector(name, values)
    if not len(vector):
        raise DataError("There are no observations.")
    if not np.isfinite(vector).all():
        rows = np.arange(1, len(vector) + 1)
        refuse_rows(
            ~np.isfinite(vector), rows, f"{name} is NaN or infinite", "Correct or remove it."
        )
    return vector


def refuse_rows(bad: Array, rows: Array, cause: str, remedy: str) -> None:
    if bad.any():
        raise DataError(f"{cause} in {name_rows(rows[bad])}. {remedy}", rows[bad].tolist())


def refuse_reordered(**arguments: Any) -> None:
    """Series are taken by position, which is surely wrong if their labels are only shuffled."""
    labelled = {name: one.index for name, one in arguments.items() if hasattr(one, "iloc")}
    for (first, labels), (name, index) in pairwise(labelled.items()):
        if not index.equals(labels) and index.isin(labels).all() and len(index) == len(labels):
            raise DataError(
                f"{name} has the labels of {first} in another order. To match the rows by label, "
                f"pass {name}.reindex({first}.index); by position, {name}.to_numpy()."
            )


def as_floats(name: str, values: Any) -> Array:
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M", "c"):
        raise DataError(f"{name} must be real numbers, such as hours, not {values.dtype}.")
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers only: {error}") from None


def as_vector(name: str, values: ArrayLike, size: int | None = None) -> Array:
    vector = as_floats(name, values)
    if vector.ndim != 1:
        raise DataError(f"{name} must be one-dimensional, but has shape {vector.shape}.")
    if size is not None and len(vector) != size:
        raise DataError(f"{name} has {len(vector)} values where {size} are needed.")
    return vector


def row_numbers(rows: ArrayLike | None, size: int) -> Array:
    if rows is None:
        return np.arange(1, size + 1)
    labels = as_vector("rows", rows, size)
    if (labels != np.floor(labels)).any() or (np.diff(np.sort(labels)) == 0).any():
        raise DataError("rows must be distinct whole numbers.")
    return labels.astype(int)


def covariate_matrix(
    X: Any, names: Sequence[str] | None, rows: Array
) -> tuple[Array, tuple[str, ...]]:
    matrix = np.empty((len(rows), 0)) if X is None else as_floats("X", X)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) != len(rows):
        raise DataError(f"X has shape {matrix.shape}, but there are {len(rows)} observations.")
    if names is None:
        if hasattr(X, "columns"):
            names = list(X.columns)
        elif getattr(X, "name", None) is not None:
            names = [X.name]
        else:
            names = [f"x{j + 1}" for j in range(matrix.shape[1])]
    columns = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(columns) != matrix.shape[1]:
        raise DataError(f"There are {len(columns)} names for {matrix.shape[1]} columns of X.")
    for name in columns:
        if name in RESERVED_NAMES or columns.count(name) > 1:
            raise DataError(f"The covariate name {name!r} is taken. Rename the column.")
    if not np.isfinite(matrix).all():
        for name, column in zip(columns, matrix.T, strict=True):
            cause = f"Covariate {name!r} is NaN or infinite"
            refuse_rows(~np.isfinite(column), rows, cause, "Correct or remove it.")
    return matrix, columns
