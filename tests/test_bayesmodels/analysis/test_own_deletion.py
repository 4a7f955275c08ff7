"""Under a user's PyMC model, a row is left out by reweighting the draws."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm


def unit_normal(data):
    with pm.Model() as model:
        bm.censored_likelihood(data, pm.Flat("mu"), 1.0, "normal")
    return model


def test_without_a_row_the_mean_has_the_posterior_of_the_others():
    y = stats.norm.ppf(an.plotting_positions(12), 10)
    result = bm.analyze(an.Observations(y), model=unit_normal, progress=False)
    rest = result.belief.without([12])
    assert rest.draws is None  # it was not sampled again
    error = np.sqrt(0.25 / rest.posterior.diagnostics["effective_size"])
    assert rest.posterior["mu"].cdf(y[:-1].mean()) == pytest.approx(0.5, abs=4 * error)
