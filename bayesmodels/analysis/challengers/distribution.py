"""The conclusion with the least that can be assumed of the distribution.

That is Kaplan and Meier's or Turnbull's estimate for a prediction, the sample's own for a mean, and
a baseline of a free shape for an effect. It counts if the data refute the model.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import special

import analytic as an
from analytic.answers.model_free import ModelFreeAnswers
from analytic.checking import free_baseline
from analytic.checking.tests_of_fit import overall_p_value
from analytic.checking.verdict import FITS, verdict_of
from analytic.fitting.fit import refit
from analytic.sizes import LARGE
from bayesmodels.analysis import digits
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.claims import Claim, EffectClaim, Figure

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
    if not case.is_refuted:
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
        as_it_leads="have a free baseline hazard" if of_hazards else "assume no distribution",
    )


def least_assumed(case: Case, claims: list[Claim]) -> dict[Claim, tuple[Figure, ...]]:
    """For those of the claims that can be answered so.

    These intervals leave out the lots, and the uncertainty of moving rows to other covariates.
    Where either comes in, and for a ratio of lives, the model's own margins are the least.
    """
    assert case.model_free is not None
    fit, data, level = case.belief.fit, case.data, case.study.options.level
    free, found = case.model_free, dict[Claim, tuple[Figure, ...]]()
    if (
        fit is not None
        and fit.layout.model._is_plain
        and not (fit.layout.has_kernel or data.truncated)
    ):
        try:
            fit = refit(data.replace(grouping=None), fit.layout.family)
        except (an.DataError, an.NoEstimateError):
            return {}
        free = ModelFreeAnswers(fit) if data.lots else free

    @cache
    def slopes(of_hazards: bool) -> free_baseline.Slopes | None:
        with suppress(an.NoEstimateError, np.linalg.LinAlgError):
            if fit is not None and fit.layout.has_kernel:
                return (
                    free_baseline.log_hazard_ratios if of_hazards else free_baseline.coefficients
                )(fit)
        return None

    for claim in claims:
        figure, question, is_floored = None, claim.question, bool(data.lots)
        if isinstance(claim, EffectClaim):
            if claim.weights is not None and (each := slopes(claim.is_hazard_ratio)) is not None:
                figure = _effect(case, claim, each)
                is_floored |= not claim.is_hazard_ratio
        elif question.for_lot(case.belief.layout, None).key == question.key:
            figure = model_free_figure(free, claim, level)
            is_floored |= free.moves_rows(question)
        if figure is not None:
            found[claim] = (
                claim.no_narrower_than(figure, case.own[claim]) if is_floored else figure,
            )
    return found


def model_free_figure(free: ModelFreeAnswers, claim: Claim, level: float) -> Figure | None:
    if (spread := free.spread(claim.question, level)) is None:
        return None
    lower, _, upper = free.spread(claim.question, 2 * level - 1) or spread
    return Figure(claim.label, spread[1], spread[::2], (lower, upper))


def _effect(case: Case, claim: EffectClaim, slopes: free_baseline.Slopes) -> Figure:
    assert claim.weights is not None
    if case.data.exact.all() and case.belief.layout.family.name in ("normal", "lognormal"):
        return case.own[claim]  # least squares rests on no distribution
    centre = claim.weights @ slopes.values
    error = np.sqrt(claim.weights @ slopes.covariance @ claim.weights)
    half = special.ndtri((1 + case.study.options.level) / 2) * error
    low, estimate, high = claim.link.backward(centre + half * np.array([-1, 0, 1])).tolist()
    return Figure(claim.label, estimate, (low, high))
