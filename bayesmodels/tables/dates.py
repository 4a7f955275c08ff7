"""Dates, with the order of day and month settled by all of them together.

A moment is a whole number of microseconds since 1970. A float holds that exactly from 1685 to
2255, so equal spans of time come out equal, as they would not from fractions of days.
"""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.errors import DataError, join_words
from analytic.types import Array
from bayesmodels.tables.raw import cell_text

ORDERS = ("dmy", "mdy", "ymd")
HOUR = 3_600_000_000
DAY = 24 * HOUR

_EPOCH = datetime.datetime(1970, 1, 1)
_MICROSECOND = datetime.timedelta(microseconds=1)
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_TIME = re.compile(
    r"(?:[ T,:]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?"
    r"(?P<half>[ap]m)?)?$",
    re.I,
)
_ZONE = re.compile(
    r"(?<=\d|m) ?(?:Z|UTC|GMT|"
    r"(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>1[0-4]|0?\d):?(?P<minutes>[0-5]\d)?)$",
    re.I,
)
# fromisoformat takes any sign for the start of a time, and any fraction for one of a second.
_ISO = re.compile(r"[\dW-]{7,10}([^\d+.]\d\d(:?\d\d(:?\d\d([.,]\d+)?)?)?)?")
_HAS_TIME = re.compile(r"\d:\d\d|\dT\d\d|(\d{8}|[-./]\d+)[ _]\d\d")
_DOTTED_TIME = re.compile(r"(?<=\d )\d\d?(\.[0-5]\d){1,2}(?![\d.])")
_TIME_OR_ZONE = re.compile(r"\d{4}-\d\d-\d\d-(?P<like_a_zone>(0\d|1[0-2])(:?[03]0)?$)?")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b", re.I)
_CENTURY_TURNS_AT = 69  # as in POSIX: 68 is 2068, and 69 is 1969


class Dates(NamedTuple):
    moments: list[Array]  # by each cell's own clock; NaN where a cell is no date
    zones: list[Array]  # each cell's time zone, or None
    notes: list[str]
    doubts: list[str]

    @property
    def days(self) -> list[Array]:
        return [column / DAY for column in self.moments]


def read_dates(columns: Sequence[Array], order: str | None) -> Dates:
    """Read columns that share one way of writing dates. `order` is one of `ORDERS`, or None."""
    keys = [[_key(cell) for cell in column.tolist()] for column in columns]
    split = [[_without_zone(key) for key in column] for column in keys]
    cells = list({cell: None for column in split for cell, _ in column})
    _refuse_time_or_zone(cells)
    certain = {cell: _unmistakable(cell) for cell in cells}
    open_cells = [cell for cell, moment in certain.items() if np.isnan(moment)]
    readings = {
        one: np.array([_by_order(str(cell), one) for cell in open_cells])
        for one in ([order] if order else ORDERS)
    }
    counts = {one: int(np.isfinite(moments).sum()) for one, moments in readings.items()}
    fitting = [one for one, count in counts.items() if count == max(counts.values())]
    chosen = readings[fitting[0]]
    for rival in fitting[1:]:
        differs = np.nan_to_num(readings[rival]) != np.nan_to_num(chosen)
        if differs.any():
            options = join_words(f"--date-order {one}" for one in fitting).replace(" and ", " or ")
            raise DataError(
                f"In a date such as {open_cells[int(differs.argmax())]!r}, day and month could be "
                f"either way round. Say which comes first: {options}."
            )
    notes, doubts = [], []
    if (read := np.flatnonzero(np.isfinite(chosen))).size:
        shown = show_date(chosen[read[0]] / DAY)
        notes.append(f"The date {open_cells[read[0]]} was read as {shown}.")
        true_dates = [cell for cell in cells if isinstance(cell, datetime.date)]
        if true_dates and all(cell.day <= 12 for cell in true_dates):
            doubts.append(
                "Some dates are text, and the others all have a day of 12 or less. A spreadsheet "
                "does that when it swaps day and month on opening a file. Correct any such."
            )
    texts = (key for column in keys for key in column if isinstance(key, str))
    if dotted := next(filter(_DOTTED_TIME.search, texts), ""):
        notes.append(f"{dotted} was read as {_with_colons(dotted)}.")
    found = certain | dict(zip(open_cells, chosen.tolist(), strict=True))
    moments = [np.array([found[cell] for cell, _ in column]) for column in split]
    zones = [np.array([zone for _, zone in column], dtype=object) for column in split]
    return Dates(moments, zones, notes, doubts)


