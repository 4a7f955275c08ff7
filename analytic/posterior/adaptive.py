"""Importance sampling from a mixture of Student t's that is fitted to its own weighted draws.

It starts with a component at each mode, and so weighs the modes rightly. Later rounds add
components along whatever ridge or funnel the posterior has.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.fitting.fast import triangle_of
from analytic.posterior.marginal import normal_points
from analytic.posterior.modes import Mode
from analytic.types import Array

_DF = 5.0  # of the components, unless the posterior is known to be nearer normal
_ROUNDS = 6
_GOOD_ENOUGH = 0.6  # effective draws per draw
_WIDE_SHARE, _WIDER = 0.05, 3.0  # the component that guards against thin tails
_PROBES, _STILL_HIGH = 2.0 ** np.arange(3, 10), 3.0  # standard deviations; a fall in log density
_EM_STEPS = 10
_MANY_PARAMETERS, _PAIRS, _ENOUGH = 30, 2000, 400  # the last in effective draws
_APART = 1e4  # standard deviations between components, beyond which that product loses digits
_HEAVY, _HEAVY_TIMES_MEAN = 0.003, 100  # a weight above both shows a gap in the proposal
_REPAIRS, _PATCHES, _PATCH_SHARE = 8, 12, 0.15  # the most repairs; the components that each adds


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
        return self.placed(chosen, noise, rng.chisquare(self.df, size))

    def placed(self, chosen: Array, noise: Array, chi_squares: Array) -> Array:
        """Draws of the `chosen` components, from normal noise."""
        noise = noise * np.sqrt(self.df / chi_squares)[:, None]
        return self.centres[chosen] + np.einsum("nij,nj->ni", self.roots[chosen], noise)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """In pairs that mirror each other, with each component in its exact share.

        They are a lattice, shifted at random (Cranley and Patterson, 1976), and so as accurate as
        several times as many independent draws. It is shuffled, so that any part of it is fair.
        """
        parts, dim = [], self.centres.shape[1]
        edges = np.round(np.cumsum(np.r_[0, self.shares]) * (size // 2)).astype(int)
        for count, centre, root in zip(np.diff(edges), self.centres, self.roots, strict=True):
            noise = rng.permutation(normal_points(count, dim + 1, rng.random(dim + 1)))
            chi_squares = special.chdtri(self.df, special.ndtr(noise[:, :1]))
            steps = noise[:, 1:] * np.sqrt(self.df / chi_squares) @ root.T
            parts += [centre + steps, centre - steps]
        return np.vstack(parts)

    def squared_distances(self, points: Array) -> Array:
        """As (component, point). Each is a quadratic, so one product of matrices gives them all."""
        origin, (first, second) = self.centres[0], np.triu_indices(points.shape[1])
        centres, inverses = self.centres - origin, np.linalg.inv(self.roots)
        if (
            len(first) > len(centres) * len(origin)
            or np.abs(inverses @ centres[..., None]).max() > _APART
        ):
            scaled = (
                (points - centre) @ one.T
                for centre, one in zip(self.centres, inverses, strict=True)
            )
            return np.array([np.einsum("ij,ij->i", one, one) for one in scaled])
        x, precisions = (
            np.ascontiguousarray((points - origin).T),
            np.swapaxes(inverses, 1, 2) @ inverses,
        )
        pulls = (precisions @ centres[..., None])[..., 0]
        squares = (precisions[:, first, second] * (2 - (first == second))) @ (x[first] * x[second])
        return np.maximum(squares - 2 * pulls @ x + (pulls * centres).sum(axis=1)[:, None], 0)

    def log_parts(self, squares: Array) -> Array:
        """Each component's weighted log density, up to a common constant."""
        constants = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return constants[:, None] - (self.df + self.centres.shape[1]) / 2 * np.log1p(
            squares / self.df
        )

    def log_density(self, points: Array) -> Array:
        """Up to a constant that mixtures with the same `df` share."""
        return special.logsumexp(self.log_parts(self.squared_distances(points)), axis=0)

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """With that share of its mass given to the other."""
        return Mixture(
            np.r_[(1 - share) * self.shares, share * other.shares],
            np.vstack([self.centres, other.centres]),
            np.vstack([self.roots, other.roots]),
            self.df,
        )

    def patches(self, points: Array) -> "Mixture":
        """A component at each point, shaped like the one that is densest there."""
        nearest = self.log_parts(self.squared_distances(points)).argmax(axis=0)
        shares = np.full(len(points), 1 / len(points))
        return Mixture(shares, points, self.roots[nearest] / 2, self.df)

    def guarded(self) -> "Mixture":
        heaviest = [self.shares.argmax()]
        wide = Mixture(np.ones(1), self.centres[heaviest], _WIDER * self.roots[heaviest])
        return self.joined(wide, _WIDE_SHARE)


