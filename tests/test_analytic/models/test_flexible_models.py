"""The generalised gamma, Student errors, the spline model and right truncation, against SciPy."""

import pickle

import numpy as np
import pytest
from scipy import interpolate, optimize, special, stats

import analytic as an
import bayesmodels as bm
from tests.support import mixed, repeated
from tests.test_analytic.models.test_field_models import field_sample, survival


def gengamma(time, mu, sigma, q):
    """Prentice's parameters as Stacy's."""
    scale = np.exp(mu + 2 * sigma * np.log(abs(q)) / q)
    return stats.gengamma(q**-2, q / sigma, scale=scale).sf(time)


def loglik(data, sf):
    """From a survival function alone; a density is its slope."""
    width = np.where(data.exact, 1e-5, 0)
    limit = data.right_truncation
    with np.errstate(all="ignore"):
        chance = sf(data.lower - width) - np.where(data.failed, sf(data.upper + width), 0)
        seen = sf(data.entry) - np.where(np.isfinite(limit), sf(limit), 0)
        return data.count @ np.log(chance / np.where(data.exact, 2e-5, 1) / seen)


def maximum(function, start):
    found = optimize.minimize(
        lambda p: np.nan_to_num(-function(p), nan=1e9),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-5, "fatol": 1e-7, "maxfev": 3000},
    )
    return found.x, -found.fun


def logs(time):
    return np.log(np.clip(time, 1e-300, 1e300))


LAWS = {
    "gengamma": lambda time, mu, sigma, q: gengamma(np.maximum(time, 0), mu, sigma, q),
    "t": lambda time, mu, sigma: stats.t(4, mu, sigma).sf(time),
    "logt": lambda time, mu, sigma: stats.t(4, mu, sigma).sf(logs(time)),
}


@pytest.mark.parametrize("family", LAWS)
def test_a_family_has_scipys_maximum_under_every_kind_of_censoring(family):
    data = mixed(120)
    fit, law = an.fit(data, family), LAWS[family]
    start = {"gengamma": [2, 0.3, 0.5, 0.8], "t": [6, 1, 3], "logt": [2, 0.3, 0.5]}[family]
    best, value = maximum(
        lambda p: loglik(data, lambda time: law(time, p[0] + p[1] * data.X[:, 0], *p[2:])), start
    )
    assert fit.loglik == pytest.approx(value, abs=1e-5)
    assert fit.parameters == pytest.approx(best, abs=2e-3)
    life = fit.life_quantile(0.1, [0.0])
    assert law(life, *np.delete(fit.parameters, 1)) == pytest.approx(0.9)


@pytest.mark.parametrize(("q", "family"), [(1, "weibull"), (0, "lognormal"), (1e-7, "lognormal")])
def test_the_generalised_gamma_holds_the_simpler_families(q, family):
    data = bm.example("alloy").observations()
    simple, model = an.fit(data, family), an.fit(data, "gengamma").layout.model
    values = {"Intercept": simple.coef[0], "sigma": simple.sigma, "Q": np.array(float(q))}
    assert np.exp(model.log_sf(np.array(150.0), **values)) == pytest.approx(
        simple.reliability(150), rel=1e-6
    )
    assert model.quantile(0.01, **values) == pytest.approx(simple.life_quantile(0.01), rel=1e-6)


def test_a_student_family_of_the_users_own_may_keep_its_name():
    y = bm.example("alloy").observations()
    own = an.define_family("t", stats.t(4), logarithmic=False)
    assert an.fit(y, own).loglik == pytest.approx(an.fit(y, "t").loglik)


def test_the_spline_model_is_royston_and_parmars():
    data = bm.example("alloy").observations()
    knots = np.quantile(np.log(repeated(data).y[repeated(data).failed]), np.arange(4) / 3)

    def sf(time, heights):
        """The log cumulative hazard goes through these heights, and is straight beyond them."""
        curve = interpolate.CubicSpline(knots, heights, bc_type="natural")
        inside = np.clip(logs(time), *knots[[0, -1]])
        return np.exp(-np.exp(curve(inside) + curve(inside, 1) * (logs(time) - inside)))

    heights, value = maximum(lambda p: loglik(data, lambda time: sf(time, p)), [-4, -1, -0.1, 1])
    fit = an.fit(data, model="spline")
    assert fit.loglik == pytest.approx(value, abs=1e-5)
    assert fit.aic == pytest.approx(8 - 2 * value, abs=1e-4)
    for prob in (0.001, 0.3, 0.99):
        assert sf(fit.life_quantile(prob), heights) == pytest.approx(1 - prob, abs=1e-4)
    assert fit.shape is None
    assert pickle.loads(pickle.dumps(fit)).life_quantile(0.1) == pytest.approx(
        fit.life_quantile(0.1)
    )


@pytest.mark.parametrize("options", [{"model": "spline"}, {"family": "gengamma"}], ids=str)
def test_units_and_counts_make_no_difference(options):
    data = bm.example("alloy").observations()
    life = an.fit(data, **options).life_quantile(0.01)
    scaled = an.Observations(1e4 * data.y, data.failed, count=data.count)
    assert an.fit(scaled, **options).life_quantile(0.01) == pytest.approx(1e4 * life, rel=1e-5)
    assert an.fit(repeated(data), **options).life_quantile(0.01) == pytest.approx(life, rel=1e-5)


