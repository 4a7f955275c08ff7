"""The calibrated outlier screen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from analytic.data.observations import Data, Observations
from analytic.display import Printed, Table, chance, number, percent
from analytic.errors import DataError, NoEstimateError, require_choice, require_probability
from analytic.fitting.engines import layout_of
from analytic.fitting.existence import has_enough_failures
from analytic.fitting.fast import Likelihood
from analytic.fitting.fit import fit_layout, refit
from analytic.fitting.residuals import Estimated, as_normal, to_scores
from analytic.fitting.result import Fit
from analytic.models.families import FAMILIES, Family, FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.models.registry import ModelLike
from analytic.outliers.breakdown import far_clusters
from analytic.outliers.predictive import LATE, Predictive
from analytic.outliers.rounding import Unrounded, unround
from analytic.outliers.stepping import SIDES, Search
from analytic.outliers.within_lots import screen_in_lots
from analytic.posterior.propriety import check_proper
from analytic.progress import working
from analytic.sizes import HUGE, LARGE
from analytic.types import Array

OVERWHELMED = (
    "The screen may be overwhelmed: more rows stand apart than it can unmask, or the data are not "
    "one population. Look at the probability plot."
)

STANDARD = get_family("normal", sigma=1.0)

_SHOWN = 15
_FEW = 5  # outliers in a sample of huge data, which are too few to be a group
_SUSPICIOUS_SPREAD = 6.0  # a fitted spread this many times the trimmed one hides something
_MOST_PASSES = 3


class Settings(NamedTuple):
    alpha: float = 0.05
    side: str = "both"
    max_outliers: int | None = None
    resolution: float | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Screen(Printed):
    """The result of `screen`. The arrays are in the caller's row order.

    Attributes
    ----------
    data : Observations
        The rows that were screened.
    family : str
        The family's name.
    alpha : float
        The chance of any false flag.
    flagged : ndarray of bool
        The outliers.
    p_value : ndarray
        Each row's predictive p-value given the other unflagged rows, not adjusted for their number.
        It is 1 for a row that the others cannot judge.
    side : ndarray of str
        "early" (too small) or "late".
    threshold : float
        Every flagged row's p-value is under it.
    max_outliers : int
        The number of units that could have been unmasked.
    resolution : float
        The rounding step allowed for.
    overwhelmed : bool
        Whether there may be more outliers than the screen can find.

    Examples
    --------
    >>> import analytic as an
    >>> found = an.screen([9.8, 10.1, 10.3, 9.9, 10.2, 9.7, 14.6], family="normal")
    >>> found.rows, str(found.side[-1])
    ((7,), 'late')
    """

    data: Observations
    family: str
    alpha: float
    flagged: Array
    p_value: Array
    side: Array
    threshold: float
    max_outliers: int
    resolution: float
    overwhelmed: bool
    _settings: "Settings"

    @property
    def rows(self) -> tuple[int, ...]:
        """The numbers of the flagged rows."""
        return tuple(self.data.rows[self.flagged].tolist())

    @property
    def kept(self) -> Observations:
        """The data without the flagged rows."""
        return self.data.without(self.flagged, whole=True)

    def flagged_under(self, family: FamilyLike) -> Array:
        """Which of the flagged rows the same screen also flags under another family.

        Parameters
        ----------
        family : str
            The other family.

        Returns
        -------
        ndarray of bool

        Examples
        --------
        >>> import analytic as an
        >>> found = an.screen([1, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 25], family="normal")
        >>> found.rows, bool(found.flagged_under("lognormal").any())
        ((10,), False)
        """
        return self.flagged & self._under(refit(self.data, get_family(family))).flagged

    def _under(self, fit: Fit) -> "Screen":
        """The same screen, run afresh under another model."""
        return screen_fit(fit, *self._settings)

    def _records(self) -> Any:
        data = self.data
        return {
            "row": data.rows,
            "value": data.y,
            "side": self.side,
            "p_value": self.p_value,
            "flagged": self.flagged,
        }

    def _table(self) -> Table:
        data, flagged = self.data, int(self.flagged.sum())
        order = np.lexsort([self.p_value, ~self.flagged])[: min(flagged + 3, _SHOWN)]
        notes = [
            f"A clean sample gets any flag with a chance of at most {percent(self.alpha)}. Up to "
            f"{self.max_outliers:,} {data.words.unit}s can be unmasked; a flag needs p under "
            f"{number(self.threshold, 2)}."
        ]
        if self.overwhelmed:
            notes.append(OVERWHELMED)
        if self.resolution:
            notes.append(f"Ties were read as rounding to steps of {self.resolution:.4g}.")
        return Table(
            f"Outlier screen ({self.family}): {flagged:,} of {len(data):,} rows flagged",
            ["row", "value", "side", "p-value", "flag"],
            [
                (
                    data.rows[i],
                    data.recorded(i),
                    data.words.sides[self.side[i]],
                    chance(self.p_value[i]),
                    "outlier" if self.flagged[i] else "no",
                )
                for i in order
            ],
            notes,
        )


@working("Looking for outliers")
def screen(
    data: Data,
    family: FamilyLike = "weibull",
    alpha: float = 0.05,
    *,
    side: str = "both",
    max_outliers: int | None = None,
    resolution: float | None = None,
    sigma: float | None = None,
    shape: float | None = None,
    model: ModelLike = "single",
) -> Screen:
    """Flag the rows that do not belong, with a chance `alpha` of any false flag.

    The screen removes the most discordant unit, refits, goes on, and flags everything up to the
    last significant step; so a group of outliers cannot hide each other. It is deterministic and
    does not depend on the order of the rows. A unit still running can only be "late".

    Parameters
    ----------
    data : array_like or Observations
        The data.
    family : str
        As in `fit`.
    alpha : float
        The chance of any flag in data without outliers.
    side : {"both", "early", "late"}
        Where to look.
    max_outliers : int, optional
        How many units can be unmasked. By default a fifth of the sample, and more if a
        high-breakdown fit finds them; never over half of the failures that the coefficients leave.
    resolution : float, optional
        The step to which values were rounded. By default it is inferred from ties; 0 takes every
        value as exact.
    sigma, shape : float, optional
        Fix the spread at a known value.
    model : str or Model
        As in `fit`.

    Returns
    -------
    Screen

    Examples
    --------
    >>> import analytic as an
    >>> hours = [52, 61, 70, 78, 85, 93, 101, 108, 117, 129, 140, 156, 800, 850, 900]
    >>> an.screen(hours, family="weibull").rows
    (13, 14, 15)
    """
    require_probability("alpha", alpha)
    require_choice("side", side, SIDES)
    if max_outliers is not None and (max_outliers < 1 or max_outliers != int(max_outliers)):
        raise DataError(f"max_outliers must be a whole number from 1, not {max_outliers}.")
    layout = layout_of(data, get_family(family, sigma, shape), model)
    layout.family.bounds(layout.data)  # so that an error names the caller's rows, unmerged
    if layout.has_kernel:
        return _screen(layout.data, layout.family, Settings(alpha, side, max_outliers, resolution))
    return screen_fit(fit_layout(layout), alpha, side, max_outliers, resolution)


@working("Looking for outliers")
def screen_fit(
    fit: Fit,
    alpha: float = 0.05,
    side: str = "both",
    max_outliers: int | None = None,
    resolution: float | None = None,
) -> Screen:
    settings = Settings(alpha, side, max_outliers, resolution)
    if fit.layout.has_kernel:
        return _screen(fit.data, fit.layout.family, settings, fit)
    if fit.data.grouping is not None:
        flagged, p_value, late, cut, limit, step = screen_in_lots(fit, *settings)
        sides, full = np.where(late, "late", "early"), flagged.sum() >= limit > 3
        return Screen(
            fit.data, fit.family, alpha, flagged, p_value, sides, cut, limit, step, full, settings
        )

    def without(flagged: Array) -> Fit:
        return fit_layout(replace(fit.layout, data=fit.data.without(flagged, whole=True)))

    return screen_scores(fit, settings, without, family_of_scores(fit.layout))


def family_of_scores(layout: Layout) -> Family:
    """The normal. If the model has no spread to estimate, its scores are not given one either."""
    estimated = sum(block.parameter.fixed is None for block in layout.blocks)
    return STANDARD if layout.family.sigma is not None or estimated < 2 else FAMILIES["normal"]


def screen_scores(
    fit: Estimated,
    settings: Settings,
    without: Callable[[Array], Estimated],
    normal: Family,
    covariates: bool = False,
) -> Screen:
    """Any model's rows as normal scores, under its fit without the flagged."""
    data, flagged = fit.data, np.zeros(len(fit.data), dtype=bool)
    for _ in range(_MOST_PASSES):
        scores, step = _rounded_scores(fit, data, settings.resolution)
        scores = scores if covariates else scores.replace(X=data.X[:, :0], names=())
        found = _screen(scores, normal, settings._replace(resolution=0))
        if np.array_equal(found.flagged, flagged) or not found.flagged.any():
            break
        flagged = found.flagged
        try:
            fit = without(flagged)
        except (DataError, NoEstimateError):
            break
    family = fit.layout.family_name
    return replace(found, data=data, family=family, resolution=step, _settings=settings)


