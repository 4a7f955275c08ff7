"""Rows that are not data, and cells that are not where they seem."""

import bz2
import gzip
import io
import lzma
from collections import namedtuple

import numpy as np
import pandas as pd
import pyarrow
import pytest
from pyarrow import feather, parquet

import analytic as an
from bayesmodels.tables import limits
from tests.test_bayesmodels.tables.helpers import read, workbook, written

BODY = "A,410\nB,600\nC,500\nD,320\n"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,hours\n-,h\n" + BODY, "units beneath"),
        ("id,hours\n,(h)\n" + BODY, "units beneath"),
        ("Hours,2000\nRig,B\n\nid,hours\n" + BODY, "2 line(s) above"),
        ("Hours,long\nid,hours\n" + BODY, "1 line(s) above"),
        ("id,hours\n" + BODY + "\nNote: stopped at 1,000 h, after 3 weeks\n", "footnote in line 7"),
        ("id,hours\n" + BODY + "* measured by hand\nand rounded\n", "footnote in lines 6 and 7"),
        ("id,hours\n" + BODY + "Tested in the old rig\n", "footnote"),
        ("id,hours\n" + BODY + "Mean,457.5\nSD,120\nn,4\nMax,600\n", "summary in lines 6, 7, 8"),
        ("id,hours\n" + BODY + "\nMedian,455\n", "summary"),
        ("id,hours\n" + BODY + ",1830\n", "summary in line 6"),
        ("id,hours\nA,410\nB,600\nTotal,1010\nC,500\nD,320\nTotal,820\n", "lines 4 and 7"),
        ("id,hours\nA,410\nB,600\nMean 1,505\nSD,134\nC,500\nD,320\n", "lines 4 and 5"),
        ("id,hours\nA,410\nB,600\n# moved, 2 March\nC,500\nD,320\n", "comment in line 4"),
    ],
)
@pytest.mark.parametrize("as_sheet", [False, True])
def test_what_is_not_data_is_skipped_with_a_note(text, note, as_sheet):
    if as_sheet:
        rows = [
            [float(c) if c.replace(".", "").isdigit() else c for c in line.split(",")]
            for line in text.splitlines()
        ]
        text = workbook(rows)
    data = read(text, time="hours")
    assert written(data) == "410 600 500 320"
    assert note in " ".join(data.notes)
    assert note in repr(data)


@pytest.mark.parametrize(
    "labels",
    [
        "Good Average Poor Average",
        "Good Good Average Average",
        "Min Min Max Max",
        "ND MN IA SD",
        "Total Dissolved Total Dissolved",
        "#1 #2 #3 #4",
    ],
)
def test_levels_that_sound_like_summaries_are_data(labels):
    rows = "".join(f"{a},{b}\n" for a, b in zip(labels.split(), (410, 600, 500, 320), strict=True))
    assert written(read("g,hours\n" + rows, time="hours", formula="g")) == "410 600 500 320"


@pytest.mark.parametrize("last", ["E,", "E,ND", "E,did not fail", "E"])
def test_a_last_row_without_a_value_is_no_footnote(last):
    with pytest.raises(an.DataError, match="line 6"):
        read(f"id,hours\n{BODY}{last}\n", time="hours")


@pytest.mark.parametrize("first", ["E,ND", "E,lost", "E,", "K,running"])
def test_a_first_row_without_a_value_is_no_second_header(first):
    with pytest.raises(an.DataError, match="line 2"):
        read(f"id,hours\n{first}\n{BODY}", time="hours")


@pytest.mark.parametrize(
    ("header", "time", "event"),
    [
        ("Time to,Has,Time to,Has\nfailure,failed,repair,gone", "time to failure", "has failed"),
        ("Lot A,,Lot B,\nhours,failed,hours,gone", "Lot A hours", "Lot A failed"),
        ("hours,failed,cost,gone\nStunden,Ausfall?,Kosten,weg", "hours", "failed"),
        ("Test,,Cost,\nhours,failed,parts,gone", "hours", "failed"),
    ],
)
def test_a_header_of_two_rows(header, time, event):
    text = f"{header}\n410,1,7.5,x\n600,0,8.5,x\n"
    assert written(read(text, time=time, event=event)) == "410 600+"


