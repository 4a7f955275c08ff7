"""One history of shipments and returns, in the many ways that people lay it out."""

import csv
import datetime
import io
import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import analytic as an
import bayesmodels as bm
from tests.test_bayesmodels.tables.helpers import read, workbook, written

GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]


def month(k):
    return datetime.date(2023 + k // 12, k % 12 + 1, 1)


def week(k):
    return datetime.date(2023, 10, 30) + datetime.timedelta(weeks=k)


NAMES = {
    "month": lambda k: f"{month(k):%b}",
    "German month": lambda k: GERMAN[k % 12],
    "month and year": lambda k: f"{month(k):%B %Y}",
    "month and short year": lambda k: f"{month(k):%b-%y}",
    "ISO month": lambda k: f"{month(k):%Y-%m}",
    "packed month": lambda k: f"{month(k):%Y%m}",
    "month/year": lambda k: f"{month(k):%m/%Y}",
    "first day": month,
    "last day": lambda k: f"{month(k + 1) - datetime.timedelta(days=1):%d.%m.%Y}",
    "quarter": lambda k: f"Q{k % 4 + 1} {2023 + k // 4}",
    "ISO week": lambda k: f"{week(k):%G-W%V}",
    "week": lambda k: f"CW{week(k):%V}",
    "Monday": week,
    "year": lambda k: 2001 + k,
    "number": lambda k: k + 1,
}


def tally(data):
    units = Counter()
    for lower, upper, count in zip(data.lower, data.upper, data.count, strict=True):
        units[round(max(lower, 0)), upper if np.isinf(upper) else round(upper)] += round(count)
    return +units


def history(rng):
    """Each shipment's period, size and returns by age; the last period seen; and the true units."""
    first, size = int(rng.integers(12)), int(rng.integers(5, 17))
    periods = [first + k for k in range(size) if k in (0, 1, size - 1) or rng.random() > 0.15]
    last, scale = first + size + int(rng.integers(2)), rng.choice([40, 400])
    shipments, units = [], Counter()
    for period in periods:
        ages = np.ceil(scale * rng.weibull(1.2, rng.integers(900, 2000))).astype(int)
        watched = last - period
        shipments.append((period, len(ages), np.bincount(ages, minlength=99)[1 : watched + 1]))
        units.update((a - 1, a) if a <= watched else (watched, np.inf) for a in ages.tolist())
    return shipments, last, units


def laid_out(rng, shipments, last):
    """The rows of a table, and the true answer to each question that the reader may ask."""
    name = NAMES[rng.choice(list(NAMES))]
    by_age, cumulative, zeros, own_period = (rng.random(4) < [0.35, 0.25, 0.35, 0.25]).tolist()
    first, to_come = shipments[0][0], int(rng.choice([0, 0, 2]))
    places = list(range(last - first + to_come))[:: rng.choice([1, -1])]
    form = rng.choice(["{}", "Age {}", "Period {}"])
    headings = [form.format(k + 1) if by_age else name(first + k + 1 - own_period) for k in places]
    extras = [one for one in ("Σ", "Kvar") if rng.random() < 0.3]
    body = []
    for period, sent, returns in shipments[:: rng.choice([1, -1])]:
        figures = dict(enumerate((returns.cumsum() if cumulative else returns).tolist()))
        cells = [
            figures.get(k - (0 if by_age else period - first), 0 if zeros else None) for k in places
        ]
        total = {"Σ": int(returns.sum()), "Kvar": sent - int(returns.sum())}
        body.append([name(period), sent, *cells, *(total[one] for one in extras)])
    if rng.random() < 0.4:
        sums = [sum(cell or 0 for cell in column) for column in list(zip(*body, strict=True))[1:]]
        body.insert(rng.choice([0, len(body)]), [str(rng.choice(["Total", "Razem"])), *sums])
    rows = [["built", "units", *headings, *extras], *body]
    if rng.random() < 0.35:
        rows = [list(row) for row in zip(*rows, strict=True)]
        if rng.random() < 0.5:
            rows.append(rows.pop(1))
    truths = {
        "--returns cumulative": "cumulative" if cumulative else "new",
        "--returns by-age": "by-age" if by_age else "by-period",
        "--returns same-period": "same-period" if own_period and not by_age else "next-period",
        "--as-of": name(last - (own_period and not by_age)),
    }
    return rows, truths


def saved(rng, rows):
    kind = rng.choice(["text", "frame", "workbook"], p=[0.7, 0.2, 0.1])
    if kind == "frame":
        return pd.DataFrame(rows[1:], columns=rows[0])
    if kind == "workbook":
        return workbook(rows)
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice([",", ";"])).writerows(rows)
    return text.getvalue()


