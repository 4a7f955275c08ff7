"""Likelihood-ratio tests of a model's distribution, its formula and its constant spread."""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.checking.scores import as_normal
from analytic.checking.spline import spline_test
from analytic.checking.wider import by_level, name_terms, with_squares
from analytic.errors import DataError, NoEstimateError
from analytic.families import FAMILIES
from analytic.general.likelihood import GeneralLikelihood
from analytic.models.single import single_layout
from analytic.observations import Observations
from analytic.regression.fitting import refit
from analytic.regression.likelihood import Likelihood
from analytic.regression.result import Fit

LEVEL = 0.05
FEWEST_SPARE = 6  # failures beyond the coefficients, below which nothing is tested


class FitTest(NamedTuple):
    """`ratio` is the plain likelihood ratio. `p_value` allows for the number of failures."""

    aspect: str  # "distribution", "formula" or "spread"
    ratio: float
    df: int
    p_value: float
    fault: str  # what is wrong, if the test rejects


def tests_of_fit(fit: Fit) -> list[FitTest]:
    """Those that the data allow."""
    has_spread = fit.data._spread is not None
    if _failures(fit.data) - (fit._engine.free - 1) < FEWEST_SPARE:
        return []
    if not fit._layout.has_kernel:
        try:
            fit = refit(as_normal(fit, fit.data), FAMILIES["normal"])
        except (DataError, NoEstimateError):
            return []
    found = [_distribution(fit)]
    if fit.data.names:
        found += [_formula(fit), None if has_spread else _spread(fit)]
    return [test for test in found if test is not None]


def overall_p_value(tests: list[FitTest]) -> float | None:
    """The chance that the best of several independent tests would do as well."""
    if not tests:
        return None
    return float(-np.expm1(len(tests) * np.log1p(-min(min(t.p_value for t in tests), 1 - 1e-16))))


def _failures(data: Observations) -> float:
    return float(data.count[data.failed].sum())


def _test(aspect: str, fit: Fit, ratio: float, df: int, fault: str, excess: float = 0.0) -> FitTest:
    """With Bartlett's factor for a normal regression, on the failures; `excess` adds to it."""
    failures = _failures(fit.data)
    factor = max(failures - len(fit.coef) - 1 - df / 2 - excess, 1) / failures
    ratio = max(float(ratio), 0.0)
    return FitTest(aspect, ratio, df, float(special.chdtrc(df, factor * ratio)), fault)


def _distribution(fit: Fit) -> FitTest | None:
    bend = spline_test(fit)
    if bend is None:
        return None
    data = fit.data
    if (
        bend.late < 0
        and not data.measured
        and data.count[data.y > data.y[data.failed].max()].sum() > data.n / 4
    ):
        fault = "the failures die down sooner than it allows"
    else:
        side, more = (
            ("early", bend.early > 0)
            if abs(bend.early) > abs(bend.late)
            else ("late", bend.late < 0)
        )
        if data.measured or not fit._layout.family.logarithmic:
            extremes = "small values" if side == "early" else "large values"
        else:
            extremes = "early failures" if side == "early" else "long lives"
        fault = f"there are {'more' if more else 'fewer'} very {extremes} than it allows"
    return _test("distribution", fit, bend.ratio, bend.df, fault, excess=-1.5)


def _formula(fit: Fit) -> FitTest | None:
    data, family = fit.data, fit._layout.family
    if (wider := by_level(data)) is not None:
        level = wider.X @ np.arange(1, wider.X.shape[1] + 1)
        # A level without failures has no mean to estimate, and so adds no degree of freedom.
        df = len(np.unique(level[data.failed & (data.count > 0)])) - len(data.terms)
        fault = "the levels do not lie on the formula's line"
    elif (squares := with_squares(data)) is not None:
        wider, df, fault = squares[0], len(squares[1]), "the relation is curved"
    else:
        return None
    if df < 1 or _failures(data) - len(wider.terms) < FEWEST_SPARE / 2:
        return None
    try:
        likelihood = Likelihood.build(wider, family)
    except DataError:
        return None
    found = likelihood.maximize(data.count, likelihood.start(), tolerance=1e-7)
    return _test(
        "formula", fit, 2 * (likelihood.on_data_scale(found.value[0]) - fit.loglik), df, fault
    )


def spread_terms(data: Observations, coef: np.ndarray) -> list[str]:
    """The covariates to try on log σ: all if they are few, or else the strongest."""
    strength = np.abs(coef[1:]) * data.X.std(axis=0)
    return list(data.names) if len(data.names) <= 3 else [data.names[int(strength.argmax())]]


def _spread(fit: Fit) -> FitTest | None:
    data, family = fit.data, fit._layout.family
    terms = spread_terms(data, fit.coef)
    if family.sigma is not None or _failures(data) - len(data.terms) - len(terms) < FEWEST_SPARE:
        return None
    layout = single_layout(data._with_spread(terms), family)
    likelihood = GeneralLikelihood.about(
        layout, layout.vector({"Intercept": fit.coef, "sigma": fit.sigma})
    )
    found = likelihood.maximize(data.count, np.zeros(likelihood.free), tolerance=1e-4)
    fault = f"the spread changes with {name_terms(terms)}"
    ratio = 2 * (found.value[0] - fit.loglik)
    return _test("spread", fit, ratio, len(terms), fault, excess=2 * len(data.names))
