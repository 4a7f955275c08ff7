"""How many of the units still running will fail within a further time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.answers import forecast
from analytic.answers.forecast import Window
from analytic.display import Table, datum
from analytic.models.layout import Layout
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.caution import Caution, Interval
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.extrapolation import Beyond
from bayesmodels.analysis.steps.base import Step
from bayesmodels.report.pieces import Section

_MUCH = 0.1  # of the expected failures


class Period(NamedTuple):
    estimate: float | None
    median: float | None
    interval: tuple[float, float] | None


def _span(ends: Interval) -> str:
    return "{:,.0f} to {:,.0f}".format(*ends)


def _ends(failures: Array, level: float) -> list[list[float]]:
    """The low end, the median and the high end: of the whole, and then of each period."""
    shares, each = 0.5 + level * np.array([-0.5, 0, 0.5]), [failures.sum(axis=0), *failures]
    return np.quantile(each, shares, 1, method="inverted_cdf").T.tolist()


@dataclass(eq=False)
class Forecast(Step):
    """`estimate` is the expected number by maximum likelihood; the rest is predictive."""

    caution: Caution
    window: Window
    running: int
    estimate: float | None
    median: float | None
    interval: tuple[float, float] | None
    periods: list[Period]
    misfits: bool = False
    under_alternative: float | None = None  # the expected number, after a misfit

    @classmethod
    def of(cls, caution: Caution, horizon: float) -> "Forecast":
        conclusions = caution.conclusions
        layout, options, fit = conclusions.layout, conclusions.study.options, conclusions.fit
        window = Window(horizon, int(options.periods or 1), options.warranty or np.inf)
        survivors, size = forecast.survivors_of(layout.data), window.periods + 1
        if not len(survivors):
            nothing = Period(0.0, 0.0, (0.0, 0.0))
            return cls(caution, window, 0, *nothing, [nothing] * window.periods)
        found = [Period(None, None, None)] * size  # the whole, and then each period
        if fit is not None:
            each = forecast.expected_failures(fit, survivors, window)
            found = [Period(float(one), None, None) for one in (each.sum(), *each)]
        if (posterior := conclusions.posterior) is not None:
            each = forecast.simulated_failures(layout, posterior, fit, window, options.seed)
            ends = _ends(each, options.level)
            found = [
                Period(a.estimate, b[1], (b[0], b[2])) for a, b in zip(found, ends, strict=True)
            ]
        covered = int(survivors.count[survivors.lower < window.age].sum())
        return cls(caution, window, covered, *found[0], found[1:])

    @property
    def conclusions(self) -> Conclusions:
        return self.caution.conclusions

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

    @property
    def last_age(self) -> float:
        return min(self.conclusions.layout.data.oldest + self.horizon, self.window.age)

    @cached_property
    def _beyond(self) -> Beyond | None:
        """If enough of it lies at ages not seen to call for a cautious interval."""
        layout, vector = self.conclusions.layout, self.conclusions.vector
        if not self.running:
            return None
        of_all, of_their_own = (
            (0, 0) if vector is None else forecast.shares_beyond(layout, vector, self.window)
        )
        few = f"at ages that few or no {layout.data.words.units}"
        if of_their_own > of_all + _MUCH:
            return Beyond(f"{few} of their own group have reached", True, True)
        if self.extrapolated:
            return Beyond(f"beyond {layout.data.words.oldest}")
        return Beyond(f"{few} have reached") if of_all > _MUCH else None

    @property
    def is_beyond(self) -> bool:
        return self._beyond is not None

    @cached_property
    def _cautious(self) -> list[Interval | None]:
        """Of the whole, and then of each period."""
        own, caution = [self.interval, *(one.interval for one in self.periods)], self.caution
        if not self.is_beyond or self.interval is None or caution.posterior is None:
            return [None] * len(own)
        if caution.adds_nothing:
            return own
        layout, options = caution.posterior.layout, self.conclusions.study.options
        assert isinstance(layout, Layout)
        fit, seed = self.conclusions.fit, options.seed
        each = forecast.simulated_failures(layout, caution.posterior, fit, self.window, seed)
        pairs = zip(own, _ends(each, options.level), strict=True)
        return [ends and (min(ends[0], low), max(ends[1], high)) for ends, (low, _, high) in pairs]

    @property
    def cautious_interval(self) -> Interval | None:
        return self._cautious[0]

    @property
    def _condition(self) -> str:
        """What ends the sentence."""
        caution, beyond = self.caution, self._beyond
        if beyond is None:
            return ""
        if caution.is_built_in and not beyond.of_covariates:
            return f", which allows for drift {beyond.phrase}"
        lead = f" if {caution.assumption(beyond)}"
        if caution.adds_nothing:
            return lead
        if (ends := self.cautious_interval) is None:
            return f"{lead}; there is no cautious interval {caution.obstacle}"
        lead += f"; the cautious interval{beyond.on_trust} is {ends[0]:,.0f}"
        if ends[1] == self.running > 2 * (self.interval or ends)[1]:
            return f"{lead} or more: the data cannot tell how many more"
        return f"{lead} to {ends[1]:,.0f}"

    @property
    def in_a_cell(self) -> str:
        text, wider = "" if self.interval is None else _span(self.interval), self.cautious_interval
        if wider is None or self.caution.adds_nothing:
            return text + " †" * self.is_beyond
        return f"{text}; cautiously {_span(wider)}"

    def findings(self) -> Iterator[str]:
        study, words = self.conclusions.study, self.conclusions.layout.data.words
        within, which = f"in the next {study.amount(self.horizon)}", words.survivors
        if np.isfinite(self.window.age):
            which += " under warranty"
            within += f" and before an age of {study.amount(self.window.age)}"
        of = "Under the misfitting model, of" if self.misfits else "Of"
        lead = f"{of} the {digits.counted(self.running, words.unit)} {which}"
        caveats = f"{self._condition}."
        if (other := self.under_alternative) is not None:
            caveats += f" The best alternative expects {other:,.{0 if other >= 10 else 1}f}."
        if not self.running:
            yield f"There is nothing to forecast: no {words.unit} is {which}."
        elif self.median is not None and self.interval is not None:
            low, high = self.interval
            yield (
                f"{lead}, about {self.median:,.0f} will {words.fail} {within} ({study.level} "
                f"predictive interval {low:,.0f} to {high:,.0f}){caveats}"
            )
        elif self.estimate is not None:
            yield (
                f"{lead}, {self.estimate:,.1f} are expected to {words.fail} {within} (without a "
                f"posterior there is no interval){caveats}"
            )
        else:
            yield f"{lead}, no forecast can be made without {words.exact} or a prior."

    def brief_sections(self) -> Iterator[Section]:
        if len(self.periods) < 2 or not self.running:
            return
        study, ends = self.conclusions.study, np.linspace(0, self.horizon, len(self.periods) + 1)
        rows: list[tuple[str, ...]] = [
            (
                f"{datum(round(ends[k], 9))} to {study.amount(round(ends[k + 1], 9))}",
                "" if one.estimate is None else f"{one.estimate:,.1f}",
                "" if one.median is None else f"{one.median:,.0f}",
                "" if one.interval is None else _span(one.interval),
            )
            for k, one in enumerate(self.periods)
        ]
        header = ["from now", "expected", "median", f"{study.level} predictive interval"]
        if self.cautious_interval and not self.caution.adds_nothing:
            header.append("cautious interval")
            cells = (_span(ends) for ends in self._cautious[1:] if ends)
            rows = [(*row, cell) for row, cell in zip(rows, cells, strict=True)]
        yield Section("Forecast by period", [Table("", header, rows)])

    def json(self) -> dict[str, Any]:
        names = (
            "horizon",
            "estimate",
            "median",
            "interval",
            "cautious_interval",
            "running",
            "extrapolated",
        )
        found = {name: getattr(self, name) for name in names}
        periods = [
            one._asdict() | {"cautious_interval": ends}
            for one, ends in zip(self.periods, self._cautious[1:], strict=True)
        ]
        return {"forecast": found | {"warranty": self.window.age, "periods": periods}}
