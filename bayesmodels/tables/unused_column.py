"""A column that no option uses, beside what was read of each row."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.data.wording import Words
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.bounds import Bounds, convert
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.raw import as_text, distinct
from bayesmodels.tables.roles import Roles
from bayesmodels.tables.vocabulary import (
    MISSING,
    NO,
    YES,
    normal_form,
)

_HEAD = 1000  # rows that may rule a kind of column out. None is ruled in but by all of its rows
_MOST_WORDS = 100  # different values in a column that is read as words
_BINARY_CODINGS = (YES | NO, frozenset({"t", "f"}), frozenset("12"), frozenset("012"))


@dataclass
class RowsAsRead:
    """What the used columns and the options say of the rows."""

    roles: Roles
    bounds: Bounds
    count: Array
    truncated: bool
    unit: str | None  # that was asked for
    family: object
    wording: Words

    @cached_property
    def censored(self) -> Array:
        lower, upper = self.bounds.lower, self.bounds.upper
        return np.asarray((lower != upper) & ~(np.isnan(lower) & np.isnan(upper)))

    @cached_property
    def running(self) -> Array:
        return ~np.isfinite(self.bounds.upper)

    @cached_property
    def times(self) -> Array:
        """In the table's own unit."""
        bounds = self.bounds
        times = np.where(self.running, bounds.lower, bounds.upper)
        return convert(times, bounds.unit, bounds.source_unit)

    @property
    def has_status(self) -> bool:
        return self.roles.status is not None or self.roles.mode is not None

    @property
    def are_lives(self) -> bool:
        return units.is_life(self.bounds.label, self.bounds.unit)

    @property
    def may_be_lives(self) -> bool:
        """Beside a weight or a pressure, a column of deaths is no status."""
        return self.are_lives or not (self.bounds.unit or self.family in ("normal", "t"))


@dataclass
class UnusedColumn:
    name: str
    cells: Array
    rows: RowsAsRead

    @property
    def option(self) -> str:
        return shlex.quote(self.name)

    @cached_property
    def head(self) -> set[str]:
        return set(as_text(self.cells[:_HEAD]).tolist())

    @cached_property
    def levels(self) -> tuple[list[str], Array]:
        return distinct(self.cells)

    @cached_property
    def words(self) -> set[str] | None:
        """Its different words, or None if it has many."""
        if len(self.head) > _MOST_WORDS or len(self.levels[0]) > _MOST_WORDS:
            return None
        return set(map(normal_form, self.levels[0]))

    @cached_property
    def present(self) -> list[str]:
        """Those words as they are written, less the ones for a missing value."""
        texts = [] if self.words is None else self.levels[0]
        return sorted(text for text in texts if normal_form(text) not in MISSING)

    @cached_property
    def numbers(self) -> Array:
        """NaN for a cell that is no number."""
        texts, codes = self.levels
        point, comma = (np.array([parse(text, mark) for text in texts]) for mark in ".,")
        return (comma if np.isnan(comma).sum() < np.isnan(point).sum() else point)[codes]

    @property
    def is_coded(self) -> bool:
        """Whether it holds two or three codes, such as a status has."""
        present = (self.words or set()) - MISSING
        return len(present) > 1 and any(present <= coding for coding in _BINARY_CODINGS)

    def rows_where(self, holds: Callable[[str], bool]) -> Array:
        texts, codes = self.levels
        return np.array([holds(normal_form(text)) for text in texts])[codes]

    @property
    def where_first(self) -> str:
        return "--where " + shlex.quote(f"{self.name}={self.present[0]}")


def listed(words: list[str]) -> str:
    return ", ".join(word[:30] for word in words[:5]) + ", …" * (len(words) > 5)
