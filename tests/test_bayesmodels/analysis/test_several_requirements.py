"""Each of several requirements is judged, and the worst verdict stands for all."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from tests.support import run_command

SIZES = stats.norm.ppf((np.arange(30) + 0.5) / 30, 10.7, 0.5)
FANS = bm.example("generator_fans").observations()


@pytest.mark.parametrize("texts", [("P95<11", "P5>9"), ("P5>9", "P95<11")])
def test_a_two_sided_specification_fails_if_either_side_does(texts, capsys):
    pd.DataFrame({"mm": SIZES}).to_csv("sizes.csv", index=False)
    command = ["analyze", "sizes.csv", "--time", "mm", "--family", "normal", "--json"]
    run = run_command(capsys, *command, "--require", texts[0], "--require", texts[1])
    found = json.loads(run.out)
    assert (found["requirement"]["verdict"], found["requirement"]["text"]) == ("not met", "P95<11")
    each = {one["text"]: one for one in found["requirements"]}
    assert tuple(each) == texts and each["P5>9"]["verdict"] == "met"
    factor = stats.nct.ppf(0.95, 29, stats.norm.ppf(0.95) * 30**0.5) / 30**0.5
    limits = SIZES.mean() + factor * SIZES.std(ddof=1) * np.array([-1, 1])
    bounds = each["P5>9"]["lower_bound"], each["P95<11"]["upper_bound"]
    assert bounds == pytest.approx(limits, abs=0.005)
    assert found["findings"][0].startswith("Taken together, the requirements are not met: ")


def test_the_table_and_the_report_have_the_bound_that_each_requirement_rests_on():
    result = bm.analyze(SIZES, family="normal", require=["mean>10", "mean<11"])
    low, high = stats.t.interval(0.9, 29, SIZES.mean(), stats.sem(SIZES))
    cell = f"at least {np.floor(100 * low) / 100}, at most {np.ceil(100 * high) / 100}"
    result.write_report("out.html")
    for text in (str(result), Path("out.html").read_text("utf-8")):
        assert cell in text and "Each of the 2 requirements is met." in text


def test_each_is_judged_run_on_and_decided_as_if_it_stood_alone():
    texts = ["B10>1400", "R(1000)>0.99"]
    both = bm.analyze(FANS, require=texts, run_on=2000).to_dict()
    alone = [bm.analyze(FANS, require=text, run_on=2000).to_dict() for text in texts]
    assert both["requirements"] == [one["requirement"] for one in alone]
    assert all(one["deciding_rows"] for one in alone)
    assert both["deciding_rows"] == [row for one in alone for row in one["deciding_rows"]]


def test_of_two_that_are_met_the_worst_is_the_one_that_takes_the_model_on_trust():
    data = bm.example("bearing_cage").observations()
    result = bm.analyze(data, require=["R(500)>0.99", "median>3900"], trust_model=True)
    assert [one.verdict for one in result.requirements] == ["met", "met"]
    assert result.requirement.cautious_verdict == "not shown"


def test_the_count_must_settle_every_requirement():
    data = an.Observations([800], [0], count=[59])
    result = bm.analyze(data, require=["R(800)>0.95", "R(800)>0.96"])
    assert [one.verdict for one in result.requirements] == ["met", "not shown"]
    with pytest.raises(an.NoEstimateError, match="shape"):
        bm.analyze(data, require=["R(2000)>0.9", "R(800)>0.95"])


def test_each_group_has_a_column_for_each_requirement():
    table = {"mm": np.r_[SIZES, SIZES - 1.5], "line": ["high"] * 30 + ["low"] * 30}
    fleet = bm.analyze_groups(table, "line", time="mm", family="normal", require=["P5>9", "P95<11"])
    rows = {line.split()[0]: " ".join(line.split()) for line in str(fleet).splitlines() if line}
    assert "P5>9 P95<11" in rows["line"]
    assert rows["high"].endswith(" met not met") and rows["low"].endswith(" not met met")


def test_a_plan_refuses_a_second_requirement():
    with pytest.raises(an.DataError, match="one requirement"):
        bm.plan(["R(800)>0.99", "R(800)>0.95"])


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("B10>10 days", "B10>240"),
        ("MTBF > 1.5e0years", "mean>13149"),
        ("R(2 weeks)>90%", "R(336)>0.9"),
        ("median>5,000 hrs", "median>5000"),
    ],
)
def test_a_requirement_may_name_its_own_unit(written, plain):
    fans = bm.example("generator_fans").observations()
    first, second = (bm.analyze(fans, require=one, shape=1).requirement for one in (written, plain))
    assert (first.text, first.probability) == (written, pytest.approx(second.probability))


@pytest.mark.parametrize(
    ("column", "text", "cause"),
    [
        ("cycles", "B10>2 years", "cannot be converted"),
        ("life", "B10>2 years", "names no unit"),
        ("hours", "R(5)>0.9 years", "Cannot read"),
    ],
)
def test_a_unit_that_means_nothing_for_the_table_is_refused(column, text, cause):
    with pytest.raises(an.DataError, match=cause):
        bm.analyze({column: [3, 5, 6, 9]}, time=column, require=text)
