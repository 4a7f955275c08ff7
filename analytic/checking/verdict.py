"""The verdict on a model: it fits, it does not, or there is too little data to tell."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analytic.checking.alternatives import (
    Alternative,
    comparable_aic,
    plain_alternatives,
    richer_alternatives,
)
from analytic.checking.tests_of_fit import LEVEL, FitTest, overall_p_value, tests_of_fit
from analytic.data.observations import Observations
from analytic.display import Printed, Table, chance
from analytic.errors import DataError, NoEstimateError, name_rows
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.models.single import HANDFUL
from analytic.outliers.screening import Screen, screen_fit

FITS, MISFIT, TOO_LITTLE = "fits", "misfit", "too little data"

WELL_SUPPORTED = 2.0  # the gap in AIC within which models fit about equally
_NO_HINT = 0.2  # a p-value
_CLEARLY_WORSE = 5.0  # in AIC
_FEWEST_TO_PASS = 10  # failures, below which a test that finds nothing says nothing
_MOST_FAILURES = 3000  # rows; a misfit that more would be needed to see hardly moves an answer
_MOST_RUNNING = 10_000
_RARE = 0.001  # of the rows
_MOST_SCREENED = 4  # alternatives under which the flags are tried
_PLAINLY_ORDINARY = 0.25  # units as far out as a row, that a clean sample would hold on average


@dataclass(frozen=True, repr=False, eq=False)
class ModelCheck(Printed):
    """The result of `check_model`.

    Attributes
    ----------
    verdict : str
        "fits", "misfit" or "too little data".
    p_value : float or None
        Of all the tests together; without the rows that are `blamed`.
    tests : tuple
        Each has an `aspect` ("distribution", "formula", "spread" or "share"), a likelihood
        `ratio`, its `df` and a `p_value`.
    fault : str or None
        In which way the model misfits.
    aic : float
        The checked model's, to compare with the alternatives'.
    alternatives : tuple of Alternative
        Lowest AIC first. The richer models are tried only after a misfit or a flag.
    explained_by : dict
        For each flagged row, a well-supported `Alternative` under which it is ordinary, or None.
    blamed : tuple of int
        The outliers without which the model was tested.
    rows_used : int
        Large data are checked on a sample of this many rows.

    Examples
    --------
    >>> import analytic as an
    >>> an.check_model(an.fit([52, 61, 70, 78, 85])).verdict
    'too little data'
    """

    verdict: str
    p_value: float | None
    tests: tuple[FitTest, ...]
    fault: str | None
    aic: float
    alternatives: tuple[Alternative, ...]
    explained_by: dict[int, Alternative | None]
    blamed: tuple[int, ...]
    rows_used: int
    _title: str

    @property
    def best(self) -> Alternative | None:
        """Of the better alternatives, the first that passes its own check; or else the first."""
        better = [one for one in self.alternatives if one.aic < self.aic]
        return next((one for one in better[:6] if one.passes), better[0] if better else None)

    @property
    def rivals(self) -> tuple[Alternative, ...]:
        """The alternatives that fit about as well as the best of all."""
        lowest = min([self.aic, *(one.aic for one in self.alternatives)])
        return tuple(one for one in self.alternatives if one.aic <= lowest + WELL_SUPPORTED)

    def _table(self) -> Table:
        notes = [f"Misfit: {self.fault}."] if self.fault else []
        if self.blamed:
            notes.append(f"The tests leave out the outlying {name_rows(self.blamed)}.")
        if self.verdict == MISFIT and (best := self.best) is not None:
            notes.append(f"Best alternative: {best.title}, by {self.aic - best.aic:,.1f} in AIC.")
        overall = "" if self.p_value is None else f" (p = {chance(self.p_value)})"
        return Table(
            f"Check of the {self._title}: {self.verdict}{overall}",
            ["test of the", "likelihood ratio", "df", "p-value"],
            [(one.aspect, f"{one.ratio:,.2f}", one.df, chance(one.p_value)) for one in self.tests],
            notes,
        )


def check_model(fit: Fit, screen: Screen | None = None) -> ModelCheck:
    """Test whether a model fits, and find the alternatives.

    The distribution is tested and, with covariates, the formula and the constancy of the spread,
    at 5% together. If flagged rows alone cause a rejection and no other model explains them, the
    rows are blamed and not the model. The fit itself is never changed.

    Parameters
    ----------
    fit : Fit
        Of any model, under any censoring.
    screen : Screen, optional
        The outlier screen of that fit, if you have it. By default it is run.

    Returns
    -------
    ModelCheck

    Examples
    --------
    >>> import numpy as np, analytic as an
    >>> lives = 100 + np.random.default_rng(0).weibull(1.5, 80)
    >>> check = an.check_model(an.fit(lives, "weibull"))
    >>> check.verdict, check.best.model
    ('misfit', 'threshold')
    """
    if not isinstance(fit, Fit):
        raise DataError("A model is checked on its fit: pass the result of analytic.fit.")
    if screen is None:
        with suppress(NoEstimateError):
            screen = screen_fit(fit)
    return check_screened(fit, screen)


def check_screened(fit: Fit, screen: Screen | None) -> ModelCheck:
    flagged = () if screen is None else screen.rows
    whole, fit = fit, _on_a_sample(fit, flagged)
    sampled_flags = np.isin(fit.data.rows, flagged)
    tests = tests_of_fit(fit)
    aic, p_value = comparable_aic(fit), overall_p_value(tests)
    rejected = p_value is not None and p_value < LEVEL

    without, tests_without = None, []
    if sampled_flags.any():
        with suppress(DataError, NoEstimateError):
            without = fit.without(sampled_flags, whole=True)
            tests_without = tests_of_fit(without)
    p_without = overall_p_value(tests_without)
    rest_fits = without is not None and (p_without is None or p_without >= LEVEL)
    # Two populations are slow to fit, and of no use where a handful of rows is all that is odd.
    two_parts = len(flagged) > HANDFUL or (p_without or 0.0) < _NO_HINT

    alternatives = sorted(plain_alternatives(fit), key=lambda one: one.aic)
    # In a sample of large data, a few flags among the many rows cannot make another model better.
    if rejected or (flagged and fit is whole):
        best = alternatives[0].family if alternatives and alternatives[0].aic < aic else fit.family
        alternatives += richer_alternatives(fit, [*tests, *tests_without], best, two_parts)
    alternatives.sort(key=lambda one: one.aic)
    check = ModelCheck(
        FITS,
        p_value,
        tuple(tests),
        None,
        aic,
        tuple(alternatives),
        {},
        (),
        len(fit.data),
        fit._layout.title,
    )
    if screen is not None and flagged:
        check = replace(check, explained_by=_explain(whole, screen, check, without))
    unexplained = tuple(row for row, by in check.explained_by.items() if by is None)

    if rejected and unexplained and without is not None:
        fit, tests, rejected = without, tests_without, not rest_fits
        check = replace(
            check, p_value=overall_p_value(tests), tests=tuple(tests), blamed=unexplained
        )
    elif not rejected and not sampled_flags.any():
        check = replace(check, blamed=unexplained)
    if rejected:
        return replace(check, verdict=MISFIT, fault=_fault(tests, check))
    few = not tests or fit.data.failures < _FEWEST_TO_PASS
    return replace(check, verdict=TOO_LITTLE if few else FITS)


def _fault(tests: list[FitTest], check: ModelCheck) -> str:
    """One fault can fail several tests, so a model that cures it says best what it is.

    But not if mending the formula or the spread does better still.
    """
    best = check.best
    if best is not None and best.passes and (cures := best.fit._layout.model.vocabulary.cures):
        first = check.alternatives[0]
        if not (first._varied or first.squared or first.by_level):
            return cures
    return min(tests, key=lambda test: test.p_value).fault


def _explain(
    whole: Fit, screen: Screen, check: ModelCheck, without: Fit | None
) -> dict[int, Alternative | None]:
    """Screen all the rows afresh under each well-supported alternative in turn."""
    explained: dict[int, Alternative | None] = dict.fromkeys(screen.rows)
    for rival in check.rivals[:_MOST_SCREENED]:
        if all(explained.values()):
            break
        with suppress(DataError, NoEstimateError):
            if without is not None and not _suits_the_rest(rival, screen.rows, without):
                continue
            other = screen._under(_on_all_rows(rival, whole))
            # A model that still flags rows on one side may only have hidden the rest of that tail,
            # so those must be plainly ordinary under it.
            unsettled = other.side[other.flagged & screen.flagged]
            plain = ~other.flagged & (other.p_value * whole.data.n > _PLAINLY_ORDINARY)
            ordinary = plain | ~np.isin(screen.side, unsettled)
            for row, is_ordinary in zip(screen.rows, ordinary[screen.flagged], strict=True):
                if explained[row] is None and is_ordinary:
                    explained[row] = rival
    return explained


def _suits_the_rest(rival: Alternative, flagged: tuple[int, ...], without: Fit) -> bool:
    """A handful of wild rows can make a model look best merely by hurting it least.

    So the other rows must not speak against it, and a second population must show in them too.
    """
    fit = rival.fit
    if len(flagged) > HANDFUL or fit._layout.model._reads_modes:
        return True
    rest = fit.without(np.isin(fit.data.rows, flagged), whole=True)
    gain = comparable_aic(without) - comparable_aic(rest)
    return gain > (0 if fit._layout.model._several_maxima else -_CLEARLY_WORSE)


def _on_all_rows(rival: Alternative, whole: Fit) -> Fit:
    if len(rival.fit.data) == len(whole.data):
        return rival.fit
    data = rival._widen(whole.data)
    return fit_layout(rival.fit._layout.afresh(data), rival.fit.parameters[None])


def _on_a_sample(fit: Fit, flagged: tuple[int, ...]) -> Fit:
    """Rare flags are left out of it, since a sample would hold them or not by mere chance."""
    sample = _sample(fit.data)
    if sample is fit.data:
        return fit
    if len(flagged) < _RARE * len(fit.data):
        sample = sample._take(~np.isin(sample.rows, flagged))
    try:
        return fit_layout(fit._layout.on_rows(sample), fit.parameters[None])
    except (DataError, NoEstimateError):  # a rare level is missing from the sample
        return fit


def _sample(data: Observations) -> Observations:
    """Chosen by each row's rank, so neither by the rows' order nor by the unit."""
    share = _MOST_FAILURES / max(int(data.failed.sum()), 1)
    if share >= 1 and (~data.failed).sum() <= _MOST_RUNNING:
        return data
    order, luck_of_rank = np.argsort(data.y), np.random.default_rng(0).random(len(data))
    if data.names:  # tied times that may be chosen are put in the order of their covariates
        tie = np.r_[0, np.cumsum(np.diff(data.y[order]) != 0)]
        tied = np.flatnonzero((np.bincount(tie, luck_of_rank < share) > 0)[tie])
        order[tied] = order[tied][np.lexsort([*data.X[order[tied]].T, tie[tied]])]
    luck = np.empty(len(data))
    luck[order] = luck_of_rank
    # Survivors beyond the limit are thinned further, and those kept stand for the others.
    share = min(share, 1.0)
    further = int(np.ceil(share * (~data.failed).sum() / _MOST_RUNNING)) or 1
    kept = luck < np.where(data.failed, share, share / further)
    sample = data._take(kept)
    return sample._replace(count=sample.count * np.where(sample.failed, 1, further))
