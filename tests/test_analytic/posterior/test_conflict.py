"""A vague prior conflicts with nothing, and a real conflict is told."""

import numpy as np
import pytest
from scipy import special, stats

import analytic as an
import bayesmodels as bm
from analytic.posterior.prior_scores import PriorScores

FANS = bm.example("generator_fans").observations()  # a shape of 1.06 ± 0.27, a scale of 26,000


def conflict(priors, data=FANS, family="weibull", **options):
    posterior = an.posterior(data, family, priors=priors, **options)
    return an.prior_sensitivity(posterior, "Intercept").conflict


@pytest.mark.parametrize(
    ("name", "prior"),
    [
        ("shape", "Uniform(0, 100)"),
        ("shape", "Uniform(0.5, 1000)"),
        ("shape", "Uniform(1.2, 100)"),
        ("shape", "Normal(0, 1000)"),
        ("shape", "LogNormal(0, 10)"),
        ("shape", "Gamma(0.01, 0.01)"),
        ("shape", "Gamma(2, 0.001)"),
        ("sigma", "HalfCauchy(500)"),
        ("sigma", "InverseGamma(1, 0.001)"),
        ("scale", "Uniform(0, 1e9)"),
        ("rate", "Uniform(0, 1)"),
        ("Intercept", "Uniform(0, 5000)"),
        ("Intercept", "Normal(0, 100)"),
        ("Intercept", "LogNormal(0, 5)"),
        ("Intercept", "Gamma(0.01, 0.01)"),
        ("B10", "Exponential(1e-8)"),
        ("R(10)", "Beta(1, 1)"),
    ],
)
def test_a_vague_prior_conflicts_with_nothing(name, prior):
    assert conflict({name: prior}) == ()


@pytest.mark.parametrize(
    ("name", "prior"),
    [
        ("shape", "between(2.5, 4)"),
        ("shape", "Uniform(3, 100)"),
        ("shape", "Uniform(0, 0.3)"),
        ("shape", "Normal(4, 0.5)"),
        ("shape", "Gamma(40, 10)"),
        ("scale", "LogNormal(0, 2)"),
        ("scale", "Uniform(0, 5000)"),
        ("R(5000)", "between(0.99, 0.999)"),
    ],
)
def test_a_prior_that_the_data_contradict_is_named(name, prior):
    assert conflict({name: prior}) == (name,)


def test_a_vague_prior_is_not_blamed_beside_a_wrong_one():
    assert conflict({"shape": "Uniform(3, 4)", "scale": "Uniform(0, 1e9)"}) == ("shape",)


@pytest.mark.parametrize(("distance", "expected"), [(2.2, ()), (2.45, ("mu",))])
def test_two_normals_conflict_beyond_the_two_percent_point_of_their_distance(distance, expected):
    priors = {"mu": f"Normal({distance * np.hypot(1, 0.5)}, 1)"}
    assert conflict(priors, [-1, 0, 0, 1], "normal", sigma=1) == expected


@pytest.mark.parametrize(("lowest", "expected"), [(0.5, ()), (2.0, ("shape",))])
def test_in_draws_a_uniform_prior_conflicts_only_if_they_press_on_its_end(lowest, expected):
    shares = (np.arange(2000) + 0.5) / 2000
    values = stats.truncnorm.ppf(shares, (lowest - 1.1) / 0.25, np.inf, 1.1, 0.25)[:, None]
    scores = special.ndtri(stats.uniform.cdf(values, lowest, 100))
    assert PriorScores({"shape": scores}, {"shape": values}).conflict() == expected
