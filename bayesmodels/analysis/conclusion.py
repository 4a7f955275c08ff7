"""Which questions make up the conclusion.

They are the requirements, the forecast, what was asked for, and the effects of the formula; failing
those, the usual summary, as far as the data reach.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from analytic.answers.reach import Watched
from analytic.checking.matters import TWENTIETH, slight_change
from analytic.data.wording import OF_EVENTS, OF_LIVES
from analytic.display import rounded
from analytic.posterior.priors import held_at
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.comparisons import Compared, Difference, Ratio, level_name
from analytic.questions.effects import Stepped
from analytic.questions.mean import Mean, StandardDeviation
from analytic.questions.naming import quantile_name
from analytic.questions.prediction import Prediction
from analytic.questions.reliability import Reliability
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.effects import Effect, EffectSizes
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.forecast import ForecastClaim

_MOST_ON_A_CURVE = 4


def claims_of(belief: Belief, sizes: EffectSizes, reach: Reach) -> list[Claim]:
    study, options = belief.study, belief.study.options
    claims = [_claim(belief, one) for one in study.required]
    claims += [] if options.forecast is None else [ForecastClaim.of(study)]
    named = list(filter(study.is_named, study.reported))
    subjects = study.everywhere(
        [r.subject for r in options.requirements if not isinstance(r.subject, str)]
    )
    further = [one for one in named if options.compare or one.key not in {q.key for q in subjects}]
    # The groups of a fleet share their points, and so all give the same usual answers.
    is_placed = not study.required and bool(options.age or options.at)
    effects = [] if options.at else list(_effects(sizes))
    claims += _for_each_level(belief, further if named or not is_placed else list(study.reported))
    if not (named or is_placed) and (options.compare or not (claims or effects)):
        claims += _volunteered(belief, _usual(belief, reach) or _within_reach(belief, reach))
    elif not claims and study.levels is not None and len(study.covariates.by_name) == 1:
        each = _volunteered(belief, _usual(belief, reach)[:1])
        return [*effects, *(one for one in each if one.null is None)]
    claims = list({one.question.key: one for one in claims}.values())  # each once
    return claims + [one for one in effects if not _repeats(one, claims, belief)]


def _claim(belief: Belief, question: Question) -> Claim:
    study, layout, vector = belief.study, belief.layout, belief.vector
    requirements = tuple(study.requirements_on(question))
    sides = {LOWER if one.at_least else UPPER for one in requirements}
    if study.is_offered(question):  # of a measurement one asks how high it may be
        sides = sides or {UPPER}
    elif (
        study.data.words is OF_LIVES
        or (study.data.of_values and study.is_named(question))
        or isinstance(question, Mean)
    ):
        sides = sides or set(question.sides)
    null = float(isinstance(question, Ratio)) if isinstance(question, Compared) else None
    slight = 0.0 if vector is None else slight_change(question, layout, vector)
    return Claim(study, question, question.label, slight, null, requirements, tuple(sorted(sides)))


def _for_each_level(belief: Belief, questions: list[Question]) -> list[Claim]:
    """Of lives the levels' ratios; of shares, measurements and restricted means the differences."""
    levels, layout, found = belief.study.levels, belief.layout, list[Claim]()
    for one in questions:
        if levels is None or not isinstance(one, Prediction):
            found.append(_claim(belief, one))
            continue
        of_lives = layout.family.logarithmic and one.unit(layout) == "time"
        kind = Ratio if of_lives and one.record().get("to") is None else Difference
        compared = levels.of_kind(kind, one)
        names = [level_name(levels.column, value) for value in levels.values] + [""] * len(compared)
        for question, name in zip([*levels.each(one), *compared], names, strict=True):
            found.append(replace(_claim(belief, question), common=compared[0].common, level=name))
    return found


def _volunteered(belief: Belief, questions: list[Question]) -> list[Claim]:
    each = _for_each_level(belief, questions)
    return [replace(c, is_volunteered=True, sides=() if c.common else c.sides) for c in each]


