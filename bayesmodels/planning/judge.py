"""What `analyze` would say of a test that has not been run."""

import csv
import io
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

import analytic as an
from analytic.answers.prospects import Knowledge, Prospect, hazard_of_earlier
from analytic.fitting.remedies import spread_name
from analytic.models.layout import Layout
from analytic.posterior.assignment import Coordinate, assign
from analytic.posterior.from_priors import drawn, even_shares
from analytic.posterior.tails import NoMode
from analytic.questions.base import Question
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.types import Array, Point
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.requirements import MET, Requirement
from bayesmodels.analysis.study import Study
from bayesmodels.tables.reading import read_table

_VECTORS, _BELIEVED, _ONE_UNKNOWN = 20_000, 10_000, 4000
# Of the failures that a product which just fails would have in the test, so many come "early".
_EARLY, _AT_ONCE = 0.05, 1e-9
_SHORTEST, _LONGEST = 5.0, -8.0  # the log hazards, against the limit's, that a flat prior spans


class Trial(NamedTuple):
    units: int
    duration: float
    failures: int  # that are allowed


def located(layout: Layout, question: Question, value: Array | float, vectors: Array) -> Array:
    """The same vectors, with the intercept at which the question has that value."""
    vectors, wanted = vectors.copy(), np.log(value)
    vectors[:, 0] = 0.0
    if isinstance(question, Reliability):
        wanted, question = np.log(question.time), Quantile(1 - value, at=question.at)
    vectors[:, 0] = wanted - question.linear(layout, vectors)
    return vectors


