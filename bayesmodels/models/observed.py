"""The observed variable: its censoring, counts and delayed entry, and what is stored beside it."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray

from analytic import arviz_compat
from analytic.data.observations import Observations
from analytic.models.components import interval_edges
from analytic.models.description import Model
from analytic.models.families import Family
from analytic.posterior.record import FORMAT, SUFFIX, Record, record_of, records_in
from analytic.types import Array
from bayesmodels.models.errors import Errors, Tensor
from bayesmodels.models.solving import solve

COUNTS = "unit_count"
# Our own potentials: where a likelihood levels off, where a life is never reached; an earlier test.
CUT, REACHED, EARLIER = "about_the_maximum", "life_is_reached", "earlier_data"


class Lifetime(Protocol):
    """A distribution of the value y: the time, or its logarithm."""

    def logpdf(self, y: Tensor) -> Tensor: ...
    def logsf(self, y: Tensor) -> Tensor: ...
    def logcdf(self, y: Tensor) -> Tensor: ...
    def draw(self, size: Tensor, above: Tensor | None) -> Tensor: ...


class Shifted:
    """y = mu + sigma·ε."""

    def __init__(self, errors: Errors, mu: Tensor, sigma: Tensor) -> None:
        self.errors, self.mu, self.sigma = errors, mu, sigma

    def logpdf(self, y: Tensor) -> Tensor:
        return self.errors.logpdf((y - self.mu) / self.sigma) - pt.log(self.sigma)

    def logsf(self, y: Tensor) -> Tensor:
        return self.errors.logsf((y - self.mu) / self.sigma)

    def logcdf(self, y: Tensor) -> Tensor:
        return self.errors.logcdf((y - self.mu) / self.sigma)

    def quantile(self, prob: Tensor) -> Tensor:
        return self.mu + self.sigma * self.errors.isf(1 - prob)

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        least = None if above is None else pt.maximum((above - self.mu) / self.sigma, -1e6)
        return self.mu + self.sigma * self.errors.draw(size, least)


# Builds the distribution from the parameters, at the rows in question.
Builder = Callable[..., Lifetime]


class Observed(NamedTuple):
    data: Observations
    family: Family
    build: Builder
    parts: Sequence[Tensor]  # what it builds from: each has one value, or one for each row
    is_own: bool


def observe(
    data: Observations,
    family: Family,
    build: Builder,
    parameters: Sequence[Tensor],
    record: Record,
    name: str = "y",
    model: Model | None = None,
    is_own: bool = False,
) -> Tensor:
    """`record` is as `analytic.posterior.record` describes it. `model` is a bundled one."""
    rows, entry = _row_dimension(data, name), family.bounds(data)[2]
    delayed, truncated = np.isfinite(entry), np.isfinite(data.right_truncation)

    def logp(value: Tensor, *parameters: Tensor) -> Tensor:
        return rows_logp(data, family, build, value, parameters, model)

    def dist(*arguments: Tensor) -> Tensor:
        *parameters, size = arguments
        law = build(*parameters)
        y = law.draw(size, entry if delayed.any() else None)
        if truncated.any():
            y = pt.switch(truncated, _draw_before(law, size, data, family), y)
        return pt.exp(y) if family.logarithmic else y

    tensors = [pt.as_tensor(parameter).astype("float64") for parameter in parameters]
    variable = pm.CustomDist(
        name, *tensors, dist=dist, logp=logp, observed=data.y, dims=rows, class_name="Censored"
    )
    _store(data, family, record, name, rows)
    root = pm.modelcontext(None).root
    root.observed_here = observed_in(root) | {
        variable.name: Observed(data, family, build, tensors, is_own)
    }
    return variable


def observed_in(model: pm.Model) -> dict[str, Observed]:
    """What this library added to the model, by the observed variable's name."""
    return getattr(model.root, "observed_here", {})


