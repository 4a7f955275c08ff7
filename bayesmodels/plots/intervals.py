"""Pictures of many intervals: Achcar's prediction values, the groups of a fleet, and effects."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import analytic as an
from analytic.display import percent
from analytic.posterior.marginal import INTERVALS
from bayesmodels.plots import style

_MOST_NAMED, _MOST_IN_TWO_LINES = 25, 9


def plot_achcar(rule: an.AchcarRule, ax: Axes | None = None, *, label: str = "value") -> Axes:
    """Each ordered value beside the interval for its prediction value.

    Parameters
    ----------
    rule : AchcarRule
        From `analytic.achcar_rule`.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    label : str, optional
        For the axis of the values.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> bm.plot_achcar(an.achcar_rule([1, 2, 3, 4, 5, 20])).get_xlabel()
    'rank'
    """
    ax = style.axes(ax)
    checks = [rule.checks[i] for i in style.thinned(len(rule.checks))]
    ranks, values, low, high, outside = np.array(
        [(c.rank, c.value, *c.interval, c.outside) for c in checks]
    ).T
    outside, few = outside == 1, len(checks) < 60
    interval = f"{percent(rule.prob)} {INTERVALS[rule.kind]}\nof prediction value"
    ax.vlines(
        ranks, low, high, color=style.BLUE, alpha=0.45, linewidth=5 if few else 1, label=interval
    )
    ax.plot(ranks[~outside], values[~outside], "ko", markersize=4.5 if few else 2, label="inside")
    ax.plot(
        ranks[outside],
        values[outside],
        "D",
        color=style.RED,
        markersize=6 if few else 2,
        label="outside",
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, "rank", label, f"Achcar's rule ({rule.family}), which is not a test")


def plot_groups(
    estimates: Mapping[str, tuple[float, float, float]], ax: Axes, *, label: str, by: str
) -> Axes:
    names = sorted(estimates, key=lambda name: estimates[name][1])
    low, medians, high = np.array([estimates[name] for name in names]).T
    # An open end is drawn out to the farthest of the others.
    finite = np.r_[medians, low[np.isfinite(low)], high[np.isfinite(high)]]
    low, high = np.clip([low, high], finite.min(), finite.max())
    places, few = np.arange(len(names)), len(names) <= _MOST_NAMED
    logarithmic = low.min() > 0 and high.max() > 20 * medians.min()
    ax.set_xscale("log" if logarithmic else "linear")
    ax.hlines(places, low, high, color=style.BLUE, linewidth=2.5 if few else 0.5, label="interval")
    ax.plot(medians, places, "ko", markersize=5 if few else 1.5, label="estimate")
    if logarithmic:  # one poorly determined group should not squeeze all the others
        ax.set_xlim(
            max(low.min(), medians.min() / 30) / 1.2, min(high.max(), medians.max() * 30) * 1.2
        )
    if few:
        ax.set_yticks(places, [style.wrapped(name, 28, 2) for name in names], parse_math=False)
    ax.margins(y=0.08)
    style.plain_ticks(ax.xaxis, logarithmic)
    return style.finish(ax, label, by if few else f"{by}, in order", "Groups compared")


def plot_forest(
    spreads: Mapping[str, tuple[float, float, float]],
    ax: Axes,
    *,
    label: str,
    null: float | None,
    title: str = "Effects",
) -> Axes:
    """An open end runs off the axis. At `null`, 0 or 1, there would be no effect."""
    low, medians, high = np.array(list(spreads.values())).T
    ends, places = np.r_[[] if null is None else null, low, medians, high], np.arange(len(spreads))
    ends = ends[np.isfinite(ends) & ((ends > 0) | (null != 1))]
    ends = ends if len(ends) else np.ones(1)
    logarithmic = null != 0 and ends.min() > 0 and ends.max() > 4 * ends.min()
    margin = 0.08 * (np.ptp(ends) or 1.0)
    first, last = (
        (ends.min() / 1.3, ends.max() * 1.3)
        if logarithmic
        else (ends.min() - margin, ends.max() + margin)
    )
    ax.set_xscale("log" if logarithmic else "linear")
    if null is not None:
        ax.axvline(null, color=style.GREY, linewidth=1)
    ax.hlines(places, *np.clip([low, high], first, last), color=style.BLUE, linewidth=2.5)
    ax.plot(medians, places, "ko", markersize=5)
    lines = 2 if len(spreads) <= _MOST_IN_TWO_LINES else 1
    names = [style.wrapped(name.replace("\n", ", "), 80 // lines, lines) for name in spreads]
    ax.set_yticks(places, names, parse_math=False, fontsize="small")
    ax.set(xlim=(first, last), ylim=(len(spreads) - 0.5, -0.5))
    style.plain_ticks(ax.xaxis, logarithmic)
    return style.finish(ax, label, "", title)
