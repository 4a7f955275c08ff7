"""Warn of unused columns that look as if they would change what the rows say."""

import shlex
from collections.abc import Iterator

import numpy as np

from analytic.types import Array
from bayesmodels.tables import headings
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.numerals import is_numeric, parse, undress
from bayesmodels.tables.raw import as_text, name_words, spread_sample
from bayesmodels.tables.roles import Roles
from bayesmodels.tables.vocabulary import (
    MISSING,
    NO,
    NOT_DETECTED,
    OUTCOMES,
    YES,
    Kind,
    normal_form,
)

_SAMPLE = 20_000
_MOST_CODES = 12  # different values in a column of status codes or failure modes
_LIMIT_SIGNS = (NOT_DETECTED | {"<", ">", "<=", ">=", "≤", "≥"}) - {"u"}
_BINARY_CODINGS = (YES | NO, frozenset({"t", "f"}), frozenset("12"), frozenset("012"))


def unused_column_warnings(
    cells: Cells, roles: Roles, censored: Array, marked: bool
) -> Iterator[str]:
    """`censored` is what was read of each row; `marked` says that the times themselves told it."""
    table = cells.table
    has_status = any(name is not None for name in (roles.status, roles.mode, roles.left_censored))
    step = 1 + len(table) // _SAMPLE
    for position, (name, column) in enumerate(zip(table.names, table.columns, strict=True)):
        if position in cells.used:
            continue
        words = _few_words(column, step)
        option = shlex.quote(name)
        if not name:
            if table.delimiter == "," and position - 1 in cells.used and _digits_only(column):
                yield (
                    f"Column {position + 1} has digits but no name. If a comma has cut the numbers "
                    f"of {table.names[position - 1]!r} in two, put them in quotes."
                )
        elif roles.count is None and _is_count(name, column[::step], censored[::step]):
            yield f"Column {name!r} was not used. If it counts units, give it as --count {option}."
        elif roles.left_censored is None and _is_qualifier(name, words):
            yield (
                f"Column {name!r} looks like a qualifier but was not used, so a limit may pass for "
                f"a measured value. If it flags the values below a limit, give --left-censored "
                f"{option}."
            )
        elif advice := _status_advice(name, words, has_status, marked):
            # A column of modes beside a status says nothing new.
            if has_status and _repeats(name, column[::step], censored[::step]):
                continue
            effect = "" if censored.any() else ", so every row counts as a failure"
            if censored.any() and _calls_a_failure_running(column[::step], censored[::step]):
                effect = ", so units that it calls still running count as failures"
            yield f"Column {name!r} looks like a status but was not used{effect}. {advice}"
        elif roles.entry is None and roles.start is None and _is_entry(name, column):
            yield (
                f"Column {name!r} was not used. If it is the age at which a unit came under "
                f"observation, on the same clock as the times, give it as --entry {option}."
            )


def _is_entry(name: str, column: Array) -> bool:
    return headings.means_entry(name) and all(map(is_numeric, spread_sample(column, 50)))


def _few_words(column: Array, step: int) -> set[str] | None:
    """The different words of a column, or None if it has many."""
    if len(set(spread_sample(column, 200))) > 100:
        return None
    words = {normal_form(text) for text in set(as_text(column[::step]).tolist())}
    return words if len(words) <= 100 else None


def _digits_only(column: Array) -> bool:
    filled = [text for text in spread_sample(column, 2000) if text]
    return bool(filled) and all(text.isdecimal() for text in filled)


def _is_count(name: str, column: Array, censored: Array) -> bool:
    head = [parse(text, ".") for text in spread_sample(column, 100) if text]
    if not head or not all(value >= 0 and value.is_integer() for value in head):
        return False
    if headings.means_count(name):
        numbering = len(head) > 2 and np.array_equal(head, np.arange(len(head)) + 1)
        return not numbering and set(head) != {1.0}
    if np.mean(np.array(head) <= 1) < 0.1 or 0 in head:
        return False
    # Counts are 1 for most failures, and otherwise scattered, as codes for levels are not.
    values = np.array([parse(text, ".") for text in as_text(column).tolist()])
    singles = values[~censored] if (~censored).any() else values
    scattered = np.nanmax(values) > len(np.unique(values)) + 2
    return bool(np.sum(singles == 1) >= max(2, 0.6 * len(singles)) and scattered)


def _is_qualifier(name: str, words: set[str] | None) -> bool:
    if words is None:
        return False
    present = words - MISSING
    if len(present) <= _MOST_CODES and (present & _LIMIT_SIGNS or words & {"u", ""} == {"u", ""}):
        return True
    # A column of the limits themselves has a like name, but holds other numbers than 0 and 1.
    numbers = any(is_numeric(undress(word)[0]) for word in present - {"0", "1"})
    return bool(present) and headings.means_qualifier(name) and not numbers


def _status_advice(name: str, words: set[str] | None, has_status: bool, marked: bool) -> str:
    """How to use the column if it looks like a status, and otherwise nothing."""
    option, named = shlex.quote(name), headings.means_status(name)
    by_code = (
        f"Give it as --event {option} if it marks the failures, as --censored {option} if the "
        f"units still running, or as --left-censored {option} if the values below a limit."
    )
    if words is None or len(present := words - MISSING) > _MOST_CODES:
        return by_code if named and not (has_status or marked) else ""
    # Single letters, and left and right, are as often the levels of something else.
    telling = {w for w in present if w in OUTCOMES and len(w) > 1} - {"left", "right", "interval"}
    only_outcomes = present <= OUTCOMES.keys() and len(present) > 1
    if only_outcomes and (telling or named or not has_status) and present != {"f", "c"}:
        return f"To use it, give --event {option}."
    is_mode = not {"mode", "modes", "cause", "mechanism"}.isdisjoint(name_words(name))
    if any(OUTCOMES[word] == Kind.RIGHT for word in telling) or (
        is_mode and not has_status and present and words & MISSING
    ):
        return f"If it names the modes of failure, give --mode {option}; else --event {option}."
    coded = len(present) > 1 and any(present <= coding for coding in _BINARY_CODINGS)
    if (named and present) or telling or (coded and not (has_status or marked)):
        return by_code
    return ""


def _repeats(name: str, column: Array, censored: Array) -> bool:
    """Whether a column's words for censoring, or its gaps, mark exactly the censored rows."""
    words = [normal_form(text) for text in as_text(column).tolist()]
    said = [w in MISSING or OUTCOMES.get(w, Kind.FAILED) != Kind.FAILED for w in words]
    return not headings.means_censored(name) and np.array_equal(said, censored)


def _calls_a_failure_running(column: Array, censored: Array) -> bool:
    words = {normal_form(text) for text in set(as_text(column[~censored]).tolist())}
    return any(len(word) > 1 and OUTCOMES.get(word) == Kind.RIGHT for word in words)
