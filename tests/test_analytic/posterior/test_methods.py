import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import analytic as an
from analytic.posterior.importance import ImportancePosterior, pareto_k
from tests.support import (
    AT_130,
    distribution,
    mixed,
    motorettes,
    numeric_derivatives,
    turbine_wheels,
    values,
)

RESIDUALS, LIFETIMES = values("achcar_residuals")[:16], values("achcar_lifetimes")
PROBS = np.array([0.025, 0.5, 0.975])


def within_monte_carlo_error(marginal, points, probs=PROBS):
    error = np.sqrt(probs * (1 - probs) / marginal.effective_size)
    return (np.abs(marginal.cdf(points) - probs) < 4 * error).all()


def test_the_motorette_posterior_matches_three_million_independent_draws():
    post = an.posterior(motorettes(), "lognormal")
    assert within_monte_carlo_error(post["Intercept"], [-19.74, -14.144, -9.527])
    assert within_monte_carlo_error(post["slope"], [7.975, 10.073, 12.69])
    assert within_monte_carlo_error(post["sigma"], [0.4640, 0.6570, 1.023])
    assert within_monte_carlo_error(post.life_quantile(0.5, AT_130), [26_400, 51_200, 133_700])


def test_laplace_on_the_motorettes_is_the_wald_interval_and_admits_its_error():
    post = an.posterior(motorettes(), "lognormal", "laplace")
    assert post.life_quantile(0.5, AT_130).equal_tailed() == pytest.approx((24_100, 92_200), abs=50)
    assert post.diagnostics["normal_error"] > 0.5
    assert an.posterior(mixed(3000), "weibull", "laplace").diagnostics["normal_error"] < 0.1


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_a_laplace_quantile_is_that_of_its_own_draws(family):
    post = an.posterior(mixed(20), family, "laplace")
    draws = post.draws(100_000)
    lives = distribution(family, draws["Intercept"] + draws["load"], draws["sigma"]).ppf(0.1)
    assert stats.kstest(lives[:5000], post.life_quantile(0.1, [1]).cdf).pvalue > 1e-3


def test_the_normal_posterior_is_student_chi_square_and_noncentral_t():
    post, s = an.posterior(RESIDUALS, "normal"), RESIDUALS.std(ddof=1)
    assert post["mu"].ppf(PROBS) == pytest.approx(stats.t(15, RESIDUALS.mean(), s / 4).ppf(PROBS))
    assert post["sigma"].ppf(PROBS) == pytest.approx(s * np.sqrt(15 / stats.chi2(15).isf(PROBS)))
    expected = stats.nct(15, 1.8 * 4, RESIDUALS.mean(), s / 4)
    assert post.life_quantile(special.ndtr(1.8)).ppf(PROBS) == pytest.approx(
        expected.ppf(PROBS), abs=1e-7
    )


@pytest.mark.parametrize(
    ("method", "expected"), [("exact", (0.1043, 0.6607)), ("laplace", (0.1044, 0.6609))]
)
def test_the_prediction_value_of_the_largest_residual(method, expected):
    marginal = an.posterior(RESIDUALS, "normal", method).life_quantile(special.ndtr(1.8))
    assert marginal.hpd() == pytest.approx(expected, abs=1e-4)


def test_formula_10_is_the_laplace_integral_of_formula_3():
    squares, mean = 16 * RESIDUALS.var(), RESIDUALS.mean()

    def laplace(x):
        def minus_log(s):
            return 17 * np.log(s) + (squares + 16 * (x - 1.8 * s - mean) ** 2) / (2 * s * s)

        top = optimize.minimize_scalar(minus_log, bounds=(0.01, 5), options={"xatol": 1e-12})
        curvature = numeric_derivatives(lambda p: minus_log(p[0]), np.array([top.x]))[1][0, 0]
        return np.exp(-top.fun) / np.sqrt(curvature)

    ours = (
        an.posterior(RESIDUALS, "normal", "laplace")
        .life_quantile(special.ndtr(1.8))
        .pdf([0.1, 0.9])
    )
    assert ours[1] / ours[0] == pytest.approx(laplace(0.9) / laplace(0.1), rel=1e-4)


