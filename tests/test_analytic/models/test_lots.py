"""Lots, against R's lme4, brute-force integration and real refits."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import analytic as an
import bayesmodels as bm
from analytic.answers import forecast
from analytic.fitting.lot_deletion import without_each_lot

ERRORS = {
    "weibull": lambda p: stats.gumbel_l,
    "lognormal": lambda p: stats.norm,
    "loglogistic": lambda p: stats.logistic,
    "logt": lambda p: stats.t(4),
    "gamma": lambda p: stats.loggamma(
        p["sigma"] ** -2, 2 * np.log(p["sigma"]) / p["sigma"], 1 / p["sigma"]
    ),
}


def simulated(seed=0, lots=8, size=6, sd=0.4, end=1.4, shape=3, shifts=(), scale=1.0):
    rng, lot = np.random.default_rng(seed), np.repeat(np.arange(lots), size)
    effects = rng.normal(0, sd, lots)
    effects[: len(shifts)] = shifts
    lives = np.exp(effects[lot]) * rng.weibull(shape, len(lot))
    return an.Observations(scale * np.minimum(lives, end), lives < end, lot=lot)


def every_kind():
    rng, lot = np.random.default_rng(3), np.repeat(np.arange(6), 6)
    x, kind = rng.normal(size=36), np.arange(36) % 6
    t = np.exp(0.3 * x + rng.normal(0, 0.6, 6)[lot]) * rng.weibull(3, 36)
    return an.Observations.intervals(
        np.select([kind == 2, kind == 3], [np.nan, 0.8 * t], t),
        np.where(kind == 1, np.nan, t),
        x,
        1 + (np.arange(36) % 5 == 0),
        entry=np.where(kind == 4, 0.5 * t, np.nan),
        right_truncation=np.where(kind == 5, 2 * t, np.nan),
        lot=lot,
    )


def brute_force(data, family, p):
    """Each lot's likelihood on a dense grid of its effect, and that grid."""
    law, z = ERRORS[family](p), np.linspace(-9, 9, 6001)[:, None]
    mu = p["Intercept"] + data.X @ [p[name] for name in data.names] + p["sd_lot"] * z
    with np.errstate(all="ignore"):
        low, high, entry, limit = (
            (np.log(np.maximum(t, 0)) - mu) / p["sigma"]
            for t in (data.lower, data.upper, data.entry, data.right_truncation)
        )

        def between(a, b):
            return np.where(a > 0, law.sf(a) - law.sf(b), law.cdf(b) - law.cdf(a))

        rows = np.where(data.exact, law.pdf(low) / p["sigma"] / data.y, between(low, high))
        rows = np.nan_to_num(rows / between(entry, limit), posinf=0) ** data.count
    each = [rows[:, data.grouping.codes == j].prod(axis=1) for j in range(len(data.lots))]
    return np.array(each) * stats.norm.pdf(z.T) * 18 / 6000, z.ravel()


def test_dyestuff_matches_lme4():
    # lmer(Yield ~ (1|Batch), Dyestuff, REML = FALSE)
    fit = an.fit(bm.example("dyestuff").observations(), "normal")
    assert fit.loglik == approx(-163.66353, abs=1e-5)
    assert (fit.params["sd_Batch"], fit.sigma) == approx((37.2603, 49.5101), abs=1e-4)
    # The profile interval in Bates (2010), lme4: Mixed-effects modeling with R, section 1.5
    assert fit.likelihood_interval("sd_Batch") == approx((12.199, 84.063), rel=2e-3)


def test_rats_match_a_likelihood_maximised_in_r():
    options = {"time": "time", "event": "status", "formula": "rx + (1|litter)", "ignore": "sex"}
    fit = an.fit(bm.read_observations(bm.example("rats").path, **options))
    assert fit.loglik == approx(-279.35639, abs=1e-5)
    assert fit.parameters == approx([5.27195, -0.18715, 0.24942, 0.33407], abs=1e-5)


@pytest.mark.parametrize("family", ERRORS)
def test_the_likelihood_matches_brute_force_under_every_scheme(family):
    fit = an.fit(data := every_kind(), family)

    def loglik(step):
        p = dict(zip(fit.layout.names, fit.parameters + step, strict=True))
        return np.log(brute_force(data, family, p)[0].sum(axis=1)).sum()

    assert fit.loglik == approx(loglik(0), abs=1e-6)
    step = 0.05 * np.linalg.cholesky(fit.covariance).sum(axis=1)  # 0.1 standard errors long
    assert loglik(step) + loglik(-step) - 2 * fit.loglik == approx(-0.01, rel=0.03)
    assert loglik(step) == approx(loglik(-step), abs=2e-3)


