"""The search for a model that passes: one change at a time, by AIC."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from analytic.answers.model_free import reaches
from analytic.checking.alternatives import Alternative, stand_in
from analytic.checking.assessment import (
    CLEAR,
    EQUAL,
    Assessment,
    comparable_aic,
    has_negative_lives,
    is_affordable,
    other_layout,
)
from analytic.checking.changes import Changes
from analytic.checking.columns import columns_of, terms_by_strength
from analytic.checking.spline import MANY
from analytic.checking.stated import stated_spread
from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.models.description import Model
from analytic.models.families import COMPARED, FAMILIES, Family
from analytic.models.layout import Layout
from analytic.models.parts import has_parts
from analytic.models.registry import DEFAULT, MODELS, ModelLike
from analytic.models.single import HANDFUL
from analytic.posterior.general import Landscape
from analytic.progress import working
from analytic.questions.mean import Mean
from analytic.questions.prediction import Prediction
from analytic.sizes import PLENTY
from analytic.types import Array

_MOST_STEPS = 4
_MOST_JUDGED = 4  # of a step's models; and of those on a sample, on all the rows
_MOST_TERMS = 8  # whose shape and spread are tried, the strongest first
_NEARLY_ALL = 1 - 1e-9
_CLEARLY = 0.9  # the probability with which a unit clearly belongs to a population


class Recipe(NamedTuple):
    family: Family
    model: ModelLike
    changes: Changes = Changes()

    def changed(self, **changes: object) -> "Recipe":
        return self._replace(changes=replace(self.changes, **changes))  # type: ignore[arg-type]


class Scope(NamedTuple):
    """What advice may change, so that its answers are in the user's terms."""

    model: bool = True  # and with it the scale, between values and their logarithms
    family: bool = True
    bends: bool = True
    spreads: bool = True

    def allows(self, recipe: Recipe, start: Recipe) -> bool:
        changes, same_scale = recipe.changes, recipe.family.logarithmic == start.family.logarithmic
        changed = Scope(
            recipe.model != start.model or not same_scale,
            recipe.family != start.family,
            bool(changes.logged or changes.curved or changes.by_level),
            bool(changes.spread),
        )
        return all(may or not does for may, does in zip(self, changed, strict=True))


ANY_MODEL = Scope()


