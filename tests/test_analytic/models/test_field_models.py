import pickle

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from tests.support import brute_force_fit, mixed, reordered, repeated

# From SciPy's optimisers on likelihoods written apart. The first three agree with
# Meeker and Escobar (1998).
REFERENCE = {
    ("circuits", "limited"): (-293.0329, {"share": 0.00674, "scale": 28.367, "shape": 0.49598}),
    ("alloy", "threshold"): (-363.9429, {"threshold": 92.993, "scale": 93.264, "shape": 1.32015}),
    ("device_g", "competing"): (
        -101.3642 - 47.1622,
        {"scale_Surge": 449.469, "shape_Surge": 0.67099, "shape_Wearout": 4.33728},
    ),
    ("turbine_device", "competing"): (
        -236.8752,
        {"scale_1": 1476.4, "shape_1": 0.77086, "scale_2": 175.50, "shape_2": 10.950},
    ),
    ("turbine_device", "mixture"): (
        -235.7856,
        {"share": 0.1404, "scale_1": 49.378, "shape_1": 1.5223, "scale_2": 174.79},
    ),
}


def example(name):
    return bm.example(name).observations()


@pytest.mark.parametrize(("name", "model"), REFERENCE)
def test_a_fit_is_the_published_one(name, model):
    fit, (loglik, params) = an.fit(example(name), model=model), REFERENCE[name, model]
    assert fit.loglik == pytest.approx(loglik, abs=2e-4)
    assert {key: fit.params[key] for key in params} == pytest.approx(params, rel=1e-3)
    assert pickle.loads(pickle.dumps(fit)).life_quantile(0.001) == fit.life_quantile(0.001)


@pytest.mark.parametrize(("name", "model"), [key for key in REFERENCE if key[0] != "device_g"])
def test_order_counts_unit_and_seed_make_no_difference(name, model):
    data = example(name)
    life = an.fit(data, model=model).life_quantile(0.003)
    order = np.random.default_rng(0).permutation(len(data))
    scaled = an.Observations(1e4 * data.y, data.failed, count=data.count)
    for other, factor in ((reordered(data, order), 1), (repeated(data), 1), (scaled, 1e4)):
        assert an.fit(other, model=model).life_quantile(0.003) == pytest.approx(
            factor * life, rel=1e-4
        )
    time = np.median(data.y[data.failed])
    first = an.posterior(data, model=model).reliability(time)
    second = an.posterior(scaled, model=model, seed=7).reliability(1e4 * time)
    error = 0.5 * np.sqrt(1 / first.effective_size + 1 / second.effective_size)
    assert second.cdf(first.median) == pytest.approx(0.5, abs=4 * error)


def survival(model, p, x, time):
    """Written with SciPy alone."""
    scale = np.exp(p["Intercept"] + p["load"] * x)
    first = stats.weibull_min(1 / p["sigma"], p.get("threshold", 0), scale).sf(time)
    if model in ("limited", "threshold"):
        return 1 - p.get("share", 1) * (1 - first)
    second = stats.weibull_min(1 / (p["sigma"] * p["sigma_ratio"]), 0, scale * np.exp(p["shift"]))
    if model == "competing":
        return first * second.sf(time)
    return p["share"] * first + (1 - p["share"]) * second.sf(time)


def field_sample(model, n=300):
    rng = np.random.default_rng(1)
    x = rng.normal(size=n)
    early, late = np.exp(2 + 0.3 * x) * [rng.weibull(1.5, n), rng.weibull(6, n)]
    life = {
        "limited": np.where(rng.random(n) < 0.5, early, 1e9),
        "threshold": 5 + early,
        "competing": np.minimum(2 * early, late),
        "mixture": np.where(rng.random(n) < 0.4, early, 3 * late),
    }[model]
    entry = np.where(rng.random(n) < 0.3, 1.0, 0.0)
    rounded = np.arange(n) % 3 == 0
    lower = np.minimum(np.where(rounded, np.floor(life), life), 30)
    upper = np.where(life > 30, np.inf, np.where(rounded, np.ceil(life), life))
    seen = life > entry
    count = rng.integers(1, 3, n)
    return an.Observations.intervals(
        lower[seen], upper[seen], x[seen], count[seen], names=["load"], entry=entry[seen]
    )