def _rounded_scores(
    fit: Estimated, data: Observations, resolution: float | None
) -> tuple[Observations, float]:
    """With each rounded value moved to the edge of its cell that is nearer the middle."""
    scores = as_normal(fit, data)
    merged, group = data.merged()
    rounded = unround(merged, fit.layout.family, resolution)
    if not rounded.resolution:
        return scores, 0.0
    first = np.searchsorted(rounded.source, group)
    low, high = (to_scores(fit, data, edge[first]) for edge in (rounded.earliest, rounded.latest))
    inner = np.where(data.exact, np.clip(0.0, low, high), np.nan)
    moved = {
        name: np.where(data.exact, inner, getattr(scores, name)) for name in ("lower", "upper")
    }
    return scores.replace(**moved), rounded.resolution


def _screen(
    data: Observations, family: Family, settings: Settings, fit: Fit | None = None
) -> Screen:
    merged, group = data.merged()
    fit = fit or refit(merged, family)
    if not has_enough_failures(fit.likelihood, len(fit.coef)):
        raise NoEstimateError(
            f"The screen needs at least {len(fit.coef) + 1} {data.words.value}s that are known "
            "exactly or between two bounds."
        )
    check_proper(fit)
    rounded, search = _prepare(merged, family, settings)
    likelihood = search.predictive.likelihood
    start = likelihood.theta(fit.parameters)
    suspects, cluster = far_clusters(likelihood), None
    if settings.max_outliers is None:
        apart = (one for one in suspects.clusters if search.is_apart(one, settings.alpha, start))
        cluster = next(apart, None)
    if len(merged) > HUGE and cluster is None:
        search = replace(search, unmasked=_shows_no_group(merged, family, settings))
    kept, p_values, sides, threshold = search.run(settings.alpha, start, cluster)
    flagged = np.bincount(rounded.source, kept < search.counts) > 0
    index = _most_discordant(p_values, rounded.source)[group]
    present = data.count > 0
    arrays = (
        flagged[group] & present,
        np.where(present, p_values[index], 1.0),
        np.where((sides[index] == LATE) | ~data.failed, "late", "early"),
    )
    for array in arrays:
        array.flags.writeable = False
    limit = search.limit + (0 if cluster is None else int(search.counts[cluster].sum()))
    residuals = (start @ likelihood.kernel.z)[likelihood.located & (kept > 0)] / start[-1]
    hidden = len(residuals) >= 15 and residuals.std() > _SUSPICIOUS_SPREAD * suspects.scale
    return Screen(
        data,
        family.name,
        settings.alpha,
        *arrays,
        float(threshold),
        limit,
        rounded.resolution,
        bool((hidden and cluster is None) or (search.counts.sum() - kept.sum() >= limit > 3)),
        settings,
    )