def rows_logp(
    data: Observations,
    family: Family,
    build: Builder,
    value: Tensor,
    parameters: Sequence[Tensor],
    model: Model | None,
) -> Tensor:
    """The log-likelihood of each row, with its count and its truncation."""
    entry, limit = family.bounds(data)[2], family.forward(data.right_truncation)
    delayed, truncated = np.isfinite(entry), np.isfinite(limit)
    if (rounded := None if model is None else model._rounded) is None:
        named_modes = model is not None and model._reads_modes
        total = row_logp(data, family, build, value, parameters, named_modes)
    else:
        tied = data.exact & (data.upper == rounded[0])
        low, high = np.maximum(rounded[1], data.entry), rounded[2]
        cells = data.replace(
            lower=np.where(tied, low, data.lower), upper=np.where(tied, high, data.upper)
        )
        total = row_logp(cells, family, build, pt.switch(tied, high, value), parameters)
        total -= np.log(np.where(tied, high - low, 1.0))
    windows: list[tuple[Array, Callable[[Lifetime, Array], Tensor]]] = [
        (delayed & ~truncated, lambda law, i: law.logsf(entry[i])),
        (~delayed & truncated, lambda law, i: law.logcdf(limit[i])),
        (delayed & truncated, lambda law, i: _between(law, entry[i], limit[i])),
    ]
    for mask, log_seen in windows:
        if (index := np.flatnonzero(mask & (data.count > 0))).size:
            law = build(*(at_rows(parameter, index) for parameter in parameters))
            total = pt.inc_subtensor(total[index], -log_seen(law, index))
    return total * data.count


def row_logp(
    data: Observations,
    family: Family,
    build: Builder,
    value: Tensor,
    parameters: Sequence[Tensor],
    named_modes: bool = False,
) -> Tensor:
    """One unit's log-likelihood in each row, before any allowance for truncation."""
    lower = family.bounds(data)[0]
    opened, present = np.isinf(lower), data.count > 0
    kinds = {
        "exact": data.exact,
        "right": ~data.failed & ~opened,  # a suspension at time 0 adds nothing
        "left": data.failed & opened,
        "interval": data.failed & ~opened & ~data.exact,
    }
    total = pt.zeros(len(data), dtype="float64")
    for j in range(len(data.modes) if named_modes else 0):
        named = (data.mode_codes == j) & present
        present = present & ~named
        for mask in (named & data.exact, named & ~data.exact):
            if (index := np.flatnonzero(mask)).size:
                modes = build(*(at_rows(parameter, index) for parameter in parameters))
                total = pt.set_subtensor(total[index], _by_mode(modes, j, data.take(index), family))
    for kind, mask in kinds.items():
        if not (index := np.flatnonzero(mask & present)).size:
            continue
        law = build(*(at_rows(parameter, index) for parameter in parameters))
        y = pt.log(value[index]) if family.logarithmic else value[index]
        if kind == "exact":
            term = law.logpdf(y) - (y if family.logarithmic else 0)
        elif kind == "interval":
            term = _between(law, lower[index], y)
        else:
            term = law.logsf(y) if kind == "right" else law.logcdf(y)
        total = pt.set_subtensor(total[index], term)
    return total


def _by_mode(modes: Any, j: int, rows: Observations, family: Family) -> Tensor:
    """Failures by a named mode, which are all exact or all within intervals."""
    if rows.exact[0]:
        y = family.forward(rows.lower)
        return modes.logpdf_of(j, y) - (y if family.logarithmic else 0)
    edges = np.array(interval_edges(family.logarithmic, rows.lower, rows.upper))
    middles = np.where(np.isinf(edges[:-1]), edges[1:], (edges[:-1] + edges[1:]) / 2)
    return modes.within(j, family.forward(edges), family.forward(middles))


def _between(law: Lifetime, low: Tensor, high: Tensor) -> Tensor:
    """log P(low < y ≤ high), as a difference of the tails that still have their digits."""
    above_low, below_high = law.logsf(low), law.logcdf(high)
    late = above_low < below_high
    near = pt.switch(late, above_low, below_high)
    far = pt.switch(late, law.logsf(high), law.logcdf(low))
    return near + pt.log1mexp(far - near)


