"""Numbers as people write them: decimal commas, thousands separators and other minus signs."""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from functools import lru_cache

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables.raw import RawTable, as_text, distinct
from bayesmodels.tables.units import is_unit

_PLAIN = str.maketrans("−–’", "--'")
_DATE_OR_CLOCK = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d|\d+:\d\d|\d\d?[- ]?[A-Za-z]{3}[- ]?\d\d"
    r"|[A-Za-z]{3,9}\.? \d\d?,? \d{4}$"
)
_SAMPLE = 2000


def _pattern(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_DECORATED = re.compile(
    r"(?P<before>(?:(?:n\.?d\.?|bdl)\s*\(?\s*)?(?:<=?|>=?|[≤≥＜＞])|[$€£])?\s*"
    r"(?P<number>[+\-−]?[.,]?\d(?:[\d.,'’]|\s(?=\d))*(?:[eE][+-]?\d+)?)\s*"
    r"(?P<plus>\+\s*(?=[^\W\d_]))?"
    r"(?P<unit>(?:[^\W\d_]|[%°º€$£])(?:[^\W\d_]|[/°º· ]|(?<=m)[23])*?\.?)?\)?\s*(?P<after>[+*†])?",
    re.I,
)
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


def exact_number(text: str) -> Decimal | None:
    """A label as a number with all its digits, of which a float would keep only 15 or 16."""
    if np.isnan(number := parse(text, ".")):
        return None
    try:
        return Decimal(text.translate(_DELETE["."]))
    except InvalidOperation:  # another minus sign, say
        return Decimal(repr(number))


@lru_cache(maxsize=8192)
def is_numeric(text: str) -> bool:
    """Whether the text is a number under either mark, with or without a censoring '+'."""
    text = text.strip().removesuffix("+").strip()
    return any(parse(text, decimal) == parse(text, decimal) for decimal in ".,")


def undress(text: str) -> tuple[str, str, str]:
    """A cell's number, its sign of censoring and its unit: '<0.5 mg/L' has '0.5', '<' and 'mg/L'.

    A cell that is no such thing comes back whole, as the number.
    """
    found = _DECORATED.fullmatch(text)
    if found is None or text.count("(") != text.count(")"):
        return text, "", ""
    before, unit = found["before"] or "", found["unit"] or ""
    if before and before in "$€£":
        before, unit = "", before + unit
    sign = "<" if re.search("[<≤＜]", before) else ">" if before else ""
    return found["number"], sign + (found["plus"] or "").strip() + (found["after"] or ""), unit


def is_quantity(text: str) -> bool:
    """Whether the text is one number, perhaps with a sign of censoring or a known unit."""
    number, _, unit = undress(text)
    return is_numeric(number) and not number.endswith(",") and (not unit or is_unit(unit))


@lru_cache(maxsize=8192)
def is_value(text: str) -> bool:
    """Whether the text is a number, perhaps with a sign or any word after it, or a date."""
    return is_numeric(text) or is_numeric(undress(text)[0]) or bool(_DATE_OR_CLOCK.match(text))


def plain_numbers(texts: Array, decimal: str | None) -> Array | None:
    """The texts as numbers if NumPy can be left to read them all, which is quick; else None."""
    # One number such as 0.5 settles the mark.
    early = [text for text in texts[:_SAMPLE].tolist() if "." in text][:50]
    settled = decimal == "." or (decimal is None and _evidence(early) == ".")
    if settled or not (early or (np.strings.find(texts, ".") >= 0).any()):
        with suppress(ValueError):
            values = texts.astype(float)
            return None if (np.strings.find(texts, "_") >= 0).any() else values  # Python's 1_000
    return None


def read_texts(
    texts: Array,
    table: RawTable,
    position: int,
    decimal: str | None,
    whole: bool,
    used: Collection[int],
) -> tuple[Array, str | None]:
    """Some texts of a column as numbers, NaN where they are none; and a note.

    `whole` says that the column's other cells are whole numbers. Only the `used` columns may
    settle the decimal mark: another may hold anything, such as the month 03.2021.
    """
    if (plain := plain_numbers(texts, decimal)) is not None:
        return plain, None
    cells, codes = distinct(texts)
    readings = {mark: np.array([parse(cell, mark) for cell in cells]) for mark in ".,"}
    doubtful = [c for c, a, b in zip(cells, *readings.values(), strict=True) if a < b or a > b]
    unread = [int(np.isnan(values[codes]).sum()) for values in readings.values()]
    if decimal is None and unread[0] != unread[1]:
        decimal = "." if unread[0] < unread[1] else ","
    if decimal is None and doubtful:
        mixed = whole or len(doubtful) < np.sum(~np.isnan(readings["."]))
        decimal = _from_context(table, used, doubtful[0], mixed)
        if decimal is None:
            holds = np.strings.find(as_text(table.columns[position]), doubtful[0]) >= 0
            raise DataError(
                f"In {table.cell_place(int(holds.argmax()), position)}, {doubtful[0]!r} could "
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


def _from_context(table: RawTable, used: Collection[int], example: str, mixed: bool) -> str | None:
    """The mark that used columns or the delimiter imply. `mixed`: some cells have no mark."""
    others = []
    for position in used:
        cells = table.columns[position].tolist()
        cells = [undress(text)[0] for text in {c for c in cells if isinstance(c, str) and c}]
        if all(map(is_numeric, cells)):
            others += cells
    if mark := _evidence(others):
        return mark
    if "," in example:
        # Where commas part the cells they are seldom the decimal mark: 408 beside "1,344".
        return "." if table.delimiter == "," and mixed else None
    european = table.delimiter == ";" or (mixed and table.delimiter != ",")
    return None if european else "."
