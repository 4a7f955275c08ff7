"""What follows from a user's graph, against NumPy and SciPy. The draws are made up, not sampled."""

import pickle

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from pytest import approx
from scipy import integrate, optimize, special, stats

import analytic as an
import bayesmodels as bm
from bayesmodels.models.pymc_compat import compiling

MOTORETTE = bm.example("motorette").observations()
UNOPTIMISED = Mode("py", None)
EVERY_KIND = an.Observations.intervals(
    [2, 3, np.nan, 1, 4, 2.5, 2, 5],
    [2, np.nan, 1.5, 3, 4, 2.5, 3.5, np.nan],
    X=np.arange(8) / 8,
    names=["x"],
    count=[1, 3, 2, 1, 1, 2, 1, 1],
    entry=[np.nan, 1, np.nan, 0.5, 2, np.nan, 1, np.nan],
    right_truncation=[np.nan, np.nan, np.nan, np.nan, 6, 5, 4, np.nan],
)


def made_up(size=400, sd=0.05, **centres):
    rng = np.random.default_rng(0)
    return {k: v + sd * rng.normal(size=(2, size, *np.shape(v))) for k, v in centres.items()}


def each_draw(posterior, function):
    """The values that `ask` sees, for all the draws in their order."""
    seen = []
    posterior.ask(lambda model: seen.append(function(model)) or seen[-1])
    return max(seen, key=np.size)[: len(posterior.cloud[0])]


class Piecewise:
    def __init__(self, rate):
        self.rates = np.multiply.outer(rate, [1, 2, 0.5])

    def sf(self, t):
        return np.exp(
            -(np.clip(np.subtract.outer(t, [0, 2, 4]), 0, [2, 2, 1e9]) * self.rates).sum(-1)
        )

    def pdf(self, t):  # a failure at an edge belongs to the piece that ends there
        return self.sf(t) * np.choose(np.searchsorted([2, 4], t), self.rates.T)


def piecewise(scale):
    def log_sf(t):
        spent = pt.clip(t[:, None] - np.array([0, 2, 4]), 0, np.array([2, 2, np.inf]))
        return -(spent * (np.array([1, 2, 0.5]) / scale[:, None])).sum(axis=1)

    return {"log_sf": log_sf}