def _draw_before(law: Lifetime, size: Tensor, data: Observations, family: Family) -> Tensor:
    """Given a failure between entry and the right truncation, by inverting the distribution."""
    entry = family.forward(data.entry)
    limit = family.forward(
        np.where(np.isfinite(data.right_truncation), data.right_truncation, data.y.max())
    )
    first = pt.switch(
        np.isfinite(entry), law.logcdf(np.where(np.isfinite(entry), entry, limit)), -np.inf
    )
    share, last = pm.Uniform.dist(size=size), law.logcdf(limit)
    wanted = last + pt.log(share + (1 - share) * pt.exp(first - last))
    scale = 1.0 if family.logarithmic else float(np.ptp(data.y)) or 1.0
    return solve(lambda y: law.logcdf(y) - wanted, limit + 0 * share, scale)[0]


def at_rows(parameter: Tensor, index: Array) -> Tensor:
    """A parameter at some rows, whether it has one value or one per row."""
    return parameter if all(parameter.type.broadcastable) else parameter[index]


def _row_dimension(data: Observations, name: str) -> str:
    """ "row", unless another data set of the same model has taken that."""
    model, dimension = pm.modelcontext(None), "row"
    taken = model.coords.get(dimension)
    if dimension in model.coords and (taken is None or not np.array_equal(taken, data.rows)):
        dimension = model.name_for(f"{name}_row").replace("::", "_")
    model.add_coord(dimension, data.rows)
    return dimension


def _store(data: Observations, family: Family, record: Record, name: str, rows: str) -> None:
    """As constants, which every sampler keeps with its draws, and `pm.set_data` refuses."""
    model = pm.modelcontext(None)

    def constant(label: str, values: Any, dims: str) -> str:
        variable = pt.constant(np.array(values, dtype=float), name=model.name_for(label))
        model.register_data_var(variable, dims=(dims,))
        return variable.name

    if not data.exact.all():
        constant(f"{name}_lower", data.lower, rows)
        constant(f"{name}_upper", data.upper, rows)
    if np.isfinite(data.entry).any():
        constant(f"{name}_entry", data.entry, rows)
    if data.truncated:
        constant(f"{name}_right_truncation", data.right_truncation, rows)
    count = None
    if (data.count != 1).any():
        free = model.name_for(COUNTS) not in model.named_vars
        count = constant(COUNTS if free else f"{name}_{COUNTS}", data.count, rows)
    whole = record_of(data, family, model.name_for(name), count)
    whole["prefix"] = f"{model.prefix}::" if model.prefix else ""
    dimension = model.name_for(name).replace("::", "_") + SUFFIX
    model.add_coord(dimension, [json.dumps(whole | record)])
    constant(f"{name}_model", [FORMAT], dimension)


def records_of(model: pm.Model) -> list[str]:
    """As JSON."""
    return [str(labels[0]) for name, labels in model.coords.items() if name.endswith(SUFFIX)]


def attach_censoring(draws: Any, records: list[Record]) -> None:
    """Beside the observed times, as coordinates: a time alone does not say that it is censored."""
    constants = arviz_compat.group(draws, "constant_data")
    if constants is None or arviz_compat.group(draws, "observed_data") is None:
        return
    for record in records:
        for label in (
            f"{record['name']}_{part}" for part in ("lower", "upper", "entry", "right_truncation")
        ):
            if label in constants:
                draws.observed_data.coords[label] = constants[label].dims, constants[label].values
        # ArviZ looks for the status among the constants, under the observed variable's own name.
        if (upper := constants.get(f"{record['name']}_upper")) is not None:
            draws.constant_data[record["name"]] = np.isfinite(upper).astype("int64")
    if type(draws) is xarray.DataTree:
        draws.__class__ = CensoredTree


class CensoredTree(xarray.DataTree):
    """To add predictive draws PyMC 6 replaces the observed data. This puts the censoring back."""

    __slots__ = ()

    def update(self, other: Any) -> None:
        super().update(other)
        if "observed_data" in other and self.is_root:
            attach_censoring(self, records_in(self))
