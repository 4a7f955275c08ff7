"""A requirement, and the conclusion's own interval, drawn over a picture of the data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from analytic.types import Array
from bayesmodels.plots import style

Place = tuple[float, float]


def mark_requirement(ax: Axes, place: Place, text: str) -> None:
    """The point that the curve has to clear. The axes grow to hold it."""
    include(ax, place)
    (left, _), (bottom, _), (x, y) = ax.get_xlim(), ax.get_ylim(), place
    ax.plot(
        [left, x, x],
        [y, y, bottom],
        "--",
        color=style.PURPLE,
        linewidth=1,
        scalex=False,
        scaley=False,
    )
    ax.plot(
        x,
        y,
        "s",
        color=style.PURPLE,
        markersize=7,
        zorder=6,
        label=f"required: {text}",
        scalex=False,
        scaley=False,
    )


def mark_interval(ax: Axes, low: Place, high: Place, text: str | None) -> None:
    """An end may run off the axes, which follow the data."""
    limits = np.sort([ax.get_xlim(), ax.get_ylim()])
    x, y = np.clip([low, high], *limits.T).T
    ax.plot(
        x,
        y,
        color="k",
        linewidth=2.5,
        solid_capstyle="butt",
        zorder=5,
        label=text,
        scalex=False,
        scaley=False,
    )


def include(ax: Axes, place: Place) -> None:
    ax.set(xlim=_holding(ax.xaxis, place[0]), ylim=_holding(ax.yaxis, place[1]))


def _holding(axis: Axis, value: float) -> Array:
    """Its limits, moved out if need be."""
    scale, limits = axis.get_transform(), np.array(axis.get_view_interval())
    low, high, there = scale.transform(np.r_[limits, value])
    if not np.isfinite(there) or low < there < high:
        return limits
    margin = 0.05 * np.ptp([low, high, there])
    return scale.inverted().transform([min(low, there - margin), max(high, there + margin)])


def write_beside(ax: Axes, lines: list[str]) -> None:
    """Beneath the legend, as its last entries."""
    for line in lines:
        ax.plot([], [], " ", label=line)
    style.legend(ax)
