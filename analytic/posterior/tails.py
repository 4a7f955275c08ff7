"""Whether a posterior under a user's priors, or of a described model, integrates."""

from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from analytic.errors import DataError, Improper, NoEstimateError
from analytic.fitting.existence import check_estimate, vanishing_spread
from analytic.fitting.fast import Likelihood
from analytic.fitting.general import STRIDE
from analytic.fitting.newton import maximize
from analytic.fitting.remedies import TRUNCATED, ask_for_priors
from analytic.fitting.ridge import follow, settle
from analytic.models.layout import Layout
from analytic.posterior.assignment import Coordinate
from analytic.posterior.modes import Mode
from analytic.posterior.propriety import NEGLIGIBLE
from analytic.posterior.target import Target
from analytic.types import Array

_NEAR_ROUNDING = np.array([1e-10, 1e-12])  # values of σ, as shares of the size of the data
_FAR = 1000.0  # steps that are large for one failure, where a proper posterior has long fallen
_FAR_IN_LOGS = 30.0  # a logarithm is not followed to where it overflows
_VAST = 10.0  # steps that are large for one failure, in one standard deviation
_LEVEL = 1e-6  # a fall in log density that may be mere rounding


class NoMode(NoEstimateError):
    """The search for a mode failed. The posterior may well be proper."""


def check_directions(layout: Layout, coordinates: Sequence[Coordinate]) -> None:
    """The exact tests, for one population: they can name the rows at fault."""
    if not layout.has_kernel:
        return
    flat = np.zeros(len(layout.names), dtype=bool)
    flat[layout.free] = [not one.proper for one in coordinates]
    try:
        likelihood = Likelihood.build(layout.data, layout.family)
    except DataError as error:
        if error.rows or flat[:-1].all():
            raise
        return  # collinear covariates, which the priors may tell apart
    try:
        if flat.any():
            check_estimate(likelihood, flat)
    except NoEstimateError as error:
        raise Improper(f"The posterior is improper. {error}") from None
    spread = coordinates[-1]
    if layout.family.sigma is None and spread.prior is not None and spread.proper:
        _check_small_spread(likelihood, spread)


def _check_small_spread(likelihood: Likelihood, spread: Coordinate) -> None:
    """Where the failures are fitted exactly, the likelihood grows as a power of 1/σ."""
    cause, power = vanishing_spread(likelihood)
    if not power or spread.prior is None:
        return
    data, family = likelihood.data, likelihood.family
    if spread.quantity.needs is not None:  # two lives leave σ a density at 0
        raise Improper(
            f"The posterior is improper. {cause} Put a prior on one life and on the spread."
        )
    size = 1.0 if family.logarithmic else float(np.abs(data.y).max())
    values = spread.quantity.value(np.tile(size * _NEAR_ROUNDING[:, None], len(data.terms) + 1))
    if not spread.link.lower < values[-1] < spread.link.upper:
        return
    heights = spread.prior.log_density(values) + np.log(values) - power * np.log(_NEAR_ROUNDING)
    if heights[1] > heights[0] - 1e-6:
        raise Improper(
            f"The posterior is improper. {cause} The prior on {spread.name!r} does not rule that "
            "out. " + ask_for_priors([spread.name], data, family)
        )


def check_tails(target: Target, mode: Mode) -> None:
    """Refuse unless the posterior falls far below its mode, both ways, in each flat coordinate."""
    _refuse_open_ends(target, lambda j: not _falls_away(target, mode, j))


def _refuse_open_ends(target: Target, stays_high: Callable[[int], bool]) -> None:
    flat = [(j, one.name) for j, one in enumerate(target.coordinates) if not one.proper]
    open_ended = [name for j, name in flat if stays_high(j)]
    if open_ended:
        layout = target.layout
        cause = "The posterior is improper: it levels off, or rises again, far from its mode."
        if layout.data.truncated:
            cause = f"{TRUNCATED} So the posterior is improper."
        raise Improper(f"{cause} " + ask_for_priors(open_ended, layout.data, layout.family))


