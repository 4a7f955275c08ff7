import numpy as np
import pytest
from scipy import special, stats

import analytic as an
import bayesmodels as bm

HOURS, FAILED, COUNT = np.array([400, 800, 1000.0]), np.array([1, 1, 0]), np.array([1, 1, 75])
LIVES = {"B10": "LogNormal(7.6, 0.4)", "median": "LogNormal(8.6, 0.5)"}


def loglik(log_scale, shape):
    z = shape[..., None] * (np.log(HOURS) - log_scale[..., None])
    return (FAILED * (z + np.log(shape)[..., None]) - np.exp(z)) @ COUNT


def assert_matches(marginal, values, log_density):
    weights = special.softmax(log_density)
    for share in (0.05, 0.5, 0.95):
        error = np.sqrt(share * (1 - share) / marginal.effective_size) + 0.001  # and the grid's
        assert weights[values < marginal.ppf(share)].sum() == pytest.approx(share, abs=4 * error)


def test_priors_on_two_lives_match_a_grid_in_the_scale_and_the_shape():
    log_scale, log_shape = np.meshgrid(np.linspace(7, 12, 700), np.linspace(-1, 3, 701))
    shape, places = np.exp(log_shape), np.log(-np.log([0.9, 0.5]))
    early, middle = (log_scale + place / shape for place in places)
    prior = stats.norm.logpdf(early, 7.6, 0.4) + stats.norm.logpdf(middle, 8.6, 0.5) - log_shape
    posterior = an.posterior(an.Observations(HOURS, FAILED, count=COUNT), priors=LIVES)
    assert_matches(posterior["shape"], shape, prior + loglik(log_scale, shape))
    assert_matches(posterior.life_quantile(0.1), np.exp(early), prior + loglik(log_scale, shape))


def test_the_priors_alone_give_back_their_own_ranges_but_for_being_in_order():
    prior = an.prior({"B10": "between(100, 200)", "R(5000)": "between(0.2, 0.4)"}, "lognormal")
    assert prior.life_quantile(0.1).equal_tailed() == pytest.approx((100, 200), rel=0.003)
    assert prior.reliability(5000).equal_tailed() == pytest.approx((0.2, 0.4), rel=0.003)


@pytest.mark.parametrize(
    ("priors", "options", "cause"),
    [
        ({"B10": "between(900, 2000)", "median": "between(300, 800)"}, {}, "contradict each other"),
        (LIVES | {"shape": "between(1, 2)"}, {}, "two lives fix the spread"),
        (LIVES, {"shape": 2}, "one parameter"),
        ({"B10": "between(900, 2000)"}, {}, "A flat prior implies nothing"),
    ],
)
def test_priors_that_cannot_be_used_together_say_why(priors, options, cause):
    with pytest.raises((an.DataError, an.NoEstimateError), match=cause):
        an.prior(priors, **options)


def analyzed(failed=FAILED, **options):
    table = {"hours": HOURS, "failed": failed, "n": COUNT, "temp": [125] * 3}
    columns = {"time": "hours", "event": "failed", "count": "n", "formula": "arrhenius(temp)"}
    return bm.analyze(table, at={"temp": 55}, **columns | options)


ENERGY = {"arrhenius(temp)": "Normal(0.7, 0.05)"}
STEP = (1 / 328.15 - 1 / 398.15) / 8.617333e-5


def test_one_stress_with_a_prior_matches_a_grid_and_says_what_it_rests_on():
    log_scale, energy = np.meshgrid(np.linspace(7.5, 12, 700), np.linspace(0.4, 1.0, 701))
    density = loglik(log_scale, np.full(energy.shape, 2.0)) + stats.norm.logpdf(energy, 0.7, 0.05)
    life = np.exp(log_scale + STEP * energy) * np.sqrt(-np.log(0.9))
    result = analyzed(priors=ENERGY, shape=2)
    assert_matches(result.posterior.life_quantile(0.1, {"temp": 55}), life, density)
    assert [one.matters for one in result.challenges if one.kind == "prior"] == [None]
    assert any("your prior on arrhenius(temp)" in one for one in result.findings)


def test_one_stress_without_a_prior_asks_for_it():
    with pytest.raises(an.DataError, match=r"--prior 'arrhenius\(temp\)=between"):
        analyzed()


def test_with_no_failures_the_chance_of_that_at_the_bound_is_averaged_over_the_prior():
    bound = analyzed([0, 0, 0], priors=ENERGY, shape=2).quantiles[0].lower_bound
    energy = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, 0.7, 0.05)
    exposure = (COUNT @ HOURS**2) * (np.exp(STEP * energy) / bound) ** 2
    assert np.mean(0.9**exposure) == pytest.approx(0.05, abs=0.001)


def test_laplaces_posterior_keeps_two_lives_in_order_where_their_priors_overlap():
    data = an.Observations([900, 1500], [1, 0], count=[1, 35])
    priors = {"B10": "between(600, 3000)", "median": "between(2000, 9000)"}
    found = an.posterior(data, method="laplace", priors=priors)
    assert found["scale"].median > found.life_quantile(0.5).median
    assert (found.draws(5000)["shape"] > 0).all()
