"""Lists of times, probabilities or conditions, as one question for each combination."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import At


def is_list(value: Any, at: Any) -> bool:
    return bool(np.ndim(value)) or conditions(at) is not None


def conditions(at: Any) -> list[At] | None:
    """From a list of dicts, a dict with lists, or a data frame. None if `at` is one point."""
    if hasattr(at, "columns"):
        return list(at.to_dict("records"))
    if isinstance(at, Mapping):
        if not any(np.ndim(value) for value in at.values()):
            return None
        each = (np.atleast_1d(np.asarray(value, dtype=object)).tolist() for value in at.values())
        return [dict(zip(at, values, strict=True)) for values in product(*each)]
    if isinstance(at, list | tuple) and at and all(isinstance(one, Mapping) for one in at):
        return list(at)
    return None


def combinations(value: Any, at: Any) -> Iterator[tuple[Any, At]]:
    """The values run fastest."""
    if np.ndim(value) > 1 or not np.size(value) or (points := conditions(at)) == []:
        raise DataError("Give one value, or a flat list that is not empty.")
    for point in points or [at]:
        for one in np.atleast_1d(value).tolist():
            yield one, point
