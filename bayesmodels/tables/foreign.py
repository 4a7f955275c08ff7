"""Files that are no table that we read, refused for what they are."""

import re
import zipfile

from analytic.errors import DataError

_UNPACK, _EXPORT = "Unpack it, and give the table inside.", "Export the table as CSV."
_BINARY = {
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("packed by zstd", _UNPACK),
    rb"(?s).{257}ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"RD[XA]\d\n|X\n\0\0\0": ("an R data file", _EXPORT),
    rb"\$FL[23]@": ("an SPSS file", _EXPORT),
    rb"<stata_dta>": ("a Stata file", _EXPORT),
    rb"HEADER RECORD\*{7}|\0{12}\xc2\xea\x81\x60": ("a SAS file", _EXPORT),
    rb"FEA1[\0-\xff]{0,8}\0": ("a Feather file of version 1", "Save it again as version 2."),
    rb"PAR1\x15|ARROW1\0": ("a Parquet or Arrow file that is cut short", "Copy it again."),
}
_MARKUP = {
    r'[\[\s]*\{\s*"[^"]*"\s*:|\[\s*\[\s*["\d-]|\[[-+.,\deE\s]+\]\s*$': ("JSON", "read_json"),
    r"(<!--.*?-->\s*)*<(!doctype html|html|head|body|meta|table|div|style)[\s>]": (
        "HTML, whatever its name",
        "read_html",
    ),
    r"<\?xml": ("XML", "read_xml"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def refuse_binary(content: bytes) -> None:
    for signature, (kind, remedy) in _BINARY.items():
        if re.match(signature, content):
            raise DataError(f"This is not a text file or a workbook: it is {kind}. {remedy}")


def refuse_markup(start: str) -> None:
    """`start` is the first lines of a text file."""
    for pattern, (kind, reader) in _MARKUP.items():
        if re.match(pattern, start.lstrip(), re.I | re.S):
            raise DataError(
                f"This file is {kind}, and not a table of delimited text. Save it as CSV or xlsx; "
                f"or in Python, pass what pandas.{reader} makes of it."
            )


def refuse_other_zip(archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    if not _WORKBOOK_PARTS.isdisjoint(name.lower().replace("\\", "/") for name in names):
        return
    if "[Content_Types].xml" in names:
        raise DataError(f"This is an Office document, but not a workbook. {_EXPORT}")
    held = ", ".join(repr(name[:60]) for name in names[:5]) + ", …" * (len(names) > 5)
    raise DataError(f"This is a zip archive, which holds {held}. {_UNPACK}")
