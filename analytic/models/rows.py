"""Each row's log-likelihood under any described model and any censoring."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from analytic.families import Family
from analytic.observations import Observations
from analytic.types import Array

if TYPE_CHECKING:
    from analytic.models.description import Model


class Rows(NamedTuple):
    """Ends and entry as times, with −∞ for a bound that says nothing; and the failure's mode."""

    lower: Array
    upper: Array
    entry: Array
    mode: Array

    @classmethod
    def of(cls, data: Observations, family: Family) -> "Rows":
        pairs = zip(family.bounds(data), (data.lower, data.upper, data.entry), strict=True)
        lower, upper, entry = (np.where(np.isinf(y), y, time) for y, time in pairs)
        return cls(
            lower, upper, entry, np.full(len(data), -1) if data._mode is None else data._mode
        )

    def take(self, index: Array | slice) -> "Rows":
        return Rows(*(part[index] for part in self))

    def unrounded(self, time: float, low: float, high: float) -> tuple["Rows", Array]:
        """With failures at that time as within (low, high]; and the log of each such width."""
        tied = (self.lower == time) & (self.upper == time)
        start = np.maximum(low, self.entry)
        lower = np.where(tied, np.where(start > 0, start, -np.inf), self.lower)
        rows = self._replace(lower=lower, upper=np.where(tied, high, self.upper))
        return rows, np.log(np.where(tied, high - start, 1.0))


def unit_logliks(model: "Model", values: Mapping[str, Array], rows: Rows) -> Array:
    """The values have the rows, or one value for all, along their last axis."""
    lower, upper, entry, _ = rows
    leading = np.broadcast_shapes(*(value.shape[:-1] for value in values.values()))
    total = np.zeros((*leading, len(lower)))

    def at(mask: Array) -> dict[str, Array]:
        return {name: v if v.shape[-1] == 1 else v[..., mask] for name, v in values.items()}

    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    if (mask := lower == upper).any():
        total[..., mask] = model.log_pdf(lower[mask], **at(mask))
    if (mask := has_lower & ~has_upper).any():
        total[..., mask] = model.log_sf(lower[mask], **at(mask))
    if (mask := ~has_lower & has_upper).any():
        total[..., mask] = model.log_cdf(upper[mask], **at(mask))
    if (mask := has_lower & has_upper & (lower < upper)).any():
        # Subtract in the nearer tail, where the two probabilities keep their digits.
        ends, here = (lower[mask], upper[mask]), at(mask)
        above_low, above_high = (model.log_sf(end, **here) for end in ends)
        below_low, below_high = (model.log_cdf(end, **here) for end in ends)
        late = above_low < below_high
        near, far = np.where(late, above_low, below_high), np.where(late, above_high, below_low)
        total[..., mask] = near + np.log(-np.expm1(far - near))
    if (mask := np.isfinite(entry)).any():
        total[..., mask] -= model.log_sf(entry[mask], **at(mask))
    return total
