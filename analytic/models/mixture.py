"""Two populations, to one of which each unit belongs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.data.observations import Observations
from analytic.models.components import life_under, mixed
from analytic.models.description import Component, Vocabulary
from analytic.models.parameters import Parameter
from analytic.models.two_populations import LEAST_RATIO, TwoPopulations
from analytic.types import Array


@dataclass(frozen=True)
class Mixture(TwoPopulations):
    """F = share·F₁ + (1 − share)·F₂, where the first population is the earlier one."""

    name = "mixture"
    vocabulary = Vocabulary(
        "mixture of two {family} populations", cures="the rows fall into two groups that differ"
    )

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        prior = f"HalfNormal({self._reach(data):.6g})"
        return (
            *super().parameters(data),
            Parameter("shift", 0, prior=prior, kind=self._linear_kind),
            self._ratio(1 / LEAST_RATIO),
            Parameter("share", 0, 1, prior="Beta(1, 1)", kind="share"),
        )

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        coef, sigma = self.guess(data, self.family)
        nobody, starts = np.zeros(len(data), dtype=bool), []
        for early, late in self._splits(data):
            first = self._fit_part(data, early, nobody)
            second = self._fit_part(data, late, ~data.failed)
            start = self._start(data, first, second, 1 / LEAST_RATIO)
            start["shift"] = max(start["shift"], 0.1 * sigma)
            starts.append(start | {"share": data.count[early].sum() / data.n})
        alike = self._start(data, (coef[0] - sigma / 2, sigma), (coef[0] + sigma / 2, sigma), 2)
        return [*starts, alike | {"share": 0.5}]

    def components(self, **values: Any) -> Mapping[str, Component]:
        return self._components(values, [values["share"], 1 - values["share"]])

    def log_pdf(self, time: Array, **values: Any) -> Array:
        return mixed([*self.components(**values).values()], "log_pdf", time)

    def log_sf(self, time: Array, **values: Any) -> Array:
        return mixed([*self.components(**values).values()], "log_sf", time)

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return mixed([*self.components(**values).values()], "log_cdf", time)

    def quantile(self, prob: Any, **values: Any) -> Array:
        return life_under([*self.components(**values).values()], prob)

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        if not 0.001 < values.get("sigma_ratio", 0.5) < 0.999:
            return (
                "The likelihood has no interior maximum: it goes on rising as one population "
                "narrows onto a few failures."
            )
        return "The second population is at its boundary: the data show only one."
