"""Any PyMC model's posterior without some rows, or under a wider prior.

The draws are reweighted where that is reliable. Otherwise the model is sampled again, in a short
run that starts among the draws and takes its metric from them.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.step_methods.hmc.quadpotential import QuadPotentialDiag, QuadPotentialFull
from scipy import special

from analytic import arviz_compat
from analytic.errors import DataError
from analytic.posterior.importance import HIGH_K
from analytic.types import Array
from bayesmodels.inference.density import Density, NoGradient
from bayesmodels.inference.pointwise import Pointwise
from bayesmodels.inference.sampler import Sampler
from bayesmodels.inference.variables import Variables, free_values
from bayesmodels.inference.weighted import Weighted, widened
from bayesmodels.models.graph import Batched
from bayesmodels.models.tracing import shapes_of

WIDER = 2.0  # the factor by which a prior is stretched
MOST_ROWS = 20_000

_CELLS, _FEWEST_DRAWS = 20_000_000, 1000  # rows times draws that are kept; and the draws at least
LEFT = 0.15  # the share of the draws' worth that a reweighting has to leave
_CHAINS, _TUNING, _DRAWS = 2, 100, 500  # of a short run
_ENOUGH, _MOST_RHAT = 100, 1.05  # effective draws of a refit, and its R-hat
_FEW = 10  # elements: larger variables are effects of groups or rows, and no run is judged by them


class Sample(NamedTuple):
    """Points on the unconstrained scale, with weights that sum to 1."""

    points: Array
    weights: Array
    is_refit: bool = False

    @classmethod
    def of(cls, chains: Array, is_refit: bool = False) -> "Sample":
        points = chains.reshape(-1, chains.shape[-1])
        return cls(points, np.full(len(points), 1 / len(points)), is_refit)


@dataclass(eq=False)
class Refits:
    """Rows are named by their positions in `rows.labels`. None means that no run was healthy."""

    model: pm.Model
    rng: np.random.Generator
    chains: Array = field(init=False)  # (chain, draw, unconstrained value)
    _made: dict[Any, Sample | None] = field(default_factory=dict)

    @cached_property
    def centre(self) -> dict[str, Array]:
        """The priors' own, whatever initial values the user has set."""
        make = pm.initial_point.make_initial_point_fn
        with Density.interpreting():
            overrides = dict.fromkeys(self.model.free_RVs, "support_point")
            point = make(model=self.model, overrides=overrides, jitter_rvs=set())(0)
        return {one.name: point[one.name] for one in self.model.value_vars}

    @cached_property
    def rows(self) -> Pointwise:
        return Pointwise.of(self.model, self.centre)

    @cached_property
    def variables(self) -> Variables:
        return Variables.of(self.model, self.centre)

    @cached_property
    def weighted(self) -> Weighted:
        return Weighted.of(self.model, self.rows.sizes, self.centre)

    @cached_property
    def density(self) -> Density | None:
        """None without a gradient, or with discrete variables."""
        try:
            return None if self.model.discrete_value_vars else Density.of(self.weighted)
        except NoGradient:
            return None

    def start_from(self, draws: Any, are_trusted: bool = False) -> None:
        """Call it once, before anything is left out."""
        chains = self.unconstrained(draws)
        most = max(_CELLS // len(self.rows.labels), _FEWEST_DRAWS)
        self.chains = chains[:, :: -(-chains[..., 0].size // most)]
        if not (are_trusted or self._is_at_the_posterior()):
            raise DataError(
                "The draws are not of this model's posterior. If its data, its priors or its "
                "variables have changed since it was sampled, sample it again."
            )

    def unconstrained(self, draws: Any) -> Array:
        values = free_values(draws, self.model)
        found = self._forward(values.reshape(-1, values.shape[-1]))
        flat = np.hstack([one.reshape(len(one), -1) for one in found])
        # A draw that was rounded onto its bound lies at infinity.
        return np.nan_to_num(flat, nan=np.nan, posinf=36, neginf=-700).reshape(
            *values.shape[:2], -1
        )

    @cached_property
    def _forward(self) -> Batched:
        free, transforms = self.model.free_RVs, self.model.rvs_to_transforms
        linked = [
            transforms[one].forward(one, *one.owner.inputs) if transforms[one] else one
            for one in free
        ]
        return Batched.of(linked, free, shapes_of(free))

    def _is_at_the_posterior(self) -> bool:
        """Over a posterior, the gradient of its log density has a mean of 0."""
        if len(self.rows.labels) <= MOST_ROWS and not np.isfinite(self.loglik).all():
            return False
        if self.density is None:
            return True
        points = self.whole.points[:: 1 + len(self.whole.points) // 200]
        slopes = np.array([self.density(one)[1] for one in points])
        return not (np.abs(slopes.mean(axis=0)) > slopes.std(axis=0) + 1e-8).any()

    @cached_property
    def whole(self) -> Sample:
        return Sample.of(self.chains)

    @cached_property
    def loglik(self) -> Array:
        """(draw, row)."""
        return self.rows.loglik(self.whole.points)

    def without(self, rows: Collection[int], by_refit: bool = False) -> Sample | None:
        return self.keeping(1.0 - np.isin(np.arange(len(self.rows.labels)), list(rows)), by_refit)

    def keeping(self, shares: Array, by_refit: bool = False) -> Sample | None:
        """That share of each row's likelihood."""
        known = self._made.get(key := shares.tobytes())
        if key not in self._made or (by_refit and known and not known.is_refit):
            found = None if by_refit else self._reweighted(self.loglik @ (shares - 1))
            self._made[key] = found or self._refit(self.weighted.kept, shares)
        return self._made[key]

    def wider(self, prior: Any) -> Sample | None:
        model, shapes = self.model, [one.shape for one in self.centre.values()]
        gain = widened(model, prior, self.centre, np.float64(WIDER)) - model.logp([prior])
        found = self._reweighted(Batched.of([gain], model.value_vars, shapes)(self.whole.points)[0])
        widths = np.array([WIDER if one is prior else 1.0 for one in self.weighted.priors])
        return found or self._refit(self.weighted.widths, widths)

    def _reweighted(self, log_weights: Array) -> Sample | None:
        weights = special.softmax(log_weights)
        left = 1 / (weights @ weights) / len(weights)
        if not left > LEFT:
            return None
        # Nearly even weights may have ties, and no tail to which Pareto's k could be fitted.
        if (
            left < 0.9
            and not arviz_compat.smoothed_deletion_weights(-log_weights[None], 1)[1] < HIGH_K
        ):
            return None
        return Sample(self.whole.points, weights)

    def _refit(self, setting: Any, values: Array) -> Sample | None:
        """A run that is unhealthy is repeated once, for longer and from where it ended."""
        usual, points = setting.get_value(), self.whole.points
        setting.set_value(values)
        try:
            for length in (1, 3):
                chains = self.run(points, length)
                if self._is_healthy(chains):
                    return Sample.of(chains, is_refit=True)
                points = Sample.of(chains).points
            return None
        except pm.exceptions.SamplingError:
            return None
        finally:
            setting.set_value(usual)

    def run(self, points: Array, length: int = 1) -> Array:
        """Chains that start among those points, `length` times as long as the shortest."""
        starts = self.rng.choice(points, _CHAINS)
        if (density := self.density) is None:
            free = [one.name for one in self.model.free_RVs]
            values = self.variables.apart(self.variables(starts))
            initvals = [{name: values[name][j] for name in free} for j in range(_CHAINS)]
            sampler = Sampler(length * _DRAWS, _CHAINS, 3 * _TUNING, 1, False, self.rng)
            return self.unconstrained(sampler.plain(self.weighted, None, initvals=initvals))
        step = pm.NUTS(
            model=self.weighted,
            potential=_metric(points),
            target_accept=0.8 if length == 1 else 0.95,
            logp_dlogp_func=density.function,
            initial_point=density.point(starts[0]),
            rng=self.rng,
        )
        chains = np.empty((_CHAINS, length * _DRAWS, points.shape[1]))
        for chain, start in zip(chains, starts, strict=True):
            point, step.tune = density.point(start), True
            step.reset_tuning()
            for _ in range(length * _TUNING):
                point = step.step(point)[0]
            step.stop_tuning()
            for draw in chain:
                point = step.step(point)[0]
                draw[:] = density.ravel(point)
        return chains

    def _is_healthy(self, chains: Array) -> bool:
        sizes = np.concatenate([np.full(one.size, one.size) for one in self.centre.values()])
        judged = np.flatnonzero(sizes <= max(_FEW, sizes.min()))[: 3 * _FEW]
        return all(
            arviz_compat.ess(one) > _ENOUGH and arviz_compat.rhat(one) < _MOST_RHAT
            for one in np.moveaxis(chains[..., judged], -1, 0)
            if np.ptp(one) > 0 or self.density is not None
        )


def _metric(points: Array) -> Any:
    """Correlations can be learnt only from many more points than there are values."""
    variances = np.maximum(points.var(axis=0), 1e-300)
    if len(points) < 20 * len(variances):
        return QuadPotentialDiag(variances)
    return QuadPotentialFull(np.atleast_2d(np.cov(points.T)) + 1e-10 * np.diag(variances))
