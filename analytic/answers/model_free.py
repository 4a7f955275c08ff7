"""A question's answer without a distribution: Kaplan and Meier's, or Turnbull's."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from analytic.answers.questions import Question
from analytic.answers.reach import alike, range_with_failures
from analytic.data.nonparametric import failure_steps
from analytic.data.observations import Observations
from analytic.data.resolution import resolution_of
from analytic.fitting.residuals import Estimated
from analytic.models.families import Family
from analytic.types import Array, At

_MOST_FOR_EM = 20_000  # rows


def reaches(data: Observations, at: At, columns: tuple[str, ...] | None = None) -> bool:
    """Whether the point lies among the rows with failures, in those columns or in all."""
    for name, values, wanted in zip(data.names, data.X.T, data.design_row(at)[1:], strict=True):
        low, high = range_with_failures(data, values)
        slack = 1e-9 * (high - low)
        if (columns is None or name in columns) and not low - slack <= wanted <= high + slack:
            return False
    return True


@dataclass(frozen=True, eq=False)
class ModelFree:
    """The rows that stand for one point, with their bounds on the linear scale."""

    data: Observations
    family: Family
    lower: Array
    upper: Array
    entry: Array

    @classmethod
    def at(cls, fit: Estimated, at: At, age: float | None = None) -> "ModelFree | None":
        """From the rows at the point, or else the nearest, which the fit moves there.

        None beyond the covariates' range, and where truncation hides a part of every life. None for
        lots too: these intervals are for independent units.
        """
        layout, data = fit._layout, fit.data
        designs = [data, *data._formulas.values()]
        if data._truncated or data._lots or not all(reaches(one, at) for one in designs):
            return None
        data = data._take(alike(layout, fit.parameters, at) & (data.count > 0))
        bounds = layout.family.bounds(data)
        inspected = data.failed & ~data.exact
        if not np.isinf(bounds[2]).any() or (inspected.any() and np.isfinite(bounds[2]).any()):
            return None
        if any((one.design_row(at)[1:] != one.X).any() for one in (data, *data._formulas.values())):
            near = layout.on_rows(data)
            lower, upper, entry = (near.moved(fit.parameters, y, at) for y in bounds)
            return cls(data, layout.family, lower, upper, entry)._after(age)
        return cls(data, layout.family, *bounds)._after(age)

    def _after(self, age: float | None) -> "ModelFree | None":
        """The rows that reached an age, with time counted from then; if it is known which did."""
        if not age:
            return self
        family, start = self.family, self.family.forward(age)
        kept = self.lower > start
        if (self.data.failed & ~kept & (self.upper > start)).any():
            return None
        lower, upper, entry = (
            np.where(y > start, family.forward(family.backward(y) - age), -np.inf)[kept]
            for y in (self.lower, self.upper, self.entry)
        )
        if not np.isinf(entry).any():
            return None
        return ModelFree(self.data._take(kept), family, lower, upper, entry)

    def _mean(self, to: float | None) -> tuple[float, float] | None:
        """The area under Kaplan and Meier's curve, if that is all seen; and its standard error."""
        (times, shares), backward = self._steps, self.family.backward
        if self._is_inspected or not len(times):
            return None
        if shares[-1] < 1 - 1e-9 and (to is None or to > backward(self.lower.max())):
            return None
        ends = np.minimum(
            np.r_[backward(times), backward(times[-1]) if to is None else to], to or np.inf
        )
        later = np.cumsum(((1 - shares) * np.diff(ends))[::-1])[::-1]  # the area after each time
        count, order = self.data.count, np.argsort(self.lower)
        at_risk = (
            count.sum()
            - np.r_[0, np.cumsum(count[order])][np.searchsorted(self.lower[order], times)]
        )
        order = np.argsort(self.entry)
        at_risk -= (
            count.sum()
            - np.r_[0, np.cumsum(count[order])][np.searchsorted(self.entry[order], times)]
        )
        odds = np.diff(np.r_[0, shares]) / np.maximum(1 - shares, 1e-12)
        failures = max(self.data.failures, 2)
        variance = (later**2 * odds / at_risk).sum() * failures / (failures - 1)
        return float(ends[0] + later[0]), float(np.sqrt(variance))

    def estimate(self, question: Question) -> float | None:
        """None beyond the reach of these rows."""
        times, shares = self._steps
        if question.is_mean:
            return None if (mean := self._mean(question.to)) is None else mean[0]
        if question.prob is None:
            y = self.family.forward(question.time)
            seen = y <= np.max(
                self.lower[np.isfinite(self.lower)], initial=times.max(initial=-1e99)
            )
            return float(1 - np.r_[0, shares][np.searchsorted(times, y, "right")]) if seen else None
        place = int(np.searchsorted(shares, question.prob - 1e-12))
        if place == len(times) or question.prob < 0.5 / self.data.n:
            return None
        end = times[place]
        if not (self.lower[self.data.exact] == end).any():  # they failed somewhere in a cell
            start = self.family.backward(self.lower[self.lower < end].max(initial=-np.inf))
            rise = np.r_[0, shares][place : place + 2]
            found = np.interp(question.prob, rise, [start, self.family.backward(end)])
            return float(found) if np.isfinite(start) else None
        return float(self.family.backward(end))

    def interval(self, question: Question, level: float) -> tuple[float, float]:
        """Its ends may be open. That of a mean is only Student's."""
        if question.is_mean:
            mean, error = self._mean(question.to) or (0.0, np.inf)
            half = error * special.stdtrit(max(self.data.failures - 1, 1), (1 + level) / 2)
            return max(mean - half, 0.0) if self.family.logarithmic else mean - half, mean + half
        if question.prob is None:
            least, most = self._share_failed(float(self.family.forward(question.time)), level)
            return 1 - most, 1 - least
        grid = np.unique(np.r_[-np.inf, self.lower, self.upper, np.inf])
        places = (
            bisect_left(grid, question.prob, key=lambda y: self._share_failed(y, level)[side])
            for side in (1, 0)
        )
        low, high = (float(self.family.backward(grid[min(j, len(grid) - 1)])) for j in places)
        return low, high

    def contradicts(self, question: Question, value: float, level: float) -> bool:
        """Whether a model's answer lies outside the interval, by more than rounding explains."""
        if question.is_mean:  # of skewed values, its interval is too short to refute anything
            return False
        time, prob = (value, question.prob) if question.prob else (question.time, 1 - value)
        step, in_logs = self._resolution
        shifts = np.array([-step, step]) / 2
        early, late = self.family.forward(time * np.exp(shifts) if in_logs else time + shifts)
        return not self._share_failed(early, level)[0] <= prob <= self._share_failed(late, level)[1]

    @cached_property
    def _resolution(self) -> tuple[float, bool]:
        return resolution_of(self.data, self.family.logarithmic)

    @cached_property
    def _is_inspected(self) -> bool:
        return bool((self.data.failed & ~self.data.exact).any())

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        used = np.flatnonzero(np.isfinite(self.upper) | (self.lower > self.entry))
        if self._is_inspected:
            order = np.lexsort([self.lower[used], self.upper[used]])
            used = used[order][:: 1 + len(used) // _MOST_FOR_EM]
        if not np.isfinite(self.upper[used]).any():
            return np.empty(0), np.empty(0)
        columns = (self.lower, self.upper, self.entry, self.data.count)
        times, _, shares = failure_steps(*(one[used] for one in columns))
        return times, shares

    def _share_failed(self, y: float, level: float) -> tuple[float, float]:
        """The confidence interval for the share that has failed by `y`."""
        tail, count = (1 - level) / 2, self.data.count
        if self._is_inspected:
            # Clopper and Pearson's, from the units that are known to have failed or lasted.
            failed = count[(self.upper <= y) & self.data.failed].sum()
            lasted = count[(self.lower >= y) & (self.upper > y)].sum()
            least, spared = (
                special.betaincinv(k, count.sum() - k + 1, tail) if k else 0.0
                for k in (failed, lasted)
            )
            return float(least), float(1 - spared)
        times, *sums = self._beta_products
        log_mean, log_square, fewest = (one[np.searchsorted(times, y, "right")] for one in sums)
        least = _beta_quantile(log_mean, log_square, tail) if log_mean else 0.0
        if not fewest:
            return least, 1.0
        more = _log_moments(fewest, 1)
        return least, _beta_quantile(log_mean + more[0], log_square + more[1], 1 - tail)

    @cached_property
    def _beta_products(self) -> tuple[Array, Array, Array, Array]:
        """Survival as a product of beta variables (Fay, Brittain and Proschan, 2013).

        The times; and before the first and after each, its moments and the fewest units that were
        ever at risk. The upper bound on the share failed supposes one more failure among those.
        """
        seen, count = self.lower > self.entry, self.data.count
        times, codes = np.unique(self.lower[seen], return_inverse=True)
        leaving = np.bincount(codes, count[seen])
        failing = np.bincount(codes, (count * np.isfinite(self.upper))[seen])
        order = np.argsort(entry := self.entry[seen])
        entered = np.r_[0, np.cumsum(count[seen][order])][np.searchsorted(entry[order], times)]
        left = entered - np.cumsum(leaving)
        means, squares = _log_moments(left + leaving - failing + 1, failing)
        fewest = np.minimum.accumulate(np.r_[count[seen][np.isinf(entry)].sum(), left])
        return times, np.r_[0, np.cumsum(means)], np.r_[0, np.cumsum(squares)], fewest


def _log_moments(a: Array, b: Array | int) -> tuple[Array, Array]:
    """Of a beta variable: the log of its mean, and of its mean square over its squared mean."""
    return -np.log1p(b / a), np.log1p(b / (a * (a + b + 1)))


def _beta_quantile(log_mean: float, log_square: float, prob: float) -> float:
    """Of one less the beta variable that has these moments."""
    mean, rest = np.exp(log_mean), -np.expm1(log_mean)
    size = rest / (mean * np.expm1(log_square)) - 1
    return float(special.betaincinv(rest * size, mean * size, prob))
