"""Where the order statistics of a sample are expected to fall."""

import numpy as np
from scipy import special

from analytic.data.observations import Data, complete_sample
from analytic.errors import DataError, NoEstimateError, require_choice
from analytic.models.families import FAMILIES
from analytic.types import Array

# The a and b of (i − a)/(n + b).
_POSITIONS = {
    "empirical": (0.0, 0.0),
    "capped": (0.0, 0.0),
    "mean": (0.0, 1.0),
    "median": (0.3, 0.4),
    "blom": (0.375, 0.25),
    "hazen": (0.5, 0.0),
}


def plotting_positions(n: int, method: str = "median") -> Array:
    """The probabilities assigned to the order statistics of a sample.

    Parameters
    ----------
    n : int
        The sample size.
    method : str
        "median" is Benard's (i − 0.3)/(n + 0.4), "mean" i/(n + 1), "blom" (i − 3/8)/(n + 1/4) and
        "hazen" (i − 1/2)/n. "empirical" is i/n, which is 1 for the largest value and so cannot
        check it. "capped" is the same with (n − 1)/n for the largest, as in Achcar's section 4.2.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> import analytic as an
    >>> an.plotting_positions(3, "mean").tolist()
    [0.25, 0.5, 0.75]
    """
    require_choice("plotting position", method, _POSITIONS)
    if n < 1 or n != int(n):
        raise DataError(f"n must be a whole number from 1, not {n}.")
    a, b = _POSITIONS[method]
    ranks = np.arange(1, n + 1)
    if method == "capped":
        ranks = np.minimum(ranks, max(n - 1, 0.5))
    return (ranks - a) / (n + b)


def normal_scores(n: int, method: str = "blom") -> Array:
    """Standard normal quantiles of the `plotting_positions`, or Achcar's tabulated scores.

    Parameters
    ----------
    n : int
        The sample size.
    method : str
        Any of `plotting_positions`; his text defines "mean". His tables use "achcar": 4.91·(q^0.14
        − (1 − q)^0.14) at Blom's q.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> import analytic as an
    >>> [round(float(an.normal_scores(17, m)[-1]), 3) for m in ("mean", "blom", "achcar")]
    [1.593, 1.796, 1.799]
    """
    require_choice("normal score", method, [*_POSITIONS, "achcar"])
    if method == "achcar":
        q = plotting_positions(n, "blom")
        return 4.91 * (q**0.14 - (1 - q) ** 0.14)
    return special.ndtri(plotting_positions(n, method))


def weibull_least_squares(x: Data, positions: str = "empirical") -> tuple[float, float]:
    """The line log(−log(1 − F)) = shape·log(rate·x), Achcar's (16).

    Parameters
    ----------
    x : array or Observations
        The sample.
    positions : str
        A method of `plotting_positions`. A point whose position is 1 is off the paper, and is not
        used.

    Returns
    -------
    tuple of float
        The shape and the rate.

    Examples
    --------
    >>> import analytic as an
    >>> shape, rate = an.weibull_least_squares([4.8, 5.2, 6.8, 8.0, 8.2, 8.4], "median")
    >>> round(shape, 2), round(rate, 3)
    (4.13, 0.131)
    """
    log_x = np.sort(FAMILIES["weibull"].bounds(complete_sample(x, "The least-squares line"))[0])
    probs = plotting_positions(len(log_x), positions)
    log_x, probs = log_x[probs < 1], probs[probs < 1]
    if len(np.unique(log_x)) < 2:
        raise NoEstimateError("A line needs at least two different values below position 1.")
    shape, intercept = np.polyfit(log_x, np.log(-np.log1p(-probs)), 1)
    return float(shape), float(np.exp(intercept / shape))
