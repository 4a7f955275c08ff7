"""Beyond the stresses that were tested, the relation may drift."""

import numpy as np
import pandas as pd
import pytest

import analytic as an
import bayesmodels as bm
from analytic.models.families import FAMILIES
from analytic.posterior.relation import USUAL_ROUGHNESS, Relation
from tests.support import MOTORETTE

HOT = {"time": "hours", "event": "failed", "formula": "arrhenius(temp)"}


def by_an_ensemble(log_density, start, rng, steps=2500):
    """Goodman and Weare's (2010) stretch move, for two halves of the walkers in turn."""
    points, heights, kept = start, log_density(start), []
    half = len(points) // 2
    for step in range(steps):
        own = np.arange(half) + half * (step % 2)
        partners = points[rng.integers(half, size=half) + half * (1 - step % 2)]
        stretch = (1 + rng.random(half)) ** 2 / 2
        tried = partners + stretch[:, None] * (points[own] - partners)
        new = log_density(tried)
        gain = new - heights[own] + (points.shape[1] - 1) * np.log(stretch)
        taken = np.log(rng.random(half)) < gain
        points[own[taken]], heights[own[taken]] = tried[taken], new[taken]
        kept += [points.copy()] if step > steps // 2 and step % 25 == 0 else []
    return np.vstack(kept)


# Nothing failed at 150 °C. That skews the posterior upwards, which a normal error cannot follow.
@pytest.mark.parametrize(("mildest", "points"), [(170, slice(3)), (150, slice(2))])
def test_the_drifting_relation_is_near_the_whole_model_sampled_by_brute_force(mildest, points):
    data = MOTORETTE.observations().take(MOTORETTE.table().temp.to_numpy() >= mildest)
    rng = np.random.default_rng(0)
    fit, use = an.fit(data, "weibull"), data.design_row({"temp": 130})[1]
    stresses, which = np.unique(np.r_[data.X[:, 0], use], return_inverse=True)
    s = fit.coef[1] * (stresses - stresses[0])
    low, high = np.minimum.outer(s[1:], s[1:]), np.maximum.outer(s[1:], s[1:])
    walk = np.linalg.cholesky(low**2 * (3 * high - low) / 6)  # twice-integrated white noise

    def locations(points):
        drift = np.exp(points[:, 3:4]) * np.c_[np.zeros(len(points)), points[:, 4:] @ walk.T]
        return points[:, :1] + points[:, 1:2] * s + drift

    def log_density(points):
        z = (np.log(data.y) - locations(points)[:, which[:-1]]) / np.exp(points[:, 2:3])
        loglik = (data.failed * (z - points[:, 2:3]) - np.exp(z.clip(max=50))).sum(axis=1)
        roughness = points[:, 3] - np.exp(points[:, 3]) / USUAL_ROUGHNESS
        return loglik + roughness - (points[:, 4:] ** 2).sum(axis=1) / 2

    start = np.r_[6.5, 1, -1, -1.5, 0 * s[1:]] + rng.normal(0, 0.1, (1000, 3 + len(s)))
    draws = by_an_ensemble(log_density, start, rng)
    wanted = locations(draws)[:, -1] + np.exp(draws[:, 2]) * np.log(np.log(2))
    relation = Relation.of(data, FAMILIES["weibull"], np.ones(1))
    ours = relation.added_to(an.posterior(data), lambda at: True, 0).life_quantile(
        0.5, {"temp": 130}
    )
    # It is an approximation: each point must lie within a tenth of the interval's width.
    ends = np.quantile(wanted, [0.025, 0.5, 0.975])
    found = np.log(ours.ppf([0.025, 0.5, 0.975]))
    np.testing.assert_allclose(found[points], ends[points], atol=np.ptp(ends) / 10)
    plain = an.posterior(data).life_quantile(0.5, {"temp": 130}).equal_tailed()
    assert np.ptp(ends) > 1.5 * np.ptp(np.log(plain))


def median_at(temp, **options):
    result = bm.analyze(MOTORETTE.table(), **HOT, at={"temp": temp}, quantiles=[0.5], **options)
    return np.ptp(np.log(result.conclusion[0].interval)) / np.ptp(
        np.log(result.quantiles[0].spread)
    )


def test_nothing_changes_within_the_stresses_and_the_interval_grows_beyond_them():
    widths = [median_at(temp, shape=3) for temp in (190, 160, 130)]
    assert widths[0] == 1 < widths[1] < widths[2]
    assert median_at(130, shape=3, trust_model=True) == 1


