"""Likelihood-ratio tests of a model's distribution, formula, constant spread and fixed values."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.checking.cells import in_cells
from analytic.checking.columns import name_terms, terms_by_strength
from analytic.checking.spline import fit_spline
from analytic.checking.stated import contradiction, freed, stated_values
from analytic.checking.wider import by_level, with_squares
from analytic.data.observations import Observations
from analytic.data.wording import OF_VALUES
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.climbing import highest
from analytic.fitting.fast import Likelihood
from analytic.fitting.fit import refit
from analytic.fitting.residuals import as_normal
from analytic.fitting.result import Fit
from analytic.outliers.screening import family_of_scores

LEVEL = 0.05
_MOST_FURTHER = 3  # knots
FEWEST_SPARE = 6  # failures beyond the coefficients, below which nothing is tested


class FitTest(NamedTuple):
    """`ratio` is the plain likelihood ratio. `p_value` allows for the number of failures."""

    aspect: str  # "distribution", "formula", "spread", "share" or "stated value"
    ratio: float
    df: int
    p_value: float
    fault: str  # what is wrong, if the test rejects


def tests_of_fit(fit: Fit) -> list[FitTest]:
    """Those that the data allow."""
    if fit.data.failures - (fit.engine.free - 1) < FEWEST_SPARE:
        return []
    layout, scored, data = fit.layout, fit, in_cells(fit.data, fit.layout.family)
    try:
        if not layout.has_kernel:
            scored = refit(as_normal(fit, data), family_of_scores(layout))
        elif data is not fit.data:
            scored = refit(data, layout.family)
    except (DataError, NoEstimateError):
        return list(filter(None, [_stated(fit)]))
    # A model's own further parameters take up as many of the spline's directions.
    further = sum(one.parameter.fixed is None for one in layout.blocks) - 2
    found = [_distribution(scored, 2 + int(np.clip(further, 0, _MOST_FURTHER))), _stated(fit)]
    if fit.data.names:
        found += [_formula(scored)]
        found += [None if "spread" in fit.data.formulas else constancy_test(scored, "spread")]
        # Scores do not show who can fail at all, so the model's own likelihood is asked.
        if layout.model._share_varies and "share" not in fit.data.formulas:
            found += [constancy_test(fit, "share")]
    return [test for test in found if test is not None]


def overall_p_value(tests: list[FitTest]) -> float | None:
    """The chance that the best of several independent tests would do as well."""
    if not tests:
        return None
    return float(-np.expm1(len(tests) * np.log1p(-min(min(t.p_value for t in tests), 1 - 1e-16))))


def bartlett_test(
    aspect: str, fit: Fit, ratio: float, df: int, fault: str, excess: float = 0.0
) -> FitTest:
    """With Bartlett's factor for a normal regression, on the failures; `excess` adds to it."""
    failures = fit.data.failures
    factor = max(failures - len(fit.coef) - 1 - df / 2 - excess, 1) / failures
    ratio = max(float(ratio), 0.0)
    return FitTest(aspect, ratio, df, float(special.chdtrc(df, factor * ratio)), fault)


def _distribution(fit: Fit, knots: int) -> FitTest | None:
    bend = fit_spline(fit, knots)
    if bend is None:
        return None
    data = fit.data
    if (
        bend.late < 0
        and not data.of_values
        and data.count[data.y > data.y[data.failed].max()].sum() > data.n / 4
    ):
        fault = f"the {data.words.exact} die down sooner than it allows"
    else:
        side, more = (
            ("early", bend.early > 0)
            if abs(bend.early) > abs(bend.late)
            else ("late", bend.late < 0)
        )
        # Normal scores stand for any model's values, so the data say which words are theirs.
        words = data.words if data._wording or fit.layout.family.logarithmic else OF_VALUES
        fault = f"there are {'more' if more else 'fewer'} very {words.tails[side]} than it allows"
    return bartlett_test("distribution", fit, bend.ratio, bend.df, fault, excess=-1.5)


def _stated(fit: Fit) -> FitTest | None:
    """What the user fixed, against the same model with it free."""
    layout = fit.layout
    with suppress(DataError, NoEstimateError):  # a value at the end of its range cannot be freed
        if stated_values(layout):
            wider = freed(layout)
            ratio = 2 * (highest(wider, fit.parameters[None], 1e-4) - fit.loglik)
            df = int(wider.free.sum() - layout.free.sum())
            return bartlett_test("stated value", fit, ratio, df, contradiction(layout))
    return None


def _formula(fit: Fit) -> FitTest | None:
    data, family = fit.data, fit.layout.family
    start = None
    if (wider := by_level(data)) is not None:
        level = wider.X @ np.arange(1, wider.X.shape[1] + 1)
        # A level without failures has no mean to estimate, and so adds no degree of freedom.
        df = len(np.unique(level[data.failed & (data.count > 0)])) - len(data.terms)
        fault = "the levels do not lie on the formula's line"
    elif (squares := with_squares(data)) is not None:
        wider, df, fault = squares[0], len(squares[1]), "the relation is curved"
        start = np.r_[fit.coef, np.zeros(df), fit.sigma]
    else:
        return None
    if df < 1 or data.failures - len(wider.terms) < FEWEST_SPARE / 2:
        return None
    try:
        likelihood = Likelihood.build(wider, family)
    except DataError:
        return None
    start = likelihood.start() if start is None else likelihood.theta(start)
    found = likelihood.maximize(data.count, start, tolerance=1e-7)
    return bartlett_test(
        "formula", fit, 2 * (likelihood.on_data_scale(found.value[0]) - fit.loglik), df, fault
    )


def varied_terms(fit: Fit, formula: str) -> list[str]:
    """The covariates to try on another parameter: on log σ, all if few, or else the strongest."""
    data = fit.data
    if formula == "share" or len(data.names) <= 3:
        return list(data.names)
    return list(terms_by_strength(data, fit.coef)[0])


def _can_be_fitted_exactly(data: Observations, column: str) -> bool:
    """Whether the formula can pass through all the rows of that level, as it can through those of
    one block. With a spread of their own, the likelihood then has no maximum.
    """
    values = data.X[:, data.names.index(column)]
    rows = (values == 1) & (data.count > 0)
    if not 1 < rows.sum() <= len(data.terms) or not np.isin(values, (0, 1)).all():
        return False
    return bool(np.linalg.matrix_rank(data.X[rows]) == rows.sum())


def constancy_test(fit: Fit, formula: str, terms: list[str] | None = None) -> FitTest | None:
    """Whether the spread, or the share, is the same whatever those covariates are."""
    data, terms = fit.data, terms or varied_terms(fit, formula)
    known = formula == "spread" and fit.layout.family.sigma is not None
    if known or data.failures - len(data.terms) - len(terms) < FEWEST_SPARE:
        return None
    if formula == "spread" and any(_can_be_fitted_exactly(data, one) for one in terms):
        return None
    layout = fit.layout.afresh(data.varying({formula: terms}))
    ratio = 2 * (
        highest(layout, fit.layout.carried(fit.parameters, layout)[None], 1e-4) - fit.loglik
    )
    fault = f"the {formula} changes with {name_terms(data, terms)}"
    excess = 2 * len(data.names) if formula == "spread" else 0
    return bartlett_test(formula, fit, ratio, len(terms), fault, excess)
