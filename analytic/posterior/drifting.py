"""The posterior of the drifting model.

Given its roughness it is nearly normal, so Laplace's method on a grid of roughnesses gives draws
(Rue, Martino and Chopin, 2009). Sequential Monte Carlo then makes them exact.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from analytic.differences import derivatives, stencil
from analytic.errors import NoEstimateError
from analytic.models.layout import Layout
from analytic.posterior import adaptive
from analytic.posterior.assignment import Coordinate, assign
from analytic.posterior.drift_target import DriftTarget
from analytic.posterior.earlier import Earlier
from analytic.posterior.importance import SampledPosterior, require_draws
from analytic.posterior.laplace import error_note, normal_error
from analytic.posterior.priors import Prior, Priors
from analytic.posterior.tempering import tempered
from analytic.types import Array, At, Seed

_SCORES = np.linspace(-4, 4, 161)  # the edges of the grid's cells, as normal scores of the prior
_APART = 3.0  # the ratio between roughnesses at which the likelihood is expanded
_HOPELESS = 12.0  # how far below the best a roughness must lie, in log density, to end the search
_MOST_STEPS, _SETTLED = 12, 0.3  # of a climb; the gain in log density at which it ends
_TOO_BENT = 20.0  # a second difference which shows that the steps were far too long
_STRIDES = np.array([0, 1, 0.5, 0.25, 0.1, 0.03])[:, None]
_MOST_CORRECTIONS, _NEAR = 6, 3.0  # on large data; in standard deviations
_MORE_ROWS = 1, 4, 16  # times the usual, that are tried in turn to stand for large data
_OVERFLOWS = "The drifting model's likelihood overflows on these data."
_WIDE_SHARE, _WIDER = 0.25, 1.6  # the draws that guard against thin tails
_USUAL_DRAWS, _FEWEST_EFFECTIVE = 8000, 20
# The roughest walks are reached too seldom, which moves a 5% tail by about half a point. That is
# the Monte Carlo error of so many draws, and so more are never claimed.
_MOST_WORTH = 2000


class _Parabola(NamedTuple):
    """The target about a point, without the walk's own prior."""

    point: Array
    slope: Array
    information: Array

    def given(self, roughness: Array, plain: int) -> "_Normals":
        """With that prior. The first `plain` coordinates are the family's."""
        size = len(self.point)
        prior = (np.arange(size) >= plain) / roughness[:, None] ** 2
        covariance = np.linalg.inv(self.information + prior[:, :, None] * np.eye(size))
        roots = np.linalg.cholesky((covariance + np.swapaxes(covariance, 1, 2)) / 2)
        slopes = self.slope - prior * self.point
        steps = _times(covariance, slopes)
        return _Normals(self.point + steps, roots)


class _Normals(NamedTuple):
    """Laplace's approximation at each of some roughnesses."""

    means: Array
    roots: Array  # lower triangular


def _log_volume(roots: Array) -> Array:
    return np.log(np.diagonal(roots, axis1=-2, axis2=-1)).sum(axis=-1)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _expanded(target: DriftTarget, point: Array, root: Array) -> _Parabola:
    """By differences over a standard deviation, which do not see the corners at the knots."""
    for _ in range(_MOST_STEPS):
        heights = target.log_density(point + stencil(len(point)) @ root.T)
        _, slope, hessian = derivatives(heights, len(point), 1.0)
        if np.abs(hessian).max() < _TOO_BENT:
            break
        root = root / 3
    else:
        raise NoEstimateError(_OVERFLOWS)
    values, vectors = np.linalg.eigh(-hessian)
    inverse = np.linalg.inv(root)
    information = inverse.T @ (vectors * np.abs(values).clip(1e-6)) @ vectors.T @ inverse
    return _Parabola(point, slope @ inverse, information)


def _climbed(target: DriftTarget, near: _Parabola, roughness: float, afresh: bool) -> _Parabola:
    """Newton's method, to the mode at that roughness."""
    for _ in range(_MOST_STEPS):
        (mean,), (root,) = near.given(np.array([roughness]), target.plain)
        points = near.point + _STRIDES * (mean - near.point)
        heights = target.log_density(points, np.full(len(points), roughness))
        if heights.max() - heights[0] < _SETTLED and not afresh:
            break
        near, afresh = _expanded(target, points[heights.argmax()], root), False
    return near


