"""Delimited and aligned text: its encoding and its delimiter."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import charset_normalizer
import clevercsv

from analytic.errors import DataError
from bayesmodels.tables import limits
from bayesmodels.tables.headers import is_data
from bayesmodels.tables.layout import HEAD, Line, build_table, refuse_wide
from bayesmodels.tables.numerals import is_numeric, is_quantity, undress
from bayesmodels.tables.raw import RawTable, Remarks, matches

# In order of preference, where the bytes make sense in several.
_ENCODINGS = [
    "ascii",
    "utf_8",
    "cp1252",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "utf_32",
    "utf_32_le",
    "utf_32_be",
]
_WIDE, _NONE = "  ", "\0"  # columns two or more spaces apart; a single column
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 100, 1000  # the second is of each line
_MARKUP = ("{", "[{", "[[", "<!", "<?xml", "<html", "<table")


def read_text(
    content: bytes,
    wanted: Collection[str],
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    span: range | None,
) -> RawTable:
    """`span` has the numbers of the lines to read; by default all."""
    breaks = max(content.count(b"\n"), content.count(b"\r"))
    limits.refuse_above(limits.ROWS, breaks - HEAD, "rows", "Split the file, or group equal rows.")
    remarks = Remarks()
    text = _decoded(content, encoding, remarks).replace("\ufeff", "").rstrip("\x1a")
    lines = io.StringIO(text, newline=None).readlines()
    if span is not None:
        lines = [line if number in span else "\n" for number, line in enumerate(lines, 1)]
    head = list(islice((line for line in lines if line.strip()), HEAD))
    if "\0" in text or "".join("".join(head[:2]).split()).lower().startswith(_MARKUP):
        raise DataError(
            "This is not a table of delimited text, or a workbook. Save it as CSV or xlsx, or "
            "name its --encoding."
        )
    refuse_wide(max((line.count(mark) + 1 for line in head for mark in "\t;|,"), default=0))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n?', head[0], re.I) if head else None
    if delimiter is not None:
        delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise DataError(
                f"The delimiter must be one character, 'tab' or 'space': {delimiter!r}."
            )
    if declared:
        lines[lines.index(head.pop(0))] = "\n"
    delimiter = delimiter or (declared[1] if declared else _delimiter(head, wanted, decimal))
    quoted = all(line.startswith('"') for line in head[1:4])
    cells = _split(lines, delimiter, '"' in text and _quotes_are_dittos(text, delimiter))
    return build_table(cells, wanted, delimiter[0], remarks, quoted)


def _decoded(content: bytes, encoding: str | None, remarks: Remarks) -> str:
    if encoding is not None:
        try:
            return content.decode(encoding)
        except (LookupError, TypeError):
            raise DataError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1251.") from None
        except UnicodeError:
            raise DataError(f"The file is not valid {encoding}. Name its --encoding.") from None
    # A table is mostly signs, which the library would otherwise take for garbled prose.
    readings = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=1, preemptive_behaviour=False
    )
    found = min(readings, key=lambda one: _ENCODINGS.index(one.encoding), default=None)
    if found is None:
        raise DataError("The file is not Unicode or Windows-1252 text. Name its --encoding.")
    if found.encoding == "cp1252":
        remarks.notes.append(
            "Not UTF-8, so read as Windows-1252; --encoding names another code page."
        )
    return str(found)


def _quotes_are_dittos(text: str, delimiter: str) -> bool:
    """Whether every quotation mark stands alone in its cell, and so cannot be quoting."""
    edge = rf"[^{re.escape(delimiter[0])}\r\n ]"
    return not re.search(rf'{edge} *"|" *{edge}' if delimiter[0] != " " else r'\S"|"\S', text)


def _split(lines: list[str], delimiter: str, dittos: bool) -> Iterator[Line]:
    """With `dittos`, a quotation mark is a cell's text."""
    if delimiter in (_WIDE, " "):
        quoted = "" if dittos else r'"[^"]*"|'
        cell = re.compile(quoted + r"\S+" + (r"(?: \S+)*" if delimiter == _WIDE else ""))
        for number, line in enumerate(lines, 1):
            found = cell.findall(line)
            yield number, found if dittos else [text.strip('"') for text in found]
        return
    quoting: Any = csv.QUOTE_NONE if dittos else csv.QUOTE_MINIMAL
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, quoting=quoting)
    number = 1
    try:
        for cells in reader:
            last = reader.line_num
            if last > number and _swallows_rows(lines[number - 1 : last], delimiter, len(cells)):
                raise csv.Error("a quotation mark is not closed")
            yield number, cells
            number = last + 1
    except csv.Error as error:
        raise DataError(
            f"Line {number} cannot be read: {error}. Check its quotes and ditto marks."
        ) from None


def _swallows_rows(record: list[str], delimiter: str, width: int) -> bool:
    """Whether a quoted cell runs over lines that look like whole data rows."""
    rows = [line.strip().split(delimiter) for line in record]
    alike = all(len(row) == len(rows[0]) > 1 and any(map(is_numeric, row)) for row in rows)
    ditto = any(cell.strip() == '"' for cell in rows[0][:-1])
    inner = [row for row in rows[1:] if len(row) >= width and '"' not in delimiter.join(row)]
    return (alike and ditto) or any(any(map(is_numeric, row)) for row in inner)


def _delimiter(head: list[str], wanted: Collection[str], decimal: str | None) -> str:
    """The library's choice, unless each line is as likely one number, such as 4,83 or 1 344."""
    lines = [line[:_SNIFFED_CHARACTERS].strip("\n ") for line in head[:_SNIFFED_LINES]]
    dialect = clevercsv.Detector().detect("\n".join(lines), delimiters=list("\t;|,"))
    values = [line.strip('"') for line in lines if is_data([line])]
    found = dialect.delimiter if dialect else ""
    if not found and any(" " in line for line in values):
        found = _WIDE if all(_WIDE in line for line in values) else " "
    if found not in (",", " ") or not all(map(is_quantity, values)):
        return found or _NONE
    if not all(found in line and not undress(line)[2] for line in values):
        return _NONE
    names = [line for line in lines if not is_data([line])]
    if any(len(one) > 2 and one in lines[0].split(found) for one in wanted):
        return found  # the names are numbers, such as 150 and 170
    if any(found in line and not any(matches(one, [line]) for one in wanted) for line in names):
        return found
    if not names and decimal is None:
        raise DataError(
            f"A line such as {values[0]!r} could be one number or several columns. Add a header "
            "line, or give --decimal comma or --decimal point for one number a line."
        )
    return _NONE
