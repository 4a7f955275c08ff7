"""A prior as a PyMC distribution, whatever form it was given in; and the reverse."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm

from analytic.draws.own_errors import pymc_twin
from analytic.errors import DataError
from analytic.links import Link
from analytic.posterior.point_masses import is_distribution
from analytic.posterior.priors import Prior, parse_prior
from analytic.posterior.pymc_priors import PlainDensity, check, plain
from bayesmodels.models.errors import Tensor


def is_array(prior: Any) -> bool:
    return is_distribution(prior) and prior.ndim > 0


def as_pymc(name: str, prior: Any, link: Link, parents: Sequence[Tensor] = ()) -> Tensor:
    """An unnamed PyMC variable, with its parameters checked. Only `parents` may be random."""
    try:
        dist = _convert(prior, link)
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"The prior for {name!r} is not valid: {cause}.") from None
    check(name, dist, parents)
    return dist


def _convert(prior: Any, link: Link) -> Tensor:
    if isinstance(prior, str | Real):
        name, arguments = parse_prior(str(prior), link)
        return getattr(pm, name).dist(**arguments)
    if hasattr(prior, "to_pymc"):
        with pm.Model(model=None):  # inside a model, PreliZ insists on registering a variable
            return prior.to_pymc("prior")
    if hasattr(prior, "dist") and hasattr(prior, "kwds"):
        return _from_scipy(prior)
    if not is_distribution(prior):
        raise TypeError(
            "give text, a number, a PyMC .dist() such as pm.HalfNormal.dist(1), or a "
            "distribution of PreliZ or scipy.stats"
        )
    return prior


def _from_scipy(frozen: Any) -> Tensor:
    if twin := pymc_twin(frozen):
        return getattr(pm, twin[0]).dist(**twin[1])
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    *shapes, start, scale = (float(given[name]) for name in names)
    match frozen.dist.name, start:
        case "uniform", _:
            return pm.Uniform.dist(start, start + scale)
        case "triang", _:
            return pm.Triangular.dist(start, start + scale, start + shapes[0] * scale)
        case "truncnorm", _:
            lower, upper = (start + scale * end for end in shapes)
            return pm.TruncatedNormal.dist(start, scale, lower=lower, upper=upper)
        case "lognorm", 0:
            return pm.LogNormal.dist(np.log(scale), shapes[0])
        case "gamma", 0:
            return pm.Gamma.dist(shapes[0], 1 / scale)
        case "invgamma", 0:
            return pm.InverseGamma.dist(shapes[0], scale)
        case "weibull_min", 0:
            return pm.Weibull.dist(shapes[0], scale)
        case "expon", 0:
            return pm.Exponential.dist(1 / scale)
        case "halfnorm", 0:
            return pm.HalfNormal.dist(scale)
        case "halfcauchy", 0:
            return pm.HalfCauchy.dist(scale)
        case "beta", 0 if scale == 1:
            return pm.Beta.dist(*shapes)
    raise TypeError(f"PyMC has no twin of this {frozen.dist.name}, so give a PyMC .dist()")


def as_plain(name: str, prior: Any) -> Any:
    """What `analytic` takes in place of a PyMC distribution; None for an array of them."""
    if hasattr(prior, "to_pymc"):
        prior = as_pymc(name, prior, Link())
    if not is_distribution(prior):
        if not isinstance(prior, str | Real) and not hasattr(prior, "logpdf"):
            as_pymc(name, prior, Link())  # for its message, which lists every form
        return prior
    return None if prior.ndim else plain(name, prior)


def describe(prior: Tensor) -> str:
    """A `.dist()` by its family and range: PyMC's own parameters are often not those given."""
    if prior.ndim:
        return f"{PlainDensity(prior).name}, for all at once"
    return Prior.of("prior", as_plain("prior", prior), Link()).text
