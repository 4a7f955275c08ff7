"""The likelihood of any described model, under every kind of censoring, with its derivatives.

A row's log-likelihood depends on a handful of parameter values, however many covariates there
are. So it is differenced in those values alone, and the chain rule does the rest.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from analytic.data.observations import Observations
from analytic.differences import derivatives, stencil, step_for
from analytic.errors import DataError
from analytic.fitting.fast import whiten
from analytic.fitting.newton import Maximum, maximize
from analytic.models.families import Family
from analytic.models.layout import Layout
from analytic.models.parameters import Block
from analytic.sizes import PLENTY
from analytic.types import Array

_CELLS = 65_536  # values worked on at a time, so that they stay in the processor's cache
TOLERANCE = 1e-10  # on the squared Newton step in standard errors; differences allow no less
_MOST_STEPS = 60  # a climb that takes more is on its way to a boundary
STRIDE = 1.0  # these likelihoods need not be concave, so steps are kept short


class _Axis(NamedTuple):
    """An estimated parameter: on its link's scale it is `centre` + `unit`·(θ[place] @ x).

    That is its value in the centred layout.
    """

    block: Block
    place: slice
    x: Array  # whitened covariates, a row for each; a lone 1 without covariates
    basis: Array  # from whitened coefficients to the vector's own
    centre: Array  # whitened
    unit: float

    def at(self, rows: Array) -> Array:
        return np.ones((1, len(rows))) if self.block.design is None else self.x[:, rows]


def axes_of(layout: Layout, blocks: Iterable[Block], vector: Array) -> tuple[_Axis, ...]:
    """Centred on a vector, with units of 1."""
    layout.family.bounds(layout.data)
    axes, start, vector = [], 0, vector - layout.origin
    for block in blocks:
        if block.parameter.fixed is not None:
            continue
        x, basis, linked = np.ones((1, 1)), np.ones((1, 1)), vector[block.columns]
        if block.design is None:
            linked = block.parameter.link.forward(linked)
        else:
            x, basis = whitened_or_scaled(block.design.replace(count=layout.data.count))
        if not np.isfinite(linked).all():
            raise DataError(f"The start of {block.parameter.name!r} is outside its range.")
        place = slice(start, start := start + len(x))
        axes.append(_Axis(block, place, x, basis, np.linalg.solve(basis, linked), 1.0))
    return tuple(axes)


@dataclass(frozen=True, eq=False)
class GeneralLikelihood:
    """In coordinates θ that are 0 at a starting point, and in which a unit step is a large one."""

    layout: Layout
    axes: tuple[_Axis, ...]

    @classmethod
    def about(cls, layout: Layout, vector: Array) -> Self:
        axes = axes_of(layout, layout.blocks, vector)
        if (fewer := thinned(layout)) is layout:
            return cls(layout, axes)._calibrated()
        return cls(layout, axes)._in_units(axis.unit for axis in cls.about(fewer, vector).axes)

    def _in_units(self, units: Iterable[float]) -> Self:
        axes = (axis._replace(unit=unit) for axis, unit in zip(self.axes, units, strict=True))
        return replace(self, axes=tuple(axes))

    def _calibrated(self) -> Self:
        """With units in which each parameter bends the log-likelihood by about 1 a failure."""
        data = self.data
        failures = max(data.failures, 1)
        y = self.family.forward(self.layout.centred.data.y)
        y = y[np.isfinite(y)]
        span = (
            max(np.ptp(y), np.abs(y).max() if not self.family.logarithmic else 1) if y.size else 1
        )
        widest = np.array([1.0 if a.block.parameter.link.ends else span or 1.0 for a in self.axes])
        found, units = self, widest
        for _ in range(6):
            found = self._in_units(units)
            hessian = found._row_derivatives(np.zeros((1, self.free)), slice(None))[2]
            bends = np.abs(np.nan_to_num(np.diagonal(hessian)[0], nan=1e6, posinf=1e6, neginf=1e6))
            change = 1 / np.sqrt(data.count @ bends / failures).clip(1e-3, 1e3)
            if ((change > 0.5) & ((change < 2) | (units == widest))).all():
                break
            units = np.minimum(units * change, widest)
        return found

    @property
    def data(self) -> Observations:
        return self.layout.data

    @property
    def family(self) -> Family:
        return self.layout.family

    @property
    def free(self) -> int:
        return self.axes[-1].place.stop

    @cached_property
    def grain(self) -> float:
        """How far θ is moved by the rounding of the layout's vector, in its last digits."""
        vector = np.abs(self.parameters(np.zeros(self.free)))
        moves = (
            np.abs(np.linalg.inv(a.basis)) @ np.spacing(vector[a.block.columns]) / a.unit
            for a in self.axes
            if a.block.design is not None or not a.block.parameter.link.ends
        )
        return max([self.own_grain, *(float(move.max()) for move in moves)])

    @cached_property
    def own_grain(self) -> float:
        """The same within the engine. It matters only for a model that cannot be centred."""
        return max(float(np.spacing(np.abs(a.centre).max()) / a.unit) for a in self.axes)

    def parameters(self, theta: Array) -> Array:
        """The layout's vector from θ, along the last axis."""
        return self._centred_vectors(theta) + self.layout.origin

    def _centred_vectors(self, theta: Array) -> Array:
        vectors = np.empty((*theta.shape[:-1], len(self.layout.names)))
        for block in self.layout.blocks:
            vectors[..., block.columns] = block.parameter.fixed or 0.0
        for block, place, _, basis, centre, unit in self.axes:
            linked = (centre + unit * theta[..., place]) @ basis.T
            plain = block.design is None
            vectors[..., block.columns] = block.parameter.link.backward(linked) if plain else linked
        return vectors

    def theta(self, vectors: Array) -> Array:
        parts, vectors = [], vectors - self.layout.origin
        for block, _, _, basis, centre, unit in self.axes:
            linked = vectors[..., block.columns]
            if block.design is None:
                linked = block.parameter.link.forward(linked)
            parts.append((linked @ np.linalg.inv(basis).T - centre) / unit)
        return np.concatenate(parts, axis=-1)

    def change(self, theta: Array, steps: Array) -> Array:
        return self._centred_vectors(theta) - self._centred_vectors(theta + steps)

    def jacobian(self, theta: Array) -> Array:
        jacobian = np.zeros((len(self.layout.names), self.free))
        for block, place, _, basis, centre, unit in self.axes:
            slope = unit * basis
            if block.design is None:
                slope = slope * np.exp(block.parameter.link.log_slope(centre + unit * theta[place]))
            jacobian[block.columns, place] = slope
        return jacobian

    def on_data_scale(self, value: float) -> float:
        return float(value)

    def row_logliks(self, thetas: Array, rows: slice = slice(None)) -> Array:
        """One unit's log-likelihood in each row, for each θ."""
        return self._from_linked(self._linked(thetas, rows), rows)

    def loglik(self, thetas: Array, weights: Array) -> Array:
        total = np.zeros(len(thetas))
        for rows in self._chunks(_CELLS // 4):
            batch = max(1, _CELLS // len(weights[rows]))
            for start in range(0, len(thetas), batch):
                values = self.row_logliks(thetas[start : start + batch], rows)
                with np.errstate(all="ignore"):
                    total[start : start + batch] += _masked(values, weights[rows]) @ weights[rows]
        return total

    def totals(self, thetas: Array, weights: Array) -> tuple[Array, Array, Array]:
        """Log-likelihood, score and information at each θ, with shared or separate weights."""
        value, score = np.zeros(len(thetas)), np.zeros(thetas.shape)
        information = np.zeros((*thetas.shape, self.free))
        cells = len(thetas) * len(stencil(len(self.axes)))
        for rows in self._chunks(max(4 * _CELLS // cells, 64)):
            weight = weights[..., rows]
            with np.errstate(all="ignore"):
                parts = self._row_derivatives(thetas, rows)
                values, slopes, bends = (_masked(part, weight) * weight for part in parts)
                value += values.sum(axis=-1)
                xs = [_at_rows(axis.x, rows, weight.shape[-1]) for axis in self.axes]
                for i, one in enumerate(self.axes):
                    score[:, one.place] += slopes[i] @ xs[i].T
                    for j, other in enumerate(self.axes):
                        product = (xs[i] * bends[i, j][:, None, :]) @ xs[j].T
                        information[:, one.place, other.place] -= product
        return value, score, information

    def row_scores(self, theta: Array) -> Array:
        """The gradient of one unit's log-likelihood in each row."""
        parts = []
        for rows in self._chunks(_CELLS // 8):
            slopes = self._row_derivatives(theta[None], rows)[1][:, 0]
            each = [_at_rows(a.x, rows, len(s)) * s for a, s in zip(self.axes, slopes, strict=True)]
            parts.append(np.vstack(each).T)
        return np.vstack(parts)

    def maximize(self, weights: Array, start: Array, tolerance: float = TOLERANCE) -> Maximum:
        """One maximum for each row of `weights`, or for each row of `start`."""
        weights, starts = np.atleast_2d(weights), np.atleast_2d(start)
        starts = np.broadcast_to(starts, (max(len(weights), len(starts)), self.free))

        def objective(thetas: Array, which: Array) -> tuple[Array, Array, Array]:
            return self.totals(thetas, weights if len(weights) == 1 else weights[which])

        # Each row's value is rounded, and a gain below their sum cannot be seen.
        tolerance = max(tolerance, min(len(self.data) * self.own_grain, 1e-3))
        return maximize(objective, starts, self.free, tolerance, STRIDE, _MOST_STEPS)

    def _chunks(self, size: int) -> list[slice]:
        return [slice(start, start + size) for start in range(0, len(self.data), size)]

    def _linked(self, thetas: Array, rows: slice | Array) -> list[Array]:
        """Each estimated parameter on its link's scale, with the rows along the last axis."""
        return [
            (axis.centre + axis.unit * thetas[:, axis.place])
            @ (axis.x if axis.block.design is None else axis.x[:, rows])
            for axis in self.axes
        ]

    def _row_derivatives(self, thetas: Array, rows: slice) -> tuple[Array, Array, Array]:
        step = step_for(self.own_grain)
        offsets = step * stencil(len(self.axes))
        linked = [
            values + axis.unit * offset[:, None, None]
            for values, axis, offset in zip(
                self._linked(thetas, rows), self.axes, offsets.T, strict=True
            )
        ]
        return derivatives(self._from_linked(linked, rows), len(self.axes), step)

    def _values(self, linked: list[Array]) -> dict[str, Array]:
        """The parameters that are known, and those of the first axes."""
        values = {
            block.parameter.name: np.array([block.parameter.fixed])
            for block in self.layout.blocks
            if block.parameter.fixed is not None
        }
        for axis, one in zip(self.axes, linked, strict=False):
            values[axis.block.parameter.name] = axis.block.parameter.link.backward(one)
        return values

    def _from_linked(self, linked: list[Array], rows: slice) -> Array:
        with np.errstate(all="ignore"):
            return self.layout.centred.model._unit_logliks(
                self._values(linked), self.layout.centred.rows.take(rows)
            )


def thinned(layout: Layout) -> Layout:
    """The same ranges of the parameters, on fewer rows if there are many."""
    if len(layout.data) <= 1.2 * PLENTY:  # thinning keeps the tails besides
        return layout
    return layout.thinned(PLENTY)


def whitened_or_scaled(design: Observations) -> tuple[Array, Array]:
    try:
        return whiten(design)
    except DataError:  # collinear covariates have no fit, but proper priors give a posterior
        x = np.vstack([np.ones(len(design)), design.X.T])
        scale = 1 / np.maximum(np.abs(x).max(axis=1), 1e-300)
        return x * scale[:, None], np.diag(scale)


def _at_rows(x: Array, rows: slice, size: int) -> Array:
    return np.ones((1, size)) if len(x) == 1 else x[:, rows]


def _masked(values: Array, weights: Array) -> Array:
    """A row of weight 0 adds 0, even if its own term is infinite."""
    return values if weights.all() else np.where(weights == 0, 0.0, values)
