"""What a mixture and two unknown failure modes share: a second population beside the first.

The second has the first one's covariate effects. Its location is the first's plus `shift`, and
its σ is the first's times `sigma_ratio`. So flat priors can stay on the first, and only those two
need proper ones.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.links import POSITIVE
from analytic.models.families import Family
from analytic.models.parameters import Block, Parameter, Quantity
from analytic.models.single import HANDFUL, FamilyModel, Population, usual_values
from analytic.types import Array

_FEWEST_FAILURES = 15  # beyond the slopes, for two populations to be tried
_MOST_RARE = 3  # further cuts in each tail of the failures
# Without a bound on the ratio of the spreads, the likelihood would grow for ever as one
# population narrowed onto a single failure (Hathaway, 1985).
LEAST_RATIO = 0.02


@dataclass(frozen=True)
class TwoPopulations(FamilyModel):
    _several_maxima = True

    @classmethod
    def is_worth_trying(cls, data: Observations, family: Family) -> bool:
        return data.failures - len(data.names) >= _FEWEST_FAILURES

    @property
    def _populations(self) -> tuple[Population, ...]:
        return (Population(INTERCEPT, "sigma", "_1"),)

    def _locations(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
        mu, sigma = values[INTERCEPT], values["sigma"]
        return {"_1": (mu, sigma), "_2": (mu + values["shift"], sigma * values["sigma_ratio"])}

    def _ratio(self, upper: float) -> Parameter:
        known = None if self.family.sigma is None else 1.0
        return Parameter("sigma_ratio", LEAST_RATIO, upper, fixed=known, prior="LogNormal(0, 1.5)")

    def _reach(self, data: Observations) -> float:
        """The scale of the prior on the shift: the range of the failures about their trend."""
        residuals, (_, sigma) = self._residuals(data), self.guess(data, self.family)
        return max(float(np.ptp(residuals[data.failed])) if data.failed.any() else 0.0, 2 * sigma)

    def _residuals(self, data: Observations) -> Array:
        slopes = self.guess(data, self.family)[0][1:]
        return np.nan_to_num(self.family.forward(data.y), neginf=-1e9) - data.X @ slopes

    def _splits(self, data: Observations) -> Iterator[tuple[Array, Array]]:
        """Ways to part the failures into early and late ones."""
        residuals, failures = self._residuals(data), data.count * data.failed
        if failures.sum() < 2:
            return
        shares = [0.05, 0.15, 0.3, 0.5, 0.7, 0.9]
        # A rare population holds less than the outermost of those, so they go on by factors of 4.
        rare = 0.05 / 4.0 ** np.arange(1, _MOST_RARE + 1)
        rare = rare[rare * failures.sum() > HANDFUL / 2]
        shares = [*shares, *rare, *(1 - 2 * rare)]
        for cut in np.unique(
            np.quantile(residuals, shares, weights=failures, method="inverted_cdf")
        ):
            early, late = data.failed & (residuals <= cut), data.failed & (residuals > cut)
            if data.count[early].sum() and data.count[late].sum():
                yield early, late

    def _fit_part(self, data: Observations, rows: Array, running: Array) -> tuple[float, float]:
        """The intercept and σ of some failures, with the `running` rows as survivors."""
        coef, sigma = self.guess(data, self.family)
        y = self.family.backward(self._residuals(data))
        used = (rows | running) & (data.count > 0)
        # The counts of an earlier test carry its weight, and need not be whole.
        part = Observations(y[used], rows[used]).replace(count=data.count[used])
        centre, spread = self.guess(part, self.family)
        if np.ptp(y[rows]) == 0 and self.family.sigma is None:
            return float(self.family.forward(y[rows][0])), sigma / 3
        return float(centre[0] if np.isfinite(centre[0]) else coef[0]), spread

    def _start(
        self,
        data: Observations,
        first: tuple[float, float],
        second: tuple[float, float],
        most: float,
    ) -> dict[str, Any]:
        slopes = self.guess(data, self.family)[0][1:]
        ratio = np.clip(second[1] / first[1], 1.5 * LEAST_RATIO, 0.9 * most)
        shift = second[0] - first[0]
        return {
            INTERCEPT: np.r_[first[0], slopes],
            "sigma": first[1],
            "shift": shift,
            "sigma_ratio": ratio,
        }

    def _derived(self, blocks: Mapping[str, Block]) -> dict[str, Quantity]:
        """The second population's usual names too, where they do not depend on covariates."""

        def second(name: str, like: Quantity) -> Quantity:
            def value(vectors: Array) -> Array:
                values = {key: vectors[..., one.columns.start] for key, one in blocks.items()}
                return usual_values(self.family, *self._locations(values)["_2"])[name]

            return like._replace(column=blocks["shift"].columns.start, value=value, solve=None)

        found, spread = super()._derived(blocks), blocks["sigma"]
        usual = {name.removesuffix("_1"): one for name, one in found.items()}
        if self.family.shape_power is None and not (spread.parameter.fixed or spread.design):
            usual["sigma"] = Quantity(0, np.asarray, None, POSITIVE, spread.parameter.kind)
        if blocks["shift"].design is not None or blocks["sigma_ratio"].design is not None:
            return found
        return found | {f"{name}_2": second(name, like) for name, like in usual.items()}

    def _shown(self, blocks: Mapping[str, Block], free: Sequence[str]) -> tuple[str, ...]:
        shown = super()._shown(blocks, free)
        told = {"sigma_ratio": ("shape_2", "sigma_2"), "shift": (f"{self.family.location_name}_2",)}
        kept = [name for name in shown if set(shown).isdisjoint(told.get(name, ()))]
        return tuple(sorted(kept, key=lambda name: name.endswith("_2")))
