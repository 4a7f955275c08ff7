"""Another model of the same rows."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from analytic.checking.assessment import Assessment, comparable_aic
from analytic.checking.changes import Changes
from analytic.checking.stated import stated_spread
from analytic.checking.tests_of_fit import overall_p_value
from analytic.errors import DataError, NoEstimateError, join_words
from analytic.fitting.fit import fit_layout, refit
from analytic.fitting.result import Fit
from analytic.models.layout import Layout


@dataclass(frozen=True, repr=False, eq=False)
class Alternative:
    """Another model of the same rows.

    Attributes
    ----------
    fit : Fit
        Its fit.
    aic : float
        Comparable with that of the model that was checked.
    by_level : bool
        Whether it has a mean for each level of the covariates, in place of the formula.
    spread, share : tuple of str
        The covariates that it adds to log σ, and to the logit of the share.
    logged, curved : tuple of str
        The covariates that it replaces by their logarithm, and by a spline.

    Examples
    --------
    >>> import analytic as an
    >>> an.check_model(an.fit([1, 2, 4, 8, 16, 32, 64, 128, 256])).alternatives[0].model
    'single'
    """

    fit: Fit
    aic: float
    by_level: bool = False
    spread: tuple[str, ...] = ()
    share: tuple[str, ...] = ()
    logged: tuple[str, ...] = ()
    curved: tuple[str, ...] = ()
    _against: Assessment | None = field(default=None, kw_only=True)  # that of the user's model

    @classmethod
    def _of(cls, fit: Fit, changes: Changes, against: Assessment) -> "Alternative":
        return cls(fit, comparable_aic(fit), **vars(changes), _against=against)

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
        title, features = self.fit.layout.title, self.changes.features(self._own.data)
        if self._frees and (stated := stated_spread(self._own.layout.family)):
            features.append(f"a free {stated[0]}")
        joint = "and" if " with " in title else "with"
        return f"{title} {joint} {join_words(features)}" if features else title

    @cached_property
    def p_value(self) -> float | None:
        """That of its own tests, on all its rows; None if there is too little data for one."""
        return overall_p_value(self.assessment.all_tests)

    @cached_property
    def passes(self) -> bool:
        """Whether it would not be called a misfit, if it were the model that was checked."""
        return not self.assessment.misfits

    @cached_property
    def assessment(self) -> Assessment:
        """Its own check, for the same questions."""
        if self._against is None:
            return Assessment(self.fit)
        return Assessment(self.fit, self._against.questions, self._against.settings)

    @property
    def _own(self) -> Fit:
        """The fit that it is an alternative to."""
        return self.fit if self._against is None else self._against.fit

    @property
    def _frees(self) -> bool:
        """Whether it is the user's model, less the spread that they stated."""
        mine, own = self.fit.layout, self._own.layout
        return mine.title == own.title and mine.family != own.family

    @property
    def changes(self) -> Changes:
        return Changes(self.logged, self.curved, self.by_level, self.spread, self.share)

    def __repr__(self) -> str:
        return f"Alternative: {self.title}, AIC {self.aic:,.1f}"


def stand_in(layout: Layout) -> Fit | None:
    """For a model without a maximum; None if it has none, or if one population does as well."""
    with suppress(DataError, NoEstimateError):
        if (model := layout.model._stand_in()) is not None:
            held = fit_layout(Layout(model, layout.data))
            if held.loglik > refit(layout.data, layout.family).loglik:
                return held
    return None
