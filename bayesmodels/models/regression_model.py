"""Censored regression: the model of Weissfeld and Schneider, for every family."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.data.observations import INTERCEPT, Covariates, Data
from analytic.errors import DataError
from analytic.fitting.engines import layout_of
from analytic.models.families import FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.models.registry import DEFAULT
from analytic.posterior.earlier import Earlier, warn_of_conflict
from analytic.posterior.priors import Priors
from analytic.posterior.record import Record
from analytic.types import At
from bayesmodels.models.errors import Tensor
from bayesmodels.models.lifetimes import twin_of
from bayesmodels.models.observed import EARLIER, Lifetime, at_rows, observe, rows_logp
from bayesmodels.models.parameters import add_parameters, lot_effects


class Integrated(NamedTuple):
    """What a bundled model of lots keeps, so that Laplace's method can integrate them out."""

    layout: LotLayout
    priors: Priors
    at: At
    terms: int  # of its log density; if it has more by now, the user has extended it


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
    earlier: Data | None = None,
    earlier_weight: float = 1.0,
) -> pm.Model:
    """y = x·β + σ·ε, where y is the log time unless the family is "normal".

    The variables are one per coefficient, named as its term; `coef`, which gathers them along
    "term"; `sigma`; `shape` where the family has one; and the observed `y` along "row". Data in
    lots add `sd_lot`, a standard normal `z_lot` for each lot, and their product `effect_lot`.

    Parameters
    ----------
    data : Observations or array_like
        The data.
    family : str
        As in `analytic.fit`.
    priors : dict, optional
        By name: text such as "between(1, 3)", a PyMC `.dist()`, or a distribution of PreliZ or
        scipy.stats. The names are the terms, "coef" for all slopes not named, "sigma" or "shape",
        and a life such as "B10" or "median". The default is flat on the coefficients and 1/σ.
    sigma, shape : float, optional
        Fix the spread at a known value.
    model, spread, share, vary
        As in `analytic.fit`: any bundled model, and the covariates of its other parameters.
    at : mapping or array_like, optional
        The covariates at which a prior on a life holds.
    earlier, earlier_weight
        An earlier test as a prior, as in `analytic.posterior`.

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
    warn_of_conflict(layout, old := Earlier.of(layout, earlier, earlier_weight))
    return build_model(layout, priors, at, earlier=old)


def build_model(
    layout: Layout,
    priors: Priors,
    at: At = None,
    preferred: Collection[str] = (),
    earlier: Earlier | None = None,
) -> pm.Model:
    whole, size = layout if earlier is None else earlier.pooled(layout), len(layout.data)
    with pm.Model(model=None) as model:
        values, law = add_parameters(whole, priors, at, preferred), whole.model
        record: Record = {"model": law.name}
        if isinstance(layout, LotLayout):
            values[INTERCEPT] += lot_effects(layout.lots, values.pop(layout.model.sd))
            law, record["lots"] = layout.model.within, layout.lots.column
            terms = len(model.basic_RVs) + len(model.potentials) + 1
            model.integrated = Integrated(layout, priors, at, terms)

        def build(*tensors: Tensor) -> Lifetime:
            return twin_of(law, dict(zip(values, tensors, strict=True)))

        tensors = [pt.as_tensor(one) for one in values.values()]
        if earlier is not None:
            old = whole.data.take(index := np.arange(size, len(whole.data)))
            theirs = [at_rows(one, index) for one in tensors]
            logp = rows_logp(old, layout.family, build, pt.as_tensor(old.y), theirs, law)
            pm.Potential(EARLIER, logp.sum())
            tensors = [at_rows(one, np.arange(size)) for one in tensors]
        observe(layout.data, layout.family, build, tensors, record, model=law)
    return model
