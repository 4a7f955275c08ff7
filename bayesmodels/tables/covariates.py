"""Columns as covariates: numbers or levels, and temperatures on the right scale."""

import datetime
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic.display import datum
from analytic.errors import DataError, unknown_name
from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.cells import Cells, Fault
from bayesmodels.tables.numerals import exact_number, is_numeric, is_value, parse
from bayesmodels.tables.raw import cell_text, distinct, doubt_long_labels, matches, unit_of
from bayesmodels.tables.vocabulary import MISSING, is_spreadsheet_error

# Cyrillic and Greek letters that look like Latin ones, and letters that look like digits.
_LOOK_ALIKES = str.maketrans("авекмнрстухαβεικμνρτχоοoil", "abekmhpctyxabe1kmnptx00011")


@dataclass(frozen=True, eq=False)
class Covariate:
    """A column that the formula uses. A category's `values` are positions in its `levels`."""

    name: str
    header: str
    unit: str
    values: Array
    levels: tuple[str, ...] | None
    labelled_scale: str | None = None  # of temperature, if the table states one
    counts: Array | None = None  # the units in each row, once a design knows them
    as_is: bool = False  # whether the user vouches for its unit

    def take(self, index: Array) -> "Covariate":
        """Some rows, with only the levels that occur in them."""
        values, levels = self.values[index], self.levels
        if levels is not None:
            used, values = np.unique(values, return_inverse=True)
            levels = tuple(levels[int(i)] for i in used)
        counts = None if self.counts is None else self.counts[index]
        return replace(self, values=values, levels=levels, counts=counts)

    def counted(self, counts: Array) -> "Covariate":
        """With the units in each row. A level without any is none, as if the rows were repeated."""
        covariate = self
        if self.levels is not None and counts.any() and not counts.all():
            # A row without units adds nothing, so it may as well have another row's level.
            covariate = self.take(np.where(counts == 0, counts.argmax(), np.arange(len(counts))))
        return replace(covariate, counts=counts)

    def led_by(self, level: Any) -> "Covariate":
        """With that level first, as the one that the others are compared with."""
        levels, first = self.levels or (), (self.levels or ()).index(str(self.read(level)))
        order = np.r_[first, np.delete(np.arange(len(levels)), first)]
        return replace(
            self, values=np.argsort(order)[self.values], levels=tuple(levels[j] for j in order)
        )

    def typical(self, counts: Array) -> float | str:
        """The median, without needless digits, or the commonest level."""
        if self.levels is None:
            weights = None if (counts == 1).all() else counts  # without them it needs no sorting
            median = float(np.quantile(self.values, 0.5, weights=weights, method="inverted_cdf"))
            spread = np.sqrt(np.cov(self.values, aweights=weights, ddof=0))
            digits = 3 - int(np.log10(spread if spread > 1e-14 * abs(median) else 1.0))
            rounded = round(median, digits) + 0.0  # never minus zero
            return rounded if rounded >= self.values[counts > 0].min() else median
        return self.levels[int(np.bincount(self.values, counts).argmax())]

    def of_row(self, index: int) -> float | str:
        value = self.values[index]
        return float(value) if self.levels is None else self.levels[value]

    def settings(self, probs: tuple[float, ...] = (0.25, 0.5, 0.75)) -> list[float | str]:
        """Its levels, or its values if they are few; or else those quantiles."""
        if self.levels is not None:
            return list(self.levels)
        counts = np.ones(len(self.values)) if self.counts is None else self.counts
        values = np.unique(seen := self.values[counts > 0])
        if len(values) > len(probs):
            weights = counts[counts > 0]
            values = np.unique(np.quantile(seen, probs, weights=weights, method="inverted_cdf"))
        return values.tolist()

    def read(self, value: Any) -> float | str:
        """A value that a user gave for this covariate, as a number or as one of the levels."""
        text = cell_text(value)
        point, comma = parse(text, "."), parse(text, ",")
        number = comma if np.isnan(point) else point
        if self.levels is not None:
            if text in self.levels:
                return text
            if np.isnan(number):
                found = matches(text, self.levels)
            else:  # forgiving punctuation would take 10.0 for 100
                exact = exact_number(text if np.isfinite(point) else str(number))
                found = [i for i, level in enumerate(self.levels) if exact_number(level) == exact]
            if len(found) != 1:
                raise DataError(unknown_name(f"level of {self.name!r}", text, self.levels))
            return self.levels[found[0]]
        if not np.isfinite(number) or ("," in text and (point < comma or point > comma)):
            raise DataError(f"{self.name} needs a plain number, such as 130 or 0.5, not {text!r}.")
        return number

    def check_unit(self, name: str) -> None:
        """A name finds its column whatever their units, but Voltage (kV) is not Voltage (V)."""
        both = unit_of(name), unit_of(self.header)
        kinds = {units.temperature_scale("", one) or units.canonical(one) for one in both}
        if all(map(units.is_unit, both)) and len(kinds) > 1:
            raise DataError(
                f"Column {self.header!r} is in {both[1]}, not {both[0]}. Write its name so, and "
                f"give its values in {both[1]}."
            )

    def show(self, value: float | str) -> str:
        return value if isinstance(value, str) else f"{datum(value)} {self.unit}".strip()


