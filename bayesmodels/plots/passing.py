"""The chance that a planned test passes, against what the product is really like."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from analytic.types import Array
from bayesmodels.plots import style


def plot_passing(
    truths: Array,
    chances: Sequence[float],
    ax: Axes,
    limit: float,
    label: str,
    is_life: bool,
) -> Axes:
    ax.plot(truths, 100 * np.array(chances), color=style.BLUE)
    ax.axvline(limit, color=style.GREY, linestyle=":", label="the requirement")
    ax.set(xscale="log" if is_life else "linear", ylim=(0, 101))
    style.plain_ticks(ax.xaxis, is_life)
    return style.finish(ax, label, "chance of passing (%)", "The chance of passing")
