"""How surprising each row is to the others: leave-one-out predictive tail probabilities.

The prior is flat on β and log σ. A tail probability is a ratio of two marginal likelihoods: that
of the other rows together with this one censored at its value, over that of the other rows alone.
Laplace's method on both keeps its relative accuracy far into the tail (Tierney and Kadane, 1986).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.fitting.fast import Likelihood
from analytic.fitting.kernel import CHUNK, RIGHT, Kernel, Terms
from analytic.fitting.newton import Maximum, maximize
from analytic.sizes import PLENTY
from analytic.types import Array

EARLY, LATE = 0, 1

_BUDGET = 1_000_000  # rows times problems that may be answered by refitting
_TOLERANCE = 1e-7
_ONE_STEP_LIMIT = 0.03  # the residual's variance up to which one step is within a few percent
_IN_THE_TAIL = -3.0  # below this log probability the error grows, and a flag may hang on it
_CERTAIN_OUTLIER = -60.0  # a log probability that no refit could bring near any threshold
_MANY_ROWS = 1000  # beyond which refits are dear


class QuickTails(NamedTuple):
    """Quick log tail probabilities of every row, of shape (2 sides, rows), given some rows."""

    weights: Array
    own: Array  # whether the row's own unit is among the weights, and so has to come out
    theta: Array
    log_tails: Array
    residual_variance: Array  # the predictive variance of the residual: the error grows with it

    def problem(self, row: int, side: int) -> "TailProblem":
        quick = self.log_tails[side, row], self.residual_variance[row]
        return TailProblem(self.weights, self.theta, row, side, self.own[row], *quick)


class TailProblem(NamedTuple):
    """One tail of one row, with what it takes to work it out accurately."""

    weights: Array
    theta: Array
    row: int
    side: int
    own: bool
    log_tail: float
    residual_variance: float


@dataclass(frozen=True, eq=False)
class Predictive:
    likelihood: Likelihood
    tails: tuple[Kernel, Kernel]  # each row censored on its early and on its late side

    @classmethod
    def build(cls, likelihood: Likelihood, earliest: Array, latest: Array) -> "Predictive":
        data, family = likelihood.data, likelihood.family
        early = likelihood.kernel_of(family.forward(data.entry), latest)
        late = likelihood.kernel_of(earliest, np.full(len(data), np.inf))
        return cls(likelihood, (early, late))

    def quick_tails(
        self, weights: Array, own: Array, start: Array, rough: bool = False
    ) -> QuickTails | None:
        """None if the weighted rows have no proper posterior, which `rough` may not notice."""
        if self._spare_failures(weights) < 1:
            return None
        if self.likelihood.is_least_squares:
            return self._student(weights, own, start)
        likelihood = self.likelihood
        failures = weights[likelihood.located].sum()
        plug_in = rough and failures > PLENTY * likelihood.free  # θ is as good as known
        # The last Newton step is always taken, so a rough mode needs little more than that one.
        tolerance = 1e-3 * failures if plug_in else 0.05 if rough else _TOLERANCE
        mode = likelihood.maximize(weights, start, likelihood.prior_power, tolerance)
        if not mode.converged[0]:
            return None
        theta, free = mode.theta[0], likelihood.free
        covariance = np.zeros((len(theta), len(theta)))
        covariance[:free, :free] = np.linalg.inv(mode.information[0])
        log_tails, residual_variance = np.empty((2, len(own))), np.empty(len(own))
        chunks = zip(likelihood.kernel.chunks, *(tail.chunks for tail in self.tails), strict=True)
        with np.errstate(all="ignore"):
            for (part, rows), (_, early), (_, late) in chunks:
                if plug_in:
                    plain = [tail.terms(theta @ tail.z, theta[-1]).value for tail in (early, late)]
                    log_tails[:, part], residual_variance[part] = np.nan_to_num(plain, nan=-700), 0
                else:
                    found = _one_step(rows, (early, late), theta, covariance, own[part])
                    log_tails[:, part], residual_variance[part] = found
        if self._spare_failures(weights) < 2:
            log_tails[:, own & likelihood.located] = 0
        return QuickTails(weights, own, theta, log_tails, residual_variance)

    def accurate_tails(self, problems: Sequence[TailProblem]) -> Array:
        """Accurate log tail probabilities, by refitting wherever one step is not enough."""
        answers = np.array([problem.log_tail for problem in problems])
        residual_variance = np.array([problem.residual_variance for problem in problems])
        chosen = self.worth_refitting(answers, residual_variance)
        batch = max(1, 2 * CHUNK // len(self.likelihood.data))
        for start in range(0, len(chosen), batch):
            some = chosen[start : start + batch]
            answers[some] = self._refit([problems[i] for i in some])
        return answers

    def worth_refitting(self, log_tails: Array, residual_variance: Array) -> Array:
        """Positions of the values that need a refit, smallest first, as far as the budget goes."""
        rows = len(self.likelihood.data)
        needs_refit = residual_variance > _ONE_STEP_LIMIT
        if rows > _MANY_ROWS:
            needs_refit &= log_tails > _CERTAIN_OUTLIER
        else:
            needs_refit |= (residual_variance > _ONE_STEP_LIMIT / 10) & (log_tails < _IN_THE_TAIL)
        index = np.flatnonzero(needs_refit & (log_tails < 0))
        cost = rows * max(self.likelihood.free // 10, 1) ** 2  # that of the information matrix
        return index[np.argsort(log_tails[index])[: max(_BUDGET // cost, 5)]]

    def _spare_failures(self, weights: Array) -> Array:
        """Degrees of freedom for σ."""
        likelihood = self.likelihood
        if likelihood.family.sigma is not None:
            return np.full(weights.shape[:-1], np.inf)
        return weights[..., likelihood.located].sum(axis=-1) - likelihood.coefficients

    def _refit(self, problems: Sequence[TailProblem]) -> Array:
        likelihood, power = self.likelihood, self.likelihood.prior_power
        rows = np.array([problem.row for problem in problems])
        weights = np.array([problem.weights for problem in problems])
        weights[np.arange(len(rows)), rows] -= [problem.own for problem in problems]
        start = np.array([problem.theta for problem in problems])
        late = np.array([problem.side == LATE for problem in problems])
        added = self.tails[EARLY].take(rows).where(late, self.tails[LATE].take(rows))

        # The first half of the problems are the denominators, the second the numerators.
        def objective(thetas: Array, which: Array) -> tuple[Array, Array, Array]:
            value, score, information = likelihood.totals(thetas, weights[which % len(rows)], power)
            upper = which >= len(rows)
            extra = added.take(which[upper] - len(rows))
            terms, z = extra.paired(thetas[upper]), extra.z.T
            with np.errstate(all="ignore"):
                hessian = terms.uu[:, None, None] * z[:, :, None] * z[:, None, :]
                hessian[:, -1, :] += terms.ut[:, None] * z
                hessian[:, :, -1] += terms.ut[:, None] * z
                hessian[:, -1, -1] += terms.tt
                value[upper] += terms.value
                score[upper] += extra.scores(terms)
                information[upper] -= hessian
            return value, score, information

        # A row far out in the tail would start the numerator deep down a cliff.
        reach = np.abs(np.einsum("id,di->i", start, added.z))
        drawn_in = start.copy()
        if likelihood.family.sigma is None:
            drawn_in /= np.maximum(1, reach / 12)[:, None]
        found = maximize(objective, np.vstack([start, drawn_in]), likelihood.free, _TOLERANCE)
        with np.errstate(all="ignore"):
            without, within = _log_integral(found).reshape(2, -1)
        has_rest, has_both = found.converged.reshape(2, -1)
        quick = np.array([problem.log_tail for problem in problems])
        result = np.where(has_both, np.minimum(within - without, 0), quick)
        return np.where(has_rest & (self._spare_failures(weights) >= 1), result, 0.0)

    def _student(self, weights: Array, own: Array, start: Array) -> QuickTails | None:
        """Normal errors without censoring: the studentised residual, exactly."""
        z, known = self.likelihood.kernel.z, self.likelihood.family.sigma is not None
        x, y = z[:-1], z[-1]
        gram = (x * weights) @ x.T
        if np.linalg.eigvalsh(gram)[0] < 1e-11 * weights.sum():
            return None
        solved = np.linalg.inv(gram) @ x
        residual = y - (solved @ (weights * y)) @ x
        squares, leverage = weights @ residual**2, np.einsum("ij,ij->j", x, solved)
        df = self._spare_failures(weights) - own
        with np.errstate(all="ignore"):
            inflation = np.where(own, 1 / (1 - leverage), 1 + leverage)
            residual = np.where(own, residual * inflation, residual)
            rest = (squares - own * residual**2 / inflation).clip(1e-15 * squares)
            scale = np.sqrt(inflation * (1 if known else rest / df))
            early = (residual + self.tails[EARLY].z[-1] - y) / scale
            late = np.where(
                self.tails[LATE].kind == RIGHT, y - self.tails[LATE].z[-1] - residual, np.inf
            )
            late /= scale
            log_tails = _log_student_cdf(np.array([early, late]), df)
        untestable = (df < 1) | (own & (leverage > 1 - 1e-9))
        log_tails[:, untestable] = 0
        if not known and squares <= 1e-28 * (weights @ y**2):
            return None
        return QuickTails(weights, own, start, np.nan_to_num(log_tails), np.zeros(len(y)))


def _log_student_cdf(t: Array, df: Array) -> Array:
    if df.min() < 2000:
        return np.log(special.stdtr(df, t).clip(1e-300))
    # Wallace's (1959) normal deviate: much faster, and good to 1e-6 at this many degrees.
    finite = df.clip(max=1e12)
    deviate = np.sqrt(finite * np.log1p(t * t / finite)) * (8 * finite + 1) / (8 * finite + 3)
    return special.log_ndtr(np.copysign(deviate, t))


def _log_integral(found: Maximum) -> Array:
    """Laplace's approximation in (γ, log τ), up to a constant."""
    return found.value - 0.5 * np.linalg.slogdet(found.information)[1] - np.log(found.theta[:, -1])


