"""Delimited and aligned text: its encoding and its delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from operator import methodcaller

import numpy as np

from analytic.errors import DataError
from bayesmodels.tables import limits
from bayesmodels.tables.layout import HEAD, Bulk, Line, build_table, is_data
from bayesmodels.tables.numerals import is_numeric
from bayesmodels.tables.raw import TEXT, RawTable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE, _NONE = "  ", "\0"  # columns two or more spaces apart; a single column
_SLOW_LINES = 2000
_CANDIDATES = ("\t", ";", "|", ",", _WIDE, " ")  # in order of preference


def read_text(
    content: bytes,
    wanted: Collection[str],
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> RawTable:
    breaks = max(content.count(b"\n"), content.count(b"\r"))
    limits.refuse_above(limits.ROWS, breaks - HEAD, "rows", "Split the file, or group equal rows.")
    notes: list[str] = []
    encoding = _encoding(content, encoding, notes)

    def lines() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(content), encoding):
            yield line.lstrip("\ufeff").rstrip("\x1a")  # stray marks, and DOS's end of file

    head = list(islice((line for line in lines() if line.strip()), HEAD))
    if any("\0" in line for line in head):
        raise DataError("This is not a text file or a workbook. Save it as CSV or xlsx.")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n?', head[0], re.I) if head else None
    if delimiter is not None:
        delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise DataError(
                f"The delimiter must be one character, 'tab' or 'space': {delimiter!r}."
            )
    delimiter = delimiter or (declared[1] if declared else _sniff(head, decimal))
    body = ("\n" if declared and line == head[0] else line for line in lines())
    bulk = _bulk(content, encoding, delimiter)
    first = body if bulk is None else islice(body, _SLOW_LINES)
    return build_table(_split(first, delimiter), wanted, delimiter[0], notes, bulk)


def _bulk(content: bytes, encoding: str, delimiter: str) -> Bulk | None:
    """All but the first lines, split in one go, if they are plain and equally wide."""
    stream = io.TextIOWrapper(io.BytesIO(content), encoding)
    if "".join(islice(stream, _SLOW_LINES)).count('"') % 2 or delimiter in (_WIDE, " "):
        return None
    blocks, widths = [], set[int]()
    while text := stream.read(1 << 22) + stream.readline():
        lines = text.removesuffix("\n").split("\n")
        widths |= set(map(methodcaller("count", delimiter), lines))
        if len(widths) > 1 or any(mark in text for mark in '"#`\x1a\ufeff'):
            return None
        cells = np.array(delimiter.join(lines).split(delimiter), dtype=TEXT)
        blocks.append(
            (np.strings.strip(cells) if " " in text or "\t" in text else cells).reshape(
                len(lines), -1
            )
        )
    if not blocks:
        return None
    cells = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    return np.arange(len(cells)) + _SLOW_LINES + 1, cells


def _encoding(content: bytes, given: str | None, notes: list[str]) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = (content[start:400:2].count(0) for start in (0, 1))
    if marked is None and abs(even - odd) > min(len(content), 400) / 4:
        marked = "utf-16-le" if odd > even else "utf-16-be"
    encoding = given or marked or "utf-8"
    try:
        content.decode(encoding)
    except LookupError:
        raise DataError(f"Unknown encoding {given!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError:
        if given or marked:
            raise DataError(f"The file is not valid {encoding}. Name its --encoding.") from None
        # Digits are the same in every legacy code page, so a wrong guess garbles only words.
        notes.append("Not UTF-8, so read as Windows-1252; --encoding names another code page.")
        return "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    return encoding


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Line]:
    if delimiter in (_WIDE, " "):
        cell = re.compile(r'"[^"]*"|\S+' + (r"(?: \S+)*" if delimiter == _WIDE else ""))
        for number, line in enumerate(lines, 1):
            yield number, [text.strip('"') for text in cell.findall(line)]
        return
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > number and any(
                _swallowed(c, delimiter, len(cells)) for c in cells
            ):
                raise csv.Error("a quotation mark is not closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {number} cannot be read: {error}. Check its quotes.") from None


def _swallowed(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell runs over what look like whole data rows."""
    rows = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(row) >= width and any(map(is_numeric, row)) for row in rows)


def _sniff(head: list[str], decimal: str | None) -> str:
    """The delimiter that gives the most regular table, with the most numbers in it."""
    head = [line for line in head if not line.startswith("# ")] or head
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
        # "220," reads as a number, but is more likely a cell with the true delimiter left on it.
        cells = [cell for row in regular for cell in row]
        numeric = sum(is_numeric(cell) and not cell.endswith(",") for cell in cells) / len(cells)
        score = len(regular) / len(rows) * (0.5 + numeric) * (1.2 if named else 1) * (numeric > 0)
        if score > best_score * 1.02:
            best, best_score, headed = delimiter, score, named
    lines = [line.strip().strip('"') for line in head]
    values = [line for line in lines if is_data([line])]
    if best == _NONE or not all(map(is_numeric, values)):
        return best
    # Every line also reads as one number, such as 4,83 or 1 344.
    if headed and all(best in line for line in values):
        return best
    if len(values) == len(lines) and decimal is None and all(best in line for line in values):
        raise DataError(
            f"A line such as {values[0]!r} could be one number or several columns. Add a header "
            "line, or give --decimal comma or --decimal point for one number a line."
        )
    return _NONE


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_split([line], delimiter))[1]] or [""]
    except DataError:
        return [line]
