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
    return float(
        _chances(fit._layout.on_rows(survivors), fit.parameters, horizon) @ survivors.count
    )


def simulated_failures(
    layout: Layout, posterior: Posterior, fit: Fit | None, horizon: float, seed: Seed
) -> Array:
    """Predictive draws, which hold both chance and the uncertainty of the parameters."""
    few = survivors = survivors_of(layout.data)
    rng, scale = np.random.default_rng(seed), 1.0
    if len(survivors) > _MOST_ROWS:
        few = survivors._thinned(_MOST_ROWS)
        # Where a sample stands for the survivors, its error is taken out at the estimate.
        if fit is not None and (sampled := expected_failures(fit, few, horizon)):
            scale = expected_failures(fit, survivors, horizon) / sampled
    layout, count = layout.on_rows(few), few.count.astype(np.int64)
    batches = np.array_split(posterior._sample(_DRAWS, rng), _DRAWS // _BATCH)
    each = (rng.binomial(count, (scale * _chances(layout, v, horizon)).clip(0, 1)) for v in batches)
    return np.concatenate([failures.sum(axis=1) for failures in each])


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
