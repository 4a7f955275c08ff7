"""Posteriors under a user's priors, without MCMC."""

import pickle

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from tests.support import AT_130, motorettes, values

CAGE = bm.example("bearing_cage").observations()
CAGE_PRIORS = {"B10": "LogNormal(8.5, 1)", "shape": "LogNormal(0.75, 0.18)"}
EIGHT = np.array([9.8, 10.1, 10.3, 9.9, 10.4, 9.5, 10.2, 9.7])
POINTS = [0.025, 0.5, 0.975]


def grid_points(quantity, log_density):
    order = np.argsort(quantity, axis=None)
    weights = np.exp(log_density - log_density.max()).ravel()[order]
    return np.interp(POINTS, np.cumsum(weights) / weights.sum(), quantity.ravel()[order])


@pytest.mark.parametrize("method", ["exact", "tierney-kadane"])
def test_the_bearing_cage_is_within_1_percent_of_a_grid(method):
    found = an.posterior(CAGE, method=method, priors=CAGE_PRIORS)
    # By a two-dimensional grid in SciPy.
    assert found.life_quantile(0.1).ppf(POINTS) == pytest.approx([2535, 4052, 8125], rel=0.01)
    assert found["shape"].ppf(POINTS) == pytest.approx([1.501, 2.033, 2.743], rel=0.01)


def test_without_failures_the_priors_give_the_grids_posterior():
    data = an.Observations([1e4], [0], count=[10])
    life, shape = np.exp(np.meshgrid(np.linspace(5, 16, 1500), np.linspace(-0.5, 2, 300)))
    density = 10 * np.log(0.9) * (1e4 / life) ** shape
    density += stats.norm.logpdf(np.log(life), 9, 1) + stats.norm.logpdf(np.log(shape), 0.7, 0.2)
    priors = {"B10": stats.lognorm(1, scale=np.exp(9)), "shape": "LogNormal(0.7, 0.2)"}
    found = an.posterior(data, priors=priors).life_quantile(0.1)
    assert found.ppf(POINTS) == pytest.approx(grid_points(life, density), rel=0.02)


@pytest.mark.parametrize(("nu", "share"), [(12, 0.9997), (8, 0.147)])
@pytest.mark.filterwarnings("ignore:The posterior has 2 modes")
def test_a_far_mode_gets_its_weight(nu, share):
    mu = np.linspace(-5, 20, 200_001)
    density = stats.t.pdf(mu, nu, 0, 0.2) * np.sum((EIGHT[:, None] - mu) ** 2, axis=0) ** -4.0
    assert density[mu < 5].sum() / density.sum() == pytest.approx(share, abs=0.003)
    found = an.posterior(EIGHT, "normal", priors={"mu": f"StudentT({nu}, 0, 0.2)"})
    assert found["mu"].cdf(5) == pytest.approx(density[mu < 5].sum() / density.sum(), abs=0.005)


def test_a_prior_on_a_life_holds_at_the_covariates_given():
    priors = {"median": "between(29900, 30100)"}
    found = an.posterior(motorettes(), "lognormal", priors=priors, at=AT_130)
    assert found.life_quantile(0.5, AT_130).equal_tailed() == pytest.approx(
        (29900, 30100), rel=2e-4
    )


@pytest.mark.parametrize("build", [an.posterior, bm.censored_regression])
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (an.Observations([5, 9], [1, 0]), {"shape": 1, "priors": {"scale": "HalfFlat()"}}),
        (
            an.Observations([2, 4, 6, 8], X=[1, 2, 3, 4]),
            {"family": "normal", "priors": {"sigma": "HalfNormal(1)"}},
        ),
    ],
)
def test_an_improper_posterior_is_refused_by_both_routes(build, data, options):
    with pytest.raises(an.NoEstimateError, match="improper"):
        build(data, **options)


