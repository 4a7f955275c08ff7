"""The fewest units, or the shortest time, with which a test passes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import analytic as an
from bayesmodels.planning.judge import Judge, Trial

_MOST_UNITS = 10**7
_DIGITS, _DECADES = 4, 9  # of a duration; how far from a life at the limit it is sought
_IN_A_DECADE = 9 * 10 ** (_DIGITS - 1)  # durations of those digits
_NEAR = 0.1  # of the units, or of the time


@dataclass(frozen=True, eq=False)
class Search:
    """Among the trials that are like the one `wanted`, which has a 0 for what is to be found."""

    judge: Judge
    wanted: Trial

    @cached_property
    def _ends(self) -> tuple[int, int]:
        if not self.wanted.units:
            return self.wanted.failures + 1, _MOST_UNITS
        lowest = (round(np.log10(self.judge.typical_life)) - _DECADES) * _IN_A_DECADE
        return lowest, lowest + 2 * _DECADES * _IN_A_DECADE

    def _trial(self, place: int) -> Trial:
        if not self.wanted.units:
            return self.wanted._replace(units=place)
        decade, step = divmod(place, _IN_A_DECADE)
        duration = float(f"{_IN_A_DECADE // 9 + step}e{decade - _DIGITS + 1}")
        return self.wanted._replace(duration=duration)

    def _place(self, size: float) -> int:
        """Of the first trial with so many units, or so long a time, in all."""
        low, high = self._ends
        return _bisected(lambda place: _size(self._trial(place)) >= size, low - 1, high)

    @cached_property
    def _guess(self) -> int:
        low, high = self._ends
        return _bisected(lambda place: self.judge.may_pass(self._trial(place)), low - 1, high)

    def foresaw(self, found: Trial) -> bool:
        """Whether the quick guess is near that. It is not where the test must overturn a prior."""
        return abs(_size(self._trial(self._guess)) / _size(found) - 1) < _NEAR

    def smallest(self, exactly: bool = True, like: Trial | None = None) -> Trial:
        """Unless `exactly`, a little less may do too. It starts from a guess, or `like` another."""
        judge, wanted, ends = self.judge, self.wanted, self._ends
        start = self._guess if like is None else self._place(_size(like))
        # Where the verdict comes from draws, the last digits of a duration are beneath its error.
        by_draws = wanted.units and judge.study.options.informed
        step = start % _IN_A_DECADE // 400 + 3 if by_draws else 1
        if not exactly:
            start = min(start + (step if wanted.units else start // 200), ends[1])
            ends = start, ends[1]
        found = _nearest(lambda place: judge.passes(self._trial(place)), start, ends, step)
        if found is not None:
            return self._trial(found)
        what = "length of test" if wanted.units else f"number of units up to {_MOST_UNITS:,}"
        remedy = "Allow fewer, give more units or time, or narrow the priors."
        if judge.before is not None and not judge.knowledge.holds.any():
            remedy = "What is believed beforehand rules it out: widen the priors, or ask for less."
        raise an.NoEstimateError(
            f"No {what} shows {judge.requirement.text} with {wanted.failures} failures allowed. "
            + remedy
        )


def most_failures(judge: Judge, trial: Trial) -> Trial:
    """With as many allowed as its units can afford."""

    def fails(failures: int) -> bool:
        return not judge.may_pass(trial._replace(failures=failures))

    return trial._replace(failures=_bisected(fails, trial.failures, trial.units) - 1)


def _size(trial: Trial) -> float:
    return trial.units * trial.duration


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
