"""The findings lead with the conclusion, and name the cause of a doubt."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmodels as bm
from tests.test_bayesmodels.analysis.test_reach import challenge

NORMAL = {"time": "y", "family": "normal"}


def noise(size, seed=0):
    """Normal scores in a random order: no sample could look more ordinary."""
    return np.random.default_rng(seed).permutation(stats.norm.ppf((np.arange(size) + 0.5) / size))


def text(result):
    return " ".join(result.findings)


def line(size=30):
    x = np.linspace(10, 20, size)
    return pd.DataFrame({"x": x, "y": 5 + 2 * x + noise(size)})


def test_a_plain_slope_is_the_conclusion_and_one_line_has_the_checks():
    result = bm.analyze(line(), formula="x", **NORMAL)
    (figure,), (first, checks) = result.conclusion, result.findings
    assert figure.estimate == pytest.approx(np.polyfit(*line().to_numpy().T, 1)[0], rel=1e-4)
    assert first.startswith("An effect of x is shown")
    assert checks.startswith("Checks: ") and "the normal model fits" in checks


def test_one_wild_row_is_the_first_doubt_and_no_model_bends_to_explain_it():
    table = line()
    table.loc[11, ["x", "y"]] = 60, 15
    result = bm.analyze(table, formula="x", **NORMAL)
    found, slope = result.to_dict(), np.polyfit(*table.drop(11).to_numpy().T, 1)[0]
    mattering = [one for one in result.challenges if one.matters]
    assert {(one.kind, one.rows) for one in mattering} == {("rows", (12,))}
    assert mattering[0].conclusion[0].estimate == pytest.approx(slope, rel=1e-4)
    assert result.findings[1].startswith("Row 12 ") and "To use it" not in text(result)
    assert found["outliers"][0]["status"] == "outlier"
    assert found["effects"][0]["driven_by"] == {
        "rows": [12],
        "estimate_without": pytest.approx(slope),
    }
    assert found["without_outliers"]["effects"][0]["estimate"] == pytest.approx(slope)


def test_two_rows_that_drive_an_effect_together_are_named():
    table = pd.concat([line(), pd.DataFrame({"x": [30, 31], "y": [60.0, 62.0]})], ignore_index=True)
    (effect,) = bm.analyze(table, formula="x", alpha=1e-9, **NORMAL).to_dict()["effects"]
    slope = np.polyfit(*line().to_numpy().T, 1)[0]
    assert effect["driven_by"] == {"rows": [31, 32], "estimate_without": pytest.approx(slope)}


def test_flagged_rows_that_are_one_level_get_no_answer_without_them():
    x = np.repeat([1.0, 2, 3, 4, 5], 6)
    table = {"x": x, "y": 2 * x + 0.3 * noise(30) + 12 * (x == 1)}
    result = bm.analyze(table, formula="x", **NORMAL)
    (level,) = (one for one in result.challenges if one.kind == "group")
    assert (level.subject, level.rows) == ("x = 1", (1, 2, 3, 4, 5, 6))
    assert "without" not in text(result).lower()


def test_curves_that_cross_get_an_early_ratio_and_a_late_one():
    grid, laws = (np.arange(60) + 0.5) / 60, {"early": (0.8, 30), "steady": (2, 30)}
    lives = [stats.weibull_min.ppf(grid, shape, scale=scale) for shape, scale in laws.values()]
    table = {"months": np.concatenate(lives), "arm": np.repeat(list(laws), 60)}
    result = bm.analyze(table, time="months", formula="arm")
    early, late = result.conclusion[:2]
    assert early.interval[0] > 1 > late.interval[1]
    for figure, prob in ((early, 0.1), (late, 0.9)):
        ratio = (-np.log1p(-prob)) ** (1 / 2 - 1 / 0.8)
        assert (figure.basis, figure.estimate) == ("formula", pytest.approx(ratio, rel=0.05))
    assert "curves cross" in text(result)


def test_under_an_interaction_no_main_effect_is_denied():
    a, b = np.tile([0, 1], 24), np.repeat([0, 1], 24)
    table = {"a": np.array(["p", "q"])[a], "b": np.array(["r", "s"])[b]}
    result = bm.analyze(table | {"y": 3 * (a ^ b) + noise(48)}, formula="a * b", **NORMAL)
    assert result.findings[0].startswith("The effect of a differs with b")
    by_level = (f.interval for f in result.conclusion if "against" in f.label and " at " in f.label)
    assert [low > 0 or high < 0 for low, high in by_level] == [1] * 4
    assert "No effect" not in text(result)
    assert "not shown" not in " ".join([*result.findings, *result.details])


def test_slopes_that_differ_between_levels_are_not_passed_as_one():
    x, group = np.tile(np.linspace(0, 10, 20), 2), np.repeat(["before", "after"], 20)
    table = {"x": x, "g": group, "y": np.where(group == "after", 0.5, 1) * x + 0.7 * noise(40)}
    found = bm.analyze(table, formula="g + x", **NORMAL).to_dict()
    assert found["left_out"]["options"] == {"formula": "g + x + g:x"} and found["unused"] == []


def batches():
    batch = np.repeat([0, 1, 2], 6)
    table = pd.DataFrame({"batch": np.array(list("ABC"))[batch], "serial": np.arange(18)})
    return table.assign(y=np.array([110, 106, 109])[batch] + 1.3 * noise(18))


def test_a_requirement_that_is_met_only_without_the_batches_is_not_shown():
    table = batches().assign(copy=lambda t: (t.y * 2.2).round(1), bench=list("xy") * 9)
    found = bm.analyze(table, require="B10>104", **NORMAL).to_dict()
    assert [one["column"] for one in found["unused"]] == ["batch"]
    assert found["requirement"]["verdict"] == "not shown"
    assert found["requirement"]["verdict_if_it_fitted"] == "met"
    followed = bm.analyze(table, require="B10>104", **NORMAL, **found["left_out"]["options"])
    assert followed.requirement.verdict == found["left_out"]["verdict"] == "not shown"
    assert (
        bm.analyze(table, require="B10>104", ignore="batch", **NORMAL).requirement.verdict == "met"
    )


def test_an_unused_columns_p_value_is_that_of_the_analysis_of_variance():
    table = pd.DataFrame({"day": np.repeat(list("abcd"), 15)})
    table["y"] = noise(60) + np.repeat([0, 0.3, 0.9, 1.3], 15)
    (unused,) = bm.analyze(table, **NORMAL).to_dict()["unused"]
    exact = stats.f_oneway(*(one for _, one in table.groupby("day").y)).pvalue
    assert unused["p_value"] == pytest.approx(2 * exact, rel=0.1)  # its spread is tested too


def test_series_that_differ_in_spread_are_the_cause_of_a_misfit():
    table = {
        "series": np.repeat([1, 2, 3], 30),
        "y": np.tile(noise(30), 3) * np.repeat([8, 1, 1], 30),
    }
    result = bm.analyze(table, **NORMAL)
    column = challenge(result, "column")
    assert (column.subject, column.matters) == ("series", True)
    assert "scatter differs with series" in text(result) and "To use it" not in text(result)
    words = shlex.split(column.options)
    options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    assert bm.analyze(table, **NORMAL, **options).model_check.verdict == "fits"


def test_a_batch_that_declines_faster_is_seen():
    month, batch = np.tile([0, 3, 6, 9, 12, 18], 5), np.repeat(list("ABCDE"), 6)
    y = 100 - np.where(batch == "E", 0.3, 0.08) * month + 0.25 * noise(30)
    options = {"formula": "month + (1|batch)", "at": {"month": 24}, "require": "mean>95"}
    result = bm.analyze({"month": month, "batch": batch, "y": y}, **options, **NORMAL)
    assert result.requirement.verdict == "not shown"
    assert "do not share their slope" in text(result) and "for batch E" in text(result)
    assert challenge(result, "formula").verdict == "not met"


@pytest.mark.parametrize(("column", "word"), [("event", "median time"), ("failed", "B10 life")])
def test_a_table_is_told_of_lives_only_if_something_shows_it(column, word):
    table = {"time": np.exp(noise(20)), column: [1, 1, 1, 0] * 5}
    assert word in bm.analyze(table, time="time", event=column).findings[0]


def test_a_forecast_is_judged_by_the_rows_that_move_it():
    example = bm.example("bearing_cage")
    result = bm.analyze(example.table(), forecast=300, **example.options)
    (moving,) = (one for one in result.challenges if one.kind == "rows" and one.rows)
    rest = bm.analyze(result.data.without(moving.rows), forecast=300, trust_model=True)
    (figure,) = moving.conclusion
    assert figure.label == result.conclusion[0].label
    assert figure.estimate == rest.forecast.median < result.forecast.median
