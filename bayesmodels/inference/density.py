"""A model's log density on the unconstrained scale: its mode and its curvature there."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.blocking import DictToArrayBijection, RaveledVars
from pymc.model.core import ValueGradFunction
from pytensor.gradient import NullTypeGradError
from pytensor.graph.utils import MethodNotDefined

from analytic.errors import DataError
from analytic.fitting.general import whitened_or_scaled
from analytic.fitting.newton import maximize
from analytic.posterior.laplace import normal_error
from analytic.posterior.modes import Mode
from analytic.types import Array
from bayesmodels.inference.funnel import Funnel

_STEP = 1e-4  # of the differences of the gradient, in posterior standard deviations
_COARSEST = 1.0  # the squared distance from a mode, in the same units, that rounding may excuse


def _grain(basis: Array, rounding: Array) -> float:
    """How far rounding moves a point, in steps of the basis."""
    return float(np.abs(np.linalg.solve(basis, rounding)).max())


class NoGradient(DataError):
    """The model has no gradient, or is too large for its curvature to be worth finding."""


@dataclass(frozen=True, eq=False)
class Density:
    """The log density with the transforms' Jacobian, and its gradient, compiled once."""

    model: pm.Model
    function: Any
    initial: RaveledVars
    funnel: Funnel | None
    is_the_models_own: bool

    @classmethod
    def of(cls, model: pm.Model, logp: Any = None, largest: float = np.inf) -> "Density":
        """`logp` replaces the model's own log density, in terms of its value variables."""
        if not isinstance(model, pm.Model) or not model.free_RVs:
            raise DataError("A PyMC model with at least one free variable is needed.")
        if discrete := [variable.name for variable in model.discrete_value_vars]:
            raise DataError(f"The model must be continuous, but {', '.join(discrete)} is not.")
        point = model.initial_point(random_seed=0)
        point = {variable.name: point[variable.name] for variable in model.value_vars}
        initial, own, funnel = DictToArrayBijection.map(point), logp is None, Funnel.find(model)
        if len(initial.data) > largest:
            raise NoGradient(f"The model has more than {largest} free values.")
        logp = model.logp() if own else logp
        try:
            function = ValueGradFunction(
                [funnel.density(logp) if funnel else logp],
                model.value_vars,
                model=model,
                initial_point=point,
                ravel_inputs=True,
            )
        except (NotImplementedError, NullTypeGradError, MethodNotDefined) as error:
            raise NoGradient(
                f"The model has an operation without a gradient: {error!r:.150}."
            ) from None
        function.set_extra_values({})
        return cls(model, function, initial, funnel, own)

    def __call__(self, x: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):
            value, gradient = self.function(RaveledVars(x, self.initial.point_map_info))
        return (float(value) if np.isfinite(value) else -np.inf), np.array(gradient)

    def __getstate__(self) -> dict[str, Any]:
        """Enough to be called: a PyMC model does not survive pickling."""
        # A bounded variable's transform is a closure, which only cloudpickle can hold.
        return {"function": cloudpickle.dumps(self.function), "initial": self.initial}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, function=cloudpickle.loads(state["function"]))

    def point(self, x: Array) -> dict[str, Array]:
        return DictToArrayBijection.rmap(RaveledVars(x, self.initial.point_map_info))

    def ravel(self, point: Mapping[str, Array]) -> Array:
        return np.concatenate([np.ravel(point[one.name]) for one in self.model.value_vars])

    def constrained(self, x: Array) -> dict[str, Array]:
        """The free variables on their own scales, which is how `pm.sample` takes a start."""
        values = self._backward(*self.point(x).values())
        return {one.name: value for one, value in zip(self.model.free_RVs, values, strict=True)}

    @cached_property
    def _backward(self) -> Any:
        outputs = self.model.replace_rvs_by_values(self.model.free_RVs)
        inputs = self.model.value_vars
        return pytensor.function(inputs, outputs, mode="FAST_COMPILE", on_unused_input="ignore")

    @staticmethod
    def interpreting() -> Any:
        """For what is evaluated only a few times, and so is not worth a compilation."""
        return pytensor.config.change_flags(mode="FAST_COMPILE")

    def start(self) -> Array:
        """PyMC's initial point, or the one that the variables hint at if that is better."""
        point = self.point(self.initial.data)
        for variable in self.model.free_RVs:
            hint, transform = (
                getattr(variable.tag, "start", None),
                self.model.rvs_to_transforms[variable],
            )
            if hint is not None:
                if transform is not None:
                    linked = transform.forward(
                        pt.constant(hint, dtype="float64"), *variable.owner.inputs
                    )
                    with np.errstate(all="ignore"):
                        hint = linked.eval(mode="FAST_COMPILE")
                if np.isfinite(hint):
                    point[self.model.rvs_to_values[variable].name] = np.array(hint)
        starts = [self.initial.data, DictToArrayBijection.map(point).data]
        best = max(starts, key=lambda x: self(x)[0])
        # A formula may be 0/0 at the very centre of a prior, as Gompertz's is without growth.
        nudged = (best + step * (1 + np.abs(best)) for step in (0, 1e-9, 1e-6, -1e-6, 1e-3, -1e-3))
        return next((x for x in nudged if np.isfinite(np.hstack(self(x))).all()), best)

    def straightened(self, mode: Mode) -> Mode:
        """Open the funnel, if the model has one, and find the mode in its coordinates."""
        if self.funnel is None:
            return mode
        place = self.point(np.arange(len(mode.point), dtype=float))[self.funnel.spread.name]
        point = self.point(mode.point)
        self.funnel.open(point, self.point(mode.root @ mode.root[int(place)]))
        found = self.mode_from(self.ravel(self.funnel.convert(point, inward=True)), mode.point)
        if found is None:
            self.funnel.close()
        return found or mode

    @cached_property
    def _frame(self) -> Array:
        """Directions that move a bundled model's whitened coefficients, and each other value."""
        model, frame = self.model, np.eye(len(self.initial.data))
        places = self.point(np.arange(len(frame), dtype=float))
        for variable in model.free_RVs:
            coef, design = getattr(variable.tag, "regression", ((), None))
            if design is not None and all(
                model.rvs_to_transforms.get(one, "") is None for one in coef
            ):
                index = [int(places[model.rvs_to_values[one].name]) for one in coef]
                frame[np.ix_(index, index)] = whitened_or_scaled(design)[1]
        return frame

    def mode_from(self, start: Array, own: Array | None = None) -> Mode | None:
        """None if no regular mode is found, as in a centred hierarchical model.

        `own` is the start in the model's own values, if the funnel is open: those get rounded.
        """
        size, frame = len(start), self._frame
        basis, best = np.eye(size), -np.inf

        def objective(points: Array, _: Array) -> tuple[Array, Array, Array]:
            nonlocal basis, best
            x = frame @ points[0]
            value, gradient = self(x)
            gradient, information = gradient @ frame, np.full((size, size), np.nan)
            if np.isfinite(value) and value >= best - 1e-11 * (1 + abs(value)):
                rounding = np.linalg.solve(frame, np.diag(np.spacing(x if own is None else own)))
                information, basis = self._curvature(x, basis, rounding)
                best = value if np.isfinite(information).all() else best
                if np.sum((gradient @ basis) ** 2) < 10 * _grain(basis, rounding) < _COARSEST:
                    gradient = np.zeros(size)  # what is left to gain is lost in rounding
            return np.array([value]), gradient[None], information[None]

        found = maximize(objective, np.linalg.solve(frame, start)[None], size, tolerance=1e-12)
        if not found.converged[0]:
            return None
        return Mode(frame @ found.theta[0], float(found.value[0]), frame @ basis)

    def _curvature(self, x: Array, basis: Array, rounding: Array) -> tuple[Array, Array]:
        """Within the frame: the negative Hessian, and directions in which it is the identity.

        Central differences of the exact gradient are good to about 1e-8 when they are taken
        along such directions, however badly the model is scaled; so the two are found in turn.
        """
        information = np.full((len(x), len(x)), np.nan)
        for _ in range(8):
            lengths = np.linalg.norm(basis, axis=1)
            if not (1e-100 < lengths.min() <= lengths.max() < 1e100):  # an unbounded density
                return information, np.eye(len(x))
            if np.linalg.cond(basis / lengths[:, None]) > 1e9:  # start again from the axes
                basis = np.diag(lengths * 1e-6)
            step, moves = max(_STEP, _grain(basis, rounding) ** (1 / 3)), self._frame @ basis
            slopes = [self(x - step * b)[1] - self(x + step * b)[1] for b in moves.T]
            with np.errstate(all="ignore"):
                whitened = np.array(slopes) @ moves / (2 * step)
            if not np.isfinite(whitened).all():
                basis = basis * 1e-3
                continue
            whitened = (whitened + whitened.T) / 2
            inverse = np.linalg.inv(basis)
            information = inverse.T @ whitened @ inverse
            values, vectors = np.linalg.eigh(whitened)
            # A direction without any curvature keeps its length.
            values = np.where(values == 0, 1.0, np.abs(values).clip(1e-4, 1e8))
            basis = basis @ (vectors / np.sqrt(values)) @ vectors.T
            if values.min() > 0.05 and values.max() < 20:
                break
        return information, basis

    def normal_error(self, mode: Mode, size: int = 200) -> float:
        """How far the density is from the normal at a mode."""
        noise = np.random.default_rng(0).standard_normal((size, len(mode.point)))
        values = np.array([self(mode.point + mode.root @ z)[0] for z in noise])
        return normal_error(values + 0.5 * (noise**2).sum(axis=1))
