"""No failure before a threshold: the three-parameter Weibull, lognormal and the like."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.data.resolution import resolution_of
from analytic.errors import DataError, NoEstimateError
from analytic.models.description import Model, Vocabulary
from analytic.models.families import Family
from analytic.models.parameters import Parameter
from analytic.models.single import FamilyModel
from analytic.types import Array


@dataclass(frozen=True)
class Threshold(FamilyModel):
    """The time less a threshold, between 0 and the first failure, follows the family.

    Tied first failures would each have an infinite density at the threshold, and together leave
    no proper posterior. Ties come from rounding, so they get the mean density over their cell.
    """

    rounded: tuple[float, float, float] | None = None  # their time, and the ends of that cell

    name = "threshold"
    vocabulary = Vocabulary("{family} with a threshold")
    _accelerates = False
    _unbounded = True
    _stand_in_note = "the check and the screen hold the threshold just below that"

    @classmethod
    def is_worth_trying(cls, data: Observations, family: Family) -> bool:
        return family.logarithmic

    @property
    def _rounded(self) -> tuple[float, float, float] | None:
        return self.rounded

    def _stand_in(self) -> Model | None:
        return HeldThreshold(self.family, self.guess, self.rounded)

    def _for(self, data: Observations) -> "Threshold":
        first = _first_failure(data)
        if data.count[data.exact & (data.upper == first)].sum() < 2:
            return replace(self, rounded=None)
        step, in_logs = resolution_of(data, logarithmic=True)
        low, high = (
            first * np.exp([-step / 2, step / 2]) if in_logs else first + np.r_[-step, step] / 2
        )
        if low == high:
            raise NoEstimateError("All the failures are at one time, which hides any threshold.")
        return replace(self, rounded=(first, max(float(low), 0.0), float(high)))

    def _latest(self, data: Observations) -> float:
        """The threshold's upper end."""
        if self.rounded is None:
            return _first_failure(data)
        time, _, high = self.rounded
        others = data.failed & (data.count > 0) & ~(data.exact & (data.upper == time))
        return float(data.upper[others].min(initial=high))

    def __post_init__(self) -> None:
        if not self.family.logarithmic:
            raise DataError(f"A threshold only shifts the {self.family.name} family. Use another.")

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        first = self._latest(data)
        threshold = Parameter("threshold", 0, first, prior=f"Uniform(0, {first!r})", kind="time")
        return *super().parameters(data), threshold

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        for threshold in self._starting_thresholds(data):
            lower, upper, entry = (
                np.where(bound > threshold, bound - threshold, -np.inf)
                for bound in (data.lower, data.upper, data.entry)
            )
            upper = np.where(data.failed & (upper < 0), threshold, upper)  # rows of no units
            shifted = data.replace(lower=lower, upper=upper, entry=entry)
            coef, sigma = self.guess(shifted, self.family)
            yield {INTERCEPT: coef, "sigma": sigma, "threshold": threshold}

    def _starting_thresholds(self, data: Observations) -> Iterable[float]:
        return np.array([0.7, 0.95, 0.2]) * _first_failure(data)

    def log_pdf(self, time: Array, **values: Any) -> Array:
        after = time - values["threshold"]
        return np.where(after > 0, super().log_pdf(after, **values), -np.inf)

    def log_sf(self, time: Array, **values: Any) -> Array:
        after = time - values["threshold"]
        return np.where(after > 0, super().log_sf(after, **values), 0.0)

    def log_cdf(self, time: Array, **values: Any) -> Array:
        after = time - values["threshold"]
        return np.where(after > 0, super().log_cdf(after, **values), -np.inf)

    def quantile(self, prob: Any, **values: Any) -> Array:
        return values["threshold"] + super().quantile(prob, **values)

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        if values.get("threshold", 0.5) < 0.001:
            return "The threshold is at its boundary, 0: the data show no failure-free period."
        if values.get("threshold", 0.5) > 0.999 or self.rounded is not None:
            return (
                "The likelihood has no interior maximum: it goes on rising as the threshold nears "
                "the first failure."
            )
        return None


@dataclass(frozen=True)
class HeldThreshold(Threshold):
    """A stand-in for checks, where the likelihood rises all the way to the first failure.

    That happens when the density is greatest at the threshold. The first failure then comes about
    as long after the threshold as the second does after the first, and the threshold is held there.
    """

    _chosen_from_data = 1

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        *others, threshold = super().parameters(data)
        return *others, replace(threshold, fixed=_one_gap_before(data), prior=None)

    def _starting_thresholds(self, data: Observations) -> Iterable[float]:
        return [_one_gap_before(data)]

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        return None


def _failure_times(data: Observations) -> Array:
    if not data.failures:
        raise NoEstimateError("A threshold lies before the first failure, and there is none.")
    return data.upper[data.failed & (data.count > 0)]


def _first_failure(data: Observations) -> float:
    return float(_failure_times(data).min())


def _one_gap_before(data: Observations) -> float:
    times = np.unique(_failure_times(data))
    if len(times) < 2 or times[1] >= 2 * times[0]:
        raise NoEstimateError("The first failures leave no room for a failure-free period.")
    return float(2 * times[0] - times[1])
