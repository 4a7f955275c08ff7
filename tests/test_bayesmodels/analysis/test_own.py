"""A PyMC model of the user's own gets the whole analysis."""

import json

import numpy as np
import pymc as pm
import pytest
from pytest import approx
from scipy import special

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat
from bayesmodels.models.pymc_compat import compiling

MOTORETTE = bm.example("motorette").observations()


def fatigue(planted=1.0):
    rng, strain = np.random.default_rng(0), np.repeat([3.6, 4, 5, 7, 10, 16], 15)
    cycles = np.exp(12 - 1.5 * np.log(strain - 3.3) + 0.3 * rng.normal(size=90))
    cycles[50] *= planted
    return {"strain": strain, "cycles": np.minimum(cycles, 1e6), "failed": cycles < 1e6}


def fatigue_limit(data):
    with pm.Model() as model:
        strain = bm.covariate(data, "strain")
        limit = pm.Uniform("limit", 0, strain.min().eval(mode="FAST_COMPILE"))
        mu = pm.Normal("a", 10, 5) + pm.Normal("b", -1, 2) * pm.math.log(strain - limit)
        bm.censored_likelihood(data, mu, pm.HalfNormal("sigma", 1), "lognormal")
    return model


def line(data):
    with pm.Model() as model:
        log_sigma = pm.Flat("log_sigma")
        sigma = pm.Deterministic("sigma", pm.math.exp(log_sigma))
        bm.censored_likelihood(data, bm.linear_predictor(data), sigma, "lognormal")
    return model


def analyzed(table, model, formula="strain"):
    options = {"time": "cycles", "event": "failed", "at": {"strain": 4.4}, "progress": False}
    return bm.analyze(table, formula=formula, model=model, **options)


def test_a_fatigue_limit_predicts_between_the_strains_and_its_outlier_is_found(tmp_path):
    result = analyzed(fatigue(planted=0.05), fatigue_limit)
    assert result.screen.rows == (51,) and result.model_check.verdict == "fits"
    low, _, high = result.belief_without_flagged.quantiles[1].spread
    assert low < np.exp(12 - 1.5 * np.log(1.1)) < high
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert found["influence"][0]["row"] == 51 and "sigma" in found["sensitivity"][0]["priors"]
    assert found["quantiles"][0]["methods"].keys() == {"mcmc", "laplace", "tierney-kadane"}
    assert result.crosschecks[1].agrees
    result.write_report(tmp_path / "out.html")
    assert "Residuals against" in (tmp_path / "out.html").read_text().replace(
        "residuals", "Residuals"
    )


def test_the_same_data_misfit_without_the_limit():
    check = analyzed(fatigue(), line, "log(strain)").model_check
    assert check.verdict == "misfit" and "line" in check.fault


def test_a_bundled_model_rewritten_gives_the_same_answers_verdict_and_flags():
    options = {"at": {"temp": 130}, "forecast": 1000, "progress": False}
    own = bm.analyze(MOTORETTE, model=line, **options)
    bundled = bm.analyze(MOTORETTE, family="lognormal", **options)
    assert an.crosscheck(
        bundled.posterior, own.draws, quantiles=[0.1, 0.5], at=options["at"]
    ).agrees
    size = own.posterior.diagnostics["effective_size"]
    below = bundled.posterior.life_quantile(0.5, options["at"]).cdf(own.quantiles[1].spread[1])
    assert below == approx(0.5, abs=4 * (0.25 / size) ** 0.5)
    assert own.screen.rows == bundled.screen.rows == (11, 12)
    assert own.model_check.verdict == bundled.model_check.verdict
    assert own.forecast.median == approx(bundled.forecast.median, abs=1)
    for plot in (bm.plot_survival, bm.plot_probability, bm.plot_residuals, bm.plot_strata):
        assert plot(own.posterior).lines
    for plot in (bm.plot_life_stress, bm.plot_hazard, bm.plot_influence):
        assert plot(own.posterior, at=options["at"]).lines


def made_up(**centres):
    rng = np.random.default_rng(0)
    return {k: v + 0.05 * rng.normal(size=(2, 400, *np.shape(v))) for k, v in centres.items()}


