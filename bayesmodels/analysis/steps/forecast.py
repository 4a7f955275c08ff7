"""How many of the units still running will fail within a further time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import analytic as an
from analytic.answers import forecast
from analytic.display import datum
from bayesmodels.analysis import digits
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.steps.base import Step


@dataclass(eq=False)
class Forecast(Step):
    """`estimate` is the expected number by maximum likelihood; the rest is predictive."""

    conclusions: Conclusions
    horizon: float
    running: int
    estimate: float | None
    median: float | None
    interval: tuple[float, float] | None
    misfits: bool = False
    under_alternative: float | None = None  # the expected number, after a misfit

    @classmethod
    def of(cls, conclusions: Conclusions, horizon: float) -> "Forecast":
        layout, options, fit = conclusions.layout, conclusions.study.options, conclusions.fit
        survivors = forecast.survivors_of(layout.data)
        if not len(survivors):
            return cls(conclusions, horizon, 0, 0.0, 0.0, (0.0, 0.0))
        estimate = None if fit is None else forecast.expected_failures(fit, survivors, horizon)
        if (posterior := conclusions.posterior) is None:
            return cls(conclusions, horizon, survivors.n, estimate, None, None)
        failures = forecast.simulated_failures(layout, posterior, fit, horizon, options.seed)
        shares = 0.5 + options.level * np.array([-0.5, 0, 0.5])
        low, median, high = np.quantile(failures, shares, method="inverted_cdf").tolist()
        return cls(conclusions, horizon, survivors.n, estimate, median, (low, high))

    def doubted(self, best: an.Alternative | None) -> "Forecast":
        """After a misfit, with what the best alternative expects."""
        expected = None
        if best is not None and self.running:
            expected = forecast.expected_failures(
                best.fit, forecast.survivors_of(best.fit.data), self.horizon
            )
        return replace(self, misfits=True, under_alternative=expected)

    @property
    def extrapolated(self) -> bool:
        """Whether it takes most of the survivors to ages that no unit has reached."""
        return forecast.outruns_the_data(self.conclusions.layout.data, self.horizon)

    def findings(self) -> Iterator[str]:
        study = self.conclusions.study
        within = f"in the next {datum(self.horizon)} {study.unit}".strip()
        of = "Under the misfitting model, of" if self.misfits else "Of"
        lead = f"{of} the {digits.counted(self.running, 'unit')} still running"
        caveats = " That takes most of them beyond the oldest unit." if self.extrapolated else ""
        if (other := self.under_alternative) is not None:
            caveats += f" The best alternative expects {other:,.{0 if other >= 10 else 1}f}."
        if not self.running:
            yield "There is nothing to forecast: no unit is still running."
        elif self.median is not None and self.interval is not None:
            low, high = self.interval
            yield (
                f"{lead}, about {self.median:,.0f} will fail {within} ({study.level} predictive "
                f"interval {low:,.0f} to {high:,.0f}).{caveats}"
            )
        elif self.estimate is not None:
            yield (
                f"{lead}, {self.estimate:,.1f} are expected to fail {within}; without a posterior "
                f"there is no interval.{caveats}"
            )
        else:
            yield f"{lead}, no forecast can be made without a failure or a prior."

    def json(self) -> dict[str, Any]:
        names = ("horizon", "estimate", "median", "interval", "running", "extrapolated")
        return {"forecast": {name: getattr(self, name) for name in names}}
