"""Finding the maximum likelihood fit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from analytic.errors import DataError, NoEstimateError, require_choice
from analytic.families import Family, FamilyLike, get_family
from analytic.general.climbing import climb
from analytic.models.choice import ModelLike, layout_of
from analytic.models.layout import Layout
from analytic.observations import Data, Observations, as_observations
from analytic.regression.em import em_is_defined, maximize_by_em
from analytic.regression.existence import check_estimate
from analytic.regression.likelihood import Likelihood
from analytic.regression.remedies import ask_for_priors, spread_name
from analytic.regression.result import Fit
from analytic.types import Array

EM_LIMITS = "EM is defined for the normal and lognormal families without delayed entry."


def fit(
    data: Data,
    family: FamilyLike = "weibull",
    method: str = "newton",
    *,
    sigma: float | None = None,
    shape: float | None = None,
    model: ModelLike = "single",
    spread: str | Sequence[str] | None = None,
) -> Fit:
    """Fit a model by maximum likelihood, under any censoring and delayed entry.

    Parameters
    ----------
    data : Observations or array_like
        The data.
    family : str
        In y = x·β + σ·ε, "normal" models the value itself. "lognormal", "weibull", "exponential",
        "loglogistic" and "gamma" model its logarithm. Or the result of `define_family`.
    method : {"newton", "em"}
        Newton's method falls back on EM where that is defined.
    sigma, shape : float, optional
        Fix the spread at a known value.
    model : str or Model
        "single" is one population of that family. In "limited" only a `share` of the units can
        fail; "threshold" has no failure before a `threshold`; "competing" has the data's failure
        modes, or two unknown ones; "mixture" has two populations. Or a `Model` of your own.
    spread : str or list of str, optional
        Covariates on which log σ depends. A table that was read with `spread=` brings its own.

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
    layout = layout_of(
        as_observations(data)._with_spread(spread), get_family(family, sigma, shape), model
    )
    if layout.has_kernel:
        return refit(layout.data, layout.family, method)
    if method == "em":
        raise DataError(f"{EM_LIMITS} Use method='newton'.")
    return fit_layout(layout)


def fit_layout(layout: Layout, starts: Array | None = None) -> Fit:
    """By the kernel where the model has one, and otherwise by the general engine."""
    if layout.has_kernel:
        return refit(layout.data, layout.family)
    return Fit._at(*climb(layout, starts), "newton")


def refit(data: Observations, family: Family, method: str = "newton") -> Fit:
    likelihood = Likelihood.build(data, family)
    if method == "em" and not em_is_defined(likelihood):
        raise DataError(f"{EM_LIMITS} Use method='newton'.")
    found = likelihood.maximum() if method == "newton" else None
    if found is None or not found.converged[0]:
        check_estimate(likelihood)
        # With no located failure, σ may be infinite; EM would crawl towards that for ever.
        if em_is_defined(likelihood) and (found is None or likelihood.located.any()):
            found, method = maximize_by_em(likelihood), "em"
    if found is None or not found.converged[0]:
        raise NoEstimateError(_explain_divergence(likelihood))
    return Fit._at(likelihood, found, method)


def _explain_divergence(likelihood: Likelihood) -> str:
    data, family = likelihood.data, likelihood.family
    names = [*data.terms, *([spread_name(family)] if family.sigma is None else [])]
    if np.isfinite(likelihood.kernel.lag).any():
        cause = "with delayed entry, the data may say too little about early life"
    elif not likelihood.located.any() and family.sigma is None:
        cause = "the share found failed does not rise with time, so sigma grows without bound"
        names = names[-1:]
    else:
        cause = "it is flat in some direction, or the values span too many orders of magnitude"
    return (
        f"The {family.name} likelihood has no maximum that could be found: {cause}. "
        + ask_for_priors(names, data, family)
    )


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
    likelihood = Likelihood.build(as_observations(data), chosen)
    coef = np.atleast_1d(np.asarray(coef, dtype=float))
    if coef.shape != (likelihood.coefficients,) or not np.isfinite(coef).all():
        raise DataError(f"coef needs a finite value for each of {likelihood.data.terms}.")
    theta = likelihood.theta(np.r_[coef, sigma])
    return likelihood.on_data_scale(likelihood.kernel.loglik(theta[None], likelihood.data.count)[0])
