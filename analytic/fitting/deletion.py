"""The estimate without each row in turn, without a refit for each.

Without row i the estimate solves S(θ) = s_i(θ), where S is the total score and s_i the row's own.
S is expanded to second order about the full estimate, once; s_i stays exact; and the equation is
iterated for all rows together. Rows at which the expansion's remainder may matter are refitted.
Steps are whitened by the information, so their lengths are in standard errors.
"""

from dataclasses import dataclass

import numpy as np

from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fast import Likelihood
from analytic.fitting.general import GeneralLikelihood
from analytic.fitting.kernel import CHUNK, Kernel
from analytic.fitting.result import Fit
from analytic.types import Array

_TOLERANCE = 2e-6  # on the remainder, in standard errors
_LAST_STEP = 1e-6  # squared; it is still taken, and leaves an error near that `_TOLERANCE`
_SMALL = 200  # up to this many rows, all are refitted
_BUDGET = 1_000_000  # rows times refits, for the general engine
_FEWEST_REFITS = 10
_MOST_EXACT = 32  # rows that may be left out of the expansion and evaluated exactly
_SPACING = 2e-3  # of the differences that give third and fourth derivatives


def delete_each(fit: Fit) -> tuple[Array, dict[int, str]]:
    """The estimate minus that without each row; and by position, why a row leaves none."""
    engine = fit.engine
    size = len(fit.data)
    steps = np.zeros((size, len(fit.theta)))
    pending = fit.data.count > 0
    afresh = []
    if not isinstance(engine, Likelihood):
        (steps, pending), afresh = _one_step_and_pending(fit), fit.layout.bounding_rows()
    elif size > _SMALL:
        expansion = _Expansion.about(fit)
        for part, chunk in engine.kernel.chunks:
            steps[part], solved = expansion.solve(chunk)
            pending[part] &= ~solved
        steps[pending | (fit.data.count == 0)] = 0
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


