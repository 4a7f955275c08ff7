import numpy as np
import preliz as pz
import pymc as pm
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from bayesmodels.models.prior_objects import describe
from tests.support import motorettes, values

NO_FAILURES = an.Observations([500, 600, 700], [0, 0, 0])


def prior_density(model, name, point):
    return model.compile_logp(model[name], jacobian=False, mode="FAST_COMPILE")(point)


def test_priors_may_be_pymc_preliz_or_text_and_one_may_serve_twice():
    shared = pm.Normal.dist(0, 20)
    priors = {"Intercept": shared, "coef": pz.Normal(10, 2), "sigma": "HalfNormal(sigma=2)"}
    bm.censored_regression(motorettes(), "lognormal", {"Intercept": shared, "slope": shared})
    model = bm.censored_regression(motorettes(), "lognormal", priors)
    point = {"Intercept": -3.0, "slope": 9.0, "sigma_log__": np.log(0.5)}
    assert prior_density(model, "Intercept", point) == pytest.approx(stats.norm(0, 20).logpdf(-3))
    assert prior_density(model, "slope", point) == pytest.approx(stats.norm(10, 2).logpdf(9))
    assert prior_density(model, "sigma", point) == pytest.approx(stats.halfnorm(0, 2).logpdf(0.5))


def test_a_normal_prior_on_a_positive_parameter_is_truncated():
    model = bm.weibull([1, 2, 3], priors={"shape": "Normal(0.5, 2)"})
    assert pm.draw(model["shape"], 100, random_seed=0, mode="FAST_COMPILE").min() > 0


def test_an_array_prior_makes_coef_one_variable():
    model = bm.censored_regression(motorettes(), priors={"coef": pm.Normal.dist([-13, 10], [5, 2])})
    assert [variable.name for variable in model.free_RVs] == ["sigma", "coef"]


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        (
            {"sgima": "HalfNormal(1)"},
            "Did you mean 'sigma'.*'Intercept', 'slope', 'sigma', 'shape'",
        ),
        ({"sigma": "HalfNormal(1)", "shape": "HalfNormal(1)"}, "one parameter"),
        ({"sigma": "HalfNormal(-1)"}, "not valid"),
        ({"sigma": "Gamma(1)"}, "not valid"),
        ({"sigma": [2.0]}, "a PyMC .dist"),
        ({"sigma": -2.0}, "'sigma' is not valid: -2 is outside"),
        ({"sigma": pm.Poisson.dist(3)}, "continuous"),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(priors, message):
    with pytest.raises(an.DataError, match=message):
        bm.censored_regression(motorettes(), "weibull", priors)


@pytest.mark.parametrize(
    ("data", "priors", "remedy"),
    [
        (an.Observations([5, 9, 12], [1, 0, 0]), {}, "'shape' a proper prior"),
        (
            an.Observations([5, 9, 12], [0, 0, 1]),
            {"scale": "LogNormal(2, 1)"},
            "'shape' a proper prior",
        ),
        (NO_FAILURES, {"shape": "LogNormal(0.7, 0.3)"}, "'scale' a proper prior"),
        (NO_FAILURES, {"shape": "LogNormal(0.7, 0.3)", "scale": pm.HalfFlat.dist()}, "no failures"),
    ],
)
def test_an_improper_posterior_is_refused_with_the_prior_to_supply(data, priors, remedy):
    with pytest.raises(an.NoEstimateError, match=f"improper.*{remedy}"):
        bm.weibull(data, priors=priors)


def test_a_level_without_failures_needs_a_prior_on_that_level_only():
    table = {"hours": ["3", "5", "8", "9+", "6+", "7+"], "lot": list("aaaabb")}
    data = bm.read_observations(table, time="hours", formula="lot")
    with pytest.raises(an.NoEstimateError, match=r"level lot = 'b'.*'lot\[T.b\]' a proper prior"):
        bm.censored_regression(data)
    with pytest.warns(an.AnalysisWarning, match="normal error"):
        found = bm.laplace(bm.censored_regression(data, priors={"lot[T.b]": "Normal(0, 1)"}))
    assert 0 < found["lot[T.b]"].median < 1


def test_awkward_covariate_names_do_not_clash_with_the_models_own():
    data = an.Observations(
        values("achcar_lifetimes"), X=np.cos(np.outer(range(15), [1, 2])), names=["y", "a/b"]
    )
    model = bm.censored_regression(data, priors={"y": "Normal(0, 1)"})
    assert {"Intercept", "y_", "a÷b"} <= set(model.named_vars)
    assert model.copy().observed_RVs[0].name == "y"


def test_a_prior_object_is_reported_in_words():
    assert describe(pm.HalfNormal.dist(2)).startswith("HalfNormal, with 95% between about 0.06")
