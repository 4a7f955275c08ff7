"""The distribution of life among many subjects, who differ in some covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.models.description import log_hazard_ratio
from analytic.models.families import Family
from analytic.models.layout import Predictor
from analytic.roots import root
from analytic.types import Array, At, Point

_FAR = 600.0  # a log life that stands for one that is never reached


@dataclass(frozen=True, eq=False)
class Subjects:
    """Some values of those covariates, each with its share of the subjects."""

    name: str  # it tells one set from another
    points: tuple[Point, ...] = field(repr=False)
    shares: Array = field(repr=False)
    rows: Array = field(repr=False)  # the numbers of the table's rows that they stand for
    column: str = field(default="", repr=False)  # whose levels are compared
    by_level: Mapping[Any, "Subjects"] = field(default_factory=dict, repr=False)

    def at(self, at: At) -> list[Point]:
        assert isinstance(at, Mapping)
        return [{**at, **point} for point in self.points]

    def of_level(self, at: At) -> "Subjects":
        """Those that really had the level which `at` names."""
        assert isinstance(at, Mapping)
        return self.by_level[at[self.column]]


@dataclass(frozen=True, eq=False)
class Averaged(Predictor):
    """Its survival function is the mean of the subjects' own (regression standardisation)."""

    base: Predictor
    subjects: Subjects

    @property
    def data(self) -> Observations:  # type: ignore[override]
        return self.base.data

    @property
    def family(self) -> Family:
        return self.base.family

    def log_survival(self, vectors: Array, y: Any, at: At) -> Array:
        each = np.array([self.base.log_survival(vectors, y, one) for one in self.subjects.at(at)])
        with np.errstate(all="ignore"):
            failed = np.tensordot(self.subjects.shares, -np.expm1(each), 1)
            if (failed < 0.999).all():  # this form keeps the digits of a small share failed
                return np.log1p(-failed)
            spared = special.logsumexp(np.moveaxis(each, 0, -1), -1, self.subjects.shares)
            return np.where(failed < 0.5, np.log1p(-failed), spared)

    def quantile(self, vectors: Array, prob: Any, at: At) -> Array:
        """It lies between the least and the greatest of the subjects' own."""
        each = np.array([self.base.quantile(vectors, prob, one) for one in self.subjects.at(at)])
        low, high = each.min(axis=0), each.max(axis=0)

        def excess(y: Array) -> Array:
            return log_hazard_ratio(self.log_survival(vectors, y, at), prob)

        if np.isfinite(high).all():
            return root(excess, low, high)
        low, high = (np.where(end == np.inf, _FAR, end) for end in (low, high))
        with np.errstate(all="ignore"):
            return np.where((high == _FAR) & (excess(high) < 0), np.inf, root(excess, low, high))
