"""Laplace's method for any continuous PyMC model."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
from pymc.backends.arviz import find_constants, find_observations
from scipy import special
from scipy.stats import qmc

from analytic import arviz_compat
from analytic.display import Printed, Table, number
from analytic.errors import DataError, require_choice, warn
from analytic.links import POSITIVE, Link
from analytic.models.layout import Predictor
from analytic.posterior.base import Posterior
from analytic.posterior.general import (
    APPROXIMATIONS,
    Landscape,
    general_posterior,
    several_modes,
    spread_over,
)
from analytic.posterior.joint import Joint, Source
from analytic.posterior.laplace import error_note
from analytic.posterior.mapping import with_source
from analytic.posterior.marginal import Marginal, from_sample
from analytic.posterior.modes import MINOR
from analytic.posterior.point_masses import refuse_mixed_variables
from analytic.posterior.quantities import find
from analytic.posterior.record import ATTRIBUTE, Record
from analytic.posterior.summary import Summary, summarize
from analytic.progress import working
from analytic.types import Array, Seed
from bayesmodels.inference.posteriors import posterior
from bayesmodels.inference.sampling import add_log_likelihood
from bayesmodels.inference.surface import ModelSurface
from bayesmodels.inference.variables import coordinates, element_names
from bayesmodels.models.observed import attach_censoring, records_of
from bayesmodels.models.prior_objects import as_plain
from bayesmodels.models.pymc_compat import compiling, without_initial_values
from bayesmodels.models.regression_model import Integrated

_LOG2_POINTS = 15
_POOR = 0.5  # a normal error
_REMEDIES = {
    "laplace": "Sample the model with bayesmodels.sample.",
    "tierney-kadane": (
        "Tierney and Kadane's marginals suffer less from that than the draws do. Check them "
        "against bayesmodels.sample."
    ),
}


@dataclass(frozen=True, repr=False, eq=False)
class Laplace(Printed):
    """The result of `laplace`. `result[name]` is a `Marginal`.

    If the model has this library's likelihood, it also answers as an `analytic.Posterior` does.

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
    _surface: ModelSurface | None  # None if `analytic` has integrated lots out
    _model: pm.Model | None  # None after pickling
    _posterior: Posterior | None = None
    _marginals: dict[str, Marginal] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Marginal:
        if name not in self._marginals:
            values = self._values.get(name, find(self._values, name))
            if values is None:
                require_choice("quantity", name, self._values)
            key = next(key for key, one in self._values.items() if one is values)
            values, column = self._values[key], list(self._values).index(key)
            if self.method == "laplace" or np.ptp(values) == 0:
                marginal = from_sample(values, None, len(values))
            elif self._surface is None:
                marginal = self.as_posterior()[key]
            else:
                link = _link_for(values)
                linked = self._surface.marginal(lambda rows: link.forward(rows[:, column]))
                marginal = linked.map(link.backward)
            joint = Joint.of(self._source, lambda rows: rows[:, column])
            self._marginals[name] = marginal.named(name).tied(joint)
        return self._marginals[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not (name == "layout" or hasattr(Posterior, name)):
            raise AttributeError(f"'Laplace' object has no attribute {name!r}")
        return getattr(self.as_posterior(), name)

    def as_posterior(self) -> Posterior:
        """That of the model's one observed variable."""
        if self._posterior is None:
            if self._model is None:
                raise DataError("This result has no model: use bayesmodels.posterior(it, model).")
            object.__setattr__(self, "_posterior", posterior(self, self._model))
        assert self._posterior is not None
        return self._posterior

    def posterior_under(
        self, layout: Predictor, read: Callable[[dict[str, Array]], Array]
    ) -> Posterior:
        """`read` gives the layout's vectors from the model's variables."""
        if self._surface is None:
            return self.as_posterior()
        surface = replace(self._surface, read=read)
        return APPROXIMATIONS[self.method].of(layout, surface, len(layout.data))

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
        """The same draws as a sampler would give them, with their log-likelihood and log prior.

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
        >>> bm.laplace(bm.normal([9.2, 10.4, 9.9, 10.5], sigma=1)).to_arviz().posterior["mu"].shape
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
        if self._model is not None and self._surface is not None:
            with compiling(), without_initial_values(self._model):
                if self._model.observed_RVs:
                    add_log_likelihood(result, self._model)
                pm.stats.compute_log_prior(result, model=self._model, progressbar=False)
        elif self._posterior is not None:
            return self._posterior.to_arviz(draws, chains, seed)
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
        title = f"Posterior ({APPROXIMATIONS[self.method]._how})"
        return summarize(title, (self[name] for name in self.names), prob, notes)

    def _records(self) -> Any:
        return self.summary()._records()

    def _table(self) -> Table:
        return self.summary()._table()

    def __getstate__(self) -> dict[str, Any]:
        """With its posterior in place of the model, which does not survive pickling."""
        with suppress(DataError):
            self.as_posterior()
        kept = {one.name: getattr(self, one.name) for one in fields(self)}
        return kept | {"_model": None, "_marginals": {}}


def _link_for(values: Array) -> Link:
    """One under which no end of the range that some draws show can stop a ridge."""
    if values.min() <= 0:
        return Link()
    return Link(0, 1) if 0.9 < values.max() < 1 else POSITIVE


def _some_rows(table: Array, size: int, rng: np.random.Generator) -> Array:
    return rng.choice(table, size)


def _choose(size: int, seed: Seed) -> Array:
    points = 2**_LOG2_POINTS
    return np.random.default_rng(seed).choice(points, size, replace=size > points)


@working("Approximating")
def laplace(model: pm.Model | None = None, method: str = "laplace") -> Laplace:
    """Approximate a model's posterior by Laplace's method.

    Modes and Hessians are taken on PyMC's unconstrained scale, with the Jacobian of the transforms.
    Several modes are weighed by Laplace's method too, with a warning. A `normal_error` above 0.5
    draws a warning under either method, since both start from that normal. Deterministic variables
    along the rows, or with over 200 elements, are left out. The effects of a bundled model's lots
    are first integrated out, since the joint mode would put their spread far too high. Those in a
    model of your own are not, so sample it.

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
    require_choice("method", method, APPROXIMATIONS)
    model = pm.modelcontext(model)
    refuse_mixed_variables(model)
    integrated = getattr(model, "integrated", None)
    if integrated is not None and integrated.terms == len(model.basic_RVs) + len(model.potentials):
        result = _over_lots(model, integrated, method)
    else:
        result = _approximate(model, method)
    if result.normal_error > _POOR:
        warn(
            "The normal approximation is poor: its normal error is "
            f"{number(result.normal_error, 2)}, above {_POOR}. {_REMEDIES[method]}"
        )
    if len(result.shares) > 1:
        message = f"{several_modes(list(result.shares))} Those weights are rough: sample the model."
        warn(message)
    return result


def _over_lots(model: pm.Model, integrated: Integrated, method: str) -> Laplace:
    layout, given, at, _ = integrated
    priors = {name: as_plain(name, prior) for name, prior in (given or {}).items()}
    if any(prior is None for prior in priors.values()):
        raise DataError("With lots, Laplace's method needs a prior for each parameter by itself.")
    _, target, modes, _ = landscape = Landscape.of(layout, priors, at)
    found, rng = general_posterior(landscape, method, None, 0), np.random.default_rng(0)
    vectors = rng.choice(found.cloud[0], 2**_LOG2_POINTS)
    values, root = layout.named(vectors), target.basis @ modes[0].root
    return Laplace(
        layout.named(target.vectors(modes[0].point)),
        tuple(one.name for one in target.coordinates),
        root @ root.T,
        found.diagnostics["normal_error"],
        layout.shown,
        method,
        tuple(mode.share for mode in modes if mode.share > MINOR),
        values,
        _datasets(model, values),
        [json.loads(record) for record in records_of(model)],
        None,
        model,
        found,
    )


def _approximate(model: pm.Model, method: str) -> Laplace:
    surface = ModelSurface.of(model)
    density, modes, variables = surface.density, surface.modes, surface.variables
    sobol = qmc.Sobol(len(modes[0].point), rng=0).random_base2(_LOG2_POINTS)
    rows = variables(spread_over(modes, special.ndtri(sobol.clip(1e-12))))
    values = dict(zip(variables.names, rows.T, strict=True))
    at_mode = variables.apart(variables(modes[0].point[None]))
    point = density.point(modes[0].point).items()
    return Laplace(
        {name: value[0, ...] for name, value in at_mode.items()},
        tuple(label for name, value in point for label in element_names(model, name, value.shape)),
        modes[0].root @ modes[0].root.T,
        density.normal_error(modes[0], 1000),
        tuple(name for name in values if np.ptp(values[name]) > 0),
        method,
        tuple(mode.share for mode in modes if mode.share > MINOR),
        values,
        _datasets(model, variables.apart(rows)),
        [json.loads(record) for record in records_of(model)],
        surface,
        model,
    )


def _datasets(model: pm.Model, outputs: dict[str, Array]) -> dict[str, Any]:
    import xarray

    def dataset(arrays: dict[str, Any], leading: tuple[str, ...] = ()) -> Any:
        variables = {}
        for name, values in arrays.items():
            coords = coordinates(model, name, np.shape(values)[len(leading) :])
            variables[name] = xarray.DataArray(values, coords, (*leading, *coords))
        return xarray.Dataset(variables)

    data = {"observed_data": find_observations(model), "constant_data": find_constants(model)}
    groups = {name: dataset(arrays) for name, arrays in data.items() if arrays}
    return {"posterior": dataset(outputs, ("point",))} | groups
