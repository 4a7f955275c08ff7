"""Every option for reading a table changes what is read, or is refused."""

import datetime as dt
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import analytic as an
import bayesmodels as bm
from bayesmodels.tables.options import ReadingOptions
from tests.test_bayesmodels.tables.helpers import read, workbook, written

PLAIN = "t,x,a\n5,1,2\n6,0,3\n8,1,9\n"
T = {"time": "t"}
DATES = "on,off\n01/02/2020,03/04/2020\n01/02/2020,\n"
DATED = {"start": "on", "end": "off", "as_of": "2020-12-31", "date_order": "dmy"}
RETURNS = "month,sent,Feb,Mar,Apr\nJan,100,3,5,9\nFeb,100,,2,4\nMar,100,,,1\n"
SHIPPED = {"shipped": "sent", "returns": "new"}


def two_sheets():
    def add(sheet):
        other = sheet.parent.create_sheet("later")
        other.append(["t"])
        other.append([7])

    return workbook([["t"], [5]], add)


# The table, the options beside this one, and a value with which the reading must change.
CASES = {
    "time": (PLAIN, T, "a"),
    "event": (PLAIN, T, "x"),
    "censored": (PLAIN, T, "x"),
    "left_censored": (PLAIN, T, "x"),
    "mode": ("t,m\n5,seal\n6,\n", T, "m"),
    "lower": (PLAIN, {"lower": "t", "upper": "t"}, "x"),
    "upper": (PLAIN, {"lower": "x", "upper": "t"}, "a"),
    "start": (DATES, DATED, "off"),
    "end": (DATES, DATED, "on"),
    "as_of": (DATES, DATED, "2021-12-31"),
    "count": (PLAIN, T, "a"),
    "entry": (PLAIN, T, "x"),
    "right_truncation": (PLAIN, T, 10),
    "formula": (PLAIN, T, "a"),
    "spread": (PLAIN, T, "a"),
    "share": (PLAIN, T, "a"),
    "vary": (PLAIN, T, {"Q": "a"}),
    "codes": (PLAIN, T | {"event": "x"}, {0: "left", 1: "failed"}),
    "failure_value": (PLAIN, T | {"event": "x"}, 0),
    "detection_limit": (PLAIN, T, 5.5),
    "floor": (PLAIN, T, 5),
    "ceiling": (PLAIN, T, 8),
    "zero_before": (PLAIN, {"time": "x"}, 0.5),
    "unit": ("hours\n24\n48\n", {}, "days"),
    "date_order": (DATES, DATED, "mdy"),
    "decimal": ("t;a\n1,234;1\n", T | {"decimal": "point"}, "comma"),
    "delimiter": ("t~a\n1~2\n", T, "~"),
    "encoding": ("час,a\n1,2\n".encode("cp1251"), {"time": "час"}, "cp1251"),
    "sheet": (two_sheets(), T | {"sheet": 1}, "later"),
    "lines": (PLAIN, T, "1-3"),
    "drop_missing": ("t,s\n5,F\n6,S\n7,\n", T | {"event": "s"}, True),
    "where": (PLAIN, T, {"x": 1}),
    "ignore": ("t,qty\n5,1\n6,40\n", T, "qty"),
    "as_is": ("t,g\n5,AA\n6,Aa\n", T | {"formula": "g"}, "g"),
    "shipped": (RETURNS, {"returns": "new"}, "sent"),
    "returns": (RETURNS, SHIPPED, "cumulative"),
    "warranty": (RETURNS, SHIPPED, 2),
    "reference": (PLAIN, T | {"formula": "C(x)"}, {"x": 1}),
    "wording": (PLAIN, T, "patients"),
}


def reading(table, options):
    """All that a fit would see; or None if the table is refused."""
    try:
        data = read(table, **options)
    except an.DataError:
        return None
    limits = data.entry.tolist(), data.right_truncation.tolist()
    return str((written(data), limits, data.names, list(data.formulas), data.words))


