"""A survivor never lowers a lower bound, and a bound is continuous in the covariates."""

import numpy as np
import pytest
from scipy import optimize, stats

import analytic as an
import bayesmodels as bm
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.study import Study
from bayesmodels.tables.life_table import GivenData

# Two sets of draws give bounds that differ by up to this share of the distance from the median.
NOISE = 0.03


def concluded(data, family="weibull", **options):
    """Without the model check and the screen."""
    study = Study.of(
        GivenData(data, None, "lives", family), Options.of(options | {"family": family}), ""
    )
    return Belief.of(study[0])


def accelerated(seed, extra=()):
    """Three stresses, tested until 5,000; `extra` survivors as (age, units, stress)."""
    stress = np.repeat([2.0, 3.0, 4.0], [60, 20, 12])
    lives = np.exp(12.6 - 1.4 * stress + np.random.default_rng(seed).normal(size=len(stress)))
    rows = np.c_[np.minimum(lives, 5000), np.ones(len(stress)), stress]
    ages, count, stress = np.vstack([rows, *extra]).T
    failed = np.r_[lives < 5000, np.zeros(len(extra))]
    return an.Observations(ages, failed, X=stress[:, None], names=["stress"], count=count)


def assert_not_lowered(before, after):
    for old, new in zip(before.answers, after.answers, strict=True):
        assert new.lower_bound >= old.lower_bound - NOISE * (old.spread[1] - old.lower_bound)


@pytest.mark.parametrize(("seed", "family"), [(0, "lognormal"), (1, "weibull"), (2, "loglogistic")])
def test_survivors_at_the_stress_of_use_do_not_lower_its_bounds(seed, family):
    options = {"at": {"stress": 0}, "reliability_at": 30_000}
    before = concluded(accelerated(seed), family, **options)
    for extra in ([5000, 30, 0], [50, 1, 0], [50, 300, 1]):
        assert_not_lowered(before, concluded(accelerated(seed, [extra]), family, **options))


@pytest.mark.parametrize("family", ["exponential", "weibull", "lognormal"])
@pytest.mark.parametrize("stopped", [0, 10])
def test_a_survivor_of_any_age_does_not_lower_the_median_of_a_sample(family, stopped):
    lives = np.sort(1000 * np.random.default_rng(stopped).weibull(2, 6 + stopped))

    def with_survivors(*ages):
        times = np.r_[np.minimum(lives, lives[5]), ages]
        return concluded(an.Observations(times, np.arange(len(times)) < 6), family, quantiles=0.5)

    for age in lives[5] * np.array([0.001, 0.1, 0.5, 1.001, 1.5]):
        assert_not_lowered(with_survivors(), with_survivors(age))


@pytest.mark.parametrize("failures", [[20], [20, 700], [300, 700, 990]])
@pytest.mark.parametrize("age", [1, 1001])
def test_a_survivor_does_not_take_away_what_a_count_shows(failures, age):
    def with_survivors(*ages):
        times = np.r_[failures, [1000] * 48, ages]
        data = an.Observations(times, np.arange(len(times)) < len(failures))
        return concluded(data, reliability_at=[900, 1000], quantiles=0.15)

    exact = stats.beta.ppf(0.05, 48, len(failures) + 1)
    for found in (with_survivors(), with_survivors(age)):
        quantile, *reliabilities = (one.lower_bound for one in found.answers)
        assert min(reliabilities) >= exact - 1e-12 and quantile > 1000


