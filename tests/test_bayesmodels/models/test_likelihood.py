import numpy as np
import pymc as pm
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from bayesmodels.inference.density import Density
from tests.support import FAMILIES, distribution, mixed, numeric_derivatives, unit_logliks

pytestmark = pytest.mark.interpreted


def pointwise(model, point):
    return model.compile_logp(model["y"], sum=False)(point)[0]


@pytest.mark.parametrize("family", FAMILIES)
def test_each_rows_log_likelihood_is_scipys(family):
    data, sigma = mixed(), 1.0 if family == "exponential" else 0.7
    intercept = 6.0 if family == "normal" else 2.0
    with pm.Model() as model:
        bm.censored_likelihood(data, bm.linear_predictor(data), sigma, family)
    expected = data.count * unit_logliks(data, family, np.array([intercept, 0.2, sigma]))
    assert pointwise(model, {"Intercept": intercept, "load": 0.2}) == pytest.approx(
        expected, rel=1e-7
    )


def test_a_unit_censored_40_sigma_out_has_a_finite_gradient():
    model = bm.normal(an.Observations([40], [0]), sigma=1, priors={"mu": "Normal(0, 1)"})
    assert pointwise(model, {"mu": 0.0}) == pytest.approx([-804.608], abs=5e-4)
    hazard = np.exp(stats.norm.logpdf(40) - stats.norm.logsf(40))
    assert model.compile_dlogp()({"mu": 0.0}) == pytest.approx([hazard])


def test_other_errors_and_a_sigma_per_row_keep_the_censoring():
    data, sigma = mixed(), np.linspace(2, 4, 60)
    with pm.Model() as model:
        bm.censored_likelihood(
            data, pm.Flat("mu"), sigma, "normal", errors=pm.StudentT, error_parameters={"nu": 4}
        )
    law = stats.t(4, 6, sigma)
    with np.errstate(divide="ignore"):
        between = np.log(law.sf(data.lower) - law.sf(data.upper))
    expected = np.where(data.exact, law.logpdf(data.y), between) - law.logsf(data.entry)
    assert pointwise(model, {"mu": 6.0}) == pytest.approx(data.count * expected, rel=1e-7)


@pytest.mark.parametrize("family", ["lognormal", "weibull", "loglogistic", "gamma"])
def test_predictive_draws_are_lifetimes_given_survival_to_entry(family):
    with pm.Model():
        y = bm.censored_likelihood(an.Observations([3, 9], [0, 1], entry=[0, 8]), 2.0, 0.5, family)
    draws, law = pm.draw(y, 500, random_seed=0), distribution(family, 2.0, 0.5)
    assert stats.kstest(draws[:, 0], law.cdf).pvalue > 1e-3
    assert stats.kstest(draws[:, 1], lambda t: 1 - law.sf(t) / law.sf(8)).pvalue > 1e-3


@pytest.mark.parametrize(
    "family", ["lognormal", "loglogistic", pytest.param("gamma", marks=pytest.mark.slow)]
)
def test_the_gradient_is_accurate_under_censoring_even_in_the_gammas_shape(family):
    data = mixed(20)
    density = Density.of(bm.censored_regression(data, family))
    point = np.array([-1.0, 1.8, 0.2])  # log σ, in which the prior is flat, and the coefficients

    def loglik(p):
        return data.count @ unit_logliks(data, family, np.r_[p[1:], np.exp(p[0])])

    assert density(point)[1] == pytest.approx(numeric_derivatives(loglik, point)[0], rel=1e-5)
