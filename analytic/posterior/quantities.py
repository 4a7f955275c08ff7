"""The names by which a model's parameters are known, here and in the PyMC models."""

from collections.abc import Mapping

import numpy as np

from analytic.errors import DataError
from analytic.models.layout import Layout
from analytic.models.parameters import Quantity
from analytic.types import Array


def find(scalars: Mapping[str, Array], name: str) -> Array | None:
    """A quantity among draws. It may be an element of `coef`, or have a named model's prefix."""
    for spelled in (f"coef[{name}]", name):
        if spelled in scalars:
            return scalars[spelled]
    for spelled in (f"::coef[{name}]", f"::{name}"):
        if len(prefixed := [key for key in scalars if key.endswith(spelled)]) == 1:
            return scalars[prefixed[0]]
    return None


def parameters_from(scalars: Mapping[str, Array], layout: Layout) -> Array:
    """A model's parameter vectors, along the last axis, from draws under any of their names."""
    found: dict[int, tuple[Quantity, Array]] = {}
    for name, quantity in layout.quantities.items():
        fresh = quantity.solve is not None and quantity.column not in found
        if fresh and (values := find(scalars, name)) is not None:
            found[quantity.column] = quantity, values
    missing = [name for j, name in enumerate(layout.names) if layout.free[j] and j not in found]
    if missing:
        raise DataError(f"The draws have no {', '.join(missing)}; they have {', '.join(scalars)}.")
    vectors = np.zeros((*np.shape(next(iter(found.values()))[1]), len(layout.names)))
    for block in layout.blocks:
        vectors[..., block.columns] = block.parameter.fixed or 0.0
    for column in sorted(found, reverse=True):  # the intercept may need the others
        quantity, values = found[column]
        assert quantity.solve is not None
        vectors[..., column] = quantity.solve(values, vectors)
    return vectors
