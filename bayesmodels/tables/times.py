"""Bounds from one column of times or values, with its signs and its non-detects."""

from typing import Any

import numpy as np

from analytic.types import Array
from bayesmodels.tables.bounds import RUNNING, Bounds, BoundsReader, among, is_column
from bayesmodels.tables.cells import Fault
from bayesmodels.tables.dates import is_date
from bayesmodels.tables.quantities import Quantities
from bayesmodels.tables.raw import cell_text
from bayesmodels.tables.status import HOW_TO_CODE
from bayesmodels.tables.thresholds import read_threshold
from bayesmodels.tables.vocabulary import (
    MISSING,
    NOT_DETECTED,
    Kind,
    is_spreadsheet_error,
    normal_form,
)

_SIGNS = {"+": Kind.RIGHT, ">": Kind.RIGHT, "<": Kind.LEFT}
PLUS_NOTE = "A '+' after a time marks a unit still running."
_SIGN_NOTES = {
    "+": PLUS_NOTE,
    ">": "A '>' marks a value that is only known to be above that number.",
    "<": "A '<' marks a value that is only known to be below that number.",
}
_IF_UNKNOWN = " Only if nothing is known of it, leave the row out with --drop-missing."


class TimesReader(BoundsReader):
    def read(self, position: int, detection_limit: Any) -> Bounds:
        cells, name = self.cells, self.cells.table.names[position]
        (times,), entry, unit, source_unit = self.ages([position])
        values = times.values
        said = None if self.outcomes is None else self.outcomes.kinds
        kinds = np.full(len(values), Kind.FAILED) if said is None else said.copy()
        for sign, rows in sorted(times.signs.items()):
            kinds[rows] = self._kind_of_sign(position, sign, rows)

        unread = ~np.isfinite(values)
        words = cells.words(position, unread)
        below = among(words, NOT_DETECTED) | (unread & (kinds == Kind.LEFT))
        if detection_limit is not None:
            limits = read_threshold(cells, "--detection-limit", detection_limit, unit, source_unit)
            below |= self._stands_for_a_limit(times, kinds, limits)
            self._account_for_limits(position, detection_limit, limits, below, kinds)
            # A flagged cell that holds more than the limit holds its own, as after a dilution.
            values = np.where(below, np.fmax(values, limits), values)
            kinds[below], unread = Kind.LEFT, unread & ~below
        self._unread_times(position, unread, words, below, kinds)
        if self.outcomes is not None:
            cells.refuse(
                kinds == Kind.INTERVAL,
                self.outcomes.position,
                "says that the unit failed within an interval, which needs both of its ends. "
                "Give their columns as --lower and --upper, in place of --time.",
            )
        return Bounds(
            np.where(kinds == Kind.LEFT, -np.inf, values),
            np.where(kinds == Kind.RIGHT, np.inf, values),
            entry,
            "time" if name.isdigit() else name,
            unit,
            source_unit,
            of_limits=bool(below.any()) or not {"<", ">"}.isdisjoint(times.signs),
            marked=bool(times.signs) or bool(below.any()),
        )

    def _kind_of_sign(self, position: int, sign: str, rows: Array) -> Kind | Array:
        """What a sign beside a number says, which must not contradict the status."""
        cells, word = self.cells, normal_form(sign)
        kind = self.codes.get(word, _SIGNS.get(sign))
        if kind is None or kind == Kind.INTERVAL:
            remedy = f"Correct it, or if {sign!r} marks censoring, say how with {HOW_TO_CODE}."
            cells.faults.append(Fault(position, rows, "a number", remedy))
            return Kind.FAILED
        if self.outcomes is not None:
            said, other = self.outcomes.kinds, cells.table.names[self.outcomes.position]
            # A unit that failed before some time has failed, so those two agree.
            agrees = (said == kind) | (said == Kind.UNKNOWN) | (kind == Kind.FAILED)
            agrees |= (said == Kind.FAILED) & ((kind == Kind.LEFT) | self.outcomes.of_limits)
            remedy = (
                "Are --event and --censored swapped?"
                if kind == Kind.RIGHT
                else "If that column flags the values below a limit, give it as --left-censored."
            )
            cells.refuse(rows & ~agrees, position, f"contradicts column {other!r}. {remedy}")
            if kind == Kind.FAILED:
                return said[rows]
        if sign in _SIGN_NOTES and word not in self.codes:
            cells.remarks.notes.append(_SIGN_NOTES[sign])
        return kind

    def _stands_for_a_limit(self, times: Quantities, kinds: Array, limits: Array) -> Array:
        """The rows whose number is only a stand-in for a non-detect, such as half of the limit."""
        signed = np.any([np.zeros(len(kinds), dtype=bool), *times.signs.values()], axis=0)
        flagged = kinds == Kind.LEFT
        # A laboratory may report a value under the limit, but then its flags say so.
        too_low = (kinds == Kind.FAILED) & (times.values < limits)
        has_flags = self.outcomes is not None and self.outcomes.of_limits
        return (flagged if has_flags else flagged | too_low) & ~signed

    def _account_for_limits(
        self, position: int, given: Any, limits: Array, below: Array, kinds: Array
    ) -> None:
        cells = self.cells
        if is_column(cells, given):
            lacking, remedy = below & np.isnan(limits), "Give that row's limit."
            cells.faults.append(Fault(cells.find(given), lacking, "a number", remedy, True))
        if (
            self.outcomes is not None
            and not (below | (kinds == Kind.LEFT)).any()
            and (kinds == Kind.RIGHT).any()
        ):
            cells.doubt(
                position,
                "--detection-limit finds no non-detect, and the censored values would be read as "
                "above their numbers. If they are non-detects, say so with --code CODE=left.",
            )
        limit = f"in column {given!r}" if is_column(cells, given) else f"of {cell_text(given)}"
        cells.remarks.notes.append(f"Rows read as below the limit {limit}: {below.sum():,}.")

    def _unread_times(
        self, position: int, unread: Array, words: Array, below: Array, kinds: Array
    ) -> None:
        """Sort the cells without a number by what they may stand for."""
        if not unread.any():
            return
        cells = self.cells
        if unread.mean() > 0.5 and is_date(cells.table.columns[position][unread.argmax()]):
            cause = (
                "is a date. Give the columns of the first and the last day as --start and --end."
            )
            cells.refuse(unread, position, cause)
        limit = (
            "A value below a limit needs that limit: write it in the cell, as <0.5, or give it "
            "with --detection-limit, as a number or as the name of a column."
        )
        age = "A unit still running needs the time that it has run: write it in the cell, as 600+."
        running = unread & ~below & (among(words, RUNNING) | (kinds == Kind.RIGHT))
        # Without a status, nothing but a slip of the finger rules out a censored value.
        slip = np.array([w is not None and w[:1].isdigit() and w.isalnum() for w in words])
        unclear = unread & ~below & ~running & ~slip & (self.outcomes is None)
        perhaps = "Give its value; if it is censored, write the bound, as 600+ or <0.5."
        cells.faults += [
            Fault(position, unread & below, "a number", limit, protected=True),
            Fault(position, running & ~among(words, MISSING), "a number", age, protected=True),
            Fault(position, running, "a number", age),
            Fault(position, unclear, "a number", perhaps + _IF_UNKNOWN * _only(words, unclear)),
            Fault(position, unread, "a number"),
        ]


def _only(words: Array, rows: Array) -> bool:
    """Whether the cells in those rows all merely say that there is no value."""
    return all(word in MISSING or is_spreadsheet_error(word) for word in words[rows])
