"""A model laid over a data set: one vector of named values, and predictions from such vectors."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from analytic.data.observations import Observations
from analytic.data.scheme import Rows
from analytic.errors import DataError
from analytic.links import Link
from analytic.models.components import quantiles_of_each
from analytic.models.description import FARTHEST, Model
from analytic.models.families import Family
from analytic.models.parameters import Block, Parameter, Quantity, of_column
from analytic.types import Array, At

# The default prior of a slope in the formula of a parameter that needs a proper prior: this much on
# its link's scale for a standard deviation of the covariate (Gelman, Hill and Vehtari, 2020).
_SLOPE_SCALE = 2.5


class Predictor:
    """What a fit or a posterior asks of its model. Vectors have their values on the last axis.

    Times go in and come out on the linear scale: their logarithm, for lifetimes.
    """

    data: Observations

    cost = 1  # of a row's likelihood, against that of its distribution alone

    @cached_property
    def last_answers(self) -> dict[Any, Array]:
        return {}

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

    def landmarks(self, vectors: Array, probs: Array, at: At) -> list[Array]:
        """The quantiles of each population or failure mode by itself, if there are any."""
        return []

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        """The log odds of having failed by `y`, held within what a float's exponent can take."""
        with np.errstate(all="ignore"):
            spared = self.log_survival(vectors, y, at)
            return (np.log(-np.expm1(spared)) - spared).clip(-FARTHEST, FARTHEST)

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        """However far out `y` lies. NaN where it cannot be computed."""
        raise NotImplementedError

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        """Each row's `y` as it would have been at the covariates `at`."""
        raise NotImplementedError

    def qualifier(self, at: At) -> str:
        """What has to be added to the name of a prediction, to say whom it is about."""
        return ""

    def typical(self, draws: Array) -> Array:
        return np.median(draws, axis=0)

    def extended(self, vectors: Array) -> Array:
        """Draws of the parameters, with whatever else is random in a prediction."""
        return vectors

    def completed(self, vectors: Array, rng: np.random.Generator) -> Array:
        """The same, with whatever else is random in the data's own rows."""
        return vectors

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: what is cached holds closures, which cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Layout(Predictor):
    model: Model
    data: Observations
    given: tuple[Parameter, ...] | None = None  # the parameters, if not as the data would set them

    @property
    def has_kernel(self) -> bool:
        """Whether the fast path applies, and with it EM and the closed forms."""
        richer = self.data.formulas or self.family.errors.parameters or self.data.truncated
        return self.model._is_plain and not richer and self.data.grouping is None

    @property
    def is_symmetric(self) -> bool:
        """Then the mean is the median."""
        return self.model._is_plain and self.family.name in ("normal", "t")

    def on_rows(self, data: Observations) -> Self:
        """The same parameters, with the same ranges, over other rows."""
        return replace(self, data=data, given=tuple(block.parameter for block in self.blocks))

    def afresh(self, data: Observations) -> "Layout":
        """The same model over other rows, with the ranges that those rows call for."""
        return replace(self, model=self.model._for(data), data=data, given=None)

    def thinned(self, size: int) -> "Layout":
        if (key := ("thinned", size)) not in self.data._memo:
            self.data._memo[key] = self.data.thinned(size)
        return self.on_rows(self.data._memo[key])

    @cached_property
    def origin(self) -> Array:
        """What a vector of the `centred` layout lacks: the family's origin, in each intercept."""
        origin = np.zeros(len(self.names))
        if self.model._counted_from(0.0) is not None:
            intercepts = [one.columns.start for one in self.blocks if one.parameter.covariates]
            origin[intercepts] = self.family.origin(self.data)
        return origin

    @cached_property
    def centred(self) -> Self:
        """With the values counted from the `origin`, so that small steps in a location tell."""
        if not (origin := self.origin[self.location.columns.start]):
            return self
        ends = ("lower", "upper", "entry", "right_truncation")
        moved = {end: getattr(self.data, end) - origin for end in ends}
        model = self.model._counted_from(origin) or self.model
        return replace(self.on_rows(self.data.replace(**moved)), model=model)

    def check_design(self) -> None:
        """Refuse rows from which, whatever their values, some parameter cannot be learnt."""

    @property
    def family(self) -> Family:
        return self.model._family

    @property
    def family_name(self) -> str:
        return self.model._family_name

    @property
    def title(self) -> str:
        return self.model._title(self.data.words)

    @property
    def called(self) -> str:
        """'the weibull model', or 'the mixture of two weibull populations'."""
        title = self.family.label if self.title == self.family.name else self.title
        usual = "the {title}" if " " in title else "the {title} model"
        return (self.model.vocabulary.called or usual).format(title=title)

    @cached_property
    def rows(self) -> Rows:
        self.family.bounds(self.data)  # it refuses times that the family cannot have
        return Rows.of(self.data, self.family.logarithmic)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        data, blocks, start = self.data, [], 0
        parameters = self.given or tuple(self.model.parameters(data))
        known = formulas_of(parameters)
        for key in data.formulas.keys() - known.keys():
            takers = ", ".join(sorted({one.formula or one.name for one in known.values()}))
            raise DataError(
                f"The {self.title} model has no {key} to follow a formula. It has: "
                f"{takers or 'none'}. Choose another with --model."
            )
        for parameter in parameters:
            design = data if parameter.covariates and data.names else None
            for key in data.formulas.keys() & {parameter.name, parameter.formula}:
                if parameter.fixed is not None:
                    raise DataError(f"The {key} is known, so it cannot follow a formula too.")
                design = data.formulas[key]
            size = 1 if design is None else len(design.terms)
            blocks.append(Block(parameter, slice(start, start + size), design))
            start += size
        if data.names and all(block.design is None for block in blocks):
            raise DataError(f"The data have covariates, but the {self.title} model takes none.")
        return tuple(blocks)

    @property
    def by_name(self) -> dict[str, Block]:
        return {block.parameter.name: block for block in self.blocks}

    def following(self, formula: str | None) -> list[Block]:
        """The blocks that follow a parameter's formula; for None, the data's own covariates."""
        design = self.data if formula is None else self.data.formulas[formula]
        return [block for block in self.blocks if block.design is design]

    @property
    def varies(self) -> bool:
        """Whether a prediction depends on covariates."""
        return any(block.design is not None for block in self.blocks)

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
        return self.model._shown(self.by_name, self.free_names)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The estimated entries, and the other names that the model has for them."""
        found = {}
        for parameter, columns, design in self.blocks:
            link, kind = (parameter.link, parameter.kind) if design is None else (Link(), "number")
            for column in range(columns.start, columns.stop):
                if self.free[column]:
                    found[self.names[column]] = of_column(column, link=link, kind=kind)
            if design is not None and parameter.prior is not None and not parameter.covariates:
                found[parameter.name] = _at_the_mean(parameter, columns, self.mean_of(design))
        return found | self.model._derived(self.by_name)

    def mean_of(self, design: Observations) -> Array:
        return np.average(design.X, axis=0, weights=self.data.count)

    @cached_property
    def default_priors(self) -> dict[int, tuple[str, str]]:
        """By column: the name of the quantity that has the model's own prior, and that prior.

        Under a formula, a parameter keeps its prior at the mean of the covariates.
        """
        found = {}
        for parameter, columns, design in self.blocks:
            if parameter.prior is None or (design is not None and parameter.covariates):
                continue
            found[columns.start] = parameter.name, parameter.prior
            if design is not None:
                squares = (design.X - self.mean_of(design)) ** 2
                spreads = np.sqrt(np.average(squares, axis=0, weights=self.data.count))
                for column, spread in enumerate(spreads, columns.start + 1):
                    scale = _SLOPE_SCALE / (spread or 1.0)
                    found[column] = self.names[column], f"Normal(0, {scale:.3g})"
        return found

    def bounding_rows(self) -> list[int]:
        """The positions of the extreme rows without which a parameter would have another range."""
        data, failures = self.data, np.flatnonzero(self.data.failed & (self.data.count > 0))
        if len(failures) < 2:
            return []

        def ranges(rows: Observations) -> list[Link]:
            return [one.link for one in self.model._for(rows).parameters(rows)]

        extremes = {int(failures[pick(data.y[failures])]) for pick in (np.argmin, np.argmax)}
        return [i for i in sorted(extremes) if ranges(data.without(data.rows[i])) != ranges(data)]

    def vector(self, values: Mapping[str, Any]) -> Array:
        """From a value, or all the coefficients, of each parameter."""
        vector = np.zeros(len(self.names))
        for parameter, columns, design in self.blocks:
            if parameter.fixed is None and parameter.name not in values:
                raise DataError(f"The model's start has no value for {parameter.name!r}.")
            value = values[parameter.name] if parameter.fixed is None else parameter.fixed
            if design is not None and np.size(value) == 1:
                vector[columns.start] = parameter.link.forward(np.ravel(value)[0])
            else:
                vector[columns] = value
        return vector

    def values_at(self, vectors: Array, at: At) -> dict[str, Array]:
        """Each parameter's value at the covariates `at`."""
        if not self.varies:
            self.data.design_row(at)  # it refuses covariates that do not exist
        return {
            parameter.name: vectors[..., columns.start]
            if design is None
            else parameter.link.backward(vectors[..., columns] @ design.design_row(at))
            for parameter, columns, design in self.blocks
        }

    def values_by_row(self, vectors: Array, rows: Array | slice = slice(None)) -> dict[str, Array]:
        """Each parameter's value, with the rows along a new last axis where they differ."""
        values = {}
        for parameter, columns, design in self.blocks:
            values[parameter.name] = vectors[..., columns.start, None]
            if design is not None:
                slopes = vectors[..., columns][..., 1:] @ design.X[rows].T
                values[parameter.name] = parameter.link.backward(values[parameter.name] + slopes)
        return values

    def values_for_residuals(self, vector: Array, data: Observations) -> dict[str, Array]:
        """Those under which the rows of `data` are independent."""
        return self.on_rows(data).values_by_row(vector)

    def averaging(self, vector: Array) -> tuple[Array, Array]:
        """Vectors and weights that give a row's mean over whatever else is random in it."""
        return vector[None], np.ones(1)

    def unit_logliks(self, vectors: Array) -> Array:
        """One unit's log-likelihood in each row, along a new last axis."""
        with np.errstate(all="ignore"):
            return self.model._unit_logliks(self.values_by_row(vectors), self.rows)

    def loglik(self, vectors: Array) -> Array:
        return np.where(self.data.count > 0, self.unit_logliks(vectors), 0.0) @ self.data.count

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        with np.errstate(all="ignore"):
            return self.model._linear_quantile(prob, self.values_at(vectors, at))

    def landmarks(self, vectors: Array, probs: Array, at: At) -> list[Array]:
        parts = self.model.components(**self.values_at(vectors, at)).values()
        return quantiles_of_each(parts, self.family, probs)

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        values, time = self.values_at(vectors, at), self.family.backward(y)
        with np.errstate(all="ignore"):
            odds = self.model.log_cdf(time, **values) - self.model.log_sf(time, **values)
        # At the ends of time a formula may not be defined, though the answer is.
        return np.where(np.isinf(y), y, odds).clip(-FARTHEST, FARTHEST)

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        with np.errstate(all="ignore"):
            return self.model.log_sf(self.family.backward(y), **self.values_at(vectors, at))

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        if not self.varies:
            return y
        return self.model._moved(y, self.values_by_row(vector), self.values_at(vector, at))

    def carried(self, vector: Array, other: "Layout") -> Array:
        """The nearest vector of the same model on the same rows, under other formulas."""
        values, by_row = {}, self.values_by_row(vector)
        for parameter, _, design in other.blocks:
            linked = parameter.link.forward(np.broadcast_to(by_row[parameter.name], len(self.data)))
            values[parameter.name] = parameter.link.backward(linked.mean())
            if design is not None:
                mean = design.X.mean(axis=0)
                slopes = np.linalg.lstsq(design.X - mean, linked - linked.mean())[0]
                values[parameter.name] = np.r_[linked.mean() - mean @ slopes, slopes]
        return other.vector(values)


def formulas_of(parameters: tuple[Parameter, ...]) -> dict[str, Parameter]:
    """The names under which parameters can take a formula of their own."""
    names = ((key, one) for one in parameters for key in (one.name, one.formula))
    return {key: one for key, one in names if key and not one.covariates}


def _at_the_mean(parameter: Parameter, columns: slice, mean: Array) -> Quantity:
    link, slopes = parameter.link, slice(columns.start + 1, columns.stop)
    return Quantity(
        columns.start,
        lambda vectors: link.backward(vectors[..., columns.start] + vectors[..., slopes] @ mean),
        lambda value, vectors: link.forward(value) - vectors[..., slopes] @ mean,
        link,
        parameter.kind,
    )