def test_numbers_can_be_names():
    assert written(read("150,170\n8064,1764\n7000,2772\n", time="170")) == "1764 2772"
    assert (
        written(read("150,170\n8064,1764\n7000,2772\n", time="2", decimal=".", delimiter=","))
        == "170 1764 2772"
    )


def test_a_delimiter_at_the_end_of_each_row_shifts_nothing():
    for mark in ",;\t":
        text = "n°,hours,load\n1,410,5200,\n2,600,7100,\n3,500,6600,\n".replace(",", mark)
        assert written(read(text, time="hours")) == "410 600 500"


@pytest.mark.parametrize(
    "text",
    [
        "id,hours\n1,41,500\n2,60,250\n3,50,750\n",
        "motor,hours\n1,4,5\n2,6,25\n3,5,75\n",
        "id hours\n1 41 500\n2 60 250\n3 50 750\n",
        "id;hours\n1;410;a\n2;600;b\n3;500;c\n",
        "load (kN, max),hours,cycles\n5,410,7\n6,600,8\n",
    ],
)
def test_rows_that_do_not_fit_the_header_are_refused(text):
    with pytest.raises(an.DataError, match=r"in quotes|needs quotes"):
        read(text, time="hours")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,hours,note\nA,41,500,\nB,60,250,\n", "60,250 would be read"),
        ("id,hours,note\nA,950\nB,41,500\nC,60,250\n", "too few cells in line 2"),
        ("id,hours,\nA,41,500\nB,60,250\n", "digits but no name"),
        ("load, max,hours,cycles\n5,410,7\n6,600,8\n", "header has 4 names"),
        ("lot,hours,temp\n7,410,150\n600,170\n8,500,190\n", "too few cells in line 3"),
        ("id,hours\nA,410\n#B,9999\nC,500\n", "start of line 3 may be part of a label"),
        ("lot,hours\n" + BODY + "\nlot,hours\n" + BODY, "header is repeated in line 7"),
        ("id,hours\n" + BODY + "\nStopped at,700\n", "--lines 1-5"),
        ("id,hours\nA,410\nB,600\nA total,1200\nC,300\n", "line 4 suggests a summary"),
    ],
)
def test_what_may_be_misread_is_refused_until_it_is_vouched_for(text, message):
    with pytest.raises(an.DataError, match=message) as refusal:
        read(text, time="hours")
    assert read(text, time="hours", as_is=str(refusal.value).split()[-1][:-1]).n > 1


@pytest.mark.parametrize(
    "second",
    ["lot,hours,failed\nA,1010,1\n", "\nSummary\nlot,mean life\nA,505\n", "\nlot,average\nA,505\n"],
)
@pytest.mark.parametrize("drop_missing", [False, True])
def test_a_second_table_is_refused_with_the_lines_of_the_first(second, drop_missing):
    text = f"id,hours\n{BODY}{second}"
    with pytest.raises(an.DataError, match=r"second table.*--lines 1-5"):
        read(text, time="hours", drop_missing=drop_missing)
    assert written(read(text, time="hours", lines="1-5")) == "410 600 500 320"


@pytest.mark.parametrize("mark", ['"', '""""', "''", "〃", "ditto"])
def test_a_ditto_mark_repeats_the_cell_above(mark):
    text = f"lot,oven,hours\nA,1,410\n{mark},{mark},600\n{mark},2,500\nB,{mark},320\n"
    data = read(text, time="hours", formula="lot + oven")
    assert (written(data), data.X.tolist()) == ("410 600 500 320", [[0, 1], [0, 1], [0, 2], [1, 2]])


def test_ditto_marks_among_true_quotes_are_refused():
    with pytest.raises(an.DataError, match="ditto"):
        read('lot,hours\n"A",410\n",600\n",500\nB,320\n', time="hours")


