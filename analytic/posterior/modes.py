"""The modes of a posterior, sought from the fit, from the priors and from dispersed points."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.differences import derivatives, stencil
from analytic.fitting.general import STRIDE
from analytic.fitting.newton import maximize
from analytic.posterior.target import Target
from analytic.types import Array

MINOR = 1e-3  # a mode with less than this share of the posterior goes unmentioned
_NEGLIGIBLE = 1e-7
_DISPERSED = 6
_CORNER_ROUNDS = 20
_SAME = 0.1  # standard deviations within which two modes are one


class Mode(NamedTuple):
    point: Array
    height: float
    root: Array  # the covariance of the normal approximation is root·rootᵀ
    share: float = 1.0  # of the posterior, by Laplace's method

    @property
    def log_mass(self) -> float:
        return self.height + np.linalg.slogdet(self.root)[1]


def weigh(found: Iterable[Mode]) -> list[Mode]:
    """The distinct modes that matter, heaviest first, with their shares."""
    modes: list[Mode] = []
    for mode in sorted(found, key=lambda one: -one.height):
        distances = (np.linalg.solve(one.root, mode.point - one.point) for one in modes)
        if all(np.linalg.norm(distance) > _SAME for distance in distances):
            modes.append(mode)
    shares = special.softmax([mode.log_mass for mode in modes]) if modes else []
    weighed = (m._replace(share=float(s)) for m, s in zip(modes, shares, strict=True))
    return sorted((m for m in weighed if m.share > _NEGLIGIBLE), key=lambda m: -m.share)


def find_modes(target: Target, vectors: Array) -> list[Mode]:
    """`vectors` are starting values of the model's parameters."""
    starts = target.point(np.array([target.linked(vector) for vector in vectors]))
    if len(starts) > 1 and (pilot := target.on_fewer_rows(vectors[0])) is not None:
        # Most starts end at one mode, so only the distinct ones are worth a climb on all the rows.
        rough = np.array([mode.point for mode in _sought(pilot, starts)])
        if modes := weigh(_climb(target, rough)):
            return modes
    return _sought(target, starts)


def _sought(target: Target, starts: Array) -> list[Mode]:
    first = weigh(_climb(target, starts))
    centre = first[0] if first else Mode(starts[0], 0.0, np.eye(starts.shape[1]))
    return weigh([*first, *_climb(target, _from_priors(target, centre))])


def _climb(target: Target, starts: Array) -> list[Mode]:
    if not len(starts):
        return []
    found = maximize(target.totals, starts, starts.shape[1], max(1e-9, target.noise), STRIDE)
    modes = [
        Mode(point, float(value), np.linalg.inv(np.linalg.cholesky(information)).T)
        for point, value, information, converged in zip(*found, strict=True)
        if converged
    ]
    best = int(np.nan_to_num(found.value, nan=-np.inf).argmax())
    if not found.converged[best] and np.isfinite(found.value[best]):
        modes += _at_a_corner(target, found.theta[best])
    return modes


def _at_a_corner(target: Target, point: Array) -> list[Mode]:
    """A prior or a threshold may put the mode on a corner, where Newton's method dithers.

    Differences over about one standard deviation do not see the corner.
    """
    size = len(point)
    root = np.eye(size) / np.sqrt(target.layout.data.n)
    for _ in range(_CORNER_ROUNDS):
        around = point + stencil(size) @ root.T
        heights = target.log_density(around)
        if not np.isfinite(heights).all():
            root = root / 2
            continue
        values, vectors = np.linalg.eigh(-derivatives(heights, size, 1.0)[2])
        if heights.max() > heights[0] + _SAME:
            point = around[heights.argmax()]
        elif values.min() > 0.4 and values.max() < 2.5:
            return [Mode(point, float(heights[0]), root)]
        root = root @ vectors / np.abs(values).clip(0.1) ** 0.35  # damped, or it may see-saw
    return []


def _from_priors(target: Target, centre: Mode) -> Array:
    """Points at which some coordinates are where their priors would have them.

    The other coordinates follow as they would under the normal approximation at `centre`.
    """
    held = [j for j, one in enumerate(target.coordinates) if one.proper]
    if not held:
        return np.empty((0, len(centre.point)))
    rng = np.random.default_rng(0)
    plans = [dict.fromkeys(held, 0.5), *({j: 0.5} for j in held[:20] if len(held) > 1)]
    plans += [{j: rng.uniform(0.01, 0.99) for j in held} for _ in range(_DISPERSED)]
    here, spread = target.linked_at(centre.point), target.basis @ centre.root
    points = []
    for plan in plans:
        index, wanted = list(plan), []
        for j, prob in plan.items():
            one = target.coordinates[j]
            assert one.prior is not None
            wanted.append(one.link.forward(one.prior.quantile(prob)))
        move = np.linalg.lstsq(spread[index], np.array(wanted) - here[index])[0]
        points.append(centre.point + centre.root @ move)
    return np.nan_to_num(np.array(points))
