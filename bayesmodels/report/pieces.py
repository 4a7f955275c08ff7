"""What a document is made of."""

import html
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from analytic.display import Table, printable


class Section(NamedTuple):
    title: str
    blocks: Sequence[str | Table]

    def as_html(self) -> str:
        return "\n".join(
            one.to_html() if isinstance(one, Table) else f"<p>{html.escape(printable(one))}</p>"
            for one in self.blocks
        )


class Plan(NamedTuple):
    """A picture that has not been drawn yet."""

    draw: Callable[[Any], Any]  # on Matplotlib axes
    caption: str
