"""A marginal posterior by Laplace's method for the integral over the other parameters."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from analytic.errors import NoEstimateError
from analytic.fitting.ridge import Node, Smooth, follow, settle, standard_error
from analytic.posterior.marginal import Marginal
from analytic.posterior.modes import MINOR, Mode
from analytic.types import Array

_FAR_ENOUGH = 16.0  # below the top, in the log of the mass per unit of asinh(standard errors)
_SHORT = 6.0  # a tail that cannot be followed this far down would bias the interval
_COLLAPSE = 0.1  # of the step before
_GRID = 4001


def marginal_along_ridges(
    density: Smooth, quantity: Smooth, modes: Sequence[Mode], noise: float = 0.0
) -> Marginal:
    curves = [_curve(density, quantity, mode, noise) for mode in modes if mode.share > MINOR]
    values = np.unique(np.concatenate([grid for grid, _ in curves]))
    each = [np.interp(values, *curve, left=-np.inf, right=-np.inf) for curve in curves]
    # One ridge may pass through several modes, so the curves must not be added.
    heights = np.exp(np.max(each, axis=0) - np.max(each))
    below = np.r_[0, np.cumsum(np.diff(values) * (heights[1:] + heights[:-1]))]
    with np.errstate(divide="ignore"):
        scores = special.ndtri(below / below[-1])
    usable = np.isfinite(scores) & np.r_[True, np.diff(below) > 0]
    return Marginal("", lambda z: np.interp(z, scores[usable], values[usable]))


def _curve(density: Smooth, quantity: Smooth, mode: Mode, noise: float) -> tuple[Array, Array]:
    """Values of the quantity on a fine grid, and its log marginal density at them."""
    from scipy.interpolate import CubicSpline

    top = settle(density, quantity, mode.point, None, noise=noise)
    if top is None:
        raise NoEstimateError(
            "Tierney and Kadane's method needs a quantity that is finite and smooth at the mode, "
            "and changes there. Use the exact posterior, or draws."
        )
    error = standard_error(density, quantity, mode.point)

    def depth(node: Node) -> float:
        stretch = 0.5 * np.log1p(((node.value - top.value) / error) ** 2)
        return top.log_marginal - node.log_marginal - stretch

    nodes = [top]
    for side in (-1, 1):
        last, stride = top, 0.0
        for node in follow(density, quantity, top, error, side, noise=noise):
            # Far out, steps that collapse mean rounding error, which would make the spline ring.
            if abs(node.value - last.value) < _COLLAPSE * stride and depth(last) > _SHORT:
                break
            last, stride = node, abs(node.value - last.value)
            nodes.append(last)
            if depth(last) > _FAR_ENOUGH:
                break
        if depth(last) < _SHORT:
            raise NoEstimateError(
                "Tierney and Kadane's method cannot follow this posterior into its tail. Use the "
                "exact posterior, or draws."
            )
    nodes.sort(key=lambda node: node.value)
    places = np.arcsinh([(node.value - top.value) / error for node in nodes])
    spline = CubicSpline(places, [node.log_marginal for node in nodes])
    grid = np.linspace(places[0], places[-1], _GRID)
    return top.value + error * np.sinh(grid), spline(grid)
