"""Which question gives the effect of each column of a formula."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.answers.answer import Answer
from analytic.answers.reach import ShareFailed
from analytic.answers.terms import TermTest
from analytic.models.parameters import Block
from analytic.models.parts import has_parts, part_names
from analytic.questions.effects import (
    Coefficients,
    Contrast,
    HazardRatio,
    Stepped,
    has_proportional_hazards,
    moves_every_quantile,
)
from analytic.questions.parameters import Named
from analytic.questions.quantile import Quantile
from analytic.types import Array, Point
from bayesmodels.analysis import contrasts
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.subjects import subjects_of
from bayesmodels.tables.design import Design

_MOST_CONDITIONS = 30  # distinct ones in an accelerated test


class Effect(NamedTuple):
    """A ratio of lives; for a family that is not on logs, a difference."""

    term: str  # the coefficient's name
    column: str  # of the design
    where: Point  # the values of the covariates that it interacts with, at which it holds
    coefficient: Answer  # or the sum of those that make it up
    weights: Array  # of the design's coefficients in that sum
    size: Answer | None  # None where no two predictions differ in this column alone
    hazard_ratio: Answer | None = None
    prob: float | None = None  # the quantile at which it was taken, if it differs between them
    points: tuple[Point, ...] = ()  # that were compared, unless it is the same at all

    @property
    def shown(self) -> Answer:
        return self.size or self.coefficient


class Acceleration(NamedTuple):
    use: Point
    test: Point
    factor: Answer


@dataclass(eq=False)
class EffectSizes:
    belief: Belief

    @property
    def design(self) -> Design:
        encoder = self.belief.layout.data.encoder
        return encoder if isinstance(encoder, Design) else self.belief.study.covariates

    @property
    def _base(self) -> Point:
        return self.belief.study.points[0]

    def step(self, column: str) -> tuple[float, str]:
        """The change in a column for which its effect is given."""
        data = self.belief.layout.data
        if self.design.has_levels(column):
            return 1.0, "against the reference level"
        if self.design.is_call(column, "log"):
            return float(np.log(2)), "per doubling"
        if 0 < (span := np.ptp(data.X[:, data.names.index(column)])) < 1:
            step = float(10 ** np.floor(np.log10(span)))  # a whole unit is beyond the data
            return step, f"per {step:g}"
        return 1.0, "per unit"

    def bent_by(self, column: str) -> tuple[str, ...] | None:
        """The factors of a covariate that enters twice, as with its square; or of a power."""
        design, own = self.design, self.design.factors[column]
        alone = {one[0] for one in design.factors.values() if len(one) == 1}
        variables = design.formula.variables_in(own[0])
        same = tuple(sorted(one for one in alone if design.formula.variables_in(one) == variables))
        squared = "** 2" in column or "** 3" in column
        is_bent = len(own) == 1 and len(variables) == 1 and (len(same) > 1 or squared)
        return same if is_bent else None

    def is_curve(self, column: str) -> bool:
        """Whether it cannot change unless other columns do."""
        in_a_spline = not self.design.formula.splines.isdisjoint(self.design.factors[column])
        return in_a_spline or bool(self.bent_by(column))

    def _slopes(self) -> Iterator[tuple[str, str, Block]]:
        """Each coefficient's name, its column of the design, and its block of the vector."""
        layout, data = self.belief.layout, self.belief.layout.data
        for block in layout.blocks if self.belief.vector is not None else ():
            if block.parameter.covariates and block.design is not None:
                for name, column in zip(layout.names[block.columns][1:], data.names, strict=True):
                    yield name, column, block

    @cached_property
    def effects(self) -> list[Effect]:
        """One for each coefficient. Under an interaction it holds where its partners are 0."""
        found, data = [], self.belief.layout.data
        terms = np.array(data.terms)
        for name, column, block in self._slopes():
            others = contrasts.partners(self.design, column)
            # A real prediction needs a real value, and the logarithm of 0 does not exist.
            computed = (k for k in self.design.covariates if self.design.formula.computes_with(k))
            are_plain = not any(self.design.covariates[k] in others for k in computed)
            zero = are_plain and self._is_read_off(block, column)
            origin: Point = {
                one.name: one.levels[0] if one.levels else 0.0 if zero else self._base[one.name]
                for one in others
            }
            weights = 1.0 * (terms == column)
            if others and not zero and not self.is_curve(column):
                weights = contrasts.weights_at(data, self.design, column, self._base | origin)
            found.append(self._effect(name, column, block, origin, weights))
        return found

    @cached_property
    def by_level(self) -> dict[str, list[Effect]]:
        """For each coefficient that is part of an interaction, its effect at each setting."""
        found, data = dict[str, list[Effect]](), self.belief.layout.data
        for name, column, block in self._slopes():
            if self.is_curve(column):
                continue
            for where, weights in contrasts.by_level(data, self.design, column, self._base):
                found.setdefault(name, []).append(self._effect(name, column, block, where, weights))
        return found

    def on_average(self, effect: Effect) -> Effect | None:
        """Under an interaction, its mean over the table's rows; if it is a sum of coefficients."""
        others = [one.name for one in contrasts.partners(self.design, effect.column)]
        if not others or effect.points or effect.size is None:
            return None
        data, subjects = self.belief.layout.data, subjects_of(self.belief, others)
        each = (
            contrasts.weights_at(data, self.design, effect.column, at)
            for at in subjects.at(self._base)
        )
        return self._with(effect, subjects.shares @ np.array(list(each)))._replace(where={})

    def between(self, effect: Effect, other: Effect) -> Effect:
        """One level against another, from the effect of each against the reference."""
        if not effect.points:
            return self._with(effect, effect.weights - other.weights)
        size, (first, second) = None, (one.shown.question for one in (effect, other))
        if (
            isinstance(first, Contrast)
            and isinstance(second, Contrast)
            and effect.prob == other.prob
        ):
            size = self.belief.answer_if_defined(Contrast.of(first.terms[0][1], second.terms[0][1]))
        return effect._replace(size=size, hazard_ratio=None, weights=effect.weights - other.weights)

    def _with(self, effect: Effect, weights: Array) -> Effect:
        block = next(block for name, _, block in self._slopes() if name == effect.term)
        return self._effect(effect.term, effect.column, block, effect.where, weights)

    def _effect(self, name: str, column: str, block: Block, where: Point, weights: Array) -> Effect:
        belief, step, start = self.belief, self.step(column)[0], block.columns.start
        summed = Coefficients(start, tuple(weights.tolist()))
        is_alone = np.array_equal(weights, np.array(belief.layout.data.terms) == column)
        coefficient = belief.answer(Named(name) if is_alone else summed)
        effect = Effect(name, column, where, coefficient, weights, None)
        if self.is_curve(column):
            return effect
        if self.is_proportional:
            effect = effect._replace(hazard_ratio=self.hazard_ratio(step * weights))
        layout, at = belief.layout, belief.study.covariates.describe(where)
        kind = f"{layout.data.words.life} ratio for" if layout.family.logarithmic else "effect of"
        title = f"{kind} {name.replace('[T.', '[')}{at}"
        if self._is_read_off(block, column):
            return effect._replace(size=belief.answer(Stepped(coefficient.question, step, title)))
        return self._compared(effect, block, step, title)

    def hazard_ratio(self, weights: Array) -> Answer | None:
        """For a change in the row of the design."""
        change = Coefficients(self.belief.layout.location.columns.start, tuple(weights.tolist()))
        return self.belief.answer_if_defined(HazardRatio(change, self._base))

    @cached_property
    def tests(self) -> list[TermTest]:
        return self.belief.term_tests(self.design.terms, None)

    def interacts(self, term: str) -> bool:
        return bool(contrasts.partners(self.design, next(iter(self.design.terms[term]))))

    @cached_property
    def is_proportional(self) -> bool:
        layout, vector = self.belief.layout, self.belief.vector
        return vector is not None and has_proportional_hazards(layout, vector, self._base)

    @cached_property
    def _scopes(self) -> dict[int, tuple[str, ...] | None]:
        """For each block that moves every quantile alike: of the whole, or of which mode."""
        layout, vector = self.belief.layout, self.belief.vector
        found: dict[int, tuple[str, ...] | None] = {}
        assert vector is not None
        names = part_names(layout, vector) if has_parts(layout, vector) else ()
        starts = list(dict.fromkeys(block.columns.start for _, _, block in self._slopes()))
        for start in starts:
            for parts in [(name,) for name in names] if len(starts) > 1 and names else [None]:
                if moves_every_quantile(layout, vector, start, self._base, parts):
                    found[start] = parts
        return found

    def _is_read_off(self, block: Block, column: str) -> bool:
        """Whether the coefficient is a shortcut to the comparison, at any quantile and point."""
        layout, design = self.belief.layout, self.design
        own = {one.name for one in design.covariates_in(design.factors[column])}
        for other in layout.blocks:
            if other.design is None or other is block:
                continue
            if other.parameter.covariates:  # that of another failure mode does not matter
                shares = self._scopes.get(block.columns.start) is None
            else:
                theirs = getattr(other.design.encoder, "covariates", None)
                shares = theirs is None or bool(own & {one.name for one in theirs.values()})
            if shares:
                return False
        return block.columns.start in self._scopes

    def _compared(self, effect: Effect, block: Block, step: float, title: str) -> Effect:
        """From predictions at real points: the median, if the data and both points reach it."""
        belief, layout = self.belief, self.belief.layout
        parts = self._scopes.get(block.columns.start)
        vector = belief.vector
        # Where several parameters follow the formula, the first one's entry has their joint effect.
        if vector is None or (parts is None and block is not layout.location):
            return effect
        at = self._base | effect.where
        points = contrasts.weighted_points(layout.data, self.design, effect.column, at, step)
        for prob in self._probs if points else ():
            terms = tuple((w, Quantile(prob, at=point, parts=parts)) for w, point in points or ())
            size = belief.answer_if_defined(contrast := Contrast(terms, title))
            if size is not None and np.isfinite(contrast.linear(layout, vector)):
                same = contrast.is_the_same_at_every_quantile(layout, vector)
                compared = tuple(point for _, point in reversed(points or ()))
                return effect._replace(size=size, prob=None if same else prob, points=compared)
        return effect

    @cached_property
    def _probs(self) -> list[float]:
        """The quantiles at which to compare: those that the data reach come first."""
        probs = dict.fromkeys([0.5, *sorted(self.belief.study.options.probs)])
        share = ShareFailed.of(self.belief.layout.data).estimated
        halfway = [float(f"{share / 2:.1g}")] if share else []
        return [*(one for one in probs if one <= share), *halfway, *probs]

    @cached_property
    def main(self) -> list[Effect]:
        """Those that speak for themselves: with a size, and in no interaction."""
        alone = (one for one in self.effects if len(self.design.factors[one.column]) == 1)
        return [one for one in alone if one.size is not None and not one.where]

    def against_base(self, point: Point) -> Answer | None:
        """The first quantile at other values of some covariates, against the point asked for."""
        base = replace(self.belief.study.first_quantile, at=self._base, age=None)
        return self.belief.answer_if_defined(Contrast.of(base.moved(point), base))

    @cached_property
    def acceleration(self) -> Acceleration | None:
        """From the harshest condition tested to the point asked for, if that is a mild one."""
        belief, study, use = self.belief, self.belief.study, self._base
        layout, vector, known = belief.layout, belief.vector, study.covariates.by_name
        numeric = [name for name, one in known.items() if one.levels is None]
        is_test = layout.family.logarithmic and numeric and study.options.at and layout.data.names
        if not is_test or vector is None:
            return None
        columns = np.column_stack([known[name].values for name in numeric])
        if len(np.unique(columns[:1000], axis=0)) > _MOST_CONDITIONS:
            return None
        reached = (p for p in self._probs if np.isfinite(layout.quantile(vector, p, use)))
        in_use = Quantile(next(reached, 0.5), at=use)
        rows = np.unique(columns, axis=0)[:200].tolist()
        tested = (in_use.moved(dict(zip(numeric, row, strict=True))) for row in rows)
        harshest = min(tested, key=lambda one: float(one.linear(layout, vector)))
        factor = Contrast.of(in_use, harshest)
        if not 0 < factor.linear(layout, vector) < np.inf:
            return None
        found = belief.answer_if_defined(factor)
        return None if found is None else Acceleration(use, harshest.record()["at"], found)
