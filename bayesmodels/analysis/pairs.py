"""Which pairs of levels are compared, and at what level so that all of them hold together."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from string import ascii_letters

import numpy as np

from analytic.answers.simultaneous import level_of_each
from analytic.types import Array
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.claims import FEW_LEVELS, Joint
from bayesmodels.analysis.levels import Level, Pair
from bayesmodels.analysis.study import Study

_MOST_COMPARED = 12  # levels of the compared column, of which every pair is given


def pairs_of(study: Study, column: str, places: Mapping[Level, float]) -> list[Pair]:
    """Each level against the first. Unless that is a control, the other pairs too; but of many
    levels only the two that lie farthest apart, by their `places`.
    """
    every = [(level, against) for against, level in combinations(places, 2)]
    if study.has_a_control(column):
        return every[: len(places) - 1]
    is_compared = study.levels is not None and study.levels.column == column
    if len(places) <= (_MOST_COMPARED if is_compared else FEW_LEVELS):
        return every
    ends = {pick(places, key=places.__getitem__) for pick in (min, max)}
    return [pair for j, pair in enumerate(every) if j < len(places) - 1 or set(pair) == ends]


def joint_of(belief: Belief, column: str, codes: Array) -> Joint | None:
    """None for two levels. `codes` has each row's."""
    study, fit, data = belief.study, belief.fit, belief.study.data
    if len(events := np.bincount(codes, data.count * data.failed)) < 3:
        return None
    is_exact = (
        fit is not None and not belief.uses_general_engine and fit.likelihood.is_least_squares
    )
    df = data.n - len(data.terms) if is_exact and study.layout.family.sigma is None else np.inf
    has_a_control = study.has_a_control(column)
    return Joint(level_of_each(belief.level, df, events.clip(1), has_a_control), has_a_control)


def letters(ranked: Sequence[Level], differing: Collection[Pair]) -> dict[Level, str]:
    """Two levels share a letter unless they differ (Piepho, 2004)."""
    alike = {frozenset(ranked)}
    for pair in differing:
        split = {one - {gone} if one >= {*pair} else one for one in alike for gone in pair}
        alike = {one for one in split if not any(one < other for other in split)}
    ordered = sorted(alike, key=lambda one: sorted(map(ranked.index, one)))
    named = list(zip(ascii_letters, ordered, strict=False))
    return {level: "".join(name for name, one in named if level in one) for level in ranked}
