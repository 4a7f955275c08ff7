import mpmath as mp
import numpy as np
import pytest

import analytic as an
from tests.support import values

LIFETIMES = values("achcar_lifetimes")


def printed_sums(x, i, shape):
    """Achcar's (27) and (28) as printed, with enough digits for their cancellation."""
    n = len(x)
    with mp.workdps(60 + n):
        powers = [mp.mpf(float(value)) ** shape for value in np.sort(x)]
        own, rest = powers[i - 1], sum(powers) - powers[i - 1]
        factor, density, below = n * mp.binomial(n - 1, i - 1), 0, 0
        for k in range(i):
            rate = n - i + 1 + k
            share = (rest / (rate * own + rest)) ** (n - 1)
            density += factor * share / (rate * own + rest)
            below += factor / rate * (1 - share)
            factor *= -mp.mpf(i - 1 - k) / (k + 1)
        return float(density * shape * (n - 1) * own / np.sort(x)[i - 1]), float(1 - below)


@pytest.mark.parametrize(("n", "step"), [(2, 1), (15, 1), (100, 1), (1000, 111)])
def test_the_order_statistics_distribution_matches_mpmath(n, step):
    x = np.random.default_rng(n).weibull(2, n)
    for i in range(1, n + 1, step):
        found = an.order_statistic_density(x, i, 2), an.order_statistic_tail(x, i, 2)
        assert found == pytest.approx(printed_sums(x, i, 2), rel=1e-8)


def test_a_far_tail_keeps_its_relative_accuracy():
    x = np.r_[LIFETIMES, 200]
    assert an.order_statistic_tail(x, 16, 2) == pytest.approx(
        printed_sums(x, 16, 2)[1], rel=1e-8, abs=0
    )


@pytest.mark.parametrize(
    ("interval", "expected"), [("equal-tailed", (1.9455, 3.6703)), ("hpd", (1.8871, 3.5698))]
)
def test_both_intervals_for_the_first_lifetime(interval, expected):
    rule = an.achcar_rule(
        LIFETIMES, "weibull", shape=2, scores="empirical", prob=0.98, interval=interval
    )
    assert rule.checks[0].interval == pytest.approx(expected, abs=5e-5)
    assert rule.unchecked == (15,)
    assert "not a test" in str(rule)


def test_the_mode_is_formula_22():
    check = an.achcar_rule(LIFETIMES, "weibull", suspects=[1], shape=2, scores="empirical").checks[
        0
    ]
    expected = np.sqrt(2 * np.sum(LIFETIMES[1:] ** 2) * -np.log(14 / 15) / 29)
    assert check.posterior.mode() == pytest.approx(expected, rel=1e-5)


def test_the_default_position_checks_the_largest_value():
    assert an.achcar_rule(np.r_[LIFETIMES, 60], "weibull", shape=2, suspects=[16]).rows == (16,)


def test_suspects_are_left_out_together_and_rows_follow_the_input():
    x = np.array([9.0, 0.1, -0.4, 10.0, 0.3, -0.2, 0.5])
    rule = an.achcar_rule(x, suspects=[4, 1], sigma=1, scores="mean")
    assert [(check.row, check.rank) for check in rule.checks] == [(1, 6), (4, 7)]
    assert rule["prediction_value[4]"].median == pytest.approx(0.06 + 1.1503494)  # Φ⁻¹(7/8)


def test_censored_data_is_refused():
    with pytest.raises(an.DataError, match="censored value in row 3"):
        an.achcar_rule(an.Observations([1, 2, 3, 4], [1, 1, 0, 1]))


def test_the_capped_position_checks_the_largest_value_as_the_next():
    assert an.plotting_positions(4, "capped").tolist() == [0.25, 0.5, 0.75, 0.75]
    rule = an.achcar_rule(values("achcar_lifetimes"), "weibull", shape=2, scores="capped")
    assert (len(rule.checks), rule.unchecked) == (15, ())
    assert rule.checks[-1].score == pytest.approx(np.log(np.log(15)))
