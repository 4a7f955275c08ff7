"""What the status, mode and qualifier columns together say of each row."""

import re
import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.data.wording import OF_LIVES, Words
from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables import headings
from bayesmodels.tables.cells import Cells, Fault
from bayesmodels.tables.roles import Roles
from bayesmodels.tables.status import (
    HOW_TO_CODE,
    Meaning,
    Status,
    read_modes,
    read_qualifiers,
    read_status,
)
from bayesmodels.tables.vocabulary import EXACT, NO, NOT_DETECTED, OUTCOMES, YES, Kind

_YES_OR_NO = YES | NO | {"t"}
_OF_LIMITS = NOT_DETECTED | {"<", "<=", "≤", "less than"}


class Outcomes(NamedTuple):
    kinds: Array
    position: int  # of the column that says most
    exact: Array  # whether a failure is at its one time, and not merely by then
    of_limits: bool  # whether the table speaks of limits of measurement
    readings: list[tuple[str, Status]]  # by the column's name

    def notes(self, words: Words) -> list[str]:
        labels = _labels(words)
        return [f"Column {name!r}: {status.describe(labels)}." for name, status in self.readings]


def _labels(words: Words) -> dict[Kind, str]:
    return dict(
        zip((Kind.FAILED, Kind.RIGHT, Kind.LEFT, Kind.INTERVAL), words.read_as, strict=True)
    )


def read_outcomes(
    cells: Cells, roles: Roles, codes: Meaning, failure_values: Sequence[Any]
) -> Outcomes | None:
    """None if no column says. The `codes` are those of the first of status, mode and qualifier."""
    if failure_values and roles.status is None:
        raise DataError("--failure-value needs the column that holds it: give --event.")
    readings: list[tuple[int, Status]] = []
    if roles.status is not None:
        position = cells.find(roles.status)
        readings.append((position, _status(cells, position, roles, codes, failure_values)))
    if roles.mode is not None:
        position = cells.find(roles.mode)
        modes = _modes(cells, position, {} if readings else codes, decides=not readings)
        if readings:
            _compare_modes(cells, position, modes.kinds, readings[0][1].kinds)
        else:
            readings.append((position, modes))
    if roles.left_censored is not None:
        position = cells.find(roles.left_censored)
        readings.append((position, _qualifiers(cells, position, {} if readings else codes)))
    if not readings:
        return None

    first, status = readings[0]
    kinds = status.kinds
    for position, qualifiers in readings[1:]:
        flags = qualifiers.kinds
        flagged = (flags == Kind.LEFT) | (flags == Kind.RIGHT)
        # A column that only says "censored" leaves it to the qualifier to say which way.
        vague = status.says(_YES_OR_NO | {"c", "f", "cens", "censor", "censored"})
        clash = flagged & (kinds != flags) & (kinds > Kind.FAILED) & ~vague
        cells.refuse(clash, position, f"contradicts column {cells.table.names[first]!r}.")
        kinds = np.where(flagged, flags, kinds)
    present = set(np.unique(kinds).tolist())
    spells_out_kinds = bool(present & {Kind.LEFT, Kind.INTERVAL})
    of_limits = (
        roles.left_censored is not None
        or bool(_OF_LIMITS.intersection(status.words))
        or present - {Kind.UNKNOWN} == {Kind.FAILED, Kind.LEFT}
    )
    named = [(cells.table.names[position], one) for position, one in readings]
    return Outcomes(kinds, first, status.says(EXACT) | spells_out_kinds, of_limits, named)


