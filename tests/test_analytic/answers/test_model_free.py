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
