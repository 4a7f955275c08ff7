"""The estimate without each row, under any described model."""

import numpy as np

from analytic.links import Link
from analytic.observations import Observations
from analytic.regression.result import Fit
from analytic.types import Array

_BUDGET = 1_000_000  # rows times refits
_FEWEST_REFITS = 10


def one_step_and_pending(fit: Fit) -> tuple[Array, Array]:
    """A first-order step in θ for every row, and which rows are to be truly refitted.

    Up to a thousand rows, that is all of them. In larger data the rows beyond the most influential
    move the estimate so little that the first-order step is within a small share of the true one.
    """
    scores = fit._engine.row_scores(fit._theta) * (fit.data.count > 0)[:, None]
    steps = -np.linalg.solve(fit._information, scores.T).T
    lengths = np.nan_to_num(-np.einsum("ij,ij->i", steps, scores), nan=np.inf)
    pending = np.zeros(len(steps), dtype=bool)
    pending[np.argsort(-lengths)[: max(_BUDGET // len(steps), _FEWEST_REFITS)]] = True
    return steps, pending & (fit.data.count > 0)


def sets_a_range(fit: Fit) -> list[int]:
    """The positions of the extreme rows without which some parameter would have another range."""
    data, model = fit.data, fit._layout.model
    failures = np.flatnonzero(data.failed & (data.count > 0))
    if len(failures) < 2:
        return []
    extremes = {int(failures[pick(data.y[failures])]) for pick in (np.argmin, np.argmax)}

    def ranges(rows: Observations) -> list[Link]:
        return [one._link for one in model._for(rows).parameters(rows)]

    return [i for i in sorted(extremes) if ranges(data.without(data.rows[i])) != ranges(data)]
