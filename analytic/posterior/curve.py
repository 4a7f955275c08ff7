"""The posteriors of one quantity at several times, probabilities or conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.display import Printed, Table
from analytic.posterior.marginal import Marginal
from analytic.posterior.summary import Estimate, summarize
from analytic.types import Array


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Printed):
    """What a `Posterior` answers to a list. `curve[i]` is a `Marginal`.

    Attributes
    ----------
    marginals : tuple of Marginal
        One for each combination, with the times or probabilities running fastest.
    asked : tuple of dict
        For each, its covariates and its "time" or "prob".

    Examples
    --------
    >>> import analytic as an
    >>> an.posterior([2, 4, 6], family="exponential").reliability([1, 2]).median.round(2).tolist()
    [0.8, 0.64]
    """

    marginals: tuple[Marginal, ...]
    asked: tuple[dict[str, Any], ...]

    def __len__(self) -> int:
        return len(self.marginals)

    def __getitem__(self, index: int) -> Marginal:
        return self.marginals[index]

    def __iter__(self) -> Iterator[Marginal]:
        return iter(self.marginals)

    @property
    def median(self) -> Array:
        """The posterior medians."""
        return np.array([one.median for one in self])

    def equal_tailed(self, prob: float = 0.95) -> Array:
        """The pointwise band.

        Parameters
        ----------
        prob : float
            Each interval's probability.

        Returns
        -------
        ndarray
            The lower ends, and then the upper ones.

        Examples
        --------
        >>> import analytic as an
        >>> an.posterior([2, 4, 6], "exponential").reliability([1, 2, 3]).equal_tailed().shape
        (2, 3)
        """
        return np.array([one.equal_tailed(prob) for one in self]).T

    def _table(self) -> Table:
        return summarize("", self, 0.95)._table()

    def _records(self) -> list[dict[str, Any]]:
        pairs = zip(self.asked, self, strict=True)
        return [asked | Estimate._of(one)._record() for asked, one in pairs]
