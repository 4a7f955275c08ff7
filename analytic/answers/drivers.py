"""The few rows that, alone or together, drive an answer."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from analytic.errors import DataError, NoEstimateError
from analytic.fitting.influence import Influence, quiet_influence
from analytic.fitting.masking import MaskedPair
from analytic.fitting.result import Fit
from analytic.questions.base import Question

_MOST_ROWS = 3
_FEW = 0.1  # of the units: more rows than that, and than one, are simply the data
_WORTH_A_REFIT = 0.5  # standard errors


class Drivers(NamedTuple):
    rows: tuple[int, ...]
    without: Fit
    change: float  # in standard errors


def drivers_of(
    question: Question, influence: Influence, pairs: Sequence[MaskedPair] = ()
) -> Drivers | None:
    """Rows that move it by a standard error each: Belsley, Kuh and Welsch's (1980) rule.

    They are taken out one after another, each time the one that goes on furthest the same way.
    """
    fit, error = influence.fit, influence.fit.standard_error(question)
    if not 0 < error < np.inf:
        return None

    def change(vectors: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            moved = question.linear(fit.layout, vectors) - question.linear(
                fit.layout, fit.parameters
            )
        return moved / error

    most = int(np.clip(_FEW * fit.data.n, 1, _MOST_ROWS))
    found = [Drivers(one.rows, one.fit, float(change(one.fit.parameters))) for one in pairs]
    path = [Drivers((), fit, 0.0)]
    with suppress(DataError, NoEstimateError):
        while len((last := path[-1]).rows) < most:
            current = quiet_influence(last.without, "deletion") if last.rows else influence
            steps = np.nan_to_num(change(last.without.parameters - current.delta) - last.change)
            steps = steps * np.sign(last.change) if last.rows else np.abs(steps)
            if steps.max() < (1 if last.rows else _WORTH_A_REFIT):
                break
            row = int(last.without.data.rows[steps.argmax()])
            without = last.without.without(row)
            path.append(Drivers((*last.rows, row), without, float(change(without.parameters))))
    driving = [one for one in (*path[1:], *found) if abs(one.change) >= len(one.rows) <= most]
    return max(driving, key=lambda one: abs(one.change) - len(one.rows), default=None)
