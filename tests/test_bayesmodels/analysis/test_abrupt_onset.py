"""Lives that begin abruptly, so that the threshold's likelihood has no interior maximum."""

import numpy as np
import pytest

import analytic as an
import bayesmodels as bm

EXPONENTIAL = -np.log1p(-an.plotting_positions(80))


def lives(shape):
    return 100 + 50 * EXPONENTIAL ** (1 / shape)


@pytest.mark.parametrize("shape", [0.7, 1.0])
def test_the_threshold_is_the_alternative_and_explains_the_long_tail(shape):
    check = an.check_model(an.fit(lives(shape)))
    assert (check.verdict, check.best.model) == ("misfit", "threshold")
    assert check.explained_by
    assert None not in check.explained_by.values()
    true_b10 = 100 + 50 * (-np.log(0.9)) ** (1 / shape)
    assert check.best.fit.life_quantile(0.1) == pytest.approx(true_b10, rel=0.01)
    assert check.best.aic == pytest.approx(2 * 3 - 2 * check.best.fit.loglik)


def test_one_wild_row_does_not_make_outliers_of_the_whole_tail():
    check = an.check_model(an.fit(np.r_[lives(1), 5000]))
    assert len(check.explained_by) > 1
    assert [row for row, by in check.explained_by.items() if by is None] == [81]


def test_the_model_is_checked_screened_and_given_influence_without_a_fit():
    values = np.r_[lives(0.7), 50_000]
    result = bm.analyze({"hours": values}, time="hours", model="threshold", quantiles=[0.5])
    found = result.to_dict()
    assert (result.fit, found["model_check"]["verdict"]) == (None, "fits")
    assert "no interior maximum" in result.details[1]
    assert [one["row"] for one in found["outliers"]] == [81]
    assert found["influence"]


def test_tierney_kadane_follows_the_threshold_to_the_first_failure():
    values = 100 + 50 * np.random.default_rng(1).weibull(0.7, 160)[80:]
    exact, approximate = (
        an.posterior(values, model="threshold", method=method)["threshold"].equal_tailed()
        for method in ("exact", "tierney-kadane")
    )
    assert approximate == pytest.approx(exact, abs=0.03 * np.ptp(exact))
