"""What became of each unit, from a column of codes or words."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.errors import DataError, join_words, unknown_name
from analytic.types import Array
from bayesmodels.tables.raw import cell_text, distinct
from bayesmodels.tables.vocabulary import (
    MISSING,
    NO,
    OUTCOMES,
    YES,
    Kind,
    is_spreadsheet_error,
    normal_form,
)

Meaning = dict[str, Kind]  # by the normal form of a cell

KINDS = {
    "failed": Kind.FAILED,
    "right": Kind.RIGHT,
    "left": Kind.LEFT,
    "interval": Kind.INTERVAL,
}
HOW_TO_CODE = "--code CODE=KIND, where KIND is failed, right (still running), left or interval"

_INITIALS = {"e": Kind.FAILED, "r": Kind.RIGHT, "l": Kind.LEFT, "i": Kind.INTERVAL}
# Beside these, "left" may as well mean that a patient left the study.
_OF_PATIENTS = {"alive", "living", "dead", "died", "death", "deceased", "withdrawn"}
# A laboratory's qualifiers of a value that was measured: estimated, diluted, also in the blank.
_MEASURED = {"j", "d", "b", "e"}
_NO_MODE = {"ok", "no", "nil", "removed", "retired", "end of test"}
# As the name of a failure mode, each of these could also be a code for censoring.
_MODE_OR_CODE = {"0", "s", "c", "u", "rc", "lc", "ic", "left", "right", "interval", "?", "+"}
_ABOUT_CENSORING = re.compile(r"censor|suspend|surviv|running|withdr|\blost\b|\bnot? fa[iu]l")


class Status(NamedTuple):
    """A column's `words`, each row's position among them, and the `meaning` of those known."""

    words: list[str]
    positions: Array
    meaning: Meaning

    @property
    def kinds(self) -> Array:
        return np.array([self.meaning.get(word, Kind.UNKNOWN) for word in self.words])[
            self.positions
        ]

    def says(self, words: frozenset[str]) -> Array:
        """Whether each row holds one of these words."""
        return np.array([word in words for word in self.words])[self.positions]

    def describe(self, labels: Mapping[Kind, str]) -> str:
        """Such as "'f' as failed; 's' as still running"."""
        present = [word for word in dict.fromkeys(self.words) if word in self.meaning]
        parts = []
        for kind, label in labels.items():
            same = [repr(w) if w else "an empty cell" for w in present if self.meaning[w] == kind]
            if same:
                shown = same if len(same) <= 8 else [*same[:6], f"{len(same) - 6:,} more"]
                parts.append(f"{join_words(shown)} as {label}")
        return "; ".join(parts)


def read_codes(codes: Mapping[Any, str] | None) -> Meaning:
    """The user's own coding. The code 'blank' stands for an empty cell."""
    if not isinstance(codes or {}, Mapping):
        raise DataError('codes must map each code to its kind, such as {"2": "left"}.')
    meaning: Meaning = {}
    for code, name in (codes or {}).items():
        spelled = normal_form(str(name))
        # "censored" does not say which way, and a single letter is itself a code.
        kind = None if spelled.startswith("cens") or len(spelled) < 3 else OUTCOMES.get(spelled)
        if kind is None:
            raise DataError(unknown_name("kind", name, KINDS))
        word = normal_form(cell_text(code))
        for one in ("", word) if word == "blank" else (word,):
            if meaning.setdefault(one, kind) != kind:
                raise DataError(f"The code {code!r} is given two meanings.")
    return meaning


def _tally(column: Array) -> tuple[list[str], Array, Counter[str]]:
    cells, index = distinct(column)
    words = [normal_form(cell) for cell in cells]
    counts: Counter[str] = Counter()
    for word, count in zip(words, np.bincount(index).tolist(), strict=True):
        counts[word] += count
    return words, index, counts


def _is_absent(word: str) -> bool:
    return word in MISSING or is_spreadsheet_error(word)


def read_status(
    name: str, column: Array, yes_means: Kind, codes: Meaning, failure_values: Sequence[Any]
) -> Status:
    """A status column. `yes_means` is what 1 or "yes" says; other words name the kind itself."""
    words, index, counts = _tally(column)
    open_words = {w: n for w, n in counts.items() if w not in codes and not _is_absent(w)}
    if failure_values:
        meaning = _by_failure_values(name, list(open_words), failure_values)
    else:
        meaning = _recognize(name, open_words, yes_means, codes, counts)
    return Status(words, index, meaning | codes)


def _by_failure_values(name: str, present: list[str], failure_values: Sequence[Any]) -> Meaning:
    wanted = {normal_form(cell_text(value)) for value in failure_values}
    if len(present) > 1 or not wanted.isdisjoint(present):
        for value in wanted.difference(present):
            raise DataError(unknown_name(f"value of {name!r}", value, present))

    def kind_of(word: str) -> Kind:
        if word in wanted:
            return Kind.FAILED
        said = OUTCOMES.get(word)
        return said if said in (Kind.LEFT, Kind.INTERVAL) and len(word) > 1 else Kind.RIGHT

    return {word: kind_of(word) for word in present}


