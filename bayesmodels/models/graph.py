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
from bayesmodels.tables.numerals import parse


@dataclass(frozen=True, eq=False)
class Column:
    """What a covariate of the graph holds: a column, or with no `name` all of X."""

    name: str | None
    lots: tuple[str, ...] = ()  # if it holds positions among these
    scores: str | None = None  # or if it holds this variable's elements at those positions
    levels: tuple[str, ...] = ()  # if it holds positions among these, a category's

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
        column = data.encoder.by_name[self.name]
        values = column.values[data.encoder.places_of(data.rows)]
        if column.levels is None:
            return values
        return np.array([self.levels.index(level) for level in column.levels])[values]

    def at(self, data: Observations, at: At) -> Array:
        """For one row."""
        row = data.design_row(at)[None, 1:]
        if self.name is None or self.name in data.names:
            return row if self.name is None else row[:, data.names.index(self.name)]
        design = data.encoder
        assert isinstance(design, Design)
        if not isinstance(at, Mapping):
            raise DataError(f"Give `at` by name, such as {{{self.name!r}: …}}.")
        value = design.resolve(at)[self.name]
        return np.array([self.levels.index(str(value)) if self.levels else value])


def covariate(data: Data, name: str) -> Tensor:
    """A covariate for a model of your own, which predictions replace by the value asked for.

    Use it as any tensor. A statistic of it, such as its mean or its maximum, stays the data's.

    Parameters
    ----------
    data : Observations
        The data.
    name : str
        A column of the table that the formula uses, or a term such as "log(volts)". A category,
        or the column in (1|lot), gives each row's position among its sorted `levels`, for
        indexing effects of your own; `group_effect` has the usual ones.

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
    return replaceable(data, _column(data, name))


def levels(data: Data, name: str) -> tuple[str, ...]:
    """The levels of a category or of a column of groups, in the order of `covariate`'s codes.

    They are sorted, and numbers as numbers. Neither `reference` nor the order of a pandas
    Categorical changes that. Give them to `pm.Model` as the coordinates of your effects.

    Parameters
    ----------
    data : Observations
        The data.
    name : str
        A column of the table that the formula uses.

    Returns
    -------
    tuple of str

    Examples
    --------
    >>> import bayesmodels as bm
    >>> table = {"hours": [5, 8, 6, 9], "maker": ["b", "a", "b", "a"]}
    >>> bm.levels(bm.read_observations(table, time="hours", formula="maker"), "maker")
    ('a', 'b')
    """
    column = _column(as_observations(data), name)
    if not column.lots and not column.levels:
        raise DataError(f"{name!r} is used as a number. For levels, put C({name}) in the formula.")
    return column.lots or column.levels


def _column(data: Observations, name: str) -> Column:
    if (lots := data.groupings.get(name)) is not None:
        return Column(name, tuple(lots.labels[j] for j in np.flatnonzero(lots.totals(data.count))))
    if name in data.names:
        return Column(name)
    known = data.encoder.by_name if isinstance(data.encoder, Design) else {}
    if name not in known:
        hint = " Name its column in the formula."
        raise DataError(unknown_name("covariate", name, [*data.names, *known]) + hint)

    def numbers_first(level: str) -> tuple[float, str]:
        return np.nan_to_num(parse(level, "."), nan=np.inf), level

    return Column(name, levels=tuple(sorted(known[name].levels or (), key=numbers_first)))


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
            kept = statistics(outputs, dict(zip(variables, shapes, strict=True)), rows)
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


def statistics(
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
