"""Whether groups differ in survival, without a model (Mantel, 1966; Peto and Peto, 1972)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.types import Array


class LogRank(NamedTuple):
    statistic: float
    df: int
    p_value: float


def log_rank(data: Observations, groups: Array) -> LogRank | None:
    """`groups` has a code for each row. None unless every time is exact or right-censored."""
    if data.truncated or (data.failed & ~data.exact).any() or not data.failures:
        return None
    times = np.unique(data.y[data.failed])
    at_risk, failing = np.zeros((2, len(codes := np.unique(groups)), len(times)))
    for j, code in enumerate(codes):
        rows = data.take(groups == code)
        first, last = (np.searchsorted(times, ages, "right") for ages in (rows.entry, rows.y))
        arriving, leaving = (np.bincount(k, rows.count, len(times) + 1) for k in (first, last))
        at_risk[j] = np.cumsum(arriving - leaving)[:-1]
        failing[j] = np.bincount(last, rows.count * rows.failed, len(times) + 1)[1:]
    units, failures = at_risk.sum(axis=0).clip(1), failing.sum(axis=0)
    shares = at_risk / units
    excess = failing.sum(axis=1) - shares @ failures
    weighted = shares * failures * (units - failures) / (units - 1).clip(1)
    covariance = np.diag(weighted.sum(axis=1)) - weighted @ shares.T
    values, vectors = np.linalg.eigh(covariance)
    if not (kept := values > 1e-10 * max(values.max(), 1)).any():
        return None
    statistic, df = float(((excess @ vectors[:, kept]) ** 2 / values[kept]).sum()), int(kept.sum())
    return LogRank(statistic, df, float(special.chdtrc(df, statistic)))
