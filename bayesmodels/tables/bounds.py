"""What the readers of times, of two ends and of dates share: their result, and one unit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.dates import is_date
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.outcomes import Outcomes
from bayesmodels.tables.quantities import Quantities
from bayesmodels.tables.status import Meaning
from bayesmodels.tables.vocabulary import (
    OUTCOMES,
    Kind,
)

RUNNING = frozenset(word for word, kind in OUTCOMES.items() if kind == Kind.RIGHT)


class Bounds(NamedTuple):
    lower: Array  # NaN or infinite for an open end
    upper: Array
    entry: Array
    label: str
    unit: str
    of_limits: bool = False  # whether the cells speak of limits of measurement
    marked: bool = False  # whether the cells themselves say which rows are censored


@dataclass
class BoundsReader:
    """`unit` is the one asked for; durations and dates are converted to it."""

    cells: Cells
    outcomes: Outcomes | None
    codes: Meaning
    entry: str | None
    unit: str | None

    def ages(self, positions: list[int]) -> tuple[list[Quantities], Array, str]:
        """These columns and the ages at entry, all in one unit; and that unit."""
        cells = self.cells
        found = [cells.quantities(position) for position in positions]
        if self.entry is not None:
            positions = [*positions, cells.find(self.entry)]
            found.append(cells.numbers(positions[-1]))
        names = [cells.table.names[position] for position in positions]
        stated = {
            name: one.unit or units.unit_in_header(name)
            for name, one in zip(names, found, strict=True)
        }
        plain = [name for name, one in zip(names, found, strict=True) if not one.durations]
        known = {stated[name] for name in plain if units.is_unit(stated[name])}
        if len(known) > 1:
            listed = ", ".join(f"{name!r} in {stated[name]}" for name in plain)
            raise DataError(f"The columns differ in unit: {listed}. Convert them to one.")
        unit = next((stated[name] for name in (*plain, *names) if stated[name]), "")
        if len(plain) < len(names):
            filled = any(not one.durations and np.nan_to_num(one.values).any() for one in found)
            if filled and self.unit is None and unit not in units.HOURS_IN:
                raise DataError(
                    f"Column {plain[0]!r} holds plain numbers, and another holds durations. "
                    "Name the unit of the numbers with --unit."
                )
            unit = self.unit_for_conversion(unit if unit in units.HOURS_IN else "h")
            cells.remarks.notes.append(f"Durations were converted to {unit}.")
            found = [
                one._replace(values=_from_hours(one.values, unit)) if one.durations else one
                for one in found
            ]
        if self.entry is None:
            return found, np.full(len(cells.table), np.nan), unit
        return found[:-1], found[-1].values, unit

    def unit_for_conversion(self, default: str) -> str:
        unit = default if self.unit is None else units.canonical(self.unit)
        if unit not in units.HOURS_IN:
            raise DataError(
                f"Dates and durations cannot be converted to {self.unit!r}. Choose --unit from "
                f"{', '.join(units.HOURS_IN)}."
            )
        return unit


def _from_hours(hours: Array, unit: str) -> Array:
    if unit == "h":
        return hours
    # The last digit is noise, which would keep 31 minutes from tying with a plain 31.
    return np.array([float(f"{value:.15g}") for value in hours / units.HOURS_IN[unit]])


def is_column(cells: Cells, value: Any) -> bool:
    """Whether an option that takes a value or a column was given a column."""
    return names_a_column(value) and bool(cells.table.positions(value))


def names_a_column(value: Any) -> bool:
    return isinstance(value, str) and np.isnan(parse(value, ".")) and not is_date(value)


def among(words: Array, wanted: frozenset[str]) -> Array:
    found = np.zeros(len(words), dtype=bool)
    index = np.flatnonzero(np.not_equal(words, np.array(None)))
    found[index] = [word in wanted for word in words[index]]
    return found