@dataclass(frozen=True, eq=False)
class Judge:
    study: Study  # of one unit, at the stress of the test

    @classmethod
    def of(cls, options: Options, test_at: Point) -> Self:
        table, stress = io.StringIO(), test_at.values()  # as text, which needs no pandas
        csv.writer(table).writerows(
            [["time on test", "has failed", *test_at], [1, 1, *stress], [2, 0, *stress]]
        )
        table.seek(0)
        reading = Options(
            time="time on test",
            event="has failed",
            formula=options.formula,
            unit=options.unit,
            wording="lives",
            delimiter=",",
            decimal=".",
        )
        return cls(Study.of(read_table(table, reading)[1], options, "")[0])

    def __reduce__(self) -> tuple[type[Self], tuple[Study]]:
        return type(self), (self.study,)  # what is cached is made again

    @property
    def layout(self) -> Layout:
        return self.study.layout

    @property
    def requirement(self) -> Requirement:
        (only,) = self.study.options.requirements
        return only

    @property
    def question(self) -> Question:
        return self.study.required[0]

    @property
    def required_age(self) -> float | None:
        """None for a mean, and where the test is not run under the conditions of use."""
        if self.layout.varies or not isinstance(self.question, Quantile | Reliability):
            return None
        return self.requirement.limit if isinstance(self.question, Quantile) else self.question.time

    @property
    def is_by_count(self) -> bool:
        """With nothing known of the shape, only a test to the required age says anything."""
        return self.layout.family.sigma is None and not self.study.options.informed

    @property
    def ignores_ages(self) -> bool:
        """Whether no age at which the failures come can spoil a plan."""
        is_steady = self.layout.family.has_rate and self.layout.family.sigma is not None
        return self.is_by_count or (is_steady and self.study.earlier is None)

    @cached_property
    def coordinates(self) -> list[Coordinate]:
        return assign(self.layout, self.study.plain_priors, self.study.points[0])

    @property
    def _has_earlier_failures(self) -> bool:
        return self.study.earlier is not None and self.study.earlier.data.failures > 0

    @cached_property
    def typical_life(self) -> float:
        """In the test, of a product that just fails the requirement."""
        values = self.layout.values_by_row(np.median(self.at_the_limit, axis=0), slice(1))
        return float(self.layout.model.quantile(0.5, **values)[0])

    def check(self) -> None:
        """Refuse a plan that lacks what a test cannot learn, or that needs no test."""
        self._check_the_priors()
        if self.study.options.informed:
            nothing = Trial(1, _AT_ONCE * self.typical_life, 0)
            if self.may_pass(nothing) and self.passes(nothing):
                known = "priors" if self.study.earlier is None else "earlier data"
                raise an.NoEstimateError(
                    f"No test is needed: by the {known} alone, {self.requirement.text} is met. To "
                    "plan a test that shows it afresh, give what you know with --assume instead."
                )

    def _check_the_priors(self) -> None:
        flat = [one.name for one in self.coordinates[1:] if not one.proper]
        if self._has_earlier_failures or not flat or (self.is_by_count and self.required_age):
            return
        if "sigma" in flat or "shape" in flat:
            name = spread_name(self.layout.family)
            raise an.DataError(
                f"This plan needs the {name}: give --{name} VALUE, or --prior "
                f"'{name}=between(LOW,HIGH)'."
            )
        raise an.DataError(
            "A test at one stress cannot learn its effect: give --prior "
            f"'{flat[0]}=between(LOW,HIGH)'."
        )

    @cached_property
    def before(self) -> an.Posterior | None:
        """What is believed before the test; None while nothing limits the life from above."""
        if not self._has_earlier_failures and not self.coordinates[0].proper:
            return None
        if self.study.earlier is None:
            return an.prior(
                self.study.plain_priors,
                self.layout.family,
                self.layout.data,
                at=self.study.points[0],
            )
        unborn = self._rows([(0.0, False, 1)])
        if (posterior := Belief.of(self.study, unborn).posterior) is None:
            raise an.NoEstimateError(
                "The earlier data have no posterior. Add priors, or leave them out."
            )
        return posterior

    @cached_property
    def at_the_limit(self) -> Array:
        """Products that just fail the requirement, and are otherwise as believed."""
        if self.before is not None:
            others = self.before.sample_vectors(_VECTORS, np.random.default_rng(0))
        else:
            size = _VECTORS if len(self.coordinates) > 1 else _ONE_UNKNOWN
            others = drawn(self.layout, self.coordinates, even_shares(size, len(self.coordinates)))
        return located(self.layout, self.question, self.requirement.limit, others)

    @cached_property
    def knowledge(self) -> Knowledge:
        if self.before is not None:
            vectors, weights, _ = self.before.cloud
            some = slice(None, None, len(vectors) // _BELIEVED // 2 * 2 + 1)
            vectors, logs = (
                vectors[some],
                np.log(np.ones(len(vectors)) if weights is None else weights)[some],
            )
        else:
            vectors = self.at_the_limit.copy()
            steps = (np.arange(len(vectors)) + 0.5) / len(vectors) * (
                _SHORTEST - _LONGEST
            ) - _SHORTEST
            vectors[:, 0] += steps * vectors[:, -1]
            logs = np.log(vectors[:, -1])  # each is spread over a range that goes with its σ
        earlier = hazard_of_earlier(self.study.earlier, self.layout, vectors)
        logs = logs - earlier * (self.before is None)  # survivors alone, which are not yet in it
        holds = self.requirement.holds(self.question.value(self.layout, vectors))
        options, counts_failures = self.study.options, not self.coordinates[0].proper
        loglik = None if options.informed else np.zeros(len(vectors))
        return Knowledge(
            vectors, logs, holds[None], options.level, counts_failures, loglik, earlier
        )

    def _rows(self, rows: list[tuple[float, bool, int]]) -> an.Observations:
        """From the age of each, whether it failed, and its units."""
        ages, failed, count = np.array([row for row in rows if row[2]], dtype=float).T
        return self.layout.data.take(np.zeros(len(ages), dtype=int)).replace(
            lower=ages,
            upper=np.where(failed, ages, np.inf),
            count=count,
            rows=1 + np.arange(len(ages)),
        )

    def prospect(self, trial: Trial) -> Prospect:
        """Its units start at an age of 0."""
        return Prospect(
            self.knowledge,
            self.layout.on_rows(self._rows([(0.0, False, trial.units)])),
            trial.duration,
        )

    def earliest(self, trial: Trial) -> float:
        """The age from which the plan allows its failures."""
        if self.ignores_ages:
            return trial.duration * (0.5 if self.is_by_count else _AT_ONCE)
        layout, typical = self.layout, np.median(self.at_the_limit, axis=0)
        values = layout.values_by_row(typical, slice(1))
        share = _EARLY * np.exp(layout.model.log_cdf(np.array(trial.duration), **values))
        return min(
            float(layout.model.quantile(share.clip(1e-300), **values)[0]), trial.duration / 2
        )

    def worst_outcomes(self, trial: Trial) -> list[an.Observations]:
        """The allowed failures, all early or all late."""
        ages = [self.earliest(trial)]
        ages += [0.999 * trial.duration] if trial.failures and not self.ignores_ages else []
        survivors = trial.duration, False, trial.units - trial.failures
        return [self._rows([(age, True, trial.failures), survivors]) for age in ages]

    def passes(self, trial: Trial) -> bool:
        """By the very bounds that `analyze` gives the model."""
        with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
            each = (Belief.of(self.study, rows) for rows in self.worst_outcomes(trial))
            try:
                return all(self._verdict(one) == MET for one in each)
            except NoMode:  # as when the outcome presses against the end of a prior
                return False

    def _verdict(self, belief: Belief) -> str:
        answer = belief.answer(self.question)
        return self.requirement.verdict(answer.lower_bound, answer.upper_bound)

    def may_pass(self, trial: Trial) -> bool:
        """The same, but by reweighting one cloud of vectors, which is far quicker."""
        if self.is_by_count:
            question, limit = self.question, self.requirement.limit
            failing = question.prob if isinstance(question, Quantile) else 1 - limit
            risk = special.bdtr(trial.failures, trial.units, failing)
            return bool(risk < 1 - self.study.options.level)
        vectors, met = self.knowledge.vectors, True
        for rows in self.worst_outcomes(trial):
            units = np.nan_to_num(self.layout.on_rows(rows).unit_logliks(vectors), nan=-1e100).clip(
                -1e100
            )
            met &= bool(self.knowledge.meets((units @ rows.count)[None], -units[None, :, -1])[0])
        return met
