"""What a document is made of."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from analytic.display import Table


class Section(NamedTuple):
    title: str
    blocks: Sequence[str | Table]


class Plan(NamedTuple):
    """A picture that has not been drawn yet."""

    draw: Callable[[Any], Any]  # on Matplotlib axes
    caption: str
