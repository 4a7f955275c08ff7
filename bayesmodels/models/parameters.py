"""The parameters of a model: their names, their priors, and whether the posterior is proper."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.errors import DataError, NoEstimateError, join_words
from analytic.families import Family
from analytic.observations import INTERCEPT, Data, Observations, as_observations
from analytic.posterior.propriety import check_proper
from analytic.posterior.quantities import aliases, displayed_names
from analytic.regression.existence import check_enough_failures, check_estimate
from analytic.regression.fitting import Fit, refit
from analytic.regression.likelihood import Likelihood
from bayesmodels.models import priors as prior_variables
from bayesmodels.models.errors import Tensor
from bayesmodels.models.priors import SPREADS, Priors, is_improper, resolve

_TAKEN = {"y", "coef", "row", "term", "chain", "draw", "contamination", "inflation"}


def linear_predictor(data: Data, priors: Priors = None) -> Tensor:
    """Add a coefficient for each term to the open model, and return x·β for each row.

    The coefficients are named as the terms are, and gathered in `coef`. They are flat unless
    `priors` names them, or "coef" for all that it does not name.

    >>> import pymc as pm, bayesmodels as bm
    >>> with pm.Model() as model:
    ...     mu = bm.linear_predictor(bm.example("motorette").observations())
    >>> model.free_RVs
    [Intercept, arrhenius(temp)]
    """
    data = as_observations(data)
    return _coefficients(data, resolve(priors, [*data.terms, "coef"]), {})


def add_parameters(
    data: Observations, family: Family, priors: Priors, preferred: Collection[str] = ()
) -> tuple[Tensor, Tensor]:
    """Add the location and spread to the open model, and return each row's mu, and σ.

    A parameter has several names, such as "rate" and "scale". The one that has a prior, or else
    the `preferred` one, is sampled, and the others are derived from it.
    """
    names = [*aliases(data, family), *displayed_names(data, family)]
    positive = set(names) - {*data.terms, "mu"}
    given = resolve(priors, [*dict.fromkeys(names), "coef"], positive)
    spread = _choose([name for name in SPREADS if name in names], given, preferred)
    location = (
        None if data.names else _choose([n for n in names if n not in SPREADS], given, preferred)
    )
    if location is None or location == INTERCEPT or "coef" in given:
        location, flat = None, [is_improper(given.get(t, given.get("coef"))) for t in data.terms]
    else:
        flat = [is_improper(given.get(location))]
    fit, largest_sigma = _check(data, family, flat, given.get(spread or ""))
    starts = _starts(fit)

    sigma = pt.constant(family.sigma or 1.0, dtype="float64")
    if spread is not None:
        value = prior_variables.add(spread, given.get(spread), starts.get(spread), positive=True)
        power = 1 / family.shape_power if family.shape_power and spread == "shape" else 1
        sigma = value**power if power != 1 else value
        if not family.errors.depends_on_sigma:
            value.tag.sigma_power = power
        if np.isfinite(largest_sigma):  # the likelihood levels off there, far below its maximum
            pm.Potential("about_the_maximum", pt.switch(sigma < largest_sigma, 0.0, -np.inf))
    if location is None:
        mu = _coefficients(data, given, starts)
    else:
        value = prior_variables.add(
            location, given.get(location), starts.get(location), location != "mu"
        )
        mu = value if location == "mu" else pt.log(value) * (-1 if location == "rate" else 1)
        if location == "scale" and family.name == "gamma":
            mu = mu - 2 * pt.log(sigma)
    _derive(data, family, mu, sigma, regression=not preferred)
    return mu, sigma


def _choose(names: list[str], given: Collection[str], preferred: Collection[str]) -> str | None:
    chosen = [name for name in dict.fromkeys(names) if name in given]
    if len(chosen) > 1:
        raise DataError(f"{join_words(map(repr, chosen))} are one parameter. Give one prior.")
    return next(iter(chosen or [name for name in names if name in preferred] or names), None)


def _check(
    data: Observations, family: Family, flat: list[bool], spread: Tensor | None
) -> tuple[Fit | None, float]:
    """Refuse an improper posterior. Returns the fit, if there is one, and where σ must be cut."""
    family.bounds(data)
    flat_spread = family.sigma is None and is_improper(spread)
    if any(flat) or flat_spread:
        likelihood = Likelihood.build(data, family)
        try:
            check_estimate(likelihood, np.array([*flat, flat_spread]))
        except NoEstimateError as error:
            raise NoEstimateError(f"The posterior is improper. {error}") from None
        default = all(flat) and (spread is None or family.sigma is not None)
        if flat_spread and not default:
            check_enough_failures(likelihood, sum(flat), extra=1 if spread is None else 2)
        if all(flat) and (flat_spread or family.sigma is not None):
            fit = refit(data, family)
            return fit, check_proper(fit)
    with suppress(DataError, NoEstimateError):
        return refit(data, family), np.inf
    return None, np.inf


def _starts(fit: Fit | None) -> dict[str, float]:
    if fit is None:
        return {}
    known = aliases(fit.data, fit._likelihood.family)
    starts = {name: float(a.forward(fit.parameters[a.column])) for name, a in known.items()}
    if "mean" in starts and not fit.data.names:
        starts["scale"] = starts["mean"] * fit.sigma**2
    return starts


def _coefficients(data: Observations, given: dict[str, Tensor], starts: dict[str, float]) -> Tensor:
    pm.modelcontext(None).add_coord("term", data.terms)
    shared = given.get("coef")
    if shared is not None and shared.ndim:
        if tuple(shared.shape.eval(mode="FAST_COMPILE")) != (len(data.terms),) or any(
            term in given for term in data.terms
        ):
            raise DataError(f"An array prior for 'coef' must be the only one for {data.terms}.")
        coef = prior_variables.add("coef", shared, dims="term")
    else:
        each = [
            prior_variables.add(_variable_name(term), given.get(term, shared), starts.get(term))
            for term in data.terms
        ]
        coef = pm.Deterministic("coef", pt.stack(each), dims="term")
    if not data.names:
        return coef[0]
    # Not a matrix product: without a BLAS to link to, PyTensor would warn and run it in Python.
    return coef[0] + (coef[1:] * data.X).sum(axis=1)


def _variable_name(term: str) -> str:
    """A name that PyMC and xarray accept, and that the model does not use for something else."""
    return term.replace("/", "÷").replace("::", ":") + "_" * (term in _TAKEN)


def _derive(
    data: Observations, family: Family, mu: Tensor, sigma: Tensor, regression: bool
) -> None:
    derived = {"sigma": sigma, "shape": sigma ** (family.shape_power or 1)}
    if not data.names:
        scale = pt.exp(mu) * sigma**2 if family.name == "gamma" else pt.exp(mu)
        derived |= {"mu": mu, "rate": pt.exp(-mu), "mean": pt.exp(mu), "scale": scale}
    wanted = list(displayed_names(data, family))
    if regression and family.sigma is None:
        wanted.append("sigma")
    model = pm.modelcontext(None)
    for name in dict.fromkeys(wanted):
        if name in derived and name not in model.named_vars:
            pm.Deterministic(name, derived[name])
