"""Laplace's method for any continuous PyMC model."""

import json
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
from pymc.backends.arviz import find_constants, find_observations
from scipy import special
from scipy.stats import qmc

from analytic import arviz_compat
from analytic.display import Printed, Table, number
from analytic.errors import AnalysisWarning, DataError, NoEstimateError, require_choice
from analytic.posterior.general import (
    Landscape,
    NormalAtModes,
    general_posterior,
    several_modes,
    spread_over,
)
from analytic.posterior.joint import Joint, Source
from analytic.posterior.laplace import error_note
from analytic.posterior.mapping import with_source
from analytic.posterior.marginal import Marginal, from_sample
from analytic.posterior.modes import MINOR, Mode
from analytic.posterior.quantities import find
from analytic.posterior.record import ATTRIBUTE, Record
from analytic.posterior.summary import Summary, summarize
from analytic.types import Array, Seed
from bayesmodels.inference.density import Density
from bayesmodels.inference.marginals import Marginals
from bayesmodels.inference.modes import find_modes
from bayesmodels.models.observed import attach_censoring, records_of
from bayesmodels.models.prior_objects import as_plain
from bayesmodels.models.pymc_compat import compiling
from bayesmodels.models.regression_model import Integrated

_LOG2_POINTS = 15
_LARGEST_DERIVED = 200  # elements of a deterministic variable
_HOPELESS = 3.0  # an error in the log density that no interval survives
_TITLES = {
    "laplace": "normal approximation at the mode",
    "tierney-kadane": "Tierney and Kadane's marginals",
}


@dataclass(frozen=True, repr=False, eq=False)
class Laplace(Printed):
    """The result of `laplace`. `result[name]` is a `Marginal`.

    Attributes
    ----------
    mode : dict
        Each variable's value at the heaviest mode.
    unconstrained : tuple of str
        The names of the values on PyMC's unconstrained scale.
    covariance : ndarray
        Of those values, at that mode.
    normal_error : float
        Under 0.1 the normal approximation is excellent, and above 0.5 it is poor.
    names : tuple of str
        The scalar quantities.
    method : str
        "laplace" or "tierney-kadane".
    shares : tuple of float
        Each mode's share of the posterior, heaviest first.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> round(bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1)).normal_error, 3)
    0.0
    """

    mode: dict[str, Array]
    unconstrained: tuple[str, ...]
    covariance: Array
    normal_error: float
    names: tuple[str, ...]
    method: str
    shares: tuple[float, ...]
    _values: dict[str, Array]
    _groups: dict[str, Any]  # xarray Datasets; the posterior's draws are along "draw"
    _of_model: list[Record]
    _integrate: Callable[[str, Array], Marginal] | None
    _marginals: dict[str, Marginal] = field(default_factory=dict)

    @property
    def misfit(self) -> float:
        """`normal_error`, under its name in version 0.1."""
        return self.normal_error

    def __getitem__(self, name: str) -> Marginal:
        if name not in self._marginals:
            values = self._values.get(name, find(self._values, name))
            if values is None:
                require_choice("quantity", name, self._values)
            key = next(key for key, one in self._values.items() if one is values)
            values = self._values[key]
            if self.method == "laplace" or np.ptp(values) == 0:
                marginal = from_sample(values, None, len(values))
            elif self._integrate is None:
                raise NoEstimateError(f"{name!r} was not worked out before this result was stored.")
            else:
                marginal = self._integrate(key, values)
            column = list(self._values).index(key)
            joint = Joint.of(self._source, lambda rows: rows[:, column])
            self._marginals[name] = marginal.named(name).tied(joint)
        return self._marginals[name]

    @cached_property
    def _source(self) -> Source:
        every = np.column_stack(list(self._values.values()))
        return Source(partial(_some_rows, every), faithful=self.method == "laplace")

    def draws(self, size: int = 4000, seed: Seed = 0) -> dict[str, Array]:
        """Joint draws from the normal approximation; Tierney and Kadane's method has none.

        Parameters
        ----------
        size : int
            How many.
        seed : int or Generator
            The seed.

        Returns
        -------
        dict
            An array for each quantity. `analytic.posterior_from_draws` takes it.

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1)).draws(10)["mu"].shape
        (10,)
        """
        chosen = _choose(size, seed)
        return with_source(
            {name: one[chosen] for name, one in self._values.items()}, self._of_model
        )

    def to_arviz(self, draws: int = 1000, chains: int = 4, seed: Seed = 0) -> Any:
        """The same draws with their dimensions and the model's data, as a sampler would give them.

        Parameters
        ----------
        draws, chains : int
            The draws are per chain; all are independent.
        seed : int or Generator
            The seed.

        Returns
        -------
        InferenceData or DataTree
            Whichever the installed ArviZ takes.

        Examples
        --------
        >>> import bayesmodels as bm
        >>> bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5])).to_arviz().posterior["mu"].shape
        (4, 1000)
        """
        import xarray

        chosen = _choose(chains * draws, seed).reshape(chains, draws)
        posterior = self._groups["posterior"].isel(
            point=xarray.DataArray(chosen, dims=("chain", "draw"))
        )
        posterior = posterior.assign_coords(chain=np.arange(chains), draw=np.arange(draws))
        posterior.attrs[ATTRIBUTE] = json.dumps([json.dumps(record) for record in self._of_model])
        result = arviz_compat.from_groups(self._groups | {"posterior": posterior})
        attach_censoring(result, self._of_model)
        return result

    def summary(self, prob: float = 0.95) -> Summary:
        """The median and both intervals of each quantity in `names`.

        Parameters
        ----------
        prob : float
            The intervals' probability.

        Returns
        -------
        Summary

        Examples
        --------
        >>> import bayesmodels as bm
        >>> round(bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1)).summary()["mu"].median, 2)
        10.0
        """
        notes = [error_note(self.normal_error)] if self.method == "laplace" else []
        if len(self.shares) > 1:
            notes.append(several_modes(list(self.shares)))
        title = f"Posterior ({_TITLES[self.method]})"
        return summarize(title, (self[name] for name in self.names), prob, notes)

    def _records(self) -> Any:
        return self.summary()._records()

    def _table(self) -> Table:
        return self.summary()._table()

    def __getstate__(self) -> dict[str, Any]:
        """With the marginals themselves, in place of the compiled model that finds them."""
        for name in self.names if self._integrate else ():
            with suppress(NoEstimateError):
                self[name]
        return vars(self) | {"_integrate": None}


