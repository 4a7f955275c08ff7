"""The further failure that a bound supposes: among which survivors it falls, and how much of it.

Survivors with the same covariates make a group. The failure is shared among the groups by how much
each bears on the answer, so a level with a coefficient of its own gets all of it. No group takes
more than it was expected to have: units that could hardly have failed are not supposed to.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.models.layout import Layout
from analytic.posterior.base import Posterior
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.marginal import Marginal
from analytic.posterior.weibull import WeibullPosterior
from analytic.questions.base import UPPER, Question
from analytic.roots import root
from analytic.types import Array

_FEW_ROWS = 10  # of survivors, for which all the draws are used
_ROWS_IN_A_GROUP, _MOST_ROWS = 40, 200
_TINY = 1e-300


def shares_of_the_failure(expected: Array, bearing: Array, failures: Array | float) -> Array:
    """Each group's share, along the last axis. The shares add up to 1 at most.

    `expected` is a group's cumulative hazard h, and `bearing` the covariance of that with the
    answer's being beyond its bound, in any unit. bearing²/h is the group's part in the answer's
    variance.

    A group's share is at most h·r/(r - h), for r `failures`: its hazard over the hazard that the
    other units bore for each failure. That is at least 1 in a test that ends at a set time, and it
    tends to h, the most that leaves a survivor as evidence of a longer life.
    """
    claims = np.nan_to_num(bearing).clip(0) ** 2 / expected.clip(_TINY)
    claims = np.where(claims.any(axis=-1, keepdims=True), claims, expected)
    shares = claims / claims.sum(axis=-1, keepdims=True).clip(_TINY)
    is_whole = expected >= failures / (failures + 1)
    most = expected * failures / np.where(is_whole, 1.0, failures - expected)
    return np.where(is_whole, shares, np.minimum(shares, most))


def groups_of(data: Observations) -> Array:
    """Each row's group, counted from 0."""
    columns = np.hstack([data.X, *(one.X for one in data.formulas.values())])
    if not columns.shape[1]:
        return np.zeros(len(data), dtype=int)
    return np.unique(columns, axis=0, return_inverse=True)[1].ravel()


def running(layout: Layout) -> Array:
    """The rows that might have failed next. Those that were stopped by a failure could not."""
    data, forward = layout.data, layout.family.forward
    stopped = np.isin(data.lower, data.lower[data.exact & (data.count > 0)])
    return ~data.failed & (data.count > 0) & ~stopped & (forward(data.lower) > forward(data.entry))


def _hazards(layout: Layout, survivors: Observations, vectors: Array) -> Array:
    """Each group's cumulative hazard, as (vector, group)."""
    groups = groups_of(survivors)
    order = np.argsort(groups, kind="stable")
    rows = layout.on_rows(survivors.take(order))
    with np.errstate(all="ignore"):
        spared = layout.model._unit_logliks(rows.values_by_row(vectors), rows.rows)
    each = np.nan_to_num(-spared, posinf=0.0).clip(0) * rows.data.count
    return np.add.reduceat(each, np.flatnonzero(np.diff(groups[order], prepend=-1)), axis=-1)


