"""The conclusion in sentences. The table has every figure, and these tell the first few."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from analytic.errors import join_words
from analytic.questions.mean import Mean
from bayesmodels.analysis.claims import Claim, EffectClaim, chances_in
from bayesmodels.analysis.comparison import LevelsCompared
from bayesmodels.analysis.comparison_words import pairs_that_differ, ranking, without_a_model
from bayesmodels.analysis.evidence import evidence
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.headline import Headline
from bayesmodels.analysis.verdicts import Judgement, taken_together

Pairs = list[tuple[Claim, Figure]]

_MOST_ANSWERS, _MOST_TERMS, _MOST_FIGURES, _MOST_NAMED = 2, 2, 2, 6


def sentences(
    headline: Headline, judgements: Sequence[Judgement], compared: LevelsCompared | None
) -> list[str]:
    figures = headline.figures
    found = [taken_together(judgements)] if len(judgements) > 1 else []
    for one in judgements:
        found += [" ".join(one.sentences()), *one.run_on.sentences()]
    found += [claim.sentence(one) for claim, one in figures if isinstance(claim, ForecastClaim)]
    if found:
        return found
    groups: dict[str, Pairs] = {}
    for claim, figure in figures:
        if not isinstance(claim, EffectClaim):
            groups.setdefault(claim.common or claim.label, []).append((claim, figure))
    effects = list(
        _effects(headline, [pair for pair in figures if isinstance(pair[0], EffectClaim)])
    )
    told = list(groups.items())[: 1 if effects else _MOST_ANSWERS]
    answers = [_answer(label, pairs, compared) for label, pairs in told]
    is_asked = not all(claim.is_volunteered for pairs in groups.values() for claim, _ in pairs)
    found = [*answers, *effects] if is_asked else [*effects, *answers]
    return found + without_a_model(compared)


def _answer(label: str, pairs: Pairs, compared: LevelsCompared | None) -> str:
    levels = [(claim, figure) for claim, figure in pairs if claim.level]
    if not levels or len(pairs) > len({claim for claim, _ in pairs}):  # some have come apart
        return _stated(*pairs[0]) if len(pairs) == 1 else f"T{in_one_clause(pairs[:3])[1:]}."
    if len(levels) > 2 and compared is not None and label in compared.answers:
        own = [] if compared.effects else list(compared.compared(label).values())
        order = ranking(label, compared)
        return f"{order} {pairs_that_differ(own, len(levels)) if own else ''}".strip()
    each = join_words(f"{claim.written(one)} for {claim.level}" for claim, one in levels)
    between = (
        f" The {claim.question.kind} is {claim.written(one)}."  # type: ignore[attr-defined]
        for claim, one in pairs
        if not claim.level and len(levels) == 2
    )
    return f"The {label} is {each}.{''.join(between)}"


def in_one_clause(pairs: Pairs) -> str:
    """'the hazard ratio is 2.3 (…) for a and 3.4 (…) for b': what the labels share is said once."""
    pieces = [re.split(r"(?= (?:for|at|from) )", figure.label) for _, figure in pairs]
    shared = len(list(takewhile(lambda same: len(set(same)) == 1, zip(*pieces, strict=False))))
    if not shared:
        return join_words(f"the {one.label} is {claim.written(one)}" for claim, one in pairs)
    each = (
        c.written(one) + "".join(own[shared:]) for (c, one), own in zip(pairs, pieces, strict=True)
    )
    return f"the {''.join(pieces[0][:shared])} is {join_words(each)}"


def _is_withheld(figure: Figure) -> bool:
    return figure.basis == "distribution" and not np.isfinite(figure.interval).any()


def _stated(claim: Claim, figure: Figure) -> str:
    level, text = claim.study.level, claim.written(figure)
    if _is_withheld(figure):
        return f"The {figure.label} is not given, since the model does not fit."
    if figure.estimate is None:
        confidence = f", with {level} confidence" if np.isfinite(figure.interval).any() else ""
        return f"The {figure.label} is {text}{confidence}."
    if isinstance(claim.question, Mean) and figure.estimate == np.inf:
        return f"Under this model the {figure.label} has no end. Restrict it, with --mean-to."
    return f"The {figure.label} is {text.replace(' (', f' ({level} interval ', 1)}."


def _effects(headline: Headline, pairs: Pairs) -> Iterator[str]:
    """The first term and the clearest have a sentence each, and the rest are named."""
    terms: dict[str, Pairs] = {}
    for claim, figure in pairs:
        assert isinstance(claim, EffectClaim)
        terms.setdefault(claim.term, []).append((claim, figure))
    for own in terms.values():
        own.sort(key=lambda pair: -pair[0].clarity(pair[1]))
    if not terms:
        return
    terms = {t: [p for p in own if speaks(headline, p[0])] or own for t, own in terms.items()}
    standing = {term: _standing(headline, term, own) for term, own in terms.items()}
    idle, together = _together(headline, [term for term in terms if not standing[term][0]])
    yield from together
    if not (terms := {term: own for term, own in terms.items() if term not in idle}):
        return
    first, *others = terms
    clearest = {term: own[0] for term, own in terms.items()}
    others.sort(key=lambda t: (clearest[t][0].is_aside, -clearest[t][0].clarity(clearest[t][1])))
    told = [first, *others][:_MOST_TERMS]
    yield from _interaction(headline, if_shown=True)
    for term in told:
        (is_shown, tested), own = standing[term], terms[term]
        each = in_one_clause(_quoted(headline, own))
        lead = f"{'An' if is_shown else 'No'} effect of {term} is shown{tested}"
        if all(_is_withheld(figure) for _, figure in own):
            yield f"No size is given for the effect of {term}, since the model does not fit."
        elif is_shown is None:
            yield f"The data cannot tell the effect of {term}."
        elif len(headline.answers[own[0][0]]) > 1:
            yield f"The effect of {term} is not one number: {each}."
        elif is_shown and (which := _which_pairs(headline, own)):
            yield f"{lead}. {which} T{each[1:]}."
        else:
            yield f"{lead}: {each}."
    yield from _interaction(headline, if_shown=False)
    rest = [term for term in terms if term not in told]
    parts = [
        f"{how} for {join_words(names[:_MOST_NAMED] + ['others'] * (len(names) > _MOST_NAMED))}"
        for how, wanted in (("an effect is shown", True), ("no effect is shown", False))
        if (names := [term for term in rest if standing[term][0] is wanted])
    ]
    if parts:
        yield f"Of the other terms, {'; '.join(parts)}."


def speaks(headline: Headline, claim: Claim) -> bool:
    """Under an interaction that is shown, an effect at each setting does; otherwise its mean."""
    if not isinstance(claim, EffectClaim) or not (claim.is_a_mean or claim.setting):
        return True
    design, alpha = headline.case.sizes.design, 1 - headline.case.study.options.level
    factors = {name: set(next(iter(each.values()))) for name, each in design.terms.items()}
    differs = any(
        factors.get(claim.term, set()) < factors[test.term]
        and (test.corrected_p_value or 0) < alpha
        for test in headline.case.sizes.tests
    )
    return claim.is_a_mean != differs or not headline.case.sizes.interacts(claim.term)


def _which_pairs(headline: Headline, own: Pairs) -> str:
    """Empty unless those figures are the pairs of several levels, once each."""
    claims = [claim for claim, _ in own]
    if chances_in(claims) > 1 or not claims[0].joint or len(set(claims)) < len(claims):
        return ""
    levels = headline.case.study.covariates.by_name[claims[0].factor].levels or ()
    return pairs_that_differ(
        sorted(own, key=lambda p: list(headline.answers).index(p[0])), len(levels)
    )


def _quoted(headline: Headline, own: Pairs) -> Pairs:
    """The clearest figures of a term; but of one that comes in parts, the least and the most."""
    clearest = own[0][0]
    assert isinstance(clearest, EffectClaim)
    if len(parts := headline.answers[clearest]) > 1:
        return [(clearest, clearest.trimmed(one)) for one in parts[: _MOST_FIGURES + 1]]
    same = [pair for pair in own if getattr(pair[0], "between_what", "") == clearest.between_what]
    if len(same) > 1 and clearest.between_what:  # at the settings of another factor
        if len(same) <= _MOST_FIGURES + 1:
            return sorted(same, key=lambda pair: list(headline.answers).index(pair[0]))
        same.sort(key=lambda pair: pair[1].spread[1])
        return [same[0], same[-1]]
    return own[: 1 if clearest.joint and not clearest.joint.has_a_control else _MOST_FIGURES]


def _together(headline: Headline, terms: list[str]) -> tuple[list[str], list[str]]:
    """Terms that share their information may each be needless beside the others. If those have an
    effect together: which they are, and the one sentence for them all.
    """
    belief, sizes = headline.case.belief, headline.case.sizes
    plain = [term for term in terms if term in sizes.design.terms and not sizes.interacts(term)]
    if len(plain) < 2 or belief.fit is None:
        return [], []
    columns = {name: made for term in plain for name, made in sizes.design.terms[term].items()}
    (test,) = belief.term_tests({"together": columns}, None)
    if test.corrected_p_value is None or test.corrected_p_value >= 1 - belief.level:
        return [], []
    names = join_words(plain[:_MOST_NAMED] + ["others"] * (len(plain) > _MOST_NAMED))
    tested = evidence(test, 1 - belief.level)
    return plain, [
        f"Together, {names} have an effect ({tested}), but the data cannot tell which has."
    ]


def _standing(headline: Headline, term: str, own: Pairs) -> tuple[bool | None, str]:
    """Whether its effect is shown, and the model's test if that may be quoted.

    One figure speaks by its interval. Of several levels one may stand out by chance, so the test of
    them all speaks, unless the figures are no longer the model's.
    """
    sizes, alpha = headline.case.sizes, 1 - headline.case.study.options.level
    if not np.isfinite([figure.interval for _, figure in own]).any():
        return None, ""
    claims = [claim for claim, _ in own]
    is_shown = any(claim.stands_out(figure, chances_in(claims)) for claim, figure in own)
    test = next((one for one in sizes.tests if one.term == term), None)
    if test is None or test.corrected_p_value is None or sizes.interacts(term):
        return is_shown, ""
    is_whole = test.df == len(own) or (claims[0].joint and chances_in(claims) == 1)
    if not is_whole or any(figure.basis != "model" for _, figure in own):
        return is_shown, ""
    by_test = test.corrected_p_value < alpha
    # No test is quoted against an interval: one figure's, or a pair's that allows for the others.
    if by_test != is_shown and (test.df == 1 or (is_shown and claims[0].joint)):
        return is_shown, ""
    return by_test, f" ({evidence(test, alpha)})"


def _interaction(headline: Headline, if_shown: bool) -> Iterator[str]:
    """The clearest one of the formula's own."""
    sizes, alpha = headline.case.sizes, 1 - headline.case.study.options.level
    factors = {term: next(iter(own.values())) for term, own in sizes.design.terms.items()}
    tests = [
        one
        for one in sizes.tests
        if len(factors[one.term]) > 1 and one.corrected_p_value is not None
    ]
    for test in sorted(tests, key=lambda one: one.corrected_p_value or 0)[:1]:
        first, *others = map(sizes.design.formula.spell, factors[test.term])
        if ((test.corrected_p_value or 0) < alpha) == if_shown:
            how = "differs" if if_shown else "is not shown to differ"
            tested = evidence(test, alpha)
            yield f"The effect of {first} {how} with {join_words(others)} ({tested})."
