"""Every row of large data counts in the check."""

import numpy as np
import pytest
from scipy import stats

import analytic as an
from analytic.checking.assessment import Assessment

ROWS = 20_000


def stressed(weak):
    """Lognormal lives at two loads, of which a share `weak` are 3.5 sigma early; some censored."""
    load, logs = np.arange(ROWS) % 2 + 1.0, stats.norm.ppf(an.plotting_positions(ROWS))
    logs[np.linspace(0, ROWS - 1, int(weak * ROWS) + 2).astype(int)[1:-1]] -= 3.5
    lives = np.exp(logs) / load
    data = an.Observations(np.minimum(lives, 3), lives < 3, X=load, names=["load"])
    return an.fit(data, "lognormal")


def test_a_rare_weak_population_is_found_by_the_tests_alone():
    judged = Assessment(stressed(0.002))
    assert judged.misfits
    assert judged.tested[0][0].fault == "there are more very early failures than it allows"


@pytest.mark.slow
def test_the_advice_for_a_rare_weak_population_gets_its_tail_right():
    found = an.check_model(stressed(0.002), quantiles=[0.001], at={"load": 0.5})
    assert (found.verdict, found.matters) == ("misfit", True)
    assert found.rows_used == ROWS - len(found.blamed)
    life = found.advice.fit.life_quantile(0.001, {"load": 1})
    failed = stats.norm.cdf(np.log(life) + np.array([0, 3.5])) @ [0.998, 0.002]
    assert failed == pytest.approx(0.001, abs=np.sqrt(0.001 / ROWS))


def test_the_same_lives_without_it_fit():
    assert an.check_model(stressed(0)).verdict == "fits"


def test_a_row_that_holds_all_the_survivors_is_sampled_by_its_units():
    lives = stats.weibull_min(2).ppf(an.plotting_positions(ROWS))
    lives = lives[lives < 1]
    count = np.r_[np.ones(len(lives)), ROWS - len(lives)]
    found = an.check_model(an.fit(an.Observations(np.r_[lives, 1], count == 1, count=count)))
    assert found.verdict == "fits"
    for other in found.alternatives:
        assert other.fit.data.failures / other.fit.data.n == pytest.approx(1 - 1 / np.e, abs=0.02)


def test_rounding_is_not_taken_for_a_misfit():
    days = np.round(stats.weibull_min(2, scale=15).ppf(an.plotting_positions(100_000)))
    values, count = np.unique(np.maximum(days, 1), return_counts=True)
    assert an.check_model(an.fit(an.Observations(values, count=count))).verdict == "fits"


def test_outliers_that_fill_the_tail_in_question_are_not_set_aside():
    logs = np.r_[stats.norm.ppf(an.plotting_positions(2000)), np.linspace(-9, -8, 8)]
    fit = an.fit(an.Observations(np.exp(logs)), "lognormal")
    assert len(an.check_model(fit, quantiles=[0.1]).blamed) == 8
    found = an.check_model(fit, quantiles=[0.01])
    assert (found.verdict, found.blamed) == ("misfit", ())