class _Spread(NamedTuple):
    """The posterior covariance of (u, τ) for each row."""

    uu: Array
    ut: Array
    tt: Array

    def absorbing(self, terms: Terms, sign: Array | float) -> tuple["_Spread", Array]:
        """The covariance with a row's curvature added or taken out; and the determinant ratio."""
        a, b, c = -sign * terms.uu, -sign * terms.ut, -sign * terms.tt
        area = self.uu * self.tt - self.ut**2
        ratio = 1 + a * self.uu + 2 * b * self.ut + c * self.tt + area * (a * c - b * b)
        ratio = ratio.clip(1e-9)
        parts = self.uu + area * c, self.ut - area * b, self.tt + area * a
        return _Spread(*(part / ratio for part in parts)), ratio

    def times(self, terms: Terms) -> tuple[Array, Array]:
        return self.uu * terms.u + self.ut * terms.t, self.ut * terms.u + self.tt * terms.t


def _one_step(
    rows: Kernel, tails: Sequence[Kernel], theta: Array, covariance: Array, own: Array
) -> tuple[Array, Array]:
    """Take each row out by one Newton step, and average its tails over a normal posterior."""
    u, product = theta @ rows.z, covariance @ rows.z
    spread = _Spread(np.einsum("ij,ij->j", product, rows.z), product[-1], covariance[-1, -1])
    terms = rows.terms(np.where(own, u, 0.0), theta[-1])
    spread, _ = spread.absorbing(terms, -1.0 * own)
    shift_u, shift_tau = spread.times(terms)
    u, tau = u - own * shift_u, np.maximum(theta[-1] - own * shift_tau, 0.2 * theta[-1])
    log_tails = []
    for tail in tails:
        # Past 300 an exponential tail overflows, and the answer is beyond doubt anyway.
        terms = tail.terms(np.minimum(u + tau * (tail.z[-1] - rows.z[-1]), 300), tau)
        narrowed, ratio = spread.absorbing(terms, 1.0)
        along_u, along_tau = narrowed.times(terms)
        gain = 0.5 * (terms.u * along_u + terms.t * along_tau)
        log_tails.append(terms.value + np.minimum(gain, -0.9 * terms.value) - 0.5 * np.log(ratio))
    return np.minimum(np.nan_to_num(np.array(log_tails), nan=-700), 0), spread.uu
