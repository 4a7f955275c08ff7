"""Read a table's columns, and keep account of the cells that could not be read."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analytic.errors import DataError, name_rows
from analytic.types import Array
from bayesmodels.tables import vocabulary
from bayesmodels.tables.numerals import plain_numbers
from bayesmodels.tables.quantities import Quantities, read_quantities
from bayesmodels.tables.raw import TEXT, RawTable, as_text, cell_text, name_lines
from bayesmodels.tables.selection import Where, chosen_rows

_LONGEST_DITTO = len("same as above")


class Fault(NamedTuple):
    """Cells of one column that are not what was `expected`."""

    position: int
    rows: Array  # a mask
    expected: str
    # Where such a cell may stand for a censored value: what to do, in place of dropping its row.
    remedy: str = ""
    # Whether the row is kept from --drop-missing too, since it is surely a datum.
    protected: bool = False


class Cells:
    """`wanted` are the names of all the columns that will be read. `where` chooses the rows."""

    def __init__(
        self, table: RawTable, wanted: Iterable[str], decimal: str | None, where: Where
    ) -> None:
        self.remarks = table.remarks.copy()
        self.used = {table.find(name) for name in wanted}
        self.decimal = decimal
        self.faults: list[Fault] = []
        self._plain: dict[int, Array] = {}  # the columns that hold nothing but plain numbers
        columns = list(table.columns)
        for position in sorted(self.used):
            column = columns[position]
            if column.dtype == TEXT and (plain := plain_numbers(column, decimal)) is not None:
                self._plain[position] = plain
            else:
                columns[position] = self._without_dittos(table, position)
        self.table = replace(table, columns=tuple(columns))
        if where:
            index = chosen_rows(self.table, where, self.remarks)
            self.table = self.table.take(index)
            self._plain = {position: values[index] for position, values in self._plain.items()}

    def is_plain(self, position: int) -> bool:
        """Whether a used column holds numbers and nothing else."""
        return position in self._plain or self.table.columns[position].dtype.kind in "iuf"

    def find(self, name: str) -> int:
        return self.table.find(name)

    def quantities(self, position: int) -> Quantities:
        if position in self._plain:
            return Quantities(self._plain[position], {}, "", False, [])
        found = read_quantities(self.table, position, self.decimal, self.used)
        self.remarks.notes += found.notes
        return found

    def numbers(self, position: int) -> Quantities:
        """A column in which every cell must be a plain number."""
        found = self.quantities(position)
        bad = np.any([~np.isfinite(found.values), *found.signs.values()], axis=0)
        self.faults.append(Fault(position, bad, "a number"))
        return found

    def words(self, position: int, among: Array) -> Array:
        """The normal forms of the cells in the mask `among`, with None for the others."""
        words = np.full(len(among), None)
        texts = as_text(self.table.columns[position][among]).tolist()
        words[among] = [vocabulary.normal_form(text) for text in texts]
        return words

    def empty_cells_matter(self, position: int) -> None:
        """To be called when a meaning is given to empty cells."""
        if self.table.hides_merges:
            self.doubt(
                position,
                "The workbook has merged cells, which in an ods file look like empty ones, and "
                f"those have a meaning in column {self.table.names[position]!r}. Save it as xlsx.",
            )

    def doubt(self, position: int, text: str) -> None:
        self.remarks.doubt(text, self.table.names[position])

    def refuse(self, rows: Array, position: int, cause: str) -> None:
        """Raise for the first row in a mask, if there is one. `cause` follows the cell's text."""
        if rows.any():
            index = int(rows.argmax())
            text = cell_text(self.table.columns[position][index])[:60]
            cell = repr(text) if text else "the empty cell"
            raise DataError(f"In {self.table.cell_place(index, position)}, {cell} {cause}")

    def readable_rows(self, drop_missing: bool, censored: Array) -> Array:
        """The positions of the rows without a fault. The others are refused, or dropped."""
        faults = [fault for fault in self.faults if fault.rows.any()]
        bad = np.any([np.zeros(len(self.table), dtype=bool), *(f.rows for f in faults)], axis=0)
        # What must not be dropped is named first, so that the advice is safe for the whole table.
        faults.sort(key=lambda one: (not one.protected, not one.remedy, int(one.rows.argmax())))
        if faults and (not drop_missing or bad.all() or faults[0].protected):
            raise DataError(self._explain(faults[0], bad))
        if faults:
            index = np.flatnonzero(bad)
            listed = name_rows(self.table.rows[index], most=200)
            if self.table.lines is not None:
                listed += f" ({name_lines(self.table.lines[index], most=200)})"
            warning = f"Dropped {listed} for an empty or unreadable cell."
            if lost := int((bad & censored).sum()):
                warning += f" Censored rows among them: {lost:,}."
            if faults[0].remedy:
                warning += f" That may bias the answer. {faults[0].remedy}"
            self.remarks.warnings.append(warning)
        return np.flatnonzero(~bad)

    def _explain(self, fault: Fault, bad: Array) -> str:
        index = int(fault.rows.argmax())
        text = cell_text(self.table.columns[fault.position][index])
        found = f"{text[:60]!r} is not {fault.expected}" if text else "the cell is empty"
        if fault.remedy:
            remedy = fault.remedy
        elif bad.all():
            remedy = "No row is readable."
        elif not text and fault.rows.mean() > 0.5:
            remedy = "If an empty cell repeats the one above it, fill the column in."
        else:
            remedy = "Correct it, or leave such rows out with --drop-missing."
        if text == vocabulary.NOT_CALCULATED:
            found = "a formula has not been calculated"
            remedy = "Open the workbook in a spreadsheet program, and save it again."
        elif text == vocabulary.MERGED:
            found = "the cell is merged with the one to its left"
            remedy = "Unmerge them, and fill in each."
        others = int(fault.rows.sum()) - 1
        more = f" So it is in {others:,} more row{'s' * (others > 1)}." if others else ""
        return f"In {self.table.cell_place(index, fault.position)}, {found}.{more} {remedy}"

    def _without_dittos(self, table: RawTable, position: int) -> Array:
        column = table.columns[position]
        if column.dtype.kind in "iufb":
            return column
        texts = as_text(column)
        wordy = np.flatnonzero((texts >= ":") | ((texts > "") & (texts < "0")))
        wordy = wordy[np.strings.str_len(texts[wordy]) <= _LONGEST_DITTO]
        marks = [text for text in set(texts[wordy].tolist()) if vocabulary.is_ditto(text)]
        if not marks:
            return column
        ditto = np.any([texts == mark for mark in marks], axis=0)
        if ditto[0]:
            raise DataError(
                f"In {table.cell_place(0, position)}, a ditto mark has nothing above it."
            )
        self.remarks.notes.append(
            f"In column {table.names[position]!r}, {marks[0]} was read as the cell above it."
        )
        return column[np.maximum.accumulate(np.where(ditto, 0, np.arange(len(column))))]
