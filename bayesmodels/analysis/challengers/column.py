"""The conclusion allowing for an unused column that the outcome goes with.

It is told as a fact and never leads, since the column may have come from the outcome.
"""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import analytic as an
from analytic.answers.model_free import ModelFreeAnswers
from analytic.checking.left_out import on_location, on_spread
from analytic.checking.tests_of_fit import LEVEL
from analytic.checking.wider import beside
from analytic.data.wording import OF_PATIENTS
from analytic.display import datum
from analytic.errors import join_words
from analytic.models.layout import Layout
from analytic.questions.comparisons import Compared, Ratio
from analytic.types import Array
from bayesmodels.analysis.advice import formula_with, quoted
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Answers, Challenge, in_parts
from bayesmodels.analysis.challengers.distribution import free_effects, model_free_figure
from bayesmodels.analysis.claims import Claim, EffectClaim
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.requirements import NOT_SHOWN
from bayesmodels.tables.spare import Spare

_MOST_TRIED = 8
_SIZEABLE = 0.1  # of the units
_MOSTLY = 0.5  # of the log p-value of a number's levels, beyond which a line through them will do


class _Rows(NamedTuple):
    """Some of the rows, under the parameters of them all."""

    layout: Layout
    parameters: Array
    data: an.Observations


class _Test(NamedTuple):
    p_value: float
    name: str
    form: str  # "line", "levels" or "scatter"


def challenges(case: Case) -> Iterator[Challenge]:
    spare, scores = case.data._spare, case.scores
    if spare is None or not spare.cells:
        return
    if scores is None:
        doubt = "The unused columns could not be tested"
        if case.data.failures and any(spare.causes(case.data)):
            yield case.challenge(
                "column", "unused columns", case.answers(None), doubt=doubt, decides=False
            )
        return
    causes = spare.causes(case.data.take(case.data.index_of(scores.rows)))
    tests = [test for one in causes for test in _tests(case, one, scores)]
    shown: dict[str, _Test] = {}
    for test in sorted(tests):  # by Bonferroni's rule
        if test.p_value * len(tests) < LEVEL:
            shown.setdefault(test.name, test._replace(p_value=test.p_value * len(tests)))
    if tests and not shown:
        yield case.challenge(
            "column", "unused columns", {}, survived="no unused column is seen to matter"
        )
    found: list[Challenge] = []
    for test in shown.values():
        # Once one matters it is told, and the rest are tried only if a verdict may turn on them.
        is_enough = len(found) >= _MOST_TRIED or any(one.matters for one in found)
        is_open = any(one.requirements for one in case.claims) and not any(
            one.verdict == NOT_SHOWN for one in found
        )
        found.append(
            _challenge(case, spare.read(test.name, case.data), test, is_open or not is_enough)
        )
    if harmless := [one.subject for one in found if one.matters is False and one.answers]:
        survived = f"allowing for {join_words(harmless, 'or')} hardly changes this"
        found = [replace(one, survived=survived) for one in found]
    yield from found


def _tests(case: Case, spare: Spare, scores: an.Observations) -> Iterator[_Test]:
    line = None if spare.numbers is None else on_location(scores, _centred(spare.numbers[:, None]))
    levels = (
        None if spare.codes is None else on_location(scores, _centred(_indicators(spare))[:, 1:])
    )
    if levels is not None:
        is_a_line = line is not None and len(spare.levels) > 2 and line <= levels**_MOSTLY
        yield _Test(levels, spare.name, "line" if is_a_line else "levels")
    elif line is not None:
        yield _Test(line, spare.name, "line")
    has_one_spread = case.belief.layout.family.sigma is None and not case.study.options.spread
    if spare.codes is not None and has_one_spread:
        given = spare.codes >= 0
        if (scatter := on_spread(scores.take(given), spare.codes[given])) is not None:
            yield _Test(scatter, spare.name, "scatter")


def _indicators(spare: Spare) -> Array:
    assert spare.codes is not None
    each = 1.0 * (spare.codes[:, None] == np.arange(len(spare.levels)))
    return np.where(spare.codes[:, None] < 0, np.nan, each)


def _centred(columns: Array, setting: Array | float | None = None) -> Array:
    """An empty cell takes its column's mean, so that its row stays."""
    means = np.nanmean(columns, axis=0)
    return np.where(np.isnan(columns), means, columns) - (means if setting is None else setting)


