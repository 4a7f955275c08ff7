"""What a mixture and two unknown failure modes share: a second population beside the first.

The second has the first one's covariate effects. Its location is the first's plus `shift`, and
its σ is the first's times `sigma_ratio`. So flat priors can stay on the first, and only those two
need proper ones.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.models.description import Parameter, Population, Quantity
from analytic.models.layout import Layout
from analytic.models.single import FamilyModel, rough_fit, usual_values
from analytic.observations import INTERCEPT, Observations
from analytic.types import Array

# Without a bound on the ratio of the spreads, the likelihood would grow for ever as one
# population narrowed onto a single failure (Hathaway, 1985).
LEAST_RATIO = 0.02


@dataclass(frozen=True)
class TwoPopulations(FamilyModel):
    _several_maxima = True

    @property
    def _populations(self) -> tuple[Population, ...]:
        return (Population(INTERCEPT, "sigma", "_1"),)

    def _components(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
        """Each population's location and σ."""
        mu, sigma = values[INTERCEPT], values["sigma"]
        return {"1": (mu, sigma), "2": (mu + values["shift"], sigma * values["sigma_ratio"])}

    def _ratio(self, upper: float) -> Parameter:
        known = None if self.family.sigma is None else 1.0
        return Parameter("sigma_ratio", LEAST_RATIO, upper, fixed=known, prior="LogNormal(0, 1.5)")

    def _reach(self, data: Observations) -> float:
        """The scale of the prior on the shift: the range of the failures about their trend."""
        residuals, (_, sigma) = self._residuals(data), rough_fit(data, self.family)
        return max(float(np.ptp(residuals[data.failed])) if data.failed.any() else 0.0, 2 * sigma)

    def _residuals(self, data: Observations) -> Array:
        slopes = rough_fit(data, self.family)[0][1:]
        return np.nan_to_num(self.family.forward(data.y), neginf=-1e9) - data.X @ slopes

    def _splits(self, data: Observations) -> Iterator[tuple[Array, Array]]:
        """Ways to part the failures into early and late ones."""
        residuals, failures = self._residuals(data), data.count * data.failed
        if failures.sum() < 2:
            return
        shares = [0.05, 0.15, 0.3, 0.5, 0.7, 0.9]
        for cut in np.unique(
            np.quantile(residuals, shares, weights=failures, method="inverted_cdf")
        ):
            early, late = data.failed & (residuals <= cut), data.failed & (residuals > cut)
            if data.count[early].sum() and data.count[late].sum():
                yield early, late

    def _fit_part(self, data: Observations, rows: Array, running: Array) -> tuple[float, float]:
        """The intercept and σ of some failures, with the `running` rows as survivors."""
        coef, sigma = rough_fit(data, self.family)
        y = self.family.backward(self._residuals(data))
        used = (rows | running) & (data.count > 0)
        part = Observations(y[used], rows[used], count=data.count[used])
        centre, spread = rough_fit(part, self.family)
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
        slopes = rough_fit(data, self.family)[0][1:]
        ratio = np.clip(second[1] / first[1], 1.5 * LEAST_RATIO, 0.9 * most)
        shift = second[0] - first[0]
        return {
            INTERCEPT: np.r_[first[0], slopes],
            "sigma": first[1],
            "shift": shift,
            "sigma_ratio": ratio,
        }

    def _derived(self, layout: Layout) -> dict[str, Quantity]:
        names = layout.names

        def second(name: str) -> Quantity:
            def value(vectors: Array) -> Array:
                values = dict(zip(names, np.moveaxis(vectors, -1, 0), strict=True))
                return usual_values(self.family, *self._components(values)["2"])[name]

            link = (
                found[f"{name}_1"].link
                if f"{name}_1" in found
                else layout.blocks[1].parameter._link
            )
            return Quantity(names.index("shift"), value, None, link)

        found = super()._derived(layout)
        usual = [name.removesuffix("_1") for name in found]
        if self.family.shape_power is None and "sigma" in layout.free_names:
            usual.append("sigma")
        return found | {f"{name}_2": second(name) for name in usual}

    def _shown(self, layout: Layout) -> tuple[str, ...]:
        hidden = ("sigma_ratio",) if layout.data.names else ("sigma_ratio", "shift")
        shown = [name for name in super()._shown(layout) if name not in hidden]
        return tuple(sorted(shown, key=lambda name: name.endswith("_2")))
