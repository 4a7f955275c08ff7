"""Whether an unused column plainly says what became of the units."""

import re

import numpy as np

from bayesmodels.tables import headings
from bayesmodels.tables.unused_column import UnusedColumn
from bayesmodels.tables.vocabulary import EXACT, MISSING, NO, OUTCOMES, YES, Kind

_MOST_WORDS, _MOST_CODES = 12, 3
_CODES = YES | NO | set("0123fscrlidaetx+*")
_CENSORING = re.compile(r"cens|zens|susp|run ?out|durchl|still running|unfailed|unbroken")


def counts_of_an_outcome(column: UnusedColumn) -> str | None:
    """A summary may give each age one column for its failures and another for its survivors."""
    rows, name = column.rows, column.name
    if not headings.means_only_status(name) or not rows.may_be_lives:
        return None
    numbers = column.numbers[np.isfinite(column.numbers)]
    # A status has two or three codes, so larger numbers are counts.
    if not len(numbers) or (numbers % 1).any() or numbers.max() <= _MOST_CODES:
        return None
    is_lacking = headings.means_failed(name) and not (rows.has_status or rows.roles.count)
    if not (headings.means_censored(name) or is_lacking):
        return None
    return (
        f"Column {name!r} counts units by what became of them, and would be lost. Give the "
        "failures and the survivors of each age a row each, with an --event and a --count."
    )


def status(column: UnusedColumn) -> str | None:
    """Beside a status that is used, another is that of a second endpoint."""
    rows = column.rows
    if rows.has_status or not _is_a_status(column) or _says_nothing_new(column):
        return None
    effect = "" if rows.censored.any() else ", so no row would count as censored"
    return f"Column {column.name!r} is a status but was not used{effect}. {_advice(column)}"


def _is_a_status(column: UnusedColumn) -> bool:
    name, words, rows = column.name, column.words or set(), column.rows
    if not 0 < len(present := words - MISSING) <= _MOST_WORDS:
        return False
    if headings.says_censored(name) and rows.roles.left_censored is not None:
        return False  # it is the flag of another quantity
    known = present & OUTCOMES.keys()
    if any(map(_CENSORING.search, known)):
        return True
    if not (rows.may_be_lives or headings.says_censored(name)):
        return False
    if len(words) == 1:
        return False
    if headings.means_mode(name) and (words & MISSING or Kind.RIGHT in map(OUTCOMES.get, known)):
        return True
    if headings.means_only_status(name):
        is_worded = rows.are_lives and len(words) <= _MOST_CODES and name.casefold() != "state"
        return present <= _CODES or 2 * len(known) >= len(present) or is_worded
    # Under another name, a letter or two, or left and right, are as often levels of something else.
    telling = {word for word in known if len(word) > 2} - EXACT - {"left", "right", "observed"}
    is_a_pair = rows.are_lives and len(words) == 2
    return present == {"f", "s"} or bool(telling and (known == words or is_a_pair))


def _says_nothing_new(column: UnusedColumn) -> bool:
    """Whether its codes part the rows just as the signs or the open ends do."""
    rows, codes = column.rows, column.levels[1]
    called_running = column.rows_where(lambda word: OUTCOMES.get(word) == Kind.RIGHT)
    is_shared = np.isin(codes[rows.running], codes[~rows.running]).any()
    return bool(rows.running.any() and not is_shared and not called_running[~rows.running].any())


def _advice(column: UnusedColumn) -> str:
    option, words = column.option, column.words or set()
    kinds = {OUTCOMES.get(word) for word in words - MISSING}
    if None not in kinds and not words & MISSING:
        return f"Give it as --event {option}."
    if len(kinds) == 1 and kinds <= {Kind.FAILED, Kind.RIGHT}:
        blank = "right" if Kind.FAILED in kinds else "failed"
        return f"Give it as --event {option} --code blank={blank}."
    names_its_failures = Kind.RIGHT in kinds and None in kinds
    if headings.means_mode(column.name) or names_its_failures:
        return f"If it names the modes of failure, give --mode {option}; else --event {option}."
    return (
        f"Give it as --event {option} if it marks the failures, as --censored {option} if the "
        f"units still running, or as --left-censored {option} if the values below a limit."
    )
