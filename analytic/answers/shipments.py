"""Whether the units that started at different times were made alike.

Each shipment has its own level, under one of five beliefs: all are alike; the level stepped at one
shipment; it slides and wanders, each near its neighbours'; one shipment stands apart; or each has a
level by itself. The data weigh those beliefs, so that the youngest borrow from the recent ones.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.models.families import Family
from analytic.posterior.shifts import Shifts
from analytic.types import Array, Seed

# The prior: no change is as likely as any. A change has a standard deviation of one σ, which for
# the Weibull is a factor of e in the hazard. A walk, or a scatter, has each of these sizes.
_SHARES = {"alike": 1 / 2, "step": 1 / 4, "slide": 1 / 8, "one": 1 / 16, "scatter": 1 / 16}
_SIZES = np.array([0.0, 0.25, 0.5, 1.0, 2.0])
_VAGUE = 10.0  # in σ: the prior under which a change that was found is measured
_DRAWS, _PERMUTATIONS, _MOST_AGES = 4000, 2000, 60


class Change(NamedTuple):
    """`pattern` runs from 0 to 1 over the shipments: as a line, or by marking some of them.

    `ratio` is of the cumulative hazards at 1 and at 0, between the ends of its interval.
    """

    pattern: Array
    ratio: tuple[float, float, float]

    @property
    def is_a_slide(self) -> bool:
        return len(np.unique(self.pattern)) > 2

    @property
    def is_a_step(self) -> bool:
        return not self.is_a_slide and bool((np.diff(self.pattern) >= 0).all())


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
        steps, sizes = _sets(size)[: size - 1], _SIZES[:, None, None]
        counts = [1, size - 1, len(_SIZES), size, len(_SIZES) - 1]
        kinds = np.repeat(list(_SHARES), counts)
        roots = np.zeros((len(kinds), size, size))
        roots[np.isin(kinds, ["step", "one"]), :, 0] = _sets(size)
        roots[kinds == "slide", :, 0] = np.linspace(0, 1, size)
        roots[kinds == "slide", :, 1:] = sizes * steps.T / np.sqrt(size - 1)
        roots[kinds == "scatter"] = sizes[1:] * np.eye(size)
        shifts = Shifts.of(data, family, order, roots)
        before = np.array([_SHARES[kind] / np.sum(kinds == kind) for kind in kinds])
        return cls(shifts, kinds, shifts.believed(before))

    def vectors(self, seed: Seed, are_alike: bool = False) -> Array:
        """Draws of the coefficients, of each shipment's shift, and of σ."""
        shares = 1.0 * (self.kinds == "alike") if are_alike else self.shares
        vectors, shifts = self.shifts.draws(shares, _DRAWS, np.random.default_rng(seed))
        return np.hstack([vectors[:, :-1], shifts, vectors[:, -1:]])

    def _pattern(self) -> Array:
        """What describes the shipments' levels best: a line, or a division in two."""
        shifts, priors = self.shifts, np.arange(len(self.kinds))
        levels = self.shares @ shifts.split(shifts.modes, priors)[1]
        each = [1.0 * (levels > cut) for cut in np.unique(levels)[:-1]]
        each.append(np.linspace(0, 1, len(levels)))
        best = max(each, key=lambda one: abs(np.corrcoef(one, levels)[0, 1]))
        if len(np.unique(best)) > 2:
            return best
        is_a_step = np.count_nonzero(np.diff(best)) == 1  # then the later ones are marked
        return 1 - best if (best[0] if is_a_step else best.mean() > 0.5) else best

    def change(self, level: float) -> Change:
        pattern = self._pattern()
        data, family = self.shifts.likelihood.data, self.shifts.likelihood.family
        fitted = Shifts.of(data, family, self.shifts.groups, _VAGUE * pattern[None, :, None])
        vectors, shifts = fitted.draws(np.ones(1), _DRAWS, np.random.default_rng(0))
        age = np.array(np.average(data.y, weights=data.count * data.failed))
        location = vectors[:, :-1] @ np.r_[1, np.average(data.X, 0, data.count)]
        marked, others = (
            family.log_sf(age, location + shift, vectors[:, -1])
            for shift in (shifts[:, pattern.argmax()], 0.0)
        )
        ends = np.nanquantile(marked / others, [(1 - level) / 2, 0.5, (1 + level) / 2])
        return Change(pattern, tuple(ends.tolist()))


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