class _Grid(NamedTuple):
    edges: Array  # of the cells, as shares of the prior
    middles: Array  # their roughness
    shares: Array  # of the posterior
    normals: _Normals
    steady: _Normals  # without any drift

    @classmethod
    def of(cls, target: DriftTarget, start: Array) -> Self:
        plain, prior = target.plain, target.roughness
        edges = np.r_[0, special.ndtr(_SCORES[1:-1]), 1]
        middles = prior.quantile((edges[1:] + edges[:-1]) / 2)
        levels = [float(prior.quantile(0.25))]
        root = np.eye(len(start)) * min(levels[0], (1 + target.layout.data.failures) ** -0.5)
        root[:plain, :plain] = target.steady.modes[0].root
        first = _expanded(target, start, root)
        parabolas = [_climbed(target, first, levels[0], False)]
        while True:
            nearest = np.abs(np.log(middles[:, None] / levels)).argmin(axis=1)
            each = (one.given(middles[nearest == k], plain) for k, one in enumerate(parabolas))
            normals = _Normals(*map(np.concatenate, zip(*each, strict=True)))
            masses = target.log_density(normals.means, middles) + _log_volume(normals.roots)
            masses += np.log(np.diff(edges))
            if not np.isfinite(masses.max()):
                raise NoEstimateError(_OVERFLOWS)
            rougher = masses[middles > levels[-1] * _APART**0.5]
            if rougher.max(initial=-np.inf) < masses.max() - _HOPELESS:
                return cls(
                    edges,
                    middles,
                    special.softmax(masses) + 1e-300,
                    normals,
                    first.given(np.array([1e-6]), plain),
                )
            levels.append(_APART * levels[-1])
            parabolas.append(_climbed(target, parabolas[-1], levels[-1], True))


def _first_to_settle(targets: Iterable[DriftTarget]) -> tuple[DriftTarget, _Grid]:
    """Where the hazard drifts far, a few rows stand badly for all, and more are needed."""
    for target in targets:
        with suppress(NoEstimateError, np.linalg.LinAlgError):
            if found := _settled(target):
                return found
        if target.is_whole:
            raise NoEstimateError(_OVERFLOWS)
    raise NoEstimateError("The drifting model's posterior does not settle on these many rows.")


def _settled(target: DriftTarget) -> tuple[DriftTarget, _Grid] | None:
    """On large data the target holds only near where it was last set against all the rows."""
    start = point = target.start
    before = np.inf
    for _ in range(_MOST_CORRECTIONS):
        target = target.corrected_at(point)
        grid = _Grid.of(target, start)
        mean, root = (one[grid.shares.argmax()] for one in grid.normals)
        distance = float(np.linalg.norm(np.linalg.solve(root, mean - point)))
        if target.is_whole or distance < _NEAR:
            return target, grid
        if not distance < before:
            break
        point, before = mean, distance
    return None


@dataclass(frozen=True, eq=False)
class _Approximation:
    """Laplace's, as a function of standard normal noise.

    `shapes` has the form of the family's own posterior, which with few failures is far from normal.
    """

    target: DriftTarget
    grid: _Grid
    shapes: adaptive.Mixture | None = None

    @property
    def size(self) -> int:
        """Of the noise: three for the tails, and one for each free parameter."""
        return 3 + int(self.target.layout.free.sum())

    def weigh(self, noise: Array) -> tuple[Array, Array]:
        """The log importance weights; and the vectors, each followed by its log-likelihood."""
        target, grid, plain = self.target, self.grid, self.target.plain
        picks, normal, unseen = np.hsplit(noise, [4, 4 + len(target.start)])
        picks = special.ndtr(picks).clip(1e-12, 1 - 1e-12)
        proposed = -0.5 * (normal**2).sum(axis=1)
        if self.shapes is not None:
            bends = normal[:, plain:] * np.where(picks[:, 3:] < _WIDE_SHARE, _WIDER, 1.0)
            squares, volume = (bends**2).sum(axis=1), bends.shape[1] * np.log(_WIDER)
            proposed = np.logaddexp(
                np.log1p(-_WIDE_SHARE) - squares / 2,
                np.log(_WIDE_SHARE) - squares / 2 / _WIDER**2 - volume,
            )
            chosen = np.searchsorted(np.cumsum(self.shapes.shares)[:-1], picks[:, 1])
            chi_squares = special.chdtri(self.shapes.df, picks[:, 2])
            shaped = self.shapes.placed(chosen, normal[:, :plain], chi_squares)
            proposed += self.shapes.log_density(shaped)
            centre, root = grid.steady.means[0, :plain], grid.steady.roots[0, :plain, :plain]
            normal = np.hstack([(shaped - centre) @ np.linalg.inv(root).T, bends])
        # Laplace's method gives a rough walk too little weight, since that is far from normal.
        shares = grid.shares * (1 if self.shapes is None else 1 + grid.middles)
        ends = np.r_[0, np.cumsum(shares := shares / shares.sum())]
        cells = np.searchsorted(ends[1:-1], picks[:, 0])
        roughness = target.roughness.quantile(np.interp(picks[:, 0], ends, grid.edges))
        (means, roots), own, walk = grid.normals, slice(plain), slice(plain, None)
        points = means[cells]
        points[:, own] += _times(roots[cells, own, own], normal[:, own])
        # Given the family's parameters, the steps are those of the roughness as it is stretched.
        stretched = roughness * target.stretch(points)
        like = np.searchsorted(grid.middles[:-1], stretched)
        given = _times(np.linalg.inv(roots[:, own, own])[like], points[:, own] - means[like, own])
        points[:, walk] = means[like, walk] + _times(
            roots[like, walk], np.hstack([given, normal[:, walk]])
        )
        proposed += (np.log(shares / np.diff(grid.edges)) - _log_volume(roots[:, own, own]))[cells]
        proposed -= _log_volume(roots[:, walk, walk])[like]
        vectors = target.vectors(points, roughness, unseen)
        loglik, prior = target.parts(points, vectors)
        return loglik + prior + target.log_walk(points, stretched) - proposed, np.column_stack(
            [vectors, loglik]
        )


