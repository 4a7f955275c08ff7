"""What every part of an analysis knows: the table, the model and the questions."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, TypeVar

import numpy as np

import analytic as an
from analytic.answers.answer import Spread
from analytic.data.observations import as_observations, is_scipy_sample
from analytic.data.wording import OF_EVENTS
from analytic.display import percent
from analytic.errors import join_words, warn
from analytic.fitting.engines import layout_of
from analytic.models.layout import Layout
from analytic.models.summaries import after
from analytic.outliers.screening import Settings
from analytic.posterior.earlier import COUNTED_TWICE, Earlier
from analytic.posterior.priors import describe, held_at
from analytic.questions.asked import Asked
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.comparisons import Difference, Ratio
from analytic.questions.mean import Mean
from analytic.questions.naming import Naming
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.types import Array, Point
from bayesmodels.analysis import digits
from bayesmodels.analysis.levels import Levels, open_levels
from bayesmodels.analysis.options import USUAL, Options
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.tables.design import Design
from bayesmodels.tables.life_table import GivenData, LifeTable
from bayesmodels.tables.raw import matches
from bayesmodels.tables.reading import read_table

INDISTINCT = 1e-12  # of a number: a gap that no printed digits would show

_UPPER = 0.95
AnyQuestion = TypeVar("AnyQuestion", bound=Question)


@dataclass(frozen=True, eq=False)
class Study:
    source: str
    options: Options
    layout: Layout
    covariates: Design  # of both formulas
    label: str  # of the time column
    unit: str
    points: tuple[Point, ...]
    earlier: Earlier | None
    levels: Levels | None  # that are compared
    open_levels: tuple[Point, ...] = ({},)  # each combination of levels that `at` leaves open

    @classmethod
    def of(
        cls,
        table: LifeTable | GivenData,
        options: Options,
        source: str,
        lay_out: Callable[[an.Observations], Layout] | None = None,
        shared_points: Iterable[Point] = (),
    ) -> tuple["Study", list[str]]:
        """And notes on what was assumed."""
        data, covariates = table.observations(), table.all_covariates
        given = given_points(options.at, covariates)
        for one in (one for one in options.requirements if one.unit):
            if not table.unit:
                raise an.DataError(
                    f"The requirement {one.text} is in {one.unit}, and the table names no unit. "
                    "Give the table's own with --unit."
                )
            options = replace(options, unit=table.unit)
        options = replace(options, at=tuple(shared_points) or options.at)
        levels = Levels.of(data, covariates, options.compare, given_points(options.at, covariates))
        points, notes = points_of(options.at, table, levels and levels.column)
        layout = lay_out(data) if lay_out else layout_of(data, options.chosen_family, options.model)
        after(layout, options.age)  # for its checks
        for point in points:  # a bad point should fail before any long step
            data.design_row(point)
            layout.qualifier(point)
        old = None if options.earlier is None else read_earlier(table, options, notes)[1]
        earlier = Earlier.of(layout, old, options.earlier_weight, table.unit)
        each = open_levels(data, covariates, given) if options.requirements else ({},)
        study = cls(
            source,
            options,
            layout,
            covariates,
            table.label,
            table.unit,
            points,
            earlier,
            levels,
            each,
        )
        _ = study.required, study.asked
        if study.averaged_over and levels is not None:
            notes = [
                f"The answer for each level of {levels.column} is averaged over the table's own "
                f"{data.words.units}, as if all had that level. For one setting, give --at."
            ] + [
                note.replace("Predictions", "The predictions of --full and --json")
                for note in notes
            ]
        return study, notes

    @property
    def data(self) -> an.Observations:
        return self.layout.data

    @property
    def level(self) -> str:
        return percent(self.options.level)

    @property
    def averaged_over(self) -> list[str]:
        """The covariates beside those levels, unless a point or a requirement fixes them."""
        known, options = self.covariates.by_name, self.options
        if self.levels is None or self.levels.column not in known:
            return []
        others = [name for name in known if name != self.levels.column]
        return [] if options.at or options.requirements else others

    @cached_property
    def level_codes(self) -> Array:
        """Each row's position among the levels that are compared; 0 where none are."""
        if (levels := self.levels) is None:
            return np.zeros(len(self.data), dtype=int)
        lots = self.data.grouping
        is_of_lots = lots is not None and lots.column == levels.column
        values = (
            lots.codes if lots and is_of_lots else self.covariates.by_name[levels.column].values
        )
        return np.unique(values, return_inverse=True)[1]

    def has_a_control(self, column: str) -> bool:
        """Whether the user has named the level that the others are compared with."""
        return bool(matches(column, list(self.options.reference or ())))

    @cached_property
    def naming(self) -> Naming:
        typical = {} if self.options.at else self.points[0]
        describe = partial(_describe, self.covariates, typical, self.levels and self.levels.column)
        return Naming(self.layout, self.unit, describe)

    @cached_property
    def _wanted(self) -> list[Prediction]:
        """What the options ask for, with the subjects of the requirements."""
        options = self.options
        kinds: list[Prediction] = [*map(Quantile, options.probs), *map(Reliability, options.times)]
        subjects = (one.subject for one in options.requirements)
        kinds += [one for one in subjects if isinstance(one, Prediction)]
        return _distinct([*kinds, *map(Mean, options.limits)])

    @cached_property
    def _offered(self) -> list[Prediction]:
        """Of measurements one usually wants the mean and an upper percentile, and not a low one."""
        if not (self.data.of_values and self.options.has_usual_quantiles):
            return []
        return _distinct([*self._wanted, Quantile(_UPPER), Mean()])[len(self._wanted) :]

    def everywhere(self, kinds: Sequence[Prediction]) -> list[Prediction]:
        return [self.ask(kind, point) for point in self.points for kind in kinds]

    @cached_property
    def predictions(self) -> tuple[Prediction, ...]:
        """The quantiles, the reliabilities and the means."""
        groups = (
            [one for one in self._wanted if isinstance(one, Quantile)],
            [one for one in self._offered if isinstance(one, Quantile)],
            [one for one in self._wanted if isinstance(one, Reliability)],
            [one for one in (*self._offered, *self._wanted) if isinstance(one, Mean)],
        )
        return tuple(_distinct(one for kinds in groups for one in self.everywhere(kinds)))

    def is_offered(self, question: Question) -> bool:
        """As usual for such data, though nobody asked."""
        return question.key in {one.key for one in self.everywhere(self._offered)}

    @cached_property
    def asked(self) -> tuple[Asked, ...]:
        """The user's own functions."""
        functions, point = self.options.ask or {}, self.points[0]
        return tuple(Asked(label, one, point, self.options.age) for label, one in functions.items())

    @cached_property
    def required(self) -> tuple[Question, ...]:
        """The questions that any of the requirements is about."""
        each = map(self.required_by, self.options.requirements)
        return tuple(_distinct(one for questions in each for one in questions))

    def requirements_on(self, question: Question) -> list[Requirement]:
        return [
            requirement
            for requirement in self.options.requirements
            if any(one.key == question.key for one in self.required_by(requirement))
        ]

    def required_by(self, requirement: Requirement) -> tuple[Question, ...]:
        """The questions that a requirement is about. It has to hold for each."""
        if isinstance(subject := requirement.subject, str):
            return tuple(one for one in self.asked if one.label == subject)
        each, levels = self.everywhere([subject]), self.levels
        if requirement.comparison is not None:
            if levels is None:
                raise an.DataError(
                    f"The requirement {requirement.text} compares levels. Name their column with "
                    "--compare, and put it in --formula."
                )
            return tuple(
                _distinct(q for one in each for q in levels.of_kind(requirement.comparison, one))
            )
        if levels is not None and self.options.compare is not None:
            each = [q for one in each for q in levels.each(one)]
        compared = levels.column if levels and self.options.compare else None
        settings = [{k: v for k, v in one.items() if k != compared} for one in self.open_levels]
        return tuple(_distinct(one.moved(point) for one in each for point in settings))

    @cached_property
    def questions(self) -> tuple[Question, ...]:
        """All that are answered in full, but for the comparisons that nothing requires."""
        return tuple(_distinct([*self.predictions, *self.asked, *self.required]))

    @property
    def other_questions(self) -> tuple[Question, ...]:
        """Beside the `predictions`: the same for each level, and what else was asked."""
        levels = self.levels
        each = [q for one in self.predictions for q in levels.each(one)] if levels else []
        return tuple(_distinct([*self.questions, *each]))[len(self.predictions) :]

    @property
    def settings(self) -> Settings:
        """Of the outlier screen."""
        return Settings(self.options.alpha, self.options.side)

    @cached_property
    def crosschecked(self) -> tuple[Question, ...]:
        """With the ratios between levels."""
        levels, reported = (
            self.levels,
            [one for one in self.reported if isinstance(one, Prediction)],
        )
        kind = Ratio if self.layout.family.logarithmic else Difference
        compared = [q for one in reported for q in levels.of_kind(kind, one)] if levels else []
        return tuple(_distinct([*self.questions, *compared]))

    @cached_property
    def reported(self) -> tuple[Question, ...]:
        """The questions for this kind of reader, in order. The JSON has the usual ones always."""
        told = list(self.predictions)
        if self.data.words in OF_EVENTS and self.options.has_usual_quantiles:
            told.sort(key=lambda one: not (isinstance(one, Quantile) and one.prob == 0.5))
        elif self._offered:
            low, requirements = Quantile(USUAL[0]), self.options.requirements
            if all(getattr(one.subject, "key", None) != low.key for one in requirements):
                unwanted = {one.key for one in self.everywhere([low])}
                told = [one for one in told if one.key not in unwanted]
            told.sort(key=lambda one: not isinstance(one, Mean))
        return (*self.asked, *told)

    @property
    def _named(self) -> list[Prediction]:
        usual = {Quantile(p).key for p in USUAL} if self.options.has_usual_quantiles else set()
        return [one for one in self._wanted if one.key not in usual]

    def is_named(self, question: Question) -> bool:
        return question.key in {one.key for one in (*self.asked, *self.everywhere(self._named))}

    @property
    def first_quantile(self) -> Quantile:
        """Of those that are `reported`."""
        return next(one for one in self.reported if isinstance(one, Quantile))

    @cached_property
    def columns(self) -> dict[str, Question]:
        """For the table of rows, whose headings programs read: the same under any wording."""
        plain = replace(self.naming, layout=self.layout.on_rows(self.data.replace(_wording=None)))
        wanted = (one for one in self.predictions if not self.is_offered(one))
        named: dict[str, Question] = {replace(one, naming=plain).label: one for one in wanted}
        return named | {one.label: one for one in self.asked}

    def ask(self, kind: Prediction, at: Point) -> Prediction:
        """That prediction as this study asks it: at its age, and in its words."""
        return replace(kind, at=at, age=self.options.age, naming=self.naming)

    def pooled(self, layout: Layout) -> Layout:
        """With the earlier rows too, if there are any."""
        return layout if self.earlier is None else self.earlier.pooled(layout)

    @cached_property
    def prior_texts(self) -> dict[str, str]:
        return {name: _text(prior) for name, prior in (self.options.priors or {}).items()}

    def amount(self, value: float) -> str:
        return self.naming.amount(value)

    @cached_property
    def plain_priors(self) -> Mapping[str, Any] | None:
        """The priors as `analytic` takes them; None if only PyMC can use them."""
        priors = dict(self.options.priors or {})
        if all(
            isinstance(prior, str | Real) or hasattr(prior, "kwds") for prior in priors.values()
        ):
            return priors
        from bayesmodels.models.prior_objects import as_plain  # this loads PyMC

        priors = {name: as_plain(name, prior) for name, prior in priors.items()}
        return None if any(prior is None for prior in priors.values()) else priors

    def show(self, question: Question, *values: float, spread: Spread) -> list[str]:
        """Values of a question, with the digits that its interval supports, and their unit."""
        return [self._written(question, value, spread) for value in values]

    def bound(self, question: Question, value: float, side: int, spread: Spread) -> str:
        """A one-sided bound, rounded away from its claim and never across a requirement's limit."""
        return self._written(question, value, spread, side, self.gap_to_limit(question, value))

    def gap_to_limit(self, question: Question, value: float) -> float:
        """To the nearest limit that is required of the question, and that digits can tell apart."""
        gaps = (abs(value - one.limit) for one in self.requirements_on(question))
        return min((gap for gap in gaps if gap > INDISTINCT * abs(value)), default=np.inf)

    def _written(
        self, question: Question, value: float, spread: Spread, side: int = 0, gap: float = np.inf
    ) -> str:
        unit = question.unit(self.layout)
        if unit == "share":
            return digits.share(value, spread, side, gap)
        if unit == "points":
            hundredfold = (100 * spread[0], 100 * spread[1], 100 * spread[2])
            return f"{digits.supported(100 * value, hundredfold, side, 100 * gap)} points"
        text = digits.supported(value, spread, side, gap)
        if not isinstance(question, Quantile):
            text = text.replace("never reached", "infinite")
        return f"{text} {self.unit}".strip() if unit == "time" and text[-1].isdigit() else text

    def between(self, question: Question, spread: Spread, digits_of: Spread | None = None) -> str:
        """'2,300 to 38,000 h', '2,300 h or more', 'up to 38,000 h' or 'unbounded'."""
        (low, _, high), digits_of = spread, digits_of or spread
        if np.isfinite(low) and np.isfinite(high):
            first, last = self.show(question, low, high, spread=digits_of)
            return f"{first.removesuffix(f' {self.unit}').removesuffix(' points')} to {last}"
        if np.isfinite(low):
            return f"{self.bound(question, low, LOWER, digits_of)} or more"
        if np.isfinite(high):
            return f"up to {self.bound(question, high, UPPER, digits_of)}"
        return "unbounded"

    def with_interval(self, question: Question, spread: Spread) -> str:
        """'5,300 h (2,300 to 38,000 h)'."""
        if np.isnan(spread[1]):  # there is one bound, and no estimate
            return self.between(question, spread)
        (centre,) = self.show(question, spread[1], spread=spread)
        return centre if spread[0] == spread[2] else f"{centre} ({self.between(question, spread)})"

    def axis_of(self, question: Question) -> str:
        is_time = question.unit(self.layout) == "time"
        return self.axis_label(question.label) if is_time else question.label

    def axis_label(self, label: str | None = None) -> str:
        label, unit = label or self.label, self.unit
        named = f"({unit})" in label or label.casefold() in (unit, "hours" if unit == "h" else unit)
        return label if named or not unit else f"{label} ({unit})"


