import json

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from analytic.fitting.fast import Likelihood
from tests.support import (
    AT_130,
    FAMILIES,
    REFERENCE,
    brute_force_fit,
    distribution,
    mixed,
    motorettes,
    numeric_derivatives,
    reordered,
    repeated,
    unit_logliks,
    values,
)

SURVREG = json.loads((REFERENCE / "survreg.json").read_text())
DATA = {
    "motorette: hours ~ 1000/(temp+273.15)": motorettes(),
    "stanford_heart: days ~ age": bm.example("stanford_heart").observations(),
    "generator_fans: hours ~ 1": bm.example("generator_fans").observations(),
    "part_cracks: (lower, upper] ~ 1, with counts": bm.example("part_cracks").observations(),
    "failures 1..5 and 100 suspensions at 6": an.Observations(
        range(1, 7), [1] * 5 + [0], count=[1] * 5 + [100]
    ),
    "intervals (1,10] (10,100] (100,1000]": an.Observations.intervals(
        [1, 10, 100], [10, 100, 1000]
    ),
}
CASES = [(name, family) for name in SURVREG if name != "source" for family in SURVREG[name]]


@pytest.mark.parametrize(("name", "family"), CASES)
def test_the_fit_is_survregs(name, family):
    expected = SURVREG[name][family]
    for method in ("newton", "em") if family == "lognormal" else ("newton",):
        fit = an.fit(DATA[name], family, method)
        assert fit.method == method
        assert fit.parameters == pytest.approx([*expected["coef"], expected["sigma"]], abs=1e-6)
        assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-6)
        assert fit.se == pytest.approx(expected["se_coef"], abs=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_kind_of_row_gives_the_brute_force_maximum_and_curvature(family):
    data = mixed()
    fit = an.fit(data, family)
    free = 2 if family == "exponential" else 3
    best = brute_force_fit(data, family, fit.parameters * 1.05)
    assert fit.parameters[:free] == pytest.approx(best.x[:free], abs=1e-5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)
    _, hessian = numeric_derivatives(
        lambda p: data.count @ unit_logliks(data, family, p), fit.parameters
    )
    assert fit.covariance[:free, :free] == pytest.approx(
        np.linalg.inv(-hessian[:free, :free]), rel=1e-3, abs=1e-7
    )


# lifelines 0.30.3: WeibullAFTFitter().fit(table, "days", "died", entry_col="entry") and its like,
# on the columns age, days and died, with entry = days/4 in every third row and otherwise 0.
@pytest.mark.parametrize(
    ("family", "loglik", "expected"),
    [
        ("weibull", -847.2042269, [9.5575303, -0.0660915, 1.9882673]),
        ("lognormal", -845.6329371, [7.7669509, -0.0463275, 2.482478]),
        ("loglogistic", -845.8697278, [8.335279, -0.0590828, 1.4552809]),
    ],
)
def test_delayed_entry_matches_lifelines(family, loglik, expected):
    table = bm.example("stanford_heart").table()
    entry = np.where(table.index % 3 == 0, table.days / 4, 0)
    fit = an.fit(an.Observations(table.days, table.died, table.age, entry=entry), family)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.parameters == pytest.approx(expected, rel=1e-3)  # lifelines' own convergence


@pytest.mark.parametrize("family", FAMILIES)
def test_counts_and_row_order_make_no_difference(family):
    data = mixed()
    expected = an.fit(data, family)
    for same in (repeated(data), reordered(data, np.random.default_rng(1).permutation(len(data)))):
        fit = an.fit(same, family)
        assert fit.parameters == pytest.approx(expected.parameters, rel=1e-7)
        assert fit.se == pytest.approx(expected.se, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_of_time_and_a_covariate_near_20000_only_transform_the_fit(family, unit):
    data = mixed()
    base = an.fit(data, family)
    moved = an.Observations.intervals(
        data.lower * unit,
        data.upper * unit,
        20_000 + 10 * data.X,
        data.count,
        entry=data.entry * unit,
    )
    fit, factor = an.fit(moved, family), unit if family == "normal" else 1
    assert fit.sigma / factor == pytest.approx(base.sigma, rel=1e-7)
    assert fit.se[1] * 10 / factor == pytest.approx(base.se[1], rel=1e-5)
    assert fit.life_quantile(0.3, [20_010]) / unit == pytest.approx(
        base.life_quantile(0.3, [1]), rel=1e-7
    )


def test_em_takes_over_when_newton_fails(monkeypatch):
    real = Likelihood.maximum
    monkeypatch.setattr(
        Likelihood, "maximum", lambda self: real(self)._replace(converged=np.array([False]))
    )
    fit = an.fit(motorettes(), "lognormal")
    assert fit.method == "em"
    assert fit.sigma == pytest.approx(0.59678748533, abs=1e-6)
    with pytest.raises(an.NoEstimateError):
        an.fit(motorettes(), "weibull")


def test_em_is_refused_where_it_is_not_defined():
    with pytest.raises(an.DataError, match="EM is defined for"):
        an.fit(motorettes(), "weibull", "em")


def test_an_interval_from_zero_is_left_censored():
    fits = [
        an.fit(an.Observations.intervals([start, 2, 3, 5], [2, 4, 3, None])) for start in (0, None)
    ]
    assert fits[0].parameters == pytest.approx(fits[1].parameters)


def test_a_suspension_at_zero_adds_nothing_but_a_failure_there_is_an_error():
    with_zero, without = an.fit(an.Observations([0, 2, 3, 7], [0, 1, 1, 1])), an.fit([2, 3, 7])
    assert [*with_zero.parameters, with_zero.loglik] == pytest.approx(
        [*without.parameters, without.loglik]
    )
    for time in (0, -1):
        with pytest.raises(an.DataError, match="row 3"):
            an.fit([2, 3, time, 7])


def test_a_unit_censored_40_sigma_out_has_a_finite_gradient():
    data = an.Observations([40], [0])
    assert an.log_likelihood(data, "normal", [0], 1) == pytest.approx(-804.608, abs=5e-4)
    likelihood = Likelihood.build(data, an.models.families.get_family("normal", 1))
    _, score, _ = likelihood.totals(likelihood.theta(np.array([[0.0, 1.0]])), data.count)
    assert score[0, 0] == pytest.approx(np.exp(stats.norm.logpdf(40) - stats.norm.logsf(40)))


@pytest.mark.parametrize("half", [1e-4, 1e-7, 1e-13])
def test_a_very_narrow_interval_is_an_exact_time(half):
    y = values("achcar_lifetimes")
    narrow = an.fit(an.Observations.intervals(y * (1 - half), y * (1 + half)))
    assert narrow.parameters == pytest.approx(an.fit(y).parameters, rel=1e-6)


def test_large_data_match_the_closed_form():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40_000, 2))
    y = X @ [1, -2] + rng.normal(size=len(X))
    coef, squares, *_ = np.linalg.lstsq(np.column_stack([np.ones(len(X)), X]), y)
    fit = an.fit(an.Observations(y, X=X), "normal")
    assert fit.parameters == pytest.approx([*coef, np.sqrt(squares[0] / len(y))], abs=1e-10)


@pytest.mark.parametrize("family", FAMILIES)
def test_quantiles_and_reliability_are_those_of_the_fitted_distribution(family):
    fit = an.fit(mixed(), family)
    law = distribution(family, fit.coef @ [1, 0.5], fit.sigma)
    assert fit.life_quantile(0.1, {"load": 0.5}) == pytest.approx(law.ppf(0.1))
    assert fit.reliability([0, 3, 9], 0.5) == pytest.approx(law.sf([0, 3, 9]))


def test_families_are_ranked_by_aic():
    comparison = an.compare_families(motorettes())
    expected = SURVREG["motorette: hours ~ 1000/(temp+273.15)"]
    assert comparison.best == "weibull"
    assert comparison.fits["exponential"].aic == pytest.approx(
        4 - 2 * expected["exponential"]["loglik"]
    )
    assert comparison.fits["lognormal"].aic == pytest.approx(
        6 - 2 * expected["lognormal"]["loglik"]
    )


def test_the_wald_interval_of_the_motorettes_median_life():
    interval = an.fit(motorettes(), "lognormal").life_quantile_interval(0.5, AT_130)
    assert interval == pytest.approx((24_100, 92_200), abs=50)
