"""Levels compared, effects that follow from predictions, and a user's own question."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import analytic as an
import bayesmodels as bm
from tests.sweep.cases import Gompertz

GRID = (np.arange(40) + 0.5) / 40
# The new design lasts longer in the middle, and scatters so much more that its B10 is shorter.
LAWS = {"new": stats.weibull_min(1.5, scale=1300), "old": stats.weibull_min(3, scale=900)}
TABLE = pd.concat(pd.DataFrame({"hours": law.ppf(GRID), "design": k}) for k, law in LAWS.items())
OPTIONS = {"time": "hours", "formula": "design", "reference": {"design": "old"}}


@pytest.fixture(scope="module")
def crossing():
    return bm.analyze(TABLE, spread="design", mean_to=1000, require="B10 ratio>1", **OPTIONS)


def separately(design):
    shape, _, scale = stats.weibull_min.fit(TABLE.hours[TABLE.design == design], floc=0)
    return stats.weibull_min(shape, scale=scale)


def test_levels_with_their_own_spreads_are_compared_as_their_own_fits_are(crossing):
    new, old = map(separately, LAWS)
    low, middle, mean = crossing.to_dict()["contrasts"]
    assert (low["level"], low["against"], low["column"]) == ("new", "old", "design")
    for entry in (low, middle):
        lives = new.ppf(entry["prob"]), old.ppf(entry["prob"])
        assert entry["ratio"]["estimate"] == pytest.approx(lives[0] / lives[1], rel=1e-4)
        assert entry["answers"]["new"]["estimate"] == pytest.approx(lives[0], rel=1e-4)
    areas = [law.expect(lambda t: min(t, 1000)) for law in (new, old)]
    assert mean["difference"]["estimate"] == pytest.approx(areas[0] - areas[1], abs=0.05)
    assert low["probability_greater"] < 0.2 and middle["probability_greater"] > 0.9


def test_an_effect_that_differs_between_quantiles_says_at_which_it_was_taken(crossing):
    found = crossing.to_dict()
    (effect,) = found["effects"]
    assert (effect["prob"], effect["hazard_ratio"]) == (0.5, None)
    assert effect["estimate"] == pytest.approx(found["contrasts"][1]["ratio"]["estimate"])


def test_a_requirement_on_a_comparison_goes_by_its_bound(crossing):
    assert crossing.requirement.verdict == "not shown"
    assert crossing.to_dict()["influence_on"] == "ratio of the B10 life (new over old)"
    longer = bm.analyze(TABLE, spread="design", require="B90 difference>0", **OPTIONS)
    assert longer.requirement.verdict == "met"
    with pytest.raises(an.DataError, match="--compare"):
        bm.analyze(TABLE, time="hours", ignore="design", require="B10 ratio>1")


def test_a_plain_requirement_must_hold_for_each_level_that_is_compared():
    found = bm.analyze(TABLE, compare="design", spread="design", require="median>800", **OPTIONS)
    assert found.to_dict()["requirement"]["at"] == {"design": "old"}


def test_a_point_that_fixes_the_level_asks_for_no_comparison():
    assert bm.analyze(TABLE, at={"design": "new"}, **OPTIONS).contrasts == []


def test_an_effect_on_a_rate_is_the_ratio_of_the_medians():
    result = bm.analyze(TABLE, model=Gompertz(), **OPTIONS)
    p, (effect,) = result.fit.params, result.to_dict()["effects"]

    def median(rate):
        return optimize.brentq(
            lambda t: rate / p["growth"] * np.expm1(p["growth"] * t) - np.log(2), 1, 1e5
        )

    rates = np.exp(p["Intercept"] + np.array([p["design[T.new]"], 0]))
    assert effect["estimate"] == pytest.approx(median(rates[0]) / median(rates[1]), rel=1e-6)
    assert effect["estimate"] > 1 > effect["hazard_ratio"]["estimate"]
    assert effect["hazard_ratio"]["estimate"] == pytest.approx(rates[0] / rates[1], rel=1e-6)


def test_a_hazard_ratio_is_for_the_step_that_the_effect_is():
    volts = np.tile([100.0, 200, 400, 800], 10)
    table = {"hours": np.random.default_rng(0).weibull(2, 40) * 1e5 / volts, "volts": volts}
    result = bm.analyze(table, time="hours", formula="log(volts)")
    rates = [result.fit.hazard(50, {"volts": v}) for v in (400, 200)]
    (effect,) = result.to_dict()["effects"]
    assert effect["hazard_ratio"]["estimate"] == pytest.approx(rates[0] / rates[1], rel=1e-5)


def test_a_terms_test_rests_on_the_earlier_data_as_its_interval_does():
    def trial(size):
        grid = (np.arange(size) + 0.5) / size
        lives = np.r_[stats.expon.ppf(grid), 1.6 * stats.expon.ppf(grid)]
        return {"months": lives, "arm": ["control"] * size + ["drug"] * size}

    options = {"time": "months", "formula": "arm", "family": "exponential"}
    found = bm.analyze(trial(12), earlier=trial(80), earlier_weight=0.5, **options).to_dict()
    tail = stats.f.cdf(1 / 1.6, 104, 104)  # each arm has 12 + 80/2 events
    assert found["terms"][0]["p_value"] == pytest.approx(2 * tail, abs=0.003)
    assert found["effects"][0]["interval"][0] > 1


def test_a_users_function_gets_what_a_built_in_question_gets():
    lives = LAWS["old"].ppf(GRID)
    options = {"age": 100, "priors": {"shape": "between(1, 2.5)"}, "reliability_at": 1500}
    ask = {"lasts": lambda model: model.reliability(1500)}
    own, built = (
        bm.analyze(lives, ask=ask, require=f"{name}>0.001", **options).to_dict()
        for name in ("lasts", "R(1500)")
    )
    for key in ("estimate", "median", "lower_bound", "upper_bound", "extrapolated"):
        assert own["asked"]["lasts"][key] == pytest.approx(built["reliability"][0][key], rel=0.06)
    assert own["requirement"]["verdict"] == built["requirement"]["verdict"]
    assert own["influence_on"] == "lasts"
    assert own["influence"][0]["row"] == built["influence"][0]["row"]
    assert "lasts" in [one["quantity"] for one in own["sensitivity"]]


def test_a_terms_test_covers_its_spread_too(crossing):
    (term,) = crossing.to_dict()["terms"]
    shape, _, scale = stats.weibull_min.fit(TABLE.hours, floc=0)
    pooled = stats.weibull_min.logpdf(TABLE.hours, shape, scale=scale).sum()
    assert term["df"] == 2
    assert term["likelihood_ratio"] == pytest.approx(2 * (crossing.fit.loglik - pooled), abs=1e-3)
