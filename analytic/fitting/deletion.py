"""The estimate without each row in turn, without a refit for each.

In large data one row moves the estimate so little that a single Newton step finds the maximum
without it. The rows for which that step may not be enough are refitted.
"""

import numpy as np

from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fast import Likelihood
from analytic.fitting.general import GeneralLikelihood
from analytic.fitting.kernel import CHUNK
from analytic.fitting.one_step import solve_without_row
from analytic.fitting.result import Fit
from analytic.sizes import SMALL
from analytic.types import Array

_TOLERANCE = 1e-3  # on a cautious estimate of a Newton step's error, in standard errors
_LAST_STEP = 1e-6  # squared, in a refit by the general engine; that step is still taken
_BUDGET = 1_000_000  # rows times refits, for the general engine
_FEWEST_REFITS = 10


def delete_each(fit: Fit) -> tuple[Array, dict[int, str]]:
    """The estimate minus that without each row; and by position, why a row leaves none."""
    engine = fit.engine
    size = len(fit.data)
    steps = np.zeros((size, len(fit.theta)))
    pending = fit.data.count > 0
    afresh = []
    if not isinstance(engine, Likelihood):
        (steps, pending), afresh = _one_step_and_pending(fit), fit.layout.bounding_rows()
    elif size > SMALL:
        steps, pending = _newton_step_and_pending(fit)
    index = np.flatnonzero(pending)
    steps[index], converged = refit_without(fit, index[:, None])
    parts = np.array_split(steps, 1 + size // CHUNK)
    delta = np.vstack([engine.change(fit.theta, part) for part in parts])
    reasons = {}
    for position in {*index[~converged].tolist(), *afresh}:
        try:  # from scratch: that rescales, and names the cause if there is no estimate
            delta[position] = fit.parameters - fit.without(fit.data.rows[position]).parameters
        except (DataError, NoEstimateError) as error:
            delta[position], reasons[position] = np.nan, str(error)
    return delta, dict(sorted(reasons.items()))


def _newton_step_and_pending(fit: Fit) -> tuple[Array, Array]:
    """A Newton step in θ = (γ, τ) without each row, and the rows for which it is not enough.

    The step v is off because it changes the other rows' curvatures. It moves row j's residual by
    zⱼ·v, and in these families a curvature cⱼ changes by about that share of itself at most. With
    z and v whitened, the error is then within ½·Σ |cⱼ|·|zⱼ|·(zⱼ·v)² standard errors, and τ adds a
    like term. That is a quadratic form in v, so one matrix serves for all the rows.
    """
    kernel, theta, counts = fit.likelihood.kernel, fit.theta, fit.data.count
    free, present = len(fit.information), counts > 0
    root = np.zeros((len(theta), free))  # θ moves by root·v for a whitened step v
    root[:free] = np.linalg.inv(np.linalg.cholesky(fit.information)).T
    t, steps = root[-1], np.empty((free, len(counts)))
    form, left = np.zeros((free, free)), np.empty(len(counts))
    with np.errstate(all="ignore"):
        for part, chunk in kernel.chunks:
            z, row = root.T @ chunk.z, chunk.terms(theta @ chunk.z, theta[-1])
            squares = np.einsum("ij,ij->j", z, z)
            along_z, along_t, left[part] = solve_without_row(
                (row.u, row.t), (row.uu, row.ut, row.tt), (squares, t @ z, t @ t)
            )
            steps[:, part] = -(z * along_z + t[:, None] * along_t)
            in_u, in_tau = np.where(present[part], counts[part] * np.abs([row.uu, row.tt]), 0)
            form += (z * (in_u * np.sqrt(squares))) @ z.T / 2
            form += in_tau.sum() * np.linalg.norm(t) / theta[-1] * np.outer(t, t)
        error = np.einsum("ij,ij->j", form @ steps, steps)
    # A row that holds half of the information in some direction may leave no estimate at all.
    enough = present & (error < _TOLERANCE * left) & (left > 0.5)
    return np.where(enough, steps, 0).T @ root.T, present & ~enough


def _one_step_and_pending(fit: Fit) -> tuple[Array, Array]:
    """A first-order step in θ for every row, and which rows are to be truly refitted.

    Up to a thousand rows, that is all of them. In larger data the rows beyond the most influential
    move the estimate so little that the first-order step is within a small share of the true one.
    """
    scores = fit.engine.row_scores(fit.theta) * (fit.data.count > 0)[:, None]
    steps = -np.linalg.solve(fit.information, scores.T).T
    lengths = np.nan_to_num(-np.einsum("ij,ij->i", steps, scores), nan=np.inf)
    pending = np.zeros(len(steps), dtype=bool)
    most = max(_BUDGET // (len(steps) * fit.layout.cost), _FEWEST_REFITS)
    pending[np.argsort(-lengths)[:most]] = True
    return steps, pending & (fit.data.count > 0)


def refit_without(fit: Fit, groups: Array) -> tuple[Array, Array]:
    """The step in θ on deleting each group of positions, and whether that refit converged."""
    likelihood, counts = fit.engine, fit.data.count
    steps = np.zeros((len(groups), len(fit.theta)))
    converged = np.zeros(len(groups), dtype=bool)
    batch = max(1, 2 * CHUNK // len(counts))
    for start in range(0, len(groups), batch):
        part = slice(start, start + batch)
        weights = np.tile(counts, (len(groups[part]), 1))
        np.subtract.at(weights, (np.arange(len(weights))[:, None], groups[part]), 1)
        if isinstance(likelihood, GeneralLikelihood):
            found = likelihood.maximize(weights, fit.theta, _LAST_STEP)
        else:
            found = likelihood.maximize(weights, fit.theta)
        steps[part] = np.where(found.converged[:, None], found.theta - fit.theta, 0)
        converged[part] = found.converged
    return steps, converged
