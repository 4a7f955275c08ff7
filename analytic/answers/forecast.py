"""How many of the units still running will fail within a further time."""

import numpy as np

from analytic.data.observations import Observations
from analytic.fitting.result import Fit
from analytic.models.layout import Layout
from analytic.posterior.base import Posterior
from analytic.types import Array, Seed

_DRAWS = 4000
_MOST_ROWS = 2000  # that stand for the survivors in the simulation
_BATCH = 250


def survivors_of(data: Observations) -> Observations:
    return data._take(~data.failed & (data.count > 0))


def expected_failures(fit: Fit, survivors: Observations, horizon: float) -> float:
    vectors, weights = fit._layout.averaging(fit.parameters)
    chances = _chances(fit._layout.on_rows(survivors), vectors, horizon)
    return float(weights @ chances @ survivors.count)


def simulated_failures(
    layout: Layout, posterior: Posterior, fit: Fit | None, horizon: float, seed: Seed
) -> Array:
    """Predictive draws, which hold chance, and the uncertainty of parameters and of lots."""
    few = survivors = survivors_of(layout.data)
    rng, scale = np.random.default_rng(seed), 1.0
    if len(survivors) > _MOST_ROWS and not survivors.lots:
        few = survivors._thinned(_MOST_ROWS)
        # Where a sample stands for the survivors, its error is taken out at the estimate.
        if fit is not None and (sampled := expected_failures(fit, few, horizon)):
            scale = expected_failures(fit, survivors, horizon) / sampled
    running, count, totals = layout.on_rows(few), few.count.astype(np.int64), []
    for batch in np.array_split(posterior._sample(_DRAWS, rng), _DRAWS // _BATCH):
        for vectors in np.array_split(layout.completed(batch, rng), 1 + len(few) // _MOST_ROWS):
            chances = (scale * _chances(running, vectors, horizon)).clip(0, 1)
            totals.append(rng.binomial(count, chances).sum(axis=1))
    return np.concatenate(totals)


def outruns_the_data(data: Observations, horizon: float) -> bool:
    """Whether it takes most of the survivors to ages that no unit has reached."""
    beyond = ~data.failed & (data.lower + horizon > data._oldest)
    return bool(data.count[beyond].sum() > (data.n - data.failures) / 2)


def _chances(survivors: Layout, vectors: Array, horizon: float) -> Array:
    """Each survivor's chance of failing within the horizon, with the rows along the last axis."""
    values, age = survivors.values_by_row(vectors), survivors.data.lower
    with np.errstate(all="ignore"):
        later, now = (survivors.model.log_sf(time, **values) for time in (age + horizon, age))
        return np.nan_to_num(-np.expm1(later - now), nan=1.0).clip(0, 1)
