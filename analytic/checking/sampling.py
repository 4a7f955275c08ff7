"""A sample of large data, on which other models are tried first. The tests take all the rows."""

import numpy as np

from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.sizes import HUGE, PLENTY


def is_large(data: Observations) -> bool:
    return bool(data.failed.sum() > PLENTY or (~data.failed).sum() > HUGE)


def on_a_sample(fit: Fit, without: tuple[int, ...] = ()) -> Fit:
    """The fit to the rows but those, or to a sample if they are many."""
    left_out = np.isin(fit.data.rows, without)
    if is_large(fit.data):
        sample = _sample(fit.data)
        sample = sample.take(~np.isin(sample.rows, without))
        try:
            return fit_layout(fit.layout.on_rows(sample), fit.parameters[None])
        except (DataError, NoEstimateError):  # a rare level is missing from the sample
            pass
    return fit.without(left_out, whole=True) if without else fit


def _sample(data: Observations) -> Observations:
    """Chosen by each row's rank, so neither by the rows' order nor by the unit."""
    share = min(PLENTY / max(data.failures, 1), 1.0)
    order, luck_of_rank = np.argsort(data.y), np.random.default_rng(0).random(len(data))
    if data.names:  # tied times that may be chosen are put in the order of their covariates
        tie = np.r_[0, np.cumsum(np.diff(data.y[order]) != 0)]
        tied = np.flatnonzero((np.bincount(tie, luck_of_rank < share * data.count.max()) > 0)[tie])
        order[tied] = order[tied][np.lexsort([*data.X[order[tied]].T, tie[tied]])]
    luck = np.empty(len(data))
    luck[order] = luck_of_rank
    # Survivors beyond the limit are thinned further, and those kept stand for the others.
    running = np.minimum(share * data.count[~data.failed], 1).sum()  # rows
    # In a lot, one unit cannot stand for others.
    further = 1 if data.grouping else int(np.ceil(running / HUGE)) or 1
    weight = np.where(data.failed, 1, further)
    # It is units that are sampled: one row may hold all the survivors.
    count = weight * np.ceil(data.count * share / weight - luck)
    return data.replace(count=count).take(count > 0)
