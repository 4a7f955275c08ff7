"""The p-values of what a model leaves out: a column, its spreads, or a slope for each lot."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import special

from analytic.checking.tests_of_fit import FEWEST_SPARE, bartlett_test
from analytic.data.nonparametric import failure_steps
from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fast import Likelihood
from analytic.fitting.fit import refit
from analytic.fitting.residuals import Estimated, as_normal
from analytic.fitting.result import Fit
from analytic.models.families import COMPARED
from analytic.models.lot_layout import LotLayout
from analytic.sizes import HUGE
from analytic.types import Array

_MOST_LOTS = 30


def scores_of(fit: Estimated, leaving_out: Sequence[int]) -> Observations:
    """The rows' residuals, on the scale of normal scores."""
    data = fit.data
    kept = np.flatnonzero(~np.isin(data.rows, leaving_out) & (data.count > 0))
    return as_normal(fit, data.take(kept[:: 1 + len(kept) // HUGE]))


def by_rank(scores: Observations) -> Observations:
    """The scores of a model that misfits, bent until they are normal, so that their tests hold."""
    used = scores.failed | (scores.lower > scores.entry)
    columns = scores.lower, scores.upper, scores.entry, scores.count
    steps, before, after = failure_steps(*(one[used] for one in columns))
    kept = before < after
    steps, normal = steps[kept], special.ndtri((before + after)[kept] / 2)
    if len(steps) < 2:
        return scores

    def bent(values: Array) -> Array:
        return np.interp(values, steps, normal) + (values - values.clip(steps[0], steps[-1]))

    return scores.replace(
        lower=bent(scores.lower), upper=bent(scores.upper), entry=bent(scores.entry)
    )


def on_location(scores: Observations, columns: Array) -> float | None:
    """Whether the residuals move with some further columns; None if that cannot be tested."""
    with suppress(DataError, NoEstimateError):
        if on_location not in scores._memo:  # each further column is held against the same fit
            scores._memo[on_location] = refit(scores, COMPARED["normal"])
        return _added(scores._memo[on_location], columns)
    return None


def _added(fit: Fit, columns: Array) -> float | None:
    data, df = fit.data, columns.shape[1]
    if not df or data.failures - len(data.terms) - df < FEWEST_SPARE:
        return None
    names = (*data.names, *(f"further {j}" for j in range(df)))
    likelihood = Likelihood.build(
        data.replace(X=np.c_[data.X, columns], names=names), fit.layout.family
    )
    start = likelihood.theta(np.r_[fit.coef, np.zeros(df), fit.sigma])
    found = likelihood.maximize(data.count, start, tolerance=1e-5)
    ratio = max(2 * (likelihood.on_data_scale(found.value[0]) - fit.loglik), 0.0)
    return bartlett_test("column", fit, ratio, df, "").p_value


def on_spread(scores: Observations, codes: Array) -> float | None:
    """Brown and Forsythe's (1974) test of the levels' having one spread. It needs exact values."""
    levels, codes = np.unique(codes, return_inverse=True)
    units = np.bincount(codes, scores.count)
    if not scores.exact.all() or units.min() < 3 or len(levels) < 2:
        return None
    each = (codes == j for j in range(len(levels)))
    centres = np.array([_median(scores.y[own], scores.count[own]) for own in each])
    sizes = np.abs(scores.y - centres[codes])
    means = np.bincount(codes, scores.count * sizes) / units
    between = units @ (means - np.average(means, weights=units)) ** 2
    within, df = (
        scores.count @ (sizes - means[codes]) ** 2,
        (len(levels) - 1, scores.n - len(levels)),
    )
    if not within > 0:
        return None
    return float(special.fdtrc(*df, between / df[0] / (within / df[1])))


def _median(values: Array, count: Array) -> float:
    ends = np.quantile(values, [0.5 - 1e-9, 0.5 + 1e-9], weights=count, method="inverted_cdf")
    return float(ends.mean())


def slopes_by_lot(fit: Fit) -> dict[str, float]:
    """For each number that varies within lots: whether they share its slope, as ICH Q1E tests it.

    Each lot has its own level, with and without its own slope.
    """
    layout, data, found = fit.layout, fit.data, dict[str, float]()
    if not isinstance(layout, LotLayout) or len(layout.present) > _MOST_LOTS:
        return {}
    lots = (layout.lots.codes[:, None] == layout.present[1:]) * 1.0
    within = [j for j in range(len(data.names)) if j not in layout.between]
    names = (*(data.names[j] for j in within), *(f"lot {j}" for j in range(lots.shape[1])))
    apart = data.replace(X=np.c_[data.X[:, within], lots], names=names, grouping=None)
    for j in within:
        with suppress(DataError, NoEstimateError):
            values = data.X[:, j, None] - data.X[:, j].mean()
            if len(np.unique(values)) > 2:
                p_value = _added(refit(apart, layout.family), lots * values)
                found |= {} if p_value is None else {data.names[j]: p_value}
    return found
