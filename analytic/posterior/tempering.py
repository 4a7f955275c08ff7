"""Sequential Monte Carlo, from an approximation to the posterior itself.

The approximation is any function of standard normal noise. Its importance weights are brought in
by degrees (Del Moral, Doucet and Jasra, 2006), and between those the particles move by steps that
leave the noise normal (Cotter and others, 2013). A good approximation needs few of either.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.roots import root
from analytic.types import Array

# From noise, a row for each particle: the log of the posterior over the approximation's density,
# and whatever is to be kept of the particle.
Weigh = Callable[[Array], tuple[Array, Array]]

_KEPT_WORTH = 0.6  # of the particles, by each degree
_STEPS = np.array([1.0, 0.6, 0.3, 0.12, 0.04])  # the share of the noise that a move draws anew
_ENOUGH_SWEEPS, _MOST_SWEEPS = 5, 20
_MOST_DEGREES, _LUCKY = 40, 3


class Particles(NamedTuple):
    noise: Array
    log_weights: Array
    kept: Array
    founders: Array  # which of the first particles each descends from


class Tempered(NamedTuple):
    kept: Array
    worth: float  # in independent draws


def tempered(
    weigh: Weigh, shape: tuple[int, int], worth: float, rng: np.random.Generator
) -> Tempered:
    """It gathers the particles after each sweep, until they are `worth` so many draws.

    Where that would take long, it settles for a tenth.
    """
    noise = rng.standard_normal(shape)
    particles = Particles(noise, *weigh(noise), np.arange(shape[0]))
    power, chances = 0.0, 1 / 2 ** np.arange(len(_STEPS))
    for _ in range(_MOST_DEGREES):
        rise = _next_rise(log_weights := _tamed(particles), 1 - power)
        particles = _resampled(particles, special.softmax(rise * log_weights), rng)
        if (power := power + rise) > 1 - 1e-9:
            break
        particles, chances = _moved(weigh, particles, power, chances, rng)
    else:
        return Tempered(particles.kept, 0.0)
    gathered: list[Particles] = []
    for sweep in range(1, 1 + _MOST_SWEEPS):
        particles, chances = _moved(weigh, particles, 1.0, chances, rng)
        gathered.append(particles)
        if (found := _worth(gathered)) > (worth if sweep < _ENOUGH_SWEEPS else worth / 10):
            break
    return Tempered(np.vstack([one.kept for one in gathered]), found)


def _tamed(particles: Particles) -> Array:
    """The log weights, less what a few lucky founders have over all the rest (Ionides, 2008)."""
    best = np.sort(np.maximum.reduceat(particles.log_weights, _firsts(particles)))
    return np.minimum(particles.log_weights, best[-min(_LUCKY, len(best))])


def _firsts(particles: Particles) -> Array:
    """Where each founder's particles begin. They stay in order."""
    return np.flatnonzero(np.diff(particles.founders, prepend=-1))


def _next_rise(log_weights: Array, most: float) -> float:
    finite = log_weights[np.isfinite(log_weights)]

    def loss(log_rise: Array) -> Array:
        weights = np.exp(np.exp(log_rise) * (finite - finite.max()))
        return np.round(_KEPT_WORTH - weights.mean() ** 2 / (weights**2).mean(), 2)

    highest = np.log(most)
    return most if loss(highest) <= 0 else float(np.exp(root(loss, highest - 30, highest)))


def _resampled(particles: Particles, weights: Array, rng: np.random.Generator) -> Particles:
    size = len(weights)
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(size) + rng.uniform(0, 0.999)) / size)
    return Particles(*(one[chosen] for one in particles))


def _moved(
    weigh: Weigh, old: Particles, power: float, chances: Array, rng: np.random.Generator
) -> tuple[Particles, Array]:
    """One Metropolis step; and the next chances of the `_STEPS`, by how far each carried."""
    which = rng.choice(len(_STEPS), len(old.noise), p=chances / chances.sum())
    step = _STEPS[which, None]
    noise = np.sqrt(1 - step**2) * old.noise + step * rng.standard_normal(old.noise.shape)
    new = Particles(noise, *weigh(noise), old.founders)
    stays = power * (new.log_weights - old.log_weights) < np.log(rng.random(len(noise)))
    for fresh, former in zip(new[:3], old, strict=False):
        fresh[stays] = former[stays]
    tried, taken = (np.bincount(which, one, len(_STEPS)) for one in (None, ~stays))
    carried = (_STEPS**2 * taken / np.maximum(tried, 1) + 1e-9) ** 2
    return new, carried / carried.sum() + 0.03


def _worth(gathered: list[Particles]) -> float:
    """Particles of different founders are as good as independent (Chan and Lai, 2013).

    It is the least over the noise's coordinates.
    """
    noise = np.array([one.noise for one in gathered]).clip(-2, 2)
    means = noise.mean(axis=0)
    means, firsts = means - means.mean(axis=0), _firsts(gathered[0])
    errors = (np.add.reduceat(means, firsts) ** 2).sum(axis=0) / len(means) ** 2
    founders = 1 / ((np.diff(np.r_[firsts, len(means)]) / len(means)) ** 2).sum()
    return float((noise[-1].var(axis=0) / errors).min() * (1 - 1 / founders))
