"""The fewest units, or the shortest time, with which a test passes."""

from collections.abc import Callable

import numpy as np

import analytic as an
from bayesmodels.planning.judge import Judge, Trial

_MOST_UNITS = 10**7
_DIGITS, _DECADES = 4, 9  # of a duration; how far from a life at the limit it is sought


def smallest(judge: Judge, wanted: Trial, exactly: bool = True) -> Trial:
    """`wanted` has a 0 for what is to be found. Unless `exactly`, a little less may do too."""
    if wanted.units:
        scale = 9 * 10 ** (_DIGITS - 1)  # so many durations of those digits lie in a decade
        life = judge.layout.values_by_row(np.median(judge.at_the_limit, axis=0), slice(1))
        lowest = (round(np.log10(judge.layout.model.quantile(0.5, **life)[0])) - _DECADES) * scale
        ends = lowest, lowest + 2 * _DECADES * scale

        def trial(k: int) -> Trial:
            return wanted._replace(
                duration=float(f"{scale // 9 + k % scale}e{k // scale - _DIGITS + 1}")
            )

    else:
        ends = wanted.failures + 1, _MOST_UNITS

        def trial(k: int) -> Trial:
            return wanted._replace(units=k)

    guess = _bisected(lambda k: judge.may_pass(trial(k)), ends[0] - 1, ends[1])
    # Where the verdict comes from draws, the last digits of a duration are beneath its error.
    step = 1 + guess % scale // 400 + 2 if wanted.units and judge.study.options.informed else 1
    if not exactly:
        guess = min(guess + (step if wanted.units else guess // 200), ends[1])
        ends = guess, ends[1]
    found = _nearest(lambda k: judge.passes(trial(k)), guess, ends, step)
    if found is None:
        what = "length of test" if wanted.units else f"number of units up to {_MOST_UNITS:,}"
        raise an.NoEstimateError(
            f"No {what} shows {judge.requirement.text} with {wanted.failures} failures allowed. "
            "Allow fewer, give more units or time, or narrow the priors."
        )
    return trial(found)


def _bisected(passes: Callable[[int], bool], failing: int, passing: int, step: int = 1) -> int:
    while passing - failing > step:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if passes(middle) else (middle, passing)
    return passing


def _nearest(
    passes: Callable[[int], bool], guess: int, ends: tuple[int, int], step: int
) -> int | None:
    """The least that passes, in strides that grow from a guess."""
    way, stride = -1 if passes(guess) else 1, step
    while (other := int(np.clip(guess + way * stride, *ends))) != guess:
        if passes(other) == (way == 1):
            return _bisected(passes, min(guess, other), max(guess, other), step)
        guess, stride = other, 3 * stride
    return guess if way == -1 else None
