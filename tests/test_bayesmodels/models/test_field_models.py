import pytest

import analytic as an
import bayesmodels as bm
from tests.test_analytic.models.test_field_models import REFERENCE, field_sample

pytestmark = pytest.mark.filterwarnings("ignore:The posterior has . modes")


def verdicts(posterior, model):
    draws = bm.sample(model, 800, log_likelihood=False)
    return {row.quantity: row.agrees for row in an.crosscheck(posterior, draws).rows}


# The two models of the turbine device take minutes, and are in benchmarks/agreement.py.
@pytest.mark.parametrize(
    ("name", "model"), [key for key in REFERENCE if key[0] != "turbine_device"]
)
def test_the_analytic_posterior_agrees_with_mcmc(name, model):
    data = bm.example(name).observations()
    found = verdicts(an.posterior(data, model=model), getattr(bm, model)(data))
    assert len(found) >= 3
    assert set(found.values()) == {True}, found


@pytest.mark.parametrize("model", ["limited", "threshold", "competing", "mixture"])
def test_both_routes_have_one_likelihood_under_every_kind_of_censoring(model):
    data = field_sample(model)
    fit, twin = an.fit(data, "lognormal", model=model), getattr(bm, model)(data, "lognormal")
    point = {}
    for variable in twin.free_RVs:
        value, transform = fit.params[variable.name], twin.rvs_to_transforms[variable]
        if transform is not None:
            value = transform.forward(value, *variable.owner.inputs).eval(mode="FAST_COMPILE")
        point[twin.rvs_to_values[variable].name] = value
    found = twin.compile_fn(twin.datalogp, inputs=twin.value_vars, mode="FAST_COMPILE")(point)
    assert found == pytest.approx(fit.loglik, abs=1e-6)


def test_a_prior_on_a_life_agrees_with_mcmc():
    data = bm.example("bearing_cage").observations()
    priors = {"B10": "LogNormal(8.5, 1)", "shape": "LogNormal(0.75, 0.18)"}
    found = verdicts(an.posterior(data, priors=priors), bm.weibull(data, priors=priors))
    assert set(found.values()) == {True}, found
