"""Importance sampling from a mixture of Student t's that is fitted to its own weighted draws.

It starts with a component at each mode, and so weighs the modes rightly. Later rounds add
components along whatever ridge or funnel the posterior has.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.posterior.modes import Mode
from analytic.types import Array

_DF = 5.0  # of the components, unless the posterior is known to be nearer normal
_ROUNDS = 6
_GOOD_ENOUGH = 0.6  # effective draws per draw
_WIDE_SHARE, _WIDER = 0.05, 3.0  # the component that guards against thin tails
_EM_STEPS = 10
_HEAVY, _HEAVY_TIMES_MEAN = 0.003, 100  # a weight above both shows a gap in the proposal
_REPAIRS, _PATCHES, _PATCH_SHARE = 3, 12, 0.15  # further runs; the components that each adds


class Mixture(NamedTuple):
    shares: Array
    centres: Array
    roots: Array
    df: float = _DF

    @classmethod
    def at(cls, modes: Sequence[Mode], df: float = _DF) -> "Mixture":
        """With more than its share for a light mode, whose weight Laplace's method may misjudge."""
        shares = np.sqrt([mode.share for mode in modes]) + 0.02
        centres, roots = np.array([m.point for m in modes]), np.array([m.root for m in modes])
        return cls(shares / shares.sum(), centres, roots, df)

    def independent_draws(self, size: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self.shares), size, p=self.shares)
        noise = rng.standard_normal((size, self.centres.shape[1]))
        noise *= np.sqrt(self.df / rng.chisquare(self.df, (size, 1)))
        return self.centres[chosen] + np.einsum("nij,nj->ni", self.roots[chosen], noise)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """In pairs that mirror each other, with each component in its exact share."""
        parts = []
        edges = np.round(np.cumsum(np.r_[0, self.shares]) * (size // 2)).astype(int)
        for count, centre, root in zip(np.diff(edges), self.centres, self.roots, strict=True):
            noise = rng.standard_normal((count, len(centre)))
            steps = noise * np.sqrt(self.df / rng.chisquare(self.df, (count, 1))) @ root.T
            parts += [centre + steps, centre - steps]
        return np.vstack(parts)

    def squared_distances(self, points: Array) -> Array:
        pairs = zip(self.centres, np.linalg.inv(self.roots), strict=True)
        scaled = ((points - centre) @ inverse.T for centre, inverse in pairs)
        return np.array([np.einsum("ij,ij->i", one, one) for one in scaled])

    def log_parts(self, squares: Array) -> Array:
        """Each component's weighted log density, up to a common constant."""
        constants = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return constants[:, None] - (self.df + self.centres.shape[1]) / 2 * np.log1p(
            squares / self.df
        )

    def reaching(self, points: Array) -> "Mixture":
        """With a further component at each point, shaped like the one that is densest there."""
        nearest = self.log_parts(self.squared_distances(points)).argmax(axis=0)
        added = np.full(len(points), _PATCH_SHARE / len(points))
        return Mixture(
            np.r_[(1 - _PATCH_SHARE) * self.shares, added],
            np.vstack([self.centres, points]),
            np.vstack([self.roots, self.roots[nearest] / 2]),
            self.df,
        )

    def guarded(self) -> "Mixture":
        heaviest = int(self.shares.argmax())
        return Mixture(
            np.r_[(1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE],
            np.vstack([self.centres, self.centres[heaviest]]),
            np.vstack([self.roots, _WIDER * self.roots[heaviest][None]]),
            self.df,
        )


def sample(
    log_density: Callable[[Array], Array],
    modes: Sequence[Mode],
    size: int,
    rng: np.random.Generator,
    df: float = _DF,
) -> tuple[Array, Array]:
    """Points, and their weights, which add up to 1."""
    at_modes = proposal = best = Mixture.at(modes, df)
    trial, efficiency = int(np.clip(size // 10, 1000 + 100 * len(modes[0].point), 8000)), 0.0
    for round_ in range(_ROUNDS):
        points, weights = _weighted_draws(log_density, proposal.guarded(), trial, rng)
        if (found := 1 / (weights @ weights) / trial) > efficiency:
            best, efficiency = proposal, found
        if efficiency > _GOOD_ENOUGH or round_ == _ROUNDS - 1:
            break
        fitted = _fit(points, weights, at_modes, 2 + 2 * round_, rng)
        # The modes stay in, so that a light one is not forgotten by chance.
        both = [np.concatenate(pair) for pair in zip(fitted[:3], at_modes[:3], strict=True)]
        proposal = Mixture(np.r_[0.9 * fitted.shares, 0.1 * at_modes.shares], both[1], both[2])
    proposal = best.guarded()
    points, weights = _weighted_draws(log_density, proposal, size, rng)
    # The long run can reach a corner that the short trials missed.
    for _ in range(_REPAIRS):
        if weights.max() <= max(_HEAVY, _HEAVY_TIMES_MEAN / size):
            break
        proposal = proposal.reaching(points[np.argsort(weights)[-_PATCHES:]])
        points, weights = _weighted_draws(log_density, proposal, size, rng)
    return points, weights


def _weighted_draws(
    log_density: Callable[[Array], Array], proposal: Mixture, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    points = proposal.draw(size, rng)
    parts = proposal.log_parts(proposal.squared_distances(points))
    top = parts.max(axis=0)
    weights = special.softmax(log_density(points) - top - np.log(np.exp(parts - top).sum(axis=0)))
    return points[weights > 0], weights[weights > 0]


def _fit(
    points: Array, weights: Array, at_modes: Mixture, extra: int, rng: np.random.Generator
) -> Mixture:
    """Weighted EM, from the modes and from `extra` further points."""
    dim = points.shape[1]
    while 1 / (weights @ weights) < min(40 * dim, len(weights) / 4):  # too few would decide
        weights = weights**0.8 / np.sum(weights**0.8)
    extra = min(extra, int(1 / (weights @ weights) / (15 * dim)))
    seeds = points[rng.choice(len(points), extra, p=weights)]
    nearest = at_modes.squared_distances(seeds).argmin(axis=0)
    centres = np.vstack([at_modes.centres, seeds])
    roots = np.vstack([at_modes.roots, at_modes.roots[nearest]])
    mixture = Mixture(np.full(len(centres), 1 / len(centres)), centres, roots)
    for _ in range(_EM_STEPS):
        squares = mixture.squared_distances(points)
        owned = special.softmax(mixture.log_parts(squares), axis=0) * weights
        pull = owned * (_DF + dim) / (_DF + squares)
        alive = owned.sum(axis=1) > 1e-3
        new_centres, new_roots = [], []
        for own, weight, root in zip(owned[alive], pull[alive], mixture.roots[alive], strict=True):
            centre = weight @ points / weight.sum()
            scatter = (points - centre).T * weight @ (points - centre) / own.sum()
            # A component with few points keeps part of its old shape.
            trust = 1 / (1 + 3 * dim * (own @ own) / own.sum() ** 2)
            new_centres.append(centre)
            new_roots.append(np.linalg.cholesky(trust * scatter + (1 - trust) * root @ root.T))
        shares = owned[alive].sum(axis=1)
        mixture = Mixture(shares / shares.sum(), np.array(new_centres), np.array(new_roots))
    return mixture._replace(roots=1.15 * mixture.roots)
