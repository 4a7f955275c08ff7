"""The other models that a data set can be given."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytic.checking.tests_of_fit import (
    LEVEL,
    FitTest,
    overall_p_value,
    tests_of_fit,
    varied_terms,
)
from analytic.checking.wider import by_level, name_terms, with_squares
from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.engines import layout_of
from analytic.fitting.fit import fit_layout, refit
from analytic.fitting.result import Fit
from analytic.models.families import COMPARED, Family
from analytic.models.layout import Layout, formulas_of
from analytic.models.parts import has_parts
from analytic.models.registry import DEFAULT, MODELS
from analytic.models.single import HANDFUL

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
    spread, share : tuple of str
        The covariates that it adds to log σ, and to the logit of the share.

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
    share: tuple[str, ...] = ()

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
        for key, terms in self._varied.items():
            joint = "and" if " with " in title else "with"
            title = f"{title} {joint} a {key} that follows {name_terms(terms)}"
        return title

    @property
    def _varied(self) -> dict[str, tuple[str, ...]]:
        given = {"spread": self.spread, "share": self.share}
        return {key: terms for key, terms in given.items() if terms}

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
        kept = {key: one for key, one in data._formulas.items() if key in self.fit.data._formulas}
        data = data._replace(_formulas=kept)
        if self.squared and (squares := with_squares(data)) is not None:
            return squares[0]
        return (self.by_level and by_level(data)) or data._varying(self._varied)

    def __repr__(self) -> str:
        return f"Alternative: {self.title}, AIC {self.aic:,.1f}"


def comparable_aic(fit: Fit) -> float:
    """A likelihood with named modes also explains the names, so it is taken without them."""
    model, loglik = fit._layout.model, fit.loglik
    if model._reads_modes:
        loglik = float(fit._layout.on_rows(fit.data._replace(_mode=None)).loglik(fit.parameters))
    return 2 * (fit._engine.free + model._chosen_from_data - loglik)


def _is_own(fit: Fit, family: Family, model: str) -> bool:
    return isinstance(fit._layout.model, MODELS[model]) and family == fit._layout.family


def plain_alternatives(fit: Fit) -> Iterator[Alternative]:
    """One population of each family; the user's own too, if its spread was fixed."""
    for family in COMPARED.values():
        if not _is_own(fit, family, DEFAULT):
            for other in _fitted(fit.data, family, DEFAULT):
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
    own = COMPARED["weibull"] if own is COMPARED["exponential"] else replace(own, sigma=None)
    own = COMPARED["lognormal"] if own.errors.parameters else own
    # The gamma is slow, and with a further parameter the others can do what it does.
    other = COMPARED[best_family] if best_family in ("weibull", "lognormal") else own
    for family in dict.fromkeys([own, other]):
        hint = family is own and (two_parts or bool(data.modes))
        for name, model in MODELS.items():
            if model.is_worth_trying(data, family, hint) and not _is_own(fit, family, name):
                yield from filter(_is_substantial, _fitted(data, family, name))
    aspects = {test.aspect for test in tests if test.p_value < 2 * LEVEL}
    if "share" in aspects:
        terms = tuple(varied_terms(fit, "share"))
        yield from _refitted(fit._layout.afresh(data._varying({"share": terms})), share=terms)
    for family in dict.fromkeys([own, other]) if fit._layout.model._is_plain else ():
        if "formula" in aspects and (squares := with_squares(data)) is not None:
            yield from _fitted(squares[0], family, DEFAULT, squared=tuple(squares[1]))
        if "formula" in aspects and (levels := by_level(data)) is not None:
            yield from _fitted(levels, family, DEFAULT, by_level=True)
        if "spread" in aspects:
            terms = tuple(varied_terms(fit, "spread"))
            yield from _fitted(data._varying({"spread": terms}), family, DEFAULT, spread=terms)


def _fitted(
    data: Observations, family: Family, model: str, **changes: Any
) -> Iterator[Alternative]:
    """With those of the data's formulas that this model has a parameter for."""
    with suppress(DataError, NoEstimateError):
        layout = layout_of(data, family, model)
        known = formulas_of(tuple(layout.model.parameters(data)))
        if not known.keys() >= data._formulas.keys():
            kept = {key: one for key, one in data._formulas.items() if key in known}
            layout = layout.afresh(data._replace(_formulas=kept))
        yield from _refitted(layout, **changes)


def _refitted(layout: Layout, **changes: Any) -> Iterator[Alternative]:
    other: Fit | None
    try:
        other = fit_layout(layout)
    except (DataError, NoEstimateError):
        other = stand_in(layout)
    if other is not None:
        yield Alternative(other, comparable_aic(other), **changes)


def stand_in(layout: Layout) -> Fit | None:
    """For a model without a maximum; None if it has none, or if one population does as well."""
    with suppress(DataError, NoEstimateError):
        if (model := layout.model._stand_in()) is not None:
            held = fit_layout(Layout(model, layout.data))
            if held.loglik > refit(layout.data, layout.family).loglik:
                return held
    return None


def _is_substantial(alternative: Alternative) -> bool:
    """Whether each part that the data do not name holds more than a handful of units."""
    fit, data, model = alternative.fit, alternative.fit.data, alternative.fit._layout.model
    if model._reads_modes or not has_parts(fit._layout, fit.parameters):
        return True
    parts = fit.membership().values()
    if not model._several_maxima:
        return all(chances @ data.count > HANDFUL + 0.5 for chances in parts)
    # Small chances add up over many rows, so a failure counts only for its likelier part.
    return all(data.count[data.failed & (chances > 0.5)].sum() > HANDFUL for chances in parts)
