"""Excel and OpenDocument workbooks. openpyxl reads xlsx, and python-calamine the others."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    CellError,
    SheetVisibleEnum,
)

from analytic.errors import DataError, unknown_name
from bayesmodels.tables import limits
from bayesmodels.tables.layout import HEAD, build_table
from bayesmodels.tables.merged import unmerged
from bayesmodels.tables.raw import RawTable, Remarks, cell_text, matches, name_lines
from bayesmodels.tables.sheet_details import SheetDetails, check_range

if TYPE_CHECKING:
    from bayesmodels.tables.xlsx import XlsxWorkbook

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# Cells merged down, or a number merged across. A title merged across hides nothing.
_ODS_MERGED = re.compile(
    rb'number-rows-spanned="(?!1")'
    rb'|<table:table-cell(?=[^>]*columns-spanned="(?!1"))[^>]*office:(date-|time-)?value="'
)
_ODS_HIDDEN = re.compile(rb'<table:table-row [^>]*visibility="(collapse|filter)"')
_TELLING_LOOKS = re.compile(
    rb'<number:text>([^<]*\+[^<]*</number:text></| ?&[lg]t;)|text-position="(super|[1-9])'  # ods
    rb'|0\0?(\\\0? \0?)?("[\0 a-z]{0,16}\+[\0 a-z]{0,16}"|\\\0?\+\0?[\0-\x20;"])'
    rb'|"\0?[<>]\0?"\0?[0#G]|\\\0?[<>]\0?0\0?\.\0?0'
)
_ODS_TIME = re.compile(
    rb'time-value="((-?)P(?:(\d{1,6})D)?T?(?:(\d{1,7})H)?(?:(\d{1,9})M)?(?:(\d{1,9}\.?\d*)S)?)"'
)
_HIDDEN = (
    "Hidden rows would be read like the others. To leave them out, choose the rows with --where, "
    "or copy the visible ones to a new sheet."
)


def read_workbook(
    content: bytes, wanted: Collection[str], sheet: str | int | None, span: range | None
) -> RawTable:
    """`span` has the numbers of the rows to read; by default all."""
    try:
        # openpyxl warns of parts that it could not save again, and nothing is saved here.
        with warnings.catch_warnings(action="ignore"):
            book = _open(content)
            name = _choose(book, wanted, sheet)
            details = book.read(name)
    except DataError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        if isinstance(error, CalamineError) and "limit" in str(error):  # which is above ours
            check_range(np.inf)
        raise DataError(
            f"The workbook cannot be read ({error}). Save it again, as a plain xlsx file or as CSV."
        ) from None
    remarks, ods = Remarks(), b""
    if isinstance(book, _OtherWorkbook):
        ods = book.ods
        if book.has_telling_looks:
            remarks.doubt(
                "The workbook has a number format with +, < or >, or raised digits, and in this "
                "kind of workbook only the bare values can be read. Save it as xlsx."
            )
    if len(book.names) > 1:
        remarks.notes.append(f"Read the sheet {name!r}.")
    lines = (line for line in details.lines if span is None or line[0] in span)
    table = build_table(lines, wanted, None, remarks)
    assert table.lines is not None
    if (hidden := table.lines[np.isin(table.lines, details.hidden)]).size:
        remarks.doubt(f"The sheet hides {name_lines(hidden)}. {_HIDDEN}", places=hidden.tolist())
    if _ODS_HIDDEN.search(ods):
        remarks.doubt(f"The workbook hides some rows. {_HIDDEN}")
    used = {j for name in wanted for j in table.positions(name)} or set(range(len(table.names)))
    for name in (table.names[j] for j in sorted(used & details.in_doubt)):
        remarks.doubt(
            f"A conditional format may show a sign or word of censoring in column {name!r}. Its "
            "rule is a formula, so only the bare numbers can be read. Unless a column of statuses "
            "says the same, type the signs into the cells, as 600+.",
            name,
        )
    if ods:
        return replace(table, hides_merges=bool(_ODS_MERGED.search(ods)))
    return unmerged(table, details.merges, wanted)


def _open(content: bytes) -> "XlsxWorkbook | _OtherWorkbook":
    if not content.startswith(b"PK"):
        return _OtherWorkbook(content, content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.refuse_above(limits.BYTES, unpacked, "bytes in the unpacked workbook", "Save it as CSV.")
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        from bayesmodels.tables.xlsx import XlsxWorkbook  # openpyxl is slow to import

        return XlsxWorkbook(content)
    if {"xl/workbook.bin", "content.xml"}.isdisjoint(names):
        held = ", ".join(repr(name[:60]) for name in names[:5]) + ", …" * (len(names) > 5)
        raise DataError(
            f"This is no workbook but a zip archive, which holds {held}. Unpack it and give the "
            "table inside, or export the table as CSV."
        )
    ods = archive.read("content.xml") if "content.xml" in names else b""
    styles = map(archive.read, {"styles.xml", "xl/styles.bin"}.intersection(names))
    return _OtherWorkbook(content, b"".join([ods, *styles]), ods)


class _OtherWorkbook:
    """An xls, xlsb or ods workbook, in which we cannot tell which cell has which format.

    `formats` are the bytes among which its formats lie, and `ods` is an ods file's content.xml.
    """

    def __init__(self, content: bytes, formats: bytes, ods: bytes = b"") -> None:
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.ods, self.has_telling_looks = ods, bool(_TELLING_LOOKS.search(formats))
        self.names = self._book.sheet_names
        sheets = self._book.sheets_metadata
        self.visible = [one.name for one in sheets if one.visible == SheetVisibleEnum.Visible]

    def head(self, name: str) -> list[Any]:
        """The values in a sheet's first rows."""
        return [cell for row in self._sheet(name).to_python(nrows=HEAD) for cell in row]

    def read(self, name: str) -> SheetDetails:
        sheet, spans = self._sheet(name), _ods_durations(self.ods)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        lines = [
            (number, [_plain(cell, spans) for cell in row])
            for number, row in enumerate(rows, 1)
            if row.count("") < len(row)
        ]
        return SheetDetails(lines, [] if self.ods else sheet.merged_cell_ranges)

    def _sheet(self, name: str) -> CalamineSheet:
        sheet = self._book.get_sheet_by_name(name, load_merged_cells=not self.ods)
        last_row, last_column = sheet.end or (0, 0)
        check_range((last_row + 1) * (last_column + 1))
        return sheet