def test_what_is_known_of_the_activation_energy_limits_its_drift():
    held, narrow, vague = (
        median_at(130, shape=3, priors={"arrhenius(temp)": prior})
        for prior in (0.8, "between(0.75, 0.85)", "Normal(0, 10)")
    )
    assert held == 1 <= narrow < 1.3
    assert vague == pytest.approx(median_at(130, shape=3), 0.15)


def test_two_stresses_that_were_never_tested_together_lie_outside_the_data():
    rng = np.random.default_rng(0)
    temp, volts = np.repeat([[80, 140, 140, 110], [300, 100, 300, 300]], 15, axis=1)
    hours = np.exp(16 - 0.03 * temp - np.log(volts)) * rng.weibull(3, 60)
    table = {"hours": hours, "temp": temp, "volts": volts}
    options = {
        "time": "hours",
        "formula": "arrhenius(temp) + log(volts)",
        "quantiles": [0.01],
        "shape": 3,
    }
    new, among = (
        bm.analyze(table, **options, at={"temp": t, "volts": v}) for t, v in ((80, 100), (130, 250))
    )
    assert new.conclusion[0].interval[0] < 0.9 * new.quantiles[0].spread[0]
    assert "combinations of temp and volts" in " ".join(new.findings)
    assert among.conclusion[0].basis == "model"


def with_another_mechanism(factor):
    rng, volts = np.random.default_rng(1), np.repeat([100, 130, 170, 220, 360], 10)
    hours = (
        3000 * (volts / 100) ** -3.0 * rng.lognormal(0, 0.5, 50) * np.where(volts > 300, factor, 1)
    )
    return pd.DataFrame({"hours": hours, "volts": volts})


def test_a_stress_with_another_mechanism_is_left_out_and_shows_no_false_requirement():
    options = {"time": "hours", "formula": "log(volts)", "at": {"volts": 60}, "family": "lognormal"}
    table = with_another_mechanism(0.02)
    result = bm.analyze(table, **options, require="median>20000")  # it is 13,900
    (left_out,) = (one for one in result.challenges if one.subject == "volts = 360")
    refit = bm.analyze(table[table.volts < 300], **options, quantiles=[0.5], trust_model=True)
    assert left_out.matters and left_out.rows == tuple(range(41, 51))
    assert left_out.conclusion[0].estimate == pytest.approx(refit.conclusion[0].estimate)
    assert result.requirement.model_verdict == "met" != result.requirement.verdict
    clean = bm.analyze(with_another_mechanism(1), **options)
    assert not any(one.matters for one in clean.challenges if one.kind == "group")


def test_a_plan_at_one_hot_stress_is_still_met_by_its_own_outcome():
    known = {
        "shape": 2,
        "formula": "arrhenius(temp)",
        "priors": {"arrhenius(temp)": "between(0.6,0.8)"},
    }
    plan = bm.plan("B10>20000", **known, at={"temp": 55}, test_at={"temp": 125}, units=10)
    outcome = {"hours": [plan.duration], "failed": [0], "n": [10], "temp": [125]}
    options = {"time": "hours", "event": "failed", "count": "n", "at": {"temp": 55}}
    assert bm.analyze(outcome, **known, **options, require="B10>20000").requirement.verdict == "met"


def test_a_milder_stress_never_promises_much_less_than_the_mildest_that_was_tested():
    options = {"time": "hours", "formula": "log(volts)", "family": "lognormal", "quantiles": [0.5]}
    table = with_another_mechanism(0.05)  # which makes the relation rough
    edge, far = (bm.analyze(table, **options, at={"volts": v}, sigma=0.5) for v in (100, 10))
    formulas_margin = far.quantiles[0].spread[0] / far.quantiles[0].spread[1]
    assert far.conclusion[0].interval[0] > 0.9 * formulas_margin * edge.conclusion[0].estimate


def test_an_earlier_test_can_tell_the_relation_of_a_test_at_one_stress():
    old = with_another_mechanism(1)
    new = pd.DataFrame({"hours": [210, 260, 300, 340, 420], "volts": 220})
    options = {"time": "hours", "formula": "log(volts)", "family": "lognormal", "quantiles": [0.5]}
    result = bm.analyze(new, **options, at={"volts": 130}, earlier=old)
    pooled = bm.analyze(pd.concat([new, old]), **options, at={"volts": 130})
    assert result.quantiles[0].spread == pytest.approx(pooled.quantiles[0].spread, 0.01)
    assert "outside the range" not in " ".join(result.findings)