def _is_reached(belief: Belief, reach: Reach, question: Question) -> bool:
    levels = belief.study.levels
    each = levels.each(question) if levels and isinstance(question, Prediction) else [question]
    return not any(reach.beyond(belief.answer(one)) for one in each)


def _usual(belief: Belief, reach: Reach) -> list[Question]:
    """Whoever brings a shape, priors or a model of their own means to go beyond the data."""
    study, options = belief.study, belief.study.options
    goes_beyond = options.informed or options.is_own or options.shape or options.sigma
    found = [
        one
        for one in study.reported
        if goes_beyond or isinstance(one, Mean) or _is_reached(belief, reach, one)
    ]
    is_known = study.layout.family.sigma and study.layout.family.name == "normal"
    if study.data.of_values and belief.method and study.levels is None and not is_known:
        found.insert(1, study.ask(StandardDeviation(), study.points[0]))
    return found


def _within_reach(belief: Belief, reach: Reach) -> list[Question]:
    """Where few have failed: the share that lasts as long as enough of them were watched."""
    study, last = belief.study, Watched.of(belief.layout.data).last
    if last > 0:
        age = rounded(last, 1 - int(np.floor(np.log10(last))), LOWER)
        lasting = study.ask(Reliability(age), study.points[0])
        if not reach.beyond(belief.answer(lasting)):
            return [lasting]
    return list(study.reported[:1])


def _repeats(effect: Claim, claims: list[Claim], belief: Belief) -> bool:
    """A ratio of lives that holds at every age is also the ratio of the B10 lives."""
    if belief.vector is None:
        return False
    own, *others = (
        one.question.value(belief.layout, belief.vector)
        for one in (effect, *(one for one in claims if one.null is not None))
    )
    return bool(np.isclose(own, others, rtol=1e-9, atol=0).any())


def _effects(sizes: EffectSizes) -> Iterator[EffectClaim]:
    """An interaction is told through its factors' effects at each other's settings."""
    design, curves = sizes.design, set[tuple[str, ...]]()
    for effect in sizes.effects:
        factors = design.factors[effect.column]
        if held_at((sizes.belief.study.options.priors or {}).get(effect.column)) is not None:
            continue  # it is the user's own number
        if len(factors) > 1 and all((one,) in design.factors.values() for one in factors):
            continue
        if not sizes.is_curve(effect.column):
            each = sizes.by_level.get(effect.term, [effect])
            yield from (_effect(sizes, one) for one in each if one.size or one.hazard_ratio)
        elif (factors := sizes.bent_by(effect.column) or factors) not in curves:
            curves.add(factors)
            yield from _curve(sizes, effect, factors)


def _effect(sizes: EffectSizes, effect: Effect) -> EffectClaim:
    """In the terms of its field: a hazard ratio, an activation energy, a power, or else a ratio."""
    belief, design, column = sizes.belief, sizes.design, effect.column
    study, data, is_ratio = belief.study, belief.layout.data, belief.layout.family.logarithmic
    step = _step(sizes, effect)
    what = _change(sizes, effect, step)
    is_hazard = effect.hazard_ratio is not None and (
        data.words in OF_EVENTS or bool(effect.points) or effect.size is None
    )
    answer, suffix, is_slope = effect.shown, "", is_ratio and not effect.points
    if is_hazard and effect.hazard_ratio is not None:
        answer = sizes.hazard_ratio(step * effect.weights) or effect.hazard_ratio
        label = f"hazard ratio {what}"
        label += f" within a {data.grouping.noun}" if data.grouping else ""
    elif is_slope and design.is_call(column, "arrhenius"):
        answer, step, label, suffix = effect.coefficient, 1.0, "activation energy", " eV"
    elif is_slope and design.is_call(column, "log"):
        answer, step, label = effect.coefficient, 1.0, f"power of {column[4:-1]}"
    else:
        life = data.words.life
        if not effect.points:
            answer = belief.answer(Stepped(effect.coefficient.question, step, answer.label))
        if effect.prob is not None:
            life = quantile_name(data, belief.layout.family, effect.prob)
        label = f"{life} ratio {what}" if is_ratio else f"difference {what}"
        label = label.replace("difference per step of 1 in", "slope in")
        label += f" in the {life}" if effect.prob is not None and not is_ratio else ""
    label += effect.term.removeprefix(column).replace("_", " in ", 1)  # a failure mode's own
    label += study.covariates.describe(effect.where)
    slight = TWENTIETH * (1.0 if is_ratio else abs(answer.spread[1]))
    if is_ratio and len(np.unique(values := data.X[:1000, data.names.index(column)])) > 2:
        # Two standard deviations of a number are like the two levels of a factor.
        slight *= step / (2 * values.std())
    return EffectClaim(
        study,
        answer.question,
        label,
        slight,
        float(answer.question.link(belief.layout).ends),
        term=design.term(column),
        column=column,
        between_what=what,
        weights=None if effect.points and not is_hazard else step * effect.weights[1:],
        is_hazard_ratio=is_hazard,
        suffix=suffix,
    )


