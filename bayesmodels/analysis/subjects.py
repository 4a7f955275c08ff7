"""The table's own subjects, over whom an answer is averaged."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from analytic.models.averaged import Subjects
from analytic.types import Array
from bayesmodels.analysis.belief import Belief
from bayesmodels.tables.design import Design

_FEWEST, _MOST = 24, 200  # that stand for all; each feature that they match adds three
_RIDGE, _NEWTON_STEPS = 1e-4, 30


def subjects_by_level(belief: Belief) -> Subjects:
    """All of them, in the covariates that are not compared; and those of each level."""
    study, levels = belief.study, belief.study.levels
    assert levels is not None
    names, codes = study.averaged_over, study.level_codes
    own = {
        value: subjects_of(belief, names, codes == j, f"level {j}")
        for j, value in enumerate(levels.values)
    }
    return replace(subjects_of(belief, names), column=levels.column, by_level=own)


def subjects_of(
    belief: Belief, names: Collection[str], among: Array | bool = True, name: str = "all"
) -> Subjects:
    """Each combination of those covariates that occurs; or, of many, a few that stand for all."""
    data, known = belief.study.data, belief.study.covariates.by_name
    index = np.flatnonzero(among & (data.count > 0))
    values = np.column_stack([known[one].values[index] for one in names])
    columns, location = _features(belief, names, index)
    columns = np.column_stack([columns, *_bends(columns)])
    most = min(_FEWEST + 3 * columns.shape[1], _MOST)
    # In large data the first rows as a rule show already that there are too many.
    if all(len(np.unique(some, axis=0)) <= most for some in (values[: 50 * most], values)):
        _, firsts, kinds = np.unique(values, axis=0, return_index=True, return_inverse=True)
        shares = np.bincount(kinds.ravel(), data.count[index])
    else:
        firsts, shares = _standing_for(columns, location, data.count[index], most)
    points = tuple({one: known[one].of_row(i) for one in names} for i in index[firsts])
    return Subjects(name, points, shares / shares.sum(), data.rows[index])


def _features(belief: Belief, names: Collection[str], index: Array) -> tuple[Array, Array]:
    """The columns of the design that those covariates make, and the location that they give."""
    data, layout, known = belief.study.data, belief.layout, belief.study.covariates.by_name
    design = data.encoder
    if not isinstance(design, Design) or belief.vector is None or layout.location.design is None:
        columns = np.column_stack([known[one].values[index] for one in names]).astype(float)
        return columns, columns[:, 0]
    made_of = (design.covariates_in(design.factors[one]) for one in data.names)
    own = np.array([all(one.name in names for one in each) for each in made_of])
    columns = data.X[index][:, own]
    return columns, columns @ belief.vector[layout.location.columns][1:][own]


def _bends(columns: Array) -> Iterator[Array]:
    """Each number's excess over its median, and its square: a challenge may bend the formula."""
    for one in (one for one in columns.T if len(np.unique(one[:1000])) > 2):
        yield from ((one - np.median(one)).clip(0), (one - one.mean()) ** 2)


def _standing_for(columns: Array, location: Array, count: Array, size: int) -> tuple[Array, Array]:
    """Rows at even quantiles of the location. Their shares are then tilted, until they have the
    means of all the rows in each column, and the location's variance and skewness.
    """
    order, shares = np.argsort(location, kind="stable"), count / count.sum()
    edges = (1 - np.cos(np.linspace(0, np.pi, size + 1))) / 2  # closer in the tails
    places = np.searchsorted(np.cumsum(shares[order]), (edges[1:] + edges[:-1]) / 2)
    chosen, centred = order[places.clip(max=len(order) - 1)], location - shares @ location
    features = np.column_stack([columns, centred**2, centred**3])
    features -= shares @ features
    features = features[chosen] / np.sqrt(shares @ features**2).clip(1e-300)
    tilt, ridge = np.zeros(features.shape[1]), _RIDGE * np.eye(features.shape[1])

    def loss(one: Array) -> float:
        return special.logsumexp(features @ one, b=np.diff(edges)) + one @ ridge @ one / 2

    for _ in range(_NEWTON_STEPS):
        weights = special.softmax(np.log(np.diff(edges)) + features @ tilt)
        means = weights @ features
        curvature = (features - means).T * weights @ (features - means) + ridge
        step = np.linalg.solve(curvature, means + ridge @ tilt)
        tilt = min((tilt - part * step for part in (0, 0.01, 0.1, 0.5, 1)), key=loss)
    return chosen, weights