def read_as_advised(table, truths):
    """The units, after giving each option that a refusal names. None if it asks for the years."""
    options, truths = {"returns": []}, dict(truths)
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", an.AnalysisWarning)
                return tally(read(table, shipped="units", **options))
        except an.DataError as error:
            if "by its month and year" in str(error):
                return None
            if not (asked := next((one for one in truths if one in str(error)), None)):
                raise
            if asked == "--as-of":
                options["as_of"] = truths.pop(asked)
            else:
                options["returns"].append(truths.pop(asked))


def test_every_layout_is_read_to_the_same_units_or_refused_with_advice_that_works():
    outcomes = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        shipments, last, units = history(rng)
        rows, truths = laid_out(rng, shipments, last)
        outcomes.append(read_as_advised(saved(rng, rows), truths))
        assert outcomes[-1] in (units, None), seed
    assert outcomes.count(None) < 0.05 * len(outcomes)


PLAIN = "built,units,Feb,Mar,Apr\nJan,1000,5,3,4\nFeb,1100,,2,6\nMar,1200,,,1\n"
UNITS = "1-*5 1..2*3 2..3*4 3+*988 1-*2 1..2*6 2+*1092 1-*1 1+*1199".replace("*1 ", " ")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (PLAIN, "periods of the calendar, and a shipment's service starts in the period after"),
        (PLAIN.replace("Feb,Mar,Apr", "Jan,Feb,Mar"), "starts in that of its shipping"),
        (PLAIN.replace("Feb,Mar,Apr", "luty,marzec,kwiecień"), "starts with its first figure"),
        (re.sub(r"\n(...)", r"\nlot \1\1", PLAIN), "starts with its first figure"),
        ("built,units,0,1,2\nJan,1000,5,3,4\nFeb,1100,2,6,\nMar,1200,1,,\n", "ages in service"),
        (
            "built,units,all,a,b,c\nx,1000,12,5,3,4\ny,1100,8,,2,6\nz,1200,1,,,1\nq,3300,21,5,5,11",
            "Not used: 'built' and 'all'",
        ),
        (
            "built,units,Feb,Mar,Q1,Apr,cost\nJan,1000,5,3,8,4,1.5\nFeb,1100,,2,2,6,2\n"
            "Mar,1200,,,0,1,3",
            "Not used: 'Q1' and 'cost'",
        ),
        (
            "Returns\n\nbuilt,Jan,Feb,Mar\nunits,1000,1100,1200\nFeb,5,,\nMar,3,2,\nApr,4,6,1",
            "a column for each",
        ),
    ],
)
def test_the_reading_that_was_taken_is_said(text, said):
    data = read(text, shipped="units")
    assert written(data) == UNITS and said in " ".join(data.notes)


@pytest.mark.parametrize("headings", ["1 month,3 months,6 months", "0-1,2-3,4-6"])
def test_uneven_ages_are_the_ends_of_the_intervals(headings):
    text = f"built,units,{headings}\nJan,100,5,3,4\nApr,100,2,6,\nJun,100,3,,\n"
    expected = "1-*5 1..3*3 3..6*4 6+*88 1-*2 1..3*6 3+*92 1-*3 1+*97"
    assert written(read(text, shipped="units")) == expected


