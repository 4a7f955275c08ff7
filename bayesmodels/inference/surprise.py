"""How surprising a row, or a group of rows, is to the posterior that has not seen it.

A row's p-value is its predictive tail probability, as in Achcar's rule. A group's is that of the
sum of its rows' normal scores, which is standard normal under the true parameters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.types import Array
from bayesmodels.inference.pointwise import Tails
from bayesmodels.inference.refits import Refits, Sample

Rows = tuple[int, ...]

MOST_FLAGGED = 0.2  # of the rows

_SUSPECT = 0.1  # a p-value, under which a row may be one of several that hide each other
_EDGE = 1e-15  # nearer to 0 or 1, a probability has no digits
_SUPPORT = 10  # effective draws behind a tail probability, below which it is extrapolated
_MOST_GROUPS = 5  # that are flagged


class Flagged(NamedTuple):
    """Nothing, if no rows are named. `p_value` allows for the number that were tried."""

    rows: Rows = ()
    p_value: float | None = None
    is_proven: bool = True  # unless a refit failed


@dataclass(eq=False)
class Surprise:
    refits: Refits

    @cached_property
    def _tails(self) -> Tails:
        return self.tails_at(self.refits.whole.points)

    def tails_at(self, points: Array) -> Tails:
        return self.refits.rows.tails(points)

    def _under(self, sample: Sample, rows: Sequence[int]) -> Tails:
        tails = self.tails_at(sample.points) if sample.is_refit else self._tails
        return Tails(*(side[:, list(rows)] for side in tails))

    def outliers(self, alpha: float) -> Flagged:
        """Rows of which each is too surprising, by Bonferroni's rule, to all the unflagged ones.

        All the suspects are left out at once, so that none can hide another. Those that are then
        not surprising come back, until none does.
        """
        weights = special.softmax(-self.refits.loglik, axis=0)
        rough = _two_sided(weights, 1 - self._tails.below, self._tails.up_to)
        order = np.lexsort((self.refits.loglik.mean(axis=0), rough))
        size = len(order)
        rows = [int(j) for j in order[: max(int(MOST_FLAGGED * size), 1)] if rough[j] < _SUSPECT]
        while rows:
            if (rest := self.refits.without(rows)) is None:
                if len(rows) == 1:
                    return Flagged(tuple(rows), is_proven=False)
                rows = rows[: len(rows) // 4 or 1]
                continue
            tails = self._under(rest, rows)
            each = _p_values(rest.weights, 1 - tails.below, tails.up_to, _scores(tails)) * size
            if (each < alpha).all():
                return Flagged(tuple(sorted(rows)), float(each.max()))
            rows = [row for row, p_value in zip(rows, each, strict=True) if p_value < alpha]
        return Flagged()

    def of_group(self, rows: Rows, also: Rows = ()) -> float | None:
        """Given neither those rows nor the others that are named."""
        rest = self.refits.without({*rows, *also})
        return None if rest is None else _of_sum(rest.weights, self._under(rest, rows))

    def odd_groups(self, groups: Sequence[Rows], alpha: float) -> Iterator[Flagged]:
        """The likeliest suspects in turn, each tested without those that were flagged before.

        Reweighting understates a group's surprise, so it only ranks them.
        """
        loglik, whole = self.refits.loglik, self.refits.whole
        rough = [
            _of_sum(special.softmax(-loglik[:, rows].sum(axis=1)), self._under(whole, rows))
            for rows in groups
        ]
        gone: Rows = ()
        for j in np.argsort(rough)[: int(np.clip(MOST_FLAGGED * len(groups), 1, _MOST_GROUPS))]:
            if (p_value := self.of_group(groups[j], gone)) is None:
                yield Flagged(groups[j], is_proven=False)
            if p_value is None or p_value * len(groups) >= alpha:
                return
            gone += groups[j]
            yield Flagged(groups[j], p_value * len(groups))

    def remote(self, known: Rows) -> Flagged:
        """The rows about the one of greatest leverage, if they mostly decide their own prediction.

        Such rows pull the fit onto themselves, and so look ordinary. Over the posterior, the
        covariance of the rows' normal scores is the hat matrix of a linear model. It hardly depends
        on the responses, so the p-value need allow only for other clusters of like leverage.
        """
        scores = _scores(self._tails)
        scores[:, list(known)] = 0
        residuals = scores.mean(axis=0)
        # An uncertain spread moves each score in proportion to its residual, which is no leverage.
        scores -= np.outer(scores @ residuals, residuals) / (residuals @ residuals or 1.0)
        most, leverage = int(MOST_FLAGGED * scores.shape[1]), scores.var(axis=0)
        if most < 2:
            return Flagged()
        pulls = scores[:, leverage.argmax()] @ (scores - scores.mean(axis=0)) / len(scores)
        order = np.argsort(-pulls)[: most + 1]
        rows = tuple(
            sorted(order[: 2 + np.argmax(-np.diff(pulls[order])[1:])].tolist())
        )  # to a gap
        if pulls[list(rows)].sum() < 0.5 or (p_value := self.of_group(rows, known)) is None:
            return Flagged()
        return Flagged(rows, p_value * max((leverage > leverage.max() / 2).sum() / len(rows), 1))


def _scores(tails: Tails) -> Array:
    """The mean of the standard normal between the two probabilities."""
    low, high = (special.ndtri(side.clip(_EDGE, 1 - _EDGE)) for side in tails)
    with np.errstate(all="ignore"):
        mass = np.sqrt(2 * np.pi) * (special.ndtr(high) - special.ndtr(low))
        means = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / mass
    return np.where(mass > 1e-7, means, np.where(low > 0, low, high))


def _of_sum(weights: Array, tails: Tails) -> float:
    if tails.below.shape[1] == 1:
        return float(_p_values(weights, 1 - tails.below, tails.up_to, _scores(tails))[0])
    total = _scores(tails).sum(axis=1, keepdims=True) / np.sqrt(tails.below.shape[1])
    return float(_p_values(weights, special.ndtr(-total), special.ndtr(total), total)[0])


def _two_sided(weights: Array, above: Array, below: Array) -> Array:
    return 2 * np.minimum((weights * above).sum(axis=0), (weights * below).sum(axis=0))


def _p_values(weights: Array, above: Array, below: Array, scores: Array) -> Array:
    """Where few draws reach a tail, they understate it. It is then taken to be at least that of
    the Student's t with the mean, variance and kurtosis of the score plus its noise.
    """
    counted = _two_sided(weights[:, None], above, below)
    mean = weights @ scores
    second, fourth = (weights @ (scores - mean) ** power for power in (2, 4))
    excess = np.maximum((fourth - 3 * second**2) / (second + 1) ** 2, 1e-6)
    freedom = 4 + 6 / excess
    scale = np.sqrt((second + 1) * (freedom - 2) / freedom)
    extrapolated = 2 * special.stdtr(freedom, -np.abs(mean) / scale)
    parts = weights[:, None] * np.where(mean > 0, above, below)
    is_supported = parts.sum(axis=0) ** 2 > _SUPPORT * (parts**2).sum(axis=0)
    return np.where(is_supported, counted, np.maximum(counted, extrapolated))
