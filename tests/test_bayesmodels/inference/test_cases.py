import warnings

import numpy as np
import pymc as pm
import pytest
from scipy import special

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat

X = np.array([-1.1, -0.6, -0.2, 0.0, 0.3, 0.4, 0.9, 1.6])


def truth(x, n):
    """With σ = 1 and a flat prior both posteriors are normal: the shift and the divergence."""
    shift = (x - np.sum(x * n) / n.sum()) / (n.sum() - 1)
    ratio = (n.sum() - 1) / n.sum()
    return shift, 0.5 * (ratio - 1 - np.log(ratio) + (n.sum() - 1) * shift**2)


def own_model(x):
    with pm.Model() as model:
        pm.Normal("measured", pm.Flat("mu"), 1, observed=x)
    return model


def error(draws, units):
    """The Monte Carlo error of a posterior mean."""
    return 1 / np.sqrt((units - 1) * arviz_compat.ess(draws.posterior["mu"].values))


def test_a_users_own_model_gives_the_true_deleted_posteriors():
    draws = bm.sample(own_model(X))
    found, (shift, kl) = bm.case_influence(draws), truth(X, np.ones(8))
    assert found.shift("mu") == pytest.approx(shift, abs=4 * error(draws, 8))
    assert found.shift(lambda p: -2 * p["mu"], "median") == pytest.approx(
        -2 * shift, abs=10 * error(draws, 8)
    )
    assert found.kl == pytest.approx(
        kl, abs=8 * error(draws, 8)
    )  # its slope in the mean is under 2
    assert found.reliable.all()


def test_a_row_with_a_count_loses_one_unit():
    count = np.array([1, 5, 1, 1, 1, 1, 4, 1])
    draws = bm.sample(bm.normal(an.Observations(X, count=count), sigma=1))
    assert bm.case_influence(draws).shift("mu") == pytest.approx(
        truth(X, count)[0], abs=4 * error(draws, 15)
    )


def test_a_row_with_a_high_k_is_marked_or_refitted():
    x = np.r_[X, 14]
    model = own_model(x)
    draws = bm.sample(model)
    with pytest.warns(an.AnalysisWarning, match="Pareto k is above 0.7 in .*9"):
        marked = bm.case_influence(draws)
    assert not marked.reliable[-1]
    assert "UNRELIABLE" in str(marked)

    found, (shift, kl) = bm.case_influence(draws, model), truth(x, np.ones(9))
    assert found.refitted[-1]
    assert found.shift("mu")[-1] == pytest.approx(shift[-1], abs=4 * np.sqrt(2) * error(draws, 9))
    assert found.kl[-1] == pytest.approx(kl[-1], abs=4 * 14 * np.sqrt(2) * error(draws, 9))


@pytest.mark.slow
def test_the_motorette_shifts_match_exact_refits():
    data = bm.example("motorette").observations()
    model = bm.censored_regression(data, "lognormal")
    draws = bm.sample(model, 4000)
    shift = bm.case_influence(draws, model).shift("sigma", "median")
    full = an.posterior(data, "lognormal")["sigma"].median
    # Both medians come from the same draws, so their difference errs less than either.
    sigma = draws.posterior["sigma"].values
    allowed = 4 * 1.25 * sigma.std() / np.sqrt(arviz_compat.ess(sigma))
    assert shift[10] > 3 * allowed
    for row in (11, 12):
        assert shift[row - 1] == pytest.approx(
            full - an.posterior(data.without(row), "lognormal")["sigma"].median, abs=allowed
        )


def test_inside_a_named_model_a_row_with_a_count_still_loses_one_unit():
    count = np.array([6, 1, 1, 1, 1, 1, 1, 6])
    with pm.Model("plant") as model:
        bm.censored_likelihood(an.Observations(X, count=count), pm.Flat("mu"), 1.0, "normal")
    shift = bm.case_influence(bm.sample(model)).shift("plant::mu")
    assert shift == pytest.approx(truth(X, count)[0], abs=0.02)


def test_discrete_and_tied_draws_get_an_answer():
    with pm.Model() as model:
        pm.Normal("y", pm.Bernoulli("z", 0.5) / 2, 1, observed=X)
    with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
        draws = bm.sample(model, 3000, cores=1)
        found = bm.case_influence(draws)
    terms = X / 2 - 1 / 8  # each row's log odds for z = 1
    exact = special.expit(terms.sum()) - special.expit(terms.sum() - terms)
    assert found.shift("z") == pytest.approx(exact, abs=0.01)


def test_a_potential_is_refused_with_or_without_the_model():
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 3)
        pm.Normal("y", mu, 1, observed=np.linspace(-1, 1, 12))
        pm.Potential("truncation", -12 * pm.logcdf(pm.Normal.dist(mu, 1), 2.5))
    draws = bm.sample(model, 500, random_seed=0)
    for given in (model, None):
        with pytest.raises(an.DataError, match="Potential 'truncation'"):
            bm.case_influence(draws, given)
    model.potentials[0].name = "a_prior"
    assert bm.case_influence(draws, model).reliable.all()
