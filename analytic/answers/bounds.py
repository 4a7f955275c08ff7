"""One-sided bounds."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.random import default_rng
from scipy import special

from analytic.answers.reach import alike
from analytic.answers.survivors import Count, Survivors
from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import PLENTY, Fit
from analytic.models.layout import Layout
from analytic.posterior.base import Posterior
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.marginal import Marginal
from analytic.posterior.weibull import WeibullPosterior
from analytic.questions.base import UPPER, Question
from analytic.types import Array

_FEW_ROWS, _MOST_ROWS = 10, 40  # of survivors: for all the draws, and at most
_MOST_POINTS = 4
_MOST_CELLS = 1_000_000  # rows times draws


@dataclass(eq=False)
class Guard:
    """A one-sided bound is the most cautious of several, each of which is too bold somewhere.

    The posterior's is exact for a test that ends at a set failure. In one that ends at a set time
    the next failure may have been about to come, so the posterior with one more failure has a say
    too: that is the χ² bound on 2r + 2 degrees of freedom, and Clopper and Pearson's. The profile
    likelihood's is the best of the three under heavy censoring.
    """

    level: float
    layout: Layout  # over all the rows that count, with those of an earlier test
    posterior: Posterior | None
    fit: Fit | None  # None where the likelihood alone has no say
    counts_failures: bool  # False where a prior on life stands in for that caution
    survivors: Survivors | None = None  # where they are all that there is
    count: Count | None = None  # None where the user brings knowledge besides the table
    _supposed: dict[bytes, Posterior | Fit | None] = field(default_factory=dict)

    def bound(self, question: Question, side: int, marginal: Marginal | None) -> float | None:
        if self.survivors is not None:
            return self.survivors.bound(question, self.level, side)
        own = self._by_the_model(question, side, marginal)
        return own if self.count is None else self.count.bound(question, self.level, side, own)

    def _by_the_model(
        self, question: Question, side: int, marginal: Marginal | None
    ) -> float | None:
        tail = self.level if side == UPPER else 1 - self.level
        bounds = [] if marginal is None else [float(marginal.ppf(tail))]
        for one in (self.fit, *self._with_another_failure(question)):
            if isinstance(one, Fit):
                bounds += self._by_likelihood(one, question, side)
            elif one is not None:
                bounds.append(float(one.ask(question).ppf(tail)))
        return (max if side == UPPER else min)(bounds, default=None)

    def _by_likelihood(self, fit: Fit, question: Question, side: int) -> list[float]:
        layout, level = fit.layout, 2 * self.level - 1
        with np.errstate(all="ignore"):
            if not np.isfinite(question.linear(layout, fit.parameters)):
                return []
        if self.posterior is None or fit.standard_error(question) > 0:
            (end,) = fit.likelihood_ends(question, level, (side,))
            with np.errstate(all="ignore"):
                is_lost = not np.isfinite(question.forward(layout, end))
            if self.posterior is None or layout.model._is_plain or not is_lost:
                return [end]
        # The profile cannot set out from where the answer is flat, as a reliability is before a
        # threshold; nor go on where a richer model meets the edge of its range. Its bound is then
        # the farthest of the draws that the likelihood allows.
        vectors = self.posterior.sample_vectors(
            _MOST_CELLS // max(len(fit.data), 250), default_rng(0)
        )
        allowed = layout.loglik(vectors) > fit.loglik - special.chdtri(1, 1 - level) / 2
        return question.value(layout, np.vstack([fit.parameters, vectors[allowed]])).tolist()

    def _with_another_failure(self, question: Question) -> Iterator[Posterior | Fit | None]:
        """Among the survivors at each point that is asked about, or if they are few among all."""
        source = self.posterior or self.fit
        if source is None or not self.counts_failures or source.data.failures > PLENTY:
            return
        layout = source.layout if isinstance(source, Fit) else self.layout
        data = layout.data
        stopped = np.isin(data.lower, data.lower[data.exact & (data.count > 0)])
        running = ~data.failed & (data.count > 0) & ~stopped
        running &= layout.family.forward(data.lower) > layout.family.forward(data.entry)
        vector = source.parameters if isinstance(source, Fit) else source.cloud[0][0]
        points = {repr(one.at): one.at for one in question.predictions(layout, vector)}
        masks = [alike(layout, None, at) for at in list(points.values())[:_MOST_POINTS]]
        for mask in (running & one for one in masks or [running]):
            if mask.any() and (key := np.packbits(mask).tobytes()) not in self._supposed:
                self._supposed[key] = (
                    _fit_supposing(source, mask)
                    if isinstance(source, Fit)
                    else _posterior_supposing(source, data.take(mask))
                )
            yield self._supposed[key] if mask.any() else None


def _posterior_supposing(posterior: Posterior, survivors: Observations) -> Posterior:
    """That one of those units has failed, whose chance goes by their cumulative hazard."""
    survivors = survivors.merged()[0]
    survivors = survivors.thinned(_MOST_ROWS) if len(survivors) > _MOST_ROWS else survivors
    if isinstance(posterior, WeibullPosterior):
        return posterior.with_another_failure(survivors)
    layout = posterior.layout
    vectors, weights, size = posterior.affordable(
        int(len(survivors) > _FEW_ROWS or layout.cost > 1)
    )
    assert isinstance(layout, Layout)
    one_each = layout.on_rows(survivors)
    with np.errstate(all="ignore"):
        spared = layout.model._unit_logliks(one_each.values_by_row(vectors), one_each.rows)
    hazard = np.nan_to_num(-spared @ survivors.count, posinf=0.0).clip(0)
    weights = hazard if weights is None else hazard * weights
    if not weights.any():
        return posterior
    return SampledPosterior(layout, vectors, weights / weights.sum(), {"effective_size": size})


def _fit_supposing(fit: Fit, running: Array) -> Fit | None:
    """That the oldest of those units has failed, at some time so far."""
    data = fit.data
    oldest = int(np.argmax(np.where(running, data.lower, -np.inf)))
    count = np.r_[data.count, 1.0]
    count[oldest] -= 1
    more = data.take(np.r_[np.arange(len(data)), oldest]).replace(
        lower=np.r_[data.lower, data.entry[oldest]],
        upper=np.r_[data.upper, data.lower[oldest]],
        count=count,
    )
    with suppress(DataError, NoEstimateError):
        return fit_layout(fit.layout.on_rows(more), fit.parameters[None])
    return None
