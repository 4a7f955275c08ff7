"""The Laplace approximation of any continuous PyMC model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
from scipy import special
from scipy.stats import qmc

from analytic.arviz_compat import element_names
from analytic.display import Printed, Table, number
from analytic.errors import NoEstimateError, require_choice
from analytic.families import Family
from analytic.observations import Observations
from analytic.posterior.base import Posterior
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.laplace import MISFIT_NOTE, LaplacePosterior
from analytic.posterior.marginal import Marginal, from_sample
from analytic.posterior.quantities import parameters_from
from analytic.posterior.summary import Summary, summarize
from analytic.types import Array, Seed
from bayesmodels.inference.density import Density
from bayesmodels.inference.pymc_compat import compiling

_LOG2_POINTS = 15
_LARGEST_DERIVED = 200  # elements of a deterministic variable


@dataclass(frozen=True, repr=False, eq=False)
class Laplace(Printed):
    """A normal posterior on the unconstrained scale. `result[name]` is a `Marginal`.

    `mode` maps each variable to its value at the mode. `covariance` is on the unconstrained
    scale, in the order of `unconstrained`. `misfit` is under 0.1 where the approximation is
    excellent, and above 0.5 where it is poor.

    >>> import bayesmodels as bm
    >>> round(bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1)).misfit, 3)
    0.0
    """

    mode: dict[str, Array]
    unconstrained: tuple[str, ...]
    covariance: Array
    misfit: float
    names: tuple[str, ...]
    _values: dict[str, Array]

    method: ClassVar[str] = "laplace"

    def __getitem__(self, name: str) -> Marginal:
        require_choice("quantity", name, self._values)
        values = self._values[name]
        return from_sample(values, None, len(values))._named(name)

    def draws(self, size: int = 4000, seed: Seed = 0) -> dict[str, Array]:
        """Joint draws of every quantity, by name. `analytic.posterior_from_draws` takes them.

        >>> import bayesmodels as bm
        >>> bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1)).draws(10)["mu"].shape
        (10,)
        """
        points = 2**_LOG2_POINTS
        chosen = np.random.default_rng(seed).choice(points, size, replace=size > points)
        return {name: values[chosen] for name, values in self._values.items()}

    def summary(self, prob: float = 0.95) -> Summary:
        """The median and both intervals of each quantity in `names`.

        >>> import bayesmodels as bm
        >>> round(bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1)).summary()["mu"].median, 2)
        10.0
        """
        notes = [MISFIT_NOTE.format(number(self.misfit, 2))]
        title = "Posterior (normal approximation at the mode)"
        return summarize(title, (self[name] for name in self.names), prob, notes)

    def _posterior(self, data: Observations, family: Family) -> Posterior:
        """This approximation of a bundled model, with life quantiles and reliability."""
        parameters = parameters_from(self._values, data, family)
        found = {"effective_size": len(parameters), "misfit": self.misfit}
        return _LaplacePoints(data, family, parameters, None, found)

    def _table(self) -> Table:
        return self.summary()._table()


class _LaplacePoints(SampledPosterior):
    method = LaplacePosterior.method
    _how = LaplacePosterior._how

    def _notes(self) -> list[str]:
        return [MISFIT_NOTE.format(number(self._diagnostics["misfit"], 2))]


def laplace(model: pm.Model | None = None) -> Laplace:
    """The normal approximation at the mode of a model, by default the open one.

    The mode and the Hessian are both taken on PyMC's unconstrained scale, with the Jacobian of
    the transforms. Free and deterministic variables get their marginals from 32,768 quasi-random
    points of that normal; deterministic ones along "row", or with over 200 elements, are left out.

    >>> import bayesmodels as bm
    >>> bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1))["mu"]
    mu: median 10.00, 95% HPD 9.02... to 10.98, equal-tailed 9.020 to 10.98
    """
    with compiling():
        return _approximate(pm.modelcontext(model))


def _approximate(model: pm.Model) -> Laplace:
    density = Density.of(model)
    peak = density.peak()
    if peak is None:
        raise NoEstimateError(
            "The posterior has no regular mode, so there is no Laplace approximation. It may be "
            "improper, or have centred group effects, whose density is unbounded: write those as "
            "a scale times standard normal effects."
        )
    variables = model.free_RVs + [
        variable
        for variable in model.deterministics
        if "row" not in model.named_vars_to_dims.get(variable.name, ())
    ]
    evaluate = model.compile_fn(
        model.replace_rvs_by_values(variables),
        inputs=model.value_vars,
        point_fn=False,
        on_unused_input="ignore",
    )
    at_mode = [np.array(value) for value in evaluate(**density.point(peak.mode))]
    kept = [
        i
        for i, value in enumerate(at_mode)
        if i < len(model.free_RVs) or value.size <= _LARGEST_DERIVED
    ]

    sobol = qmc.Sobol(len(peak.mode), rng=0).random_base2(_LOG2_POINTS)
    points = peak.mode + special.ndtri(sobol.clip(1e-12)) @ peak.root.T
    shapes = {name: value.shape for name, value in density.point(peak.mode).items()}
    blocks = np.split(points, np.cumsum([int(np.prod(shape)) for shape in shapes.values()])[:-1], 1)
    inputs = [b.reshape(len(b), *shape) for b, shape in zip(blocks, shapes.values(), strict=True)]
    outputs = [np.empty((len(points), *at_mode[i].shape)) for i in kept]
    for n in range(len(points)):
        result = evaluate(*(block[n, ...] for block in inputs))
        for output, i in zip(outputs, kept, strict=True):
            output[n] = result[i]

    values: dict[str, Array] = {}
    for output, i in zip(outputs, kept, strict=True):
        names = _labels(model, variables[i].name, at_mode[i].shape)
        values |= dict(zip(names, output.reshape(len(points), -1).T, strict=True))
    # `coef` only repeats the coefficients that have names of their own.
    shown = [n for n in values if not (n.startswith("coef[") and n[5:-1] in values)]
    return Laplace(
        {variables[i].name: at_mode[i] for i in kept},
        tuple(label for name, shape in shapes.items() for label in _labels(model, name, shape)),
        peak.root @ peak.root.T,
        density.misfit(peak, 1000),
        tuple(name for name in shown if np.ptp(values[name]) > 0),
        values,
    )


def _labels(model: pm.Model, name: str, shape: tuple[int, ...]) -> list[str]:
    dims = model.named_vars_to_dims.get(name) or [None] * len(shape)
    labels = [
        list(model.coords.get(dim) or range(size)) for dim, size in zip(dims, shape, strict=True)
    ]
    return element_names(name, labels)
