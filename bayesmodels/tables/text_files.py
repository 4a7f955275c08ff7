"""Delimited and aligned text: its encoding and its delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import limits
from bayesmodels.tables.foreign import refuse_markup
from bayesmodels.tables.headers import is_data
from bayesmodels.tables.layout import HEAD, Bulk, Line, build_table, refuse_wide
from bayesmodels.tables.numerals import is_numeric, is_quantity, is_value, undress
from bayesmodels.tables.raw import TEXT, RawTable, Remarks, matches

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE, _NONE = "  ", "\0"  # columns two or more spaces apart; a single column
_ASCII_SPACES = " \t\v\f\x1c\x1d\x1e\x1f"
_SLOW_LINES = 2000
_MOST_PADDING = 50  # times a text's size, when each of its columns is as wide as its longest cell
_SNIFFED_CHARACTERS = 100_000
_NEVER_IN_NUMBERS = ("\t", ";", "|")
_CANDIDATES = (*_NEVER_IN_NUMBERS, ",", _WIDE, " ")  # in order of preference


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
    encoding = _encoding(content, encoding, remarks.notes)

    def lines() -> Iterator[str]:
        for number, line in enumerate(io.TextIOWrapper(io.BytesIO(content), encoding), 1):
            if span is None or number in span:
                yield line.lstrip("\ufeff").rstrip("\x1a")  # stray marks, and DOS's end of file
            else:
                yield "\n"

    head = list(islice((line for line in lines() if line.strip()), HEAD))
    if any("\0" in line for line in head):
        raise DataError("This is not a text file or a workbook. Save it as CSV or xlsx.")
    refuse_markup("".join(head[:20])[:_SNIFFED_CHARACTERS])
    refuse_wide(max((line.count(mark) + 1 for line in head for mark in "\t;|,"), default=0))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n?', head[0], re.I) if head else None
    if delimiter is not None:
        delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise DataError(
                f"The delimiter must be one character, 'tab' or 'space': {delimiter!r}."
            )
    delimiter = delimiter or (declared[1] if declared else _sniff(head, wanted, decimal))
    body = ("\n" if declared and line == head[0] else line for line in lines())
    bulk = _bulk(content, encoding, delimiter) if span is None else None
    first = body if bulk is None else islice(body, _SLOW_LINES)
    quoted = all(line.startswith('"') for line in head[1:4])
    dittos = b'"' in content and _quotes_are_dittos(content.decode(encoding), delimiter)
    cells = _split(first, delimiter, dittos)
    return build_table(cells, wanted, delimiter[0], remarks, bulk, quoted)


def _quotes_are_dittos(text: str, delimiter: str) -> bool:
    """Whether every quotation mark stands alone in its cell, and so cannot be quoting."""
    edge = rf"[^{re.escape(delimiter[0])}\r\n ]"
    return not re.search(rf'{edge} *"|" *{edge}' if delimiter[0] != " " else r'\S"|"\S', text)


def _bulk(content: bytes, encoding: str, delimiter: str) -> Bulk | None:
    """All but the first lines, split in one go, if they are plain and equally wide."""
    stream = io.TextIOWrapper(io.BytesIO(content), encoding)
    if "".join(islice(stream, _SLOW_LINES)).count('"') % 2 or delimiter in (_WIDE, " "):
        return None
    blocks: list[list[Array]] = []
    while text := stream.read(1 << 20) + stream.readline():
        if any(mark in text for mark in '"`\x1a\ufeff\0'):
            return None
        block = _cut(text.removesuffix("\n") + "\n", delimiter)
        if block is None or (blocks and len(block) != len(blocks[0])):
            return None
        blocks.append(block)
    return Bulk(_SLOW_LINES + 1, blocks) if blocks else None


def _cut(text: str, delimiter: str) -> list[Array] | None:
    """Lines as columns, without a Python string for each cell. None unless they are regular."""
    kind, encoding, size = ("S", "ascii", 1) if text.isascii() else ("U", "utf-32-le", 4)
    codes = np.frombuffer(text.encode(encoding), f"<u{size}")
    ends = np.flatnonzero((codes == ord("\n")) | (codes == ord(delimiter)))
    widths = np.diff(np.flatnonzero(codes[ends] == ord("\n")), prepend=-1)
    refuse_wide(int(widths.max()))
    if np.ptp(widths):
        return None
    lengths = (np.diff(ends, prepend=-1) - 1).reshape(len(widths), -1)
    starts, longest = ends.reshape(lengths.shape) - lengths, lengths.max(axis=0).clip(1)
    if longest.sum() * len(widths) > _MOST_PADDING * len(codes):
        return None
    codes, columns = np.pad(codes, (0, longest.max())), []
    for start, length, room in zip(starts.T, lengths.T, longest, strict=True):
        cells = sliding_window_view(codes, room)[start]
        cells *= np.arange(room) < length[:, None]  # a fixed-width string ends in zeros
        columns.append(cells.view(f"<{kind}{room}").ravel())
    # Looking for a space takes far less time than stripping every cell.
    if kind == "U" or any(space in text for space in set(_ASCII_SPACES) - {delimiter}):
        return [np.strings.strip(column.astype(TEXT)) for column in columns]
    return columns


def _encoding(content: bytes, given: str | None, notes: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = (content[start:400:2].count(0) for start in (0, 1))
    if marked is None and abs(even - odd) > min(len(content), 400) / 4:
        marked = "utf-16-le" if odd > even else "utf-16-be"
    encoding = given or marked or "utf-8"
    try:
        content.decode(encoding)
        io.TextIOWrapper(io.BytesIO(content), encoding).read(1)  # a stream is stricter
    except (LookupError, TypeError):
        raise DataError(f"Unknown encoding {given!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError:
        if given or marked:
            raise DataError(f"The file is not valid {encoding}. Name its --encoding.") from None
        # Digits are the same in every legacy code page, so a wrong guess garbles only words.
        notes.append("Not UTF-8, so read as Windows-1252; --encoding names another code page.")
        return "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    return encoding


def _split(lines: Iterable[str], delimiter: str, dittos: bool = False) -> Iterator[Line]:
    """With `dittos`, a quotation mark is a cell's text."""
    if delimiter in (_WIDE, " "):
        quoted = "" if dittos else r'"[^"]*"|'
        cell = re.compile(quoted + r"\S+" + (r"(?: \S+)*" if delimiter == _WIDE else ""))
        for number, line in enumerate(lines, 1):
            found = cell.findall(line)
            yield number, found if dittos else [text.strip('"') for text in found]
        return
    quoting: Any = csv.QUOTE_NONE if dittos else csv.QUOTE_MINIMAL
    record: list[str] = []  # the lines of the row in hand

    def recorded() -> Iterator[str]:
        for line in lines:
            record.append(line)
            yield line

    reader = csv.reader(recorded(), delimiter=delimiter, skipinitialspace=True, quoting=quoting)
    number = 1
    try:
        for cells in reader:
            if len(record) > 1 and _swallows_rows(record, delimiter, len(cells)):
                raise csv.Error("a quotation mark is not closed")
            yield number, cells
            number += len(record)
            record.clear()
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


