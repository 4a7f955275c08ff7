"""Posteriors that a search for a mode, or Laplace's method, can get wrong."""

import numpy as np
import pytest
from scipy import special

import analytic as an
import bayesmodels as bm
from analytic.posterior import general

# Weeks to relapse without maintenance (Miller, 1981; as in R's survival::aml).
WEEKS = np.array([5, 5, 8, 8, 12, 16, 23, 27, 30, 33, 43, 45.0])
CAGE = bm.example("bearing_cage").observations()


def median_life_on_a_grid(weeks, failed):
    """The threshold Weibull's, with every time as rounded to a whole week."""
    log_scale, log_shape, threshold = np.meshgrid(
        np.linspace(-1, 6, 110), np.linspace(-2.5, 1.5, 70), (np.arange(88) + 0.5) / 16
    )

    def survival(time):
        return np.exp(-((np.maximum(time - threshold, 0) / np.exp(log_scale)) ** np.exp(log_shape)))

    with np.errstate(divide="ignore"):
        each = (
            np.log(survival(t - 0.5) - survival(t + 0.5) if f else survival(t))
            for t, f in zip(weeks, failed, strict=True)
        )
        weights = special.softmax(sum(each))
    lives = threshold + np.exp(log_scale) * np.log(2) ** np.exp(-log_shape)
    return np.quantile(lives.ravel(), 0.5, weights=weights.ravel(), method="inverted_cdf")


@pytest.mark.parametrize("ties", [2, 3])
def test_tied_first_failures_are_taken_as_rounded_under_a_threshold(ties):
    weeks = np.r_[[5.0] * (ties - 2), WEEKS]
    posterior = an.posterior(an.Observations(weeks, weeks != 16), model="threshold")
    exact = median_life_on_a_grid(weeks, weeks != 16)
    assert posterior.life_quantile(0.5).median == pytest.approx(exact, rel=0.02)


@pytest.mark.slow
def test_a_mode_on_a_cusp_does_not_hide_the_rest_whatever_the_seed():
    exact = float(median_life_on_a_grid(WEEKS, [True] * 12))
    each = (an.posterior(WEEKS, model="threshold", seed=seed) for seed in range(8))
    assert [one.life_quantile(0.5).median for one in each] == pytest.approx([exact] * 8, rel=0.01)


def test_a_tie_that_a_deletion_lays_bare_is_rounded_too():
    result = bm.analyze({"t": [4, *WEEKS]}, time="t", model="threshold")
    without = result.belief.without([1]).posterior.life_quantile(0.5).median
    assert without == pytest.approx(median_life_on_a_grid(WEEKS, [True] * 12), rel=0.02)


def test_tierney_and_kadane_refuse_a_life_that_may_never_be_reached():
    exact, approximate = (
        an.posterior(CAGE, "lognormal", method, model="limited")
        for method in ("exact", "tierney-kadane")
    )
    assert exact.life_quantile(0.1).equal_tailed()[1] == np.inf
    with pytest.raises(an.NoEstimateError, match=r"probability 0\.2.* never reached"):
        approximate.life_quantile(0.1)


@pytest.mark.parametrize("unit", [1, 1e-3, 24])
def test_two_modes_of_the_bearing_cage_have_a_posterior_in_any_unit(unit):
    data = an.Observations(unit * CAGE.y, CAGE.failed, count=CAGE.count)
    life = an.posterior(data, model="competing").life_quantile(0.1)
    assert life.median / unit == pytest.approx(4900, rel=0.04)


def test_a_mixture_of_a_complete_sample_has_a_posterior():
    data = bm.example("achcar_lifetimes").observations()
    life = an.posterior(data, model="mixture").life_quantile(0.5)
    assert life.median == pytest.approx(np.median(data.y), rel=0.05)


def test_a_failed_search_is_not_called_impropriety(monkeypatch):
    monkeypatch.setattr(general, "find_modes", lambda *_: [])
    with pytest.raises(an.NoEstimateError, match=r"No mode .* could be found"):
        an.posterior(WEEKS, model="mixture")
    with pytest.raises(an.NoEstimateError, match="improper"):
        an.posterior(an.Observations([5, 6, 7], [0, 0, 0]), model="limited")


def test_the_spread_of_eighty_levels_has_its_exact_posterior():
    """Each level's scale integrates out in closed form, which leaves one integral in the shape."""
    rng, levels, each = np.random.default_rng(0), 80, 8
    lives = rng.weibull(2, (levels, each))
    X = np.repeat(np.eye(levels), each, axis=0)[:, 1:]
    posterior = an.posterior(an.Observations(lives.ravel(), X=X))
    shapes = np.linspace(1.6, 2.5, 2000)
    powers = np.log((lives[..., None] ** shapes).sum(axis=1)).sum(axis=0)
    logs = (levels * (each - 1) - 1) * np.log(shapes) + shapes * np.log(lives).sum() - each * powers
    below = np.cumsum(np.exp(logs - logs.max()))
    share = np.interp(posterior["shape"].median, shapes, below / below[-1])
    assert abs(share - 0.5) < 4 * 0.5 / np.sqrt(posterior.diagnostics["effective_size"])
