"""A model laid over a data set: one vector of named values, and predictions from such vectors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analytic.errors import DataError
from analytic.families import Family
from analytic.links import Link
from analytic.models.description import Model, Parameter, Quantity
from analytic.observations import Observations
from analytic.types import Array, At

_EXTREME_ODDS = 700.0  # log odds beyond which a probability is no float


class Predictor:
    """What a fit or a posterior asks of its model. Vectors have their values on the last axis.

    Times go in and come out on the linear scale: their logarithm, for lifetimes.
    """

    data: Observations

    @property
    def family(self) -> Family:
        raise NotImplementedError

    @property
    def family_name(self) -> str:
        return self.family.name

    @property
    def title(self) -> str:
        raise NotImplementedError

    @property
    def quantities(self) -> dict[str, Quantity]:
        raise NotImplementedError

    @property
    def shown(self) -> tuple[str, ...]:
        """The names of the quantities worth showing."""
        raise NotImplementedError

    def named(self, vectors: Array) -> dict[str, Array]:
        """Every quantity that has a name."""
        with np.errstate(all="ignore"):
            return {name: one.value(vectors) for name, one in self.quantities.items()}

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        raise NotImplementedError

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        """The log odds of having failed by `y`."""
        raise NotImplementedError

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        """Each row's `y` as it would have been at the covariates `at`."""
        raise NotImplementedError

    def qualifier(self, at: At) -> str:
        """What has to be added to the name of a prediction, to say whom it is about."""
        return ""

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: what is cached holds closures, which cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]


class Block(NamedTuple):
    """A parameter's entries in the vector: its value, or with a `design` its coefficients."""

    parameter: Parameter
    columns: slice
    design: Observations | None  # whose covariates it follows


@dataclass(frozen=True, eq=False)
class Layout(Predictor):
    model: Model
    data: Observations
    given: tuple[Parameter, ...] | None = None  # the parameters, if not as the data would set them

    @property
    def has_kernel(self) -> bool:
        """Whether the fast path applies, and with it EM and the closed forms."""
        return False

    def on_rows(self, data: Observations) -> "Layout":
        """The same parameters, with the same ranges, over other rows."""
        return replace(self, data=data, given=tuple(block.parameter for block in self.blocks))

    def afresh(self, data: Observations) -> "Layout":
        """The same model over other rows, with the ranges that those rows call for."""
        return replace(self, model=self.model._for(data), data=data, given=None)

    @property
    def family(self) -> Family:
        return self.model._family

    @property
    def family_name(self) -> str:
        return getattr(self.model, "family", self.model).name

    @property
    def title(self) -> str:
        return self.model._title

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        blocks, start = [], 0
        for parameter in self.given or self.model.parameters(self.data):
            design = self.model._design(parameter, self.data)
            size = 1 if design is None else len(design.terms)
            blocks.append(Block(parameter, slice(start, start + size), design))
            start += size
        if self.data.names and all(block.design is None for block in blocks):
            raise DataError(f"The data have covariates, but the {self.title} model takes none.")
        return tuple(blocks)

    @cached_property
    def location(self) -> Block:
        """The block that is reported as the coefficients."""
        return next((one for one in self.blocks if one.parameter.covariates), self.blocks[0])

    @cached_property
    def names(self) -> tuple[str, ...]:
        names: list[str] = []
        for block in self.blocks:
            if block.design is None:
                names.append(block.parameter.name)
            else:
                is_location, spell = block is self.location, self.model._entry_name
                names += [spell(block.parameter, term, is_location) for term in block.design.terms]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise DataError(f"The name {repeated[0]!r} is taken. Rename the column.")
        return tuple(names)

    @cached_property
    def free(self) -> Array:
        """Whether each entry is estimated."""
        sizes = [block.columns.stop - block.columns.start for block in self.blocks]
        return np.repeat([block.parameter.fixed is None for block in self.blocks], sizes)

    @property
    def free_names(self) -> tuple[str, ...]:
        return tuple(name for name, free in zip(self.names, self.free, strict=True) if free)

    @property
    def shown(self) -> tuple[str, ...]:
        return self.model._shown(self)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The estimated entries, and the other names that the model has for them."""
        found = {}
        for block in self.blocks:
            link = block.parameter._link if block.design is None else Link()
            for column in range(block.columns.start, block.columns.stop):
                if self.free[column]:
                    found[self.names[column]] = of_column(column, link=link)
        return found | self.model._derived(self)

    def vector(self, values: Mapping[str, Any]) -> Array:
        """From a value, or all the coefficients, of each parameter."""
        vector = np.zeros(len(self.names))
        for parameter, columns, design in self.blocks:
            if parameter.fixed is None and parameter.name not in values:
                raise DataError(f"The model's start has no value for {parameter.name!r}.")
            value = values[parameter.name] if parameter.fixed is None else parameter.fixed
            if design is not None and np.size(value) == 1:
                vector[columns.start] = parameter._link.forward(np.ravel(value)[0])
            else:
                vector[columns] = value
        return vector

    def values_at(self, vectors: Array, at: At) -> dict[str, Array]:
        """Each parameter's value at the covariates `at`."""
        if all(block.design is None for block in self.blocks):
            self.data.design_row(at)  # it refuses covariates that do not exist
        return {
            parameter.name: vectors[..., columns.start]
            if design is None
            else parameter._link.backward(vectors[..., columns] @ design.design_row(at))
            for parameter, columns, design in self.blocks
        }

    def values_by_row(self, vectors: Array, rows: Array | slice = slice(None)) -> dict[str, Array]:
        """Each parameter's value, with the rows along a new last axis where they differ."""
        values = {}
        for parameter, columns, design in self.blocks:
            values[parameter.name] = vectors[..., columns.start, None]
            if design is not None:
                slopes = vectors[..., columns][..., 1:] @ design.X[rows].T
                values[parameter.name] = parameter._link.backward(values[parameter.name] + slopes)
        return values

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        with np.errstate(all="ignore"):
            return self.family.forward(self.model.quantile(prob, **self.values_at(vectors, at)))

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        return self._log_odds(y, self.values_at(vectors, at))

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        if all(block.design is None for block in self.blocks):
            return y
        known = np.isfinite(y)
        odds = self._log_odds(np.where(known, y, 0.0), self.values_by_row(vector)).clip(-30, 30)
        return np.where(known, self.quantile(vector, 1 / (1 + np.exp(-odds)), at), y)

    def _log_odds(self, y: Any, values: Mapping[str, Array]) -> Array:
        time = self.family.backward(y)
        with np.errstate(all="ignore"):
            odds = self.model.log_cdf(time, **values) - self.model.log_sf(time, **values)
        return np.nan_to_num(odds, nan=_EXTREME_ODDS).clip(-_EXTREME_ODDS, _EXTREME_ODDS)


def of_column(
    column: int,
    forward: Callable[[Array], Array] = np.asarray,
    backward: Callable[[Array], Array] = np.asarray,
    link: Link | None = None,
) -> Quantity:
    """A monotone function of one entry."""
    return Quantity(
        column,
        lambda vectors: forward(vectors[..., column]),
        lambda value, _: backward(value),
        link or Link(),
    )
