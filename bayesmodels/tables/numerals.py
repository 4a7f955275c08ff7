"""Numbers as people write them: decimal commas, thousands separators and other minus signs."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables.raw import TEXT, RawTable, as_text, distinct

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "–", "—", ".", "?"}
)

_PLAIN = str.maketrans("−–’", "--'")
_SAMPLE = 2000


def _pattern(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_DELETE = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def parse(text: str, decimal: str) -> float:
    """NaN unless the text is a number under that decimal mark."""
    if not text.isascii() and not any(unicodedata.category(c) == "No" for c in text):
        # Other spaces, signs and digits; but 10³ must not become 103.
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    text = text.removeprefix("'")
    if not _PATTERNS[decimal].fullmatch(text) or (decimal == "," and text.count(",") > 1):
        return np.nan
    return float(text.translate(_DELETE[decimal]))


@lru_cache(maxsize=8192)
def is_numeric(text: str) -> bool:
    """Whether the text is a number under either mark, with or without a censoring '+'."""
    text = text.strip().removesuffix("+").strip()
    return any(parse(text, decimal) == parse(text, decimal) for decimal in ".,")


class Numbers(NamedTuple):
    values: Array  # NaN where the cell is not a number
    plus: Array  # whether the cell ends in '+'
    note: str | None


def read_numbers(table: RawTable, position: int, decimal: str | None) -> Numbers:
    column = table.columns[position]
    plus = np.zeros(len(column), dtype=bool)
    if column.dtype.kind in "iufb":
        return Numbers(column.astype(float), plus, None)
    values, written = np.full(len(column), np.nan), np.ones(len(column), dtype=bool)
    if column.dtype != TEXT:  # a sheet or a frame, in which true numbers need no reading
        written = np.array([not isinstance(c, int | float | np.number) for c in column.tolist()])
        values[~written] = column[~written].astype(float)
    texts = as_text(column[written])
    plus[written] = np.strings.endswith(texts, "+")
    if plus.any():
        texts = np.where(plus[written], np.strings.rstrip(texts, "+ "), texts)
    numbers = values[np.isfinite(values)]
    whole = bool(numbers.size and (numbers == numbers.round()).all())
    values[written], note = _read(texts, table, position, decimal, whole)
    return Numbers(values, plus & ~np.isnan(values), note)


def _read(
    texts: Array, table: RawTable, position: int, decimal: str | None, whole: bool
) -> tuple[Array, str | None]:
    """The texts as numbers, and a note. `whole`: the column's other cells are whole numbers."""
    # One number such as 0.5 settles the mark, and then NumPy can read the whole column.
    early = [text for text in texts[:_SAMPLE].tolist() if "." in text][:50]
    settled = decimal == "." or (decimal is None and _evidence(early) == ".")
    if settled or not (early or (np.strings.find(texts, ".") >= 0).any()):
        try:
            return texts.astype(float), None
        except ValueError:
            pass
    cells, codes = distinct(texts)
    readings = {mark: np.array([parse(cell, mark) for cell in cells]) for mark in ".,"}
    doubtful = [c for c, a, b in zip(cells, *readings.values(), strict=True) if a < b or a > b]
    unread = [int(np.isnan(values[codes]).sum()) for values in readings.values()]
    if decimal is None and unread[0] != unread[1]:
        decimal = "." if unread[0] < unread[1] else ","
    if decimal is None and doubtful:
        mixed = whole or len(doubtful) < np.sum(~np.isnan(readings["."]))
        decimal = _from_context(table, doubtful[0], mixed)
        if decimal is None:
            index = int(
                np.argmax(np.strings.startswith(as_text(table.columns[position]), doubtful[0]))
            )
            raise DataError(
                f"In {table.place(index)}, column {table.names[position]!r}, {doubtful[0]!r} could "
                f"be {parse(doubtful[0], '.'):g} or {parse(doubtful[0], ','):g}. Name the decimal "
                "mark with --decimal point or --decimal comma."
            )
    values = readings[decimal or "."]
    infinite = [cell.lower().lstrip("+-") in ("inf", "infinity", "∞") for cell in cells]
    values[np.array(infinite, dtype=bool)] = np.inf
    shown = next((c for c in cells if "," in c or (decimal == "," and "." in c)), None)
    note = None
    if shown is not None and not np.isnan(value := parse(shown, decimal or ".")):
        note = f"In {table.names[position]!r}, {shown} was read as {value:.10g}."
    return values[codes], note


def _evidence(cells: list[str]) -> str | None:
    """The decimal mark, if the cells allow only one."""
    marks = set()
    for cell in cells:
        readable = [mark for mark in ".," if not np.isnan(parse(cell, mark))]
        marks |= set(readable if len(readable) == 1 else ())
    return marks.pop() if len(marks) == 1 else None


def _from_context(table: RawTable, example: str, mixed: bool) -> str | None:
    """The mark that other columns or the delimiter imply. `mixed`: some cells have no mark."""
    others = []
    for column in table.columns:
        cells = [cell for cell in column[:_SAMPLE].tolist() if isinstance(cell, str) and cell]
        if all(map(is_numeric, cells)):
            others += cells
    if mark := _evidence(others):
        return mark
    if "," in example:
        # Where commas part the cells they are seldom the decimal mark: 408 beside "1,344".
        return "." if table.delimiter == "," and mixed else None
    european = table.delimiter == ";" or (mixed and table.delimiter != ",")
    return None if european else "."
