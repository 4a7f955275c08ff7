"""A family and a model of the user's own, each defined once through public names."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import analytic as an
import bayesmodels as bm

LOGISTIC = an.define_family("logistic", "logistic", logarithmic=False)


class Burr(an.Model):
    name = "Burr XII"

    def parameters(self, data):
        return [
            an.Parameter("scale", lower=0),
            an.Parameter("power", lower=0),
            an.Parameter("tail", lower=0, prior="LogNormal(0, 0.5)"),
        ]

    def starts(self, data):
        return [{"scale": np.median(data.y), "power": 2, "tail": 1}]

    def log_pdf(self, time, scale, power, tail):
        ratio = (time / scale) ** power
        return np.log(power * tail * ratio / time) - (tail + 1) * np.log1p(ratio)

    def log_sf(self, time, scale, power, tail):
        return -tail * np.log1p((time / scale) ** power)


# How to fit it, the names of the parameters, and the same law in SciPy with its true values.
CASES = {
    "family": ({"family": LOGISTIC}, ["mu", "sigma"], stats.logistic, [100.0, 4.0]),
    "model": (
        {"model": Burr()},
        ["scale", "power", "tail"],
        lambda scale, power, tail: stats.burr12(power, tail, scale=scale),
        [50.0, 3.0, 1.0],
    ),
}


@pytest.fixture(params=CASES)
def case(request):
    options, names, law, truth = CASES[request.param]
    y, end = law(*truth).rvs(60, random_state=3), law(*truth).ppf(0.9)
    return an.Observations(np.minimum(y, end), y < end), options, names, law, truth


def loglik(data, law):
    y, exact = data.y[:, None], data.exact[:, None]
    return np.where(exact, law.logpdf(y), law.logsf(y)).sum(axis=0)


def maximum(data, law, start):
    found = optimize.minimize(
        lambda logs: -loglik(data, law(*np.exp(logs)))[0],
        np.log(start),
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-12},
    )
    return np.exp(found.x), -found.fun


def test_the_fit_its_quantile_and_a_deletion_are_scipys(case):
    data, options, names, law, truth = case
    fit, (best, value) = an.fit(data, **options), maximum(data, law, truth)
    assert [fit.params[name] for name in names] == pytest.approx(best, rel=1e-5)
    assert fit.loglik == pytest.approx(value, abs=1e-8)
    assert fit.life_quantile(0.1) == pytest.approx(law(*best).ppf(0.1), rel=1e-5)
    row = int(data.y.argmin())
    without = law(*maximum(data.without(row + 1), law, best)[0]).ppf(0.1)
    assert an.influence(fit).life_quantile_without(0.1)[row] == pytest.approx(without, rel=1e-5)
    assert max(fit.params.values()) < 200  # no exp(mu) for a family that is not on logs


def test_the_posterior_is_that_of_a_grid(case):
    data, options, names, law, truth = case
    ranges = {"mu": 0.05, "sigma": 0.8, "scale": 1.3, "power": 1.0, "tail": 2.5}
    axes = [
        value * np.exp(np.linspace(-1, 1, 300 if len(names) == 2 else 45) * ranges[name])
        for name, value in zip(names, truth, strict=True)
    ]
    grid = [axis.ravel() for axis in np.meshgrid(*axes)]
    # The grid is even in the logarithms: flat on mu, and the normal density on log tail.
    prior = np.log(grid[0]) if len(names) == 2 else stats.norm.logpdf(np.log(grid[2]), 0, 0.5)
    weights = np.exp((logs := loglik(data, law(*grid)) + prior) - logs.max())
    lives = law(*grid).ppf(0.1)
    found = an.posterior(data, **options).life_quantile(0.1)
    shares = [weights[lives < found.ppf(p)].sum() / weights.sum() for p in (0.025, 0.5, 0.975)]
    assert shares == pytest.approx([0.025, 0.5, 0.975], abs=0.012)
    assert pickle.loads(pickle.dumps(found)).median == found.median


def test_the_probability_plot_draws_the_fitted_law(case):
    data, options, names, law, _ = case
    fit = an.fit(data, **options)
    x, height = max(
        (line.get_data() for line in bm.plot_probability(fit).lines), key=lambda d: len(d[0])
    )
    share = law(*(fit.params[name] for name in names)).cdf(x)
    paper = stats.logistic.ppf(share) if len(names) == 2 else np.log(-np.log1p(-share))
    assert height == pytest.approx(paper, abs=1e-4)
