"""The region of the stresses in which units have failed, and which slopes may drift beyond it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.answers.reach import range_with_failures
from analytic.posterior.assignment import assign
from analytic.types import Array, At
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

    def _values(self, at: At) -> Array:
        covariates = self.study.covariates
        if not isinstance(at, Mapping):
            at = dict(zip(covariates.by_name, np.ravel(() if at is None else at), strict=False))
        point = covariates.resolve(at)
        return np.array([float(point[one.name]) for one in self.stresses])

    def is_outside(self, at: At) -> bool:
        if not self.stresses:
            return False
        values, (low, high) = self._values(at), self._ranges.T
        return bool(((values < low) | (values > high)).any()) or self.is_a_new_combination(at)

    def is_a_new_combination(self, at: At) -> bool:
        """Whether no mixture of the rows with failures has those values. For several stresses."""
        data = self.study.data
        if len(self.stresses) < 2 or not (failed := data.failed & (data.count > 0)).any():
            return False
        from scipy.optimize import nnls

        gaps = np.array([one.values[failed] for one in self.stresses]) - self._values(at)[:, None]
        gaps /= np.ptp(self._ranges, axis=1, keepdims=True).clip(1e-300)
        system, wanted = np.vstack([gaps, np.ones(gaps.shape[1])]), np.r_[np.zeros(len(gaps)), 1]
        return all(
            nnls(some, wanted)[1] > _ON_THE_EDGE for some in (system[:, :_FIRST_TRIED], system)
        )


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
