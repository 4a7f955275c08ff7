"""What is left of an answer beyond the data, if the hazard may drift with age and the relation with
stress: its cautious interval.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

import analytic as an
from analytic.answers.answer import Answer
from analytic.fitting.engines import layout_of
from analytic.models.drifting import ROUGHNESS, USUAL_ROUGHNESS, Drifting
from analytic.models.families import FAMILIES, Family
from analytic.models.single import FamilyModel
from analytic.posterior.assignment import assign
from analytic.posterior.drifting import drifting_posterior
from analytic.posterior.life_priors import life_named
from analytic.posterior.relation import Relation
from analytic.questions.base import Question
from analytic.questions.comparisons import Compared
from analytic.questions.mean import Mean, StandardDeviation
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.stress_region import slopes_in_doubt

Interval = tuple[float, float]

_DRAWS, _DRAWS_TO_JUDGE = 2000, 8000  # a verdict should not turn on the seed
_FARTHEST = 10.0  # times the oldest unit: no cautious lower end promises more


@dataclass(eq=False)
class Drift:
    """Each interval and bound is the wider of the drifting model's and the user's model's."""

    belief: Belief
    _intervals: dict[str, Interval | None] = field(default_factory=dict)
    _strayed: dict[bool, an.Posterior] = field(
        default_factory=dict
    )  # with no drift in age, or with
    _forecasts: dict[Claim, Figure] = field(default_factory=dict)

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.belief)

    @property
    def is_built_in(self) -> bool:
        """Whether the user's own model is the drifting one."""
        return isinstance(self.belief.layout.model, Drifting)

    @property
    def is_vouched_for(self) -> bool:
        """A stated shape says how the hazard goes at every age, and so leaves no drift."""
        options, layout = self.belief.study.options, self.belief.layout
        is_stated = options.shape is not None or options.sigma is not None
        return is_stated and layout.model._is_plain

    @property
    def adds_nothing(self) -> bool:
        return self.is_built_in or self.is_vouched_for

    @property
    def _plain_obstacle(self) -> str:
        """Why there is no cautious interval, if that is known without trying; or else nothing."""
        belief, study, own = self.belief, self.belief.study, self.belief.layout
        priors = study.plain_priors
        if self.adds_nothing:
            return ""
        if own.data.grouping is not None:
            return f"with {own.data.grouping.plural}"
        if not isinstance(own.model, FamilyModel):
            return "for a model of your own"
        if belief.method is None or priors is None:
            return "without a posterior"
        # In a richer model a shape, or a formula for it, is that of one part.
        has_its_own = own.data.formulas.keys() - {"spread"} or not all(map(life_named, priors))
        if not own.model._is_plain and (has_its_own or study.options.shape or study.options.sigma):
            return "for this model with what you have said of its parts"
        return ""

    @cached_property
    def _drifting(self) -> an.Posterior | str:
        """Or why there is none."""
        if self._plain_obstacle:
            return self._plain_obstacle
        study, own = self.belief.study, self.belief.layout
        family = FAMILIES["weibull"] if own.family.name == "exponential" else own.family
        try:
            with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
                layout = layout_of(own.data, family, Drifting.name)
                roughness = f"HalfCauchy({self._roughness(family):.6g})"
                return drifting_posterior(
                    layout,
                    {**(study.plain_priors or {}), ROUGHNESS: roughness},
                    study.points[0],
                    study.earlier,
                    "exact",
                    _DRAWS_TO_JUDGE if study.required else _DRAWS,
                    study.options.seed,
                    in_haste=True,
                )
        except (an.DataError, an.NoEstimateError):
            return "for these data, on which the drifting model could not be computed"

    def _roughness(self, family: Family) -> float:
        """The local shape is not expected to wander by more than the user's prior allows."""
        study, layout = self.belief.study, layout_of(self.belief.layout.data, family)
        column = layout.by_name["sigma"].columns.start
        for _, quantity, prior, _ in assign(layout, study.plain_priors, study.points[0]):
            if quantity.column == column and quantity.needs is None and prior and prior.proper:
                low, high = quantity.link.forward(prior.quantile([0.1587, 0.8413]))
                return min(USUAL_ROUGHNESS, float(high - low) / 2)
        return USUAL_ROUGHNESS

    @property
    def posterior(self) -> an.Posterior | None:
        if self.adds_nothing:
            return self.belief.posterior
        return None if isinstance(self._drifting, str) else self._drifting

    @property
    def obstacle(self) -> str:
        """'with lots', where there is no cautious interval."""
        return self._drifting if isinstance(self._drifting, str) else "for this question"

    def applies_to(self, question: Question) -> bool:
        """The mean and the scatter of a set of measurements owe nothing to a hazard."""
        subject = question.prediction if isinstance(question, Compared) else question
        return not (
            self.belief.layout.data.of_values and isinstance(subject, Mean | StandardDeviation)
        )

    @cached_property
    def _relation(self) -> Relation | None:
        """None where the user has stated it, or where the data cannot fit it."""
        belief, study = self.belief, self.belief.study
        if not (isinstance(belief.layout.model, FamilyModel) and belief.method):
            return None
        with suppress(an.DataError, an.NoEstimateError):
            if (drifts := slopes_in_doubt(belief, self.reach.region)).any():
                return Relation.of(study.pooled(belief.layout).data, belief.layout.family, drifts)
        return None

    def strays(self, question: Question) -> bool:
        """Whether it is asked outside the stresses with failures, and the relation may drift."""
        belief, region = self.belief, self.reach.region
        if belief.vector is None or not region.stresses:
            return False
        parts = question.predictions(belief.layout, belief.vector)
        is_outside = any(one.over is None and region.is_outside(one.at) for one in parts)
        return is_outside and self._relation is not None

    def moves_the_hazard(self, question: Question) -> bool:
        return self.applies_to(question) and not self.is_vouched_for and self.posterior is not None

    def posterior_for(self, question: Question) -> an.Posterior | None:
        """With all the drift that bears on it. None where there is none to try."""
        posterior = self.posterior if self.applies_to(question) else None
        if not self.strays(question):
            return posterior
        if (key := posterior is None) not in self._strayed:
            base, seed = posterior or self.belief.posterior, self.belief.study.options.seed
            assert base is not None and self._relation is not None
            self._strayed[key] = self._relation.added_to(base, self.reach.region.is_outside, seed)
        return self._strayed[key]

    def _marginal(self, question: Question) -> an.Marginal | None:
        with suppress(an.DataError, an.NoEstimateError):
            return None if (found := self.posterior_for(question)) is None else found.ask(question)
        return None

    def forecast(self, claim: ForecastClaim) -> Figure | None:
        if self.is_vouched_for or self.posterior is None:
            return None
        if claim not in self._forecasts:
            self._forecasts[claim] = claim.simulated(self.posterior, self.belief.fit)
        return self._forecasts[claim]

    def interval(self, answer: Answer) -> Interval | None:
        """None within the reach of the data, and where there is an `obstacle`."""
        if (key := answer.question.key) not in self._intervals:
            self._intervals[key] = None
            if self.reach.beyond(answer) and (found := self._marginal(answer.question)):
                low, high = found.equal_tailed(self.belief.level)
                low = min(low, answer.spread[0], self.most_promised(answer.question))
                self._intervals[key] = low, max(high, answer.spread[2])
        return self._intervals[key]

    def figure(self, claim: Claim) -> Figure | None:
        """By the drifting model alone. None where there is an `obstacle`."""
        if (found := self._marginal(claim.question)) is None:
            return None
        # With room for the error of the draws, so that no verdict is won by the seed.
        tail, most = 1 - self.belief.level, self.most_promised(claim.question)
        tail = max(tail - 2 * np.sqrt(tail / found.effective_size), tail / 2)
        lower, upper = found.ppf([tail, 1 - tail]).tolist()
        low, high = found.equal_tailed(claim.prob)
        return Figure(claim.label, found.median, (min(low, most), high), (min(lower, most), upper))

    def most_promised(self, question: Question) -> float:
        """A falling hazard may promise any life, since wear that has not begun leaves no trace."""
        layout = self.belief.layout
        if self.is_vouched_for or layout.varies or not layout.family.logarithmic:
            return np.inf
        farthest = _FARTHEST * layout.data.oldest
        if isinstance(question, Reliability):
            return 0.0 if question.time > farthest else np.inf
        return farthest if isinstance(question, Quantile | Mean) else np.inf

    def release(self) -> None:
        """Keep the intervals, and let go of the draws."""
        vars(self).pop("_drifting", None)
        self._strayed.clear()
