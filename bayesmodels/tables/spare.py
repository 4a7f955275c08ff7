"""The unused columns of a table that could be causes of its outcome."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.types import Array
from bayesmodels.tables import headings, units
from bayesmodels.tables.life_table import LifeTable
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.options import TableOptions
from bayesmodels.tables.raw import RawTable, distinct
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
    name: str
    numbers: Array | None
    codes: Array | None  # of its levels, if it has few


def spare_columns(
    raw: RawTable, table: LifeTable, options: TableOptions, rows: Array
) -> Iterator[Spare]:
    """At some of the table's rows. A column with a gap is passed over: no formula could take it."""
    index, places = np.searchsorted(raw.rows, rows), np.searchsorted(table.rows, rows)
    failed = np.isfinite(table.upper[places])
    outcome = np.where(failed, table.upper[places], table.lower[places])
    for position in sorted(set(range(len(raw.names))) - _used(raw, table, options))[:_MOST_COLUMNS]:
        name = raw.names[position]
        if not name or _is_named_for_the_outcome(name, table):
            continue
        texts, codes = distinct(raw.columns[position][index])
        if len(texts) < 2 or any(text.casefold() in MISSING - {"none"} for text in texts):
            continue
        if (
            not failed.all()
            and len(set(zip(codes.tolist(), failed.tolist(), strict=True)))
            == len(texts)
            <= _MOST_CODES
        ):
            continue  # it says who failed
        point, comma = (np.array([parse(text, mark) for text in texts]) for mark in ".,")
        numbers = (point if np.isfinite(point).all() else comma)[codes]
        if not np.isfinite(numbers).all():
            if len(texts) <= min(_MOST_LEVELS, len(rows) / 2):
                yield Spare(name, None, codes)
        elif len(texts) <= min(_MOST_CODES, len(rows) / 2):
            yield Spare(name, numbers, codes)
        elif not _is_a_serial_number(numbers) and abs(_rank_correlation(numbers, outcome)) < _COPY:
            yield Spare(name, numbers, None)


def _used(raw: RawTable, table: LifeTable, options: TableOptions) -> set[int]:
    said = [
        getattr(options, name) for name in TableOptions.names() if name not in ("formula", "unit")
    ]
    names = [one for one in said if isinstance(one, str)] + [table.label, *(options.where or ())]
    names += [] if isinstance(options.ignore, str) else list(options.ignore or ())
    covariates = (*table.all_covariates.by_name.values(), *table.lots)
    names += [one.header for one in covariates]
    return {position for name in names for position in raw.positions(name)}


def _is_named_for_the_outcome(name: str, table: LifeTable) -> bool:
    """Beside a time, another is as a rule a second endpoint. A warning has already judged some."""
    is_a_time = table.wording != "values" and units.is_life(name, units.unit_in_header(name))
    if is_a_time and "age" not in name.casefold():
        return True
    doubted = any(repr(name) in warning for warning in table.warnings)
    return doubted or any(means(name) for means in _OF_THE_OUTCOME)


def _is_a_serial_number(numbers: Array) -> bool:
    steps = np.diff(numbers)
    return bool((numbers % 1 == 0).all() and ((steps > 0).all() or (steps < 0).all()))


def _rank_correlation(first: Array, second: Array) -> float:
    ranks = [np.searchsorted(np.sort(one), one) for one in (first, second)]
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1]) if np.ptp(ranks[1]) else 0.0
