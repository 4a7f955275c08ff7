"""What a row says: statuses, limits, modes, two ends, dates, durations and units."""

import datetime as dt

import pandas as pd
import pytest

import analytic as an
import bayesmodels as bm
from tests.test_bayesmodels.tables.helpers import read, workbook, written


@pytest.mark.parametrize(
    "words",
    [
        ("Failed", "Right", "Left"),
        ("Exact", "right-censored", "LEFT_CENSORED"),
        ("Failure", "Censored", "left censored"),
        ("F", "R", "L"),
        ("F", "S", "LC"),
        ("1", "0", "left"),
        ("=", ">", "<"),
        ("fracture", "Run-out", "Left"),
    ],
)
def test_a_status_names_three_kinds_beside_one_time(words):
    text = "hours,s\n4,{}\n6,{}\n1,{}\n".format(*words)
    assert written(read(text, time="hours", event="s")) == "4 6+ 1-"


def test_a_word_for_left_censored_is_never_taken_as_still_running():
    data = read("hours,s\n4,worn\n6,ok\n1,left\n", time="hours", event="s", failure_value="worn")
    assert written(data) == "4 6+ 1-"


def test_codes_give_the_kinds_and_an_empty_cell_can_have_one():
    text = "hours,s\n4,2\n6,\n1,3.0\n7,1\n"
    codes = {2: "failed", "blank": "right", "3": "left", 1: "Right-censored"}
    assert written(read(text, time="hours", event="s", codes=codes)) == "4 6+ 1- 7+"


def test_a_third_code_may_be_added_to_ones_and_zeros():
    data = read("hours,s\n4,1\n6,0\n1,2\n", time="hours", event="s", codes={2: "left"})
    assert written(data) == "4 6+ 1-"


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        ("1 0 2", {}),
        ("1 2 2", {2: "failed"}),  # R's coding, in which 1 is not a failure
        ("1 0 2", {1: "left"}),
        ("F S L", {}),
        ("died alive left", {}),
        ("F S U", {}),
    ],
)
def test_a_code_is_never_guessed(cells, codes):
    table = {"hours": [4, 6, 1], "s": cells.split()}
    with pytest.raises(an.DataError, match="--code CODE=KIND") as caught:
        read(table, time="hours", event="s", codes=codes)
    assert "--drop-missing" not in str(caught.value)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1,1,Left 1,2,Interval 3,3,Right 4,4,Exact", "1- 1..2 3+ 4"),
        ("0,1,F 1,2,F 3,3,S 4,4,F", "1- 1..2 3+ 4"),
        ("1,,Left 1,2,Interval 3,,Right 4,,Failed", "1- 1..2 3+ 4"),
        (",1,Left 1,2,Interval ,3,Right ,4,Failed", "1- 1..2 3+ 4"),
        ("*,1,1 1,2,1 3,*,0 4,4,1", "1- 1..2 3+ 4"),
    ],
)
def test_a_status_beside_two_ends_says_what_they_mean(rows, expected):
    text = "a,b,s\n" + rows.replace(" ", "\n")
    assert written(read(text, lower="a", upper="b", event="s")) == expected


@pytest.mark.parametrize("row", ["1,2,Left", "2,2,Interval", "2,,Interval", "3,2,Right"])
def test_a_status_that_contradicts_the_ends_is_refused(row):
    with pytest.raises(an.DataError, match="line 3"):
        read(f"a,b,s\n4,4,Failed\n{row}\n", lower="a", upper="b", event="s")


def test_start_and_stop_given_as_ends_are_refused():
    with pytest.raises(an.DataError, match="--entry and --time"):
        read("a,b,s\n1,4,1\n2,5,0\n", lower="a", upper="b", event="s")


def test_a_status_left_unused_beside_two_ends_is_refused():
    with pytest.raises(an.DataError, match="--event s"):
        read("a,b,s\n1,2,Interval\n3,3,Right\n", lower="a", upper="b")


