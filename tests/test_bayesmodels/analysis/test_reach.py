"""What an answer rests on: the data's reach, a prior, and the level of an interaction."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmodels as bm

OPTIONS = {"time": "t", "event": "failed"}


def sentence(result, start):
    (found,) = (one for one in result.details if one.startswith(start))
    return found


def challenge(result, kind):
    (found,) = (one for one in result.challenges if one.kind == kind)
    return found


def test_a_stress_without_failures_is_out_of_reach():
    example = bm.example("motorette")  # nothing failed at 150 °C
    cold, warm = (
        bm.analyze(example.table(), **example.options | {"at": {"temp": temp}, "quantiles": 0.01})
        for temp in (150, 180)
    )
    assert "outside the range of temp with failures (170 to 220 °C)" in " ".join(cold.findings)
    assert "outside" not in " ".join(warm.findings)


def test_an_age_before_every_entry_is_out_of_reach():
    lives = 100 * np.random.default_rng(0).weibull(3, 400)
    table = {"t": lives[lives > 70], "entry": 70.0}
    result = bm.analyze(table, time="t", entry="entry", reliability_at=[30, 90])
    assert [one["extrapolated"] for one in result.to_dict()["reliability"]] == [True, True]
    assert [one.basis for one in result.conclusion] == ["beyond", "beyond"]
    assert "before the earliest entry (70)" in " ".join(result.findings)


def test_the_share_failed_is_the_one_observed():
    rng = np.random.default_rng(0)
    risk = rng.normal(size=1000)
    lives = np.exp(2 - 1.5 * risk) * rng.exponential(size=1000)
    table = {"t": np.minimum(lives, 0.7), "failed": lives < 0.7, "risk": risk}
    result = bm.analyze(table, formula="risk", **OPTIONS)
    ways = result._case.drift.reach.beyond(result.quantiles[1])
    assert f"so far ({np.mean(lives < 0.7):.0%} of all units" in ways[-1].phrase


def test_a_requirement_says_when_a_prior_decides_it():
    table = {"t": [212, 292, 500, 640, 1100], "failed": [0, 1, 1, 1, 0], "n": [1, 1, 1, 1, 8]}
    options = OPTIONS | {"count": "n", "priors": {"shape": "between(1.1, 2)"}}
    decided, anyway = (bm.analyze(table, require=f"B10>{t}", **options) for t in (100, 0.0001))
    assert [one.requirement.verdict for one in (decided, anyway)] == ["met", "met"]
    assert [challenge(one, "prior").verdict for one in (decided, anyway)] == ["not shown", "met"]
    assert decided.to_dict()["requirement"]["verdict_without_priors"] == "not shown"
    (said,) = (one for one in decided.findings if "your prior on shape" in one)
    assert "not shown" in said and "not shown" not in " ".join(anyway.findings)


@pytest.fixture(scope="module")
def crossed():
    """The treatment does nothing for type a, and adds 4 for type b."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"dose": np.tile([0, 1], 40), "kind": np.repeat(["a", "b"], 40)})
    table["y"] = 10 + 4 * table.dose * (table.kind == "b") + rng.normal(size=80)
    return table, bm.analyze(table, time="y", family="normal", formula="dose * kind")


def test_a_main_effect_is_tested_without_its_interactions(crossed):
    table, result = crossed

    def squares(*columns):
        return np.linalg.lstsq(np.column_stack([np.ones(80), *columns]), table.y)[1][0]

    ratio = 80 * np.log(squares(table.kind == "b") / squares(table.kind == "b", table.dose))
    dose = result.to_dict()["terms"][0]
    assert dose["likelihood_ratio"] == pytest.approx(ratio)
    assert dose["p_value"] == pytest.approx(stats.chi2.sf(ratio, 1))


def test_an_effect_under_an_interaction_is_given_by_level(crossed):
    table, result = crossed
    means = table.groupby(["kind", "dose"]).y.mean()
    figures = {one.label: one.estimate for one in result.conclusion}
    for found, kind in zip(result.to_dict()["effects"][0]["by_level"], "ab", strict=True):
        assert found["where"] == {"kind": kind}
        assert found["estimate"] == pytest.approx(means[kind, 1] - means[kind, 0])
        headline = figures[f"difference for dose = 1 against 0 at kind = {kind}"]
        assert headline == pytest.approx(found["estimate"], abs=0.01)


@pytest.fixture(scope="module")
def one_population():
    """A mixture of these rows has many maxima, and none of them means anything."""
    rng = np.random.default_rng(5)
    table = pd.DataFrame(rng.normal(size=(80, 3)), columns=["strong", "fair", "none"])
    table["t"] = np.exp(2 * table.strong + 0.25 * table.fair) * rng.weibull(1.5, 80)
    return bm.analyze(table, time="t", formula="strong + fair + none", model="mixture")


@pytest.mark.slow
def test_under_a_mixture_every_term_has_a_test_that_agrees_with_its_interval(one_population):
    found = one_population.to_dict()
    assert [term["term"] for term in found["terms"]] == ["strong", "fair", "none"]
    for term, effect in zip(found["terms"], found["effects"], strict=True):
        low, high = effect["interval"]
        assert (term["p_value"] < 0.05) == (not low < 1 < high)


@pytest.mark.slow
def test_a_population_has_one_share_throughout(one_population):
    found = one_population.to_dict()
    assert found["parts"]["1"]["share"] == pytest.approx(found["posterior"]["share"]["median"])
    mean = one_population.posterior.draws(20_000)["share"].mean()
    assert one_population.rows()["probability of 1"].mean() == pytest.approx(mean, abs=0.03)
