"""Predictions follow the model that made the draws, and PyMC's own tools take our models."""

import pickle
import warnings

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm

# Laplace's method is only a quick source of draws here, and the answers are held against those.
pytestmark = pytest.mark.filterwarnings("ignore:The normal approximation is poor")

MOTORS = bm.example("motorette").observations()
AT = {"temp": 130}
X = bm.arrhenius(130)
SMOOTHING = 0.007  # a smoothed median is within one Monte Carlo error of the draws' own


def flat(draws, name):
    return draws.posterior[name].values.reshape(-1, *draws.posterior[name].shape[2:])


def approximate_draws(model):
    return bm.laplace(model).to_arviz()


def location(draws):
    return flat(draws, "Intercept") + X * flat(draws, "arrhenius(temp)")


@pytest.mark.slow
def test_student_t_errors_are_followed_through_a_saved_file():
    with pm.Model() as model:
        mu, sigma = bm.linear_predictor(MOTORS), pm.HalfNormal("sigma", 1)
        errors = {"errors": pm.StudentT, "error_parameters": {"nu": 4}}
        bm.censored_likelihood(MOTORS, mu, sigma, "lognormal", **errors)
    draws = approximate_draws(model)
    expected = np.median(np.exp(location(draws) + stats.t.ppf(0.01, 4) * flat(draws, "sigma")))
    assert expected == pytest.approx(9781, rel=0.04)
    draws.to_netcdf("draws.nc")
    for one in (draws, az.from_netcdf("draws.nc")):
        found = an.posterior_from_draws(one, MOTORS, "lognormal").life_quantile(0.01, AT)
        assert found.median == pytest.approx(expected, rel=SMOOTHING)
    assert np.isinf(draws.observed_data["y_upper"]).sum() == 23


def test_draws_name_their_own_family_and_refuse_another():
    draws = approximate_draws(bm.censored_regression(MOTORS, "lognormal"))
    expected = np.median(np.exp(location(draws) + stats.norm.ppf(0.1) * flat(draws, "sigma")))
    found = an.posterior_from_draws(draws, MOTORS).life_quantile(0.1, AT)
    assert found.median == pytest.approx(expected, rel=SMOOTHING)
    with pytest.raises(an.DataError, match="lognormal"):
        an.posterior_from_draws(draws, MOTORS, "weibull")


def test_a_spread_and_group_effects_of_ones_own_are_followed():
    batch = np.arange(40) % 2
    with pm.Model(coords={"batch": ["A", "B"]}) as model:
        effect = pm.Normal("effect", [0, 0.5], 0.1, dims="batch")
        slope = pm.Normal("slope", 0.1, 0.05)
        heat = bm.covariate(MOTORS, "arrhenius(temp)") - 25
        sigma = pm.math.exp(pm.Normal("base", -0.5, 1) + slope * heat)
        bm.censored_likelihood(MOTORS, bm.linear_predictor(MOTORS) + effect[batch], sigma)
    draws = approximate_draws(model)
    spread = np.exp(flat(draws, "base") + flat(draws, "slope") * (X - 25))
    logs = location(draws) + flat(draws, "effect")[:, 1] + np.log(-np.log(0.9)) * spread
    found = an.posterior_from_draws(draws, MOTORS).life_quantile(0.1, AT | {"batch": "B"})
    assert found.median == pytest.approx(np.exp(np.median(logs)), rel=SMOOTHING)


def test_a_model_that_cannot_be_followed_is_refused():
    hidden = np.random.default_rng(0).normal(size=40)
    with pm.Model() as model:
        mu = bm.linear_predictor(MOTORS) + pm.Normal("other") * hidden
        bm.censored_likelihood(MOTORS, mu, pm.HalfNormal("sigma"))
    with pytest.raises((an.DataError, an.NoEstimateError), match="follow"):
        an.posterior_from_draws(approximate_draws(model), MOTORS).life_quantile(0.1, AT)


def test_two_data_sets_share_one_model():
    first, second = an.Observations([9.0, 10, 11]), an.Observations([12.0, 14], count=[2, 1])
    with pm.Model() as model:
        mu = pm.Flat("mu")
        bm.censored_likelihood(first, mu, 1.0, "normal", name="first")
        bm.censored_likelihood(second, mu, 1.0, "normal", name="second")
    assert bm.laplace(model).mode["mu"] == pytest.approx(68 / 6)


@pytest.mark.slow
@pytest.mark.parametrize("build", [bm.weibull, bm.normal, bm.limited, bm.mixture])
def test_pymc_draws_the_graph(build):
    model = build(bm.example("generator_fans").observations())
    assert "y" in pm.model_to_mermaid(model)
    assert "digraph" in pm.model_to_graphviz(model).source


def test_set_data_is_refused_or_takes_effect():
    model = bm.normal(an.Observations([1.0, 2, 4], count=[1, 2, 3]))
    assert model.data_vars
    for variable in model.data_vars:
        with pytest.raises(TypeError, match="SharedVariable"):
            pm.set_data({variable.name: np.ones(3)}, model=model)


def test_a_laplace_result_goes_to_arviz_and_pickles():
    x = bm.example("achcar_lifetimes").observations()
    found = bm.laplace(bm.weibull(x), method="tierney-kadane")
    exact = an.posterior(x)["shape"].equal_tailed()
    assert found["shape"].equal_tailed() == pytest.approx(exact, abs=0.01 * np.ptp(exact))
    assert pickle.loads(pickle.dumps(found))["shape"].median == found["shape"].median
    with warnings.catch_warnings(action="ignore"):
        assert "shape" in az.summary(found.to_arviz()).index


@pytest.mark.parametrize("bent", [True, False])
def test_a_line_is_held_against_the_real_draws(bent):
    stress = np.repeat([10.0, 20, 30, 40, 50], 8)
    noise = 0.1 * np.random.default_rng(0).normal(size=40)
    lives = np.exp(9 - 0.05 * stress + 0.1 * np.maximum(25 - stress, 0) * bent + noise)
    data = an.Observations(lives, X=stress, names=["stress"])
    with pm.Model() as model:
        a, b, c = (pm.Normal(name, 0, 10) for name in "abc")
        knee = pm.Normal("knee", 25 if bent else -25, 1)
        mu = a + b * stress + c * pm.math.maximum(knee - stress, 0)
        bm.censored_likelihood(data, mu, pm.HalfNormal("sigma", 1), "lognormal")
    posterior = an.posterior_from_draws(bm.laplace(model), data)
    if bent:
        with pytest.raises(an.DataError, match="in the draws its mu is not linear"):
            posterior.life_quantile(0.5, {"stress": 20})
    else:
        life = posterior.life_quantile(0.5, {"stress": 20})
        assert life.median == pytest.approx(np.exp(8), rel=0.05)
