"""Draws by name that remember where they came from."""

from collections.abc import Mapping
from typing import Any

from analytic.types import Array


class Draws(dict[str, Array]):
    """A plain dict, with the `source` that says how to predict from it.

    That is a posterior's own layout, or the descriptions that a PyMC model left in its draws.
    """

    def __init__(self, values: Mapping[str, Array], source: Any = None) -> None:
        super().__init__(values)
        self.source = source
