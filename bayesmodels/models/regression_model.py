"""Censored regression: the model of Weissfeld and Schneider, for every family."""

from collections.abc import Collection, Sequence

import pymc as pm

from analytic.families import FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.models.single import single_layout
from analytic.observations import Data, as_observations
from analytic.priors import Priors
from analytic.types import At
from bayesmodels.models.lifetimes import lifetime_of
from bayesmodels.models.observed import observe
from bayesmodels.models.parameters import add_parameters


def censored_regression(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    spread: str | Sequence[str] | None = None,
    at: At = None,
) -> pm.Model:
    """y = x·β + σ·ε, where y is the log time unless the family is "normal".

    The variables are one per coefficient, named as its term; `coef`, which gathers them along
    "term"; `sigma`; `shape` where the family has one; and the observed `y` along "row".

    Parameters
    ----------
    data : Observations or array_like
        The data.
    family : str
        As in `analytic.fit`.
    priors : dict, optional
        By name: text such as "between(1, 3)", a PyMC `.dist()`, or a distribution of PreliZ or
        scipy.stats. The names are the terms, "coef" for all terms not named, "sigma" or "shape",
        and a life such as "B10" or "median". The default is flat on the coefficients and 1/σ.
    sigma, shape : float, optional
        Fix the spread at a known value.
    spread : str or list of str, optional
        Covariates on which log σ depends, as in `analytic.fit`.
    at : mapping or array_like, optional
        The covariates at which a prior on a life holds.

    Returns
    -------
    pymc.Model

    Raises
    ------
    NoEstimateError
        If the posterior would be improper, naming the priors to supply.

    Examples
    --------
    >>> import pymc as pm, bayesmodels as bm
    >>> data = bm.example("motorette").observations()
    >>> model = bm.censored_regression(data, "lognormal", {"sigma": pm.HalfNormal.dist(1)})
    >>> model.free_RVs
    [sigma, Intercept, arrhenius(temp)]
    """
    layout = single_layout(
        as_observations(data)._with_spread(spread), get_family(family, sigma, shape)
    )
    return build_model(layout, priors, at)


def build_model(
    layout: Layout, priors: Priors, at: At = None, preferred: Collection[str] = ()
) -> pm.Model:
    with pm.Model(model=None) as model:
        values = add_parameters(layout, priors, at, preferred)
        build = lifetime_of(layout.model, list(values))
        record, rounded = {"model": layout.model.name}, getattr(layout.model, "rounded", None)
        observe(layout.data, layout.family, build, list(values.values()), record, rounded=rounded)
    return model