def test_an_interval_needs_both_ends():
    with pytest.raises(an.DataError, match="--lower and --upper"):
        read("t,s\n4,Failed\n5,Interval\n", time="t", event="s")


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ("1.2|<0.5|>9", {}),
        ("1.2|< 0.5|≥9", {}),
        ("1,2|<=0,5|>9", {}),
        ("1.2 mg/L|<0.5 mg/L|>9 mg/L", {}),
        ("1.2|ND (<0.5)|>9", {}),
        ("1.2|ND|>9", {"detection_limit": 0.5}),
        ("1.2|<LOD|>9", {"detection_limit": "limit"}),
        ("1.2|0.5 U|9*", {"codes": {"U": "left", "*": "right"}}),
    ],
)
def test_limits_in_the_cells(cells, options):
    rows = "".join(f"w;{cell};0.5\n" for cell in cells.split("|"))
    data = read("well;lead;limit\n" + rows, time="lead", **options)
    assert written(data) == "1.2 0.5- 9+"


@pytest.mark.parametrize(
    "flags", [("", "<"), ("J", "U"), ("FALSE", "TRUE"), ("0", "1"), ("=", "ND")]
)
def test_a_qualifier_column_marks_the_values_below_a_limit(flags):
    data = read("q,lead\n{},1.2\n{},0.5\n".format(*flags), time="lead", left_censored="q")
    assert (written(data), data.measured) == ("1.2 0.5-", True)


def test_non_detects_given_as_plain_censoring_are_refused():
    table = {"lead": [0.5, 0.5, 0.5, 0.5, 0.7, 1.2, 3], "cen": [1, 1, 1, 1, 0, 0, 0]}
    with pytest.raises(an.DataError, match="--left-censored"):
        read(table, time="lead", censored="cen")


def test_a_column_of_detections_is_not_read_backwards():
    table = {"lead": [1.2, 0.5], "Detected": ["Y", "N"]}
    with pytest.raises(an.DataError, match="were detected"):
        read(table, time="lead", left_censored="detected")
    with pytest.raises(an.DataError, match="below a limit"):
        read(table, time="lead", event="detected")
    codes = {"Y": "exact", "N": "left"}
    assert written(read(table, time="lead", left_censored="detected", codes=codes)) == "1.2 0.5-"


@pytest.mark.parametrize("cell", ["ND", "n.d.", "BDL", "<LOQ", "running", "no failure"])
@pytest.mark.parametrize("drop_missing", [False, True])
def test_a_censored_value_without_its_bound_is_never_dropped(cell, drop_missing):
    with pytest.raises(an.DataError, match=r"line 4.*needs th") as caught:
        read(f"id,x\nA,13O4\nB,2\nC,{cell}\nD,3\n", time="x", drop_missing=drop_missing)
    assert "--drop-missing" not in str(caught.value)


def test_measurements_are_not_spoken_of_as_lives():
    values = ["<0.5", "<0.5", "0.7", "0.9", "1.2", "1.6", "2.1", "3.4", "5", ">9", "0.8", "2000"]
    result = bm.analyze({"Lead (µg/L)": values}, family="lognormal")
    text = str(result) + result.rows().to_string()
    assert "2 below a limit, 1 above a limit" in text
    assert "he mean is" in text
    for word in ("life", "running", "fail", "B10", "late", "early"):
        assert word not in text
    assert "median life" in str(bm.analyze({"hours": values}, family="lognormal"))


def test_a_mode_is_a_failure_and_no_mode_is_still_running():
    modes = ["seal", "", "None", "Censored", "-", "bearing", "unknown", "seal"]
    data = read({"km": range(1, 9), "why": modes}, time="km", mode="why")
    assert written(data) == "1 2+ 3+ 4+ 5+ 6 7 8"
    assert "seal 2, bearing 1, unknown 1" in " ".join(data.notes)


@pytest.mark.parametrize("doubtful", ["0", "C", "left", "censored (sold)"])
def test_a_mode_that_may_be_a_code_for_censoring_is_asked_about(doubtful):
    table = {"km": [1, 2], "why": ["A", doubtful]}
    with pytest.raises(an.DataError, match="--code"):
        read(table, time="km", mode="why")
    assert written(read(table, time="km", mode="why", codes={doubtful: "right"})) == "1 2+"


DAYS = [dt.date(2020, 1, 2), dt.date(2020, 3, 2), dt.date(2020, 2, 20)]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%d%b%Y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%Y-%m-%dT00:00:00Z",
        "%m/%d/%Y 12:00 AM",
    ],
)
def test_dates_become_ages_in_days(form):
    text = "in,out\n{},{}\n{},\n".format(*(day.strftime(form) for day in DAYS))
    assert written(read(text, start="in", end="out", as_of="2020-04-01")) == "60 41+"