def _status(
    cells: Cells, position: int, roles: Roles, codes: Meaning, failure_values: Sequence[Any]
) -> Status:
    name, column = cells.table.names[position], cells.table.columns[position]
    yes_means = Kind.FAILED if roles.censored is None else Kind.RIGHT
    status = read_status(name, column, yes_means, codes, failure_values)
    _check_codes(name, status, codes)
    kinds = status.kinds
    unread, present = kinds == Kind.UNKNOWN, set(np.unique(kinds).tolist()) - {Kind.UNKNOWN}
    empty = status.says(frozenset([""]))
    if "" in codes and empty.any():
        cells.empty_cells_matter(position)
    if len(present) < 2:  # then the cells without a status may well be all those of one kind
        remedy = f"If it has a meaning, give that with {HOW_TO_CODE}."
        blank = remedy.replace("CODE=", "blank=")
        cells.faults.append(Fault(position, unread & empty, "a status", blank))
        cells.faults.append(Fault(position, unread & ~empty, "a status", remedy))
    else:
        remedy = f"Correct it, or give its meaning with {HOW_TO_CODE}."
        wordy = status.says(frozenset(w for w in status.words if re.search(r"\w{4}", w)))
        cells.faults.append(Fault(position, unread & wordy, "a status", remedy))
        cells.faults.append(Fault(position, unread & ~wordy, "a status"))

    reading = f"It would be read so: {status.describe(_labels(OF_LIVES))}."
    for word, kind in status.meaning.items():
        is_reversed = kind == Kind.FAILED and len(word) > 2 and OUTCOMES.get(word, kind) != kind
        if is_reversed and word not in codes:
            cause = f"{word!r} usually means censored, but --failure-value makes it a failure."
            cells.doubt(position, f"{cause} {reading}")
    # Words such as F and S mean the same under either option.
    answers = [w for w in status.meaning if w not in codes and w in _YES_OR_NO]
    if answers and not failure_values and (meant := _suggested_by(name, roles)):
        holds, option = meant
        cells.doubt(
            position,
            f"The name {name!r} suggests that it marks {holds}. {reading} If the name is right, "
            f"give it as {option} {shlex.quote(name)}.",
        )
    return status


def _suggested_by(name: str, roles: Roles) -> tuple[str, str] | None:
    """What a status column marks, and its option, if its name suggests another than was given."""
    if headings.means_limit(name):
        return "the values below a limit, or those above it", "--left-censored"
    if roles.censored is None and headings.means_censored(name):
        return "the censored units", "--censored"
    if roles.censored is not None and headings.means_failed(name):
        return "the failures", "--event"
    return None


def _check_codes(name: str, status: Status, codes: Meaning) -> None:
    """A code that a file lacks is harmless, unless it is a slip for one that the file has."""
    if (
        codes
        and not set(codes).intersection(status.words)
        and set(status.words) - {*status.meaning}
    ):
        listed = ", ".join(map(repr, dict.fromkeys(status.words[:10])))
        raise DataError(f"Column {name!r} has none of the codes given. It has {listed}.")


def _modes(cells: Cells, position: int, codes: Meaning, decides: bool) -> Status:
    name = cells.table.names[position]
    modes = read_modes(name, cells.table.columns[position], codes, decides)
    if decides:
        cells.faults.append(Fault(position, modes.kinds == Kind.UNKNOWN, "a mode", "Correct it."))
        if "" in modes.words:
            cells.empty_cells_matter(position)
    return modes


def _compare_modes(cells: Cells, position: int, by_mode: Array, by_status: Array) -> None:
    if (odd := np.flatnonzero((by_mode == Kind.FAILED) & (by_status == Kind.RIGHT))).size:
        cells.doubt(
            position,
            f"In {cells.table.cell_place(odd[0], position)}, a unit that is still running has a "
            f"failure mode. The status would decide, for {len(odd):,} such rows in all. Correct "
            "one or the other.",
        )


def _qualifiers(cells: Cells, position: int, codes: Meaning) -> Status:
    name = cells.table.names[position]
    flags = read_qualifiers(name, cells.table.columns[position], codes)
    if headings.means_detected(name) and _YES_OR_NO.intersection(flags.words) - {*codes}:
        raise DataError(
            f"The name {name!r} suggests that it marks the values which were detected, not those "
            "below a limit. Give the meaning of each code with --code CODE=KIND, where KIND is "
            "left (below the limit) or exact."
        )
    unread = flags.kinds == Kind.UNKNOWN
    cells.faults.append(Fault(position, unread, "a qualifier", "Correct it."))
    if "" in flags.words:
        cells.empty_cells_matter(position)
    return flags
