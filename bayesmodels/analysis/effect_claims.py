"""The effects of the formula, as questions of the conclusion."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from analytic.checking.matters import TWENTIETH
from analytic.data.wording import OF_EVENTS
from analytic.errors import join_words
from analytic.posterior.priors import held_at
from analytic.questions.comparisons import level_name
from analytic.questions.effects import Stepped
from analytic.questions.naming import quantile_name
from bayesmodels.analysis import contrasts
from bayesmodels.analysis.claims import EffectClaim
from bayesmodels.analysis.effects import Effect, EffectSizes
from bayesmodels.analysis.levels import Level, Pair
from bayesmodels.analysis.pairs import joint_of, pairs_of

_MOST_ON_A_CURVE = 4


def effects_of(sizes: EffectSizes) -> Iterator[EffectClaim]:
    """An interaction is told through its factors' effects, at each other's settings and overall."""
    design, curves = sizes.design, set[tuple[str, ...]]()
    terms: dict[tuple[str, str], dict[str, list[Effect]]] = {}  # by failure mode too, and setting
    for effect in sizes.effects:
        factors = design.factors[effect.column]
        if held_at((sizes.belief.study.options.priors or {}).get(effect.column)) is not None:
            continue  # it is the user's own number
        if len(factors) > 1 and all((one,) in design.factors.values() for one in factors):
            continue
        settings = terms.setdefault((design.term(effect.column), _mode(effect)), {})
        each = [sizes.on_average(effect), *sizes.by_level.get(effect.term, [effect])]
        for one in filter(None, [effect] if sizes.is_curve(effect.column) else each):
            settings.setdefault(repr(one.where), []).append(one)
    for effects in (own for settings in terms.values() for own in settings.values()):
        first = effects[0]
        if not sizes.is_curve(first.column):
            yield from _of_a_term(sizes, [one for one in effects if one.size or one.hazard_ratio])
        elif (factors := sizes.bent_by(first.column) or design.factors[first.column]) not in curves:
            curves.add(factors)
            yield from _curve(sizes, first, factors)


def _mode(effect: Effect) -> str:
    """' in wear', for a failure mode's own effect."""
    return effect.term.removeprefix(effect.column).replace("_", " in ", 1)


def _pair(sizes: EffectSizes, column: str) -> Pair | None:
    """The two levels that a column of the design compares, if it does."""
    data, term = sizes.belief.layout.data, sizes.design.term(column)
    if (known := sizes.design.by_name.get(term)) is not None and known.levels:
        return column.removeprefix(f"{term}[").removeprefix("T.").removesuffix("]"), known.levels[0]
    values = np.unique(data.X[:, data.names.index(column)]).tolist()
    is_a_code = len(values) == 2 and values[1] - values[0] == 1
    return (values[1], values[0]) if is_a_code and not sizes.design.has_levels(column) else None


def _of_a_term(sizes: EffectSizes, effects: list[Effect]) -> Iterator[EffectClaim]:
    """At one setting of its partners. Several levels are compared in pairs."""
    study, pairs = sizes.belief.study, [_pair(sizes, one.column) for one in effects]
    known = study.covariates.by_name.get(sizes.design.term(effects[0].column)) if effects else None
    if known is None or len(effects) < 2 or len(effects) != len(known.levels or ()) - 1:
        yield from (_effect(sizes, *both) for both in zip(effects, pairs, strict=True))
        return
    levels, layout, vector = known.levels or (), sizes.belief.layout, sizes.belief.vector
    assert vector is not None
    by_level = dict(zip(levels[1:], effects, strict=True))
    places: dict[Level, float] = {levels[0]: 0.0}
    for name, one in by_level.items():
        places[name] = float(one.shown.question.linear(layout, vector))
    joint = joint_of(sizes.belief, known.name, known.values)
    for level, against in pairs_of(study, known.name, places):
        effect = by_level[str(level)]
        if against != levels[0]:
            effect = sizes.between(effect, by_level[str(against)])
        if effect.size or effect.hazard_ratio:
            claim = _effect(sizes, effect, (level, against))
            yield replace(claim, joint=joint and joint._replace(setting=claim.setting))


def _effect(sizes: EffectSizes, effect: Effect, pair: Pair | None) -> EffectClaim:
    """In the terms of its field: a hazard ratio, an activation energy, a power, or else a ratio."""
    belief, design, column = sizes.belief, sizes.design, effect.column
    study, data, is_ratio = belief.study, belief.layout.data, belief.layout.family.logarithmic
    step = _step(sizes, effect)
    what = _change(sizes, effect, step, pair)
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
    kind = label.partition(f" {what}")[0]
    setting = _mode(effect) + study.covariates.describe(effect.where)
    partners = [] if effect.where else contrasts.partners(design, column)
    label += setting
    label += f" on average over {join_words(one.name for one in partners)}" if partners else ""
    slight = TWENTIETH * (1.0 if is_ratio else abs(np.nan_to_num(answer.spread[1])))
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
        pair=pair,
        factor=design.term(column) if pair else "",
        kind=kind,
        setting=setting,
        is_a_mean=bool(partners),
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
    if not layout.family.logarithmic:
        return 1.0
    quarter = np.ptp(values) / 4
    is_apt = (quarter >= 1 or not (values % 1).any()) and 2 * values.std() < 1000
    width = min(2 * values.std(), quarter)
    return 1.0 if is_apt else float(10 ** np.floor(np.log10(width)))


def _change(sizes: EffectSizes, effect: Effect, step: float, pair: Pair | None) -> str:
    """'for placebo against drug', 'per doubling of dose' or 'per year of age'."""
    design, column = sizes.design, effect.column
    term, known = design.term(column), design.by_name.get(design.term(column))
    if pair is not None:
        level, against = pair
        if isinstance(against, str):
            return f"for {term} {level} against {against}"
        return f"for {level_name(term, level)} against {against:g}"
    if design.has_levels(column):
        return f"for {column.replace('[T.', '[')}"
    if sizes.step(column)[1] == "per doubling":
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
