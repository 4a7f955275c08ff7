"""How many of the units still running will fail within a further time."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from analytic.answers.reach import Watched, groups_among
from analytic.data.nonparametric import failure_steps
from analytic.data.observations import Observations
from analytic.fitting.result import Fit
from analytic.links import POSITIVE, Link
from analytic.models.layout import Layout, Predictor
from analytic.posterior.base import Posterior
from analytic.questions.base import Question
from analytic.types import Array, Seed

_DRAWS = 4000
_MOST_ROWS = 2000  # that stand for the survivors in the simulation
_BATCH = 250
_FEW_ROWS = 60
_MOST_STEPS = 1000  # of Kaplan and Meier's estimate; more are joined


def survivors_of(data: Observations) -> Observations:
    return data.take(~data.failed & (data.count > 0))


class Window(NamedTuple):
    """The further time, in equal periods. Failures count only before an `age`."""

    horizon: float
    periods: int = 1
    age: float = np.inf

    def ages(self, survivors: Observations) -> Array:
        """Of each row now, and at the end of each period."""
        ends = np.linspace(0, self.horizon, self.periods + 1)[:, None] + survivors.lower
        return np.minimum(ends, np.maximum(self.age, survivors.lower))


@dataclass(frozen=True, eq=False)
class Expected(Question):
    """The expected number of failures among some survivors, to see what moves a forecast."""

    survivors: Observations = field(repr=False)
    window: Window

    @classmethod
    def of(cls, data: Observations, window: Window) -> "Expected":
        few = survivors_of(data).merged()[0]
        return cls(
            few.thinned(_FEW_ROWS) if len(few) > _FEW_ROWS else few, window._replace(periods=1)
        )

    @property
    def label(self) -> str:
        return f"expected number of {self.survivors.words.exact}"

    def link(self, layout: Predictor) -> Link:
        return POSITIVE

    def cost(self, layout: Predictor) -> int:
        return 1

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        assert isinstance(layout, Layout)
        flat = vectors.reshape(-1, vectors.shape[-1])
        chances = _chances(layout.on_rows(self.survivors), flat, self.window)[0]
        return POSITIVE.forward(chances @ self.survivors.count).reshape(vectors.shape[:-1])


def expected_failures(fit: Fit, survivors: Observations, window: Window) -> Array:
    """In each period."""
    vectors, weights = fit.layout.averaging(fit.parameters)
    spared = np.cumprod(1 - _chances(fit.layout.on_rows(survivors), vectors, window), axis=0)
    return np.diff((1 - spared) @ survivors.count @ weights, prepend=0.0)


def simulated_failures(
    layout: Layout, posterior: Posterior, fit: Fit | None, window: Window, seed: Seed
) -> Array:
    """Predictive draws for each period, with chance and the uncertainty of parameters and lots."""
    few = survivors = survivors_of(layout.data)
    rng, scale = np.random.default_rng(seed), 1.0
    if len(survivors) > _MOST_ROWS and not survivors.lots:
        few = survivors.thinned(_MOST_ROWS)
        # Where a sample stands for the survivors, its error is taken out at the estimate.
        if fit is not None and (sampled := expected_failures(fit, few, window).sum()):
            scale = expected_failures(fit, survivors, window).sum() / sampled
    running, totals = layout.on_rows(few), []
    for batch in np.array_split(posterior.sample_vectors(_DRAWS, rng), _DRAWS // _BATCH):
        parts = 1 + len(few) * window.periods // _MOST_ROWS
        for vectors in np.array_split(layout.completed(batch, rng), min(parts, _BATCH)):
            left, each = few.count.astype(np.int64), []
            for chances in _chances(running, vectors, window):
                failures = rng.binomial(left, (scale * chances).clip(0, 1))
                left = left - failures
                each.append(failures.sum(axis=1))
            totals.append(each)
    return np.hstack(totals)


def model_free_failures(data: Observations, window: Window, seed: Seed) -> Array | None:
    """The same draws by Kaplan and Meier's hazards, each of which has a beta distribution.

    Nothing fails beyond the last failure, so this is for ages that the data cover. None unless the
    times are exact or right-censored.
    """
    if data.truncated or not data.failures or (data.failed & ~data.exact).any():
        return None
    times, before, after = failure_steps(data.lower, data.upper, data.entry, data.count)
    failures = np.bincount(
        np.searchsorted(times, data.y[data.failed]).clip(max=len(times) - 1),
        data.count[data.failed],
    )
    last = np.unique(
        np.linspace(0, len(times) - 1, _MOST_STEPS).astype(int)
    )  # of each run of steps
    failures = np.diff(np.r_[0, np.cumsum(failures)[last]])
    with np.errstate(invalid="ignore"):
        lasting = np.nan_to_num((1 - after[last]) / (1 - before[np.r_[0, last[:-1] + 1]])).clip(
            1e-9, 1 - 1e-12
        )
    rng, survivors = np.random.default_rng(seed), survivors_of(data)
    steps = rng.beta(failures * lasting / (1 - lasting), failures, (_DRAWS // 2, len(last)))
    log_survival = np.cumsum(np.log(np.c_[np.ones(len(steps)), steps].clip(1e-300)), axis=1)
    places, units = np.unique(
        np.searchsorted(times[last], window.ages(survivors), "right"), axis=1, return_inverse=True
    )
    left, each = np.bincount(units, survivors.count).astype(np.int64), []
    for start, end in pairwise(places):
        failing = rng.binomial(left, -np.expm1(log_survival[:, end] - log_survival[:, start]))
        left = left - failing
        each.append(failing.sum(axis=1))
    return np.array(each)


def outruns_the_data(data: Observations, window: Window) -> bool:
    """Whether it takes most of the survivors to ages that no unit has reached."""
    beyond = ~data.failed & (np.minimum(data.lower + window.horizon, window.age) > data.oldest)
    return bool(data.count[beyond].sum() > (data.n - data.failures) / 2)


def shares_beyond(layout: Layout, vector: Array, window: Window) -> tuple[float, float]:
    """Of the failures that are expected: those at ages that few or no units have reached, and
    those at ages that few of their own group have.
    """
    whole, data = Expected.of(layout.data, window), layout.data
    if not (expected := float(whole.value(layout, vector))):
        return 0.0, 0.0

    def beyond(age: Any) -> float:
        within = replace(whole, window=whole.window._replace(age=np.minimum(window.age, age)))
        return 1 - float(within.value(layout, vector)) / expected

    own = np.full(len(whole.survivors), last := Watched.of(data).last)
    for members, group in groups_among(data, whole.survivors.X):
        own[members] = Watched.of(group).last
    return beyond(last), beyond(own)


def _chances(survivors: Layout, vectors: Array, window: Window) -> Array:
    """Of failing in a period, having reached it: by period, vector and row."""
    values, ages = survivors.values_by_row(vectors), window.ages(survivors.data)
    with np.errstate(all="ignore"):
        spared = np.array([survivors.model.log_sf(age, **values) for age in ages])
        chances = np.nan_to_num(-np.expm1(np.diff(spared, axis=0)), nan=1.0).clip(0, 1)
    return chances * (np.diff(ages, axis=0) > 0)[:, None, :]
