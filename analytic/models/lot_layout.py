"""The layout of data in lots, and predictions for one lot.

Beyond the parameters, a vector may carry a standard normal score, which places whatever lot is
asked about within its distribution; and after that, every lot's effect. Without them a lot's
effect is at its mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from analytic.data.lots import NEW, Lots
from analytic.data.observations import INTERCEPT, Observations
from analytic.errors import NoEstimateError
from analytic.models.layout import Layout
from analytic.models.lots import InLots
from analytic.models.quadrature import FINE, ROUGH, Accuracy, Grid, Sheet, sheets_of
from analytic.types import Array, At

_ONE_LOT_BUDGET, _ALL_LOTS_BUDGET = 600_000, 100_000  # rows times vectors
_FEWEST_VECTORS = 4
_PILOT_LOTS = 50


@dataclass(frozen=True, eq=False)
class LotLayout(Layout):
    model: InLots

    cost = 25

    @property
    def lots(self) -> Lots:
        assert self.data.grouping is not None
        return self.data.grouping

    @cached_property
    def present(self) -> Array:
        """The positions of the lots that have units."""
        return np.flatnonzero(self.lots.totals(self.data.count))

    @cached_property
    def between(self) -> list[int]:
        """The positions of the covariates that are constant within each lot."""
        return [j for j, values in enumerate(self.data.X.T) if self.lots.constant(values)]

    @cached_property
    def sheets(self) -> list[Sheet]:
        return sheets_of(self.model.within, self.rows, self.lots.codes)

    def check_design(self) -> None:
        """Refuse data that cannot tell the scatter between lots from something else."""
        lots, remedy = self.lots, f"Leave out (1|{self.lots.column})."
        if len(self.present) < 2:
            raise NoEstimateError(
                f"There is only one {lots.noun}, so no scatter between them shows. {remedy}"
            )
        if len(self.present) <= 1 + len(self.between):
            raise NoEstimateError(
                f"The formula gives each {lots.noun} its own location already, so no scatter "
                f"between {lots.plural} is left to see. {remedy}"
            )
        if self.family.sigma is None and lots.totals(self.data.count).max() < 2:
            raise NoEstimateError(
                f"Every {lots.noun} has one unit, so the scatter between {lots.plural} cannot be "
                f"told from that within them. {remedy}"
            )

    def thinned(self, size: int) -> Layout:
        """Some of the lots, and if they are large some of their rows."""
        every = int(min(len(self.data) / size, len(self.present) / _PILOT_LOTS)) or 1
        index = np.flatnonzero(np.isin(self.lots.codes, self.present[::every]))
        return self.on_rows(self.data.take(index[:: len(index) // size or 1]))

    def grids(
        self, vectors: Array, accuracy: Accuracy = FINE, shifts: Array | None = None
    ) -> Iterator[tuple[Sheet, slice, Grid]]:
        """For some lots and some vectors at a time. `shifts` move each lot's location."""
        for sheet in self.sheets:
            for part in sheet.batches(len(vectors)):
                values = super().values_by_row(vectors[part], sheet.index)
                if shifts is not None:
                    values[INTERCEPT] = values[INTERCEPT] + shifts[sheet.lots][sheet.place]
                sd = values.pop(self.model.sd)
                yield sheet, part, sheet.grid(values, sd, self.data.count[sheet.index], accuracy)

    def lot_logliks(self, vectors: Array, shifts: Array | None = None) -> Array:
        """Each lot's marginal log-likelihood, along a new last axis."""
        flat = vectors.reshape(-1, vectors.shape[-1])
        found = np.zeros((len(flat), len(self.lots.labels)))
        for sheet, part, grid in self.grids(flat, shifts=shifts):
            found[part, sheet.lots] = grid.loglik.T
        return found.reshape(*vectors.shape[:-1], -1)

    def given_shifts(self, vector: Array, shifts: Array) -> Array:
        """Each lot's log-likelihood, if those were the effects."""
        found = np.zeros(len(shifts))
        for sheet in self.sheets:
            values = self.values_by_row(vector[None], sheet.index)
            with np.errstate(all="ignore"):
                units = sheet.unit_logliks(values, shifts[sheet.lots, None, None])
                found[sheet.lots] = sheet.by_lot(units, self.data.count[sheet.index]).ravel()
        return found

    def unit_logliks(self, vectors: Array) -> Array:
        """Given the effects, which the vectors must carry."""
        with np.errstate(all="ignore"):
            return self.model.within._unit_logliks(self.values_by_row(vectors), self.rows)

    def loglik(self, vectors: Array) -> Array:
        return self.lot_logliks(vectors).sum(axis=-1)

    def effects(self, vectors: Array, scores: Array | None = None) -> Array:
        """Each lot's, given its rows, as (vector, lot): its mean, or its value at normal scores.

        The scores may have further axes in front.
        """
        found = np.zeros((len(vectors), len(self.lots.labels))) if scores is None else scores.copy()
        for sheet, part, grid in self.grids(vectors, FINE if len(vectors) < 100 else ROUGH):
            z = grid.mean
            if scores is not None:
                z = grid.quantile(np.swapaxes(scores[..., part, sheet.lots], -1, -2))
            found[..., part, sheet.lots] = np.swapaxes(z, -1, -2)
        return found * self._sd(vectors)[:, None]

    def effects_in(self, completed: Array) -> Array:
        """Those of the lots that have units."""
        return completed[..., len(self.names) + 1 + self.present]

    def typical(self, draws: Array) -> Array:
        return np.median(draws[:, : len(self.names)], axis=0)

    def extended(self, vectors: Array, effects: Array | None = None) -> Array:
        luck = np.random.default_rng(0).standard_normal((*vectors.shape[:-1], 1))
        return np.concatenate([vectors, luck, *([] if effects is None else [effects])], axis=-1)

    def completed(self, vectors: Array, rng: np.random.Generator) -> Array:
        """With a draw of every effect. On large data a few of the vectors are used many times."""
        if vectors.shape[-1] > len(self.names) + 1:
            return vectors
        few = vectors[: max(_ALL_LOTS_BUDGET // len(self.data), _FEWEST_VECTORS), : len(self.names)]
        times = -(-len(vectors) // len(few))
        effects = self.effects(few, rng.standard_normal((times, len(few), len(self.lots.labels))))
        whole = self.extended(np.tile(few, (times, 1)), effects.reshape(times * len(few), -1))
        return whole[: len(vectors)]

    def averaging(self, vector: Array) -> tuple[Array, Array]:
        scores, weights = np.polynomial.hermite_e.hermegauss(11)
        effects = self.effects(vector[None], scores[:, None, None] * np.ones(len(self.lots.labels)))
        return self.extended(np.tile(vector, (11, 1)), effects[:, 0]), weights / weights.sum()

    def values_at(self, vectors: Array, at: At) -> dict[str, Array]:
        values = super().values_at(vectors, self.lots.beside(at))
        if (which := self.lots.asked(at)) is None:
            return values
        return self._given(values, self.effect(vectors, which))

    def values_by_row(self, vectors: Array, rows: Array | slice = slice(None)) -> dict[str, Array]:
        values, first = super().values_by_row(vectors, rows), len(self.names) + 1
        if vectors.shape[-1] <= first:
            return values
        return self._given(values, vectors[..., first + self.lots.codes[rows]])

    def values_for_residuals(self, vector: Array, data: Observations) -> dict[str, Array]:
        """Given one draw of the effects, the errors are independent (Waagepetersen, 2006).

        Given their means they would be too small and correlated. Each lot's draw goes by its rank.
        """
        ranks = np.argsort(np.argsort(self.effects(vector[None])[0]))
        scores = np.random.default_rng(0).standard_normal(len(ranks))[ranks]
        effects = self.effects(vector[None], scores[None])[0]
        return self.on_rows(data).values_by_row(self.extended(vector, effects))

    def moved(self, vector: Array, y: Array, at: At) -> Array:
        vector = vector[: len(self.names)]
        if self.lots.asked(at) is None:
            return super().moved(vector, y, at)
        here = self.values_by_row(self.extended(vector, self.effects(vector[None])[0]))
        return self.model._moved(y, here, self.values_at(vector, at))

    def qualifier(self, at: At) -> str:
        return self.lots.whom(at)

    def _sd(self, vectors: Array) -> Array:
        return vectors[..., self.by_name[self.model.sd].columns.start]

    def _given(self, values: dict[str, Any], effect: Array) -> dict[str, Array]:
        return values | {INTERCEPT: values[INTERCEPT] + effect, self.model.sd: np.array(0.0)}

    def effect(self, vectors: Array, which: int) -> Array:
        """That of the lot at a position, or of a `NEW` one."""
        size, flat = len(self.names), vectors.reshape(-1, vectors.shape[-1])
        if which != NEW and flat.shape[1] > size + 1:
            return vectors[..., size + 1 + which]
        if which != NEW and flat.shape[1] > size:
            flat = np.column_stack([flat[:, :size], _score_of_lot(flat[:, size], which)])
        rows = np.flatnonzero(self.lots.codes == which)
        if not len(rows):
            scores = flat[:, size].reshape(vectors.shape[:-1]) if flat.shape[1] > size else 0.0
            return self._sd(vectors) * scores
        lot = Lots(self.lots.column, ("",), np.zeros(len(rows), dtype=int))
        alone = self.on_rows(self.data.take(rows).replace(grouping=lot))
        some = flat[:: -(-len(flat) // max(_ONE_LOT_BUDGET // len(rows), 10 * size))]
        found = alone.effects(some, some[:, size:] if flat.shape[1] > size else None)[:, 0]
        if len(some) < len(flat):  # a large lot's effect is linear in the vector
            centre = some.mean(axis=0)
            slopes = np.linalg.lstsq(some - centre, found - found.mean())[0]
            found = found.mean() + (flat - centre) @ slopes
        return found.reshape(vectors.shape[:-1])


def _score_of_lot(scores: Array, position: int) -> Array:
    """Another standard normal score for each lot, since given the parameters lots are independent.

    The fractional parts of large, unrelated multiples of one uniform number are as good as that.
    """
    multiple = np.random.default_rng(position).integers(10**5, 10**7)
    return special.ndtri((special.ndtr(scores) * multiple % 1).clip(1e-9, 1 - 1e-9))
