"""The numbers that we believe: the model's, unless a challenge has reason to lead."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analytic.display import Table
from analytic.questions.base import LOWER, UPPER
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Answers, Challenge
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.figures import MODEL, Figure
from bayesmodels.analysis.requirements import NOT_MET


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
            if one.matters or one.always_leads:
                leaders |= dict.fromkeys(one.leading, one)
        answers |= {claim: one.answers[claim] for claim, one in leaders.items()}
        for claim in case.open_claims:  # a refuted model is all that could answer these
            answers[claim] = (Figure(claim.label, None, (-np.inf, np.inf), basis="distribution"),)
            if claim.is_volunteered and len(answers) > 1:
                del answers[claim]
        return cls(case, answers, leaders)

    def is_the_models(self, claim: Claim) -> bool:
        """Whether its estimate is. Beyond the data, only its interval may be another's."""
        (first, *others), leader = self.answers[claim], self.leaders.get(claim)
        is_widened = leader is not None and leader.kind == "beyond"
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

    def table(self) -> Table:
        rows, level, seen = [], self.case.study.level, set[Claim]()
        for claim, figure in self.figures:
            sides = (LOWER, UPPER) if NOT_MET in claim.verdicts(figure) else claim.sides
            bounds = ((claim.bound(figure, side), side) for side in sides)
            words = {LOWER: "at least", UPPER: "at most"}
            bound = ", ".join(f"{words[side]} {text}" for text, side in bounds if text)
            is_beside = figure.basis != MODEL and claim not in seen
            own = self._own(claim) if is_beside and figure.label.startswith(claim.label) else ""
            rows.append((figure.label, *_cells(claim, figure), bound, own))
            seen.add(claim)
        header = ["", "estimate", f"{level} interval", f"{level} bound", "by the model alone"]
        used = [j for j in range(len(header)) if any(row[j] for row in rows)]
        return Table("", [header[j] for j in used], [[row[j] for j in used] for row in rows])

    def _own(self, claim: Claim) -> str:
        figure = claim.trimmed(self.case.own[claim])
        return ", from ".join(filter(None, _cells(claim, figure))).replace("from up to", "up to")


def _cells(claim: Claim, figure: Figure) -> tuple[str, str]:
    if figure.estimate is None:
        return "", "" if claim.bound(figure, LOWER) else claim.between(figure)
    is_certain = figure.interval[0] == figure.interval[1]
    return claim.number(figure.estimate, figure), "" if is_certain else claim.between(figure)
