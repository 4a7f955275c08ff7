"""A limited failure population: only a share of the units can ever fail."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.data.observations import INTERCEPT, Observations
from analytic.models.description import Component, Model, Vocabulary
from analytic.models.families import Family
from analytic.models.parameters import Parameter
from analytic.models.single import HANDFUL, FamilyModel
from analytic.types import Array


@dataclass(frozen=True)
class Limited(FamilyModel):
    """F(t) = share·G(t), where G is the family's distribution function."""

    name = "limited"
    vocabulary = Vocabulary(
        "{family} with a limited share {failing}",
        part=None,
        cures="the {exact} level off, as if only some of the {units} can {fail}",
        remark="only {share} can {fail}",
    )
    _share_varies = True

    @classmethod
    def is_worth_trying(cls, data: Observations, family: Family) -> bool:
        return data.n - data.failures > HANDFUL

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        # The model is for shares that may be tiny, which a uniform prior would all but rule out.
        share = Parameter("share", 0, 1, prior="Beta(0.5, 1)", kind="share")
        return *super().parameters(data), share

    def starts(self, data: Observations) -> Iterable[Mapping[str, Any]]:
        seen = float(np.clip(data.failures / data.n, 1e-9, 0.95))
        starts = [start | {"share": (1 + seen) / 2} for start in super().starts(data)]
        if data.failures:
            coef, sigma = self.guess(data.take(data.failed), self.family, like=data)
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

    def components(self, **values: Any) -> Mapping[str, Component]:
        (prone,) = self._components(values, [values["share"]]).values()
        return {"can fail": prone, "cannot fail": Component(_Immune(), {}, 1 - values["share"])}

    def _at_boundary(self, values: Mapping[str, float]) -> str | None:
        if values.get("share", 0) > 0.999:
            return (
                "The share that can fail is at its boundary, 1: the data show no sign of a limit."
            )
        return None


class _Immune(Model):
    def log_pdf(self, time: Array, **values: Any) -> Array:
        return np.full(np.shape(time), -np.inf)

    def log_sf(self, time: Array, **values: Any) -> Array:
        return np.zeros(np.shape(time))

    def quantile(self, prob: Any, **values: Any) -> Array:
        return np.full(np.shape(prob), np.inf)
