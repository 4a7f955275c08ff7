import numpy as np
import pytest
from scipy import special, stats

import analytic as an
from tests.support import values

X = values("gamma_life_test")
GROSS = np.r_[1e4, 2e4, 3e4, 1e6, X[4:]]


@pytest.mark.parametrize(
    ("method", "shape", "scale"),
    [("mle", 50.49084, 1.080229), ("mrr", 41.00528, 1.343946), ("hmrr", 41.00528, 1.343946)],
)
def test_table_5_fully_converged(method, shape, scale):
    fit = an.fit_gamma(X, method)
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=1e-6)
    expected = stats.kstest(X, stats.gamma(fit.shape, scale=fit.scale).cdf)
    assert (fit.ks, fit.ks_p_value) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize("shape", [0.05, 0.5, 3, 1e4])
def test_the_mle_is_scipys(shape):
    x = np.random.default_rng(0).gamma(shape, 7, 40)
    fit = an.fit_gamma(x, "mle")
    assert (fit.shape, 0, fit.scale) == pytest.approx(stats.gamma.fit(x, floc=0), rel=1e-6)


def test_mrr_escapes_gross_outliers_to_the_global_minimum():
    def squares(shape, mean):
        ranks = (np.arange(1, 25) - 0.3) / 24.4
        return np.sum(
            (special.gammainc(shape, np.sort(GROSS) * shape / mean) - ranks) ** 2, axis=-1
        )

    fit = an.fit_gamma(GROSS, "mrr")
    grid = squares(np.geomspace(0.02, 500, 150)[:, None, None], np.geomspace(20, 1e6, 300)[:, None])
    assert fit.shape > 10
    assert squares(fit.shape, fit.mean) <= grid.min()


@pytest.mark.parametrize("method", ["mle", "mrr", "hmrr", "robust"])
@pytest.mark.parametrize("unit", [1e-9, 3600, 1e9])
def test_no_shape_changes_with_the_unit_of_time(method, unit):
    base, fit = an.fit_gamma(GROSS, method), an.fit_gamma(GROSS * unit, method)
    assert (fit.shape, fit.scale / unit) == pytest.approx((base.shape, base.scale), rel=1e-6)


def test_the_robust_fit_is_the_mle_of_the_rest_in_any_order():
    expected = stats.gamma.fit(X[4:], floc=0)[0]
    for x in (GROSS, np.sort(GROSS)):
        assert an.fit_gamma(x, "robust").shape == pytest.approx(expected, rel=1e-6)


def test_tuning_catches_what_the_papers_threshold_misses_and_spares_honest_data():
    x = X.copy()
    x[[2, 8, 14, 20]] = 120, 125, 130, 135
    assert not an.fit_gamma(x, "hmrr").flagged.any()
    tuned = an.fit_gamma(x, "hmrr", k="auto", threshold="auto")
    assert np.flatnonzero(tuned.flagged).tolist() == [2, 8, 14, 20]
    assert not an.fit_gamma(X, "hmrr", k="auto", threshold="auto").flagged.any()


def test_sorted_values_are_refused_if_the_filter_misses_their_outliers():
    x = np.r_[X[:18], 600 + 10 * np.arange(6)]
    mixed = x[np.argsort(np.r_[np.arange(18), 3 * np.arange(6) + 1.5])]
    assert an.fit_gamma(mixed).mean == pytest.approx(X.mean(), rel=0.05)
    with pytest.raises(an.DataError, match=r"sorted.*method='robust'"):
        assert an.fit_gamma(np.sort(x)).mean == pytest.approx(X.mean(), rel=0.05)
    assert an.fit_gamma(np.sort(X)).shape == an.fit_gamma(X, "mrr").shape


def test_rounded_values_are_refused_if_the_filter_flattens_honest_ones():
    x = np.tile([5.0, 4, 5, 5, 6, 5, 5, 3, 5, 7, 5, 6, 5, 4, 5, 5], 2)
    x[-4:] = 4, 6, 3, 7
    with pytest.raises(an.DataError, match=r"tied.*method='robust'"):
        assert an.fit_gamma(x).shape == pytest.approx(an.fit_gamma(x, "mrr").shape, rel=0.2)


def test_no_p_value_that_ignores_the_fitting_is_printed():
    assert "p-value" not in str(an.fit_gamma(X))


def test_a_bad_value_is_not_filtered_away():
    with pytest.raises(an.DataError, match="row 25"):
        an.fit_gamma(np.r_[X, -5000], "hmrr")


@pytest.mark.slow
def test_the_robust_fit_is_nearly_as_good_as_knowing_the_outliers():
    mle, robust, clean = an.gamma_study(
        [20], [2], [50], replications=100, methods=["mle", "robust", "clean"]
    ).cells
    assert robust.mse_shape < 1.15 * clean.mse_shape < mle.mse_shape / 3
    assert robust.mse_scale < 1.15 * clean.mse_scale


def test_the_study_depends_on_its_seed_and_not_on_the_processes():
    def study(**options):
        return an.gamma_study([5], [1], [20], replications=60, methods=["mle"], **options)

    assert study() == study(n_jobs=2) != study(seed=1)
