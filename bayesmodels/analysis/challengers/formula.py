"""The conclusion with a bend, an interaction, or a slope for each lot, if the data show one."""

import shlex
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import analytic as an
from analytic.answers.model_free import reaches
from analytic.checking.columns import columns_of
from analytic.checking.left_out import on_location, slopes_by_lot
from analytic.checking.tests_of_fit import LEVEL
from analytic.checking.wider import bent, beside, crossed
from bayesmodels.analysis.advice import formula_with, quoted, terms_of
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Answers, Challenge, in_parts
from bayesmodels.analysis.challengers.distribution import free_effects
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.extrapolation import round_to
from bayesmodels.tables.design import Design

_MOST_PARTNERS, _MOST_SETTINGS = 3, 12


class Wider(NamedTuple):
    """The data under a wider formula, once for each setting at which a term then has an effect."""

    subject: str
    p_value: float
    doubt: str
    term: str  # whose effect is no longer one number
    settings: dict[str, an.Observations]
    options: list[str]
    splits_predictions: bool = False
    partner: str | None = None  # the term with which it interacts


def challenges(case: Case) -> Iterator[Challenge]:
    if case.scores is None or not isinstance(design := case.data.encoder, Design):
        return
    if case.study.options.is_own or not case.may_widen:
        return
    # The tests that the model check did not make share one more place beside its own.
    further = [*_interactions(case, design), *_slopes_by_lot(case)]
    tests = len(further) * (1 + len(case.assessment.tested[0] if case.assessment else ()))
    further = [one._replace(p_value=one.p_value * tests) for one in further]
    for kind in (list(_bends(case, design)), [one for one in further if one.p_value < LEVEL]):
        if kind and case.may_widen:
            yield _challenge(case, min(kind, key=lambda one: one.p_value))


def _challenge(case: Case, wider: Wider) -> Challenge:
    split = [
        one
        for one in case.claims
        if (one.term == wider.term if isinstance(one, EffectClaim) else wider.splits_predictions)
    ]
    beliefs = case.beliefs_at(wider.settings, split[0]) if split else {}
    first = next(iter(beliefs.values()), None) or case.belief_on(
        next(iter(wider.settings.values()))
    )
    whole = [c for c in case.claims if c not in split and getattr(c, "term", "") != wider.partner]
    cures, is_averaged = case.is_cured_by(first), wider.partner is not None and bool(split)

    def answered(belief: Belief | None, claims: list[Claim]) -> Answers:
        """A bend that leads must not bring the effects of a model that still misfits."""
        found = case.answers(belief, claims, True)
        is_rejected = case.is_refuted and not (cures or wider.partner)
        return found | free_effects(belief, found) if belief and is_rejected else found

    parts = in_parts({name: answered(one, split) for name, one in beliefs.items()})
    answers = {**answered(first, whole), **parts}
    fact = f"{wider.doubt[0].lower()}{wider.doubt[1:]}"
    return case.challenge(
        "formula",
        wider.subject,
        answers,
        p_value=wider.p_value,
        options=shlex.join(wider.options),
        doubt=wider.doubt,
        change="allowing for that",
        survived=f"{fact}, {'in size only' if is_averaged else 'but that hardly changes this'}",
        averaged=split if is_averaged else (),
        leading=believed(case, answers, cures, is_averaged),
        fit=first.fit if first and not wider.splits_predictions else None,
        cures=cures,
    )


def believed(case: Case, answers: Answers, cures: bool, is_averaged: bool = False) -> list[Claim]:
    """The claims whose headline a wider formula takes.

    That formula has to fit, and a prediction to lie within the covariates' range, beyond which a
    curve says nothing. An effect that has come apart is given in its parts; but where it is their
    mean it stands, unless one of them is shown where the whole is not.
    """
    layout, vector, found = case.belief.layout, case.belief.vector, []
    for claim, figures in answers.items():
        if not isinstance(claim, EffectClaim):
            parts = () if vector is None else claim.question.predictions(layout, vector)
            leads = (cures or not case.is_refuted) and all(reaches(case.data, p.at) for p in parts)
        elif len(figures) > 1:
            whole = claim.shown(case.own[claim])
            leads = not is_averaged or any(claim.shown(one) not in (0, whole) for one in figures)
        else:  # beside a curve, the other effects must be those of the same model
            leads = cures or (not is_averaged and any(len(one) > 1 for one in answers.values()))
        found += [claim] * bool(leads and figures)
    return found


