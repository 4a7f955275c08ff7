"""A plan, in words, tables and a picture."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np

import analytic as an
from analytic.display import Table
from analytic.errors import join_words, require_positive
from analytic.fitting.remedies import spread_name
from analytic.progress import working
from analytic.questions.prediction import Prediction
from analytic.questions.reliability import Reliability
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.planning.chances import assumed, chance_of_passing, is_table
from bayesmodels.planning.judge import Judge, Trial, located
from bayesmodels.planning.options import READING, PlanOptions
from bayesmodels.planning.search import Search, most_failures
from bayesmodels.report import pieces
from bayesmodels.report.documents import SCHEMA, Document, Origin
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.options import keywords_of
from bayesmodels.version import __version__

_FEW_OUTCOMES = 400  # for each row of the table, and each point of the picture
_TOO_RISKY = 1.25  # times the risk that the level allows; the simulation's error is well within


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Document):
    """The result of `plan`. It prints as the command does.

    Attributes
    ----------
    units : int
        To be tested.
    duration : float
        For which each runs, unless it fails.
    failures : int
        That are allowed.
    chance : float or None
        Of the verdict "met", under what is assumed. None if nothing is.
    consumer_risk : float
        The same for a product that just fails the requirement, and is otherwise as assumed.
    warnings : tuple of str
        Reasons to read it with care.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.plan("R(800)>0.95").units
    59
    """

    units: int
    duration: float
    failures: int
    chance: float | None
    consumer_risk: float
    _judge: Judge
    _truths: Array | None
    _failing: Array  # products that just fail the requirement, and are otherwise as assumed
    _assumption: str
    _finds_units: bool
    warnings: tuple[str, ...] = ()
    _origin: Origin = field(default_factory=Origin)

    @property
    def _trial(self) -> Trial:
        return Trial(self.units, self.duration, self.failures)

    @cached_property
    def findings(self) -> list[str]:
        """The plan, its chances, and what it rests on."""
        judge, study = self._judge, self._judge.study
        allowed = (
            f"at most {self.failures:,} fail{'s' * (self.failures == 1)}"
            if self.failures
            else "none fails"
        )
        if earliest := self._earliest(self._trial):
            allowed += f", and none before {study.amount(earliest)}"
        test, use = (study.covariates.describe(one) for one in (self._test_at, study.points[0]))
        found = [
            f"Test {digits.counted(self.units, 'unit')} for {study.amount(self.duration)}{test}. "
            f"If {allowed}, that shows {judge.requirement.text}{use}, at {study.level}."
        ]
        risk = (
            "A product that just fails the requirement passes with a chance of "
            f"{_percent(self.consumer_risk)}."
        )
        if self.chance is None:
            found.append(
                f"{risk} For your own product's chance, say what you expect with --assume."
            )
        else:
            found.append(
                f"The chance of passing is {_percent(self.chance)}, {self._assumption}. {risk}"
            )
        if self.consumer_risk > _TOO_RISKY * (1 - study.options.level):
            cause = (
                "what you assume is not what the test takes for granted"
                if chance_of_passing(judge, self._trial, judge.at_the_limit, _FEW_OUTCOMES)
                < self.consumer_risk / _TOO_RISKY
                else "what is believed beforehand does much of the test's work"
            )
            found.append(f"That is more than a level of {study.level} suggests, since {cause}.")
        return [*found, self._basis]

    def _earliest(self, trial: Trial) -> float:
        """The age before which no failure is allowed."""
        by_age = trial.failures and not self._judge.ignores_ages
        return _rounded_up(self._judge.earliest(trial)) if by_age else 0.0

    @property
    def _test_at(self) -> dict[str, Any]:
        return {name: one.of_row(0) for name, one in self._judge.study.covariates.by_name.items()}

    @property
    def _basis(self) -> str:
        judge, options = self._judge, self._judge.study.options
        if judge.is_by_count:
            name = spread_name(judge.layout.family)
            return f"That holds under any distribution. With --{name}, time can replace units."
        sources = [f"the {judge.layout.family.label}"]
        sources += [f"your prior on {name}" for name in options.priors or ()]
        sources += ["the earlier data"] * (options.earlier is not None)
        veto = ", unless the ages of the failures contradict that" * (self.failures > 1)
        # A stated shape leaves no doubt about the ages beyond the test, but a prior on it does.
        # Nor does a relation with stress that only earlier data tell.
        is_learnt = judge.layout.varies and options.earlier is not None
        trust = "" if (options.shape or options.sigma) and not is_learnt else ", and --trust-model"
        afterwards = f"Give analyze the same --require and other options{trust}"
        return f"The plan rests on {join_words(sources)}{veto}. {afterwards}."

    @cached_property
    def _trades(self) -> list[tuple[Trial, float | None]]:
        """More or fewer failures allowed; and half and twice of what was given."""
        judge, given = (
            self._judge,
            self._trial._replace(**{"units" if self._finds_units else "duration": 0}),
        )
        first = max(self.failures - 1, 0)
        wanted = [given._replace(failures=r) for r in range(first, first + 3)]
        for factor in () if judge.is_by_count else (0.5, 2):
            wanted.append(
                given._replace(units=int(factor * given.units), duration=factor * given.duration)
            )
        rows: list[tuple[Trial, float | None]] = []
        is_foreseen = not judge.study.options.informed or Search(judge, given).foresaw(self._trial)
        exactly = not (judge.study.options.informed and is_foreseen)
        for one in wanted:
            if one == given:
                rows.append((self._trial, self.chance))
            elif self._finds_units or one.units > one.failures:
                with suppress(an.NoEstimateError):
                    trial = Search(judge, one).smallest(
                        exactly, None if is_foreseen else self._trial
                    )
                    rows.append((trial, self._chance_of(trial, self._truths)))
        return rows

    def _chance_of(self, trial: Trial, truths: Array | None) -> float | None:
        return (
            None if truths is None else chance_of_passing(self._judge, trial, truths, _FEW_OUTCOMES)
        )

    def _records(self) -> list[dict[str, Any]]:
        return [
            trial._asdict() | {"earliest_failure": self._earliest(trial), "chance": chance}
            for trial, chance in self._trades
        ]

    def _key_numbers(self) -> list[Table]:
        return [self._table()]

    def _table(self) -> Table:
        study, rows = self._judge.study, self._records()
        columns = {
            "units": [f"{one['units']:,}" for one in rows],
            "duration": [study.amount(one["duration"]) for one in rows],
            "failures allowed": [str(one["failures"]) for one in rows],
            "but none before": [
                study.amount(age) if (age := one["earliest_failure"]) else "" for one in rows
            ],
            "chance of passing": [
                "" if one["chance"] is None else _percent(one["chance"]) for one in rows
            ],
        }
        shown = {name: cells for name, cells in columns.items() if any(cells)}
        return Table("", list(shown), list(zip(*shown.values(), strict=True)))

    def _json(self) -> dict[str, Any]:
        names, study = (
            ("units", "duration", "failures", "chance", "consumer_risk"),
            self._judge.study,
        )
        return {
            "schema": SCHEMA,
            "version": __version__,
            "requirement": self._judge.requirement.text,
            "level": study.options.level,
            **{name: getattr(self, name) for name in names},
            "earliest_failure": self._earliest(self._trial),
            "at": study.points[0],
            "test_at": self._test_at,
            "trades": self._records(),
            "findings": self.findings,
        }

    @property
    def _full(self) -> bool:
        return False

    @property
    def _title(self) -> str | None:
        return self._judge.study.options.title

    @property
    def _heading(self) -> str:
        return f"A plan to show {self._judge.requirement.text}"

    def _headline(self) -> tuple[str, str]:
        return (
            "slight misfit" if self.chance is not None and self.chance < 0.5 else "fits",
            self.findings[0],
        )

    def _sections(self, full: bool) -> list[pieces.Section]:
        how = "Every unit runs for the whole time unless it fails, and none is replaced."
        return [
            pieces.Section("The test", [how]),
            pieces.Section("Plan", [*self.findings, self._table()]),
        ]

    def _pictures(self) -> Iterator[pieces.Plan]:
        from bayesmodels.plots.passing import plot_passing

        judge, layout, question = self._judge, self._judge.layout, self._judge.question
        typical, limit = np.median(self._failing, axis=0), judge.requirement.limit
        if judge.is_by_count:  # without a shape, no life follows from the count
            question = judge.study.ask(Reliability(self.duration), {})
            limit = float(question.value(layout, typical))
        longer = np.tile(typical, (23, 1))
        longer[:, 0] += np.linspace(-1, 4.5, len(longer)) * typical[-1]
        truths = question.value(layout, longer)
        each = (located(layout, question, one, self._failing[:2000]) for one in truths)
        chances = [chance_of_passing(judge, self._trial, one, _FEW_OUTCOMES) for one in each]
        label, is_life = f"true {judge.study.axis_of(question)}", question.unit(layout) == "time"
        yield pieces.Plan(
            partial(plot_passing, truths, chances, limit=limit, label=label, is_life=is_life),
            f"The chance that this test passes, against the true {question.label}. To pass as a "
            "rule, a product has to be well above the limit.",
        )


def _percent(chance: float) -> str:
    return (
        "under 0.1%" if chance < 0.001 else "over 99%" if chance > 0.99 else f"{100 * chance:.2g}%"
    )


def _rounded_up(value: float) -> float:
    unit = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / unit) * unit:.2g}")


@keywords_of(PlanOptions)
@working("Planning")
def plan(require: str, **options: Any) -> Plan:
    """The fewest units, or the shortest test, that can show a requirement; and its chances.

    Data that come out as the plan allows are "met" by `analyze` with the same options. The
    options that describe a table are for that of `earlier` or `assume`.

    Parameters
    ----------
    require : str
        A least life or reliability, such as "B10>8000", "mean>2000" or "R(1000)>0.9".
    **options

    Returns
    -------
    Plan

    Examples
    --------
    >>> import bayesmodels as bm
    >>> found = bm.plan("R(1000)>0.9", level=0.9, shape=2, duration=1500, assume={"scale": 8000})
    >>> found.units, round(found.chance, 4)
    (10, 0.7036)
    """
    if unknown := options.keys() - set(PlanOptions.names()):
        raise an.DataError(f"plan has no option {min(unknown)!r}.")
    chosen = PlanOptions(require=require, **options)
    units, duration, failures, assume = (
        chosen.units,
        chosen.duration,
        chosen.failures,
        chosen.assume,
    )
    _check(chosen)
    if not (is_table(chosen.earlier) or is_table(assume)):
        chosen.refuse(
            dict.fromkeys(READING, "neither --earlier nor --assume gives a table to read")
        )
    judge = Judge.of(chosen, dict(chosen.test_at or {}))
    judge.check()
    trial = _found(judge, units, duration, int(failures))
    truths = assumed(judge, assume)
    failing = judge.at_the_limit
    if assume is not None and truths is not None and not judge.is_by_count:
        failing = located(judge.layout, judge.question, judge.requirement.limit, truths)
    given = {"require": require, "units": units, "duration": duration, "failures": failures}
    return Plan(
        *trial,
        None if truths is None else chance_of_passing(judge, trial, truths),
        chance_of_passing(judge, trial, failing),
        judge,
        truths,
        failing,
        _described(assume, chosen.earlier),
        units is None or judge.is_by_count,
        _origin=Origin(
            call=f"bayesmodels.plan({', '.join(f'{k}={v!r}' for k, v in given.items())}, …)"
        ),
    )


def _check(options: PlanOptions) -> None:
    units, duration, failures = options.units, options.duration, options.failures
    if len(options.requirements) != 1:
        raise an.DataError(
            "A plan is for one requirement. Plan for each, and run a test that is as large and as "
            "long as any of them needs."
        )
    requirement, family = options.requirements[0], options.chosen_family
    if not requirement.at_least or requirement.comparison is not None:
        raise an.DataError("A plan shows a least life or reliability, such as 'B10>8000'.")
    if isinstance(requirement.subject, Prediction) and requirement.subject.record().get("to"):
        raise an.DataError("A plan cannot show a restricted mean. Require a life or a reliability.")
    if not family.logarithmic or family.errors.parameters:
        raise an.DataError(
            f"A plan needs a family of lives with one shape, and not the {family.name}."
        )
    if units is not None and duration is not None:
        raise an.DataError("Give --units or --duration, and not both: the plan finds the other.")
    _require_whole("--failures", failures, 0)
    if units is not None:
        _require_whole("--units", units, failures + 1)
    if duration is not None:
        require_positive("--duration", duration)
    stresses = {one.name for one in Formula.parse(options.formula).variables.values()}
    if not (stresses == set(options.test_at or ()) == set(options.at or ())):
        raise an.DataError(
            "An accelerated test needs a --formula, and each of its covariates in both --test-at "
            "(the test's stress) and --at (the conditions of use)."
        )


def _require_whole(name: str, value: Any, least: int) -> None:
    if not (isinstance(value, Real) and float(value).is_integer() and float(value) >= least):
        raise an.DataError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def _found(judge: Judge, units: int | None, duration: float | None, failures: int) -> Trial:
    age, name = judge.required_age, spread_name(judge.layout.family)
    if not judge.is_by_count:
        if units is None and duration is None and age is None:
            raise an.DataError("Give --units or --duration: the plan finds the other.")
        wanted = Trial(int(units or 0), 0.0 if units else duration or age or 0.0, failures)
        return Search(judge, wanted).smallest()
    assert age is not None
    remedy = f"give --{name} VALUE, or --prior '{name}=between(LOW,HIGH)'"
    if duration is not None and duration > age:
        raise an.DataError(
            f"Without a {name}, time beyond {age:g} saves no units. Leave out --duration, "
            f"or {remedy}."
        )
    if duration not in (None, age):
        raise an.DataError(
            f"Only a {name} can carry a test of {duration:g} to an age of {age:g}: {remedy}."
        )
    least = Search(judge, Trial(0, age, failures)).smallest()
    if units is not None and units < least.units:
        raise an.NoEstimateError(
            f"Without a {name} no test of {units:,} units shows that: it takes {least.units:,}. To "
            f"trade time for units, {remedy}."
        )
    return least if units is None else most_failures(judge, least._replace(units=int(units)))


def _described(assume: Any, earlier: Any) -> str:
    if isinstance(assume, Mapping) and assume and not any(map(np.ndim, assume.values())):
        each = (
            f"{name} = {one:,.10g}"
            if isinstance(one, Real)
            else f"{name} ~ {one if isinstance(one, str) else 'your distribution'}"
            for name, one in assume.items()
        )
        return f"if {join_words(each)}"
    return "by your priors" if assume is None and earlier is None else "by the earlier data"
