"""A PyMC model in which any rows can be left out, or a prior widened, without compiling again."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import Elemwise

from analytic.types import Array
from bayesmodels.inference.modes import is_improper

_FROM_ZERO = (pm.HalfNormal, pm.HalfCauchy, pm.HalfStudentT, pm.Exponential)
_REARRANGING = ("DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1")


class Weighted(pm.Model):
    """The user's variables under another density. The user's model is left as it is.

    `kept` has the share of each row that counts, the observed variables' rows end to end. `widths`
    has a factor for each of the `priors`.
    """

    kept: Any
    widths: Any
    priors: list[Any]
    density: Any

    @classmethod
    def of(cls, model: pm.Model, sizes: list[int], centre: dict[str, Array]) -> "Weighted":
        found: Any = object.__new__(cls)
        found.__dict__.update(vars(model))
        found.priors = priors_of(model)
        found.kept = pytensor.shared(np.ones(sum(sizes)))
        found.widths = pytensor.shared(np.ones(len(found.priors)))
        every = [*model.observed_RVs, *model.free_RVs, *model.potentials]
        terms = dict(zip(every, model.logp(every, sum=False), strict=True))
        ends = np.cumsum([0, *sizes])
        for one, start, end in zip(model.observed_RVs, ends, ends[1:], strict=False):
            # A row that is left out may be impossible, and 0 times its log density is no number.
            share = found.kept[start:end]
            terms[one] = pt.switch(share > 0, share * terms[one].ravel(), 0.0)
        for j, one in enumerate(found.priors):
            terms[one] = widened(model, one, centre, found.widths[j])
        found.density = pt.add(*(term.sum() for term in terms.values()))
        return found

    def logp(self, vars: Any = None, jacobian: bool = True, sum: bool = True) -> Any:
        is_whole = vars is None and jacobian and sum
        return self.density if is_whole else super().logp(vars, jacobian, sum)


def widened(model: pm.Model, prior: Any, centre: dict[str, Array], factor: Any) -> Any:
    """The log density of a prior that is so many times as wide, up to a constant.

    One that falls away from 0 gets that many times its scale. Any other is stretched about its
    centre on the unconstrained scale, which turns Normal(m, s) into Normal(m, factor·s).
    """
    value, operation = model.rvs_to_values[prior], prior.owner.op
    is_logged = getattr(model.rvs_to_transforms[prior], "name", "") == "log"
    middle = centre[value.name]
    if is_logged and isinstance(operation, pm.LogNormal):
        middle = operation.dist_params(prior.owner)[0]
    pulled_in = middle + (value - middle) / factor
    if is_logged and isinstance(operation, _FROM_ZERO):
        pulled_in = value - pt.log(factor)
    return graph_replace(model.logp([prior]), {value: value.type.filter_variable(pulled_in)})


def priors_of(model: pm.Model) -> list[Any]:
    """The continuous variables with a proper distribution that is given outright.

    Effects that are drawn about a hyperparameter, or multiplied by one, belong to the model.
    """
    free = set(model.free_RVs)

    def depends_on(variables: list[Any]) -> set[Any]:
        return free.intersection(ancestors(variables, free))

    scaled = set()
    for step in ancestors([*model.observed_RVs, *model.deterministics]):
        operation = getattr(step.owner, "op", None)
        if isinstance(operation, Elemwise) and type(operation.scalar_op).__name__ == "Mul":
            for factor in map(_before_rearranging, step.owner.inputs):
                others = depends_on(step.owner.inputs) - {factor}
                is_effects = factor in free and factor.ndim and not model.rvs_to_transforms[factor]
                if is_effects and any(model.rvs_to_transforms[one] for one in others):
                    scaled.add(factor)
    return [
        one
        for one in model.free_RVs
        if "float" in one.dtype
        and not (is_improper(one) or one in scaled or depends_on(one.owner.inputs))
    ]


def intercepts_of(model: pm.Model) -> set[str]:
    """The scalars that are only ever added to something."""
    others = set[Any]()
    for step in (one.owner for one in ancestors(model.observed_RVs) if one.owner):
        is_sum = type(getattr(step.op, "scalar_op", None)).__name__ == "Add"
        if not is_sum and type(step.op).__name__ not in _REARRANGING:
            others.update(map(_before_rearranging, step.inputs))
    return {one.name for one in model.free_RVs if one.ndim == 0 and one not in others}


def _before_rearranging(variable: Any) -> Any:
    while type(getattr(variable.owner, "op", None)).__name__ in _REARRANGING:
        variable = variable.owner.inputs[0]
    return variable
