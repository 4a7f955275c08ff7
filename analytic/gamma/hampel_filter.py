"""The Hampel filter, with the conventions of MATLAB's."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from analytic.data.inputs import finite_vector
from analytic.display import Printed, Table, datum
from analytic.errors import DataError, name_rows, require_positive, warn
from analytic.types import Array

NORMAL_MAD = 1.4826  # makes the median absolute deviation estimate a normal σ

_BLOCK = 1 << 17  # window entries handled at a time


@dataclass(frozen=True, repr=False, eq=False)
class Hampel(Printed):
    """The result of `hampel`. The arrays are Series if the original was one.

    Attributes
    ----------
    original, values : ndarray
        Before and after the filter.
    flagged : ndarray of bool
        The values that were replaced.
    medians, scales : ndarray
        Each window's median, and the factor times its MAD.
    zero_mad : ndarray of bool
        The windows whose MAD is zero, where any value off the median is replaced.
    k, threshold
        As they were given.

    Examples
    --------
    >>> import analytic as an
    >>> an.hampel([1, 2, 3, 40, 5, 6, 7], k=2).flagged.nonzero()[0].tolist()
    [3]
    """

    original: Any
    values: Any
    flagged: Any
    medians: Any
    scales: Any
    zero_mad: Any
    k: int
    threshold: float

    def _records(self) -> Any:
        names = ("original", "values", "flagged", "medians", "scales")
        return {name: np.asarray(getattr(self, name)) for name in names}

    def _table(self) -> Table:
        index = np.flatnonzero(self.flagged)
        before, after = np.asarray(self.original), np.asarray(self.values)
        zero = int(np.sum(self.zero_mad))
        return Table(
            f"Hampel filter (k = {self.k}, threshold {self.threshold:g}): "
            f"{len(index):,} of {len(before):,} values replaced",
            ["row", "value", "replaced by"],
            [(i + 1, datum(before[i]), datum(after[i])) for i in index[:15]],
            [f"The MAD is zero in {zero:,} windows."] if zero else [],
        )


def hampel(x: ArrayLike, k: int = 3, threshold: float = 3.0, factor: float = NORMAL_MAD) -> Hampel:
    """Replace each value that lies more than threshold × factor × MAD from its window's median.

    Warns if a value was replaced only because its window's MAD is zero.

    Parameters
    ----------
    x : array or Series
        The series.
    k : int
        Neighbours on each side. A window is cut short at the ends, and always holds the original
        values.
    threshold : float
        In scaled MADs.
    factor : float
        Scales the MAD; 1 gives the rule as Saleh et al. print it.

    Returns
    -------
    Hampel

    Examples
    --------
    >>> import analytic as an
    >>> an.hampel([1, 2, 3, 40, 5, 6, 7], k=2).values.tolist()
    [1.0, 2.0, 3.0, 5.0, 5.0, 6.0, 7.0]
    """
    result = quiet_hampel(x, k, threshold, factor)
    if (forced := np.flatnonzero(result.flagged & result.zero_mad)).size:
        warn(
            f"The window's MAD is zero at {name_rows(forced + 1)}, so the value there was "
            "replaced however little it differed. Use a wider window if the data are rounded."
        )
    return result


def quiet_hampel(x: ArrayLike, k: int, threshold: float, factor: float) -> Hampel:
    if k < 1 or k != int(k):
        raise DataError(f"k, the neighbours on each side, must be a whole number from 1, not {k}.")
    if threshold != 0:
        require_positive("threshold", threshold)
    require_positive("factor", factor)
    original = finite_vector("x", x)
    medians, scales = _windows(original, int(k))
    scales *= factor
    values = np.abs(original - medians)
    flagged = values > threshold * scales
    values[:] = original
    values[flagged] = medians[flagged]
    arrays: list[Any] = [original, values, flagged, medians, scales, scales == 0]
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(x, pandas.Series):
        arrays = [pandas.Series(a, index=x.index, name=x.name, copy=False) for a in arrays]
    return Hampel(*arrays, k=int(k), threshold=threshold)  # type: ignore[misc]


def _windows(x: Array, k: int) -> tuple[Array, Array]:
    """Each window's median and median absolute deviation."""
    k = min(k, len(x) - 1)
    # Padding sorts last, so a window cut short has its middle at a known place.
    windows = sliding_window_view(np.pad(x, k, constant_values=np.inf), 2 * k + 1)
    medians, deviations = np.empty(len(x)), np.empty(len(x))
    step = max(1, _BLOCK // (2 * k + 1))
    for start in range(0, len(x), step):
        part = slice(start, start + step)
        block = np.sort(windows[part], axis=1)
        rows = np.arange(len(block))
        size = np.minimum(rows + start, k) + np.minimum(len(x) - 1 - rows - start, k) + 1
        below, above = (rows, (size - 1) // 2), (rows, size // 2)
        medians[part] = block[below] / 2 + block[above] / 2
        block = np.abs(block - medians[part, None])
        block.sort(axis=1)
        deviations[part] = block[below] / 2 + block[above] / 2
    return medians, deviations
