"""The conclusion of an accelerated test without one of its stresses.

Each is left out in turn, and held against the line of the others. The one that lies farthest from
it is the challenge. It counts if chance cannot explain that, as when another mechanism sets in.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

import analytic as an
from analytic.answers.terms import TermTest, overfit
from analytic.checking.tests_of_fit import LEVEL
from analytic.checking.wider import beside
from analytic.fitting.fit import fit_layout
from analytic.types import Array
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge

_MOST_STRESSES = 12
_FEWEST_TO_BLAME = 4  # of three stresses, each is as far from the line of the others


def challenges(case: Case) -> Iterator[Challenge]:
    data, fit, study = case.data, case.belief.fit, case.study
    if fit is None or not study.options.at or data.of_values or data.lots or not case.may_widen:
        return
    tested = []
    for stress in case.drift.reach.region.stresses:
        values, size = np.unique(stress.values[data.failed], return_counts=True)
        if 2 < len(values) <= _MOST_STRESSES and np.median(size) > 1:
            for value in values[::-1]:
                if (p_value := _apart(fit, stress.values == value)) is not None:
                    tested.append((p_value, stress, value, len(values)))
    if not tested:
        return
    p_value, stress, value, stresses = min(tested, key=lambda one: float(f"{one[0]:.3g}"))
    p_value = min(p_value * len(tested), 1.0) if stresses >= _FEWEST_TO_BLAME else p_value
    is_apart = p_value < LEVEL and stresses >= _FEWEST_TO_BLAME
    rows, name = data.rows[stress.values == value].tolist(), f"{stress.name} = {stress.show(value)}"
    if any(one.subject == name for one in case.challenges):
        return  # the screen has flagged those rows already
    rest = case.belief.without(rows, whole=True)
    answers = case.answers(rest)
    if not is_apart:  # then nothing is lost if the others give no answer
        answers = {claim: own for claim, own in answers.items() if own}
    yield case.challenge(
        "group",
        name,
        answers,
        rows=tuple(rows),
        p_value=p_value,
        doubt=f"The {data.words.units} at {name} lie off the line of the other stresses" * is_apart,
        change="without them" if is_apart else f"without {name}",
        survived="no stress lies off the line of the others" * (p_value >= LEVEL),
        if_untried=", and without them there is no answer.",
        counts=is_apart,
        is_always_told=is_apart,
        cures=is_apart and case.is_cured_by(rest),
    )


def _apart(fit: an.Fit, rows: Array) -> float | None:
    """The p-value of those rows' needing no location of their own."""
    with suppress(an.DataError, an.NoEstimateError):
        wider = fit_layout(fit.layout.afresh(beside(fit.data, 1.0 * rows[:, None])))
        ratio, expected = 2 * (wider.loglik - fit.loglik), overfit(wider) - overfit(fit)
        return TermTest.of("", ratio, 1, expected).corrected_p_value
    return None
