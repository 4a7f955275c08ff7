"""The estimate without each whole lot in turn."""

import numpy as np

from analytic.fitting.over_lots import LotLikelihood
from analytic.fitting.result import Fit
from analytic.types import Array

_BUDGET, _FEWEST = 100_000, 3  # rows times refits; refits


def without_each_lot(fit: Fit) -> Array:
    """A parameter vector for each lot that has units; NaN where the others leave no estimate.

    On large data only the lots that a first-order step finds to matter most are truly refitted.
    """
    engine = fit.engine
    assert isinstance(engine, LotLikelihood)
    present, codes = engine.layout.present, engine.layout.lots.codes
    if len(present) <= 2 + len(engine.layout.between):
        return np.full((len(present), len(fit.parameters)), np.nan)
    scores = engine.lot_scores(fit.theta)[present]
    steps = -np.linalg.solve(fit.information, scores.T).T
    leading = np.argsort(np.einsum("ij,ij->i", steps, scores))[
        : max(_BUDGET // len(codes), _FEWEST)
    ]
    found = engine.maximize(fit.data.count * (codes != present[leading, None]), fit.theta)
    thetas = fit.theta + steps
    thetas[leading] = np.where(found.converged[:, None], found.theta, np.nan)
    return engine.parameters(thetas)
