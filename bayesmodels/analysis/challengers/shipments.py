"""The conclusion if the units that were shipped, or started, at different times are not alike.

A forecast's interval always allows for that. Where the data show a change, it takes the lead.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import analytic as an
from analytic.answers.answer import Spread
from analytic.answers.shipments import Change, Shipments, p_value_of_a_change
from analytic.checking.tests_of_fit import LEVEL
from analytic.checking.wider import beside
from analytic.data.wording import OF_PATIENTS
from analytic.errors import join_words
from analytic.fitting.fast import rough_fit, single_layout
from analytic.models.families import Family
from analytic.posterior.importance import SampledPosterior
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Answers, Challenge, in_parts
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.tables.starts import Starts

_SHOWN = LEVEL / 2  # this test stands beside the model's check, and so gets half of its level
_MOST_NAMED, _MOST_KINDS = 4, 8  # shipments; and products, each of which may change in its own way


def challenges(case: Case) -> Iterator[Challenge]:
    data, spare = case.data, case.data._spare
    if spare is None or (starts := spare.starts_of(data)) is None or not data.failures:
        return
    in_the_model = {*case.study.covariates.by_name, *data.groupings}
    if len(starts.labels) < 2 or starts.column in in_the_model or data.truncated:
        return
    subject = f"levels by {starts.column}"
    try:
        shipments = Shipments.of(data, family := _family(case), starts.order)
    except (an.DataError, an.NoEstimateError):
        doubt = f"A change with {starts.column} could not be tried"
        yield case.challenge("group", subject, case.answers(None), doubt=doubt, decides=False)
        return
    coef, sigma = rough_fit(data.replace(formulas={}, grouping=None), family)
    risks = np.exp(-(data.X - data.X.mean(axis=0)) @ coef[1:] / sigma)
    p_value = p_value_of_a_change(data, starts.order, risks)
    forecasts = [c for c in case.claims if isinstance(c, ForecastClaim) and c.running]
    forecasts = [c for c in forecasts if np.isfinite(case.own[c].interval).all()]
    if p_value >= _SHOWN:
        # Under a hazard of the wrong shape, young shipments would seem to differ from old ones.
        is_sound = case.belief.layout.model._is_plain and not case.is_refuted
        answers: Answers = {
            c: (_forecast(case, c, shipments, case.own[c]),) for c in forecasts if is_sound
        }
        yield case.challenge(
            "group",
            subject,
            answers,
            p_value=p_value,
            change=f"with {subject}",
            survived=f"no change with {starts.column} is shown"
            + ", but the interval allows for one" * bool(answers),
            counts=False,
            widens=True,
        )
        return
    change = shipments.change(case.study.options.level)
    others, cures = _on_each_side(case, starts, change)
    decides = data.words is not OF_PATIENTS  # a cohort keeps its mix of early and late entrants

    def is_within(claim: Claim) -> bool:
        """Beyond the data, a refit's interval would lack the drift that the headline needs."""
        reach = case.drift.reach
        return len(others[claim]) > 1 and not reach.beyond(case.belief.answer(claim.question))

    answers = {c: (_forecast(case, c, shipments, _with_drift(case, c)),) for c in forecasts}
    yield case.challenge(
        "group",
        subject,
        {**answers, **others},
        p_value=p_value,
        doubt=_said(case, starts, change),
        change="allowing for that",
        is_always_told=True,
        leading=[*forecasts, *(filter(is_within, others) if decides else ())],
        always_leads=True,
        decides=decides,
        cures=cures,
    )


def _family(case: Case) -> Family:
    """What the user knows of σ is not to be learnt again from these rows alone."""
    belief, options = case.belief, case.study.options
    family = belief.layout.family
    knows = options.earlier is not None or {"shape", "sigma"} & {*(options.priors or ())}
    if knows and belief.layout.model._is_plain and family.sigma is None and belief.method:
        return replace(family, sigma=belief.parameter("sigma")[1])
    return family


def _with_drift(case: Case, claim: ForecastClaim) -> Figure:
    """The model's forecast; beyond the ages that were seen, with a drifting hazard's interval."""
    own = case.own[claim]
    drifting = case.drift.forecast(claim) if claim.beyond(case.belief) else None
    return own if drifting is None else own.spanning(drifting)


