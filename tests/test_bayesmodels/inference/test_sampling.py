import numpy as np
import pymc as pm
import pytest

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat
from bayesmodels.models.pymc_compat import compiling
from tests.support import AT_130, MOTORETTE, motorettes, unit_logliks, values


def test_a_reopened_motorette_model_samples_cleanly_and_serves_pymcs_own_tools():
    with bm.censored_regression(motorettes(), "lognormal") as model:
        pm.Deterministic("log_median", model["Intercept"] + model["slope"] * AT_130[0])
    draws = bm.sample(model)
    exact = an.posterior(motorettes(), "lognormal")
    assert arviz_compat.divergences(draws) == 0
    assert an.crosscheck(exact, draws).agrees
    assert an.crosscheck({"log_median": exact.life_quantile(0.5, AT_130).map(np.log)}, draws).agrees

    first = draws.posterior.isel(chain=0, draw=0)
    expected = unit_logliks(
        motorettes(), "lognormal", np.r_[first["Intercept"], first["slope"], first["sigma"]]
    )
    assert draws.log_likelihood["y"].values[0, 0] == pytest.approx(expected)
    with compiling():
        predicted = pm.sample_posterior_predictive(draws, model, progressbar=False, random_seed=0)
    assert predicted.posterior_predictive["y"].dims == ("chain", "draw", "row")


@pytest.mark.slow
def test_badly_scaled_data_need_no_tuning():
    table = MOTORETTE.table()
    data = an.Observations(table.hours * 1e9, table.failed, 20_000 + (table.temp - 185) / 3.5)
    assert an.crosscheck(
        an.posterior(data, "normal"), bm.sample(bm.censored_regression(data, "normal"))
    ).agrees


@pytest.mark.default_backend
@pytest.mark.slow
def test_the_funnel_of_a_few_failures_needs_no_retry():
    data = an.Observations(range(1, 7), [1] * 5 + [0], count=[1] * 5 + [100])
    assert an.crosscheck(an.posterior(data), bm.sample(bm.weibull(data), target_accept=0.9)).agrees


def test_trouble_is_told_in_plain_words():
    with pm.Model() as model:
        pm.Normal("effects", 0, pm.LogNormal("spread", 0, 3), shape=6)
    with pytest.warns(an.AnalysisWarning) as caught:
        bm.sample(model, 100, tune=100, target_accept=0.3)
    text = " ".join(str(warning.message) for warning in caught)
    assert all(words in text for words in ("diverged", "chains disagree", "independent ones"))


@pytest.mark.default_backend
def test_a_default_run_is_repeatable_and_processes_work():
    model = bm.normal(values("achcar_lifetimes"))
    first, second = (bm.sample(model, 600).posterior["mu"].values for _ in range(2))
    assert (first == second).all()
    assert an.crosscheck(
        an.posterior(values("achcar_lifetimes"), "normal"), bm.sample(model, cores=2, random_seed=1)
    ).agrees
