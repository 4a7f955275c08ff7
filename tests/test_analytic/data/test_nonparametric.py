import numpy as np
import pytest
from scipy import stats

import bayesmodels as bm
from analytic.data.nonparametric import _turnbull, failure_steps


def steps(data):
    return failure_steps(data.lower, data.upper, data.entry, data.count)


def test_right_censored_steps_are_scipys_kaplan_meier():
    fans = bm.example("generator_fans").observations()
    times, _, after = steps(fans)
    expected = stats.ecdf(stats.CensoredData.right_censored(fans.y, ~fans.failed)).cdf
    assert after == pytest.approx(expected.evaluate(times))


def test_grouped_inspections_give_the_cumulative_shares():
    cracks = bm.example("part_cracks").observations()
    assert steps(cracks)[2] == pytest.approx(np.cumsum(cracks.count[:-1]) / 167)


def test_delayed_entry_shrinks_the_risk_set_in_both_estimators():
    # Solved by hand: 2 at risk at time 2, 3 at time 4, and 2 at time 5.
    lower, upper = np.array([2.0, 4, 5, 6]), np.array([2, 4, 5, np.inf])
    arguments = lower, upper, np.array([0.0, 0, 3, 3]), np.ones(4)
    expected = np.array([1 / 2, 1 / 3, 1 / 6])
    assert 1 - failure_steps(*arguments)[2] == pytest.approx(expected)
    times, survival = _turnbull(*arguments)
    assert survival[np.isin(times, [2, 4, 5])] == pytest.approx(expected, abs=1e-3)
