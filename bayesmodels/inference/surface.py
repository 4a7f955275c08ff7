"""A PyMC model's log posterior about its modes, as Laplace's two approximations need it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pymc as pm

from analytic.errors import NoEstimateError
from analytic.fitting.ridge import Smooth, smooth
from analytic.posterior.general import modes_note
from analytic.posterior.marginal import Marginal, direction
from analytic.posterior.modes import Mode
from analytic.posterior.tierney_kadane import marginal_along_ridges
from analytic.types import Array
from bayesmodels.inference.density import Density
from bayesmodels.inference.modes import find_modes
from bayesmodels.inference.variables import Variables
from bayesmodels.models.pymc_compat import compiling

_STEP = 1e-4  # of the differences of a gradient, in posterior standard deviations


@dataclass(frozen=True, eq=False)
class ModelSurface:
    """An `analytic` `Surface`. Its points are on PyMC's unconstrained scale."""

    density: Density
    modes: list[Mode]
    variables: Variables
    read: Callable[[dict[str, Array]], Array] | None = (
        None  # a layout's vectors, from the variables
    )

    @classmethod
    def of(cls, model: pm.Model, largest: float = np.inf) -> Self:
        with compiling():
            density = Density.of(model, largest=largest)
            if not (modes := find_modes(density)):
                raise NoEstimateError(
                    "The posterior has no regular mode, so there is no Laplace approximation. It "
                    "may be improper, or have centred group effects, whose density is unbounded: "
                    "write those as a scale times standard normal effects."
                )
            return cls(density, modes, Variables.of(model, density.point(modes[0].point)))

    def vectors(self, points: Array) -> Array:
        rows = self.variables(points)
        if self.read is None:
            return rows
        return self.read(dict(zip(self.variables.names, rows.T, strict=True)))

    def log_density(self, points: Array) -> Array:
        return np.array([self.density(point)[0] for point in points])

    def notes(self) -> list[str]:
        return list(filter(None, [modes_note(self.modes)]))

    def marginal(self, function: Callable[[Array], Array]) -> Marginal:
        """A function of one value goes on that value's scale, where no bound stops its ridge."""
        first = self.modes[0]

        def at(points: Array) -> Array:
            with np.errstate(all="ignore"):
                return function(self.vectors(points))

        def along(steps: Array) -> Array:
            return at(first.point + np.outer(steps, axis)).reshape(np.shape(steps))

        moves = np.diag(np.linalg.norm(first.root, axis=1))
        starts = first.point, first.point + first.root.sum(axis=1) / 10
        changes = sum(np.abs(at(start + moves / 10) - at(start[None])) for start in starts)
        axis = moves[np.argmax(changes)]
        alone = np.count_nonzero(~(changes <= 1e-9 * np.max(changes))) == 1
        if alone and (way := direction(along(np.linspace(-8, 8, 33)))):
            slope = axis @ first.root / (axis @ axis)
            flat = np.zeros((len(slope), len(slope)))
            return self._ridges(lambda z: (z @ slope, slope, flat)).map(along, falling=way < 0)
        return self._ridges(smooth(lambda z: at(first.point + z @ first.root.T)))

    def _ridges(self, quantity: Smooth) -> Marginal:
        """In the coordinates in which the first mode is the standard normal's."""
        first, inverse = self.modes[0], np.linalg.inv(self.modes[0].root)

        def density(point: Array) -> tuple[float, Array, Array]:
            x, steps = first.point + first.root @ point, _STEP * first.root.T
            value, gradient = self.density(x)
            slopes = [self.density(x + step)[1] - self.density(x - step)[1] for step in steps]
            hessian = np.array(slopes) @ first.root / (2 * _STEP)
            return value, gradient @ first.root, (hessian + hessian.T) / 2

        modes = [
            one._replace(point=inverse @ (one.point - first.point), root=inverse @ one.root)
            for one in self.modes
        ]
        with compiling():
            return marginal_along_ridges(density, quantity, modes)
