"""The conclusion as if values that pile up at an end of their range were censored there."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import analytic as an
from analytic.answers.further_failure import groups_of
from analytic.errors import join_words
from analytic.types import Array
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challengers import beyond
from bayesmodels.analysis.study import Study
from bayesmodels.tables.options import listed
from bayesmodels.tables.raw import matches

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


def piles_in(study: Study) -> list[Pile]:
    options = study.options
    names = [column_of(study), study.label]
    is_settled = any(matches(name, names) for name in listed(options.as_is))
    return [] if is_settled else find_piles(study.data)


def column_of(study: Study) -> str:
    return study.options.time or study.options.lower or study.options.start or study.label


def challenges(case: Case) -> Iterator[Challenge]:
    """Until the user has said what the pile is, no other doubt can be judged."""
    data = case.data
    if not (piles := piles_in(case.study)):
        return
    ends = {"floor": "lowest", "ceiling": "highest"}
    where = join_words(
        f"{one.units:,.0f} at the {ends[one.option]}{'' if one.is_of_all else ' of a group'}, "
        f"{one.value:.12g}"
        for one in piles
    )
    options = remedy = " ".join(f"--{one.option} {one.value:.12g}" for one in piles)
    if not all(one.is_of_all for one in piles):
        each = dict.fromkeys(f"--{one.option}" for one in piles)
        options, remedy = "", f"{join_words(each)} a column that has each row's limit"
    other = None if case.study.options.is_own else case.belief_on(censored(data, piles))
    answers = beyond.cautious_answers(case, other)
    doubt = (
        f"The {data.words.value}s pile up as censored ones do: of {data.n:,.0f}, there are "
        f"{where}. If the true ones may lie beyond that, give {remedy}. If they are exact, give "
        f"--as-is {shlex.quote(column_of(case.study))}"
    )
    yield case.challenge(
        "censoring",
        "a pile at an end",
        answers,
        rows=tuple(data.rows[np.any([one.rows for one in piles], axis=0)].tolist()),
        options=options,
        doubt=doubt,
        change="as if they were censored",
        leading=[claim for claim in answers if answers[claim]],
        as_it_leads="take them as censored",
        always_leads=True,
        cures=True,
        is_always_told=True,
        stops_the_rest=True,
    )
    if case.study.options.requirements:
        doubt = "Nothing else can be tried until that is settled"
        yield case.challenge("censoring", "the other challenges", case.answers(None), doubt=doubt)