@dataclass(frozen=True, repr=False, eq=False)
class DriftingPosterior(SampledPosterior):
    target: DriftTarget
    loglik: Array  # of each draw

    method: ClassVar[str] = "exact"
    _how: ClassVar[str] = "exact, by sequential Monte Carlo"

    def _notes(self) -> list[str]:
        return [*super()._notes(), *self.target.notes()]

    @property
    def _priors(self) -> list[tuple[Coordinate, Prior]]:
        """The proper ones, other than those of the walk's own steps."""
        target = self.target
        return [
            (one, one.prior)
            for one in assign(target.layout, target.given, target.steady.target.at)
            if one.prior is not None and one.proper and (one.given or one.name in self.names)
        ]

    def _log_priors(self, vectors: Array) -> dict[str, Array]:
        return {c.name: prior.log_density(c.quantity.value(vectors)) for c, prior in self._priors}


@dataclass(frozen=True, repr=False, eq=False)
class DriftingLaplace(DriftingPosterior):
    method: ClassVar[str] = "laplace"
    _how: ClassVar[str] = "normal approximations on a grid of roughnesses"

    def _notes(self) -> list[str]:
        return [error_note(self._diagnostics["normal_error"]), *self.target.notes()]


def drifting_posterior(
    layout: Layout,
    priors: Priors,
    at: At,
    earlier: Earlier | None = None,
    method: str = "exact",
    draws: int | None = None,
    seed: Seed = 0,
    in_haste: bool = False,
) -> DriftingPosterior:
    """It goes on until its draws are worth so many independent `draws`, or their cost is high.

    `in_haste`, it refuses large data for which a few rows cannot stand.
    """
    if method == "tierney-kadane":
        raise NoEstimateError("Tierney and Kadane's method needs one mode, and a drift has none.")
    require_draws(size := draws or _USUAL_DRAWS)
    tries = _MORE_ROWS[:1] if in_haste else _MORE_ROWS
    target, grid = _first_to_settle(DriftTarget.of(layout, priors, at, earlier, k) for k in tries)
    rng, layout = np.random.default_rng(seed), target.whole.on_rows(layout.data)
    laplace = _Approximation(target, grid)
    if method == "laplace":
        log_weights, kept = laplace.weigh(rng.standard_normal((size, laplace.size)))
        found = {"effective_size": size, "normal_error": normal_error(log_weights)}
        return DriftingLaplace(layout, kept[:, :-1], None, found, target, kept[:, -1])
    df = float(np.clip((target.layout.data.failures - target.plain) / 2, 4, 40))
    shapes = adaptive.fitted(target.steady.log_density, target.steady.modes, size, rng, df)
    kept, worth = tempered(
        replace(laplace, shapes=shapes).weigh, (size, laplace.size), min(size / 2, _MOST_WORTH), rng
    )
    if not worth > _FEWEST_EFFECTIVE:
        raise NoEstimateError(
            f"The drifting model's draws are worth only {worth:.0f} independent ones. Sample the "
            "PyMC model instead (--mcmc)."
        )
    found = {"draws": len(kept), "effective_size": min(worth, _MOST_WORTH)}
    return DriftingPosterior(layout, kept[:, :-1], None, found, target, kept[:, -1])
