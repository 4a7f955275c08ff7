"""Values that pile up at an end of their range, as censored ones do when nothing marks them."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.answers.further_failure import groups_of
from analytic.errors import join_words
from analytic.types import Array
from bayesmodels.analysis.steps.base import Step

_NEIGHBOURS = 10  # different values next to an end, whose ties show what rounding alone does
_TIMES_AS_MANY = 3
_MOST_GROUPS = 12  # of rows with the same covariates, each of which may have had its own limit


class Pile(NamedTuple):
    option: str  # "floor" or "ceiling"
    value: float
    units: float
    rows: Array  # a mask
    is_of_all: bool  # and not only of the rows that have the same covariates


def find_piles(data: an.Observations) -> list[Pile]:
    """The ends of the range at which far more units are tied than at any value near them."""
    piles = _among(data, data.count > 0, True)
    if data.names and len(np.unique(data.X[:1000], axis=0)) <= _MOST_GROUPS:
        groups, known = groups_of(data), {pile[:2] for pile in piles}
        for group in range(groups.max() + 1) if groups.max() < _MOST_GROUPS else ():
            own = _among(data, (data.count > 0) & (groups == group), False)
            piles += [pile for pile in own if pile[:2] not in known]
    return piles


def _among(data: an.Observations, counted: Array, is_of_all: bool) -> list[Pile]:
    values, index = np.unique(data.lower[data.exact & counted], return_inverse=True)
    if len(values) < 4:
        return []
    ties, inexact = np.bincount(index, data.count[data.exact & counted]), ~data.exact & counted
    # Where rows are censored at an end or beyond it, the table has already said what happens there.
    is_marked_below = (data.upper[inexact] <= values[0]).any()
    is_marked_above = (data.lower[inexact] >= values[-1]).any()
    ends = (("floor", 1, is_marked_below), ("ceiling", -1, is_marked_above))
    piles = []
    for option, inward, is_marked in ends:
        at_end, *near = ties[::inward][: _NEIGHBOURS + 1][: len(ties) - 1]
        if not is_marked and at_end > _TIMES_AS_MANY * max(near) + 1:
            value = float(values[::inward][0])
            rows = counted & data.exact & (data.lower == value)
            piles.append(Pile(option, value, float(at_end), rows, is_of_all))
    return piles


def censored(data: an.Observations, piles: list[Pile]) -> an.Observations:
    lower, upper = data.lower.copy(), data.upper.copy()
    for pile in piles:
        if pile.option == "floor":
            lower[pile.rows] = -np.inf
        else:
            upper[pile.rows] = np.inf
    twins = {key: one.replace(lower=lower, upper=upper) for key, one in data.formulas.items()}
    return data.replace(lower=lower, upper=upper, formulas=twins)


@dataclass(eq=False)
class PileUp(Step):
    """`conclusion` is that of the data with the piles censored; empty if they allow none."""

    data: an.Observations
    column: str
    piles: list[Pile]
    conclusion: list[str]

    def findings(self) -> Iterator[str]:
        if not self.piles:
            return
        ends = {"floor": "lowest", "ceiling": "highest"}
        where = (
            f"{one.units:,.0f} at the {ends[one.option]}{'' if one.is_of_all else ' of a group'}, "
            f"{one.value:.12g}"
            for one in self.piles
        )
        options = " ".join(f"--{one.option} {one.value:.12g}" for one in self.piles)
        if not all(one.is_of_all for one in self.piles):
            each = dict.fromkeys(f"--{one.option}" for one in self.piles)
            options = f"{join_words(each)} a column that has each row's limit"
        yield (
            f"The {self.data.words.value}s pile up as censored ones do: of {self.data.n:,.0f}, "
            f"there are {join_words(where)}. If the true ones may lie beyond that, give {options}. "
            f"If they are exact, give --as-is {shlex.quote(self.column)}."
        )
        yield from (f"If they are censored: {sentence}" for sentence in self.conclusion)

    def json(self) -> dict[str, Any]:
        return {
            "pile_up": [
                dict(zip(("option", "value", "units"), one, strict=False)) for one in self.piles
            ]
        }
