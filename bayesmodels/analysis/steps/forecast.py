"""How many of the units still running will fail within a further time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic.checking.alternatives import Alternative
from analytic.display import datum
from analytic.models.layout import Layout
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.steps.base import Step

_DRAWS = 4000
_MOST_ROWS = 2000  # that stand for the survivors in the simulation
_BATCH = 250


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
        running = ~layout.data.failed & (layout.data.count > 0)
        if not running.any():
            return cls(conclusions, horizon, 0, 0.0, 0.0, (0.0, 0.0))
        survivors = layout.on_rows(layout.data._take(running))
        estimate = median = interval = None
        if fit is not None:
            estimate = float(chances(survivors, fit.parameters, horizon) @ survivors.data.count)
        if (posterior := conclusions.posterior) is not None:
            rng = np.random.default_rng(options.seed)
            few = survivors
            if len(few.data) > _MOST_ROWS:
                few = layout.on_rows(survivors.data._thinned(_MOST_ROWS))
            vectors = posterior._sample(_DRAWS, rng)
            # Where a sample stands for the survivors, its error is taken out at the estimate.
            scale = 1.0
            if few is not survivors and fit is not None and estimate:
                scale = estimate / float(chances(few, fit.parameters, horizon) @ few.data.count)
            failures = [
                rng.binomial(
                    few.data.count.astype(np.int64),
                    (scale * chances(few, some, horizon)).clip(0, 1),
                ).sum(axis=1)
                for some in np.array_split(vectors, _DRAWS // _BATCH)
            ]
            shares = [(1 - options.level) / 2, 0.5, (1 + options.level) / 2]
            low, median, high = np.quantile(
                np.concatenate(failures), shares, method="inverted_cdf"
            ).tolist()
            interval = low, high
        return cls(conclusions, horizon, survivors.data.n, estimate, median, interval)

    def doubted(self, best: Alternative | None) -> "Forecast":
        """After a misfit, with what the best alternative expects."""
        data, expected = self.conclusions.layout.data, None
        if best is not None and self.running:
            layout = best.fit._layout
            rows = best._widen(data)
            if rows.names == layout.data.names:  # it may have been fitted to a sample of the levels
                survivors = layout.on_rows(rows._take(~data.failed & (data.count > 0)))
                each = chances(survivors, best.fit.parameters, self.horizon)
                expected = float(each @ survivors.data.count)
        return replace(self, misfits=True, under_alternative=expected)

    @property
    def extrapolated(self) -> bool:
        """Whether it takes most of the survivors to ages that no unit has reached."""
        data = self.conclusions.layout.data
        beyond = ~data.failed & (data.lower + self.horizon > data._oldest)
        return bool(data.count[beyond].sum() > self.running / 2)

    def findings(self) -> Iterator[str]:
        study = self.conclusions.study
        within = f"in the next {datum(self.horizon)} {study.unit}".strip()
        lead = f"Of the {digits.counted(self.running, 'unit')} still running"
        caveats = " That takes most of them beyond the oldest unit." if self.extrapolated else ""
        if self.misfits:
            lead = f"Under the misfitting model, o{lead[1:]}"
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


def chances(survivors: Layout, vectors: Array, horizon: float) -> Array:
    """Each survivor's chance of failing within the horizon, with the rows along the last axis."""
    values, age = survivors.values_by_row(vectors), survivors.data.lower
    with np.errstate(all="ignore"):
        later, now = (survivors.model.log_sf(time, **values) for time in (age + horizon, age))
        return np.nan_to_num(-np.expm1(later - now), nan=1.0).clip(0, 1)