def _falls_away(target: Target, mode: Mode, j: int) -> bool:
    direction = target.basis[j]

    def quantity(point: Array) -> tuple[float, Array, Array]:
        return float(direction @ point), direction, np.zeros((len(point), len(point)))

    error = float(np.linalg.norm(mode.root.T @ direction))
    unit = float(np.linalg.norm(direction))
    # Rounding can make a mode on a plateau. Steps of its vast width would only overflow.
    if error > _VAST * unit and any(
        _stays_above(target, mode.point, j, side * unit, mode.height - _LEVEL) for side in (-1, 1)
    ):
        return False
    # Where the normal approximation holds that far out, there is no need to walk there.
    step = mode.root @ (mode.root.T @ direction) / error
    reach = np.sqrt(4 * NEGLIGIBLE)
    drops = mode.height - target.log_density(mode.point + np.outer([-reach, reach], step))
    top = settle(target.smooth, quantity, mode.point, None, noise=target.noise)
    if top is None:  # on a corner of a prior
        return True
    for side, drop in zip((-1, 1), drops, strict=True):
        if abs(drop / (2 * NEGLIGIBLE) - 1) < 0.1:
            continue
        last = top
        for last in follow(target.smooth, quantity, top, error, side, pace=1.0, noise=target.noise):
            if top.log_marginal - last.log_marginal > NEGLIGIBLE:
                break
        else:  # the ridge is level, or it has only been lost at a fold
            if _stays_above(target, last.point, j, side * error, top.height - NEGLIGIBLE):
                return False
    return True


def _stays_above(target: Target, start: Array, j: int, step: float, floor: float) -> bool:
    """Whether, in ever longer steps of coordinate j, some point is always found above the floor."""
    direction = target.basis[j]
    across, unit = np.linalg.svd(direction[None])[2][1:], float(np.linalg.norm(direction))
    axes = np.vstack([across, direction / unit**2])
    far = _FAR * unit
    if target.layout.family.logarithmic or target.coordinates[j].link.ends:
        far = min(far, _FAR_IN_LOGS * max(unit, 1))

    def objective(places: Array, _: Array) -> tuple[Array, Array, Array]:
        value, gradient, information = target.totals(places @ axes)
        return value, gradient @ axes.T, axes @ information @ axes.T

    place, onward = np.linalg.solve(axes.T, start), np.eye(len(start))[-1]
    move = step * onward
    # A start that is already absurdly far out swallows the step in rounding.
    while move[-1] and abs(place[-1] - direction @ start) < far:
        trials = place + np.array([move, move[-1] * onward])
        if len(across):
            trials = maximize(objective, trials, len(across), 1e-3, STRIDE, evaluations=40).theta
        heights = target.log_density(trials @ axes)
        if not heights.max() > floor:
            return False
        move, place = 2 * (trials[heights.argmax()] - place), trials[heights.argmax()]
    return True


def refuse_without_mode(target: Target, vectors: Array) -> NoReturn:
    """A failed search proves nothing. Only a posterior that is seen to stay high is improper."""
    starts = target.point(np.array([target.linked(vector) for vector in vectors]))
    found = maximize(target.totals, starts, starts.shape[1], 1e-3, STRIDE, evaluations=30)
    best = int(np.nan_to_num(found.value, nan=-np.inf).argmax())
    point, floor = found.theta[best], found.value[best] - NEGLIGIBLE

    def stays_high(j: int) -> bool:
        step = float(np.linalg.norm(target.basis[j]))
        ways = (_stays_above(target, point, j, side * step, floor) for side in (-1, 1))
        return bool(np.isfinite(floor)) and any(ways)

    _refuse_open_ends(target, stays_high)
    raise NoMode(
        "No mode of the posterior could be found. A prior may have a corner or a spike, or lie "
        "many orders of magnitude from the data. Sample the PyMC model instead (--mcmc)."
    )
