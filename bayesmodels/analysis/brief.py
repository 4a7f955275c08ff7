"""The findings: the conclusion, whether to trust it, and what to do. A cause is said once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from analytic.display import Table
from analytic.questions.base import Question
from analytic.questions.comparisons import Compared
from analytic.questions.prediction import Prediction
from bayesmodels.analysis.extrapolation import Beyond
from bayesmodels.analysis.steps.answers import Answers
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.checking import Checking
from bayesmodels.analysis.steps.compare import Comparison
from bayesmodels.analysis.steps.effects import Effects
from bayesmodels.analysis.steps.left_out import LeftOut
from bayesmodels.analysis.steps.outliers import Outliers
from bayesmodels.analysis.steps.pile_up import PileUp
from bayesmodels.analysis.study import DECISION, EFFECTS

_MOST_ANSWERS = 2  # in sentences; the table has all


@dataclass(eq=False)
class Brief:
    decisions: Sequence[Step]  # the requirements and the forecast, if they were asked for
    answers: Answers
    comparison: Comparison
    effects: Effects
    left_out: LeftOut
    pile_up: PileUp
    outliers: Outliers
    checking: Checking
    finer: Sequence[Step]  # on the lots, the other formulas and single rows
    basis: Sequence[Step]  # on the priors and the methods

    @cached_property
    def conclusion(self) -> list[str]:
        if not self.pile_up.piles:
            return self._as_recorded()
        own = (f"As recorded: {sentence}" for sentence in self._as_recorded())
        return [*self.pile_up.findings(), *own]

    def _as_recorded(self) -> list[str]:
        study = self.answers.conclusions.study
        if study.aim == DECISION:
            return [text for step in self.decisions for text in step.findings()]
        if self.outliers.decide and not self.pile_up.piles:
            return list(self.outliers.cautions())[:1]
        if study.aim == EFFECTS and self.effects.effects:
            # Beside curves that cross, 'no effect is shown' would mislead.
            return [*self.effects.conclusion(only_clear=bool(self._crossings)), *self._crossings]
        return list(self._sought())[:_MOST_ANSWERS]

    @cached_property
    def _crossings(self) -> list[str]:
        """Not if the advice mends the model in another way, which may do away with them."""
        advice = self.checking.advice if self.checking.doubts else None
        return [] if advice is not None and not advice.spread else list(self.comparison.crossings())

    def _sought(self) -> Iterator[str]:
        conclusions, said = self.answers.conclusions, set[Beyond]()
        answers = replace(self.answers, doubted=self.checking.doubts)
        for question in conclusions.study.sought:
            if conclusions.study.levels is not None and isinstance(question, Prediction):
                yield from Comparison(answers).sentences([question])
                continue
            yield answers.sentence(conclusions.answer(question), said, briefly=True)
            yield from answers.scatter(question)

    @cached_property
    def cautions(self) -> list[str]:
        """Whatever is left out comes first, and silences the faults that it accounts for."""
        if self.pile_up.piles:
            return []
        told = [*self._crossings, *(text for step in self._speaking() for text in step.cautions())]
        if self.outliers.decide and (self.checking.doubts or self.left_out.wider):
            told.append("Settle that and run again: --full shows other faults, which may then go.")
        return [text for text in dict.fromkeys(told) if text not in self.conclusion]

    def _speaking(self) -> list[Step]:
        left_out, flagged = self.left_out, set(self.outliers.unexplained)
        if self.outliers.decide:
            return [self.outliers, *self.basis]
        causes: list[Step] = []
        if not left_out.cures(lambda wider: flagged.isdisjoint(wider.flagged)):
            causes.append(self.outliers)
        causes.append(left_out)
        is_cured = self.checking.doubts and left_out.cures(lambda wider: not wider.misfits)
        is_overturned = left_out.wider is not None and not self.checking.doubts
        if not (is_cured or is_overturned or self.outliers.are_the_misfit):
            causes.append(self.checking)
        if left_out.wider is not None or self.checking.doubts:  # finer points of a wrong model
            return [*causes, *self.basis]
        return [*causes, self.answers, self.effects, *self.finer, *self.basis]

    @property
    def passed(self) -> list[str]:
        """Of a model that is not to be relied on, they would only reassure."""
        if self.pile_up.piles:
            return []
        if self.checking.doubts or self.left_out.wider or self.outliers.decide or self._crossings:
            return []
        steps = [self.checking, self.outliers, self.left_out, self.effects, *self.finer]
        phrases = [text for step in steps for text in step.passed()]
        return [f"Checks: {'; '.join(phrases)}."] if phrases else []

    @property
    def findings(self) -> list[str]:
        return [*self.conclusion, *self.cautions, *self.passed]

    def table(self) -> Table:
        """The numbers of the conclusion."""
        table = self._numbers()
        return replace(table, title="As recorded:") if self.pile_up.piles else table

    def _numbers(self) -> Table:
        study, effects = self.answers.conclusions.study, self.effects
        is_compared = study.levels is not None and self.comparison.is_whole_story
        if study.aim == EFFECTS and effects.effects and not is_compared:
            return replace(
                effects.table(), title="With all the rows:" if self.outliers.decide else ""
            )
        at_one_level = study.aim == DECISION and study.options.compare is None
        if study.levels is not None and not (at_one_level and _are_plain(study.required)):
            crossed = self._crossings and not study.data.formulas
            title = "With one ratio throughout, which misleads here:" if crossed else ""
            return replace(self.comparison.table(), title=title)
        named = (*study.required, *filter(study.is_named, study.spoken))
        shown: Sequence[Question] = list({one.key: one for one in named}.values())
        # A forecast is of the survivors as they are. Beside it alone, a point or an age to predict
        # at can only be meant for the usual answers.
        is_placed = study.options.age or (study.options.at and any(study.points))
        if study.aim != DECISION or (is_placed and not shown):
            shown = study.sought
        table = self.checking.beside(self.answers.key_numbers(shown), shown)
        return replace(table, notes=list(effects.accelerated()) if shown else [])


def _are_plain(questions: Sequence[Question]) -> bool:
    return not any(isinstance(one, Compared) for one in questions)
