"""The answers where a group has no failure, or no value above its limit.

Its location then has no estimate, and one bound. The other rows give every other parameter. Given
those, a location is ruled out if it would seldom leave the whole group censored, so that chance
serves as its distribution. For exponential lives this gives the exact bound on a ratio of rates.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from analytic.answers.answer import Answer, Belief, Spread
from analytic.answers.terms import Factors, TermTest, nested, overfit
from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import refit
from analytic.fitting.result import Fit
from analytic.models.description import FARTHEST
from analytic.models.families import Family
from analytic.models.layout import Layout
from analytic.posterior.marginal import from_sample
from analytic.posterior.methods import posterior_of
from analytic.questions.base import LOWER, UPPER, Question
from analytic.roots import root
from analytic.types import Array, Seed

_DRAWS, _MOST_ROWS = 8000, 200
_FAR = 40.0  # in units of σ: a group that is moved so far is beyond every time


def _indicating(data: Observations, groups: Sequence[Array]) -> dict[int, Array]:
    """By group: the coefficients that move it alone, where the formula has such."""
    design, found = np.c_[np.ones(len(data)), data.X], {}
    for j, group in enumerate(groups):
        weights = np.linalg.lstsq(design, 1.0 * group)[0]
        if np.allclose(design @ weights, group, atol=1e-7):
            found[j] = weights.round(9)
    return found


def _fit_of_the_rest(
    data: Observations, groups: Sequence[Array], family: Family
) -> tuple[Fit, Array]:
    """Without the groups that can move alone, and a column for each; and the columns kept."""
    kept, moving = np.arange(len(data.names)), _indicating(data, groups)
    if moving:
        order = linalg.qr(np.array(list(moving.values()))[:, 1:], pivoting=True)[2]
        kept = np.sort(order[len(moving) :])
        data = data.take(~np.any([groups[j] for j in moving], axis=0))
    names = tuple(data.names[j] for j in kept)
    return refit(data.replace(X=data.X[:, kept], names=names, encoder=None), family), kept


@dataclass(frozen=True, eq=False)
class Limit:
    layout: Layout
    groups: Sequence[Array]  # as masks
    rest: Fit
    ways_out: Array  # for each group, the change in the vector that makes it more surely censored
    vector: Array  # the estimate, with each group where it is as likely as not to be censored
    draws: Array

    @classmethod
    def of(cls, layout: Layout, groups: Sequence[Array], seed: Seed) -> Self:
        """The groups must not overlap. It raises if the other rows have no posterior either."""
        data, rng = layout.data, np.random.default_rng(seed)
        if not (moving := _indicating(data, groups)):
            raise NoEstimateError("The formula gives none of those groups a location of its own.")
        groups = [groups[j] for j in moving]
        rest, kept = _fit_of_the_rest(data, groups, layout.family)
        vectors = np.zeros((1 + _DRAWS, len(layout.names)))
        drawn = posterior_of(rest, "exact", seed=seed).sample_vectors(_DRAWS, rng)
        vectors[:, np.r_[0, 1 + kept, -1]] = np.vstack([rest.parameters, drawn])
        ways_out = np.array([np.r_[one, 0.0] for one in moving.values()])
        for group, way in zip(groups, ways_out, strict=True):
            rows = data.take(group & (data.count > 0)).merged()[0]
            way *= -1 if rows.failed.all() else 1
            rows = rows.thinned(_MOST_ROWS) if len(rows) > _MOST_ROWS else rows
            chances = np.r_[0.5, (rng.permutation(_DRAWS) + 0.5) / _DRAWS]
            vectors += _steps(layout.on_rows(rows), vectors, way, chances)[:, None] * way
        return cls(layout, groups, rest, ways_out, vectors[0], vectors[1:])

    def _pushed(self, vectors: Array, ways: Array, distance: float) -> Array:
        return vectors + distance * vectors[..., -1:] * ways.sum(axis=0)

    def _towards(self, question: Question, side: int) -> Array:
        """The ways out that move the answer to that side."""
        with np.errstate(all="ignore"):
            here = question.linear(self.layout, self.vector)
            there = question.linear(self.layout, self.vector + self.vector[-1] * self.ways_out)
        return self.ways_out[side * (there - here) > 1e-7 * max(abs(float(here)), 1e-3)]

    def _settles(self, question: Question, ways: Array) -> bool:
        """Whether it stays finite along them, as a difference of two shares does."""
        with np.errstate(all="ignore"):
            far, farther = (
                question.linear(self.layout, self._pushed(self.vector, ways, distance))
                for distance in (_FAR, 2 * _FAR)
            )
        is_clipped = question.link(self.layout).ends and abs(far) >= FARTHEST
        return bool(np.isclose(far, farther, 1e-6, 1e-9)) and not is_clipped

    def _quantile(self, question: Question, ways: Array, prob: float) -> float:
        with np.errstate(all="ignore"):
            values = question.linear(self.layout, self._pushed(self.draws, ways, _FAR))
        return float(question.backward(self.layout, from_sample(values, None, _DRAWS).ppf(prob)))

    def end(self, question: Question, side: int, tail: float) -> float:
        """Of an interval. It is infinite where the data set none."""
        if not self._settles(question, ways := self._towards(question, side)):
            return side * np.inf
        return self._quantile(question, ways, tail if side == LOWER else 1 - tail)

    def has_an_estimate(self, question: Question) -> bool:
        return all(self._settles(question, self._towards(question, s)) for s in (LOWER, UPPER))

    def median(self, question: Question) -> float:
        is_defined = self.has_an_estimate(question)
        return self._quantile(question, self.ways_out, 0.5) if is_defined else np.nan

    def estimate(self, question: Question) -> float | None:
        if not self.has_an_estimate(question):
            return None
        return float(question.value(self.layout, self._pushed(self.vector, self.ways_out, _FAR)))

    def term_tests(self, factors: Factors) -> list[TermTest]:
        """In the limit such a group has a likelihood of 1."""
        data, found = self.layout.data, []

        def highest(gone: Collection[str]) -> float:
            kept = [j for j, name in enumerate(data.names) if name not in gone]
            narrower = data.replace(X=data.X[:, kept], names=tuple(data.names[j] for j in kept))
            return _fit_of_the_rest(narrower, self.groups, self.layout.family)[0].loglik

        for term, own, containing in nested(factors):
            try:
                ratio = 2 * (highest(containing) - highest(own + containing))
            except (DataError, NoEstimateError):
                ratio = None
            expected = len(own) * (overfit(self.rest) - overfit(self.rest, 1))
            found.append(TermTest.of(term, ratio, len(own), expected))
        return found


def _steps(group: Layout, vectors: Array, way: Array, chances: Array) -> Array:
    """How far each vector must go that way, for all the group to be censored with that chance."""
    data, sigma = group.data, vectors[:, -1]
    gaps = group.family.forward(data.y) - vectors[:, :1] - vectors[:, 1:-1] @ data.X.T
    reach = np.abs(gaps).max(axis=1) + _FAR * sigma

    def excess(steps: Array) -> Array:
        return np.log(-group.loglik(vectors + steps[:, None] * way)) - np.log(-np.log(chances))

    return root(excess, -reach, reach)


class LimitAnswer(Answer):
    """Where there is no estimate, the middle of its `spread` is NaN."""

    def __init__(self, question: Question, belief: Belief, limit: Limit) -> None:
        super().__init__(question, belief)
        self.limit = limit

    @cached_property
    def estimate(self) -> float | None:
        return self.limit.estimate(self.question)

    @cached_property
    def is_only_bounded(self) -> bool:
        return False

    def spread_at(self, level: float) -> Spread:
        low, high = (self.limit.end(self.question, s, (1 - level) / 2) for s in (LOWER, UPPER))
        return low, self.limit.median(self.question), high

    def _bound(self, side: int) -> float | None:
        found = self.limit.end(self.question, side, 1 - self.belief.level)
        return found if np.isfinite(found) else None
