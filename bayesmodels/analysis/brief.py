"""The findings: the conclusion, whether to trust it, and what to do. A cause is said once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from analytic.display import Table
from analytic.errors import join_words
from analytic.questions.prediction import Prediction
from bayesmodels.analysis.steps.answers import Answers
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.checking import Checking
from bayesmodels.analysis.steps.compare import Comparison
from bayesmodels.analysis.steps.effects import Effects
from bayesmodels.analysis.steps.left_out import LeftOut
from bayesmodels.analysis.steps.outliers import Outliers
from bayesmodels.analysis.study import DECISION, EFFECTS

_MOST_ANSWERS = 2  # in sentences; the table has all


@dataclass(eq=False)
class Brief:
    decisions: Sequence[Step]  # the requirement and the forecast, if they were asked for
    answers: Answers
    comparison: Comparison
    effects: Effects
    left_out: LeftOut
    outliers: Outliers
    checking: Checking
    others: Sequence[Step]

    @cached_property
    def conclusion(self) -> list[str]:
        study = self.answers.conclusions.study
        if study.aim == DECISION:
            return [text for step in self.decisions for text in step.findings()]
        if study.aim == EFFECTS and self.effects.effects:
            return list(self.comparison.crossings()) or list(self.effects.conclusion())
        return list(self._sought())[:_MOST_ANSWERS]

    def _sought(self) -> Iterator[str]:
        conclusions, said = self.answers.conclusions, set()
        for question in conclusions.study.sought:
            if conclusions.study.levels is not None and isinstance(question, Prediction):
                yield from self.comparison.sentences([question])
                continue
            answer = conclusions.answer(question)
            beyond = tuple(self.answers.reach.beyond(answer))
            yield self.answers.sentence(answer, with_reach=beyond not in said, briefly=True)
            said.add(beyond)
            yield from self.answers.scatter(question)

    @cached_property
    def cautions(self) -> list[str]:
        """Whatever is left out comes first, and silences the faults that it accounts for."""
        left_out, flagged = self.left_out, set(self.outliers.unexplained)
        causes: list[Step] = [left_out, self.outliers, self.checking]
        if left_out.cures(lambda wider: flagged.isdisjoint(wider.flagged)):
            causes.remove(self.outliers)
        is_cured = self.checking.doubts and left_out.cures(lambda wider: not wider.misfits)
        if is_cured or self.outliers.are_the_misfit:
            causes.remove(self.checking)
        if left_out.wider is not None and self.outliers in causes and flagged:
            causes.insert(0, causes.pop(1))  # no column explains a wild row
        steps = [*causes, self.comparison, self.answers, self.effects, *self.others]
        told = [text for step in steps for text in step.cautions()]
        return [text for text in dict.fromkeys(told) if text not in self.conclusion]

    @property
    def passed(self) -> list[str]:
        steps = [self.checking, self.outliers, self.left_out, self.effects, *self.others]
        phrases = list(dict.fromkeys(text for step in steps for text in step.passed()))
        return [f"Checks passed: {join_words(phrases)}."] if phrases else []

    @property
    def findings(self) -> list[str]:
        return [*self.conclusion, *self.cautions, *self.passed]

    def table(self) -> Table:
        """The numbers of the conclusion."""
        study = self.answers.conclusions.study
        is_compared = study.levels is not None and self.comparison.is_whole_story
        if study.aim == EFFECTS and self.effects.effects and not is_compared:
            return self.effects.table()
        if study.levels is not None:
            return self.comparison.table()
        return self.checking.beside(self.answers.key_numbers())