def truncated(model):
    """A field sample, in which half of the failures are known only because they came early."""
    data = field_sample("threshold" if model == "single" else model)
    limit = np.where(data.failed & (np.arange(len(data)) % 2 == 0), data.upper + 6, np.inf)
    scheme = {"names": data.names, "entry": data.entry, "right_truncation": limit}
    return an.Observations.intervals(data.lower, data.upper, data.X, data.count, **scheme)


@pytest.mark.parametrize("model", ["single", "limited", "threshold", "competing", "mixture"])
def test_right_truncation_enters_every_models_likelihood(model):
    data = truncated(model)
    fit, like = an.fit(data, model=model), "threshold" if model == "single" else model

    def at(p):
        return loglik(data, lambda time: survival(like, p, data.X[:, 0], time))

    assert fit.loglik == pytest.approx(at(fit.params), abs=1e-4)
    for name in ("Intercept", "load", "sigma"):
        for factor in (0.998, 1.002):
            assert at(fit.params | {name: factor * fit.params[name]}) < fit.loglik


def test_truncated_data_that_cannot_fix_the_scale_say_so():
    """Below a limit far short of the scale, any Weibull is a power law."""
    data = an.Observations(((np.arange(40) + 0.7) / 40) ** 0.4, right_truncation=1.0)
    with pytest.raises(an.NoEstimateError, match="cannot fix the scale"):
        an.posterior(data)
    held = an.posterior(data, priors={"median": "LogNormal(1, 0.3)"}).life_quantile(0.5)
    assert np.log(held.median) == pytest.approx(1, abs=0.15)


def test_a_share_that_follows_a_factor_has_scipys_maximum():
    rng = np.random.default_rng(2)
    arm = np.arange(200) % 2
    life = np.where(rng.random(200) < 0.7 - 0.4 * arm, 5 * rng.weibull(1.5, 200), np.inf)
    data = an.Observations(np.minimum(life, 30), life < 30, arm, ["arm"])

    def sf(time, p):
        prone = stats.weibull_min(1 / p[2], scale=np.exp(p[0] + p[1] * arm))
        return 1 - special.expit(p[3] + p[4] * arm) * prone.cdf(time)

    best, value = maximum(lambda p: loglik(data, lambda time: sf(time, p)), [1.5, 0.1, 0.7, 1, -1])
    for options in ({"share": "arm"}, {"vary": {"share": ["arm"]}}):
        fit = an.fit(data, model="limited", **options)
        assert fit.loglik == pytest.approx(value, abs=1e-5)
        assert fit.params["logit share:arm"] == pytest.approx(best[4], abs=1e-3)
    with pytest.raises(an.DataError, match="share"):
        an.fit(data, share="arm")


LIVES = [
    ("alloy", {"model": "threshold"}, "B10", "LogNormal(4.7, 0.002)"),
    ("alloy", {"model": "spline"}, "median", "LogNormal(5.2, 0.002)"),
    ("alloy", {"family": "gengamma"}, "B1", "LogNormal(4.5, 0.002)"),
    ("device_g", {"model": "competing"}, "B10", "LogNormal(3, 0.01)"),
    ("circuits", {"model": "limited"}, "B0.1", "LogNormal(0, 0.01)"),
]


@pytest.mark.parametrize(("name", "options", "life", "prior"), LIVES)
def test_a_tight_prior_on_a_life_holds_that_life(name, options, life, prior):
    mu, sd = map(float, prior[10:-1].split(","))
    prob = 0.5 if life == "median" else float(life[1:]) / 100
    posterior = an.posterior(bm.example(name).observations(), priors={life: prior}, **options)
    found = np.log([posterior.life_quantile(prob).ppf(p) for p in stats.norm.cdf([-1, 0, 1])])
    assert (found - mu) / sd == pytest.approx([-1, 0, 1], abs=0.25)


def test_a_prior_on_a_reliability_gives_the_posterior_of_a_grid():
    data = bm.example("bearing_cage").observations()
    failing, sigma = np.meshgrid(special.expit(np.linspace(-7, 3, 150)), np.geomspace(0.1, 3, 150))
    law = stats.weibull_min(1 / sigma, scale=5000 / (-np.log1p(-failing)) ** sigma)
    y, failed = data.y[:, None, None], data.failed[:, None, None]
    logliks = np.tensordot(data.count, np.where(failed, law.logpdf(y), law.logsf(y)), 1)
    weights = np.exp(logliks - logliks.max()) * stats.beta(9, 2).pdf(1 - failing)
    weights *= failing * (1 - failing)  # the grid is even in the logit, and in log σ
    found = an.posterior(data, priors={"R(5000)": "Beta(9, 2)"}).life_quantile(0.01)
    shares = [weights[law.ppf(0.01) < found.ppf(p)].sum() / weights.sum() for p in (0.1, 0.5, 0.9)]
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.015)


@pytest.mark.parametrize("q", [-0.8, 0.8])
def test_the_check_passes_a_true_generalised_gamma_under_heavy_censoring(q):
    rng = np.random.default_rng(0)
    life, end = np.exp(np.log(rng.gamma(q**-2, q**2, 400)) / q), rng.uniform(0, 2, 400)
    fit = an.fit(an.Observations(np.minimum(life, end), life < end), "gengamma")
    assert an.check_model(fit).verdict == "fits"