@pytest.mark.filterwarnings("ignore::analytic.AnalysisWarning")
@pytest.mark.parametrize("name", ReadingOptions.names())
def test_each_option_changes_what_is_read(name):
    table, others, value = CASES[name]
    assert reading(table, others | {name: value}) != reading(table, others)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (PLAIN, T | {"sheet": 1}, "--sheet does not apply to a text file"),
        ({"t": [1, 2]}, T | {"sheet": 1}, "--sheet does not apply"),
        ({"t": [1, 2]}, T | {"delimiter": ";"}, "--delimiter does not apply"),
        (workbook([["t"], [1]]), T | {"encoding": "cp1251"}, "--encoding does not apply"),
        (PLAIN, T | {"ignore": "b"}, "Unknown column 'b'"),
        (PLAIN, T | {"as_is": "b"}, "Unknown column 'b'"),
        (PLAIN, T | {"floor": "b"}, "--floor needs a number or a column"),
        (PLAIN, T | {"floor": 7, "ceiling": 6}, "--floor must lie below"),
        (PLAIN, T | {"event": "x", "detection_limit": 1}, "finds no non-detect"),
        (RETURNS, SHIPPED | {"zero_before": 1}, "warranty table has no"),
        ("cycles\n5\n6\n", {"unit": "days"}, "only rename that days"),
        ("TTF_min\n5\n6\n", {"unit": "h"}, "seems to be in minutes"),
        ("Time (1000 h)\n5\n6\n", {"unit": "days"}, "only rename that days"),
        (PLAIN, T | {"event": "x", "ignore": "x"}, "is used"),
    ],
    ids=range(14),
)
def test_an_option_that_cannot_act_is_refused(table, options, message):
    with pytest.raises(an.DataError, match=message):
        read(table, **options)


def test_every_age_of_a_row_is_converted_to_the_unit_that_is_asked_for():
    table = {"Life (h)": [48, 120], "seen from": [24, 0], "by": [240, 360]}
    data = read(table, time="life", entry="seen from", right_truncation="by", unit="days")
    assert written(data) == "2 5" and data.unit == "days"
    assert (data.entry[0], data.right_truncation.tolist()) == (1, [10, 15])
    with pytest.raises(an.DataError, match="These data are in days"):
        bm.analyze(data, unit="hours")


@pytest.mark.parametrize("stand_in", [0.5, 0, 1, ""])
def test_the_detection_limit_takes_the_place_of_any_stand_in(stand_in):
    table = {"Pb": [5.4, stand_in, 0.7, 4], "flag": ["", "U", "J", "U"], "RL": [1, 1, 1, 2]}
    data = read(table, time="Pb", left_censored="flag", detection_limit="RL")
    assert written(data) == "5.4 1- 0.7 4-"


def test_without_flags_a_value_under_the_detection_limit_is_a_non_detect():
    data = read({"Pb": ["5.4", "0.5", "0", "<0.2", "ND", "1"]}, time="Pb", detection_limit=1)
    assert written(data) == "5.4 1- 1- 0.2- 1- 1"


def test_a_floor_and_a_ceiling_may_differ_by_row():
    table = {"y": [1, 2, 5, 9, 12], "low": [2, 2, None, 2, 2]}
    assert written(read(table, time="y", floor="low", ceiling=9)) == "2- 2- 5 9+ 9+"


def test_a_floor_gives_the_tobit_fit():
    rng = np.random.default_rng(1)
    x = rng.normal(50, 10, 80)
    y = np.maximum(rng.normal(0.3 * x - 14, 3), 0)

    def minus_loglik(p):
        normal = stats.norm(p[0] + p[1] * (x - 50), np.exp(p[2]))
        return -np.where(y > 0, normal.logpdf(y), normal.logcdf(0)).sum()

    fit = an.fit(read({"y": y, "x": x}, time="y", formula="x", floor=0), "normal")
    assert fit.coef[1] == pytest.approx(optimize.minimize(minus_loglik, [0, 0, 1]).x[1], 1e-4)


def test_early_failures_are_known_only_to_a_day():
    ends = ["2024-03-01", "2024-03-03", "2024-04-10", ""]
    table = {"on": ["2024-03-01"] * 4, "off": ends}
    options = {"start": "on", "end": "off", "as_of": "2024-04-20"}
    assert written(read(table, **options)) == "0.5- 1.5..2.5 40 50+"
    assert written(read(table, **options, zero_before=0.1)) == "0.1- 1.5..2.5 40 50+"
    timed = {"on": ["2024-03-01"] * 2, "off": ["2024-03-01 06:00", "2024-03-03 12:00"]}
    assert written(read(timed, start="on", end="off", unit="h")) == "6- 36..60"


def test_whole_days_give_back_the_life_that_was_simulated():
    rng, life = np.random.default_rng(2), stats.gamma(2, scale=1.5)
    days = np.floor(rng.random(4000) + life.rvs(4000, random_state=rng))
    on = dt.date(2024, 1, 1)
    table = {"on": [on] * len(days), "off": [on + dt.timedelta(one) for one in days]}
    fit = an.fit(read(table, start="on", end="off"), "gamma")
    # Half a day either way accounts for half of the rounding's variance. The rest lowers the B10.
    assert fit.life_quantile(0.1) == pytest.approx(life.ppf(0.1), abs=0.1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("unit,t\n#1,3\n#2,4\nspare,5\n", "3 4 5"),
        ("unit,t\nspare,3\nold,4\n#7,5\n", "3 4 5"),
        ("t,unit\n3,A\n#4,B\n5,C\n", "3 5"),
        ("unit,t\nA,3\n# B,4\nC,5\n", "3 5"),
    ],
)
def test_a_number_sign_is_part_of_a_label_or_comments_the_row_out(text, expected):
    assert written(read(text, **T)) == expected


