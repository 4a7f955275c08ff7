"""Find the header among titles and settings, and name the columns from its one or two rows."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import zip_longest
from typing import NamedTuple

from analytic.errors import DataError
from bayesmodels.tables.numerals import is_numeric, is_value
from bayesmodels.tables.raw import matches, unit_of
from bayesmodels.tables.units import is_unit
from bayesmodels.tables.vocabulary import MISSING, is_spreadsheet_error, stands_for_a_value

Row = list[str]

_INFINITE = re.compile(r"[+-]?inf(inity)?", re.I)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NO_UNIT = MISSING | {"--", "/", "#"}


class Header(NamedTuple):
    first: int  # the position of its first row; the rows above are titles
    start: int  # the position of the first data row
    names: list[str]  # empty if there is no header
    aliases: tuple[list[str], ...] = ()
    note: str = ""


def is_data(cells: Row) -> bool:
    """Whether a row holds a value, or something that was meant as one."""
    if any(cell[:1].isdigit() or is_value(cell) for cell in cells):
        return True
    if len(cells) != 1:
        return False
    # Alone in its row, a spoilt value must not pass for a name.
    (cell,) = cells
    spoilt = _INFINITE.fullmatch(cell) or is_spreadsheet_error(cell) or cell.casefold() in MISSING
    return bool(spoilt) or cell.upper() in ("ND", "N.D.", "BDL") or not any(map(str.isalpha, cell))


def find_header(rows: list[Row], wanted: Collection[str]) -> Header:
    """`wanted` are the column names that the caller will ask for."""
    if not rows:
        raise DataError("The table is empty.")
    if (position := _above_a_named_row(rows, wanted)) is not None:
        return Header(position, position + 1, rows[position])
    position = _by_names(rows, wanted)
    if position is None:
        start = _first_data_row(rows)
        usual = _usual_fill(rows)
        if start == 0 or 2 * _filled(rows[start - 1]) <= usual:
            below_names = start > 1 and _is_units_row(rows[start - 1])
            if not below_names:
                return Header(start, start, [])
        position = start - 1
        if position and _is_units_row(rows[position]) and _heads_alone(rows, position - 1, usual):
            position -= 1
    return _name_columns(rows, position, wanted)


def _above_a_named_row(rows: list[Row], wanted: Collection[str]) -> int | None:
    """The header of a table on its side, in which a wanted name leads a row of numbers."""
    for name in wanted:
        named = [i for i, row in enumerate(rows) if not is_numeric(name) and matches(name, row)]
        if len(named) != 1 or matches(name, rows[named[0]]) != [0]:
            continue
        numbers = [cell for cell in rows[named[0]][1:] if cell]
        if len(numbers) < 2 or not all(map(is_numeric, numbers)):
            continue
        for i, row in enumerate(rows[: named[0]]):
            headings = [cell for cell in row[1:] if cell and not is_spreadsheet_error(cell)]
            if len(headings) >= len(numbers) and len(set(headings)) > 1:
                return i
    return None


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _usual_fill(rows: list[Row]) -> int:
    return Counter(map(_filled, rows)).most_common(1)[0][0]


def _heads_alone(rows: list[Row], position: int, usual: int) -> bool:
    """Whether the row above a row of units holds names: 'hours' alone under a title is a name."""
    bracketed = any(map(_BRACKETED.fullmatch, rows[position + 1]))
    return _filled(rows[position]) >= usual and (bracketed or usual > 1)


def _count_named(row: Row, wanted: Collection[str], width: int) -> int:
    """How many wanted names the row has. A small number is a column's position, not its name."""
    names = [name for name in wanted if not (name.isdecimal() and 1 <= int(name[:9]) <= width)]
    words = [cell for cell in row if any(map(str.isalpha, cell))]
    return sum(name in row or bool(matches(name, words)) for name in names)


def _by_names(rows: list[Row], wanted: Collection[str]) -> int | None:
    """The position of the header's first row, going by the names that are wanted."""
    if not wanted:
        return None
    width = max(map(len, rows))
    named = [_count_named(row, wanted, width) for row in rows]
    for i in range(len(rows) - 1):
        if max(named[i], named[i + 1]) < len(wanted) and not any(map(is_data, rows[i : i + 2])):
            forms = [rows[i], rows[i + 1], *_joined(rows[i], rows[i + 1])]
            both = _count_named([cell for form in forms for cell in form], wanted, width)
            named[i] = both if both > max(named[i], named[i + 1]) else named[i]
    if not any(named):
        return None
    candidates = [i for i, count in enumerate(named) if count == max(named)]
    # A title or a setting may repeat a column's name, but it has no values beneath that name.
    for i, following in zip(candidates, [*candidates[1:], len(rows)], strict=True):
        places = [j for name in wanted for j in matches(name, rows[i])] or range(len(rows[i]))
        beneath = rows[i + 1 : min(i + 3, following)]
        values = [row[j] for row in beneath for j in places if j < len(row)]
        wide_enough = all(_filled(row) < 2 * _filled(rows[i]) for row in beneath)
        is_setting = any(is_numeric(cell) for cell in rows[i] if cell not in wanted)
        if any(map(is_value, values)) and wide_enough and not is_setting:
            return i
    best = max(candidates, key=lambda i: (_filled(rows[i]), not is_data(rows[i]), -i))
    while best + 1 in candidates and not is_data(rows[best + 1]):
        best += 1
    return best


