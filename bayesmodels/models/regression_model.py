"""Censored regression: the model of Weissfeld and Schneider, for every family."""

from collections.abc import Collection, Mapping

import pymc as pm

from analytic.data.observations import Covariates, Data
from analytic.errors import DataError
from analytic.fitting.engines import layout_of
from analytic.models.families import FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.models.registry import DEFAULT
from analytic.posterior.priors import Priors
from analytic.types import At
from bayesmodels.models.errors import Tensor
from bayesmodels.models.lifetimes import twin_of
from bayesmodels.models.observed import Lifetime, observe
from bayesmodels.models.parameters import add_parameters


def censored_regression(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    spread: Covariates = None,
    at: At = None,
    model: str = DEFAULT,
    share: Covariates = None,
    vary: Mapping[str, Covariates] | None = None,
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
    model, spread, share, vary
        As in `analytic.fit`: any bundled model, and the covariates of its other parameters.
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
    if not isinstance(model, str):
        raise DataError(
            "A model of your own has no PyMC twin. Assemble it with censored_likelihood."
        )
    chosen = get_family(family, sigma, shape)
    layout = layout_of(data, chosen, model, vary, spread=spread, share=share)
    return build_model(layout, priors, at)


def build_model(
    layout: Layout, priors: Priors, at: At = None, preferred: Collection[str] = ()
) -> pm.Model:
    with pm.Model(model=None) as model:
        values = add_parameters(layout, priors, at, preferred)

        def build(*tensors: Tensor) -> Lifetime:
            return twin_of(layout.model, dict(zip(values, tensors, strict=True)))

        record = {"model": layout.model.name}
        observe(layout.data, layout.family, build, [*values.values()], record, model=layout.model)
    return model
