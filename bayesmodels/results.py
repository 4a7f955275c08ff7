"""What an analysis found: plain values, which the text, the JSON and the report lay out."""

from dataclasses import dataclass
from typing import Any

import analytic as an
from analytic.chains import ChainHealth
from analytic.display import number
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


@dataclass(frozen=True)
class Belief:
    """The conclusions from one set of rows. The first of the `summaries` is the one to quote."""

    fit: an.Fit | None
    summaries: dict[str, an.Summary]
    quantiles: tuple[QuantileResult, ...]

    @property
    def method(self) -> str:
        return next(iter(self.summaries))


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
    def posterior(self) -> an.Posterior:
        """The posterior to quote: the exact one, or the draws' under custom priors."""
        return self.posteriors[self.belief.method]

    @property
    def quantiles(self) -> tuple[QuantileResult, ...]:
        return self.belief.quantiles

    def _with_unit(self, value: float, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.unit}".strip()
