"""Means, hazards, life after an age, lists and frames."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import analytic as an
import bayesmodels as bm
from analytic.questions.mean import Mean

FANS = bm.example("generator_fans").observations()


def test_the_fans_means_and_remaining_life_match_r():
    # From survreg's estimates: scale·gamma(1 + 1/shape), integrate(pweibull), ratios of pweibull.
    fit = an.fit(FANS)
    assert (fit.mean(), fit.mean(to=10_000)) == approx((25_715.6, 8444.0), abs=0.06)
    assert fit.reliability(2000, age=5000) == approx(0.928839, abs=1e-6)
    assert fit.life_quantile(0.1, age=5000) == approx(2843.8, abs=0.06)


@pytest.mark.parametrize(
    ("family", "sigma", "mean"),
    [
        ("weibull", 0.02, special.gamma(1.02)),
        ("weibull", 4.0, 24.0),
        ("lognormal", 3.0, np.exp(4.5)),
        ("loglogistic", 0.8, 0.8 * np.pi / np.sin(0.8 * np.pi)),
        ("loglogistic", 1.05, np.inf),
        ("gamma", 2.0, 1.0),
        ("logt", 0.1, np.inf),
        ("t", 2.0, 0.0),
    ],
)
def test_the_mean_matches_its_closed_form_and_is_infinite_where_it_should_be(family, sigma, mean):
    fit = an.fit([0.5, 1, 2], family, sigma=sigma)
    location = fit.coef[0]
    expected = location + mean if family == "t" else np.exp(location) * mean
    assert fit.mean() == approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "model", "to"),
    [
        ("turbine_device", "mixture", 500),
        ("circuits", "limited", 1000),
        ("alloy", "threshold", 250),
    ],
)
def test_a_restricted_mean_is_the_area_under_the_survival_curve(name, model, to):
    fit = an.fit(bm.example(name).observations(), model=model)
    area = integrate.quad(fit.reliability, 0, to, points=[1, 10, 100], limit=200)[0]
    assert fit.mean(to=to) == approx(area, rel=1e-4)
    left = integrate.quad(fit.reliability, 100, to, limit=200)[0] / fit.reliability(100)
    assert fit.mean(to=to - 100, age=100) == approx(left, rel=1e-4)
    assert np.isinf(fit.mean()) == (model == "limited")


def test_the_hazard_is_the_weibulls():
    fit, times = an.fit(FANS), np.array([10.0, 5000, 90_000])
    shape, scale = fit.params["shape"], fit.params["scale"]
    assert fit.hazard(times) == approx(shape / scale * (times / scale) ** (shape - 1), rel=1e-6)


@pytest.mark.parametrize("method", ["exact", "tierney-kadane"])
def test_exponential_lives_have_no_memory_and_an_inverse_gamma_mean(method):
    post, law = an.posterior([2, 4, 6], "exponential", method), stats.invgamma(3, scale=12)
    probs = np.array([0.05, 0.5, 0.95])
    error = 4 * (0.25 / 14_000) ** 0.5
    assert law.cdf(post.mean().ppf(probs)) == approx(probs, abs=error)
    assert law.cdf(post.mean(age=7).ppf(probs)) == approx(probs, abs=error)
    assert law.cdf(post.life_quantile(0.5, age=7).ppf(probs) / np.log(2)) == approx(
        probs, abs=error
    )
    assert law.sf(1 / post.hazard(3).ppf(probs)) == approx(probs, abs=error)


def test_lists_give_curves_and_frames():
    post = an.posterior(bm.example("motorette").observations(), "lognormal")
    frame = post.life_quantile([0.1, 0.5], {"temp": [130, 150]}).to_frame()
    assert frame[["temp", "prob"]].values.tolist() == [
        [130, 0.1],
        [130, 0.5],
        [150, 0.1],
        [150, 0.5],
    ]
    assert frame["median"][2] == approx(post.life_quantile(0.1, {"temp": 150}).median)
    assert post.reliability([0, 1e4], {"temp": 150}).median[0] == approx(1)
    assert len(an.fit(FANS).life_quantile([0.1, 0.5])) == 2


def test_every_table_is_a_whole_frame_and_analytic_needs_no_pandas():
    fit, post = an.fit(FANS), an.posterior(FANS, priors={"shape": "between(1, 2)"})
    assert len(an.screen(FANS).to_frame()) == len(an.influence(fit).to_frame()) == len(FANS)
    tables = [fit, post, post.summary(), an.check_model(fit), an.compare_families(FANS)]
    tables += [
        an.prior_sensitivity(post),
        an.fit_gamma([3, 5, 4, 9, 6], "mle"),
        an.hampel([1, 9, 2, 3]),
    ]
    tables += [an.achcar_rule([1, 2, 4, 5, 9]), bm.analyze(FANS)]
    assert all(len(one.to_frame().select_dtypes("number").columns) for one in tables)
    code = "import sys, analytic; analytic.fit([1, 2]).mean(); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_analysis_gives_means_with_both_bounds_and_says_when_there_is_none():
    result = bm.analyze(FANS, mean_to=10_000, require="mean>2000")
    whole, restricted = result.to_dict()["mean"]
    assert whole["lower_bound"] < whole["median"] < whole["upper_bound"] and whole["extrapolated"]
    assert (
        restricted["estimate"] == approx(8444.0, abs=0.06) and result.requirement.verdict == "met"
    )
    assert restricted["model_free"]["estimate"] == approx(8444, rel=0.03)
    aged = bm.analyze(FANS, age=5000, reliability_at=2000)
    assert aged.quantiles[0].label == "remaining B10 life after 5,000 h"
    assert aged.reliability[0].estimate == approx(0.928839, abs=1e-6)
    limited = bm.analyze(bm.example("circuits").observations(), model="limited", mean=True)
    assert limited.conclusion[0].estimate == np.inf and "--mean-to" in limited.findings[0]


def test_an_analytic_posterior_gives_arviz_its_exact_leave_one_out_density():
    import analytic.arviz_compat

    lives = np.array([2.0, 4, 6, 3, 5, 1, 7, 4])
    found = analytic.arviz_compat.arviz().loo(an.posterior(lives, "exponential").to_arviz())
    rest = lives.sum() - lives
    exact = stats.lomax(len(lives) - 1, scale=rest).logpdf(lives).sum()
    assert (getattr(found, "elpd_loo", None) or found.elpd) == approx(exact, abs=0.1)


@pytest.mark.parametrize("kind", ["mixture", "lots"])
def test_a_sum_over_populations_keeps_the_digits_of_a_tiny_share(kind):
    """So early, the share failed of a Weibull is a power of the time."""
    rng, lot = np.random.default_rng(0), np.arange(120) % 6
    lives = rng.weibull(4, 120) * np.where(lot % 2, 100, 250)
    data = an.Observations(lives, lot=lot if kind == "lots" else None)
    fit = an.fit(data, model="single" if kind == "lots" else kind)
    found = fit.params
    shape = 1 / found["sigma"] if kind == "lots" else min(found["shape_1"], found["shape_2"])
    early, later = (fit.life_quantile(prob) for prob in (1e-41, 1e-40))
    assert later / early == pytest.approx(10 ** (1 / shape), rel=1e-3)


def two_lognormals(share):
    rng = np.random.default_rng(0)
    early = np.arange(2000) < 2000 * share
    return np.exp(np.where(early, 0.0, 7.0) + 0.1 * rng.normal(size=2000))


@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
def test_the_mean_of_two_populations_far_apart_is_their_weighted_mean(share):
    lives = two_lognormals(share)
    fit = an.fit(lives, "lognormal", model="mixture")
    found = fit.params
    means = [
        np.exp(found[f"mu_{j}"] + found[k] ** 2 / 2) for j, k in ((1, "sigma"), (2, "sigma_2"))
    ]
    assert fit.mean() == approx(np.dot([found["share"], 1 - found["share"]], means), rel=1e-7)
    assert fit.mean(age=5) == approx(means[1] - 5, rel=1e-6)
    low, high = fit.likelihood_ends(Mean(), 0.95)  # the model is so nearly exact
    assert high - low == approx(2 * 1.96 * stats.sem(lives), rel=0.03)


def test_a_model_that_does_not_name_its_parts_gets_that_mean_too():
    class Unnamed(an.Model):
        def parameters(self, data):
            return [an.Parameter("share", 0, 1)]

        def starts(self, data):
            return [{"share": 0.5}]

        def log_pdf(self, time, share):
            return np.log(share * early.pdf(time) + (1 - share) * late.pdf(time))

        def log_sf(self, time, share):
            return np.log1p(-share * early.cdf(time) - (1 - share) * late.cdf(time))

    early, late = (stats.lognorm(0.1, scale=np.exp(mu)) for mu in (0, 7))
    fit = an.fit(two_lognormals(0.9), model=Unnamed())
    assert fit.mean(to=3000) == approx(0.9 * early.mean() + 0.1 * late.mean(), rel=1e-4)


def test_a_mixture_finds_a_weak_population_of_one_unit_in_two_hundred():
    rng = np.random.default_rng(0)
    lives = np.r_[10 * rng.weibull(1.5, 15), 1000 * rng.weibull(8, 2985)]
    assert an.fit(lives, model="mixture").params["share"] == approx(0.005, rel=0.01)