def test_dates_in_workbooks_and_frames_and_in_other_units():
    rows = [["in", "out"], DAYS[:2], [DAYS[2], None]]
    frame = pd.DataFrame(rows[1:], columns=rows[0]).apply(pd.to_datetime)
    for table in (workbook(rows), frame):
        data = read(table, start="in", end="out", as_of=dt.date(2020, 4, 1), unit="hours")
        assert written(data) == "1440 984+"


def test_dates_with_a_status_an_entry_and_a_last_day_for_each_unit():
    text = "in,from,out,s,seen\n2020-01-01,2020-01-06,2020-01-11,S,\n"
    text += "2020-01-01,2019-01-01,2020-01-21,F,\n2020-01-01,2020-01-02,,S,2020-01-31\n"
    data = read(text, start="in", end="out", event="s", entry="from", as_of="seen")
    assert (written(data), data.entry.tolist()) == ("10+ 20 30+", [5, 0, 1])


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("01/02/2020,03/04/2020", {}, "--date-order dmy or --date-order mdy"),
        ("2020-01-01,", {}, "--as-of"),
        ("2020-01-01,", {"as_of": "03/04/2021"}, "--date-order"),
        ("2020-01-01,2019-01-01", {}, "before the date"),
        ("2020-01-01,2021-01-01", {"as_of": "2020-06-01"}, "after --as-of"),
        ("2020-01-01,9999-12-31", {}, "no real day"),
        ("2020-01-01,2020-02-30", {}, "not a date"),
        ("2020-01-01,44197", {}, "not a date"),
    ],
)
def test_doubtful_dates_are_refused(row, options, message):
    with pytest.raises(an.DataError, match=message):
        read(f"in,out\n{row}\n", start="in", end="out", **options)


@pytest.mark.parametrize(("order", "age"), [("dmy", "92"), ("mdy", "63")])
def test_the_order_of_day_and_month_can_be_given(order, age):
    text = (
        "in,out\n01/03/2020,01/06/2020\n" if order == "dmy" else "in,out\n01/03/2020,03/06/2020\n"
    )
    assert written(read(text, start="in", end="out", date_order=order)) == age


def test_dates_half_converted_by_a_spreadsheet_are_refused():
    rows = [["in", "out"], [dt.date(2020, 1, 2), "25/06/2020"]]
    with pytest.raises(an.DataError, match="swaps day and month"):
        read(workbook(rows), start="in", end="out")


def test_durations_are_read_in_hours_or_in_the_unit_named():
    spans = [dt.timedelta(hours=36), dt.timedelta(hours=6)]
    for table in (
        workbook([["t"], spans[:1], [dt.time(6)]]),
        pd.DataFrame({"t": spans}),
        "t\n36:00:00\n6:00:00\n",
        pd.DataFrame({"t": spans}).to_csv(),
    ):
        assert written(read(table, time="t")) == "36 6"
        assert written(read(table, time="t", unit="days")) == "1.5 0.25"
    assert written(read(pd.DataFrame({"life (days)": spans}))) == "1.5 0.25"


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("t\n12:30\n14:10\n", {}, "hours and minutes, or minutes and seconds"),
        ({"t": [dt.timedelta(hours=3), 5]}, {}, "among durations"),
        ({"t": [dt.timedelta(hours=3)], "e": [1]}, {"entry": "e"}, "--unit"),
        ("t,x\n2 d,a\n36 h,a\n", {}, "mixes the units days, h"),
        ("t (days),x\n2 h,a\n36 h,a\n", {}, "mixes the units days, h"),
        ("t (years),e (months)\n20,6\n", {"entry": "e"}, "differ in unit"),
        ("t,x\n410 F,a\n600 S,a\n", {}, "--code"),
        ("t,x\n2020-01-01,a\n2020-02-01,a\n", {}, "--start and --end"),
    ],
)
def test_doubtful_units_are_refused(table, options, message):
    with pytest.raises(an.DataError, match=message):
        read(table, time="t", **options)


def test_a_unit_in_the_cells_becomes_the_unit_of_the_answer():
    result = bm.analyze({"life": ["410 h", "1,600.5 hrs+", "500h", "800 hours"]})
    assert (written(result.data), result.unit) == ("410 1600.5+ 500 800", "h")
    assert written(read("life\n410 h\n600 h\n")) == "410 600"
