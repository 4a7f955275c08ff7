"""The observation scheme: each row's log-likelihood under any distribution and any censoring."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from analytic.data.observations import Observations
from analytic.types import Array

Values = Mapping[str, Array]  # parameters, with the rows or one value for all along the last axis


class Distribution(Protocol):
    @property
    def _least_share(self) -> float:
        """Of the units failed, below which its `log_sf` may lose digits."""

    def log_pdf(self, time: Array, **values: Any) -> Array: ...
    def log_sf(self, time: Array, **values: Any) -> Array: ...
    def log_cdf(self, time: Array, **values: Any) -> Array: ...


class Rows(NamedTuple):
    """Ends and truncation as times, ±∞ for a bound that says nothing; and the failure's mode."""

    lower: Array
    upper: Array
    entry: Array
    limit: Array  # of right truncation
    mode: Array

    @classmethod
    def of(cls, data: Observations, positive: bool) -> "Rows":
        least = 0.0 if positive else -np.inf
        lower, entry = (np.where(time > least, time, -np.inf) for time in (data.lower, data.entry))
        mode = np.full(len(data), -1) if data.mode_codes is None else data.mode_codes
        return cls(lower, data.upper, entry, data.right_truncation, mode)

    def take(self, index: Array | slice) -> "Rows":
        return Rows(*(part[index] for part in self))

    def unrounded(self, time: float, low: float, high: float) -> tuple["Rows", Array | float]:
        """With failures at that time as within (low, high]; and the log of each such width."""
        tied = (self.lower == time) & (self.upper == time)
        start = np.maximum(low, self.entry)
        lower = np.where(tied, np.where(start > 0, start, -np.inf), self.lower)
        rows = self._replace(lower=lower, upper=np.where(tied, high, self.upper))
        return rows, np.log(np.where(tied, high - start, 1.0))


def at_rows(values: Values, mask: Array) -> dict[str, Array]:
    return {
        name: v if np.shape(v)[-1:] in ((), (1,)) else v[..., mask] for name, v in values.items()
    }


def log_observed(law: Distribution, values: Values, rows: Rows) -> Array:
    """The log density of each exact value, and the log probability of each other row's bounds."""
    exact = rows.lower == rows.upper
    total = log_between(law, values, rows.lower, rows.upper, ~exact)
    if exact.any():
        total[..., exact] = law.log_pdf(rows.lower[exact], **at_rows(values, exact))
    return total


def log_seen(law: Distribution, values: Values, rows: Rows) -> Array | float:
    """The log probability that each unit got into the table at all."""
    if not (truncated := np.isfinite(rows.entry) | np.isfinite(rows.limit)).any():
        return 0.0
    return log_between(law, values, rows.entry, rows.limit, truncated)


def log_between(
    law: Distribution, values: Values, lower: Array, upper: Array, among: Array
) -> Array:
    """log P(lower < T ≤ upper) for the rows `among` a mask, and 0 for the others."""
    leading = np.broadcast_shapes(*(np.shape(value)[:-1] for value in values.values()))
    total = np.zeros((*leading, len(lower)))
    has_lower, has_upper = np.isfinite(lower) & among, np.isfinite(upper) & among
    if (mask := has_lower & ~has_upper).any():
        total[..., mask] = law.log_sf(lower[mask], **at_rows(values, mask))
    if (mask := ~has_lower & has_upper).any():
        total[..., mask] = law.log_cdf(upper[mask], **at_rows(values, mask))
    if (mask := has_lower & has_upper).any():
        low, high = (law.log_sf(end[mask], **at_rows(values, mask)) for end in (lower, upper))
        found = low + np.log(-np.expm1(high - low))
        # Where next to none has failed, only the other tail keeps its digits.
        is_early = np.broadcast_to(~(high < -law._least_share), total[..., mask].shape)
        total[..., mask] = found
        if (early := is_early.reshape(-1, is_early.shape[-1]).any(axis=0)).any():
            mask[mask] = early
            low, high = (law.log_cdf(end[mask], **at_rows(values, mask)) for end in (lower, upper))
            found = high + np.log(-np.expm1(low - high))
            total[..., mask] = np.where(is_early[..., early], found, total[..., mask])
    return total
