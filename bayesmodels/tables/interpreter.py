"""Interpret a raw table's columns as times, statuses, counts and covariates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.errors import DataError, name_rows
from analytic.types import Array
from bayesmodels.tables.design import Covariate
from bayesmodels.tables.formulas import Formula
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.numerals import MISSING, is_numeric, parse, read_numbers
from bayesmodels.tables.raw import RawTable, as_text, cell_text, distinct, unit_of
from bayesmodels.tables.status import looks_like_status, read_status

_PLURALS = ("seconds", "minutes", "days", "weeks", "months", "years", "cycles", "miles")
_UNITS = {"h": "h|hrs?|hours?|stunden|heures|horas", "km": "km"} | {u: u + "?" for u in _PLURALS}
_CENSORING_NAME = re.compile(r"(?<!un)(?<!not )(?<!not_)(cens|susp|zens)|alive|running", re.I)
_FAILURE_NAME = re.compile(r"fail|died|dead|death|event", re.I)
_COUNT_NAME = re.compile(r"count|qty|quantity|freq|frequency|units|number of units|anzahl", re.I)


@dataclass(frozen=True)
class Columns:
    """Which column plays which part."""

    time: str | None = None
    event: str | None = None
    censored: str | None = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None
    entry: str | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        if self.event is not None and self.censored is not None:
            raise DataError("Give --event or --censored, not both.")
        if (self.lower is None) != (self.upper is None):
            raise DataError("--lower and --upper go together.")
        if self.lower is not None and (self.time or self.event or self.censored):
            raise DataError("--lower and --upper take the place of --time, --event and --censored.")


class Interpreter:
    """Reads the wanted columns, and keeps account of the cells that it could not read."""

    def __init__(self, table: RawTable, decimal: str | None) -> None:
        self.table, self.decimal = table, decimal
        self.notes, self.warnings = list(table.notes), list[str]()
        self.used: set[int] = set()
        self.bad: list[tuple[int, Array, str]] = []  # column, cells, what was expected

    def read(
        self, columns: Columns, formula: Formula, failure_values: Sequence[str], drop_missing: bool
    ) -> LifeTable:
        table, size = self.table, len(self.table)
        if failure_values and columns.event is None and columns.censored is None:
            raise DataError("--failure-value needs the column that holds it: give --event.")
        if columns.lower is not None and columns.upper is not None:
            time, marked = self._find(columns.upper), True
            lower, upper = (
                self._numbers(self._find(c), open_ended=True)
                for c in (columns.lower, columns.upper)
            )
            self.bad.append(
                (
                    time,
                    ~np.isfinite(lower) & ~np.isfinite(upper),
                    "a number, if the lower end is open",
                )
            )
        else:
            time = self._only_column() if columns.time is None else self._find(columns.time)
            lower, failed, marked = self._times(time, columns, failure_values)
            upper = np.where(failed == 0, np.inf, lower)
        count = np.ones(size) if columns.count is None else self._numbers(self._find(columns.count))
        entry = np.full(size, np.nan)
        if columns.entry is not None:
            entry = self._numbers(self._find(columns.entry))
        covariates = {
            identifier: self._covariate(
                one.name, one.categorical, formula.is_temperature(identifier)
            )
            for identifier, one in formula.variables.items()
        }
        groups = None if columns.by is None else self._covariate(columns.by, True, False)
        self._warn_of_unused(marked, columns.count is None)
        keep = self._readable_rows(drop_missing)
        label = (
            table.names[time]
            if columns.lower is None and not table.names[time].isdigit()
            else "time"
        )
        return LifeTable(
            formula,
            lower,
            upper,
            count,
            entry,
            covariates,
            groups,
            np.arange(1, size + 1),
            table.lines,
            label,
            _time_unit(table.names[time]),
            tuple(self.notes),
            tuple(self.warnings),
        ).take(keep)

    def _find(self, name: str) -> int:
        self.used.add(position := self.table.find(name))
        return position

    def _only_column(self) -> int:
        filled = [
            j for j, column in enumerate(self.table.columns) if (as_text(column[:50]) != "").any()
        ]
        if len(filled) != 1:
            names = ", ".join(repr(name) for name in self.table.names[:40] if name)
            raise DataError(f"Name the column of times with --time. The columns are {names}.")
        self.used.add(filled[0])
        if not (name := self.table.names[filled[0]]).isdigit():
            self.notes.append(f"The values are those of the only column, {name!r}.")
        return filled[0]

    def _numbers(self, position: int, open_ended: bool = False) -> Array:
        values, plus = self._marked_numbers(position)
        bad = ~np.isfinite(values)
        if open_ended:
            unread = np.flatnonzero(bad := np.isnan(values))
            texts = as_text(self.table.columns[position][unread]).tolist()
            bad[unread] = [text.casefold() not in MISSING for text in texts]
        self.bad.append((position, bad | plus, "a number"))
        return values

    def _marked_numbers(self, position: int) -> tuple[Array, Array]:
        values, plus, note = read_numbers(self.table, position, self.decimal)
        self.notes += [note] if note else []
        return values, plus

    def _times(
        self, position: int, columns: Columns, failure_values: Sequence[str]
    ) -> tuple[Array, Array, bool]:
        """The times, which of them are failures, and whether anything in the table said so."""
        times, plus = self._marked_numbers(position)
        self.bad.append((position, ~np.isfinite(times), "a number"))
        name = columns.event if columns.censored is None else columns.censored
        if name is None:
            self.notes += ["A '+' after a time marks a unit still running."] * bool(plus.any())
            return times, 1.0 - plus, bool(plus.any())
        status, reverse = self._find(name), columns.censored is not None
        failed, note = read_status(self.table, status, reverse, failure_values)
        self.notes.append(note)
        self.bad.append((status, np.isnan(failed), "a status such as 1/0, yes/no or F/S"))
        if (clash := np.flatnonzero(plus & (failed == 1))).size:
            raise DataError(
                f"In {self.table.place(clash[0])} the time ends in '+', for a unit still running, "
                f"but column {name!r} says that it failed. Are --event and --censored swapped?"
            )
        header, other = self.table.names[status], "--event" if reverse else "--censored"
        suggests_reverse = (_FAILURE_NAME if reverse else _CENSORING_NAME).search(header)
        if suggests_reverse and not failure_values:
            # Words such as F and S mean the same under either option, and need no warning.
            swapped = read_status(self.table, status, not reverse, ())[0]
            if not np.array_equal(failed, swapped, equal_nan=True):
                self.warnings.append(f"The name {header!r} suggests {other}. Check this. {note}")
        return times, failed, True

    def _covariate(self, name: str, categorical: bool, temperature: bool) -> Covariate:
        position = self._find(name)
        header, column = self.table.names[position], self.table.columns[position]
        unit = unit_of(header) or "°C" * temperature
        if temperature and unit.strip("°º ").upper() in ("K", "F", "KELVIN"):
            raise DataError(
                f"arrhenius() takes °C, but the column is {header!r}. Convert it first."
            )
        declared = self.table.categories.get(position)
        sample = [
            text
            for text in as_text(column[:: 1 + len(column) // 300]).tolist()
            if text.casefold() not in MISSING
        ]
        # A mistyped number is an error, and must not turn its column into a category.
        numeric = 2 * sum(map(is_numeric, sample)) >= len(sample)
        if temperature or (numeric and not categorical and declared is None):
            return Covariate(name, header, unit, self._numbers(position), None)
        cells, codes = distinct(as_text(column))
        self.bad.append(
            (
                position,
                np.array([c.casefold() in MISSING - {"none"} for c in cells])[codes],
                "a level",
            )
        )
        if declared is not None:
            rank = {cell_text(level): i for i, level in enumerate(declared)}
            levels = sorted(cells, key=lambda cell: rank.get(cell, -1))
        else:
            levels = sorted(cells, key=lambda c: (np.nan_to_num(parse(c, "."), nan=np.inf), c))
        if len({level.casefold() for level in levels}) < len(levels):
            self.warnings.append(
                f"Some levels of {header!r} differ only in case, and were kept apart."
            )
        order = {level: i for i, level in enumerate(levels)}
        return Covariate(
            name, header, "", np.array([order[c] for c in cells])[codes], tuple(levels)
        )

    def _warn_of_unused(self, has_status: bool, lacks_count: bool) -> None:
        for position, (name, column) in enumerate(
            zip(self.table.names, self.table.columns, strict=True)
        ):
            if position in self.used:
                continue
            named = (
                _CENSORING_NAME.search(name) or _FAILURE_NAME.search(name) or "stat" in name.lower()
            )
            if (named and not has_status) or (
                (named or not has_status) and looks_like_status(column)
            ):
                effect = "" if has_status else ", so every row counts as a failure"
                self.warnings.append(
                    f"Column {name!r} looks like a status but was not used{effect}. To use it, "
                    "give it as --event or --censored."
                )
            elif lacks_count and _COUNT_NAME.fullmatch(name):
                self.warnings.append(
                    f"Column {name!r} was not used. If it counts units, give it as --count."
                )

    def _readable_rows(self, drop_missing: bool) -> Array:
        bad = np.any([cells for _, cells, _ in self.bad], axis=0)
        index = np.flatnonzero(bad)
        if len(index) and (not drop_missing or bad.all()):
            position, _, expected = next(entry for entry in self.bad if entry[1][index[0]])
            text = cell_text(self.table.columns[position][index[0]])
            found = f"{text[:60]!r} is not {expected}" if text else "the cell is empty"
            more = f" {len(index) - 1:,} more rows have such a cell." if len(index) > 1 else ""
            remedy = (
                "No row is readable."
                if bad.all()
                else "Correct it, or leave such rows out with --drop-missing."
            )
            cell = f"{self.table.place(index[0])}, column {self.table.names[position]!r}"
            raise DataError(f"In {cell}, {found}.{more} {remedy}")
        if len(index):
            listed = name_rows(index + 1, most=200)
            if self.table.lines is not None:
                listed += (
                    f" ({name_rows(self.table.lines[index], most=200).replace('row', 'line')})"
                )
            self.warnings.append(f"Dropped {listed} for an empty or unreadable cell.")
        return np.flatnonzero(~bad)


def _time_unit(header: str) -> str:
    """From a header such as 'Life (hrs)' or 'hours'. Other words in brackets stay as they are."""
    given = unit_of(header)
    words = [given] if given else re.findall(r"[^\W\d_]+", header)
    known = (
        unit for unit, pattern in _UNITS.items() for w in words if re.fullmatch(pattern, w, re.I)
    )
    return next(known, given)
