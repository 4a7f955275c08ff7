"""Whether a requirement on an answer is met."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytic.errors import join_words
from analytic.questions.base import Question
from bayesmodels.analysis import digits
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.analysis.steps.base import Step

MET, NOT_MET, NOT_SHOWN = "met", "not met", "not shown"


@dataclass(eq=False)
class Judgement(Step):
    """Met if the one-sided bound is on the right side; not met if the other is on the wrong one."""

    conclusions: Conclusions
    requirement: Requirement
    question: Question
    verdict: str
    probability: float | None
    bounds: tuple[float | None, float | None]
    misfit_verdict: str | None = None  # what the model would say, if it fitted
    doubt: str = ""  # why it is not believed

    def doubted(self, doubt: str = "the model does not fit") -> "Judgement":
        """A model that does not fit shows nothing, whatever its bounds."""
        return replace(self, verdict=NOT_SHOWN, misfit_verdict=self.verdict, doubt=doubt)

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
            each = [cls.of(conclusions, requirement, one) for one in conclusions.study.required]
            order = [NOT_MET, NOT_SHOWN, MET]
            return min(each, key=lambda one: (order.index(one.verdict), one.probability or 0))
        answer, limit = conclusions.answer(question), requirement.limit
        low, high = answer.lower_bound, answer.upper_bound
        above, below = low is not None and low > limit, high is not None and high < limit
        met, failed = (above, below) if requirement.at_least else (below, above)
        if (probability := answer.probability_above(limit)) is not None:
            probability = probability if requirement.at_least else 1 - probability
        verdict = MET if met else NOT_MET if failed else NOT_SHOWN
        return cls(conclusions, requirement, question, verdict, probability, (low, high))

    @cached_property
    def verdict_without_priors(self) -> str | None:
        """None if the user gave none."""
        if not self.conclusions.study.options.informed:
            return None
        plain = self.conclusions.without_priors
        return Judgement.of(plain, self.requirement, self.question).verdict if plain else NOT_SHOWN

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

    @property
    def reason(self) -> str:
        """': the 95% lower bound on the B10 life is 75 h', or nothing."""
        study, question = self.conclusions.study, self.question
        verdict = self.misfit_verdict or self.verdict
        use_lower = self.requirement.at_least == (verdict != NOT_MET)
        bound, reason = self.bounds[0 if use_lower else 1], ""
        if bound is not None and np.isfinite(bound):
            # The bound gets the digits that it takes to tell it from the limit.
            gap, spread = (
                abs(bound - self.requirement.limit),
                self.conclusions.answer(question).spread,
            )
            if gap < (spread[1] - spread[0]) / 5:
                spread = (bound - 5 * gap, bound, bound + 5 * gap)
            (shown,) = study.show(question, bound, spread=spread)
            only = "only " if verdict == NOT_SHOWN and use_lower else ""
            side = "lower" if use_lower else "upper"
            reason = f": the {study.level} {side} bound on the {question.label} is {only}{shown}"
        return reason

    def sentence(self) -> str:
        study, verdict = self.conclusions.study, self.misfit_verdict or self.verdict
        chance = ""
        if self.probability is not None:
            chance = f" Its probability is {digits.probability(self.probability)}."
            if verdict == NOT_SHOWN and self.probability > study.options.level:
                chance = (
                    f" The posterior alone would give it {digits.probability(self.probability)}, "
                    f"but is too bold with so few {study.data.words.exact}."
                )
        lead = f"The requirement {self.requirement.text} is {self.verdict}"
        reason = self._through_priors() + self.reason
        if self.misfit_verdict not in (None, NOT_SHOWN):
            return f"{lead}, because {self.doubt}. It would be {verdict}{reason}."
        return f"{lead}{reason}.{chance}"

    def findings(self) -> Iterator[str]:
        yield self.sentence()

    def json(self) -> dict[str, Any]:
        return {
            "requirement": {
                "text": self.requirement.text,
                "probability": self.probability,
                "verdict": self.verdict,
                "at": self.conclusions.answer(self.question).at,
                "quantity": self.question.label,
                "lower_bound": self.bounds[0],
                "upper_bound": self.bounds[1],
                "verdict_if_it_fitted": self.misfit_verdict,
                "verdict_without_priors": self.verdict_without_priors,
            }
        }
