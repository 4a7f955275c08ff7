"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError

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
from bayesmodels.tables.foreign import refuse_other_zip
from bayesmodels.tables.layout import HEAD, Line, build_table
from bayesmodels.tables.merged import unmerged
from bayesmodels.tables.raw import RawTable, Remarks, cell_text, matches, name_lines
from bayesmodels.tables.sheet_details import SheetDetails, sheet_details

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
_STRAY = "Delete any stray cell far from the table."


def read_workbook(
    content: bytes, wanted: Collection[str], sheet: str | int | None, span: range | None
) -> RawTable:
    """`span` has the numbers of the rows to read; by default all."""
    remarks = Remarks()
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if archive is not None:
            unpacked = sum(member.file_size for member in archive.infolist())
            remedy = "Save it as CSV."
            limits.refuse_above(limits.BYTES, unpacked, "bytes in the unpacked workbook", remedy)
            refuse_other_zip(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _choose(book, archive, wanted, sheet)
        cells, details = _open(book, archive, name)
        ods = _ods_content(archive)
        if details is None:
            _doubt_the_looks(content, archive, remarks)
        spans = _ods_durations(ods)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, ParseError) as error:
        if "limit" in str(error):  # the library's own, which is above ours
            limits.refuse_above(limits.SHEET_CELLS, np.inf, "cells in the sheet's range", _STRAY)
        raise DataError(
            f"The workbook cannot be read ({error}). Save it again, or as CSV."
        ) from None
    if len(book.sheet_names) > 1:
        remarks.notes.append(f"Read the sheet {name!r}.")
    details = details or SheetDetails()
    lines = (line for line in _lines(cells, details, spans) if span is None or line[0] in span)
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
    return unmerged(table, cells.merged_cell_ranges, wanted)


def _open(
    book: CalamineWorkbook, archive: zipfile.ZipFile | None, name: str
) -> tuple[CalamineSheet, SheetDetails | None]:
    details = None if archive is None else sheet_details(archive, name)
    cells = book.get_sheet_by_name(name, load_merged_cells=not _is_ods(archive))
    last_row, last_column = cells.end or (0, 0)
    extent = (last_row + 1) * (last_column + 1)
    limits.refuse_above(limits.SHEET_CELLS, extent, "cells in the sheet's range", _STRAY)
    return cells, details


def _is_ods(archive: zipfile.ZipFile | None) -> bool:
    return archive is not None and "content.xml" in archive.namelist()


def _ods_content(archive: zipfile.ZipFile | None) -> bytes:
    """Empty for any other kind of workbook."""
    return archive.read("content.xml") if archive is not None and _is_ods(archive) else b""


def _doubt_the_looks(content: bytes, archive: zipfile.ZipFile | None, remarks: Remarks) -> None:
    """For the formats other than xlsx, in which we cannot tell which cells have such a look."""
    if archive is not None:
        parts = {"content.xml", "styles.xml", "xl/styles.bin"}.intersection(archive.namelist())
        content = b"".join(map(archive.read, parts))
    if _TELLING_LOOKS.search(content):
        remarks.doubt(
            "The workbook has a number format with +, < or >, or raised digits, and in this kind "
            "of workbook only the bare values can be read. Save it as xlsx."
        )


def _ods_durations(content: bytes) -> dict[str, datetime.timedelta]:
    """The library leaves a duration that is no time of day as its text, such as PT36H00M00S."""
    spans = {}
    for text, minus, *parts in set(_ODS_TIME.findall(content)):
        days, hours, minutes, seconds = (float(part or 0) for part in parts)
        span = datetime.timedelta(days, seconds, hours=hours, minutes=minutes)
        spans[text.decode()] = -span if minus else span
    return spans


def _lines(
    cells: CalamineSheet, details: SheetDetails, spans: dict[str, datetime.timedelta]
) -> Iterator[Line]:
    rows: list[list[Any]] = cells.to_python(skip_empty_area=False, preserve_errors=True)
    height = max((row + 1 for row, _ in details.shown), default=0)
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in details.shown)])
    limits.refuse_above(limits.SHEET_CELLS, height * width, "cells in the sheet's range", _STRAY)
    rows += [[] for _ in range(height - len(rows))]
    for row in rows if details.shown else ():
        row += [""] * (width - len(row))
    for (row_number, column), text in details.shown.items():
        rows[row_number][column] = text
    for number, row in enumerate(rows, 1):
        if row.count("") < len(row):
            yield number, [_plain(cell, spans) for cell in row]


def _plain(cell: Any, spans: dict[str, datetime.timedelta]) -> Any:
    if type(cell) is str:
        return spans.get(cell, cell.strip())
    return cell.value if type(cell) is CellError else cell


def _choose(
    book: CalamineWorkbook,
    archive: zipfile.ZipFile | None,
    wanted: Collection[str],
    sheet: str | int | None,
) -> str:
    """The sheet asked for, by name or number, or else the only one with the wanted columns."""
    names = book.sheet_names
    if sheet is not None:
        if found := matches(str(sheet), names):
            return names[found[0]]
        if str(sheet).isdecimal() and 1 <= int(str(sheet)[:9]) <= len(names):
            return names[int(sheet) - 1]
        raise DataError(unknown_name("sheet", sheet, names))
    shown = [one.name for one in book.sheets_metadata if one.visible == SheetVisibleEnum.Visible]
    if len(shown) == 1:
        return shown[0]
    texts = {}
    for name in shown:
        rows = _open(book, archive, name)[0].to_python(nrows=HEAD)
        texts[name] = [cell_text(cell) for row in rows for cell in row]
    filled = [name for name in shown if any(texts[name])]
    fitting = [
        name for name in filled if all(matches(one, texts[name]) for one in wanted)
    ] or filled
    if len(fitting) != 1:
        raise DataError(
            f"The workbook has the sheets {', '.join(map(repr, names))}. Choose with --sheet."
        )
    return fitting[0]