def _step(sizes: EffectSizes, effect: Effect) -> float:
    """A ratio for a step that is most of a number's range, or a speck of it, is unreadable."""
    layout, (step, per) = sizes.belief.layout, sizes.step(effect.column)
    values = layout.data.X[:, layout.data.names.index(effect.column)]
    if effect.points or per == "per doubling" or len(np.unique(values[:1000])) <= 2:
        return step
    width = 2 * values.std()
    is_apt = 1 <= width < 1000 or not layout.family.logarithmic
    return 1.0 if is_apt else float(10 ** np.floor(np.log10(width)))


def _change(sizes: EffectSizes, effect: Effect, step: float) -> str:
    """'for placebo against drug', 'per doubling of dose' or 'per year of age'."""
    design, data, column = sizes.design, sizes.belief.layout.data, effect.column
    term, known = design.term(column), design.by_name.get(design.term(column))
    if known is not None and known.levels:
        level = column.removeprefix(f"{term}[").removeprefix("T.").removesuffix("]")
        return f"for {term} {level} against {known.levels[0]}"
    if design.has_levels(column):
        return f"for {column.replace('[T.', '[')}"
    per, values = sizes.step(column)[1], np.unique(data.X[:, data.names.index(column)])
    if len(values) == 2 and np.ptp(values) == 1:
        return f"for {level_name(term, values[1])} against {values[0]:g}"
    if per == "per doubling":
        return f"per doubling of {column[4:-1]}"
    return (
        f"per {f'{step:g} {known.unit}' if known and known.unit else f'step of {step:g}'} in {term}"
    )


def _curve(sizes: EffectSizes, effect: Effect, factors: tuple[str, ...]) -> Iterator[EffectClaim]:
    """A few settings of its covariates, each against the typical one."""
    belief, study = sizes.belief, sizes.belief.study
    covariates = sizes.design.covariates_in(factors)
    here = {one.name: study.points[0][one.name] for one in covariates}
    settings = product(*(one.settings((0.05, 0.25, 0.75, 0.95)) for one in covariates))
    points = (dict(zip(here, one, strict=True)) for one in settings)
    data, describe = belief.layout.data, study.covariates.describe
    is_ratio = belief.layout.family.logarithmic
    is_hazard = sizes.is_proportional and data.words in OF_EVENTS
    is_sum_of_slopes = is_hazard or (belief.layout.model._is_plain and not data.formulas)
    of_lives = f"{data.words.life} ratio" if is_ratio else "difference"
    kind = "hazard ratio" if is_hazard else of_lives
    for point in islice((one for one in points if one != here), _MOST_ON_A_CURVE):
        weights = data.design_row(study.points[0] | point) - data.design_row(study.points[0])
        change = sizes.hazard_ratio(weights) if is_hazard else sizes.against_base(point)
        if change is not None:
            yield EffectClaim(
                study,
                change.question,
                f"{kind}{describe(point)} against{describe(here).removeprefix(' at')}",
                TWENTIETH * (1.0 if is_ratio else abs(change.spread[1])),
                float(is_ratio),
                term=" and ".join(here),
                column=effect.column,
                weights=weights[1:] if is_sum_of_slopes else None,
                is_hazard_ratio=is_hazard,
            )
