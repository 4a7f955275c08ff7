"""A root inside a PyTensor graph, with its gradient, and without a loop."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt

Tensor = Any

_COARSE = np.sinh(np.linspace(-6, 6, 49))
_FINE = np.linspace(0, 1, 33)


def solve(
    rising: Callable[[Tensor], Tensor], centre: Tensor, scale: Tensor
) -> tuple[Tensor, Tensor]:
    """Where a function passes 0, and whether it does so within 200 times `scale` of `centre`.

    Three grids, each inside a cell of the last, bracket the root. Counting has no gradient, so
    that comes from a last step along the chord alone.
    """
    centre = pt.as_tensor(centre + 0 * scale)

    def along(grid: np.ndarray) -> np.ndarray:
        return grid.reshape(-1, *[1] * centre.ndim)

    def cell(low: Tensor, width: Tensor, grid: np.ndarray) -> tuple[Tensor, Tensor, Tensor]:
        before = (rising(low + width * along(grid)) < 0).sum(axis=0)
        k, ends = pt.clip(before, 1, len(grid) - 1), pt.as_tensor(grid)
        return low + width * ends[k - 1], width * (ends[k] - ends[k - 1]), pt.eq(before, k)

    low, width, found = cell(centre, scale, _COARSE)
    for _ in range(2):
        low, width, _ = cell(low, width, _FINE)
    values = rising(low + width * along(np.array([0.0, 1.0])))
    rise = pt.switch(values[1] > values[0], values[1] - values[0], 1.0)
    return low - width * pt.clip(values[0] / rise, -2, 1), found
