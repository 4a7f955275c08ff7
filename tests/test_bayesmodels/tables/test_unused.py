"""Columns which say that the rows are not what the options assume, and choosing rows."""

import json

import pandas as pd
import pytest

import analytic as an
import bayesmodels as bm
from tests.support import run_command
from tests.test_bayesmodels.tables.helpers import read, written

TIMES = {"t": [40, 55, 70, 90, 120, 150]}
TRIAL = "id,endpoint,days\n1,OS,120\n1,PFS,sixty\n2,OS,300+\n2,PFS,150\n3,os,85\n"


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("UOM", ["h", "d"] * 3, "several units"),
        ("basis", ["miles", "km"] * 3, "several units"),
        ("Analyte", ["Zn", "Cu"] * 3, "--where Analyte=Cu"),
        ("what", ["PFS", "OS"] * 3, "endpoints"),
        ("Patient No", [1, 1, 2, 3, 4, 5], "units' numbers"),
        ("pump", list("aabbcd"), "units' numbers"),
        ("n.risk", [900, 800, 500, 400, 90, 20], "numbers at risk"),
        ("Units in service", [900, 800, 500, 400, 90, 20], "numbers at risk"),
        ("truntime", [180] * 6, "right truncation"),
        ("limit", [60, 80, 75, 200, 130, 150], "right truncation"),
        ("truncation age", [0, 20, 10, 0, 100, 30], "--entry"),
        ("start_age", [0, 20, 10, 0, 100, 30], "--entry start_age"),
        ("Failure cause", ["seal", "shaft"] * 3, "--mode 'Failure cause'"),
    ],
)
def test_an_unused_column_that_changes_what_the_rows_mean_warns(name, cells, expected):
    with pytest.warns(an.AnalysisWarning, match=expected):
        read(TIMES | {name: cells}, time="t")
    assert len(read(TIMES | {name: cells}, time="t", ignore=name).notes) == 1


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("lot", list("VANVAN")),
        ("adult", [0, 1, 1, 0, 1, 1]),
        ("remark", ["seal leak", "worn"] * 3),
        ("lot id", [1, 1, 2, 2, 3, 3]),
        ("machine", list("AAABBB")),
        ("unit", ["hours", "hrs"] * 3),
        ("patient age", [61, 61, 70, 45, 52, 70]),
        ("risk group", [3, 4, 5, 3, 4, 5]),
        ("start year", [2019, 2020, 2021] * 2),
        ("spec limit", [500] * 6),
        ("analyte", ["Cu"] * 6),
    ],
)
def test_an_ordinary_covariate_is_named_and_no_more(name, cells):
    assert read(TIMES | {name: cells}, time="t").notes == (f"Not used: {name!r}.",)


def test_several_indicators_draw_one_warning_and_a_named_status_its_own():
    flags = {name: [0, 1, 1, 0, 1, 0] for name in ("porsche", "jaguar", "status", "bmw")}
    with pytest.warns(an.AnalysisWarning) as caught:
        read(TIMES | flags, time="t")
    assert [str(one.message).split(" hold ")[0].split(" looks ")[0] for one in caught] == [
        "Column 'status'",
        "Columns 'porsche', 'jaguar' and 'bmw'",
    ]


def test_repairs_are_seen_by_their_pattern_under_any_name():
    table = {
        "bus": list("aaabcccdd"),
        "days": [9, 30, 60, 70, 8, 40, 66, 12, 50],
        "failed": [1, 1, 0, 0, 1, 1, 0, 1, 0],
    }
    with pytest.warns(an.AnalysisWarning, match="'bus' looks like the units' numbers"):
        read(table, time="days", event="failed")


@pytest.mark.parametrize("name", ["Cum. failures", "failed to date", "number at risk"])
def test_a_count_that_would_count_units_twice_warns(name):
    with pytest.warns(an.AnalysisWarning, match="count each unit again"):
        read(TIMES | {name: [1, 2, 5, 6, 8, 9]}, time="t", count=name)


def test_a_flag_in_which_one_means_detected_is_seen_by_its_name_or_its_values():
    values, flags = [0.5, 1.2, 0.5, 2.5, 0.9], [0, 1, 0, 1, 1]
    with pytest.raises(an.DataError, match="which were detected"):
        read({"Zn": values, "D_Zn": flags}, time="Zn", left_censored="D_Zn")
    with pytest.warns(an.AnalysisWarning, match="which were detected"):
        read({"Zn": values, "flag": flags}, time="Zn", left_censored="flag")
    rightly = read({"Zn": values, "flag": [1, 0, 1, 0, 0]}, time="Zn", left_censored="flag")
    assert written(rightly) == "0.5- 1.2 0.5- 2.5 0.9"


def test_where_reads_only_its_rows_and_they_keep_their_numbers():
    data = read(TRIAL, time="days", where={"Endpoint": "OS"})
    assert (written(data), data.rows.tolist()) == ("120 300+ 85", [1, 3, 5])
    with pytest.raises(an.DataError, match=r"line 3 \(data row 2\)"):
        read(TRIAL, time="days", where={"endpoint": "PFS"})
    with pytest.raises(an.DataError, match="Did you mean 'PFS'"):
        read(TRIAL, time="days", where={"endpoint": "PFSS"})


def test_where_follows_ditto_marks_and_doubts_an_empty_cell():
    text = "lot,t\nA,1\nditto,2\nB,3\n,4\n"
    with pytest.warns(an.AnalysisWarning, match="left out line 5"):
        assert written(read(text, time="t", where={"lot": "A"})) == "1 2"


def test_the_command_takes_several_values_and_writes_every_row(capsys):
    command = ["analyze", "--example", "motorette", "--where", "temp=170", "--where", "temp=190.0"]
    found = json.loads(run_command(capsys, *command, "--json", "--rows", "r.csv").out)
    example = bm.example("motorette")
    alone = bm.analyze(example.table().query("temp in (170, 190)"), **example.options)
    assert found["fit"]["loglik"] == pytest.approx(alone.fit.loglik)
    assert (pd.read_csv("r.csv").read_as == "not analysed").sum() == 20
