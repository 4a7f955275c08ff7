"""Whether the units that started at different times were made alike.

Each shipment has its own level, under one of four beliefs: all are alike; the level stepped at one
shipment; one shipment stands apart; or the level slides and wanders, each near its neighbours'.
The data weigh those beliefs, so the youngest shipments borrow from the recent ones.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.models.families import Family
from analytic.posterior.shifts import Shifts
from analytic.types import Array, Seed

STEP, BATCH, SLIDE = "step", "batch", "slide"

# The prior: no change is as likely as any. A change has a standard deviation of one σ, which for
# the Weibull is a factor of e in the hazard. A walk covers each of these distances in all.
_SHARES = {"": 1 / 2, STEP: 1 / 4, BATCH: 1 / 12, SLIDE: 1 / 6}
_WALKS = np.array([0.0, 0.25, 0.5, 1.0, 2.0])
_DRAWS, _PERMUTATIONS, _MOST_AGES = 4000, 2000, 60


class Change(NamedTuple):
    """The likeliest. `ratio` is of the cumulative hazards, with the ends of its interval."""

    kind: str
    first: int  # the shipment at which it came; for a slide, the last
    ratio: tuple[float, float, float]


def _sets(size: int) -> Array:
    """As rows of 0 and 1: the shipments from each one on, and each one alone."""
    return np.vstack([np.triu(np.ones((size, size)))[1:], np.eye(size)])


@dataclass(frozen=True, eq=False)
class Shipments:
    shifts: Shifts
    kinds: Array  # of each prior
    shares: Array  # of the posterior

    @classmethod
    def of(cls, data: Observations, family: Family, order: Array) -> Self:
        """`order` has each row's shipment, counted from the earliest."""
        size = int(order.max()) + 1
        kinds = np.array(["", *[STEP] * (size - 1), *[BATCH] * size, *[SLIDE] * len(_WALKS)])
        roots = np.zeros((len(kinds), size, size))
        roots[np.isin(kinds, [STEP, BATCH]), :, 0] = _sets(size)
        roots[kinds == SLIDE, :, 0] = np.linspace(0, 1, size)
        roots[kinds == SLIDE, :, 1:] = (
            _WALKS[:, None, None] * _sets(size)[: size - 1].T / np.sqrt(size - 1)
        )
        shifts = Shifts.of(data, family, order, roots)
        before = np.array([_SHARES[kind] / np.sum(kinds == kind) for kind in kinds])
        return cls(shifts, kinds, shifts.believed(before))

    def vectors(self, seed: Seed, are_alike: bool = False) -> Array:
        """Draws of the coefficients, of each shipment's shift, and of σ."""
        shares = 1.0 * (self.kinds == "") if are_alike else self.shares
        vectors, shifts = self.shifts.draws(shares, _DRAWS, np.random.default_rng(seed))
        return np.hstack([vectors[:, :-1], shifts, vectors[:, -1:]])

    def change(self, level: float) -> Change:
        kind = max((STEP, BATCH, SLIDE), key=lambda one: self.shares[self.kinds == one].sum())
        shares = self.shares * (self.kinds == kind)
        if kind != SLIDE:
            shares = 1.0 * (shares == shares.max())
        moved = self.shifts.roots[shares.argmax(), :, 0]
        first, other = int(moved.argmax()), int(moved.argmin())
        vectors, shifts = self.shifts.draws(shares / shares.sum(), _DRAWS, np.random.default_rng(0))
        data, family = self.shifts.likelihood.data, self.shifts.likelihood.family
        age = np.average(data.y, weights=data.count * data.failed)
        location = vectors[:, :-1] @ np.r_[1, np.average(data.X, 0, data.count)]
        after, before = (
            family.log_sf(np.array(age), location + shifts[:, j], vectors[:, -1])
            for j in (first, other)
        )
        ends = np.nanquantile(after / before, [(1 - level) / 2, 0.5, (1 + level) / 2])
        return Change(kind, first, tuple(ends.tolist()))


def p_value_of_a_change(data: Observations, order: Array, risks: Array) -> float:
    """Shipments are compared only at the same age, so a wrong shape of hazard cannot pass for a
    change. `risks` are the rows' relative hazards, by their covariates.

    The statistic is the largest likelihood ratio for a step or for one shipment. Its distribution
    comes from dealing each age's failures at random among the units then at risk.
    """
    size, failed = int(order.max()) + 1, data.failed & (data.count > 0)
    ages, place = np.unique(data.y[failed], return_inverse=True)
    first, last = (np.searchsorted(ages, ends, "right") for ends in (data.entry, data.y))
    changes = np.zeros((len(ages) + 1, size))
    np.add.at(changes, (first, order), data.count * risks)
    np.add.at(changes, (last, order), -data.count * risks)
    at_risk = np.cumsum(changes, axis=0)[:-1].clip(0)
    expected = (
        at_risk
        / at_risk.sum(axis=1, keepdims=True)
        * np.bincount(place, data.count[failed])[:, None]
    )
    expected = np.array(
        [one.sum(axis=0) for one in np.array_split(expected, min(len(ages), _MOST_AGES))]
    )
    failures, rng = expected.sum(axis=1), np.random.default_rng(0)
    dealt = sum(
        rng.multinomial(round(total), each / total, _PERMUTATIONS)
        for total, each in zip(failures, expected, strict=True)
    )
    seen = np.bincount(order[failed], data.count[failed], size)
    inside, due = np.vstack([seen, dealt]) @ _sets(size).T, _sets(size) @ expected.sum(axis=0)
    outside, others = seen.sum() - inside, (seen.sum() - due).clip(1e-9)
    ratios = special.rel_entr(inside, due.clip(1e-9)) + special.rel_entr(outside, others)
    largest = ratios.max(axis=1)
    by_dealing = float(np.mean(largest >= largest[0] - 1e-9))
    # Beyond what the deals can show, Bonferroni's bound on χ² says how far.
    by_bound = ratios.shape[1] * float(special.chdtrc(1, 2 * largest[0]))
    return by_dealing if by_dealing > 1.5 / _PERMUTATIONS else min(by_dealing, by_bound)
