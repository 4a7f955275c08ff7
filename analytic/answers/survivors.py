"""Bounds from a test with no failures, and from the bare count of one that ends at a set age."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from analytic.data.observations import Data, Observations, as_observations
from analytic.errors import DataError, require_probability
from analytic.fitting.fast import single_layout
from analytic.models.families import FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.posterior.assignment import assign
from analytic.posterior.from_priors import drawn, even_shares
from analytic.posterior.marginal import direction
from analytic.posterior.priors import Priors
from analytic.questions.base import LOWER, UPPER, Question
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.roots import root
from analytic.types import Array, At

_DRAWS, _MOST_ROWS = 8000, 60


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
    survivors = Survivors.of(single_layout(as_observations(data), get_family(family, sigma, shape)))
    if survivors is None:
        raise DataError("That bound is for survivors alone, with a known spread and no covariates.")
    return survivors.bound(Quantile(prob), level, LOWER) or 0.0


@dataclass(frozen=True, eq=False)
class Survivors:
    """Weibayes' argument: were life any shorter, all would hardly have survived.

    The location is the one unknown without a prior. Over the priors of the others, that chance is
    averaged.
    """

    layout: Layout
    others: Array  # vectors, whose intercept is still to be set

    @classmethod
    def of(cls, layout: Layout, priors: Priors = None, at: At = None) -> Self | None:
        """None unless the data and the priors are of that kind."""
        data = layout.data
        lower, _, entry = layout.family.bounds(data)
        if not layout.has_kernel or data.failures or not (data.count * (lower > entry)).any():
            return None
        location, *others = coordinates = assign(layout, priors, at)
        if location.prior is not None or not all(one.proper for one in others):
            return None
        rows = data.merged()[0]
        rows = rows.thinned(_MOST_ROWS) if others and len(rows) > _MOST_ROWS else rows
        shares = even_shares(_DRAWS if others else 1, len(coordinates))
        return cls(layout.on_rows(rows), drawn(layout, coordinates, shares))

    def at_chances(self, chances: Array) -> Array:
        """The vectors under which all the units survive with those chances."""
        vectors = np.broadcast_to(self.others, (len(chances), self.others.shape[1])).copy()
        sigma, data = vectors[:, -1], self.layout.data
        oldest = (self.layout.family.forward(data.y) - vectors[:, 1:-1] @ data.X.T).max(axis=1)

        def excess(location: Array) -> Array:
            vectors[:, 0] = location
            hazard = np.nan_to_num(-self.layout.loglik(vectors), nan=np.inf).clip(1e-300, 1e300)
            return np.log(hazard / -np.log(chances))

        too_short = excess(oldest - 30 * sigma) < 0
        vectors[:, 0] = np.where(
            too_short, -np.inf, root(excess, oldest - 30 * sigma, oldest + 60 * sigma)
        )
        return vectors

    @property
    def draws(self) -> Array:
        """Whose quantiles are the bounds. For a Weibull: the posterior after one failure."""
        return self.at_chances(even_shares(_DRAWS, 1)[:, 0])

    def bound(self, question: Question, level: float, side: int) -> float | None:
        """The location is bounded from below only, and so a question from one side at most."""
        require_probability("level", level)
        least = self.at_chances(np.array([1 - level])) if len(self.others) == 1 else self.draws
        longer = np.tile(least[0], (80, 1))
        longer[:, 0] += longer[:, -1] * np.arange(80) / 4
        if direction(-side * question.value(self.layout, longer)) != 1:
            return None
        values = question.value(self.layout, least)
        return float(np.quantile(values, level if side == UPPER else 1 - level))


@dataclass(frozen=True, eq=False)
class Count:
    """Units that passed or failed, which bound a reliability under any distribution.

    That is at every age that some survivors reached if none failed, and otherwise at the one age at
    which the test ended (Clopper and Pearson, 1934). Where survivors differ in age, those that
    outlasted every failure still give a bound below which a model's need not go.
    """

    data: Observations

    @classmethod
    def of(cls, layout: Layout) -> Self | None:
        """None unless the shape is free, and the units are alike and were all seen from new."""
        data = layout.data.take(layout.data.count > 0)
        alike = layout.has_kernel and not data.names and layout.family.sigma is None
        if not alike or (layout.family.forward(data.entry) > -np.inf).any() or data.failed.all():
            return None
        return cls(data)

    @cached_property
    def _outlasting(self) -> tuple[Array, Array]:
        """The survivors' ages from the last failure on, and the survivors that reached each."""
        data = self.data
        rows = ~data.failed & (data.lower >= data.upper[data.failed].max(initial=-np.inf))
        ages, which = np.unique(data.lower[rows], return_inverse=True)
        return ages, np.cumsum(np.bincount(which, data.count[rows])[::-1])[::-1]

    @cached_property
    def _is_exact(self) -> bool:
        """Whether none failed, or the test ended at one age."""
        data, ages = self.data, self._outlasting[0]
        ends_at_once = len(ages) == 1 and (data.lower[~data.failed] == ages[0]).all()
        return bool(ends_at_once) or not data.failures

    def _least(self, level: float) -> Array:
        """The lower bound on the reliability at each of the `_outlasting` ages."""
        return special.betaincinv(self._outlasting[1], self.data.failures + 1, 1 - level)

    def reliability(self, age: float, level: float, side: int) -> float | None:
        data = self.data
        passed = data.count[~data.failed & (data.lower >= age)].sum()
        if not (self._is_exact and passed) or (data.failures and age != self._outlasting[0][0]):
            return None
        if side == LOWER:
            return float(special.betaincinv(passed, data.failures + 1, 1 - level))
        return (
            float(special.betaincinv(passed + 1, data.failures, level)) if data.failures else None
        )

    def settles(self, question: Question, limit: float) -> bool:
        """Whether a requirement with that limit is a matter of the count alone."""
        if not isinstance(question, Quantile | Reliability) or question.age:
            return False
        age = limit if isinstance(question, Quantile) else question.time
        return self.reliability(age, 0.5, LOWER) is not None

    def bound(self, question: Question, level: float, side: int, own: float | None) -> float | None:
        """In place of the model's `own` bound; a quantile's is only put on the right side."""
        if not isinstance(question, Quantile | Reliability) or question.age:
            return own
        if own is None and not self._is_exact:
            return None
        ages = self._outlasting[0]
        if isinstance(question, Reliability):
            found = self.reliability(question.time, level, side)
            if found is None and side == LOWER and (later := ages >= question.time).any():
                # What the count shows of one age holds of every earlier age.
                return max(own or 0.0, float(self._least(level)[later][0]))
            return own if found is None else found
        if side == UPPER:
            return own
        if (shown := self._least(level) > 1 - question.prob).any():
            # A survivor's life is longer than its age.
            return max(float(np.nextafter(ages[shown][-1], np.inf)), own or -np.inf)
        if own is None or not self._is_exact:
            return own
        was_stopped_by_a_failure = (self.data.upper == ages[0]).any()
        return own if was_stopped_by_a_failure else min(own, float(ages[0]))
