"""Refuse a survival function that jumps. Its derivative, the density, would not show the jump.

A formula can jump only where one of its steps, such as a comparison or a rounding of the time,
changes its value. Those times are found by bisection, and the curve is compared across each.
"""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from analytic.data.observations import Observations
from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.models.errors import Tensor
from bayesmodels.models.evaluation import InNumPy, rebuilt
from bayesmodels.models.graph import Batched, ancestors
from bayesmodels.models.survival import Survival

_STEPS = {"Floor", "Ceil", "Trunc", "RoundHalfToEven", "RoundHalfAwayFromZero", "Sign", "IntDiv"}
_ROWS, _CELLS, _EDGES_IN_A_CELL, _HALVINGS = 12, 200, 4, 55
_NUDGE = 0.1  # of the variables, on their unconstrained scales
_ASIDE = 1e-7  # of a cell: so near to an edge, a curve that jumps has reached its limit
_ROUNDING = 1e-4  # of the cumulative hazard: constants typed with five digits leave such a gap


def refuse_jumps(law: Survival) -> None:
    curve = law.curves["sf"]
    steps = [one for one in ancestors([curve], []) if _is_a_step(one, law.time)]
    if not steps:
        return
    time, *parts = inputs = [pt.dscalar() for _ in range(1 + len(law.parts))]
    outputs = rebuilt([curve, *steps], law.given(*parts).values | {law.time: time[None]})
    graph = Batched.of(outputs, inputs, [()] * len(inputs))
    edges = _edges(graph, _grid(law.data, law.family.logarithmic), _trial_rows(law.parts))
    jumps = _jumps(graph, *edges)
    for verb, found in (("rises", jumps > 0), ("falls", jumps < 0)):
        if found.any():
            place = round(edges[1][found, 0].min(), 12)
            raise DataError(
                f"The survival function {verb} at {place:,.7g} in a jump, at values of the "
                "parameters that the priors allow. It must be continuous, since the density is "
                "its derivative. Start each piece where the last one ended: log_sf is minus all "
                "the hazard so far, as in -a * pt.minimum(t, c) - b * pt.maximum(t - c, 0)."
            )


def _is_a_step(tensor: Tensor, time: Tensor) -> bool:
    if tensor.owner is None or not isinstance(tensor.type, pt.TensorType):
        return False
    rounds = type(getattr(tensor.owner.op, "scalar_op", None)).__name__ in _STEPS
    return (rounds or "float" not in tensor.dtype) and time in set(ancestors([tensor], []))


def _grid(data: Observations, positive: bool) -> Array:
    """Times that reach far beyond the data on both sides, as predictions may."""
    if positive:
        return np.geomspace(data.y[data.y > 0].min() / 1e3, data.y.max() * 1e3, _CELLS)
    return np.median(data.y) + (np.ptp(data.y) or 1.0) * np.sinh(np.linspace(-7, 7, _CELLS))


def _trial_rows(parts: Sequence[Tensor]) -> Array:
    """The parts in some rows, a little to either side of the model's initial point.

    That point respects the priors' ranges and orders, on which continuity may rest. At the point
    itself, pieces with equal priors would be equal, and would hide a jump between them.
    """
    if not parts:
        return np.empty((1, 0))
    model, rng = pm.modelcontext(None).root, np.random.default_rng(0)
    with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
        point = model.initial_point(random_seed=0)
        starts = [point[one.name] for one in model.value_vars]
        nudges = [rng.uniform(-_NUDGE, _NUDGE, one.shape).astype(one.dtype) for one in starts]
        function, found = InNumPy(model.value_vars, model.replace_rvs_by_values(parts)), []
        for side in (1, -1):
            values = function(*(one + side * by for one, by in zip(starts, nudges, strict=True)))
            rows = np.unique(np.column_stack(np.broadcast_arrays(*values)), axis=0)
            spread = np.linspace(0, len(rows) - 1, _ROWS).astype(int)
            found.append(rows[np.unique(np.r_[spread, rows.argmin(axis=0), rows.argmax(axis=0)])])
    return np.vstack(found)


def _edges(graph: Batched, grid: Array, rows: Array) -> tuple[Array, Array, Array]:
    """The points just before and just after each change of a step, and the width of their cell.

    A point is a time, followed by a row's parts.
    """

    def differ(first: Array, second: Array) -> Array:
        found = np.zeros(len(first), dtype=bool)
        for one, other in zip(graph(first)[1:], graph(second)[1:], strict=True):
            found |= (one != other).reshape(len(one), -1).any(axis=1)
        return found

    starts, ends = (
        np.column_stack([np.tile(times, len(rows)), rows.repeat(len(times), axis=0)])
        for times in (grid[:-1], grid[1:])
    )
    widths = ends - starts
    edges = [(starts[:0], ends[:0], widths[:0])]
    for _ in range(_EDGES_IN_A_CELL):
        if not (changes := differ(starts, ends)).any():
            break
        before, ends, widths = starts[changes], ends[changes], widths[changes]
        after = ends
        for _ in range(_HALVINGS):
            middle = (before + after) / 2
            early = differ(before, middle)[:, None]
            before, after = np.where(early, before, middle), np.where(early, middle, after)
        edges.append((before, after, widths))
        starts = after
    before, after, widths = map(np.vstack, zip(*edges, strict=True))
    return before, after, widths


def _jumps(graph: Batched, before: Array, after: Array, widths: Array) -> Array:
    """The change of the log survival across each edge; 0 where it is continuous or undefined."""
    if not len(before):
        return np.empty(0)
    points = before - _ASIDE * widths, before, after, after + _ASIDE * widths
    earlier, left, right, later = (graph(one)[0].ravel() for one in points)
    with np.errstate(invalid="ignore"):
        jump = right - left
        # A curve that is merely steep, as at a threshold, goes on changing beside the edge.
        beside = np.fmax(np.abs(left - earlier), np.abs(later - right))
        is_level = beside <= 0.01 * np.where(np.isinf(jump), 1.0, np.abs(jump))
        is_large = np.abs(jump) > 1e-12 + _ROUNDING * np.minimum(np.abs(left), np.abs(right))
    return np.where(is_level & is_large, jump, 0.0)
