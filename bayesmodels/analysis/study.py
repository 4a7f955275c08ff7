"""What every step of an analysis knows: the table, the model and the questions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.questions import Point, Question
from analytic.data.wording import OF_PATIENTS
from analytic.display import datum, percent
from analytic.fitting.engines import layout_of
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.models.summaries import after
from analytic.posterior.earlier import Earlier
from analytic.posterior.quantities import quantile_name
from bayesmodels.analysis import digits
from bayesmodels.analysis.options import USUAL, Options
from bayesmodels.analysis.questions import Requirement
from bayesmodels.tables.design import Design
from bayesmodels.tables.life_table import GivenData, LifeTable
from bayesmodels.tables.reading import read_table

_UPPER = 0.95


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

    @classmethod
    def of(
        cls,
        table: LifeTable | GivenData,
        options: Options,
        source: str,
        lay_out: Callable[[an.Observations], Layout] | None = None,
    ) -> tuple["Study", list[str]]:
        """And notes on what was assumed."""
        data, (points, notes) = table.observations(), points_of(options.at, table)
        layout = lay_out(data) if lay_out else layout_of(data, options.chosen_family, options.model)
        after(layout, options.age)  # for its checks
        for point in points:  # a bad point should fail before any long step
            data.design_row(point)
            layout.qualifier(point)
        covariates = table.all_covariates
        old = None if options.earlier is None else _read_earlier(options, table.unit, notes)
        earlier = Earlier.of(layout, old, options.earlier_weight)
        study = cls(source, options, layout, covariates, table.label, table.unit, points, earlier)
        return study, notes

    @property
    def data(self) -> an.Observations:
        return self.layout.data

    @property
    def level(self) -> str:
        return percent(self.options.level)

    @cached_property
    def requirement(self) -> Requirement | None:
        text = self.options.require
        return None if text is None else Requirement.parse(text, self.layout.family.logarithmic)

    @cached_property
    def questions(self) -> tuple[Question, ...]:
        """The quantiles, the reliabilities and the means; with that of the requirement."""
        options, required, age = self.options, self.requirement, self.options.age
        probs, times, limits = options.probs, options.times, options.limits
        if required is not None and required.prob is not None:
            probs = tuple(dict.fromkeys([*probs, required.prob]))
        elif required is not None and required.time is not None:
            times = tuple(dict.fromkeys([*times, required.time]))
        elif required is not None:
            limits = tuple(dict.fromkeys([None, *limits]))
        words, since = self.data._words, f" after {self.amount(age)}" if age else ""
        # Of measurements one usually wants the mean and an upper percentile, and not a low one.
        usual = self.data._of_values and options.has_usual_quantiles
        offered_probs = [_UPPER] * (usual and _UPPER not in probs)
        offered_means = [None] * (usual and None not in limits)
        questions = []
        for point, prob in (*product(self.points, probs), *product(self.points, offered_probs)):
            name = "remaining " * bool(age) + quantile_name(self.data, self.layout.family, prob)
            label = name + since + self._where(point)
            questions.append(Question(prob, None, point, label, age, offered=prob not in probs))
        for point, time in product(self.points, times):
            name = f"{words.reliability} {self.amount(time)}"
            name = f"{name.replace(' at ', ' over ', 1)} more" if age else name
            where = self._where(point).replace(" at ", " and ", 1)
            questions.append(Question(None, time, point, name + since + where, age))
        for point, limit in product(self.points, (*offered_means, *limits)):
            name = "mean" + " remaining" * bool(age) + f" {words.life}" * (not self.data._of_values)
            name += since + ("" if limit is None else f" restricted to {self.amount(limit)}")
            label = name + self._where(point)
            questions.append(Question(None, None, point, label, age, limit, limit not in limits))
        return tuple(questions)

    @cached_property
    def spoken(self) -> tuple[Question, ...]:
        """Those that the findings give, in their order. The JSON has the usual quantiles always."""
        if self.data._words is OF_PATIENTS and self.options.has_usual_quantiles:
            return tuple(sorted(self.questions, key=lambda one: one.prob != 0.5))
        if not any(one.offered for one in self.questions):
            return self.questions
        required = self.requirement and self.requirement.prob
        kept = (one for one in self.questions if one.prob != USUAL[0] or one.prob == required)
        return tuple(sorted(kept, key=lambda one: not one.is_mean))

    @cached_property
    def column_names(self) -> dict[str, str]:
        """For the table of rows, whose headings programs read: the same under any wording."""
        plain = replace(self, layout=self.layout.on_rows(self.data._replace(_wording=None)))
        asked = ([one for one in study.questions if not one.offered] for study in (self, plain))
        return {one.label: other.label for one, other in zip(*asked, strict=True)}

    def amount(self, value: float) -> str:
        return f"{datum(value)} {self.unit}".strip()

    def _where(self, point: Point) -> str:
        """Many covariates at typical values are listed once, in a note."""
        typical = len(point) > 2 and not self.options.at
        where = " at typical covariates" if typical else self.covariates.describe(point)
        return where + self.layout.qualifier(point)

    def at_lot(self, question: Question, lot: str | None) -> Question:
        """The same question for a lot, for a "new" one, or for all of them."""
        if (lots := self.data._lots) is None or not isinstance(self.layout, LotLayout):
            return question
        at = {name: value for name, value in question.at.items() if name != lots.column}
        at |= {} if lot is None else {lots.column: lot}
        label = question.label.removesuffix(lots.whom(question.at)) + lots.whom(at)
        return replace(question, at=at, label=label)

    @cached_property
    def plain_priors(self) -> Mapping[str, Any] | None:
        """The priors as `analytic` takes them; None if only PyMC can use them."""
        priors = dict(self.options.priors or {})
        if all(isinstance(prior, str) or hasattr(prior, "kwds") for prior in priors.values()):
            return priors
        from bayesmodels.models.prior_objects import as_plain  # this loads PyMC

        priors = {name: as_plain(name, prior) for name, prior in priors.items()}
        return None if any(prior is None for prior in priors.values()) else priors

    def show(
        self, question: Question, *values: float, spread: tuple[float, float, float]
    ) -> list[str]:
        """Values of a question, with the digits that its interval supports, and their unit."""
        if question.is_mean and np.isposinf(values).any():
            return [
                "infinite" if v == np.inf else self.show(question, v, spread=spread)[0]
                for v in values
            ]
        if question.is_share:
            return [digits.share(value, spread) for value in values]
        texts = [digits.supported(value, spread) for value in values]
        return [f"{text} {self.unit}".strip() if text[-1].isdigit() else text for text in texts]

    def axis_label(self, label: str | None = None) -> str:
        label, unit = label or self.label, self.unit
        named = f"({unit})" in label or label.casefold() in (unit, "hours" if unit == "h" else unit)
        return label if named or not unit else f"{label} ({unit})"


def _read_earlier(options: Options, unit: str, notes: list[str]) -> an.Observations:
    if isinstance(options.earlier, an.Observations):
        return options.earlier
    try:  # where the new table is in its file says nothing of the old one
        table = read_table(options.earlier, replace(options, lines=None, sheet=None))[1]
    except an.DataError as error:
        raise an.DataError(f"In the earlier table: {error}") from None
    if unit and table.unit and table.unit != unit:
        raise an.DataError(f"The earlier table is in {table.unit}, and the new one in {unit}.")
    notes += [f"In the earlier table: {note}" for note in table.notes]
    return table.without_formulas()


def points_of(at: Any, table: LifeTable | GivenData) -> tuple[tuple[Point, ...], list[str]]:
    """The covariate values to predict at. What `at` leaves out takes a typical value."""
    design, notes, points = table.all_covariates, [], []
    for given in [at or {}] if at is None or isinstance(at, Mapping) else at or [{}]:
        if not isinstance(given, Mapping):
            raise an.DataError("at must give the covariates by name, such as {'temp': 130}.")
        point = design.resolve(given)
        design.doubt_point(point)
        known = design.by_name
        if assumed := {n: one.typical(table.count) for n, one in known.items() if n not in point}:
            notes.append(
                f"Predictions are{design.describe(assumed)}, typical of the data; --at sets others."
            )
        points.append({name: (assumed | point)[name] for name in known} | point)
    return tuple(points), list(dict.fromkeys(notes))
