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
        ("status", [1, 1, 0, 1, 0, 1], "--event status"),
        ("State F or S", list("FFSFSS"), "--event 'State F or S'"),
        ("pcs", [1, 2, 1, 3, 1, 40], "--count pcs"),
        ("suspensions", [0, 0, 4, 0, 0, 36], "counts units by what became of them"),
        ("inspected", [39, 53, 33, 73, 30, 39], "numbers at risk"),
        ("Comment", ["", "", "still running"] * 2, "--event Comment --code blank=failed"),
        ("LOD", [80, 110, 50, 50, 50, 50], "--detection-limit LOD"),
        ("Qty", [1, 1, 2, 1, 1, 40], "--count Qty"),
        ("below LOD", [1, 0, 0, 1, 0, 0], "--left-censored 'below LOD'"),
        ("n.risk", [900, 800, 500, 400, 90, 20], "numbers at risk"),
        ("Units in service", [900, 800, 500, 400, 90, 20], "numbers at risk"),
        ("truntime", [180] * 6, "right truncation"),
        ("limit", [60, 80, 75, 200, 130, 150], "right truncation"),
        ("truncation age", [0, 20, 10, 0, 100, 30], "--entry"),
        ("start_age", [0, 20, 10, 0, 100, 30], "--entry start_age"),
    ],
)
def test_an_unused_column_that_changes_what_the_rows_mean_is_refused(name, cells, expected):
    with pytest.raises(an.DataError, match=f"{expected}.*--ignore"):
        read(TIMES | {name: cells}, time="t")
    assert len(read(TIMES | {name: cells}, time="t", ignore=name).notes) == 1


@pytest.mark.parametrize(
    ("time", "other", "cells", "expected"),
    [
        (
            "hours",
            "Last Inspected",
            [0, 40, 55, 70, 90, 120],
            "--lower 'Last Inspected' --upper hours",
        ),
        ("R", "L", [0, 40, 55, 70, 90, 120], "--lower L --upper R"),
        ("left", "right", [55, 70, 90, 120, 150, None], "--lower left --upper right"),
    ],
)
def test_the_other_end_of_an_interval_is_refused(time, other, cells, expected):
    with pytest.raises(an.DataError, match=expected):
        read({time: TIMES["t"], other: cells}, time=time)


@pytest.mark.parametrize(
    ("name", "words"), [("x", "Fail OK"), ("Result", "NG OK"), ("Status", "Returned Active")]
)
def test_two_words_beside_lives_are_a_status_by_their_name_or_by_one_of_them(name, words):
    with pytest.raises(an.DataError, match=f"--event {name}"):
        read({"hours": TIMES["t"], name: words.split() * 3}, time="hours")


def test_a_column_of_one_unit_is_not_overruled_by_the_option():
    table = TIMES | {"unit": ["hours"] * 6}
    with pytest.raises(an.DataError, match="Give --unit hours"):
        read(table, time="t", unit="days")
    assert read(table, time="t", unit="h").unit == "h"


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("Patient No", [1, 1, 2, 3, 4, 5], "units' numbers"),
        ("pump", list("aabbcd"), "units' numbers"),
        ("Failure cause", ["seal", "shaft"] * 3, "--mode 'Failure cause'"),
    ],
)
def test_a_column_that_leaves_each_row_as_it_is_only_warns(name, cells, expected):
    with pytest.warns(an.AnalysisWarning, match=expected):
        assert read(TIMES | {name: cells}, time="t").n == 6


def test_a_second_endpoint_and_a_status_beside_measurements_are_ordinary():
    died = [0, 1, 1, 0, 1, 1]
    trial = TIMES | {"relapsed": [1, 1, 0, 1, 0, 1], "died": died}
    assert read(trial, time="t", event="relapsed").notes[-1] == "Not used: 'died'."
    assert read({"weight (kg)": TIMES["t"], "died": died}, time="weight").n == 6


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
        ("marital status", ["married", "single"] * 3),
        ("State", ["ND", "SD", "TX"] * 2),
        ("CD4 count", [410, 220, 530, 610, 90, 340]),
        ("Frequency", [10, 50] * 3),
        ("Number", [3, 7, 1, 9, 12, 2]),
        ("n", [3] * 6),
        ("wt", [61, 61, 70, 45, 52, 70]),
        ("genotype", ["wt/wt", "wt/ko"] * 3),
        ("start temp", [20, 21, 19, 22, 20, 25]),
        ("age at entry", [31, 45, 62, 58, 47, 70]),
    ],
)
def test_an_ordinary_covariate_is_named_and_no_more(name, cells):
    assert read(TIMES | {name: cells}, time="t").notes == (f"Not used: {name!r}.",)


def test_one_refusal_names_every_column_that_is_needed():
    table = TIMES | {"status": [0, 1, 1, 0, 1, 0], "qty": [3, 1, 1, 9, 1, 40]}
    with pytest.raises(an.DataError, match=r"--event status.*\n.*--count qty"):
        read(table, time="t")


def test_repairs_are_seen_by_their_pattern_under_any_name():
    table = {
        "bus": list("aaabcccdd"),
        "days": [9, 30, 60, 70, 8, 40, 66, 12, 50],
        "failed": [1, 1, 0, 0, 1, 1, 0, 1, 0],
    }
    with pytest.raises(an.DataError, match="'bus' has some failures and then one row"):
        read(table, time="days", event="failed")


@pytest.mark.parametrize("name", ["Cum. failures", "failed to date", "number at risk"])
def test_a_count_that_would_count_units_twice_is_refused(name):
    with pytest.raises(an.DataError, match="count each unit again"):
        read(TIMES | {name: [1, 2, 5, 6, 8, 9]}, time="t", count=name)


def test_a_flag_in_which_one_means_detected_is_seen_by_its_name_or_its_values():
    values, flags = [0.5, 1.2, 0.5, 2.5, 0.9], [0, 1, 0, 1, 1]
    with pytest.raises(an.DataError, match="which were detected"):
        read({"Zn": values, "D_Zn": flags}, time="Zn", left_censored="D_Zn")
    with pytest.raises(an.DataError, match="which were detected"):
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


def test_where_follows_ditto_marks_and_refuses_a_label_that_may_be_written_once_for_many():
    text = "lot,t\nA,1\nditto,2\nB,3\n,4\n"
    assert written(read(text, time="t", where={"lot": "A"})) == "1 2"
    with pytest.raises(an.DataError, match=r"'lot' is empty in line 5.*fill the column in"):
        read(text, time="t", where={"lot": "B"})
    assert written(read(text, time="t", where={"lot": "B"}, as_is="lot")) == "3"


def test_the_command_takes_several_values_and_writes_every_row(capsys):
    command = ["analyze", "--example", "motorette", "--where", "temp=170", "--where", "temp=190.0"]
    found = json.loads(run_command(capsys, *command, "--json", "--rows", "r.csv").out)
    example = bm.example("motorette")
    alone = bm.analyze(example.table().query("temp in (170, 190)"), **example.options)
    assert found["fit"]["loglik"] == pytest.approx(alone.fit.loglik)
    assert (pd.read_csv("r.csv").read_as == "not analysed").sum() == 20


def test_a_column_that_is_mostly_1_for_the_dead_and_the_living_alike_is_no_count():
    days = [1] * 14 + [2, 3, 5, 9, 20, 40]
    table = {"time": range(1, 41), "death": [1] * 20 + [0] * 20, "hday": [*days, *days[:-1], 41]}
    assert bm.read_observations(table, time="time", event="death").n == 40
