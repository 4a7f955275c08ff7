"""How many of the units still running will fail within a further time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.answers import forecast
from analytic.answers.forecast import Window
from analytic.display import Table, datum
from bayesmodels.analysis import digits
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.steps.base import Step
from bayesmodels.report.pieces import Section


class Period(NamedTuple):
    estimate: float | None
    median: float | None
    interval: tuple[float, float] | None


@dataclass(eq=False)
class Forecast(Step):
    """`estimate` is the expected number by maximum likelihood; the rest is predictive."""

    conclusions: Conclusions
    window: Window
    running: int
    estimate: float | None
    median: float | None
    interval: tuple[float, float] | None
    periods: list[Period]
    misfits: bool = False
    under_alternative: float | None = None  # the expected number, after a misfit

    @classmethod
    def of(cls, conclusions: Conclusions, horizon: float) -> "Forecast":
        layout, options, fit = conclusions.layout, conclusions.study.options, conclusions.fit
        window = Window(horizon, int(options.periods or 1), options.warranty or np.inf)
        survivors, size = forecast.survivors_of(layout.data), window.periods + 1
        if not len(survivors):
            nothing = Period(0.0, 0.0, (0.0, 0.0))
            return cls(conclusions, window, 0, *nothing, [nothing] * window.periods)
        found = [Period(None, None, None)] * size  # the whole, and then each period
        if fit is not None:
            each = forecast.expected_failures(fit, survivors, window)
            found = [Period(float(one), None, None) for one in (each.sum(), *each)]
        if (posterior := conclusions.posterior) is not None:
            each = forecast.simulated_failures(layout, posterior, fit, window, options.seed)
            shares = 0.5 + options.level * np.array([-0.5, 0, 0.5])
            ends = np.quantile(
                [each.sum(axis=0), *each], shares, 1, method="inverted_cdf"
            ).T.tolist()
            found = [
                Period(a.estimate, b[1], (b[0], b[2])) for a, b in zip(found, ends, strict=True)
            ]
        covered = int(survivors.count[survivors.lower < window.age].sum())
        return cls(conclusions, window, covered, *found[0], found[1:])

    @property
    def horizon(self) -> float:
        return self.window.horizon

    def doubted(self, best: an.Alternative | None) -> "Forecast":
        """After a misfit, with what the best alternative expects."""
        expected = None
        if best is not None and self.running:
            survivors = forecast.survivors_of(best.fit.data)
            expected = float(forecast.expected_failures(best.fit, survivors, self.window).sum())
        return replace(self, misfits=True, under_alternative=expected)

    @property
    def extrapolated(self) -> bool:
        """Whether it takes most of the survivors to ages that no unit has reached."""
        return forecast.outruns_the_data(self.conclusions.layout.data, self.window)

    def findings(self) -> Iterator[str]:
        study, words = self.conclusions.study, self.conclusions.layout.data.words
        within, which = f"in the next {study.amount(self.horizon)}", words.survivors
        if np.isfinite(self.window.age):
            which += " under warranty"
            within += f" and before an age of {study.amount(self.window.age)}"
        of = "Under the misfitting model, of" if self.misfits else "Of"
        lead = f"{of} the {digits.counted(self.running, words.unit)} {which}"
        caveats = f" That takes most of them beyond {words.oldest}." if self.extrapolated else ""
        if (other := self.under_alternative) is not None:
            caveats += f" The best alternative expects {other:,.{0 if other >= 10 else 1}f}."
        if not self.running:
            yield f"There is nothing to forecast: no {words.unit} is {which}."
        elif self.median is not None and self.interval is not None:
            low, high = self.interval
            yield (
                f"{lead}, about {self.median:,.0f} will {words.fail} {within} ({study.level} "
                f"predictive interval {low:,.0f} to {high:,.0f}).{caveats}"
            )
        elif self.estimate is not None:
            yield (
                f"{lead}, {self.estimate:,.1f} are expected to {words.fail} {within}; without a "
                f"posterior there is no interval.{caveats}"
            )
        else:
            yield f"{lead}, no forecast can be made without {words.exact} or a prior."

    def brief_sections(self) -> Iterator[Section]:
        if len(self.periods) < 2 or not self.running:
            return
        study, ends = self.conclusions.study, np.linspace(0, self.horizon, len(self.periods) + 1)
        rows = [
            (
                f"{datum(round(ends[k], 9))} to {study.amount(round(ends[k + 1], 9))}",
                "" if one.estimate is None else f"{one.estimate:,.1f}",
                "" if one.median is None else f"{one.median:,.0f}",
                "" if one.interval is None else "{:,.0f} to {:,.0f}".format(*one.interval),
            )
            for k, one in enumerate(self.periods)
        ]
        header = ["from now", "expected", "median", f"{study.level} predictive interval"]
        yield Section("Forecast by period", [Table("", header, rows)])

    def json(self) -> dict[str, Any]:
        names = ("horizon", "estimate", "median", "interval", "running", "extrapolated")
        found = {name: getattr(self, name) for name in names}
        periods = [one._asdict() for one in self.periods]
        return {"forecast": found | {"warranty": self.window.age, "periods": periods}}
