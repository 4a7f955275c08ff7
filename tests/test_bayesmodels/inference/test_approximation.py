import numpy as np
import pymc as pm
import pytest

import analytic as an
import bayesmodels as bm
from tests.support import motorettes


def test_under_the_default_priors_it_is_the_analytic_laplace_posterior():
    with pytest.warns(an.AnalysisWarning, match="normal error is 0.68"):
        found = bm.laplace(bm.censored_regression(motorettes(), "lognormal"))
    fit = an.fit(motorettes(), "lognormal")
    assert found.unconstrained == ("sigma_log__", "Intercept", "slope")
    assert [found.mode[name] for name in fit.names] == pytest.approx(fit.coef, rel=1e-7)
    assert found.covariance[1:, 1:] == pytest.approx(fit.covariance[:2, :2], rel=1e-6)
    expected = an.posterior(motorettes(), "lognormal", "laplace")
    assert found["sigma"].hpd() == pytest.approx(expected["sigma"].hpd(), rel=2e-3)
    assert an.crosscheck(found, expected.draws()).agrees


def test_the_mode_includes_the_jacobian_for_any_model():
    with pm.Model(coords={"lot": ["a", "b"]}):
        pm.Gamma("x", [3, 8], 2, dims="lot")
        pm.Beta("p", 2, 6)
        found = bm.laplace()
    # In log x the density is x^α·exp(−2x); in logit p it is p²(1 − p)⁶.
    assert found.mode["x"] == pytest.approx([1.5, 4])
    assert found.mode["p"] == pytest.approx(0.25)
    assert found.covariance == pytest.approx(np.diag([1 / 3, 1 / 8, 8 / 12]), abs=1e-6)
    assert found.names == ("x[a]", "x[b]", "p")


def test_models_without_a_laplace_approximation_say_why():
    with pm.Model(), pytest.raises(an.DataError, match="continuous"):
        pm.Poisson("k", 3)
        bm.laplace()
    with pm.Model(), pytest.raises(an.NoEstimateError, match="no regular mode"):
        pm.Normal("effects", 0, pm.HalfNormal("spread", 1), shape=3)
        bm.laplace()


@pytest.mark.interpreted
@pytest.mark.parametrize("method", ["laplace", "tierney-kadane"])
def test_a_poor_approximation_of_scalars_is_warned_of(method):
    with pm.Model(), pytest.warns(an.AnalysisWarning, match="normal error"):
        pm.Gamma("x", 0.5, 1)
        found = bm.laplace(method=method)
    assert 0.5 < found.normal_error < 3
    # The normal law of log x has its median at the mode, 0.5. The true median is 0.227.
    assert np.median(found.draws()["x"]) == pytest.approx(0.5, rel=0.1)
