"""What each covariate does to life, and the acceleration of a test."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from analytic.answers.answer import Answer, Spread
from analytic.answers.drivers import Drivers, drivers_of
from analytic.display import Table, chance, number
from analytic.posterior.priors import held_at
from analytic.questions.base import LOWER, UPPER
from analytic.questions.naming import quantile_name
from bayesmodels.analysis import digits
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.effects import Effect, EffectSizes
from bayesmodels.analysis.row_changes import RowChanges
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.tables.design import Design

_MOST_DRAWN = 25
_COEFFICIENT = "the coefficient itself"


@dataclass(eq=False)
class Effects(Topic):
    sizes: EffectSizes
    rows: RowChanges | None = None  # None where the rows that drive them are not sought

    @property
    def belief(self) -> Belief:
        return self.sizes.belief

    @property
    def effects(self) -> list[Effect]:
        return self.sizes.effects

    @property
    def _is_ratio(self) -> bool:
        return self.belief.layout.family.logarithmic

    @property
    def _design(self) -> Design:
        return self.sizes.design

    def _at_each_setting(self, effects: list[Effect]) -> list[Effect]:
        return [one for effect in effects for one in self.sizes.by_level.get(effect.term, [effect])]

    def _step(self, effect: Effect) -> str:
        return _COEFFICIENT if effect.size is None else self.sizes.step(effect.column)[1]

    def _per(self, effect: Effect) -> str:
        """The same for a reader, to whom a unit may be a thing that fails."""
        if (per := self.sizes.step(effect.column)[1]) != "per unit" or effect.size is None:
            return self._step(effect) if effect.hazard_ratio is None else per
        data, known = self.belief.layout.data, self._design.by_name.get(effect.column)
        if self._is_binary(effect):
            low, high = np.unique(data.X[:, data.names.index(effect.column)])
            return f"{high:g} against {low:g}"
        return f"per {known.unit}" if known and known.unit else "per step of 1"

    def _is_binary(self, effect: Effect) -> bool:
        """Whether its column is a code, with two values that are 1 apart."""
        data = self.belief.layout.data
        values = np.unique(data.X[:, data.names.index(effect.column)])
        return (
            len(values) == 2 and np.ptp(values) == 1 and not self._design.has_levels(effect.column)
        )

    def _what(self, effect: Effect) -> str:
        """'life', or the quantile at which the effect was taken."""
        layout = self.belief.layout
        if effect.prob is None:
            return layout.data.words.life
        return quantile_name(layout.data, layout.family, effect.prob)

    def _taken_at(self, effect: Effect) -> str:
        """Where an effect depends on the value from which a number changes: that value."""
        if (
            len(effect.points) != 2
            or self._design.has_levels(effect.column)
            or self._is_binary(effect)
        ):
            return ""
        start, end = effect.points
        changed = {name: value for name, value in start.items() if end[name] != value}
        return self.belief.study.covariates.describe(changed).replace(" at ", ", from ", 1)

    @cached_property
    def drivers(self) -> dict[str, Drivers]:
        """By the effect's term."""
        if self.rows is None or (influence := self.rows.influence) is None:
            return {}
        pairs = self.rows.masking.pairs if self.rows.masking else ()
        each = {
            one.term: drivers_of(one.shown.question, influence, pairs) for one in self.sizes.main
        }
        return {term: one for term, one in each.items() if one is not None}

    def details(self) -> Iterator[str]:
        yield from self.accelerated()
        yield from self.line()

    def accelerated(self) -> Iterator[str]:
        study = self.belief.study
        if (found := self.sizes.acceleration) is not None and not study.data.of_values:
            stresses = (
                one for one in self.sizes.main if self._design.is_call(one.column, "arrhenius")
            )
            priors = study.options.priors or {}
            is_held = all(held_at(priors.get(name)) is not None for name in study.data.names)
            for energy in (one.coefficient.spread for one in stresses if not one.points):
                yield f"The activation energy is {_with_interval(energy, ' eV', is_held)}."
            tested, use = (
                study.covariates.describe(p).removeprefix(" at ") for p in (found.test, found.use)
            )
            factor = _with_interval(found.factor.spread, is_held=is_held)
            yield f"The acceleration factor from {use} to {tested} is {factor}."

    def _described(self, effect: Effect) -> str:
        which = "" if effect.prob is None else f", in the {self._what(effect)}"
        where = self.belief.study.covariates.describe(effect.where)
        return self._per(effect) + self._taken_at(effect) + where + which

    def line(self) -> Iterator[str]:
        """A straight line through measurements, as in a calibration, needs its intercept too."""
        belief, layout = self.belief, self.belief.layout
        is_a_line = layout.has_kernel and len(self.effects) == 1 and not belief.study.levels
        if is_a_line and layout.family.name == "normal" and layout.family.sigma is None:
            if belief.study.options.at:  # then the conclusion lacks it
                yield f"The slope is {_with_interval(self.effects[0].coefficient.spread)}."
            yield f"The intercept is {_with_interval(belief.parameter('Intercept'))}."

    def sections(self) -> Iterator[Section]:
        if not self.effects:
            return
        level = self.belief.study.level
        kind = f"{self.belief.layout.data.words.life} ratio" if self._is_ratio else "difference"
        rows = [
            (
                one.term,
                self._described(one),
                *(digits.supported(one.shown.spread[i], one.shown.spread) for i in (1, 0, 2)),
                "" if one.hazard_ratio is None else _with_interval(one.hazard_ratio.spread),
            )
            for one in self._at_each_setting(self.effects)
        ]
        tests = [
            (one.term, "not computed", one.df, "", "")
            if one.p_value is None or one.corrected_p_value is None
            else (
                one.term,
                f"{one.likelihood_ratio:,.3f}",
                one.df,
                chance(one.p_value),
                chance(one.corrected_p_value),
            )
            for one in self.sizes.tests
        ]
        yield Section(
            "Effects",
            [
                Table(
                    f"Each coefficient as a {kind}",
                    ["term", "", kind, f"{level}: from", "to", "hazard ratio"],
                    rows,
                ),
                Table(
                    "The fit with and without each term, less any interactions that contain it",
                    [
                        "term",
                        "likelihood ratio",
                        "df",
                        "p-value",
                        "corrected for the sample's size",
                    ],
                    tests,
                ),
            ],
        )

    def json(self) -> dict[str, Any]:
        found = self.sizes.acceleration
        return {
            "effects": self.entries(),
            "terms": [one._asdict() for one in self.sizes.tests],
            "acceleration": found
            and {"use": found.use, "test": found.test} | _numbers(found.factor),
        }

    def entries(self) -> list[dict[str, Any]]:
        return [self._json_of(one) for one in self.effects]

    def _json_of(self, effect: Effect) -> dict[str, Any]:
        kind, driven = "ratio" if self._is_ratio else "difference", self.drivers.get(effect.term)
        return {
            "term": effect.term,
            "driven_by": driven
            and {
                "rows": sorted(driven.rows),
                "estimate_without": effect.shown.question.estimate(driven.without),
            },
            "per": self._step(effect),
            "kind": "coefficient" if effect.size is None else kind,
            "prob": effect.prob,
            "points": effect.points or None,
            "where": effect.where,
            "hazard_ratio": effect.hazard_ratio and _numbers(effect.hazard_ratio),
            "by_level": [
                {"where": one.where, "prob": one.prob} | _numbers(one.shown)
                for one in self.sizes.by_level.get(effect.term, ())
            ],
        } | _numbers(effect.shown)

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.intervals import plot_forest

        study, main = (
            self.belief.study,
            [one for one in self.effects if len(self._design.factors[one.column]) == 1],
        )
        shown = [one for one in self._at_each_setting(main) if one.size is not None]
        shown = [one for one in shown if not np.isnan(one.shown.spread[1])][:_MOST_DRAWN]
        if not shown:
            return
        spreads = {
            f"{one.term.replace('[T.', '[')}\n{self._described(one)}": one.shown.spread
            for one in shown
        }
        life = study.data.words.life
        label = f"{life} ratio" if self._is_ratio else study.axis_label("difference")
        yield Plan(
            partial(plot_forest, spreads, label=label, null=float(self._is_ratio)),
            f"Each effect with its {study.level} interval. On the upright line it would be none.",
        )


def _numbers(answer: Answer) -> dict[str, Any]:
    return {"estimate": answer.estimate, "median": answer.spread[1], "interval": answer.spread[::2]}


def _with_interval(spread: Spread, unit: str = "", is_held: bool = False) -> str:
    low, centre, high = (digits.supported(value, spread) for value in spread)
    if is_held:
        return f"{number(spread[1], 3)}{unit} (from what you gave)"
    if np.isnan(spread[1]) and np.isfinite(spread[2]):
        return f"at most {digits.supported(spread[2], spread, UPPER)}{unit}"
    least = digits.supported(spread[0], spread, LOWER)
    ends = f"{low} to {high}" if spread[2] < 1e300 else f"{least} or more"
    return f"{centre}{unit} ({ends})"
