"""The posterior without some rows, and its median without each, by reweighting the draws."""

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.errors import NoEstimateError
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.posterior.base import Posterior
from analytic.posterior.importance import SampledPosterior
from analytic.questions.base import Question
from analytic.types import Array

_BUDGET = 4_000_000  # rows times draws
_UNEVEN = 0.1  # effective draws per draw, below which a row's reweighting cannot be trusted


def reweighted(
    posterior: Posterior, rest: Observations, least_left: float = 0.01
) -> SampledPosterior:
    """Given only the `rest` of its units. That share of the draws' worth has to be left."""
    data, layout, (vectors, before, size) = posterior.data, posterior.layout, posterior.cloud
    if not isinstance(layout, Layout) or isinstance(layout, LotLayout):
        raise NoEstimateError("These draws cannot be reweighted row by row.")
    count = data.count.copy()
    count[data.index_of(rest.rows)] -= rest.count
    gone = layout.on_rows(data.replace(count=count).take(count > 0))
    before = np.full(len(vectors), 1 / len(vectors)) if before is None else before
    with np.errstate(all="ignore"):
        weights = special.softmax(np.log(before) - gone.loglik(vectors))
    if not (share := (before @ before) / (weights @ weights)) > least_left:
        raise NoEstimateError("Those rows move the posterior too far for reweighting.")
    found = {"draws": len(vectors), "effective_size": share * min(size, len(vectors))}
    return SampledPosterior(layout.on_rows(rest), vectors, weights, found)


def medians_without(posterior: Posterior, question: Question) -> tuple[Array, Array]:
    """The change in the median, on the link's scale, on losing one unit of each row.

    And whether each is reliable.
    """
    layout, (vectors, weights, _) = (
        posterior.layout,
        posterior.affordable(question.cost(posterior.layout)),
    )
    assert isinstance(layout, Layout)
    weights = np.full(len(vectors), 1 / len(vectors)) if weights is None else weights
    size = int(np.clip(_BUDGET // len(layout.data), 200, min(len(vectors), 20_000)))
    # Systematic resampling of the sorted draws leaves their quantiles as they were.
    values, shares = question.linear(layout, vectors), (np.arange(size) + 0.5) / size
    order = np.argsort(values)
    chosen = order[np.searchsorted(np.cumsum(weights[order]), shares).clip(max=len(order) - 1)]
    values, vectors = values[chosen], vectors[chosen]
    changes, reliable = [], []
    for start in range(0, len(layout.data), step := max(1, _BUDGET // 4 // size)):
        rows = layout.data.take(np.arange(start, min(start + step, len(layout.data))))
        logs = -layout.on_rows(rows).unit_logliks(vectors)
        new = np.exp(logs - logs.max(axis=0))
        new /= new.sum(axis=0)
        below = np.cumsum(new, axis=0) - new / 2
        after = (below < 0.5).sum(axis=0).clip(1, size - 1)
        low, high = (np.take_along_axis(below, i[None], 0)[0] for i in (after - 1, after))
        place = (after - 0.5 + (0.5 - low) / np.maximum(high - low, 1e-300)) / size
        with np.errstate(invalid="ignore"):
            changes.append(np.interp(place, shares, values) - np.interp(0.5, shares, values))
        reliable.append(1 / (new**2).sum(axis=0) > _UNEVEN * size)
    return np.concatenate(changes) * (layout.data.count > 0), np.concatenate(reliable)
