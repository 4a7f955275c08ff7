"""Censoring that the table does not mark."""

import numpy as np
import pytest

import analytic as an
import bayesmodels as bm
from bayesmodels.analysis.challengers.censoring import find_piles

RNG = np.random.default_rng(3)
X = RNG.normal(50, 10, 80).round()
TRUE = RNG.normal(0.3 * X - 12, 3).round(1)
LINE = {"time": "y", "formula": "x", "family": "normal"}


def assert_the_same_numbers(plain, advised):
    assert {one.basis for one in plain.conclusion} == {"censoring"}
    for found, wanted in zip(plain.conclusion, advised.conclusion, strict=True):
        assert (found.label, found.spread) == (wanted.label, pytest.approx(wanted.spread))


@pytest.mark.parametrize(("option", "value"), [("floor", 0), ("ceiling", 6)])
def test_the_conclusion_with_the_pile_censored_leads_and_is_the_only_advice(option, value):
    table = {"x": X, "y": (np.maximum if option == "floor" else np.minimum)(TRUE, value)}
    plain, advised = bm.analyze(table, **LINE), bm.analyze(table, **LINE, **{option: value})
    assert f"give --{option} {value}." in plain.findings[1]
    assert_the_same_numbers(plain, advised)
    assert not any("To use it" in one for one in (*plain.findings, *plain.details))
    assert plain.to_dict()["model_check"]["advice"] is None
    assert advised.to_dict()["pile_up"] == []
    assert bm.analyze(table, **LINE, as_is="y").to_dict()["pile_up"] == []


def test_a_requirement_is_not_met_while_the_highest_values_may_be_censored():
    table = {"x": X, "y": np.minimum(TRUE, 6)}
    options = LINE | {"require": "median<5", "at": {"x": 50}}
    judged = bm.analyze(table, **options).to_dict()
    assert judged["requirement"]["verdict"] == "not shown"
    assert judged["requirement"]["verdict_if_it_fitted"] == "met"
    assert "give --ceiling 6." in " ".join(judged["findings"])


def test_rounding_alone_seldom_makes_a_pile():
    rng, found = np.random.default_rng(0), 0
    for size in np.repeat([20, 100, 2000], 100):
        step = rng.choice([0.02, 0.1, 0.5])
        for values in (rng.normal(9, 1, size), rng.weibull(rng.uniform(1, 3), size)):
            found += bool(find_piles(an.Observations(np.ceil(values / step) * step)))
    assert found <= 0.02 * 600


def test_failures_at_the_end_of_a_test_are_no_pile_beside_its_survivors():
    times = [10, 20, 30, 40, *[50] * 9]
    assert [one[:3] for one in find_piles(an.Observations(times))] == [("ceiling", 50, 9)]
    assert find_piles(an.Observations(times, event=[1] * 12 + [0])) == []


def test_each_group_may_have_a_pile_of_its_own():
    lives = [210, 330, 380, 450, 520, 590, 660, *[700] * 8, 300, 420, 560, 640, 750, 830, 910, 1100]
    table = {"hours": lives, "g": list("a" * 15 + "b" * 8), "end": [700] * 15 + [None] * 8}
    options = {"time": "hours", "formula": "g", "quantiles": [0.1]}
    advised = bm.analyze(table, **options, ceiling="end")
    assert_the_same_numbers(bm.analyze(table, **options), advised)
    findings = bm.analyze_groups(table, "g", time="hours").findings
    assert "--ceiling 700" in findings[0] and not any("To use it" in one for one in findings)