@pytest.mark.parametrize("build", [an.posterior, bm.weibull])
def test_a_general_prior_that_the_named_ones_leave_unused_is_refused(build):
    priors = {"coef": "Normal(0, 10)", "scale": "LogNormal(5, 0.01)"}
    with pytest.raises(an.DataError, match="no effect"):
        build(values("achcar_lifetimes"), priors=priors)


@pytest.mark.interpreted
def test_a_prior_stays_within_the_parameters_range():
    import pymc as pm

    sigma = pm.draw(bm.normal(EIGHT, priors={"sigma": "Uniform(-1, 2)"})["sigma"], 500, 0)
    assert stats.kstest(sigma, stats.uniform(0, 2).cdf).pvalue > 1e-3
    model = bm.contaminated(EIGHT, "normal", {"contamination": "HalfNormal(2)"})
    assert pm.draw(model["contamination"], 500, 0).max() < 1


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize(("name", "at"), [("motorette", {"temp": 130}), ("generator_fans", None)])
def test_tierney_and_kadane_are_within_1_percent_where_the_normal_is_not(name, at, family):
    data = bm.example(name).observations()
    exact, close, rough = (
        np.log(an.posterior(data, family, method).life_quantile(0.5, at).ppf(POINTS))
        for method in ("exact", "tierney-kadane", "laplace")
    )
    assert np.abs(close - exact).max() < 0.01 * np.ptp(exact) < 0.2 * np.abs(rough - exact).max()


def test_a_result_labelled_laplace_is_an_approximation():
    exact, rough = (an.posterior(EIGHT, "normal", method) for method in ("exact", "laplace"))
    assert rough["sigma"].ppf(0.975) < 0.95 * exact["sigma"].ppf(0.975)
    assert rough.diagnostics["normal_error"] > 0


def test_power_scaling_tells_a_weak_prior_from_a_conflicting_one():
    def sensitivity(prior):
        return an.prior_sensitivity(
            an.posterior(EIGHT, "normal", sigma=1, priors={"mu": prior}), "mu"
        )

    weak, conflicting = sensitivity("Normal(10, 20)"), sensitivity("Normal(7, 0.35)")
    assert (weak.priors["mu"] < 0.01, weak.conflict) == (True, ())
    assert (conflicting.priors["mu"] > 0.2, conflicting.conflict) == (True, ("mu",))


def test_the_weibayes_bound_makes_no_failure_a_5_percent_event():
    life = an.weibayes(an.Observations([1e4], [0], count=[10]), shape=2, prob=0.1)
    assert 0.9 ** (10 * (1e4 / life) ** 2) == pytest.approx(0.05)


@pytest.mark.parametrize("method", ["exact", "laplace", "tierney-kadane"])
@pytest.mark.parametrize(
    "options", [{}, {"family": "normal"}, {"priors": {"shape": "between(2, 5)"}}]
)
def test_a_posterior_and_its_marginals_pickle(method, options):
    found = an.posterior(values("achcar_lifetimes"), method=method, **options)
    marginals = [found["sigma"], found.life_quantile(0.1), found.reliability(8)]
    copy, *copies = pickle.loads(pickle.dumps([found, *marginals]))
    for one, original in zip(copies, marginals, strict=True):
        assert one.hpd() == pytest.approx(original.hpd(), rel=1e-4)
    assert copy.life_quantile(0.1).median == marginals[1].median


def test_the_sensitivity_is_that_of_the_definition_by_quadrature():
    x = np.linspace(-1, 1, 20_001) * stats.norm.isf(1 / 8000)
    p, q = stats.norm.cdf(x), stats.norm.cdf(x * np.sqrt(1.01))
    divergence = np.sum(p * np.log2(2 * p / (p + q)) + q * np.log2(2 * q / (p + q)))
    expected = np.sqrt(divergence / np.sum(p + q)) / np.log2(1.01)
    only_prior = an.posterior([0, 0], "normal", sigma=1000, priors={"mu": "Normal(0, 1)"})
    assert an.prior_sensitivity(only_prior, "mu").priors["mu"] == pytest.approx(expected, rel=0.05)
