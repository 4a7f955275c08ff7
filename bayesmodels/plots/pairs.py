"""Two parameters' draws, against those of an approximation."""

from typing import Any, NamedTuple

import numpy as np

from analytic.types import Array
from bayesmodels.plots import style


class Pair(NamedTuple):
    names: tuple[str, str]
    draws: Array  # (draw, 2)
    approximate: Array


def worst_pair(names: list[str], draws: Array, approximate: Array) -> Pair | None:
    """By the symmetric Kullback–Leibler divergence of the normals that have the two's moments."""
    pairs = np.transpose(np.triu_indices(len(names), 1))
    if not len(pairs):
        return None
    gap = (draws.mean(axis=0) - approximate.mean(axis=0))[pairs]
    first, second = (
        np.cov(one.T)[pairs[:, :, None], pairs[:, None]] for one in (draws, approximate)
    )
    shift = gap[:, :, None] * gap[:, None]
    both = np.linalg.pinv(first) @ (second + shift) + np.linalg.pinv(second) @ (first + shift)
    i, j = pairs[np.trace(both, axis1=1, axis2=2).argmax()]
    some = (one[style.thinned(len(one))][:, [i, j]] for one in (draws, approximate))
    return Pair((names[i], names[j]), *some)


def draw_pair(pair: Pair, ax: Any) -> Any:
    for points, colour, label in (
        (pair.draws, style.BLUE, "the draws"),
        (pair.approximate, style.ORANGE, "Laplace"),
    ):
        ax.plot(*points.T, ".", color=colour, markersize=3, alpha=0.45, label=label)
    return style.finish(ax, *pair.names, "On the unconstrained scale, where Laplace's is a normal")
