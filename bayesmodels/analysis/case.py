"""What a challenger has to work with: the conclusion, the model behind it, and its checks."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import analytic as an
from analytic.answers.model_free import ModelFreeAnswers
from analytic.checking.alternatives import stand_in
from analytic.checking.assessment import Assessment, rejects
from analytic.checking.left_out import by_rank, scores_of
from analytic.checking.search import Scope
from analytic.checking.verdict import check_assessed, fault_of
from analytic.fitting.fast import single_layout
from analytic.fitting.fit import fit_layout
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.outliers.screening import screen_fit
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.challenge import Answers, Challenge, challenge_to
from bayesmodels.analysis.claims import Claim, EffectClaim, chances_in
from bayesmodels.analysis.conclusion import claims_of
from bayesmodels.analysis.drift import Drift
from bayesmodels.analysis.effects import EffectSizes
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.row_changes import RowChanges
from bayesmodels.analysis.study import Study

# The kinds of challenge that a misfit calls for.
OF_THE_MODEL = ("formula", "distribution", "beyond")

_MOST_SETTINGS = 3  # of which each is answered; of more, the two extremes


@dataclass(eq=False)
class Case:
    belief: Belief
    assessment: Assessment | None  # None where there is no fit to check
    drift: Drift
    sizes: EffectSizes
    own: dict[Claim, Figure]  # the model's answers
    challenges: list[Challenge] = field(default_factory=list)  # so far
    scope: Scope | None = None  # of the search for advice, once that is needed

    @classmethod
    def of(cls, belief: Belief) -> "Case":
        drift, sizes = Drift(belief), EffectSizes(belief)
        each = {one: one.figure(belief, True) for one in claims_of(belief, sizes, drift.reach)}
        for claim in (one for one, figure in each.items() if figure is None and one.null is None):
            _ = belief.answer(claim.question).spread  # it raises, and says why
        own = {claim: figure for claim, figure in each.items() if figure is not None}
        return cls(belief, _assessment(belief), drift, sizes, _with_minor_marked(own))

    @property
    def study(self) -> Study:
        return self.belief.study

    @property
    def data(self) -> an.Observations:
        return self.belief.layout.data

    @property
    def claims(self) -> list[Claim]:
        return list(self.own)

    def challenge(self, kind: str, subject: str, answers: Answers, **others: Any) -> Challenge:
        return challenge_to(self.own, kind, subject, answers, **others)

    def answers(
        self, other: Belief | None, claims: Iterable[Claim] | None = None, with_bounds: bool = False
    ) -> dict[Claim, tuple[Figure, ...]]:
        """What another belief says of those claims, and by default of all."""
        found = dict.fromkeys(self.claims if claims is None else claims, tuple[Figure, ...]())
        for claim in () if other is None else found:
            with suppress(an.DataError, an.NoEstimateError):  # then it stays untried
                assert other is not None
                found[claim] = tuple(filter(None, [claim.figure(other, with_bounds)]))
        return found

    def belief_on(self, data: an.Observations) -> Belief | None:
        """The same model on changed data. None if they give no answer; and for further columns,
        which neither a PyMC model nor an earlier table would take.
        """
        is_bound = self.study.options.is_own or self.study.earlier is not None
        is_wider = data.names != self.data.names or set(data.formulas) != set(self.data.formulas)
        if is_bound and is_wider:
            return None
        with suppress(an.DataError, an.NoEstimateError):
            if self.study.options.is_own:
                return type(self.belief).of(self.study, data)
            return self.belief.under(self._laid_over(data))
        return None

    def _laid_over(self, data: an.Observations) -> Layout:
        layout = self.belief.layout
        has_lost_its_lots = self.data.grouping is not None and data.grouping is None
        return single_layout(data, layout.family) if has_lost_its_lots else layout.afresh(data)

    def beliefs_at(
        self, settings: Mapping[str, an.Observations], claim: Claim
    ) -> dict[str, Belief | None]:
        """For a few versions of the data; of many, for those under which a claim is extreme."""
        names = list(settings)
        if len(names) > _MOST_SETTINGS:
            estimates = {}
            for name, data in settings.items():
                with suppress(an.DataError, an.NoEstimateError):
                    fit = fit_layout(self._laid_over(data))
                    estimates[name] = claim.question.estimate(fit)
            names = sorted(estimates, key=estimates.__getitem__) or names
            names = [names[0], names[-1]]
        return {name: self.belief_on(settings[name]) for name in names}

    @property
    def is_refuted(self) -> bool:
        """Whether the model misfits, and no challenge so far has shown why."""
        misfits = self.assessment is not None and self.assessment.misfits
        return misfits and not any(one.cures for one in self.challenges)

    @property
    def refuted_claims(self) -> list[Claim]:
        """If the model's tests pass and it only misses some prediction, its effects stand."""
        if not self.is_refuted or self.assessment is None:
            return []
        is_rejected = rejects(self.assessment.tested[0])
        each = (one for one in self.claims if is_rejected or not isinstance(one, EffectClaim))
        return [one for one in each if not self.is_counted(one)]

    @property
    def open_claims(self) -> list[Claim]:
        """Those of them that nothing which assumes less has answered yet."""
        answered = {claim for one in self.challenges for claim in one.leading if one.answers[claim]}
        return [one for one in self.refuted_claims if one not in answered]

    @property
    def misfit_matters(self) -> bool:
        """Whether the model misfits, and that changes the conclusion or leaves some of it open."""
        if self.assessment is None or not self.assessment.misfits:
            return False
        of_the_model = (c for c in self.challenges if c.kind in OF_THE_MODEL or c.cures)
        return any(c.matters for c in of_the_model) or any(
            not c.is_volunteered for c in self.open_claims
        )

    def misfit_and(self, then: str) -> str:
        """A doubt that begins with the model's fault, unless that has been told."""
        is_said = any(one.kind == "distribution" and one.matters for one in self.challenges)
        if is_said or self.assessment is None:
            return then
        misfit = f"T{self.belief.layout.called[1:]} does not fit, since {fault_of(self.assessment)}"
        return f"{misfit}. {then}" if then else misfit

    @property
    def may_widen(self) -> bool:
        """Whether to try a wider formula. Remote rows that matter would pass for any such need."""
        causes = (one for one in self.challenges if one.kind == "rows" and one.p_value is not None)
        return not (any(one.matters for one in causes) or any(c.cures for c in self.challenges))

    def is_cured_by(self, other: Belief | None) -> bool:
        if not self.is_refuted or other is None or other.fit is None:
            return False
        assessment = Assessment(other.fit, self.study.predictions, self.study.settings)
        return bool(assessment.tested[0]) and not assessment.misfits

    def is_counted(self, claim: Claim) -> bool:
        """Whether its verdicts rest on the bare count of a test that ran to the age required."""
        count, required = self.belief.guard.count, claim.requirements
        return bool(
            count and required and all(count.settles(claim.question, r.limit) for r in required)
        )

    @cached_property
    def model_free(self) -> ModelFreeAnswers | None:
        """Rows are moved to the point that is asked for by the widest formula that was needed."""
        fits = [one.fit for one in self.challenges if one.fit is not None]
        if fits:
            return ModelFreeAnswers(fits[0])
        return None if self.assessment is None else self.assessment.model_free

    @cached_property
    def scores(self) -> an.Observations | None:
        """The residuals as normal scores, without the few outliers."""
        if (centre := self.belief.centre) is None or self.assessment is None:
            return None
        scores = scores_of(centre, self.assessment.few_outliers)
        return by_rank(scores) if self.assessment.misfits else scores

    @cached_property
    def changes(self) -> RowChanges:
        return RowChanges(self.belief)

    @cached_property
    def check(self) -> an.ModelCheck | None:
        """Read it only once the `scope` is settled."""
        with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
            return None if self.assessment is None else check_assessed(self.assessment, self.scope)

    @property
    def advice(self) -> an.Alternative | None:
        return None if self.scope is None or self.check is None else self.check.advice

    @property
    def screen(self) -> an.Screen | None:
        return None if self.assessment is None else self.assessment.screen

    @cached_property
    def lots(self) -> an.LotScreen | None:
        fit = self.belief.fit
        in_lots = fit is not None and isinstance(fit.layout, LotLayout)
        return an.screen_lots(fit, self.study.options.alpha) if fit and in_lots else None

    def release(self) -> None:
        """Keep the answers, and let go of the draws behind them."""
        self.belief.release()
        self.drift.release()


