"""The conclusion under a named model that fits. One is sought only for a misfit that matters."""

from collections.abc import Iterator

from analytic.checking.search import Scope
from bayesmodels.analysis.advice import options_for
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.claims import EffectClaim


def challenges(case: Case) -> Iterator[Challenge]:
    yield from _under_the_advice(case)
    if case.assessment and (left := [one for one in case.open_claims if not one.is_volunteered]):
        doubt = case.misfit_and(f"Nothing that fits could give the {left[0].label}")
        doubt += ". The model's own comes with --trust-model"
        yield case.challenge("distribution", "any that fits", case.answers(None, left), doubt=doubt)


def _under_the_advice(case: Case) -> Iterator[Challenge]:
    is_explained = any(one.cures and one.kind != "formula" for one in case.challenges)
    # Beyond the covariates' range nothing leads, and no search could tell which model to believe.
    is_replaced = any(
        one.matters and one.leading and (one.kind == "formula" or case.is_refuted)
        for one in case.challenges
    )
    if is_explained or not (is_replaced or any(not one.is_volunteered for one in case.open_claims)):
        return
    # Another model would give other kinds of effect, and another family no hazard ratio.
    effects = [one for one in case.claims if isinstance(one, EffectClaim)]
    case.scope = Scope(not effects, not any(one.is_hazard_ratio for one in effects))
    for one in (one for one in case.challenges if one.cures):  # the advice mends the same fault
        is_spread = one.options.startswith("--spread")
        case.scope = Scope(False, False, not is_spread, is_spread)
    if (advice := case.advice) is None:
        return
    # Its posterior may be slow, so it answers only what nothing else could.
    unanswered = [
        c for c in case.open_claims if not (c.is_volunteered or isinstance(c, EffectClaim))
    ]
    if unanswered:
        answers = case.answers(case.belief.under(advice.fit.layout), unanswered, True)
        yield case.challenge(
            "distribution",
            advice.title,
            answers,
            options=options_for(case.study, advice),
            doubt=case.misfit_and(f"Only another model can give the {unanswered[0].label}"),
            change="under that",
            as_it_leads="come from the one below",
            leading=[claim for claim in answers if answers[claim]],
        )
