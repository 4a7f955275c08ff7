import numpy as np
import pytest
from scipy import stats

import analytic as an
from benchmarks import masking_power
from benchmarks.designs import CONDITIONS, false_alarm_rate, fleet, plant
from tests.support import FAMILIES, distribution, mixed, reordered, repeated, values


def test_achcars_residuals_have_one_outlier_and_his_lifetimes_none():
    assert an.screen(values("achcar_residuals"), "normal").rows == (17,)
    found = an.screen(values("achcar_lifetimes"), "weibull")
    assert found.rows == ()
    assert found.p_value.min() == pytest.approx(0.06, abs=0.005)


@pytest.mark.parametrize("n", [20, 2500])
def test_normal_p_values_are_those_of_the_studentised_residuals(n):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, n))
    found = an.screen(an.Observations(y, X=x), "normal", alpha=0.001)
    X = np.column_stack([np.ones(n), x])
    for i in range(20):
        rest = np.delete(X, i, axis=0)
        coef, squares, *_ = np.linalg.lstsq(rest, np.delete(y, i))
        variance = squares[0] / (n - 3) * (1 + X[i] @ np.linalg.solve(rest.T @ rest, X[i]))
        t = (y[i] - X[i] @ coef) / np.sqrt(variance)
        assert found.p_value[i] == pytest.approx(2 * stats.t.sf(abs(t), n - 3), rel=1e-5)
        assert found.side[i] == ("late" if t > 0 else "early")


@pytest.mark.parametrize("family", FAMILIES)
def test_p_values_are_the_predictive_tails_of_a_real_refit(family):
    data = mixed(30, counts=False)
    early, late = (an.screen(data, family, 1e-6, side=side).p_value for side in ("early", "late"))
    for i in range(6):
        draws = an.posterior(data.without(i + 1), family, draws=20_000).draws(20_000)
        law = distribution(
            family, draws["Intercept"] + draws["load"] * data.X[i], draws.get("sigma", 1)
        )
        alive = law.sf(data.entry[i])
        tails = 1 - law.sf(data.upper[i]) / alive, law.sf(data.lower[i]) / alive
        for found, tail in zip((early[i], late[i]), tails, strict=True):
            # Laplace's method is allowed 3%, and the draws their own error.
            assert found == pytest.approx(tail.mean(), abs=0.03 * tail.mean() + 4 * tail.std() / 80)


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.slow
def test_clean_samples_seldom_raise_an_alarm(condition):
    alarms = sum(60 * false_alarm_rate(family, 15, condition, 60)[0] for family in FAMILIES)
    assert alarms <= stats.binom.isf(0.001, 360, 0.05)
    if condition == "complete":
        assert alarms >= stats.binom.ppf(0.001, 360, 0.05)


@pytest.mark.parametrize(
    "design", [name for name in masking_power.DESIGNS if name.startswith("n =")]
)
def test_three_outliers_cannot_hide_each_other(design):
    found, swamped = masking_power.power(masking_power.DESIGNS[design], 60)["`screen`"]
    assert found >= 0.9
    assert swamped <= 0.15


def test_a_cluster_at_high_leverage_is_found():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(size=36), 8, 8.1, 8.2, 8.3]
    y = np.r_[x[:36] + 0.3 * rng.normal(size=36), 0, 0.1, -0.1, 0.2]
    assert an.screen(an.Observations(y, X=x), "normal").rows == (37, 38, 39, 40)


@pytest.mark.parametrize("family", ["lognormal", "weibull"])
@pytest.mark.parametrize("share", [0.01, 0.15])
def test_many_outliers_are_found_in_a_large_sample(family, share):
    planted = int(5000 * share)
    flagged = an.screen(an.Observations(**plant(fleet(family, 5000), planted)), family).flagged
    assert flagged[:planted].all()
    assert flagged[planted:].sum() <= 1


@pytest.mark.parametrize("family", FAMILIES)
def test_order_counts_and_units_make_no_difference(family):
    y, count = np.r_[values("achcar_lifetimes"), 400], [1, 2] * 8
    data = an.Observations(y, y != 13.87, count=count)
    expected, order = an.screen(data, family), np.random.default_rng(0).permutation(16)
    assert expected.rows == (16,)
    assert (
        an.screen(reordered(data, order), family).p_value.tolist()
        == expected.p_value[order].tolist()
    )
    assert an.screen(repeated(data), family).p_value == pytest.approx(
        np.repeat(expected.p_value, count)
    )
    scaled = an.screen(an.Observations(1e6 * y, y != 13.87, count=count), family)
    assert scaled.p_value == pytest.approx(expected.p_value, rel=1e-3)


def test_a_unit_still_running_can_only_be_late():
    y = np.r_[values("achcar_lifetimes"), 1e-6, 90]
    found = an.screen(an.Observations(y, [1] * 15 + [0, 0]))
    assert found.rows == (17,)
    assert found.side[-2:].tolist() == ["late", "late"]


def test_a_one_sided_screen_ignores_the_other_side():
    x = values("achcar_residuals")
    assert an.screen(x, "normal", side="early").rows == ()
    assert an.screen(-x, "normal", side="early").rows == (17,)


