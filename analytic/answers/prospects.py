"""The verdict that a test will get, once its units have run for longer.

Each way that it may turn out reweights one cloud of parameter vectors. The verdict follows the rule
of `bounds.Guard`: every bound that has a say must be on the right side of the limit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.answers.forecast import survivors_of
from analytic.answers.further_failure import few_rows, groups_of, shares_of_the_failure
from analytic.data.observations import Observations
from analytic.models.layout import Layout
from analytic.posterior.earlier import Earlier
from analytic.types import Array

_MOST_ROWS, _MOST_CELLS, _MOST_PERIODS = 60, 240, 24  # the further time is cut into periods
_BATCH = 250  # outcomes at a time
_LEAST = -700.0  # a log probability


class Left(NamedTuple):
    """The survivors in each outcome."""

    units: Array  # as (outcome, row)
    members: Array  # 1 where a row is of a group, as (row, group)
    failures: Array  # in all, as (outcome, 1)


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Before the further time: weighted vectors, and for each whether the requirement holds."""

    vectors: Array
    log_weights: Array
    holds: Array  # as (question, vector); it has to be shown for each question
    level: float
    counts_failures: bool  # whether the posterior with one more failure has a say
    loglik: Array | None = None  # of the data so far, if the profile likelihood has a say
    earlier: Array | float = 0.0  # the cumulative hazard of an earlier test's survivors

    def meets(self, loglik: Array, hazards: Array, left: Left | None = None) -> Array:
        """For each outcome, from its log-likelihood under each vector.

        `hazards` are a survivor's cumulative ones, as (row, vector). Without `left` there is one
        row, in which a whole further failure is supposed.
        """
        weights = special.softmax(loglik + self.log_weights, axis=1)
        left = left or Left(np.ones((len(weights), 1)), np.ones((1, 1)), np.zeros((1, 1)))

        def by_group(weights: Array) -> Array:
            """The weighted sum of each group's hazard. An earlier test's goes with the first's."""
            sums = (left.units * (weights @ hazards.T)) @ left.members
            sums[:, 0] += (weights * self.earlier).sum(axis=1)
            return sums

        met, expected = np.ones(len(weights), dtype=bool), by_group(weights)
        for holds in self.holds:
            doubt = weights @ ~holds
            if self.counts_failures:
                bearing = by_group(weights * ~holds) - doubt[:, None] * expected
                shares = shares_of_the_failure(expected, bearing, left.failures)
                doubt += (shares * bearing / expected.clip(1e-300)).sum(axis=1).clip(0)
            met &= doubt <= 1 - self.level
        if self.loglik is not None and not (everywhere := self.holds.all(axis=0)).all():
            whole = loglik + self.loglik
            fall = whole.max(axis=1) - whole[:, ~everywhere].max(axis=1)
            met &= fall >= special.ndtri(self.level) ** 2 / 2
        return met


def hazard_of_earlier(earlier: Earlier | None, layout: Layout, vectors: Array) -> Array | float:
    """The failure that a bound supposes may be one of theirs."""
    if earlier is None or not len(rows := survivors_of(earlier.data)):
        return 0.0
    rows = rows.merged()[0]
    rows = rows.thinned(_MOST_ROWS) if len(rows) > _MOST_ROWS else rows
    return -earlier.weight * np.nan_to_num(layout.on_rows(rows).loglik(vectors), neginf=-1e100)


@dataclass(frozen=True, eq=False)
class Prospect:
    knowledge: Knowledge
    running: Layout  # over the units that run on
    time: float
    failures: int = 0  # so far

    @classmethod
    def of(
        cls, knowledge: Knowledge, layout: Layout, survivors: Observations, time: float
    ) -> "Prospect":
        rows = survivors.merged()[0]
        rows = few_rows(rows) if len(rows) > _MOST_ROWS and not rows.lots else rows
        return cls(knowledge, layout.on_rows(rows), time, layout.data.failures)

    def _spared(self, vectors: Array, times: Array) -> Array:
        """The log probability of each row's age plus each time, as (vector, row, time)."""
        layout, values = self.running, self.running.values_by_row(vectors)
        with np.errstate(all="ignore"):
            each = [layout.model.log_sf(layout.data.lower + time, **values) for time in times]
        return np.nan_to_num(np.stack(each, axis=-1), nan=-1e100).clip(-1e100)

    @cached_property
    def _times(self) -> Array:
        """The ends of periods in which about equally many are expected to fail."""
        knowledge, count = self.knowledge, self.running.data.count
        shares = np.cumsum(special.softmax(knowledge.log_weights))
        some = knowledge.vectors[np.searchsorted(shares, np.linspace(0.02, 0.98, 25))]
        grid = self.time * np.linspace(0, 1, 65) ** 2
        spared = self._spared(some, grid)
        failed = count @ -np.expm1(spared - spared[..., :1]).mean(axis=0)
        rising = failed / max(failed[-1], 1e-300) + grid / self.time
        periods = int(np.clip(_MOST_CELLS // len(count), 2, _MOST_PERIODS))
        return np.interp(np.linspace(0, rising[-1], periods + 1), rising, grid)

    def _cells(self, vectors: Array) -> tuple[Array, Array]:
        """The log probability of failing in each period, or last of not failing; and the
        cumulative hazard at the end.
        """
        spared = self._spared(vectors, self._times)
        lasting = spared - spared[..., :1]
        with np.errstate(all="ignore"):
            failing = lasting[..., :-1] + np.log(-np.expm1(np.diff(lasting).clip(max=0)))
        return np.concatenate([failing, lasting[..., -1:]], -1).clip(_LEAST), -spared[..., -1]

    def outcomes(self, truths: Array, rng: np.random.Generator) -> Array:
        """One for each vector: the units in each cell, as (vector, row, cell)."""
        chances = special.softmax(self._cells(truths)[0], axis=-1)
        return rng.multinomial(np.round(self.running.data.count).astype(np.int64), chances)

    def meets(self, outcomes: Array) -> Array:
        logs, hazards = self._cells(self.knowledge.vectors)
        logs = logs.reshape(len(logs), -1)
        different, which = np.unique(outcomes, axis=0, return_inverse=True)
        groups, met = groups_of(self.running.data), []
        members = np.eye(groups.max() + 1)[groups]
        for some in np.array_split(1.0 * different, 1 + len(different) // _BATCH):
            failures = self.failures + some[..., :-1].sum(axis=(1, 2))
            left = Left(some[..., -1], members, failures[:, None])
            met.append(self.knowledge.meets(some.reshape(len(some), -1) @ logs.T, hazards.T, left))
        return np.concatenate(met)[which.ravel()]
