"""The findings: the conclusion, the challenges that matter most, and one line for the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from analytic.checking.assessment import rejects
from analytic.models.single import HANDFUL
from bayesmodels.analysis import digits, sentences
from bayesmodels.analysis.advice import options_for
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challengers.distribution import NONE_ASSUMED
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.verdicts import Judgement, deciding_bound, least_met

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

    @cached_property
    def conclusion(self) -> list[str]:
        return sentences.conclusion(self.headline, self.judgements)

    @cached_property
    def sentences(self) -> list[str]:
        """To stay short, they leave the lesser challenges to --full."""
        for most in range(_MOST_TOLD, 0, -1):
            ranked = sorted(self.told, key=lambda one: one not in self._essential)
            kept = [one for one in self.told if one in self._essential or one in ranked[:most]]
            more = len(self.told) - len(kept)
            found = [*self.conclusion, *self.basis, *map(self.sentence, kept), *self.advice(kept)]
            found += [*self.remarks, *self._checks(more)]
            if len(" ".join(found).split()) <= _MOST_WORDS:
                break
        return found

    @cached_property
    def _essential(self) -> list[Challenge]:
        """Those without which the conclusion would not be understood."""
        opponents = (one.opponent for one in self.judgements if one.opponent)
        return [*self.headline.leaders.values(), *opponents]

    @cached_property
    def told(self) -> list[Challenge]:
        """One of each kind, since the first explains the later ones."""
        found: list[Challenge] = []
        for one in self.case.challenges:
            earlier = [other for other in found if other.kind == one.kind and other.matters]
            is_new = (one.matters is None and one.decides and one.kind != "column") or not earlier
            is_new &= all(other.doubt != one.doubt for other in found)
            if one.is_always_told and one.rows:  # flagged rows are told, unless they have been
                is_new = not any(set(one.rows) <= set(other.rows) for other in found)
            if one in self._essential or (is_new and self._is_news(one)):
                found.append(one)
        return found

    def _is_news(self, challenge: Challenge) -> bool:
        """Whether it shakes a number that is still believed, or the reader has to know anyway."""
        assessment = self.case.assessment
        is_rejected = assessment is not None and rejects(assessment.tested[0])
        is_flagged = challenge.is_always_told and challenge.kind in ("rows", "group")
        if is_flagged and is_rejected:  # then the rows may be only a symptom
            advice = self._advised and self.case.check and self.case.check.advice
            if advice and set(challenge.rows).isdisjoint(advice.assessment.flagged):
                return False
            is_explained = any(one.cures and one.kind == "column" for one in self.case.challenges)
            return (bool(challenge.matters) or len(challenge.rows) <= HANDFUL) and not is_explained
        if challenge.is_always_told or challenge.matters is None:
            return True
        if not challenge.matters:
            return False
        if challenge.kind == "rows" and challenge.p_value is not None:
            return True  # remote rows pull whatever else is assumed
        return bool(challenge.leading or challenge.cures or self._shaken(challenge))

    def _shaken(self, challenge: Challenge) -> list[Claim]:
        """The claims on which it differs from the headline too, and not only from the model."""
        found = []
        for claim, figures in challenge.answers.items():
            leader, shown = self.headline.leaders.get(claim), self.headline.answers.get(claim, ())
            if (
                len(shown) != 1
                or challenge.weights[claim] <= 1
                or claim.trimmed(shown[0]).estimate is None
            ):
                continue
            is_overruled = leader is not None and leader.kind != "beyond"
            is_overruled |= any(
                j.verdict != j.model_verdict
                for j in self.judgements
                if j.requirement in claim.requirements
            )
            if is_overruled and challenge.kind not in ("column", "formula"):
                continue  # it refits a model that is no longer believed
            found += [claim] * (claim.weight(shown[0], figures, claim in challenge.averaged) > 1)
        return found

    def sentence(self, challenge: Challenge) -> str:
        """Why it was tried, and what it does to the answer that it changes most."""
        if challenge.conclusion is None:
            is_lost = challenge.change and challenge.kind not in ("beyond", "prior")
            return challenge.evidence + ("; what that does could not be tried." if is_lost else ".")
        if challenge in self.headline.leaders.values():
            return self._of_a_leader(challenge)
        if not (outcome := self._outcome(challenge)):
            return f"{challenge.evidence}."
        outcome = f"{challenge.change}, {outcome}."
        return (
            f"{challenge.evidence}: {outcome}"
            if challenge.doubt
            else outcome[0].upper() + outcome[1:]
        )

    def _of_a_leader(self, challenge: Challenge) -> str:
        lead = f"{challenge.evidence}."
        if challenge.kind != "beyond":
            is_whole = all(
                self.headline.leaders.get(one) is challenge for one in self.headline.answers
            )
            lead += f" So {'the' if is_whole else 'some'} figures above {challenge.as_it_leads}."
        for one in self.judgements:
            if (
                one.verdict != one.model_verdict
                and one.opponent is None
                and challenge.verdict_on(one.requirement) == one.verdict
            ):
                return f"{lead} With --trust-model, {self._called(one)} is {one.model_verdict}."
        return lead

    def _called(self, judgement: Judgement) -> str:
        return judgement.text if len(self.judgements) > 1 else "the requirement"

    def _outcome(self, challenge: Challenge) -> str:
        for one in self.judgements:
            bearing = {
                c: own
                for c, own in challenge.answers.items()
                if one.requirement in c.requirements and own
            }
            verdict = challenge.verdict_on(one.requirement)
            if bearing and (
                verdict not in (one.model_verdict, one.verdict) or challenge is one.opponent
            ):
                claim, figure = least_met(one.requirement, bearing)
                bound = deciding_bound(one.requirement, claim, claim.trimmed(figure))
                return f"{f'{bound}, and ' * bool(bound)}{self._called(one)} is {verdict}"
        leaders, is_a_refit = (
            self.headline.leaders,
            challenge.is_always_told and challenge.kind != "prior",
        )
        standing = [
            c for c in self.headline.answers if c not in leaders or leaders[c].kind == "beyond"
        ]
        claim = challenge.most_changed(self._shaken(challenge) or standing)
        if claim is None or (is_a_refit and claim not in standing and challenge.doubt):
            return ""
        return self._change_in(claim, challenge)

    def _change_in(self, claim: Claim, challenge: Challenge) -> str:
        own, *parts = self.headline.answers.get(claim, (self.case.own[claim],))
        own = self.case.own[claim] if parts else own
        figures = [claim.trimmed(one) for one in challenge.answers[claim]]
        if len(figures) > 1:
            return sentences.in_one_clause([(claim, one) for one in figures])
        (figure,) = figures
        text = f"the {figure.label} is {claim.written(figure)}"
        if own.estimate is not None and claim.move(own, figure) > 1:
            text += f", not {claim.number(own.estimate, own)}"
        elif claim.shown(own) and not claim.shown(figure):
            text += ", and no longer shown"
        return text

    @property
    def _advised(self) -> bool:
        return self.case.scope is not None

    def advice(self, told: list[Challenge]) -> Iterator[str]:
        """One piece at most. An unused column gets none."""
        case = self.case
        if self._advised and case.check is not None and (advice := case.check.advice) is not None:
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
        for one in told:
            of_effects = all(isinstance(claim, EffectClaim) for claim in one.answers)
            fits = one.cures or not case.is_refuted
            if one.kind == "formula" and one.matters and (one.leading or (of_effects and fits)):
                yield f"A wider formula allows for that. To use it: {one.options}."
                return

    def _checks(self, more: int) -> Iterator[str]:
        """Beside a model that was rejected, the checks that it passed would reassure falsely."""
        phrases = [
            one.survived
            for one in self.case.challenges
            if one.survived and one.matters is False and one not in self.told
        ]
        if (
            any(one.kind != "beyond" for one in self.headline.leaders.values())
            or self.case.open_claims
        ):
            phrases = []
        phrases += [f"--full has {digits.counted(more, 'more doubt')}"] if more else []
        if phrases:
            yield f"Checks: {'; '.join(dict.fromkeys(phrases))}."

    def details(self) -> Iterator[str]:
        for one in self.case.challenges:
            if one.answers and one.counts and (one.conclusion or one.subject != NONE_ASSUMED):
                is_plain = one.kind in ("rows", "group") and not (one.matters or one.is_always_told)
                yield self.sentence(replace(one, doubt="") if is_plain and one.conclusion else one)
