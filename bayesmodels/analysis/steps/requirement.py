"""Whether each requirement on an answer is met."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytic.errors import join_words
from analytic.questions.base import LOWER, UPPER, Question
from bayesmodels.analysis import digits
from bayesmodels.analysis.caution import Caution
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.extrapolation import Beyond
from bayesmodels.analysis.requirements import MET, NOT_MET, NOT_SHOWN, WORST_FIRST, Requirement
from bayesmodels.analysis.run_on import RunOn
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.study import INDISTINCT


@dataclass(eq=False)
class Judgement:
    """Met if the one-sided bound is on the right side; not met if the other is on the wrong one."""

    conclusions: Conclusions
    requirement: Requirement
    question: Question
    verdict: str
    probability: float | None
    bounds: tuple[float | None, float | None]
    misfit_verdict: str | None = None  # what the model would say, if it fitted
    doubt: str = ""  # why it is not believed
    caution: Caution | None = None  # for the judgement that is reported

    def doubted(self, doubt: str) -> "Judgement":
        """A model that does not fit shows nothing, whatever its bounds."""
        if self.is_counted:
            return self
        return replace(self, verdict=NOT_SHOWN, misfit_verdict=self.verdict, doubt=doubt)

    @property
    def is_counted(self) -> bool:
        """Whether it rests on the bare count of a test that ran to the age required."""
        count = self.conclusions.guard.count
        return count is not None and count.settles(self.question, self.requirement.limit)

    def agrees_with(self, value: float) -> bool:
        """Whether another estimate lies on the side of the limit that the verdict claims."""
        holds = (value > self.requirement.limit) == self.requirement.at_least
        return self.verdict == NOT_SHOWN or holds == (self.verdict == MET)

    @classmethod
    def of(
        cls, conclusions: Conclusions, requirement: Requirement, question: Question | None = None
    ) -> "Judgement":
        """By default, at the point where it is least well met."""
        if question is None:
            questions = conclusions.study.required_by(requirement)
            each = [cls.of(conclusions, requirement, one) for one in questions]
            return min(each, key=lambda one: one._rank)
        answer, limit = conclusions.answer(question), requirement.limit
        low, high = answer.lower_bound, answer.upper_bound
        if (probability := answer.probability_above(limit)) is not None:
            probability = probability if requirement.at_least else 1 - probability
        verdict = requirement.verdict(low, high)
        return cls(conclusions, requirement, question, verdict, probability, (low, high))

    @property
    def text(self) -> str:
        return self.requirement.text

    @property
    def called(self) -> str:
        """Its text, where it has to be told from others."""
        is_alone = len(self.conclusions.study.options.requirements) == 1
        return "the requirement" if is_alone else self.text

    @property
    def is_of_all_lots(self) -> bool:
        """And not of one lot, whose own effect would move with any row that is left out."""
        layout = self.conclusions.layout
        return all(one.for_lot(layout, None).key == one.key for one in self.questions)

    @property
    def questions(self) -> tuple[Question, ...]:
        """All for which the requirement has to hold."""
        return self.conclusions.study.required_by(self.requirement)

    def verdict_under(self, other: Conclusions | None) -> str:
        """The verdict by other rows or priors. Where they give no answer, nothing is shown."""
        return NOT_SHOWN if other is None else Judgement.of(other, self.requirement).verdict

    @property
    def _rank(self) -> tuple[int, float]:
        return WORST_FIRST.index(self.verdict), self.probability or 0

    def _beyond(self, question: Question) -> list[Beyond]:
        """Of the limit; or else of the answer, if there is a cautious bound to be had."""
        assert self.caution is not None
        answer, reach = self.conclusions.answer(question), self.caution.reach
        return reach.of_requirement(answer, self.requirement.limit) or (
            reach.beyond(answer) if self.caution.interval(answer) else []
        )

    @cached_property
    def cautious(self) -> "Judgement | None":
        """By the cautious bounds, wherever it lies beyond the data; None without those."""
        if self.caution is None or self.verdict == NOT_SHOWN or self.is_counted:
            return self
        each = []
        for question in self.questions:
            one = Judgement.of(self.conclusions, self.requirement, question)
            if self._beyond(question):
                if (bounds := self.caution.bounds(self.conclusions.answer(question))) is None:
                    return None
                one = replace(one, bounds=bounds, verdict=self.requirement.verdict(*bounds))
            each.append(one)
        return min(each, key=lambda one: one._rank)

    @property
    def cautious_verdict(self) -> str | None:
        return None if self.cautious is None else self.cautious.verdict

    @property
    def _ways(self) -> list[Beyond]:
        """In which any part of it lies beyond the data; first, the part that decides."""
        parts = (self.cautious or self).question, *self.questions
        return [way for one in parts for way in self._beyond(one)]

    @cached_property
    def _assumed(self) -> Beyond | None:
        """Where the verdict takes the model on trust."""
        if self.caution is None or self.verdict == NOT_SHOWN or self.is_counted:
            return None
        cautious, ways = self.cautious, self._ways
        if cautious is not None and cautious.verdict != self.verdict:
            return next((way for way in ways if not way.of_covariates), ways[0])
        if cautious is None:
            return ways[0]
        return next((way for way in ways if way.of_covariates), None)

    @property
    def in_a_word(self) -> str:
        return self.verdict + (" if the model holds" if self._assumed else "")

    @property
    def _cautious_bound(self) -> str:
        """On the side that decides; empty where it is no more than a limit on what is promised."""
        if self.caution is None or (cautious := self.cautious) is None:
            return ""
        use_lower = self.requirement.at_least == (self.verdict == MET)
        is_cut = use_lower and cautious.bounds[0] == self.caution.most_promised(cautious.question)
        return "" if is_cut else cautious._shown(use_lower)

    @property
    def _even_so(self) -> str:
        """After a verdict that no drift would change, although its limit lies beyond the data."""
        caution, answer = self.caution, self.conclusions.answer(self.question)
        if caution is None or self.is_counted or not self.reason:
            return ""
        if not (ways := caution.reach.of_requirement(answer, self.requirement.limit)):
            return ""
        if self.verdict == NOT_SHOWN:
            return f" That assumes that {caution.assumption(ways[0])}."
        if caution.is_vouched_for:
            return f" It takes the {self.conclusions.layout.family.label} to hold {ways[0].phrase}."
        bound = "" if caution.is_built_in else self._cautious_bound
        size = f": the cautious bound is {bound}" if bound else ""
        return f" That stands if the hazard drifts {ways[0].phrase}{size}."

    def _conditional(self, beyond: Beyond) -> str:
        """The sentence of a verdict that rests on the model beyond the data."""
        assert self.caution is not None
        cautious, priors = self.cautious, self._through_priors().replace(", but only", ", and only")
        lead = f"The requirement {self.requirement.text} is {self.verdict}"
        assumption = f"{self.caution.assumption(beyond)}{priors}{self.reason}"
        if cautious is not None and cautious.verdict == self.verdict:
            return f"{lead} if {assumption}."
        if cautious is None:
            return f"{lead} if {assumption}. There is no cautious verdict {self.caution.obstacle}."
        bound, provided = (
            self._cautious_bound,
            " only if" if self.verdict == MET else ", provided that",
        )
        subject = (
            ""
            if cautious.question.key == self.question.key
            else f" on the {cautious.question.label}"
        )
        formula = next((way for way in self._ways if way.of_covariates), beyond)
        also = "" if formula == beyond else f" Both assume that {self.caution.assumption(formula)}."
        return (
            f"{lead}{provided} {assumption}. The cautious verdict is "
            f'"{cautious.verdict}"'
            f"{f', with a bound{subject} of {bound}' if bound else ''}.{also}"
        )

    @cached_property
    def verdict_without_priors(self) -> str | None:
        """None if the user gave none."""
        if not self.conclusions.study.options.informed:
            return None
        return self.verdict_under(self.conclusions.without_priors)

    def _through_priors(self) -> str:
        """What has to follow the verdict, if the priors decide it."""
        without, verdict = self.verdict_without_priors, self.misfit_verdict or self.verdict
        if without in (None, verdict):
            return ""
        options = self.conclusions.study.options
        names = list(options.priors or ())
        sources = [f"your prior{'s' * (len(names) > 1)} on {join_words(names)}"] if names else []
        sources += ["the earlier data"] * (options.earlier is not None)
        them = "those" if len(names) > 1 or options.earlier is not None else "that"
        only = ", but only" * (verdict != NOT_SHOWN)
        return f"{only} through {' and '.join(sources)} (without {them} it is {without})"

    def _shown(self, use_lower: bool) -> str:
        """A bound; empty without one."""
        if (bound := self.bounds[0 if use_lower else 1]) is None or not np.isfinite(bound):
            return ""
        study, limit = self.conclusions.study, self.requirement.limit
        if 0 < abs(bound - limit) < INDISTINCT * abs(bound):  # a survivor's life exceeds its age
            return f"just over {study.amount(limit)}"
        spread = self.conclusions.answer(self.question).spread
        return study.bound(self.question, bound, LOWER if use_lower else UPPER, spread)

    @property
    def reason(self) -> str:
        """': the 95% lower bound on the B10 life is 75 h', or nothing."""
        verdict = self.misfit_verdict or self.verdict
        use_lower = self.requirement.at_least == (verdict != NOT_MET)
        if not (shown := self._shown(use_lower)):
            return ""
        only, side = (
            "only " * (verdict == NOT_SHOWN and use_lower),
            "lower" if use_lower else "upper",
        )
        level = self.conclusions.study.level
        return f": the {level} {side} bound on the {self.question.label} is {only}{shown}"

    def sentence(self) -> str:
        if self._assumed is not None:
            return self._conditional(self._assumed)
        study, verdict = self.conclusions.study, self.misfit_verdict or self.verdict
        chance = ""
        if self.probability is not None:
            shown = digits.probability(self.probability, study.options.level)
            chance = f" Its probability is {shown}."
            if verdict == NOT_SHOWN and self.probability > study.options.level:
                chance = (
                    f" The posterior alone would give it {shown}, but is too bold on data that say "
                    "so little."
                )
        if self.is_counted and self.conclusions.fit is not None:
            chance = " That comes from the count alone, and holds under any distribution."
        lead = f"The requirement {self.requirement.text} is {self.verdict}"
        reason = self._through_priors() + self.reason
        if self.misfit_verdict not in (None, NOT_SHOWN):
            return f"{lead}, because {self.doubt}. It would be {verdict}{reason}."
        return f"{lead}{reason}.{chance}{self._even_so}"

    def findings(self) -> Iterator[str]:
        yield self.sentence()
        yield from self.run_on.sentences()

    @cached_property
    def run_on(self) -> RunOn:
        return RunOn(
            self.conclusions, self.requirement, self.verdict, self.misfit_verdict is not None
        )

    def record(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "probability": self.probability,
            "verdict": self.verdict,
            "cautious_verdict": self.cautious_verdict,
            "cautious_bounds": self.cautious and self.cautious.bounds,
            "run_on": self.run_on.records(),
            "at": self.conclusions.answer(self.question).at,
            "quantity": self.question.label,
            "lower_bound": self.bounds[0],
            "upper_bound": self.bounds[1],
            "verdict_if_it_fitted": self.misfit_verdict,
            "verdict_without_priors": self.verdict_without_priors,
        }


@dataclass(eq=False)
class Specification(Step):
    """The requirements, each with its own verdict, in the order given. There may be none."""

    judgements: tuple[Judgement, ...]

    @classmethod
    def of(cls, caution: Caution) -> "Specification":
        conclusions = caution.conclusions
        each = (Judgement.of(conclusions, one) for one in conclusions.study.options.requirements)
        return cls(tuple(replace(one, caution=caution) for one in each))

    @cached_property
    def worst(self) -> Judgement | None:
        """By the verdict, then by the cautious verdict, and then by the probability."""
        if len(self.judgements) < 2:  # a cautious verdict is slow, and none is needed to choose
            return next(iter(self.judgements), None)
        return min(self.judgements, key=_standing)

    def doubted(self, doubt: str, applies: Callable[[Judgement], bool]) -> "Specification":
        """A verdict keeps the first doubt that is cast on it."""
        return Specification(
            tuple(
                one.doubted(doubt) if one.misfit_verdict is None and applies(one) else one
                for one in self.judgements
            )
        )

    @property
    def believed(self) -> list[Judgement]:
        """Those whose verdict is the model's own, and so could turn on a few rows."""
        return [one for one in self.judgements if one.misfit_verdict is None]

    def findings(self) -> Iterator[str]:
        if len(self.judgements) > 1:
            yield self._as_a_whole()
        for one in self.judgements:
            yield from one.findings()

    def _as_a_whole(self) -> str:
        assert self.worst is not None
        verdicts = [one.in_a_word for one in self.judgements]
        if len(set(verdicts)) == 1:
            return f"Each of the {len(verdicts)} requirements is {verdicts[0]}."
        each = join_words(f"{one.text} is {one.in_a_word}" for one in self.judgements)
        return f"Taken together, the requirements are {self.worst.in_a_word}: {each}."

    def json(self) -> dict[str, Any]:
        return {
            "requirement": self.worst and self.worst.record(),
            "requirements": [one.record() for one in self.judgements],
        }


def _standing(judgement: Judgement) -> tuple[int, int, bool, float]:
    verdict, probability = judgement._rank
    cautious = WORST_FIRST.index(judgement.cautious_verdict or NOT_SHOWN)
    # A condition weakens either verdict: 'met' is worse with one, and 'not met' without.
    is_conditional = judgement._assumed is not None
    return verdict, cautious, is_conditional != (judgement.verdict == MET), probability


def would_be(judgements: Sequence[Judgement], other: Conclusions) -> str:
    """', and the requirement would still be met', under other conclusions; or nothing."""
    clauses = []
    for one in judgements:
        verdict = one.verdict_under(other)
        still = "still " if verdict == one.verdict else ""
        clauses.append(f"{one.called} would {still}be {verdict}")
    return f", and {join_words(clauses)}" if clauses else ""
