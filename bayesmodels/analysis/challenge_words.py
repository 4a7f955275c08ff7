"""A challenge in one sentence: why it was tried, and what it does to the answer."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.conclusion_words import in_one_clause
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.requirements import NOT_SHOWN
from bayesmodels.analysis.verdicts import Judgement, deciding_bound, least_met


@dataclass(frozen=True, eq=False)
class ChallengeWords:
    headline: Headline
    judgements: Sequence[Judgement]

    def sentence(self, challenge: Challenge) -> str:
        if challenge.conclusion is None:
            return challenge.evidence + challenge.if_untried
        if challenge in self.headline.leaders.values():
            return self._of_a_leader(challenge)
        if not (outcome := self._verdict(challenge) or self._change(challenge)):
            return f"{challenge.evidence}."
        leaders = (self.headline.leaders.get(claim) for claim in challenge.answers)
        lacks_drift = (
            all(one and one.kind == "beyond" for one in leaders) and not challenge.has_drift
        )
        outcome = f"{challenge.change}{' and with no drift' * lacks_drift}, {outcome}."
        if not challenge.doubt:
            return outcome[0].upper() + outcome[1:]
        return f"{challenge.evidence}: {outcome}"

    def shaken(self, challenge: Challenge) -> list[Claim]:
        """The claims on which it differs from the headline too, and not only from the model."""
        found = []
        for claim, figures in challenge.answers.items():
            shown = self.headline.answers.get(claim, ())
            if len(shown) != 1 or claim.trimmed(shown[0]).estimate is None:
                continue
            # A refit of a model that is no longer believed shakes nothing; a further column may.
            if self._stands(claim) or challenge.kind == "column":
                against = claim.weight(shown[0], figures, claim in challenge.averaged)
                # To say which rows or family would give a verdict would only invite their choice.
                if NOT_SHOWN in claim.verdicts(shown[0]):
                    against = max((claim.move(shown[0], one) for one in figures), default=0)
                found += [claim] * (min(against, challenge.weights[claim]) > 1)
        return found

    def _stands(self, claim: Claim) -> bool:
        """Whether the headline still has the model's estimate, and its verdicts."""
        verdicts = (one for one in self.judgements if one.requirement in claim.requirements)
        return self.headline.is_the_models(claim) and all(
            one.verdict == one.model_verdict for one in verdicts
        )

    def _called(self, judgement: Judgement) -> str:
        return judgement.text if len(self.judgements) > 1 else "the requirement"

    def _of_a_leader(self, challenge: Challenge) -> str:
        text, leaders = f"{challenge.evidence}.", self.headline.leaders
        if challenge.as_it_leads:
            is_whole = all(leaders.get(claim) is challenge for claim in self.headline.answers)
            text += f" So {'the' if is_whole else 'some'} figures above {challenge.as_it_leads}."
        for claim, parts in challenge.answers.items():  # what it has taken apart, and does not lead
            if parts[1:] and leaders.get(claim) is not challenge and challenge.always_leads:
                outcome = self._verdict(challenge) or in_one_clause(
                    [(claim, claim.trimmed(one)) for one in parts]
                )
                return f"{text} {challenge.change.capitalize()}, {outcome}."
        for one in self.judgements:
            is_its_doing = not one.opponent and challenge.verdict_on(one.requirement) == one.verdict
            if is_its_doing and one.verdict != one.model_verdict:
                verdict = f"{self._called(one)} is {one.model_verdict}"
                return f"{text} By the model alone (--trust-model), {verdict}."
        return text

    def _verdict(self, challenge: Challenge) -> str:
        """The first that it changes, with the bound; empty if it changes none."""
        for one in self.judgements:
            answers = challenge.answers.items()
            bearing = {c: own for c, own in answers if own and one.requirement in c.requirements}
            verdict = challenge.verdict_on(one.requirement)
            is_changed = verdict not in (one.model_verdict, one.verdict)
            is_changed &= challenge.kind != "column"  # whose levels have verdicts of their own
            if bearing and (is_changed or challenge is one.opponent):
                claim, figure = least_met(one.requirement, bearing)
                bound = deciding_bound(one.requirement, claim, claim.trimmed(figure))
                return ", and ".join(filter(None, [bound, f"{self._called(one)} is {verdict}"]))
        return ""

    def _change(self, challenge: Challenge) -> str:
        """In the answer that it changes most. Flagged rows get none under a rejected model."""
        standing = list(filter(self.headline.is_the_models, self.headline.answers))
        claim = challenge.most_changed(self.shaken(challenge) or standing)
        if claim is None or (challenge.has_flagged_rows and claim not in standing):
            return ""
        figures = [claim.trimmed(one) for one in challenge.answers[claim]]
        text, before = (
            in_one_clause([(claim, one) for one in figures]),
            self._before(claim, challenge),
        )
        if len(figures) == 1 and before.estimate is not None and claim.move(before, figures[0]) > 1:
            return f"{text}, not {claim.number(before.estimate, before)}"
        is_lost = len(figures) == 1 and claim.shown(before) and not claim.shown(figures[0])
        return f"{text}, and no longer shown" if is_lost else text

    def _before(self, claim: Claim, challenge: Challenge) -> Figure:
        """A refit is held against the model's own figure, and a column against the headline's."""
        shown = self.headline.answers.get(claim, ())
        is_of_the_headline = len(shown) == 1 and challenge.kind == "column"
        return claim.trimmed(shown[0] if is_of_the_headline else self.headline.case.own[claim])
