"""What the reader of any kind of workbook gives for one sheet."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from bayesmodels.tables import limits
from bayesmodels.tables.layout import Line

Place = tuple[int, int]  # a cell's row and column, from 0


class SheetDetails(NamedTuple):
    lines: list[Line]
    merges: list[tuple[Place, Place]]  # the first and last cell of each
    hidden: Sequence[int] = ()  # rows, from 1
    in_doubt: Set[int] = frozenset()  # columns, from 0, to which a rule may add a sign


def check_range(cells: float, farthest: str = "") -> None:
    example = f", such as {farthest}" if farthest else ""
    remedy = f"Delete any stray cell far from the table{example}."
    limits.refuse_above(limits.SHEET_CELLS, cells, "cells in the sheet's range", remedy)
