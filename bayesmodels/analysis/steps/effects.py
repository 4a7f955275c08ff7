"""What each covariate does to life, and the acceleration of a test."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.checking.wider import term_of
from analytic.display import Table, chance
from analytic.regression.fitting import fit_layout
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.comparison import TermTest, overfit
from bayesmodels.analysis.conclusions import LARGE, Conclusions
from bayesmodels.analysis.digits import Spread
from bayesmodels.analysis.questions import Point
from bayesmodels.analysis.steps.base import Section, Step

_MOST_SENTENCES = 3
_MOST_CONDITIONS = 30  # distinct ones in an accelerated test


class Effect(NamedTuple):
    """A coefficient as a ratio of lives; for the normal family, as a difference."""

    term: str
    per: str  # the change in the covariate that it is for
    estimate: float | None
    spread: Spread
    coefficient: Spread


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

    @cached_property
    def _slopes(self) -> list[tuple[str, str]]:
        """Each coefficient's name, with its column of the design."""
        layout, data = self.conclusions.layout, self.conclusions.layout.data
        blocks = [block for block in layout.blocks if block.parameter.covariates and block.design]
        return [
            pair
            for block in blocks
            for pair in zip(layout.names[block.columns][1:], data.names, strict=True)
        ]

    @cached_property
    def effects(self) -> list[Effect]:
        fit, data, found = self.conclusions.fit, self.conclusions.layout.data, []
        for name, column in self._slopes:
            step, per = 1.0, "per unit"
            if "[" in column:
                per = "against the reference level"
            elif column.startswith("log(") and ":" not in column:
                step, per = float(np.log(2)), "per doubling"
            elif 0 < (span := np.ptp(data.X[:, data.names.index(column)])) < 1:
                step = float(10 ** np.floor(np.log10(span)))  # a whole unit is beyond the data
                per = f"per {step:g}"
            scale = (
                (lambda v, s=step: float(np.exp(np.clip(s * v, -700, 700))))
                if self._is_ratio
                else (lambda v, s=step: s * v)
            )
            low, centre, high = coefficient = self.conclusions.parameter(name)
            estimate = None if fit is None else scale(fit.params[name])
            found.append(
                Effect(name, per, estimate, (scale(low), scale(centre), scale(high)), coefficient)
            )
        return found

    @cached_property
    def tests(self) -> list[TermTest]:
        """For each term of the formula, the likelihood ratio of the fit without it."""
        fit, data = self.conclusions.fit, self.conclusions.layout.data
        terms = np.array([term_of(name) for name in data.names])
        found = []
        for term in dict.fromkeys(terms.tolist()) if fit is not None else ():
            assert fit is not None
            dropped = [name for name, column in self._slopes if term_of(column) == term]
            with suppress(an.DataError, an.NoEstimateError):
                if len(data) > LARGE:  # where Wald's statistic is as good, and costs nothing
                    index = [fit._layout.names.index(name) for name in dropped]
                    values = fit.parameters[index]
                    block = fit.covariance[np.ix_(index, index)]
                    ratio = float(values @ np.linalg.solve(block, values))
                else:
                    rest = data._replace(
                        X=data.X[:, terms != term],
                        names=tuple(np.array(data.names)[terms != term].tolist()),
                    )
                    ratio = 2 * (fit.loglik - fit_layout(replace(fit._layout, data=rest)).loglik)
                expected = overfit(fit) - overfit(fit, fewer=len(dropped))
                found.append(TermTest.of(term, ratio, len(dropped), expected))
        return found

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
        typical = fit.parameters if fit is not None else np.median(draws, axis=0)  # type: ignore[arg-type]
        prob = min(study.options.probs) if layout.model.name == "limited" else 0.5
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
        level = study.options.level
        if posterior is not None:
            marginal = posterior._marginal(lambda v: np.nan_to_num(log_factor(v), nan=np.inf))
            ends = marginal.ppf([(1 - level) / 2, 0.5, (1 + level) / 2])
        else:
            assert fit is not None
            ends = np.insert(fit._profile(log_factor, level), 1, log_factor(fit.parameters))
        low, centre, high = np.exp(ends.clip(-700, 700)).tolist()
        return Acceleration(use, test, estimate, (low, centre, high))

    def findings(self) -> Iterator[str]:
        if not self.conclusions.posteriors and self.conclusions.fit is None:
            return
        study, p_values = self.conclusions.study, {test.term: test for test in self.tests}
        alpha = 1 - study.options.level
        apart = ", without your priors" if study.options.priors else ""
        by_term: dict[str, list[Effect]] = {}
        for effect, (_, column) in zip(self.effects, self._slopes, strict=True):
            by_term.setdefault(term_of(column), []).append(effect)
        terms = sorted(
            by_term, key=lambda term: -p_values[term].likelihood_ratio if term in p_values else 0
        )
        for term in terms[:_MOST_SENTENCES]:
            test = p_values.get(term)
            phrases = "; ".join(self._phrase(effect) for effect in by_term[term][:4])
            more = "; …" if len(by_term[term]) > 4 else ""
            evidence = "" if test is None else f" ({test.evidence(alpha)}{apart})"
            if "[" in by_term[term][0].term and ":" not in term and test is not None:
                differ = "differ" if test.corrected_p_value < alpha else "are not shown to differ"
                low, _, high = by_term[term][0].coefficient
                if differ == "differ" and test.df == 1 and low < 0 < high:
                    differ = "may differ"  # the test says so, but the interval does not
                yield (
                    f"The levels of {term} {differ}{evidence}. Against {self._reference(term)}: "
                    f"{phrases}{more}."
                )
            else:
                yield f"Effect of {term}{evidence}: {phrases}{more}."
        if len(terms) > _MOST_SENTENCES:
            yield f"--full has the effects of all {len(terms)} terms."
        if (found := self.acceleration) is not None:
            tested, use = (
                study.covariates.describe(p).removeprefix(" at ") for p in (found.test, found.use)
            )
            yield (
                f"The acceleration factor from {use} to {tested} is {_with_interval(found.spread)}."
            )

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
            (one.term, one.per, *(digits.supported(one.spread[i], one.spread) for i in (1, 0, 2)))
            for one in self.effects
        ]
        tests = [
            (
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
                    "The fit without each term",
                    ["term", "likelihood ratio", "df", "p-value", "corrected for few failures"],
                    tests,
                ),
            ],
        )

    def json(self) -> dict[str, Any]:
        found = self.acceleration
        return {
            "effects": [
                {
                    "term": one.term,
                    "per": one.per,
                    "kind": "ratio" if self._is_ratio else "difference",
                }
                | _numbers(one.estimate, one.spread)
                for one in self.effects
            ],
            "terms": [one._asdict() for one in self.tests],
            "acceleration": found
            and {"use": found.use, "test": found.test} | _numbers(found.estimate, found.spread),
        }


def _numbers(estimate: float | None, spread: Spread) -> dict[str, Any]:
    return {"estimate": estimate, "median": spread[1], "interval": spread[::2]}


def _with_interval(spread: Spread, unit: str = "") -> str:
    low, centre, high = (digits.supported(value, spread) for value in spread)
    ends = f"{low} to {high}" if np.isfinite(spread[2]) and spread[2] < 1e300 else f"{low} or more"
    return f"{centre}{unit} ({ends})"