def _some_rows(table: Array, size: int, rng: np.random.Generator) -> Array:
    return rng.choice(table, size)


def _choose(size: int, seed: Seed) -> Array:
    points = 2**_LOG2_POINTS
    return np.random.default_rng(seed).choice(points, size, replace=size > points)


def laplace(model: pm.Model | None = None, method: str = "laplace") -> Laplace:
    """Approximate a model's posterior by Laplace's method.

    Modes and Hessians are taken on PyMC's unconstrained scale, with the Jacobian of the transforms.
    Several modes are weighed by Laplace's method too, with a warning. Deterministic variables
    along the rows, or with over 200 elements, are left out. The effects of a bundled model's lots
    are first integrated out, since the joint mode would put their spread far too high.

    Parameters
    ----------
    model : pymc.Model, optional
        A continuous model with a gradient; by default the open one.
    method : {"laplace", "tierney-kadane"}
        The normal approximation at the mode; or for each scalar quantity, Laplace's method for
        the integral over everything else, which is far more accurate.

    Returns
    -------
    Laplace

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1))["mu"]
    mu: median 10.00, 95% HPD 9.02... to 10.98, equal-tailed 9.020 to 10.98
    """
    require_choice("method", method, _TITLES)
    model = pm.modelcontext(model)
    integrated = getattr(model, "integrated", None)
    if integrated is not None and integrated.terms == len(model.basic_RVs) + len(model.potentials):
        return _over_lots(model, integrated, method)
    with compiling():
        result = _approximate(model, method)
    if result.normal_error > _HOPELESS and any(one.ndim for one in model.free_RVs):
        warnings.warn(
            f"The posterior is far from normal (normal error {number(result.normal_error, 2)}). "
            "With an effect for each group, the mode says little about their spread. Sample the "
            "model, or put (1|group) in the formula, which integrates the effects out.",
            AnalysisWarning,
            stacklevel=2,
        )
    if len(result.shares) > 1:
        message = f"{several_modes(list(result.shares))} Those weights are rough: sample the model."
        warnings.warn(message, AnalysisWarning, stacklevel=2)
    return result


def _over_lots(model: pm.Model, integrated: Integrated, method: str) -> Laplace:
    layout, given, at, _ = integrated
    priors = {name: as_plain(name, prior) for name, prior in (given or {}).items()}
    if any(prior is None for prior in priors.values()):
        raise DataError("With lots, Laplace's method needs a prior for each parameter by itself.")
    _, target, modes, _ = landscape = Landscape.of(layout, priors, at)
    posterior, rng = general_posterior(landscape, method, None, 0), np.random.default_rng(0)
    vectors = NormalAtModes.of(landscape).sample_vectors(2**_LOG2_POINTS, rng)
    values, root = layout.named(vectors), target.basis @ modes[0].root
    return Laplace(
        layout.named(target.vectors(modes[0].point)),
        tuple(one.name for one in target.coordinates),
        root @ root.T,
        posterior.diagnostics["normal_error"],
        layout.shown,
        method,
        tuple(mode.share for mode in modes if mode.share > MINOR),
        values,
        _datasets(model, values),
        [json.loads(record) for record in records_of(model)],
        (lambda name, _: posterior[name]) if method == "tierney-kadane" else None,
    )


