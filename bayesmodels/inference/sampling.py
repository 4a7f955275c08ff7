"""Sample any PyMC model, and say in plain words how far the draws can be trusted."""

import json
from typing import Any

import numpy as np
import pymc as pm

from analytic import arviz_compat
from analytic.draws.chains import ChainHealth, chain_health
from analytic.errors import DataError, warn
from analytic.posterior.general import several_modes
from analytic.posterior.modes import MINOR
from analytic.posterior.point_masses import refuse_mixed_variables
from analytic.posterior.record import ATTRIBUTE
from analytic.progress import working
from analytic.types import Seed
from bayesmodels.inference.density import Density, NoGradient
from bayesmodels.inference.modes import find_modes
from bayesmodels.inference.sampler import Sampler
from bayesmodels.models.observed import attach_censoring, records_of
from bayesmodels.models.potentials import potentials_of
from bayesmodels.models.pymc_compat import compiling, without_initial_values

# With one of these keywords the caller chooses how to sample, and PyMC is left to do it.
_OWN_METHOD = {"step", "init", "nuts", "nuts_sampler", "n_init", "backend", "compile_kwargs"}
_NUTS_KEYWORDS = {"max_treedepth", "step_scale", "Emax"}
_MOST_DENSE = 60  # free values, beyond which a dense metric costs more than it gains
_MOST_DENSE_SCALARS = 250  # the same if all are scalars, as in a regression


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
    **options: Any,
) -> Any:
    """Sample a PyMC model.

    The posterior's modes are sought from the fit, the priors' centre and dispersed points. NUTS
    takes its metric from their curvature, so covariates need no centring or scaling, and it moves
    between them if there are several. Models without a mode or a gradient, discrete ones and large
    ones are sampled as `pm.sample` would. There are warnings, in plain words, of several modes,
    divergences, disagreeing chains and too few effective draws.

    Parameters
    ----------
    model : pymc.Model, optional
        By default the open one.
    draws, chains, tune : int
        Draws and tuning steps are per chain.
    random_seed : int or Generator
        The seed.
    target_accept : float, optional
        Without it, a conditioned run that diverges is repeated once with smaller steps, and a
        posterior without a mode, which usually has a funnel, is sampled at 0.95.
    cores : int, optional
        Processes. By default several are used only where they can be forked, as on Linux before
        Python 3.14. Elsewhere a script that asks for them needs ``if __name__ == "__main__":``.
    progressbar : bool
        Whether to show progress where a person is watching.
    log_likelihood : bool
        Whether to add the pointwise log-likelihood, which takes 8 bytes per row and draw.
    **options
        Passed on to `pm.sample`.

    Returns
    -------
    InferenceData or DataTree
        Whichever the installed ArviZ takes.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C, with whatever was finished as its `draws`.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> draws = bm.sample(bm.normal([9.8, 10.1, 10.3, 9.9, 10.4, 9.5]), 1000, random_seed=1)
    >>> draws.log_likelihood["y"].shape
    (4, 1000, 6)
    """
    model = pm.modelcontext(model)
    if draws < 1 or chains < 1:
        raise DataError("draws and chains must be at least 1.")
    refuse_mixed_variables(model)
    rng = np.random.default_rng(random_seed)
    sampler = Sampler(draws, chains, tune, cores, progressbar, rng, options)
    with working("Preparing to sample", shown=progressbar), compiling():
        density = _density_if_useful(model)
        if density is None or (_OWN_METHOD | _NUTS_KEYWORDS) & options.keys():
            result = sampler.plain(model, target_accept)
            problems = _unvisited_modes(density)
        else:
            result = sampler.conditioned(density, target_accept)
            shares = [mode.share for mode in sampler.modes if mode.share > MINOR]
            problems = [f"{several_modes(shares)} {_SUMMARIES}"] if len(shares) > 1 else []
        if arviz_compat.group(result, "posterior") is not None:
            problems += _finish(result, model, log_likelihood)
    for problem in problems:
        warn(problem)
    return result


POTENTIALS = "bayesmodels_potentials"  # the attribute of the draws that names them
_SUMMARIES = "The chains move between them, but one median and one interval may describe none."


def _density_if_useful(model: pm.Model) -> Density | None:
    if model.discrete_value_vars or not model.free_RVs:
        return None
    scalars = all(variable.ndim == 0 for variable in model.free_RVs)
    try:
        return Density.of(model, largest=_MOST_DENSE_SCALARS if scalars else _MOST_DENSE)
    except NoGradient:
        return None


def _unvisited_modes(density: Density | None) -> list[str]:
    shares = [] if density is None else [m.share for m in find_modes(density) if m.share > MINOR]
    if len(shares) < 2:
        return []
    return [f"{several_modes(shares)} With these options the chains may not visit them all."]


def _finish(result: Any, model: pm.Model, log_likelihood: bool) -> list[str]:
    """Add to the draws, and judge them. No failure here may cost the draws themselves."""
    problems = []
    records = records_of(model)
    if records:
        result.posterior.attrs[ATTRIBUTE] = json.dumps(records)
        attach_censoring(result, [json.loads(record) for record in records])
    if names := potentials_of(model):
        result.posterior.attrs[POTENTIALS] = json.dumps(names)
    if log_likelihood and model.observed_RVs and not arviz_compat.group(result, "log_likelihood"):
        try:
            add_log_likelihood(result, model)
        except Exception as error:
            problems.append(f"The draws have no pointwise log-likelihood: {error!r:.200}.")
    try:
        return [*problems, *health(result, model).problems]
    except Exception as error:
        return [*problems, f"The health of the chains could not be judged: {error!r:.200}."]


def add_log_likelihood(draws: Any, model: pm.Model, names: list[str] | None = None) -> None:
    with without_initial_values(model):
        pm.compute_log_likelihood(draws, model=model, var_names=names, progressbar=False)


def health(draws: Any, model: pm.Model) -> ChainHealth:
    names = [variable.name for variable in model.free_RVs]
    scalars = arviz_compat.scalar_draws(draws, only=names) or arviz_compat.scalar_draws(draws)
    return chain_health(draws, scalars)
