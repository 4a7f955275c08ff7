"""A caller's arguments as arrays, or an error that names what is wrong with them."""

import datetime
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
    try:
        if (kind := _unreal_kind(values)) is None:
            if np.ma.isMaskedArray(values):
                values = np.ma.filled(values.astype(float), np.nan)
            return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers only: {error}") from None
    raise DataError(f"{name} must be real numbers, such as hours, not {kind}.")


def _unreal_kind(values: Any) -> str | None:
    """The type of any dates, durations or complex numbers, which NumPy would cast in silence."""
    if hasattr(values, "columns"):  # as one array, a frame may have cast them already
        pandas = hasattr(values, "iloc")
        columns = (c for _, c in values.items()) if pandas else (values[n] for n in _names(values))
        return next(filter(None, map(_unreal_kind, columns)), None)
    array = np.asarray(values)
    if array.dtype == object:
        kinds = (np.timedelta64, np.datetime64, datetime.timedelta, datetime.date)
        return next((type(cell).__name__ for cell in array.flat if isinstance(cell, kinds)), None)
    return str(array.dtype) if array.dtype.kind in "mMc" else None


def _names(frame: Any) -> list[Any]:
    return list(frame.column_names if hasattr(frame, "column_names") else frame.columns)


def own_cells(values: Any) -> Any:
    """An Arrow, Polars or pandas column as a list: as an array, integers and a null are floats."""
    for method in ("to_pylist", "to_list"):
        if hasattr(values, method):
            return getattr(values, method)()
    return values


def as_labels(name: str, values: Any, size: int) -> list[Any]:
    """The cells as they were given, with None for every kind of missing value."""
    cells = np.asanyarray(own_cells(values), dtype=object)  # a masked array stays one
    if cells.shape != (size,):
        raise DataError(f"{name} has {cells.size} values where {size} are needed.")
    labels = cells.tolist()
    if set(map(type, labels)) <= {str, type(None)}:
        return labels
    if any(map(is_rounded_label, labels)):
        raise DataError(
            f"{name} holds floats so long that their last digits may be lost, and different labels "
            "merged. Give them as integers or as text."
        )
    # Only a missing value is not plainly equal to itself: NaN, NaT, NA or a masked one.
    return [
        cell if (cell == cell) is True or (cell == cell) is np.True_ else None for cell in labels
    ]


def is_rounded_label(cell: Any) -> bool:
    """Whether it is a float with more digits than are sure to survive in one."""
    return isinstance(cell, float) and 1e15 <= abs(cell) < np.inf


def as_vector(name: str, values: ArrayLike, size: int | None = None) -> Array:
    vector = as_floats(name, values)
    if vector.ndim != 1:
        raise DataError(f"{name} must be one-dimensional, but has shape {vector.shape}.")
    if size is not None and len(vector) != size:
        raise DataError(f"{name} has {len(vector)} values where {size} are needed.")
    return vector


def check_counts(counts: Array, rows: Array) -> None:
    whole = np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))
    refuse_rows(~whole, rows, "count is not a whole number of units", "Use 0, 1, 2, …")
    if not counts.any():
        raise DataError("There are no observations.")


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
            names = _names(X)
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
