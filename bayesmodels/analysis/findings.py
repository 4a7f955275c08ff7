"""The findings: the conclusion, the challenges that matter most, and one line for the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from analytic.checking.assessment import rejects
from analytic.models.single import HANDFUL
from bayesmodels.analysis import conclusion_words, digits
from bayesmodels.analysis.advice import options_for
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challenge_words import ChallengeWords
from bayesmodels.analysis.claims import EffectClaim
from bayesmodels.analysis.comparison import LevelsCompared
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.verdicts import Judgement

_MOST_TOLD, _MOST_WORDS = 3, 150


@dataclass(eq=False)
class Findings:
    headline: Headline
    judgements: Sequence[Judgement]
    basis: Sequence[str]  # on what the answers rest on
    remarks: Sequence[str]  # on the model's other parts, and on the methods

    @property
    def case(self) -> Case:
        return self.headline.case

    @property
    def words(self) -> ChallengeWords:
        return ChallengeWords(self.headline, self.judgements)

    @cached_property
    def compared(self) -> LevelsCompared | None:
        return LevelsCompared.of(self.headline)

    @cached_property
    def conclusion(self) -> list[str]:
        return conclusion_words.sentences(self.headline, self.judgements, self.compared)

    @cached_property
    def sentences(self) -> list[str]:
        """To stay short, they leave the lesser challenges to --full."""
        ranked = sorted(self.told, key=lambda one: (one not in self._essential, not one.conclusion))
        for most in range(_MOST_TOLD, 0, -1):
            kept = [one for one in self.told if one in self._essential or one in ranked[:most]]
            if len(" ".join(found := self.telling(kept)).split()) <= _MOST_WORDS:
                break
        return found

    def telling(self, kept: list[Challenge]) -> list[str]:
        """With those of the challenges that are `told`."""
        found = [*self.conclusion, *self.basis, *map(self.words.sentence, kept)]
        checks = self._checks(len(self.told) - len(kept))
        return [*found, *self.advice(kept), *self.remarks, *checks]

    @cached_property
    def _essential(self) -> list[Challenge]:
        """Those without which the conclusion would not be understood."""
        opponents = (one.opponent for one in self.judgements if one.opponent)
        left_open = (c for c in self.case.challenges if set(self.case.open_claims) & {*c.answers})
        untried = (one for one in left_open if one.kind == "distribution" and one.matters is None)
        priors = (one for one in self.case.challenges if one.kind == "prior" and one.is_always_told)
        return [*self.headline.leaders.values(), *opponents, *untried, *priors]

    @cached_property
    def told(self) -> list[Challenge]:
        found: list[Challenge] = []
        for one in self.case.challenges:
            if one in self._essential or (self._is_news(one) and not _is_said(one, found)):
                found.append(one)
        return found

    def _is_news(self, challenge: Challenge) -> bool:
        if challenge.has_flagged_rows:
            return not self._is_a_symptom(challenge)
        if challenge.is_always_told or challenge.matters is None:
            return True
        is_a_cause = bool(challenge.leading) or challenge.cures
        return challenge.matters and (is_a_cause or bool(self.words.shaken(challenge)))

    def _is_a_symptom(self, flagged: Challenge) -> bool:
        """Whether rows stand out only because the model, even without them, does not fit."""
        case = self.case
        if case.assessment is None or not rejects(case.assessment.tested[0]):
            return False
        if flagged.p_value is not None:  # they were found in another way than by their residuals
            return False
        if case.advice is not None and set(flagged.rows).isdisjoint(case.advice.assessment.flagged):
            return True
        is_explained = any(one.cures and one.kind == "column" for one in case.challenges)
        return is_explained or (len(flagged.rows) > HANDFUL and not flagged.matters)

    def advice(self, told: list[Challenge]) -> Iterator[str]:
        """One piece at most. An unused column gets none."""
        case = self.case
        if (advice := case.advice) is not None:
            words, remark = advice.fit.layout.model.vocabulary, ""
            if words.remark and not advice.fit.data.formulas:
                shares = {
                    name: digits.share(value, (0.7 * value, value, 1))
                    for name, value in advice.fit.params.items()
                    if f"{{{name}}}" in words.remark
                }
                remark = f", under which {case.data.words.filled(words.remark, **shares)}"
            title = advice.title if words.called else f"the {advice.title}"
            options = options_for(case.study, advice)
            yield f"A model that fits is {title}{remark}. To use it: {options}."
            return
        for one in (one for one in told if one.kind == "formula" and one.matters):
            of_effects = all(isinstance(claim, EffectClaim) for claim in one.answers)
            if one.leading or (of_effects and not case.is_refuted):
                yield f"A wider formula takes in {one.subject}. To use it: {one.options}."
                return

    def _checks(self, more: int) -> Iterator[str]:
        """Beside a model that was rejected, the checks that it passed would reassure falsely."""
        passed = [c for c in self.case.challenges if c.matters is False and c not in self.told]
        is_believed = all(map(self.headline.is_the_models, self.headline.answers))
        phrases = [one.survived for one in passed if one.survived and is_believed]
        phrases += [f"--full has {digits.counted(more, 'more doubt')}"] if more else []
        if phrases:
            yield f"Checks: {'; '.join(dict.fromkeys(phrases))}."

    def details(self) -> Iterator[str]:
        """Of every challenge that counts. A row that changes nothing is not said to drive it."""
        for one in (one for one in self.case.challenges if one.answers and one.counts):
            is_idle = one.rows and one.matters is False and not one.is_always_told
            if one.conclusion is not None or one.decides or one.kind != "distribution":
                yield self.words.sentence(replace(one, doubt="") if is_idle else one)


def _is_said(challenge: Challenge, told: list[Challenge]) -> bool:
    """The first of a kind that matters explains the later ones. Flagged rows are named once."""
    if challenge.has_flagged_rows:
        return any(set(challenge.rows) <= set(one.rows) for one in told)
    same_kind = (one for one in told if one.kind == challenge.kind)
    return any(one.matters or one.change == challenge.change for one in same_kind)
