import numpy as np
import pymc as pm
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from tests.test_analytic.models.test_field_models import REFERENCE
from tests.test_analytic.models.test_flexible_models import truncated

pytestmark = pytest.mark.filterwarnings("ignore:The posterior has . modes")


def verdicts(posterior, model):
    draws = bm.sample(model, 800, log_likelihood=False)
    return {row.quantity: row.agrees for row in an.crosscheck(posterior, draws).rows}


# The two models of the turbine device take minutes, and are in benchmarks/agreement.py.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model"), [key for key in REFERENCE if key[0] != "turbine_device"]
)
def test_the_analytic_posterior_agrees_with_mcmc(name, model):
    data = bm.example(name).observations()
    found = verdicts(an.posterior(data, model=model), getattr(bm, model)(data))
    assert len(found) >= 3
    assert set(found.values()) == {True}, found


def at_the_maximum(twin, fit):
    point = {}
    for variable in twin.free_RVs:
        value, transform = fit.params[variable.name], twin.rvs_to_transforms[variable]
        if transform is not None:
            value = transform.forward(value, *variable.owner.inputs).eval(mode="FAST_COMPILE")
        point[twin.rvs_to_values[variable].name] = value
    return point


@pytest.mark.parametrize(
    ("sample", "options"),
    [
        *((model, {"model": model}) for model in ("limited", "threshold", "competing", "mixture")),
        ("limited", {"model": "limited", "share": "load", "spread": "load"}),
        ("competing", {"model": "spline"}),
        ("competing", {"family": "gengamma"}),
        ("threshold", {"family": "gengamma", "vary": {"Q": "load"}}),
        ("threshold", {"family": "t"}),
        ("threshold", {"family": "logt"}),
    ],
    ids=str,
)
@pytest.mark.interpreted
def test_both_routes_have_one_likelihood_under_all_censoring_and_truncation(sample, options):
    data, options = truncated(sample), {"family": "lognormal"} | options
    fit, twin = an.fit(data, **options), bm.censored_regression(data, **options)
    logp = twin.compile_fn(twin.datalogp, inputs=twin.value_vars, mode="FAST_COMPILE")
    assert logp(at_the_maximum(twin, fit)) == pytest.approx(fit.loglik, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"model": "spline"}, {"family": "gengamma"}], ids=str)
@pytest.mark.interpreted
def test_predictive_draws_follow_the_fit_and_its_truncation(options):
    alloy = bm.example("alloy").observations()
    limit = np.where(alloy.y < 130, 160, np.inf)
    data = an.Observations(alloy.y, alloy.failed, count=alloy.count, right_truncation=limit)
    fit, twin = an.fit(data, **options), bm.censored_regression(data, **options)
    fixed = pm.do(twin, {one.name: fit.params[one.name] for one in twin.free_RVs})
    draws = pm.draw(fixed["y"], 3, random_seed=0, mode="FAST_COMPILE")

    def failed(times):
        return np.array([1 - fit.reliability(time) for time in times])

    early = np.isfinite(limit)
    assert stats.kstest(failed(draws[:, ~early].ravel()), "uniform").pvalue > 1e-3
    assert stats.kstest(failed(draws[:, early].ravel()) / failed([160]), "uniform").pvalue > 1e-3


def test_a_prior_on_a_life_agrees_with_mcmc():
    data = bm.example("bearing_cage").observations()
    priors = {"B10": "LogNormal(8.5, 1)", "shape": "LogNormal(0.75, 0.18)"}
    found = verdicts(an.posterior(data, priors=priors), bm.weibull(data, priors=priors))
    assert set(found.values()) == {True}, found


@pytest.mark.interpreted
def test_both_routes_have_one_drifting_likelihood_under_all_censoring_and_truncation():
    data, options = truncated("competing"), {"family": "lognormal", "model": "drifting"}
    posterior, twin = (
        an.posterior(data, method="laplace", **options),
        bm.censored_regression(data, **options),
    )
    point = twin.initial_point(0)
    point["walk"] = np.random.default_rng(0).normal(size=len(point["walk"]))
    names = posterior.layout.names
    outputs = [twin.datalogp, *twin.replace_rvs_by_values([twin[name] for name in names])]
    logp, *vector = twin.compile_fn(outputs, inputs=twin.value_vars, mode="FAST_COMPILE")(point)
    assert logp == pytest.approx(posterior.layout.loglik(np.array(vector)), abs=1e-6)


@pytest.mark.slow
def test_the_drifting_posterior_agrees_with_mcmc():
    data = bm.example("alloy").observations()
    model = bm.censored_regression(data, model="drifting")
    draws = bm.sample(model, 1000, log_likelihood=False, random_seed=0)
    posterior = an.posterior(data, model="drifting")
    assert an.crosscheck(posterior, draws, quantiles=[0.01, 0.1, 0.5]).agrees


@pytest.mark.slow
def test_priors_on_two_lives_and_on_the_one_stress_agree_with_mcmc():
    data, at = (
        an.Observations([400, 800, 1000], [1, 1, 0], X=[3.0] * 3, count=[2, 3, 20], names=["load"]),
        [1.0],
    )
    priors = {
        "B10": "between(1000, 4000)",
        "median": "between(5000, 20000)",
        "load": "between(-0.7, -0.5)",
    }
    found = verdicts(
        an.posterior(data, priors=priors, at=at), bm.censored_regression(data, priors=priors, at=at)
    )
    assert set(found.values()) == {True}, found
