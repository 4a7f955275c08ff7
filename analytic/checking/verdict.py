"""The verdict on a model: it fits, it does not, or there is too little data to tell."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from analytic.checking.alternatives import Alternative
from analytic.checking.assessment import CLEAR, EQUAL, Assessment, comparable_aic, rejects
from analytic.checking.changes import Changes
from analytic.checking.from_draws import FromDraws
from analytic.checking.matters import move_in_errors, slight_change
from analytic.checking.search import ANY_MODEL, Scope, Search, has_real_parts
from analytic.checking.stated import contradiction, stated_values
from analytic.checking.tests_of_fit import LEVEL, FitTest, overall_p_value
from analytic.display import Printed, Table, chance
from analytic.errors import DataError, NoEstimateError, name_rows
from analytic.fitting.residuals import as_normal
from analytic.fitting.result import Fit
from analytic.outliers.screening import Screen, Settings
from analytic.posterior.base import Posterior, as_posterior
from analytic.progress import working
from analytic.questions.naming import Naming
from analytic.questions.quantile import Quantile
from analytic.types import At

FITS, MISFIT, TOO_LITTLE = "fits", "misfit", "too little data"
OUTLIER, UNDECIDED, EXPLAINED = "outlier", "undecided", "explained"

_FEWEST_TO_PASS = 10  # failures, below which a test that finds nothing says nothing
_MOST_LISTED = 5  # of the models that the search tried, beside the families and the advice


@dataclass(frozen=True, repr=False, eq=False)
class ModelCheck(Printed):
    """The result of `check_model`.

    Attributes
    ----------
    verdict : str
        "fits", "misfit" or "too little data".
    p_value : float or None
        Of all the tests together; without the rows that are `blamed`.
    tests : tuple
        Each has an `aspect` ("distribution", "formula", "spread", "share" or "stated value"; for a
        posterior also "level", "trend" or "scatter"), a likelihood `ratio`, its `df` and a
        `p_value`.
    fault : str or None
        In which way the model misfits.
    matters : bool or None
        After a misfit, whether an answer lies beyond the data, or differs from the model-free one
        by over a standard error and a twentieth.
    advice : Alternative or None
        After a misfit, a model that was run and passes the same check.
    aic : float
        The checked model's, to compare with the alternatives'. Of large data, these may all be
        those of a sample.
    alternatives : tuple of Alternative
        Lowest AIC first: the other families, and after a misfit the best that the search tried.
    status : dict
        For each flagged row, "outlier", "undecided" or "explained".
    explained_by : dict
        For each flagged row, the `Alternative` that explains it, or None.
    blamed : tuple of int
        The outliers without which the model was tested.
    rows_used : int
        How many rows were tested: all, but for a few outliers in large data.

    Examples
    --------
    >>> import analytic as an
    >>> an.check_model(an.fit([52, 61, 70, 78, 85])).verdict
    'too little data'
    """

    verdict: str
    p_value: float | None
    tests: tuple[FitTest, ...]
    fault: str | None
    aic: float
    alternatives: tuple[Alternative, ...]
    explained_by: dict[int, Alternative | None]
    blamed: tuple[int, ...]
    rows_used: int
    matters: bool | None
    advice: Alternative | None
    status: dict[int, str]
    _ordinary_under: dict[int, Alternative]
    _own: Assessment
    _rows_compared: int  # that the AICs are of

    @property
    def best(self) -> Alternative | None:
        """The advice; or else the alternative with the lowest AIC, if that is better."""
        return self.advice or next((one for one in self.alternatives if one.aic < self.aic), None)

    @property
    def rivals(self) -> tuple[Alternative, ...]:
        """The alternatives that fit about as well as the best of all."""
        lowest = min([self.aic, *(one.aic for one in self.alternatives)])
        return tuple(one for one in self.alternatives if one.aic <= lowest + EQUAL)

    @property
    def _gain(self) -> float:
        """The advice's in AIC, on all the rows."""
        assert self.advice is not None
        return comparable_aic(self._own.fit) - comparable_aic(self.advice.fit)

    def _records(self) -> Any:
        return [one._asdict() for one in self.tests]

    def _table(self) -> Table:
        notes = [f"Misfit: {self.fault}."] if self.fault else []
        if self.blamed:
            notes.append(f"The tests leave out the outlying {name_rows(self.blamed)}.")
        if self.matters is False:
            notes.append("It moves no answer by much.")
        if (advice := self.advice) is not None:
            notes.append(f"Advice: {advice.title}, better by {self._gain:,.1f} in AIC.")
        overall = "" if self.p_value is None else f" (p = {chance(self.p_value)})"
        return Table(
            f"Check of the {self._own.fit.layout.title}: {self.verdict}{overall}",
            ["test of the", "likelihood ratio", "df", "p-value"],
            [(one.aspect, f"{one.ratio:,.2f}", one.df, chance(one.p_value)) for one in self.tests],
            notes,
        )


