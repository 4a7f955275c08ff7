"""Achcar's (1989) prediction-value rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.data.observations import Data, Observations, complete_sample
from analytic.display import Printed, Table, datum, percent, span
from analytic.errors import DataError, require_choice, require_probability
from analytic.fitting.fit import refit
from analytic.models.error_terms import Normal
from analytic.models.families import Family, get_family
from analytic.outliers.order_statistics import order_statistic_tail
from analytic.outliers.scores import normal_scores, plotting_positions
from analytic.posterior.marginal import INTERVALS, Marginal
from analytic.posterior.methods import posterior_of
from analytic.types import Array

CAUTION = (
    "This rule is not a test. Its interval is for a quantile, and leaves out the scatter of the "
    "order statistic itself, so it flags something in most clean samples of 16 and in "
    "nearly all larger ones. To decide about outliers, use analytic.screen."
)


@dataclass(frozen=True, repr=False, eq=False)
class PredictionValue:
    """One observation beside the posterior of the value expected at its rank.

    Attributes
    ----------
    row, rank : int
        Both count from 1.
    value : float
        The observation.
    score : float
        The standardised quantile at that rank.
    posterior : Marginal
        Of the prediction value.
    interval : tuple of float
        Its interval.
    outside : bool
        Whether the value lies outside that.
    tail : float or None
        The Weibull order statistic's predictive probability of exceeding the value.

    Examples
    --------
    >>> import analytic as an
    >>> an.achcar_rule([1, 2, 3, 4, 20], suspects=[5]).checks[0]
    Row 5 (rank 5, value 20) is outside 2.389 to 7.770
    """

    row: int
    rank: int
    value: float
    score: float
    posterior: Marginal
    interval: tuple[float, float]
    outside: bool
    tail: float | None

    def __repr__(self) -> str:
        where = f"{'outside' if self.outside else 'inside'} {span(self.interval)}"
        return f"Row {self.row} (rank {self.rank}, value {datum(self.value)}) is {where}"


@dataclass(frozen=True, repr=False, eq=False)
class AchcarRule(Printed):
    """Achcar's rule applied to a sample.

    `rule["prediction_value[17]"]` is the posterior for row 17, under the name that the PyMC models
    give it.

    Attributes
    ----------
    family : str
        The family's name.
    method : str
        "exact" or "laplace".
    kind : str
        Of the intervals.
    prob : float
        The intervals' probability.
    checks : tuple of PredictionValue
        In order of rank.
    unchecked : tuple of int
        The rows that a plotting position of 1 leaves out.

    Examples
    --------
    >>> import analytic as an
    >>> an.achcar_rule([1, 2, 3, 4, 20], suspects=[5]).rows
    (5,)
    """

    family: str
    method: str
    kind: str
    prob: float
    checks: tuple[PredictionValue, ...]
    unchecked: tuple[int, ...]

    @property
    def rows(self) -> tuple[int, ...]:
        """The numbers of the rows that lie outside their intervals."""
        return tuple(check.row for check in self.checks if check.outside)

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the prediction values."""
        return tuple(check.posterior.name for check in self.checks)

    def __getitem__(self, name: str) -> Marginal:
        require_choice("quantity", name, self.names)
        return self.checks[self.names.index(name)].posterior

    def _records(self) -> Any:
        names = ("row", "rank", "value", "score", "interval", "outside", "tail")
        return [{name: getattr(one, name) for name in names} for one in self.checks]

    def _table(self) -> Table:
        tails = self.checks[0].tail is not None
        header = ["row", "rank", "value", f"{percent(self.prob)} {INTERVALS[self.kind]}", "verdict"]
        rows = []
        for one in self.checks:
            verdict = "outside" if one.outside else "inside"
            row = [one.row, one.rank, datum(one.value), span(one.interval), verdict]
            rows.append([*row, one.tail] if tails else row)
        notes = [f"Row {row} has position 1 and cannot be checked." for row in self.unchecked]
        title = f"Achcar's prediction values ({self.family}, {self.method})"
        if tails:
            header.append("P(larger)")
        return Table(title, header, rows, [*notes, CAUTION])


