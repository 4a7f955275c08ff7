"""Which groups a prediction of a user's model is about, and the integral over future ones."""

from collections.abc import Callable, Sequence
from itertools import permutations, product
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from analytic.data.lots import NEW, Lots
from analytic.data.observations import Observations
from analytic.errors import DataError, join_words
from analytic.types import Array, At
from bayesmodels.models.graph import Column

_REACH = 6.0  # of the scores
_WIDEST_STEP, _STEP_IN_LOG_ODDS = 0.8, 1.5  # within both, the trapezoidal rule is good to 1e-3
_MOST_STEPS, _ACROSS, _MOST_NODES = 200, 7, 5000
_NUDGE = 1e-4


class Whom(NamedTuple):
    """By column: a level's position, `NEW`, or None for all levels.

    All means all future levels where the effects are `drawn` by `group_effect`. Of effects that
    the user indexed nothing is known beyond the data, so there it means the levels seen.
    """

    data: Observations
    levels: dict[str, int | None]
    drawn: set[str]

    @classmethod
    def of(cls, data: Observations, columns: Sequence[Column], at: At) -> Self:
        groups, indexed = data.groupings, [one for one in columns if one.lots and not one.scores]
        levels = {name: lots.asked(at) for name, lots in groups.items()}
        for one in indexed:
            lots, level = groups[str(one.name)], levels[str(one.name)]
            if level == NEW or (level is not None and lots.labels[level] not in one.lots):
                raise DataError(
                    f"Effects that you index yourself cannot predict a {lots.noun} that the model "
                    f"has not seen. bm.group_effect(data, {lots.column!r}, sd) can."
                )
        drawn = set(groups) - {one.name for one in indexed}
        for inner, outer in permutations(groups.values(), 2):
            if (level := levels[inner.column]) is not None and inner.constant(outer.codes):
                around = _around(inner, level, outer, levels[outer.column])
                if around != NEW or outer.column in drawn:
                    levels[outer.column] = around
        return cls(data, levels, drawn)

    def is_future(self, column: Column) -> bool:
        return column.name in self.drawn and self.levels[column.name] is None

    def cells(self) -> tuple[dict[str, Array], Array]:
        """Each column's position in each combination of the levels seen; and their shares."""
        groups, count = self.data.groupings, self.data.count
        named = {name: level for name, level in self.levels.items() if level is not None}
        seen = [name for name in groups if name not in named and name not in self.drawn]
        cells, shares = np.zeros((1, 0), dtype=int), np.ones(1)
        if seen:
            rows = count > 0
            for name, level in named.items():
                if (within := rows & (groups[name].codes == level)).any():
                    rows = within
            codes = np.column_stack([groups[name].codes[rows] for name in seen])
            cells, place = np.unique(codes, axis=0, return_inverse=True)
            shares = np.bincount(place.ravel(), count[rows]) / count[rows].sum()
        fixed = {name: np.full(len(shares), level) for name, level in named.items()}
        return fixed | dict(zip(seen, cells.T, strict=True)), shares

    def phrase(self) -> str:
        """What follows the name of a prediction."""
        named, averaged, cells = [], [], self.cells()[0]
        for name, lots in self.data.groupings.items():
            if (level := self.levels[name]) is not None:
                named.append(f"a new {lots.noun}" if level == NEW else lots.named(level))
            elif name in self.drawn:
                named.append(f"all future {lots.plural}")
            else:
                averaged.append(f"{len(np.unique(cells[name])):,} {lots.plural}")
        whom = f" for {join_words(named)}" if named else ""
        return whom + (f" averaged over the {join_words(averaged)} seen" if averaged else "")


def _around(inner: Lots, level: int, outer: Lots, asked: int | None) -> int | None:
    """A run lies within one day: a known run in its own, and a new one in a new day by default."""
    if not len(own := outer.codes[inner.codes == level]):
        return NEW if asked is None else asked
    if asked not in (None, own[0]):
        raise DataError(
            f"In the data, {inner.named(level)} belongs to {outer.named(own[0])}. Leave "
            f"{outer.column!r} out, or ask for a new {inner.noun}."
        )
    return int(own[0])


def over_future(
    log_odds: Callable[[Array, float], Array], vectors: int, effects: int
) -> tuple[Array, Array]:
    """Standard normal scores, as (vector, node, effect), and weights that integrate over them.

    `log_odds` takes such scores, and the share that has failed where all are 0. The scores are
    turned so that the first axis is the one along which the odds change: effects that only add up
    then need no other, and that one can have steps as fine as the scatter within a group requires.
    """
    nudges = _NUDGE * np.broadcast_to(np.eye(effects), (vectors, effects, effects))
    up, down = np.hsplit(log_odds(np.concatenate([nudges, -nudges], axis=1), 0.3), 2)
    slopes = np.nan_to_num((up - down) / (2 * _NUDGE), posinf=0.0, neginf=0.0)
    axes = np.swapaxes(np.linalg.qr(slopes[..., None], "complete")[0], 1, 2)
    steep = np.quantile(np.linalg.norm(slopes, axis=1), 0.99)
    steps = int(min(_REACH * max(1 / _WIDEST_STEP, steep / _STEP_IN_LOG_ODDS), _MOST_STEPS)) + 1
    grid = np.linspace(-_REACH, _REACH, 2 * steps + 1)
    rules = [(grid, special.softmax(-(grid**2) / 2))]
    if effects > 1:
        aside = log_odds(axes[:, :1] / 2 + np.concatenate([0 * axes[:, :1], axes[:, 1:]], 1), 0.8)
        nodes, weights = np.polynomial.hermite_e.hermegauss(_ACROSS)
        for matters in (np.abs(aside[:, 1:] - aside[:, :1]) > 1e-3).any(axis=0):
            rules.append((nodes, weights / weights.sum()) if matters else (np.zeros(1), np.ones(1)))
    if np.prod([len(nodes) for nodes, _ in rules]) > _MOST_NODES:
        raise DataError(
            "The model has too many different effects to average over all future groups. In `at`, "
            'name a level of some column, or "new".'
        )
    points, shares = (np.array(list(product(*each))) for each in zip(*rules, strict=True))
    return points @ axes, shares.prod(axis=1)
