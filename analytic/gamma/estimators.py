"""Four estimators of a gamma distribution's shape and scale."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.data.observations import Data, Observations, as_observations, complete_sample
from analytic.display import Printed, Table
from analytic.errors import DataError, name_rows, require_choice, require_probability
from analytic.fitting.fit import fit
from analytic.gamma.hampel_filter import NORMAL_MAD, Hampel, quiet_hampel
from analytic.gamma.rank_regression import median_rank_regression
from analytic.outliers.screening import screen
from analytic.types import Array

METHODS = {"mle": "MLE", "mrr": "MRR", "hmrr": "HMRR", "robust": "robust"}

_WINDOWS = (9, 7, 12, 5, 15, 20, 3)  # in order of preference
_THRESHOLDS = (23.9, 16.0, 12.0, 8.0, 6.0, 5.0, 4.0, 3.5, 3.0, 2.5, 2.0)


@dataclass(frozen=True, repr=False, eq=False)
class GammaFit(Printed):
    """A gamma distribution with density x^(shape−1)·exp(−x/scale) / (Γ(shape)·scale^shape).

    Attributes
    ----------
    method : str
        The estimator.
    shape, scale : float
        The estimates.
    flagged : ndarray of bool
        The rows that HMRR replaced or the robust fit left out.
    ks : float or None
        The Kolmogorov–Smirnov distance from the values that were fitted; None under censoring.
    ks_p_value : float or None
        The figure that Saleh et al. give: the p-value of `ks` for a distribution that was chosen
        before the data. It is no test of this fit, for which there is `check_model`.
    filtered : Hampel or None
        The result of HMRR's filter.

    Examples
    --------
    >>> import analytic as an
    >>> round(an.fit_gamma([61, 66, 56, 43, 49, 58], method="mle").mean, 2)
    55.5
    """

    method: str
    shape: float
    scale: float
    flagged: Array
    ks: float | None
    ks_p_value: float | None
    filtered: Hampel | None

    @property
    def mean(self) -> float:
        """Shape times scale."""
        return self.shape * self.scale

    def reliability(self, time: ArrayLike) -> Array:
        """The probability of surviving past a time.

        Parameters
        ----------
        time : float or array
            The ages.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import analytic as an
        >>> an.fit_gamma([61, 66, 56, 43, 49, 58], "mle").reliability([0, 55]).round(2).tolist()
        [1.0, 0.51]
        """
        return special.gammaincc(self.shape, np.maximum(time, 0) / self.scale)

    def life_quantile(self, prob: float = 0.5) -> float:
        """The time by which a share has failed.

        Parameters
        ----------
        prob : float
            The share failed, between 0 and 1.

        Returns
        -------
        float

        Examples
        --------
        >>> import analytic as an
        >>> round(an.fit_gamma([61, 66, 56, 43, 49, 58], "mle").life_quantile(0.1), 1)
        45.8
        """
        require_probability("prob", prob)
        return float(self.scale * special.gammaincinv(self.shape, prob))

    def _table(self) -> Table:
        return gamma_table([self])


def gamma_table(fits: list[GammaFit]) -> Table:
    notes = ["KS is the distance from the values that each method fitted."]
    notes += [
        f"HMRR filtered with k = {one.filtered.k} and threshold {one.filtered.threshold:g}."
        for one in fits
        if one.filtered is not None
    ]
    return Table(
        "Gamma estimates",
        ["method", "shape", "scale", "mean", "rows changed", "KS"],
        [
            (
                METHODS[one.method],
                one.shape,
                one.scale,
                one.mean,
                int(one.flagged.sum()),
                "" if one.ks is None else one.ks,
            )
            for one in fits
        ],
        notes,
    )


def fit_gamma(
    x: Data,
    method: str = "hmrr",
    *,
    k: int | Literal["auto"] = 9,
    threshold: float | Literal["auto"] = 23.9,
    factor: float = NORMAL_MAD,
    alpha: float = 0.01,
) -> GammaFit:
    """Estimate a gamma sample's shape and scale. Every method is deterministic.

    Parameters
    ----------
    x : array_like or Observations
        The sample. "mle" and "robust" also take censoring and counts.
    method : {"hmrr", "mrr", "mle", "robust"}
        "mrr" is median rank regression, and "hmrr" the same after a Hampel filter, which depends
        on the order of the rows; it is refused where sorted or tied values defeat the filter.
        "robust", the MLE of what `screen` leaves, is the most accurate.
    k, threshold, factor : number or "auto"
        HMRR's filter; the defaults are those of Saleh et al. (2025). "auto" chooses the setting
        whose replacements best match the screen's flags, so that flattening honest values counts
        against it.
    alpha : float
        The screen's false-alarm rate. It is stricter than a test's, because a false flag trims an
        honest tail and so inflates the shape.

    Returns
    -------
    GammaFit

    Examples
    --------
    >>> import analytic as an
    >>> hours = [61, 66, 56, 43, 49, 58, 58, 56, 53, 50, 44, 900]
    >>> [round(an.fit_gamma(hours, method).mean) for method in ("mle", "mrr", "hmrr", "robust")]
    [124, 56, 55, 54]
    """
    require_choice("method", method, METHODS)
    data = as_observations(x)
    if data.names:
        raise DataError("fit_gamma takes no covariates. Use analytic.fit(data, family='gamma').")
    if method in ("mrr", "hmrr"):
        complete_sample(data, METHODS[method])
    flagged, filtered = np.zeros(len(data), dtype=bool), None
    if method == "robust":
        found = screen(data, "gamma", alpha)
        flagged, data = found.flagged, found.kept
    elif method == "hmrr":
        _mle(data)  # bad values must be refused, not filtered away
        filtered = _filter(data, k, threshold, factor, alpha)
        flagged, data = filtered.flagged, Observations(filtered.values)
    shape, scale = _mle(data)
    if method in ("mrr", "hmrr"):
        shape, scale = median_rank_regression(data.lower, (shape, scale))
    return GammaFit(method, shape, scale, flagged, *_kolmogorov(data, shape, scale), filtered)


def _mle(data: Observations) -> tuple[float, float]:
    found = fit(data, "gamma")
    return found.sigma**-2, float(np.exp(found.coef[0]) * found.sigma**2)


def _filter(
    data: Observations, k: int | str, threshold: float | str, factor: float, alpha: float
) -> Hampel:
    x = data.lower
    if any(isinstance(value, str) and value != "auto" for value in (k, threshold)):
        raise DataError("k and threshold must be numbers or 'auto'.")
    windows = _WINDOWS if isinstance(k, str) else (k,)
    thresholds = _THRESHOLDS if isinstance(threshold, str) else (threshold,)
    settings = [(window, level) for level in thresholds for window in windows]
    if len(settings) > 1:
        outlying = screen(data, "gamma", alpha).flagged
        filters = {window: quiet_hampel(x, window, 0, factor) for window in windows}

        def mistakes(setting: tuple[int, float]) -> tuple[int, int]:
            one = filters[setting[0]]
            replaced = np.abs(x - one.medians) > setting[1] * one.scales
            return np.sum(replaced != outlying), np.sum(replaced & ~outlying)

        settings = [min(settings, key=mistakes)]
    filtered = quiet_hampel(x, *settings[0], factor)
    _check_filter(data, filtered, alpha)
    return filtered


def _check_filter(data: Observations, filtered: Hampel, alpha: float) -> None:
    """Order and ties can defeat the filter. The screen, which neither affects, says if they did."""
    steps, forced = np.diff(data.lower), filtered.flagged & filtered.zero_mad
    is_sorted = len(data) > 5 and ((steps >= 0).all() or (steps <= 0).all())
    if not is_sorted and not forced.any():
        return
    outlying = screen(data, "gamma", alpha).flagged
    if is_sorted and len(missed := data.rows[outlying & ~filtered.flagged].tolist()):
        raise DataError(
            "The values are sorted, so the outliers sit together at one end, and the Hampel filter "
            f"misses {name_rows(missed)}. Pass the values in the order of observation, or use "
            "method='robust'.",
            missed,
        )
    if len(flattened := data.rows[forced & ~outlying].tolist()):
        raise DataError(
            "So many values are tied that the Hampel filter would replace ordinary ones, in "
            f"{name_rows(flattened)}. Use method='robust'.",
            flattened,
        )


def _kolmogorov(
    data: Observations, shape: float, scale: float
) -> tuple[float | None, float | None]:
    if not data.exact.all() or (data.entry > 0).any() or data.truncated:
        return None, None
    from scipy.stats import kstwo

    order = np.argsort(data.lower)
    fitted = special.gammainc(shape, data.lower[order] / scale)
    steps = np.r_[0, np.cumsum(data.count[order])] / data.n
    distance = float(max((steps[1:] - fitted).max(), (fitted - steps[:-1]).max()))
    return distance, float(kstwo.sf(distance, data.n))
