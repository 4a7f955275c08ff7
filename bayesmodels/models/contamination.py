"""A model that accommodates outliers, in the manner of Box and Tiao (1968)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.data.observations import Data, as_observations
from analytic.draws.own_errors import CONTAMINATED
from analytic.errors import DataError, require_probability
from analytic.fitting.fast import single_layout
from analytic.links import Link
from analytic.models.families import FamilyLike, get_family
from analytic.posterior.priors import Priors
from analytic.posterior.pymc_priors import is_flat
from analytic.types import At
from bayesmodels.models import priors as prior_variables
from bayesmodels.models.errors import Contaminated, Tensor, errors_of
from bayesmodels.models.observed import Shifted, observe, row_logp
from bayesmodels.models.parameters import add_parameters
from bayesmodels.models.prior_objects import as_pymc
from bayesmodels.models.tracing import trace_parts

_RANGES = {"contamination": Link(0, 1), "inflation": Link(1)}


def contaminated(
    data: Data,
    family: FamilyLike = "normal",
    priors: Priors = None,
    *,
    contamination: float = 0.05,
    inflation: float = 5.0,
    sigma: float | None = None,
    shape: float | None = None,
    at: At = None,
) -> pm.Model:
    """`censored_regression` in which each unit may have a wider error.

    The indicators are summed out, and the posterior mean of `outlier_probability` is each row's
    probability of being such a unit. The defaults are Box and Tiao's.

    Parameters
    ----------
    data : array or Observations
        The data.
    family : str
        As in `censored_regression`.
    priors : dict, optional
        To estimate either constant below, name it here.
    contamination : float
        The probability of a wider error.
    inflation : float
        How many times as wide it is.
    sigma, shape : float, optional
        A known spread.
    at : dict, optional
        The covariates at which a prior on a life holds.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> priors = {"contamination": "Beta(1, 19)"}
    >>> model = bm.contaminated([9.8, 10.1, 10.3, 9.9, 14.6], priors=priors)
    >>> "outlier_probability" in model.named_vars
    True
    """
    require_probability("contamination", contamination)
    if not 1 < inflation < float("inf"):
        raise DataError(f"inflation must be a finite number above 1, not {inflation}.")
    data, chosen = as_observations(data), get_family(family, sigma, shape)
    if chosen.errors.depends_on_sigma:
        raise DataError(f"The {chosen.name} family has no contamination model. Choose another.")
    others = dict(priors or {})
    if data.lots:
        raise DataError("This model has no lots. With them, family='t' or 'logt' weighs outliers.")

    def build(mu: Tensor, sigma: Tensor, share: Tensor, width: Tensor) -> Shifted:
        return Shifted(Contaminated(errors_of(chosen, sigma), share, width), mu, sigma)

    def build_wide(mu: Tensor, sigma: Tensor, share: Tensor, width: Tensor) -> Shifted:
        return Shifted(Contaminated(errors_of(chosen, sigma), share, width).outlying(), mu, sigma)

    with pm.Model(model=None) as model:
        extra = {
            name: _constant_or_variable(name, value, others.pop(name, None))
            for name, value in (("contamination", contamination), ("inflation", inflation))
        }
        mu, spread = map(
            add_parameters(single_layout(data, chosen), others, at).get, ("Intercept", "sigma")
        )
        parts = {"mu": mu, "sigma": spread} | extra
        parameters = list(parts.values())
        record = {"model": "own", "errors": CONTAMINATED} | trace_parts(data, parts, "y")
        observe(data, chosen, build, parameters, record)
        values = pt.as_tensor(data.y)
        wide = row_logp(data, chosen, build_wide, values, parameters)
        either = row_logp(data, chosen, build, values, parameters)
        # A row without information has both terms at 0, and keeps the prior probability.
        informative = (data.count > 0) & (data.failed | (chosen.forward(data.lower) > -np.inf))
        probability = pt.switch(informative, pt.exp(wide - either), extra["contamination"])
        pm.Deterministic("outlier_probability", probability, dims="row")
    return model


def _constant_or_variable(name: str, value: float, prior: Any) -> Tensor:
    if prior is None:
        return pt.constant(value, dtype="float64")
    if is_flat(as_pymc(name, prior, _RANGES[name])):
        raise DataError(f"The prior for {name!r} must be proper.")
    return prior_variables.add(name, prior, _RANGES[name], value)