def _settings(data: an.Observations, spare: Spare, form: str) -> dict[str, an.Observations]:
    """The data with the column, once for each value at which to predict."""
    if form == "line" and (numbers := spare.numbers) is not None:
        ends = np.nanquantile(numbers, [0.1, 0.9], method="nearest").tolist()
        return {
            f" at {spare.name} = {datum(end)}": beside(data, _centred(numbers[:, None], end))
            for end in ends
        }
    assert spare.codes is not None
    # Where nothing failed, life has no estimate; and those rows say nothing of the other levels'.
    failing = np.unique(spare.codes[data.failed & (data.count > 0) & (spare.codes >= 0)])
    kept, found = np.isin(spare.codes, [-1, *failing]), {}
    for code in failing:
        others = _centred(_indicators(spare)[kept][:, failing[failing != code]], 0.0)
        alone = data.take(spare.codes == code)
        found[f" for {spare.name} = {spare.levels[code]}"] = (
            alone if form == "scatter" else beside(data.take(kept), others)
        )
    return found


def _is_one_number(case: Case, claim: Claim) -> bool:
    """Whether it is the same at every value of a further column, as an effect is."""
    question, layout = claim.question, case.belief.layout
    if not isinstance(question, Compared):
        return isinstance(claim, EffectClaim | ForecastClaim)
    is_whole_life = question.prediction.unit(layout) == "time" and not question.record().get("to")
    return is_whole_life and isinstance(question, Ratio) == layout.family.logarithmic


def _challenge(case: Case, spare: Spare, test: _Test, is_tried: bool) -> Challenge:
    """An effect and a forecast are of all the units. Without those, a prediction is for each value
    of the column; and a requirement always is.
    """
    name, values = spare.name, f"{case.data.words.value}s"
    whole = [one for one in case.claims if _is_one_number(case, one)]
    split = [c for c in case.claims if c not in whole and (c.requirements or not whole)]
    whole = [] if test.form == "scatter" else whole
    settings = _settings(case.data, spare, test.form) if is_tried else {}
    beliefs = case.beliefs_at(settings, split[0]) if split else {}
    first = next(iter(beliefs.values()), None)
    if whole and settings and not split:
        first = case.belief_on(next(iter(settings.values())))
    cures = not case.open_claims and all(map(case.is_cured_by, beliefs.values() or [first]))
    parts = in_parts({name: case.answers(one, split) for name, one in beliefs.items()})
    answers = {**case.answers(None, split), **parts, **case.answers(first, whole)}
    if case.is_refuted and not cures and is_tried:
        answers = {c: own for c, own in answers.items() if c not in split}
        answers |= free_effects(first, answers) if first else {}
        answers |= _without_a_model(case, spare, test.form, split)
    is_coded = spare.numbers is not None and test.form != "line"
    term = f"C({quoted(name)})" if is_coded else quoted(name)
    fact = (
        f"scatter differs with {name}"
        if test.form == "scatter"
        else f"{values} also go with {name}"
    )
    options = [
        "--formula",
        formula_with(case.study, term),
        *["--spread", term] * (test.form == "scatter"),
    ]
    return case.challenge(
        "column",
        name,
        answers,
        p_value=test.p_value,
        options=shlex.join(options),
        doubt=f"The {fact}, an unused column that may be a cause or a result",
        change="allowing for it",
        # A supplier or a setting may be all that comes next. A cohort keeps its mix of patients,
        # and any population the scatter of a measured number.
        decides=spare.codes is not None and case.data.words is not OF_PATIENTS,
        cures=cures,
    )


def _without_a_model(case: Case, spare: Spare, form: str, claims: list[Claim]) -> Answers:
    """Where the model misfits even with the column: the answers of each sizeable level's own rows,
    or those of the lowest and the highest third. The two extremes are kept.
    """
    data, centre, level = case.data, case.belief.centre, case.study.options.level
    if centre is None:
        return dict.fromkeys(claims, ())
    if form == "line" and (numbers := spare.numbers) is not None:
        low, high = np.nanquantile(numbers, [1 / 3, 2 / 3], method="nearest").tolist()
        parts = {f" for {spare.name} up to {datum(low)}": numbers <= low}
        parts[f" for {spare.name} from {datum(high)}"] = numbers >= high
    else:
        parts = {
            f" for {spare.name} = {name}": spare.codes == j for j, name in enumerate(spare.levels)
        }
    each = {
        name: ModelFreeAnswers(_Rows(centre.layout.on_rows(part), centre.parameters, part))
        for name, rows in parts.items()
        if (part := data.take(rows)).n >= _SIZEABLE * data.n
    }
    found = {}
    for claim in claims:
        figures = [
            replace(figure, label=claim.label + name)
            for name, free in each.items()
            if (figure := model_free_figure(free, claim, level)) is not None
        ]
        figures.sort(key=lambda one: one.spread[1])
        found[claim] = tuple(figures[:1] + figures[1:][-1:])
    return found if each else {}
