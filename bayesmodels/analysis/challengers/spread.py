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
from analytic.display import rounded
from analytic.questions.base import LOWER
from analytic.questions.comparisons import Difference, Ratio
from analytic.questions.quantile import Quantile
from bayesmodels.analysis import contrasts
from bayesmodels.analysis.advice import terms_of
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge
from bayesmodels.analysis.challengers.distribution import model_free_figure
from bayesmodels.analysis.challengers.formula import believed
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.figures import Figure

_EARLY, _LATE = 0.1, 0.9  # of the share that is seen to fail
_MOST_TERMS, _MOST_LEVELS = 3, 8


def challenges(case: Case) -> Iterator[Challenge]:
    data, study = case.data, case.study
    if not (case.is_refuted and case.may_widen) or (found := _clearest(case)) is None:
        return
    p_value, columns = found
    wider = case.belief_on(data.varying({"spread": columns}))
    cures = case.is_cured_by(wider)
    if not (cures or case.belief.layout.model._is_plain):
        return  # a richer model has other ways to be wrong, which the search for advice tries
    # A spread leaves a difference of means as it is, but no one ratio of lives or of hazards.
    ratios = [c for c in case.claims if isinstance(c, EffectClaim) and not data.of_values]
    answers = case.answers(wider, [one for one in case.claims if one not in ratios], True)
    parts = {
        claim: _early_and_late(case, claim, wider if cures else None)
        for claim in ratios
        if claim.column in columns and claim.between_what
    }
    crossed = {claim.term for claim, own in parts.items() if _crosses(case, claim, own)}
    crossings = {c: tuple(own.values()) for c, own in parts.items() if c.term in crossed and own}
    # Unless the curves cross, one ratio is still their average, which another challenge tries.
    terms = dict.fromkeys(term for one in columns for term in terms_of(study, one))
    doubt = f"he spread changes with {name_terms(data, columns)}"
    yield case.challenge(
        "formula",
        f"a spread for {name_terms(data, columns)}",
        answers | crossings,
        p_value=p_value,
        options=shlex.join(["--spread", " + ".join(terms)]),
        doubt=f"T{doubt}" + ", so some curves cross and no one ratio will do" * bool(crossings),
        change="allowing for that",
        survived=f"t{doubt}, but that hardly changes this" if answers else "",
        leading=[*believed(case, answers, cures), *crossings],
        cures=cures and len(crossings) == len(ratios),
    )


def _clearest(case: Case) -> tuple[float, list[str]] | None:
    """The model check's own test of the spread, or one for the levels of one of the first terms."""
    fit, assessment, design = case.belief.fit, case.assessment, case.sizes.design
    tests = assessment.tested[0] if assessment else []
    found = [one.p_value for one in tests if one.aspect == "spread"]
    if fit is None or assessment is None or not found:
        return None
    each = [(found[0], varied_terms(fit, "spread"))]
    terms = [list(own) for own in design.terms.values() if len(next(iter(own.values()))) == 1]
    levels = [
        own for own in terms if len(np.unique(fit.data.X[:, fit.data.names.index(own[0])])) == 2
    ]
    levels = [own for own in levels[:_MOST_TERMS] if own != each[0][1] and len(own) <= _MOST_LEVELS]
    for columns in levels:
        with suppress(an.DataError, an.NoEstimateError):
            if (test := constancy_test(assessment.sample, "spread", columns)) is not None:
                each.append((test.p_value * len(levels) * len(tests), columns))
    return min(each) if min(each)[0] < LEVEL else None


def _early_and_late(case: Case, claim: EffectClaim, wider: Belief | None) -> dict[Claim, Figure]:
    """The ratio of lives at two quantiles. A model that misfits can make curves cross that do not,
    so without a `wider` one that fits, the ratios are model-free.
    """
    study, data, sizes, base = case.study, case.data, case.sizes, case.study.points[0]
    step = sizes.step(claim.column)[0]
    points = contrasts.weighted_points(data, sizes.design, claim.column, base, step) or []
    if len(points) != 2 or case.assessment is None:
        return {}
    (_, high), (_, low) = points
    name = next(name for name in high if high[name] != low[name])
    if claim.pair is not None:
        high, low = (base | {name: level} for level in claim.pair)
    share, kind = (
        ShareFailed.of(data).estimated,
        Ratio if study.layout.family.logarithmic else Difference,
    )
    null, parts = float(kind is Ratio), dict[Claim, Figure]()
    for prob in (share * _EARLY, share * _LATE):
        life = study.ask(Quantile(rounded(prob, 1 - int(np.ceil(np.log10(prob))), LOWER)), low)
        label = f"{kind.kind} {claim.between_what} at the {life.subject(study.naming)}"
        part = Claim(
            study,
            kind(life, name, high[name], low[name]),
            label,
            TWENTIETH,
            null,
            joint=claim.joint,
        )
        figure = (
            part.figure(wider)
            if wider
            else model_free_figure(case.assessment.model_free, part, study.options.level)
        )
        parts |= {} if figure is None else {part: figure}
    return parts


def _crosses(case: Case, claim: EffectClaim, parts: dict[Claim, Figure]) -> bool:
    """Whether they lie well to each side of no effect, and one is shown where the whole is not."""
    sides = {
        one.spread[1] > (part.null or 0) for part, one in parts.items() if part.clarity(one) > 1
    }
    whole = claim.shown(case.own[claim]) * (-1 if claim.is_hazard_ratio else 1)
    return len(sides) == 2 and any(part.shown(one) not in (0, whole) for part, one in parts.items())