def test_large_lots_have_the_covariance_of_the_closed_form():
    y = np.random.default_rng(0).normal(size=(5, 400)) + np.arange(5)[:, None]
    fit = an.fit(an.Observations(y.ravel(), lot=np.arange(2000) // 400), "normal")
    assert fit.sigma**2 == approx(y.var(axis=1, ddof=1).mean())
    assert fit.params["sd_lot"] ** 2 == approx(y.mean(axis=1).var() - fit.sigma**2 / 400)
    assert fit.se[0] ** 2 == approx(y.mean(axis=1).var() / 5, rel=1e-3)


def test_lots_without_failures_are_integrated_where_lots_differ_far_more_than_units():
    data = simulated(1, lots=12, sd=1.0, shape=30, end=1.0)
    assert (data.grouping.totals(data.failed) == 0).sum() >= 3
    fit = an.fit(data)
    assert fit.params["sd_lot"] > 15 * fit.sigma
    expected = np.log(brute_force(data, "weibull", fit.params)[0].sum(axis=1)).sum()
    assert fit.loglik == approx(expected, abs=1e-5)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_the_life_of_all_lots_is_that_of_the_blend(family):
    fit = an.fit(simulated(), family)
    p, law, life = fit.params, ERRORS[family](fit.params), fit.life_quantile(0.01)
    failed = integrate.quad(
        lambda z: (
            law.cdf((np.log(life) - p["Intercept"] - p["sd_lot"] * z) / p["sigma"])
            * stats.norm.pdf(z)
        ),
        -8,
        8,
    )[0]
    assert failed == approx(0.01, rel=1e-5)
    assert fit.reliability(life) == approx(0.99, abs=1e-9)


def test_a_forecast_takes_each_survivors_own_lot_and_their_correlation():
    fit = an.fit(data := simulated(2, size=12, sd=0.8, end=0.7))
    mass, z = brute_force(data, "weibull", p := fit.params)
    scale = np.exp(p["Intercept"] + p["sd_lot"] * z)
    chance = -np.expm1((0.7 / scale) ** p["shape"] - (1.5 / scale) ** p["shape"])
    weights, running = mass / mass.sum(axis=1, keepdims=True), data.grouping.totals(~data.failed)
    mean = weights @ chance
    variance = running @ (weights @ (chance - chance**2)) + running**2 @ (
        weights @ chance**2 - mean**2
    )
    survivors = forecast.survivors_of(data)
    assert forecast.expected_failures(fit, survivors, forecast.Window(0.8))[0] == approx(
        running @ mean, rel=5e-3
    )
    draws = {name: np.full(10, one) for name, one in p.items()}
    known = an.posterior_from_draws(draws, data, fit.layout.family)
    failures = forecast.simulated_failures(fit.layout, known, fit, forecast.Window(0.8), 0)[0]
    assert failures.mean() == approx(running @ mean, abs=4 * (variance / len(failures)) ** 0.5)
    assert failures.var() == approx(variance, rel=4 * (2 / len(failures)) ** 0.5)


def test_a_balanced_normal_posterior_matches_a_grid():
    data, priors = bm.example("dyestuff").observations(), {"sd_Batch": "HalfNormal(50)"}
    y = data.y.reshape(6, 5)
    sigma, sd = np.geomspace(25, 120, 200)[:, None], np.linspace(0.2, 250, 500)
    means, total = y.mean(axis=1), sd**2 + sigma**2 / 5
    log = -24 * np.log(sigma) - 12 * y.var(axis=1, ddof=1).mean() / sigma**2
    log = log - 2.5 * np.log(total) - 3 * means.var() / total - sd**2 / 5000
    weights = np.exp(log - log.max()) / np.exp(log - log.max()).sum()
    shrink = sigma**2 / 5 / total
    laws = {  # of the median, given σ and sd
        None: (means.mean(), total / 6),
        "new": (means.mean(), total / 6 + sd**2),
        "E": (
            means[4] + shrink * (means.mean() - means[4]),
            (1 - shrink) * sigma**2 / 5 + shrink**2 * total / 6,
        ),
    }
    post = an.posterior(data, "normal", priors=priors)
    error = 4 * (0.09 / post.diagnostics["effective_size"]) ** 0.5
    for lot, (centre, variance) in laws.items():
        ends = post.life_quantile(0.5, lot and {"Batch": lot}).ppf([0.1, 0.9])
        below = [(weights * stats.norm.cdf(end, centre, variance**0.5)).sum() for end in ends]
        assert below == approx([0.1, 0.9], abs=error)
    ridge = an.posterior(data, "normal", "tierney-kadane", priors=priors)
    assert weights[:, sd < ridge["sd_Batch"].median].sum() == approx(0.5, abs=0.02)
    assert pickle.loads(pickle.dumps(post)).lot_effects()["E"].median == approx(52, abs=5)


def test_deleting_a_lot_or_a_row_is_a_real_refit():
    fit = an.fit(data := simulated())
    refits = [an.fit(data.without_lots(lot)).parameters for lot in data.lots]
    assert without_each_lot(fit) == approx(np.array(refits), abs=1e-5)
    delta = an.influence(fit).delta
    assert fit.parameters - delta[4] == approx(fit.without(5).parameters, abs=1e-5)
    nudged = fit.engine.maximize(data.count - 1e-3 * (data.rows == 5), fit.theta).theta[0]
    slope = np.linalg.solve(fit.information, fit.engine.row_scores(fit.theta)[4])
    assert (fit.theta - nudged) / 1e-3 == approx(slope, abs=1e-3)


def test_units_row_order_and_counts_change_nothing():
    data, order = simulated(), np.random.default_rng(0).permutation(48)
    fit, lot = an.fit(data), data.grouping.codes
    other = an.fit(an.Observations(1000 * data.y[order], data.failed[order], lot=lot[order]))
    assert other.life_quantile(0.1, {"lot": 2}) == approx(1000 * fit.life_quantile(0.1, {"lot": 2}))
    assert an.check_model(other).p_value == approx(an.check_model(fit).p_value, rel=1e-3)
    merged = an.fit(data.merged()[0])
    assert len(merged.data) < 48 and merged.parameters == approx(fit.parameters, abs=1e-6)


def test_without_spread_between_lots_the_fit_is_the_pooled_one():
    lives = np.tile(np.random.default_rng(0).weibull(2, 8), 5)
    fit, pooled = an.fit(an.Observations(lives, lot=np.arange(40) // 8)), an.fit(lives)
    assert fit.params["sd_lot"] == approx(0, abs=1e-9) and fit.loglik == approx(pooled.loglik)
    assert an.screen_lots(fit).differ == approx(1)
    low, high = fit.likelihood_interval(0.1)
    assert 0.8 < low / pooled.likelihood_interval(0.1)[0] < 1.001 and high < np.inf
    assert an.posterior(fit.data, draws=2000)["sd_lot"].median < 0.2 * fit.sigma


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lot": [1] * 6}, "only one lot"),
        ({"lot": range(6)}, "Every lot has one unit"),
        ({"lot": [1, 1, 1, 2, 2, 2], "X": [0, 0, 0, 5, 5, 5]}, "its own location already"),
        ({"lot": [1, 1, 1, 2, 2, 2], "event": [0] * 6}, "no failures"),
    ],
)
def test_what_lots_cannot_show_is_refused_with_its_cause(options, cause):
    with pytest.raises(an.NoEstimateError, match=cause):
        an.fit(an.Observations([3, 4, 6, 7, 9, 12], **options))


def test_two_bad_lots_are_named_and_their_rows_are_not():
    data = simulated(lots=10, sd=0.1, end=np.inf, shifts=(-2.0, -2.1))
    assert an.screen_lots(an.fit(data)).flagged_lots == ("0", "1")
    assert an.screen(data).rows == ()
    assert an.screen_lots(an.fit(data.without_lots(["0", "1"]))).flagged_lots == ()


@pytest.mark.parametrize("factor", [6.0, 0.01])
def test_a_row_that_is_ordinary_among_all_is_flagged_in_its_own_lot(factor):
    data = simulated(lots=10, sd=2.5, end=np.inf)
    lives, row = data.y.copy(), int(np.argsort(data.y)[30])
    lives[row] *= factor
    assert row + 1 not in an.screen(lives, "lognormal").rows
    assert an.screen(an.Observations(lives, lot=data.grouping.codes)).rows == (row + 1,)


def test_the_p_value_of_no_scatter_is_half_that_of_the_likelihood_ratio():
    data = bm.example("dyestuff").observations()
    pooled = stats.norm(data.y.mean(), data.y.std()).logpdf(data.y).sum()
    ratio = 2 * (-163.66353 - pooled)  # the first is lme4's
    found = an.screen_lots(an.fit(data, "normal"))
    assert found.differ == approx(stats.chi2.sf(ratio, 1) / 2, rel=1e-3)
