"""Unused columns that plainly say that the rows are not what the options take them for.

A column is plain only if both its name and its cells fit, or if its cells can mean nothing else.
Each test gives the reason to refuse the table, or None.
"""

import re
import shlex

import numpy as np

from analytic.types import Array
from bayesmodels.tables import headings, units
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.raw import name_words
from bayesmodels.tables.unused_column import UnusedColumn, listed
from bayesmodels.tables.unused_status import counts_of_an_outcome, status
from bayesmodels.tables.vocabulary import (
    MISSING,
    NOT_DETECTED,
    YES,
)

_MOST_CODES = 12  # different values in a column of status codes or failure modes
_LIMIT_SIGNS = (NOT_DETECTED | {"<", ">", "<=", ">=", "≤", "≥"}) - {"u"}
_QUALIFIERS = _LIMIT_SIGNS | {"u", "j", "d", "b", "e", "=", "detect", "detected"}
_CONCENTRATION = re.compile(r"[µμumnpk]?(g|mol)/[µμumdk]?(l|g|m[3³])", re.I)
_ENDPOINTS = frozenset({"os", "pfs", "dfs", "efs", "rfs", "ttp", "dor"})
_ANALYTES = frozenset({"lead", "arsenic", "cadmium", "mercury", "benzene", "toluene", "nitrate"})


def why_needed(column: UnusedColumn) -> str | None:
    tests = (
        *(_unit, _measurand, _at_risk, counts_of_an_outcome, _count, _qualifier, _limit, status),
        *(_other_end, _truncation, _recurrences),
    )
    return next(filter(None, (test(column) for test in tests)), None)


def _unit(column: UnusedColumn) -> str | None:
    present, rows = column.present, column.rows
    known = [word for word in present if units.is_unit(word)]
    if name_words(column.name)[-1:] in (["unit"], ["units"], ["uom"], ["einheit"]):
        # Under this name single letters are as often the units' own labels.
        is_plain = known and (known == present or any(len(word) > 1 for word in known))
    else:
        measures = (
            units.is_life("", units.canonical(w)) or _CONCENTRATION.fullmatch(w) for w in known
        )
        is_plain = known == present and any(len(word) > 2 for word in known) and all(measures)
    # Times that name their own unit leave the column to some other quantity.
    if not is_plain or units.is_unit(rows.bounds.source_unit):
        return None
    if len({units.canonical(word) for word in present}) > 1:
        return (
            f"Column {column.name!r} holds several units ({listed(present)}), but the values "
            f"would be read as all in one. Convert them, or choose one with {column.where_first}."
        )
    if rows.unit is not None and units.differ(present[0], rows.unit):
        return (
            f"Column {column.name!r} says that the values are in {present[0]}, and --unit would "
            f"only rename them. Give --unit {shlex.quote(present[0])}."
        )
    return None


def _measurand(column: UnusedColumn) -> str | None:
    known = (_ENDPOINTS | _ANALYTES) & (column.words or set())
    is_named = headings.means_measurand(column.name)
    if is_named and column.rows.are_lives:
        is_named = headings.means_endpoint(column.name)  # a compound is then what a unit is made of
    if not 1 < len(column.present) < len(column.cells) or not (is_named or len(known) > 1):
        return None
    if np.isfinite(column.numbers).all() and len(column.present) > 3:
        return None  # it is a measurement itself
    return (
        f"Column {column.name!r} names several endpoints or analytes "
        f"({listed(column.present)}), which would be pooled. Choose one with "
        f"{column.where_first}, or analyse each with --by {column.option}."
    )


def _at_risk(column: UnusedColumn) -> str | None:
    """More units are at risk than the rows account for."""
    rows = column.rows
    if not headings.means_at_risk(column.name, counted=rows.roles.count is not None):
        return None
    if not (column.numbers > np.nansum(rows.count)).any():
        return None
    return (
        f"Column {column.name!r} holds numbers at risk, and was not used. Units that did not "
        "fail count only if they have rows of their own, with their age and a --count."
    )


def _count(column: UnusedColumn) -> str | None:
    rows, head = column.rows, [parse(text, ".") for text in column.head if text]
    if rows.roles.count is not None or not all(v >= 0 and v.is_integer() for v in head):
        return None
    values = column.numbers
    given = values[~column.rows_where(lambda word: not word)]
    if not len(given) or not ((given >= 0) & (given == np.floor(given))).all():
        return None
    if headings.means_count(column.name):
        levels, repeats = np.unique(given, return_counts=True)
        # Numbers of specimens never repeat, and leave few gaps.
        is_serial = len(levels) == len(given) > 2 and np.ptp(given) < 2 * len(given)
        is_serial &= np.ptp(given) < len(given) or name_words(column.name)[0].startswith("num")
        is_setting = levels[0] > 1 and repeats.min() > 2  # as 10, 50 and 100 Hz, or 3 replicates
        is_plain = given.max() > 1 and not is_serial and not is_setting
    else:  # a tally: each failure has a row of its own, and the survivors are taken together
        failures, survivors = values[~rows.censored], values[rows.running]
        is_plain = (
            given.min() > 0
            and np.sum(failures == 1) >= max(2, 0.6 * len(failures))
            and np.nanmax(failures) < np.nanmax(survivors, initial=0)
            and np.nansum(survivors) > max(_MOST_CODES, 3 * len(survivors))
            and np.nanmean(survivors) > 2 * np.nanmean(failures)
        )
    if not is_plain:
        return None
    return (
        f"Column {column.name!r} counts units but was not used, so each row would count once. "
        f"Give it as --count {column.option}."
    )


