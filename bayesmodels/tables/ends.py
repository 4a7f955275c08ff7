"""Bounds from the two ends of an interval, with or without a status beside them."""

import numpy as np

from analytic.types import Array
from bayesmodels.tables import headings
from bayesmodels.tables.bounds import Bounds, BoundsReader, among
from bayesmodels.tables.cells import Fault
from bayesmodels.tables.outcomes import Outcomes
from bayesmodels.tables.quantities import Quantities
from bayesmodels.tables.vocabulary import (
    OPEN_END,
    Kind,
)


class EndsReader(BoundsReader):
    def read(self, first: int, second: int) -> Bounds:
        ends, entry, unit, source_unit = self.ages([first, second])
        lower, upper = (self._end(*pair) for pair in zip((first, second), ends, strict=True))
        neither = ~np.isfinite(lower) & ~np.isfinite(upper)
        self.cells.faults.append(Fault(second, neither, "a number, if the lower end is open"))
        if self.outcomes is not None:
            lower, upper = self._ends_under_status(lower, upper, self.outcomes, first)
        return Bounds(lower, upper, entry, "time", unit, source_unit, marked=True)

    def _end(self, position: int, end: Quantities) -> Array:
        unread = np.isnan(end.values)
        words = self.cells.words(position, unread)
        if among(words, frozenset([""])).any():
            self.cells.empty_cells_matter(position)
        bad = np.any([unread & ~among(words, OPEN_END), *end.signs.values()], axis=0)
        remedy = "Write a plain number, or leave the cell empty for an open end."
        self.cells.faults.append(Fault(position, bad, "a number", remedy))
        return end.values

    def _ends_under_status(
        self, lower: Array, upper: Array, outcomes: Outcomes, first: int
    ) -> tuple[Array, Array]:
        """Beside a status, a row with one time may have it in either column, or in both."""
        cells, kinds = self.cells, outcomes.kinds
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        both = has_lower & has_upper
        cells.refuse(
            both & (upper < lower) & (kinds > Kind.FAILED),
            outcomes.position,
            "has an upper end below its lower one. Are the columns swapped?",
        )
        spans = both & (lower < upper) & (lower != 0)
        cells.refuse(
            (kinds == Kind.LEFT) & spans,
            outcomes.position,
            "says left-censored, but the row has two different ends. Correct one or the other.",
        )
        cells.refuse(
            (kinds == Kind.INTERVAL) & has_lower & ~(both & (lower < upper)),
            outcomes.position,
            "says that the unit failed within an interval, but the row has only one time. "
            "Correct one or the other.",
        )
        doubtful = np.flatnonzero((kinds == Kind.RIGHT) & both & (lower < upper))
        if doubtful.size and not headings.means_last_inspection(cells.table.names[first]):
            cells.doubt(
                first,
                f"In {cells.table.place(doubtful[0])} a unit still running has two different "
                "times, and would be taken to have reached the later one. If the earlier is the "
                "age at which observation began, give the two as --entry and --time.",
            )
        last = np.where(has_upper, upper, lower)
        exact = (kinds == Kind.FAILED) & (~has_upper | (~has_lower & outcomes.exact))
        lower = np.select(
            [kinds == Kind.LEFT, (kinds == Kind.RIGHT) | exact], [-np.inf, last], lower
        )
        return lower, np.where(kinds == Kind.RIGHT, np.inf, last)
