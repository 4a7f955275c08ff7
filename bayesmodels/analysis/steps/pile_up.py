"""Values that pile up at an end of their range, as censored ones do when nothing marks them."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.errors import join_words
from bayesmodels.analysis.steps.base import Step

_NEIGHBOURS = 10  # different values next to an end, whose ties show what rounding alone does
_TIMES_AS_MANY = 3


class Pile(NamedTuple):
    option: str  # "floor" or "ceiling"
    value: float
    units: float


def find_piles(data: an.Observations) -> list[Pile]:
    """An end of the range at which far more units are tied than at any value near it."""
    counted = data.count > 0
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
            piles.append(Pile(option, float(values[::inward][0]), float(at_end)))
    return piles


def censored(data: an.Observations, piles: list[Pile]) -> an.Observations:
    at = {pile.option: data.exact & (data.lower == pile.value) for pile in piles}
    lower = np.where(at.get("floor", False), -np.inf, data.lower)
    upper = np.where(at.get("ceiling", False), np.inf, data.upper)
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
            f"{one.units:,.0f} at the {ends[one.option]}, {one.value:.12g}" for one in self.piles
        )
        options = " ".join(f"--{one.option} {one.value:.12g}" for one in self.piles)
        yield (
            f"The {self.data.words.value}s pile up as censored ones do: of {self.data.n:,.0f}, "
            f"there are {join_words(where)}. If the true ones may lie beyond that, give {options}. "
            f"If they are exact, give --as-is {shlex.quote(self.column)}."
        )
        yield from (f"If they are censored: {sentence}" for sentence in self.conclusion)

    def json(self) -> dict[str, Any]:
        return {"pile_up": [one._asdict() for one in self.piles]}
