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
from bayesmodels.tables.starts import Starts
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
    source_unit: str  # in which the table has its plain numbers
    of_limits: bool = False  # whether the cells speak of limits of measurement
    marked: bool = False  # whether the cells themselves say which rows are censored
    slack: tuple[float, float] = (0, 0)  # by how much a true age may be less, and more
    starts: Starts | None = None


@dataclass
class BoundsReader:
    """`unit` is the one asked for. Times are converted to it, unless they name no unit."""

    cells: Cells
    outcomes: Outcomes | None
    codes: Meaning
    entry: str | None
    unit: str | None

    def ages(self, positions: list[int]) -> tuple[list[Quantities], Array, str, str]:
        """These columns and the ages at entry, all in one unit; that unit; and the table's own."""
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
        unit = source = next((stated[name] for name in (*plain, *names) if stated[name]), "")
        asked = None if self.unit is None else units.canonical(self.unit)
        if len(plain) < len(names):
            filled = any(not one.durations and np.nan_to_num(one.values).any() for one in found)
            if filled and asked is None and unit not in units.HOURS_IN:
                raise DataError(
                    f"Column {plain[0]!r} holds plain numbers, and another holds durations. "
                    "Name the unit of the numbers with --unit."
                )
            unit = self.unit_for_conversion(unit if unit in units.HOURS_IN else "h")
            cells.remarks.notes.append(f"Durations were converted to {unit}.")
        name = plain[0] if plain else ""
        own = next(iter(known), "") or stated.get(name) or units.hint_in_header(name)
        if asked is not None and own not in ("", asked):
            if known and {own, asked} <= units.HOURS_IN.keys():
                unit, source = asked, own
                cells.remarks.notes.append(f"The times were converted from {own} to {unit}.")
            else:
                cells.remarks.doubt(
                    f"Column {name!r} seems to be in {own}, and --unit would only rename that "
                    f"{self.unit}. Leave out --unit, or convert the column.",
                    name,
                )
        found = [
            one._replace(values=convert(one.values, "h" if one.durations else source, unit))
            for one in found
        ]
        if self.entry is None:
            return found, np.full(len(cells.table), np.nan), unit, source
        return found[:-1], found[-1].values, unit, source

    def unit_for_conversion(self, default: str) -> str:
        unit = default if self.unit is None else units.canonical(self.unit)
        if unit not in units.HOURS_IN:
            raise DataError(
                f"Dates and durations cannot be converted to {self.unit!r}. Choose --unit from "
                f"{', '.join(units.HOURS_IN)}."
            )
        return unit


def convert(values: Array, own: str, unit: str) -> Array:
    """From one unit of time to another. Values in any other unit stay as they are."""
    if own == unit or not {own, unit} <= units.HOURS_IN.keys():
        return values
    converted = values * units.HOURS_IN[own] / units.HOURS_IN[unit]
    # The last digit is noise, which would keep 31 minutes from tying with a plain 31.
    return np.array([float(f"{value:.15g}") for value in converted])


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
