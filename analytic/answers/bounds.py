"""One-sided bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import default_rng
from scipy import special

from analytic.answers.further_failure import InThePosterior, fit_supposing
from analytic.answers.survivors import Count, Survivors
from analytic.fitting.result import Fit
from analytic.models.layout import Layout
from analytic.posterior.base import Posterior
from analytic.posterior.marginal import Marginal
from analytic.questions.base import LOWER, UPPER, Question
from analytic.sizes import PLENTY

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

    def bound(self, question: Question, side: int, marginal: Marginal | None) -> float | None:
        if self.survivors is not None:
            return self.survivors.bound(question, self.level, side)
        own = self._by_the_model(question, side, marginal)
        return own if self.count is None else self.count.bound(question, self.level, side, own)

    def joint_interval(
        self, question: Question, level: float, marginal: Marginal
    ) -> tuple[float, float]:
        """For one of many comparisons. Their ends lie far out in the tails, where the posterior of
        a level with few failures or few detects is too bold, so each end allows for a further one.
        """
        low, high = marginal.equal_tailed(level)
        for further in filter(None, (self._further_failure, self._further_detect)):
            low = min(low, further.bound(question, LOWER, (1 + level) / 2, marginal))
            high = max(high, further.bound(question, UPPER, (1 + level) / 2, marginal))
        return low, high

    def _by_the_model(
        self, question: Question, side: int, marginal: Marginal | None
    ) -> float | None:
        tail = self.level if side == UPPER else 1 - self.level
        bounds = [] if marginal is None else [float(marginal.ppf(tail))]
        fits = [self.fit]
        if marginal is not None and self._further_failure is not None:
            bounds.append(self._further_failure.bound(question, side, self.level, marginal))
        elif self.posterior is None and self.fit is not None and self._supposes_a_failure:
            fits.append(fit_supposing(self.fit, question, side))
        for fit in fits:
            bounds += [] if fit is None else self._by_likelihood(fit, question, side)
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

    @property
    def _supposes_a_failure(self) -> bool:
        source = self.posterior or self.fit
        return source is not None and self.counts_failures and source.data.failures <= PLENTY

    @cached_property
    def _further_failure(self) -> InThePosterior | None:
        if self.posterior is None or not self._supposes_a_failure:
            return None
        return InThePosterior.of(self.posterior, self.layout)

    @cached_property
    def _further_detect(self) -> InThePosterior | None:
        if self.posterior is None or not self._supposes_a_failure:
            return None
        return InThePosterior.mirrored(self.posterior, self.layout)
