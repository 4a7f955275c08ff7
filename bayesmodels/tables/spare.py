"""The unused columns of a table that could be causes of its outcome."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from analytic.data.observations import Observations
from analytic.types import Array
from bayesmodels.tables import headings, units
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.raw import RawTable, distinct
from bayesmodels.tables.starts import Starts
from bayesmodels.tables.vocabulary import MISSING

_MOST_COLUMNS, _MOST_LEVELS, _MOST_CODES = 50, 30, 12
_COPY = 0.9  # the rank correlation with the outcome beyond which a number is taken to restate it
_OF_THE_OUTCOME = (
    headings.means_status,
    headings.means_failed,
    headings.means_censored,
    headings.means_mode,
    headings.means_detected,
    headings.means_limit,
    headings.means_qualifier,
    headings.means_count,
    headings.means_entry,
)


class Spare(NamedTuple):
    """One column. An empty cell is NaN among its `numbers`, and −1 among its `codes`."""

    name: str
    numbers: Array | None
    codes: Array | None = None  # positions among its `levels`, if it has few
    levels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class SpareColumns:
    """Their cells go with the data, unread until an analysis asks for them."""

    rows: Array
    cells: dict[str, Array]
    starts: Starts | None = None  # which the ages were counted from

    @classmethod
    def of(
        cls,
        raw: RawTable,
        used: Collection[int],
        of_values: bool,
        warnings: Collection[str],
        starts: Starts | None,
    ) -> Self:
        """A column that a warning names has been judged already."""
        cells = {
            name: raw.columns[position]
            for position, name in enumerate(raw.names)
            if name
            and position not in used
            and not _is_named_for_the_outcome(name, of_values)
            and not any(repr(name) in warning for warning in warnings)
        }
        return cls(raw.rows, dict(list(cells.items())[:_MOST_COLUMNS]), starts)

    def take(self, index: Array) -> Self:
        cells = {name: one[index] for name, one in self.cells.items()}
        return type(self)(self.rows[index], cells, self.starts and self.starts.take(index))

    def starts_of(self, data: Observations) -> Starts | None:
        return self.starts and self.starts.take(np.searchsorted(self.rows, data.rows))

    def causes(self, data: Observations) -> Iterator[Spare]:
        """At those rows, each column that neither numbers them nor restates their outcome."""
        for name in self.cells:
            spare = self.read(name, data)
            if spare.codes is not None:
                if len(spare.levels) > 1 and not _says_who_failed(spare.codes, data.failed):
                    yield spare
            elif spare.numbers is not None:
                known = np.isfinite(spare.numbers)
                numbers, outcome = spare.numbers[known], data.y[known]
                if len(numbers) > 2 and not (_is_serial(numbers) or _restates(numbers, outcome)):
                    yield spare

    def read(self, name: str, data: Observations) -> Spare:
        texts, codes = distinct(self.cells[name][np.searchsorted(self.rows, data.rows)])
        given = np.array([text.casefold() not in MISSING - {"none"} for text in texts])
        point, comma = (np.array([parse(text, mark) for text in texts]) for mark in ".,")
        values = point if np.isfinite(point[given]).all() else comma
        is_numeric = np.isfinite(values[given]).all()
        numbers = np.where(given, values, np.nan)[codes] if is_numeric else None
        if given.sum() > min(_MOST_CODES if is_numeric else _MOST_LEVELS, data.n / 2):
            return Spare(name, numbers)
        levels = tuple(text for text, is_given in zip(texts, given, strict=True) if is_given)
        return Spare(name, numbers, np.where(given, np.cumsum(given) - 1, -1)[codes], levels)


def _is_named_for_the_outcome(name: str, of_values: bool) -> bool:
    """Beside a time, another time is as a rule a second endpoint."""
    is_a_time = not of_values and units.is_life(name, units.unit_in_header(name))
    if is_a_time and "age" not in name.casefold():
        return True
    return any(means(name) for means in _OF_THE_OUTCOME)


def _says_who_failed(codes: Array, failed: Array) -> bool:
    return not failed.all() and not np.isin(codes[failed], codes[~failed]).any()


def _is_serial(numbers: Array) -> bool:
    steps = np.diff(numbers)
    return bool((numbers % 1 == 0).all() and ((steps > 0).all() or (steps < 0).all()))


def _restates(numbers: Array, outcome: Array) -> bool:
    """A constant counts too, since it explains nothing."""
    if np.mean(numbers == outcome) > _COPY / 2:  # as the time of death does the time to relapse
        return True
    ranks = [np.searchsorted(np.sort(one), one) for one in (numbers, outcome)]
    return not np.ptp(ranks, axis=1).all() or abs(np.corrcoef(ranks[0], ranks[1])[0, 1]) >= _COPY
