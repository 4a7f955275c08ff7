from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

import analytic as an
from analytic.fitting.engines import layout_of
from analytic.models.drifting import at_the_mean
from analytic.models.families import get_family
from analytic.posterior import drift_target
from analytic.questions.quantile import Quantile

FEW = an.Observations([3, 5, 6, 9, 12, 14], event=[1, 1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1, 20])


def drawn_values(family, roughness):
    model, rng = layout_of(FEW, get_family(family), "drifting").model, np.random.default_rng(1)
    values = {name: np.array(rng.normal()) for name in model.bends}
    location, sigma = (20.0, 6.0) if family == "normal" else (3.0, 0.6)
    own = {"Intercept": location, "sigma": sigma, "Q": 0.4}
    own |= {at_the_mean(name): value for name, value in own.items()}
    return model, values | own | {"roughness": roughness}


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gengamma", "normal"])
def test_the_density_the_survival_and_the_quantiles_are_of_one_distribution(family):
    model, values = drawn_values(family, 0.8)
    probs = np.array([1e-5, 0.02, 0.3, 0.6])
    times = model.quantile(probs, **values)
    assert np.exp(model.log_cdf(times, **values)) == pytest.approx(probs, rel=1e-7)
    grid = np.linspace(times[1], times[2], 20_001)
    area = integrate.simpson(np.exp(model.log_pdf(grid, **values)), x=grid)
    assert area == pytest.approx(0.28, rel=1e-6)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gamma", "logt"])
def test_an_error_term_is_inverted_where_the_share_failed_rounds_to_one(family):
    errors, hazards = get_family(family).errors, np.array([-20.0, 0.0, 2.9, 3.1, 5.0])
    with np.errstate(all="ignore"):
        found = np.log(-errors.above(errors.reaching(hazards, 0.5), 0.5))
    assert found == pytest.approx(hazards, abs=1e-6)


def test_without_roughness_it_is_the_family():
    model, values = drawn_values("lognormal", 0.0)
    times = np.array([0.01, 4.0, 30.0, 900.0])
    assert model.log_pdf(times, **values) == pytest.approx(model.steady.log_pdf(times, **values))


def test_the_knots_that_saved_draws_rely_on_stay_where_they_are():
    model = layout_of(FEW, get_family("exponential"), "drifting").model
    assert model.ends == pytest.approx((1.5, 14))
    assert model.knots == pytest.approx((0, 0.586, 1), abs=0.001)


def assert_has_the_share(marginal, reference, size, shares=(0.05, 0.5, 0.95)):
    for share in shares:
        error = np.sqrt(share * (1 - share) * (1 / marginal.effective_size + 1 / size))
        assert reference(marginal.ppf(share)) == pytest.approx(share, abs=4 * error)


def test_the_posterior_is_that_of_weighting_draws_from_the_priors():
    priors = {"shape": "LogNormal(0.3, 0.4)", "scale": "LogNormal(3.6, 0.5)"}
    posterior, rng = an.posterior(FEW, model="drifting", priors=priors), np.random.default_rng(0)
    layout, size = posterior.layout, 150_000
    roughness = 0.5 * np.tan(rng.uniform(0, np.arctan(100), size))
    own = rng.normal(3.6, 0.5, size), np.exp(-rng.normal(0.3, 0.4, size)), roughness
    vectors = np.column_stack([*own, rng.normal(size=(size, len(layout.model.bends)))])
    weights = special.softmax(np.nan_to_num(layout.loglik(vectors), nan=-np.inf))
    for marginal, values in (
        (posterior["roughness"], roughness),
        (posterior.life_quantile(0.4), Quantile(0.4).value(layout, vectors)),
        (posterior.life_quantile(0.001), Quantile(0.001).value(layout, vectors)),
    ):
        assert_has_the_share(
            marginal, lambda x, v=values: weights @ (v < x), 1 / (weights @ weights)
        )


def test_a_prior_on_a_life_is_about_the_life_that_the_drift_leaves():
    nothing = an.Observations([1e-3], event=[0])
    priors = {"shape": "between(1.5, 3)", "B1": "LogNormal(3, 0.2)"}
    life = an.posterior(nothing, model="drifting", priors=priors).life_quantile(0.01)
    assert_has_the_share(life, lambda x: special.ndtr((np.log(x) - 3) / 0.2), np.inf)


def test_the_roughness_is_learnt():
    rng = np.random.default_rng(0)
    plain = rng.weibull(2, 400)
    two_modes = np.minimum(20 * rng.weibull(0.7, 400), rng.weibull(8, 400))
    low, high = (
        an.posterior(x, model="drifting", draws=2000)["roughness"] for x in (plain, two_modes)
    )
    assert 2 * low.median < high.median


def test_a_few_rows_that_stand_for_many_give_the_posterior_of_all(monkeypatch):
    rng = np.random.default_rng(3)
    x, entry = rng.normal(size=1500), rng.uniform(0, 0.3, 1500)
    lives = np.exp(0.4 * x + 0.5 * rng.normal(size=1500))
    seen = lives > entry
    data = an.Observations(
        np.minimum(lives, 1.2)[seen], (lives < 1.2)[seen], X=x[seen, None], entry=entry[seen]
    )
    few = an.posterior(data, model="drifting", draws=2000)
    monkeypatch.setattr(drift_target, "_ROWS", 2000)
    whole = an.posterior(data, model="drifting", draws=2000)
    assert whole.target.is_whole and not few.target.is_whole
    for prob in (0.01, 0.5):
        ours, exact = (one.life_quantile(prob, [1.0]) for one in (few, whole))
        assert_has_the_share(ours, exact.cdf, exact.effective_size)


def test_it_has_no_fit_and_says_so():
    with pytest.raises(an.NoEstimateError, match="It has a posterior"):
        an.fit(FEW, model="drifting")


def test_rows_that_stand_badly_for_the_rest_end_in_more_rows_and_not_in_a_loop(monkeypatch):
    data = an.Observations(np.random.default_rng(0).weibull(2, 1500))
    true = drift_target.DriftTarget.corrected_at

    def runaway(target, point):
        return true(target, point) if target.is_whole else replace(target, tilt=target.tilt + 1e7)

    monkeypatch.setattr(drift_target.DriftTarget, "corrected_at", runaway)
    found = an.posterior(data, method="laplace", model="drifting", draws=1000)
    assert found.target.is_whole
    assert found.life_quantile(0.5).median == pytest.approx(np.median(data.y), rel=0.03)
