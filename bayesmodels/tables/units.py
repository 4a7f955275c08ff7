"""Units of time, of use and of temperature, as headers and cells spell them."""

import re

from bayesmodels.tables.raw import name_words, unit_of

_SPELLINGS = {
    "milliseconds": "ms|msec|milliseconds?",
    "seconds": "s|secs?|seconds?|sekunden",
    "minutes": "mins?|minutes?|minuten",
    "h": "h|hrs?|hours?|(betriebs)?stunden|std|heures|horas",
    "kilohours": "kh|khrs?|khours|kilohours?",
    "days": "d|days?|tage|jours|días",
    "weeks": "wks?|weeks?|wochen",
    "months": "mos?|months?|monate",
    "years": "y|yrs?|years?|jahre",
    "cycles": "cyc|cycles?|zyklen",
    "kilocycles": "kilocycles?",
    "megacycles": "megacycles?",
    "miles": "mi|miles?",
    "km": "km",
    "kilomiles": "kilomiles?",
    "revolutions": "revs?|revolutions?",
}
HOURS_IN = {
    "milliseconds": 1 / 3_600_000,
    "seconds": 1 / 3600,
    "minutes": 1 / 60,
    "h": 1.0,
    "kilohours": 1000.0,
    "days": 24.0,
    "weeks": 168.0,
    "months": 730.5,  # a twelfth of a year of 365.25 days
    "years": 8766.0,
}
# Abbreviations that mean something else as a word of a name: 'min_life', 'std_dev', 'y'.
_ONLY_AS_UNITS = {"ms", "s", "d", "y", "min", "std", "mo", "mi", "sec", "h", "kh", "rev"}
_OTHER_UNITS = re.compile(
    r"[°º] ?[CFK]|deg ?[CF]|K|%|[kMGmµμ]?(V|A|W|N|Pa|Hz|g|m|Ω|J)|psi|ksi|bar|rpm|pp[mb]"
    r"|[^\W\d]+/[^\W\d]+[23²³]?"
)
_LIFE_NAME = re.compile(
    r"time|life|lives|\bage|ttf|duration|cycle|revolution|mileage|distance|surviv|zeit|dauer", re.I
)
_SCALES = {
    "°C": {"c", "degc", "celsius", "centigrade", "tempc"},
    "K": {"k", "degk", "kelvin", "kelvins", "tempk"},
    "°F": {"f", "degf", "fahrenheit", "tempf"},
}


def canonical(unit: str) -> str:
    """One spelling for each unit of life: 'hrs' is 'h'. Other units stay as they are."""
    known = (name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, unit, re.I))
    return next(known, unit)


def is_unit(text: str) -> bool:
    return canonical(text) in _SPELLINGS or bool(_OTHER_UNITS.fullmatch(text))


def differ(one: str, other: str) -> bool:
    """Only units that are known can be told apart."""
    return is_unit(one) and is_unit(other) and canonical(one) != canonical(other)


def unit_in_header(header: str) -> str:
    """From a header such as 'Life (hrs)' or 'hours'. Other words in brackets stay as they are."""
    if given := unit_of(header):
        return canonical(given)
    if re.search(r"\w[_ ,/]+h$", header):  # 'life_h'; but a column named H is a height
        return "h"
    words = (canonical(word) for word in name_words(header) if word not in _ONLY_AS_UNITS)
    return next((word for word in words if word in _SPELLINGS), "")


def hint_in_header(header: str) -> str:
    """The unit that a header gives or may give: 'TTF_min' may be in minutes, or a minimum."""
    *first, last = name_words(header) or [""]
    return unit_in_header(header) or (canonical(last) if first and last in _ONLY_AS_UNITS else "")


def is_life(header: str, unit: str) -> bool:
    """Whether a column holds times or use, and not, say, concentrations."""
    return unit in _SPELLINGS or bool(_LIFE_NAME.search(header.replace("_", " ")))


def temperature_scale(header: str, unit: str) -> str | None:
    """'°C', 'K' or '°F', if the unit or the column's name says which."""
    words = set(name_words(unit.replace("º", "°") or header))
    return next((scale for scale, spellings in _SCALES.items() if words & spellings), None)
