"""The likelihood of data in lots, with its derivatives by Louis's (1982) identity.

A lot's score is the mean, over its effect, of the score given that effect. Its information is the
mean information less the variance of that score. The likelihood is even in the lots' standard
deviation, so that is climbed on the whole line, where 0 is a maximum like any other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from analytic.differences import derivatives, stencil, step_for
from analytic.fitting.general import TOLERANCE, GeneralLikelihood, axes_of
from analytic.fitting.newton import Maximum
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.models.quadrature import FINE, ROUGH, Sheet
from analytic.types import Array

_LEAST_START, _NONE = 0.05, 1e-5  # standard deviations between lots, as shares of all the scatter


class _Terms(NamedTuple):
    """Of one sheet, at some θ. The nodes have the `weights`."""

    loglik: Array  # (lot, θ)
    weights: Array  # (lot, θ, node)
    units: Array  # (row, θ, node): one unit's log-likelihood
    slopes: list[Array]  # the same shape, for each axis
    scores: Array  # (lot, θ, node, entry of θ)
    curvature: Array  # (θ, entry, entry): the mean information, given the effects


@dataclass(frozen=True, eq=False)
class LotLikelihood(GeneralLikelihood):
    """The location is the first axis, and the standard deviation between lots the last."""

    layout: LotLayout
    sigma: float = 1.0  # a typical one, which sets the differences in the location
    signed: bool = False  # whether that standard deviation may come out negative

    @classmethod
    def about(cls, layout: Layout, vector: Array) -> Self:
        assert isinstance(layout, LotLayout)
        *others, between = layout.blocks
        between = between._replace(parameter=replace(between.parameter, lower=-np.inf))
        location, *axes, last = axes_of(layout, [*others, between], vector)
        sigma = float(np.median(layout.values_by_row(vector)["sigma"]))
        unit = float(np.hypot(sigma, last.centre[0]))
        return cls(layout, (location._replace(unit=unit), *axes, last._replace(unit=unit)), sigma)

    def _centred_vectors(self, theta: Array) -> Array:
        vectors = super()._centred_vectors(theta)
        if not self.signed:
            vectors[..., -1] = np.abs(vectors[..., -1])
        return vectors

    def loglik(self, thetas: Array, weights: Array) -> Array:
        # A batch gets the nodes that its hardest member needs, so like goes with like.
        total, order = np.zeros(len(thetas)), np.argsort(thetas[:, -1])
        for sheet in self.layout.centred.sheets:
            for part in (order[some] for some in sheet.batches(len(thetas))):
                *linked, sd = self._linked(thetas[part], sheet.index)
                grid = sheet.grid(self._values(linked), sd, weights[sheet.index], ROUGH)
                total[part] += grid.loglik.sum(axis=0)
        return total

    def totals(self, thetas: Array, weights: Array) -> tuple[Array, Array, Array]:
        value, score = np.zeros(len(thetas)), np.zeros(thetas.shape)
        information = np.zeros((*thetas.shape, self.free))
        for _, part, terms in self._each(thetas, weights):
            mean, centred = _centred(terms)
            value[part] += terms.loglik.sum(axis=0)
            score[part] += mean.sum(axis=0)
            rooted = np.moveaxis(centred * np.sqrt(terms.weights)[..., None], 1, 0)
            rooted = rooted.reshape(len(rooted), -1, self.free)
            information[part] += terms.curvature - np.swapaxes(rooted, 1, 2) @ rooted
        return value, score, information

    def lot_scores(self, theta: Array) -> Array:
        found = np.zeros((len(self.layout.lots.labels), self.free))
        for sheet, _, terms in self._each(theta[None], self.data.count):
            found[sheet.lots] = _centred(terms)[0][:, 0]
        return found

    def row_scores(self, theta: Array) -> Array:
        """How the score changes with each row's count: a unit also moves its lot's effect."""
        found = np.empty((len(self.data), self.free))
        for sheet, _, terms in self._each(theta[None], self.data.count):
            weights = terms.weights[sheet.place, 0]
            moves = _centred(terms)[1][sheet.place, 0]
            found[sheet.index] = np.einsum("ik,ikp->ip", weights * terms.units[:, 0], moves)
            for axis, slopes in zip(self.axes, terms.slopes, strict=True):
                mean = (weights * slopes[:, 0]).sum(axis=1)
                found[sheet.index, axis.place] += (axis.at(sheet.index) * mean).T
        return found

    def maximize(self, weights: Array, start: Array, tolerance: float = TOLERANCE) -> Maximum:
        zero, start = -self.axes[-1].centre[0] / self.axes[-1].unit, np.atleast_2d(start).copy()
        start[:, -1] = np.maximum(start[:, -1], zero + _LEAST_START)  # 0 may be a saddle
        found = super().maximize(weights, start, tolerance)
        sd = found.theta[:, -1] - zero
        found.theta[:, -1] = zero + np.where(np.abs(sd) < _NONE, 0.0, np.abs(sd))
        found.information[sd < 0, -1, :] *= -1
        found.information[sd < 0, :, -1] *= -1
        return found

    def _each(self, thetas: Array, weights: Array) -> Iterator[tuple[Sheet, slice, _Terms]]:
        for sheet in self.layout.centred.sheets:
            for part in sheet.batches(len(thetas)):
                counts = weights if weights.ndim == 1 or len(weights) == 1 else weights[part]
                counts = counts[..., sheet.index]
                with np.errstate(all="ignore"):
                    yield sheet, part, self._terms(sheet, thetas[part], counts)

    def _terms(self, sheet: Sheet, thetas: Array, counts: Array) -> _Terms:
        *linked, sd = self._linked(thetas, sheet.index)
        counts = counts[0] if counts.shape[:-1] == (1,) else counts
        grid = sheet.grid(here := self._values(linked), sd, counts, FINE)
        z, weights = grid.rule(sd / here["sigma"].min(axis=-1, keepdims=True))
        effects = sd * z
        steps = np.array([self.sigma, *(axis.unit for axis in self.axes[1:-1])])
        chances = weights[sheet.place]
        used = (chances > 0) & (np.atleast_2d(counts).T[..., None] > 0)
        if sheet.is_plain:
            steps, parts = np.ones(len(steps)), sheet.derivatives(here, effects)
        else:
            step = step_for(self.own_grain)
            around = [
                sheet.unit_logliks(
                    self._values([one + move for one, move in zip(linked, offset, strict=True)]),
                    effects,
                )
                for offset in step * steps * stencil(len(steps))
            ]
            parts = derivatives(np.array(around), len(steps), step)
        units, slopes, bends = parts if used.all() else (np.where(used, one, 0.0) for one in parts)
        # Each axis acts through one of those that were differenced: the last, through the location.
        through = [*range(len(steps)), 0]
        factors = [axis.unit / steps[j] for axis, j in zip(self.axes, through, strict=True)]
        factors[-1] = factors[-1] * z[sheet.place]
        each = [factor * slopes[j] for factor, j in zip(factors, through, strict=True)]
        xs = [axis.at(sheet.index) for axis in self.axes]
        scores = [
            sheet.by_lot(slope * column[:, None, None], counts)
            for slope, x in zip(each, xs, strict=True)
            for column in x
        ]
        curvature = np.empty((len(thetas), self.free, self.free))
        for i, one in enumerate(self.axes):
            weighted = chances * factors[i]
            for j, other in enumerate(self.axes[: i + 1]):
                mean = np.einsum(
                    "ibk,ibk->bi", weighted * factors[j], bends[through[i], through[j]]
                )
                block = -(xs[i] * (mean * counts)[:, None, :]) @ xs[j].T
                curvature[:, one.place, other.place] = block
                curvature[:, other.place, one.place] = np.swapaxes(block, 1, 2)
        return _Terms(grid.loglik, weights, units, each, np.stack(scores, axis=-1), curvature)


def _centred(terms: _Terms) -> tuple[Array, Array]:
    """Each lot's score, and how far from it the score at each node is."""
    mean = np.einsum("jbk,jbkp->jbp", terms.weights, terms.scores)
    return mean, terms.scores - mean[:, :, None]


def likelihood_about(layout: Layout, vector: Array) -> GeneralLikelihood:
    """The engine that differences, for data in lots or not."""
    engine = LotLikelihood if isinstance(layout, LotLayout) else GeneralLikelihood
    return engine.about(layout, vector)
