"""The predictive distribution of a Weibull order statistic of known shape: Achcar's (27), (28).

The printed forms are alternating sums, which lose every digit from about n = 40. Here the order
statistic's own distribution is integrated over the gamma posterior of G = βᵖ·Σxᵖ instead.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.data.observations import Data, complete_sample
from analytic.errors import DataError, require_positive
from analytic.models.families import FAMILIES
from analytic.types import Array


def order_statistic_density(
    x: Data, rank: int, shape: float, value: ArrayLike | None = None
) -> Array:
    """The predictive density of one order statistic of n Weibull lifetimes, given the other n − 1.

    Parameters
    ----------
    x : array or Observations
        The sample.
    rank : int
        Counted from 1, for the smallest.
    shape : float
        The known Weibull shape.
    value : float or array, optional
        Where to evaluate it; by default at the observed value.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> import analytic as an
    >>> float(an.order_statistic_density([1, 3], rank=1, shape=1).round(4))  # 2·3/(3 + 2·1)²
    0.24
    """
    n, value, log_ratio = _setting(x, rank, shape, value)
    constant = -special.betaln(rank, n - rank + 1)

    def log_density(log_hazard: Array) -> Array:
        hazard = np.exp(log_hazard)
        log_failed = np.where(log_hazard < -40, log_hazard, np.log(-np.expm1(-hazard)))
        return constant + (rank - 1) * log_failed - (n - rank + 1) * hazard + log_hazard

    return _average(log_density, n, log_ratio) * shape / value


def order_statistic_tail(x: Data, rank: int, shape: float, value: ArrayLike | None = None) -> Array:
    """The predictive probability that one order statistic of n Weibull lifetimes exceeds a value.

    Parameters
    ----------
    x : array or Observations
        The sample.
    rank : int
        Counted from 1, for the smallest.
    shape : float
        The known Weibull shape.
    value : float or array, optional
        By default the observed one.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> import analytic as an
    >>> float(an.order_statistic_tail([1, 3], rank=1, shape=1).round(4))  # 3/(3 + 2·1)
    0.6
    """
    n, _, log_ratio = _setting(x, rank, shape, value)

    def log_tail(log_hazard: Array) -> Array:
        hazard = np.exp(log_hazard)
        tail = special.betainc(n - rank + 1, rank, np.exp(-hazard))
        leading = -(n - rank + 1) * hazard - special.betaln(n - rank + 1, rank)
        return np.where(tail > 0, np.log(tail), np.minimum(leading, -740))

    return np.minimum(_average(log_tail, n, log_ratio), 1)


def _setting(x: Data, rank: int, shape: float, value: ArrayLike | None) -> tuple[int, Array, Array]:
    """n, the value, and the logarithm of valueᵖ over the sum of the others' xᵖ."""
    require_positive("shape", shape)
    data = complete_sample(x, "The order statistic's distribution")
    log_x, n = np.sort(FAMILIES["weibull"].bounds(data)[0]), len(data)
    if n < 2 or rank not in range(1, n + 1):
        raise DataError(f"rank must be from 1 to n, and n at least 2; got {rank} of {n}.")
    points = np.asarray(np.sort(data.lower)[rank - 1] if value is None else value, dtype=float)
    if not (np.isfinite(points) & (points > 0)).all():
        raise DataError("value must be positive and finite.")
    others = special.logsumexp(shape * np.delete(log_x, rank - 1))
    return n, points, shape * np.log(points) - others


def _average(log_function: Callable[[Array], Array], n: int, log_ratio: Array) -> Array:
    """E exp(log_function(log G + log_ratio)) for G ~ Gamma(n − 1), by trapezoids in log G."""
    ratio = np.atleast_1d(log_ratio).ravel()[:, None]
    low = np.minimum(-ratio, 0) - 50
    high = np.full_like(low, np.log(n) + 5)
    steps, rows = np.linspace(0, 1, 401), np.arange(len(ratio))
    for _ in range(3):  # the integrand is log-concave, so each pass closes in on its one peak
        log_g = low + (high - low) * steps
        with np.errstate(all="ignore"):
            values = log_function(log_g + ratio) + (n - 1) * log_g - np.exp(log_g)
        inside = values > values.max(axis=1, keepdims=True) - 45
        first, last = inside.argmax(axis=1), 400 - inside[:, ::-1].argmax(axis=1)
        low, high = (log_g[rows, i.clip(0, 400), None] for i in (first - 1, last + 1))
    log_sum = special.logsumexp(values, axis=1) + np.log(log_g[:, -1] - log_g[:, 0]) - np.log(400)
    return np.exp(log_sum - special.gammaln(n - 1)).reshape(np.shape(log_ratio))
