"""What each covariate does to life, and the acceleration of a test."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from analytic.answers.questions import Point
from analytic.answers.terms import TermTest
from analytic.display import Table, chance
from analytic.errors import join_words
from analytic.posterior.quantities import quantile_name
from analytic.types import Array
from bayesmodels.analysis import contrasts, digits
from bayesmodels.analysis.comparison import differ, evidence
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.digits import Spread
from bayesmodels.analysis.steps.base import Step
from bayesmodels.report.pieces import Section
from bayesmodels.tables.design import Design

_MOST_SENTENCES = 3
_MOST_PHRASES = 6
_COEFFICIENT = "the coefficient itself"
_MOST_CONDITIONS = 30  # distinct ones in an accelerated test


class Effect(NamedTuple):
    """A coefficient as a ratio of lives; for the normal family, as a difference."""

    term: str
    per: str  # the change in the covariate that it is for
    estimate: float | None
    spread: Spread
    coefficient: Spread
    column: str  # of the design
    where: Point  # the values of the covariates that it interacts with, at which it holds


class Acceleration(NamedTuple):
    use: Point
    test: Point
    estimate: float | None
    spread: Spread


@dataclass(eq=False)
class Effects(Step):
    conclusions: Conclusions

    @property
    def _is_ratio(self) -> bool:
        return self.conclusions.layout.family.logarithmic

    @property
    def _design(self) -> Design:
        encoder = self.conclusions.layout.data.encoder
        return encoder if isinstance(encoder, Design) else self.conclusions.study.covariates

    @cached_property
    def _slopes(self) -> list[tuple[str, str, slice]]:
        """Each coefficient's name, its column of the design, and its block of the vector."""
        layout, data = self.conclusions.layout, self.conclusions.layout.data
        blocks = [block for block in layout.blocks if block.parameter.covariates and block.design]
        return [
            (name, column, block.columns)
            for block in blocks
            for name, column in zip(layout.names[block.columns][1:], data.names, strict=True)
        ]

    def _effect(
        self, name: str, column: str, estimate: float | None, coefficient: Spread, where: Point
    ) -> Effect:
        data, step, per = self.conclusions.layout.data, 1.0, "per unit"
        if self._is_curve(column):
            return Effect(name, _COEFFICIENT, estimate, coefficient, coefficient, column, where)
        if "[" in column:
            per = "against the reference level"
        elif column.startswith("log(") and ":" not in column:
            step, per = float(np.log(2)), "per doubling"
        elif 0 < (span := np.ptp(data.X[:, data.names.index(column)])) < 1:
            step = float(10 ** np.floor(np.log10(span)))  # a whole unit is beyond the data
            per = f"per {step:g}"

        def scaled(value: float) -> float:
            return (
                float(np.exp(np.clip(step * value, -700, 700))) if self._is_ratio else step * value
            )

        low, centre, high = map(scaled, coefficient)
        estimate = None if estimate is None else scaled(estimate)
        return Effect(name, per, estimate, (low, centre, high), coefficient, column, where)

    @cached_property
    def effects(self) -> list[Effect]:
        """One for each coefficient. Under an interaction it holds where its partners are 0."""
        fit, found = self.conclusions.fit, []
        for name, column, _ in self._slopes:
            estimate = None if fit is None else fit.params[name]
            others = contrasts.partners(self._design, column)
            origin: Point = {one.name: one.levels[0] if one.levels else 0.0 for one in others}
            found.append(
                self._effect(name, column, estimate, self.conclusions.parameter(name), origin)
            )
        return found

    @cached_property
    def by_level(self) -> dict[str, list[Effect]]:
        """For each coefficient that is part of an interaction, its effect at each setting."""
        conclusions, fit, found = self.conclusions, self.conclusions.fit, dict[str, list[Effect]]()
        data, base = conclusions.layout.data, conclusions.study.points[0]
        for name, column, block in self._slopes:
            if self._is_curve(column):
                continue
            for where, weights in contrasts.by_level(data, self._design, column, base):

                def effect(vectors: Array, block: slice = block, weights: Array = weights) -> Array:
                    return vectors[..., block] @ weights

                estimate = None if fit is None else float(effect(fit.parameters))
                found.setdefault(name, []).append(
                    self._effect(name, column, estimate, conclusions.spread_of(effect), where)
                )
        return found

    @cached_property
    def tests(self) -> list[TermTest]:
        return self.conclusions.term_tests(self._design.terms, None)

    def _is_curve(self, column: str) -> bool:
        """Whether its coefficient, alone, is no ratio of lives."""
        design, warped = self._design, self.conclusions.layout.model._warps_time
        return warped or not design.formula.splines.isdisjoint(design.factors[column])

    def _curve(self, factors: tuple[str, ...]) -> str:
        """The first quantile at a few settings of some covariates, against the point asked for."""
        conclusions, study, phrases = self.conclusions, self.conclusions.study, []
        layout, prob, base = conclusions.layout, study.options.probs[0], study.points[0]
        covariates = self._design.covariates_in(factors)
        here = {one.name: base[one.name] for one in covariates}
        settings = product(*(one.settings((0.05, 0.25, 0.75, 0.95)) for one in covariates))
        points = [dict(zip(here, one, strict=True)) for one in islice(settings, _MOST_PHRASES + 1)]
        for point in [one for one in points if one != here][:_MOST_PHRASES]:

            def change(vectors: Array, point: Point = point) -> Array:
                with np.errstate(invalid="ignore"):
                    gap = layout.quantile(vectors, prob, base | point) - layout.quantile(
                        vectors, prob, base
                    )
                return np.nan_to_num(gap, nan=0.0, posinf=700, neginf=-700)

            low, centre, high = layout.family.backward(
                np.array(conclusions.spread_of(change))
            ).tolist()
            size = _with_interval((low, centre, high))
            phrases.append(f"{'× ' * self._is_ratio}{size}{study.covariates.describe(point)}")
        name = quantile_name(layout.data, layout.family, prob)
        how = "is" if self._is_ratio else "changes by"
        against = f"against its value{study.covariates.describe(here)}"
        return f"{against}, the {name} {how} {'; '.join(phrases)}"

    @cached_property
    def acceleration(self) -> Acceleration | None:
        """From the harshest condition tested to the point asked for, if that is a mild one."""
        conclusions, study = self.conclusions, self.conclusions.study
        fit, layout, known = conclusions.fit, conclusions.layout, study.covariates.by_name
        numeric = [name for name, one in known.items() if one.levels is None]
        if (
            not self._is_ratio
            or not numeric
            or not study.options.at
            or not conclusions.layout.data.names
        ):
            return None
        columns = np.column_stack([known[name].values for name in numeric])
        if len(np.unique(columns[:1000], axis=0)) > _MOST_CONDITIONS:
            return None
        use, posterior = study.points[0], conclusions.posterior
        draws = None if posterior is None else posterior._sample(500, np.random.default_rng(0))
        typical = fit.parameters if fit is not None else layout.typical(draws)  # type: ignore[arg-type]
        prob = 0.5 if np.isfinite(layout.quantile(typical, 0.5, use)) else min(study.options.probs)
        points = [
            use | dict(zip(numeric, row.tolist(), strict=True))
            for row in np.unique(columns, axis=0)[:200]
        ]
        test = min(points, key=lambda point: float(layout.quantile(typical, prob, point)))

        def log_factor(vectors: Array) -> Array:
            with np.errstate(invalid="ignore"):
                return layout.quantile(vectors, prob, use) - layout.quantile(vectors, prob, test)

        if not 0 < log_factor(typical) < np.inf:
            return None
        estimate = None if fit is None else float(np.exp(log_factor(fit.parameters)))
        ends = conclusions.spread_of(lambda v: np.nan_to_num(log_factor(v), nan=np.inf))
        low, centre, high = np.exp(np.clip(ends, -700, 700)).tolist()
        return Acceleration(use, test, estimate, (low, centre, high))

    def findings(self) -> Iterator[str]:
        if not self.conclusions.posteriors and self.conclusions.fit is None:
            return
        study, tests = self.conclusions.study, {test.term: test for test in self.tests}
        by_term: dict[str, list[Effect]] = {}
        for effect in self.effects:
            by_term.setdefault(self._design.term(effect.column), []).append(effect)
        terms = sorted(by_term, key=lambda term: -_strength(tests.get(term), by_term[term]))
        for term in terms[:_MOST_SENTENCES]:
            yield self._sentence(term, by_term[term], tests.get(term))
        if len(terms) > _MOST_SENTENCES:
            yield f"--full has the effects of all {len(terms)} terms."
        if (found := self.acceleration) is not None:
            tested, use = (
                study.covariates.describe(p).removeprefix(" at ") for p in (found.test, found.use)
            )
            yield (
                f"The acceleration factor from {use} to {tested} is {_with_interval(found.spread)}."
            )

    def _sentence(self, term: str, effects: list[Effect], test: TermTest | None) -> str:
        study, factors = self.conclusions.study, self._design.factors[effects[0].column]
        alpha = 1 - study.options.level
        remarks = [] if test is None else [evidence(test, alpha)]
        if effects[0].where and remarks:
            remarks.append("without its interactions")
        if study.options.informed and remarks and not self.conclusions.tests_by_posterior:
            remarks.append("without your priors")
        tested = f" ({', '.join(remarks)})" if remarks else ""
        if self._is_curve(effects[0].column):
            return f"Effect of {term}{tested}: {self._curve(factors)}."
        shown = [one for effect in effects for one in self.by_level.get(effect.term, [effect])]
        phrases = "; ".join(
            self._phrase(one) + study.covariates.describe(one.where)
            for one in shown[:_MOST_PHRASES]
        )
        phrases += "; …" * (len(shown) > _MOST_PHRASES)
        if len(factors) > 1 and self._has_a_main_effect(factors):
            first, *others = map(self._design.formula.spell, factors)
            how = differ(test, alpha)
            return f"The effects of {first} {how} with {join_words(others)}{tested}."
        if len(factors) > 1 or "[" not in effects[0].column or test is None:
            return f"Effect of {term}{tested}: {phrases}."
        how, (low, _, high) = differ(test, alpha), effects[0].coefficient
        if how == "differ" and len(shown) == 1 and low < 0 < high:
            how = "may differ"  # the test says so, but the interval does not
        return f"The levels of {term} {how}{tested}. Against {self._reference(term)}: {phrases}."

    def _has_a_main_effect(self, factors: tuple[str, ...]) -> bool:
        """Whether the sentences on the factors themselves give an interaction's sizes."""
        return all((factor,) in self._design.factors.values() for factor in factors)

    def _reference(self, term: str) -> str:
        covariate = self.conclusions.study.covariates.by_name.get(term)
        return covariate.levels[0] if covariate and covariate.levels else "the first"

    def _phrase(self, effect: Effect) -> str:
        what = "value" if self.conclusions.study.data.measured else "life"
        if effect.term.startswith("arrhenius(") and ":" not in effect.term and self._is_ratio:
            return f"an activation energy of {_with_interval(effect.coefficient, ' eV')}"
        unit = "" if self._is_ratio else f" {self.conclusions.study.unit}".rstrip()
        size = (
            f"{what} × {_with_interval(effect.spread)}"
            if self._is_ratio
            else f"a change of {_with_interval(effect.spread, unit)}"
        )
        if "[" in effect.term:
            return (
                f"{effect.term.partition('[')[2].removeprefix('T.').replace(']', '', 1)} has {size}"
            )
        if effect.per == "per doubling" and self._is_ratio:
            return f"{size} {effect.per}, which is a power of {_with_interval(effect.coefficient)}"
        return f"{size} {effect.per}"

    def sections(self) -> Iterator[Section]:
        if not self.effects:
            return
        level = self.conclusions.study.level
        kind = "ratio of lives" if self._is_ratio else "difference"
        rows = [
            (
                one.term,
                one.per + self.conclusions.study.covariates.describe(one.where),
                *(digits.supported(one.spread[i], one.spread) for i in (1, 0, 2)),
            )
            for effect in self.effects
            for one in self.by_level.get(effect.term, [effect])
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
            for one in self.tests
        ]
        yield Section(
            "Effects",
            [
                Table(
                    f"Each coefficient as a {kind}",
                    ["term", "", kind, f"{level}: from", "to"],
                    rows,
                ),
                Table(
                    "The fit with and without each term, less any interactions that contain it",
                    ["term", "likelihood ratio", "df", "p-value", "corrected for few failures"],
                    tests,
                ),
            ],
        )

    def json(self) -> dict[str, Any]:
        found, kind = self.acceleration, "ratio" if self._is_ratio else "difference"
        return {
            "effects": [
                {
                    "term": one.term,
                    "per": one.per,
                    "kind": "coefficient" if one.per == _COEFFICIENT else kind,
                    "where": one.where,
                    "by_level": [
                        {"where": each.where} | _numbers(each.estimate, each.spread)
                        for each in self.by_level.get(one.term, ())
                    ],
                }
                | _numbers(one.estimate, one.spread)
                for one in self.effects
            ],
            "terms": [one._asdict() for one in self.tests],
            "acceleration": found
            and {"use": found.use, "test": found.test} | _numbers(found.estimate, found.spread),
        }


def _strength(test: TermTest | None, effects: list[Effect]) -> float:
    """The likelihood ratio; without one, about what it would be, from the intervals."""
    if test is not None and test.likelihood_ratio is not None:
        return test.likelihood_ratio
    spreads = (effect.coefficient for effect in effects)
    return sum((4 * centre / (high - low)) ** 2 for low, centre, high in spreads if high > low)


def _numbers(estimate: float | None, spread: Spread) -> dict[str, Any]:
    return {"estimate": estimate, "median": spread[1], "interval": spread[::2]}


def _with_interval(spread: Spread, unit: str = "") -> str:
    low, centre, high = (digits.supported(value, spread) for value in spread)
    ends = f"{low} to {high}" if np.isfinite(spread[2]) and spread[2] < 1e300 else f"{low} or more"
    return f"{centre}{unit} ({ends})"