def test_files_that_were_joined_are_one_table():
    assert written(read("id,t\nA,3\nB,4\nid,t\nC,5\nD,6\n", **T)) == "3 4 5 6"


def ods(*rows):
    cells = ("".join(f"<table:table-cell {cell}/>" for cell in row) for row in rows)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{body}</table:table>')
    return stream.getvalue()


def test_a_merged_cell_of_an_ods_file_does_not_pass_for_an_open_end():
    text, number = (
        f'office:value-type="{kind}" office:{key}="{{}}"'.format
        for kind, key in (("string", "string-value"), ("float", "value"))
    )
    header, last = [text("a"), text("b")], [number(3), ""]
    assert (
        written(read(ods(header, [number(1), number(5)], last), lower="a", upper="b")) == "1..5 3+"
    )
    merged = [number(1), number(5) + ' table:number-rows-spanned="2"']
    with pytest.raises(an.DataError, match="merged cells"):
        read(ods(header, merged, last), lower="a", upper="b")


TRIANGLE = "1000,3,2,5\n{},1100,,4,2\n{},1200,,,4\n"


def calendar(heading, labels):
    first, second, third, fourth = labels.split()
    return f"{heading},sent,{second},{third},{fourth}\n{first}," + TRIANGLE.format(second, third)


@pytest.mark.parametrize(
    ("heading", "labels", "unit"),
    [
        ("week", "202401 202402 202403 202404", "weeks"),
        ("YYYYWW", "202401 202402 202403 202404", "weeks"),
        ("ShipWeek", "2024-01 2024-02 2024-03 2024-04", "weeks"),
        ("w", " ".join(map(str, pd.period_range("2024-01-01", periods=4, freq="W"))), "weeks"),
        ("Quarter", "2024-1 2024-2 2024-3 2024-4", "quarters"),
        ("period", "2023-3 2023-4 2024-1 2024-2", "quarters"),
        ("period", "202410 202411 202412 202413", "weeks"),
        ("period", "202401 202402 202403 202404", "months"),
    ],
)
def test_the_number_after_a_year_counts_what_the_table_shows(heading, labels, unit):
    data = read(calendar(heading, labels), shipped="sent")
    assert (data.unit, data.lower.max()) == (unit, 3)


def test_months_are_converted_to_weeks_only_if_they_are_known_for_months():
    labels = "202401 202402 202403 202404"
    with pytest.raises(an.DataError, match="head their column 'week'"):
        read(calendar("period", labels), shipped="sent", unit="weeks")
    assert_allclose(
        read(calendar("month", labels), shipped="sent", unit="weeks").y.max(), 13.04, 1e-3
    )


@pytest.mark.parametrize("rows", ["2022,900,12,9,\n2023,900,8,,", "2022,900,12,9,7"])
def test_ages_that_do_not_count_the_shipments_periods_need_their_unit(rows):
    text = f"year,sent,12,24,36\n2021,900,10,25,18\n{rows}\n"
    with pytest.raises(an.DataError, match="Give theirs with --unit"):
        read(text, shipped="sent")
    assert read(text, shipped="sent", unit="months", warranty=36).y.max() == 36


def test_a_pivot_keeps_the_months_of_its_index():
    text = "month,sent,2024-03,2024-04,2024-05\n2024-02,900,3,2,5\n2024-04,800,0,0,4\n"
    options = {"shipped": "sent", "returns": "next-period"}
    pivot = pd.read_csv(io.StringIO(text), index_col="month")
    for frame in (pivot, pivot.rename_axis(None), pivot.set_index("sent", append=True)):
        assert written(read(frame, **options)) == written(read(text, **options))


def test_returns_that_never_fall_are_refused_however_few():
    with pytest.raises(an.DataError, match="--returns cumulative"):
        read("month,sent,Feb,Mar\nJan,1000,30,65\nFeb,1000,,28\n", shipped="sent")


@pytest.mark.parametrize(
    "text",
    [
        calendar("month", "2024-01 2024-02 2024-03 2024-04"),
        "m,sent,1,2\n2024-02,90,3,2\n2024-03,90,4,\n",
    ],
)
def test_the_table_must_reach_the_period_of_as_of(text):
    assert read(text, shipped="sent", as_of="2024-04").n > 0
    with pytest.raises(an.DataError, match="ends before --as-of 2024-12"):
        read(text, shipped="sent", as_of="2024-12")
