"""A limited failure population: only a share of the units can ever fail."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.models.description import Parameter
from analytic.models.single import FamilyModel, rough_fit
from analytic.observations import INTERCEPT, Observations
from analytic.types import Array


@dataclass(frozen=True)
class Limited(FamilyModel):
    """F(t) = share·G(t), where G is the family's distribution function."""

    name = "limited"

    @property
    def _title(self) -> str:
        return f"{self.family.name} with a limited share failing"

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        # The model is for shares that may be tiny, which a uniform prior would all but rule out.
        return *super().parameters(data), Parameter("share", 0, 1, prior="Beta(0.5, 1)")

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        seen = float(np.clip(data.count[data.failed].sum() / data.n, 1e-9, 0.95))
        starts = [start | {"share": (1 + seen) / 2} for start in super().starts(data)]
        if (data.count * data.failed).any():
            coef, sigma = rough_fit(data._take(data.failed), self.family, like=data)
            for share in (1.02 * seen, min(2 * seen, 0.98)):
                starts.insert(0, {INTERCEPT: coef, "sigma": sigma, "share": share})
        return starts

    def log_pdf(self, time: Array, **values: Any) -> Array:
        return np.log(values["share"]) + super().log_pdf(time, **values)

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return np.log(values["share"]) + super().log_cdf(time, **values)

    def log_sf(self, time: Array, **values: Any) -> Array:
        share = values["share"]
        return np.log1p(share * np.expm1(super().log_sf(time, **values)))

    def quantile(self, prob: Any, **values: Any) -> Array:
        within = prob / values["share"]
        return np.where(
            within < 1, super().quantile(np.minimum(within, 1 - 1e-16), **values), np.inf
        )

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        if values["share"] > 0.999:
            return (
                "The share that can fail is at its boundary, 1: the data show no sign of a limit."
            )
        return None