def _ods_durations(content: bytes) -> dict[str, datetime.timedelta]:
    """The library leaves a duration that is no time of day as its text, such as PT36H00M00S."""
    spans = {}
    for text, minus, *parts in set(_ODS_TIME.findall(content)):
        days, hours, minutes, seconds = (float(part or 0) for part in parts)
        span = datetime.timedelta(days, seconds, hours=hours, minutes=minutes)
        spans[text.decode()] = -span if minus else span
    return spans


def _plain(cell: Any, spans: dict[str, datetime.timedelta]) -> Any:
    if type(cell) is str:
        return spans.get(cell, cell.strip())
    return cell.value if type(cell) is CellError else cell


def _choose(
    book: "XlsxWorkbook | _OtherWorkbook", wanted: Collection[str], sheet: str | int | None
) -> str:
    """The sheet asked for, by name or number, or else the only one with the wanted columns."""
    names = book.names
    if sheet is not None:
        if found := matches(str(sheet), names):
            return names[found[0]]
        if str(sheet).isdecimal() and 1 <= int(str(sheet)[:9]) <= len(names):
            return names[int(sheet) - 1]
        raise DataError(unknown_name("sheet", sheet, names))
    if len(book.visible) == 1:
        return book.visible[0]
    texts = {name: [cell_text(cell) for cell in book.head(name)] for name in book.visible}
    filled = [name for name in book.visible if any(texts[name])]
    fitting = [
        name for name in filled if all(matches(one, texts[name]) for one in wanted)
    ] or filled
    if len(fitting) != 1:
        raise DataError(
            f"The workbook has the sheets {', '.join(map(repr, names))}. Choose with --sheet."
        )
    return fitting[0]
