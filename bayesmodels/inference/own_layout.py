"""A user's own PyMC model as a layout, so that everything can be asked of its draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pymc as pm

from analytic.data.lots import NEW
from analytic.data.observations import Observations
from analytic.data.scheme import Values
from analytic.errors import DataError
from analytic.models.description import FARTHEST
from analytic.models.layout import Layout
from analytic.models.parameters import Block, Parameter, Quantity, of_column
from analytic.types import Array, At
from bayesmodels.inference.own_groups import Whom, over_future
from bayesmodels.inference.own_law import OwnLaw
from bayesmodels.inference.variables import element_names
from bayesmodels.models.graph import Batched, Column
from bayesmodels.models.observed import Observed
from bayesmodels.models.potentials import potentials_of, require_priors
from bayesmodels.models.tracing import shapes_of

_MOST_SHOWN = 8  # elements of a vector
_TYPICAL_ROWS, _TYPICAL_DRAWS = 300, 1000
_TESTED_ROWS = 12
_CELLS = 2_000_000
_MANY = 100  # vectors: more stand for the posterior, and fewer are the trials of some search


class HiddenRows(DataError):
    """The graph depends on the rows in some way that predictions cannot replace."""


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnLayout(Layout):
    """Its vector is every element of the model's free variables, on their own scales.

    Beyond them it may carry a standard normal score for each `group_effect`: that of a new level.
    """

    model: OwnLaw
    entries: tuple[str, ...]
    starts: dict[str, int]  # of each variable among them
    graph: Batched  # of the likelihood's parts
    derived: dict[str, Batched]  # the model's deterministic scalars
    potentials: tuple[str, ...]  # the names of the user's

    @classmethod
    def of(cls, model: pm.Model, observed: Observed, examples: Array) -> Self:
        """`examples` are a few vectors, at which no term of the model vanishes."""
        variables, shapes, data = model.free_RVs, shapes_of(model.free_RVs), observed.data
        names = [element_names(model, v.name, s) for v, s in zip(variables, shapes, strict=True)]
        starts = np.cumsum([0, *map(len, names)]).tolist()
        law, scalars = OwnLaw.of(observed), [one for one in model.deterministics if not one.ndim]
        derived = {one.name: Batched.of([one], variables, shapes) for one in scalars}
        try:
            layout = cls(
                model=law,
                data=data,
                entries=tuple(name for each in names for name in each),
                starts={one.name: start for one, start in zip(variables, starts, strict=False)},
                graph=Batched.of(observed.parts, variables, shapes, len(data)),
                derived=derived,
                potentials=tuple(potentials_of(model)),
            )
            layout._test_rows(Batched.of(observed.parts, variables, shapes), examples)
        except (ValueError, TypeError, IndexError, AssertionError) as error:
            raise HiddenRows(
                "Predictions cannot follow this model: it depends on the rows in some way other "
                "than each row's own values of bayesmodels.covariate, linear_predictor or "
                "group_effect. Name each column in the formula, and take it as "
                "bm.covariate(data, name)."
            ) from error
        return layout

    def _test_rows(self, whole: Batched, vectors: Array) -> None:
        """A row must give the same by itself, and among a few others, as among all the rows."""
        shape = len(vectors), len(self.data)
        true = [np.broadcast_to(one.reshape(len(one), -1), shape) for one in whole(vectors)]
        some = np.unique(np.linspace(0, len(self.data) - 1, _TESTED_ROWS).astype(int))
        for index in (some[::-1], *some[:, None]):
            for mine, all_rows in zip(
                self.values_by_row(vectors, index).values(), true, strict=True
            ):
                wanted = all_rows[:, index]
                np.testing.assert_allclose(np.broadcast_to(mine, wanted.shape), wanted, 1e-8, 1e-12)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        each = enumerate(self.entries)
        return tuple(Block(Parameter(name), slice(j, j + 1), None) for j, name in each)

    def on_rows(self, data: Observations) -> Self:
        return replace(self, data=data)

    def bounding_rows(self) -> list[int]:
        return []

    @property
    def varies(self) -> bool:
        return bool(self.graph.columns)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The entries, and the model's deterministic scalars."""
        found = {name: of_column(j) for j, name in enumerate(self.entries)}
        for name, derive in self.derived.items():

            def value(vectors: Array, derive: Batched = derive) -> Array:
                flat = vectors.reshape(-1, vectors.shape[-1])
                return np.broadcast_to(derive(flat)[0], len(flat)).reshape(vectors.shape[:-1])

            found[name] = found[self.entries[0]]._replace(value=value, solve=None)
        return found

    @property
    def shown(self) -> tuple[str, ...]:
        """Not the elements of a long vector, nor any where the model has an effect for each lot."""
        bases = [name.partition("[")[0] for name in self.quantities]
        most = 1 if self.data.groupings else _MOST_SHOWN
        return tuple(
            n for n, b in zip(self.quantities, bases, strict=True) if bases.count(b) <= most
        )

    @property
    def _effects(self) -> list[Column]:
        return [one for one in self.graph.columns if one.scores]

    def extended(self, vectors: Array) -> Array:
        scores = np.random.default_rng(0).normal(size=(*vectors.shape[:-1], len(self._effects)))
        return np.concatenate([vectors, scores], axis=-1)

    def values_by_row(self, vectors: Array, rows: Array | slice = slice(None)) -> dict[str, Array]:
        flat = _flat(vectors)
        return self._values(vectors, [self._in_rows(one, flat, rows) for one in self.graph.columns])

    def values_at(self, vectors: Array, at: At) -> dict[str, Array]:
        """In the most common of the groups that `at` stands for."""
        values, shares = self._by_group(vectors, at)
        return _of_group(values, int(shares.argmax()))

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        values, shares = self._by_group(vectors, at)
        found = self.model._linear_quantile(prob, _of_group(values, int(shares.argmax())))
        if len(shares) > 1:
            start = np.where(np.isinf(found), self.model.centre, found)
            found = self.model.inverted(lambda y: self._spared(values, shares, y), prob, start)
        if len(_flat(vectors)) > _MANY:
            self.model.refuse_rise(values, found)
        return found

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        # At the ends of time a formula may not be defined, though the answer is.
        return np.where(np.isinf(y), y, super(Layout, self).log_odds(vectors, y, at)).clip(
            -FARTHEST, FARTHEST
        )

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        values, shares = self._by_group(vectors, at)
        if len(_flat(vectors)) > _MANY:
            self.model.refuse_rise(values, np.asarray(y))
        return self._spared(values, shares, np.asarray(y))

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        """A row stays in its own group, unless `at` names one."""
        if not self.varies:
            return y
        flat, whom = _flat(vector), self._whom(at)
        columns = [
            self._in_rows(one, flat)
            if one.lots and whom.levels[str(one.name)] is None
            else self._at(one, flat, at, whom.cells()[0], np.zeros(len(y), dtype=int))
            for one in self.graph.columns
        ]
        return self.model._moved(y, self.values_by_row(vector), self._values(vector, columns))

    def typical(self, draws: Array) -> Array:
        """The draw whose rows are nearest to their medians. Each entry's median may be far off."""
        require_priors(self.potentials)  # whatever holds the rows against the model starts here
        rows = slice(None, None, 1 + len(self.data) // _TYPICAL_ROWS)
        draws, middle = draws[:, : len(self.entries)], np.median(draws, axis=0)[: len(self.entries)]
        some = draws[:: 1 + len(draws) // (_TYPICAL_DRAWS + 1)]
        some = some if self.data.groupings else np.vstack([middle, some])
        y = self.family.forward(self.data.y[rows])
        odds = np.arcsinh(self.model._log_odds(y, self.values_by_row(some, rows)))
        return some[np.argmin(((odds - np.median(odds, axis=0)) ** 2).sum(axis=1))]

    def qualifier(self, at: At) -> str:
        return self._whom(at).phrase()

    def _whom(self, at: At) -> Whom:
        return Whom.of(self.data, self.graph.columns, at)

    def _in_rows(self, column: Column, flat: Array, rows: Array | slice = slice(None)) -> Array:
        found = column.of_rows(self.data)[rows]
        return flat[:, self.starts[column.scores] + found] if column.scores else found

    def _at(self, column: Column, flat: Array, at: At, cells: Values, index: Array) -> Array:
        """A column's values in some of the `cells`, which have the groups' positions."""
        if not column.lots:
            return column.at(self.data, at).repeat(len(index), 0)
        name = str(column.name)
        if cells[name][0] == NEW:
            place = len(self.entries) + self._effects.index(column)
            score = flat[:, [place]] if place < flat.shape[1] else np.zeros((len(flat), 1))
            return score.repeat(len(index), 1)
        labels = self.data.groupings[name].labels
        found = np.array([column.lots.index(labels[j]) for j in cells[name]])[index]
        return flat[:, self.starts[column.scores] + found] if column.scores else found

    def _by_group(self, vectors: Array, at: At) -> tuple[dict[str, Array], Array]:
        """Each part, with the groups that `at` stands for along a last axis; and their shares."""
        self.data.design_row(at)  # it refuses covariates that do not exist
        flat, whom, law = _flat(vectors), self._whom(at), self.model
        (cells, shares), future = whom.cells(), list(filter(whom.is_future, self._effects))

        def given(scores: Array, vectors: Array = flat, size: int = 1) -> dict[str, Array]:
            """In the first so many cells, at each node of the future effects."""
            index = np.arange(size).repeat(scores.shape[1])
            columns = [
                np.tile(scores[..., future.index(one)], size)
                if one in future
                else self._at(one, flat, at, cells, index)
                for one in self.graph.columns
            ]
            return self._values(vectors, columns)

        def log_odds(scores: Array, prob: float) -> Array:
            y = law._linear_quantile(prob, given(0 * scores[:, :1]))
            odds = law._log_odds(np.where(np.isfinite(y), y, law.centre), given(scores))
            return np.broadcast_to(odds, scores.shape[:2])

        scores, weights = np.zeros((len(flat), 1, 0)), np.ones(1)
        if future:
            scores, weights = over_future(log_odds, len(flat), len(future))
        values = given(scores, vectors, len(shares))
        if len(flat) > _MANY:
            self._refuse_undefined(values, at)
        return values, np.outer(shares, weights).ravel()

    def _refuse_undefined(self, values: Values, at: At) -> None:
        if undefined := np.isnan(self.model.curve("sf", self.model.centre, values)).any(-1).mean():
            named = at.items() if isinstance(at, Mapping) else ()
            where = " at " + ", ".join(f"{k} = {v}" for k, v in named) if named else ""
            raise DataError(
                f"The model is not defined{where} in {undefined:.1%} of the draws. Say in its "
                "graph what happens there, with pm.math.switch or pm.math.maximum."
            )

    def _spared(self, values: Values, shares: Array, y: Array) -> Array:
        """The log survival of some groups together."""
        each = self.model.predicted(y[..., None], values)
        if each.shape[-1] == 1:
            return each[..., 0]
        with np.errstate(all="ignore"):
            failed, top = -np.expm1(each) @ shares, each.max(axis=-1).clip(-1e300)
            late = top + np.log(np.exp(each - top[..., None]) @ shares)
            return np.where(failed < 0.5, np.log1p(-failed), late)

    def _values(self, vectors: Array, columns: list[Array]) -> dict[str, Array]:
        """Each part, with the rows, or one value for all, along a new last axis."""
        flat, pairs = _flat(vectors), list(zip(self.graph.columns, columns, strict=True))
        size = max((values.shape[bool(one.scores)] for one, values in pairs), default=1)
        found = [
            self.graph(
                flat[some], *(values[some] if one.scores else values for one, values in pairs)
            )
            for some in np.array_split(np.arange(len(flat)), 1 + len(flat) * size // _CELLS)
            if len(some)
        ]
        values = {}
        for name, pieces in zip(self.model.parts, zip(*found, strict=True), strict=True):
            whole = np.concatenate([one.reshape(len(one), -1) for one in pieces])
            if whole.shape[1] not in (1, size):
                raise ValueError("a part has other rows than the covariates")
            whole = whole if len(whole) == len(flat) else whole[:1].repeat(len(flat), 0)
            values[name] = whole.reshape(*vectors.shape[:-1], -1).astype(float)
        return values


def _flat(vectors: Array) -> Array:
    return vectors.reshape(-1, vectors.shape[-1])


def _of_group(values: Values, place: int) -> dict[str, Array]:
    return {name: one[..., min(place, one.shape[-1] - 1)] for name, one in values.items()}
