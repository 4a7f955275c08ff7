"""Two populations, to one of which each unit belongs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.models.description import Parameter, invert
from analytic.models.single import rough_fit
from analytic.models.two_populations import LEAST_RATIO, TwoPopulations
from analytic.observations import Observations
from analytic.types import Array


@dataclass(frozen=True)
class Mixture(TwoPopulations):
    """F = share·F₁ + (1 − share)·F₂, where the first population is the earlier one."""

    name = "mixture"

    @property
    def _title(self) -> str:
        return f"mixture of two {self.family.name} populations"

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        return (
            *super().parameters(data),
            Parameter("shift", 0, prior=f"HalfNormal({self._reach(data):.6g})"),
            self._ratio(1 / LEAST_RATIO),
            Parameter("share", 0, 1, prior="Beta(1, 1)"),
        )

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        coef, sigma = rough_fit(data, self.family)
        nobody, starts = np.zeros(len(data), dtype=bool), []
        for early, late in self._splits(data):
            first = self._fit_part(data, early, nobody)
            second = self._fit_part(data, late, ~data.failed)
            start = self._start(data, first, second, 1 / LEAST_RATIO)
            start["shift"] = max(start["shift"], 0.1 * sigma)
            starts.append(start | {"share": data.count[early].sum() / data.n})
        alike = self._start(data, (coef[0] - sigma / 2, sigma), (coef[0] + sigma / 2, sigma), 2)
        return [*starts, alike | {"share": 0.5}]

    def _parts(self, function: Any, time: Array, values: Mapping[str, Any]) -> list[Array]:
        """A function of the family for each population, with the log of its share added."""
        weights = np.log(values["share"]), np.log1p(-values["share"])
        components = self._components(values).values()
        return [w + function(time, *one) for w, one in zip(weights, components, strict=True)]

    def log_pdf(self, time: Array, **values: Any) -> Array:
        return np.logaddexp(*self._parts(self.family.log_pdf, time, values))

    def log_sf(self, time: Array, **values: Any) -> Array:
        return np.logaddexp(*self._parts(self.family.log_sf, time, values))

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return np.logaddexp(*self._parts(self.family.log_cdf, time, values))

    def quantile(self, prob: Any, **values: Any) -> Array:
        ends = [
            mu + self.family.offset(prob, sigma) for mu, sigma in self._components(values).values()
        ]
        within = np.minimum(*ends), np.maximum(*ends)
        return invert(lambda time: self.log_sf(time, **values), prob, self.positive, within)

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        if not 0.001 < values.get("sigma_ratio", 0.5) < 0.999:
            return (
                "The likelihood has no interior maximum: it goes on rising as one population "
                "narrows onto a few failures."
            )
        return "The second population is at its boundary: the data show only one."
