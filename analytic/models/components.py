"""A distribution made of others: populations with their shares, or failure modes that compete."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from analytic.data.scheme import Rows, at_rows
from analytic.models.description import Component, log_hazard_ratio
from analytic.models.families import Family
from analytic.roots import root
from analytic.types import Array

PIECES = 24  # of an interval, in the sum that says which mode struck within it
_FEW_FAILED = 0.01  # below this, only the share that has failed keeps its digits in a sum


def mixed(parts: Sequence[Component], function: str, time: Array) -> Array:
    """The log density, survival or distribution function of populations together."""
    total = sum(one.share for one in parts)
    each = [(p.share / total, getattr(p.model, function)(time, **p.values)) for p in parts]
    found = reduce(np.logaddexp, (np.log(share) + logs for share, logs in each))
    if function == "log_sf" and (is_early := found > -_FEW_FAILED).any():
        return np.where(is_early, np.log1p(sum(s * np.expm1(logs) for s, logs in each)), found)
    return found


def spared(modes: Sequence[Component], time: Array) -> Any:
    """The log probability that none of the modes has struck."""
    return sum(one.model.log_sf(time, **one.values) for one in modes)


def strikes(modes: Sequence[Component], j: int, time: Array) -> Array:
    """The log density that mode j strikes at that time, and no other has before."""
    return modes[j].model.log_pdf(time, **modes[j].values) + spared(_but(modes, j), time)


def ended_by(modes: Sequence[Component], j: int, rows: Rows) -> Array:
    """The log-likelihood of failures, exact or within bounds, if each was by mode j."""
    shapes = (np.shape(value)[:-1] for one in modes for value in one.values.values())
    total = np.zeros((*np.broadcast_shapes(*shapes), len(rows.lower)))
    exact = rows.lower == rows.upper
    if exact.any():
        total[..., exact] = strikes(of_rows(modes, exact), j, rows.lower[exact])
    if (mask := ~exact & np.isfinite(rows.upper)).any():
        total[..., mask] = _within(of_rows(modes, mask), j, rows.lower[mask], rows.upper[mask])
    return total


def of_rows(parts: Sequence[Component], mask: Array) -> list[Component]:
    return [Component(one.model, at_rows(one.values, mask)) for one in parts]


def _but(parts: Sequence[Component], j: int) -> list[Component]:
    return [*parts[:j], *parts[j + 1 :]]


def _within(modes: Sequence[Component], j: int, lower: Array, upper: Array) -> Array:
    """Mode j's own mass in each piece of the interval, times the others' survival there."""
    edges, pieces = interval_edges(modes[j].model.positive, lower, upper), []
    survivals = [spared(modes[j : j + 1], edge) for edge in edges]
    for k in range(PIECES):
        middle = np.where(np.isinf(edges[k]), edges[k + 1], (edges[k] + edges[k + 1]) / 2)
        own = survivals[k] + np.log(-np.expm1(survivals[k + 1] - survivals[k]))
        pieces.append(np.fmax(own + spared(_but(modes, j), middle), -np.inf))
    return reduce(np.logaddexp, pieces)


def interval_edges(positive: bool, lower: Array, upper: Array) -> list[Array]:
    """Equal pieces. An open lower end is 0 for a life, and otherwise stays the first edge."""
    start = np.where(np.isfinite(lower), lower, np.minimum(0, upper - np.abs(upper)))
    edges = [start + (upper - start) * k / PIECES for k in range(PIECES + 1)]
    return [edges[0] if positive else lower, *edges[1:]]


def quantiles_of_each(parts: Iterable[Component], family: Family, probs: Array) -> list[Array]:
    """Each part's own, on the linear scale of the whole's family."""
    return [family.forward(one.model.quantile(probs, **one.values)) for one in parts]


def life_under(parts: Sequence[Component], prob: Any) -> Array:
    """The life quantile of some populations together, or under some modes."""
    family, competing = parts[0].model._family, parts[0].share is None

    def each(share: Any) -> list[Array]:
        return [one.model._linear_quantile(share, one.values) for one in parts]

    if len(parts) == 1:
        return family.backward(each(prob)[0])
    if competing:
        least = -np.expm1(np.log1p(-np.asarray(prob)) / len(parts))
        ends = reduce(np.minimum, each(least)), reduce(np.minimum, each(prob))
    else:
        ends = reduce(np.minimum, lives := each(prob)), reduce(np.maximum, lives)

    def excess(y: Array) -> Array:
        time = family.backward(y)
        return log_hazard_ratio(
            spared(parts, time) if competing else mixed(parts, "log_sf", time), prob
        )

    return family.backward(root(excess, *(np.clip(end, -1e300, 1e300) for end in ends)))
