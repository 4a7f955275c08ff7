"""What the user fixed stays fixed in the model that is judged."""

import numpy as np
import pytest
from scipy import stats

import analytic as an

LIVES = 100 * stats.weibull_min(2).ppf(an.plotting_positions(40))
SOME_IMMUNE = an.Observations(np.r_[LIVES, 2000], [1] * 40 + [0], count=[1] * 40 + [60])


class Weibull(an.Model):
    def __init__(self, **fixed):
        self.fixed = fixed

    def parameters(self, data):
        return [an.Parameter(name, 0, fixed=self.fixed.get(name)) for name in ("scale", "power")]

    def starts(self, data):
        return [{"scale": 100, "power": 2}]

    def log_sf(self, time, scale, power):
        return -((time / scale) ** power)

    def log_pdf(self, time, scale, power):
        return np.log(power / time * (time / scale) ** power) - (time / scale) ** power


def test_the_test_of_a_stated_shape_is_scipys_likelihood_ratio():
    free, held = (
        stats.weibull_min.logpdf(LIVES, *stats.weibull_min.fit(LIVES, floc=0, **fixed)).sum()
        for fixed in ({}, {"f0": 3})
    )
    found = an.check_model(an.fit(SOME_IMMUNE, model="limited", shape=3), quantiles=[])
    assert found.fault == "the data contradict the stated shape of 3"
    assert found.advice.title == an.fit(SOME_IMMUNE, model="limited").layout.title + (
        " and a free shape"
    )
    test = next(one for one in found.tests if one.aspect == "stated value")
    assert (test.ratio, test.df) == (pytest.approx(2 * (free - held), abs=0.01), 1)


def test_a_true_shape_fits_and_few_failures_do_not_judge_one():
    assert an.check_model(an.fit(SOME_IMMUNE, model="limited", shape=2)).verdict == "fits"
    few = an.Observations([30, 60, 90, 100], [1, 1, 1, 0], count=[1, 1, 1, 50])
    assert an.check_model(an.fit(few, shape=3)).verdict == "too little data"


@pytest.mark.parametrize("fixed", [{"power": 1.2}, {"scale": 135}])
def test_a_fixed_parameter_of_ones_own_model_is_judged(fixed):
    found = an.check_model(an.fit(LIVES, model=Weibull(**fixed)), quantiles=[])
    assert found.verdict == "misfit"
    assert found.fault.startswith(f"the data contradict the stated {next(iter(fixed))}")


def test_an_exponential_part_is_not_given_a_free_shape_in_its_check():
    fit = an.fit(SOME_IMMUNE, "exponential", model="limited")
    assert [test.df for test in an.check_model(fit, quantiles=[]).tests] == [
        3
    ]  # 2 knots and a slope


def test_the_screen_keeps_a_stated_spread_under_any_model():
    # Under a sigma of 1 the last is 2 from the middle; under its own, it is far out.
    logs = np.r_[0.2 * stats.norm.ppf(an.plotting_positions(30)), -2]
    data = an.Observations(np.exp(logs), mode=["a", "b"] * 15 + ["a"])
    assert an.screen(data, "lognormal", sigma=1, model="competing").rows == ()


def test_a_true_shape_is_kept_and_not_blamed_where_the_model_is_at_fault():
    found = an.check_model(an.fit(SOME_IMMUNE, shape=2))
    assert (found.advice.model, found.advice.fit.sigma) == ("limited", pytest.approx(0.5))
    assert "shape" not in found.fault


def test_a_spread_that_is_the_same_in_every_draw_is_judged():
    found = an.check_model(an.posterior(LIVES, shape=5))
    assert (found.verdict, found.fault) == ("misfit", "its spread is too narrow for the data")
    assert an.check_model(an.posterior(LIVES, shape=2)).verdict == "fits"
