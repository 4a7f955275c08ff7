"""NUTS, conditioned by the model's own curvature."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.hmc.quadpotential import QuadPotentialFull, QuadPotentialFullAdapt

from analytic import arviz_compat
from analytic.chains import ChainHealth, chain_health
from analytic.errors import AnalysisWarning, DataError
from analytic.progress import progress_bar
from analytic.types import Array, Seed
from bayesmodels.inference.density import Density, Peak
from bayesmodels.inference.funnel import StraightenedNUTS
from bayesmodels.inference.pymc_compat import compiling

_CAUTIOUS = 0.99  # the acceptance rate aimed at after divergences
_NEAR_NORMAL = 0.5  # misfit under which long steps are safe
_FAR_FROM_NORMAL = 1.5  # misfit beyond which the metric is learnt during tuning


def sample(
    model: pm.Model | None = None,
    draws: int = 1500,
    *,
    chains: int = 4,
    tune: int | None = None,
    random_seed: Seed = 0,
    target_accept: float | None = None,
    cores: int | None = None,
    progressbar: bool = True,
    log_likelihood: bool = True,
) -> Any:
    """Sample a PyMC model, by default the open one, and return what the installed ArviZ takes.

    NUTS starts about the mode and uses the Laplace covariance as its metric, so covariates need
    no centring or scaling. Where the posterior is far from normal the metric is adapted. Unless
    `target_accept` is given, a run that diverges is repeated once with smaller steps. Warns in
    plain words of divergences, disagreeing chains and too few effective draws.

    `draws` and `tune` are per chain. The pointwise log-likelihood takes 8 bytes per row and
    draw; `log_likelihood=False` leaves it out.

    >>> import bayesmodels as bm
    >>> draws = bm.sample(bm.normal([9.8, 10.1, 10.3, 9.9, 10.4, 9.5]), 1000, random_seed=1)
    >>> draws.log_likelihood["y"].shape
    (4, 1000, 6)
    """
    model = pm.modelcontext(model)
    if draws < 1 or chains < 1:
        raise DataError("draws and chains must be at least 1.")
    sampler = Sampler(draws, chains, tune, cores, progressbar, np.random.default_rng(random_seed))
    with compiling():
        if model.discrete_value_vars:  # PyMC assigns step methods to those
            result = sampler.run(model, 1000 if tune is None else tune)
        else:
            result = sampler.nuts(Density.of(model), target_accept)
        if log_likelihood and model.observed_RVs:
            pm.compute_log_likelihood(result, model=model, progressbar=False)
    for problem in health(result, model).problems:
        warnings.warn(problem, AnalysisWarning, stacklevel=2)
    return result


def health(draws: Any, model: pm.Model) -> ChainHealth:
    names = [variable.name for variable in model.free_RVs]
    return chain_health(draws, arviz_compat.scalar_draws(draws, only=names))


@dataclass(frozen=True)
class Sampler:
    draws: int
    chains: int
    tune: int | None
    cores: int | None
    progressbar: bool
    rng: np.random.Generator

    def nuts(self, density: Density, target_accept: float | None = None) -> Any:
        peak = density.straightened_peak()
        misfit = np.inf if peak is None else density.misfit(peak)
        adapt, first_rate = misfit > _FAR_FROM_NORMAL, 0.8 if misfit < _NEAR_NORMAL else 0.9
        peak = peak or Peak(density.start(), 0.1 * np.eye(len(density.initial.data)))
        if not np.isfinite(density(peak.mode)[0]):
            raise DataError("The model's density is zero at its starting point: try model.debug().")
        began = time.perf_counter()
        starts = [density.point(self._near(density, peak)) for _ in range(self.chains)]
        if density.funnel is not None:
            starts = [density.funnel.convert(start, inward=False) for start in starts]
        # Starting processes costs more than it saves unless the gradient is slow.
        slow = time.perf_counter() - began > 1e-3 * self.chains
        tune = (1000 if adapt else 300) if self.tune is None else self.tune
        for rate in (first_rate, _CAUTIOUS) if target_accept is None else (target_accept,):
            step = StraightenedNUTS(
                model=density.model,
                potential=_metric(peak, adapt),
                target_accept=rate,
                logp_dlogp_func=density.function,
                initial_point=starts[0],
            )
            step.funnel = density.funnel
            cores = self.cores or (None if slow else 1)
            result = self.run(density.model, tune, step=step, initvals=starts, cores=cores)
            if not arviz_compat.divergences(result):
                break
        return result

    def run(self, model: pm.Model, tune: int, **options: Any) -> Any:
        total = self.chains * (tune + self.draws)
        with progress_bar("Sampling", total, self.progressbar) as advance:
            return pm.sample(
                self.draws,
                tune=tune,
                chains=self.chains,
                model=model,
                random_seed=int(self.rng.integers(2**31)),
                nuts_sampler="pymc",
                progressbar=False,
                quiet=True,
                compute_convergence_checks=False,
                callback=lambda trace, draw: advance(),
                **{"cores": self.cores} | options,
            )

    def _near(self, density: Density, peak: Peak) -> Array:
        """A dispersed start, drawn in until the density there is not absurdly low."""
        offset = 1.5 * peak.root @ self.rng.standard_normal(len(peak.mode))
        floor = density(peak.mode)[0] - 10 - 3 * len(offset)
        while density(peak.mode + offset)[0] < floor:
            offset /= 2
        return peak.mode + offset


def _metric(peak: Peak, adapt: bool) -> Any:
    covariance, size = peak.root @ peak.root.T, len(peak.mode)
    if not adapt:
        return QuadPotentialFull(covariance)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "QuadPotentialFullAdapt is an experimental")
        return QuadPotentialFullAdapt(
            size, peak.mode, covariance, 10, adaptation_window=100 + 5 * size, update_window=10
        )
