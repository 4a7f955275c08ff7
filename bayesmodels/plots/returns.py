"""The failures by period: those that were seen, and those to come."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from analytic.types import Array
from bayesmodels.plots import style

_MOST_SEEN = 48  # periods


def draw_returns(
    ax: Axes,
    seen: tuple[Array, Array] | None,
    length: float,
    to_come: Sequence[float],
    intervals: Sequence[tuple[float, float]],
    labels: tuple[str, str, str],
) -> Axes:
    """`seen` has how long ago each row failed, and its units. Every period has that `length`.

    The `labels` are those of the two axes, and of the forecast.
    """
    if seen is not None:
        ago, units = seen
        counts = np.bincount(np.floor(ago / length + 1e-9).astype(int), units)[:_MOST_SEEN]
        middles = -length * (np.arange(len(counts)) + 0.5)
        ax.bar(middles, counts, 0.85 * length, color=style.GREY, label="seen")
    middles = length * (np.arange(len(to_come)) + 0.5)
    ax.bar(middles, to_come, 0.85 * length, color=style.BLUE, alpha=0.6, label=labels[2])
    if intervals:
        ax.vlines(middles, *np.transpose(intervals), color="k", linewidth=1, label="interval")
    ax.axvline(0, color="k", linewidth=0.8)
    for axis in (ax.xaxis, ax.yaxis):
        style.plain_ticks(axis)
    return style.finish(ax, *labels[:2], "The forecast by period")
