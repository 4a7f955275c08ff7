"""The observed variable: censoring, counts and delayed entry, for any error distribution."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from analytic.families import Family, get_family
from analytic.observations import Data, Observations, as_observations
from analytic.types import Array
from bayesmodels.models.errors import Errors, FromPyMC, Tensor, errors_of

COUNTS = "unit_count"

# Builds the errors from σ and the further parameters, at the rows in question.
ErrorFactory = Callable[..., Errors]


def censored_likelihood(
    data: Data,
    mu: Tensor,
    sigma: Tensor,
    family: str = "weibull",
    *,
    errors: Any = None,
    error_parameters: Mapping[str, Tensor] | None = None,
    name: str = "y",
) -> Tensor:
    """Add the data to the open model as y = mu + sigma·ε, with all their censoring.

    Parameters
    ----------
    mu, sigma : one value or one per row, on the log scale unless `family` is "normal".
    errors, error_parameters : a PyMC distribution class for ε in place of the family's own, and
        its arguments, which may be random variables.

    The pointwise log-likelihood is on the time scale, a row's times its count. Predictive draws
    are uncensored lifetimes, given survival to entry.

    >>> import pymc as pm, bayesmodels as bm
    >>> data = bm.example("motorette").observations()
    >>> with pm.Model() as model:
    ...     mu, sigma = bm.linear_predictor(data), pm.HalfNormal("sigma", 1)
    ...     y = bm.censored_likelihood(
    ...         data, mu, sigma, "lognormal", errors=pm.StudentT, error_parameters={"nu": 4}
    ...     )
    >>> model.observed_RVs
    [y]
    """
    chosen, extra = get_family(family), dict(error_parameters or {})

    def build(sigma: Tensor, *values: Tensor) -> Errors:
        if errors is None:
            return errors_of(chosen.name, sigma)
        return FromPyMC(errors, dict(zip(extra, values, strict=True)))

    return observe(as_observations(data), chosen, build, [mu, sigma, *extra.values()], name)


def observe(
    data: Observations,
    family: Family,
    build: ErrorFactory,
    parameters: Sequence[Tensor],
    name: str = "y",
) -> Tensor:
    """`parameters` are mu, sigma and whatever else `build` takes."""
    model = pm.modelcontext(None)
    model.add_coord("row", data.rows)
    if (data.count != 1).any() and COUNTS not in model.named_vars:
        pm.Data(COUNTS, data.count, dims="row")
    entry = family.bounds(data)[2]
    delayed = np.isfinite(entry)

    def logp(value: Tensor, *parameters: Tensor) -> Tensor:
        total = row_logp(data, family, build, value, parameters)
        if (index := np.flatnonzero(delayed & (data.count > 0))).size:
            mu, sigma, *rest = (_at(parameter, index) for parameter in parameters)
            total = pt.inc_subtensor(
                total[index], -build(sigma, *rest).logsf((entry[index] - mu) / sigma)
            )
        return total * data.count

    def dist(mu: Tensor, sigma: Tensor, *rest: Tensor) -> Tensor:
        above = pt.maximum((entry - mu) / sigma, -1e6) if delayed.any() else None
        linear = mu + sigma * build(sigma, *rest[:-1]).draw(rest[-1], above)
        return pt.exp(linear) if family.logarithmic else linear

    tensors = [pt.as_tensor(parameter).astype("float64") for parameter in parameters]
    return pm.CustomDist(
        name, *tensors, dist=dist, logp=logp, observed=data.y, dims="row", class_name="Censored"
    )


def row_logp(
    data: Observations,
    family: Family,
    build: ErrorFactory,
    value: Tensor,
    parameters: Sequence[Tensor],
) -> Tensor:
    """One unit's log-likelihood in each row, before any allowance for delayed entry."""
    lower = family.bounds(data)[0]
    opened, present = np.isinf(lower), data.count > 0
    kinds = {
        "exact": data.exact,
        "right": ~data.failed & ~opened,  # a suspension at time 0 adds nothing
        "left": data.failed & opened,
        "interval": data.failed & ~opened & ~data.exact,
    }
    total = pt.zeros(len(data), dtype="float64")
    for kind, mask in kinds.items():
        if not (index := np.flatnonzero(mask & present)).size:
            continue
        mu, sigma, *rest = (_at(parameter, index) for parameter in parameters)
        errors = build(sigma, *rest)
        y = pt.log(value[index]) if family.logarithmic else value[index]
        u = (y - mu) / sigma
        if kind == "exact":
            term = errors.logpdf(u) - pt.log(sigma) - (y if family.logarithmic else 0)
        elif kind == "interval":
            term = _between(errors, (lower[index] - mu) / sigma, u)
        else:
            term = errors.logsf(u) if kind == "right" else errors.logcdf(u)
        total = pt.set_subtensor(total[index], term)
    return total


def _between(errors: Errors, low: Tensor, high: Tensor) -> Tensor:
    """log P(low < ε ≤ high), as a difference of the tails that still have their digits."""
    late = low + high > 0
    near = pt.switch(late, errors.logsf(low), errors.logcdf(high))
    far = pt.switch(late, errors.logsf(high), errors.logcdf(low))
    return near + pt.log1mexp(far - near)


def _at(parameter: Tensor, index: Array) -> Tensor:
    """A parameter at some rows, whether it has one value or one per row."""
    return parameter if all(parameter.type.broadcastable) else parameter[index]
