"""The words and signs by which tables say what became of a unit."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache


class Kind(IntEnum):
    """What a row says of its value."""

    UNKNOWN = -1
    FAILED = 0  # at that time; for a measurement, it is the value itself
    RIGHT = 1  # later than that
    LEFT = 2  # before that
    INTERVAL = 3  # between two times


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


MISSING = _words("|na|n/a|#n/a|nan|nat|null|none|<na>|-|–|—|.|?")
OPEN_END = (MISSING | {"*"}) - {"#n/a"}

YES = _words(
    "1|true|yes|y|wahr|vrai|verdadero|verdadeiro|vero|waar|sant|sann|sand|tosi|prawda|pravda|"
    "igaz|doğru|adevărat|истина|істина|αληθεσ|αληθέσ|ja|oui|sí|si|sì|sim|tak|ano|da|是|はい"
)
NO = _words(
    "0|false|no|n|falsch|faux|falso|onwaar|falskt|usann|falsk|epätosi|fałsz|nepravda|hamis|"
    "yanliş|yanlış|fals|ложь|хибність|ψευδεσ|ψευδέσ|nein|non|nee|nej|nei|não|nie|ne|нет|否|いいえ"
)

# The failure's time is known, and not only that it had happened.
EXACT = _words("exact|exact failure|=|detect|detected|quantified")
# A measurement under its limit. "U" and "UJ" are the laboratories' qualifiers for that.
NOT_DETECTED = _words(
    "nd|n.d.|n.d|n/d|n.n.|bdl|bql|blq|bloq|blod|u|uj|not detected|non detect|nondetect|"
    "non detected|nondetected|undetected|undetectable|below detection|below detection limit|"
    "below limit|below lod|below loq|<lod|<loq|<lloq|<dl|<mdl|<rl|<ql|<pql"
)
_FAILED = EXACT | _words(
    "f|fail|failed|failure|event|dead|died|death|deceased|broken|broke|fracture|fractured|"
    "rupture|ruptured|uncensored|not censored|observed|ausfall|ausgefallen"
)
_RIGHT = _words(
    "s|c|susp|suspended|suspension|censored|censor|cens|right|right censored|rightcensored|rc|"
    "r censored|running|still running|survived|survivor|surviving|alive|living|working|runout|"
    "run out|pass|passed|unfailed|not failed|no failure|did not fail|no event|intact|unbroken|"
    "in service|operating|withdrawn|withdraw|withdrawal|lost to follow up|ltfu|dropout|"
    "zensiert|durchläufer|+|>|>=|≥|greater than"
)
_LEFT = NOT_DETECTED | _words("left|left censored|leftcensored|lc|l censored|<|<=|≤|less than")
_INTERVAL = _words("interval|interval censored|intervalcensored|ic|i censored")

OUTCOMES = {
    word: kind
    for kind, words in (
        (Kind.FAILED, _FAILED),
        (Kind.RIGHT, _RIGHT),
        (Kind.LEFT, _LEFT),
        (Kind.INTERVAL, _INTERVAL),
    )
    for word in words
}

_DITTO = _words("\"|''|〃|”|“|„|″|-\"-|-''-|-„-|ditto|dito|do.|same as above|as above")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|NOT CALCULATED!|[A-Z_/0]{2,}[!?]|##+)|Err:\d+", re.I)

# What a workbook's reader puts in the place of a cell that has no value of its own.
NOT_CALCULATED = "#NOT_CALCULATED!"
MERGED = "#MERGED!"


@lru_cache(maxsize=8192)
def normal_form(cell: str) -> str:
    """A word or code without its spelling: 'Left-Censored' is 'left censored', '1.0' is '1'."""
    word = unicodedata.normalize("NFKC", cell).strip().casefold()
    if whole := re.fullmatch(r"'?\+?(-?\d{1,18})(?:[.,]0*)?", word):
        return str(int(whole[1]))
    return re.sub(r"(?<=[^\W\d_])[-_\s]+(?=[^\W\d_])", " ", re.sub(r"^<\s+", "<", word))


def is_ditto(cell: str) -> bool:
    return cell.casefold() in _DITTO


def is_spreadsheet_error(cell: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def stands_for_a_value(cell: str) -> bool:
    """Whether a cell without a number is still a datum, such as 'ND', and not a heading."""
    word = normal_form(cell)
    return word in OUTCOMES or word in MISSING or is_spreadsheet_error(cell) or is_ditto(cell)
