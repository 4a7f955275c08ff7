"""Tierney and Kadane's marginals of the variables of a PyMC model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from analytic.fitting.ridge import Smooth
from analytic.links import POSITIVE, Link
from analytic.posterior.marginal import Marginal
from analytic.posterior.modes import Mode
from analytic.posterior.tierney_kadane import marginal_along_ridges
from analytic.types import Array
from bayesmodels.inference.density import Density
from bayesmodels.models.pymc_compat import compiling

_STEP = 1e-4  # of the differences of a gradient, in posterior standard deviations


@dataclass(eq=False)
class Marginals:
    """`elements` gives each quantity's variable, and its position within that."""

    density: Density
    modes: list[Mode]
    elements: dict[str, tuple[Any, int]]
    _compiled: dict[str, Any] = field(default_factory=dict)

    def __call__(self, name: str, values: Array) -> Marginal:
        """`values` are rough draws of the quantity, which show its range."""
        variable, position = self.elements[name]
        link = Link()
        if values.min() > 0:
            link = Link(0, 1) if 0.9 < values.max() < 1 else POSITIVE
        with compiling():
            function = self._function(variable)

            def quantity(x: Array) -> tuple[float, Array]:
                value, gradient = function(*self.density.point(x).values(), position)
                linked = link.forward(value)
                return float(linked), gradient * np.exp(-link.log_slope(linked))

            whitened = _whitened(quantity, self.modes[0])
            return along_ridges(self.density, whitened, self.modes).map(link.backward)

    def _function(self, variable: Any) -> Any:
        if variable.name not in self._compiled:
            model, position = self.density.model, pt.lscalar()
            value = model.replace_rvs_by_values([variable])[0].ravel()[position]
            slopes = pytensor.grad(value, model.value_vars, disconnected_inputs="ignore")
            self._compiled[variable.name] = model.compile_fn(
                [value, pt.concatenate([slope.ravel() for slope in slopes])],
                inputs=[*model.value_vars, position],
                point_fn=False,
                on_unused_input="ignore",
            )
        return self._compiled[variable.name]


def along_ridges(density: Density, quantity: Smooth, modes: list[Mode]) -> Marginal:
    """`quantity` takes the coordinates in which the first mode is the standard normal's."""
    first, inverse = modes[0], np.linalg.inv(modes[0].root)
    moved = [
        one._replace(point=inverse @ (one.point - first.point), root=inverse @ one.root)
        for one in modes
    ]
    return marginal_along_ridges(_whitened(density, first), quantity, moved)


def _whitened(function: Callable[[Array], tuple[float, Array]], mode: Mode) -> Smooth:
    """With second derivatives, in coordinates in which the mode is the standard normal's."""

    def evaluate(point: Array) -> tuple[float, Array, Array]:
        x = mode.point + mode.root @ point
        value, gradient = function(x)
        slopes = [function(x + _STEP * b)[1] - function(x - _STEP * b)[1] for b in mode.root.T]
        hessian = np.array(slopes) @ mode.root / (2 * _STEP)
        return value, gradient @ mode.root, (hessian + hessian.T) / 2

    return evaluate
