"""Delimited and aligned text: its encoding and its delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import charset_normalizer
import numpy as np

from analytic.errors import DataError
from bayesmodels.tables import limits
from bayesmodels.tables.headers import is_data
from bayesmodels.tables.layout import HEAD, Line, build_table, refuse_wide
from bayesmodels.tables.numerals import is_numeric, is_quantity, is_value, undress
from bayesmodels.tables.raw import RawTable, Remarks, matches

_NARROW = ["ascii", "utf_8", "cp1252"]  # in order of preference, where the bytes fit several
_ENCODINGS = _NARROW + [f"utf_{bits}{end}" for bits in (16, 32) for end in ("", "_le", "_be")]
_WIDE, _NONE = "  ", "\0"  # columns two or more spaces apart; a single column
_SNIFFED_CHARACTERS = 100_000
_NEVER_IN_NUMBERS = ("\t", ";", "|")
_CANDIDATES = (*_NEVER_IN_NUMBERS, ",", _WIDE, " ")  # in order of preference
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
    delimiter = delimiter or (declared[1] if declared else _sniff(head, wanted, decimal))
    quoted = all(line.startswith('"') for line in head[1:4])
    cells = _split(lines, delimiter, '"' in text and _quotes_are_dittos(text, delimiter))
    return build_table(cells, wanted, delimiter[0], remarks, quoted)


def _decoded(content: bytes, encoding: str | None, remarks: Remarks) -> str:
    if encoding is not None:
        try:
            return io.TextIOWrapper(io.BytesIO(content), encoding, newline="").read()
        except (LookupError, TypeError):
            raise DataError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1251.") from None
        except UnicodeError:
            raise DataError(f"The file is not valid {encoding}. Name its --encoding.") from None
    # A table is mostly signs, which the library would otherwise reject as garbled prose.
    readings = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=100, preemptive_behaviour=False
    )
    # Any bytes make sense as UTF-16, but only a table then has digits.
    texts = [one for one in readings if "\0" not in str(one)]
    texts = [one for one in texts if one.encoding in _NARROW or re.search(r"[0-9]", str(one))]
    rank = {name: place for place, name in enumerate(_NARROW)}
    found = min(texts, key=lambda one: rank.get(one.encoding, len(rank)), default=None)
    if found is None:
        raise DataError(
            "The file is not Unicode or Windows-1252 text, nor a workbook. Name its --encoding, or "
            "save it as CSV or xlsx."
        )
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


def _sniff(head: list[str], wanted: Collection[str], decimal: str | None) -> str:
    """The delimiter that gives the most regular table, with the most numbers in it.

    General sniffers do not know that 838,84 is one number, and cut aligned columns at its comma.
    """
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
