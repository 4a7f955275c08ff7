"""Whether two tables hold the same units: a copy, or one test as it stood at two dates.

Separate tests can look alike. They may end at the same age, share their inspections, and have
equally few failures. So likeness is no evidence. The evidence is that one table repeats nearly all
the records of the other, in more detail than chance could: ages to many digits, or many counts.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.types import Array

_COINCIDENCE = 1e-3  # the chance below which separate tests are not believed to agree so well
_REVISED = 0.1  # the share of its records that a later edition of a table may have corrected
_DIGITS = 12  # that are compared; the rest may be rounding error

Failures = tuple[tuple[float, float], ...]  # the end of each period, and the number failed in it


class Records(NamedTuple):
    """Those of one table, against another table."""

    is_repeated: Array
    chance: Array  # that a separate test would repeat each; it errs on the high side

    @property
    def are_repeated_beyond_chance(self) -> bool:
        """By Chernoff's bound on the chance that so few are missing."""
        missing = np.count_nonzero(~self.is_repeated)
        if missing > _REVISED * len(self.chance):
            return False
        logs = (
            t * missing + np.log(self.chance + (1 - self.chance) * np.exp(-t)).sum()
            for t in 2.0 ** np.arange(-3, 6)
        )
        return bool(min(logs) < np.log(_COINCIDENCE))


def share_units(first: Observations, second: Observations) -> bool:
    """The covariates of both must be coded alike."""
    if first.lower is second.lower:
        return True
    return any(
        records.are_repeated_beyond_chance
        for part, whole in ((first, second), (second, first))
        for records in _comparisons(part, whole)
    )


def _comparisons(part: Observations, whole: Observations) -> Iterator[Records]:
    """A copy repeats every age. A later edition repeats the failures, while its survivors age."""
    part, whole = (one.take(np.flatnonzero(one.count > 0)) for one in (part, whole))
    width = float(np.ptp(np.r_[part.y, whole.y])) if len(part) and len(whole) else 0.0
    if width == 0:
        return
    yield _ages(part, whole, width)
    if part.failed.any() and whole.failed.any():
        yield _ages(_failures(part), _failures(whole), width)
        yield _totals(part, whole)
        yield _rows(_failures(part), _failures(whole))
        yield from _batches(part, whole)


def _ages(part: Observations, whole: Observations, width: float) -> Records:
    """Each distinct age of `part`, with its covariates. The ages are spread over a `width`."""
    cell, other_cell = _codes(_cells(part), _cells(whole))
    distinct, first = np.unique(cell, return_index=True)
    # Each unit with the same covariates may hit the step to which an age is recorded.
    group, other_group = _codes(part.X, whole.X)
    rivals = np.bincount(other_group, whole.count, group.max() + 1)[group].clip(1)
    is_interval = part.failed & ~part.exact
    step = np.where(is_interval, part.upper - part.lower, _steps(part.y, whole.y))
    room = np.minimum(width, np.abs(part.y))
    by_digits = np.divide(rivals * step, room, out=np.ones(len(part)), where=room > 0)
    # Set inspections may have many digits, but show as ties within a table (Good, 1953). The
    # square doubles the rate of ties, to leave room for the error of that estimate.
    is_alone = np.bincount(other_cell, whole.count)[other_cell] == 1
    near = (part.y.min() <= whole.y) & (whole.y <= part.y.max())
    untied = np.average(is_alone[near], weights=whole.count[near]) if near.any() else 0.0
    return Records(np.isin(distinct, other_cell), by_digits[first].clip(1 - untied**2, 1))


def _totals(part: Observations, whole: Observations) -> Records:
    """One record: the number of failures at every age, as far as `part` has any."""
    own, other = _failures(part), _failures(whole)
    cell, other_cell = _codes(_cells(own), _cells(other))
    size, so_far = max(cell.max(), other_cell.max()) + 1, other.upper <= own.upper.max()
    counts = np.bincount(cell, own.count, size)
    is_repeated = np.array_equal(counts, np.bincount(other_cell, other.count * so_far, size))
    # The multinomial chance of those numbers in each group, were its shares the very ones seen.
    group = _codes(part.X, part.X[:0])[0]
    units, spared = (np.bincount(group, part.count * kept) for kept in (1, ~part.failed))
    log_chance = _log_chances(np.r_[counts, spared]).sum() - _log_chances(units).sum()
    return Records(np.array([is_repeated]), np.exp([log_chance]))


