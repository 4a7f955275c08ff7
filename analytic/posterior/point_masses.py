"""Whether a PyMC distribution puts probability on single values, which a density misses.

It loads PyMC, and is imported only by whoever has been given such a distribution.
"""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.custom import CustomDistRV, CustomSymbolicDistRV
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.traversal import ancestors

from analytic.errors import DataError

Tensor = Any

_DRAWS = 20_000
_INTERPRETED = "FAST_COMPILE"


def refuse_point_masses(subject: str, dist: Tensor, remedy: str) -> None:
    """The variables of the open model may be its parameters, and are not judged here."""
    model = pm.Model.get_context(error_if_none=False)
    named = set() if model is None else set(model.root.basic_RVs) - {dist}
    parts = (one for one in ancestors([dist], list(named)) if one not in named)
    if any(_has_point_masses(one) for one in parts if is_distribution(one)):
        raise DataError(
            f"{subject} must be continuous, but it puts probability on single values, and that "
            f"would be lost. {remedy}"
        )


def refuse_mixed_variables(model: pm.Model) -> None:
    """Samplers and approximations move a real variable by its density, and never hit a point."""
    remedy = "Write it as a pm.Deterministic function of continuous or discrete variables."
    with model:
        for variable in model.free_RVs:
            if variable.dtype.startswith("float"):
                refuse_point_masses(f"The prior for {variable.name!r}", variable, remedy)


def is_distribution(tensor: Tensor) -> bool:
    owner = getattr(tensor, "owner", None)
    return owner is not None and hasattr(owner.op, "ndim_supp") and hasattr(tensor, "dtype")


def _has_point_masses(part: Tensor) -> bool:
    """Hurdles and spikes are mixtures that have a `DiracDelta` among their parts."""
    operation = part.owner.op
    if isinstance(operation, (CustomDistRV, CustomSymbolicDistRV)) and "float" in part.dtype:
        return not operation.ndim_supp and _repeats_a_value(part)
    return "float" not in part.dtype or isinstance(operation, (pm.Censored, pm.DiracDelta))


def _repeats_a_value(dist: Tensor) -> bool:
    """Of a user's own distribution only the draws can tell."""
    try:
        size = 2 + _DRAWS // pm.draw(dist, random_seed=0, mode=_INTERPRETED).size
        draws = pm.draw(change_dist_size(dist, size, expand=True), random_seed=0, mode=_INTERPRETED)
    except NotImplementedError:  # it is given by a density alone, or has an improper parent
        return False
    _, first, counts = np.unique(draws, return_index=True, return_counts=True)
    if counts.max() == 1:
        return False
    # Rounding repeats values too, but only where the density is vast, or is not defined.
    with np.errstate(all="ignore"):
        logp = pm.logp(dist, draws).eval(mode=_INTERPRETED).ravel()[first[counts > 1]]
    return bool((np.isfinite(logp) & (logp <= 0)).any())