def test_periods_are_converted_to_the_unit_that_is_asked_for():
    text = "built,units,Q1 2024,Q2 2024\nQ4 2023,100,5,3\nQ1 2024,100,,2\n"
    assert written(read(text, shipped="units", unit="months")) == "3-*5 3..6*3 6+*92 3-*2 3+*98"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Mar,Apr\n", "Mar,May\n", "missing between 'Mar' and 'May'"),
        ("Mar,Apr\n", "Mar,Mar\n", "Two columns"),
        ("Apr\n", "Later\n", "--ignore Later"),
        ("Jan,1000", "Nov,1000", "in service before 'Feb'"),
        ("Mar,1200,,", "Mar,1200,7,", "before the shipment left"),
        ("Mar,1200", "Unknown,1200", "names no period"),
        (",2,6", ",2,", "write 0"),
        (",2,6", ",,6", "write 0"),
        (",2,6", ",2,6+", "whole number"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(old, new, cause):
    with pytest.raises(an.DataError, match=cause):
        read(PLAIN.replace(old, new), shipped="units")


def test_a_fault_in_a_transposed_table_is_placed_as_the_file_has_it():
    text = "built,Jan,Feb\nunits,100,100\nFeb,5,\nMar,3,x\n"
    with pytest.raises(an.DataError, match="row 'Mar', column 'Feb', 'x'"):
        read(text, shipped="units")


def test_a_row_of_a_transposed_table_may_be_a_covariate():
    text = "built,Jan,Feb,Jan\nkind,A,A,B\nunits,100,100,50\nFeb,2,,3\nMar,1,4,2\n"
    assert written(read(text, shipped="units", where={"kind": "B"})) == "1-*3 1..2*2 2+*45"


def test_the_row_of_shipments_is_no_summary_whatever_its_name():
    text = "built,Jan,Feb\nFeb,2,\nMar,1,4\nTotal,3,4\nTotal sold,100,50\n"
    assert written(read(text, shipped="total sold")) == "1-*2 1..2 2+*97 1-*4 1+*46"


def outlasted(after, late=0):
    """Ten shipments, of which 2% come back in each month of a warranty of four."""
    rows = [["built", "units", *range(2, 12)]]
    for k in range(10):
        rows.append([k + 1, 1000, *([""] * k + [20, 21, 19, 18] + [after] * 6)[:10]])
    rows[1][-1] = late or after
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("after", [0, ""])
def test_a_unit_is_not_seen_beyond_its_warranty(after):
    with pytest.raises(an.DataError, match="give --warranty 4"):
        read(outlasted(after), shipped="units")
    data = read(outlasted(after), shipped="units", warranty=4)
    assert tally(data)[4, np.inf] == 7 * 922 and data.lower.max() == approx(4)


def test_returns_after_the_warranty_are_told_of_and_left_out():
    with pytest.warns(an.AnalysisWarning, match="3 of the returns came after the warranty"):
        data = read(outlasted(0, late=3), shipped="units", warranty=4)
    assert tally(data) == tally(read(outlasted(0), shipped="units", warranty=4))


def test_the_forecast_under_warranty_continues_the_rate_within_it():
    options = {"shipped": "units", "warranty": 4, "forecast": 3, "family": "exponential"}
    result = bm.analyze(io.StringIO(outlasted(0)), **options)
    # Three shipments are under warranty, for three, two and one months more.
    assert result.forecast.estimate == approx(0.02 * (3 * 970 + 2 * 950 + 940), rel=0.03)


def test_survivors_beyond_the_warranty_are_doubted_in_any_table():
    table = {"days": ["100", "200", "300", "250+", "500+", "900+"]}
    with pytest.raises(an.DataError, match="2 units count as running beyond"):
        bm.analyze(table, time="days", warranty=365, forecast=30)
    capped = bm.analyze(table, time="days", warranty=365, forecast=30, ceiling=365)
    assert written(capped.fit.data) == "100 200 300 250+ 365+ 365+"


@pytest.mark.parametrize("survivors", [200, 800])  # the mean of the counts above, and their sum
def test_a_last_row_of_survivors_is_data(survivors):
    text = f"lower,upper,n\n0,100,20\n100,200,380\n200,300,300\n300,400,100\n400,,{survivors}\n"
    assert written(read(text, lower="lower", upper="upper", count="n")).endswith(f"+*{survivors}")


@pytest.mark.parametrize(
    "text", ["id,hours\nA,100\nB,350\nC,150\n,200", "hours,id\n100,A\n350,B\n150,C\n200,"]
)
def test_an_unnamed_unit_at_the_mean_of_the_others_is_never_skipped(text):
    with pytest.raises(an.DataError, match="--lines 1-4"):
        read(text, time="hours")
    assert written(read(text, time="hours", as_is="hours")) == "100 350 150 200"


def test_returns_that_begin_in_the_first_column_are_all_read():
    table = bm.example("pump_returns").table()
    turned = table[[*table.columns[2:], "shipped", "month"]]
    plain = bm.read_observations(table, shipped="shipped")
    for one in (turned, table[table.columns[::-1]]):
        found = bm.read_observations(one, shipped="shipped")
        np.testing.assert_array_equal([found.lower, found.count], [plain.lower, plain.count])
