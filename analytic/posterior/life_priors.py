"""A life quantile or a reliability that takes the intercept's place, or the spread's."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from analytic.errors import DataError
from analytic.links import POSITIVE, Link
from analytic.models.drifting import Drifting
from analytic.models.layout import Layout
from analytic.models.parameters import Quantity
from analytic.roots import root
from analytic.types import Array, At

_LIFE = re.compile(r"[Bb](\d+(?:\.\d+)?)|median")
_RELIABILITY = re.compile(r"(?:R|reliability)\(\s*(-?[\d.]+(?:e[+-]?\d+)?)\s*\)", re.I)
_FAR_IN_LOGS, _FAR_IN_RANGES = 300.0, 1e4  # within which an intercept is sought


class Life(NamedTuple):
    """A point of the distribution function, of which one coordinate is given and one is free."""

    prob: float | None
    time: float | None

    def point(self, value: Any) -> tuple[Any, Any]:
        """The time and the share failed, if that is the free coordinate's value."""
        return (self.time, 1 - value) if self.prob is None else (value, self.prob)


def life_named(name: str) -> Life | None:
    """'B10' and 'median' give a share, and 'R(5000)' a time. None for any other name."""
    if (found := _LIFE.fullmatch(name)) and 0 < (prob := float(found[1] or 50) / 100) < 1:
        return Life(prob, None)
    if (found := _RELIABILITY.fullmatch(name)) and found[1].count(".") < 2 and found[1].strip("-."):
        return Life(None, float(found[1]))
    return None


def life_quantity(layout: Layout, life: Life, at: At, taken: Collection[int]) -> Quantity:
    """Several modes' intercepts move together, but for those `taken` by priors of their own."""
    family, (_, columns, design) = layout.family, layout.location
    if layout.data.grouping is not None and at is not None:  # such a prior is about all the lots
        at = layout.data.grouping.beside(at)
    if at is None and layout.varies:
        raise DataError(
            "A prior on a life needs the covariates at which it holds: give --at (at=)."
        )
    if life.time is not None and not np.isfinite(family.forward(life.time)):
        raise DataError(f"A reliability needs a time above 0, not {life.time:g}.")
    link = layout.location.parameter.link if design is None else Link()
    starts = (block.columns.start for block in layout.blocks if block.parameter.covariates)
    together = layout.model._reads_modes
    moves = tuple(j for j in starts if together and j != columns.start and j not in taken)

    def placed(vectors: Array, linked: Array) -> Array:
        shape = np.broadcast_shapes(vectors.shape[:-1], np.shape(linked))
        vectors = np.broadcast_to(vectors, (*shape, vectors.shape[-1])).copy()
        vectors[..., columns.start] = link.backward(linked)
        vectors[..., moves] += vectors[..., columns.start, None]
        return vectors

    def value(vectors: Array) -> Array:
        if life.prob is None:
            return special.expit(-layout.log_odds(vectors, family.forward(life.time), at))
        return family.backward(layout.quantile(vectors, life.prob, at))

    def intercept(wanted: Array, vectors: Array) -> Array:
        """NaN where none will do, as for a share that is never reached."""
        time, prob = life.point(wanted)
        y = family.forward(time)
        if layout.model._accelerates:
            found = y - layout.quantile(placed(vectors, np.array(0.0)), prob, at)
            return np.where(np.isfinite(found), found, np.nan)

        def excess(linked: Array) -> Array:
            return np.arcsinh(layout.log_odds(placed(vectors, linked), y, at) - special.logit(prob))

        slopes = (
            0.0 if design is None else vectors[..., columns][..., 1:] @ design.design_row(at)[1:]
        )
        in_logs = family.logarithmic or link.ends
        far = _FAR_IN_LOGS if in_logs else _FAR_IN_RANGES * (np.ptp(layout.data.y) or 1.0)
        centre = (0.0 if link.ends else y) - slopes
        found = root(excess, centre - far, centre + far)
        return np.where(np.abs(excess(found)) < 1e-6, link.backward(found), np.nan)

    if life.prob is None:
        return Quantity(columns.start, value, intercept, Link(0, 1), "share", moves)
    return Quantity(
        columns.start, value, intercept, POSITIVE if family.logarithmic else Link(), "time", moves
    )


def second_life(layout: Layout, first_name: str, name: str, quantity: Quantity) -> Quantity:
    """Two points of the distribution function fix σ: it is their distance over the errors'."""
    family, first, second = layout.family, life_named(first_name), life_named(name)
    assert first is not None and second is not None
    if first == second or family.sigma is not None:
        known = "With the spread known, " if first != second else ""
        raise DataError(f"{known}{first_name!r} and {name!r} are one parameter. Give one prior.")
    is_simple = layout.model._is_plain or isinstance(layout.model, Drifting)
    richer = layout.data.formulas or layout.data.lots or family.errors.parameters
    if not is_simple or richer or family.errors.depends_on_sigma:
        raise DataError(
            "Priors on two lives are for one population with a constant spread, without lots, "
            "and not of a gamma family. Give one life and the spread."
        )

    def sigma(value: Array, _: Array, other: Array) -> Array:
        (time, prob), (other_time, other_prob) = second.point(value), first.point(other)
        with np.errstate(all="ignore"):
            gap = family.offset(prob, 1.0) - family.offset(other_prob, 1.0)
            found = (family.forward(time) - family.forward(other_time)) / gap
        return np.where(found > 0, found, np.nan)

    column = layout.by_name["sigma"].columns.start
    return quantity._replace(column=column, solve=sigma, needs=quantity.column)