def refuse_as_its_own_earlier(table: Any, options: Options) -> None:
    """One table is the same units, even where its rows are too few or too plain to show that."""
    is_same = options.earlier is table
    if all(isinstance(one, str | os.PathLike) for one in (table, options.earlier)):
        with suppress(OSError):  # the reader says what is wrong with a path
            is_same = os.path.samefile(table, options.earlier)
    # The earlier table is read from the top of the file, and the new one may lie elsewhere in it.
    if is_same and options.sheet is None and options.lines is None:
        raise an.DataError(COUNTED_TWICE)


def read_earlier(
    new: LifeTable | GivenData, options: Options, notes: list[str], by: str | None = None
) -> tuple[LifeTable | None, an.Observations]:
    """The table, if it was given as one; and its rows."""
    if isinstance(options.earlier, an.Observations) or is_scipy_sample(options.earlier):
        return None, as_observations(options.earlier)
    try:  # where the new table is in its file says nothing of the old one
        table = read_table(
            options.earlier, replace(options, lines=None, sheet=None, reference=None), by
        )[1]
    except an.DataError as error:
        raise an.DataError(f"In the earlier table: {error}") from None
    if isinstance(new, LifeTable):
        new.refuse_as_the_same_units(table)
    notes += [f"In the earlier table: {note}" for note in table.notes]
    for warning in table.warnings:
        warn(f"In the earlier table: {warning}")
    return table, table.without_formulas().replace(unit=table.unit)