def _approximate(model: pm.Model, method: str) -> Laplace:
    density = Density.of(model)
    modes = find_modes(density)
    if not modes:
        raise NoEstimateError(
            "The posterior has no regular mode, so there is no Laplace approximation. It may be "
            "improper, or have centred group effects, whose density is unbounded: write those as "
            "a scale times standard normal effects."
        )
    at_mode, outputs = _push(model, density, modes)
    values: dict[str, Array] = {}
    elements: dict[str, tuple[Any, int]] = {}
    for name, output in outputs.items():
        labels = arviz_compat.element_names(
            name, list(_coordinates(model, name, output.shape[1:]).values())
        )
        values |= dict(zip(labels, output.reshape(len(output), -1).T, strict=True))
        elements |= {label: (model.named_vars[name], i) for i, label in enumerate(labels)}
    # `coef` only repeats the coefficients that have names of their own.
    shown = [
        name
        for name in values
        if name.replace("coef[", "")[:-1] not in values or "coef[" not in name
    ]
    unconstrained = [
        label
        for name, value in density.point(modes[0].point).items()
        for label in arviz_compat.element_names(
            name, list(_coordinates(model, name, value.shape).values())
        )
    ]
    return Laplace(
        at_mode,
        tuple(unconstrained),
        modes[0].root @ modes[0].root.T,
        density.normal_error(modes[0], 1000),
        tuple(name for name in shown if np.ptp(values[name]) > 0),
        method,
        tuple(mode.share for mode in modes if mode.share > MINOR),
        values,
        _datasets(model, outputs),
        [json.loads(record) for record in records_of(model)],
        Marginals(density, modes, elements) if method == "tierney-kadane" else None,
    )


def _push(
    model: pm.Model, density: Density, modes: list[Mode]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Each variable at the heaviest mode, and at quasi-random points of the approximation."""
    variables = model.free_RVs + [
        variable
        for variable in model.deterministics
        if not any(
            map(arviz_compat.is_row_dimension, model.named_vars_to_dims.get(variable.name, ()))
        )
    ]
    evaluate = model.compile_fn(
        model.replace_rvs_by_values(variables),
        inputs=model.value_vars,
        point_fn=False,
        on_unused_input="ignore",
    )
    point = density.point(modes[0].point)
    at_mode = [np.array(value) for value in evaluate(**point)]
    free = len(model.free_RVs)
    kept = [i for i, value in enumerate(at_mode) if i < free or value.size <= _LARGEST_DERIVED]

    sobol = qmc.Sobol(len(modes[0].point), rng=0).random_base2(_LOG2_POINTS)
    points = spread_over(modes, special.ndtri(sobol.clip(1e-12)))
    blocks = np.split(points, np.cumsum([value.size for value in point.values()])[:-1], axis=1)
    inputs = [b.reshape(len(b), *v.shape) for b, v in zip(blocks, point.values(), strict=True)]
    outputs = {i: np.empty((len(points), *at_mode[i].shape)) for i in kept}
    for n in range(len(points)):
        result = evaluate(*(block[n, ...] for block in inputs))
        for i, output in outputs.items():
            output[n] = result[i]
    names = {i: variables[i].name for i in kept}
    return {names[i]: at_mode[i] for i in kept}, {names[i]: outputs[i] for i in kept}


def _coordinates(model: pm.Model, name: str, shape: tuple[int, ...]) -> dict[str, list[Any]]:
    """Each of a variable's dimensions, with its labels."""
    dims = model.named_vars_to_dims.get(name) or [None] * len(shape)
    return {
        dim or f"{name}_dim_{axis}": list(model.coords.get(dim) or range(size))
        for axis, (dim, size) in enumerate(zip(dims, shape, strict=True))
    }


def _datasets(model: pm.Model, outputs: dict[str, Array]) -> dict[str, Any]:
    import xarray

    def dataset(arrays: dict[str, Any], leading: tuple[str, ...] = ()) -> Any:
        variables = {}
        for name, values in arrays.items():
            coords = _coordinates(model, name, np.shape(values)[len(leading) :])
            variables[name] = xarray.DataArray(values, coords, (*leading, *coords))
        return xarray.Dataset(variables)

    data = {"observed_data": find_observations(model), "constant_data": find_constants(model)}
    groups = {name: dataset(arrays) for name, arrays in data.items() if arrays}
    return {"posterior": dataset(outputs, ("point",))} | groups
