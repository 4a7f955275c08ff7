"""What an analysis found: plain values, which the text, the JSON and the report lay out."""

from dataclasses import dataclass
from typing import Any

import analytic as an
from analytic.display import number
from analytic.draws.chains import ChainHealth
from analytic.types import Array

Point = dict[str, float | str]  # covariate values


@dataclass(frozen=True)
class QuantileResult:
    """One life quantile at one point. Posteriors are by method: "exact", "laplace", "mcmc"."""

    prob: float
    at: Point
    label: str  # "median life at 130 °C"
    estimate: float | None  # maximum likelihood
    posterior: dict[str, an.Estimate]
    row_by_row: Array | None  # the estimate without each row
    likelihood_interval: tuple[float, float] | None = None  # given where there is no posterior

    @property
    def quoted(self) -> an.Estimate | None:
        """The posterior by the first method, if there is one."""
        return next(iter(self.posterior.values()), None)

    @property
    def centre_and_interval(self) -> tuple[float, tuple[float, float]]:
        """The posterior median and HPD; or else the estimate and its likelihood interval."""
        if self.quoted is not None:
            return self.quoted.median, self.quoted.hpd
        assert self.estimate is not None and self.likelihood_interval is not None
        return self.estimate, self.likelihood_interval


@dataclass(frozen=True)
class Belief:
    """The conclusions from one set of rows. The first of the `summaries` is the one to quote."""

    fit: an.Fit | None
    summaries: dict[str, an.Summary]
    quantiles: tuple[QuantileResult, ...]
    likelihood_intervals: dict[str, tuple[float, float]]  # where there is no posterior

    @property
    def method(self) -> str | None:
        return next(iter(self.summaries), None)


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    source: str
    data: an.Observations
    family: str
    label: str  # of the time column
    unit: str
    priors: dict[str, str]
    notes: tuple[str, ...]  # how the table was read, and what was assumed or left undone
    warnings: tuple[str, ...]
    belief: Belief
    posteriors: dict[str, Any]
    no_posterior: str | None  # why there is none
    screen: an.Screen | None
    flagged_under: dict[str, Array]
    belief_without_flagged: Belief | None
    influence: an.Influence | None
    masking: an.Masking | None
    masked_quantiles: tuple[tuple[float, ...], ...]  # by masked pair, then by quantile
    families: an.FamilyComparison | None
    gamma: tuple[an.GammaFit, ...]
    draws: Any
    health: ChainHealth | None
    crosschecks: tuple[an.Crosscheck, ...]

    @property
    def fit(self) -> an.Fit | None:
        """None if only the priors make an answer possible."""
        return self.belief.fit

    @property
    def posterior(self) -> an.Posterior | None:
        """The posterior to quote: the exact one, or the draws' under custom priors."""
        return next(iter(self.posteriors.values()), None)

    @property
    def quantiles(self) -> tuple[QuantileResult, ...]:
        return self.belief.quantiles

    def _with_unit(self, value: float, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.unit}".strip()