def _sniff(head: list[str], wanted: Collection[str], decimal: str | None) -> str:
    """The delimiter that gives the most regular table, with the most numbers in it."""
    head = [line for line in head if not line.startswith("# ")] or head
    lengths = np.cumsum([len(line) for line in head])
    head = head[: max(int(np.searchsorted(lengths, _SNIFFED_CHARACTERS)), 3)]
    head = [line[:_SNIFFED_CHARACTERS] for line in head]
    best, best_score, headed = _NONE, 0.0, False
    for delimiter in _CANDIDATES:
        rows = [_cells(line, delimiter) for line in head]
        data = [row for row in rows if is_data(row)]
        width = Counter(map(len, data)).most_common(1)[0][0] if data else 0
        regular = [row for row in data if len(row) == width]
        if width < 2:
            continue
        first = rows.index(regular[0])
        named = any(len(row) >= max(width - 1, 2) and not is_data(row) for row in rows[: first + 3])
        cells = [cell for row in regular for cell in row if cell]
        numeric = sum(_is_lone_value(cell) for cell in cells) / len(cells)
        score = len(regular) / len(rows) * (0.5 + numeric) * (1.2 if named else 1) * (numeric > 0)
        if _has_names(rows, wanted, width):
            if delimiter in _NEVER_IN_NUMBERS:
                return delimiter
            score, named = 1 + score, True
        if score > best_score * 1.02:
            best, best_score, headed = delimiter, score, named
    lines = [re.sub(r'^"(.*)"$', r"\1", line.strip()) for line in head]
    values = [line for line in lines if is_data([line])]
    if best in (_NONE, *_NEVER_IN_NUMBERS) or not values or not all(map(is_quantity, values)):
        return best
    # Every line also reads as one number, such as 4,83 or 1 344.
    if headed and all(best in line for line in values) and not _only_units(values, best):
        return best
    ambiguous = all(best in line for line in values) and not _only_units(values, best)
    if len(values) == len(lines) and decimal is None and ambiguous:
        raise DataError(
            f"A line such as {values[0]!r} could be one number or several columns. Add a header "
            "line, or give --decimal comma or --decimal point for one number a line."
        )
    return _NONE


def _has_names(rows: list[list[str]], wanted: Collection[str], width: int) -> bool:
    """Whether a row about as wide as the data has the wanted names, positions aside."""
    names = [name for name in wanted if not (name.isdecimal() and len(name) < 3)]
    headers = (row for row in rows if len(row) > 1 and abs(len(row) - width) <= 1)
    return bool(names) and any(all(matches(name, row) for name in names) for row in headers)


def _is_lone_value(cell: str) -> bool:
    """'220,' and '220,F' read as values, but are more likely cells with the delimiter left in."""
    return is_value(cell) and not re.search(r"[;|\t]|,(?!\d)|(?<!\d),(?=\d+,)|[-/:].*,", cell)


def _cells(line: str, delimiter: str) -> list[str]:
    dittos = '"' in line and _quotes_are_dittos(line, delimiter)
    try:
        return [cell.strip() for cell in next(_split([line], delimiter, dittos))[1]] or [""]
    except DataError:
        return [line]


def _only_units(lines: list[str], delimiter: str) -> bool:
    """Whether all that the delimiter does is to part each number from its unit."""
    return delimiter == " " and all(undress(line)[2] for line in lines)
