"""The likelihood for a model that a user assembles."""

from collections.abc import Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from analytic.data.observations import Data, as_observations
from analytic.draws.own_errors import has_twin, pymc_twin
from analytic.errors import DataError
from analytic.models.error_terms import FromSciPy
from analytic.models.families import FamilyLike, get_family
from bayesmodels.models.errors import FromPyMC, Tensor, errors_of
from bayesmodels.models.graph import columns_in
from bayesmodels.models.observed import Shifted, observe
from bayesmodels.models.tracing import trace_parts


def censored_likelihood(
    data: Data,
    mu: Tensor,
    sigma: Tensor,
    family: FamilyLike = "weibull",
    *,
    errors: Any = None,
    error_parameters: Mapping[str, Tensor] | None = None,
    name: str = "y",
) -> Tensor:
    """Add the data to the open model as y = mu + sigma·ε, with all their censoring.

    The pointwise log-likelihood is on the time scale, a row's times its count. Predictive draws
    are uncensored lifetimes, given survival to entry. Take covariates from `covariate` or
    `linear_predictor`, so that `posterior` can predict at others. Where `mu` and `sigma` are linear
    the draws also keep a record of that, in variables named like ``y_mu``, and then predict
    without the model too.

    Parameters
    ----------
    data : Observations or array_like
        The data.
    mu, sigma : tensor
        One value or one per row, on the log scale unless `family` is "normal".
    family : str
        As in `analytic.fit`.
    errors : PyMC distribution class, optional
        For ε, in place of the family's own.
    error_parameters : dict, optional
        Its arguments, which may be random variables.
    name : str
        Of the observed variable. Each data set in one model needs its own.

    Returns
    -------
    TensorVariable
        The observed variable.

    Examples
    --------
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
    data, chosen, extra = as_observations(data), get_family(family), dict(error_parameters or {})

    def build(mu: Tensor, sigma: Tensor, *values: Tensor) -> Shifted:
        if errors is None:
            return Shifted(errors_of(chosen, sigma), mu, sigma)
        return Shifted(FromPyMC(errors, dict(zip(extra, values, strict=True))), mu, sigma)

    twin = None if errors is None else (getattr(errors, "__name__", str(errors)), extra)
    if twin is None and isinstance(chosen.errors, FromSciPy):
        twin = pymc_twin(chosen.errors.distribution)
    record: dict[str, Any] = {"model": "own", "errors": twin and twin[0]}
    arguments = {f"errors:{key}": value for key, value in (twin[1] if twin else {}).items()}
    parts = {"mu": mu, "sigma": sigma} | arguments
    parts = {key: pt.as_tensor(value).astype("float64") for key, value in parts.items()}
    free = pm.modelcontext(None).root.free_RVs
    if data.grouping and not any(one.lots for one in columns_in([*parts.values()], free).values()):
        raise DataError(
            f"The data are in {data.grouping.plural}, but the model ignores them. Index their "
            f"effects by bm.covariate(data, {data.grouping.column!r}), or read the data without "
            "them."
        )
    if twin and not has_twin(twin[0], set(twin[1])):
        record["obstacle"] = f"its {twin[0]} errors, with these arguments, have no twin in SciPy"
    else:
        record |= trace_parts(data, {"mu": mu, "sigma": sigma} | arguments, name)
    return observe(data, chosen, build, [mu, sigma, *extra.values()], record, name, parts=parts)
