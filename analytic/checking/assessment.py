"""One model on its own merits. The user's model and every alternative are judged alike."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.answers.model_free import ModelFreeAnswers
from analytic.checking.sampling import is_large, on_a_sample
from analytic.checking.stated import freed, stated_spread
from analytic.checking.tests_of_fit import LEVEL, FitTest, overall_p_value, tests_of_fit
from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.engines import layout_of
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.models.families import COMPARED, Family
from analytic.models.layout import Layout, formulas_of
from analytic.models.registry import DEFAULT, ModelLike
from analytic.models.single import HANDFUL
from analytic.outliers.screening import Screen, Settings, screen_fit
from analytic.questions.base import Question
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability

# Gaps in AIC: within the first, models fit equally; beyond the second, the odds are 20 to 1.
EQUAL, CLEAR = 2.0, -2 * float(np.log(LEVEL))

_WELL_OUTSIDE = 0.99  # the level of the model-free interval that an answer has to lie in
_FEW = 0.01  # of the rows: more outliers than this, and than a handful, are a population
_FEW_IN_TAIL = 0.1  # and so are more than this share of the tail that a question concerns
_MOST_NEGATIVE = 0.005  # the share of lives that another family may put below zero


class Rival(NamedTuple):
    """Another model, and how much better it does in AIC on the rows that are not flagged."""

    fit: Fit
    gain: float


@dataclass(eq=False)
class Assessment:
    fit: Fit
    questions: tuple[Prediction, ...] = ()
    settings: Settings = Settings()  # noqa: RUF009
    other_questions: tuple[Question, ...] = ()  # they test nothing, but a misfit may matter to them

    @cached_property
    def screen(self) -> Screen | None:
        with suppress(DataError, NoEstimateError):
            return screen_fit(self.fit, *self.settings)
        return None

    @property
    def flagged(self) -> tuple[int, ...]:
        return () if self.screen is None else self.screen.rows

    @cached_property
    def rest(self) -> Fit | None:
        """Without the flagged rows."""
        with suppress(DataError, NoEstimateError):
            return on_a_sample(self.fit, self.flagged)
        return None

    def leaving_out(self, rows: tuple[int, ...]) -> Fit:
        if self.judged is not self.fit and rows == self.few_outliers:
            return self.judged
        return self.fit.without(rows, whole=True)

    def tests_of(self, fit: Fit) -> list[FitTest]:
        return tests_of_fit(fit)

    def gain_of(self, other: Layout, on_all_rows: bool = False) -> float:
        """On the rows that are not flagged; 0 if they are too few to tell."""
        with suppress(DataError, NoEstimateError):
            if (rest := self.leaving_out(self.flagged) if on_all_rows else self.rest) is not None:
                data = other.data.take(np.isin(other.data.rows, rest.data.rows))
                fit = fit_layout(other.afresh(data.replace(count=rest.data.count)))
                return comparable_aic(rest) - comparable_aic(fit)
        return 0.0

    @cached_property
    def ordinary_under(self) -> dict[int, Rival | None]:
        """For each flagged row, the best family that the others allow and that does not flag it."""
        found: dict[int, Rival | None] = dict.fromkeys(self.flagged)
        layouts = list(other_families(self.fit)) if found else []
        gains = [self.gain_of(one) for one in layouts]
        for gain, layout in sorted(zip(gains, layouts, strict=True), key=lambda pair: -pair[0]):
            if gain < -CLEAR or all(found.values()):
                break
            with suppress(DataError, NoEstimateError):
                if not has_negative_lives(other := fit_layout(layout), self.fit):
                    rows = set(screen_fit(other, *self.settings).rows)
                    for row in found.keys() - rows:
                        found[row] = found[row] or Rival(other, gain)
        return found

    @cached_property
    def sample(self) -> Fit:
        """Rare outliers are left out of it, since it would hold them or not by mere chance."""
        with suppress(DataError, NoEstimateError):
            if is_large(self.fit.data):
                return on_a_sample(self.fit, self.few_outliers)
        return self.fit

    @cached_property
    def judged(self) -> Fit:
        """On all the rows; but large data are tested only once, so without their few outliers."""
        with suppress(DataError, NoEstimateError):
            if self.sample is not self.fit and self.few_outliers:
                return self.fit.without(self.few_outliers, whole=True)
        return self.fit

    @cached_property
    def all_tests(self) -> list[FitTest]:
        return self.tests_of(self.judged)

    @property
    def few_outliers(self) -> tuple[int, ...]:
        rows = tuple(row for row, rival in self.ordinary_under.items() if rival is None)
        if not rows or any(self._is_answered_by(rows, one) for one in self.questions):
            return ()
        if len(rows) <= HANDFUL:
            return rows
        data = self.fit.data
        tails = (_FEW_IN_TAIL * data.n * self._tail_of(one) for one in self.questions)
        return rows if len(rows) <= min([_FEW * np.count_nonzero(data.failed), *tails]) else ()

    def _is_answered_by(self, rows: tuple[int, ...], question: Prediction) -> bool:
        """Three early failures in 200 are the first percentile, and not outliers to it."""
        if not isinstance(question, Quantile) or self.screen is None or self.fit.data.names:
            return False
        data, side = self.fit.data, "early" if question.prob < 0.5 else "late"
        index = data.index_of(rows)
        units = data.count[index][self.screen.side[index] == side].sum()
        return bool(units > max(data.n * self._tail_of(question), 1))

    def _tail_of(self, question: Prediction) -> float:
        """The share of the units that a question concerns."""
        if not isinstance(question, Quantile | Reliability):
            return 1.0
        share = question.prob if isinstance(question, Quantile) else question.estimate(self.fit)
        return min(share, 1 - share)

    @cached_property
    def tested(self) -> tuple[list[FitTest], tuple[int, ...]]:
        """The tests, and the rows that they leave out: a few outliers do not make a misfit."""
        if self.judged is not self.fit:
            return self.all_tests, self.few_outliers
        with suppress(DataError, NoEstimateError):
            if (rejects(self.all_tests) or self.contradicted) and (rows := self.few_outliers):
                return self.tests_of(self.leaving_out(rows)), rows
        return self.all_tests, ()

    @cached_property
    def model_free(self) -> ModelFreeAnswers:
        return ModelFreeAnswers(self.fit)

    @cached_property
    def contradicted(self) -> list[Prediction]:
        """Those whose answer lies well outside the model-free interval."""
        return self._contradicted(self.fit)

    def _contradicted(self, fit: Fit) -> list[Prediction]:
        return [
            one
            for one in self.questions
            if (free := self.model_free.rows_for(one)) is not None
            and free.contradicts(one, one.estimate(fit), _WELL_OUTSIDE)
        ]

    @cached_property
    def is_pulled(self) -> bool:
        """Whether the model would be right, if a few outliers did not pull its answers away."""
        tests, rows = self.tested
        if not rows or rejects(tests):
            return False
        return not self._contradicted(self.leaving_out(rows))

    @property
    def misfits(self) -> bool:
        return bool(self.contradicted) or rejects(self.tested[0])


def rejects(tests: list[FitTest]) -> bool:
    p_value = overall_p_value(tests)
    return p_value is not None and p_value < LEVEL


def comparable_aic(fit: Fit) -> float:
    """A likelihood with named modes also explains the names, so it is taken without them."""
    model, loglik = fit.layout.model, fit.loglik
    if model._reads_modes:
        loglik = float(fit.layout.on_rows(fit.data.replace(mode_codes=None)).loglik(fit.parameters))
    return 2 * (fit.engine.free + model._chosen_from_data - loglik)


def other_layout(data: Observations, family: Family, model: ModelLike) -> Layout:
    """With those of the data's formulas that this model has a parameter for."""
    layout = layout_of(data, family, model)
    known = formulas_of(tuple(layout.model.parameters(data)))
    if known.keys() >= data.formulas.keys():
        return layout
    kept = {key: one for key, one in data.formulas.items() if key in known}
    return layout.afresh(data.replace(formulas=kept))


def is_affordable(family: Family, data: Observations) -> bool:
    """As an alternative. Within an integral over each lot, a gamma takes tens of seconds."""
    return family.errors.cost == 1 or data.grouping is None


def other_families(fit: Fit) -> Iterator[Layout]:
    """One population of each that can hold the values; and the fit's own, with its spread free."""
    layout = fit.layout
    if stated_spread(layout.family) and not (layout.model._is_plain and fit.family in COMPARED):
        yield freed(layout)
    for family in COMPARED.values():
        if is_affordable(family, fit.data) and not (
            layout.model._is_plain and family == layout.family
        ):
            with suppress(DataError):
                family.bounds(fit.data)
                yield other_layout(fit.data, family, DEFAULT)


def has_negative_lives(other: Fit, own: Fit) -> bool:
    """Such a model makes any life near zero look ordinary, for a reason that cannot be true."""
    layout = other.layout
    if layout.family.logarithmic or not own.layout.family.logarithmic:
        return False
    values = layout.values_by_row(other.parameters[None])
    below_zero = np.exp(layout.model.log_cdf(np.zeros((1, len(other.data))), **values))
    return bool(np.average(below_zero.ravel(), weights=other.data.count) > _MOST_NEGATIVE)
