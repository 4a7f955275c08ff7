"""A model's log density on the unconstrained scale: its mode and its curvature there."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.blocking import DictToArrayBijection, RaveledVars
from pymc.model.core import ValueGradFunction

from analytic.errors import DataError
from analytic.posterior.laplace import misfit
from analytic.regression.newton import maximize
from analytic.types import Array
from bayesmodels.inference.funnel import Funnel

_STEP = 1e-4  # of the differences of the gradient, in posterior standard deviations


class Peak(NamedTuple):
    mode: Array
    root: Array  # covariance = root·rootᵀ


@dataclass(frozen=True, eq=False)
class Density:
    """The log density with the transforms' Jacobian, and its gradient, compiled once."""

    model: pm.Model
    function: Any
    initial: RaveledVars
    funnel: Funnel | None

    @classmethod
    def of(cls, model: pm.Model, logp: Any = None) -> "Density":
        """`logp` replaces the model's own log density, in terms of its value variables."""
        if not isinstance(model, pm.Model) or not model.free_RVs:
            raise DataError("A PyMC model with at least one free variable is needed.")
        if discrete := [variable.name for variable in model.discrete_value_vars]:
            raise DataError(f"The model must be continuous, but {', '.join(discrete)} is not.")
        point = model.initial_point(random_seed=0)
        point = {variable.name: point[variable.name] for variable in model.value_vars}
        logp, funnel = model.logp() if logp is None else logp, Funnel.find(model)
        function = ValueGradFunction(
            [funnel.density(logp) if funnel else logp],
            model.value_vars,
            model=model,
            initial_point=point,
            ravel_inputs=True,
        )
        function.set_extra_values({})
        return cls(model, function, DictToArrayBijection.map(point), funnel)

    def __call__(self, x: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):
            value, gradient = self.function(RaveledVars(x, self.initial.point_map_info))
        return (float(value) if np.isfinite(value) else -np.inf), np.array(gradient)

    def point(self, x: Array) -> dict[str, Array]:
        return DictToArrayBijection.rmap(RaveledVars(x, self.initial.point_map_info))

    def start(self) -> Array:
        """PyMC's initial point, or the one that the variables hint at if that is better."""
        point = self.point(self.initial.data)
        for variable in self.model.free_RVs:
            hint, transform = (
                getattr(variable.tag, "start", None),
                self.model.rvs_to_transforms[variable],
            )
            if hint is not None and getattr(transform, "name", None) in (None, "log"):
                name = self.model.rvs_to_values[variable].name
                point[name] = np.array(hint if transform is None else np.log(hint))
        return max(
            [self.initial.data, DictToArrayBijection.map(point).data], key=lambda x: self(x)[0]
        )

    def straightened_peak(self) -> Peak | None:
        """Open the funnel, if the model has one, and find the peak in its coordinates."""
        if self.funnel is None:
            return self.peak()
        self.funnel.close()
        if (peak := self.peak()) is None:
            return None
        place = self.point(np.arange(len(peak.mode), dtype=float))[self.funnel.spread.name]
        mode = self.point(peak.mode)
        self.funnel.open(mode, self.point(peak.root @ peak.root[int(place)]))
        inward = self.funnel.convert(mode, inward=True)
        if (straightened := self.peak(DictToArrayBijection.map(inward).data)) is None:
            self.funnel.close()
        return straightened or peak

    def peak(self, start: Array | None = None) -> Peak | None:
        """None if the density has no regular mode, as in a centred hierarchical model."""
        start = self.start() if start is None else start
        size = len(start)
        basis, best = np.eye(size), -np.inf

        def objective(points: Array, _: Array) -> tuple[Array, Array, Array]:
            nonlocal basis, best
            value, gradient = self(points[0])
            information = np.full((size, size), np.nan)
            if np.isfinite(value) and value >= best - 1e-11 * (1 + abs(value)):
                information, basis = self._curvature(points[0], basis)
                best = value if np.isfinite(information).all() else best
            return np.array([value]), gradient[None], information[None]

        found = maximize(objective, start[None], size, tolerance=1e-12)
        return Peak(found.theta[0], basis) if found.converged[0] else None

    def _curvature(self, x: Array, basis: Array) -> tuple[Array, Array]:
        """The negative Hessian, and directions in which it is the identity.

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
            slopes = [self(x - _STEP * b)[1] - self(x + _STEP * b)[1] for b in basis.T]
            with np.errstate(all="ignore"):
                whitened = np.array(slopes) @ basis / (2 * _STEP)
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

    def misfit(self, peak: Peak, size: int = 200) -> float:
        """How far the density is from the normal at `peak`."""
        noise = np.random.default_rng(0).standard_normal((size, len(peak.mode)))
        values = np.array([self(peak.mode + peak.root @ z)[0] for z in noise])
        return misfit(values + 0.5 * (noise**2).sum(axis=1))
