"""A picture for the report, as the bytes of a PNG."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from analytic.display import printable


class Picture(NamedTuple):
    png: str
    caption: str


def render(draw: Callable[[Any], Any], caption: str) -> Picture:
    figure = Figure(figsize=(8.6, 4), layout="constrained")
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text still has it
        draw(figure.add_subplot())
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return Picture(base64.b64encode(buffer.getvalue()).decode(), printable(caption))
