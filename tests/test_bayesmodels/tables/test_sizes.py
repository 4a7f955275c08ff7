"""A table is read in one way, however long it is and wherever its odd rows stand."""

import re
import warnings

import numpy as np
import pytest

import analytic as an
from tests.test_bayesmodels.tables.helpers import read, written

STATUS = {"time": "hours", "event": "status"}


def outcome(header, plain, odd, size, options):
    """The reading of the last rows, and the warnings without their numbers."""
    rng = np.random.default_rng(0)
    rows = [plain.format(i=i, t=t) for i, t in enumerate(rng.integers(100, 900, size))]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = read("\n".join([header, *rows, odd, ""]), **options)
        except an.DataError as error:
            return re.sub(r"\d[\d,]*", "#", str(error))
    doubts = [re.sub(r"\d[\d,]*", "#", str(one.message)) for one in caught]
    return written(data.without(data.rows[:size])), data.names, doubts


@pytest.mark.parametrize(
    ("header", "plain", "odd", "options", "expected"),
    [
        ("hours,status,qty", "{t},F,1", "900,S,5000", STATUS, "--count qty"),
        ("hours,status,batch", "{t},F,1", "900,S,5000", STATUS, "--count batch"),
        ("hours,state", "{t},F", "900,Suspended", {"time": "hours"}, "is a status"),
        ("lead,flag", "{t},", "5,<", {"time": "lead"}, "is a qualifier"),
        ("life,unit", "{t},hours", "5,days", {"time": "life"}, "several units"),
        ("id,hours", "U{i},{t}", "U3,70", {"time": "hours"}, "units' numbers"),
        (
            "hours,lot",
            "{t},A",
            "7,B\n8,A\xa0\n9,B",
            {"time": "hours", "formula": "lot"},
            "('lot[T.B]',)",
        ),
        ("hours,lot", "{t},A", "5,B\n-----,---", {"time": "hours"}, "('5', (), [])"),
        ("hours,", "{t},", "5,S", {}, "Name the column"),
        ("t\tx", "1.{t}\t2", "1.500\t0,5", {"time": "t", "formula": "x"}, "'1500'"),
        ("lot,hours", "A,{t}", "\nB,<5\nC,<7", {"time": "hours"}, "5- 7-"),
    ],
)
def test_a_much_longer_table_of_the_same_kind_is_read_alike(header, plain, odd, options, expected):
    short = outcome(header, plain, odd, 12, options)
    assert expected in str(short)
    for size in (2500, 40_001):
        assert outcome(header, plain, odd, size, options) == short


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("well,lead\nMW-1,1.2\nMW-2,0.8\n\nMW-5,<0.5\n", {"time": "lead"}, "1.2 0.8 0.5-"),
        ("rig,life\nleft,9 h\nleft,8 h\n\nright hand rig,7 h\n", {"time": "life"}, "9 8 7"),
        (
            "site,in,out\nNorth,2021-01-01,2021-01-05\nEast,2021-01-01,2021-01-08\n\n"
            "South,2021-01-02,\n",
            {"start": "in", "end": "out", "as_of": "2021-01-12"},
            "3.5..4.5 6.5..7.5 10+",
        ),
    ],
)
def test_a_row_with_a_value_in_a_used_column_is_no_footnote(text, options, expected):
    assert written(read(text, **options, as_is=next(iter(options.values())))) == expected


@pytest.mark.parametrize("labels", [["a", "", "bbb"], ["Öl", " a ", "𝔸"], ["a", "b", "c" * 50_000]])
def test_the_cells_of_a_long_file_are_cut_as_written(labels):
    from bayesmodels.tables.text_files import read_text

    rows = [[str(7 * i), "a", f"{i / 8}"] for i in range(5000)]
    for row, label in zip(rows[-4:], labels, strict=False):
        row[1] = label
    text = "\r\n".join(["hours,lot,load", *map(",".join, rows)])
    table = read_text(text.encode(), ["hours"], None, None, None, None)
    assert [column.tolist() for column in table.columns] == [
        [cell.strip() for cell in column] for column in zip(*rows, strict=True)
    ]
    assert table.lines[-1] == 5001


@pytest.mark.parametrize("size", [8, 3000])
def test_a_total_under_a_label_in_any_language_is_doubted(size):
    rows = "".join(f"U{i},{100 + i % 7}\n" for i in range(size))
    total = sum(100 + i % 7 for i in range(size))
    with pytest.raises(an.DataError, match="holds the sum"):
        read(f"id,hours\n{rows}Razem,{total}\n", time="hours")
    assert read(f"id,hours\n{rows}Razem,{total + 1}\n", time="hours").n == size + 1