def _qualifier(column: UnusedColumn) -> str | None:
    rows, words = column.rows, column.words
    if rows.roles.left_censored is not None or rows.bounds.of_limits or words is None:
        return None
    present = words - MISSING
    is_named = headings.means_qualifier(column.name)
    has_signs = bool(present & _LIMIT_SIGNS or ("u" in present and (is_named or "" in words)))
    if has_signs:
        is_plain = is_named or present <= _QUALIFIERS
    elif "k" in present:  # an old code of water laboratories for "less than"
        is_plain = is_named
    else:
        is_flag = column.is_coded or (present & YES and words & MISSING and len(present) == 1)
        is_plain = headings.flags_a_limit(column.name) and bool(is_flag) and not rows.has_status
    if not is_plain:
        return None
    return (
        f"Column {column.name!r} is a qualifier but was not used, so a limit would pass for a "
        f"measured value. Give it as --left-censored {column.option}."
    )


def _limit(column: UnusedColumn) -> str | None:
    """The values under these limits are all stand-ins: 0, or the limit over 2 or over √2."""
    rows = column.rows
    if not headings.means_detection_limit(column.name):
        return None
    under = rows.times < column.numbers
    shares = rows.times[under] / column.numbers[under]
    is_stand_in = np.abs(shares[:, None] - np.array([0, 0.5, 0.5**0.5])).min(axis=1) < 0.005
    if not under.any() or not is_stand_in[rows.censored[under] | ~rows.censored.any()].all():
        return None
    if rows.censored.any() and not rows.censored[under].any():
        return None
    return (
        f"Column {column.name!r} holds the limits of detection but was not used, so a stand-in "
        f"such as half of one would pass for a datum. Give it as --detection-limit {column.option}."
    )


def _ages(column: UnusedColumn) -> tuple[Array, Array] | None:
    """Its numbers beside the times, where both are known and could be on one clock."""
    rows, own = column.rows, units.unit_in_header(column.name)
    if (own and own != rows.bounds.source_unit) or (column.is_coded and len(column.cells) > 9):
        return None
    known = np.isfinite(column.numbers) & np.isfinite(rows.times)
    values, times = column.numbers[known], rows.times[known]
    return (values, times) if values.any() and (values != times).any() else None


def _other_end(column: UnusedColumn) -> str | None:
    rows, name, label = column.rows, column.name, column.rows.bounds.label
    is_lower, is_upper = headings.means_lower_end(name), headings.means_upper_end(name)
    if rows.roles.lower or rows.roles.start or not (is_lower or is_upper):
        return None
    is_paired = (
        headings.means_upper_end(label)
        if is_lower
        else headings.means_lower_end(label) or headings.means_entry(label)
    )
    is_time = rows.are_lives and len(name) > 2
    if not (is_paired or is_time) or (ages := _ages(column)) is None:
        return None
    values, times = ages
    # One value for all the rows is a specification.
    if not np.ptp(values) or not (values <= times if is_lower else values >= times).all():
        return None
    lower, upper = (column.option, shlex.quote(label))[:: 1 if is_lower else -1]
    return (
        f"Column {name!r} holds the other end of each interval but was not used, so a failure "
        f"within an interval would pass for one at its end. Give --lower {lower} --upper {upper} "
        "in place of --time."
    )


def _truncation(column: UnusedColumn) -> str | None:
    """A column that bounds every time from one side, under a name that says why."""
    rows, name = column.rows, column.name
    truncates, enters = headings.means_truncation(name), headings.means_entry(name)
    ends = name_words(name) == ["limit"] and rows.may_be_lives and not rows.censored.any()
    if not (truncates or enters or ends) or (ages := _ages(column)) is None:
        return None
    values, times = ages
    # A limit that is the same for all, or far from every time, is a specification. Beside
    # survivors it is the test's end.
    ends = ends and bool(np.ptp(values) and (2 * times > values).any())
    if (truncates or ends) and not rows.truncated and (values >= times).all():
        return (
            f"Column {name!r} holds a right truncation but was not used. If a unit is in the "
            "table only because it failed by then, the answers would be too short: give "
            f"--right-truncation {column.option}."
        )
    # A patient's age on entering a trial is on another clock than the days that follow.
    of_age = {"age", "ageentry", "entryage"} & {*name_words(name)}
    is_same_clock = not of_age or re.search("age|exit", rows.bounds.label, re.I) or not values.all()
    unset = rows.roles.entry is None and rows.roles.start is None and rows.may_be_lives
    # A start that is later than some times is on another clock; an entry may be mistyped.
    if unset and (truncates or enters) and is_same_clock and np.mean(values <= times) > 0.9:
        return (
            f"Column {name!r} holds the ages at entry but was not used, so each unit would count "
            f"as watched from new. Give it as --entry {column.option}, or as --lower if it starts "
            "an interval in which the unit failed."
        )
    return None


def _recurrences(column: UnusedColumn) -> str | None:
    rows = column.rows
    if not rows.running.any() or any("." in text for text in column.head):
        return None
    if rows.roles.entry is not None or not _ends_each_history(column):
        return None
    return (
        f"Each value of column {column.name!r} has some failures and then one row that is still "
        f"running, as the history of a repaired {rows.wording.unit} has. Such rows are not "
        f"separate lives. Give the times between failures, with (1|{column.name}) in --formula."
    )


def _ends_each_history(column: UnusedColumn) -> bool:
    """Whether each level has any number of failures, and then one row that is still running."""
    texts, codes = column.levels
    running, rows = column.rows.running, np.bincount(codes)
    once = (np.bincount(codes, running) == 1).all()
    if column.rows.roles.count is not None or not once or len(texts) < 4 or np.ptp(rows) < 2:
        return False
    last = np.empty(len(texts))
    last[codes[running]] = column.rows.times[running]
    return bool((column.rows.times <= last[codes]).all())
