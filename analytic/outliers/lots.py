"""Whether lots differ, and which of them does not belong."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.display import Printed, Table, chance, percent
from analytic.errors import DataError, NoEstimateError, require_probability
from analytic.fitting.climbing import highest
from analytic.fitting.fast import single_layout
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.models.lot_layout import LotLayout
from analytic.outliers.screening import screen
from analytic.progress import working
from analytic.roots import root
from analytic.types import Array

_FAR = 60.0  # in units of all the scatter: a lot's own estimate beyond this is unbounded
_STEP = 1e-3  # in σ, of the difference that gives the slope of a lot's own likelihood


@dataclass(frozen=True, repr=False, eq=False)
class LotScreen(Printed):
    """The result of `screen_lots`. The arrays follow `lots`.

    Attributes
    ----------
    lots : tuple of str
        Their names.
    differ : float
        The p-value of no scatter between lots.
    effect : ndarray
        Each lot's own estimate of its shift in location; infinite if none of its units has failed.
    interval : ndarray
        The two ends of its 95% likelihood interval, a row for each lot.
    p_value : ndarray or None
        Each lot's, given the other unflagged lots, not adjusted for their number. None if there are
        too few lots with failures to judge one by the others.
    flagged : ndarray of bool
        The lots that do not belong.
    alpha : float
        The chance of any false flag.

    Examples
    --------
    >>> import analytic as an
    >>> data = an.Observations([5.0, 5.2, 7.1, 6.9, 6.0, 6.1], lot=list("AABBCC"))
    >>> an.screen_lots(an.fit(data, "normal")).effect.round(2).tolist()
    [-0.95, 0.95, 0.0]
    """

    lots: tuple[str, ...]
    differ: float
    effect: Array
    interval: Array
    p_value: Array | None
    flagged: Array
    alpha: float

    @property
    def flagged_lots(self) -> tuple[str, ...]:
        """The names of the lots that do not belong."""
        return tuple(name for name, flag in zip(self.lots, self.flagged, strict=True) if flag)

    def _records(self) -> Any:
        ends = {"lower": self.interval[:, 0], "upper": self.interval[:, 1]}
        return {
            "lot": self.lots,
            "effect": self.effect,
            **ends,
            "p_value": self.p_value,
            "flagged": self.flagged,
        }

    def _table(self) -> Table:
        p_values = np.full(len(self.lots), np.nan) if self.p_value is None else self.p_value
        order = np.lexsort([p_values, ~self.flagged])[: self.flagged.sum() + 10]
        return Table(
            f"Screen of {len(self.lots):,} lots: {self.flagged.sum()} flagged",
            ["lot", "own shift", "p-value", "flag"],
            [
                (
                    self.lots[j],
                    self.effect[j],
                    chance(p_values[j]),
                    "outlier" * bool(self.flagged[j]),
                )
                for j in order
            ],
            [
                f"The p-value of no scatter between lots is {chance(self.differ)}. A clean study "
                f"gets any flag with a chance of at most {percent(self.alpha)}."
            ],
        )


@working("Comparing the lots")
def screen_lots(fit: Fit, alpha: float = 0.05) -> LotScreen:
    """Test whether the lots differ, and flag those that do not belong with the others.

    Each lot becomes one normal score, and the scores go through `screen`. So two bad lots cannot
    hide each other, among five or more.

    Parameters
    ----------
    fit : Fit
        Of data in lots.
    alpha : float
        The chance of any flag, if all the lots come from one normal population.

    Returns
    -------
    LotScreen

    Examples
    --------
    >>> import numpy as np, analytic as an
    >>> rng = np.random.default_rng(0)
    >>> lives = np.array([[9], [10], [11], [10], [2], [9]]) * rng.weibull(8, (6, 10))
    >>> data = an.Observations(lives.ravel(), lot=np.repeat(list("ABCDEF"), 10))
    >>> an.screen_lots(an.fit(data)).flagged_lots
    ('E',)
    """
    require_probability("alpha", alpha)
    if not isinstance(fit, Fit) or not isinstance(layout := fit.layout, LotLayout):
        raise DataError("This needs the fit of data in lots: give lot=, or (1|lot) in a formula.")
    own, interval = _own_estimates(layout, fit.parameters)
    p_value, flagged = None, np.zeros(len(layout.present), dtype=bool)
    with suppress(DataError, NoEstimateError):
        scores = _scores(layout, fit.parameters, own)
        if scores.exact.sum() < len(scores.terms) + 2:
            raise NoEstimateError("The other lots would have no scatter to judge one by.")
        found = screen(scores, "normal", alpha, max_outliers=max(2, len(scores) // 5), resolution=0)
        # The scores' own scatter may be small by chance, and the units' cannot be: it is measured.
        given_rest = _p_values(layout, fit, found.flagged)
        p_value = np.maximum(found.p_value, given_rest)
        flagged = found.flagged & (given_rest * len(scores) < alpha)
    present = layout.present
    return LotScreen(
        fit.data.lots, _differ(fit), own[present], interval[present], p_value, flagged, alpha
    )


def _differ(fit: Fit) -> float:
    """The likelihood ratio is 0 half of the time, and otherwise χ² (Self and Liang, 1987)."""
    pooled = single_layout(fit.data.replace(grouping=None), fit.layout.family)
    try:
        loglik = fit_layout(pooled).loglik
    except NoEstimateError:
        loglik = highest(pooled, fit.parameters[None, :-1])
    ratio = 2 * (fit.loglik - loglik)
    return float(special.chdtrc(1, ratio) / 2) if ratio > 1e-6 else 1.0


def _own_estimates(layout: LotLayout, vector: Array) -> tuple[Array, Array]:
    """The shift at which each lot's own likelihood is highest, and the ends of its interval."""
    sigma = float(np.median(layout.values_by_row(vector)["sigma"]))
    far = _FAR * np.hypot(sigma, vector[-1])

    def loglik(shifts: Array) -> Array:
        return np.fmax(layout.given_shifts(vector, shifts), -1e300)

    def slope(shifts: Array) -> Array:
        """Where the likelihood overflows or is level, it rises towards the middle."""
        rise = loglik(shifts + _STEP * sigma) - loglik(shifts - _STEP * sigma)
        return np.arcsinh(np.where(rise == 0, -shifts, rise))

    data, ends = layout.data, np.full(len(layout.lots.labels), far)
    bounded = (data.failed, np.isfinite(layout.rows.lower))
    above, below = (layout.lots.totals(data.count * mask) > 0 for mask in bounded)
    best = np.where(above, np.where(below, root(slope, -ends, ends), -far), far)
    floor = loglik(best) - special.chdtri(1, 0.05) / 2
    interval = [
        np.where(loglik(end) > floor, end, root(lambda s: np.arcsinh(loglik(s) - floor), best, end))
        for end in (-ends, ends)
    ]
    best, low, high = (
        np.where(np.abs(one) < far, one, np.copysign(np.inf, one)) for one in (best, *interval)
    )
    return best, np.column_stack([low, high])


