"""Finding the maximum likelihood fit."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from analytic.data.observations import Covariates, Data, Observations, as_observations
from analytic.errors import DataError, require_choice
from analytic.fitting.engines import layout_of, maximum_of
from analytic.fitting.fast import single_layout
from analytic.fitting.result import Fit
from analytic.models.families import Family, FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.models.registry import ModelLike
from analytic.progress import working
from analytic.types import Array


@working("Fitting")
def fit(
    data: Data,
    family: FamilyLike = "weibull",
    method: str = "newton",
    *,
    sigma: float | None = None,
    shape: float | None = None,
    model: ModelLike = "single",
    spread: Covariates = None,
    share: Covariates = None,
    vary: Mapping[str, Covariates] | None = None,
) -> Fit:
    """Fit a model by maximum likelihood, under any censoring and delayed entry.

    Parameters
    ----------
    data : Observations or array_like
        The data.
    family : str
        In y = x·β + σ·ε, "normal" models the value itself. "lognormal", "weibull", "exponential",
        "loglogistic", "gamma" and "gengamma" model its logarithm. "t" and "logt" have Student
        errors with 4 degrees of freedom, on the value or its log. Or what `define_family` gives.
    method : {"newton", "em"}
        Newton's method falls back on EM where that is defined.
    sigma, shape : float, optional
        Fix the spread at a known value.
    model : str or Model
        "single" is one population of that family. In "limited" only a `share` of the units can
        fail; "threshold" has no failure before a `threshold`; "competing" has the data's failure
        modes, or two unknown ones; "mixture" has two populations; "spline" bends the family by a
        spline in time. "drifting" lets the hazard wander from the family's; it has a `posterior`,
        and no fit. Or a `Model` of your own.
    spread, share : str or list of str, optional
        Covariates on which log σ depends, or the logit of a model's share. A table that was read
        with these options brings its own.
    vary : dict, optional
        The same for any parameter, by its name.

    Returns
    -------
    Fit

    Raises
    ------
    NoEstimateError
        When the likelihood has no maximum, with the reason.

    Examples
    --------
    >>> import analytic as an
    >>> data = an.Observations([1, 2, 3, 4, 5, 6], event=[1] * 5 + [0], count=[1] * 5 + [100])
    >>> an.fit(data, family="weibull")
    Maximum likelihood fit: weibull, coefficients on log time
      parameter  estimate  std. error
      ---------  --------  ----------
      Intercept     4.274       1.167
      sigma        0.8227      0.3653
      shape         1.216      0.5397
    Log-likelihood -28.9703, AIC 61.9407.
    """
    require_choice("method", method, ("newton", "em"))
    chosen = get_family(family, sigma, shape)
    layout = layout_of(data, chosen, model, vary, spread=spread, share=share)
    return Fit._at(*maximum_of(layout, method=method))


def fit_layout(layout: Layout, starts: Array | None = None) -> Fit:
    return Fit._at(*maximum_of(layout, starts))


def refit(data: Observations, family: Family) -> Fit:
    """One population with a constant spread, whatever formulas the data bring."""
    return fit_layout(single_layout(data.replace(formulas={}) if data.formulas else data, family))


def log_likelihood(data: Data, family: FamilyLike, coef: ArrayLike, sigma: float = 1.0) -> float:
    """The log-likelihood of the data at given coefficients and σ, on the time scale.

    Parameters
    ----------
    data : Observations or array_like
        The data.
    family : str
        As in `fit`.
    coef : array_like
        The coefficients, intercept first.
    sigma : float
        The spread.

    Returns
    -------
    float

    Examples
    --------
    >>> import analytic as an
    >>> round(an.log_likelihood(an.Observations([40], event=[0]), "normal", [0], 1), 3)
    -804.608
    """
    chosen = get_family(family)
    chosen = chosen if chosen.sigma == sigma else get_family(family, sigma)
    layout = single_layout(as_observations(data).replace(formulas={}), chosen)
    coef = np.atleast_1d(np.asarray(coef, dtype=float))
    if coef.shape != (len(layout.data.terms),) or not np.isfinite(coef).all():
        raise DataError(f"coef needs a finite value for each of {layout.data.terms}.")
    if chosen.errors.parameters or layout.data.lots:
        raise DataError(f"This {chosen.name} model has parameters besides coef and sigma.")
    return float(layout.loglik(np.r_[coef, sigma]))
