"""A table as it was saved: named columns of cells that have not been interpreted yet."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from analytic.errors import DataError, join_words, unknown_name
from analytic.types import Array

TEXT = np.dtypes.StringDType()

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


@dataclass(frozen=True, eq=False)
class RawTable:
    names: tuple[str, ...]
    columns: tuple[Array, ...]  # text, numbers, or objects of both kinds
    lines: Array | None = None  # where each row starts in the file or sheet
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    categories: dict[int, tuple[Any, ...]] = field(default_factory=dict)  # a frame's own levels

    def __len__(self) -> int:
        return len(self.columns[0])

    def find(self, name: Any) -> int:
        """The position of a column, forgiving case, spaces and a unit in brackets."""
        found = matches(str(name), self.names)
        if not found:
            guessed = [note for note in self.notes if "--encoding" in note]
            valid = [name for name in self.names if name]
            raise DataError(" ".join([unknown_name("column", name, valid), *guessed]))
        if len(found) > 1:
            which = join_words(f"{self.names[i]!r} (column {i + 1})" for i in found)
            raise DataError(f"The name {name!r} fits {which}. Give it exactly, or rename one.")
        return found[0]

    def place(self, index: int) -> str:
        row = f"row {index + 1}"
        return row if self.lines is None else f"line {self.lines[index]} (data {row})"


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


@lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def cell_text(cell: Any) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return str(cell).strip()


def as_text(column: Array) -> Array:
    if column.dtype == TEXT:
        return column
    return np.array([cell_text(cell) for cell in column.tolist()], dtype=TEXT)


def distinct(texts: Array) -> tuple[list[str], Array]:
    """The different texts in order of appearance, and each cell's position among them."""
    seen: dict[str, int] = {}
    codes = [seen.setdefault(text, len(seen)) for text in texts.tolist()]
    return list(seen), np.array(codes, dtype=int)