def few_rows(survivors: Observations) -> Observations:
    """Rows that stand for all. Every group is kept, unless there are very many."""
    survivors = survivors.merged()[0]
    groups = groups_of(survivors)
    if (size := groups.max() + 1) > _MOST_ROWS:
        return survivors.thinned(_MOST_ROWS)
    most = int(np.clip(_MOST_ROWS // size, 2, _ROWS_IN_A_GROUP))
    count = survivors.count.copy()
    for group in np.flatnonzero(np.bincount(groups) > most):
        members = np.flatnonzero(groups == group)
        kept = survivors.take(members).replace(rows=1 + members).thinned(most)
        count[members] = 0
        count[kept.rows - 1] = kept.count
    return survivors.replace(count=count).take(count > 0)


@dataclass(eq=False)
class InThePosterior:
    """A failure in a group weights each draw by that group's cumulative hazard."""

    posterior: Posterior
    survivors: Observations
    failures: float

    @classmethod
    def of(cls, posterior: Posterior, layout: Layout) -> "InThePosterior | None":
        """`layout` is over all the rows that count. None if no unit is running."""
        if not (rows := running(layout)).any():
            return None
        data = layout.data
        return cls(posterior, few_rows(data.take(rows)), float(data.count @ data.failed))

    @classmethod
    def mirrored(cls, posterior: Posterior, layout: Layout) -> "InThePosterior | None":
        """With the axis reversed, a non-detect is a survivor and a detected value is a failure.

        None if no row is known only to lie below a limit.
        """
        data, forward = layout.data, layout.family.forward
        below = data.failed & (data.count > 0) & (forward(data.lower) <= forward(data.entry))
        if not below.any():
            return None
        return cls(posterior, few_rows(data.take(below)), float(data.count @ ~below))

    @cached_property
    def _cloud(self) -> tuple[Array, Array, float, Array]:
        """Vectors, their weights, their effective number, and each group's hazard under them."""
        layout = self.posterior.layout
        assert isinstance(layout, Layout)
        is_costly = len(self.survivors) > _FEW_ROWS or layout.cost > 1
        vectors, weights, size = self.posterior.affordable(int(is_costly))
        weights = np.ones(len(vectors)) if weights is None else weights
        return vectors, weights / weights.sum(), size, _hazards(layout, self.survivors, vectors)

    def _supposing(self, question: Question, side: int, own: float) -> tuple[float, Posterior]:
        """How much of a failure is supposed, and the posterior after a whole one in that place."""
        posterior = self.posterior
        if isinstance(posterior, WeibullPosterior):
            hazard, after = posterior.with_another_failure(self.survivors)
            (share,) = shares_of_the_failure(np.array([hazard]), np.ones(1), self.failures)
            return float(share), after
        vectors, weights, size, hazards = self._cloud
        expected, bearing = weights @ hazards, np.ones(1)
        if len(expected) > 1:
            affordable = len(posterior.affordable(question.cost(posterior.layout))[0])
            some = slice(None, None, len(vectors) // affordable | 1)
            beyond = side * question.value(posterior.layout, vectors[some]) >= side * own
            centred = beyond - np.average(beyond, weights=weights[some])
            bearing = (weights[some] * centred) @ hazards[some]
        shares = shares_of_the_failure(expected, bearing, self.failures)
        weights = weights * (hazards @ (shares / expected.clip(_TINY)))
        if not weights.any():
            return 0.0, posterior
        diagnostics = {"effective_size": size}
        after_it = SampledPosterior(posterior.layout, vectors, weights / weights.sum(), diagnostics)
        return float(shares.sum()), after_it

    def bound(self, question: Question, side: int, level: float, before: Marginal) -> float:
        """That of the mixture of the posteriors with and without the failure."""
        tail = level if side == UPPER else 1 - level
        own = float(before.ppf(tail))
        share, posterior = self._supposing(question, side, own)
        after = posterior.ask(question)
        whole = float(after.ppf(tail))
        if np.isclose(share, 1) or side * whole <= side * own:
            return whole

        def excess(prob: Array) -> Array:
            return (1 - share) * prob + share * after.cdf(before.ppf(prob)) - tail

        farthest = np.clip(before.cdf(whole), 1e-12, 1 - 1e-12)
        mixed = float(before.ppf(root(excess, farthest, tail)))
        return float(np.clip(mixed, min(own, whole), max(own, whole)))


def fit_supposing(fit: Fit, question: Question, side: int) -> Fit | None:
    """Without a posterior: that the oldest unit of each group has failed, by the group's share."""
    data, layout = fit.data, fit.layout
    if not len(rows := np.flatnonzero(running(layout))):
        return None
    survivors, vectors = data.take(rows), fit.neighbours()
    hazards = _hazards(layout, survivors, vectors)
    with np.errstate(all="ignore"):
        answers = question.linear(layout, vectors)
        bearing = side * (answers - answers[0]) @ (hazards - hazards[0])
    shares = shares_of_the_failure(hazards[0], bearing, float(data.count @ data.failed))
    groups = groups_of(survivors)
    order = np.lexsort([-survivors.lower, groups])
    oldest = rows[order[np.flatnonzero(np.diff(groups[order], prepend=-1))]]
    count = np.r_[data.count, np.minimum(shares, data.count[oldest])]
    count[oldest] -= count[len(data) :]
    more = data.take(np.r_[np.arange(len(data)), oldest]).replace(
        lower=np.r_[data.lower, data.entry[oldest]],
        upper=np.r_[data.upper, data.lower[oldest]],
        count=count,
    )
    with suppress(DataError, NoEstimateError):
        return fit_layout(layout.on_rows(more), fit.parameters[None])
    return None