@dataclass(frozen=True, eq=False)
class _Expansion:
    theta: Array
    root: Array  # θ moves by root·v for a whitened step v
    score: Array  # the expanded rows' score, information and third derivatives, whitened
    information: Array
    tensor: Array
    quartic: float  # bounds the expanded rows' fourth derivative in any direction
    reach: float  # the most that a unit step moves an expanded row's residual
    exact: Kernel  # the rows left out of the expansion
    exact_counts: Array

    @classmethod
    def about(cls, fit: Fit) -> "_Expansion":
        kernel, theta, counts = fit.likelihood.kernel, fit.theta, fit.data.count
        free = len(fit.information)
        root = np.zeros((len(theta), free))
        root[:free] = np.linalg.inv(np.linalg.cholesky(fit.information)).T
        lengths = np.concatenate([_norms(root.T @ chunk.z) for _, chunk in kernel.chunks])
        # A few rows that any step moves far would spoil the bound for all the others.
        remote = np.flatnonzero(lengths > 25 * np.median(lengths[:: 1 + len(lengths) // CHUNK]))
        remote = remote[np.argsort(-lengths[remote])[:_MOST_EXACT]]
        weights = counts.copy()
        weights[remote] = 0

        _, score, information = kernel.totals(theta[None], weights)
        tensor, spread = np.zeros((free,) * 3), np.zeros((free, free))
        for part, chunk in kernel.chunks:
            third, fourth = _higher_derivatives(chunk, theta, root, weights[part])
            tensor += third
            spread += fourth
        return cls(
            theta,
            root,
            score[0] @ root,
            root.T @ information[0] @ root,
            tensor,
            np.linalg.eigvalsh(spread)[-1],
            max(lengths[weights > 0].max(), np.linalg.norm(root[-1]) / theta[-1]),
            kernel.take(remote),
            counts[remote],
        )

    def solve(self, rows: Kernel) -> tuple[Array, Array]:
        """The step in θ for each row, and whether it is certain to be accurate."""
        steps = np.zeros((len(self.score), len(rows)))
        solved = np.zeros(len(rows), dtype=bool)
        active, previous = np.arange(len(rows)), np.zeros(len(rows))
        with np.errstate(all="ignore"):
            for _ in range(30):
                whole = len(active) == len(rows)
                step = steps if whole else steps[:, active]
                update = self._score_without(rows if whole else rows.take(active), step)
                steps[:, active] = step + update
                size = _norms(update)
                # The iteration contracts at about size/previous, which gives the error left.
                done = (size == 0) | (size**2 < 0.05 * _TOLERANCE * (previous - size))
                done &= size < 1e-3
                solved[active[done]] = True
                going = ~done & (size < 10)
                active, previous = active[going], size[going]
                if not len(active):
                    break
            length = _norms(steps)
            remainder = self.quartic * length**3 / 6 * np.exp(self.reach * length)
        return steps.T @ self.root.T, solved & (remainder < _TOLERANCE)

    def _score_without(self, rows: Kernel, steps: Array) -> Array:
        """The whitened score of all rows but the i-th at the i-th step (a column)."""
        thetas = self.theta[:, None] + self.root @ steps
        own = rows.paired(thetas.T)
        score = self.score[:, None] - self.root.T @ rows.scores(own).T
        if steps.any():
            score -= self.information @ steps
            for j, plane in enumerate(self.tensor):
                score[j] += 0.5 * np.einsum("ij,ij->j", plane @ steps, steps)
        for j, count in enumerate(self.exact_counts):
            row = self.exact.take(slice(j, j + 1))
            terms = row.terms(thetas.T @ row.z, thetas[-1][:, None])
            score += count * (self.root.T @ row.z * terms.u.T + self.root[-1:].T * terms.t.T)
        return score


def _higher_derivatives(
    rows: Kernel, theta: Array, root: Array, weights: Array
) -> tuple[Array, Array]:
    """The whitened third-derivative tensor, and a matrix whose norm bounds the fourth."""
    z, t = root.T @ rows.z, root[-1]
    u, tau = theta @ rows.z, theta[-1]

    def differences(du: float, dtau: float) -> tuple[Array, Array]:
        """First and second differences of the rows' (uu, ut, tt), weighted."""
        up, down = (_curvatures(rows, u + s * du, tau + s * dtau, weights) for s in (1, -1))
        return (up - down) / (2 * (du + dtau)), np.abs(up - 2 * centre + down) / (du + dtau) ** 2

    centre = _curvatures(rows, u, tau, weights)
    (uuu, uut, utt), (uuuu, _, uutt) = differences(_SPACING, 0.0)
    if rows.coupled:
        (_, _, ttt), (_, _, tttt) = differences(0.0, _SPACING * tau)
    else:  # τ enters through log τ alone
        ttt, tttt = -2 * centre[2] / tau, -6 * centre[2] / tau**2

    tensor = np.array([(z * (uuu * component)) @ z.T for component in z])
    tensor += ttt.sum() * np.einsum("i,j,k", t, t, t)
    if rows.coupled:
        mixed = np.einsum("ij,k", (z * uut) @ z.T, t) + np.einsum("i,j,k", t, t, z @ utt)
        tensor += mixed + mixed.transpose(1, 2, 0) + mixed.transpose(2, 0, 1)
    spread = (z * (uuuu * _norms(z) ** 2 + 6 * uutt * (t @ t))) @ z.T
    spread += tttt.sum() * (t @ t) * np.outer(t, t)
    # The odd mixed derivatives are not taken; allow as much again for them.
    return tensor, spread * (2 if rows.coupled else 1)


def _curvatures(rows: Kernel, u: Array, tau: float, weights: Array) -> Array:
    terms = rows.terms(u, tau)
    curvatures = np.array([terms.uu, terms.ut, terms.tt])
    curvatures[:, weights == 0] = 0
    return curvatures * weights


def _norms(columns: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", columns, columns))