def _first_data_row(rows: list[Row]) -> int:
    usual = _usual_fill(rows)
    for i, row in enumerate(rows):
        if is_data(row) and 2 * _filled(row) > usual and not row[0].startswith("# "):
            # A line such as "Batch,12" is a title if the real header follows it.
            later = rows[i + 1 : min(i + 10, len(rows) - 1)]
            headed = any(_filled(other) >= usual and not is_data(other) for other in later)
            if _filled(row) >= usual or not headed:
                return i
    return 1


def _name_columns(rows: list[Row], position: int, wanted: Collection[str]) -> Header:
    top = [" ".join(name.split()) for name in rows[position]]
    if len(top[0]) > 1:
        top[0] = top[0].removeprefix("#").strip()
    below, body = rows[position + 1 : position + 2], rows[position + 2 : position + 22]
    if below and body and _is_units_row(below[0]) and len(below[0]) <= len(top):
        names = [_with_unit(*pair) for pair in zip_longest(top, below[0], fillvalue="")]
        # Beneath 'Lot A' and 'Lot B', "hours" and "status" are names, though one is a unit too.
        if all(matches(name, names) for name in wanted) or not _is_second_row(
            top, below[0], body, wanted
        ):
            note = f"Read the units beneath the header: {_listed(below[0])}."
            return Header(position, position + 2, names, note=note)
    if below and body and _is_second_row(top, below[0], body, wanted):
        joined, spanned = _joined(top, below[0])
        note = f"The header has a second row: {_listed(below[0])}."
        return Header(position, position + 2, joined, (spanned, top, below[0]), note)
    return Header(position, position + 1, top)


def _listed(row: Row) -> str:
    return ", ".join([cell[:30] for cell in row if cell][:8])


def _is_units_row(row: Row) -> bool:
    if any(map(is_numeric, row)):
        return False
    cells = [cell for cell in row if cell.casefold() not in _NO_UNIT]
    bracketed = [found[1] for cell in cells if (found := _BRACKETED.fullmatch(cell))]
    if any(is_numeric(text) and text != "1" for text in bracketed) or (
        any(stands_for_a_value(cell) and cell != "s" for cell in cells)
    ):
        return False
    # One capital letter is as likely a lot or a status as a unit.
    plain = [cell for cell in cells if is_unit(cell) and not (len(cell) == 1 and cell.isupper())]
    known = len(bracketed) + len(plain)
    if not cells:
        return row.count("-") > 1
    return known > 0 and 2 * known >= len(cells) and not any(map(is_value, cells))


def _with_unit(name: str, cell: str) -> str:
    unit = found[1].strip() if (found := _BRACKETED.fullmatch(cell)) else cell
    return name if unit.casefold() in _NO_UNIT or unit_of(name) else f"{name} ({unit})".strip()


def _is_second_row(top: Row, row: Row, body: list[Row], wanted: Collection[str]) -> bool:
    """Whether a row of words belongs to the header, and is not a first row with spoilt cells."""
    if is_data(row) or not is_data(body[0]):
        return False
    lacking = [name for name in wanted if not matches(name, top)]
    joined, spanned = _joined(top, row)
    if any(matches(name, [*row, *joined, *spanned]) for name in lacking):
        return True
    above_numbers = [
        cell
        for j, cell in enumerate(row)
        if cell and 2 * sum(j < len(other) and is_value(other[j]) for other in body) > len(body)
    ]
    return len(above_numbers) > 1 and not any(map(stands_for_a_value, above_numbers))


def _joined(top: Row, bottom: Row) -> tuple[Row, Row]:
    """Two rows as one: cell by cell, and with each upper cell spanning the gap to its right."""
    joined, spanned, last = [], [], ""
    for upper, lower in zip_longest(top, bottom, fillvalue=""):
        last = upper or last
        joined.append(f"{upper} {lower}".strip())
        spanned.append(f"{last} {lower}".strip())
    return joined, spanned
