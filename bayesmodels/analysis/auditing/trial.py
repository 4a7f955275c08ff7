"""What a challenger of draws is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from analytic.types import Array
from bayesmodels.analysis.challenge import Challenge, challenge_to
from bayesmodels.analysis.figures import Figure
from bayesmodels.inference.refits import Refits, Sample
from bayesmodels.inference.surprise import Surprise


@dataclass(eq=False)
class Trial:
    """A conclusion, and the means to answer it again from any other sample of the model."""

    refits: Refits
    own: Mapping[Any, Figure]
    drawn: Mapping[Any, Array]  # each claim at the points of `refits.whole`, on its own scale
    answer: Callable[[Sample], Mapping[Any, tuple[Figure, ...]]]
    alpha: float  # the chance of a false flag that each screen is allowed
    challenges: list[Challenge] = field(default_factory=list)  # so far

    def challenge(self, kind: str, subject: str, sample: Sample | None, **others: Any) -> Challenge:
        """Without a sample it could not be tried."""
        answers = dict.fromkeys(self.own, ()) if sample is None else self.answer(sample)
        return challenge_to(self.own, kind, subject, answers, **others)

    def passed(self, kind: str, subject: str, survived: str) -> Challenge:
        """One that found nothing to change."""
        return challenge_to(self.own, kind, subject, {}, survived=survived)

    @cached_property
    def surprise(self) -> Surprise:
        return Surprise(self.refits)

    @cached_property
    def changes(self) -> dict[Any, Array]:
        """To first order, how each claim moves without each row, in its standard deviations."""
        loglik, found = self.refits.loglik, {}
        for claim, values in self.drawn.items():
            if np.isfinite(values).all() and values.std() > 0:
                found[claim] = (values.mean() - values) / values.std() @ loglik / len(loglik)
        return found
