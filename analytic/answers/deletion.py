"""How an answer changes without each row, or without each lot."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.answers.answer import Answer
from analytic.fitting.influence import rank
from analytic.fitting.result import Fit
from analytic.posterior.base import Posterior
from analytic.posterior.reweighting import medians_without
from analytic.questions.base import Question
from analytic.types import Array

_MOST_REDONE = 3  # rows without which the posterior is computed again


class Deleted(NamedTuple):
    """The answer without each; and that less the answer with it, in its standard errors."""

    values: Array
    changes: Array


def estimates_under(question: Question, fit: Fit, vectors: Array) -> Deleted:
    """From the parameters that were fitted without each."""
    layout = fit.layout
    with np.errstate(all="ignore"):
        linear, whole = question.linear(layout, vectors), question.linear(layout, fit.parameters)
        changes = (linear - whole) / fit.standard_error(question)
    return Deleted(question.backward(layout, linear), changes)


def medians_without_rows(
    answer: Answer, posterior: Posterior, without: Callable[[int], Answer | None]
) -> Deleted:
    """By reweighting the draws; where that cannot be trusted, by computing `without` the row."""
    question, layout, marginal = answer.question, answer.belief.layout, answer.marginal
    assert marginal is not None
    low, centre, high = (
        question.forward(layout, v) for v in marginal.ppf(special.ndtr([-1, 0, 1]))
    )
    changes, reliable = medians_without(posterior, question)
    redone = [i for i in rank(changes) if not reliable[i]][:_MOST_REDONE]
    with np.errstate(all="ignore"):
        medians = centre + changes
        # Without a row that bounds it, a parameter can lie where no draw does.
        for i in (*redone, *layout.bounding_rows()):
            other = without(int(layout.data.rows[i]))
            medians[i] = np.nan if other is None else question.forward(layout, other.spread[1])
        return Deleted(question.backward(layout, medians), (medians - centre) / ((high - low) / 2))


def largest_step(fit: Fit, leaving_out: Collection[int]) -> float:
    """To first order, the most standard errors by which losing one unit can move any answer."""
    scores = fit.engine.row_scores(fit.theta)
    scores = scores @ np.linalg.inv(np.linalg.cholesky(fit.information)).T
    lengths = np.einsum("ij,ij->i", scores, scores)
    lengths[fit.data.index_of(list(leaving_out)) if leaving_out else []] = 0
    return float(np.sqrt(lengths.max()))
