"""When each row's units were shipped, or started."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from analytic.types import Array

_MOST = 36  # periods; neighbours are joined beyond that


class Starts(NamedTuple):
    column: str
    order: Array  # each row's period, counted from the earliest
    labels: tuple[str, ...]  # of the periods
    ago: Array | None = None  # the time since each row's end, if the calendar is known
    period: float | None = None  # the length of those by which a warranty table counts its returns

    @classmethod
    def of(cls, column: str, times: Array, labels: Sequence[str]) -> Self:
        """From each row's place on any clock, and its name for that period."""
        _, firsts, order = np.unique(times, return_index=True, return_inverse=True)
        step = -(-len(firsts) // _MOST)
        return cls(column, order // step, tuple(str(labels[i]) for i in firsts[::step]))

    @classmethod
    def of_dates(cls, column: str, days: Array) -> Self:
        """By the day or by the month, as their number allows. `days` count from 1970.

        A row without a date is refused or left out later.
        """
        dates = np.nan_to_num(days, nan=np.fmin.reduce(days, initial=1e6)).astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        dates = months if len(np.unique(dates)) > _MOST and len(np.unique(months)) > 5 else dates
        return cls.of(column, dates.astype(int), dates)  # type: ignore[arg-type]

    def take(self, index: Array) -> Self:
        """With only the periods that those rows have."""
        used, order = np.unique(self.order[index], return_inverse=True)
        labels, ago = (
            tuple(self.labels[j] for j in used),
            None if self.ago is None else self.ago[index],
        )
        return self._replace(order=order, labels=labels, ago=ago)
