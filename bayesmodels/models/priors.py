"""Turn what a user gives as a prior into a variable of the open model."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob.utils import ParameterValueError
from pytensor.tensor.random.op import RandomVariable

from analytic.display import number
from analytic.errors import DataError, require_choice
from bayesmodels.models.errors import Tensor
from bayesmodels.prior_text import parse_prior

# By name: a PyMC `.dist()`, a PreliZ distribution, or text such as "HalfNormal(1)".
Priors = Mapping[str, Any] | None

SPREADS = ("sigma", "shape")


def resolve(
    priors: Priors, valid: Collection[str], positive: Collection[str] = ()
) -> dict[str, Tensor]:
    """The priors as unnamed PyMC variables, with their names and parameters checked."""
    resolved = {}
    for name, prior in (priors or {}).items():
        require_choice("prior name", name, valid)
        try:
            resolved[name] = dist = _as_dist(prior, name in positive)
            if not dist.dtype.startswith("float"):
                raise TypeError("it must be continuous")
            if not is_improper(dist):
                # The plain interpreter avoids a compilation for this one evaluation.
                pm.logp(dist, pt.ones_like(dist, opt=True)).eval(mode="FAST_COMPILE")
        except DataError:
            raise
        except (TypeError, ValueError, ParameterValueError) as error:
            raise DataError(
                f"The prior for {name!r} is not valid: {str(error).splitlines()[0]}."
            ) from None
    return resolved


def _as_dist(prior: Any, positive: bool) -> Tensor:
    if isinstance(prior, str):
        name, arguments = parse_prior(prior, positive)
        return getattr(pm, name).dist(**arguments)
    if hasattr(prior, "to_pymc"):
        with pm.Model(model=None):  # inside a model, PreliZ insists on registering a variable
            return prior.to_pymc("prior")
    if getattr(prior, "owner", None) is None or not hasattr(prior.owner.op, "ndim_supp"):
        raise TypeError(
            "give a PyMC .dist() such as pm.HalfNormal.dist(1), a PreliZ distribution, or text"
        )
    return prior


def is_improper(prior: Tensor | None) -> bool:
    """None stands for the default prior, which is improper."""
    return prior is None or isinstance(prior.owner.op, (pm.Flat, pm.HalfFlat))


def add(
    name: str,
    prior: Tensor | None,
    start: float | None = None,
    positive: bool = False,
    dims: str | None = None,
) -> Tensor:
    """A variable with that prior; by default flat, or 1/x if it is positive."""
    model, flat = pm.modelcontext(None), is_improper(prior)
    if prior is None:
        variable = Reciprocal(name) if positive else pm.Flat(name)
    else:
        if prior.ndim and dims is None:
            raise DataError(f"The prior for {name!r} must be a single distribution, not an array.")
        # A fresh copy, so that one prior can serve several variables and models.
        prior = change_dist_size(prior, (), expand=True)
        if positive and is_improper(prior):
            prior = pm.HalfFlat.dist()
        elif positive and _default_transform(prior.owner.op, prior) is None:
            prior = pm.Truncated.dist(prior, lower=0)
        variable = model.register_rv(prior, name, dims=dims)
    # Hints for `sample` and `laplace`. An `initval` would stop PyMC from copying the model.
    variable.tag.start = start
    variable.tag.flat_location = flat and not variable.ndim and name not in SPREADS
    return variable


class _ReciprocalOp(RandomVariable):
    name = "reciprocal"
    signature = "->()"
    dtype = "floatX"
    _print_name = ("Reciprocal", "\\operatorname{Reciprocal}")

    @classmethod
    def rng_fn(cls, rng: Any, size: Any) -> Any:
        raise NotImplementedError("The default prior 1/x is improper: give a proper one to draw.")


class Reciprocal(PositiveContinuous):
    """The improper density 1/x, which is flat in log x."""

    rv_op = _ReciprocalOp()

    @classmethod
    def dist(cls, **kwargs: Any) -> Tensor:
        return super().dist([], **kwargs)

    # PyMC registers these two as plain functions.
    def support_point(rv: Tensor, size: Tensor) -> Tensor:
        return pt.ones(() if rv_size_is_none(size) else size)

    def logp(value: Tensor) -> Tensor:
        return pt.switch(value > 0, -pt.log(value), -np.inf)


def describe(prior: Tensor) -> str:
    """A `.dist()` by its family and range: PyMC's own parameters are often not those given."""
    name = getattr(prior.owner.op, "_print_name", [type(prior.owner.op).__name__])[0]
    if is_improper(prior):
        return name
    many = change_dist_size(prior, 20_000, expand=True)
    draws = pm.draw(many, random_seed=0, mode="FAST_COMPILE")
    low, high = np.quantile(draws, [0.025, 0.975])
    return f"{name}, with 95% between about {number(low, 2)} and {number(high, 2)}"
