"""A model that accommodates outliers, in the manner of Box and Tiao (1968)."""

import pymc as pm
import pytensor.tensor as pt

from analytic.errors import DataError, require_choice, require_probability
from analytic.families import FAMILIES, get_family
from analytic.observations import Data, as_observations
from analytic.posterior.quantities import aliases
from bayesmodels.models import priors as prior_variables
from bayesmodels.models.errors import Contaminated, Tensor, errors_of
from bayesmodels.models.likelihood import observe, row_logp
from bayesmodels.models.parameters import add_parameters
from bayesmodels.models.priors import Priors


def contaminated(
    data: Data,
    family: str = "normal",
    priors: Priors = None,
    *,
    contamination: float = 0.05,
    inflation: float = 5.0,
    sigma: float | None = None,
    shape: float | None = None,
) -> pm.Model:
    """`censored_regression` in which each unit may have an error `inflation` times as wide.

    That happens with probability `contamination`. The indicators are summed out, and the
    posterior mean of `outlier_probability` is each row's probability of being such a unit. To
    estimate either constant, name it in `priors`. The defaults are Box and Tiao's.

    >>> import bayesmodels as bm
    >>> priors = {"contamination": "Beta(1, 19)"}
    >>> model = bm.contaminated([9.8, 10.1, 10.3, 9.9, 14.6], priors=priors)
    >>> "outlier_probability" in model.named_vars
    True
    """
    require_probability("contamination", contamination)
    if not 1 < inflation < float("inf"):
        raise DataError(f"inflation must be a finite number above 1, not {inflation}.")
    require_choice(
        "family for a contamination model", family, [f for f in FAMILIES if f != "gamma"]
    )
    data, chosen = as_observations(data), get_family(family, sigma, shape)
    constants = {"contamination": contamination, "inflation": inflation}
    others = dict(priors or {})
    own = prior_variables.resolve(others, [*aliases(data, chosen), "coef", *constants], constants)

    def build(sigma: Tensor, share: Tensor, width: Tensor) -> Contaminated:
        return Contaminated(errors_of(chosen.name, sigma), share, width)

    with pm.Model(model=None) as model:
        extra = []
        for name, value in constants.items():
            if others.pop(name, None) is None:
                extra.append(pt.constant(value, dtype="float64"))
            elif prior_variables.is_improper(own[name]):
                raise DataError(f"The prior for {name!r} must be proper.")
            else:
                extra.append(prior_variables.add(name, own[name], value, positive=True))
        parameters = [*add_parameters(data, chosen, others), *extra]
        observe(data, chosen, build, parameters)
        values = pt.as_tensor(data.y)
        wide = row_logp(data, chosen, lambda *p: build(*p).outlying(), values, parameters)
        either = row_logp(data, chosen, build, values, parameters)
        # A row without information has both terms at 0, and keeps the prior probability.
        informative = (data.count > 0) & (
            data.failed | (chosen.forward(data.lower) > -float("inf"))
        )
        probability = pt.switch(informative, pt.exp(wide - either), extra[0])
        pm.Deterministic("outlier_probability", probability, dims="row")
    return model
