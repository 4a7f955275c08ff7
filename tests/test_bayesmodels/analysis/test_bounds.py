"""One-sided bounds against the handbooks' exact ones."""

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm


def ended(failures, survivors, end):
    times = [*failures, end]
    return an.Observations(
        times, [1] * len(failures) + [0], count=[1] * len(failures) + [survivors]
    )


def test_a_test_that_ends_at_a_set_time_gets_two_more_degrees_of_freedom():
    options = {"family": "exponential", "level": 0.9, "reliability_at": 500, "age": 100}
    found = bm.analyze(ended([900], 19, 1500), mean=True, **options).to_dict()
    least = 2 * 29_400 / stats.chi2.ppf(0.9, 4)
    assert least == pytest.approx(7558, abs=1)
    assert found["mean"][0]["lower_bound"] == pytest.approx(least, rel=1e-4)
    assert found["reliability"][0]["lower_bound"] == pytest.approx(np.exp(-500 / least), rel=1e-5)
    assert found["quantiles"][0]["lower_bound"] == pytest.approx(-np.log(0.9) * least, rel=1e-4)
    assert found["mean"][0]["upper_bound"] == pytest.approx(58_800 / stats.chi2.ppf(0.1, 2), 1e-4)


def test_a_requirement_that_only_the_posterior_would_meet_says_why_it_is_not_shown():
    options = {"family": "exponential", "level": 0.9, "trust_model": True}
    result = bm.analyze(ended([900], 19, 1500), require="mean>8000", **options)
    assert result.requirement.verdict == "not shown"
    assert "The posterior alone would give it 97%" in result.findings[0]


def test_a_test_that_ends_at_a_set_failure_gets_no_more():
    data = ended([300, 500, 700, 800, 850, 900], 14, 900)
    bound = bm.analyze(data, family="exponential", mean=True).means[0].lower_bound
    total = data.count @ data.y
    assert (
        2 * total / stats.chi2.ppf(0.95, 14) * 1.03 < bound <= 2 * total / stats.chi2.ppf(0.95, 12)
    )


def test_pass_or_fail_at_one_time_gets_clopper_and_pearsons_bound():
    data = an.Observations.intervals([0, 100], [100, None], count=[2, 48])
    (answer,) = bm.analyze(data, shape=2, reliability_at=100).reliability
    exact = stats.beta.ppf(0.05, 48, 3)
    assert answer.lower_bound == pytest.approx(exact, abs=0.003)  # four Monte Carlo errors


def test_a_prior_on_the_shape_alone_keeps_that_caution():
    data, least = ended([900], 19, 1500), 2 * 29_400 / stats.chi2.ppf(0.95, 4)
    result = bm.analyze(data, priors={"shape": "between(0.999, 1.001)"}, mean=True)
    assert result.means[0].lower_bound == pytest.approx(least, rel=0.04)


def test_each_level_gets_its_own_further_failure():
    table = {"h": [900, 1500, *range(100, 1300, 100)], "failed": [1, 0] + [1] * 12}
    table |= {"n": [1, 19] + [1] * 12, "design": ["new"] * 2 + ["old"] * 12}
    options = {"time": "h", "event": "failed", "count": "n", "family": "exponential"}
    result = bm.analyze(table, formula="design", at={"design": "new"}, mean=True, **options)
    assert result.means[0].lower_bound == pytest.approx(58_800 / stats.chi2.ppf(0.95, 4), rel=0.04)


def test_an_upper_percentile_gets_the_tolerance_limit():
    logs = stats.norm.ppf((np.arange(12) + 0.5) / 12)
    result = bm.analyze(np.exp(logs), family="lognormal", quantiles=[0.95], wording="values")
    factor = stats.nct.ppf(0.95, 11, stats.norm.ppf(0.95) * 12**0.5) / 12**0.5
    (entry,) = result.to_dict()["quantiles"]
    assert entry["upper_bound"] == pytest.approx(np.exp(factor * logs.std(ddof=1)), rel=1e-4)
    assert entry["lower_bound"] < entry["median"]
    assert result.conclusion[0].bounds[1] == entry["upper_bound"]
    assert f"at most {np.ceil(entry['upper_bound']):.0f}" in str(result)


def test_a_reliability_before_the_threshold_is_bounded_near_one():
    lives = 850 + 170 * stats.weibull_min.ppf((np.arange(12) + 0.5) / 12, 2)
    result = bm.analyze(lives, model="threshold", shape=2, require="R(100)>0.99", trust_model=True)
    assert (result.requirement.verdict, result.reliability[0].lower_bound > 0.99) == ("met", True)
