"""The reach of the data: where failures could be seen, and were."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.data.nonparametric import failure_steps
from analytic.data.observations import Observations
from analytic.models.layout import Layout
from analytic.types import Array, At

_FEWEST_ALIKE = 30  # units that stand for a point at which few or none were tested
_FEWEST_SAME = 5  # units at the very point, which speak for it alone if they are a 20th of all
_MOST_KINDS = 12  # different rows of covariates, in data that fall into groups
_MOST_ROWS = 4000  # on which the share failed is estimated


def range_with_failures(data: Observations, values: Array) -> tuple[float, float]:
    """Of a covariate. Where nothing failed, the data bound life from one side only."""
    seen = data.failed & (data.count > 0)
    if data.measured:
        seen &= np.isfinite(data.lower)
    values = values[seen] if seen.any() else values
    return float(values.min()), float(values.max())


def alike(layout: Layout, vector: Array | None, at: At) -> Array:
    """The rows at those covariates. If they are few: of the rows at the same levels, the quarter
    whose location is nearest.
    """
    data = layout.data
    point = data.design_row(at)[1:]
    matches = np.isclose(data.X, point, rtol=1e-9, atol=0)
    same = np.asarray(matches.all(axis=1))
    if data.count[same].sum() >= np.clip(data.n / 20, _FEWEST_SAME, _FEWEST_ALIKE) or same.all():
        return same
    if vector is None or layout.location.design is None:
        return np.ones(len(data), dtype=bool)
    near = np.ones(len(data), dtype=bool)
    for j in (j for j, values in enumerate(data.X.T) if len(np.unique(values[:_MOST_ROWS])) <= 2):
        if data.count[near & matches[:, j]].sum() >= _FEWEST_ALIKE:
            near &= matches[:, j]
    distance, count = (
        np.abs((data.X - point) @ vector[layout.location.columns][1:]),
        data.count * near,
    )
    share = min(max(0.25, _FEWEST_ALIKE / count.sum()), 1.0)
    return near & (distance <= np.quantile(distance, share, weights=count, method="inverted_cdf"))


def groups_among(data: Observations, X: Array) -> Iterator[tuple[Array, Observations]]:
    """If the data fall into groups: which of some rows of covariates each has, and its units."""
    if data.names and len(kinds := np.unique(data.X[:_MOST_ROWS], axis=0)) <= _MOST_KINDS:
        for kind in kinds:
            if (asked := np.isclose(X, kind, rtol=1e-9, atol=0).all(axis=1)).any():
                same = np.equal(data.X, kind).all(axis=1) & (data.count > 0)
                if data.count[same].sum() >= _FEWEST_SAME:
                    yield np.asarray(asked), data.take(same)


def _enough(data: Observations) -> float:
    """So many units speak for an age. One stray row must not vouch for a model."""
    return min(_FEWEST_ALIKE, data.n / 10)


class Watched(NamedTuple):
    """The stretches of age through which enough units were watched, unless they had failed."""

    starts: Array
    ends: Array

    @classmethod
    def of(cls, data: Observations) -> "Watched":
        if cls not in data._memo:
            data._memo[cls] = cls._of(data.take(data.count > 0))
        return data._memo[cls]

    @classmethod
    def _of(cls, data: Observations) -> "Watched":
        if data.failed.all() and np.isinf(data.entry).all():
            return cls(np.array([-np.inf]), np.array([data.oldest]))
        ages, place = np.unique(np.r_[data.entry, data.y], return_inverse=True)
        entering, leaving, failing = (
            np.bincount(index, units, len(ages))
            for index, units in (
                (place[: len(data)], data.count),
                (place[len(data) :], data.count),
                (place[len(data) :], data.count * data.failed),
            )
        )
        at_risk = np.cumsum(entering - leaving)[:-1]  # from each age to the next
        # Those who have failed would have been watched as far as the others. This is Kaplan and
        # Meier's product, with one more at risk so that it never reaches 0.
        lasting = np.cumprod(np.r_[1, 1 - failing[1:-1] / (at_risk[:-1] + 1)])
        watched = at_risk / lasting.clip(1e-100)
        changes = np.diff(np.r_[0, watched >= min(_enough(data), watched.max(initial=0)), 0])
        return cls(ages[changes > 0], ages[changes < 0])

    @property
    def last(self) -> float:
        return float(self.ends.max(initial=-np.inf))

    def gap(self, start: float, end: float) -> tuple[float, float] | None:
        """The first stretch that was not watched, of those between two ages."""
        gaps = zip(np.r_[-np.inf, self.ends], np.r_[self.starts, np.inf], strict=True)
        return next(((a, b) for a, b in gaps if max(a, start) < min(b, end)), None)


def first_inspection(data: Observations, age: float, origin: float) -> float | None:
    """Its age, if it came after that one and so hides which of the failures came before."""
    hidden = data.failed & (data.lower <= origin) & (data.upper > age) & (data.count > 0)
    is_known = data.upper <= age
    is_seen = is_known | ((data.lower > origin) & (data.lower <= age))
    if data.count[hidden].sum() <= data.count[is_known].sum():
        return None
    if data.count[is_seen].sum() >= _enough(data):
        return None
    return float(data.upper[hidden].min())


class ShareFailed(NamedTuple):
    units: int
    observed: float  # the share of them that have failed
    estimated: float  # where the nonparametric estimate ends, which allows for censoring

    @classmethod
    def of(cls, data: Observations) -> "ShareFailed":
        few = data.thinned(_MOST_ROWS) if len(data) > _MOST_ROWS else data
        few = few.take((few.count > 0) & (few.failed | (few.lower > few.entry)))
        steps = (
            failure_steps(few.lower, few.upper, few.entry, few.count) if few.failed.any() else ()
        )
        return cls(data.n, data.failures / data.n, float(np.max(steps[2:], initial=0.0)))