LAWS = {
    "weibull": (
        lambda s: {"log_sf": lambda t: -((t / s) ** 2)},
        lambda s: stats.weibull_min(2, 0, s),
    ),
    "gompertz": (
        lambda s: {"log_sf": lambda t: -0.3 * pt.expm1(t / s)},
        lambda s: stats.gompertz(0.3, 0, s),
    ),
    "piecewise": (piecewise, lambda s: Piecewise(1 / s)),
    "wald": (lambda s: {"dist": pm.Wald.dist(s, 4.0)}, lambda s: stats.invgauss(s / 4, 0, 4)),
    "normal": (lambda s: {"dist": pm.Normal.dist(s, 2.0)}, lambda s: stats.norm(s, 2)),
    "skew normal errors": (
        lambda s: (
            {"mu": s, "sigma": 2.0, "family": "normal", "errors": pm.SkewNormal}
            | {"error_parameters": {"alpha": 3.0}}
        ),
        lambda s: stats.skewnorm(3, s, 2),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_any_law_has_its_likelihood_and_answers_under_every_kind_of_censoring(name):
    (given, frozen), data = LAWS[name], EVERY_KIND
    with pm.Model() as model:
        scale = pt.exp(pm.Normal("a") + 0.5 * bm.covariate(data, "x"))
        y = bm.censored_likelihood(data, **given(scale))
    law = frozen(np.exp(1 + 0.5 * data.X[:, 0]))

    def between(low, high):
        above_low, above_high = (law.sf(np.where(np.isfinite(t), t, 1)) for t in (low, high))
        return np.where(np.isfinite(low), above_low, 1) - np.where(np.isfinite(high), above_high, 0)

    mass = np.where(data.exact, law.pdf(data.y), between(data.lower, data.upper))
    wanted = data.count * np.log(mass / between(data.entry, data.right_truncation))
    with compiling():
        logp = model.compile_fn(model.logp(y, sum=False)[0], mode=UNOPTIMISED)
    assert logp({"a": 1.0}) == approx(wanted, rel=1e-6)  # PyMC has constants in single precision

    post = bm.posterior(made_up(20, 1e-9, a=1.0), model)
    assert post.layout.loglik(np.ones(1)) == approx(wanted.sum(), rel=1e-6)
    law, at = frozen(np.exp(2.0)), {"x": 2}
    life = optimize.brentq(lambda t: law.sf(t) - 0.9, 1e-3, 99)
    assert post.life_quantile(0.1, at).median == approx(life, rel=1e-6)
    assert post.reliability(9, at, age=1).median == approx(law.sf(10) / law.sf(1), rel=1e-6)
    mean = integrate.quad(law.sf, 0, 400, points=[2, 4, 30])[0]
    assert pickle.loads(pickle.dumps(post)).mean(at).median == approx(mean, rel=2e-3)


def test_predictive_draws_of_a_survival_function_follow_it_from_entry():
    data = an.Observations(np.full(300, 3.0), entry=np.full(300, 1.0))
    with pm.Model():
        y = bm.censored_likelihood(data, log_sf=lambda t: -0.3 * pt.expm1(t))
    law = stats.gompertz(0.3)
    with compiling():
        lives = pm.draw(y, random_seed=0, mode="FAST_COMPILE")
    assert stats.kstest(law.sf(lives) / law.sf(1), "uniform").pvalue > 1e-3


def two_laws(rate):
    return pm.CustomDist.dist(
        rate, logp=lambda t, r: pt.log(r) - r * t, logcdf=lambda t, r, **_: pt.log1mexp(-t / r)
    )


@pytest.mark.parametrize(
    ("given", "says"),
    [
        (lambda r: {"log_sf": lambda t: pt.exp(-r * t)}, "0 at time 0"),
        (lambda r: {"log_sf": lambda t: -r}, "a value for each"),
        (lambda r: {"log_sf": lambda t: -r * t, "mu": r}, "one way"),
        (lambda r: {"mu": r}, "one way"),
        (lambda r: {"dist": pm.Poisson.dist(r)}, "continuous"),
        (lambda r: {"dist": pm.VonMises.dist(r, 1)}, "no logcdf"),
        (lambda r: {"dist": two_laws(r)}, "not the integral"),
    ],
)
def test_a_likelihood_that_cannot_be_one_is_refused(given, says):
    with pm.Model(), pytest.raises(an.DataError, match=says):
        bm.censored_likelihood(MOTORETTE, **given(pm.HalfNormal("r")))


STATISTICS = {
    "maximum of a matrix": lambda x, m: (m.stack([x, x**2], 1) / m.stack([x, x**2], 1).max(0)).sum(
        1
    ),
    "kept dimension": lambda x, m: x / x.mean(keepdims=True),
    "standard score": lambda x, m: m.maximum((x - x.mean()) / x.std(), -0.3),
}
KEPT = {
    "maximum of a matrix": lambda t, x: t / x.max() + (t / x.max()) ** 2,
    "kept dimension": lambda t, x: t / x.mean(),
    "standard score": lambda t, x: max((t - x.mean()) / x.std(), -0.3),
}


@pytest.mark.parametrize("name", STATISTICS)
def test_a_statistic_of_a_column_keeps_its_value_at_a_new_point(name):
    with pm.Model() as model:
        heat = STATISTICS[name](bm.covariate(MOTORETTE, "temp"), pt)
        bm.censored_likelihood(MOTORETTE, 8 + pm.Normal("b") * heat, 0.5, "lognormal")
    post = bm.posterior(made_up(20, 1e-9, b=-1.0), model)
    for temp in (100, 180, 260):
        wanted = np.exp(8 - KEPT[name](temp, np.array([150, 170, 190, 220])))
        assert post.life_quantile(0.5, {"temp": temp}).median == approx(wanted, rel=1e-6)


def runs_within_days():
    run = np.arange(48) // 4
    table = {"y": 10 + np.cos(np.arange(48)), "day": run // 3, "run": run, "x": np.arange(48) % 4}
    return bm.read_observations(table, time="y", formula="x + (1|day) + (1|run)")


def test_nested_groups_are_known_new_or_all_as_a_simulation_from_the_draws_has_them():
    data = runs_within_days()
    with pm.Model() as model:
        days, runs = (bm.group_effect(data, g, pm.HalfNormal(f"sd_{g}")) for g in ("day", "run"))
        bm.censored_likelihood(data, pm.Normal("mu") + days + runs, 0.3, "normal")
    d = made_up(1000, mu=10.0, sd_day=2.0, sd_run=1.0, z_day=np.arange(4) / 2, z_run=np.ones(12))
    post, rng = bm.posterior(d, model), np.random.default_rng(1)
    mu, sd_day, sd_run = (d[name].ravel() for name in ("mu", "sd_day", "sd_run"))
    day, run = sd_day * d["z_day"][..., 2].ravel(), sd_run * d["z_run"][..., 7].ravel()
    within_day, low = np.hypot(sd_run, 0.3), special.ndtri(0.1)
    for at, wanted in [
        ({}, mu + low * np.hypot(sd_day, within_day)),
        ({"day": 2}, mu + day + low * within_day),
        ({"run": 7}, mu + day + run + low * 0.3),
    ]:
        found = each_draw(post, lambda model, at=at: model.life_quantile(0.1, {"x": 0} | at))
        assert found == approx(wanted, abs=2e-3)
    new_day, new_run = (sd * rng.normal(size=(50, len(mu))) for sd in (sd_day, sd_run))
    shares = np.array([0.025, 0.5, 0.975])
    for at, lives in [
        ({"day": "new"}, mu + new_day + low * within_day),
        ({"day": 2, "run": "new"}, mu + day + new_run + low * 0.3),
        ({"run": "new"}, mu + new_day + new_run + low * 0.3),
    ]:
        ends = post.life_quantile(0.1, {"x": 0} | at).ppf(shares)
        below = (lives.ravel()[:, None] < ends).mean(axis=0)
        assert (np.abs(below - shares) < 4 * np.sqrt(shares * (1 - shares) / len(mu))).all()
    assert "a new day and all future runs" in post.reliability(9, {"x": 0, "day": "new"}).name
    with pytest.raises(an.DataError, match="belongs to day 2"):
        post.reliability(9, {"x": 0, "day": 1, "run": 7})


def test_a_slope_and_a_spread_for_each_group_are_averaged_over_too():
    data = runs_within_days()
    with pm.Model() as model:
        slope = bm.group_effect(data, "day", 0.5) * bm.covariate(data, "x")
        sigma = pt.exp(bm.group_effect(data, "run", 0.4))
        bm.censored_likelihood(
            data, 10 + bm.group_effect(data, "day", 1.0) + slope, sigma, "normal"
        )
    post = bm.posterior(made_up(20, z_day=np.ones(4), z_day_2=np.ones(4), z_run=np.ones(12)), model)
    wanted = stats.norm.expect(
        lambda z: special.ndtr(3 / np.sqrt(1 + 1.5**2 + np.exp(0.8 * z))), lb=-9, ub=9
    )
    assert post.reliability(7, {"x": 3}).median == approx(wanted, abs=1e-3)


def test_two_columns_of_groups_need_a_model_of_ones_own_that_uses_both():
    data = runs_within_days()
    with pytest.raises(an.DataError, match="group_effect"):
        bm.analyze(data)
    with pm.Model(), pytest.raises(an.DataError, match="runs, but the model ignores them"):
        bm.censored_likelihood(data, bm.group_effect(data, "day", 1.0), 1.0, "normal")


def test_effects_indexed_by_hand_are_for_one_seen_or_an_average_that_says_so():
    data = bm.example("dyestuff").observations()
    with pm.Model(coords={"batch": data.lots}) as model:
        effects = pm.Normal("effect", dims="batch")
        bm.censored_likelihood(data, effects[bm.covariate(data, "Batch")], 1.0, "normal")
    post = bm.posterior(made_up(effect=10.0 * np.arange(6)), model)
    assert post.life_quantile(0.5, {"Batch": "C"}).median == approx(20, abs=0.01)
    together = post.reliability(25)
    assert together.median == approx(0.5, abs=0.01)
    assert "averaged over the 6 batches seen" in together.name
    with pytest.raises(an.DataError, match="has not seen"):
        post.life_quantile(0.5, {"Batch": "new"})


def test_a_life_with_an_end_has_its_quantiles_though_its_formula_is_undefined_beyond():
    with pm.Model() as model:
        end, power = pm.Normal("end"), pm.Normal("power")
        bm.censored_likelihood([5, 12, 20, 31], log_sf=lambda t: power * pt.log1p(-t / end))
    posterior = bm.posterior(made_up(sd=1e-6, end=70.0, power=2.0), model)
    for prob in (0.5, 0.9, 0.999):
        wanted = stats.beta(1, 2, scale=70).ppf(prob)
        assert posterior.life_quantile(prob).median == approx(wanted, rel=1e-5)
    assert posterior.mean().median == approx(70 / 3, rel=1e-3)


def test_a_survival_function_answers_only_while_it_falls():
    with pm.Model() as model:
        level, slope = pm.Normal("level"), pm.Normal("slope")
        bm.censored_likelihood([0.2, 0.4, 0.7], log_sf=lambda t: -level * t - slope * t**2 / 2)
    posterior = bm.posterior(made_up(sd=1e-6, level=1.0, slope=-0.8), model)
    assert posterior.reliability(1).median == approx(np.exp(-0.6), rel=1e-5)
    assert posterior.life_quantile(-np.expm1(-0.6)).median == approx(1, rel=1e-4)
    for ask in (lambda: posterior.reliability(2.4), lambda: posterior.life_quantile(0.9)):
        with pytest.raises(an.NoEstimateError, match="or rise"):
            ask()


def test_pymcs_weibull_with_a_scale_for_each_row_may_be_censored():
    with pm.Model() as model:
        scale = pt.exp(pm.Normal("level") + bm.covariate(EVERY_KIND, "x"))
        bm.censored_likelihood(EVERY_KIND, dist=pm.Weibull.dist(pm.Normal("shape", 2), scale))
    with pm.Model() as written:
        scale = pt.exp(pm.Normal("level") + bm.covariate(EVERY_KIND, "x"))
        shape = pm.Normal("shape", 2)
        bm.censored_likelihood(EVERY_KIND, log_sf=lambda t: -((t / scale) ** shape))
    found = [
        one.compile_logp(mode=UNOPTIMISED)({"level": 0.7, "shape": 1.6}) for one in (model, written)
    ]
    assert found[0] == approx(found[1])


def test_a_record_does_not_follow_a_kink_beyond_the_data():
    data = an.Observations([9, 7, 6, 4, 3], X=[1, 2, 3, 4, 5], names=["x"])
    with pm.Model() as model:
        mu = pm.Normal("a") + pm.Normal("b") * pt.minimum(bm.covariate(data, "x"), 5.5)
        bm.censored_likelihood(data, mu, 0.2, "lognormal")
    found = bm.laplace(model)
    recorded = an.posterior_from_draws(found.to_arviz(), data)
    wanted = found.life_quantile(0.5, {"x": 2.5}).median
    assert recorded.life_quantile(0.5, {"x": 2.5}).median == approx(wanted, rel=0.01)
    with pytest.raises(an.DataError, match="may bend"):
        recorded.life_quantile(0.5, {"x": 7})


def test_an_approximation_under_a_bounded_prior_pickles():
    with pm.Model() as model:
        bm.censored_likelihood([9.2, 10.4, 9.9], pm.Uniform("mu", 0, 20), 1.0, "normal")
    found = bm.laplace(model, "tierney-kadane")
    assert pickle.loads(pickle.dumps(found))["mu"].median == approx(29.5 / 3, abs=1e-3)
