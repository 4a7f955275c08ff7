"""A table as it was saved: named columns of cells that have not been interpreted yet."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from analytic.data.inputs import is_rounded_label
from analytic.errors import DataError, join_words, name_rows, unknown_name
from analytic.types import Array
from bayesmodels.tables.doubts import Doubt

TEXT = np.dtypes.StringDType()

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


@dataclass
class Remarks:
    """What the reader has to say.

    `notes` tell what it did, and `doubts` where it may have misread the table, which is then
    refused. `warnings` tell what to bear in mind about a table that was read rightly.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def doubt(self, text: str, column: str | None = None, places: Sequence[int] = ()) -> None:
        self.doubts.append(Doubt(text, column, places))

    def copy(self) -> "Remarks":
        return Remarks(list(self.notes), list(self.warnings), list(self.doubts))


@dataclass(frozen=True, eq=False)
class RawTable:
    names: tuple[str, ...]
    columns: tuple[Array, ...]  # text, numbers, or objects of any kind
    lines: Array | None = None  # where each row starts in the file or sheet
    delimiter: str | None = None
    remarks: Remarks = field(default_factory=Remarks)
    categories: dict[int, tuple[Any, ...]] = field(default_factory=dict)  # a frame's own levels
    aliases: tuple[tuple[str, ...], ...] = ()  # other names of the columns, from a two-row header
    hides_merges: bool = False  # whether a cell that looks empty may be part of a merged one
    chosen: Array | None = None  # the rows' numbers, if these are only some of the table's rows

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def rows(self) -> Array:
        return np.arange(1, len(self) + 1) if self.chosen is None else self.chosen

    @property
    def places(self) -> Array:
        """The lines of a file's rows, or the numbers of a frame's."""
        return self.rows if self.lines is None else self.lines

    def take(self, index: Array) -> "RawTable":
        """Some of the rows, which keep their numbers."""
        return replace(
            self,
            columns=tuple(column[index] for column in self.columns),
            lines=None if self.lines is None else self.lines[index],
            chosen=self.rows[index],
        )

    def positions(self, name: Any) -> list[int]:
        """The columns that a name fits, forgiving case, spaces and a unit in brackets."""
        for names in (self.names, *self.aliases):
            if found := matches(str(name), names):
                return found
        return []

    def find(self, name: Any) -> int:
        """The position of the one column that a name fits."""
        found = self.positions(name)
        if not found:
            guessed = [note for note in self.remarks.notes if "--encoding" in note]
            valid = [name for name in self.names if name]
            raise DataError(" ".join([unknown_name("column", name, valid), *guessed]))
        if len(found) > 1:
            which = join_words(f"{self.names[i]!r} (column {i + 1})" for i in found[:10])
            raise DataError(f"The name {name!r} fits {which}. Give it exactly, or rename one.")
        return found[0]

    def place(self, index: int) -> str:
        row = f"row {self.rows[index]}"
        return row if self.lines is None else f"line {self.lines[index]} (data {row})"

    def cell_place(self, index: int, position: int) -> str:
        return f"{self.place(index)}, column {self.names[position]!r}"


def name_lines(lines: Collection[int], most: int = 8) -> str:
    """'line 3', 'lines 3 and 5'."""
    return name_rows(lines, most).replace("row", "line")


def matches(name: str, names: Sequence[str]) -> list[int]:
    """The positions that fit `name` best."""
    for key in (str, _folded, lambda text: _folded(_UNIT.sub("", text))):
        if key(name) and (found := [i for i, one in enumerate(names) if key(one) == key(name)]):
            return found
    return []


def unit_of(name: str) -> str:
    """What a header such as 'Temp (°C)' gives in brackets."""
    found = _UNIT.search(name)
    return found[1].strip() if found else ""


def name_words(name: str) -> list[str]:
    """The words of a header, in lower case: 'TempK_max' has 'temp', 'k' and 'max'."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


@lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell != cell:
            return ""
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else str(cell)
    return "" if cell is None else str(cell).strip()


def doubt_long_labels(table: RawTable, position: int, remarks: Remarks) -> None:
    """Labels may have been rounded before they reached us."""
    column = table.columns[position]
    if column.dtype.kind in "fO" and any(map(is_rounded_label, column.tolist())):
        remarks.doubt(
            f"Column {table.names[position]!r} holds its labels as numbers so long that their last "
            "digits may be lost, and different labels merged. Store them as text.",
            table.names[position],
        )


def as_text(column: Array) -> Array:
    if column.dtype == TEXT:
        return column
    return np.array([cell_text(cell) for cell in column.tolist()], dtype=TEXT)


def initials(texts: Array) -> Array:
    """The code of each text's first character, or 0. Numbers compare far faster than texts."""
    return texts.astype("U1").view(np.uint32)


def distinct(column: Array) -> tuple[list[str], Array]:
    """The different texts of a column's cells, and each cell's position among them."""
    if column.dtype.kind in "iufb":
        values, codes = np.unique(column, return_inverse=True)
        return [cell_text(value) for value in values.tolist()], codes
    if column.dtype == TEXT and len(column) > 10_000:
        common = list(dict.fromkeys(column[:1000].tolist()))
        if len(common) <= 4:  # a status, as a rule: whole-column comparisons are far quicker
            codes = np.select([column == text for text in common], range(len(common)), -1)
            if codes.min() >= 0:
                return common, codes
    seen: dict[str, int] = {}
    positions = [seen.setdefault(text, len(seen)) for text in as_text(column).tolist()]
    return list(seen), np.array(positions, dtype=int)
