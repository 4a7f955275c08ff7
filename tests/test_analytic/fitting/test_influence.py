import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from analytic.fitting import deletion
from analytic.fitting.influence import rank
from benchmarks.designs import fleet, plant
from tests.support import (
    AT_130,
    FAMILIES,
    REFERENCE,
    mixed,
    motorettes,
    numeric_derivatives,
    repeated,
    unit_logliks,
)


@pytest.mark.parametrize("family", ["lognormal", "weibull"])
def test_deletion_matches_refits_in_r(family):
    expected = np.loadtxt(REFERENCE / f"motorette_deletion_{family}.csv", delimiter=",", skiprows=1)
    assert an.influence(an.fit(motorettes(), family)).delta == pytest.approx(
        expected[:, 1:], abs=1e-6
    )


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("deletion", {11: 0.1538, 12: 0.1538, 21: -0.1494}),
        ("newton", {11: 0.2973, 12: 0.2973}),
        ("eic", {21: -0.1426, 22: -0.1292}),
        ("em", {21: -0.0919, 22: -0.0528}),
    ],
)
def test_the_motorette_rankings_are_the_papers(method, expected):
    found = an.influence(an.fit(motorettes(273.2), "lognormal"), method)
    change = found.on_life_quantile(0.5, [1000 / 403.2], scale="sigma")
    top = rank(change)[: len(expected)]
    assert (top + 1).tolist() == list(expected)
    assert change[top] == pytest.approx(list(expected.values()), abs=5e-5)


@pytest.mark.parametrize("family", ["normal", "weibull", "loglogistic", "gamma"])
def test_the_one_step_measures_match_numerical_derivatives(family):
    data = mixed(24)
    fit = an.fit(data, family)
    _, total = numeric_derivatives(
        lambda p: data.count @ unit_logliks(data, family, p), fit.parameters
    )
    eic, newton = (an.influence(fit, method).delta for method in ("eic", "newton"))
    for i in range(8):
        score, own = numeric_derivatives(
            lambda p, i=i: unit_logliks(data, family, p)[i], fit.parameters
        )
        assert eic[i] == pytest.approx(np.linalg.solve(-total, score), rel=1e-3, abs=1e-6)
        assert newton[i] == pytest.approx(np.linalg.solve(own - total, score), rel=1e-3, abs=1e-6)


def test_one_em_step_is_least_squares_on_the_completed_data():
    data = motorettes()
    fit = an.fit(data, "lognormal")
    X, y = np.column_stack([np.ones(40), data.X]), np.log(data.y)
    beyond = stats.truncnorm((y - X @ fit.coef) / fit.sigma, np.inf, X @ fit.coef, fit.sigma)
    mean, variance = np.where(data.failed, y, beyond.mean()), np.where(data.failed, 0, beyond.var())
    for i in (10, 27):
        keep = np.arange(40) != i
        coef, squares, *_ = np.linalg.lstsq(X[keep], mean[keep])
        expected = fit.parameters - [*coef, np.sqrt((squares[0] + variance[keep].sum()) / 39)]
        assert an.influence(fit, "em").delta[i] == pytest.approx(expected, abs=1e-7)


def worst_error(fit, delta, rows):
    scale = np.r_[fit.se, fit.sigma_se or 1]
    return max(
        np.abs((fit.parameters - fit.without(i + 1).parameters - delta[i]) / scale).max()
        for i in rows
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_the_newton_step_matches_refits_for_every_kind_of_row(family, monkeypatch):
    refitted, real = [], deletion.refit_without
    monkeypatch.setattr(
        deletion, "refit_without", lambda f, rows: refitted.append(len(rows)) or real(f, rows)
    )
    fit = an.fit(mixed(2000), family)
    delta = an.influence(fit).delta
    assert refitted[0] < 100  # or this would test only the refits
    assert worst_error(fit, delta, [*range(8), *rank(delta[:, 1])[:200:10]]) < 1e-3


@pytest.mark.parametrize("family", ["lognormal", "weibull"])
def test_deletion_stays_exact_with_gross_outliers_and_high_leverage(family):
    fit = an.fit(an.Observations(**plant(fleet(family, 20_000), 6, remote=4)), family)
    delta = an.influence(fit).delta
    assert worst_error(fit, delta, [*range(12), *rank(delta[:, 3])[:60:6]]) < 1e-3


def test_the_rows_of_rare_levels_are_refitted_in_large_data():
    columns = fleet("weibull", 5000, 1)
    rows = np.flatnonzero(columns["event"])[:13]
    levels = np.zeros((5000, 2))
    levels[rows[0], 0] = levels[rows[1:], 1] = 1
    fit = an.fit(an.Observations(**columns | {"X": levels}))
    with pytest.warns(an.AnalysisWarning, match=f"without row {rows[0] + 1}"):
        found = an.influence(fit)
    assert worst_error(fit, found.delta, rows[1:]) < 1e-3


def test_a_row_with_a_count_loses_one_unit():
    cracks = bm.example("part_cracks").observations()
    first = np.cumsum(cracks.count).astype(int) - 1
    for method in ("deletion", "newton", "em", "eic"):
        grouped, single = (
            an.influence(an.fit(d, "lognormal"), method) for d in (cracks, repeated(cracks))
        )
        assert grouped.delta == pytest.approx(single.delta[first], abs=1e-7)


def test_a_row_that_the_estimate_hangs_on_is_reported_and_the_rest_get_values():
    data = an.Observations(
        [3, 5, 8, 9, 6, 7, 12], [1, 1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1, 1], ["lot"]
    )
    with pytest.warns(an.AnalysisWarning, match="without row 5"):
        found = an.influence(an.fit(data))
    assert list(found.no_estimate) == [5]
    assert "lot = 1" in found.no_estimate[5]
    assert np.isnan(found.delta).any(axis=1).tolist() == [i == 4 for i in range(7)]


def test_deleting_an_enormous_value_recovers_the_rest():
    fit = an.fit([1, 2, 3, 4, 1e9], "normal")
    assert fit.parameters - an.influence(fit).delta[4] == pytest.approx(
        [2.5, np.sqrt(1.25)], abs=1e-6
    )


def test_combinations_scales_and_displacement_follow_their_definitions():
    fit = an.fit(motorettes(), "lognormal")
    found, refit = an.influence(fit), fit.without(11)
    assert found.life_quantile_without(0.5, AT_130)[10] == pytest.approx(43_001, abs=1)
    assert found.on("slope", "se")[10] == pytest.approx((fit.coef - refit.coef)[1] / fit.se[1])
    assert found.on({"Intercept": 1, "slope": AT_130[0]}) == pytest.approx(
        found.on_life_quantile(0.5, AT_130)
    )
    expected = 2 * (fit.loglik - unit_logliks(fit.data, "lognormal", refit.parameters).sum())
    assert found.likelihood_displacement()[10] == pytest.approx(expected)


def test_the_motorettes_have_one_masked_pair():
    (pair,) = an.masking_pairs(an.fit(motorettes(), "lognormal")).pairs
    assert pair.rows == (11, 12)
    assert pair.fit.life_quantile(0.5, AT_130) == pytest.approx(36_950, abs=1)
    assert pair.fit.sigma == pytest.approx(0.333, abs=5e-4)
