"""The other models that a data set can be given."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analytic.checking.tests_of_fit import (
    LEVEL,
    FitTest,
    overall_p_value,
    spread_terms,
    tests_of_fit,
)
from analytic.checking.wider import by_level, name_terms, with_squares
from analytic.errors import DataError, NoEstimateError
from analytic.families import FAMILIES, Family
from analytic.general.likelihood import GeneralLikelihood
from analytic.models.choice import layout_of
from analytic.models.competing import KnownModes
from analytic.models.layout import Layout
from analytic.models.threshold import HeldThreshold
from analytic.observations import Observations
from analytic.regression.fitting import fit_layout
from analytic.regression.result import Fit

HANDFUL = 5  # a further population must hold more units than this, or it is just the outliers
_FEWEST_FOR_TWO = 15  # failures
_MOST_NEGATIVE = 0.005  # the share of lives that an alternative may put below zero


@dataclass(frozen=True, repr=False, eq=False)
class Alternative:
    """Another model of the same rows.

    Attributes
    ----------
    fit : Fit
        Its fit.
    aic : float
        Comparable with that of the model that was checked.
    squared : tuple of str
        The covariates whose squares it adds to the formula.
    by_level : bool
        Whether it has a mean for each level of the covariates, in place of the formula.
    spread : tuple of str
        The covariates that it adds to log σ.

    Examples
    --------
    >>> import analytic as an
    >>> an.check_model(an.fit([1, 2, 4, 8, 16, 32, 64, 128, 256])).alternatives[0].model
    'single'
    """

    fit: Fit
    aic: float
    squared: tuple[str, ...] = ()
    by_level: bool = False
    spread: tuple[str, ...] = ()

    @property
    def model(self) -> str:
        """The model's name, as `fit` takes it."""
        return self.fit.model

    @property
    def family(self) -> str:
        """The family's name."""
        return self.fit.family

    @property
    def title(self) -> str:
        """The whole of it in words."""
        title = self.fit._layout.title
        if self.by_level:
            return f"{title} with a mean for each level"
        if self.squared:
            return f"{title} with the square of {' and '.join(self.squared)}"
        return (
            f"{title} with a spread that follows {name_terms(self.spread)}"
            if self.spread
            else title
        )

    @cached_property
    def p_value(self) -> float | None:
        """That of its own check; None if there is too little data for one."""
        return overall_p_value(tests_of_fit(self.fit))

    @property
    def passes(self) -> bool:
        """Whether its own check finds no misfit."""
        return self.p_value is None or self.p_value >= LEVEL

    def _widen(self, data: Observations) -> Observations:
        """Other rows, with this alternative's covariates."""
        if self.squared and (squares := with_squares(data)) is not None:
            return squares[0]
        return (self.by_level and by_level(data)) or data._with_spread(self.spread or None)

    def __repr__(self) -> str:
        return f"Alternative: {self.title}, AIC {self.aic:,.1f}"


def comparable_aic(fit: Fit) -> float:
    """A likelihood with named modes also explains the names, so it is taken without them.

    A held threshold was chosen from the data, and so counts as a parameter.
    """
    if isinstance(fit._layout.model, HeldThreshold):
        return fit.aic + 2
    if not isinstance(fit._layout.model, KnownModes):
        return fit.aic
    unnamed = fit._layout.on_rows(fit.data._replace(_mode=None))
    likelihood = GeneralLikelihood.about(unnamed, fit.parameters)
    return 2 * likelihood.free - 2 * float(
        likelihood.loglik(np.zeros((1, likelihood.free)), fit.data.count)[0]
    )


def plain_alternatives(fit: Fit) -> Iterator[Alternative]:
    """One population of each family; the user's own too, if its spread was fixed."""
    for family in FAMILIES.values():
        if not (fit.model == "single" and family == fit._layout.family):
            for other in _fitted(fit, family, "single"):
                if not (fit._layout.family.logarithmic and _predicts_negative_lives(other.fit)):
                    yield other


