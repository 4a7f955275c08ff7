"""A PyMC model's draws, or its Laplace approximation, as an `analytic.Posterior`."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm

import analytic as an
from analytic import arviz_compat
from analytic.draws.chains import effective_size
from analytic.errors import require_choice
from analytic.posterior.general import APPROXIMATIONS, NormalAtModes, about
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.point_masses import refuse_mixed_variables
from analytic.posterior.record import ATTRIBUTE, fingerprint, records_in
from analytic.progress import working
from analytic.types import Array
from bayesmodels.inference.modes import is_improper
from bayesmodels.inference.own_layout import HiddenRows, OwnLayout
from bayesmodels.inference.surface import ModelSurface
from bayesmodels.inference.variables import free_values, prior_scores
from bayesmodels.models.observed import Observed, observed_in, records_of
from bayesmodels.models.pymc_compat import compiling, quietly

_MOST_VALUES = 60
_SAME = 1e-5  # of a log likelihood
_EXAMPLES = 3  # draws on which predictions are tested


@working("Finding the posterior")
def posterior(
    draws: Any, model: pm.Model | None = None, *, var_name: str | None = None
) -> an.Posterior:
    """The draws of a model as a posterior, which answers every question and draws every picture.

    For a model of your own, predictions evaluate its graph for each draw, at the values that you
    give for whatever came from `covariate` or `linear_predictor`.

    Parameters
    ----------
    draws : InferenceData, DataTree, Laplace or mapping
        From any sampler, or a saved file. The result of `laplace` keeps its method.
    model : pymc.Model, optional
        The one that made them; by default the open one.
    var_name : str, optional
        The observed variable, in a model that has several.

    Returns
    -------
    analytic.Posterior

    Examples
    --------
    >>> import bayesmodels as bm
    >>> model = bm.weibull(bm.example("generator_fans").observations(), shape=1)
    >>> round(bm.posterior(bm.laplace(model), model).reliability(5000).median, 1)
    0.8
    """
    if model is None and hasattr(draws, "as_posterior") and var_name is None:
        return draws.as_posterior()
    model = pm.modelcontext(model)
    name, observed = only_observed(model, var_name)
    refuse_mixed_variables(model)
    _refuse_other_rows(draws, name, observed.data)
    found = None
    if observed.is_own:
        chains = free_values(draws, model)
        with suppress(HiddenRows):  # then its record may still describe it at the data's rows
            layout = OwnLayout.of(model, observed, chains[0, -_EXAMPLES:])
            _hold_against_the_draws(layout, draws, name, chains)
            found = (
                draws.posterior_under(layout, partial(_stacked, layout.entries))
                if hasattr(draws, "posterior_under")
                else sampled(layout, chains)
            )
    found = found or an.posterior_from_draws(draws, observed.data, observed.family, var_name=name)
    return with_priors(found, model, draws)


def _refuse_other_rows(draws: Any, name: str, data: an.Observations) -> None:
    """Centres, codes of groups and every check would be those of the wrong rows."""
    marks = [one.get("fingerprint") for one in records_in(draws) if one["name"] == name]
    if marks and marks[0] != fingerprint(data):
        raise an.DataError(
            "The draws were made from other rows than this model has. Build it on the data that "
            "were sampled, or sample this one."
        )


def _hold_against_the_draws(layout: OwnLayout, draws: Any, name: str, chains: Array) -> None:
    """A model that is built again for saved draws is easily built otherwise."""
    if (stored := arviz_compat.group(draws, "log_likelihood")) is not None and name in stored:
        theirs = stored[name].values[0, -_EXAMPLES:]
        gaps = layout.loglik(layout.extended(chains[0, -_EXAMPLES:])) - theirs.sum(axis=-1)
        if np.ptp(gaps) > _SAME * (1 + np.abs(theirs).sum(axis=-1).max()):
            raise an.DataError(
                "The draws are not of this model: it gives them another likelihood than the one "
                "stored with them. Build the model that was sampled, or sample this one."
            )


def with_priors(found: Any, model: pm.Model, draws: Any) -> Any:
    """The posterior, knowing where its draws lie within the model's priors."""
    if isinstance(found, NormalAtModes):
        if not isinstance(surface := found.surface, ModelSurface):
            return found
        rows = surface.variables(about(surface.modes))
        draws = dict(zip(surface.variables.names, rows.T, strict=True))
    with suppress(an.DataError):  # they may hold only what a bundled model predicts from
        chains = free_values(draws, model)
        scores = prior_scores(model, chains.reshape(-1, chains.shape[-1]))
        return replace(found, prior_scores=scores)
    return found


def prior_draws(model: pm.Model, size: int, rng: np.random.Generator) -> Any:
    if flat := [one.name for one in model.free_RVs if is_improper(one)]:
        raise an.DataError(
            f"The prior on {flat[0]!r} is improper, so it cannot be drawn. Give one."
        )
    names = [one.name for one in (*model.free_RVs, *model.deterministics)]
    with compiling(), quietly():
        draws = pm.sample_prior_predictive(size, model, names, random_seed=rng)
    prior = arviz_compat.group(draws, "prior")
    return prior.assign_attrs({ATTRIBUTE: json.dumps(records_of(model))})


def only_observed(model: pm.Model, var_name: str | None = None) -> tuple[str, Observed]:
    if not (known := observed_in(model)):
        raise an.DataError(
            "To predict, the model needs its data from bayesmodels.censored_likelihood. "
            "bayesmodels.audit takes any PyMC model as it stands."
        )
    if var_name is None and len(known) > 1:
        raise an.DataError(f"Choose var_name from the observed {', '.join(known)}.")
    short = {name.rpartition("::")[2]: name for name in known}
    name = (
        next(iter(known))
        if var_name is None
        else var_name
        if var_name in known
        else short.get(var_name, var_name)
    )
    require_choice("observed variable", name, known)
    return name, known[name]


def sampled(layout: OwnLayout, chains: Array) -> SampledPosterior:
    """From the `free_values`."""
    varying = (one for one in np.moveaxis(chains, -1, 0) if np.ptp(one) > 0)
    flat = layout.extended(chains.reshape(-1, chains.shape[-1]))
    size = min(map(effective_size, varying), default=len(flat))
    return SampledPosterior(layout, flat, None, {"draws": len(flat), "effective_size": size})


def approximations(layout: OwnLayout, model: pm.Model) -> dict[str, SampledPosterior]:
    """By method. Raises NoEstimateError where the posterior has no mode to take them from."""
    surface = replace(ModelSurface.of(model, _MOST_VALUES), read=partial(_stacked, layout.entries))
    each = (kind.of(layout, surface, len(layout.data)) for kind in APPROXIMATIONS.values())
    return {one.method: with_priors(one, model, None) for one in each}


def _stacked(names: tuple[str, ...], values: dict[str, Array]) -> Array:
    return np.column_stack([values[name] for name in names])