def test_an_unused_column_does_not_settle_the_decimal_mark():
    text = "km;month;load\n12.500;03.2021;1.5\n950;04.2021;2.5\n"
    with pytest.raises(an.DataError, match="--decimal"):
        read(text, time="km")
    assert written(read(text, time="km", formula="load")) == "12.5 950"


ENDS = {"lower": "a", "upper": "b"}


@pytest.mark.parametrize(
    ("cell", "message"),
    [("#DIV/0!", "'#DIV/0!' is not"), ("#N/A", "'#N/A' is not"), ("=A3+10", "not been calculated")],
)
def test_a_spoilt_cell_of_a_workbook_is_no_open_end(cell, message):
    with pytest.raises(an.DataError, match=f"line 3.*{message}"):
        read(workbook([["a", "b"], [10, 20], [20, cell], [30, None]]), **ENDS)


def test_a_last_row_of_errors_is_not_lost():
    with pytest.raises(an.DataError, match="line 4"):
        read(workbook([["t"], [10], [20], ["#REF!"]]))


def test_a_merged_cell_holds_for_its_rows_but_not_across_columns():
    rows = [["a", "b"], [10, 50], [20, None], [30, None]]
    data = read(workbook(rows, lambda sheet: sheet.merge_cells("B2:B3")), **ENDS)
    assert written(data) == "10..50 20..50 30+"
    assert "merged" in data.notes[0]
    with pytest.raises(an.DataError, match=r"line 4.*merged"):
        read(workbook(rows, lambda sheet: sheet.merge_cells("A4:B4")), **ENDS)


def test_hidden_rows_are_refused_unless_they_are_left_out_or_vouched_for():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    book = workbook([["t", "lot"], [1, "A"], [2, "B"], [3, "A"]], hide)
    with pytest.raises(an.DataError, match="hides line 3"):
        read(book, time="t")
    assert written(read(book, time="t", as_is="t")) == "1 2 3"
    assert written(read(book, time="t", where={"lot": "A"})) == "1 3"


def test_a_far_cell_matters_only_if_it_holds_something():
    def formatted(sheet):
        sheet["XFD1048576"].number_format = "0.00"

    assert written(read(workbook([["t"], [1], [2]], formatted))) == "1 2"
    with pytest.raises(an.DataError, match=r"30,000,000 cells.*CL1000000"):
        read(workbook([["t"], [1], [2]], lambda sheet: sheet.__setitem__("CL1000000", 1)))


@pytest.mark.parametrize("mark", ", ")
@pytest.mark.parametrize("above", ["", "t\n" + "1.5\n" * 3000])
def test_one_line_of_many_values_is_refused_with_the_cause(mark, above):
    with pytest.raises(an.DataError, match=r"50,000 cells in a line|is not a number|field limit"):
        read(above + mark.join(["1.5"] * 200_000))


@pytest.mark.parametrize(
    "levels", [("Lot A", "lot  a"), ("B-1", "B1"), ("A1", "А1"), ("L01", "LO1"), ("1", "1.0")]
)
def test_levels_that_look_alike_are_refused(levels):
    with pytest.raises(an.DataError, match="look alike"):
        read({"t": [1, 2], "g": levels}, time="t", formula="C(g)")
    assert len(read({"t": [1, 2], "g": levels}, time="t", formula="C(g)", as_is="g").names) == 1


def test_levels_that_differ_by_a_sign_or_a_point_do_not_look_alike():
    levels = ["A+", "A-", "A", "1.5", "15", "-1", "1", "1-2", "12", "I", "L"]
    assert len(read({"t": range(11), "g": levels}, time="t", formula="C(g)").names) == 10


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("Outcome", "fracture runout fracture fracture", "--event Outcome"),
        ("x", "F S F S", "--event x"),
        ("x", "seal Censored bearing None", "--mode x"),
        ("Failure mode", "seal - bearing -", "--mode 'Failure mode'"),
        ("CNSR", "0 1 0 0", "--censored CNSR"),
        ("No. of units", "3 4 2 9", "--count 'No. of units'"),
        ("n", "3 4 2 9", "--count n"),
        ("x", "- < - -", "--left-censored x"),
        ("Lab qualifier", "J - K -", "--left-censored"),
        ("entry", "0 1.5 0 2", "--entry entry"),
    ],
)
@pytest.mark.parametrize("options", [{"time": "t"}, {"lower": "t", "upper": "t"}, {"time": "plus"}])
def test_an_unused_column_that_is_needed_is_refused_under_any_other_options(
    name, cells, message, options
):
    table = {"t": [5, 6, 7, 8], "plus": ["5", "6", "7", "8+"], name: cells.split()}
    with pytest.raises(an.DataError, match=message):
        read(table, **options)


