"""Censored regression: the model of Weissfeld and Schneider, for every family."""

from collections.abc import Collection

import pymc as pm

from analytic.families import Family, get_family
from analytic.observations import Data, Observations, as_observations
from bayesmodels.models.likelihood import censored_likelihood
from bayesmodels.models.parameters import add_parameters
from bayesmodels.models.priors import Priors


def censored_regression(
    data: Data,
    family: str = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
) -> pm.Model:
    """y = x·β + σ·ε, where y is the log time unless the family is "normal".

    The variables are one per coefficient, named as its term; `coef`, which gathers them along
    "term"; `sigma`; `shape` where the family has one; and the observed `y` along "row".

    Parameters
    ----------
    priors : by name, a PyMC `.dist()`, a PreliZ distribution or text such as "Normal(0, 1)". The
        names are the terms, "coef" for all terms not named, and "sigma" or "shape". The default
        is flat on the coefficients and 1/σ.
    sigma, shape : fix the spread at a known value.

    Raises `NoEstimateError`, naming the priors to supply, if the posterior would be improper.

    >>> import pymc as pm, bayesmodels as bm
    >>> data = bm.example("motorette").observations()
    >>> model = bm.censored_regression(data, "lognormal", {"sigma": pm.HalfNormal.dist(1)})
    >>> model.free_RVs
    [sigma, Intercept, arrhenius(temp)]
    """
    return build_model(as_observations(data), get_family(family, sigma, shape), priors)


def build_model(
    data: Observations, family: Family, priors: Priors, preferred: Collection[str] = ()
) -> pm.Model:
    with pm.Model(model=None) as model:
        mu, sigma = add_parameters(data, family, priors, preferred)
        censored_likelihood(data, mu, sigma, family.name)
    return model
