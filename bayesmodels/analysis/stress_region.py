"""The region of the stresses in which units have failed, and which slopes may drift beyond it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.answers.reach import range_with_failures
from analytic.posterior.assignment import assign
from analytic.types import Array, At, Point
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.study import Study
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.design import Design

_ON_THE_EDGE = 1e-6  # of a stress's range
_HELD = 0.01  # a prior that is so narrow holds its slope still
_FIRST_TRIED = 2000  # rows, which as a rule already surround a point


@dataclass(eq=False)
class Region:
    """It is those rows' convex hull, since two values may each be tested and never together."""

    study: Study

    @cached_property
    def stresses(self) -> list[Covariate]:
        """The covariates that are numbers, and no mere code for two levels."""
        numbers = (one for one in self.study.covariates.by_name.values() if one.levels is None)
        return [one for one in numbers if not np.isin(one.values - one.values.min(), (0, 1)).all()]

    @cached_property
    def _ranges(self) -> Array:
        return np.array([range_with_failures(self.study.data, one.values) for one in self.stresses])

    def _point(self, at: At) -> Point:
        covariates = self.study.covariates
        if not isinstance(at, Mapping):
            at = dict(zip(covariates.by_name, np.ravel(() if at is None else at), strict=False))
        return covariates.resolve(at)

    def is_outside(self, at: At) -> bool:
        if not self.stresses or self.has_earlier_failures_about(at):
            return False
        point, (low, high) = self._point(at), self._ranges.T
        values = np.array([point[one.name] for one in self.stresses], dtype=float)
        return bool(((values < low) | (values > high)).any() or self.untested_together(at))

    def has_earlier_failures_about(self, at: At) -> bool:
        """Whether it lies among the failures, once those of an earlier test count too."""
        if self.study.earlier is None or not self.study.data.names:
            return False
        data = self.study.pooled(self.study.layout).data
        return _surround(data.X[data.failed].T, data.design_row(at)[1:])

    def untested_together(self, at: At) -> list[str]:
        """The covariates, if no mixture of the rows with failures has their values at once.

        At a point that the user names, the rows must be of its levels too.
        """
        data, point, known = self.study.data, self._point(at), self.study.covariates.by_name
        rows, names = data.failed & (data.count > 0), [one.name for one in self.stresses]
        for one in known.values() if self.study.options.at and names else ():
            if one not in self.stresses:
                value = one.levels.index(str(point[one.name])) if one.levels else point[one.name]
                if (own := rows & (one.values == value)).any():
                    rows, names = own, [*names, one.name]
        if len(names) < 2 or not rows.any():
            return []
        values = np.array([point[one.name] for one in self.stresses], dtype=float)
        return (
            []
            if _surround(np.array([one.values[rows] for one in self.stresses]), values)
            else names
        )


def _surround(columns: Array, point: Array) -> bool:
    """Whether the point is a mixture of those columns."""
    from scipy.optimize import nnls

    gaps = columns - point[:, None]
    if not gaps.size:
        return False
    gaps /= np.abs(gaps).max(axis=1, keepdims=True).clip(1e-300)
    system, wanted = np.vstack([gaps, np.ones(gaps.shape[1])]), np.r_[np.zeros(len(gaps)), 1]
    return any(nnls(some, wanted)[1] < _ON_THE_EDGE for some in (system[:, :_FIRST_TRIED], system))


def slopes_in_doubt(belief: Belief, region: Region) -> Array:
    """For each column of the design, how far its slope may drift, as a share of the usual.

    That is 0 for a column without a stress. A prior on the slope says how little it may move.
    """
    study, layout = belief.study, belief.layout
    design, drifts = study.data.encoder, np.zeros(len(study.data.names))
    if not isinstance(design, Design) or study.plain_priors is None:
        return drifts
    stresses = {one.name for one in region.stresses}
    for j, column in enumerate(study.data.names):
        drifts[j] = any(
            one.name in stresses for one in design.covariates_in(design.factors[column])
        )
    first = layout.location.columns.start + 1
    for _, quantity, prior, is_given in assign(layout, study.plain_priors, study.points[0]):
        if is_given and prior and prior.proper and 0 <= quantity.column - first < len(drifts):
            low, centre, high = prior.quantile([0.1587, 0.5, 0.8413])
            # The usual roughness moves a slope by half of itself. A wider prior says no more.
            drifts[quantity.column - first] *= min((high - low) / max(abs(centre), 1e-300), 1.0)
    return np.where(drifts > _HELD, drifts, 0.0)
