"""The check and the screen of a model that is known only through its posterior.

Its rows become normal scores at a typical draw. Those get the tests and the screen of a normal
regression on the same covariates, which allows for the fitted location and spread.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from analytic.checking.assessment import Assessment, Rival
from analytic.checking.tests_of_fit import FitTest, tests_of_fit
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import refit
from analytic.fitting.residuals import as_normal
from analytic.models.families import FAMILIES, Family
from analytic.outliers.screening import STANDARD, Screen, screen_scores
from analytic.posterior.centre import Centre


@dataclass(eq=False)
class FromDraws(Assessment):
    """`without` gives the centre of the posterior without some whole rows."""

    fit: Centre  # type: ignore[assignment]
    without: Callable[[tuple[int, ...]], Centre] = field(kw_only=True)

    @cached_property
    def screen(self) -> Screen | None:
        with suppress(DataError, NoEstimateError):
            return screen_scores(self.fit, self.settings, self._without_mask, self._normal, True)
        return None

    @cached_property
    def _normal(self) -> Family:
        """If the model's spread is the same in any draw, the scores are not given a free one."""
        sigma = self.fit.layout.values_by_row(self.fit.draws, slice(1))["sigma"]
        return STANDARD if np.ptp(sigma) == 0 else FAMILIES["normal"]

    def _without_mask(self, flagged: np.ndarray) -> Centre:
        return self.without(tuple(self.fit.data.rows[flagged].tolist()))

    @cached_property
    def ordinary_under(self) -> dict[int, Rival | None]:
        """No other model is tried."""
        return dict.fromkeys(self.flagged)

    @cached_property
    def sample(self) -> Centre:  # type: ignore[override]
        return self.fit

    def leaving_out(self, rows: tuple[int, ...]) -> Centre:  # type: ignore[override]
        centre = self.without(rows)
        return replace(
            centre, layout=centre.layout.on_rows(self.fit.data.without(rows, whole=True))
        )

    def tests_of(self, fit: Centre) -> list[FitTest]:  # type: ignore[override]
        with suppress(DataError, NoEstimateError):
            scores = as_normal(fit, fit.data)
            tests, fault = (
                tests_of_fit(refit(scores, self._normal)),
                "the data contradict its spread",
            )
            # The sigma of 1 is that of the scores, and not the user's number.
            return [t._replace(fault=fault) if t.aspect == "stated value" else t for t in tests]
        return []
