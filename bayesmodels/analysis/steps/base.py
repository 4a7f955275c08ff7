"""What a step can add to the outputs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from analytic.display import Table
from analytic.types import Array


class Section(NamedTuple):
    title: str
    blocks: Sequence[str | Table]


class Plan(NamedTuple):
    """A picture that has not been drawn yet."""

    draw: Callable[[Any], Any]  # on Matplotlib axes
    caption: str


class Step:
    def findings(self) -> Iterable[str]:
        """Sentences for the one screen."""
        return ()

    def brief_sections(self) -> Iterable[Section]:
        """Tables that are printed also without --full."""
        return ()

    def sections(self) -> Iterable[Section]:
        return ()

    def json(self) -> dict[str, Any]:
        return {}

    def columns(self) -> dict[str, Array]:
        """For the table of rows."""
        return {}

    def pictures(self) -> Iterable[Plan]:
        return ()