@dataclass(eq=False)
class Search:
    """It works on the rows of `base`: the user's model on all of them, or on a sample.

    A search of all the rows goes on from the `earlier` one of a sample, which spares it most fits.
    """

    own: Assessment
    base: Fit
    scope: Scope
    earlier: "Search | None" = None
    tried: dict[Recipe, Alternative | None] = field(default_factory=dict)
    reached: Recipe | None = None  # the simplest that passed on a sample, but not on all the rows
    _aics: dict[Recipe, float] = field(default_factory=dict)  # of all that have an estimate
    _refits: int = 0

    @property
    def data(self) -> Observations:
        return self.base.data

    @property
    def start(self) -> Recipe:
        layout = self.own.fit.layout
        return Recipe(layout.family, layout.model.name if layout.model._options else layout.model)

    def families(self) -> list[Alternative]:
        """One population of each, which every check compares."""
        recipes = (
            Recipe(family, DEFAULT)
            for family in COMPARED.values()
            if is_affordable(family, self.data)
        )
        return [one for recipe in recipes if recipe != self.start and (one := self.run(recipe))]

    @working("Looking for a better model")
    def advice(self) -> Alternative | None:
        """The first model that passes, fitted to all the rows."""
        start = self.start
        if self.own.is_pulled:  # nothing should bend for those rows
            return self._first_to_pass([Recipe(_student(start.family), DEFAULT)])
        if stated_spread(start.family):  # it is the least that the user can give up
            free = start._replace(family=replace(start.family, sigma=None))
            if found := self._first_to_pass([free]):
                return found
        if len(self.data.modes) > 1:  # recorded modes come before anything that is inferred
            modes = [one for one in self._models(start) if self._laid_out(one).model._reads_modes]
            if found := self._first_to_pass(modes):
                return found
        current, lowest = start, comparable_aic(self.base)
        if self.earlier and self.earlier.reached and (one := self.run(self.earlier.reached)):
            current, lowest = self.earlier.reached, one.aic
        for _ in range(_MOST_STEPS if self.earlier is None else 1):
            moves = self._better([*self._families(current), *self._moves(current)], lowest)
            if not moves:
                break
            current, lowest = min(moves.items(), key=lambda pair: pair[1])
            if found := self._first_to_pass(r for r in moves if moves[r] < lowest + CLEAR):
                return found
        unjudged = [r for r, one in self.tried.items() if one and "passes" not in vars(one)]
        best = self._better(unjudged, comparable_aic(self.base) - CLEAR)
        if found := self._first_to_pass(sorted(best, key=best.__getitem__)[:_MOST_JUDGED]):
            return found
        # A spline in time follows any shape and explains none, and two populations claim much.
        if found := self._first_to_pass(self._models(current, "descriptive")):
            return found
        each = (self._models(Recipe(one.family, start.model), "two") for one in (start, current))
        return next(filter(None, map(self._first_to_pass, each)), None)

    def run(self, recipe: Recipe) -> Alternative | None:
        """None if it has no estimate, or cannot answer the questions."""
        if recipe not in self.tried:
            self.tried[recipe] = None
            with suppress(DataError, NoEstimateError):
                fit = _fitted(self._laid_out(recipe))
                self._aics[recipe] = comparable_aic(fit)
                sound = self._may_have_parts(fit) and not has_negative_lives(fit, self.own.fit)
                if sound and all(self._answers(fit, one) for one in self.own.questions):
                    self.tried[recipe] = Alternative._of(fit, recipe.changes, self.own)
        return self.tried[recipe]

    def _may_have_parts(self, fit: Fit) -> bool:
        """Many failures can show a rare population, even where it hides among the others."""
        has_all = self.base is self.own.judged and self.data.failures >= MANY
        return (has_all and _kind(fit.layout.model) == "two") or has_real_parts(fit)

    def _answers(self, fit: Fit, question: Prediction) -> bool:
        """An infinite mean is an answer if some units never fail, and not if a tail makes it so."""
        answer = question.estimate(fit)
        if (
            isinstance(question, Mean)
            and np.isinf(answer)
            and np.isfinite(question.estimate(self.own.fit))
        ):
            return bool(np.isinf(fit.layout.quantile(fit.parameters, _NEARLY_ALL, question.at)))
        return not np.isnan(answer)

    def _laid_out(self, recipe: Recipe, data: Observations | None = None) -> Layout:
        return other_layout(recipe.changes.applied(data or self.data), *recipe[:2])

    def _better(self, recipes: Iterable[Recipe], aic: float) -> dict[Recipe, float]:
        others = (r for r in recipes if r != self.start and self.scope.allows(r, self.start))
        hopeful = (r for r in others if not (self.earlier and self.earlier.rules_out(r)))
        return {r: one.aic for r in hopeful if (one := self.run(r)) and one.aic < aic}

    def rules_out(self, recipe: Recipe) -> bool:
        """Whether these rows already show it to be clearly worse than the model to improve on."""
        self.run(recipe)
        if recipe not in self._aics:  # a second population may be too rare to show in them
            with suppress(DataError, NoEstimateError):
                return _kind(self._laid_out(recipe).model) != "two"
            return True
        aic = self._aics[self.reached] if self.reached else comparable_aic(self.base)
        return self._aics[recipe] > aic + CLEAR

    def _first_to_pass(self, recipes: Iterable[Recipe]) -> Alternative | None:
        """Of those that are better than the user's, the one with the fewest parameters first."""
        better = self._better(recipes, comparable_aic(self.base) - EQUAL)
        found = [(recipe, one) for recipe in better if (one := self.run(recipe))]
        found.sort(key=lambda pair: (_size(pair[1].fit), pair[1].aic))
        for recipe, one in found[:_MOST_JUDGED]:
            with suppress(DataError, NoEstimateError):
                if not (one.passes and one.assessment.tested[0]):
                    continue
                if self.base is not self.own.fit:
                    if (refits := self._refits + 1) > _MOST_JUDGED:
                        return None
                    self._refits, self.reached = refits, self.reached or recipe
                    whole = replace(one, fit=_fitted(self._laid_out(recipe, self.own.fit.data)))
                    self.tried[recipe] = one = whole
                if not all(self._answers(one.fit, question) for question in self.own.questions):
                    continue
                if one.fit.layout.model._chosen_from_data:  # only its posterior will answer
                    layout = self._laid_out(recipe, self.own.fit.data)
                    Landscape.of(layout, None, next((q.at for q in self.own.questions), None))
                if one.passes:
                    return one
        return None

    def _families(self, recipe: Recipe) -> Iterator[Recipe]:
        """The slow families and those with a third parameter are for one population alone."""
        alone = recipe.model == DEFAULT or recipe.model not in MODELS
        for family in FAMILIES.values():
            heavy_tailed = family.name not in COMPARED and not family.errors.parameters
            if not is_affordable(family, self.data):
                continue
            if heavy_tailed and family is not _student(self.start.family):
                continue
            if alone:
                yield (other := recipe._replace(family=family, model=DEFAULT))
                # A line on the value's own scale is nearest to a power law on the log scale.
                if (
                    family.logarithmic
                    and not recipe.family.logarithmic
                    and not recipe.changes.by_level
                ):
                    yield other.changed(logged=self._loggable)
            elif family is _quick(family):
                yield recipe._replace(family=family)

    def _models(self, recipe: Recipe, kind: str = "plain") -> Iterator[Recipe]:
        families = [_quick(recipe.family)]
        if stated_spread(recipe.family) and recipe.family.name == families[0].name:
            families.append(recipe.family)  # the fault may lie with the model alone
        for (name, model), family in product(MODELS.items(), families):
            other = recipe._replace(family=family, model=name).changed(share=())
            with suppress(DataError, NoEstimateError):
                wanted = name != recipe.model and model.is_worth_trying(self.data, other.family)
                if wanted and _kind(self._laid_out(other).model) == kind:
                    yield other

    def _moves(self, recipe: Recipe) -> Iterator[Recipe]:
        data, changes, models = self.data, recipe.changes, list(self._models(recipe))
        yield from models
        terms = self._terms()
        # A curve, a spread or a share that follows a covariate says nothing beyond its range.
        inside = [columns for columns in terms if self._reaches(columns)]
        every = tuple(name for name in data.names if any(name in one for one in inside))
        for other in (recipe, *models) if every and "share" not in data.formulas else ():
            if other.model in MODELS and MODELS[str(other.model)]._share_varies:
                yield other.changed(share=every)
        for columns in (*inside, every) if every and "spread" not in data.formulas else ():
            wider = tuple(name for name in every if name in changes.spread + columns)
            yield recipe.changed(spread=wider)
        if changes.by_level:
            return
        if data.names and not (changes.logged or changes.curved) and self._fills_its_cells:
            yield recipe.changed(by_level=True)
        for name in self._numbers:
            if name in self._loggable and name not in changes.logged:
                yield recipe.changed(logged=(*changes.logged, name))
            if (name,) in inside and name not in changes.curved:
                yield recipe.changed(curved=(*changes.curved, name))

    @cached_property
    def _fills_its_cells(self) -> bool:
        """Whether every combination of the terms' values occurs, as a formula of levels needs."""
        data, X = self.data, self.data.X[:PLENTY]
        terms = ([data.names.index(name) for name in names] for names in self._terms())
        return np.prod([float(len(np.unique(X[:, j], axis=0))) for j in terms]) == len(
            np.unique(X, axis=0)
        )

    @cached_property
    def _numbers(self) -> dict[str, Array]:
        """The covariates that take more than two values, and are in no interaction."""
        columns = columns_of(self.data)
        joined = {part for one in columns.values() if len(one.factors) > 1 for part in one.factors}
        firsts = ((name, columns[name]) for name, *_ in self._terms())
        names = (name for name, one in firsts if one.is_number and joined.isdisjoint(one.factors))
        each = {name: self.data.X[:, self.data.names.index(name)] for name in names}
        return {name: values for name, values in each.items() if len(np.unique(values)) > 2}

    @cached_property
    def _loggable(self) -> tuple[str, ...]:
        """Those of them that are positive, and not already a function of a column."""
        columns, numbers = columns_of(self.data), self._numbers.items()
        return tuple(name for name, x in numbers if columns[name].is_recorded and x.min() > 0)

    def _terms(self) -> list[tuple[str, ...]]:
        """The columns of each main effect."""
        terms, columns = terms_by_strength(self.data, self.base.coef), columns_of(self.data)
        return [names for names in terms if len(columns[names[0]].factors) == 1][:_MOST_TERMS]

    def _reaches(self, columns: tuple[str, ...]) -> bool:
        return all(reaches(self.data, one.at, columns) for one in self.own.questions)