@working("Checking the model")
def check_model(
    fit: Fit | Posterior,
    screen: Screen | None = None,
    *,
    quantiles: Sequence[float] = (0.1, 0.5),
    at: At = None,
) -> ModelCheck:
    """Test whether a model fits, and if not, search for one that does.

    The distribution is tested and, with covariates, the formula and the constancy of the spread,
    at 5% together; a few outliers are left out of that. The model also misfits if one of its
    quantiles is far from the model-free one. The fit itself is never changed.

    Parameters
    ----------
    fit : Fit or Posterior
        Of any model, under any censoring. A posterior is judged with its priors, also in its
        "level", "trend" and "scatter" where it holds those; and no other model is tried.
    screen : Screen, optional
        The outlier screen of that fit, if you have it. By default it is run.
    quantiles : sequence of float
        The shares failed whose lives you want from the model.
    at : mapping or array_like, optional
        The covariates at which you want them. A regression without `at` gets the tests alone.

    Returns
    -------
    ModelCheck

    Examples
    --------
    >>> import numpy as np, analytic as an
    >>> lives = 100 + np.random.default_rng(0).weibull(1.5, 80)
    >>> check = an.check_model(an.fit(lives, "weibull"))
    >>> check.verdict, check.advice.model
    ('misfit', 'threshold')
    """
    if not isinstance(fit := as_posterior(fit), Fit | Posterior):
        raise DataError("A model is checked on its fit or its posterior: pass one of those.")
    layout, questions = fit.layout, []
    for prob in () if at is None and (fit.data.names or fit.data.formulas) else quantiles:
        questions.append(Quantile(prob, at=at, naming=Naming(layout)))
    asked = tuple(questions), Settings() if screen is None else screen._settings
    own = Assessment(fit, *asked) if isinstance(fit, Fit) else FromDraws.of(fit, *asked)
    if screen is not None:
        own.screen = screen
    return check_assessed(own)


@working("Checking the model")
def check_assessed(own: Assessment, scope: Scope | None = ANY_MODEL) -> ModelCheck:
    """After a misfit, advice is sought within the `scope`. Without one it is not sought."""
    tests, blamed = own.tested
    search = Search(own, own.sample, scope or ANY_MODEL)
    fitted = isinstance(own.fit, Fit)  # a model that is only sampled has no AIC to compare
    families = search.families() if fitted else []
    is_sought = own.misfits and fitted and scope is not None
    advice = _advice(own, search) if is_sought else None
    if is_sought and advice is None and _is_worth_all_rows(own):
        search = Search(own, own.judged, search.scope, search)  # a fault too rare for a sample
        families, advice = search.families(), search.advice()
    tried = sorted(filter(None, search.tried.values()), key=lambda one: one.aic)
    listed = {*families, *tried[:_MOST_LISTED], advice}
    alternatives = tuple(one for one in tried if one in listed)
    explanations = _explanations(own, advice, search.earlier is not None)
    aic = comparable_aic(search.base) if fitted else np.nan
    best = advice or next((one for one in alternatives if one.aic < aic - CLEAR), None)
    status = {
        row: OUTLIER if found is None else EXPLAINED if found[1] > EQUAL else UNDECIDED
        for row, found in explanations.items()
    }
    ordinary_under = {row: found[0] for row, found in explanations.items() if found}
    return ModelCheck(
        verdict_of(own),
        overall_p_value(tests),
        tuple(tests),
        fault_of(own, best) if own.misfits else None,
        aic,
        alternatives,
        {row: ordinary_under[row] if status[row] == EXPLAINED else None for row in status},
        blamed,
        len(own.judged.data),
        _matters(own) if own.misfits else None,
        advice,
        status,
        ordinary_under,
        own,
        len(search.base.data),
    )


def verdict_of(own: Assessment) -> str:
    if own.misfits:
        return MISFIT
    return FITS if own.tested[0] and own.fit.data.failures >= _FEWEST_TO_PASS else TOO_LITTLE


def _is_worth_all_rows(own: Assessment) -> bool:
    """One true model in twenty misfits by chance. So a search of k times the sample's rows asks for
    k times the evidence, and what is wasted on those does not grow with the table.
    """
    if own.sample is own.fit or own.is_pulled:
        return False
    share = len(own.sample.data) / len(own.fit.data)
    return bool(own.contradicted) or (overall_p_value(own.tested[0]) or 0) < LEVEL * share


