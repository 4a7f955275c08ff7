"""Each model's draws against a result that was reached another way."""

from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.graph import vectorize_graph
from scipy import special, stats

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat
from tests.support import FAMILIES, distribution, mixed, unit_logliks, values

RESIDUALS, LIFETIMES = values("achcar_residuals"), values("achcar_lifetimes")


def near(draws, expected):
    draws = np.asarray(draws, dtype=float)
    return abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(arviz_compat.ess(draws, "mean"))


def log_density(model, points):
    """At many points at once, which are named and scaled as the sampler has them."""
    stacks = {one: pt.constant(points[one.name]) for one in model.value_vars}
    with np.errstate(all="ignore"):
        return vectorize_graph(model.logp(), stacks).eval()


@pytest.mark.slow
def test_exact_and_mcmc_agree_with_every_kind_of_censoring():
    """benchmarks/agreement.py samples the other families; the next test integrates them."""
    data = mixed(20)
    draws = bm.sample(bm.censored_regression(data), 750, log_likelihood=False)
    assert an.crosscheck(an.posterior(data), draws, quantiles=[0.1], at=[1]).agrees


@pytest.mark.interpreted
@pytest.mark.parametrize("family", FAMILIES)
def test_the_exact_posterior_is_the_integral_of_the_pymc_models_density(family):
    data, size = mixed(20), 12_000
    exact, model = an.posterior(data, family), bm.censored_regression(data, family)
    names = [one.name for one in model.free_RVs]
    # Any proposal with heavy tails would do: the weights come from PyMC's density alone.
    rough = exact.draws(500)
    rough = np.array([np.log(rough[one]) if one == "sigma" else rough[one] for one in names])
    proposal = stats.multivariate_t(rough.mean(axis=1), np.cov(rough), df=4, seed=0)
    points = proposal.rvs(size)
    logp = log_density(model, dict(zip(map(str, model.value_vars), points.T, strict=True)))
    weights = special.softmax(logp - proposal.logpdf(points))
    effective = 1 / (weights @ weights)
    assert effective > size / 3

    drawn = dict(zip(names, points.T, strict=True))
    drawn["sigma"] = np.exp(drawn.get("sigma", 0))
    lives = distribution(family, drawn["Intercept"] + drawn["load"], drawn["sigma"]).ppf(0.1)
    pairs = [(exact[one], drawn[one]) for one in names] + [(exact.life_quantile(0.1, [1]), lives)]
    for (marginal, sample), prob in product(pairs, [0.025, 0.5, 0.975]):
        error = np.sqrt(prob * (1 - prob) * (1 / effective + 1 / marginal.effective_size))
        assert weights @ (sample < marginal.ppf(prob)) == pytest.approx(prob, abs=4 * error)


def test_the_normal_model_agrees_and_so_does_its_prediction_value():
    draws = bm.sample(bm.normal(RESIDUALS, suspects=[17]))
    assert an.crosscheck(an.posterior(RESIDUALS[:16], "normal"), draws).agrees
    assert an.crosscheck(an.achcar_rule(RESIDUALS, suspects=[17]), draws).agrees


@pytest.mark.slow
@pytest.mark.parametrize("shape", [None, 2])
def test_the_weibull_model_agrees_and_so_do_its_prediction_values(shape):
    draws = bm.sample(bm.weibull(LIFETIMES, shape, suspects=[1, 15]))
    assert an.crosscheck(an.posterior(LIFETIMES[1:-1], shape=shape), draws, quantiles=[0.1]).agrees
    assert an.crosscheck(
        an.achcar_rule(LIFETIMES, "weibull", suspects=[1, 15], shape=shape), draws
    ).agrees


@pytest.mark.slow
def test_the_gamma_model_agrees_with_its_twin():
    x = values("gamma_life_test")
    check = an.crosscheck(an.posterior(x, "gamma"), bm.sample(bm.gamma(x)))
    assert check.agrees
    assert {row.quantity for row in check.rows} == {"shape", "scale", "mean"}


@pytest.mark.slow
def test_draws_under_a_wrong_prior_are_rejected():
    draws = bm.sample(bm.normal(RESIDUALS, priors={"sigma": pm.HalfFlat.dist()}))
    assert an.crosscheck(an.posterior(RESIDUALS, "normal"), draws)["sigma"].agrees is False


@pytest.mark.interpreted  # test_cli.py samples such a posterior
@pytest.mark.parametrize("event", [[0, 0, 0, 0, 1], [0] * 5])
def test_proper_priors_give_a_posterior_where_there_is_no_estimate(event):
    data = an.Observations([800, 950, 1200, 1300, 1400], event)
    priors = {"shape": "LogNormal(0.7, 0.3)", "scale": "LogNormal(7.5, 1)"}
    a, b = np.meshgrid(np.linspace(-1, 2.5, 200), np.linspace(3, 13, 300))
    law = stats.weibull_min(np.exp(a), scale=np.exp(b))
    log = stats.norm(0.7, 0.3).logpdf(a) + stats.norm(7.5, 1).logpdf(b)
    log += sum(
        law.logpdf(t) if failed else law.logsf(t) for t, failed in zip(data.y, event, strict=True)
    )
    points, weights = [a.ravel(), b.ravel()], special.softmax(log).ravel()
    model = bm.weibull(data, priors=priors)
    found = log_density(model, dict(zip(["shape_log__", "scale_log__"], points, strict=True)))
    assert special.softmax(found) == pytest.approx(weights, abs=1e-10)


@pytest.mark.slow
def test_outlier_probabilities_match_a_sum_over_every_set_of_outliers():
    x = np.r_[RESIDUALS[:16:2], 1.2]
    sets = np.array(list(product([0, 1], repeat=9)))
    precision = np.where(sets, 1 / 25, 1.0)
    means = precision @ x / precision.sum(axis=1)
    squares = np.sum(precision * (x - means[:, None]) ** 2, axis=1)
    weights = (0.05 / 0.95 / 5) ** sets.sum(axis=1) * precision.sum(axis=1) ** -0.5 * squares**-4
    weights /= weights.sum()
    posterior = bm.sample(bm.contaminated(x)).posterior
    assert near(posterior["mu"], weights @ means)
    for i in (0, 4, 8):
        assert near(posterior["outlier_probability"][..., i], weights @ sets[:, i])


def test_the_contaminated_likelihood_is_the_mixture_for_every_kind_of_row():
    data = mixed(20, entry=False)
    model = bm.contaminated(data, "lognormal", contamination=0.1, inflation=3)
    narrow, wide = (
        np.exp(unit_logliks(data, "lognormal", np.array([2, 0.2, s]))) for s in (0.4, 1.2)
    )
    outputs = [
        model.logp(model["y"], sum=False)[0],
        *model.replace_rvs_by_values([model["outlier_probability"]]),
    ]
    logp, probability = model.compile_fn(outputs, mode="FAST_COMPILE")(
        {"Intercept": 2.0, "load": 0.2, "sigma_log__": np.log(0.4)}
    )
    assert logp == pytest.approx(data.count * np.log(0.9 * narrow + 0.1 * wide))
    assert probability == pytest.approx(0.1 * wide / (0.9 * narrow + 0.1 * wide))
