"""The conclusion with a spread that follows the covariates, if the data show that it does."""

import shlex
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

import analytic as an
from analytic.answers.reach import ShareFailed
from analytic.checking.columns import name_terms
from analytic.checking.matters import TWENTIETH
from analytic.checking.tests_of_fit import LEVEL, constancy_test, varied_terms
from analytic.questions.effects import Contrast
from analytic.questions.quantile import Quantile
from bayesmodels.analysis import contrasts
from bayesmodels.analysis.advice import terms_of
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challengers.formula import believed
from bayesmodels.analysis.claims import Claim, EffectClaim, Figure

_EARLY, _LATE = 0.1, 0.9  # of the share that is seen to fail


def challenges(case: Case) -> Iterator[Challenge]:
    fit, data, study = case.belief.fit, case.data, case.study
    if fit is None or case.assessment is None or not (case.is_refuted and case.may_widen):
        return
    tests = [one for one in case.assessment.tested[0] if one.aspect == "spread"]
    columns = varied_terms(fit, "spread")
    if tests and study.levels is not None:  # the levels that are compared come first
        own = [one for one in data.names if case.sizes.design.term(one) == study.levels.column]
        with suppress(an.DataError, an.NoEstimateError):
            test = constancy_test(fit, "spread", own) if own and own != columns else None
            if test is not None and test.p_value * len(case.assessment.tested[0]) < LEVEL:
                tests, columns = [test], own
    if not tests or tests[0].p_value >= LEVEL:
        return
    wider = case.belief_on(data.varying({"spread": columns}))
    cures = case.is_cured_by(wider)
    if not (cures or case.belief.layout.model._is_plain):
        return  # a richer model has other ways to be wrong, which the search for advice tries
    # A spread leaves a difference of means as it is, but no one ratio of lives or of hazards.
    ratios = [c for c in case.claims if isinstance(c, EffectClaim) and not data.of_values]
    answers = case.answers(wider, [one for one in case.claims if one not in ratios], True)
    crossings = {
        claim: both
        for claim in ratios
        if wider is not None and claim.column in columns and (both := _crossing(case, wider, claim))
    }
    # Unless the curves cross, one ratio is still their average, which another challenge tries.
    terms = dict.fromkeys(term for one in columns for term in terms_of(study, one))
    doubt = f"he spread changes with {name_terms(data, columns)}"
    yield case.challenge(
        "formula",
        f"a spread for {name_terms(data, columns)}",
        answers | crossings,
        p_value=tests[0].p_value,
        options=shlex.join(["--spread", " + ".join(terms)]),
        doubt=f"T{doubt}" + ", so the curves cross and no one ratio will do" * bool(crossings),
        change="allowing for that",
        survived=f"t{doubt}, but {'that hardly changes this' if answers else 'no curves cross'}",
        leading=[*believed(case, answers, cures), *crossings],
        cures=cures and len(crossings) == len(ratios),
    )


def _crossing(case: Case, wider: Belief, claim: EffectClaim) -> tuple[Figure, ...]:
    """The ratio of lives early and late, if they lie on either side of no effect and one of them is
    shown where the single effect is not.
    """
    study, data, sizes = case.study, case.data, case.sizes
    step = sizes.step(claim.column)[0]
    points = contrasts.weighted_points(data, sizes.design, claim.column, study.points[0], step)
    share, figures = ShareFailed.of(data).estimated, []
    null = float(study.layout.family.logarithmic)
    for prob in (float(f"{share * part:.1g}") for part in (_EARLY, _LATE)) if points else ():
        question = Contrast(tuple((w, Quantile(prob, at=point)) for w, point in points or ()))
        life = study.ask(Quantile(prob), {}).subject(study.naming)
        label = f"{'ratio of' if null else 'difference in'} the {life} {claim.between_what}"
        figures += [Claim(study, question, label, TWENTIETH, null).figure(wider)]
    if not (figures and all(figures)):
        return ()
    early, late = filter(None, figures)
    if np.sign(early.spread[1] - null) == np.sign(late.spread[1] - null):
        return ()
    whole = claim.shown(case.own[claim]) * (-1 if claim.is_hazard_ratio else 1)
    sides = (int(one.interval[0] > null) - int(one.interval[1] < null) for one in (early, late))
    return (early, late) if any(side not in (0, whole) for side in sides) else ()
