"""The verdict on the answers, and advice that holds when it is followed."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from tests.support import run_command


def regression(kind):
    rng = np.random.default_rng(0)
    x, errors = rng.uniform(1, 20, 200), rng.normal(size=200)
    lot, oven = rng.choice(["a", "b"], (2, 200))
    logs = {
        "log(`line load`)": -2 * np.log(x) + 0.3 * errors,
        "spline(`line load`)": ((x - 10) / 7) ** 2 + 0.3 * errors,
        "--spread lot": 0.1 * x + np.where(lot == "a", 0.2, 0.8) * errors,
    }[kind]
    return pd.DataFrame({"t": np.exp(logs), "line load": x, "lot": lot, "oven": oven})


@pytest.mark.parametrize("change", ["log(`line load`)", "spline(`line load`)", "--spread lot"])
def test_the_advice_is_the_true_model_and_gives_what_it_promised(change, capsys):
    regression(change).to_csv("t.csv", index=False)
    given = ["analyze", "t.csv", "--time", "t", "--family", "lognormal", "--json"]
    given += ["--formula", "`line load` + lot * oven"]
    given += ["--at", "line load=10", "--at", "lot=a", "--at", "oven=a"]
    check = json.loads(run_command(capsys, *given).out)["model_check"]
    advice = check["advice"]
    assert change in advice["options"]
    assert ("spread" if "spread" in change else "curved") in check["fault"]
    followed = json.loads(run_command(capsys, *given, *shlex.split(advice["options"])).out)
    assert followed["model_check"]["verdict"] == "fits"
    assert followed["fit"]["aic"] == pytest.approx(advice["aic"], abs=1e-4)
    assert followed["quantiles"][0]["estimate"] == pytest.approx(
        advice["quantiles"][0]["estimate"], rel=1e-4
    )


def test_a_spread_that_differs_between_levels_is_a_challenge():
    options = {"time": "t", "family": "lognormal", "formula": "`line load` + lot * oven"}
    result = bm.analyze(regression("--spread lot"), **options)
    assert any("--spread lot" in one.options for one in result.challenges)


def test_a_spread_that_changes_is_not_advised_beyond_the_data():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 200)
    table = {"t": np.exp(x + np.exp(-2 * x) * rng.normal(size=200)), "x": x}
    inside, beyond = (
        bm.analyze(table, time="t", family="lognormal", formula="x", at={"x": at}).model_check
        for at in (0.5, -3)
    )
    assert inside.advice.spread == ("x",)
    assert beyond.matters
    assert not any(one.spread for one in beyond.alternatives)


def test_a_prior_that_the_advice_has_no_use_for_is_named():
    lives = np.exp(stats.norm.ppf(an.plotting_positions(200)))
    result = bm.analyze(lives, priors={"shape": "between(0.5, 2)", "B10": "between(0.1, 1)"})
    advice = "--family lognormal, and leave out the prior on shape."
    assert any(one.endswith(advice) for one in result.findings)


def test_a_slight_misfit_in_large_data_leaves_the_answers_standing():
    values = stats.gamma(60).ppf(an.plotting_positions(2900))
    result = bm.analyze(values, family="normal", require="B10>48")
    assert (result.model_check.verdict, result.model_check.matters) == ("misfit", False)
    assert "does not fit exactly" in result.findings[-1]
    assert {one.basis for one in result.conclusion} == {"model"}
    assert result.requirement.verdict == "met"
    assert bm.analyze(values, family="normal", quantiles=[1e-5]).model_check.matters


@pytest.mark.slow
def test_a_rare_early_population_in_large_data_is_seen_in_the_answer():
    rng = np.random.default_rng(0)
    lives = np.r_[40 * rng.weibull(2, 200), 1000 * rng.weibull(2, 99_800)]
    result = bm.analyze(lives, quantiles=[0.001], require="B0.1>27")
    assert (result.model_check.matters, result.requirement.verdict) == (True, "not met")
    free = result.to_dict()["quantiles"][0]["model_free"]
    assert free["estimate"] == pytest.approx(np.sort(lives)[99])
    assert free["interval"][0] < 22.5 < free["interval"][1]
    (figure,) = result.conclusion
    assert (figure.basis, figure.estimate) == ("distribution", pytest.approx(free["estimate"]))
    assert figure.bounds[1] < 27 < result.requirement.bounds[0]


def test_rows_for_which_a_model_bends_are_undecided_and_answered_both_ways():
    example = bm.example("turbine_device")
    result = bm.analyze(example.table(), **example.options)
    flagged = result.to_dict()["outliers"]
    assert {(one["status"], one["explained_by"]) for one in flagged} == {("undecided", None)}
    assert any(one.startswith("Rows 3, 8") and "undecided" in one for one in result.details)
    (without,) = (one for one in result.challenges if one.subject == "outliers")
    assert without.rows == tuple(sorted(one["row"] for one in flagged))
    assert without.conclusion[0].interval[0] > result.conclusion[0].estimate


def test_a_model_without_a_mean_is_not_advised_to_someone_who_asks_for_the_mean():
    table = {"t": np.exp(0.2 * stats.t.ppf(an.plotting_positions(400), 4))}
    given = {"time": "t", "family": "lognormal", "wording": "lives", "quantiles": 0.01}
    assert bm.analyze(table, **given).model_check.advice.family == "logt"
    check = bm.analyze(table, mean=True, **given).model_check
    assert check.advice is None or check.advice.family != "logt"


def test_a_screen_that_a_curve_overwhelms_is_not_doubted_once_the_advice_explains_its_rows():
    x = np.repeat([0, 0.25, 1, 4, 10], 8)
    y = (1 + 10 * np.exp(-x / 2)) * np.tile(stats.lognorm.ppf(an.plotting_positions(8), 0.1), 5)
    result = bm.analyze({"y": y, "x": x}, time="y", family="normal", formula="x")
    assert result.screen.overwhelmed
    assert set(result.model_check.status.values()) == {"explained"}
    assert "overwhelmed" not in str(result)
