"""A typical vector of a posterior, which stands in for a fit in residuals and pictures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analytic.data.observations import Observations
from analytic.errors import DataError
from analytic.models.layout import Layout
from analytic.posterior.base import Posterior, as_posterior
from analytic.questions.base import Question
from analytic.types import Array

_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Centre:
    layout: Layout
    parameters: Array
    draws: Array

    @classmethod
    def of(cls, posterior: Posterior) -> Self:
        posterior = as_posterior(posterior)
        if not isinstance(layout := posterior.layout, Layout):
            raise DataError(
                "That needs the model behind these draws: use bayesmodels.posterior(draws, model), "
                "with a model that takes its covariates from bayesmodels.covariate."
            )
        draws = posterior.sample_vectors(_DRAWS, np.random.default_rng(0))
        return cls(layout, layout.typical(draws), draws)

    @property
    def data(self) -> Observations:
        return self.layout.data

    def neighbours(self) -> Array:
        return np.vstack([self.parameters, self.draws[:500, : len(self.parameters)]])

    def standard_error(self, question: Question) -> float:
        return self._error(question.linear(self.layout, self.neighbours()))

    def _error(self, values: Array) -> float:
        """The posterior's spread, from a quantity's values at the `neighbours`."""
        return float(np.ptp(np.quantile(values, [0.1587, 0.8413], method="nearest")) / 2)
