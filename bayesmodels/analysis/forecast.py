"""How many of the units still running will fail within a further time."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

import analytic as an
from analytic.answers import forecast
from analytic.answers.answer import Spread
from analytic.answers.forecast import Expected, Window
from analytic.checking.matters import TWENTIETH
from analytic.display import Table, datum
from analytic.links import Link
from analytic.models.layout import Layout
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.claims import Claim
from bayesmodels.analysis.extrapolation import Beyond
from bayesmodels.analysis.figures import Figure
from bayesmodels.analysis.study import Study
from bayesmodels.report.pieces import Section

Interval = tuple[float, float]

_MUCH = 0.1  # of the expected failures


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastClaim(Claim):
    """Its figures are predictive: they hold chance as well as the parameters' uncertainty."""

    window: Window
    running: int

    @classmethod
    def of(cls, study: Study) -> Self:
        options, data = study.options, study.data
        assert options.forecast is not None
        window = Window(options.forecast, int(options.periods or 1), options.warranty or np.inf)
        survivors = forecast.survivors_of(data)
        running = int(survivors.count[survivors.lower < window.age].sum())
        label = f"number of {data.words.exact} in the next {study.amount(window.horizon)}"
        question = Expected.of(data, window) if running else Expected(survivors, window)
        return cls(study, question, label, TWENTIETH, window=window, running=running)

    @property
    def link(self) -> Link:
        return Link(-1.0)  # the log of one more than the count, which may be 0

    def figure(self, belief: Belief, with_bounds: bool = False) -> Figure:
        if belief.posterior is not None and self.running:
            return self.simulated(belief.posterior, belief.fit)
        if not self.running:
            return Figure(self.label, 0.0, (0.0, 0.0), _periods=((0, 0, 0),) * self.window.periods)
        expected = None if belief.fit is None else sum(self.expected(belief.fit))
        return Figure(self.label, expected, (-np.inf, np.inf))

    def expected(self, fit: an.Fit) -> list[float]:
        """In each period."""
        if not self.running:
            return [0.0] * self.window.periods
        return forecast.expected_failures(
            fit, forecast.survivors_of(fit.data), self.window
        ).tolist()

    def shares(self, belief: Belief, periods: int) -> Array:
        """Of the failures that the model expects, in each of so many periods."""
        question = self.question
        assert isinstance(question, Expected) and belief.vector is not None
        ends = self.window.horizon * np.arange(1, periods + 1) / periods
        each = (replace(question, window=question.window._replace(horizon=end)) for end in ends)
        so_far = [float(one.value(belief.layout, belief.vector)) for one in each]
        return np.diff(so_far, prepend=0) / so_far[-1]

    def simulated(self, posterior: an.Posterior, fit: an.Fit | None) -> Figure:
        options, layout = self.study.options, posterior.layout
        assert isinstance(layout, Layout)
        return self._of_draws(
            forecast.simulated_failures(layout, posterior, fit, self.window, options.seed)
        )

    def model_free(self, belief: Belief) -> Figure | None:
        """None where much of it lies beyond the data."""
        if not self.running or self.beyond(belief):
            return None
        draws = forecast.model_free_failures(
            belief.layout.data, self.window, self.study.options.seed
        )
        return None if draws is None else self._of_draws(draws)

    def _of_draws(self, failures: Array) -> Figure:
        options = self.study.options
        shares, each = 0.5 + options.level * np.array([-0.5, 0, 0.5]), [failures.sum(0), *failures]
        (low, median, high), *periods = np.quantile(
            each, shares, 1, method="inverted_cdf"
        ).T.tolist()
        return Figure(self.label, median, (low, high), _periods=tuple(map(tuple, periods)))

    def beyond(self, belief: Belief) -> list[Beyond]:
        """If much of it lies at ages that were not seen."""
        layout, vector, words = belief.layout, belief.vector, belief.layout.data.words
        if not self.running:
            return []
        of_all, of_their_own = (
            (0, 0) if vector is None else forecast.shares_beyond(layout, vector, self.window)
        )
        few = f"at ages that few or no {words.units}"
        if of_their_own > of_all + _MUCH:
            return [Beyond(f"{few} of their own group have reached", True, True)]
        if forecast.outruns_the_data(layout.data, self.window):
            return [Beyond(f"beyond {words.oldest}")]
        return [Beyond(f"{few} have reached")] if of_all > _MUCH else []

    def trimmed(self, figure: Figure) -> Figure:
        return figure  # it cannot exceed the units that there are

    def number(self, value: float, figure: Figure) -> str:
        return f"{value:,.0f}"

    def between(self, figure: Figure) -> str:
        return _span(figure.interval) or "no interval"

    def sentence(self, figure: Figure) -> str:
        study, words = self.study, self.study.data.words
        within, which = f"in the next {study.amount(self.window.horizon)}", words.survivors
        if np.isfinite(self.window.age):
            which += " under warranty"
            within += f" and before an age of {study.amount(self.window.age)}"
        if not self.running:
            return f"There is nothing to forecast: no {words.unit} is {which}."
        lead = f"Of the {digits.counted(self.running, words.unit)} {which}"
        if figure.estimate is None:
            return f"{lead}, the data cannot tell how many will {words.fail} {within}."
        ends = "without a posterior there is no interval"
        if np.isfinite(figure.interval).all():
            ends = f"{study.level} predictive interval {_span(figure.interval)}"
        return f"{lead}, about {figure.estimate:,.0f} will {words.fail} {within} ({ends})."