def _predicts_negative_lives(fit: Fit) -> bool:
    """Such a model makes any life near zero look ordinary, for a reason that cannot be true."""
    layout = fit._layout
    if layout.family.logarithmic:
        return False
    values = layout.values_by_row(fit.parameters[None])
    below_zero = np.exp(layout.model.log_cdf(np.zeros((1, len(fit.data))), **values))
    return np.average(below_zero.ravel(), weights=fit.data.count) > _MOST_NEGATIVE


def richer_alternatives(
    fit: Fit, tests: list[FitTest], best_family: str, two_parts: bool
) -> Iterator[Alternative]:
    """The models with more parameters, where the data are enough for them."""
    data, own = fit.data, fit._layout.family
    own = FAMILIES.get(own.name, replace(own, sigma=None))
    own = FAMILIES["weibull"] if own.sigma is not None else own
    failures = data.count[data.failed].sum() - len(data.names)
    # The gamma is slow, and with a further parameter the others can do what it does.
    other = FAMILIES[
        best_family
        if best_family in ("weibull", "lognormal")
        else own.name
        if own.name in FAMILIES
        else "weibull"
    ]
    for family in dict.fromkeys([own, other]):
        models = ["threshold"] if family.logarithmic else []
        if data.count[~data.failed].sum() > HANDFUL:
            models.append("limited")
        if family is own and failures >= _FEWEST_FOR_TWO and (two_parts or data.modes):
            models += ["competing", "mixture"]
        for model in models:
            if (model, family.name) != (fit.model, fit.family):
                yield from filter(_is_substantial, _fitted(fit, family, model))
    aspects = {test.aspect for test in tests if test.p_value < 2 * LEVEL}
    if fit.model != "single":
        return
    for family in dict.fromkeys([own, other]):
        if "formula" in aspects and (squares := with_squares(data)) is not None:
            yield from _refitted(
                replace(fit._layout, data=squares[0]), family, squared=tuple(squares[1])
            )
        if "formula" in aspects and (levels := by_level(data)) is not None:
            yield from _refitted(replace(fit._layout, data=levels), family, by_level=True)
        if "spread" in aspects:
            terms = tuple(spread_terms(data, fit.coef))
            yield from _refitted(
                replace(fit._layout, data=data._with_spread(terms)), family, spread=terms
            )


def _fitted(fit: Fit, family: Family, model: str) -> Iterator[Alternative]:
    other: Fit | None
    try:
        other = fit_layout(layout_of(fit.data, family, model))
    except (DataError, NoEstimateError):
        other = with_held_threshold(fit.data, family) if model == "threshold" else None
    if other is not None:
        yield Alternative(other, comparable_aic(other))


def with_held_threshold(data: Observations, family: Family) -> Fit | None:
    """For a threshold model without a maximum; None if no threshold at all does better."""
    with suppress(DataError, NoEstimateError):
        held = fit_layout(Layout(HeldThreshold(family)._for(data), data))
        if held.loglik > fit_layout(layout_of(data, family, "single")).loglik:
            return held
    return None


def _refitted(layout: Layout, family: Family, **changes: object) -> Iterator[Alternative]:
    with suppress(DataError, NoEstimateError):
        other = fit_layout(layout_of(layout.data, family, "single"))
        yield Alternative(other, other.aic, **changes)  # type: ignore[arg-type]


def _is_substantial(alternative: Alternative) -> bool:
    fit, data = alternative.fit, alternative.fit.data
    if fit.model == "threshold" or isinstance(fit._layout.model, KnownModes):
        return True
    parts = fit.membership().values()
    if fit.model == "limited":
        return all(chances @ data.count > HANDFUL + 0.5 for chances in parts)
    # Small chances add up over many rows, so a failure counts only for its likelier part.
    return all(data.count[data.failed & (chances > 0.5)].sum() > HANDFUL for chances in parts)