def read_covariate(cells: Cells, name: str, categorical: bool, computed_with: bool) -> Covariate:
    """`computed_with` says that the formula does arithmetic on it, so '150 °C' is a number."""
    position = cells.find(name)
    header, column = cells.table.names[position], cells.table.columns[position]
    declared = cells.table.categories.get(position)
    numeric = cells.is_plain(position) or _mostly_numbers(column, computed_with)
    if numeric and (computed_with or not (categorical or declared)):
        found = cells.numbers(position)
        if not computed_with and _has_a_usual_word(column, (fault := cells.faults[-1]).rows):
            remedy = f"If the column holds labels, write C({name}). Otherwise correct it."
            cells.faults[-1] = fault._replace(remedy=remedy)
        unit = "h" if found.durations else found.unit or unit_of(header)
        scale = units.temperature_scale(header, unit)
        covariate = Covariate(name, header, unit, found.values, None, scale)
        covariate.check_unit(name)
        return covariate

    texts, codes = distinct(column)
    doubt_long_labels(cells.table, position, cells.remarks)
    absent = [t.casefold() in MISSING - {"none"} or is_spreadsheet_error(t) for t in texts]
    cells.faults.append(Fault(position, np.array(absent)[codes], "a level"))
    if declared is not None:
        rank = {cell_text(level): i for i, level in enumerate(declared)}
        levels = sorted(texts, key=lambda text: rank.get(text, -1))
    else:
        levels = sorted(texts, key=lambda t: (np.nan_to_num(parse(t, "."), nan=np.inf), t))
    if pair := _look_alike([text for text, gone in zip(texts, absent, strict=True) if not gone]):
        cells.doubt(
            position,
            f"The levels {pair[0]!a} and {pair[1]!a} of {header!r} look alike, and would be kept "
            "apart. If they are one level, spell them in one way.",
        )
    order = {level: i for i, level in enumerate(levels)}
    return Covariate(name, header, "", np.array([order[t] for t in texts])[codes], tuple(levels))


def _mostly_numbers(column: Array, with_units: bool) -> bool:
    """A mistyped number is an error, and must not turn its column into a category."""
    if column.dtype == object and any(isinstance(cell, datetime.timedelta) for cell in column):
        return True
    texts, codes = distinct(column)
    given = np.array([t.casefold() not in MISSING and not is_spreadsheet_error(t) for t in texts])
    numbers = np.array([(is_value if with_units else is_numeric)(text) for text in texts])
    return bool(2 * numbers[codes].sum() >= given[codes].sum())


def _has_a_usual_word(column: Array, unread: Array) -> bool:
    """Whether a cell that is no number is as common as the numbers are, as among 1, 2 and X."""
    if not unread.any():
        return False
    texts, codes = distinct(column)
    counts = np.bincount(codes[unread], minlength=len(texts))
    words = (n for n, text in zip(counts, texts, strict=True) if text.casefold() not in MISSING)
    return bool(max(words, default=0) > max(2, len(codes) / len(texts) / 2) and len(texts) <= 12)


def _look_alike(levels: list[str]) -> tuple[str, str] | None:
    seen: dict[object, str] = {}
    for level in levels:
        plain = unicodedata.normalize("NFKD", level).casefold()
        plain = "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf"))
        # A dash counts at either end and between digits: 'A-', '-1', '1-2'.
        plain = re.sub(r"[\s_]+|\.$|(?<=[^\W\d])[-–](?=\w)|(?<=\d)[-–](?=[^\W\d])", "", plain)
        number = exact_number(plain)
        # Lone letters are left alone: I, L and O are three ordinary levels.
        key = plain.translate(_LOOK_ALIKES) if len(plain) > 1 or not plain.isascii() else plain
        for form in {key, key if number is None else number}:
            if seen.setdefault(form, level) != level:
                return seen[form], level
    return None


def require_celsius(covariate: Covariate) -> None:
    """Refuse a column for arrhenius() that is labelled with another scale."""
    scale = covariate.labelled_scale
    name = covariate.name if covariate.name.isidentifier() else f"`{covariate.name}`"
    conversions = {"K": f"{name} - 273.15", "°F": f"({name} - 32) / 1.8"}
    if scale in conversions:
        raise DataError(
            f"arrhenius() takes °C, but column {covariate.header!r} is labelled as {scale}. "
            f"Write arrhenius({conversions[scale]})."
        )
