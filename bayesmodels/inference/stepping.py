"""NUTS that is conditioned by the posterior's modes, and moves between them."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.hmc.quadpotential import QuadPotentialFull, QuadPotentialFullAdapt
from scipy import special

from analytic.fitting.covariance import cholesky_of
from analytic.posterior.adaptive import Mixture
from analytic.posterior.modes import Mode
from analytic.types import Array
from bayesmodels.inference.funnel import Funnel, Point

_JUMPS = 2  # proposals between the modes after each step
_LEARNABLE = 1e6  # the condition of a root whose covariance can still be estimated from draws


class ConditionedNUTS(pm.NUTS):
    """With a `funnel` it moves in straightened coordinates. With `between`, each step is followed
    by Metropolis proposals from that mixture, which visit every mode in its right share."""

    funnel: Funnel | None = None
    between: Mixture | None = None
    function: Any = None  # the compiled log density

    def step(self, point: Point) -> tuple[Point, Any]:
        if self.between is not None:
            # Jumping first lets the statistics of the step describe the point that is stored.
            return super().step(self._jump(point, self.between))
        if self.funnel is None:
            return super().step(point)
        moved, statistics = super().step(self.funnel.convert(point, inward=True))
        return self.funnel.convert(moved, inward=False), statistics

    def _jump(self, point: Point, between: Mixture) -> Point:
        raveled = pm.blocking.DictToArrayBijection.map({v.name: point[v.name] for v in self.vars})
        points = np.vstack([raveled.data, between.independent_draws(_JUMPS, self.rng)])
        with np.errstate(all="ignore"):
            heights = np.array([self.function(raveled._replace(data=x))[0] for x in points])
            proposed = special.logsumexp(between.log_parts(between.squared_distances(points)), 0)
        ratios, current = np.nan_to_num(heights - proposed, nan=-np.inf), 0
        for candidate in range(1, len(points)):
            if ratios[candidate] - ratios[current] > -self.rng.exponential():
                current = candidate
        return point | pm.blocking.DictToArrayBijection.rmap(raveled._replace(data=points[current]))


class _FromRoot(QuadPotentialFull):
    """It never forms the covariance, in which a covariate far from 0 would leave no digits."""

    def __init__(self, root: Array) -> None:
        super().__init__(np.eye(len(root)))
        self._chol = cholesky_of(root)

    def velocity(self, x: Array, out: Array | None = None) -> Array:
        return np.dot(self._chol, x @ self._chol, out=out)


def metric(modes: list[Mode], adapt: bool) -> Any:
    """For several modes, one that is as narrow as the narrowest in every direction."""
    root = modes[0].root
    if len(modes) > 1:
        inverses = np.vstack([np.linalg.inv(mode.root) for mode in modes])
        return _FromRoot(np.linalg.inv(cholesky_of(inverses.T).T))
    if not adapt or np.linalg.cond(root / np.linalg.norm(root, axis=1)[:, None]) > _LEARNABLE:
        return _FromRoot(root)
    covariance, size = root @ root.T, len(root)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "QuadPotentialFullAdapt is an experimental")
        return QuadPotentialFullAdapt(
            size, modes[0].point, covariance, 10, adaptation_window=100 + 5 * size, update_window=10
        )
