"""A prior as a PyMC distribution, whatever form it was given in; and the reverse."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.utils import ParameterValueError
from pytensor.tensor.random.type import RandomType

from analytic.draws.own_errors import pymc_twin
from analytic.errors import DataError
from analytic.links import Link
from analytic.posterior.priors import Prior, parse_prior
from analytic.types import Array
from bayesmodels.models.errors import Tensor
from bayesmodels.models.graph import ancestors
from bayesmodels.models.point_masses import is_distribution, refuse_point_masses

_DRAWS = 20_000  # that stand for the distribution function
_INTERPRETED = "FAST_COMPILE"  # a few evaluations are not worth a compilation


def is_array(prior: Any) -> bool:
    return is_distribution(prior) and prior.ndim > 0


def is_flat(dist: Tensor) -> bool:
    return isinstance(dist.owner.op, (pm.Flat, pm.HalfFlat))


def as_pymc(name: str, prior: Any, link: Link, parents: Sequence[Tensor] = ()) -> Tensor:
    """An unnamed PyMC variable, with its parameters checked. Only `parents` may be random."""
    try:
        dist = _convert(prior, link)
        remedy = "Give a density; to weigh a single value, compare a model that holds it fixed."
        refuse_point_masses(f"The prior for {name!r}", dist, remedy)
        if not is_flat(dist):
            logp = pm.logp(dist, pt.ones(dist.shape.eval(mode=_INTERPRETED)), warn_rvs=False)
            _refuse_random_parameters(name, logp, parents)
            logp.eval(mode=_INTERPRETED)
    except DataError:
        raise
    except (TypeError, ValueError, ParameterValueError) as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"The prior for {name!r} is not valid: {cause}.") from None
    return dist


def _refuse_random_parameters(name: str, logp: Tensor, parents: Sequence[Tensor]) -> None:
    """The density would be that at one draw of them."""
    if any(isinstance(one.type, RandomType) for one in ancestors([logp], parents)):
        raise DataError(
            f"The prior for {name!r} has a random parameter that is no variable of the model. Give "
            "numbers, or write a model of your own in which that parameter has a name."
        )


def _convert(prior: Any, link: Link) -> Tensor:
    if isinstance(prior, str):
        name, arguments = parse_prior(prior, link)
        return getattr(pm, name).dist(**arguments)
    if hasattr(prior, "to_pymc"):
        with pm.Model(model=None):  # inside a model, PreliZ insists on registering a variable
            return prior.to_pymc("prior")
    if hasattr(prior, "dist") and hasattr(prior, "kwds"):
        return _from_scipy(prior)
    if not is_distribution(prior):
        raise TypeError(
            "give text, a PyMC .dist() such as pm.HalfNormal.dist(1), or a distribution of "
            "PreliZ or scipy.stats"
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


def support_of(dist: Tensor) -> Link:
    """The range that PyMC's own transform keeps the variable in."""
    with pm.Model(model=None) as scratch:
        variable = scratch.register_rv(change_dist_size(dist, (), expand=True), "prior")
    transform = scratch.rvs_to_transforms[variable]
    if transform is None:
        return Link()
    with np.errstate(all="ignore"):
        far = pt.as_tensor(np.array([-800.0, 800.0]))
        ends = transform.backward(far, *variable.owner.inputs).eval(mode=_INTERPRETED)
    return Link(*sorted(ends.tolist()))


@dataclass(frozen=True, eq=False)
class PlainDensity:
    """A scalar PyMC distribution with the methods of a SciPy one, for `analytic`."""

    variable: Tensor

    @property
    def name(self) -> str:
        op = self.variable.owner.op
        return type(getattr(op, "base_rv_op", op)).__name__.removesuffix("RV")

    def support(self) -> Link:
        return support_of(self.variable)

    def logpdf(self, value: Array) -> Array:
        return self._logpdf(np.ravel(value).astype(float)).reshape(np.shape(value))

    def cdf(self, value: Array) -> Array:
        return np.searchsorted(self._draws, value) / _DRAWS

    def ppf(self, prob: Array) -> Array:
        return np.quantile(self._draws, prob)

    @cached_property
    def _logpdf(self) -> Any:
        value = pt.dvector()
        return pytensor.function([value], pm.logp(self.variable, value), mode=_INTERPRETED)

    @cached_property
    def _draws(self) -> Array:
        many = change_dist_size(self.variable, _DRAWS, expand=True)
        return np.sort(pm.draw(many, random_seed=0, mode=_INTERPRETED))


def as_plain(name: str, prior: Any) -> Any:
    """What `analytic` takes in place of a PyMC distribution; None for an array of them."""
    if hasattr(prior, "to_pymc"):
        prior = as_pymc(name, prior, Link())
    if not is_distribution(prior):
        if not isinstance(prior, str) and not hasattr(prior, "logpdf"):
            as_pymc(name, prior, Link())  # for its message, which lists every form
        return prior
    if prior.ndim:
        return None
    if is_flat(prior):
        return "HalfFlat()" if isinstance(prior.owner.op, pm.HalfFlat) else "Flat()"
    return PlainDensity(as_pymc(name, prior, Link()))


def describe(prior: Tensor) -> str:
    """A `.dist()` by its family and range: PyMC's own parameters are often not those given."""
    if prior.ndim:
        return f"{PlainDensity(prior).name}, for all at once"
    return Prior.of("prior", as_plain("prior", prior), Link()).text