def test_a_survivor_that_could_hardly_have_failed_counts_as_part_of_a_failure():
    data = an.Observations([300, 500, 700, 800, 900, 200], [1, 1, 1, 1, 1, 0])
    share = 200 / (3200 / 5)  # its exposure over that for each failure

    def excess(mean):
        return stats.gamma.sf(3400 / mean, [5, 6]) @ [1 - share, share] - 0.05

    (answer,) = concluded(data, "exponential", mean=True).answers[-1:]
    assert answer.lower_bound == pytest.approx(optimize.brentq(excess, 100, 900), rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_a_bound_is_continuous_in_the_stress(seed):
    tested = [0, 2, 3, 4]
    points = [{"stress": one + step} for one in tested for step in (-1e-4, 0, 1e-4)]
    found = concluded(accelerated(seed, [[5000, 30, 0]]), "lognormal", quantiles=0.1, at=points)
    for bounds in np.reshape([one.lower_bound for one in found.answers], (-1, 3)):
        assert bounds == pytest.approx(bounds[1], rel=1e-3)


def test_a_bound_without_a_posterior_is_continuous_in_the_stress():
    stress = np.repeat([0.0, 1, 2, 3], 2)[:, None]
    ends = np.repeat([100.0, 100, 300, 200], 2)
    failed = np.arange(8) % 2 == 1
    data = an.Observations.intervals(
        np.where(failed, 0, ends),
        np.where(failed, ends, np.inf),
        X=stress,
        names=["stress"],
        count=[10, 0, 9, 1, 4, 6, 3, 7],
    )
    points = [{"stress": one + step} for one in (0, 1) for step in (-1e-4, 0, 1e-4)]
    found = concluded(data, reliability_at=100, quantiles=0.1, at=points)
    assert found.posterior is None
    bounds = [one.lower_bound for one in found.answers if one.time]
    for near in np.reshape(bounds, (-1, 3)):
        assert near == pytest.approx(near[1], rel=1e-3)


TWO_DESIGNS = {"time": "h", "event": "failed", "count": "n", "formula": "design"}
TWO_DESIGNS |= {"family": "exponential", "at": {"design": "new"}}


def two_designs():
    """The old design has far more survivors, and far more hazard among them."""
    table = {"h": [900, 1500, *np.linspace(50, 1450, 30), 1500], "failed": [1, 0, *[1] * 30, 0]}
    return table | {"n": [1, 99, *[1] * 30, 200], "design": ["new"] * 2 + ["old"] * 31}


def test_a_level_keeps_its_own_failure_beside_the_many_survivors_of_another():
    (mean,) = bm.analyze(two_designs(), mean=True, **TWO_DESIGNS).means
    assert mean.lower_bound == pytest.approx(2 * 149_400 / stats.chi2.ppf(0.95, 4), rel=0.04)


def test_the_chance_after_running_on_goes_by_that_same_bound():
    result = bm.analyze(two_designs(), require="mean>45000", run_on=300, **TWO_DESIGNS)
    assert 2 * (149_400 + 99 * 300) / stats.chi2.ppf(0.95, 4) < 45_000  # even if none fails
    assert result.to_dict()["requirement"]["run_on"][0]["chance"] == 0


@pytest.mark.parametrize("requirement", ["B10<5000", "B10>1500"])
def test_without_a_failure_no_chance_is_given_after_running_on(requirement):
    data = an.Observations([1500], [0], count=[18])
    result = bm.analyze(data, shape=2, require=requirement, run_on=20_000)
    assert result.to_dict()["requirement"]["run_on"][0]["chance"] is None
    assert any("cannot be given" in one and "--prior" in one for one in result.findings)


def test_with_a_prior_on_life_that_chance_is_given():
    data, priors = an.Observations([1500], [0], count=[18]), {"B10": "between(1000, 8000)"}
    result = bm.analyze(data, shape=2, priors=priors, require="B10<5000", run_on=1e6)
    # All then fail, and the data bound the rate as gamma(18) does; the prior adds a little.
    lives = np.exp(np.random.default_rng(0).normal(np.log(8e6) / 2, np.log(8) / 3.92, 100_000))
    weights = 0.9 ** (18 * (1500 / lives) ** 2)
    shown = stats.gamma.cdf(stats.gamma.ppf(0.05, 18) * (5000 / lives) ** 2, 18)
    chance = result.to_dict()["requirement"]["run_on"][0]["chance"]
    assert chance == pytest.approx(np.average(shown, weights=weights), abs=4 * (0.25 / 1000) ** 0.5)