def _scores(layout: LotLayout, vector: Array, own: Array) -> Observations:
    """The signed root of the likelihood ratio for a lot's having a mean of its own.

    Of a lot whose units are all censored on one side, only the chance of that is known.
    """
    here = layout.lot_logliks(vector)
    there = layout.lot_logliks(vector, np.where(np.isfinite(own), own, 0.0))
    score = np.sign(own) * np.sqrt(2 * (there - here).clip(0))
    edge = special.ndtri_exp(here.clip(-700, -1e-12))
    lower = np.select([own == np.inf, own == -np.inf], [-edge, -np.inf], score)
    upper = np.select([own == np.inf, own == -np.inf], [np.inf, edge], score)
    X = layout.lots.of_each(layout.data.X[:, layout.between])
    return Observations.intervals(lower[layout.present], upper[layout.present], X[layout.present])


def _p_values(layout: LotLayout, fit: Fit, flagged: Array) -> Array:
    """Two-sided, as if the fit to the other lots were the truth."""
    if flagged.any():
        others = fit.data.without_lots(np.array(fit.data.lots)[flagged])
        with suppress(DataError, NoEstimateError):
            fit = fit_layout(layout.on_rows(others), fit.parameters[None])
    scores = _scores(layout, fit.parameters, _own_estimates(layout, fit.parameters)[0])
    return 2 * special.ndtr(-np.abs(np.clip(0.0, scores.lower, scores.upper)))