@pytest.mark.parametrize("temp", [100, 180, 260])
def test_a_line_with_a_knee_predicts_as_its_own_draws_do(temp):
    with pm.Model() as model:
        x = bm.covariate(MOTORETTE, "temp")
        bend = pm.math.maximum((x - x.mean()) / x.std() - pm.Normal("knee"), 0)
        mu = pm.Normal("a") + pm.Normal("b") * (x - x.mean()) / 10 + pm.Normal("c") * bend
        bm.censored_likelihood(MOTORETTE, mu, pm.HalfNormal("sigma"), "lognormal")
    d, temps = made_up(a=8.0, b=-0.4, c=0.5, knee=0.2, sigma=0.5), np.array([150, 170, 190, 220])
    bend = np.maximum((temp - temps.mean()) / temps.std() - d["knee"], 0)
    mu = d["a"] + d["b"] * (temp - temps.mean()) / 10 + d["c"] * bend
    lives = np.exp(mu + d["sigma"] * special.ndtri(0.1))
    found = bm.posterior(d, model).life_quantile(0.1, {"temp": temp})
    assert np.mean(lives[..., None] < found.ppf([0.1, 0.5, 0.9]), (0, 1)) == approx(
        [0.1, 0.5, 0.9], abs=0.02
    )


def test_effects_of_groups_are_for_one_seen_or_an_average_that_says_so():
    data = bm.example("dyestuff").observations()
    with pm.Model(coords={"batch": data.lots}) as model:
        effects = pm.Normal("effect", dims="batch")
        bm.censored_likelihood(data, effects[bm.covariate(data, "Batch")], 1.0, "normal")
    post = bm.posterior(made_up(effect=10.0 * np.arange(6)), model)
    assert post.life_quantile(0.5, {"Batch": "C"}).median == approx(20, abs=0.01)
    together = post.reliability(25)
    assert (
        together.median == approx(0.5, abs=0.01)
        and "averaged over the 6 batches seen" in together.name
    )
    with pytest.raises(an.DataError, match="has not seen"):
        post.life_quantile(0.5, {"Batch": "new"})
    with pm.Model(), pytest.raises(an.DataError, match="ignores them"):
        bm.censored_likelihood(data, pm.Normal("mu"), 1.0, "normal")


def test_a_model_that_hides_its_covariates_is_refused_before_sampling():
    def hidden(data):
        with pm.Model() as model:
            bm.censored_likelihood(data, pm.Normal("b") * np.log(data.X[:, 0]), 1.0)
        return model

    with pytest.raises(an.DataError, match=r"bm\.covariate"):
        bm.analyze(MOTORETTE, model=hidden)
    with pytest.raises(an.DataError, match="belongs in that model"):
        bm.analyze(MOTORETTE, model=line, priors={"sigma": "HalfNormal(1)"})


@pytest.mark.parametrize(
    ("name", "family", "model"),
    [
        ("generator_fans", "gamma", "single"),
        ("generator_fans", "gengamma", "single"),
        ("generator_fans", "normal", "single"),
        ("motorette", "weibull", "single"),
        ("circuits", "weibull", "limited"),
        ("alloy", "weibull", "threshold"),
        ("device_g", "weibull", "competing"),
        ("turbine_device", "weibull", "mixture"),
        ("alloy", "weibull", "spline"),
        ("seal_lots", "weibull", "single"),
    ],
)
def test_any_sampler_finds_a_finite_density_and_gradient_at_the_start(name, family, model):
    data = bm.example(name).observations()
    built = (
        bm.gamma(data) if family == "gamma" else bm.censored_regression(data, family, model=model)
    )
    with compiling():
        point = built.initial_point()
        function = built.compile_fn([built.logp(), built.dlogp()], mode="FAST_COMPILE")
        assert all(np.isfinite(one).all() for one in function(point))


def test_predictive_draws_keep_the_censoring():
    data = bm.example("generator_fans").observations()
    model = bm.weibull(data)
    draws = bm.sample(model, 600, progressbar=False)
    with compiling():
        pm.sample_posterior_predictive(draws, model, extend_inferencedata=True, progressbar=False)
    observed = arviz_compat.group(draws, "observed_data")
    assert np.isinf(observed["y_upper"].values).sum() == 58
    assert arviz_compat.group(draws, "constant_data")["y"].values.sum() == 12
    *simulated, _, real = bm.plot_predictive(model, draws).lines
    ends = [one.get_ydata()[-1] for one in simulated]
    assert real.get_ydata()[-1] == approx(29.3, abs=0.05) and min(ends) < 29.3 < max(ends)
    with pytest.raises(an.DataError, match="improper"):
        bm.plot_predictive(model)
