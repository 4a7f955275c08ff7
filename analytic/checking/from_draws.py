"""The check and the screen of a model that is known only through its posterior.

Under the model as it was written, priors included, the rows' normal scores have a mean of 0, a
spread of 1 and no trend. Those three are tested over the draws. The shape of the scores, and the
screen, are those of a normal regression at a typical draw.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from analytic.checking.assessment import Assessment, Rival, rejects
from analytic.checking.cells import in_cells
from analytic.checking.columns import name_terms
from analytic.checking.tests_of_fit import FEWEST_SPARE, LEVEL, FitTest, tests_of_fit
from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import refit
from analytic.fitting.residuals import as_normal
from analytic.fitting.result import Fit
from analytic.models.families import FAMILIES, Family
from analytic.outliers.screening import STANDARD, Screen, screen_scores
from analytic.posterior.base import Posterior
from analytic.posterior.centre import Centre
from analytic.posterior.reweighting import reweighted
from analytic.questions.prediction import Prediction
from analytic.types import Array

NORMAL = FAMILIES["normal"]
_DRAWS = 24
# Over the draws a departure has a variance near 1 if the model is free to follow it, and 0 if not.
_HELD = 0.5


class _Departure(NamedTuple):
    """A test that a model which is free in that respect cannot fail, and so does not count."""

    test: FitTest
    is_held: bool

    @classmethod
    def of(cls, aspect: str, deviates: Array, errors: Array, fault: str) -> Self:
        """Both are (draw, degree of freedom): normal deviates, and estimates in standard errors."""
        ratio, df = float((deviates.mean(axis=0) ** 2).sum()), deviates.shape[1]
        test = FitTest(aspect, ratio, df, float(special.chdtrc(df, ratio)), fault)
        return cls(test, bool(np.linalg.eigvalsh(np.atleast_2d(np.cov(errors.T)))[0] < _HELD))


@dataclass(eq=False)
class FromDraws(Assessment):
    """`without` gives the centre of the posterior without some whole rows."""

    fit: Centre  # type: ignore[assignment]
    without: Callable[[tuple[int, ...]], Centre] = field(kw_only=True)

    @classmethod
    def of(cls, posterior: Posterior, *others: Any) -> Self:
        """Where the model cannot be sampled again, so that rows are left out by reweighting."""

        def without(rows: tuple[int, ...]) -> Centre:
            return Centre.of(reweighted(posterior, posterior.data.without(rows, whole=True)))

        return cls(Centre.of(posterior), *others, without=without)

    @cached_property
    def screen(self) -> Screen | None:
        with suppress(DataError, NoEstimateError):
            return screen_scores(self.fit, self.settings, self._without_mask, self._normal, True)
        return None

    @cached_property
    def _departures(self) -> dict[str, _Departure]:
        return {one.test.aspect: one for one in _departures(self.fit)}

    @property
    def _normal(self) -> Family:
        """A spread that the model holds, and the data allow, is not estimated again."""
        spread = self._departures.get("scatter")
        return STANDARD if spread and spread.is_held and spread.test.p_value > LEVEL else NORMAL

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

    def _contradicted(self, fit: Centre) -> list[Prediction]:  # type: ignore[override]
        """What the model holds is tested already, and must not have a second chance to fail."""
        holds = any(one.is_held for one in self._departures.values())
        return [] if holds and not rejects(self.all_tests) else super()._contradicted(fit)  # type: ignore[arg-type]

    def tests_of(self, fit: Centre) -> list[FitTest]:  # type: ignore[override]
        departures = self._departures.values() if fit is self.fit else list(_departures(fit))
        tests: list[FitTest] = []
        for test, is_held in departures:
            # A free spread takes up a wrong level or trend, and is then only their symptom.
            is_symptom = test.aspect == "scatter" and rejects(tests)
            if is_held or (test.p_value < LEVEL and not is_symptom):
                tests.append(test)
        with suppress(DataError, NoEstimateError):
            tests += tests_of_fit(_regression(_scores(fit, fit.parameters), NORMAL))
        # Where p-values are too small for a float, the first is named as the fault.
        return sorted(tests, key=lambda test: test.p_value or -test.ratio)


def _scores(centre: Centre, vector: Array) -> Observations:
    at_vector = replace(centre, parameters=vector[: len(centre.parameters)])
    return as_normal(at_vector, in_cells(centre.data, centre.layout.family))


def _regression(scores: Observations, family: Family) -> Fit:
    """Without the covariates if their coefficients have no estimate, as for a level that lasts."""
    try:
        return refit(scores, family)
    except (DataError, NoEstimateError):
        return refit(scores.replace(X=scores.X[:, :0], names=(), encoder=None), family)


def _departures(centre: Centre) -> Iterator[_Departure]:
    """The level; given that, a trend with the covariates; and given both, the spread."""
    data, fits = centre.data, []
    for vector in centre.draws[:_DRAWS] if data.failures >= FEWEST_SPARE else ():
        with suppress(DataError, NoEstimateError):
            known = _regression(_scores(centre, vector), STANDARD)
            fits.append((known, _spread(known)))
    fits = [pair for pair in fits if len(pair[0].coef) == len(fits[0][0].coef)]
    if len(fits) < _DRAWS / 2:
        return
    deviates = np.array([_whitened(known) for known, _ in fits])
    level, trend = np.hsplit(deviates, [1])
    side = "high" if level.mean() < 0 else "low"
    yield _Departure.of("level", level, level, f"its level is too {side} for the data")
    if trend.size:
        slopes = np.mean([known.coef / known.se for known, _ in fits], axis=0)[1:]
        term = name_terms(data, [data.names[np.abs(slopes).argmax()]])
        yield _Departure.of("trend", trend, trend, f"it misses a trend with {term}")
    if np.isfinite(spreads := np.array([spread for _, spread in fits])).all():
        side = "wide" if spreads[:, 0].mean() < 0 else "narrow"
        yield _Departure.of(
            "scatter", spreads[:, :1], spreads[:, 1:], f"its spread is too {side} for the data"
        )


def _whitened(known: Fit) -> Array:
    """The coefficients as independent deviates, of which the first is the rows' mean level."""
    size = len(known.coef)
    return np.linalg.cholesky(np.linalg.inv(known.covariance[:size, :size])).T @ known.coef


def _spread(known: Fit) -> tuple[float, float]:
    """The signed root of the likelihood ratio, less its mean in a normal regression; and log σ in
    its standard errors.
    """
    with suppress(DataError, NoEstimateError):
        free = refit(known.data, NORMAL)
        signed = np.copysign(np.sqrt(2 * max(free.loglik - known.loglik, 0)), free.sigma - 1)
        bias = (len(known.coef) + 2 / 3) / np.sqrt(2 * known.data.failures)
        return signed + bias, np.log(free.sigma) * free.sigma / free.sigma_se
    return np.nan, np.nan
