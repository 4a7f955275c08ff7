"""The cautious interval: what is left of an answer beyond the data, if the hazard may drift."""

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
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.mean import Mean
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.extrapolation import Beyond, Reach

Interval = tuple[float, float]

_DRAWS, _DRAWS_TO_JUDGE = 2000, 8000  # a verdict should not turn on the seed
_USELESS = 100.0  # an end that is so many times the answer, or so small a part of it, says nothing
_FARTHEST = 10.0  # times the oldest unit: no cautious lower end promises more
EXTRAPOLATED, WITHOUT_ONE = "extrapolated", "extrapolated, with no cautious interval"
_NEARLY_ALL = 0.9  # and so does an interval that holds this much of a share's range


@dataclass(eq=False)
class Caution:
    """Each interval and bound is the wider of the drifting model's and the user's model's."""

    conclusions: Conclusions
    _intervals: dict[str, Interval | None] = field(default_factory=dict)

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.conclusions)

    @property
    def is_built_in(self) -> bool:
        """Whether the user's own model is the drifting one."""
        return isinstance(self.conclusions.layout.model, Drifting)

    @property
    def is_vouched_for(self) -> bool:
        """A stated shape says how the hazard goes at every age, and so leaves no drift."""
        options, layout = self.conclusions.study.options, self.conclusions.layout
        is_stated = options.shape is not None or options.sigma is not None
        return is_stated and layout.model._is_plain

    @property
    def adds_nothing(self) -> bool:
        return self.is_built_in or self.is_vouched_for

    @property
    def plain_obstacle(self) -> str:
        """Why there is no cautious interval, if that is known without trying; or else nothing."""
        conclusions, study, own = self.conclusions, self.conclusions.study, self.conclusions.layout
        priors = study.plain_priors
        if self.adds_nothing:
            return ""
        if own.data.grouping is not None:
            return f"with {own.data.grouping.plural}"
        if not isinstance(own.model, FamilyModel):
            return "for a model of your own"
        if conclusions.method is None or priors is None:
            return "without a posterior"
        # In a richer model a shape, or a formula for it, is that of one part.
        has_its_own = own.data.formulas.keys() - {"spread"} or not all(map(life_named, priors))
        if not own.model._is_plain and (has_its_own or study.options.shape or study.options.sigma):
            return "for this model with what you have said of its parts"
        return ""

    @cached_property
    def _drifting(self) -> an.Posterior | str:
        """Or why there is none."""
        if self.plain_obstacle:
            return self.plain_obstacle
        study, own = self.conclusions.study, self.conclusions.layout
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
        study, layout = self.conclusions.study, layout_of(self.conclusions.layout.data, family)
        column = layout.by_name["sigma"].columns.start
        for _, quantity, prior, _ in assign(layout, study.plain_priors, study.points[0]):
            if quantity.column == column and quantity.needs is None and prior and prior.proper:
                low, high = quantity.link.forward(prior.quantile([0.1587, 0.8413]))
                return min(USUAL_ROUGHNESS, float(high - low) / 2)
        return USUAL_ROUGHNESS

    @property
    def posterior(self) -> an.Posterior | None:
        if self.adds_nothing:
            return self.conclusions.posterior
        return None if isinstance(self._drifting, str) else self._drifting

    @property
    def obstacle(self) -> str:
        """'with lots', where there is no cautious interval."""
        return self._drifting if isinstance(self._drifting, str) else "for this question"

    def _marginal(self, question: Question) -> an.Marginal | None:
        with suppress(an.DataError, an.NoEstimateError):
            return None if (posterior := self.posterior) is None else posterior.ask(question)
        return None

    def interval(self, answer: Answer) -> Interval | None:
        """None within the reach of the data, and where there is an `obstacle`."""
        if (key := answer.question.key) not in self._intervals:
            self._intervals[key] = None
            if self.reach.beyond(answer) and (found := self._marginal(answer.question)):
                low, high = found.equal_tailed(self.conclusions.level)
                low = min(low, answer.spread[0], self.most_promised(answer.question))
                self._intervals[key] = low, max(high, answer.spread[2])
        return self._intervals[key]

    def bounds(self, answer: Answer) -> tuple[float | None, float | None] | None:
        """One-sided. None where there is an `obstacle`."""
        low, high = answer.bound(LOWER), answer.bound(UPPER)
        if self.adds_nothing:
            return low and min(low, self.most_promised(answer.question)), high
        if low is None or high is None or (found := self._marginal(answer.question)) is None:
            return None
        # With room for the error of the draws, so that no verdict is won by the seed.
        tail = 1 - self.conclusions.level
        tail = max(tail - 2 * np.sqrt(tail / found.effective_size), tail / 2)
        ends = found.ppf([tail, 1 - tail])
        return min(low, float(ends[0]), self.most_promised(answer.question)), max(
            high, float(ends[1])
        )

    def most_promised(self, question: Question) -> float:
        """A falling hazard may promise any life, since wear that has not begun leaves no trace."""
        layout = self.conclusions.layout
        if self.is_vouched_for or layout.varies or not layout.family.logarithmic:
            return np.inf
        farthest = _FARTHEST * layout.data.oldest
        if isinstance(question, Reliability):
            return 0.0 if question.time > farthest else np.inf
        return farthest if isinstance(question, Quantile | Mean) else np.inf

    def release(self) -> None:
        """Keep the intervals, and let go of the draws."""
        vars(self).pop("_drifting", None)

    def useful(self, answer: Answer) -> Interval | None:
        """The interval, with an infinite end in place of one that says nothing."""
        if (ends := self.interval(answer)) is None:
            return None
        (low, high), layout, centre = ends, self.conclusions.layout, answer.spread[1]
        link = answer.question.link(layout)
        if link.ends == 2:
            return (-np.inf, np.inf) if high - low > _NEARLY_ALL else ends
        least, most = centre / _USELESS, centre * _USELESS
        if not link.ends:
            least, most = centre + _USELESS * np.ptp(layout.data.y) * np.array([-1, 1])
        is_lost = (np.isfinite(centre) and low < least) or low == self.most_promised(
            answer.question
        )
        return -np.inf if is_lost else low, np.inf if high > most else high

    def assumption(self, beyond: Beyond) -> str:
        """'the weibull model holds beyond the oldest unit (2,050 h)'."""
        of_the_formula = beyond.of_covariates and not beyond.of_a_group
        subject = "the formula" if of_the_formula else self.conclusions.layout.called
        return f"{subject} holds {beyond.phrase}"

    def condition(self, answer: Answer, said: set[Beyond] | None = None) -> str:
        """What ends the sentence that gives an answer. It does not repeat what was `said`."""
        if not (beyond := self.reach.beyond(answer)) or self._needs_no_model(answer):
            return ""
        first, said = beyond[0], set() if said is None else said
        is_new = first not in said
        said.add(first)
        lead = f" if {self.assumption(first)}" if is_new else " on the same condition"
        if self.is_vouched_for:
            return lead
        ends = self.useful(answer)
        if self.is_built_in:
            lead = lead if first.of_covariates else f", which allows for drift {first.phrase}"
            return lead + ("" if ends is None else _cannot_tell(ends))
        if ends is None:
            return f"{lead}; there is no cautious interval {self.obstacle}" if is_new else lead
        if not np.isfinite(ends).any():
            return f"{lead}; without a family the data cannot tell"
        trust = first.on_trust if is_new else ""
        return f"{lead}; the cautious interval{trust} is {self.cell(answer)}{_cannot_tell(ends)}"

    def _needs_no_model(self, answer: Answer) -> bool:
        return answer.is_only_bounded and self.conclusions.guard.survivors is None

    def cell(self, answer: Answer) -> str:
        """For a table."""
        if not self.reach.beyond(answer) or self._needs_no_model(answer):
            return ""
        if self.adds_nothing:
            return EXTRAPOLATED
        if (ends := self.useful(answer)) is None:
            return WITHOUT_ONE
        if not np.isfinite(ends).any():
            return "the data cannot tell"
        return self.conclusions.study.between(answer.question, (ends[0], answer.spread[1], ends[1]))


def has_an_interval(cell: str) -> bool:
    """Whether a table's cell says more than that its answer is extrapolated."""
    return cell not in ("", EXTRAPOLATED, WITHOUT_ONE)


def _cannot_tell(ends: Interval) -> str:
    ways = [way for way, end in zip(("less", "more"), ends, strict=True) if np.isinf(end)]
    return f": the data cannot tell how much {' or '.join(ways)}" if ways else ""