def given_points(at: Any, design: Design) -> list[Point]:
    points = [at or {}] if at is None or isinstance(at, Mapping) else at or [{}]
    if not all(isinstance(one, Mapping) for one in points):
        raise an.DataError("at must give the covariates by name, such as {'temp': 130}.")
    resolved = [design.resolve(one) for one in points]
    for given, read in zip(points, resolved, strict=True):
        if len(read) < len(given):
            raise an.DataError(
                f"--at names one column twice, among {join_words(map(repr, given))}. Spell it in "
                "one way."
            )
    return resolved


def points_of(
    at: Any, table: LifeTable | GivenData, compared: str | None = None
) -> tuple[tuple[Point, ...], list[str]]:
    """The covariate values to predict at. What `at` leaves out takes a typical value."""
    design, notes, points = table.all_covariates, [], []
    for point in given_points(at, design):
        design.doubt_point(point)
        known = design.by_name
        assumed = {n: one.typical(table.count) for n, one in known.items() if n not in point}
        if told := {name: value for name, value in assumed.items() if name != compared}:
            notes.append(
                f"Predictions are{design.describe(told)}, typical of the data. "
                "For others, give --at."
            )
        points.append({name: (assumed | point)[name] for name in known} | point)
    return tuple(points), list(dict.fromkeys(notes))


def _describe(covariates: Design, typical: Point, compared: str | None, at: Any) -> str:
    """Many covariates at typical values are listed once, in a note."""
    if len(typical) <= 2:
        return covariates.describe(at)
    other = {name: v for name, v in at.items() if name == compared or typical.get(name) != v}
    return (
        f"{covariates.describe(other)}, with the others typical"
        if other
        else " at typical covariates"
    )


def _distinct(questions: Iterable[AnyQuestion]) -> list[AnyQuestion]:
    found: dict[str, AnyQuestion] = {}
    for one in questions:
        found.setdefault(one.key, one)
    return list(found.values())


def _text(prior: Any) -> str:
    if (value := held_at(prior)) is not None:
        return f"held at {value:g}"
    if isinstance(prior, str):
        return prior
    if hasattr(prior, "kwds"):
        return describe(prior)
    if not hasattr(prior, "owner"):
        return re.sub(r"\x1b\[\d+m", "", str(prior))  # PreliZ prints its name in bold
    from bayesmodels.models import prior_objects  # this loads PyMC

    return prior_objects.describe(prior)
