import csv
import gzip
import io
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import analytic as an
import bayesmodels as bm
from bayesmodels.tables import limits
from tests.support import MOTORETTE
from tests.test_bayesmodels.tables.helpers import read, written

SEEDED = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
TABLE = MOTORETTE.table()


def assert_motorettes(data):
    assert data.y.tolist() == TABLE.hours.tolist()
    assert data.failed.tolist() == (TABLE.failed == 1).tolist()


STATUSES = [
    ("1", "0"),
    ("TRUE", "FALSE"),
    ("WAHR", "FALSCH"),
    ("vrai", "faux"),
    ("Yes", "no"),
    ("F", "S"),
    ("T", "F"),
    ("failed", "Censored"),
    None,
]


@settings(SEEDED, max_examples=300)
@given(
    rows=st.lists(st.tuples(st.integers(1, 10**8), st.booleans()), min_size=0, max_size=12),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from(
        [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0"), (".", "'")]
    ),
    status=st.sampled_from(STATUSES),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from(["life time", "LIFE_TIME", " Life Time (h) "]),
    title=st.sampled_from([[], [["Prüfung 7"], []], [["Lot", "12"], ["Life time"], ["", ""]]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    declared=st.booleans(),
    gaps=st.booleans(),
)
def test_a_table_in_any_dialect_reads_back(
    rows, delimiter, marks, status, encoding, newline, header, title, quoting, declared, gaps
):
    rows = [(123_456, True), (250, False), *rows]
    stream = io.StringIO()
    stream.write(f"sep={delimiter}{newline}" * declared)
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerows([*title, ["note", header, *["State"] * bool(status)]])
    for hundredths, failed in rows:
        time = f"{hundredths / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})
        writer.writerow(
            ["a, b; c", *([time, status[not failed]] if status else [time + "+" * (not failed)])]
        )
        writer.writerows([[]] * gaps)
    data = read(
        stream.getvalue().encode(encoding), time="life time", event="state" if status else None
    )
    assert data.y.tolist() == [hundredths / 100 for hundredths, _ in rows]
    assert data.failed.tolist() == [failed for _, failed in rows]


KIND_WORDS = [("Failed", "Right", "Left"), ("Exact", "Suspended", "left-censored"), ("F", "R", "L")]


@settings(SEEDED, max_examples=400)
@given(
    rows=st.lists(st.tuples(st.integers(1, 10**6), st.integers(0, 2)), max_size=10),
    delimiter=st.sampled_from(",;\t|"),
    style=st.sampled_from(["signs", "words", "codes", "ends", "ends and words"]),
    words=st.sampled_from(KIND_WORDS),
    above=st.sampled_from([[], [["Rig", "B"], ["Hours", "2000"], []], [["# exported"]]]),
    second_row=st.sampled_from([None, "units", "bare units"]),
    below=st.sets(st.sampled_from(["summary", "footnote"])),
    unit=st.sampled_from(["", " h"]),
    trailing=st.booleans(),
    dittos=st.booleans(),
    packed=st.booleans(),
)
def test_a_table_in_any_layout_reads_back(
    rows, delimiter, style, words, above, second_row, below, unit, trailing, dittos, packed
):
    rows = [(125, 0), (250, 1), (375, 2), *rows]
    names = {
        "signs": ["Hours"],
        "ends": ["Since", "Hours"],
        "ends and words": ["Since", "Hours", "S"],
    }
    names = names.get(style, ["Hours", "S"])
    lines = [*above, ["Lot", *names]]
    if second_row:
        form = "[{}]" if second_row == "units" else "{}"
        lines.append([form.format("-" if name in "LotS" else "h") for name in lines[-1]])
    for number, (hundredths, kind) in enumerate(rows):
        time = f"{hundredths / 100:.2f}{unit}"
        cells = {
            "signs": [["", ">", "<"][kind] + time],
            "words": [time, words[kind]],
            "codes": [time, str(kind + 5)],
            "ends": [[time, time], [time, "*"], ["", time]][kind],
            "ends and words": [time, time, words[kind]],
        }[style]
        lines.append(['"' if dittos and number else "A", *cells, *[""] * trailing])
    if "summary" in below:
        lines += [[], ["Mean", "12.5"], ["Std Dev", "3.1"]]
    if "footnote" in below:
        lines += [[], ["* The rig was stopped at 2000 h"]]
    content = "\n".join(delimiter.join(line) for line in lines).encode()
    options = {"lower": "since", "upper": "hours"} if "ends" in style else {"time": "hours"}
    if "S" in names:
        options["event"] = "S"
    if style == "codes":
        options["codes"] = {5: "failed", 6: "right", 7: "left"}
    data = read(gzip.compress(content) if packed else content, **options)
    assert written(data) == " ".join(f"{h / 100:g}" + ["", "+", "-"][kind] for h, kind in rows)


@settings(SEEDED, max_examples=400)
@given(
    st.one_of(
        st.binary(max_size=60),
        st.text('th01.,;\t\n\r "+#-e<*:/', max_size=60).map(lambda t: ("t,h\n" + t).encode()),
    ),
    st.sampled_from(
        [
            {},
            {"time": "t"},
            {"time": "t", "event": "h"},
            {"lower": "t", "upper": "h"},
            {"time": "t", "formula": "h"},
            {"time": "t", "mode": "h"},
            {"time": "t", "left_censored": "h"},
            {"start": "t", "end": "h"},
        ]
    ),
)
def test_any_bytes_give_data_or_a_data_error(content, options):
    try:
        with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
            data = read(content, **options)
    except an.DataError as error:
        assert str(error).endswith((".", "?", ")"))
    else:
        assert np.isfinite(data.y).all()


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_string(index=False),
        TABLE.to_csv(sep=" ", index=False),
        TABLE.set_axis(range(1, 41)).to_csv(
            sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC
        ),
        "# exported\n# " + TABLE.to_csv(index=False) + "# end\nTotal,1,\n",
        TABLE.rename(columns={"temp": "oven temp"}).to_string(index=False, col_space=12),
        TABLE.to_csv(index=False, quoting=csv.QUOTE_ALL).replace('"1344"', '"1,344"'),
    ],
)
def test_other_layouts_read_as_the_clean_file(text):
    assert_motorettes(read(text, time="hours", event="failed"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4.5\n7\n9+\n", [4.5, 7, 9]),
        ("4,5\n7\n9,25\n", [4.5, 7, 9.25]),
        ("Life\n4,5\n7,5\n", [4.5, 7.5]),
        ("1 344\n408\n", [1344, 408]),
    ],
)
def test_a_single_column_needs_no_options(text, expected):
    assert read(text).y.tolist() == expected


def test_frames_and_mappings_read_as_the_file():
    frame = TABLE.convert_dtypes().assign(failed=TABLE.failed == 1).set_axis(range(100, 140))
    for table in (frame, TABLE.to_dict("list"), TABLE.astype(str)):
        assert_motorettes(bm.read_observations(table, time="hours", event="failed"))
    with pytest.raises(an.DataError, match="row 2, column 'a', the cell is empty"):
        bm.read_observations(pd.DataFrame({"a": pd.array([1, None], "Int64")}))


def test_a_workbook_is_read_from_the_sheet_with_the_columns():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name in ("A", "B"):
        sheet = book.create_sheet(name)
        for row in [
            ["Insulation test"],
            [],
            ["Hours", name],
            *zip(TABLE.hours, np.where(TABLE.failed, "Failed", "Suspended"), strict=True),
        ]:
            sheet.append(row)
    book["B"]["A4"] = 1.344
    book.save("book.xlsx")
    assert_motorettes(bm.read_observations("book.xlsx", time="hours", event="a"))
    assert bm.read_observations("book.xlsx", time="hours", event="b", sheet="b").y[0] == 1.344
    with pytest.raises(an.DataError, match="--sheet"):
        bm.read_observations("book.xlsx", time="hours")


@pytest.mark.parametrize("small", [408, "408"])
def test_a_point_in_a_text_cell_beside_whole_numbers_is_ambiguous(small):
    book = openpyxl.Workbook()
    for cell in ("t", small, "1.344", "8.064"):
        book.active.append([cell])
    book.save("book.xlsx")
    Path("column.txt").write_text("t\n408\n1.344\n8.064\n")
    for source in ("book.xlsx", "column.txt", {"t": [small, "1.344", "8.064"]}):
        with pytest.raises(an.DataError, match=r"'1\.344' could be 1\.344 or 1344.*--decimal"):
            bm.read_observations(source, time="t")
        settled = bm.read_observations(source, time="t", decimal="comma")
        assert settled.y.tolist() == [408, 1344, 8064]


def test_a_point_in_a_text_cell_beside_fractions_is_a_decimal_point():
    data = bm.read_observations({"t": [0.408, 2, "1.344+"]}, time="t")
    assert data.y.tolist() == [0.408, 2, 1.344]


@pytest.mark.parametrize(
    ("text", "options", "message", "settled", "y", "failed"),
    [
        (
            "t;s\n1,234;1\n2,500;0\n",
            {},
            "1234 or 1.234.*--decimal",
            {"decimal": "comma"},
            1.234,
            True,
        ),
        ('t,s\n"1,234",1\n"2,500",0\n', {}, "--decimal", {"decimal": "point"}, 1234, True),
        ("t;s\n1.234;1\n408;0\n", {}, "line 2.*--decimal", {"decimal": "comma"}, 1234, True),
        ("t,s\n5,1\n6,2\n", {}, "coded 1/2.*--failure-value", {"failure_value": 2}, 5, False),
        ("t,s\n5,F\n6,F\n", {}, "--failure-value", {"failure_value": "F"}, 5, True),
        (
            "t,s\n5,worn\n6,ok\n7,cracked\n",
            {},
            "--failure-value",
            {"failure_value": ["worn", "cracked"]},
            5,
            True,
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(
    text, options, message, settled, y, failed
):
    with pytest.raises(an.DataError, match=message):
        read(text, time="t", event="s", **options)
    data = read(text, time="t", event="s", **settled)
    assert (data.y[0], data.failed[0]) == (y, failed)


def test_a_comma_and_a_space_part_the_cells_also_with_a_comma_at_the_end():
    data = read("temp, hours,\n220, 408,\n220, 504,\n220, 528+,\n", time="hours")
    assert data.y.tolist() == [408, 504, 528]
    assert data.failed.tolist() == [True, True, False]


def test_censored_reverses_codes_but_not_words():
    assert read("t,c\n5,yes\n6,no\n", time="t", censored="c").failed.tolist() == [False, True]
    assert read("t,c\n5,F\n6,S\n", time="t", censored="c").failed.tolist() == [True, False]


def test_codes_that_may_be_a_status_under_another_name_draw_a_warning():
    with pytest.warns(an.AnalysisWarning, match="If 'flag' is the status"):
        read("t,flag\n5,1\n6,0\n", time="t")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "Title\n\nhours,f\n5,1\n13O4,1\n",
            {"event": "f"},
            r"line 5 \(data row 2\), column 'hours', '13O4'",
        ),
        ('hours,note\n5,"two\nlines"\n,x\n', {}, "line 4 .*empty"),
        ("hours,f\n5,1\n6,0\n7,flase\n", {"event": "f"}, "line 4.*'flase' is not a status"),
        ("hours,f\n5,1\n1,344,1\n6,1\n", {"event": "f"}, "Line 3 has 3 cells"),
        ('hours,note\n5,"open\n6,x\n7,y\n', {}, "Line 2 .*not closed"),
        ("hours,f\n5+,1\n6,0\n", {"event": "f"}, "swapped"),
        ("hours,x\n5,1\n6,22O\n7,3\n", {"formula": "x"}, "'22O' is not a number"),
        ("hours,n\n5,1\n\n6,2.5\n", {"count": "n"}, "row 2.*line 4"),
        ("huors,f\n5,1\n", {}, "Did you mean 'huors'"),
        ("hours,hours\n5,1\n", {}, "column 1.*column 2"),
        ("hours\n10³\n5\n", {}, "not a number"),
        ("hours,f\n", {}, "no data rows"),
        ("", {}, "empty"),
        (b"PK\x03\x04 broken", {}, "workbook cannot be read"),
    ],
)
def test_bad_input_names_its_place(text, options, message):
    with pytest.raises(an.DataError, match=message):
        read(text, time="hours", **options)


@pytest.mark.parametrize("first", ["13O4", "#DIV/0!", "(0.9)", "about 5", "inf"])
def test_a_spoilt_first_value_is_not_taken_for_the_header(first):
    with pytest.raises(an.DataError, match="line 2"):
        read(f"life\n{first}\n5\n6\n")


def test_dropped_rows_are_listed_and_the_rest_keep_their_numbers():
    with pytest.warns(an.AnalysisWarning, match=r"Dropped rows 2 and 3 \(lines 3 and 4\)"):
        data = read("t,s\n5,1\nx,1\n7,\n8,0\n", time="t", event="s", drop_missing=True)
    assert data.rows.tolist() == [1, 4]


def test_input_beyond_the_limits_is_refused(monkeypatch):
    with pytest.raises(an.DataError, match="6,000,000 rows"):
        read(b"1\n" * 6_001_000)
    monkeypatch.setattr(limits, "BYTES", 10_000)
    with zipfile.ZipFile("large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    with pytest.raises(an.DataError, match="unpacked workbook"):
        bm.read_observations("large.xlsx")


@pytest.mark.parametrize("ending", ["\n", "\r\n", ",\n", "\n\n"])
def test_a_long_file_keeps_its_values_and_its_line_numbers(ending):
    lines = ["t,s", *(f"{i}.5, {i % 2}" for i in range(5000))]
    assert read(ending.join(lines), time="t", event="s").y.tolist() == [
        i + 0.5 for i in range(5000)
    ]
    lines[4000] = "x,1"
    with pytest.raises(an.DataError, match=f"line {4000 * ending.count(chr(10)) + 1} "):
        read(ending.join(lines), time="t", event="s")


@pytest.mark.parametrize(
    ("content", "time", "expected"),
    [
        (b"838,84  20\n447,17  30\n498,69  40\n", "1", "838.84 447.17 498.69"),
        (b"Life test, pump A\nhours  lot\n410  A\n520  B\n", "hours", "410 520"),
        (("hours;lot\n" + "410;fêlé\n" * 20).encode("cp1252"), "hours", " ".join(["410"] * 20)),
        ("lead\n1.2\n≥9\n".encode(), "lead", "1.2 9+"),
    ],
    ids=range(4),
)
def test_commas_and_accents_do_not_mislead_the_reader(content, time, expected):
    assert written(read(content, time=time)) == expected