def _forecast(case: Case, claim: ForecastClaim, shipments: Shipments, base: Figure) -> Figure:
    """The `base` figure, moved and widened as the shipments' levels move and widen a plain one."""
    rows, seed = shipments.shifts.likelihood.data, case.study.options.seed
    indicators = np.eye(shipments.shifts.roots.shape[1])[shipments.shifts.groups]
    layout = single_layout(beside(rows, indicators), shipments.shifts.likelihood.family)
    alike, apart = (
        claim.simulated(SampledPosterior(layout, vectors, None, {}), None)
        for vectors in (shipments.vectors(seed, are_alike=True), shipments.vectors(seed))
    )
    each = zip(*([one.spread, *one._periods] for one in (base, alike, apart)), strict=True)
    (low, median, high), *periods = (_combined(a, b, c, claim.running) for a, b, c in each)
    return Figure(claim.label, median, (low, high), _periods=tuple(periods))


def _combined(base: Spread, alike: Spread, apart: Spread, most: int) -> Spread:
    """On the log scale, each side gains the variance that the shipments' levels add to it."""
    logs = np.log1p([base, alike, apart])
    own, without, within = (logs - logs[:, 1:2]) ** 2
    sides = np.sqrt(np.maximum(own + within - without, np.minimum(own, within))) * [-1, 0, 1]
    low, median, high = np.expm1(logs[0, 1] + logs[2, 1] - logs[1, 1] + sides).round().clip(0, most)
    return float(low), float(median), float(high)


def _on_each_side(case: Case, starts: Starts, change: Change) -> tuple[Answers, bool]:
    """The other claims on each side of the change; and whether the model fits, given that."""
    claims = [one for one in case.claims if not isinstance(one, ForecastClaim)]
    if not (claims or case.is_refuted):
        return {}, False
    data, column, names = case.data, change.pattern[starts.order], _sides(starts, change)
    if (failing := np.unique(column[data.failed & (data.count > 0)])).size > 1:
        beliefs = {name: _given(case, column - side) for side, name in enumerate(names)}
    else:  # a side without failures has no estimate, and is the better one
        beliefs = {names[int(failing[0])]: case.belief_on(data.take(column == failing[0]))}
    effects = [one for one in claims if isinstance(one, EffectClaim)]
    split, first = [one for one in claims if one not in effects], next(iter(beliefs.values()))
    parts = in_parts({f" {name}": case.answers(one, split, True) for name, one in beliefs.items()})
    return {**parts, **case.answers(first, effects)}, case.is_cured_by(first)


def _given(case: Case, column: Array) -> Belief | None:
    """With that column, for each of a few products by itself where their rows allow."""
    kinds, found = np.unique(case.data.X, axis=0, return_inverse=True)[1].ravel(), None
    if 0 < kinds.max() < _MOST_KINDS:
        each = column[:, None] * np.eye(kinds.max() + 1)[kinds]
        found = case.belief_on(beside(case.data, each))
    return found or case.belief_on(beside(case.data, column[:, None]))


def _sides(starts: Starts, change: Change) -> tuple[str, str]:
    """The shipments at 0 of the pattern, and those at 1."""
    marked = [label for label, one in zip(starts.labels, change.pattern, strict=True) if one == 1]
    if change.is_a_slide:
        return f"for {starts.labels[0]}", f"for {marked[0]}"
    if change.is_a_step:
        return f"before {marked[0]}", f"from {marked[0]} on"
    more = [f"{len(marked) - _MOST_NAMED} more"] * (len(marked) > _MOST_NAMED)
    named = join_words(marked[:_MOST_NAMED] + more)
    if len(marked) > 2 and np.count_nonzero(np.diff(change.pattern)) == 2 and not change.pattern[0]:
        named = f"{marked[0]} to {marked[-1]}"
    return "for the others", f"for {named}"


def _said(case: Case, starts: Starts, change: Change) -> str:
    data, (rest, marked) = case.data, _sides(starts, change)
    rest = "those before" if change.is_a_step else rest.removeprefix("for ")
    who = f"The {data.words.units} {marked.replace('for ', 'of ', 1)} (by {starts.column})"
    failing = np.unique(change.pattern[starts.order][data.failed & (data.count > 0)])
    if len(failing) == 1:
        return f"{who} have {'all the' if failing[0] else 'no'} {data.words.exact}, unlike {rest}"
    low, ratio, high = (digits.supported(one, change.ratio) for one in change.ratio)
    said = f"{who} have {ratio} times ({low} to {high}) the hazard of {rest}"
    said += " on average" * bool(data.names)
    return f"The hazard slides. {said}" if change.is_a_slide else said