def _bends(case: Case, design: Design) -> Iterator[Wider]:
    """If the model's check rejects the formula: each number's slope below its middle, and above."""
    data, scores = case.data, case.scores
    tests = case.assessment.tested[0] if case.assessment and case.is_refuted else ()
    if scores is None or not any(one.aspect == "formula" and one.p_value < LEVEL for one in tests):
        return
    for j, (name, column) in enumerate(columns_of(data).items()):
        covariate, *others = design.covariates_in(column.factors)
        if (
            not column.is_number
            or others
            or case.sizes.is_curve(name)
            or len(np.unique(data.X[:, j])) < 3
        ):
            continue
        values = covariate.settings((0.05, 0.5, 0.95))
        values = values if len(values) == 3 else np.unique(covariate.values)[[0, 1, -1]].tolist()
        short = [round_to(float(value), 3) for value in values]
        values = short if np.allclose(np.diff(short), np.diff(values), 0.1, 0) else values  # type: ignore[assignment]
        base, show = case.study.points[0], covariate.show
        ends = [data.design_row(base | {covariate.name: value})[1 + j] for value in values]
        if not np.diff(ends).all():
            continue
        further = bent(scores, j, *ends[:2]).X[:, len(data.names) :]
        if (p_value := on_location(scores, further)) is not None and p_value < LEVEL:
            settings = {
                f" from {show(values[k])} to {show(values[k + 1])}": bent(data, j, *ends[k : k + 2])
                for k in range(2)
            }
            (term,) = terms_of(case.study, name)
            curve = (
                f"spline({term})"
                if len(np.unique(data.X[:, j])) > 3
                else f"C({quoted(covariate.name)})"
            )
            options = ["--formula", formula_with(case.study, curve, term)]
            yield Wider(
                f"a bend in {name}",
                p_value,
                f"The relation with {name} is curved",
                column.term,
                settings,
                options,
            )


def _interactions(case: Case, design: Design) -> Iterator[Wider]:
    """Of the first term with each of the next few, unless the formula has some already."""
    study, data, scores = case.study, case.data, case.scores
    if scores is None or not design.factors or any(len(one) > 1 for one in design.factors.values()):
        return
    places = {term: [data.names.index(c) for c in own] for term, own in design.terms.items()}
    made_of = {t: design.covariates_in(design.factors[data.names[j[0]]]) for t, j in places.items()}
    first, *others = list(places)[: 1 + _MOST_PARTNERS]
    for other in others:
        partner, *more = made_of[other]
        if more or partner in made_of[first] or case.sizes.is_curve(data.names[places[first][0]]):
            continue
        at = partial(crossed, first=places[first], second=places[other])
        products = at(scores, setting=data.X[:, places[other]].mean(axis=0)).X[:, len(data.names) :]
        if (p_value := on_location(scores, products)) is None:
            continue
        settings = {}
        for value in partner.settings((0.1, 0.9))[:_MOST_SETTINGS] if p_value < LEVEL else ():
            row = data.design_row(study.points[0] | {partner.name: value})[1:]
            where = study.covariates.describe({partner.name: value})
            settings[where] = at(data, setting=row[places[other]])
        both = ":".join(terms_of(study, data.names[places[one][0]])[0] for one in (first, other))
        doubt = f"The effect of {first} differs with {other}"
        yield Wider(
            both,
            p_value,
            doubt,
            first,
            settings,
            ["--formula", formula_with(study, both)],
            partner=other,
        )


def _slopes_by_lot(case: Case) -> Iterator[Wider]:
    """Then every answer is each lot's own, as in ICH Q1E."""
    fit, data, lots = case.belief.fit, case.data, case.data.grouping
    if fit is None or lots is None:
        return
    present, apart = np.unique(lots.codes), data.replace(grouping=None)
    for name, p_value in slopes_by_lot(fit).items():
        values, settings = data.X[:, [data.names.index(name)]], {}
        for code in present if p_value < LEVEL else ():
            others = 1.0 * (lots.codes[:, None] == present[present != code])
            settings[f" for {lots.noun} {lots.labels[code]}"] = beside(
                apart, np.c_[others, others * values]
            )
        (term,) = terms_of(case.study, name)
        terms = [
            f"{t} * C({quoted(lots.column)})" if t == term else t for t in terms_of(case.study)
        ]
        doubt = f"The {lots.plural} do not share their slope in {name}"
        options = ["--formula", " + ".join(terms), "--compare", lots.column]
        yield Wider(f"{name}:{lots.column}", p_value, doubt, name, settings, options, True)
