"""A prior is used as it was given, or refused."""

import numpy as np
import preliz as pz
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from bayesmodels.models.prior_objects import as_plain

pytestmark = pytest.mark.interpreted

VALUES = [0.8, 1.1, 1.3, 0.9, 1.4]
ROUTES = {
    "analyze": lambda prior: bm.analyze(VALUES, family="normal", priors={"mu": prior}),
    "builder": lambda prior: bm.normal(VALUES, priors={"mu": prior}),
    "contaminated": lambda prior: bm.contaminated(VALUES, priors={"inflation": prior}),
    "linear predictor": lambda prior: bm.linear_predictor(VALUES, {"Intercept": prior}),
}
WITH_POINT_MASSES = {
    "censored": lambda: pm.Censored.dist(pm.Normal.dist(), lower=None, upper=0.5),
    "censored far out": lambda: pm.Censored.dist(pm.Normal.dist(-5, 1), lower=None, upper=0.5),
    "hurdle": lambda: pm.HurdleGamma.dist(0.5, 2, 1),
    "one point": lambda: pm.DiracDelta.dist(1.0),
    "clipped": lambda: pm.CustomDist.dist(
        0.0, dist=lambda mu, size: pt.clip(pm.Normal.dist(mu, size=size), -9, 0.5)
    ),
    "PreliZ's censored": lambda: pz.Censored(pz.Normal(0, 1), -1, 0.5),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_prior_with_a_random_parent_is_refused(route):
    with pm.Model(), pytest.raises(an.DataError, match="random parameter"):
        ROUTES[route](pm.Normal.dist(0, pm.HalfNormal.dist(1)))


def test_a_variable_of_the_open_model_may_be_the_parent_of_its_coefficients_only():
    with pm.Model() as model:
        prior = pm.Normal.dist(0, pm.HalfNormal("tau"))
        bm.linear_predictor(VALUES, {"Intercept": prior})
        with pytest.raises(an.DataError, match="random parameter"):
            ROUTES["builder"](prior)
    density = model.compile_logp(model["Intercept"])({"tau_log__": np.log(3), "Intercept": 1.0})
    assert density == pytest.approx(stats.norm(0, 3).logpdf(1))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", WITH_POINT_MASSES)
def test_a_prior_with_point_masses_is_refused(name, route):
    with pm.Model(), pytest.raises(an.DataError, match="single values"):
        ROUTES[route](WITH_POINT_MASSES[name]())


@pytest.mark.parametrize("method", [bm.laplace, bm.sample, lambda: bm.posterior({})])
def test_a_variable_with_point_masses_in_a_model_of_ones_own_is_refused(method):
    with pm.Model(), pytest.raises(an.DataError, match=r"'mu'.*single values"):
        mu = pm.Censored("mu", pm.Normal.dist(pm.Normal("top")), lower=None, upper=2.0)
        bm.censored_likelihood(VALUES, mu, 1.0, "normal")
        method()


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (lambda: pm.Gamma.dist(0.001, 0.001), stats.gamma(0.001, scale=1000).pdf(0.3)),
        (lambda: pm.Truncated.dist(pm.Normal.dist(), lower=0), stats.halfnorm.pdf(0.3)),
        (
            lambda: pm.NormalMixture.dist([0.5, 0.5], [0, 0], [0.01, 1]),
            stats.norm(0, [0.01, 1]).pdf(0.3).mean(),
        ),
        (
            lambda: pm.CustomDist.dist(
                0.01, dist=lambda shape, size: pm.Beta.dist(shape, shape, size=size)
            ),
            stats.beta(0.01, 0.01).pdf(0.3),
        ),
    ],
)
def test_a_continuous_prior_is_taken_though_it_has_parts_or_its_draws_round_to_one_value(
    prior, density
):
    assert np.exp(as_plain("mu", prior()).logpdf(np.array(0.3))) == pytest.approx(density, rel=1e-6)
