"""Draws by name that remember where they came from."""

from collections.abc import Mapping
from typing import Any

from analytic.types import Array


class _Name(str):
    """The source rides on the names, so that a copy or a thinned dict keeps it."""

    source: Any = None


def with_source(values: Mapping[str, Array], source: Any) -> dict[str, Array]:
    """`source` is a posterior's own layout, or the records that a PyMC model left in its draws."""
    draws: dict[str, Array] = {}
    for text, one in values.items():
        name = _Name(text)
        name.source, draws[name] = source, one
    return draws


def source_of(draws: Any) -> Any:
    """None for draws that have none."""
    names = draws if isinstance(draws, Mapping) else ()
    return next((name.source for name in names if isinstance(name, _Name)), None)
