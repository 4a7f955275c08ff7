"""A user's own PyMC model as a layout, so that everything can be asked of its draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pymc as pm
from scipy import special

from analytic import arviz_compat
from analytic.data.lots import NEW
from analytic.data.observations import Observations
from analytic.data.scheme import Values
from analytic.draws import own_errors
from analytic.errors import DataError
from analytic.models.description import Model, Vocabulary
from analytic.models.families import Family
from analytic.models.layout import Layout
from analytic.models.parameters import Block, Parameter, Quantity, of_column
from analytic.roots import root
from analytic.types import Array, At
from bayesmodels.models.graph import Batched, Column
from bayesmodels.models.observed import Observed

_MOST_SHOWN = 8  # elements of a vector
_TYPICAL_ROWS = 300
_CELLS = 2_000_000


class HiddenRows(DataError):
    """The graph depends on the rows in some way that predictions cannot replace."""


@dataclass(frozen=True, eq=False)
class Assembled(Model):
    """y = mu + sigma·ε, with the family's errors or those of a PyMC distribution."""

    family: Family
    errors: str | None

    name = "own"
    vocabulary = Vocabulary("custom {family} model")

    @property
    def positive(self) -> bool:  # type: ignore[override]
        return self.family.logarithmic

    @property
    def _family(self) -> Family:
        return self.family

    @property
    def _family_name(self) -> str:
        return self.family.name

    def _tails(self, time: Array, values: Values) -> tuple[Array, Array]:
        u = (self.family.forward(time) - values["mu"]) / values["sigma"]
        return own_errors.log_tails(self.errors, self.family.errors, u, values)

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return self._tails(time, values)[0]

    def log_sf(self, time: Array, **values: Any) -> Array:
        return self._tails(time, values)[1]

    def log_pdf(self, time: Array, **values: Any) -> Array:
        y = self.family.forward(time)
        u = (y - values["mu"]) / values["sigma"]
        density = own_errors.log_pdf(self.errors, self.family.errors, u, values)
        return density - np.log(values["sigma"]) - (y if self.positive else 0.0)

    def _linear_quantile(self, prob: Any, values: Values) -> Array:
        standard = own_errors.quantile(self.errors, self.family.errors, prob, values)
        return values["mu"] + values["sigma"] * standard


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnLayout(Layout):
    """Its vector is every element of the model's free variables, on their own scales."""

    pymc: pm.Model
    entries: tuple[str, ...]
    parts: tuple[str, ...]
    graph: Batched

    @classmethod
    def of(cls, model: pm.Model, observed: Observed, example: Mapping[str, Array]) -> Self:
        """`example` has a valid value of each free variable."""
        errors, parts = observed.errors, observed.parts
        assert parts is not None
        if errors and not own_errors.has_twin(errors, {k[7:] for k in parts if ":" in k}):
            raise DataError(f"Predictions cannot follow {errors} errors with these arguments.")
        variables, names = model.free_RVs, []
        values = [np.asarray(example[one.name], dtype=float) for one in variables]
        for variable, value in zip(variables, values, strict=True):
            dims = model.named_vars_to_dims.get(variable.name) or [None] * value.ndim
            labels = [
                model.coords.get(d) or range(n) for d, n in zip(dims, value.shape, strict=True)
            ]
            names += arviz_compat.element_names(variable.name, [list(one) for one in labels])
        outputs, shapes = list(parts.values()), [value.shape for value in values]
        vector = np.concatenate([value.ravel() for value in values])[None]
        try:
            layout = cls(
                Assembled(observed.family, errors),
                observed.data,
                pymc=model,
                entries=tuple(names),
                parts=tuple(parts),
                graph=Batched.of(outputs, variables, shapes, at_other_rows=True),
            )
            # Some rows by themselves must give what they give among all the rows.
            index = np.unique(np.linspace(0, len(layout.data) - 1, 40).astype(int))[:0:-1]
            whole = Batched.of(outputs, variables, shapes)(vector)
            some = layout.values_by_row(vector[0], index).values()
            for mine, true in zip(some, whole, strict=True):
                true = np.broadcast_to(true[0], len(layout.data))[index]
                np.testing.assert_allclose(np.broadcast_to(mine, true.shape), true, 1e-9, 1e-12)
        except (ValueError, TypeError, IndexError, AssertionError):
            raise HiddenRows(
                "Predictions cannot follow this model: its location or its spread depends on the "
                "rows in some way other than through bayesmodels.covariate or linear_predictor. "
                "Name each column in the formula, and take it as bm.covariate(data, name)."
            ) from None
        return layout

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        each = enumerate(self.entries)
        return tuple(Block(Parameter(name), slice(j, j + 1), None) for j, name in each)

    def on_rows(self, data: Observations) -> Self:
        return type(self)(self.model, data, **self._own_fields)

    @property
    def _own_fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("pymc", "entries", "parts", "graph")}

    def bounding_rows(self) -> list[int]:
        return []

    @property
    def varies(self) -> bool:
        return bool(self.graph.columns)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The entries, and the model's deterministic scalars."""
        found = {name: of_column(j) for j, name in enumerate(self.entries)}
        for one in self.pymc.deterministics:
            if one.ndim == 0:
                derive = Batched.of([one], self.pymc.free_RVs, self.graph.shapes)

                def value(vectors: Array, derive: Batched = derive) -> Array:
                    flat = vectors.reshape(-1, vectors.shape[-1])
                    return np.broadcast_to(derive(flat)[0], len(flat)).reshape(vectors.shape[:-1])

                found[one.name] = found[self.entries[0]]._replace(value=value, solve=None)
        return found

    @property
    def shown(self) -> tuple[str, ...]:
        """Not the elements of a long vector, nor any where the model has an effect for each lot."""
        bases = [name.partition("[")[0] for name in self.quantities]
        most = 1 if self._lot_labels else _MOST_SHOWN
        return tuple(
            n for n, b in zip(self.quantities, bases, strict=True) if bases.count(b) <= most
        )

    def values_by_row(self, vectors: Array, rows: Array | slice = slice(None)) -> dict[str, Array]:
        return self._values(vectors, [one.of_rows(self.data)[rows] for one in self.graph.columns])

    def values_at(self, vectors: Array, at: At) -> dict[str, Array]:
        """Of the lots that `at` stands for, the first."""
        return {name: one[..., 0] for name, one in self._by_lot(vectors, at)[0].items()}

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        values, shares = self._by_lot(vectors, at)
        each = self.model._linear_quantile(np.asarray(prob)[..., None], values)
        if each.shape[-1] == 1:
            return each[..., 0]
        wanted = special.logit(prob)
        return root(lambda y: self._odds(values, shares, y) - wanted, each.min(-1), each.max(-1))

    def log_odds(self, vectors: Array, y: Any, at: At) -> Array:
        return self._odds(*self._by_lot(vectors, at), np.asarray(y))

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        values, shares = self._by_lot(vectors, at)
        with np.errstate(all="ignore"):
            each = self.model.log_sf(self.family.backward(np.asarray(y))[..., None], **values)
            return special.logsumexp(each, -1, shares)

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        """A row stays in its own lot, unless `at` names one."""
        if not self.varies:
            return y
        columns, lots = self._columns_at(at)
        if len(lots) > 1:
            own = {
                j: one.of_rows(self.data) for j, one in enumerate(self.graph.columns) if one.lots
            }
            columns = [own.get(j, one[:1].repeat(len(y), 0)) for j, one in enumerate(columns)]
        return self.model._moved(y, self.values_by_row(vector), self._values(vector, columns))

    def typical(self, draws: Array) -> Array:
        """The draw whose rows are nearest to their medians. Each entry's median may be far off."""
        rows = slice(None, None, 1 + len(self.data) // _TYPICAL_ROWS)
        draws = draws if self._lot_labels else np.vstack([np.median(draws, axis=0), draws])
        values = self.values_by_row(draws, rows)
        with np.errstate(all="ignore"):
            mu, spread = values["mu"], np.log(values["sigma"])
            gaps = ((mu - np.nanmedian(mu, axis=0)) / np.exp(np.nanmedian(spread, axis=0))) ** 2
            gaps = gaps + 2 * (spread - np.nanmedian(spread, axis=0)) ** 2
        return draws[np.nanargmin(gaps.sum(axis=1))]

    def qualifier(self, at: At) -> str:
        if (lots := self.data.grouping) is None:
            return ""
        if lots.asked(at) is None:
            return f" averaged over the {len(self._lot_labels):,} {lots.plural} seen"
        self._columns_at(at)
        return lots.whom(at)

    @property
    def _lot_labels(self) -> tuple[str, ...]:
        return next((one.lots for one in self.graph.columns if one.lots), ())

    def _columns_at(self, at: At) -> tuple[list[Array], Array]:
        """A row for each lot that `at` stands for; and their shares of the units."""
        self.data.design_row(at)  # it refuses covariates that do not exist
        chosen, shares, lots = np.zeros(1, dtype=int), np.ones(1), self.data.grouping
        if lots is not None and self._lot_labels:
            which = lots.asked(at)
            if which == NEW or (which is not None and lots.labels[which] not in self._lot_labels):
                raise DataError(
                    f"A model of your own cannot predict a {lots.noun} that it has not seen. "
                    f"(1|{lots.column}) with a bundled family can."
                )
            labels = self._lot_labels if which is None else (lots.labels[which],)
            chosen = np.array([self._lot_labels.index(label) for label in labels])
            units = lots.totals(self.data.count)[[lots.labels.index(label) for label in labels]]
            shares = units / units.sum() if which is None else shares

        def values(column: Column) -> Array:
            return chosen if column.lots else column.at(self.data, at).repeat(len(chosen), 0)

        return [values(one) for one in self.graph.columns], shares

    def _by_lot(self, vectors: Array, at: At) -> tuple[dict[str, Array], Array]:
        columns, shares = self._columns_at(at)
        values = self._values(vectors, columns)
        if any(np.isnan(one).any() for one in values.values()) and vectors.size > 100 * len(
            self.entries
        ):
            undefined = np.any(np.broadcast_arrays(*map(np.isnan, values.values())), axis=0).mean()
            raise DataError(
                f"The model is not defined{self._where(at)} in {undefined:.1%} of the draws. Say "
                "in its graph what happens there, with pm.math.switch or pm.math.maximum."
            )
        return values, shares

    def _where(self, at: At) -> str:
        return (
            " at " + ", ".join(f"{k} = {v}" for k, v in at.items())
            if isinstance(at, Mapping)
            else ""
        )

    def _odds(self, values: Values, shares: Array, y: Array) -> Array:
        odds = self.model._log_odds(y[..., None], values)
        if odds.shape[-1] == 1:
            return odds[..., 0]
        below, above = (special.logsumexp(special.log_expit(s * odds), -1, shares) for s in (1, -1))
        return below - above

    def _values(self, vectors: Array, columns: list[Array]) -> dict[str, Array]:
        """Each part, with the rows, or one value for all, along a new last axis."""
        flat, size = vectors.reshape(-1, vectors.shape[-1]), len(columns[0]) if columns else 1
        found = [
            self.graph(one, *columns)
            for one in np.array_split(flat, 1 + len(flat) * size // _CELLS)
        ]
        values = {}
        for name, pieces in zip(self.parts, zip(*found, strict=True), strict=True):
            whole = np.concatenate([one.reshape(len(one), -1) for one in pieces])
            if whole.shape[1] not in (1, size):
                raise ValueError("a part has other rows than the covariates")
            whole = whole if len(whole) == len(flat) else whole[:1].repeat(len(flat), 0)
            values[name] = whole.reshape(*vectors.shape[:-1], -1).astype(float)
        return values
