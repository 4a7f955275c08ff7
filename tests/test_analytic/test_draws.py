"""Draws keep their model, and none is guessed."""

import copy

import numpy as np
import pytest

import analytic as an
import bayesmodels as bm

FANS, TURBINE = (bm.example(name).observations() for name in ("generator_fans", "turbine_device"))
CASES = {
    "lognormal": (FANS, {"family": "lognormal"}),
    "known shape": (FANS, {"shape": 3}),
    "competing": (TURBINE, {"model": "competing", "method": "laplace"}),
    "lots": (bm.example("dyestuff").observations(), {"family": "normal", "draws": 4000}),
}


@pytest.mark.parametrize("case", CASES)
def test_draws_give_their_posteriors_own_quantiles_back(case):
    data, options = CASES[case]
    posterior = an.posterior(data, **options)
    draws, stored = posterior.draws(), posterior.to_arviz()
    stored.to_netcdf("draws.nc")
    thinned = {name: values[::2] for name, values in draws.items()}
    opened = an.arviz_compat.arviz().from_netcdf("draws.nc")
    for given in (opened, stored.posterior, dict(draws), copy.deepcopy(draws), thinned):
        median = an.posterior_from_draws(given, data).life_quantile(0.02).median
        assert posterior.life_quantile(0.02).cdf(median) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("options", [{"family": "lognormal"}, {"model": "limited"}])
def test_bare_arrays_of_another_model_are_not_read_as_one_weibull(options):
    draws = an.posterior(
        FANS,
        method="laplace",
        priors={"sigma": "between(0.5, 2)", "Intercept": "Normal(9, 1)"},
        **options,
    ).draws()
    with pytest.raises(an.DataError, match="no record of their model"):
        an.posterior_from_draws({"".join(name): np.array(v) for name, v in draws.items()}, FANS)


@pytest.mark.parametrize("known", [{}, {"sigma": 0.5}])
def test_draws_that_could_be_of_any_family_need_its_name(known):
    draws = {"Intercept": np.linspace(4.9, 5.1, 400), "sigma": np.full(400, 0.5)}
    with pytest.raises(an.DataError, match="family="):
        an.posterior_from_draws(draws, FANS, **known)


def test_bare_arrays_of_a_richer_model_are_not_read_as_the_family_named():
    draws = dict.fromkeys(["Intercept", "sigma", "share"], np.linspace(0.4, 0.6, 400))
    with pytest.raises(an.DataError, match="not of one weibull population"):
        an.posterior_from_draws(draws, FANS, "weibull")
