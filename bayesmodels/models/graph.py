"""A user's own graph, evaluated for many draws at once, and at other covariates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from analytic.data.observations import Data, Observations, as_observations
from analytic.errors import DataError, unknown_name
from analytic.types import Array, At
from bayesmodels.models.errors import Tensor
from bayesmodels.models.pymc_compat import compiling
from bayesmodels.tables.design import Design


@dataclass(frozen=True, eq=False)
class Column:
    """What a covariate of the graph holds: a column, or with no `name` all of X."""

    name: str | None
    lots: tuple[str, ...] = ()  # if it holds positions among these

    def of_rows(self, data: Observations) -> Array:
        if self.name is None:
            return data.X
        if self.lots and data.grouping is not None:
            # A lot whose rows were all left out has no effect of its own: the first stands in.
            places = {label: j for j, label in enumerate(self.lots)}
            return np.array([places.get(one, 0) for one in data.grouping.labels])[
                data.grouping.codes
            ]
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

    Use it as any tensor. A mean or a standard deviation of it stays that of the data.

    Parameters
    ----------
    data : Observations
        The data.
    name : str
        A column of the table that the formula uses, or a term such as "log(volts)". A category
        gives each row's position among its sorted levels, and the column in (1|lot) that among
        `data.lots`, for indexing effects.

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
    if data.grouping is not None and name == data.grouping.column:
        return replaceable(data, Column(name, data.lots))
    if name not in known:
        hint = " Name its column in the formula."
        raise DataError(unknown_name("covariate", name, dict.fromkeys(known)) + hint)
    return replaceable(data, Column(name))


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
    """Some tensors as a function of flat vectors of the variables, and of the covariates."""

    function: Callable[..., list[Array]]
    shapes: list[tuple[int, ...]]
    columns: list[Column]

    @classmethod
    def of(
        cls,
        outputs: Sequence[Tensor],
        variables: Sequence[Tensor],
        shapes: list[tuple[int, ...]],
        at_other_rows: bool = False,
    ) -> "Batched":
        columns = columns_in(outputs, variables) if at_other_rows else {}
        inputs = {
            one: pt.tensor(dtype=one.dtype, shape=(None, *one.type.shape[1:])) for one in columns
        }
        memo: dict[Tensor, Tensor] = {one: one for one in variables} | inputs
        outputs = [_at_other_rows(one, memo) for one in outputs]
        stacks = {
            one: pt.tensor(dtype=one.dtype, shape=(None, *one.type.shape)) for one in variables
        }
        needed = set(ancestors(outputs, variables))
        used = {one: stack for one, stack in stacks.items() if one in needed}
        stacked = vectorize_graph(outputs, used) if used else outputs
        # What no variable reaches has no axis of draws, and gets one.
        stacked = [b if b.ndim > a.ndim else b[None] for a, b in zip(outputs, stacked, strict=True)]
        with compiling():
            function = pytensor.function(
                [*stacks.values(), *inputs.values()],
                stacked,
                mode="FAST_COMPILE",  # NumPy is quick enough on a batch, and needs no compiler
                on_unused_input="ignore",
                allow_input_downcast=True,
            )
        return cls(function, shapes, list(columns.values()))

    def __call__(self, vectors: Array, *columns: Array) -> list[Array]:
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes])
        parts = zip(np.split(vectors, ends, axis=1), self.shapes, strict=False)
        with np.errstate(all="ignore"):
            return self.function(*(one.reshape(len(one), *shape) for one, shape in parts), *columns)


def _at_other_rows(variable: Tensor, memo: dict[Tensor, Tensor]) -> Tensor:
    """The same graph on other covariates. What sums over the rows keeps the data's own."""
    if variable not in memo:
        node: Any = variable.owner
        memo[variable] = variable
        if node is not None and getattr(variable, "ndim", 0) > 0:
            inputs = [_at_other_rows(one, memo) for one in node.inputs]
            if any(new is not old for new, old in zip(inputs, node.inputs, strict=True)):
                memo[variable] = node.op.make_node(*inputs).outputs[variable.index]
    return memo[variable]
