"""Which units failed, from a column of codes or words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analytic.errors import DataError, join_words, unknown_name
from analytic.types import Array
from bayesmodels.tables.numerals import MISSING, parse
from bayesmodels.tables.raw import RawTable, as_text, distinct


class _Vocabulary(NamedTuple):
    yes: frozenset[str]
    no: frozenset[str]
    says_failed: bool  # the words name the outcome; otherwise they answer the column's question


def _vocabulary(yes: str, no: str, says_failed: bool = False) -> _Vocabulary:
    return _Vocabulary(frozenset(yes.split("|")), frozenset(no.split("|")), says_failed)


_VOCABULARIES = (
    _vocabulary(
        "1|true|yes|y|wahr|vrai|verdadero|verdadeiro|vero|waar|sant|sann|sand|tosi|prawda|pravda|"
        "igaz|doğru|adevărat|истина|істина|αληθεσ|αληθέσ|ja|oui|sí|si|sì|sim|tak|ano|да|是|はい",
        "0|false|no|n|falsch|faux|falso|onwaar|falskt|usann|falsk|epätosi|fałsz|nepravda|hamis|"
        "yanliş|yanlış|fals|ложь|хибність|ψευδεσ|ψευδέσ|nein|non|nee|nej|nei|não|nie|ne|нет|否|いいえ",
    ),
    _vocabulary("t|true", "f|false"),
    _vocabulary(
        "f|fail|failed|failure|event|dead|died|death|broken|uncensored|observed|ausfall|ausgefallen",
        "s|c|susp|suspended|suspension|censored|right censored|right-censored|running|"
        "still running|survived|survivor|alive|working|runout|run-out|zensiert",
        says_failed=True,
    ),
)


def _words(column: Array) -> tuple[list[str], Array]:
    cells, codes = distinct(as_text(column))
    return [_normal_form(cell) for cell in cells], codes


def _normal_form(cell: str) -> str:
    for value in (parse(cell, "."), parse(cell, ",")):
        if value.is_integer():
            return str(int(value))
    return cell.strip().casefold()


def read_status(
    table: RawTable, position: int, marks_censored: bool, failure_values: Sequence[str]
) -> tuple[Array, str]:
    """1 for failed, 0 for running and NaN for an unreadable cell; and a note of what was read."""
    name = table.names[position]
    words, codes = _words(table.columns[position])
    present = [word for word in dict.fromkeys(words) if word not in MISSING]
    if failure_values:
        wanted = {_normal_form(str(value)) for value in failure_values}
        if len(present) > 1 or not wanted.isdisjoint(present):
            for value in wanted.difference(present):
                raise DataError(unknown_name(f"value of {name!r}", value, present))
        meaning = {word: float(word in wanted) for word in present}
    else:
        meaning = _interpret(name, words, np.bincount(codes), marks_censored)
    sides = [
        f"{join_words(map(repr, same[:6]))} as {label}"
        for label, value in (("failed", 1), ("still running", 0))
        if (same := [word for word in present if meaning.get(word) == value])
    ]
    failed = np.array([meaning.get(word, np.nan) for word in words])[codes]
    return failed, f"Column {name!r}: {'; '.join(sides)}."


def _interpret(
    name: str, words: list[str], counts: Array, marks_censored: bool
) -> dict[str, float]:
    readings = []
    for yes, no, says_failed in _VOCABULARIES:
        flip = marks_censored and not says_failed
        meaning = {w: float((w in yes) != flip) for w in words if w in yes or w in no}
        readings.append(
            (sum(n for w, n in zip(words, counts, strict=True) if w in meaning), meaning)
        )
    covered, meaning = max(readings, key=lambda reading: reading[0])
    present = sorted(set(words) - MISSING)
    other = [word for word in present if word not in meaning]
    rival = any(n == covered and m != meaning for n, m in readings)
    # A stray word among two known ones is a bad cell. A second or a numeric code is a coding.
    coded = other and (
        len(set(meaning.values())) < 2 or any(w.lstrip("-").isdigit() for w in other)
    )
    if rival or (coded and counts[[w in other for w in words]].sum() > (len(meaning) > 1)):
        raise DataError(
            f"Column {name!r} is coded {'/'.join(present[:8])}, which does not say for certain "
            "which units failed. Name the code for a failure with --failure-value, such as "
            f"--failure-value {present[-1]}."
        )
    return meaning


def looks_like_status(column: Array) -> bool:
    words = set(_words(column[:2000])[0]) - MISSING
    known = [yes | no for yes, no, _ in _VOCABULARIES] + [frozenset("12")]
    return len(words) > 1 and any(words <= vocabulary for vocabulary in known)
