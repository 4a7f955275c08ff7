"""Whether each requirement is met."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from analytic.errors import join_words
from analytic.questions.base import LOWER, UPPER, Question
from bayesmodels.analysis import digits
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.challenge import Answers, Challenge, verdict_on
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.extrapolation import round_to
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.requirements import MET, NOT_MET, NOT_SHOWN, WORST_FIRST, Requirement
from bayesmodels.analysis.run_on import RunOn
from bayesmodels.analysis.study import INDISTINCT


@dataclass(eq=False)
class Judgement:
    """A verdict stands only if every challenge that counts agrees, other than by dropping rows."""

    headline: Headline
    requirement: Requirement

    @property
    def belief(self) -> Belief:
        return self.headline.case.belief

    @property
    def text(self) -> str:
        return self.requirement.text

    @cached_property
    def _challenges(self) -> list[Challenge]:
        """Those that bear on it."""
        return [
            one
            for one in self.headline.case.challenges
            if any(self.requirement in claim.requirements for claim in one.answers)
        ]

    def _by(self, answers: Answers) -> str:
        return verdict_on(self.requirement, answers) or NOT_SHOWN

    @property
    def _own(self) -> Answers:
        return {claim: (figure,) for claim, figure in self.headline.case.own.items()}

    @cached_property
    def model_verdict(self) -> str:
        return self._by(self._own)

    @cached_property
    def opponent(self) -> Challenge | None:
        """The first challenge under which the headline's verdict does not hold."""
        verdict = self._by(self.headline.answers)
        if verdict == NOT_SHOWN or self.belief.study.options.trust_model:
            return None
        deciding = (one for one in self._challenges if one.counts and one.decides)
        return next(
            (c for c in deciding if self._by({**self.headline.answers, **c.answers}) != verdict),
            None,
        )

    @cached_property
    def verdict(self) -> str:
        return NOT_SHOWN if self.opponent else self._by(self.headline.answers)

    @cached_property
    def _nearest(self) -> tuple[Claim, Figure]:
        """Where the model meets it least well."""
        return least_met(self.requirement, self._own)

    @property
    def question(self) -> Question:
        return self._nearest[0].question

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """The model's."""
        return self._nearest[1].bounds

    @cached_property
    def probability(self) -> float | None:
        """By the model's posterior."""
        above = self.belief.answer(self.question).probability_above(self.requirement.limit)
        return above if above is None or self.requirement.at_least else 1 - above

    def _under(self, kind: str) -> Challenge | None:
        return next((one for one in self._challenges if one.kind == kind), None)

    @cached_property
    def _cautious(self) -> Answers | None:
        """With the drift beyond the data; None where that cannot be tried."""
        beyond = self._under("beyond")
        if beyond is None or (self.headline.case.drift.is_vouched_for and not beyond.leading):
            return self._own
        return None if beyond.conclusion is None else {**self._own, **beyond.answers}

    @property
    def cautious_verdict(self) -> str | None:
        if self._cautious is None:
            return None
        if self.verdict == NOT_SHOWN or self._under("beyond") is None:
            return self.verdict
        return self._by(self._cautious)

    @cached_property
    def run_on(self) -> RunOn:
        doubts = (*self.headline.leaders.values(), *filter(None, [self.opponent]))
        is_doubted = any(one.kind != "beyond" for one in doubts if one in self._challenges)
        is_beyond = any(one.kind == "beyond" for one in doubts if one in self._challenges)
        return RunOn(self.belief, self.requirement, self.model_verdict, is_doubted, is_beyond)

    def sentences(self) -> Iterator[str]:
        case, limit = self.headline.case, round_to(self.requirement.limit, 5)
        converted = f" ({case.study.amount(limit)})" * self.requirement.is_converted
        lead = f"The requirement {self.text}{converted} is {self.verdict}"
        claim, figure = least_met(self.requirement, self.headline.answers)
        if self.opponent is not None:
            yield f"{lead}. It would be {self._by(self.headline.answers)}, but for a doubt below."
        else:
            bound = deciding_bound(self.requirement, claim, claim.trimmed(figure))
            yield f"{lead}{f': {bound}' if bound else ''}."
        if case.is_counted(claim) and self.belief.fit is not None and not self.opponent:
            yield "That comes from the count alone, and holds under any distribution."
        elif figure.basis == "model" and not self.opponent and self.probability is not None:
            level = case.study.options.level
            shown = digits.probability(self.probability, level)
            if self.verdict == NOT_SHOWN and self.probability > level:
                yield f"The posterior alone would give it {shown}, but is too bold on so few data."
            else:
                yield f"Its probability is {shown}."

    def record(self) -> dict[str, Any]:
        without, cautious = self._under("prior"), self._cautious
        is_doubted = self.verdict != self.model_verdict or self.run_on.is_doubted
        return {
            "text": self.text,
            "probability": self.probability,
            "verdict": self.verdict,
            "cautious_verdict": self.cautious_verdict,
            "cautious_bounds": cautious and least_met(self.requirement, cautious)[1].bounds,
            "run_on": self.run_on.records(),
            "at": self.belief.answer(self.question).at,
            "quantity": self.question.label,
            "lower_bound": self.bounds[0],
            "upper_bound": self.bounds[1],
            "verdict_if_it_fitted": self.model_verdict if is_doubted else None,
            "verdict_without_priors": without and without.verdict_on(self.requirement),
        }


def least_met(requirement: Requirement, answers: Answers) -> tuple[Claim, Figure]:
    """The figure with the worst verdict, and of those the one whose bound is the least safe."""

    def standing(pair: tuple[Claim, Figure]) -> tuple[int, float]:
        lower, upper = pair[1].bounds
        margin = lower if requirement.at_least else None if upper is None else -upper
        verdict = requirement.verdict(lower, upper)
        return WORST_FIRST.index(verdict), float("-inf") if margin is None else margin

    each = ((c, one) for c, own in answers.items() if requirement in c.requirements for one in own)
    return min(each, key=standing)


def deciding_bound(requirement: Requirement, claim: Claim, figure: Figure) -> str:
    """'the 95% lower bound on the B10 life is 75 h'; empty without one."""
    verdict, study = requirement.verdict(*figure.bounds), claim.study
    side = LOWER if requirement.at_least == (verdict != NOT_MET) else UPPER
    if not (shown := claim.bound(figure, side)):
        return "" if verdict != NOT_SHOWN else f"the data cannot bound the {figure.label}"
    bound = figure.bounds[side == UPPER] or 0.0
    if 0 < abs(bound - requirement.limit) < INDISTINCT * abs(bound):
        shown = f"just over {study.amount(requirement.limit)}"  # a survivor's life exceeds its age
    only = "only " * (verdict == NOT_SHOWN and side == LOWER)
    name = "lower" if side == LOWER else "upper"
    return f"the {study.level} {name} bound on the {figure.label} is {only}{shown}"


def worst_of(judgements: Sequence[Judgement]) -> Judgement | None:
    def standing(one: Judgement) -> tuple[int, bool, float]:
        return WORST_FIRST.index(one.verdict), one.model_verdict == MET, one.probability or 0

    return min(judgements, key=standing, default=None)


def taken_together(judgements: Sequence[Judgement]) -> str:
    verdicts = {one.verdict for one in judgements}
    verdict = min(verdicts, key=WORST_FIRST.index)
    if len(verdicts) == 1:
        return f"Each of the {len(judgements)} requirements is {verdict}."
    each = join_words(f"{one.text} is {one.verdict}" for one in judgements)
    return f"Taken together, the requirements are {verdict}: {each}."
