"""Every kind of posterior goes wherever one is taken."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytest import approx

import analytic as an
import bayesmodels as bm

FANS = bm.example("generator_fans").observations()
CAGES = bm.example("bearing_cage").observations()


@pytest.fixture(scope="module", autouse=True)
def _without_a_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture(scope="module")
def ridges():
    model = bm.weibull(FANS)
    with pytest.warns(an.AnalysisWarning, match="normal error"):
        return bm.laplace(model, "tierney-kadane"), model


def test_tierney_and_kadanes_method_stays_that_method(ridges):
    wanted = an.posterior(FANS, method="tierney-kadane").life_quantile(0.5).equal_tailed()
    copy = pickle.loads(pickle.dumps(ridges[0]))
    for found in (bm.posterior(*ridges), an.posterior_from_draws(ridges[0], FANS), copy):
        assert found.method == "tierney-kadane"
        assert found.life_quantile(0.5).equal_tailed() == approx(wanted, rel=0.01)


def test_the_result_of_laplace_is_drawn_checked_and_weighed(ridges):
    found = ridges[0]
    assert bm.plot_densities(found, quantity=0.1).lines
    for plot in (bm.plot_survival, bm.plot_probability, bm.plot_hazard, bm.plot_influence):
        assert plot(found).lines
    for one in (found, an.posterior(FANS), an.posterior(FANS, method="laplace")):
        assert an.check_model(one).verdict == "fits"
        assert an.prior_sensitivity(one).priors == {}
    assert an.crosscheck(found, an.posterior(FANS), quantiles=[0.1]).rows


def test_a_mode_is_found_though_the_formula_fails_at_the_centre_of_a_prior():
    lives = np.log1p(-np.log(an.plotting_positions(50)))
    with pm.Model():
        rate, growth = pm.LogNormal("rate"), pm.Normal("growth", 0, 10)
        bm.censored_likelihood(lives, log_sf=lambda t: -rate / growth * pt.expm1(growth * t))
        assert 0.1 < bm.laplace()["growth"].cdf(1) < 0.9


def test_a_laplace_density_has_one_peak_and_a_long_tail_does_not_hide_it():
    both = [an.posterior(CAGES, method=method) for method in ("exact", "laplace")]
    density = both[1].reliability(5000).pdf(np.linspace(0.02, 0.98, 400))
    assert ((density[1:-1] > density[:-2]) & (density[1:-1] > density[2:])).sum() == 1
    heights = bm.plot_densities(both, quantity="scale").lines[0].get_ydata()
    assert (heights > heights.max() / 2).sum() > 10


def test_draws_are_not_opened_by_a_bundled_model_of_other_rows():
    draws = an.posterior(FANS).to_arviz()
    with pytest.raises(an.DataError, match="other rows"):
        bm.posterior(draws, bm.weibull(CAGES))
