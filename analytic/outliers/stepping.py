"""The search behind the screen: step through the most discordant units, then retest."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from analytic.errors import NoEstimateError
from analytic.outliers.calibration import threshold
from analytic.outliers.censoring import open_sides
from analytic.outliers.predictive import EARLY, LATE, Predictive, QuickTails
from analytic.sizes import LARGE
from analytic.types import Array

_REMOTE_SHARE = 0.1  # of alpha, for the test of the rows with remote covariates
_CLUSTER_SHARE = 0.02  # of alpha, for the test of a far cluster
_LITTLE_LEVERAGE = 0.002  # if no row has more, hundreds would have to act together to hide
_BEYOND_CHANCE = -30.0  # a log probability that no choice among clusters could explain


@dataclass(frozen=True, eq=False)
class Search:
    """`weights` always means the units still in the fit, row by row."""

    predictive: Predictive
    sides: tuple[int, ...]
    limit: int  # the most units that may be removed
    unmasked: bool = False  # whether it is known that no large group of outliers hides

    @property
    def counts(self) -> Array:
        return self.predictive.likelihood.data.count

    def run(
        self, alpha: float, start: Array, cluster: Array | None = None
    ) -> tuple[Array, Array, Array, float]:
        """The units kept, each row's p-value and side, and the threshold on the p-values.

        The rows of a `cluster` are out from the start.
        """
        likelihood = self.predictive.likelihood
        everything = self.quick_tails(self.counts, start)
        weights, remote = self.counts, self._remote_rows()
        if remote.any():
            weights = self._without_remote_outliers(remote, alpha * _REMOTE_SHARE, everything)
            alpha *= 1 - _REMOTE_SHARE
        search = self
        if cluster is not None:
            weights = weights * ~cluster
            search = replace(self, limit=self.limit + int(self.counts[cluster].sum()))
            everything = self.quick_tails(weights, everything.theta)
        bound = self.bound(alpha, everything.theta)
        weights = search._step(weights, bound, everything)
        while True:  # readmit what was removed on the way but fits the rest
            touched = weights < self.counts
            unchanged = np.array_equal(weights, everything.weights)
            rest = everything if unchanged else self.quick_tails(weights, everything.theta)
            p_values, side = self.p_values(rest)
            cut = bound / (weights.sum() + 1 if touched.any() else likelihood.data.n)
            innocent = touched & (p_values > cut * (1 + 1e-6))
            if not innocent.any():
                return weights, p_values, side, cut
            weights = np.where(innocent, self.counts, weights)

    def bound(self, alpha: float, theta: Array) -> float:
        """On (units left) × (p-value)."""
        likelihood = self.predictive.likelihood
        failures = int(self.counts[likelihood.data.failed].sum())
        watched = open_sides(likelihood, theta, alpha / len(self.sides) / self.counts.sum())
        usable = sum(watched[side] for side in self.sides)
        sides, known = 1 + int(usable > 1.5), likelihood.family.sigma is not None
        complete = threshold(alpha, failures, likelihood.coefficients, self.limit, sides, known)
        return complete * len(self.sides) / max(usable, 1.0)

    def is_apart(self, cluster: Array, alpha: float, start: Array) -> bool:
        """Whether even its nearest row is farther from the rest than any such cluster should be."""
        rest = self.predictive.quick_tails(self.counts * ~cluster, np.zeros_like(cluster), start)
        if rest is None:
            return False
        n, size = self.counts.sum(), self.counts[cluster].sum()
        choices = -special.betaln(size + 1, n - size + 1) - np.log(n + 1)
        needed = max(np.log(_CLUSTER_SHARE * alpha) - choices, _BEYOND_CHANCE - np.log(n))
        return bool(self.p_values(rest, among=cluster)[0][cluster].max() <= np.exp(needed))

    def quick_tails(self, weights: Array, start: Array | None = None) -> QuickTails:
        """Untouched rows are left out one by one; rows already removed are tested as they are."""
        likelihood = self.predictive.likelihood
        own = (weights == self.counts) & (weights > 0)
        found = None if start is None else self.predictive.quick_tails(weights, own, start)
        if found is None:
            found = self.predictive.quick_tails(weights, own, likelihood.maximum().theta[0])
        if found is None:
            raise NoEstimateError(
                "The screen cannot judge these rows: the others have no proper posterior."
            )
        return found

    def p_values(self, quick: QuickTails, among: Array | None = None) -> tuple[Array, Array]:
        """Each row's p-value, accurate for the rows `among` a mask, and the side it is on."""
        side = np.argmin(quick.log_tails, axis=0)
        log_tail = quick.log_tails.min(axis=0)
        residual_variance = (
            quick.residual_variance if among is None else quick.residual_variance * among
        )
        rows = self.predictive.worth_refitting(log_tail, residual_variance)
        log_tail[rows] = self.predictive.accurate_tails([quick.problem(i, side[i]) for i in rows])
        tail = np.exp(log_tail)
        tested = log_tail < 0
        # An exact value's two tails add up to 1; those of a censored or rounded one, to more.
        early, late = self.predictive.tails
        point = np.isclose(early.z[-1] + early.width, late.z[-1], rtol=1e-12, atol=0)
        other = np.where(point & tested, 1 - tail, np.exp(quick.log_tails.max(axis=0)))
        tails = np.where(side == EARLY, [tail, other], [other, tail])
        p_values = np.minimum(len(self.sides) * tails[list(self.sides)].min(axis=0), 1)
        return np.where(self.counts > 0, p_values, 1.0), np.argmin(tails, axis=0)

    def _step(self, weights: Array, bound: float, everything: QuickTails) -> Array:
        """Remove units in order of discordance, and return the state at the last significant."""
        n, theta, first = self.counts.sum(), everything.theta, weights
        problems, sizes, outcomes = [], [], []
        while (removed := n - weights.sum()) < self.limit:
            quick: QuickTails | None = everything
            if removed:
                quick = self.predictive.quick_tails(weights, weights > 0, theta, rough=True)
            if quick is None:
                break
            theta = quick.theta
            tails = quick.log_tails[list(self.sides)]
            log_tail = np.where(weights > 0, tails.min(axis=0), 0)
            worst = int(np.argmin(log_tail))
            problems.append(quick.problem(worst, self.sides[int(np.argmin(tails[:, worst]))]))
            sizes.append((n - removed) * len(self.sides))
            # A large sample goes in blocks: all that is plainly out, or a growing share.
            plain = weights[log_tail < np.log(bound / sizes[-1])].sum() if n > 100 else 1
            if self.unmasked and not plain:
                outcomes.append(_remove(weights, log_tail, 1))
                break
            block = 1 if self.unmasked else _block(n, removed)
            if block >= 8 and log_tail[worst] < 0.7 * np.log(bound / sizes[-1]):
                block //= 4  # a cluster may be about to show; a full block could jump over that
            room = self.limit - removed
            outcomes.append(_remove(weights, log_tail, np.clip(plain, 1, room)))
            weights = _remove(weights, log_tail, min(max(plain, block), room))
        significant = np.exp(self.predictive.accurate_tails(problems)) * sizes <= bound
        for outcome in reversed([o for o, s in zip(outcomes, significant, strict=True) if s]):
            if self.unmasked or self.predictive.quick_tails(outcome, outcome < 0, theta):
                return outcome
        return first

    def _remote_rows(self) -> Array:
        """The rows whose covariates lie farthest out, up to the limit, ties kept together."""
        x, counts = self.predictive.likelihood.kernel.z[:-1], self.counts
        remote = np.zeros(len(counts), dtype=bool)
        for _ in range(3 if len(x) > 1 else 0):  # a cluster hides in its own mean and variance
            gram = (x * (counts * ~remote)) @ x.T
            if np.linalg.eigvalsh(gram)[0] < 1e-9 * counts.sum():
                return np.zeros_like(remote)
            distance = np.einsum("ij,ij->j", x, np.linalg.inv(gram) @ x)
            if self.unmasked and not remote.any() and distance.max() < _LITTLE_LEVERAGE:
                break
            order = np.argsort(-distance)
            edge = distance[order[np.searchsorted(np.cumsum(counts[order]), self.limit, "right")]]
            remote = (distance > edge * (1 + 1e-9)) & (counts > 0)
        return remote

    def _without_remote_outliers(
        self, remote: Array, alpha: float, everything: QuickTails
    ) -> Array:
        """Test the remote rows against the others, whose line they cannot have pulled.

        They are chosen by their covariates alone, so Bonferroni's bound holds as it is.
        """
        core = self.counts * ~remote
        quick = self.predictive.quick_tails(core, np.zeros_like(remote), everything.theta)
        if quick is None:
            return self.counts
        p_values, _ = self.p_values(quick, among=remote)
        return self.counts * ~(remote & (p_values * self.counts[remote].sum() <= alpha))


def _block(n: float, removed: float) -> float:
    """How many units a step removes if none is plainly out."""
    if n <= 100:
        return 1
    growth, most = (2, n // 50) if n <= LARGE else (1, n // 33)
    return min(max(removed // growth, n // 1000, 1), most)


def _remove(weights: Array, log_tail: Array, units: float) -> Array:
    """The weights less that many of the most discordant units."""
    size = int(min(units, len(weights)))
    first = np.argpartition(log_tail, size - 1)[:size] if size > 1 else np.r_[np.argmin(log_tail)]
    first = first[np.argsort(log_tail[first], kind="stable")]
    left = weights.copy()
    left[first] = (np.cumsum(weights[first]) - units).clip(0, weights[first])
    return left


SIDES = {"both": (EARLY, LATE), "early": (EARLY,), "late": (LATE,)}
