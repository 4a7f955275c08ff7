"""The numbers that we believe: the model's, unless a challenge has reason to lead."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Answers, Challenge
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.figures import MODEL, Figure


@dataclass(frozen=True, eq=False)
class Headline:
    case: Case
    answers: Answers
    leaders: dict[Claim, Challenge]  # where an answer is not the model's

    @classmethod
    def of(cls, case: Case) -> Self:
        """A challenge leads if the data refute the model and that matters, or beyond the data."""
        answers: dict[Claim, tuple[Figure, ...]] = {c: (own,) for c, own in case.own.items()}
        if case.study.options.trust_model:
            return cls(case, answers, {})
        leaders: dict[Claim, Challenge] = {}
        for one in reversed(case.challenges):
            leaders |= dict.fromkeys(one.led, one)
        answers |= {claim: one.answers[claim] for claim, one in leaders.items()}
        for one in (one for one in case.challenges if one.widens):
            for claim, (wider,) in one.answers.items():
                basis = wider.basis if claim not in leaders else leaders[claim].kind
                answers[claim] = tuple(
                    replace(f.spanning(wider), basis=basis) for f in answers[claim]
                )
        for claim in case.open_claims:  # a refuted model is all that could answer these
            answers[claim] = (Figure(claim.label, None, (-np.inf, np.inf), basis="distribution"),)
            if claim.is_volunteered and len(answers) > 1:
                del answers[claim]
        return cls(case, answers, leaders)

    def is_the_models(self, claim: Claim) -> bool:
        """Whether its estimate is. Beyond the data, only its interval may be another's."""
        (first, *others), leader = self.answers[claim], self.leaders.get(claim)
        is_widened = leader is None or leader.kind == "beyond"
        return first.basis == MODEL or (
            is_widened and not others and first.estimate == self.case.own[claim].estimate
        )

    @property
    def figures(self) -> list[tuple[Claim, Figure]]:
        """As they are shown."""
        return [(claim, claim.trimmed(one)) for claim, each in self.answers.items() for one in each]

    def draw(self, ax: Any, label: str | None = None) -> Any:
        from bayesmodels.plots.challenges import draw_challenges  # this loads Matplotlib

        called, own = self.case.belief.layout.called, self.case.own
        return draw_challenges(called, own, self.answers, self.case.challenges, ax, label)
