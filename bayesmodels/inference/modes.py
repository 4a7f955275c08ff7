"""The modes of a PyMC model, sought from the fit, from the priors' centre and from afar."""

from contextlib import suppress
from typing import Any

import numpy as np
from pymc.initial_point import make_initial_point_fn
from scipy import optimize

from analytic.posterior.modes import Mode, weigh
from analytic.types import Array
from bayesmodels.inference.density import Density

_DISPERSED = 6
_MOST_SINGLY = 12  # coordinates that are moved to their prior's centre one at a time
_KNOWN = 0.3  # standard deviations from a known mode within which a climb has found nothing new


def find_modes(density: Density) -> list[Mode]:
    """Heaviest first. None if the density has no regular mode, as with centred group effects."""
    if density.funnel is not None:
        density.funnel.close()
    start, centre = density.start(), density.initial.data
    first = density.mode_from(start)
    if first is None and not np.array_equal(start, centre):
        first = density.mode_from(centre)
    if first is None:
        return []
    modes = [first]
    for point in _starts(density, first):
        rough = _climb(density, first, point)
        distances = (np.linalg.norm(np.linalg.solve(one.root, rough - one.point)) for one in modes)
        # A mode this much lower cannot be wide enough to make up for it.
        hopeless = density(rough)[0] < max(one.height for one in modes) - 30 - 3 * len(rough)
        if not hopeless and min(distances) > _KNOWN and (found := density.mode_from(rough)):
            modes.append(found)
    return weigh(modes)


def _starts(density: Density, first: Mode) -> list[Array]:
    """Only variables with proper priors can be drawn away from the likelihood's own maximum."""
    model, rng = density.model, np.random.default_rng(0)
    proper = {
        model.rvs_to_values[variable].name: not is_improper(variable) for variable in model.free_RVs
    }
    positions = density.point(np.arange(len(first.point), dtype=float))
    held = np.array([int(j) for name in proper if proper[name] for j in np.ravel(positions[name])])
    if not len(held):
        return []

    def moved(index: Array, goal: Array) -> Array:
        """With those coordinates at the goal, and the rest following as the first mode suggests."""
        step = np.linalg.lstsq(first.root[index], goal[index] - first.point[index])[0]
        return first.point + first.root @ step

    centre = density.initial.data
    starts = [moved(held, centre)]
    starts += [moved(held[[j]], centre) for j in range(len(held)) if 1 < len(held) <= _MOST_SINGLY]
    goals = [centre + rng.uniform(-2, 2, len(centre)) for _ in range(_DISPERSED // 2)]
    goals += _prior_draws(density, [v for v in model.free_RVs if not is_improper(v)])
    return starts + [moved(held, goal) for goal in goals if np.isfinite(goal).all()]


def is_improper(variable: Any) -> bool:
    return type(variable.owner.op).__name__ in ("FlatRV", "HalfFlatRV", "ReciprocalRV", "LevelRV")


def _prior_draws(density: Density, variables: list[Any]) -> list[Array]:
    with suppress(Exception), density.interpreting():  # not every prior can be drawn from
        overrides = dict.fromkeys(variables, "prior")
        draw = make_initial_point_fn(model=density.model, overrides=overrides, jitter_rvs=set())
        return [density.ravel(draw(seed)) for seed in range(_DISPERSED)]
    return []


def _climb(density: Density, first: Mode, start: Array) -> Array:
    """Roughly uphill, in the first mode's coordinates, without the cost of second derivatives."""

    def loss(whitened: Array) -> tuple[float, Array]:
        value, gradient = density(first.point + first.root @ whitened)
        if not np.isfinite(value + gradient.sum()):
            return 1e300, np.zeros(len(start))
        # Far out the density falls exponentially, and this keeps the steps there in proportion.
        drop = (first.height - value) / 100
        return 100 * np.arcsinh(drop), -(gradient @ first.root) / np.hypot(1, drop)

    whitened = np.linalg.solve(first.root, start - first.point)
    options = {"maxfun": 300, "gtol": 1e-3, "ftol": 1e-12}
    found = optimize.minimize(loss, whitened, jac=True, method="L-BFGS-B", options=options)
    return first.point + first.root @ found.x
