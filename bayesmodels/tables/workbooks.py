"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from analytic.errors import DataError, unknown_name
from bayesmodels.tables import limits
from bayesmodels.tables.layout import HEAD, build_table
from bayesmodels.tables.raw import RawTable, cell_text, matches

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(content: bytes, wanted: Collection[str], sheet: str | int | None) -> RawTable:
    try:
        if content.startswith(b"PK"):
            _check_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _choose(book, wanted, sheet)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise DataError(
            f"The workbook cannot be read ({error}). Save it again, or as CSV."
        ) from None
    notes = [f"Read the sheet {name!r}."] if len(book.sheet_names) > 1 else []
    lines = (
        (number, [cell.strip() if isinstance(cell, str) else cell for cell in row])
        for number, row in enumerate(rows, 1)
    )
    return build_table(lines, wanted, None, notes)


def _check_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.refuse_above(
            limits.BYTES, unpacked, "bytes in the unpacked workbook", "Save it as CSV."
        )
        for member in archive.namelist():
            with archive.open(member) as stream:
                extent = re.search(
                    rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', stream.read(2048)
                )
            if extent:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(extent[1][::-1]))
                remedy = "Delete the stray cells far from the table."
                limits.refuse_above(
                    limits.CELLS, width * int(extent[2]), "cells in a sheet", remedy
                )


def _choose(book: CalamineWorkbook, wanted: Collection[str], sheet: str | int | None) -> str:
    """The sheet asked for, by name or number, or else the only one with the wanted columns."""
    names = book.sheet_names
    if sheet is not None:
        if found := matches(str(sheet), names):
            return names[found[0]]
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
            return names[int(sheet) - 1]
        raise DataError(unknown_name("sheet", sheet, names))
    shown = [one.name for one in book.sheets_metadata if one.visible == SheetVisibleEnum.Visible]
    if len(shown) == 1:
        return shown[0]
    texts = {
        name: [
            cell_text(c) for row in book.get_sheet_by_name(name).to_python(nrows=HEAD) for c in row
        ]
        for name in shown
    }
    filled = [name for name in shown if any(texts[name])]
    fitting = [
        name for name in filled if all(matches(one, texts[name]) for one in wanted)
    ] or filled
    if len(fitting) != 1:
        raise DataError(
            f"The workbook has the sheets {', '.join(map(repr, names))}. Choose with --sheet."
        )
    return fitting[0]