class Period(NamedTuple):
    estimate: float | None
    median: float | None
    interval: Interval | None
    model_interval: Interval | None
    cautious_interval: Interval | None


@dataclass(frozen=True, eq=False)
class Forecast:
    """`estimate` is the model's expected number, by maximum likelihood, and `median` its predictive
    median. `interval` is the headline's.
    """

    horizon: float
    estimate: float | None
    median: float | None
    interval: Interval | None
    model_interval: Interval | None
    cautious_interval: Interval | None
    running: int
    extrapolated: bool  # whether it takes most of the survivors to ages that no unit has reached
    warranty: float
    periods: list[Period]

    @classmethod
    def of(
        cls,
        claim: ForecastClaim,
        fit: an.Fit | None,
        headline: Figure,
        own: Figure,
        cautious: Figure | None,
    ) -> Self:
        window, size = claim.window, claim.window.periods + 1  # the whole, and then each period

        def spreads(figure: Figure | None) -> list[Spread] | list[None]:
            return (
                [figure.spread, *figure._periods] if figure and figure._periods else [None] * size
            )

        expected = [None] * size if fit is None else [sum(each := claim.expected(fit)), *each]
        whole, *periods = (
            Period(estimate, b and b[1], a and a[::2], b and b[::2], c and c[::2])
            for estimate, a, b, c in zip(
                expected, *map(spreads, (headline, own, cautious)), strict=True
            )
        )
        outruns = forecast.outruns_the_data(claim.study.data, window)
        return cls(window.horizon, *whole, claim.running, outruns, window.age, periods)

    def record(self) -> dict[str, Any]:
        return vars(self) | {"periods": [one._asdict() for one in self.periods]}

    def sections(self, study: Study, headline: Figure) -> list[Section]:
        if len(self.periods) < 2 or not self.running:
            return []
        ends = np.linspace(0, self.horizon, len(self.periods) + 1).round(9).tolist()
        middles: list[float | None] = [one[1] for one in headline._periods]
        middles = middles or [one.estimate for one in self.periods]
        rows = [
            (
                f"{datum(start)} to {study.amount(end)}",
                "" if middle is None else f"{middle:,.0f}",
                _span(one.interval),
            )
            for start, end, one, middle in zip(ends, ends[1:], self.periods, middles, strict=False)
        ]
        header = ["from now", "about", f"{study.level} predictive interval"]
        return [Section("Forecast by period", [Table("", header, rows)])]


def _span(ends: Interval | None) -> str:
    return "{:,.0f} to {:,.0f}".format(*ends) if ends and np.isfinite(ends).all() else ""
