"""The reach of the data: where failures could be seen, and were."""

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
    """The rows at those covariates; if they are few, the quarter whose location is nearest."""
    data = layout.data
    point = data.design_row(at)[1:]
    same = np.asarray(np.isclose(data.X, point, rtol=1e-9, atol=0).all(axis=1))
    if data.count[same].sum() >= max(_FEWEST_SAME, data.n / 20) or same.all():
        return same
    if vector is None or layout.location.design is None:
        return np.ones(len(data), dtype=bool)
    distance = np.abs((data.X - point) @ vector[layout.location.columns][1:])
    share = min(max(0.25, _FEWEST_ALIKE / data.n), 1.0)
    return distance <= np.quantile(distance, share, weights=data.count, method="inverted_cdf")


def oldest_of_their_kind(data: Observations, X: Array) -> Array:
    """For some rows of covariates: the oldest unit that has the same, if the data fall into groups;
    and otherwise the oldest of all.
    """
    found = np.full(len(X), data.oldest)
    if data.names and len(kinds := np.unique(data.X[:_MOST_ROWS], axis=0)) <= _MOST_KINDS:
        for kind in kinds:
            same = np.equal(data.X, kind).all(axis=1) & (data.count > 0)
            if data.count[same].sum() >= _FEWEST_SAME:
                found[np.isclose(X, kind, rtol=1e-9, atol=0).all(axis=1)] = data.y[same].max()
    return found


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
