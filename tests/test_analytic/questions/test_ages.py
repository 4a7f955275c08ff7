"""What is asked of units that have survived to an age."""

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm

WORN = 1000 * stats.weibull_min.ppf((np.arange(12) + 0.5) / 12, 18)


@pytest.mark.parametrize("age", [1100, 2000, 20_000])
def test_units_far_beyond_their_lives_fail_at_once(age):
    fit = an.fit(WORN)
    shape, hazard = fit.shape, (age / fit.params["scale"]) ** fit.shape
    median = age * np.expm1(np.log1p(np.log(2) / hazard) / shape)
    assert fit.life_quantile(0.5, age=age) == pytest.approx(median, rel=1e-5, abs=0)
    assert fit.reliability(median, age=age) == pytest.approx(0.5, rel=1e-5)
    assert fit.hazard(age) == pytest.approx(shape * hazard / age, rel=1e-5)
    assert median < fit.mean(age=age) < 2 * median
    assert an.posterior(WORN).reliability(100, age=age).median < 1e-6


def test_an_age_whose_hazard_no_float_can_hold_is_an_error():
    for result in (an.fit(WORN), an.posterior(WORN)):
        with pytest.raises(an.NoEstimateError, match="cannot be computed"):
            result.reliability(100, age=1e40)


def test_life_without_a_mode_is_counted_from_the_age():
    example = bm.example("device_g")
    options = example.options | {"model": "competing", "age": 100, "quantiles": 0.1}
    result = bm.analyze(example.table(), **options)
    draws = result.posterior.draws(20_000)
    for gone, left in (("Surge", "Wearout"), ("Wearout", "Surge")):
        shape, scale = draws[f"shape_{left}"], draws[f"scale_{left}"]
        lives = scale * ((100 / scale) ** shape - np.log(0.9)) ** (1 / shape) - 100
        told = result.to_dict()["parts"][gone]["life_without"]
        assert np.mean(lives < told) == pytest.approx(0.5, abs=0.03)


def test_a_population_that_wears_out_early_is_rarer_among_the_survivors():
    example = bm.example("turbine_device")
    result = bm.analyze(example.table(), **example.options | {"model": "mixture", "age": 50})
    d = result.posterior.draws(20_000)
    first, second = (stats.weibull_min.sf(50, d[f"shape_{k}"], scale=d[f"scale_{k}"]) for k in "12")
    shares = d["share"] * first / (d["share"] * first + (1 - d["share"]) * second)
    told = result.to_dict()["parts"]["1"]["share"]
    assert np.mean(shares < told) == pytest.approx(0.5, abs=0.03)
