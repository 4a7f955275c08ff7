"""What each covariate does to life, and the acceleration of a test."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, product
from typing import Any

import numpy as np

from analytic.answers.answer import Answer, Spread
from analytic.answers.drivers import Drivers, drivers_of
from analytic.answers.terms import TermTest
from analytic.data.wording import OF_EVENTS
from analytic.display import Table, chance
from analytic.errors import join_words, name_rows
from analytic.questions.base import LOWER
from analytic.questions.naming import quantile_name
from bayesmodels.analysis import digits
from bayesmodels.analysis.comparison import differ, evidence
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.effects import MOST_TERMS_TOLD, Effect, EffectSizes
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.influence import RowInfluence
from bayesmodels.analysis.study import EFFECTS
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.tables.design import Design

_MOST_PHRASES, _FEWEST_PHRASES = 6, 3
_MOST_DRAWN = 25
_COEFFICIENT = "the coefficient itself"


@dataclass(eq=False)
class Effects(Step):
    sizes: EffectSizes
    rows: RowInfluence | None = None  # None where the rows that drive them are not sought

    @property
    def conclusions(self) -> Conclusions:
        return self.sizes.conclusions

    @property
    def effects(self) -> list[Effect]:
        return self.sizes.effects

    @property
    def _is_ratio(self) -> bool:
        return self.conclusions.layout.family.logarithmic

    @property
    def _design(self) -> Design:
        return self.sizes.design

    @cached_property
    def tests(self) -> list[TermTest]:
        return self.conclusions.term_tests(self._design.terms, None)

    def _at_each_setting(self, effects: list[Effect]) -> list[Effect]:
        return [one for effect in effects for one in self.sizes.by_level.get(effect.term, [effect])]

    def _step(self, effect: Effect) -> str:
        return _COEFFICIENT if effect.size is None else self.sizes.step(effect.column)[1]

    def _per(self, effect: Effect) -> str:
        """The same for a reader, to whom a unit may be a thing that fails."""
        if (per := self.sizes.step(effect.column)[1]) != "per unit" or effect.size is None:
            return self._step(effect) if effect.hazard_ratio is None else per
        data, known = self.conclusions.layout.data, self._design.by_name.get(effect.column)
        if self._is_binary(effect):
            low, high = np.unique(data.X[:, data.names.index(effect.column)])
            return f"{high:g} against {low:g}"
        return f"per {known.unit}" if known and known.unit else "per step of 1"

    def _is_binary(self, effect: Effect) -> bool:
        """Whether its column is a code, with two values that are 1 apart."""
        data = self.conclusions.layout.data
        values = np.unique(data.X[:, data.names.index(effect.column)])
        return (
            len(values) == 2 and np.ptp(values) == 1 and not self._design.has_levels(effect.column)
        )

    def _what(self, effect: Effect) -> str:
        """'life', or the quantile at which the effect was taken."""
        layout = self.conclusions.layout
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
        return self.conclusions.study.covariates.describe(changed).replace(" at ", ", from ", 1)

    def _curve(self, factors: tuple[str, ...]) -> str:
        """The first quantile at a few settings of some covariates, against the point asked for."""
        study, layout, phrases = self.conclusions.study, self.conclusions.layout, []
        covariates = self._design.covariates_in(factors)
        here = {one.name: study.points[0][one.name] for one in covariates}
        settings = product(*(one.settings((0.05, 0.25, 0.75, 0.95)) for one in covariates))
        points = [dict(zip(here, one, strict=True)) for one in islice(settings, _MOST_PHRASES + 1)]
        for point in [one for one in points if one != here][:_MOST_PHRASES]:
            size = "not defined"
            if (change := self.sizes.against_base(point)) is not None:
                size = ("× " if self._is_ratio else "") + _with_interval(change.spread)
            phrases.append(size + study.covariates.describe(point))
        name = quantile_name(layout.data, layout.family, study.first_quantile.prob)
        how = "is" if self._is_ratio else "changes by"
        against = f"against its value{study.covariates.describe(here)}"
        return f"{against}, the {name} {how} {'; '.join(phrases)}"

    @cached_property
    def drivers(self) -> dict[str, Drivers]:
        """By the effect's term."""
        if (
            self.rows is None
            or self.rows.is_plainly_small
            or (influence := self.rows.influence) is None
        ):
            return {}
        pairs = self.rows.masking.pairs if self.rows.masking else ()
        each = {
            one.term: drivers_of(one.shown.question, influence, pairs) for one in self.sizes.main
        }
        return {term: one for term, one in each.items() if one is not None}

    def _driven(self) -> Iterator[str]:
        """The strongest case. The outliers have their own sentence."""
        outliers = set(self.rows.outliers if self.rows else ())
        found = [(t, one) for t, one in self.drivers.items() if not set(one.rows) <= outliers]
        for term, (rows, _, _) in sorted(found, key=lambda pair: -abs(pair[1].change))[:1]:
            size = next(one.shown for one in self.effects if one.term == term)
            if (without := self.conclusions.without(rows)) is None:
                continue
            study, question = self.conclusions.study, size.question
            (old,) = study.show(question, size.spread[1], spread=size.spread)
            new = study.with_interval(question, without.answer(question).spread)
            drive, them = ("together drive", "them") if rows[1:] else ("drives", "that row")
            yield (
                f"{name_rows(sorted(rows)).capitalize()} {drive} the {question.label}: without "
                f"{them} it is {new}, not {old}."
            )

    def cautions(self) -> Iterator[str]:
        if self.conclusions.study.aim == EFFECTS:
            yield from self._driven()

    def passed(self) -> Iterator[str]:
        sought = self.conclusions.study.aim == EFFECTS and self.conclusions.fit is not None
        if sought and self.sizes.main and not self.drivers:
            yield "no row drives an effect"

    def conclusion(self, only_clear: bool = False) -> Iterator[str]:
        """Of a long formula: the strongest term, after the first if that has levels to compare."""
        study, tests, by_term = self.conclusions.study, self._tests_by_term, self._by_term
        alpha, factors = 1 - study.options.level, self._design.factors
        clear = [term for term in by_term if differ(tests.get(term), alpha) == "differ"]
        joint = [term for term in clear if len(factors[by_term[term][0].column]) > 1]
        taken = {f for term in joint for f in factors[by_term[term][0].column][1:]}
        plain = [t for t, (one, *_) in by_term.items() if {*factors[one.column]}.isdisjoint(taken)]
        plain = [t for t in plain if len(factors[by_term[t][0].column]) == 1]
        told = [*joint[:1], *plain]
        if len(by_term) > MOST_TERMS_TOLD:
            strength = {term: test.likelihood_ratio or 0 for term, test in tests.items()}
            strongest = sorted(plain, key=lambda term: -strength.get(term, 0))
            told = list(
                dict.fromkeys([*joint[:1], *plain[: study.levels is not None], *strongest])
            )[:2]
        told = [term for term in told if term in clear or not only_clear]
        yield from dict.fromkeys(self._of_term(term, _FEWEST_PHRASES) for term in told)
        said = {self._subject(by_term[term][0].column) for term in told}
        rest = dict.fromkeys(
            self._subject(by_term[t][0].column) for t in clear if t in plain + joint
        )
        if others := [name for name in rest if name not in said]:
            yield f"The data also show an effect of {join_words(others)}."

    @property
    def _tests_by_term(self) -> dict[str, TermTest]:
        return {test.term: test for test in self.tests}

    @cached_property
    def _by_term(self) -> dict[str, list[Effect]]:
        by_term: dict[str, list[Effect]] = {}
        for effect in self.effects:
            by_term.setdefault(self._design.term(effect.column), []).append(effect)
        return by_term

    def _of_term(self, term: str, most: int) -> str:
        effects, tests = self._by_term[term], self._tests_by_term
        if (factors := self.sizes.bent_by(effects[0].column)) is None:
            return self._sentence(term, effects, tests.get(term), most)
        *_, last = (
            t for t, (one, *_) in self._by_term.items() if self.sizes.bent_by(one.column) == factors
        )
        name, test = self._subject(effects[0].column), tests.get(last)
        tested = f" (its bend: {evidence(test, 1 - self.conclusions.level)})" if test else ""
        return f"Effect of {name}{tested}: {self._curve(factors)}."

    def findings(self) -> Iterator[str]:
        yield from dict.fromkeys(self._of_term(term, _MOST_PHRASES) for term in self._by_term)
        yield from self._driven()
        yield from self.accelerated()

    def accelerated(self) -> Iterator[str]:
        study = self.conclusions.study
        if (found := self.sizes.acceleration) is not None:
            stresses = (
                one for one in self.sizes.main if self._design.is_call(one.column, "arrhenius")
            )
            for energy in (one.coefficient.spread for one in stresses if not one.points):
                yield f"The activation energy is {_with_interval(energy, ' eV')}."
            tested, use = (
                study.covariates.describe(p).removeprefix(" at ") for p in (found.test, found.use)
            )
            factor = _with_interval(found.factor.spread)
            yield f"The acceleration factor from {use} to {tested} is {factor}."

    def _subject(self, column: str) -> str:
        """Its term; but a covariate and its square are one curve."""
        factors = self.sizes.bent_by(column)
        return self._design.covariates_in(factors)[0].name if factors else self._design.term(column)

    def _has_ratio(self, effect: Effect) -> bool:
        return effect.size is not None or effect.hazard_ratio is not None

    def _hazard_told(self, effect: Effect) -> Spread | None:
        """In a sentence. An engineer gets it only if no ratio of lives holds at every age."""
        is_only = effect.size is None or effect.prob is not None
        wanted = self.conclusions.layout.data.words in OF_EVENTS or is_only
        return effect.hazard_ratio.spread if wanted and effect.hazard_ratio else None

    def _described(self, effect: Effect) -> str:
        which = "" if effect.prob is None else f", in the {self._what(effect)}"
        where = self.conclusions.study.covariates.describe(effect.where)
        return self._per(effect) + self._taken_at(effect) + where + which

    def table(self) -> Table:
        conclusions, study = self.conclusions, self.conclusions.study
        tests, rows = {test.term: test.corrected_p_value for test in self.tests}, list[list[str]]()
        for term in self._design.terms:
            own = [one for one in self.effects if self._design.term(one.column) == term]
            p_value = (
                ""
                if (p := tests.get(term)) is None or own[0].where
                else digits.p_value(p).removeprefix("p ").removeprefix("= ")
            )
            if not self._has_ratio(own[0]):
                name = self._subject(own[0].column)
                rows = [row for row in rows if row[0] != name]  # the p-value is its last term's
                rows.append([name, "a curve", "", "", p_value])
                continue
            if len(own) > 1 and p_value:
                rows.append([term, "all its levels", "", "", p_value])
            for one in own:
                is_level = self._design.has_levels(one.column)
                is_product = len(self._design.factors[one.column]) > 1
                level = f"against {self._reference(term)}" if is_level else self._per(one)
                level = (
                    "times the main effects"
                    if is_product and self._is_ratio
                    else "on top of the main effects"
                    if is_product
                    else level
                )
                size = "" if one.size is None else _with_interval(one.size.spread)
                size += "" if one.prob is None else f" in the {self._what(one)}"
                hazard = (
                    one.hazard_ratio.spread
                    if one.hazard_ratio and not study.data.of_values
                    else None
                )
                cells = [
                    one.term.replace("[T.", "["),
                    level
                    + self._taken_at(one)
                    + ("" if is_product else study.covariates.describe(one.where)),
                    size,
                ]
                rows.append(
                    [*cells, _with_interval(hazard) if hazard else "", "" if own[1:] else p_value]
                )
        kind = f"{conclusions.layout.data.words.life} ratio" if self._is_ratio else "difference"
        header = ["term", "", kind, "hazard ratio", "p-value"]
        used = [j for j in range(len(header)) if any(row[j] for row in rows)]
        first, *lines = ([row[j] for j in used] for row in (header, *rows))
        return Table("", first, lines, list(self._line()))

    def _line(self) -> Iterator[str]:
        """A straight line through measurements, as in a calibration, needs two more numbers."""
        conclusions, layout = self.conclusions, self.conclusions.layout
        is_a_line = layout.has_kernel and len(self.effects) == 1 and not conclusions.study.levels
        if is_a_line and layout.family.name == "normal" and layout.family.sigma is None:
            intercept, sd = (
                _with_interval(conclusions.parameter(n)) for n in ("Intercept", "sigma")
            )
            yield f"The intercept is {intercept}, and the standard deviation about the line {sd}."

    def _sentence(self, term: str, effects: list[Effect], test: TermTest | None, most: int) -> str:
        study, factors = self.conclusions.study, self._design.factors[effects[0].column]
        alpha = 1 - study.options.level
        # Under an interaction a term has no one effect, so its own test would mislead.
        test = None if effects[0].where else test
        remarks = [] if test is None else [evidence(test, alpha)]
        if study.options.informed and remarks and not self.conclusions.tests_by_posterior:
            remarks.append("without your priors")
        tested = f" ({', '.join(remarks)})" if remarks else ""
        if effects[0].size is None:
            ratios = [(one, self._hazard_told(one)) for one in effects]
            hazards = "".join(
                f" Hazard ratio of {one.term}: {_with_interval(r)}." for one, r in ratios if r
            )
            return f"Effect of {term}{tested}: {self._curve(factors)}.{hazards}"
        shown = self._at_each_setting(effects)
        if len(shown) > most:  # the clearest
            shown.sort(key=lambda one: -_clarity(one.coefficient.spread))
        phrases = "; ".join(
            self._phrase(one) + study.covariates.describe(one.where) for one in shown[:most]
        )
        phrases += f"; and {len(shown) - most} more" if len(shown) > most else ""
        if len(factors) > 1 and self._has_a_main_effect(factors):
            first, *others = map(self._design.formula.spell, factors)
            how = differ(test, alpha)
            return f"The effects of {first} {how} with {join_words(others)}{tested}."
        if len(factors) > 1 or not self._design.has_levels(effects[0].column) or test is None:
            binary = f", {self._per(effects[0])}" if self._is_binary(effects[0]) else ""
            against = (
                f", against {self._reference(term)}"
                if self._design.has_levels(effects[0].column) and len(factors) == 1
                else ""
            )
            unclear = test is not None and differ(test, alpha) == "are not shown to differ"
            lead = f"No effect of {term} is shown" if unclear else f"Effect of {term}"
            return f"{lead}{binary}{against}{tested}: {phrases}."
        how, (low, _, high) = differ(test, alpha), effects[0].coefficient.spread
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
        what, read_off = self._what(effect), not effect.points
        is_arrhenius = self._design.is_call(effect.column, "arrhenius")
        if is_arrhenius and self._is_ratio and read_off:
            return f"an activation energy of {_with_interval(effect.coefficient.spread, ' eV')}"
        unit = "" if self._is_ratio else f" {self.conclusions.study.unit}".rstrip()
        size = (
            f"{what} × {_with_interval(effect.shown.spread)}"
            if self._is_ratio
            else f"a change of {_with_interval(effect.shown.spread, unit)}"
            + ("" if effect.prob is None else f" in the {what}")
        )
        if (hazard := self._hazard_told(effect)) is not None:
            within = (
                f" within a {lots.noun}" if (lots := self.conclusions.layout.data.grouping) else ""
            )
            size = f"a hazard ratio{within} of {_with_interval(hazard)}, and {size}"
        if self._design.has_levels(effect.column):
            level = effect.column.removeprefix(self._design.term(effect.column)).partition("[")[2]
            mode = effect.term.removeprefix(effect.column)
            level = level.removeprefix("T.").replace("]", "", 1)
            if level.isdigit() and len(self._design.factors[effect.column]) == 1:
                level = f"{self._design.term(effect.column)} {level}"
            return f"{level}{mode} has {size}"
        if (per := self._per(effect)) == "per doubling" and self._is_ratio and read_off:
            return f"{size} {per}, which is a power of {_with_interval(effect.coefficient.spread)}"
        return size if self._is_binary(effect) else f"{size} {per}{self._taken_at(effect)}"

    def sections(self) -> Iterator[Section]:
        if not self.effects:
            return
        level = self.conclusions.study.level
        kind = (
            f"{self.conclusions.layout.data.words.life} ratio" if self._is_ratio else "difference"
        )
        rows = [
            (
                one.term,
                self._described(one),
                *(digits.supported(one.shown.spread[i], one.shown.spread) for i in (1, 0, 2)),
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
        found = self.sizes.acceleration
        return {
            "effects": self.entries(),
            "terms": [one._asdict() for one in self.tests],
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
            self.conclusions.study,
            [one for one in self.effects if len(self._design.factors[one.column]) == 1],
        )
        shown = [one for one in self._at_each_setting(main) if one.size is not None][:_MOST_DRAWN]
        if not shown:
            return
        spreads = {
            f"{one.term.replace('[T.', '[')}\n{self._described(one)}": one.shown.spread
            for one in shown
        }
        life = study.data.words.life
        label = f"{life} ratio" if self._is_ratio else study.axis_label("difference")
        yield Plan(
            partial(plot_forest, spreads, label=label, of_ratios=self._is_ratio),
            f"Each effect with its {study.level} interval. On the upright line it would be none.",
        )


def _clarity(spread: Spread) -> float:
    """How far a coefficient is from 0, in widths of its interval."""
    return abs(spread[1]) / ((spread[2] - spread[0]) or np.inf)


def _numbers(answer: Answer) -> dict[str, Any]:
    return {"estimate": answer.estimate, "median": answer.spread[1], "interval": answer.spread[::2]}


def _with_interval(spread: Spread, unit: str = "") -> str:
    low, centre, high = (digits.supported(value, spread) for value in spread)
    least = digits.supported(spread[0], spread, LOWER)
    ends = f"{low} to {high}" if spread[2] < 1e300 else f"{least} or more"
    return f"{centre}{unit} ({ends})"
