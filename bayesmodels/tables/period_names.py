"""Labels such as Feb, 2024-02, Q1 2024, W05 or '3 months', as places on a scale of time."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analytic.types import Array
from bayesmodels.tables import units
from bayesmodels.tables.dates import is_date, read_dates

# Without accents. Three or more of a name's first letters stand for it.
_MONTHS = (
    "january januar janvier janner janeiro januari enero gennaio",
    "february februar fevrier fevereiro februari febrero febbraio",
    "march marz mrz mars marts marco marzo maart mrt",
    "april avril abril aprile",
    "may mai maio mayo maggio mei maj",
    "june juni juin junho junio giugno",
    "july juli juillet julho julio luglio",
    "august augustus augusti aout agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre desember diciembre dezembro dicembre",
)
_WORDS = {
    "q|qtr|quarters?|quartal": "quarters",
    "w|cw|kw|week|wk|woche": "weeks",
    "m|mis|mob|monat": "months",
}
_HEADINGS = {
    "weeks": r"week|woche|ww|wk|\b[kc]w\b",
    "quarters": r"quart|qtr|yq|\bq\b",
    "months": r"month|monat|mm",
}
_CYCLES = (4, 12, 52, 53)  # quarters, months and weeks in a year
_YEARS = range(1950, 2100)
_SHORTEST_MONTH = 28
_MONTHS_IN = {"months": 1, "quarters": 3, "years": 12}


class Periods(NamedTuple):
    values: Array  # NaN for a label that names none, or none of the same kind as most do
    scale: str  # "months" or "days" since 1970, or bare "numbers"
    cycle: int = 0  # the length of a year, if the labels have none and so come round again
    words: tuple[str, ...] = ()  # that every label has beside its period

    @property
    def named(self) -> Array:
        return ~np.isnan(self.values)

    @property
    def step(self) -> float:
        """The longest period of which they are all a whole number apart."""
        gaps = np.diff(np.unique(self.in_sequence()[self.named])).astype(int)
        return float(np.gcd.reduce(gaps)) if len(gaps) else _MONTHS_IN.get("".join(self.words), 1)

    def take(self, index: Array) -> "Periods":
        return self._replace(values=self.values[index])

    def in_sequence(self) -> Array:
        """Where years are not given, each period is the nearest of its name to the one before."""
        values, given = self.values.copy(), self.values[self.named]
        if self.cycle and len(given):
            half = self.cycle / 2
            steps = half - (half - np.diff(given)) % self.cycle
            values[self.named] = given[0] + np.r_[0, steps.cumsum()]
        return values

    def in_months(self) -> "Periods":
        if self.scale != "days":
            return self
        months = np.nan_to_num(self.values).astype("datetime64[D]").astype("datetime64[M]")
        return Periods(np.where(self.named, months.astype(float), np.nan), "months")

    def coarsened(self) -> "Periods":
        """Dates that stand for months, as months."""
        if self.scale != "days":
            return self
        days = np.unique(self.values[self.named]).astype("datetime64[D]")
        morrows = days + np.timedelta64(1, "D")
        in_month = ((one - one.astype("datetime64[M]")).astype(int) for one in (days, morrows))
        alike = any(np.ptp(one) == 0 for one in in_month)
        gaps = np.diff(days).astype(int)
        monthly = alike or (gaps.min() >= _SHORTEST_MONTH and (gaps % 7).any())
        return self.in_months() if monthly else self

    def unit(self) -> str:
        """Of one step, or for bare numbers of the numbers themselves. Empty if it has no name."""
        if self.scale == "numbers":
            return next((w for w in self.words if w == "quarters" or units.is_unit(w)), "")
        lengths = _MONTHS_IN if self.scale == "months" else {"days": 1, "weeks": 7}
        return next((name for name, length in lengths.items() if length == self.step), "")


class _Label(NamedTuple):
    month: int | None
    numbers: list[str]
    words: tuple[str, ...]


def read_periods(texts: Sequence[str], date_order: str | None, period: str = "") -> Periods:
    """The labels are read together: those of the commonest form are the periods.

    `period` says whether the second number of a label such as 2024-02 counts weeks or quarters.
    """
    texts = [re.sub(r"(?<=\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", "", text) for text in texts]  # a week
    labels = {text: _split(text) for text in texts}
    forms = {text: _form(text, label) for text, label in labels.items()}
    common = Counter(forms[text] for text in texts if forms[text]).most_common(1)
    chosen = [text for text in texts if common and forms[text] == common[0][0]]
    values = np.full(len(texts), np.nan)
    if not chosen:
        return Periods(values, "numbers")
    if is_date(chosen[0]):
        days = read_dates([np.array(chosen, dtype=object)], date_order).days[0]
        found = Periods(np.floor(days), "days")
    else:
        found = _read([labels[text] for text in chosen], period)
        found = found._replace(words=labels[chosen[0]].words)
    values[np.isin(texts, chosen)] = found.values
    return found._replace(values=values)


def _split(text: str) -> _Label:
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    # Neither the ending of '1st' counts, nor the '.1' that pandas adds to a repeated name.
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|(?<=[a-z]{3})\.\d$|(?<=\d)\.0$", "", plain)
    month, words = None, []
    for word in re.findall(r"[^\W\d_]+|[%+>]", plain):
        fits = [k for k, names in enumerate(_MONTHS) if len(word) > 2 and f" {word}" in f" {names}"]
        if len(fits) == 1 and month is None:
            month = fits[0]
        else:
            known = (name for pattern, name in _WORDS.items() if re.fullmatch(pattern, word))
            words.append(next(known, units.canonical(word)))
    numbers = re.findall(r"\d{1,9}", plain)
    if len(numbers) == 1 and len(numbers[0]) == 6 and int(numbers[0][:4]) in _YEARS:
        numbers = [numbers[0][:4], numbers[0][4:]]
    return _Label(month, numbers, tuple(words))


def _form(text: str, label: _Label) -> tuple[object, ...]:
    """What the labels of one series have in common. Empty for a label that is no period."""
    if is_date(text):
        return ("date",)
    if label.month is not None:
        return ("month", label.words) if [*map(len, label.numbers)] in ([], [2], [4]) else ()
    return (len(label.numbers), label.words) if len(label.numbers) in (1, 2) else ()


def _read(labels: list[_Label], period: str) -> Periods:
    first = labels[0]
    if first.month is not None:
        months = np.array([label.month for label in labels], dtype=float)
        if not all(label.numbers for label in labels):
            return Periods(months, "months", 12)
        years = np.array([float(label.numbers[0]) for label in labels])
        return Periods(_since_1970(years, months), "months")
    numbers = np.array([label.numbers for label in labels], dtype=float)
    if len(first.numbers) == 2:
        return _pairs(numbers, _period_among(first.words) or period)
    values = numbers[:, 0]
    if np.isin(values, _YEARS).all() and len(set(values)) > 1:
        return Periods(_since_1970(values, 0), "months")
    # Numbers come round with the year if that puts them in order, as it does 51, 52, 1, 2.
    around = Periods(values, "numbers", cycle_of(values))
    wraps = _is_in_order(around.in_sequence()) and not _is_in_order(values)
    return around if wraps else Periods(values, "numbers")


def cycle_of(numbers: Array) -> int:
    """The length of the year, if these are quarters, months or weeks of it. Otherwise 0."""
    return next((one for one in _CYCLES if one >= numbers.max()), 0)


def _is_in_order(values: Array) -> bool:
    return bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())


def _pairs(numbers: Array, period: str) -> Periods:
    """Ranges of age, such as 4-6; or a year with a quarter, a month or a week, in either order."""
    low, high = np.unique(numbers, axis=0).T
    if low[0] <= 1 and len(low) > 1 and np.isin(low[1:] - high[:-1], (0, 1)).all():
        return Periods(numbers[:, 1], "numbers")
    year, part = _year_and_part(numbers)
    if part.min() < 1 or part.max() > max(_CYCLES) or not np.isin(_in_full(year), _YEARS).all():
        return Periods(np.full(len(part), np.nan), "numbers")
    period = period or _period_shown(year, part)
    if period != "weeks" and part.max() <= 12:
        return Periods(_since_1970(year, (part - 1) * _MONTHS_IN[period]), "months")
    starts = [datetime.date.fromisocalendar(int(one), 1, 1) for one in _in_full(year)]
    return Periods(np.array(starts, dtype="datetime64[D]").astype(float) + 7 * (part - 1), "days")


def _period_shown(year: Array, part: Array) -> str:
    """Months, unless the numbers go beyond 12, or the next year follows on 4."""
    in_quarters = np.unique(4 * year + part)
    if part.max() == 4 and np.ptp(year) and (np.diff(in_quarters) == 1).all():
        return "quarters"
    return "months" if part.max() <= 12 else "weeks"


def _period_among(words: Sequence[str]) -> str:
    return next((word for word in words if word in ("weeks", "quarters", "months")), "")


def period_of(heading: str, labels: Sequence[str]) -> str | None:
    """What labels such as 2024-02 count, by their heading or else by all of them together.

    It is empty if nothing shows that, and None for labels of another form.
    """
    bare = (one for one in map(_split, labels) if one.month is None and not one.words)
    if not (pairs := [one.numbers for one in bare if len(one.numbers) == 2]):
        return None
    year, part = _year_and_part(np.array(pairs, dtype=float))
    shown = _period_shown(year, part)
    named = (one for one, pattern in _HEADINGS.items() if re.search(pattern, heading, re.I))
    return next(named, "" if shown == "months" else shown)


def _year_and_part(numbers: Array) -> list[Array]:
    """The year has four digits; failing that, it is the number that changes less."""
    return sorted(numbers.T, key=lambda one: (one[0] not in _YEARS, len(set(one)), -one[0]))


def _in_full(years: Array) -> Array:
    return np.where(years < 100, (years - _YEARS[0]) % 100 + _YEARS[0], years)


def _since_1970(years: Array, months: Array | int) -> Array:
    return 12 * (_in_full(years) - 1970) + months
