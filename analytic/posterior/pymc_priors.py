"""A PyMC `.dist()` as a prior. It loads PyMC, and is imported only when one is given."""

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
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from analytic.errors import DataError
from analytic.links import Link
from analytic.posterior.point_masses import Tensor, refuse_point_masses
from analytic.types import Array

_DRAWS = 20_000  # that stand for the distribution function
_INTERPRETED = "FAST_COMPILE"  # a few evaluations are not worth a compilation


def is_flat(dist: Tensor) -> bool:
    return isinstance(dist.owner.op, (pm.Flat, pm.HalfFlat))


def check(name: str, dist: Tensor, parents: Sequence[Tensor] = ()) -> None:
    """Refuse what is no continuous distribution. Only `parents` may be random."""
    remedy = "Give a density, or one number to hold the parameter at."
    refuse_point_masses(f"The prior for {name!r}", dist, remedy)
    if is_flat(dist):
        return
    try:
        logp = pm.logp(dist, pt.ones(dist.shape.eval(mode=_INTERPRETED)), warn_rvs=False)
        _refuse_random_parameters(name, logp, parents)
        logp.eval(mode=_INTERPRETED)
    except DataError:
        raise
    except (TypeError, ValueError, ParameterValueError) as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"The prior for {name!r} is not valid: {cause}.") from None


def _refuse_random_parameters(name: str, logp: Tensor, parents: Sequence[Tensor]) -> None:
    """The density would be that at one draw of them."""
    if any(isinstance(one.type, RandomType) for one in ancestors([logp], parents)):
        raise DataError(
            f"The prior for {name!r} has a random parameter that is no variable of the model. Give "
            "numbers, or write a model of your own in which that parameter has a name."
        )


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


def plain(name: str, dist: Tensor) -> Any:
    """As text, or with the methods of a SciPy distribution."""
    if dist.ndim:
        raise DataError(
            f"The prior for {name!r} is an array, which only the PyMC models take. Give each "
            "parameter its own."
        )
    check(name, dist)
    if is_flat(dist):
        return "HalfFlat()" if isinstance(dist.owner.op, pm.HalfFlat) else "Flat()"
    return PlainDensity(dist)