def _recognize(
    name: str, present: Mapping[str, int], yes_means: Kind, codes: Meaning, counts: Counter[str]
) -> Meaning:
    """The reading under which most cells are known. It is refused where that is a guess."""
    no_means = Kind.RIGHT if yes_means == Kind.FAILED else Kind.FAILED
    vocabularies = [
        dict.fromkeys(YES, yes_means) | dict.fromkeys(NO, no_means),
        {"t": yes_means, "true": yes_means, "f": no_means, "false": no_means},
        _outcomes_among(set(present)),
    ]
    # Whole words that name a kind mean the same beside any codes: 1, 0 and "left".
    whole_words = {w: k for w, k in vocabularies[-1].items() if len(w) > 1}
    readings = [
        {word: kind for word, kind in (whole_words | known).items() if word in present}
        for known in vocabularies
    ]
    covered = [sum(present[word] for word in reading) for reading in readings]
    meaning = readings[int(np.argmax(covered))]
    rival = any(n == max(covered) and m != meaning for n, m in zip(covered, readings, strict=True))
    unknown = [word for word in present if word not in meaning]
    # One stray word among both kinds is a mistyped cell. Any more, or a number, is a coding.
    stray = (
        sum(present[word] for word in unknown) == 1
        and len({*meaning.values(), *codes.values()}) > 1
        and len(unknown[0]) > 2
        and not unknown[0].lstrip("-").isdigit()
    )
    # Once one of the numbers has a meaning that is not the usual one, no other can be assumed.
    recoded = [w for w in codes if vocabularies[0].get(w, codes[w]) != codes[w]]
    if any(code.isdigit() and w.isdigit() for code in codes for w in meaning) and (
        recoded or len(meaning) < 2
    ):
        unknown, stray = [*meaning, *unknown], False
    if rival or (unknown and not stray):
        listed = sorted(word for word in counts if not _is_absent(word))
        lone = len(listed) == 1 and "" in counts and "" not in codes  # a mark, or none
        listed += ["blank"] if lone else []
        shortcut = (
            " If every other code means still running, it is enough to name the failures' with "
            "--failure-value CODE."
        )
        only_words = not rival and not lone and not any(word.isdigit() for word in unknown)
        doubtful = [
            word for word in (sorted(unknown) if only_words else listed) if word not in codes
        ]
        raise DataError(
            f"Column {name!r} is coded {_shortened(listed)}, which does not say for certain what "
            f"became of the units. Give the meaning of {_shortened(doubtful)} with {HOW_TO_CODE}."
            + (shortcut if not codes and not lone else "")
        )
    return meaning


def _outcomes_among(present: set[str]) -> Meaning:
    """The words for outcomes, less those that are ambiguous in this company."""
    known = OUTCOMES | _INITIALS
    doubtful = {"u"}  # unknown, unfailed or undetected
    if present.isdisjoint({"r", "i", "e"}):
        doubtful.add("l")  # lost or left
    if present.isdisjoint({"r", "l", "i"}):
        doubtful.add("e")
    if present.isdisjoint({"l", "i"}) and not present <= {"f", "r"}:
        doubtful.add("r")  # beside other letters it may be a repair or a relapse
    if present.isdisjoint({"f", "s", "r", "l", "e"}):
        doubtful.add("i")
    if present & _OF_PATIENTS and "right" not in present:
        doubtful.add("left")
    return {word: known[word] for word in present - doubtful if word in known}


def _shortened(words: list[str]) -> str:
    return "/".join(word[:30] for word in words[:8]) + "/…" * (len(words) > 8)


def read_qualifiers(name: str, column: Array, codes: Meaning) -> Status:
    """A column that flags the values below a limit. An empty cell flags nothing."""
    words, index, counts = _tally(column)
    known = (
        OUTCOMES
        | dict.fromkeys([*YES, "t", "x", "l", "c", "censored", "cens"], Kind.LEFT)
        | dict.fromkeys([*NO, *(MISSING - {"#n/a", "?"}), *_MEASURED], Kind.FAILED)
        | codes
    )
    if unknown := [word for word in counts if word not in known and not _is_absent(word)]:
        raise DataError(
            f"Column {name!r} holds {_shortened(unknown)}, which does not say whether a value is "
            "below its limit. Give the meaning of each with --code CODE=KIND, where KIND is left "
            "(below the limit), exact or right (above it)."
        )
    return Status(words, index, {word: known[word] for word in counts if word in known})


def read_modes(name: str, column: Array, codes: Meaning, decides: bool) -> Status:
    """A column of failure modes. Unless it `decides` the status, no code in it is refused."""
    words, index, counts = _tally(column)
    present = [word for word in counts if not is_spreadsheet_error(word)]
    doubtful = [word for word in present if word not in codes and _may_be_a_code(word)]
    if doubtful and decides:
        raise DataError(
            f"In column {name!r}, {doubtful[0]!r} could be a failure mode or a code for "
            f"censoring. Give the meaning of {_shortened(doubtful)} with {HOW_TO_CODE}."
        )

    def kind_of(word: str) -> Kind:
        return Kind.RIGHT if word in MISSING | _NO_MODE else OUTCOMES.get(word, Kind.FAILED)

    return Status(words, index, {w: kind_of(w) for w in present if w not in doubtful} | codes)


def _may_be_a_code(word: str) -> bool:
    return word in _MODE_OR_CODE or (word not in OUTCOMES and bool(_ABOUT_CENSORING.search(word)))