def test_the_weibull_of_known_shape_is_a_gamma_in_its_rate():
    post = an.posterior(LIFETIMES, "weibull", shape=2)
    law = stats.gamma(15, scale=1 / np.sum(LIFETIMES**2))
    assert post["rate"].ppf(PROBS) == pytest.approx(np.sqrt(law.ppf(PROBS)))
    assert post.reliability(6).ppf(PROBS) == pytest.approx(np.exp(-36 * law.isf(PROBS)))


def test_the_weibull_of_unknown_shape_matches_surpyvals_grid():
    post = an.posterior(LIFETIMES, "weibull")
    assert post["shape"].ppf(PROBS) == pytest.approx([2.329, 3.678, 5.337], abs=5e-4)
    assert post["scale"].ppf(PROBS) == pytest.approx([8.632, 10.12, 11.79], abs=5e-3)


@pytest.mark.parametrize(
    ("data", "family"),
    [
        (an.Observations(LIFETIMES, LIFETIMES < 10, entry=[0] * 10 + [3] * 5), "weibull"),
        (an.Observations(range(1, 7), [1] * 5 + [0], count=[1] * 5 + [100]), "weibull"),
        (an.Observations(LIFETIMES, X=np.cos(np.arange(15))), "lognormal"),
        (an.Observations(LIFETIMES[:3]), "normal"),
    ],
)
def test_importance_sampling_agrees_with_the_closed_forms(data, family):
    exact, sampled = (
        an.posterior(data, family),
        ImportancePosterior.of(an.fit(data, family), None, 0),
    )
    at = [0.3] * len(data.names)
    for pick in (
        lambda p: p["sigma"],
        lambda p: p.life_quantile(0.1, at),
        lambda p: p.reliability(6, at),
    ):
        assert within_monte_carlo_error(pick(sampled), pick(exact).ppf(PROBS))
    draws = exact.draws(3000)
    assert stats.kstest(draws["Intercept"], sampled["Intercept"].cdf).pvalue > 1e-3


def test_the_draws_reach_the_wide_end_of_the_funnel_that_two_failures_leave():
    data = an.Observations([5, 9, 12], [1, 1, 0], count=[1, 1, 2000])
    # Brute force on a grid of γ = μ/σ and τ = 1/σ. The prior τ⁻² cancels the two densities' τ².
    edges = np.linspace(0, 8, 1601)
    tau, gamma = edges[1:, None] - 0.0025, np.linspace(0, 35, 700)
    first, second, last = (tau * np.log(y) - gamma for y in data.y)
    law = stats.logistic
    mass = np.cumsum(np.exp(law.logpdf(first) + law.logpdf(second) + 2000 * law.logsf(last)).sum(1))
    picked = np.array([4, 20, 120])
    assert within_monte_carlo_error(
        an.posterior(data, "loglogistic")["sigma"],
        1 / edges[picked + 1],
        1 - mass[picked] / mass[-1],
    )


def test_the_gamma_posterior_matches_quadrature_of_its_shape():
    x = values("gamma_life_test")[:8]

    def density(k):  # the scale integrated out, under 1/scale and 1/shape
        log = special.gammaln(8 * k) - 8 * special.gammaln(k) + k * np.log(x / x.sum()).sum()
        return np.exp(log) / k

    post = an.posterior(x, "gamma")
    masses = [integrate.quad(density, 0, end)[0] for end in (20, 50, 120, 2000)]
    assert within_monte_carlo_error(post["shape"], [20, 50, 120], np.array(masses[:3]) / masses[3])
    draws = post.draws(3000)
    assert stats.kstest(draws["mean"] / draws["shape"], post["scale"].cdf).pvalue > 1e-3
    survival = stats.gamma.sf(50, draws["shape"], scale=draws["scale"])
    assert stats.kstest(survival, post.reliability(50).cdf).pvalue > 1e-3


def test_an_hpd_interval_has_its_mass_and_equal_density_at_its_ends():
    law = stats.invgamma(3, scale=6)
    low, high = an.posterior([1, 2, 3], "exponential")["scale"].hpd(0.9)
    assert law.cdf(high) - law.cdf(low) == pytest.approx(0.9)
    assert law.pdf(low) == pytest.approx(law.pdf(high), rel=1e-4)


