import numpy as np
import pytest
from scipy import stats

import analytic as an
from tests.support import AT_130, motorettes, values


@pytest.mark.parametrize(
    ("data", "family"), [(motorettes(), "lognormal"), (values("achcar_lifetimes"), "weibull")]
)
@pytest.mark.slow
def test_exact_draws_are_rejected_in_at_most_two_percent_of_runs(data, family):
    post = an.posterior(data, family)
    verdicts = [an.crosscheck(post, post.draws(2000, seed)).agrees for seed in range(100)]
    assert sum(verdict is not True for verdict in verdicts) <= 2


def test_draws_under_a_flat_prior_on_sigma_are_rejected():
    x = values("achcar_residuals")[:16]
    rng = np.random.default_rng(0)
    sigma = np.sqrt(16 * x.var() / rng.chisquare(14, (4, 1500)))  # 1/σ would give 15 degrees
    check = an.crosscheck(
        an.posterior(x, "normal"), {"sigma": sigma, "mu": rng.normal(x.mean(), sigma / 4)}
    )
    assert check["sigma"].agrees is False


def test_the_normal_approximation_misses_sigma_on_the_motorettes():
    draws = an.posterior(motorettes(), "lognormal").draws()
    laplace = an.posterior(motorettes(), "lognormal", "laplace")
    check = an.crosscheck(laplace, draws, quantiles=[0.5], at=AT_130)
    assert check["sigma"].agrees is False
    assert check.rows[-1].quantity.startswith("median life")
    assert check.rows[-1].gaps["high"] > check.limit


def test_the_hdi_is_the_shortest_interval_of_the_pooled_chains():
    post = an.posterior([1, 2, 3], "exponential")
    draws = stats.gamma(3, scale=1 / 6).rvs((4, 1000), random_state=0)
    ordered = np.sort(draws.ravel())
    start = np.argmin(ordered[3800:] - ordered[:200])
    assert an.crosscheck(post, {"rate": draws})["rate"].hdi == (
        ordered[start],
        ordered[start + 3800],
    )


@pytest.mark.parametrize("spoil", [lambda d: d + np.arange(4)[:, None], np.sort, np.zeros_like])
def test_unhealthy_chains_get_no_verdict(spoil):
    draws = spoil(np.random.default_rng(0).normal(size=(4, 1000)))
    check = an.crosscheck(an.posterior([0], "normal", sigma=1), {"mu": draws})
    assert check.agrees is None
    assert check["mu"].agrees is None
    assert "No verdict" in str(check)


def test_draws_with_other_names_are_an_error_rather_than_an_empty_pass():
    with pytest.raises(an.DataError, match="No quantity is on both sides"):
        an.crosscheck(an.posterior([1, 2, 3]), {"theta": np.arange(100.0)})
