"""The headline's comparison of levels: their ranking, and each one's answer without a model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.log_rank import LogRank, log_rank
from analytic.answers.model_free import ModelFree
from analytic.questions.prediction import Prediction
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.levels import Level, Levels, Pair
from bayesmodels.analysis.pairs import letters

Shown = tuple[Claim, Figure]


@dataclass(eq=False)
class LevelsCompared:
    headline: Headline
    levels: Levels

    @classmethod
    def of(cls, headline: Headline) -> "LevelsCompared | None":
        levels = headline.case.study.levels
        return None if levels is None else cls(headline, levels)

    @cached_property
    def _whole(self) -> list[Shown]:
        """The figures that a challenge has not taken apart."""
        answers = self.headline.answers.items()
        return [(claim, claim.trimmed(each[0])) for claim, each in answers if len(each) == 1]

    @cached_property
    def answers(self) -> dict[str, dict[Level, Shown]]:
        """By the label that they share. Of several levels, the highest comes first."""
        found: dict[str, dict[Level, Shown]] = {}
        for claim, figure in (pair for pair in self._whole if pair[0].level):
            level = claim.question.record()["at"][self.levels.column]
            found.setdefault(claim.common, {})[level] = claim, figure
        whole = {label: own for label, own in found.items() if len(own) == len(self.levels.values)}
        if len(self.levels.values) == 2:
            return whole
        return {
            label: dict(sorted(own.items(), key=lambda item: -_place(item[1][1])))
            for label, own in whole.items()
        }

    @cached_property
    def effects(self) -> dict[Pair, Shown]:
        """Between the levels, for all the rows."""
        return {
            claim.pair: (claim, figure)
            for claim, figure in self._whole
            if isinstance(claim, EffectClaim)
            and claim.pair
            and claim.factor == self.levels.column
            and not claim.setting
        }

    def compared(self, label: str) -> dict[Pair, Shown]:
        """The ratios or the differences of one answer."""
        return {c.pair: (c, one) for c, one in self._whole if c.pair and c.common == label}

    def letters(self, label: str) -> dict[Level, str]:
        """Empty unless every pair of several levels was compared."""
        size, own = len(self.levels.values), self.compared(label)
        # The effects speak for an answer, unless its own pairs have been taken from elsewhere.
        bases = [{one.basis for _, one in pairs.values()} for pairs in (own, self.effects)]
        for pairs in (own, self.effects)[: 1 + (bases[0] <= bases[1])]:
            if size > 2 and len(pairs) == size * (size - 1) // 2:
                differing = [pair for pair, (claim, one) in pairs.items() if claim.shown(one)]
                return letters(list(self.answers[label]), differing)
        return {}

    @cached_property
    def rows(self) -> dict[Level, an.Observations]:
        study = self.headline.case.study
        codes = study.level_codes
        return {level: study.data.take(codes == j) for j, level in enumerate(self.levels.values)}

    @property
    def are_arms(self) -> bool:
        """Whether each level's rows, as they are, speak to the question."""
        study = self.headline.case.study
        others = set(study.covariates.by_name) - {self.levels.column}
        return not study.data.of_values and (not others or bool(study.averaged_over))

    @property
    def is_adjusted(self) -> bool:
        """Whether the model allows for anything that the rows as they are do not."""
        study, lots = self.headline.case.study, self.headline.case.data.grouping
        return bool(study.averaged_over) or (lots is not None and lots.column != self.levels.column)

    @cached_property
    def log_rank(self) -> LogRank | None:
        study = self.headline.case.study
        return log_rank(study.data, study.level_codes) if self.are_arms else None

    def model_free(self, level: Level, claim: Claim) -> Figure | None:
        """Kaplan and Meier's answer, or Turnbull's, from that level's rows."""
        study, question = claim.study, claim.question
        if not self.are_arms or not isinstance(question, Prediction):
            return None
        rows = ModelFree.of_rows(self.rows[level], study.layout.family, question.age)
        if rows is None or (estimate := rows.estimate(question)) is None:
            return None
        low, high = rows.interval(question, study.options.level)
        high = min(high, question.record().get("to") or np.inf)  # where a mean is restricted
        return Figure(claim.label, estimate, (low, high), basis="distribution")

    def record(self) -> dict[str, Any]:
        answers = []
        for label, own in self.answers.items():
            named = self.letters(label)
            for level, (claim, figure) in own.items():
                free = self.model_free(level, claim)
                answers.append(
                    figure.record()
                    | {"level": level, "letters": named.get(level)}
                    | {
                        "model_free": free
                        and {"estimate": free.estimate, "interval": free.interval}
                    }
                )
        return {
            "column": self.levels.column,
            "averaged_over": self.headline.case.study.averaged_over,
            "log_rank": self.log_rank and self.log_rank._asdict(),
            "answers": answers,
        }


def _place(figure: Figure) -> float:
    """A level that has one bound and no estimate lies beyond all others."""
    if figure.estimate is not None:
        return figure.estimate
    return np.inf if np.isfinite(figure.interval[0]) else -np.inf
