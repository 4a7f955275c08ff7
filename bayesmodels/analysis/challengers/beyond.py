"""The conclusion if the hazard drifts where the data end. It leads there, whatever the check says.

The drifting hazard also answers what a refuted model cannot, and Kaplan and Meier's estimate does
not reach. A mean of measurements has no hazard, and turns to the sample's own.
"""

from collections.abc import Iterator
from dataclasses import replace

from analytic.errors import join_words
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challengers.distribution import least_assumed
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.extrapolation import Beyond
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim

DRIFT = "a drifting hazard"


def challenges(case: Case) -> Iterator[Challenge]:
    drift, refuted = case.drift, case.open_claims
    claims = [c for c in case.claims if not (isinstance(c, EffectClaim) or case.is_counted(c))]
    ways = {claim: found for claim in claims if (found := _ways(case, claim))}
    means = [claim for claim in claims if not drift.applies_to(claim.question)]
    if case.assessment is not None and not case.is_refuted:
        yield from _sample_means(case, [one for one in means if one in ways])
    ways = {claim: found for claim, found in ways.items() if claim not in means}
    wanted = [one for one in claims if one in ways or (one in refuted and one not in means)]
    drifting = {claim: figure for claim in wanted if (figure := _drifting(case, claim))}
    # The estimates stay the model's, unless it is refuted and one of them moves.
    moves = any(
        claim.move(case.own[claim], drifting[claim]) > 1 for claim in refuted if claim in drifting
    )
    answers = case.answers(None, wanted)
    for claim, figure in drifting.items():
        wide, own = figure.spanning(case.own[claim]), case.own[claim]
        answers[claim] = (wide if moves else replace(wide, estimate=own.estimate),)
    answers = {claim: found for claim, found in answers.items() if found or claim in ways}
    if not answers:
        return
    every = list(dict.fromkeys(way for found in ways.values() for way in found))
    of_ages = [way.phrase for way in every if way.of_a_group or not way.of_covariates][:1]
    of_covariates = [way.phrase for way in every if way.of_covariates and not way.of_a_group]
    model, leading = case.belief.layout.called, [claim for claim in answers if answers[claim]]
    if leading:
        whole = "The answer" if len(ways) == len(case.claims) else "Part of the answer"
        doubt = f"{whole} lies {of_ages[0]}, so its interval" if of_ages else "The interval"
        doubt += " lets the hazard drift" + f" from {model}" * (not drift.is_built_in)
        if of_covariates:
            doubt += f". It takes the formula on trust {join_words(of_covariates)}"
    else:
        doubt = f"This takes {model} on trust {join_words([*of_covariates, *of_ages])}"
        doubt += "" if drift.is_vouched_for else f": no drift can be tried {drift.obstacle}"
    if any(one in refuted for one in leading):
        doubt = case.misfit_and(doubt)
    # What the user has stated or written themselves is not in doubt.
    is_stated = drift.is_vouched_for or case.study.options.is_own
    yield case.challenge(
        "beyond",
        DRIFT,
        answers,
        options="--model drifting" if leading else "",
        doubt=doubt,
        change="if the hazard drifts",
        decides=bool(leading) or (not is_stated and any(_must_trust(case, one) for one in ways)),
        leading=leading,
        always_leads=True,
        as_it_leads="",
        if_untried=".",
    )


def _ways(case: Case, claim: Claim) -> list[Beyond]:
    """In which its answer, or a limit that is required of it, lies beyond the data."""
    if isinstance(claim, ForecastClaim):
        return claim.beyond(case.belief)
    answer, reach = case.belief.answer(claim.question), case.drift.reach
    if answer.is_only_bounded and case.belief.guard.survivors is None:
        return []  # a bare count needs no model
    limits = (reach.of_requirement(answer, one.limit) for one in claim.requirements)
    return [*reach.beyond(answer), *(way for ways in limits for way in ways)]


def _must_trust(case: Case, claim: Claim) -> bool:
    """Whether both the answer and its limit lie at ages that were not seen."""
    answer, reach = case.belief.answer(claim.question), case.drift.reach
    return any(
        all(
            any(not way.of_covariates for way in ways)
            for ways in (reach.beyond(answer), reach.of_requirement(answer, one.limit))
        )
        for one in claim.requirements
    )


def _drifting(case: Case, claim: Claim) -> Figure | None:
    drift = case.drift
    if drift.is_vouched_for or drift.posterior is None:
        return None
    if isinstance(claim, ForecastClaim):
        return claim.simulated(drift.posterior, case.belief.fit)
    return drift.figure(claim)


def _sample_means(case: Case, claims: list[Claim]) -> Iterator[Challenge]:
    """The interval spans the model's, since no sample can rule out a long tail."""
    if not claims:
        return
    found = least_assumed(case, claims)
    answers = {
        claim: tuple(one.spanning(case.own[claim]) for one in found.get(claim, ()))
        for claim in claims
    }
    model = case.belief.layout.called
    yield case.challenge(
        "distribution",
        "the sample's own mean",
        answers,
        doubt=f"T{model[1:]} takes much of its mean from beyond the values that were seen",
        change="by the sample alone",
        survived="the sample's own mean agrees",
        decides=False,
        leading=list(found),
        as_it_leads="are the sample's own",
    )
