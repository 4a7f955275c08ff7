"""From the lines of a file or a sheet to a table: a header, and rows of equal width."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import limits, shifts
from bayesmodels.tables.asides import Body, is_rule
from bayesmodels.tables.headers import Header, find_header
from bayesmodels.tables.numerals import is_numeric
from bayesmodels.tables.raw import TEXT, RawTable, Remarks, cell_text, distinct, matches

Line = tuple[int, list[Any]]  # its number, and its cells

HEAD = 300  # lines in which the header is sought
_HEAD_CELLS = 100_000
_BLOCK = 50_000
_MOST_OVERLONG = 1000  # lines that are kept until it is known whether they are footnotes


def build_table(
    lines: Iterable[Line],
    wanted: Collection[str],
    delimiter: str | None,
    remarks: Remarks,
    quoted: bool = False,
) -> RawTable:
    """`wanted` are the column names that the caller will ask for. No delimiter means a sheet.

    `quoted` says that each line starts with a quotation mark.
    """
    filled: Iterator[Line] = (line for line in lines if line[1].count("") < len(line[1]))
    head = _head(filled)
    texts = [[cell_text(cell) for cell in cells] for _, cells in head]
    header = find_header(texts, wanted)
    rows = texts[header.start :]
    if not rows:
        raise DataError("The table has no data rows.")
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    _note_header(header, head, texts, wanted, remarks)
    names, aliases = header.names or [str(j + 1) for j in range(usual)], header.aliases
    if delimiter and header.names:
        if shifts.has_row_names(names, rows, delimiter, quoted):
            names, aliases = ["", *names], tuple(["", *alias] for alias in aliases)
            remarks.notes.append("The first column has no heading, and was taken as row numbers.")
        shifts.check_header(names, rows, usual, wanted, remarks)
        if delimiter == ",":
            shifts.check_trailing_delimiter(names, rows, wanted, remarks)

    fitter = _Fitter(len(names), usual, delimiter)
    columns, numbers = _stack(fitter.fitted(chain(head[header.start :], filled)), delimiter)
    other_names = tuple(tuple(alias[: len(names)]) for alias in aliases)
    table = RawTable(tuple(names), (), None, delimiter, remarks, aliases=other_names)
    used = {0} if len(names) == 1 else {j for name in wanted for j in table.positions(name)}
    keep = Body(names, columns, numbers, fitter.misfits, remarks, used).data_rows(wanted)
    if not keep.all():
        columns, numbers = [column[keep] for column in columns], numbers[keep]
    if not len(numbers):
        raise DataError("The table has no data rows.")
    for line in numbers[np.isin(numbers, list(fitter.misfits))][:1].tolist():
        raise shifts.too_wide(line, len(fitter.misfits[line]), len(names))
    short = numbers[np.isin(numbers, fitter.short)].tolist()
    if short and delimiter and not any(matches(name, names[-1:]) for name in wanted):
        last = [text for text in distinct(columns[-1])[0] if text]
        if last and all(map(is_numeric, last)):
            shifts.check_short_rows(short, names[-1], remarks)
    if len(names) == 1 and (gaps := int(np.sum(np.diff(numbers) - 1))):
        remarks.notes.append(f"Skipped {gaps} line(s) without a value, among the data.")
    return replace(table, columns=tuple(columns), lines=numbers)


def _head(filled: Iterator[Line]) -> list[Line]:
    """The first lines, less rules; fewer of them where they are very wide."""
    head, cells = [], 0
    for line in islice(filled, HEAD):
        refuse_wide(len(line[1]))
        if not is_rule(line[1]):
            head.append(line)
        cells += len(line[1])
        if cells > _HEAD_CELLS and len(head) > 5:
            break
    return head


def refuse_wide(cells: int) -> None:
    remedy = "A table needs a line for each unit: put the values one under another."
    limits.refuse_above(limits.COLUMNS, cells, "cells in a line", remedy)


def _note_header(
    header: Header,
    head: list[Line],
    texts: list[list[str]],
    wanted: Collection[str],
    remarks: Remarks,
) -> None:
    first = header.first
    if len(header.names) == 1 and not wanted and first and head[first][0] == head[first - 1][0] + 1:
        above = texts[first - 1][0]
        if not above.startswith(("#", "`")):
            raise DataError(
                f"Either {above[:40]!r} is a title, or {header.names[0][:40]!r} in line "
                f"{head[first][0]} is not a number. Name the column with --time."
            )
    if first:
        remarks.notes.append(f"Skipped {first} line(s) above the table.")
    if header.note:
        remarks.notes.append(header.note)
    if not header.names and (width := len(texts[first])) > 1:
        remarks.notes.append("There is no header, so the columns are named 1, 2 and so on.")
        if texts[first] == [str(j + 1) for j in range(width)]:
            remarks.doubt(
                f"Line {head[first][0]} counts up from 1, as a header might. If it is one, give "
                f"--lines {head[first][0] + 1}-."
            )


@dataclass
class _Fitter:
    """Gives each row the header's width, and remembers those that did not have it."""

    width: int
    usual: int
    delimiter: str | None
    misfits: dict[int, list[str]] = field(default_factory=dict)
    short: list[int] = field(default_factory=list)

    def fitted(self, lines: Iterable[Line]) -> Iterator[Line]:
        width = self.width
        for line in lines:
            number, cells = line
            if cells == ["```"]:  # the end of a table pasted from a chat or a wiki
                continue
            if len(cells) == width:
                yield line
                continue
            refuse_wide(len(cells))
            # Between single spaces an empty cell leaves no trace, so a short row cannot be placed.
            if (
                len(cells) > max(width, self.usual)
                or any(cell_text(cell) for cell in cells[width:])
                or self.delimiter == " "
            ):
                self.misfits[number] = [cell_text(cell) for cell in cells]
                if len(self.misfits) > _MOST_OVERLONG:
                    first = next(iter(self.misfits))
                    raise shifts.too_wide(first, len(self.misfits[first]), width)
            elif len(cells) < width:
                self.short.append(number)
            yield number, [*cells, *[""] * width][:width]


def _stack(rows: Iterator[Line], delimiter: str | None) -> tuple[list[Array], Array]:
    """The columns, and the number of each row's line."""
    blocks, numbers, kind = [], [], TEXT if delimiter else np.dtype(object)
    while block := list(islice(rows, _BLOCK)):
        numbers.append(np.array([number for number, _ in block]))
        cells = np.array([row for _, row in block], dtype=kind)
        blocks.append(list((np.strings.strip(cells) if delimiter else cells).T))
        limits.refuse_above(limits.ROWS, sum(map(len, numbers)), "rows", "Split the file.")
    if not blocks:
        raise DataError("The table has no data rows.")
    each = zip(*blocks, strict=True)
    columns = [np.concatenate(pieces, dtype=kind) for pieces in each]
    return columns, np.concatenate(numbers)