def sample(
    log_density: Callable[[Array], Array],
    modes: Sequence[Mode],
    size: int,
    rng: np.random.Generator,
    df: float = _DF,
) -> tuple[Array, Array, Array]:
    """Points, their weights, which add up to 1, and their log densities."""
    return _repaired_draws(log_density, fitted(log_density, modes, size, rng, df), size, rng)


def fitted(
    log_density: Callable[[Array], Array],
    modes: Sequence[Mode],
    size: int,
    rng: np.random.Generator,
    df: float = _DF,
) -> Mixture:
    """The proposal for a run of that size."""
    if len(modes[0].point) > _MANY_PARAMETERS and len(modes) == 1:
        modes = [_towards_the_mean(log_density, modes[0], rng)]
    wider = filter(None, (_widened(log_density, mode) for mode in modes))
    at_modes = proposal = best = Mixture.at([*modes, *wider], df)
    trial, efficiency = int(np.clip(size // 10, 1000 + 100 * len(modes[0].point), 8000)), 0.0
    for round_ in range(_ROUNDS):
        points, weights = _weighted_draws(log_density, proposal.guarded(), trial, rng)
        if (found := 1 / (weights @ weights) / trial) > efficiency:
            best, efficiency = proposal, found
        # A covariance of many parameters takes more effective draws than such a trial has.
        is_all_it_can_be = len(points.T) > _MANY_PARAMETERS and efficiency * size > _ENOUGH
        if efficiency > _GOOD_ENOUGH or round_ == _ROUNDS - 1 or is_all_it_can_be:
            break
        better = _fit(points, weights, at_modes, 2 + 2 * round_, rng)
        # The modes stay in, so that a light one is not forgotten by chance.
        proposal = better.joined(at_modes, 0.1)
    return best.guarded()


def _towards_the_mean(
    log_density: Callable[[Array], Array], mode: Mode, rng: np.random.Generator
) -> Mode:
    """Among many parameters slight skews add up, until the mode lies outside the bulk of the
    posterior; and the draws are then too uneven to say where that is. The log density's mean slope
    over mirrored pairs says so, and a Newton step follows it.
    """
    noise = rng.standard_normal((_PAIRS, len(mode.point)))
    steps = noise @ mode.root.T
    with np.errstate(invalid="ignore"):
        odd = (log_density(mode.point + steps) - log_density(mode.point - steps)) / 2
    slope = np.linalg.lstsq(noise[np.isfinite(odd)], odd[np.isfinite(odd)])[0]
    return mode._replace(point=mode.point + mode.root @ slope)


def _widened(log_density: Callable[[Array], Array], mode: Mode) -> Mode | None:
    """As far as the density is seen to reach, if that is farther than its curvature says.

    A mode on a cusp can look a hundred times narrower than the posterior is.
    """
    along_axes = np.diag(1 / np.linalg.norm(np.linalg.inv(mode.root), axis=0))
    steps = np.vstack([mode.root.T, along_axes])  # of one standard deviation
    steps, floor = np.vstack([steps, -steps]), log_density(mode.point[None])[0] - _STILL_HIGH
    reached, going = np.zeros(len(steps)), np.arange(len(steps))
    for distance in _PROBES:
        with np.errstate(all="ignore"):
            going = going[log_density(mode.point + distance * steps[going]) > floor]
        if not len(going):
            break
        reached[going] = distance
    if not reached.any():
        return None
    reach = steps * reached[:, None] / 2
    return mode._replace(root=triangle_of([np.vstack([mode.root.T, reach])]).T)


def _repaired_draws(
    log_density: Callable[[Array], Array], proposal: Mixture, size: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The long run, which can reach a corner that the short trials missed.

    A repair exchanges some of the draws for draws about the heaviest, and weighs them all as
    draws of the mixture of old and new (Owen and Zhou, 2000). What a run has found is kept.
    """
    points = proposal.draw(size, rng)
    heights, proposed = log_density(points), proposal.log_density(points)
    weights = special.softmax(heights - proposed)
    for _ in range(_REPAIRS):
        if weights.max() <= max(_HEAVY, _HEAVY_TIMES_MEAN / size):
            break
        patches = proposal.patches(points[np.argsort(weights)[-_PATCHES:]])
        new = patches.draw(int(_PATCH_SHARE * size), rng)
        exchanged = rng.choice(len(points), len(new), replace=False)
        points[exchanged], heights[exchanged] = new, log_density(new)
        proposed[exchanged] = proposal.log_density(new)
        proposed = np.logaddexp(
            np.log1p(-_PATCH_SHARE) + proposed, np.log(_PATCH_SHARE) + patches.log_density(points)
        )
        proposal, weights = (
            proposal.joined(patches, _PATCH_SHARE),
            special.softmax(heights - proposed),
        )
    return points[weights > 0], weights[weights > 0], heights[weights > 0]


def _weighted_draws(
    log_density: Callable[[Array], Array], proposal: Mixture, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    points = proposal.draw(size, rng)
    weights = special.softmax(log_density(points) - proposal.log_density(points))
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
