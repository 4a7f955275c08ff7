"""A family whose location shifts from group to group, under each of several normal priors.

Each prior has Laplace's approximation, in the coordinates in which the log-likelihood is concave.
Their marginal likelihoods then say how much each is to be believed.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.errors import NoEstimateError
from analytic.fitting.fast import Likelihood
from analytic.fitting.newton import maximize
from analytic.models.families import Family
from analytic.types import Array

_MOST_ROWS, _FEWEST_IN_A_GROUP = 2000, 60


@dataclass(frozen=True, eq=False)
class Shifts:
    """The first axis of every array runs over the priors.

    Under prior m, the groups' shifts in units of σ are `roots[m]` times standard normal scores. A
    point holds those scores, and then the likelihood's own θ.
    """

    likelihood: Likelihood
    groups: Array  # the code of each of its rows
    roots: Array
    modes: Array
    covariances: Array
    log_evidences: Array

    @classmethod
    def of(cls, data: Observations, family: Family, groups: Array, roots: Array) -> Self:
        """It takes one population with one spread, and large data through a few rows."""
        data, groups = _few_rows(data.replace(formulas={}, grouping=None), groups)
        likelihood = Likelihood.build(data, replace(family, errors=family.errors.simplest))
        if not (plain := likelihood.maximum()).converged[0]:
            raise NoEstimateError("The family has no estimate, even without any shift.")
        (count, size, scores), own = roots.shape, plain.theta.shape[1]
        indicators = 1.0 * (groups == np.arange(size)[:, None])
        kernel = replace(likelihood.kernel, z=np.vstack([-indicators, likelihood.kernel.z]))
        maps = np.zeros((count, size + own, scores + own))  # from a point to the kernel's θ
        maps[:, :size, :scores], maps[:, size:, scores:] = roots, np.eye(own)
        is_a_score = 1.0 * (np.arange(scores + own) < scores)

        def objective(points: Array, which: Array) -> tuple[Array, Array, Array]:
            forth, back = maps[which], maps[which].transpose(0, 2, 1)
            value, slope, information = kernel.totals(
                (forth @ points[..., None])[..., 0], data.count
            )
            return (
                np.where(points[:, -1] > 0, value, np.nan) - points**2 @ is_a_score / 2,
                (back @ slope[..., None])[..., 0] - points * is_a_score,
                back @ information @ forth + np.diag(is_a_score),
            )

        starts = np.tile(np.r_[np.zeros(scores), plain.theta[0]], (count, 1))
        found = maximize(objective, starts, free := scores + likelihood.free, tolerance=1e-6)
        if not found.converged[0]:
            raise NoEstimateError("The shifts between the groups could not be estimated.")
        information = np.where(found.converged[:, None, None], found.information, np.eye(free))
        covariances = np.zeros((count, scores + own, scores + own))
        covariances[:, :free, :free] = np.linalg.inv(information)
        evidences = found.value - np.linalg.slogdet(information)[1] / 2
        evidences = np.where(found.converged, evidences, -np.inf)
        return cls(likelihood, groups, roots, found.theta, covariances, evidences)

    def believed(self, shares: Array) -> Array:
        """Each prior's share after the data, from its share before."""
        with np.errstate(divide="ignore"):
            return special.softmax(self.log_evidences + np.log(shares))

    def split(self, points: Array, priors: Array) -> tuple[Array, Array]:
        """The vectors (β, σ), and the groups' shifts on the linear scale."""
        scores, theta = np.split(points, [self.roots.shape[2]], axis=-1)
        vectors = self.likelihood.parameters(theta)
        return vectors, vectors[..., -1:] * (self.roots[priors] @ scores[..., None])[..., 0]

    def draws(self, shares: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """From the priors in those shares, as `split` gives them."""
        priors = np.searchsorted(np.cumsum(shares)[:-1], (np.arange(size) + 0.5) / size)
        points = self.modes[priors]
        free = slice(self.roots.shape[2] + self.likelihood.free)
        noise = rng.standard_normal(points[:, free].shape)
        for prior in np.unique(priors):
            root = np.linalg.cholesky(self.covariances[prior, free, free])
            points[priors == prior, free] += noise[priors == prior] @ root.T
        is_possible = points[:, -1] > 0
        return self.split(points[is_possible], priors[is_possible])


def _few_rows(data: Observations, groups: Array) -> tuple[Observations, Array]:
    """Identical rows as one; and where a group still has many, some that stand for them."""
    codes, kept, counts = np.unique(groups), [], []
    most = max(_MOST_ROWS // len(codes), _FEWEST_IN_A_GROUP)
    numbered = data.replace(rows=np.arange(len(data)))
    for code in codes:
        if len(rows := numbered.take((groups == code) & (data.count > 0))):
            rows = rows.merged()[0]
            rows = rows.thinned(most) if len(rows) > most else rows
            kept.append(rows.rows)
            counts.append(rows.count)
    index = np.concatenate(kept)
    return data.take(index).replace(count=np.concatenate(counts)), groups[index]
