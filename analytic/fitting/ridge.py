"""Follow the ridge of a log density: its highest point at each value of some quantity.

The heights are the profile. With the width of the ridge beside them they are Tierney and Kadane's
approximation to the quantity's marginal density (Tierney, Kass and Kadane, 1989).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from analytic.differences import derivatives, stencil, step_for
from analytic.types import Array

# A point -> the value, gradient and Hessian there.
Smooth = Callable[[Array], tuple[float, Array, Array]]

_MOST_NEWTON_STEPS = 12
_MOST_NODES = 90
_MOST_RETRIES = 7


class Node(NamedTuple):
    point: Array
    value: float  # of the quantity
    height: float  # the log density there
    log_marginal: float
    tangent: Array  # how the point moves with the value
    slope: float  # of the height in the value


def smooth(
    function: Callable[[Array], Array], root: Array | None = None, grain: float = 0.0
) -> Smooth:
    """Differentiate a cheap function of many points. `root`'s columns are steps of order 1.

    `grain` is how far, in such steps, the function's rounding moves a point.
    """
    step = step_for(grain)

    def evaluate(point: Array) -> tuple[float, Array, Array]:
        offsets = step * stencil(len(point))
        with np.errstate(all="ignore"):
            values = function(point + (offsets if root is None else offsets @ root.T))
        value, gradient, hessian = derivatives(values, len(point), step)
        if root is not None:
            inverse = np.linalg.inv(root)
            gradient, hessian = gradient @ inverse, inverse.T @ hessian @ inverse
        return float(value), gradient, hessian

    return evaluate


def settle(
    density: Smooth,
    quantity: Smooth,
    start: Array,
    value: float | None,
    forks: bool = False,
    noise: float = 0.0,
) -> Node | None:
    """The highest point at which the quantity has that value, by Newton's method; or None.

    Where the ridge `forks` into two that mirror each other, either is taken. `noise` is the squared
    distance, in standard errors, that rounding hides.
    """
    point = start
    for _ in range(_MOST_NEWTON_STEPS):
        (height, uphill, bend), (now, normal, twist) = density(point), quantity(point)
        value = now if value is None else value
        if (
            not all(np.isfinite(one).all() for one in (height, now, bend, twist))
            or not normal.any()
        ):
            return None
        length = np.linalg.norm(normal)
        multiplier = uphill @ normal / length**2
        information = multiplier * twist - bend  # of the Lagrangian
        across = np.linalg.svd(normal[None])[2][1:].T
        within = across.T @ information @ across
        eigenvalues, vectors = np.linalg.eigh(within)
        inverse = across @ (vectors / np.abs(eigenvalues).clip(1e-12)) @ vectors.T @ across.T
        tangent = (normal - inverse @ information @ normal) / length**2
        along = inverse @ uphill
        step = along + (value - now) * tangent
        gain = along @ uphill
        if gain < max(1e-5, noise) and abs((value - now) * multiplier) < max(1e-3, noise**0.5):
            if (eigenvalues <= 0).any():
                if not forks:
                    return None
                point = point + across @ vectors[:, 0] * min(
                    0.3, 1 / np.sqrt(1e-12 - eigenvalues[0])
                )
                continue
            top = height + gain / 2
            width = -0.5 * np.log(eigenvalues).sum() - np.log(length)
            return Node(point + along, now, top, top + width, tangent, multiplier)
        point = point + step / max(1.0, np.sqrt(abs(gain)) / 2)
    return None


def follow(
    density: Smooth,
    quantity: Smooth,
    top: Node,
    error: float,
    side: int,
    pace: float = 0.3,
    forks: bool = False,
    noise: float = 0.0,
) -> Iterator[Node]:
    """Nodes outwards from the top, about `pace` standard deviations apart on a normal's scale."""
    node, step = top, pace * error
    for _ in range(_MOST_NODES):
        for _ in range(_MOST_RETRIES):
            start = node.point + side * step * node.tangent
            found = settle(density, quantity, start, node.value + side * step, forks, noise)
            if found is not None and abs(_depth(top, found) - _depth(top, node)) < 3 * pace:
                break
            step /= 3
        else:
            return
        if side * (found.value - node.value) <= 0:  # the end of what a float can resolve
            return
        advance = abs(_depth(top, found) - _depth(top, node))
        node, step = found, step * np.clip(pace / max(advance, 1e-9), 0.5, 1.6)
        yield node


def _depth(top: Node, node: Node) -> float:
    """How far a node is below the top, as a normal deviate."""
    return float(np.sqrt(2 * abs(top.height - node.height)))


def standard_error(density: Smooth, quantity: Smooth, point: Array) -> float:
    gradient = quantity(point)[1]
    return float(np.sqrt(gradient @ np.linalg.solve(-density(point)[2], gradient)))