def _shows_no_group(merged: Observations, family: Family, settings: Settings) -> bool:
    """Whether a full search of a sample finds a few outliers at most.

    To hide each other in large data, outliers must be a share of them that a sample would show.
    Otherwise the search of all the rows can stop as soon as none is plainly out.
    """
    chosen = np.random.default_rng(0).random(len(merged)) < LARGE / len(merged)
    try:
        found = _screen(merged.take(chosen), family, settings)
    except (DataError, NoEstimateError):  # a rare level is missing from the sample
        return False
    return found.flagged.sum() <= _FEW and not found.overwhelmed


def _prepare(data: Observations, family: Family, settings: Settings) -> tuple[Unrounded, Search]:
    rounded = unround(data, family, settings.resolution)
    likelihood = Likelihood.build(rounded.data, family, robust=True)
    spare = data.failures - likelihood.coefficients
    limit = max(1, min(int(settings.max_outliers or data.n // 5), spare // 2))
    predictive = Predictive.build(likelihood, rounded.earliest, rounded.latest)
    return rounded, Search(predictive, SIDES[settings.side], limit)


def _most_discordant(p_values: Array, source: Array) -> Array:
    """For each merged row, the position of the piece with the smallest p-value."""
    if len(source) == source[-1] + 1:
        return source
    return np.lexsort([p_values, source])[np.flatnonzero(np.diff(source, prepend=-1))]
