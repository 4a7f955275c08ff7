"""A PyMC model is judged as it was written, and so are its priors. The posteriors are on grids."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import analytic as an
import bayesmodels as bm

RNG = np.random.default_rng(0)
X = RNG.normal(size=100)
LOGS = 3 + X + 0.4 * RNG.normal(size=100)
DATA = an.Observations(np.exp(LOGS), X=X, names=["x"])
GRIDS = {
    "a": np.linspace(2.5, 3.5, 81),
    "b": np.linspace(-0.1, 1.3, 141),
    "s": np.geomspace(0.3, 3, 91),
}
VAGUE = {"a": (0, 10), "b": (0, 10), "s": (0, 10)}


def posterior(**given):
    """A line. Each parameter is held, or has a normal prior, or in a list a uniform one."""
    priors, grids, log_priors = VAGUE | given, {}, []
    with pm.Model() as model:
        values = dict(priors)
        for name, prior in priors.items():
            grids[name] = GRIDS[name] if np.ndim(prior) else np.array([prior])
            if isinstance(prior, list):
                values[name], law = pm.Uniform(name, *prior), stats.uniform(prior[0], np.ptp(prior))
                grids[name] = np.linspace(*prior, 202)[1:-1]
            elif np.ndim(prior):
                values[name], law = pm.Normal(name, *prior), stats.norm(*prior)
            log_priors.append(law.logpdf(grids[name]) if np.ndim(prior) else np.zeros(1))
        mu = values["a"] + values["b"] * bm.covariate(DATA, "x")
        bm.censored_likelihood(DATA, mu, values["s"], "lognormal")
    a, b, s = np.meshgrid(*grids.values(), indexing="ij", sparse=True)
    squares = ((LOGS - a[..., None] - b[..., None] * X) ** 2).sum(axis=-1)
    logs = sum(np.ix_(*log_priors)) - 99 * np.log(s) - squares / (2 * s**2)  # s has a log grid
    chosen = np.random.default_rng(1).choice(logs.size, 3000, p=special.softmax(logs.ravel()))
    places = np.unravel_index(chosen, logs.shape)
    return bm.posterior({k: grids[k][j] for k, j in zip(grids, places, strict=True)}, model)


@pytest.mark.parametrize(
    ("given", "aspect"),
    [
        ({"b": 0.0}, "trend"),
        ({"b": -1.0}, "trend"),
        ({"b": (0, 0.02)}, "trend"),
        ({"a": 3.4}, "level"),
        ({"s": 0.8}, "scatter"),
        ({"s": 0.2}, "scatter"),
    ],
)
def test_what_a_model_holds_wrongly_is_a_misfit_that_is_named(given, aspect):
    check = an.check_model(posterior(**given))
    assert check.verdict == "misfit"
    assert [test.aspect for test in check.tests if test.fault == check.fault] == [aspect]


def test_a_true_model_fits_and_is_tested_only_in_what_it_holds():
    free, held = (an.check_model(posterior(**given)) for given in ({}, {"b": 1.0, "s": 0.4}))
    assert free.verdict == held.verdict == "fits"
    extra = {test.aspect for test in held.tests} - {test.aspect for test in free.tests}
    assert extra == {"trend", "scatter"}


def test_a_bound_that_binds_is_seen_and_a_wide_one_is_not():
    binding, wide = (an.prior_sensitivity(posterior(b=[0, end]), "b") for end in (0.8, 3))
    assert binding.priors["b"] > 0.05 > wide.priors["b"]
    assert (binding.conflict, wide.conflict) == (("b",), ())
    bundled = an.posterior(DATA, "lognormal", priors={"x": "Uniform(0, 0.8)"})
    assert an.prior_sensitivity(bundled, "x").priors["x"] > 0.05


def test_a_prior_under_a_hyperprior_counts_and_one_without_a_measure_is_named():
    values = np.array([9.8, 10.1, 10.3, 9.9])
    with pm.Model() as model:
        mu = pm.Normal("mu", pm.Normal("top", 5, 0.01), 0.5)
        pm.VonMises("angle", 0, 1)
        bm.censored_likelihood(values, mu, 1.0, "normal")
    noise = np.random.default_rng(0).normal(size=(3, 4000))
    draws = {"mu": (5 + values.mean()) / 2 + noise[0] / 8**0.5, "top": 5 + 0.01 * noise[1]}
    found = an.prior_sensitivity(bm.posterior(draws | {"angle": noise[2] / 2}, model), "mu")
    assert found.priors["mu"] > 0.05 and found.conflict == ("mu",)
    assert found.unmeasured == ("angle",)


def test_rows_are_not_checked_beside_a_potential_unless_it_is_called_a_prior():
    def build(data, name="truncation"):
        with pm.Model() as model:
            mu = pm.Normal("mu", 0, 10)
            bm.censored_likelihood(data, mu, 1.1, "lognormal")
            pm.Potential(name, -0.001 * mu**2)
        return model

    draws = {"mu": LOGS.mean() + 0.11 * np.random.default_rng(0).normal(size=2000)}
    data = an.Observations(DATA.y)
    unknown = bm.posterior(draws, build(data))
    assert unknown.life_quantile(0.5).median == pytest.approx(np.exp(LOGS.mean()), rel=0.02)
    for check in (lambda: an.check_model(unknown), lambda: bm.analyze(data, model=build)):
        with pytest.raises(an.DataError, match="'truncation_prior'"):
            check()
    assert an.check_model(bm.posterior(draws, build(data, "soft_prior"))).verdict == "fits"
