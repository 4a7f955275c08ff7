"""The one rule for whether a change in an answer is large enough to matter."""

import numpy as np

from analytic.models.layout import Predictor
from analytic.questions.base import Question
from analytic.questions.prediction import Prediction
from analytic.types import Array

TWENTIETH = 0.05


def move_in_errors(gap: float, error: float, slight: float) -> float:
    """The size of a change in standard errors, or 0 if it is no more than slight. Above 1 it
    matters. All three arguments are on the answer's own scale: the log of a life, or log odds.
    """
    with np.errstate(all="ignore"):
        size = np.abs(gap) / np.float64(error)
    return float(size) if abs(gap) > slight and not np.isnan(size) else 0.0


def slight_change(question: Question, layout: Predictor, vector: Array) -> float:
    """A twentieth: of a life or of odds, or of any other number itself. Where values lie close
    together or their zero is arbitrary, it is a twentieth of the range that holds 95% of them.
    """
    link = question.link(layout)
    if isinstance(question, Prediction) and question.unit(layout) == "time":
        ends = layout.quantile(vector, np.array([0.025, 0.975]), question.at)
        width = float(ends[1]) - float(ends[0])
        return TWENTIETH * (min(1.0, width) if link.ends else width)
    return TWENTIETH * (1.0 if link.ends else abs(float(question.linear(layout, vector))))
