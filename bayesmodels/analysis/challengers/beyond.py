"""The conclusion if the hazard drifts where the ages end, and the relation where the stresses do.
It leads there, whatever the check says.

The drifting hazard also answers what a refuted model cannot, and Kaplan and Meier's estimate does
not reach. A mean of measurements has no hazard, and turns to the sample's own.
"""

from collections.abc import Iterator

from analytic.errors import join_words
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Answers, Challenge
from bayesmodels.analysis.challengers.distribution import least_assumed
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.drift import Drift
from bayesmodels.analysis.extrapolation import Beyond
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim

Ways = dict[Claim, list[Beyond]]

DRIFT = "a drifting hazard"
_SUBJECTS = {  # by whether the hazard drifts, and whether the relation does
    (True, False): DRIFT,
    (False, True): "a drifting relation",
    (True, True): "a drifting relation and hazard",
}


def challenges(case: Case) -> Iterator[Challenge]:
    drift, refuted = case.drift, case.open_claims
    claims = [c for c in case.claims if not (isinstance(c, EffectClaim) or case.is_counted(c))]
    ways = {claim: found for claim in claims if (found := _ways(case, claim))}
    strays = [c for c in ways if not isinstance(c, ForecastClaim) and drift.strays(c.question)]
    means = [c for c in claims if not (drift.applies_to(c.question) or c in strays)]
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
        own = case.own[claim]
        answers[claim] = (figure.spanning(own) if moves else own.spanning(figure),)
    answers = {claim: found for claim, found in answers.items() if found or claim in ways}
    if not answers:
        return
    leading = [claim for claim in answers if answers[claim]]
    strays = [claim for claim in strays if claim in leading]
    in_age = [claim for claim in leading if drift.moves_the_hazard(claim.question)]
    if leading:
        doubt = _what_drifts(case, ways, bool(in_age), bool(strays))
        yield case.challenge(
            "beyond",
            _SUBJECTS[bool(in_age), bool(strays)],
            answers,
            options="--model drifting" if in_age else "",
            doubt=case.misfit_and(doubt) if any(one in refuted for one in leading) else doubt,
            change=f"with {_SUBJECTS[bool(in_age), bool(strays)]}",
            leading=leading,
            always_leads=True,
            as_it_leads="",
        )
    if not in_age:
        yield from _on_trust(case, ways, bool(strays))


def cautious_answers(case: Case, other: Belief | None) -> Answers:
    """What another belief says of the claims, with the drift that it needs beyond its data."""
    answers = case.answers(other, with_bounds=True)
    if other is not None and all(answers.values()):
        own = {claim: figure for claim, (figure,) in answers.items()}
        for one in challenges(Case(other, None, Drift(other), case.sizes, own)):
            answers |= {claim: one.answers[claim] for claim in one.leading}
    return answers


def _phrases(ways: Ways) -> tuple[list[str], list[str]]:
    """The first for the ages, and those for the covariates."""
    every = list(dict.fromkeys(way for found in ways.values() for way in found))
    of_ages = [way.phrase for way in every if way.of_a_group or not way.of_covariates][:1]
    return of_ages, [way.phrase for way in every if way.of_covariates and not way.of_a_group]


def _what_drifts(case: Case, ways: Ways, in_age: bool, in_stress: bool) -> str:
    of_ages, of_covariates = _phrases(ways)
    model = f" from {case.belief.layout.called}" * (not case.drift.is_built_in)
    hazard = "the tail" if case.data.of_values else "the hazard"
    what = f"{hazard} drift{model}"
    if in_stress:
        what = f"the relation and {hazard} drift" if in_age else "the relation drift"
    where = join_words(places) if (places := of_covariates * in_stress + of_ages * in_age) else ""
    whole = "The answer" if len(ways) == len(case.claims) else "Part of the answer"
    doubt = f"{whole} lies {where}, so its interval" if where else "The interval"
    if where and not any(_is_beyond(case, claim) for claim in ways):
        doubt = f"The required limit lies {where}, so the interval"
    trusted = of_covariates and not in_stress
    return f"{doubt} lets {what}" + (
        f". It takes the formula on trust {join_words(of_covariates)}" if trusted else ""
    )


def _on_trust(case: Case, ways: Ways, in_stress: bool) -> Iterator[Challenge]:
    """Where the hazard cannot drift. `in_stress` says that the relation does."""
    drift, (of_ages, of_covariates) = case.drift, _phrases(ways)
    if not any(drift.applies_to(claim.question) for claim in ways):
        return
    if not (places := of_covariates * (not in_stress) + of_ages):
        return
    doubt = f"This takes {case.belief.layout.called} on trust {join_words(places)}"
    doubt += (
        ""
        if drift.is_vouched_for
        else f": no drift {'in age ' * in_stress}can be tried {drift.obstacle}"
    )
    # What the user has stated or written themselves is not in doubt.
    is_stated = drift.is_vouched_for or case.study.options.is_own
    decides = not is_stated and any(_must_trust(case, one) for one in ways)
    yield case.challenge("beyond", DRIFT, case.answers(None, ways), doubt=doubt, decides=decides)


def _ways(case: Case, claim: Claim) -> list[Beyond]:
    """In which its answer, or a limit that is required of it, lies beyond the data."""
    if isinstance(claim, ForecastClaim):
        return claim.beyond(case.belief)
    answer, reach = case.belief.answer(claim.question), case.drift.reach
    if answer.is_only_bounded and case.belief.guard.survivors is None:
        return []  # a bare count needs no model
    limits = (reach.of_requirement(answer, one.limit) for one in claim.requirements)
    return [*reach.beyond(answer), *(way for ways in limits for way in ways)]


def _is_beyond(case: Case, claim: Claim) -> bool:
    """Whether the answer itself is, and not only a limit."""
    is_forecast = isinstance(claim, ForecastClaim)
    return is_forecast or bool(case.drift.reach.beyond(case.belief.answer(claim.question)))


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
    if isinstance(claim, ForecastClaim):
        return drift.forecast(claim)
    drifts = drift.moves_the_hazard(claim.question) or drift.strays(claim.question)
    return drift.figure(claim) if drifts else None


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