def test_the_hpd_of_a_falling_density_starts_at_its_edge():
    assert an.posterior([2], "exponential")["rate"].hpd() == pytest.approx(
        (0, -np.log(0.05) / 2), abs=1e-8
    )


@pytest.mark.parametrize("family", ["lognormal", "weibull", "loglogistic", "gamma"])
@pytest.mark.parametrize("method", ["exact", "laplace"])
def test_reliability_bounds_stay_inside_zero_and_one(family, method):
    data = an.Observations(
        [30, 49, 82, 90, 100, 200], [1, 1, 1, 1, 0, 0], count=[1, 1, 1, 1, 40, 150]
    )
    post = an.posterior(data, family, method, draws=20_000)
    for time in (0.01, 100, 1e7):
        for low, high in (post.reliability(time).hpd(), post.reliability(time).equal_tailed(0.999)):
            assert 0 <= low <= high <= 1


def test_too_few_failures_for_flat_priors_are_refused_with_the_remedy():
    data = an.Observations([5, 9, 12], [1, 0, 0])
    assert an.fit(data).sigma > 0
    with pytest.raises(an.NoEstimateError, match=r"improper.*'shape' a proper prior"):
        an.posterior(data)


def test_delayed_entry_that_hides_early_life_is_refused():
    data = an.Observations([11, 12.5, 13, 15, 18, 19], entry=[10] * 6)
    with pytest.raises(an.NoEstimateError, match="every failure entered late"):
        an.posterior(data, "lognormal")


def test_the_seed_decides_the_draws():
    medians = [an.posterior(mixed(), draws=2000, seed=seed)["sigma"].median for seed in (1, 1, 2)]
    assert medians[0] == medians[1] != medians[2]


@pytest.mark.parametrize("k", [-0.5, 0.2, 0.9])
def test_pareto_k_tells_light_tails_from_heavy(k):
    weights = stats.genpareto(k).ppf((np.arange(100_000) + 0.5) / 100_000)
    assert pareto_k(weights) == pytest.approx(k, abs=0.1)


def test_a_curved_posterior_is_sampled_along_its_ridge():
    data = an.Observations([30, 49, 82, 90, 100], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 200])
    post = an.posterior(data, "gamma", draws=20_000)
    # Brute force on a grid of log shape and shape × log(scale/100), which straightens the ridge.
    edges = np.linspace(-4, 3, 351)
    shape, w = np.exp(edges[:-1] + 0.01)[:, None], np.linspace(-12, 10, 900)
    law = stats.gamma(shape, scale=100 * np.exp(w / shape))
    with np.errstate(all="ignore"):
        loglik = sum(law.logpdf(t) for t in data.y[:4]) + 200 * law.logsf(100)
    mass = np.cumsum(np.exp(np.nan_to_num(loglik, nan=-np.inf)).sum(axis=1) / shape[:, 0])
    picked = np.array([170, 210, 240])
    assert post.diagnostics["effective_size"] > 10_000
    assert within_monte_carlo_error(
        post["shape"], np.exp(edges[picked + 1]), mass[picked] / mass[-1]
    )


def test_a_plateau_far_below_the_maximum_leaves_the_posterior_about_it():
    data = turbine_wheels()
    # Brute force on a grid of log B10 and log shape, in which the prior is flat.
    edges = np.linspace(np.log(8), np.log(26), 401)
    life = np.exp((edges[1:] + edges[:-1]) / 2)[:, None, None]
    shape = np.exp(np.linspace(np.log(0.9), np.log(4.5), 300))[:, None]
    hazard = -np.log(0.9) * (data.y / life) ** shape
    loglik = np.where(data.failed, np.log(-np.expm1(-hazard)), -hazard) @ data.count
    mass = np.cumsum(np.exp(loglik - loglik.max()).sum(axis=1))
    picked = np.array([165, 240, 300])
    post = an.posterior(data)
    assert within_monte_carlo_error(
        post.life_quantile(0.1), np.exp(edges[picked + 1]), mass[picked] / mass[-1]
    )
    assert "about the maximum" in str(post)


def test_a_plateau_near_the_maximum_is_refused():
    few = turbine_wheels()
    few = an.Observations.intervals(few.lower, few.upper, count=few.count // 8)
    with pytest.raises(an.NoEstimateError, match="ever wider spread"):
        an.posterior(few)