def test_ordinary_unused_columns_are_left_in_peace():
    table = {
        "t": [5, 6, 7, 8],
        "s": list("FSFS"),
        "mode": ["seal", "Censored", "seal", "Censored"],
        "Serial number": [11, 12, 13, 14],
        "station": [1, 2, 3, 3],
        "male": [0, 1, 1, 0],
        "side": ["left", "right", "left", "left"],
        "country": ["a", "b", "c", "d"],
    }
    _, unused = read(table, time="t", event="s").notes
    assert unused == "Not used: 'mode', 'Serial number', 'station', 'male', 'side' and 'country'."


@pytest.mark.parametrize("name", ["CNSR", "is_censored", "not_failed", "Runout", "stillRunning"])
def test_an_event_column_whose_name_means_censored_is_refused(name):
    with pytest.raises(an.DataError, match="give it as --censored"):
        read({"t": [5, 6], name: [0, 1]}, time="t", event=name)
    assert written(read({"t": [5, 6], name: [0, 1]}, time="t", censored=name)) == "5 6+"


FRAME = pd.DataFrame({"hours": [410.0, 600.0], "failed": [True, False]})


def saved(write):
    stream = io.BytesIO()
    write(pyarrow.table(FRAME), stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        *(
            pack(FRAME.to_csv().encode(), **more)
            for pack, more in [
                (gzip.compress, {"mtime": 0}),
                (bz2.compress, {}),
                (lzma.compress, {}),
            ]
        ),
        saved(parquet.write_table),
        saved(feather.write_feather),
        pyarrow.table(FRAME),
        pyarrow.record_batch(FRAME),
        FRAME.to_dict("records"),
        FRAME.to_records(),
        [namedtuple("Row", "hours failed")(*row) for row in FRAME.to_numpy()],
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
    ],
    ids=range(11),
)
def test_other_containers_read_as_the_plain_file(table):
    assert written(read(table, time="hours", event="failed")) == "410 600+"


def test_a_packed_file_is_bounded_and_a_broken_one_is_named(monkeypatch):
    packed = gzip.compress(b"1\n" * 20_000)
    with pytest.raises(an.DataError, match="cannot be unpacked"):
        read(packed[:-20])
    with pytest.raises(an.DataError, match="cannot be read"):
        read(b"PAR1 broken PAR1")
    monkeypatch.setattr(limits, "BYTES", 10_000)
    with pytest.raises(an.DataError, match="unpacked file"):
        read(packed)


def test_series_in_another_order_are_matched_or_refused():
    hours, failed = FRAME.hours[::-1], FRAME.failed
    assert written(read({"t": hours, "s": failed}, time="t", event="s")) == "600+ 410"
    with pytest.raises(an.DataError, match="differ in their labels"):
        read({"t": hours, "s": failed, "x": [1, 2]}, time="t", event="s")
    with pytest.raises(an.DataError, match=r"event\.reindex\(y\.index\)"):
        an.Observations(hours, failed)
    with pytest.raises(an.DataError, match="another order"):
        an.Observations.intervals(hours, hours, X=FRAME[["hours"]])
    assert written(an.Observations(hours, failed.reindex(hours.index))) == "600+ 410"


def test_a_total_in_a_frame_is_refused():
    frame = pd.DataFrame({"id": ["a", "b", "Total"], "t": np.array([2, 3, 5])})
    with pytest.raises(an.DataError, match="summary in row 3"):
        read(frame, time="t")
