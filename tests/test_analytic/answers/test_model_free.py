import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from analytic.answers.model_free import ModelFree
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from tests.support import repeated


def rows_of(data, at=None):
    return ModelFree.at(an.fit(data), at or {})


def quantile(prob):
    return Quantile(prob)


def reliability(time):
    return Reliability(time)


def test_without_censoring_the_intervals_are_the_exact_binomial_ones():
    y = np.sort(np.random.default_rng(0).weibull(2, 60))
    rows = rows_of(an.Observations(y))
    exact = stats.binomtest(45, 60).proportion_ci(0.95)
    assert rows.interval(reliability(y[14]), 0.95) == pytest.approx(tuple(exact))
    ends = stats.quantile_test(y, p=0.3).confidence_interval(0.95)
    assert rows.interval(quantile(0.3), 0.95) == pytest.approx(tuple(ends))
    assert rows.estimate(quantile(0.3)) == pytest.approx(y[17])


def test_the_estimate_is_kaplan_and_meiers_and_counts_are_repeated_rows():
    data = bm.example("generator_fans").observations()
    each = repeated(data)
    curve = stats.ecdf(stats.CensoredData.right_censored(each.y, ~each.failed)).sf
    rows, question = rows_of(data), reliability(5000)
    assert rows.estimate(question) == pytest.approx(curve.evaluate(5000))
    assert rows.interval(question, 0.9) == pytest.approx(rows_of(each).interval(question, 0.9))
    assert (rows.estimate(quantile(0.5)), rows.estimate(reliability(2e4))) == (None, None)


def test_inspections_bound_the_share_by_the_units_whose_state_is_known():
    data = an.Observations.intervals([0, 10, 20], [10, 20, None], count=[5, 15, 80])
    rows = rows_of(data)
    exact = stats.binomtest(80, 100).proportion_ci(0.95)
    assert rows.interval(reliability(20), 0.95) == pytest.approx(tuple(exact))
    assert rows.estimate(quantile(0.1)) == pytest.approx(10 + 10 / 3, rel=1e-4)


def test_the_interval_holds_the_truth_under_censoring_and_delayed_entry():
    rng, missed = np.random.default_rng(0), 0
    for _ in range(200):
        life, end = rng.weibull(2, 80), rng.uniform(0.5, 2, 80)
        entry = np.where(rng.random(80) < 0.7, rng.uniform(0, 0.5, 80), 0)
        seen = life > entry
        data = an.Observations(np.minimum(life, end)[seen], (life < end)[seen], entry=entry[seen])
        low, high = rows_of(data).interval(quantile(0.3), 0.9)
        missed += not low <= stats.weibull_min.ppf(0.3, 2) <= high
    assert 0 < missed <= stats.binom.isf(0.001, 200, 0.1)


def test_a_group_answers_for_itself_and_nothing_for_a_point_beyond_the_data():
    y = np.random.default_rng(0).weibull(2, 40)
    data = an.Observations(y, X=np.repeat([0, 1], 20), names=["lot"])
    assert rows_of(data, {"lot": 1}).estimate(quantile(0.5)) == pytest.approx(np.sort(y[20:])[9])
    assert rows_of(data, {"lot": 1.5}) is None


def test_a_quantile_between_two_inspections_may_lie_anywhere_between_them():
    data = an.Observations.intervals(
        [0, 100, 200, 300, 400], [100, 200, 300, 400, None], count=[20, 380, 300, 100, 200]
    )
    rows = ModelFree.at(an.fit(data), None)
    assert rows.interval(Quantile(0.1), 0.95) == pytest.approx((100, 200))
    assert rows.estimate(Reliability(rows.estimate(Quantile(0.1)))) == pytest.approx(0.9)


def test_a_life_tables_interval_rests_on_those_at_risk_as_greenwoods_does():
    at_risk, failed = np.array([3000, 1950, 900]), np.array([50, 50, 40])
    left = at_risk - failed - np.r_[at_risk[1:], 0]
    data = an.Observations.intervals(
        [0, 1, 2, 1, 2, 3], [1, 2, 3, None, None, None], count=[*failed, *left]
    )
    survival = np.prod(1 - failed / at_risk)
    error = survival * np.sqrt(np.sum(failed / at_risk / (at_risk - failed)))
    found = ModelFree.at(an.fit(data), None).interval(Reliability(3), 0.95)
    assert found == pytest.approx(survival + 1.96 * error * np.array([-1, 1]), abs=0.3 * error)


def test_the_survivors_of_a_test_count_at_the_very_age_at_which_it_ended():
    data = an.Observations([100, 200, 300, 500], [1, 1, 1, 0], count=[1, 1, 1, 97])
    interval = ModelFree.at(an.fit(data), None).interval(Reliability(500), 0.95)
    assert interval == pytest.approx(stats.binomtest(97, 100).proportion_ci(), abs=1e-6)
