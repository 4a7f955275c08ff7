"""A question's answer without a distribution: Kaplan and Meier's, or Turnbull's."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from analytic.answers.reach import alike, range_with_failures
from analytic.data.nonparametric import failure_steps
from analytic.data.observations import Observations
from analytic.data.resolution import resolution_of
from analytic.fitting.residuals import Estimated
from analytic.links import POSITIVE, Link
from analytic.models.families import Family
from analytic.questions.base import Question
from analytic.questions.comparisons import Compared, Ratio
from analytic.questions.mean import Mean
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from analytic.sizes import HUGE
from analytic.types import Array, At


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
    is_moved: bool = False  # by the fit, whose own uncertainty the intervals leave out

    @classmethod
    def at(cls, fit: Estimated, at: At, age: float | None = None) -> "ModelFree | None":
        """From the rows at the point, or else the nearest, which the fit moves there.

        None beyond the covariates' range, and where truncation hides a part of every life. None for
        lots too: these intervals are for independent units.
        """
        layout, data = fit.layout, fit.data
        designs = [data, *data.formulas.values()]
        if data.truncated or data.grouping or not all(reaches(one, at) for one in designs):
            return None
        data = data.take(alike(layout, fit.parameters, at) & (data.count > 0))
        bounds = layout.family.bounds(data)
        inspected = data.failed & ~data.exact
        if not np.isinf(bounds[2]).any() or (inspected.any() and np.isfinite(bounds[2]).any()):
            return None
        if any((one.design_row(at)[1:] != one.X).any() for one in (data, *data.formulas.values())):
            near = layout.on_rows(data)
            lower, upper, entry = (near.moved(fit.parameters, y, at) for y in bounds)
            return cls(data, layout.family, lower, upper, entry, True)._after(age)
        return cls(data, layout.family, *bounds)._after(age)

    @classmethod
    def of_rows(cls, data: Observations, family: Family, age: float | None) -> "ModelFree | None":
        """From those rows as they are, whatever their covariates and their lots."""
        data = data.take(data.count > 0)
        bounds, is_inspected = family.bounds(data), (data.failed & ~data.exact).any()
        entered = np.isfinite(bounds[2])
        if data.truncated or entered.all() or (is_inspected and entered.any()):
            return None
        return cls(data, family, *bounds)._after(age)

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
        return ModelFree(self.data.take(kept), family, lower, upper, entry, self.is_moved)

    def _mean(self, to: float | None) -> tuple[float, float, float] | None:
        """The least and the most that the rows' own mean can be, and its standard error."""
        if not self._is_inspected:
            return None if (area := self._area(to)) is None else (area[0], *area)
        least, most = (
            np.minimum(self.family.backward(y), to or np.inf) for y in (self.lower, self.upper)
        )
        is_bounded = np.isfinite(most - least) & (self.data.failed | (least == most))
        if not is_bounded.all() or self.data.n < 2:
            return None
        count = self.data.count
        error = np.sqrt(np.cov((least + most) / 2, aweights=count, ddof=0) / (self.data.n - 1))
        return least @ count / count.sum(), most @ count / count.sum(), float(error)

    def _area(self, to: float | None) -> tuple[float, float] | None:
        """That under Kaplan and Meier's curve, if it is all seen; and its standard error."""
        (times, shares), backward = self._steps, self.family.backward
        if not len(times):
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
        """None beyond the reach of these rows, and for a question that needs a model."""
        match question:
            case Quantile(prob):
                found = self._quantile(prob)
            case Reliability(time):
                found = self._reliability(time)
            case Mean(to):
                found = None if (mean := self._mean(to)) is None else (mean[0] + mean[1]) / 2
            case _:
                return None
        return None if found is None or self._has_a_gap(question.horizon(found)) else found

    def _has_a_gap(self, time: float) -> bool:
        """Whether, at some age before that, the early units had left and the late not yet come."""
        if np.isinf(self.entry).all():
            return False
        product = self._products[0]
        y = min(float(self.family.forward(time)), product.times[-1])
        return not product.fewest[np.searchsorted(product.times, y)]

    def _reliability(self, time: float) -> float | None:
        (times, shares), y = self._steps, self.family.forward(time)
        if y > np.max(self.lower[np.isfinite(self.lower)], initial=times.max(initial=-1e99)):
            return None
        place, shares = int(np.searchsorted(times, y, "right")), np.r_[0, shares]
        if place == len(times) or not np.isfinite((cell := self._cell(place))[0]):
            return float(1 - shares[place])
        return float(1 - np.interp(time, cell, shares[place : place + 2]))

    def _quantile(self, prob: float) -> float | None:
        times, shares = self._steps
        place = int(np.searchsorted(shares, prob - 1e-12))
        if place == len(times) or prob < 0.5 / self.data.n:
            return None
        cell = self._cell(place)
        found = np.interp(prob, np.r_[0, shares][place : place + 2], cell)
        return float(found) if np.isfinite(cell[0]) else None

    def _cell(self, place: int) -> Array:
        """The times between which a step's failures came. They are taken as spread evenly."""
        end = self._steps[0][place]
        if (self.lower[self.data.exact] == end).any():
            return self.family.backward(np.array([end, end]))
        return self.family.backward(np.r_[self.lower[self.lower < end].max(initial=-np.inf), end])

    def interval(self, question: Question, level: float) -> tuple[float, float]:
        """Of a question that has an estimate. Its ends may be open. A mean's is only Student's."""
        if isinstance(question, Mean):
            least, most, error = self._mean(question.to) or (0.0, 0.0, np.inf)
            half = error * special.stdtrit(max(self.data.failures - 1, 1), (1 + level) / 2)
            return max(least - half, 0.0 if self.family.logarithmic else -np.inf), most + half
        if isinstance(question, Reliability):
            least, most = self._share_failed(float(self.family.forward(question.time)), level)
            return 1 - most, 1 - least
        assert isinstance(question, Quantile)
        grid = np.unique(np.r_[-np.inf, self.lower, self.upper, np.inf])
        # Units that are found failed at one inspection may have failed just after the last.
        places = (
            bisect_left(grid, question.prob, key=key)
            for key in (
                lambda y: self._share_failed(_just_after(_just_after(y)), level)[1],
                lambda y: self._share_failed(y, level)[0],
            )
        )
        low, high = (float(self.family.backward(grid[min(j, len(grid) - 1)])) for j in places)
        step, in_logs = self._resolution  # a rounded value stands for its whole cell
        if in_logs:
            return low * np.exp(-step / 2), high * np.exp(step / 2)
        return max(low - step / 2, 0.0 if self.family.logarithmic else -np.inf), high + step / 2

    def contradicts(self, question: Question, value: float, level: float) -> bool:
        """Whether a model's answer lies outside the interval, by more than rounding explains.

        Of skewed values, the interval of a mean is too short to refute anything.
        """
        if not isinstance(question, Quantile | Reliability):
            return False
        time = question.horizon(value)
        prob = question.prob if isinstance(question, Quantile) else 1 - value
        step, in_logs = self._resolution
        shifts = np.array([-step, step]) / 2
        early, late = self.family.forward(time * np.exp(shifts) if in_logs else time + shifts)
        return not self._share_failed(early, level)[0] <= prob <= self._share_failed(late, level)[1]

    @cached_property
    def _resolution(self) -> tuple[float, bool]:
        """A few values off the grid do not undo the rounding of most."""
        step, in_logs = resolution_of(self.data, self.family.logarithmic)
        values, codes = np.unique(self.data.lower[self.data.exact], return_inverse=True)
        units = np.bincount(codes, self.data.count[self.data.exact])
        if in_logs or (tied := units > 1).sum() < 3 or units[tied].sum() < units.sum() / 2:
            return step, in_logs
        return max(step, float(np.median(np.diff(values[tied])))), False

    @cached_property
    def _is_inspected(self) -> bool:
        return bool((self.data.failed & ~self.data.exact).any())

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        used = np.flatnonzero(np.isfinite(self.upper) | (self.lower > self.entry))
        if self._is_inspected:
            order = np.lexsort([self.lower[used], self.upper[used]])
            used = used[order][:: 1 + len(used) // HUGE]
        if not np.isfinite(self.upper[used]).any():
            return np.empty(0), np.empty(0)
        columns = (self.lower, self.upper, self.entry, self.data.count)
        times, _, shares = failure_steps(*(one[used] for one in columns))
        return times, shares

    def _share_failed(self, y: float, level: float) -> tuple[float, float]:
        """The confidence interval for the share that has failed by `y`."""
        tail, count = (1 - level) / 2, self.data.count
        latest, earliest = self._products
        least, most = latest.least(y, tail), earliest.most(y, tail)
        if self._is_inspected:  # where the intervals overlap, Clopper and Pearson's is the tighter
            lasted = count[(self.lower >= y) & (self.upper > y)].sum()
            spared = special.betaincinv(lasted, count.sum() - lasted + 1, tail) if lasted else 0.0
            most = min(most, float(1 - spared))
        return least, most

    @cached_property
    def _products(self) -> tuple["_BetaProduct", "_BetaProduct"]:
        """With each failure as late as it can have been, and as early.

        A unit last seen within the intervals is at risk to their end, or only to their start: had
        it failed there, that might or might not have been found.
        """
        failed, rest = np.isfinite(self.upper), (self.entry, self.data.count)
        if not self._is_inspected:
            return (_BetaProduct.of(self.lower, failed, *rest),) * 2
        cells = failed & (self.lower < self.upper)
        order = np.argsort(self.lower[cells])
        starts, ends = self.lower[cells][order], np.maximum.accumulate(self.upper[cells][order])
        apart = np.r_[True, starts[1:] >= ends[:-1]]  # intervals that overlap count as one
        starts, ends = starts[apart], ends[np.r_[apart[1:], True]]
        place = np.searchsorted(starts, self.lower) - 1
        within = ~failed & (place >= 0) & (self.lower < ends[place])
        late = np.where(failed, self.upper, np.where(within, ends[place], self.lower))
        # Survivors leave just after an inspection, and the next interval's failures after them.
        early = np.where(within, starts[place], self.lower)
        leaves = cells | (~failed & np.isfinite(early))
        early = np.where(leaves, _just_after(early), early)
        early = np.where(cells, _just_after(early), early)
        return _BetaProduct.of(late, failed, *rest), _BetaProduct.of(early, failed, *rest)


@dataclass(eq=False)
class ModelFreeAnswers:
    """For any question that has one. The fit only chooses and moves the rows."""

    fit: Estimated
    _rows: dict[str, ModelFree | None] = field(default_factory=dict)

    def rows_for(self, question: Prediction) -> ModelFree | None:
        if question.parts is not None:
            return None
        fit, at, over = self.fit, question.at, question.over
        if (key := repr((at, question.age, over))) in self._rows:
            return self._rows[key]
        if over is None:
            self._rows[key] = ModelFree.at(fit, at, question.age)
        else:
            own = fit.data.take(np.isin(fit.data.rows, over.of_level(at).rows))
            rows = None if own.grouping else ModelFree.of_rows(own, fit.layout.family, question.age)
            self._rows[key] = rows and replace(rows, is_moved=True)
        return self._rows[key]

    def _for_all(self, question: Prediction, value: float) -> float:
        """A level's own rows answer for its own subjects. The fit moves that to all of them."""
        if question.over is None:
            return value
        layout, own = self.fit.layout, replace(question, over=question.over.of_level(question.at))
        of_all, of_own = (one.linear(layout, self.fit.parameters) for one in (question, own))
        return float(question.backward(layout, question.forward(layout, value) + of_all - of_own))

    def estimate(self, question: Question) -> float | None:
        if isinstance(question, Compared):
            first, second = map(self.estimate, question.pair)
            if first is None or second is None:
                return None
            return found if np.isfinite(found := question.of(first, second)) else None
        if not isinstance(question, Prediction) or (rows := self.rows_for(question)) is None:
            return None
        return None if (own := rows.estimate(question)) is None else self._for_all(question, own)

    def moves_rows(self, question: Question) -> bool:
        each = question.pair if isinstance(question, Compared) else (question,)
        found = (self.rows_for(one) for one in each if isinstance(one, Prediction))
        return any(rows is not None and rows.is_moved for rows in found)

    def spread(self, question: Question, level: float) -> tuple[float, float, float] | None:
        """The estimate between the ends of its interval."""
        if isinstance(question, Compared):
            return self._compared(question, level)
        if not isinstance(question, Prediction) or (rows := self.rows_for(question)) is None:
            return None
        if (estimate := self.estimate(question)) is None or np.isnan(estimate):
            return None
        low, high = (self._for_all(question, end) for end in rows.interval(question, level))
        return low, estimate, high

    def _compared(self, question: Compared, level: float) -> tuple[float, float, float] | None:
        """Each end joins the two intervals' sides in quadrature (Zou and Donner, 2008)."""
        first, second = (self.spread(one, level) for one in question.pair)
        if first is None or second is None:
            return None
        link = POSITIVE if isinstance(question, Ratio) else Link()
        top, bottom = (link.forward(np.clip(one, link.lower, np.inf)) for one in (first, second))
        if not np.isfinite([top[1], bottom[1]]).all():
            return None
        down, up = np.hypot(np.diff(top), np.diff(bottom)[::-1])
        low, centre, high = link.backward(top[1] - bottom[1] + np.array([-down, 0, up])).tolist()
        return low, centre, high


class _BetaProduct(NamedTuple):
    """Survival as a product of beta variables (Fay, Brittain and Proschan, 2013).

    Before the first of the `times` and after each: its moments, and the `fewest` units that were
    ever at risk. The upper bound on the share failed supposes one more failure among those.
    """

    times: Array
    log_means: Array
    log_squares: Array
    fewest: Array
    just_then: Array  # the same at each of the `times`, before its survivors have left

    @classmethod
    def of(cls, time: Array, failed: Array, entry: Array, count: Array) -> "_BetaProduct":
        seen = time > entry
        times, codes = np.unique(time[seen], return_inverse=True)
        leaving = np.bincount(codes, count[seen])
        failing = np.bincount(codes, (count * failed)[seen])
        order = np.argsort(entry := entry[seen])
        entered = np.r_[0, np.cumsum(count[seen][order])][np.searchsorted(entry[order], times)]
        left = entered - np.cumsum(leaving)
        means, squares = _log_moments(left + leaving - failing + 1, failing)
        fewest = np.minimum.accumulate(np.r_[count[seen][np.isinf(entry)].sum(), left])
        moments = np.r_[0, np.cumsum(means)], np.r_[0, np.cumsum(squares)]
        return cls(times, *moments, fewest, np.minimum(fewest[:-1], left + leaving - failing))

    def least(self, y: float, tail: float) -> float:
        j = np.searchsorted(self.times, y, "right")
        mean, square = self.log_means[j], self.log_squares[j]
        return _beta_quantile(mean, square, tail) if mean else 0.0

    def most(self, y: float, tail: float) -> float:
        j = np.searchsorted(self.times, y, "right")
        fewest = self.just_then[j - 1] if j and self.times[j - 1] == y else self.fewest[j]
        if not fewest:
            return 1.0
        mean, square = _log_moments(fewest, 1)
        return _beta_quantile(self.log_means[j] + mean, self.log_squares[j] + square, 1 - tail)


def _just_after(y: Any) -> Any:
    return np.nextafter(y, np.inf)


def _log_moments(a: Array, b: Array | int) -> tuple[Array, Array]:
    """Of a beta variable: the log of its mean, and of its mean square over its squared mean."""
    return -np.log1p(b / a), np.log1p(b / (a * (a + b + 1)))


def _beta_quantile(log_mean: float, log_square: float, prob: float) -> float:
    """Of one less the beta variable that has these moments."""
    mean, rest = np.exp(log_mean), -np.expm1(log_mean)
    size = rest / (mean * np.expm1(log_square)) - 1
    return float(special.betaincinv(rest * size, mean * size, prob))
