"""Find the header and the data among titles, comments, empty rows and totals."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import limits
from bayesmodels.tables.numerals import MISSING, is_numeric
from bayesmodels.tables.raw import TEXT, RawTable, cell_text, matches

Line = tuple[int, list[Any]]  # its number, and its cells
Bulk = tuple[Array, Array]  # line numbers, and a row of cells for each

HEAD = 300  # lines in which the header is sought
_BLOCK = 50_000
_RULE = re.compile(r"[-=:+_ ]*[-=_]{2}[-=:+_ ]*|```\w*")
_SPOILT = re.compile(r"#[A-Z/0]+[!?]|[+-]?inf(inity)?", re.I)
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average|mittelwert|moyenne):?", re.I)


def is_data(cells: list[str]) -> bool:
    """Whether a row holds a value, or something that was meant as one."""
    numeric = any(is_numeric(cell) or cell[:1].isdigit() for cell in cells)
    if len(cells) == 1 and not numeric:  # alone in its row, a spoilt value must not pass for a name
        wordless = not any(map(str.isalpha, cells[0]))
        return wordless or bool(_SPOILT.fullmatch(cells[0])) or cells[0].casefold() in MISSING
    return numeric


def build_table(
    lines: Iterable[Line],
    wanted: Collection[str],
    delimiter: str | None,
    notes: list[str],
    bulk: Bulk | None = None,
) -> RawTable:
    """`wanted` are the column names that the caller will ask for. No delimiter means a sheet.

    `bulk` is the rest of a long file, already cut into cells, to follow the `lines`.
    """
    filled: Iterator[Line] = (line for line in lines if any(cell != "" for cell in line[1]))
    head = [
        line
        for line in islice(filled, HEAD)
        if not all(_RULE.fullmatch(cell_text(cell) or "--") for cell in line[1])
    ]
    texts = [[cell_text(cell) for cell in cells] for _, cells in head]
    header, start = _find_header(texts, wanted)
    if start >= len(head):
        raise DataError("The table has no data rows.")
    usual = Counter(map(len, texts[start:])).most_common(1)[0][0]
    names = _names(None if header is None else texts[header], texts[start:], usual)
    if len(names) == 1 and not wanted and header and head[header][0] == head[header - 1][0] + 1:
        above = texts[header - 1][0]
        if not above.startswith(("#", "`")):
            raise DataError(
                f"Either {above[:40]!r} is a title, or {names[0][:40]!r} in line {head[header][0]} "
                "is not a number. Name the column with --time."
            )
    if titles := start - (header is not None):
        notes.append(f"Skipped {titles} line(s) above the table.")

    if bulk is not None and bulk[1].shape[1] != len(names):
        filled, bulk = chain(filled, zip(bulk[0].tolist(), bulk[1].tolist(), strict=True)), None
    blocks, numbers = [], []
    body = _fitted(chain(head[start:], filled), len(names), usual, delimiter, notes)
    while block := list(islice(body, _BLOCK)):
        numbers.append(np.array([number for number, _ in block]))
        cells = np.array([row for _, row in block], dtype=TEXT if delimiter else object)
        blocks.append(np.strings.strip(cells) if delimiter else cells)
        limits.refuse_above(limits.ROWS, sum(map(len, blocks)), "rows", "Split the file.")
    if bulk is not None:
        numbers.append(bulk[0])
        blocks.append(bulk[1])
    if not blocks:
        raise DataError("The table has no data rows.")
    columns = [np.concatenate([block[:, j] for block in blocks]) for j in range(len(names))]
    line_numbers = np.concatenate(numbers)
    keep = np.any([column != "" for column in columns], axis=0)
    for last in np.flatnonzero(keep)[:-4:-1]:
        first = next((text for column in columns if (text := cell_text(column[last]))), "")
        if not _TOTAL.fullmatch(first):
            break
        keep[last] = False
        notes.append(f"Skipped the summary in line {line_numbers[last]}.")
    if not keep.all():
        columns, line_numbers = [column[keep] for column in columns], line_numbers[keep]
    if len(names) == 1 and (gaps := int(np.sum(np.diff(line_numbers) - 1))):
        notes.append(f"Skipped {gaps} line(s) without a value, among the data.")
    return RawTable(tuple(names), tuple(columns), line_numbers, delimiter, tuple(notes))


def _find_header(rows: list[list[str]], wanted: Collection[str]) -> tuple[int | None, int]:
    """The position of the header, if there is one, and of the first data row."""
    if not rows:
        raise DataError("The table is empty.")
    filled = [sum(map(bool, row)) for row in rows]
    words = [[cell for cell in row if any(map(str.isalpha, cell))] for row in rows]
    named = [sum(bool(matches(name, row)) for name in wanted) if row else 0 for row in words]
    if any(named):
        # A title may repeat a column's name; the header has more of them, or more cells.
        best = max(range(len(rows)), key=lambda i: (named[i], filled[i], -i))
        while named[best + 1 : best + 2] == [named[best]] and not is_data(rows[best + 1]):
            best += 1
        return best, best + 1
    usual = Counter(filled).most_common(1)[0][0]
    for i, row in enumerate(rows):
        if is_data(row) and 2 * filled[i] > usual and not row[0].startswith("# "):
            # A line such as "Batch,12" is a title if the real header follows it.
            later = range(i + 1, min(i + 10, len(rows) - 1))
            if filled[i] < usual and any(
                filled[j] >= usual and not is_data(rows[j]) for j in later
            ):
                continue
            return (i - 1 if i and 2 * filled[i - 1] > usual else None), i
    return 0, 1


def _names(header: list[str] | None, body: list[list[str]], usual: int) -> list[str]:
    if header is None:
        return [str(j + 1) for j in range(usual)]
    names = [" ".join(name.split()) for name in header]
    if len(names[0]) > 1:
        names[0] = names[0].removeprefix("#").strip()
    if usual == len(names) + 1 and [row[0] for row in body[:3]] == ["1", "2", "3"]:
        names.insert(0, "")  # R writes row names without a heading
    return names


def _fitted(
    lines: Iterable[Line], width: int, usual: int, delimiter: str | None, notes: list[str]
) -> Iterator[Line]:
    """The data rows, each with exactly `width` cells."""
    comments = 0
    for line in lines:
        number, cells = line
        if len(cells) == width > 1 and (cells[1] != "" or cells[0] == ""):
            yield line
        elif re.match(r"#(\s|$)", str(cells[0])) and (
            width == 1 or not any(is_numeric(cell_text(cell)) for cell in cells[1:])
        ):
            comments += 1
        elif cells == ["```"]:  # the end of a table pasted from a chat or a wiki
            continue
        elif (
            len(cells) > max(width, usual)
            or any(cell_text(cell) for cell in cells[width:])
            or (delimiter == " " and len(cells) != width)
        ):
            raise DataError(
                f"Line {number} has {len(cells)} cells, but the header has {width}. A cell is "
                "missing, or a value holds the delimiter and needs quotes."
            )
        else:
            yield number, [*cells, *[""] * width][:width]
    if comments:
        notes.append(f"Skipped {comments} comment line(s).")
