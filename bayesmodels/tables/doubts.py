"""A reading that may be wrong is refused, until the user has settled it.

Every reader states its doubts and goes on, so that one message can name them all.
"""

import shlex
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from analytic.errors import DataError

_MOST_TOLD = 5


class Doubt(NamedTuple):
    """`text` gives the cause, and what to do if the plain reading is wrong."""

    text: str
    column: str | None = None  # the one that it is about; by default that of the times
    places: Sequence[int] = ()  # the lines that it is about, or a frame's rows; by default any
    is_unused: bool = False  # whether the doubt is that the column was left unused
    is_summary: bool = False  # whether the doubt is that a row is a total or the like

    def refusal(self, times: str) -> str:
        name = shlex.quote(self.column or times)
        if self.is_unused:
            return f"{self.text} If it is unused on purpose, give --ignore {name}."
        return f"{self.text} If the table is right as it stands, give --as-is {name}."


def refuse_doubts(
    doubts: Iterable[Doubt], times: str, as_is: Collection[str], left_out: set[int]
) -> None:
    """`as_is` has the columns that the user vouches for, and `left_out` the places not analysed."""
    refusals = {
        doubt.refusal(times): None
        for doubt in doubts
        if doubt.is_unused or (doubt.column or times) not in as_is
        if not (doubt.places and left_out.issuperset(doubt.places))
    }
    if refusals:
        raise DataError("\n".join(list(refusals)[:_MOST_TOLD]))
