"""What each covariate does to life, and the acceleration of a test."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from analytic.answers.questions import Point
from analytic.answers.terms import TermTest
from analytic.data.wording import OF_PATIENTS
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
_BINARY = "1 against 0"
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
    weights: Array  # of the coefficients, in it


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

    def _step(self, column: str) -> tuple[float, str]:
        """The change in a column for which its effect is given."""
        data = self.conclusions.layout.data
        if "[" in column:
            return 1.0, "against the reference level"
        if column.startswith("log(") and ":" not in column:
            return float(np.log(2)), "per doubling"
        if 0 < (span := np.ptp(data.X[:, data.names.index(column)])) < 1:
            step = float(10 ** np.floor(np.log10(span)))  # a whole unit is beyond the data
            return step, f"per {step:g}"
        return 1.0, "per unit"

    def _per(self, effect: Effect) -> str:
        """The same for a reader, to whom a unit may be a thing that fails."""
        if effect.per != "per unit":
            return effect.per
        data, known = self.conclusions.layout.data, self._design.by_name.get(effect.column)
        if np.isin(data.X[:, data.names.index(effect.column)], (0, 1)).all():
            return _BINARY
        return f"per {known.unit}" if known and known.unit else "per step of 1"

    def _effect(
        self,
        name: str,
        column: str,
        estimate: float | None,
        coefficient: Spread,
        where: Point,
        weights: Array,
    ) -> Effect:
        if self._is_curve(column):
            return Effect(
                name, _COEFFICIENT, estimate, coefficient, coefficient, column, where, weights
            )
        step, per = self._step(column)

        def scaled(value: float) -> float:
            return (
                float(np.exp(np.clip(step * value, -700, 700))) if self._is_ratio else step * value
            )

        low, centre, high = map(scaled, coefficient)
        estimate = None if estimate is None else scaled(estimate)
        return Effect(name, per, estimate, (low, centre, high), coefficient, column, where, weights)

    @cached_property
    def effects(self) -> list[Effect]:
        """One for each coefficient. Under an interaction it holds where its partners are 0."""
        fit, found = self.conclusions.fit, []
        for name, column, _ in self._slopes:
            estimate = None if fit is None else fit.params[name]
            others = contrasts.partners(self._design, column)
            origin: Point = {one.name: one.levels[0] if one.levels else 0.0 for one in others}
            found.append(
                self._effect(
                    name,
                    column,
                    estimate,
                    self.conclusions.parameter(name),
                    origin,
                    1.0 * (np.array(self.conclusions.layout.data.terms) == column),
                )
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
                    self._effect(
                        name, column, estimate, conclusions.spread_of(effect), where, weights
                    )
                )
        return found

    @cached_property
    def tests(self) -> list[TermTest]:
        return self.conclusions.term_tests(self._design.terms, None)

    def _is_curve(self, column: str) -> bool:
        """Whether its coefficient, alone, is no ratio of lives."""
        design, warped = self._design, self.conclusions.layout.model._warps_time
        return warped or not design.formula.splines.isdisjoint(design.factors[column])

    def _bent_by(self, column: str) -> tuple[str, ...] | None:
        """The factors of a covariate that enters twice, as with its square; or of a power."""
        design, own = self._design, self._design.factors[column]
        alone = {one[0] for one in design.factors.values() if len(one) == 1}
        variables = design.formula.variables_in(own[0])
        same = tuple(sorted(one for one in alone if design.formula.variables_in(one) == variables))
        squared = "** 2" in column or "** 3" in column
        return (
            same if len(own) == 1 and len(variables) == 1 and (len(same) > 1 or squared) else None
        )

    def hazard_ratio(self, effect: Effect) -> tuple[float | None, Spread] | None:
        """exp(−β/σ), where the hazards are proportional."""
        if (key := (effect.term, repr(effect.where))) not in self._hazard_ratios:
            self._hazard_ratios[key] = self._hazard_ratio(effect)
        return self._hazard_ratios[key]

    @cached_property
    def _hazard_ratios(self) -> dict[tuple[str, str], tuple[float | None, Spread] | None]:
        return {}

    def _hazard_ratio(self, effect: Effect) -> tuple[float | None, Spread] | None:
        conclusions, layout, design = self.conclusions, self.conclusions.layout, self._design
        if (
            not (layout.model._proportional and layout.family.has_rate)
            or "spread" in layout.data._formulas
        ):
            return None
        if not design.formula.splines.isdisjoint(design.factors[effect.column]):
            return None
        sigma, block = layout.by_name["sigma"].columns.start, layout.location.columns
        weights = self._step(effect.column)[0] * effect.weights

        def logged(vectors: Array) -> Array:
            return -(vectors[..., block] @ weights) / vectors[..., sigma]

        low, centre, high = np.exp(np.clip(conclusions.spread_of(logged), -700, 700)).tolist()
        fit = conclusions.fit
        return None if fit is None else float(np.exp(logged(fit.parameters).clip(-700, 700))), (
            low,
            centre,
            high,
        )

    def _curve(self, factors: tuple[str, ...]) -> str:
        """The first quantile at a few settings of some covariates, against the point asked for."""
        conclusions, study, phrases = self.conclusions, self.conclusions.study, []
        layout, prob, base = (
            conclusions.layout,
            next(one.prob for one in study.spoken if one.prob),
            study.points[0],
        )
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
        bent = {term: self._bent_by(by_term[term][0].column) for term in by_term}
        for factors in dict.fromkeys(filter(None, bent.values())):
            last = [term for term in by_term if bent[term] == factors][-1]
            name, test = self._subject(by_term[last][0].column), tests.get(last)
            tested = f" (its bend: {evidence(test, 1 - study.options.level)})" if test else ""
            yield f"Effect of {name}{tested}: {self._curve(factors)}."
        for term in (one for one in terms if not bent[one]):
            effects = by_term[term]
            if not self._is_tabulated or (
                self._is_curve(effects[0].column) and not self._has_ratio(effects[0])
            ):
                yield self._sentence(term, effects, tests.get(term))
        if self._is_tabulated:
            alpha = 1 - study.options.level
            clear = (term for term in terms if differ(tests.get(term), alpha) == "differ")
            shown = list(dict.fromkeys(self._subject(by_term[term][0].column) for term in clear))
            which = f"an effect of {join_words(shown)}" if shown else "no clear effect"
            yield f"The data show {which}. The table of effects has every term."
        if (found := self.acceleration) is not None:
            tested, use = (
                study.covariates.describe(p).removeprefix(" at ") for p in (found.test, found.use)
            )
            yield (
                f"The acceleration factor from {use} to {tested} is {_with_interval(found.spread)}."
            )

    def _subject(self, column: str) -> str:
        """Its term; but a covariate and its square are one curve."""
        factors = self._bent_by(column)
        return self._design.covariates_in(factors)[0].name if factors else self._design.term(column)

    @property
    def _is_tabulated(self) -> bool:
        """Whether there are too many effects for sentences."""
        plain = [one for one in self.effects if self._has_ratio(one)]
        of_a_trial = self.conclusions.layout.data._words is OF_PATIENTS and not self.by_level
        most = 1 if of_a_trial else _MOST_PHRASES
        return len(self._design.terms) > _MOST_SENTENCES or len(plain) > most

    def _has_ratio(self, effect: Effect) -> bool:
        if self._bent_by(effect.column):
            return False
        return not self._is_curve(effect.column) or self._hazard_told(effect) is not None

    def _hazard_told(self, effect: Effect) -> Spread | None:
        """To a trial's reader; and where it is the only ratio that the model has."""
        if self.conclusions.layout.data._words is not OF_PATIENTS and not self._is_curve(
            effect.column
        ):
            return None
        return None if (found := self.hazard_ratio(effect)) is None else found[1]

    def brief_sections(self) -> Iterator[Section]:
        conclusions, study = self.conclusions, self.conclusions.study
        if (
            not self.effects
            or not self._is_tabulated
            or not (conclusions.fit or conclusions.posteriors)
        ):
            return
        tests, rows = {test.term: test.corrected_p_value for test in self.tests}, list[list[str]]()
        for term in self._design.terms:
            own = [one for one in self.effects if self._design.term(one.column) == term]
            p_value = (
                ""
                if (p := tests.get(term)) is None
                else digits.p_value(p).removeprefix("p ").removeprefix("= ")
            )
            if not self._has_ratio(own[0]):
                name = self._subject(own[0].column)
                rows = [row for row in rows if row[0] != name]  # the p-value is its last term's
                rows.append([name, "a curve: see above", "", "", p_value])
                continue
            for k, one in enumerate(own):
                level = f"against {self._reference(term)}" if "[" in one.column else self._per(one)
                level = (
                    "times the main effects"
                    if ":" in term and self._is_ratio
                    else "on top of the main effects"
                    if ":" in term
                    else level
                )
                size = "" if self._is_curve(one.column) else _with_interval(one.spread)
                hazard = self._hazard_told(one)
                cells = [
                    one.term.replace("[T.", "["),
                    level + study.covariates.describe(one.where) * (":" not in term),
                    size,
                ]
                rows.append([*cells, _with_interval(hazard) if hazard else "", p_value * (not k)])
        kind = f"{conclusions.layout.data._words.life} ratio" if self._is_ratio else "difference"
        header = ["term", "", kind, "hazard ratio", "p-value"]
        used = [j for j in range(len(header)) if any(row[j] for row in rows)]
        first, *lines = ([row[j] for j in used] for row in (header, *rows))
        yield Section(f"Effects, with {study.level} intervals", [Table("", first, lines)])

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
            ratios = [(one, self._hazard_told(one)) for one in effects]
            hazards = "".join(
                f" Hazard ratio of {one.term}: {_with_interval(r)}." for one, r in ratios if r
            )
            return f"Effect of {term}{tested}: {self._curve(factors)}.{hazards}"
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
            binary = f", {_BINARY}" * (self._per(effects[0]) == _BINARY)
            return f"Effect of {term}{binary}{tested}: {phrases}."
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
        what = self.conclusions.study.data._words.life
        if effect.term.startswith("arrhenius(") and ":" not in effect.term and self._is_ratio:
            return f"an activation energy of {_with_interval(effect.coefficient, ' eV')}"
        unit = "" if self._is_ratio else f" {self.conclusions.study.unit}".rstrip()
        size = (
            f"{what} × {_with_interval(effect.spread)}"
            if self._is_ratio
            else f"a change of {_with_interval(effect.spread, unit)}"
        )
        if (hazard := self._hazard_told(effect)) is not None:
            within = (
                f" within a {lots.noun}" if (lots := self.conclusions.layout.data._lots) else ""
            )
            size = f"a hazard ratio{within} of {_with_interval(hazard)}, and {size}"
        if "[" in effect.term:
            return (
                f"{effect.term.partition('[')[2].removeprefix('T.').replace(']', '', 1)} has {size}"
            )
        if effect.per == "per doubling" and self._is_ratio:
            return f"{size} {effect.per}, which is a power of {_with_interval(effect.coefficient)}"
        return size if (per := self._per(effect)) == _BINARY else f"{size} {per}"

    def sections(self) -> Iterator[Section]:
        if not self.effects:
            return
        level = self.conclusions.study.level
        kind = (
            f"{self.conclusions.layout.data._words.life} ratio" if self._is_ratio else "difference"
        )
        rows = [
            (
                one.term,
                self._per(one) + self.conclusions.study.covariates.describe(one.where),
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
        found, kind = self.acceleration, "ratio" if self._is_ratio else "difference"
        return {
            "effects": [
                {
                    "term": one.term,
                    "per": one.per,
                    "kind": "coefficient" if one.per == _COEFFICIENT else kind,
                    "where": one.where,
                    "hazard_ratio": (hazard := self.hazard_ratio(one)) and _numbers(*hazard),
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