def in_utc(moments: Array, zones: Array) -> Array:
    """Moments by the clocks of those zones, as moments by one clock. None leaves one as it is."""
    shifted = moments.copy()
    for i in np.flatnonzero(np.not_equal(zones, np.array(None)) & np.isfinite(moments)).tolist():
        local = (_EPOCH + int(moments[i]) * _MICROSECOND).replace(tzinfo=zones[i])
        shifted[i] -= (local.utcoffset() or datetime.timedelta()) / _MICROSECOND
    return shifted


def _refuse_time_or_zone(cells: list[datetime.date | str]) -> None:
    """2021-03-15-05:00 is a day in New York to XML, and five in the morning to many a logger."""
    dashed = [found for cell in cells if (found := _TIME_OR_ZONE.match(str(cell)))]
    if dashed and all(found["like_a_zone"] for found in dashed):
        raise DataError(
            f"The end of {dashed[0].string!r} could be a time of day or a zone. Write a time after "
            "a space, and a zone after a time: 2021-03-15 05:00, or 2021-03-15 00:00-05:00."
        )


def _with_colons(text: str) -> str:
    """10.45 after a date is a quarter to eleven, as much of Europe writes it."""
    return _DOTTED_TIME.sub(lambda found: found[0].replace(".", ":"), text)


def _without_zone(cell: datetime.date | str) -> tuple[datetime.date | str, datetime.tzinfo | None]:
    if isinstance(cell, datetime.datetime) and cell.tzinfo is not None:
        zone = cell.tzinfo
        if cell.fold:  # the second of two hours that a clock shows alike
            zone = datetime.timezone(cell.utcoffset() or datetime.timedelta())
        return cell.replace(tzinfo=None), zone
    if not isinstance(cell, str) or not (found := _ZONE.search(cell := _with_colons(cell))):
        return cell, None
    needs_a_time = found[0][0] == "-" or (found["sign"] and not found["minutes"])
    if needs_a_time and not _HAS_TIME.search(cell[: found.start()]):  # the end of 2021-03-11
        return cell, None
    offset = datetime.timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    return cell[: found.start()], datetime.timezone(-offset if found["sign"] == "-" else offset)


def show_date(days: float) -> str:
    date = _EPOCH + datetime.timedelta(days=float(days))
    return f"{date.day} {_MONTHS[date.month - 1].capitalize()} {date.year}"


def is_date(cell: Any) -> bool:
    key = _without_zone(_key(cell))[0]
    readings = [_unmistakable(key), *(_by_order(str(key), order) for order in ORDERS)]
    return not np.isnan(readings).all()


def _key(cell: Any) -> datetime.date | str:
    return cell if isinstance(cell, datetime.date) else cell_text(cell)


def _unmistakable(cell: datetime.date | str) -> float:
    """A true date, or one in the ISO form, as a moment."""
    if isinstance(cell, str):
        if not _ISO.fullmatch(cell):
            return np.nan
        try:
            cell = datetime.datetime.fromisoformat(cell)
        except ValueError:
            return np.nan
    midnight = float((cell.toordinal() - _EPOCH.toordinal()) * DAY)
    if not isinstance(cell, datetime.datetime):
        return midnight
    return midnight + 1e6 * (3600 * cell.hour + 60 * cell.minute + cell.second) + cell.microsecond


def _by_order(text: str, order: str) -> float:
    """A date's text as a moment. A month's name or a full year overrides the order."""
    clock = _TIME.search(text)
    assert clock is not None  # the pattern also matches nothing
    parts = re.findall(r"\d+|[^\W\d_]+", _ORDINAL.sub("", text[: clock.start()]))
    if len(parts) != 3 or max(map(len, parts)) > 9:
        return np.nan
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if month.isalpha():
        named = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(month.casefold())]
        month = str(named[0]) if len(named) == 1 and len(month) > 2 else ""
    if len(year) not in (2, 4) or len(day) > 2 or (len(year) == 2 and _is_year_first(parts, order)):
        return np.nan
    try:
        number = int(year)
        if len(year) == 2:
            number += 1900 if number >= _CENTURY_TURNS_AT else 2000
        hour = int(clock["hour"] or 0)
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"].lower() == "pm")
        moment = datetime.datetime(number, int(month), int(day), hour, int(clock["minute"] or 0))
    except ValueError:
        return np.nan
    return _unmistakable(moment) + round(1e6 * float(clock["second"] or 0))


def _is_year_first(parts: list[str], order: str) -> bool:
    """01-Mar-20 always has its day first, so the other reading of it is ruled out."""
    return order == "ymd" and parts[1].isalpha()
