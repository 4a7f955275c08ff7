"""Name the unused columns, and warn of those which say that the rows are not what was assumed."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from analytic.data.wording import Words
from analytic.errors import join_words
from analytic.types import Array
from bayesmodels.tables import headings, units
from bayesmodels.tables.bounds import Bounds
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.numerals import is_numeric, parse, undress
from bayesmodels.tables.raw import as_text, distinct, name_words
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

_MOST_NAMED = 20
_HEAD = 1000  # rows that may rule a kind of column out. None is ruled in but by all of its rows
_MOST_WORDS = 100  # different values in a column that is read as words
_MOST_CODES = 12  # different values in a column of status codes or failure modes
_LONGEST_CODE = 3  # letters; a longer remark is prose
_FEW_ROWS = 5  # to a machine, up to which the rows are likelier its own failures than units on it
_LIMIT_SIGNS = (NOT_DETECTED | {"<", ">", "<=", ">=", "≤", "≥"}) - {"u"}
_BINARY_CODINGS = (YES | NO, frozenset({"t", "f"}), frozenset("12"), frozenset("012"))
_ENDPOINTS = frozenset({"os", "pfs", "dfs", "efs", "rfs", "ttp", "dor"})
_ANALYTES = frozenset({"lead", "arsenic", "cadmium", "mercury", "benzene", "toluene", "nitrate"})


@dataclass
class _Column:
    """An unused column, beside what was read of each row."""

    name: str
    cells: Array
    roles: Roles
    bounds: Bounds
    censored: Array
    truncated: bool
    wording: Words

    @property
    def option(self) -> str:
        return shlex.quote(self.name)

    @property
    def has_status(self) -> bool:
        roles = self.roles
        return any(name is not None for name in (roles.status, roles.mode, roles.left_censored))

    @cached_property
    def head(self) -> set[str]:
        return set(as_text(self.cells[:_HEAD]).tolist())

    @cached_property
    def levels(self) -> tuple[list[str], Array]:
        return distinct(self.cells)

    @cached_property
    def words(self) -> set[str] | None:
        """Its different words, or None if it has many."""
        if len(self.head) > _MOST_WORDS or len(self.levels[0]) > _MOST_WORDS:
            return None
        return set(map(normal_form, self.levels[0]))

    @cached_property
    def present(self) -> list[str]:
        """Those words as they are written, less the ones for a missing value."""
        texts = [] if self.words is None else self.levels[0]
        return sorted(text for text in texts if normal_form(text) not in MISSING)

    @cached_property
    def numbers(self) -> Array:
        """NaN for a cell that is no number."""
        texts, codes = self.levels
        point, comma = (np.array([parse(text, mark) for text in texts]) for mark in ".,")
        return (comma if np.isnan(comma).sum() < np.isnan(point).sum() else point)[codes]

    @cached_property
    def times(self) -> Array:
        return np.where(np.isfinite(self.bounds.upper), self.bounds.upper, self.bounds.lower)

    def rows_where(self, holds: Callable[[str], bool]) -> Array:
        texts, codes = self.levels
        return np.array([holds(normal_form(text)) for text in texts])[codes]

    def choose_one(self) -> str:
        where = shlex.quote(f"{self.name}={self.present[0]}")
        return f"Choose one with --where {where}, or analyse each with --by {self.option}."


def remark_on_unused(
    cells: Cells,
    roles: Roles,
    bounds: Bounds,
    censored: Array,
    truncated: bool,
    ignored: list[str],
    words: Words,
) -> None:
    known = {position for name in ignored for position in cells.table.positions(name)}
    table, remarks, names = cells.table, cells.remarks, []
    doubted: list[tuple[_Column, str]] = []
    for position, (name, values) in enumerate(zip(table.names, table.columns, strict=True)):
        if position in cells.used:
            continue
        column = _Column(name, values, roles, bounds, censored, truncated, words)
        if name:
            names.append(repr(name))
            doubts = (doubt(column) for doubt in _DOUBTS if position not in known)
            doubted += [(column, text) for text in islice(filter(None, doubts), 1)]
        elif filled := [text for text in column.levels[0] if text]:
            names.append(f"column {position + 1}")
            cut = table.delimiter == "," and position - 1 in cells.used
            if cut and all(map(str.isdecimal, filled)):
                remarks.warnings.append(
                    f"Column {position + 1} has digits but no name. If a comma has cut the numbers "
                    f"of {table.names[position - 1]!r} in two, put them in quotes."
                )
    remarks.warnings += _with_indicators_joined(doubted)
    if names:
        remarks.notes.append(f"Not used: {_named(names)}.")


def _named(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return join_words([*names[:_MOST_NAMED], f"{more:,} more"] if more > 0 else names)


def _with_indicators_joined(doubted: list[tuple[_Column, str]]) -> list[str]:
    """Several columns whose codes alone suggest a status are mostly covariates: one warning."""
    coded = [
        column.name
        for column, text in doubted
        if _is_coded(column) and not headings.means_status(column.name) and text == _status(column)
    ]
    if len(coded) < 2:
        return [text for _, text in doubted]
    return [
        *(text for column, text in doubted if column.name not in coded),
        f"Columns {_named(list(map(repr, coded)))} hold codes as a status does, but were not used. "
        "If one is a status, give it as --event, --censored or --left-censored.",
    ]


def _listed(words: list[str]) -> str:
    return ", ".join(word[:30] for word in words[:5]) + ", …" * (len(words) > 5)


def _mixed_units(column: _Column) -> str | None:
    present = column.present
    if len({units.canonical(word) for word in present}) < 2:
        return None
    named = name_words(column.name)[-1:] in (["unit"], ["units"], ["uom"], ["einheit"])
    known = [word for word in present if units.is_unit(word)]
    # Single letters are as often lots, and V, A and N are units.
    if not (known and named) and not (known == present and any(len(word) > 2 for word in known)):
        return None
    return (
        f"Column {column.name!r} holds several units ({_listed(present)}), but the values were "
        f"read as all in one. If they are its units, convert them. {column.choose_one()}"
    )


def _mixed_measurands(column: _Column) -> str | None:
    known = (_ENDPOINTS | _ANALYTES) & (column.words or set())
    if len(column.present) < 2 or not (headings.means_measurand(column.name) or len(known) > 1):
        return None
    return (
        f"Column {column.name!r} suggests several endpoints or analytes "
        f"({_listed(column.present)}), which were pooled. {column.choose_one()}"
    )


def _at_risk(column: _Column) -> str | None:
    if not headings.means_at_risk(column.name) or not (column.numbers > 1).any():
        return None
    return (
        f"Column {column.name!r} looks like numbers at risk, and was not used. Units that did not "
        "fail count only if they have rows of their own, with their age and a --count."
    )


def _count(column: _Column) -> str | None:
    head = [parse(text, ".") for text in column.head if text]
    if column.roles.count is not None or not all(v >= 0 and v.is_integer() for v in head):
        return None
    values = column.numbers
    given = values[~column.rows_where(lambda word: not word)]
    if not len(given) or not ((given >= 0) & (given == np.floor(given))).all():
        return None
    if headings.means_count(column.name):
        counts = (given != 1).any() and not (len(given) > 2 and (np.diff(given) == 1).all())
    else:  # counts are 1 for most failures, and otherwise scattered, as codes for levels are not
        singles = values[~column.censored] if (~column.censored).any() else values
        scattered = given.max() > len(np.unique(given)) + 2
        mostly_one = np.sum(singles == 1) >= max(2, 0.6 * len(singles))
        counts = given.min() > 0 and scattered and mostly_one
    if not counts:
        return None
    option = column.option
    return f"Column {column.name!r} was not used. If it counts units, give it as --count {option}."


def _qualifier(column: _Column) -> str | None:
    if column.roles.left_censored is not None or (words := column.words) is None:
        return None
    present = words - MISSING
    signs = len(present) <= _MOST_CODES and (present & _LIMIT_SIGNS or words >= {"u", ""})
    # A column of the limits themselves has a like name, but holds other numbers than 0 and 1.
    numbers = any(is_numeric(undress(word)[0]) for word in present - {"0", "1"})
    coded = any(len(word) <= _LONGEST_CODE or word in OUTCOMES or word in YES for word in present)
    if not signs and not (coded and headings.means_qualifier(column.name) and not numbers):
        return None
    return (
        f"Column {column.name!r} looks like a qualifier but was not used, so a limit may pass for "
        f"a measured value. If it flags the values below a limit, give --left-censored "
        f"{column.option}."
    )


def _status(column: _Column) -> str | None:
    if not (advice := _status_advice(column)):
        return None
    censored = column.censored
    if column.has_status and not headings.means_censored(column.name):
        said = column.rows_where(
            lambda word: word in MISSING or OUTCOMES.get(word, Kind.FAILED) != Kind.FAILED
        )
        if np.array_equal(said, censored):  # it says nothing new
            return None
    exact = column.wording.one_exact
    article = "an" if exact[0] in "aeiou" else "a"
    effect = "" if censored.any() else f", so every row counts as {article} {exact}"
    running = column.rows_where(lambda word: len(word) > 1 and OUTCOMES.get(word) == Kind.RIGHT)
    if censored.any() and running[~censored].any():
        effect = ", so units that it calls still running count as failures"
    return f"Column {column.name!r} looks like a status but was not used{effect}. {advice}"


def _status_advice(column: _Column) -> str:
    """How to use the column if it looks like a status, and otherwise nothing."""
    option, named, words = column.option, headings.means_status(column.name), column.words
    told = column.has_status or column.bounds.marked
    by_code = (
        f"Give it as --event {option} if it marks the failures, as --censored {option} if the "
        f"units still running, or as --left-censored {option} if the values below a limit."
    )
    if words is None or len(present := words - MISSING) > _MOST_CODES:
        return by_code if named and not told else ""
    # Single letters, and left and right, are as often the levels of something else.
    telling = {w for w in present if w in OUTCOMES and len(w) > 1} - {"left", "right", "interval"}
    only_outcomes = present <= OUTCOMES.keys() and len(present) > 1
    if only_outcomes and (telling or named or not column.has_status) and present != {"f", "c"}:
        return f"To use it, give --event {option}."
    is_mode = headings.means_mode(column.name)
    if any(OUTCOMES[word] == Kind.RIGHT for word in telling) or (
        is_mode and not column.has_status and present and words & MISSING
    ):
        return f"If it names the modes of failure, give --mode {option}; else --event {option}."
    coded = _is_coded(column) and not headings.means_trait(column.name)
    if (named and present and not is_mode) or telling or (coded and not told):
        return by_code
    return ""


def _is_coded(column: _Column) -> bool:
    present = (column.words or set()) - MISSING
    return len(present) > 1 and any(present <= coding for coding in _BINARY_CODINGS)


def _modes(column: _Column) -> str | None:
    if column.roles.mode is not None or not headings.means_mode(column.name):
        return None
    texts, codes = column.levels
    of_failures = [texts[code] for code in np.unique(codes[np.isfinite(column.bounds.upper)])]
    modes = sorted(text for text in of_failures if normal_form(text) not in MISSING)
    if len(set(map(normal_form, modes))) < 2:
        return None
    return (
        f"Column {column.name!r} looks like failure modes ({_listed(modes)}), which were pooled. "
        f"To fit each apart, give --mode {column.option} --model competing."
    )


def _truncation(column: _Column) -> str | None:
    """A column that bounds every time from one side, under a name that says why."""
    name, truncates = column.name, headings.means_truncation(column.name)
    enters, ends = headings.means_entry(name), "limit" in name_words(name)
    if not (truncates or enters or ends):
        return None
    known = np.isfinite(column.numbers) & np.isfinite(column.times)
    values, times = column.numbers[known], column.times[known]
    if not values.any():
        return None
    # A limit that is the same for all is a specification; beside survivors it is the test's end.
    ends &= bool(np.ptp(values) > 0 and not column.censored.any())
    if (truncates or ends) and not column.truncated and (values >= times).all():
        return (
            f"Column {name!r} looks like right truncation, and was not used. If a unit is in the "
            "table only because it failed by then, the answers are too short: give "
            f"--right-truncation {column.option}."
        )
    unset = column.roles.entry is None and column.roles.start is None
    # A start that is later than some times is on another clock; an entry may be mistyped.
    if unset and (truncates or enters) and np.mean(values <= times) > 0.9:
        return (
            f"Column {name!r} was not used. If it is the age at which a unit came under "
            f"observation, on the same clock as the times, give it as --entry {column.option}."
        )
    return None


def _repeated_units(column: _Column) -> str | None:
    individual, equipment = (
        means(column.name) for means in (headings.means_individual, headings.means_equipment)
    )
    if not (individual or equipment or column.censored.any()):
        return None
    if not (individual or equipment) and any("." in text for text in column.head):
        return None
    texts, codes = column.levels
    named = ~column.rows_where(lambda word: word in MISSING) if individual or equipment else None
    rows = np.bincount(codes if named is None else codes[named], minlength=len(texts))
    if rows.max() < 2 or np.count_nonzero(rows) < 2:
        return None
    few = np.count_nonzero(rows) > 2 and rows[rows > 0].mean() < _FEW_ROWS
    if not (individual or (equipment and few) or _ends_each_history(column)):
        return None
    unit = column.wording.unit
    return (
        f"Column {column.name!r} looks like the {unit}s' numbers, yet "
        f"{texts[rows.argmax()][:30]!r} has {rows.max():,} rows. Each row was taken as a separate, "
        f"independent {unit}. That is "
        f"wrong for repairs or recurrences in one {unit}, and for pieces of one history. If the "
        f"rows are several parts or readings of each, add (1|{column.name}) to --formula."
    )


def _ends_each_history(column: _Column) -> bool:
    """Whether each level has any number of failures, and then one row that is still running."""
    texts, codes = column.levels
    running, rows = column.bounds.upper == np.inf, np.bincount(codes)
    once = (np.bincount(codes, running) == 1).all()
    if column.roles.count is not None or not once or len(texts) < 4 or np.ptp(rows) < 2:
        return False
    last = np.empty(len(texts))
    last[codes[running]] = column.times[running]
    return bool((column.times <= last[codes]).all())


# A column gets the first of these that it draws.
_DOUBTS = (
    _mixed_units,
    _mixed_measurands,
    _at_risk,
    _count,
    _qualifier,
    _status,
    _modes,
    _truncation,
    _repeated_units,
)
