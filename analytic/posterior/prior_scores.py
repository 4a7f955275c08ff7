"""Draws as normal scores within their priors, where a prior's bounds weigh as its tails do."""

from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.types import Array

CONFLICT_LEVEL = 0.02
_PULL = 0.25  # posterior standard deviations
_UNLEARNT = 0.7  # of the prior's variance is left
_LEAST_LEARNT = 0.1  # less than this share of it is lost in the draws' own noise
_STRAIGHT = 0.9999  # a correlation
# A half-normal's coefficient of variation: that of draws whose likelihood peaks at the prior's end.
_PRESSED = (np.pi / 2 - 1) ** 0.5


class PriorScores(NamedTuple):
    """By each proper prior's name, as (draw, element). `unmeasured` priors have no scores."""

    scores: dict[str, Array]
    values: dict[str, Array]
    unmeasured: tuple[str, ...] = ()

    def unlearnt(self) -> tuple[str, ...]:
        """Those to which the data add little."""
        return tuple(name for name, z in self.scores.items() if (z.var(axis=0) > _UNLEARNT).all())

    def conflict(self) -> tuple[str, ...]:
        """Those in whose far tail the posterior lies, and which pull it back by enough to notice.

        If the prior is right, the scores' posterior mean is normal, with the variance that the data
        have taken away. A vague prior has any value in a tail, but does not pull.
        """
        pulling = [
            (name, z.mean() ** 2 / max(1 - z.var(), _LEAST_LEARNT))
            for name, scores in self.scores.items()
            for z, values in zip(scores.T, self.values[name].T, strict=True)
            if abs(z.mean()) * z.std() > _PULL and not _is_vague(z, values)
        ]
        far = (
            name for name, one in pulling if special.chdtrc(1, one) * len(pulling) < CONFLICT_LEVEL
        )
        return tuple(dict.fromkeys(far))


def _is_vague(scores: Array, values: Array) -> bool:
    """Whether the draws lie in a tail of the prior in which its density does not fall."""
    beyond = special.ndtr(-np.sign(scores.mean()) * scores)
    is_clear_of_the_end = 0 < beyond.std() < _PRESSED * beyond.mean()
    if is_clear_of_the_end and abs(np.corrcoef(beyond, values)[0, 1]) > _STRAIGHT:
        return True  # a uniform prior, whose end is not in the way
    return _at_a_natural_end(scores, values)


def _at_a_natural_end(scores: Array, values: Array) -> bool:
    """Whether they crowd to 0, or a share to 1, where the prior's density does not fall."""
    distance = values if scores.mean() < 0 else 1 - values
    if distance.min() <= 0:
        return False
    tail = special.log_ndtr(-np.sign(scores.mean()) * scores)
    return bool(np.polyfit(np.log(distance), tail, 1)[0] < 1.1)
