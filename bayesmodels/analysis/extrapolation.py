"""Whether an answer lies beyond the ages, the share failed or the covariates that were observed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.answers.answer import Answer
from analytic.answers.reach import (
    ShareFailed,
    Watched,
    alike,
    first_inspection,
    groups_among,
    range_with_failures,
)
from analytic.data.observations import Observations
from analytic.display import datum, number
from analytic.errors import join_words
from analytic.questions.mean import Mean
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.types import Point
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.digits import counted
from bayesmodels.analysis.stress_region import Region

_NOTABLE = 0.05  # of a mean


class Beyond(NamedTuple):
    phrase: str  # 'beyond the oldest unit (2,050 h)'
    of_covariates: bool = False  # and not of ages or shares
    of_a_group: bool = False  # at ages that only other groups have reached


@dataclass(eq=False)
class Reach:
    belief: Belief
    _shares: dict[str, ShareFailed] = field(default_factory=dict)

    @cached_property
    def region(self) -> Region:
        return Region(self.belief.study)

    def beyond(self, answer: Answer) -> list[Beyond]:
        """In which ways, for all that an answer is made of. Those of the covariates come first."""
        belief, question = self.belief, answer.question
        if isinstance(question, Prediction):
            low, centre, high = answer.spread  # without an estimate, its one bound stands in
            return self._beyond(question, next((v for v in (centre, low) if v > -np.inf), high))
        if (vector := belief.vector) is None:
            return []
        made_of = question.predictions(belief.layout, vector)
        each = (self._beyond(one, float(one.value(belief.layout, vector))) for one in made_of)
        found = dict.fromkeys(way for ways in each for way in ways)
        return sorted(found, key=lambda way: not way.of_covariates)

    def of_requirement(self, answer: Answer, limit: float) -> list[Beyond]:
        """What counts is where its limit lies: B10>800 says no more than R(800)>0.9."""
        question = answer.question
        if isinstance(question, Quantile) and limit > 0:
            same = Reliability(limit, at=question.at, age=question.age)
            return self._beyond(same, 1 - question.prob)
        return (
            self._beyond(question, limit)
            if isinstance(question, Prediction)
            else self.beyond(answer)
        )

    def _beyond(self, question: Prediction, value: float) -> list[Beyond]:
        data, at = self.belief.layout.data, self._point(question)
        age = (question.age or 0) + question.horizon(value)
        outside = self._outside(at, is_joint=question.over is None)
        origin = 0 if self.belief.layout.family.logarithmic else -np.inf
        start, end = question.age or origin, np.inf if self._rests_on_the_tail(question) else age
        phrases, of_its_group = [], []
        if not (outside or data.of_values or question.over):
            for _, group in groups_among(data, data.design_row(question.at)[None, 1:]):
                reached = min(age, Watched.of(data).last)  # by some group
                if Watched.of(group).last < reached and self._share_failed(question).estimated < 1:
                    whose = self.belief.study.covariates.describe(at)
                    if phrase := self._unwatched(group, start, reached, whose):
                        of_its_group.append(Beyond(phrase, of_covariates=True, of_a_group=True))
        # Survival to an age passes through all before it, and a share is of all who will fail.
        if phrase := self._unwatched(data, start, end):
            phrases.append(phrase)
        elif np.isfinite(last := data.right_truncation[data.count > 0].max()):
            phrases.append(f"beyond the last age that could be seen ({self._age(last)})")
        elif (first := first_inspection(data, start if question.age else age, origin)) is not None:
            limit = "below the limit" if data.measured else "before the first inspection"
            phrases.append(f"{limit} ({self._age(first)})")
        is_within = not (phrases or outside or of_its_group)
        if isinstance(question, Mean) and question.to is None and is_within:
            seen = self._share_failed(question)
            if seen.estimated < 0.95 and not data.truncated:
                phrases.append(f"beyond the {data.words.share} so far ({self._observed(seen)})")
        if isinstance(question, Quantile) and not question.age:
            # At covariates that are out of reach, no unit is like the one asked about.
            seen = ShareFailed.of(data) if outside else self._share_failed(question)
            if question.prob > seen.estimated + 1e-9 and not data.truncated:
                phrases.append(f"beyond the {data.words.share} so far ({self._observed(seen)})")
            elif question.prob < 0.5 / data.n:
                phrases.append(
                    f"at shares too small for {counted(data.n, data.words.unit)} to show"
                )
            elif data.measured and not phrases and age < data.y[data.count > 0].min():
                phrases.append("below the lowest limit or value")
        if isinstance(question, Reliability) and not question.age and 1 - value < 0.5 / data.n:
            phrases.append(f"at shares too small for {counted(data.n, data.words.unit)} to show")
        return [*(Beyond(one, True) for one in outside), *of_its_group, *map(Beyond, phrases)]

    def _unwatched(self, data: Observations, start: float, end: float, whose: str = "") -> str:
        """Where too few of those units were watched between two ages; empty if nowhere."""
        youngest, words = float(data.entry[data.count > 0].min()), data.words
        if end > data.oldest:
            return f"beyond {words.oldest}{whose} ({self._age(data.oldest)})"
        if start < youngest:
            return f"before the earliest entry{whose} ({self._age(youngest)})"
        if data.measured or (gap := Watched.of(data).gap(start, end)) is None:
            return ""
        low, high = gap
        ages = f"beyond {self._age(low)}" if np.isinf(high) else f"before {self._age(high)}"
        if np.isfinite(high) and low > youngest:
            ages = f"from {self._age(low)} to {self._age(high)}"
        return f"{ages}, where few {words.units}{whose} were watched"

    def _rests_on_the_tail(self, question: Prediction) -> bool:
        """Whether it is a mean of which a notable part comes from beyond the largest value."""
        layout, vector = self.belief.layout, self.belief.vector
        if not isinstance(question, Mean) or question.to is not None or vector is None:
            return False
        if not layout.family.logarithmic or (to := layout.data.oldest - (question.age or 0)) <= 0:
            return False
        seen, whole = (one.value(layout, vector) for one in (replace(question, to=to), question))
        return bool(seen < (1 - _NOTABLE) * whole)

    def _point(self, question: Prediction) -> Point:
        """A user's function may give the covariates in order, or in another spelling."""
        covariates, at = self.belief.study.covariates, question.at
        if not isinstance(at, Mapping):
            at = (
                {} if at is None else dict(zip(covariates.by_name, np.atleast_1d(at), strict=False))
            )
        return covariates.resolve(at)

    def _outside(self, at: Point, is_joint: bool) -> list[str]:
        study, data, phrases = self.belief.study, self.belief.layout.data, []
        index = study.data.index_of(data.rows) if data is not study.data else slice(None)
        for name, one in study.covariates.by_name.items():
            values = one.values[index]
            if one.levels is not None:
                has_events = data.failed[values == one.levels.index(str(at[name]))].any()
                if not has_events and self.belief.limit is None:  # whose bound needs none
                    phrases.append(f"at a level of {name} without {data.words.exact}")
                continue
            low, high = range_with_failures(data, values)
            is_bounded = self.belief.limit is not None and at[name] in values
            if not (low <= float(at[name]) <= high or is_bounded):
                whole = (low, high) == (values.min(), values.max())
                which = "tested" if whole else f"with {data.words.exact}"
                span = (
                    f"{datum(low)} to {one.show(high)}" if low < high else f"only {one.show(high)}"
                )
                phrases.append(f"outside the range of {name} {which} ({span})")
        if is_joint and not phrases and (names := self.region.untested_together(at)):
            phrases.append(
                f"outside the combinations of {join_words(names)} with {data.words.exact}"
            )
        return [] if phrases and self.region.has_earlier_failures_about(at) else phrases

    def _age(self, age: float) -> str:
        span = np.ptp(self.belief.layout.data.y)  # values far from 0 need more digits
        more = int(np.log10(max(abs(age) / span, 1))) if span else 0
        return f"{round_to(age, 4 + more):,.15g} {self.belief.study.unit}".strip()

    def _observed(self, seen: ShareFailed) -> str:
        data = self.belief.layout.data
        here, overall = (
            f"{number(100 * share, 2)}%" if share else "none"
            for share in (seen.observed, data.failures / data.n)
        )
        if seen.units == data.n:
            return here
        return f"{overall} of all {data.words.unit}s, and {here} of the {seen.units:,} most alike"

    def _share_failed(self, question: Prediction) -> ShareFailed:
        """Among the rows most like its point; or for an average, those of its level."""
        at, over = self._point(question), question.over
        if (key := repr((at, over))) not in self._shares:
            fit, layout = self.belief.fit, self.belief.layout
            if over is None:
                rows = alike(layout, None if fit is None else fit.parameters, at)
            else:
                rows = np.isin(layout.data.rows, over.of_level(at).rows)
            self._shares[key] = ShareFailed.of(layout.data.take(rows))
        return self._shares[key]


def round_to(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
