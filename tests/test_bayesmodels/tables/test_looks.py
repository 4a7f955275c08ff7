"""Cells that look different from what they hold, and files that are not what they seem."""

import bz2
import io
import lzma
import re
import zipfile
from decimal import Decimal

import pandas as pd
import pyarrow
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from pyarrow import feather, parquet

import analytic as an
from bayesmodels.tables import limits
from tests.test_bayesmodels.tables.helpers import read, workbook, written


def formatted(values, codes):
    def change(sheet):
        for row, code in enumerate(codes, 2):
            sheet.cell(row, 1).number_format = code

    return workbook([["t"], *([value] for value in values)], change)


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def rewritten(content, pattern, replacement):
    """The workbook with a change to its XML, for what openpyxl does not write."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name).decode() for name in archive.namelist()}
    changed = {name: re.sub(pattern, replacement, text) for name, text in members.items()}
    assert changed != members
    return zipped(changed)


@pytest.mark.parametrize(
    ("values", "codes", "expected"),
    [
        ([410, 600], ["0", '0"+"'], "410 600+"),
        ([410, 1.344], ["0", r"#,##0.0\+"], "410 1.344+"),
        ([2, 0.5], ["0.0", '"<"0.0'], "2 0.5-"),
        ([2, 0.31], ['[<0.5]"<0.5";0.0'] * 2, "2 0.5-"),
        ([2, -0.5], ['0.0;"<"0.0'] * 2, "2 0.5-"),
        ([2, 3], ['0" h"', "General"], "2 3"),
        ([2, -3], ["+0;-0", "+0;-0"], "2 -3"),
        ([2, 0], ['_-* #,##0_-;-* #,##0_-;_-* "-"_-;_-@_-'] * 2, "2 0"),
    ],
)
def test_a_number_format_says_what_the_same_text_would(values, codes, expected):
    data = read(formatted(values, codes), time="t")
    assert written(data) == expected


@pytest.mark.parametrize(
    ("values", "codes", "cause"),
    [
        ([2, 3], ['0" h"', '0" days"'], "mixes the units"),
        ([2, 0], ['0;-0;"ND"'] * 2, "its limit|that limit"),
    ],
)
def test_a_number_format_is_refused_as_the_same_text_would_be(values, codes, cause):
    with pytest.raises(an.DataError, match=cause):
        read(formatted(values, codes), time="t")


def test_a_raised_digit_does_not_join_its_number():
    def change(sheet):
        sheet["A3"] = CellRichText(">10", TextBlock(InlineFont(vertAlign="superscript"), "7"))

    with pytest.raises(an.DataError, match="'>10⁷' is not a number"):
        read(workbook([["cycles"], [152_000], [0], [480_000]], change), time="cycles")


def with_results(results):
    content = workbook([["t", "c"], [410, "=A2>500"], [600, "=A3>500"]])
    each = iter(results)
    return rewritten(content, "<v ?/>|<v></v>", lambda _: f"<v>{next(each)}</v>")


def test_formulas_that_are_all_stored_as_zero_were_never_calculated():
    assert written(read(with_results("01"), time="t", censored="c")) == "410 600+"
    with pytest.raises(an.DataError, match="has not been calculated"):
        read(with_results("00"), time="t", censored="c")


def test_zeros_are_results_in_a_workbook_that_does_not_ask_to_be_calculated():
    content = rewritten(with_results("00"), 'fullCalcOnLoad="1"', "")
    assert written(read(content, time="t", censored="c")) == "410 600"


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (
            r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/(main|relationships)",
            r"purl.oclc.org/ooxml/\1/\2",
        ),
        ('family val="2"', 'family val="34"'),
        (r'<dimension ref="[\w:]+"', '<dimension ref="A1"'),
    ],
    ids=["strict", "an odd font", "a wrong range"],
)
def test_the_xlsx_of_other_programs_is_read_in_full(pattern, replacement):
    content = rewritten(formatted([410, 600], ["0", '0"+"']), pattern, replacement)
    assert written(read(content, time="t")) == "410 600+"


@pytest.mark.parametrize(
    ("pattern", "replacement"), [("</sheetData>", ""), ("<v>600", "<v>six"), ('r="A3"', 'r="3"')]
)
def test_a_damaged_sheet_is_refused(pattern, replacement):
    with pytest.raises(an.DataError, match="workbook cannot be read"):
        read(rewritten(workbook([["t"], [410], [600]]), pattern, replacement), time="t")


def test_a_time_merged_down_is_as_many_units_as_have_a_number():
    def merged(*ranges):
        return lambda sheet: [sheet.merge_cells(one) for one in ranges]

    rows = [["unit", "t", "remark"], ["U1", 410, "leak"], ["U2", None, "worn"], ["U3", 500, "bent"]]
    assert written(read(workbook(rows, merged("A2:A3", "B2:B3")), time="t")) == "410 500"
    assert written(read(workbook(rows, merged("B2:B3")), time="t")) == "410 410 500"
    with pytest.raises(an.DataError, match="another unit or more about the same"):
        read(workbook([row[1:] for row in rows], merged("A2:A3")), time="t")


@pytest.mark.parametrize("pack", [lzma.compress, bz2.compress])
def test_every_stream_of_a_packed_file_is_read_or_the_file_is_refused(pack):
    first, second = pack(b"t\n1\n2\n"), pack(b"3\n4\n")
    assert written(read(first + bytes(8) + second + bytes(4))) == "1 2 3 4"
    for damaged in (b"?" + second[1:], second[:-6]):
        with pytest.raises(an.DataError, match="cannot be unpacked"):
            read(first + damaged)


def stored(table, write=parquet.write_table):
    stream = io.BytesIO()
    write(table, stream)
    return stream.getvalue()


def test_binary_and_decimal_columns_are_text_and_numbers():
    loads = [Decimal("1.500"), Decimal("2.500")] * 2
    table = pyarrow.table({"t": [4, 6, 7, 9], "mode": [b"seal", b"censored"] * 2, "x": loads})
    data = read(stored(table), time="t", mode="mode", formula="C(x)")
    assert (written(data), data.modes, data.names) == ("4 6+ 7 9+", ("seal",), ("x[T.2.5]",))


@pytest.mark.parametrize("drop", [True, False])
def test_a_named_index_is_a_column(drop):
    frame = pd.DataFrame({"t": [4, 6, 7, 9], "lot": list("aabb")}).set_index("lot", drop=drop)
    for source in (frame, stored(pyarrow.Table.from_pandas(frame))):
        assert read(source, time="t", formula="lot").X.ravel().tolist() == [0, 0, 1, 1]
    assert written(read(frame["t"])) == "4 6 7 9"


def test_a_feather_file_has_the_limit_on_cells(monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 5)
    with pytest.raises(an.DataError, match="more than 5 cells"):
        read(
            stored(pyarrow.table({"t": [1, 2, 3], "x": [1, 2, 3]}), feather.write_feather), time="t"
        )


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (zipped({"lives.csv": "t\n1\n"}), "zip archive, which holds 'lives.csv'"),
        (
            b'[\n  {"t": 410, "failed": 1},\n  {"t": 600, "failed": 0}\n]',
            "not a table of delimited text",
        ),
        (b'{"t": 410}\n{"t": 600}\n', "not a table of delimited text"),
        (
            b"<html><table><tr><td>t</td></tr>\n<tr><td>410</td></tr></table></html>",
            "not a table of delimited text",
        ),
        (b"%PDF-1.7\n\0\0stream\n1 0 obj\n", "not a table|not Unicode"),
    ],
)
def test_another_kind_of_file_is_refused(content, kind):
    with pytest.raises(an.DataError, match=kind):
        read(content, time="t")


def test_a_time_without_a_zone_is_on_the_clock_of_its_row():
    start = ["2021-03-01 00:00:00+09:00", "2021-03-01 00:00 -0500", "2021-03-01 00:30:00 UTC"]
    table = {"in": start, "out": ["", "", "2021-03-01 06:30"]}
    options = {"start": "in", "end": "out", "unit": "h"}
    assert written(read(table, as_of="2021-03-02", **options)) == "24+ 24+ 6"
    assert written(read(table, as_of="2021-03-02T00:00Z", **options)) == "33+ 19+ 6"
    summer = pd.DataFrame({"in": [pd.Timestamp("2021-03-27", tz="Europe/Berlin")], "out": [None]})
    assert written(read(summer, as_of="2021-03-28T01:00", **options)) == "25+"
