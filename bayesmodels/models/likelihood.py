"""The likelihood for a model that a user assembles."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from analytic.data.observations import Data, Observations, as_observations
from analytic.draws.own_errors import has_twin, pymc_twin
from analytic.errors import DataError
from analytic.models.error_terms import FromSciPy
from analytic.models.families import FamilyLike, get_family
from analytic.posterior.point_masses import refuse_point_masses
from bayesmodels.models.errors import FromPyMC, Tensor, errors_of
from bayesmodels.models.graph import columns_in
from bayesmodels.models.jumps import refuse_jumps
from bayesmodels.models.observed import Shifted, observe
from bayesmodels.models.survival import Survival
from bayesmodels.models.tracing import trace_parts


def censored_likelihood(
    data: Data,
    mu: Tensor = None,
    sigma: Tensor = None,
    family: FamilyLike = "weibull",
    *,
    log_sf: Callable[[Tensor], Tensor] | None = None,
    dist: Tensor = None,
    errors: Any = None,
    error_parameters: Mapping[str, Tensor] | None = None,
    name: str = "y",
) -> Tensor:
    """Add the data to the open model with all their censoring, truncation and counts.

    Give the distribution in one of three ways: as y = `mu` + `sigma`·ε, as `log_sf`, or as `dist`.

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
        As in `analytic.fit`. With `log_sf` or `dist` it gives only the paper of the probability
        plot, and "normal" says that values may be negative.
    log_sf : callable, optional
        From a tensor with a time for each row, the logarithm of the probability of surviving past
        it. The density is found from its derivative, so a function that jumps is refused.
    dist : PyMC distribution, optional
        Any continuous one with a `logcdf`, as ``pm.Wald.dist(mu, lam)``, on the data's own scale.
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
    >>> with pm.Model() as model:
    ...     rate, growth = pm.Exponential("rate", 1e3), pm.Exponential("growth", 1e3)
    ...     y = bm.censored_likelihood(
    ...         data, log_sf=lambda t: -rate / growth * (pm.math.exp(growth * t) - 1)
    ...     )
    """
    data, chosen, extra = as_observations(data), get_family(family), dict(error_parameters or {})
    shifted = mu is not None or sigma is not None or errors is not None or bool(extra)
    if shifted + (log_sf is not None) + (dist is not None) != 1 or (
        shifted and (mu is None or sigma is None)
    ):
        raise DataError("Give the distribution in one way: mu and sigma, or log_sf, or dist.")
    if not shifted:
        law = Survival.of(data, chosen, log_sf, dist)
        refuse_jumps(law)
        _refuse_unused_groups(data, law.parts)
        obstacle = "its survival function is in the model, and not in the draws"
        described = {"model": "own", "shifted": False, "obstacle": obstacle}
        return observe(data, law.family, law.given, law.parts, described, name, is_own=True)

    def build(mu: Tensor, sigma: Tensor, *values: Tensor) -> Shifted:
        if errors is None:
            return Shifted(errors_of(chosen, sigma), mu, sigma)
        return Shifted(FromPyMC(errors, dict(zip(extra, values, strict=True))), mu, sigma)

    if errors is not None:
        refuse_point_masses("The distribution in errors=", errors.dist(**extra), "Choose another.")
    twin = None if errors is None else (getattr(errors, "__name__", str(errors)), extra)
    if twin is None and isinstance(chosen.errors, FromSciPy):
        twin = pymc_twin(chosen.errors.distribution)
    record: dict[str, Any] = {"model": "own", "errors": twin and twin[0]}
    arguments = {f"errors:{key}": value for key, value in (twin[1] if twin else {}).items()}
    _refuse_unused_groups(data, [pt.as_tensor(one) for one in (mu, sigma, *extra.values())])
    if twin and not has_twin(twin[0], set(twin[1])):
        record["obstacle"] = f"its {twin[0]} errors, with these arguments, have no twin in SciPy"
    else:
        record |= trace_parts(data, {"mu": mu, "sigma": sigma} | arguments, name)
    return observe(data, chosen, build, [mu, sigma, *extra.values()], record, name, is_own=True)


def _refuse_unused_groups(data: Observations, parts: Sequence[Tensor]) -> None:
    columns = columns_in(parts, pm.modelcontext(None).root.free_RVs).values()
    for name, lots in data.groupings.items():
        if not any(one.lots and one.name == name for one in columns):
            raise DataError(
                f"The data are in {lots.plural}, but the model ignores them. Add "
                f"bm.group_effect(data, {name!r}, sd), or read the data without them."
            )
