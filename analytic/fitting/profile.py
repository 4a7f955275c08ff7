"""Profile-likelihood intervals under any described model."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from analytic.differences import noise_of
from analytic.fitting.general import GeneralLikelihood
from analytic.fitting.ridge import Node, follow, settle, smooth, standard_error
from analytic.types import Array


def profile_ends(
    likelihood: GeneralLikelihood,
    theta: Array,
    function: Callable[[Array], Array],
    level: float,
    sides: Sequence[int],
) -> list[float]:
    """For a `function` of parameter vectors. An end that is never reached is infinite."""

    def density(point: Array) -> tuple[float, Array, Array]:
        value, score, information = likelihood.totals(point[None], likelihood.data.count)
        return float(value[0]), score[0], -information[0]

    quantity = smooth(
        lambda thetas: function(likelihood.parameters(thetas)), grain=likelihood.grain
    )
    noise = noise_of(likelihood.grain, likelihood.data.n)
    top = settle(density, quantity, theta, None, noise=noise)
    if top is None:
        return [side * np.inf for side in sides]
    error, floor = standard_error(density, quantity, theta), special.chdtri(1, 1 - level) / 2
    ends = []
    for side in sides:
        end, last = side * np.inf, top
        for node in follow(
            density, quantity, top, error, side, 0.35, forks=bool(likelihood.data.lots), noise=noise
        ):
            if top.height - node.height >= floor:
                end = _between(last, node, top.height - floor)
                break
            last = node
        ends.append(float(end))
    return ends


def _between(inner: Node, outer: Node, height: float) -> float:
    """Where the cubic through two nodes, with their slopes, passes that height."""
    share, width = np.linspace(0, 1, 2001), outer.value - inner.value
    curve = (
        inner.height
        + (outer.height - inner.height) * share**2 * (3 - 2 * share)
        + width * share * (1 - share) * (inner.slope * (1 - share) - outer.slope * share)
    )
    return float(inner.value + width * np.interp(-height, np.maximum.accumulate(-curve), share))