def _rows(part: Observations, whole: Observations) -> Records:
    """For each age and count of failures, whether `whole` has as many such rows, in any order."""
    cell, other_cell = _codes(_cells(part), _cells(whole))
    kind, other_kind = _codes(np.c_[cell, part.count], np.c_[other_cell, whole.count])
    _, first, needed = np.unique(kind, return_index=True, return_counts=True)
    found, rows = _occurrences(kind, other_kind)[first], _occurrences(cell, other_cell)[first]
    # Where rows without failures are left out, or each row is one unit, the other rows show a
    # count to be commoner than a Poisson count could be.
    count = part.count[first]
    anywhere = _occurrences(*_codes(count[:, None], whole.count[:, None]))
    shares = np.exp(_log_chances(count)), (anywhere - 1) / len(whole), (found - 1) / rows.clip(1)
    chance = special.bdtrc(needed - 1, np.maximum(rows, needed), np.max(shares, axis=0))
    return Records(found >= needed, chance)


def _batches(part: Observations, whole: Observations) -> Iterator[Records]:
    """Each batch of `part`, such as a month's shipment, against the start of one of equal size:
    first the one in the same place, and then any.
    """
    own, others = list(_batches_in(part)), list(_batches_in(whole))
    if not 0 < len(own) <= len(others):
        return
    starts = [{(size, rows[:end]) for end in range(len(rows) + 1)} for size, rows in others]
    chance = np.exp([_log_chances(np.array([n for _, n in rows])).sum() for _, rows in own])
    yield Records(np.array([a in b for a, b in zip(own, starts, strict=False)]), chance)
    anywhere, sizes = set().union(*starts), Counter(size for size, _ in others)
    rivals = np.array([max(sizes[size], 1) for size, _ in own])
    yield Records(np.array([one in anywhere for one in own]), np.minimum(rivals * chance, 1))


def _batches_in(data: Observations) -> Iterator[tuple[float, Failures]]:
    """The size and the failures of each run of rows that counts them period by period, and ends
    with the survivors. A warranty table is read so.
    """
    ends = np.flatnonzero(~data.failed)
    for start, end in zip(np.r_[0, ends + 1], ends, strict=False):
        if data.count[end] > 1:
            ages, counts = data.upper[start:end], data.count[start:end]
            if (ages <= data.lower[start + 1 : end + 1]).all() and not data.exact[start:end].any():
                yield counts.sum() + data.count[end], tuple(zip(ages, counts, strict=True))


def _log_chances(counts: Array) -> Array:
    """That a Poisson count takes each value, at most: that is, if the value is its mean."""
    return special.xlogy(counts, counts) - counts - special.gammaln(counts + 1)


def _occurrences(codes: Array, among: Array) -> Array:
    return np.bincount(among, minlength=codes.max() + 1)[codes]


def _failures(data: Observations) -> Observations:
    return data.take(np.flatnonzero(data.failed))


def _cells(data: Observations) -> Array:
    return np.c_[data.lower, data.upper, data.entry, data.X]


def _codes(first: Array, second: Array) -> tuple[Array, Array]:
    """A number for each row of two matrices, which is the same for equal rows."""
    codes = np.zeros(len(first) + len(second), dtype=int)
    for column in np.vstack([first, second]).T:
        fraction, power = np.frexp(column)
        values, places = np.unique(np.ldexp(fraction.round(_DIGITS), power), return_inverse=True)
        codes = np.unique(codes * len(values) + places, return_inverse=True)[1]
    return codes[: len(first)], codes[len(first) :]


def _steps(ages: Array, others: Array) -> Array:
    """How finely each age is recorded: to its last digit that is not 0, or on a coarser grid."""
    every = np.unique(np.abs(np.r_[ages, others]))
    finest = 10.0 ** (np.ceil(np.log10(every[-1])) - _DIGITS)
    whole_numbers = np.round(np.abs(ages) / finest).astype(np.int64)
    grid = np.gcd.reduce(np.round(every / finest).astype(np.int64))
    zeros = sum(whole_numbers % 10**place == 0 for place in range(1, _DIGITS + 1))
    return finest * np.maximum(10.0**zeros, grid)
