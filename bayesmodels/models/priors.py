"""Add a variable with a given prior to the open model."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size

from analytic.errors import DataError
from analytic.links import POSITIVE, Link
from analytic.posterior.pymc_priors import is_flat, support_of
from bayesmodels.models.errors import Tensor
from bayesmodels.models.improper import Level, Reciprocal
from bayesmodels.models.prior_objects import as_pymc


def add(
    name: str, prior: Any, link: Link, start: float | None = None, dims: str | None = None
) -> Tensor:
    """A variable that stays within the range of `link`. No prior means flat on the link's scale."""
    if prior is None:
        kind = Reciprocal if link == POSITIVE else Level
        variable, flat = kind(name) if start is None else kind(name, start), True
    else:
        dist = as_pymc(name, prior, link, pm.modelcontext(None).root.free_RVs)
        if dist.ndim and dims is None:
            raise DataError(f"The prior for {name!r} must be a single distribution, not an array.")
        flat = isinstance(dist.owner.op, pm.Flat) and not link.ends
        # A fresh copy, so that one prior can serve several variables and models.
        dist = change_dist_size(_within(name, dist, link), (), expand=True)
        variable = pm.modelcontext(None).register_rv(dist, name, dims=dims)
    # Hints for `sample` and `laplace`. An `initval` would stop PyMC from copying the model.
    variable.tag.start = start
    variable.tag.flat = flat and not variable.ndim
    return variable


def _within(name: str, dist: Tensor, link: Link) -> Tensor:
    if not link.ends:
        return dist
    if is_flat(dist):
        return pm.HalfFlat.dist() if link == POSITIVE else pm.Uniform.dist(*link)
    own = support_of(dist)
    lower, upper = max(own.lower, link.lower), min(own.upper, link.upper)
    if lower >= upper:
        raise DataError(
            f"The prior for {name!r} lies outside that parameter's range, "
            f"({link.lower:g}, {link.upper:g})."
        )
    if (lower, upper) == own:
        return dist
    if isinstance(dist.owner.op, pm.Uniform):
        return pm.Uniform.dist(lower, upper)
    return pm.Truncated.dist(dist, lower=lower, upper=upper if np.isfinite(upper) else None)
