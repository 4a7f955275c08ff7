"""How any answer changes without each row."""

from dataclasses import dataclass, field
from functools import cached_property

import analytic as an
from analytic.answers.answer import Answer
from analytic.answers.deletion import Deleted, estimates_under, medians_without_rows
from analytic.fitting.influence import quiet_influence
from analytic.models.lot_layout import LotLayout
from analytic.posterior.importance import SampledPosterior
from analytic.questions.base import Question
from analytic.types import Array
from bayesmodels.analysis.belief import Belief


@dataclass(eq=False)
class RowChanges:
    """Every change is the value without the row minus the value with it."""

    belief: Belief
    _medians: dict[str, Deleted] = field(default_factory=dict)

    @cached_property
    def influence(self) -> an.Influence | None:
        fit = self.belief.fit
        return None if fit is None else quiet_influence(fit, "deletion")

    @cached_property
    def masking(self) -> an.Masking | None:
        return None if self.influence is None else an.masking_pairs(self.influence)

    @property
    def follows_the_priors(self) -> bool:
        """Under a user's priors, or with no fit, the posterior's draws are reweighted."""
        belief = self.belief
        fit_will_do = belief.fit is not None and not belief.study.options.informed
        in_lots = isinstance(belief.layout, LotLayout)
        return not (fit_will_do or in_lots) and isinstance(belief.posterior, SampledPosterior)

    def estimates(self, question: Question) -> Deleted | None:
        """By maximum likelihood."""
        if (influence := self.influence) is None or not influence._follows(question):
            return None
        return estimates_under(question, influence.fit, influence.fit.parameters - influence.delta)

    def medians(self, question: Question) -> Deleted | None:
        belief = self.belief
        if not self.follows_the_priors or (posterior := belief.posterior) is None:
            return None

        def without(row: int) -> Answer | None:
            return None if (rest := belief.without([row])) is None else rest.answer(question)

        if question.key not in self._medians:
            found = medians_without_rows(belief.answer(question), posterior, without)
            self._medians[question.key] = found
        return self._medians[question.key]

    def in_errors(self, question: Question) -> Array | None:
        """In its standard errors, or in posterior standard deviations."""
        found = self.medians(question) or self.estimates(question)
        return None if found is None else found.changes
