"""Which questions make up the conclusion.

They are the requirements, the forecast, what was asked for, and the effects of the formula; failing
those, the usual summary, as far as the data reach.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analytic.answers.reach import Watched
from analytic.checking.matters import slight_change
from analytic.data.wording import OF_LIVES
from analytic.display import rounded
from analytic.models.averaged import Subjects
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.comparisons import Compared, Difference, Ratio, level_name
from analytic.questions.mean import Mean, StandardDeviation
from analytic.questions.prediction import Prediction
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.effect_claims import effects_of
from bayesmodels.analysis.effects import EffectSizes
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.levels import Levels
from bayesmodels.analysis.pairs import joint_of, pairs_of
from bayesmodels.analysis.subjects import subjects_by_level


def claims_of(belief: Belief, sizes: EffectSizes, reach: Reach) -> list[Claim]:
    study, options = belief.study, belief.study.options
    claims = [_claim(belief, one) for one in study.required]
    claims += [] if options.forecast is None else [ForecastClaim.of(study)]
    named = list(filter(study.is_named, study.reported))
    subjects = study.everywhere(
        [r.subject for r in options.requirements if not isinstance(r.subject, str)]
    )
    further = [one for one in named if options.compare or one.key not in {q.key for q in subjects}]
    # The groups of a fleet share their points, and so all give the same usual answers.
    is_placed = not study.required and bool(options.age or options.at)
    effects = [] if options.at else list(effects_of(sizes))
    each = _Answers(belief, reach, effects)
    claims += each.of(further if named or not is_placed else list(study.reported))
    if not (named or is_placed) and (options.compare or not (claims or effects)):
        claims += each.volunteered(each.usual() or each.within_reach())
    elif not claims and study.levels is not None:
        return [*effects, *(one for one in each.volunteered(each.one()) if one.null is None)]
    claims = list({one.question.key: one for one in claims}.values())  # each once
    return claims + [one for one in effects if one.joint or not _repeats(one, claims, belief)]


def _claim(belief: Belief, question: Question) -> Claim:
    study, layout, vector = belief.study, belief.layout, belief.vector
    requirements = tuple(study.requirements_on(question))
    sides = {LOWER if one.at_least else UPPER for one in requirements}
    if study.is_offered(question):  # of a measurement one asks how high it may be
        sides = sides or {UPPER}
    elif (
        study.data.words is OF_LIVES
        or (study.data.of_values and study.is_named(question))
        or isinstance(question, Mean)
    ):
        sides = sides or set(question.sides)
    null = float(isinstance(question, Ratio)) if isinstance(question, Compared) else None
    slight = 0.0 if vector is None else slight_change(question, layout, vector)
    return Claim(study, question, question.label, slight, null, requirements, tuple(sorted(sides)))


@dataclass(eq=False)
class _Answers:
    """The predictions of the conclusion. Where levels are compared, each level has its own."""

    belief: Belief
    reach: Reach
    effects: Sequence[Claim]

    @cached_property
    def _subjects(self) -> Subjects | None:
        return subjects_by_level(self.belief) if self.belief.study.averaged_over else None

    def _averaged(self, prediction: Prediction) -> Prediction:
        if self._subjects is None:
            return prediction
        study = self.belief.study
        naming = replace(study.naming, describe=study.covariates.describe)  # type: ignore[arg-type]
        return replace(prediction, over=self._subjects, naming=naming)

    def of(self, questions: list[Question]) -> list[Claim]:
        levels, found = self.belief.study.levels, list[Claim]()
        for one in questions:
            if levels is None or not isinstance(one, Prediction):
                found.append(_claim(self.belief, one))
            else:
                found += self._for_each_level(levels, self._averaged(one))
        return found

    def _for_each_level(self, levels: Levels, prediction: Prediction) -> Iterator[Claim]:
        """Lives are compared by their ratio; shares, measurements and restricted means by their
        difference. Each is held against the reference, if the effects already have the other pairs.
        """
        belief, layout, column = self.belief, self.belief.layout, levels.column
        of_lives = layout.family.logarithmic and prediction.unit(layout) == "time"
        kind = Ratio if of_lives and prediction.record().get("to") is None else Difference
        each, pairs = dict(zip(levels.values, levels.each(prediction), strict=True)), None
        if not any(one.factor == column for one in self.effects):
            values = {level: belief.answer(one).spread[1] for level, one in each.items()}
            pairs = pairs_of(belief.study, column, values)
        compared = levels.of_kind(kind, prediction, pairs)
        common, joint = compared[0].common, joint_of(belief, column, belief.study.level_codes)
        for level, one in each.items():
            yield replace(_claim(belief, one), common=common, level=level_name(column, level))
        for two in compared:
            pair = two.level, two.against
            yield replace(_claim(belief, two), common=common, pair=pair, factor=column, joint=joint)

    def volunteered(self, questions: list[Question]) -> list[Claim]:
        each = self.of(questions)
        return [replace(c, is_volunteered=True, sides=() if c.common else c.sides) for c in each]

    def _is_reached(self, question: Question) -> bool:
        levels, each = self.belief.study.levels, [question]
        if levels is not None and isinstance(question, Prediction):
            each = [*levels.each(self._averaged(question))]
        return not any(self.reach.beyond(self.belief.answer(one)) for one in each)

    def _is_usual(self, question: Question) -> bool:
        """Whoever brings a shape, priors or a model of their own means to go beyond the data."""
        options = self.belief.study.options
        goes_beyond = options.informed or options.is_own or options.shape or options.sigma
        return bool(goes_beyond) or isinstance(question, Mean) or self._is_reached(question)

    def usual(self) -> list[Question]:
        study = self.belief.study
        found = list(filter(self._is_usual, study.reported))
        is_known = study.layout.family.sigma and study.layout.family.name == "normal"
        if study.data.of_values and self.belief.method and study.levels is None and not is_known:
            found.insert(1, study.ask(StandardDeviation(), study.points[0]))
        return found

    def one(self) -> list[Question]:
        """To go beside the effects: the median or the mean, or else another of the usual answers
        that the data reach, or else a share.
        """
        reported = self.belief.study.reported
        central = [q for q in reported if isinstance(q, Mean) or q.record().get("prob") == 0.5]
        found = next(filter(self._is_usual, [*central[:1], reported[0]]), None)
        return self._lasting() if found is None else [found]

    def within_reach(self) -> list[Question]:
        return self._lasting() or list(self.belief.study.reported[:1])

    def _lasting(self) -> list[Question]:
        """Where few have failed: the share that lasts as long as enough of them were watched."""
        study, data = self.belief.study, self.belief.layout.data
        codes = study.level_codes
        each = [data] if not codes.any() else [data.take(codes == j) for j in np.unique(codes)]
        if not (last := min(Watched.of(one).last for one in each)) > 0:
            return []
        age = rounded(last, 1 - int(np.floor(np.log10(last))), LOWER)
        lasting = study.ask(Reliability(age), study.points[0])
        return [lasting] if self._is_reached(lasting) else []


def _repeats(effect: Claim, claims: list[Claim], belief: Belief) -> bool:
    """A ratio of lives that holds at every age is also the ratio of the B10 lives."""
    if belief.vector is None:
        return False
    own, *others = (
        one.question.value(belief.layout, belief.vector)
        for one in (effect, *(one for one in claims if one.null is not None))
    )
    return bool(np.isclose(own, others, rtol=1e-9, atol=0).any())