def _with_minor_marked(own: dict[Claim, Figure]) -> dict[Claim, Figure]:
    """Of an effect's figures only the clearest is not minor, and not if chance explains it."""
    effects: dict[str, list[Claim]] = {}
    for claim in (one for one in own if one.null is not None):
        effects.setdefault(
            claim.term if isinstance(claim, EffectClaim) else claim.common, []
        ).append(claim)
    minor = set[Claim]()
    for each in effects.values():
        clearest = max(each, key=lambda one: one.clarity(own[one]))
        among = chances_in(each)
        by_chance = clearest.shown(own[clearest]) and not clearest.stands_out(own[clearest], among)
        minor |= {one for one in each if by_chance or one is not clearest}
    return {replace(claim, is_minor=claim in minor): figure for claim, figure in own.items()}


def _assessment(belief: Belief) -> Assessment | None:
    study = belief.study
    if belief.is_checked_by_draws and belief.posterior is not None:
        return belief.assessed_by_draws()
    if belief.limit or (fit := belief.fit or stand_in(study.layout)) is None:
        return None
    found = Assessment(fit, study.predictions, study.settings, study.other_questions)
    try:
        found.screen = screen_fit(fit, *found.settings)
    except an.NoEstimateError as error:
        found.screen = None
        belief.notes.append(f"No outlier screen was run. {error.cause}")
    return found