@pytest.mark.parametrize(
    ("x", "rows"),
    [
        ([5] * 9 + [6], ()),
        ([5] * 6 + [100], (7,)),
        ([10, 10, 10, 11, 11, 100], (6,)),
        ([10] * 12 + [9, 11], ()),
    ],
)
def test_ties_neither_raise_an_alarm_nor_hide_an_outlier(x, rows):
    assert an.screen(x, "normal").rows == rows
    assert an.screen(x, "weibull").rows == rows


def test_tied_early_failures_are_not_mistaken_for_coarse_rounding():
    assert an.screen([0.05, 0.05, 100, 130, 160, 190, 220, 250, 290, 330, 360, 400]).rows == (1, 2)


def test_max_outliers_bounds_the_flags():
    x = np.r_[values("achcar_lifetimes"), 80, 85, 90]
    assert an.screen(x).rows == (16, 17, 18)
    apart = np.r_[values("achcar_lifetimes"), 80, 1e6]
    assert an.screen(apart).rows == (16, 17)
    assert an.screen(apart, max_outliers=1).rows == (17,)


def test_a_p_value_that_underflows_is_printed_as_a_bound():
    found = an.screen(np.r_[np.random.default_rng(0).normal(size=3000), 1e3], "normal")
    assert found.p_value[-1] == 0
    assert "late   <1e-300  outlier" in str(found)


def test_the_threshold_pays_for_the_later_steps():
    """At plain alpha, three steps in ten normal values would alarm in 9% of clean samples."""
    samples = np.random.default_rng(1).normal(size=(40_000, 10))
    smallest = np.full(len(samples), np.inf)
    for n in (10, 9, 8):
        gaps = np.abs(samples - samples.mean(axis=1, keepdims=True))
        samples = np.take_along_axis(samples, gaps.argsort(axis=1), axis=1)
        worst, samples = samples[:, -1], samples[:, :-1]
        t = (worst - samples.mean(axis=1)) / (samples.std(axis=1, ddof=1) * np.sqrt(n / (n - 1)))
        smallest = np.minimum(smallest, n * 2 * stats.t.sf(np.abs(t), n - 2))
    assert np.mean(smallest < 0.05) > 0.08
    # A last value whose adjusted p-value is on either side of the true 5% point.
    rest = stats.norm.ppf((np.arange(9) + 0.5) / 9)
    for factor, rows in ((0.8, (10,)), (1.25, ())):
        t = stats.t.isf(factor * np.quantile(smallest, 0.05) / 20, 8)
        x = np.r_[rest, t * rest.std(ddof=1) * np.sqrt(10 / 9)]
        assert an.screen(x, "normal", max_outliers=3).rows == rows


def test_a_gross_early_failure_is_found_under_heavy_censoring():
    rng, found = np.random.default_rng(0), 0
    for _ in range(40):
        lives = np.r_[0.001, rng.weibull(2, 29)]
        end = np.sqrt(-np.log(0.7))
        found += 1 in an.screen(an.Observations(np.minimum(lives, end), lives < end)).rows
    assert found >= 28


def test_a_quarter_of_the_rows_in_one_run_cannot_hide():
    rng = np.random.default_rng(0)
    year = np.arange(24.0)
    calls = year + rng.normal(size=24)
    calls[14:20] += np.linspace(100, 190, 6)
    assert an.screen(an.Observations(calls, X=year), "normal").rows == tuple(range(15, 21))


def test_flagged_under_is_a_real_screen_with_the_same_resolution():
    x = [9.6, 9.8, 9.9, 10.0, 10.1, 10.2, 10.3, 10.5, 12.2, 40]
    for resolution, rows in ((0, [9, 10]), (2, [10])):
        assert list(an.screen(x, "lognormal", resolution=resolution).rows) == rows
        found = an.screen(x, "normal", resolution=resolution).flagged_under("lognormal")
        assert list(np.flatnonzero(found) + 1) == rows


@pytest.mark.parametrize("planted", [6, 2000])
def test_the_short_search_of_large_data_finds_few_outliers_and_many(planted):
    flagged = an.screen(an.Observations(**plant(fleet("weibull", 40_000), planted))).flagged
    assert flagged[:planted].all()
    assert flagged[planted:].sum() <= 1


def inspected_twice(lives):
    """Failures before 500 are found at 168 or 500; later ones are timed."""
    ends = np.array([0, 168, 500.0])
    cell = np.searchsorted(ends, lives).clip(max=2)
    is_timed = lives > 500
    return an.Observations.intervals(
        np.where(is_timed, lives, ends[cell - 1]), np.where(is_timed, lives, ends[cell])
    )


def test_failures_that_share_an_interval_do_not_pass_for_a_tight_population():
    lives = stats.weibull_min.ppf((np.arange(120) + 0.5) / 120, 1.2, scale=400)
    found = an.screen(inspected_twice(lives), "weibull")
    assert (found.rows, found.overwhelmed) == ((), False)


def test_a_far_cluster_is_found_among_failures_that_share_an_interval():
    lives = stats.weibull_min.ppf((np.arange(60) + 0.5) / 60, 2, scale=400)
    found = an.screen(inspected_twice(np.r_[lives, 1e6 + 1e4 * np.arange(20)]), "weibull")
    assert found.rows == tuple(range(61, 81))
