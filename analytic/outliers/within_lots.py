"""Rows that do not belong in their own lot, so that a bad lot is not so many outliers.

A row's tail probability is a ratio of two likelihoods: of its lot with the row censored at its
value, over that of the lot without it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytic.data.lots import Lots
from analytic.data.observations import Observations
from analytic.fitting.over_lots import likelihood_about
from analytic.fitting.result import Fit
from analytic.models.lot_layout import LotLayout
from analytic.outliers.calibration import threshold
from analytic.outliers.predictive import EARLY, LATE
from analytic.outliers.rounding import unround
from analytic.outliers.stepping import SIDES
from analytic.sizes import PLENTY
from analytic.types import Array

_PATIENCE = 3  # steps that find nothing, after which no group of rows is taken to hide
_BUDGET, _FEWEST = 30_000, 6  # rows in the lots of all the rows that get an exact tail; such rows


class Stepped(NamedTuple):
    flagged: Array
    p_value: Array
    late: Array
    threshold: float
    limit: int
    resolution: float


def screen_in_lots(
    fit: Fit, alpha: float, side: str, most: int | None, resolution: float | None
) -> Stepped:
    """Take out the most discordant unit, refit, and flag all up to the last significant step."""
    layout = fit.layout
    assert isinstance(layout, LotLayout)
    data, group = fit.data.merged()
    rounded, sides = unround(data, layout.family, resolution), list(SIDES[side])
    first = np.searchsorted(rounded.source, np.arange(len(data)))
    tails = _Tails(layout.on_rows(data), rounded.earliest[first], rounded.latest[first], sides)
    limit = max(1, min(int(most or data.n // 5), (data.failures - len(fit.coef)) // 2))
    known = layout.family.sigma is not None
    level = threshold(alpha, data.failures, len(fit.coef), min(limit, _PATIENCE), len(sides), known)
    cut = np.log(level / (data.n * len(sides)))

    kept, vector, misses = data.count.copy(), fit.parameters, 0
    logs = tails.given(vector, kept)
    flagged, reported, recorded = np.zeros(len(data), dtype=bool), logs, logs.copy()
    while misses < _PATIENCE and (room := limit - int(data.n - kept.sum())) > 0:
        least = np.where(kept > 0, logs.min(axis=0), 0.0)
        order = np.argsort(least, kind="stable")
        worst = order[np.sort(np.unique(tails.codes[order], return_index=True)[1])]
        taken, plain = worst[least[worst] < cut][:room], least[worst[0]] < cut
        if not plain and (data.failures > PLENTY or not least[worst[0]]):
            break
        taken = taken if plain else worst[:1]
        kept[taken] -= 1
        if (
            rest := _climbed(tails.layout.on_rows(data.replace(count=kept.copy())), vector)
        ) is None:
            break
        recorded[:, taken], vector = logs[:, taken], rest[0]
        if not plain:
            where = int(logs[:, taken[0]].argmin()), taken[0]
            recorded[where] = tails.refitted(*rest, kept, *where)
        logs = tails.given(vector, kept)
        misses = 0 if recorded[:, taken].min() < cut else misses + 1
        if not misses:
            flagged, reported = kept < data.count, logs
    reported = np.where(flagged | (kept < data.count) & (reported < cut), recorded, reported)
    p_value = np.minimum(len(sides) * np.exp(reported.min(axis=0)), 1.0)
    late = (reported.argmin(axis=0) == LATE) | ~data.failed
    present = fit.data.count > 0
    return Stepped(
        flagged[group] & present,
        np.where(present, p_value[group], 1.0),
        late[group],
        float(max(level / data.n, p_value[flagged].max(initial=0) * 1.01)),
        limit,
        rounded.resolution,
    )


def _climbed(layout: LotLayout, vector: Array) -> tuple[Array, float] | None:
    """The maximum near a vector, and its log-likelihood."""
    engine = likelihood_about(layout, vector)
    found = engine.maximize(layout.data.count, np.zeros(engine.free), 1e-4)
    return (
        (engine.parameters(found.theta[0]), float(found.value[0])) if found.converged[0] else None
    )


@dataclass(frozen=True, eq=False)
class _Tails:
    layout: LotLayout
    earliest: Array  # that each row may have been, on the linear scale
    latest: Array
    sides: list[int]

    @property
    def codes(self) -> Array:
        return self.layout.lots.codes

    def given(self, vector: Array, kept: Array) -> Array:
        """Log tail probabilities by side and row, given the other units that are kept.

        On large data, those that are not near an end of a suspect lot take its effect as known.
        """
        layout, data = self.layout, self.layout.data
        effects = layout.on_rows(data.replace(count=kept.copy())).effects(vector[None])[0]
        logs, whole = np.zeros((2, len(data))), layout.extended(vector, effects)
        for side in self.sides:
            ends = self._censored(np.arange(len(data)), side)
            logs[side] = np.where(ends.count > 0, layout.on_rows(ends).unit_logliks(whole), 0.0)
        logs = np.nan_to_num(logs, nan=-700.0).clip(-700, 0)
        # An outlier drags its lot's effect along, and so the lot's other end looks the worse.
        priority, suspicion = logs.min(axis=0), np.zeros(len(effects))
        np.minimum.at(suspicion, self.codes, np.where(kept > 0, priority, 0.0))
        for one in logs:
            order = np.argsort(np.where(kept > 0, one, 0.0))
            extreme = order[np.unique(self.codes[order], return_index=True)[1]]
            priority[extreme] = suspicion[self.codes[extreme]]
        order = np.argsort(priority)
        cost = np.cumsum(np.bincount(self.codes)[self.codes[order]])
        chosen = order[: max(int(np.searchsorted(cost, _BUDGET)), _FEWEST)]
        logs[:, chosen] = self._exactly(vector, kept, chosen)
        return logs

    def refitted(self, vector: Array, loglik: float, kept: Array, side: int, row: int) -> float:
        """With the fit free to follow the row too, and Bartlett's allowance for its parameters."""
        data = self.layout.data.replace(count=kept.copy())
        both = self._joined(data, np.arange(len(data)), np.array([row]), side)
        found, failures = _climbed(self.layout.on_rows(both), vector), data.failures
        share = max(1 - (self.layout.free.sum() - 1) / max(failures, 1), 0.0)
        return 0.0 if found is None else min(found[1] - loglik, 0.0) * share

    def _exactly(self, vector: Array, kept: Array, chosen: Array) -> Array:
        """Each chosen row gets a copy of its lot."""
        sizes, by_lot = np.bincount(self.codes), np.argsort(self.codes, kind="stable")
        starts, lengths = (np.cumsum(sizes) - sizes)[self.codes[chosen]], sizes[self.codes[chosen]]
        copy = np.repeat(np.arange(len(chosen)), lengths)
        mates = by_lot[np.arange(len(copy)) + (starts - np.cumsum(lengths) + lengths)[copy]]
        own = mates == chosen[copy]
        labels, logs = ("",) * len(chosen), np.zeros((2, len(chosen)))

        def logliks(rows: Observations, codes: Array, count: Array) -> Array:
            rows = rows.replace(count=count, grouping=Lots(self.layout.lots.column, labels, codes))
            return self.layout.on_rows(rows).lot_logliks(vector)

        data, others = self.layout.data, (kept[mates] - own).clip(0)
        without = logliks(data.take(mates), copy, others)
        for side in self.sides:
            rows = self._joined(data, mates, chosen, side)
            count = np.r_[others, rows.count[len(mates) :]]
            with np.errstate(invalid="ignore"):
                logs[side] = logliks(rows, np.r_[copy, np.arange(len(chosen))], count) - without
        return np.nan_to_num(logs, nan=0.0).clip(-700, 0)

    def _censored(self, index: Array, side: int) -> Observations:
        """One unit of each row, known only to be that early or that late; none if that is sure."""
        rows, backward = self.layout.data.take(index), self.layout.family.backward
        lower, upper = backward(self.earliest[index]), rows.right_truncation
        possible = np.isfinite(self.earliest[index]) & (lower < upper)
        if side == EARLY:
            lower, upper = rows.entry, np.minimum(backward(self.latest[index]), upper)
            possible = rows.failed
        lower, upper = np.where(possible, lower, rows.lower), np.where(possible, upper, rows.upper)
        return rows.replace(lower=lower, upper=upper, count=possible * 1.0)

    def _joined(self, data: Observations, index: Array, added: Array, side: int) -> Observations:
        """Some rows of the data, and then some that are censored on that side."""
        first, last = data.take(index), self._censored(added, side)
        names = ("lower", "upper", "count")
        changes = {name: np.r_[getattr(first, name), getattr(last, name)] for name in names}
        return data.take(np.r_[index, added]).replace(**changes)
