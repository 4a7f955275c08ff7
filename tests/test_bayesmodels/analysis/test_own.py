"""A PyMC model of the user's own gets the whole analysis. Only this file samples such models."""

import json
import pickle
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytest import approx

import analytic as an
import bayesmodels as bm

MOTORETTE = bm.example("motorette").observations()
OPTIONS = {"at": {"temp": 130}, "forecast": 1000, "progress": False}


def weibull(data, centre=25):
    """The bundled model, with its flat priors, but known only by its survival function."""
    with pm.Model() as model:
        heat = bm.covariate(data, "arrhenius(temp)") - centre
        scale = pt.exp(pm.Normal("level", 8, 100) + pm.Normal("slope", 0, 100) * heat)
        shape = pm.Deterministic("shape", pt.exp(pm.Normal("log_shape", 0, 100)))
        bm.censored_likelihood(data, log_sf=lambda t: -((t / scale) ** shape))
    return model


@pytest.fixture(scope="module")
def own():
    return bm.analyze(MOTORETTE, model=weibull, **OPTIONS)


@pytest.mark.slow
def test_a_weibull_written_as_a_survival_function_gives_the_bundled_analysis(own):
    bundled = bm.analyze(MOTORETTE, family="weibull", **OPTIONS)
    size = own.posterior.diagnostics["effective_size"]
    for prob, answer in zip((0.1, 0.5), own.quantiles, strict=True):
        below = bundled.posterior.life_quantile(prob, OPTIONS["at"]).cdf(answer.spread)
        shares = np.array([0.025, 0.5, 0.975])
        assert (np.abs(below - shares) < 4 * np.sqrt(shares * (1 - shares) / size)).all()
    assert own.screen.rows == bundled.screen.rows
    assert own.model_check.verdict == bundled.model_check.verdict
    assert own.forecast.median == approx(bundled.forecast.median, abs=1)
    found = json.loads(json.dumps(own.to_dict(), allow_nan=False))
    assert found["quantiles"][0]["methods"].keys() == {"mcmc", "laplace", "tierney-kadane"}
    assert found["influence"] and not found["prior_conflict"]
    assert max(found["sensitivity"][0]["priors"].values()) < 0.05
    assert not any(row.matters for row in own.crosschecks[1].rows)


def test_its_report_is_written(own):
    own.write_report("out.html")
    assert Path("out.html").read_text("utf-8").count("<figure>") == 2


def test_its_draws_are_saved_and_opened_and_the_result_pickles(own):
    life = own.posterior.life_quantile(0.1, {"temp": 140}).median
    own.draws.to_netcdf("draws.nc")
    saved = az.from_netcdf("draws.nc")
    opened = bm.posterior(saved, weibull(MOTORETTE))
    assert opened.life_quantile(0.1, {"temp": 140}).median == approx(life)
    assert an.check_model(opened).verdict == own.model_check.verdict
    alone = an.posterior_from_draws(saved, MOTORETTE)
    assert alone["shape"].median == approx(opened["shape"].median)
    with pytest.raises(an.DataError, match=r"posterior\(draws, model\)"):
        alone.life_quantile(0.1, {"temp": 140})
    copy = pickle.loads(pickle.dumps(own))
    for method, posterior in copy.belief.posteriors.items():
        before = own.belief.posteriors[method].life_quantile(0.1, {"temp": 140})
        assert posterior.life_quantile(0.1, {"temp": 140}).median == approx(before.median)


def test_draws_are_held_against_the_model_that_opens_them(own):
    with pytest.raises(an.DataError, match="other rows"):
        bm.posterior(own.draws, weibull(MOTORETTE.without(1)))
    with pytest.raises(an.DataError, match="not of this model"):
        bm.posterior(own.draws, weibull(MOTORETTE, centre=26))


@pytest.mark.slow
def test_an_unused_column_that_the_lives_follow_is_named():
    def plain(data):
        with pm.Model() as model:
            bm.censored_likelihood(
                data, pm.Normal("mu", 0, 10), pm.HalfNormal("sigma", 2), "lognormal"
            )
        return model

    volts, noise, other = np.random.default_rng(0).normal(size=(3, 60))
    table = {"hours": np.exp(5 + volts + 0.5 * noise), "volts": volts, "humidity": other}
    result = bm.analyze(table, time="hours", model=plain, progress=False)
    assert [one["column"] for one in result.to_dict()["unused"]] == ["volts"]
    assert [one.subject for one in result.challenges if one.kind == "column"] == ["volts"]
    assert any("also go with volts" in one for one in result.findings)


def test_a_model_that_hides_its_covariates_is_refused_before_sampling():
    def hidden(data):
        with pm.Model() as model:
            bm.censored_likelihood(data, pm.Normal("b") * np.log(data.X[:, 0]), 1.0)
        return model

    def mixing(data):
        with pm.Model() as model:
            bm.censored_likelihood(data, pm.Normal("b") * bm.covariate(data, "temp").cumsum(), 1.0)
        return model

    for model in (hidden, mixing):
        with pytest.raises(an.DataError, match=r"bm\.covariate"):
            bm.analyze(MOTORETTE, model=model)
    with pytest.raises(an.DataError, match="belongs in that model"):
        bm.analyze(MOTORETTE, model=weibull, priors={"sigma": "HalfNormal(1)"})