def _advice(own: Assessment, search: Search) -> Alternative | None:
    """It is sought without the few outliers, so that nothing bends to reach them."""
    if not (blamed := own.tested[1]) or own.is_pulled or own.sample is not own.fit:
        return search.advice()
    others = Search(own, own.leaving_out(blamed), search.scope)
    if (found := others.advice()) is None:
        return None
    recipe = next(recipe for recipe, one in others.tried.items() if one is found)
    search.tried[recipe] = replace(found, aic=comparable_aic(found.fit))
    return search.tried[recipe]


def _unforeseen(advice: Fit, rows: tuple[int, ...], alpha: float) -> set[int]:
    """Those of some rows that a model finds ordinary only because it was fitted to them."""
    with suppress(DataError, NoEstimateError):
        if rows and len(advice.data.index_of(rows)):
            own = advice.data.take(advice.data.index_of(rows))
            scores = as_normal(advice.without(rows, whole=True), own)
            far = -special.ndtri(alpha / (2 * advice.data.n))
            return set(own.rows[(scores.lower > far) | (scores.upper < -far)].tolist())
    return set()


def _explanations(
    own: Assessment, advice: Alternative | None, on_all_rows: bool
) -> dict[int, tuple[Alternative, float] | None]:
    """For each flagged row, a model that finds it ordinary, and its gain on the other rows."""
    if advice is not None and own.flagged and advice.assessment.screen is not None:
        made_for_them = _has_a_part_for(advice.fit, own.flagged)
        gain = 0.0 if made_for_them else own.gain_of(advice.fit.layout, on_all_rows)
        still = {
            *advice.assessment.flagged,
            *_unforeseen(advice.fit, own.tested[1], own.settings.alpha),
        }
        return {row: None if row in still else (advice, gain) for row in own.flagged}
    rivals = {rival.fit for rival in own.ordinary_under.values() if rival}
    named = {fit: Alternative._of(fit, Changes(), own) for fit in rivals}
    return {row: one and (named[one.fit], one.gain) for row, one in own.ordinary_under.items()}


def _has_a_part_for(fit: Fit, rows: tuple[int, ...]) -> bool:
    """Whether one of its inferred populations is mostly those rows, and so only renames them."""
    data, among = fit.data, np.isin(fit.data.rows, rows)
    parts = fit.membership().values() if fit.layout.model._several_maxima else ()
    members = (data.count * data.failed * (chances > 0.5) for chances in parts)
    return any(one[among].sum() > one.sum() / 2 for one in members)


def fault_of(own: Assessment, best: Alternative | None = None) -> str:
    """What the advice, or else the nearest model, cures; failing that, what the tests found."""
    tests, blamed = own.tested
    answers = " and ".join(one.label for one in own.contradicted[:2])
    if own.is_pulled:
        pull = "pulls" if len(blamed) == 1 else "pull"
        return f"{name_rows(blamed)} {pull} its {answers} away from the data's own"
    cures, layout = [], own.fit.layout
    denied = [one.fault for one in tests if one.aspect == "stated value" and one.p_value < LEVEL]
    keeps = best is not None and stated_values(best.fit.layout)
    if best is not None and best._frees:
        cures.append(contradiction(layout))
    elif not keeps:
        cures += denied
    if best is not None:
        model, shapes = best.fit.layout.model, [t for t in tests if t.aspect == "distribution"]
        if (
            model.vocabulary.cures
            and type(model) is not type(layout.model)
            and has_real_parts(best.fit)
        ):
            cures.append(own.fit.data.words.filled(model.vocabulary.cures))
        elif best.fit.layout.title != layout.title and rejects(shapes) and not cures:
            cures.append(shapes[0].fault)
        cures += best.changes.cures(own.fit.data)
    if cures:
        return ", and ".join(cures)
    if rejects(tests):
        return min(tests, key=lambda test: test.p_value).fault
    return f"the data rule out its {answers}"


def _matters(own: Assessment) -> bool:
    """Whether any answer is far from the model-free one, or has none to be held against."""
    fit, layout, questions = own.fit, own.fit.layout, (*own.questions, *own.other_questions)
    for question in questions:
        if (estimate := own.model_free.estimate(question)) is None:
            return True
        values = question.linear(layout, fit.neighbours())
        gap = question.forward(layout, estimate) - float(values[0])
        slight = slight_change(question, layout, fit.parameters)
        if np.isinf(gap) or move_in_errors(gap, fit._error(values), slight) > 1:
            return True
    return not questions