def achcar_rule(
    x: Data,
    family: str = "normal",
    *,
    suspects: ArrayLike | None = None,
    sigma: float | None = None,
    shape: float | None = None,
    scores: str | ArrayLike | None = None,
    prob: float = 0.95,
    interval: str = "hpd",
    method: str = "exact",
) -> AchcarRule:
    """Compare observations with the posterior of the quantile at their rank, fitted without them.

    This rule is not a test: it flags something in most clean samples. Use `screen` to decide.

    Parameters
    ----------
    x : array_like or Observations
        A complete sample.
    family : str
        "normal" or "weibull", as in the paper, or any other.
    suspects : sequence of int, optional
        Row numbers (from 1) to leave out together. By default every row is left out in turn.
    sigma, shape : float, optional
        Fix the spread at a known value.
    scores : str or array_like, optional
        A method of `normal_scores` (default "blom") for normal errors, or else of
        `plotting_positions` (default "median"; the paper's are "empirical" and "capped"). Or the
        standardised quantiles themselves, one per suspect.
    prob : float
        The intervals' probability.
    interval : {"hpd", "equal-tailed"}
        Their kind.
    method : {"exact", "laplace"}
        The second is the paper's formula (10).

    Returns
    -------
    AchcarRule

    Examples
    --------
    >>> import analytic as an
    >>> hours = [4.83, 5.17, 6.75, 7.98, 8.16, 8.44, 8.54, 8.58]
    >>> an.achcar_rule(hours, "weibull", shape=2, prob=0.98).rows
    (1,)
    """
    require_probability("prob", prob)
    require_choice("method", method, ("exact", "laplace"))
    data, chosen = complete_sample(x, "Achcar's rule"), get_family(family, sigma, shape)
    index, ranks, z, probs = suspect_scores(data, chosen, suspects, scores)
    alone = suspects is None or len(index) == 1
    together = (
        None if alone else posterior_of(refit(data.without(data.rows[index]), chosen), method)
    )
    checks = []
    for i in np.argsort(ranks)[probs[np.argsort(ranks)] < 1]:
        row, value = int(data.rows[index[i]]), float(data.lower[index[i]])
        post = together or posterior_of(refit(data.without(row), chosen), method)
        marginal = post.life_quantile(probs[i]).named(f"prediction_value[{row}]")
        low, high = marginal.interval(prob, interval)
        tail = None
        if alone and chosen.has_rate and chosen.sigma is not None:
            tail = float(order_statistic_tail(data, ranks[i], 1 / chosen.sigma))
        outside = not low <= value <= high
        checks.append(
            PredictionValue(
                row, int(ranks[i]), value, float(z[i]), marginal, (low, high), outside, tail
            )
        )
    unchecked = tuple(data.rows[index[probs == 1]].tolist())
    return AchcarRule(chosen.name, method, interval, prob, tuple(checks), unchecked)


def suspect_scores(
    data: Observations, family: Family, suspects: ArrayLike | None, scores: str | ArrayLike | None
) -> tuple[Array, Array, Array, Array]:
    """The suspects' positions, ranks, standardised quantiles and probabilities."""
    n = len(data)
    index = np.arange(n) if suspects is None else data.index_of(suspects)
    if len(np.unique(index)) != len(index) or not len(index):
        raise DataError("suspects must name at least one row, and none twice.")
    ranks = np.argsort(np.argsort(data.lower, kind="stable"))[index] + 1
    sigma = family.sigma or 1.0
    if scores is not None and not isinstance(scores, str):
        z = np.atleast_1d(np.asarray(scores, dtype=float))
        if z.shape != index.shape or not np.isfinite(z).all():
            raise DataError(f"scores needs one finite number for each of {len(index)} suspects.")
        probs = 1 - family.survival(z, sigma)
    elif isinstance(family.errors, Normal):
        z = normal_scores(n, scores or "blom")[ranks - 1]
        probs = special.ndtr(z)
    else:
        probs = plotting_positions(n, scores or "median")[ranks - 1]
        with np.errstate(divide="ignore"):
            z = family.errors.quantile(probs, sigma)
    if (probs == 1).all():
        raise DataError("The largest value has position 1. Choose scores='median' to check it.")
    return index, ranks, z, probs
