"""One-sided bounds, and the one on life that a test without failures supports."""

import numpy as np

from analytic.answers.questions import Question
from analytic.data.observations import Data, Observations, as_observations
from analytic.errors import DataError, require_probability
from analytic.fitting.result import Fit
from analytic.models.families import Family, FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.posterior.marginal import Marginal


def weibayes(
    data: Data,
    shape: float | None = None,
    prob: float = 0.1,
    level: float = 0.95,
    *,
    family: FamilyLike = "weibull",
    sigma: float | None = None,
) -> float:
    """The lower confidence bound on a life quantile, from survivors alone and a known spread.

    If the life were any shorter, all of the units would have survived with a chance under
    1 − `level` (Nelson, 1985).

    Parameters
    ----------
    data : Observations
        Units that are all still running.
    shape, sigma : float
        The known spread, in one of its two forms.
    prob : float
        The share failed: 0.1 for the B10 life.
    level : float
        The confidence.
    family : str
        As in `fit`.

    Returns
    -------
    float

    Examples
    --------
    >>> import analytic as an
    >>> round(an.weibayes(an.Observations([10_000], event=[0], count=[10]), shape=2), 1)
    5930.4
    """
    require_probability("prob", prob)
    chosen = get_family(family, sigma, shape)
    location = least_location(as_observations(data), chosen, level)
    return float(chosen.backward(location + chosen.offset(prob, chosen.sigma)))


def has_zero_failure_bound(data: Observations, family: Family) -> bool:
    lower, _, entry = family.bounds(data)
    exposed = (data.count * (lower > entry)).any()
    survivors_only = not (data.count * data.failed).any()
    return bool(family.sigma is not None and not data.names and survivors_only and exposed)


def least_location(data: Observations, family: Family, level: float) -> float:
    from scipy.optimize import brentq

    require_probability("level", level)
    if family.sigma is None or not has_zero_failure_bound(data, family):
        raise DataError("That bound is for survivors alone, with a known spread and no covariates.")
    sigma, delayed = family.sigma, np.isfinite(family.forward(data.entry))

    def excess(location: float) -> float:
        with np.errstate(all="ignore"):
            survived = data.count @ family.log_sf(data.lower, location, sigma)
            survived -= data.count[delayed] @ family.log_sf(data.entry[delayed], location, sigma)
        return float(max(survived, -1e6) - np.log1p(-level))

    oldest = float(family.forward(data.lower[data.count > 0].max()))
    low, high = oldest - 30 * sigma, oldest + 60 * sigma
    return float(brentq(excess, low, high, xtol=1e-12)) if excess(low) < 0 else -np.inf


def rests_on_survivors(layout: Layout) -> bool:
    """Whether there is a Weibayes bound."""
    return layout.has_kernel and has_zero_failure_bound(layout.data, layout.family)


def zero_failure_bound(layout: Layout, question: Question, level: float) -> float:
    vector = np.array([least_location(layout.data, layout.family, level), layout.family.sigma])
    return float(question.backward(layout, question.linear(layout, vector)))


def cautious_bound(
    question: Question, side: int, level: float, marginal: Marginal | None, fit: Fit | None
) -> float | None:
    """The more cautious of the posterior's one-sided bound and the profile likelihood's.

    The first is too bold under heavy censoring, and the second in small complete samples.
    """
    bounds = []
    if marginal is not None:
        bounds.append(float(marginal.ppf(level if side > 0 else 1 - level)))
    if fit is not None and np.isfinite(question.linear(fit._layout, fit.parameters)):
        bounds += question.likelihood_ends(fit, 2 * level - 1, (side,))
    return (max if side > 0 else min)(bounds, default=None)