@pytest.mark.parametrize("model", ["limited", "threshold", "competing", "mixture"])
def test_censoring_entry_counts_and_covariates_enter_the_likelihood(model):
    data = field_sample(model)
    fit, x = an.fit(data, model=model), data.X[:, 0]

    def loglik(p):
        width = np.where(data.exact, 1e-6, 0)
        beyond = np.where(data.failed, survival(model, p, x, data.upper + width), 0)
        chance = survival(model, p, x, data.lower - width) - beyond
        chance /= np.where(data.exact, 2e-6, 1) * survival(model, p, x, data.entry)
        return data.count @ np.log(chance)

    assert fit.loglik == pytest.approx(loglik(fit.params), abs=1e-4)
    for name in {"load", "sigma", "share", "threshold", "shift"} & set(fit.params):
        for factor in (0.998, 1.002):
            assert loglik(fit.params | {name: factor * fit.params[name]}) < fit.loglik
    life = fit.life_quantile(0.2, [0.5])
    assert survival(model, fit.params, 0.5, life) == pytest.approx(0.8)
    assert fit.reliability(life, [0.5]) == pytest.approx(0.8)
    changed = an.influence(fit).life_quantile_without(0.2, [0.5])[3]
    refit = an.fit(data.without(4), model=model)
    assert changed == pytest.approx(refit.life_quantile(0.2, [0.5]), rel=1e-5)


def test_a_quantile_beyond_the_share_is_never_reached():
    fit = an.fit(example("circuits"), model="limited")
    assert fit.life_quantile(0.1) == np.inf
    assert fit.reliability(1e12) == pytest.approx(1 - 0.00674, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "lives", "cause"),
    [
        ("limited", np.random.default_rng(0).weibull(2, 30), "boundary"),
        ("threshold", 5 + np.random.default_rng(0).weibull(0.6, 40), "threshold"),
    ],
)
def test_a_boundary_is_reported_and_the_posterior_still_exists(model, lives, cause):
    with pytest.raises(an.NoEstimateError, match=cause):
        an.fit(lives, model=model)
    assert lives.min() < an.posterior(lives, model=model).life_quantile(0.5).median < lives.max()


def test_designing_out_a_mode_leaves_the_other_ones_life():
    parts = an.fit(example("device_g"), model="competing").parts(0.1)
    wearout, surge = (
        stats.weibull_min(4.33728, scale=340.384),
        stats.weibull_min(0.67099, scale=449.469),
    )
    share, without = parts["Surge"].share, parts["Surge"].life_without
    assert without == pytest.approx(wearout.ppf(0.1), rel=1e-4)
    assert share == pytest.approx(wearout.expect(surge.cdf), abs=1e-3)


def test_membership_is_bayes_rule():
    data = example("turbine_device")
    early = 0.1404 * stats.weibull_min.pdf(data.y, 1.5223, scale=49.378)
    late = 0.8596 * stats.weibull_min.pdf(data.y, 10.728, scale=174.79)
    first = next(iter(an.fit(data, model="mixture").membership().values()))
    assert first == pytest.approx(early / (early + late), abs=2e-3)


def test_a_failure_belongs_to_its_recorded_mode_and_otherwise_to_each_by_its_hazard():
    times = np.arange(1.0, 11)
    modes = ["seal", "shaft", "seal", "seal", "shaft", "seal", "shaft", "shaft", "shaft", None]
    fit = an.fit(an.Observations(times, np.ones(10), mode=modes), model="competing")
    seal, shaft = (
        fit.params[f"shape_{k}"] * (10 / fit.params[f"scale_{k}"]) ** fit.params[f"shape_{k}"]
        for k in ("seal", "shaft")
    )
    expected = [float(mode == "seal") for mode in modes[:-1]] + [seal / (seal + shaft)]
    assert fit.membership()["seal"] == pytest.approx(expected)


def test_a_spread_that_follows_a_factor_is_two_separate_fits():
    plain = mixed(120)
    group = (plain.X[:, 0] > 0) * 1.0
    data = an.Observations.intervals(
        plain.lower, plain.upper, group, plain.count, names=["lot"], entry=plain.entry
    )
    apart = 0
    for level in (0, 1):
        rows = group == level
        part = an.Observations.intervals(
            data.lower[rows], data.upper[rows], count=data.count[rows], entry=data.entry[rows]
        )
        apart -= brute_force_fit(part, "weibull", [2, 0.5]).fun
    assert an.fit(data, spread=["lot"]).loglik == pytest.approx(apart, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_mixture_with_thin_ridges_has_a_posterior_whatever_the_seed(seed):
    posterior = an.posterior(example("turbine_device"), model="mixture", seed=seed)
    assert posterior.life_quantile(0.1).effective_size > 2000
