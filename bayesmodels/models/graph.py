"""A user's own graph, evaluated for many draws at once, and at other covariates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from analytic.data.observations import Data, Observations, as_observations
from analytic.errors import DataError, unknown_name
from analytic.types import Array, At
from bayesmodels.models.errors import Tensor
from bayesmodels.models.evaluation import InNumPy, plain, rebuilt
from bayesmodels.tables.design import Design


@dataclass(frozen=True, eq=False)
class Column:
    """What a covariate of the graph holds: a column, or with no `name` all of X."""

    name: str | None
    lots: tuple[str, ...] = ()  # if it holds positions among these
    scores: str | None = None  # or if it holds this variable's elements at those positions

    def of_rows(self, data: Observations) -> Array:
        if self.name is None:
            return data.X
        if self.lots:
            # A lot whose rows were all left out has no effect of its own: the first stands in.
            lots, places = data.groupings[self.name], {k: j for j, k in enumerate(self.lots)}
            return np.array([places.get(one, 0) for one in lots.labels])[lots.codes]
        if self.name in data.names:
            return data.X[:, data.names.index(self.name)]
        assert isinstance(data.encoder, Design)
        return data.encoder.by_name[self.name].values[data.encoder.places_of(data.rows)]

    def at(self, data: Observations, at: At) -> Array:
        """For one row."""
        row = data.design_row(at)[None, 1:]
        if self.name is None or self.name in data.names:
            return row if self.name is None else row[:, data.names.index(self.name)]
        design = data.encoder
        assert isinstance(design, Design)
        if not isinstance(at, Mapping):
            raise DataError(f"Give `at` by name, such as {{{self.name!r}: …}}.")
        value, levels = design.resolve(at)[self.name], design.by_name[self.name].levels
        return np.array([value if levels is None else levels.index(str(value))])


def covariate(data: Data, name: str) -> Tensor:
    """A covariate for a model of your own, which predictions replace by the value asked for.

    Use it as any tensor. A statistic of it, such as its mean or its maximum, stays the data's.

    Parameters
    ----------
    data : Observations
        The data.
    name : str
        A column of the table that the formula uses, or a term such as "log(volts)". A category
        gives each row's position among its sorted levels, and the column in (1|lot) that among
        the lots, for indexing effects of your own; `group_effect` has the usual ones.

    Returns
    -------
    TensorVariable
        One value for each row.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> float(bm.covariate(bm.example("motorette").observations(), "temp").max().eval())
    220.0
    """
    data = as_observations(data)
    known = [*data.names, *(data.encoder.by_name if isinstance(data.encoder, Design) else ())]
    if (lots := data.groupings.get(name)) is not None:
        seen = np.flatnonzero(lots.totals(data.count))
        return replaceable(data, Column(name, tuple(lots.labels[j] for j in seen)))
    if name not in known:
        hint = " Name its column in the formula."
        raise DataError(unknown_name("covariate", name, dict.fromkeys(known)) + hint)
    return replaceable(data, Column(name))


def group_effect(data: Data, column: str, sd: Tensor) -> Tensor:
    """Add a normal effect for each level of a column of groups to the open model.

    A prediction is then for the level that `at` names, for a "new" one, or else for all future
    levels together. The variables are a standard normal `z_day` and `effect_day`, which is `sd`
    times that. A second effect of one column, such as a slope, has `z_day_2` and `effect_day_2`.

    Parameters
    ----------
    data : Observations
        Data that were read with (1|column) in the formula, or made with `lot=`.
    column : str
        The column. Rows with the same name in it share an effect, whatever their other groups.
    sd : tensor or float
        The effects' standard deviation.

    Returns
    -------
    TensorVariable
        The effect in each row.

    Examples
    --------
    >>> import pymc as pm, bayesmodels as bm
    >>> with pm.Model() as model:
    ...     effect = bm.group_effect(bm.example("dyestuff").observations(), "Batch", 40.0)
    >>> model.free_RVs
    [z_Batch]
    """
    data, model = as_observations(data), pm.modelcontext(None)
    if (lots := data.groupings.get(column)) is None:
        raise DataError(f"{column!r} is no column of groups. Put (1|{column}) in the formula.")
    if pt.as_tensor(sd).ndim:
        raise DataError("sd must be one number. For more, multiply the effect by a covariate.")
    name, number = column, 1
    while model.name_for(f"z_{name}") in model.named_vars:
        number += 1
        name = f"{column}_{number}"
    model.add_coord(column, lots.labels)
    scores = pm.Normal(f"z_{name}", dims=column)
    pm.Deterministic(f"effect_{name}", sd * scores, dims=column)
    by_row = scores[lots.codes]
    by_row.tag.column = Column(column, lots.labels, scores.name)
    return sd * by_row


def replaceable(data: Observations, column: Column) -> Tensor:
    constant = pt.constant(np.array(column.of_rows(data)))
    constant.tag.column = column
    return constant


def ancestors(outputs: Sequence[Tensor], leaves: Sequence[Tensor]) -> Iterator[Tensor]:
    """Everything that the outputs are computed from, as far back as the leaves."""
    seen, waiting, ends = set(), list(outputs), set(leaves)
    while waiting:
        if (variable := waiting.pop()) not in seen:
            seen.add(variable)
            yield variable
            if variable.owner is not None and variable not in ends:
                waiting += variable.owner.inputs


def columns_in(outputs: Sequence[Tensor], leaves: Sequence[Tensor]) -> dict[Tensor, Column]:
    found = (one for one in ancestors(outputs, leaves) if hasattr(one.tag, "column"))
    return {one: one.tag.column for one in found}


class Batched(NamedTuple):
    """Some tensors as a function of flat vectors of the variables, and of the covariates.

    A column of `scores` has a row for each vector; the other columns are the same for all.
    """

    function: Callable[..., list[Array]]
    shapes: list[tuple[int, ...]]
    columns: list[Column]

    @classmethod
    def of(
        cls,
        outputs: Sequence[Tensor],
        variables: Sequence[Tensor],
        shapes: list[tuple[int, ...]],
        rows: int | None = None,
    ) -> "Batched":
        """Given the number of the data's `rows`, the covariates can be replaced."""
        columns = {} if rows is None else columns_in(outputs, variables)
        inputs = {
            one: pt.tensor(dtype=one.dtype, shape=(None, *one.type.shape[1:])) for one in columns
        }
        if columns:
            kept = _statistics(outputs, dict(zip(variables, shapes, strict=True)), rows)
            outputs = rebuilt(outputs, {one: one for one in (*variables, *kept)} | inputs)
        leaves = [*variables, *(inputs[one] for one, column in columns.items() if column.scores)]
        outputs = plain(outputs, leaves)
        stacks = {one: pt.tensor(dtype=one.dtype, shape=(None, *one.type.shape)) for one in leaves}
        needed = set(ancestors(outputs, leaves))
        used = {one: stack for one, stack in stacks.items() if one in needed}
        stacked = vectorize_graph(outputs, used) if used else outputs
        # What no variable reaches has no axis of draws, and gets one.
        stacked = [b if b.ndim > a.ndim else b[None] for a, b in zip(outputs, stacked, strict=True)]
        arguments = [stacks.get(one, one) for one in (*variables, *inputs.values())]
        return cls(InNumPy(arguments, stacked), shapes, list(columns.values()))

    def __call__(self, vectors: Array, *columns: Array) -> list[Array]:
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes])
        parts = zip(np.split(vectors, ends, axis=1), self.shapes, strict=False)
        with np.errstate(all="ignore"):
            return self.function(*(one.reshape(len(one), *shape) for one, shape in parts), *columns)


def _statistics(
    outputs: Sequence[Tensor], shapes: Mapping[Tensor, tuple[int, ...]], rows: int | None
) -> list[Tensor]:
    """The steps that have no axis along the rows. They keep the value that the data give them."""
    variables = list(shapes)
    steps = [
        one
        for one in ancestors(outputs, variables)
        if isinstance(one.type, pt.TensorType) and one.owner and one not in shapes
    ]
    values = (np.full(shape, 0.5).astype(one.dtype) for one, shape in shapes.items())
    with np.errstate(all="ignore"):
        found = InNumPy(variables, steps)(*values)
    return [one for one, value in zip(steps, found, strict=True) if rows not in value.shape]
