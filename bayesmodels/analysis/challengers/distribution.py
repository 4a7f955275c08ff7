"""The conclusion with the least that can be assumed of the distribution.

That is Kaplan and Meier's or Turnbull's estimate for a prediction, the sample's own for a mean, and
a baseline of a free shape for an effect. It counts if the data refute the model.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

import analytic as an
from analytic.answers.model_free import ModelFreeAnswers
from analytic.checking import free_baseline
from analytic.checking.assessment import rejects
from analytic.checking.tests_of_fit import overall_p_value
from analytic.checking.verdict import FITS, verdict_of
from analytic.fitting.fit import refit
from analytic.sizes import LARGE
from bayesmodels.analysis import digits
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Answers, Challenge
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim

NONE_ASSUMED = "none assumed"


def challenges(case: Case) -> Iterator[Challenge]:
    assessment, model = case.assessment, case.belief.layout.called
    if assessment is not None and assessment.misfits and not case.is_refuted:
        return  # another challenge has shown the cause
    if assessment is None or not (case.is_refuted or verdict_of(assessment) == FITS):
        doubt = f"There is too little data to tell whether {model} fits"
        yield case.challenge(
            "distribution", NONE_ASSUMED, case.answers(None), doubt=doubt, decides=False
        )
        return
    p_value = overall_p_value(assessment.tested[0])
    if not case.is_refuted or not (case.refuted_claims or rejects(assessment.tested[0])):
        rows = " the other rows" * bool(assessment.tested[1])
        yield case.challenge(
            "distribution",
            NONE_ASSUMED,
            least_assumed(case, case.claims if len(case.data) <= LARGE else []),
            p_value=p_value,
            change="without a distribution",
            survived=f"{model} fits{rows} ({digits.p_value(p_value or 0)})",
            counts=False,
        )
        return
    # What a wider formula has taken over is no longer this model's.
    taken = {claim for one in case.challenges if one.matters for claim in one.leading}
    answers = least_assumed(case, [one for one in case.refuted_claims if one not in taken])
    of_hazards = all(isinstance(one, EffectClaim) and one.is_hazard_ratio for one in answers)
    change = "with a free baseline hazard" if answers and of_hazards else "without a distribution"
    yield case.challenge(
        "distribution",
        NONE_ASSUMED,
        answers,
        p_value=p_value if p_value is not None and p_value < 0.05 else None,
        doubt=case.misfit_and(""),
        change=change,
        survived=f"{model} does not fit exactly, but this is much the same {change}"
        * bool(answers),
        leading=list(answers),
        # Averages over the subjects must not keep a formula that the effects have left.
        always_leads=bool(taken and case.study.averaged_over),
        as_it_leads="have a free baseline hazard" if of_hazards else "assume no distribution",
    )


def least_assumed(case: Case, claims: list[Claim]) -> dict[Claim, tuple[Figure, ...]]:
    """For those of the claims that can be answered so.

    The intervals leave out the lots, and the uncertainty of moving rows to other covariates. Where
    either comes in, the model's own margins are the least.
    """
    data, free, level = case.data, case.model_free, case.study.options.level
    if data.lots and (plain := _without_lots(case.belief)) is not None:
        free = ModelFreeAnswers(plain)
    found = free_effects(case.belief, {one: (case.own[one],) for one in claims})
    for claim in (one for one in claims if not isinstance(one, EffectClaim)):
        question, figure = claim.question, None
        if isinstance(claim, ForecastClaim):
            figure = claim.model_free(case.belief)
        elif free and question.for_lot(case.belief.layout, None).key == question.key:
            figure = model_free_figure(free, claim, level)
        if figure is not None:
            is_floored = data.lots or (free and free.moves_rows(question))
            found[claim] = (
                claim.no_narrower_than(figure, case.own[claim]) if is_floored else figure,
            )
    return {claim: found[claim] for claim in claims if claim in found}


def model_free_figure(free: ModelFreeAnswers, claim: Claim, level: float) -> Figure | None:
    if (spread := free.spread(claim.question, claim.prob)) is None:
        return None
    lower, _, upper = free.spread(claim.question, 2 * level - 1) or spread
    return Figure(claim.label, spread[1], spread[::2], (lower, upper))


def free_effects(belief: Belief, own: Answers) -> dict[Claim, tuple[Figure, ...]]:
    """The effects among a belief's `own` answers, again over a baseline of a free shape."""
    effects = [c for c in own if isinstance(c, EffectClaim) and c.weights is not None and own[c]]
    if not effects or (fit := _without_lots(belief)) is None:
        return {}
    if fit.likelihood.is_least_squares:  # which rests on no distribution
        return {claim: own[claim] for claim in effects}
    found: dict[Claim, tuple[Figure, ...]] = {}
    for of_hazards in {claim.is_hazard_ratio for claim in effects}:
        with suppress(an.NoEstimateError, np.linalg.LinAlgError):  # then those stay unanswered
            slopes = (
                free_baseline.log_hazard_ratios(fit)
                if of_hazards
                else free_baseline.coefficients(fit)
            )
            for claim in (one for one in effects if one.is_hazard_ratio == of_hazards):
                figure = _effect(claim, slopes)
                # The error of a ratio of lives rests on the spline's slope, which is known roughly.
                if belief.layout.data.lots or not of_hazards:
                    figure = claim.no_narrower_than(figure, own[claim][0])
                found[claim] = (figure,)
    return found


def _without_lots(belief: Belief) -> an.Fit | None:
    """One population with one spread; None if the user's model is of another kind."""
    fit, data = belief.fit, belief.layout.data
    if fit is None or fit.layout.has_kernel:
        return fit
    with suppress(an.DataError, an.NoEstimateError):
        if fit.layout.model._is_plain and not data.truncated:
            plain = refit(data.replace(grouping=None), fit.layout.family)
            return plain if plain.layout.has_kernel else None
    return None


def _effect(claim: EffectClaim, slopes: free_baseline.Slopes) -> Figure:
    assert claim.weights is not None
    weights = np.pad(claim.weights, (0, len(slopes.values) - len(claim.weights)))
    error = np.sqrt(weights @ slopes.covariance @ weights)
    half = special.ndtri((1 + claim.prob) / 2) * error
    ends = weights @ slopes.values + half * np.array([-1, 0, 1])
    low, estimate, high = claim.link.backward(ends).tolist()
    return Figure(claim.label, estimate, (low, high))