def _fitted(layout: Layout) -> Fit:
    try:
        return fit_layout(layout)
    except NoEstimateError:
        if (held := stand_in(layout)) is None:
            raise
        return held


def _kind(model: Model) -> str:
    return "two" if model._several_maxima else "descriptive" if model._warps_time else "plain"


def _size(fit: Fit) -> int:
    return fit.engine.free + fit.layout.model._chosen_from_data


def _student(like: Family) -> Family:
    return FAMILIES["logt" if like.logarithmic else "t"]


def _quick(family: Family) -> Family:
    """One that richer models can be built on: itself, or else its nearest of two parameters."""
    if family in COMPARED.values() and family.sigma is None and family.errors.cost == 1:
        return family
    if family.has_rate:
        return COMPARED["weibull"]
    return COMPARED["lognormal" if family.logarithmic else "normal"]


def has_real_parts(fit: Fit) -> bool:
    """A part that the data do not name must hold more than a handful, and most of them clearly."""
    data, model = fit.data, fit.layout.model
    if model._reads_modes or not has_parts(fit.layout, fit.parameters):
        return True
    parts = fit.membership().values()
    if not model._several_maxima:
        return all(chances @ data.count > HANDFUL + 0.5 for chances in parts)
    failures = data.count * data.failed
    return all(
        failures[chances > _CLEARLY].sum() > max(HANDFUL, chances @ failures / 2)
        for chances in parts
    )
