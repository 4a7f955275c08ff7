"""One question's answer: its estimate, intervals and bounds. Each is computed when first read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from analytic.answers.bounds import Guard
from analytic.errors import NoEstimateError
from analytic.fitting.result import Fit
from analytic.models.layout import Layout
from analytic.posterior.base import Posterior
from analytic.posterior.marginal import Marginal
from analytic.posterior.summary import Estimate
from analytic.questions.base import LOWER, UPPER, Question

Spread = tuple[float, float, float]  # an interval's low end, the value to quote, and the high end


class Belief(Protocol):
    """What one set of rows says under one model."""

    @property
    def layout(self) -> Layout: ...

    @property
    def fit(self) -> Fit | None: ...

    @property
    def posteriors(self) -> Mapping[str, Posterior]:
        """By method. The first is the one to quote."""

    @property
    def posterior(self) -> Posterior | None:
        """That first one, without the cost of the others."""

    @property
    def level(self) -> float: ...

    @property
    def guard(self) -> Guard: ...


@dataclass(eq=False)
class Answer:
    question: Question
    belief: Belief
    cautious_interval: tuple[float, float] | None = None  # an analysis sets it, beyond the data

    def __getstate__(self) -> dict[str, Any]:
        """A marginal would be pickled as a table, which loses digits; it can be asked for again."""
        return {k: v for k, v in vars(self).items() if k not in ("marginal", "marginals")}

    @property
    def label(self) -> str:
        return self.question.label

    @property
    def prob(self) -> float | None:
        return self.question.record().get("prob")

    @property
    def time(self) -> float | None:
        return self.question.record().get("time")

    @property
    def at(self) -> dict[str, Any]:
        return self.question.record().get("at") or {}

    @cached_property
    def estimate(self) -> float | None:
        """By maximum likelihood. None without a fit, or if only the posterior has an answer."""
        if self.belief.fit is None:
            return None
        try:
            return self.belief.fit.ask(self.question)
        except NoEstimateError:
            if self.belief.posterior is None:
                raise
            return None

    @cached_property
    def marginal(self) -> Marginal | None:
        """Under the posterior that is quoted."""
        return None if (quoted := self.belief.posterior) is None else quoted.ask(self.question)

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        """By method. One that is not quoted may decline."""
        found: dict[str, Marginal] = {}
        for method, posterior in self.belief.posteriors.items():
            if not found and self.marginal is not None:
                found[method] = self.marginal
                continue
            try:
                found[method] = posterior.ask(self.question)
            except NoEstimateError:
                continue
        return found

    @cached_property
    def posterior(self) -> dict[str, Estimate]:
        """The median and intervals, by method."""
        level = self.belief.level
        return {method: Estimate._of(one, level) for method, one in self.marginals.items()}

    @cached_property
    def likelihood_interval(self) -> tuple[float, float] | None:
        """Given where there is no posterior."""
        if self.belief.fit is None or self.belief.posterior is not None:
            return None
        low, high = self.belief.fit.likelihood_ends(self.question, self.belief.level)
        return low, high

    @cached_property
    def is_only_bounded(self) -> bool:
        """Whether a test without failures is all that there is."""
        return self.belief.fit is None and self.belief.posterior is None

    @cached_property
    def spread(self) -> Spread:
        return self.spread_at(self.belief.level)

    def spread_at(self, level: float) -> Spread:
        if self.marginal is not None:
            low, high = self.marginal.equal_tailed(level)
            return low, self.marginal.median, high
        if self.estimate is not None and (ends := self.likelihood_interval) is not None:
            if level != self.belief.level and self.belief.fit is not None:
                low, high = self.belief.fit.likelihood_ends(self.question, level)
                return low, self.estimate, high
            return ends[0], self.estimate, ends[1]
        bound = float(self.lower_bound or 0.0)
        return 0.99 * bound, bound, np.inf

    def joint_spread(self, level: float) -> Spread:
        """As one of many comparisons, each at that level."""
        if self.marginal is None:
            return self.spread_at(level)
        low, high = self.belief.guard.joint_interval(self.question, level, self.marginal)
        return low, self.marginal.median, high

    @cached_property
    def lower_bound(self) -> float | None:
        """One-sided."""
        return self._bound(LOWER)

    @cached_property
    def upper_bound(self) -> float | None:
        return self._bound(UPPER)

    def bound(self, side: int) -> float | None:
        return self.lower_bound if side == LOWER else self.upper_bound

    def _bound(self, side: int) -> float | None:
        return self.belief.guard.bound(self.question, side, self.marginal)

    def probability_above(self, limit: float) -> float | None:
        return None if self.marginal is None else float(1 - self.marginal.cdf(limit))

    def release(self) -> None:
        """Keep the numbers, and let go of the draws behind them."""
        _ = self.estimate, self.posterior, self.spread, self.likelihood_interval
        _ = self.lower_bound, self.upper_bound, self.is_only_bounded
        for name in ("marginal", "marginals"):
            vars(self).pop(name, None)
