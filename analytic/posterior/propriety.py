"""Whether the posterior under priors flat on β and log σ can be used, and how far out.

There are two ways in which a likelihood with a maximum fails to vanish far from it. It then
levels off at a plateau, over which flat priors put infinite mass. The posterior about the
maximum is still the answer if that plateau is far below it.
"""

from contextlib import suppress

import numpy as np

from analytic.errors import DataError, Improper, NoEstimateError
from analytic.fitting.existence import has_enough_failures
from analytic.fitting.fit import refit
from analytic.fitting.newton import maximize
from analytic.fitting.remedies import ask_for_priors, spread_name
from analytic.fitting.result import Fit
from analytic.models.families import FAMILIES
from analytic.types import Array

NEGLIGIBLE = 10.0  # how far below the maximum, in log density, a plateau must lie
_NOTHING_LEFT = 40.0  # this far below it, no cut can change a digit
_LOG_SIGMA_STEPS = np.r_[0, np.geomspace(0.02, 12, 60)]  # upwards from the estimate


def check_proper(fit: Fit) -> float:
    """Raise unless there is a posterior. Returns the σ at which it is cut; infinite for no cut."""
    _check_delayed_entry(fit)
    likelihood = fit.likelihood
    if has_enough_failures(likelihood, len(fit.coef)):
        return np.inf
    heights = _heights_along_sigma(fit)
    depth = np.maximum.accumulate(heights) - heights
    # The cut is at the bottom of the first valley, or as soon as nothing is left to cut off.
    rising = np.flatnonzero((depth[:-1] > 0) & (np.diff(depth) < 1e-3) & (depth[:-1] > 0.5))
    ends = [*np.flatnonzero(depth > _NOTHING_LEFT)[:1], *rising[:1], len(depth) - 1]
    if depth[min(ends)] >= NEGLIGIBLE:
        return float(fit.sigma * np.exp(_LOG_SIGMA_STEPS[min(ends)]))
    family, located = likelihood.family, int(fit.data.count[likelihood.located].sum())
    raise Improper(
        f"The posterior is improper: with {located or 'none'} of the "
        f"{fit.data.words.value}s known exactly or between two bounds, the data cannot rule out "
        "an ever wider spread. " + ask_for_priors([spread_name(family)], fit.data, family)
    )


def _heights_along_sigma(fit: Fit) -> Array:
    """The log posterior of log σ, by Laplace's method, as σ grows from its estimate."""
    likelihood = fit.likelihood
    shrink = np.exp(-_LOG_SIGMA_STEPS)
    starts = np.outer(shrink, fit.theta)

    def objective(thetas: Array, _: Array) -> tuple[Array, Array, Array]:
        return likelihood.totals(thetas, fit.data.count, likelihood.prior_power)

    found = maximize(objective, starts, likelihood.coefficients, 1e-8)
    with np.errstate(all="ignore"):
        heights = found.value - 0.5 * np.linalg.slogdet(found.information)[1]
    usable = np.logical_and.accumulate(found.converged & np.isfinite(heights))
    return heights[usable] if usable.any() else np.zeros(1)


def _check_delayed_entry(fit: Fit) -> None:
    data, family = fit.data, fit.likelihood.family
    lower, upper, entry = family.bounds(data)
    seen_from_birth = data.failed & np.isinf(entry) & (data.count > 0)
    if seen_from_birth.any() or (family.sigma is not None and not family.errors.heavy_tailed):
        return
    # If every failure entered late, the likelihood does not vanish as the location falls: it
    # levels off at that of exponential waits after entry.
    delayed = np.isfinite(entry)
    start = entry[delayed]
    waits = data.take(delayed).replace(
        lower=lower[delayed] - start, upper=upper[delayed] - start, entry=np.zeros(len(start))
    )
    plateau = -np.inf
    with suppress(DataError, NoEstimateError):
        plateau = refit(waits, FAMILIES["exponential"]).loglik
    if family.logarithmic:
        plateau -= data.count[data.exact] @ lower[data.exact]
    if fit.loglik - plateau < NEGLIGIBLE:
        names = [*data.terms, *([spread_name(family)] if family.sigma is None else [])]
        raise Improper(
            "The posterior is improper: every failure entered late, and the data cannot rule "
            "out that almost all units died before entry. " + ask_for_priors(names, data, family)
        )
