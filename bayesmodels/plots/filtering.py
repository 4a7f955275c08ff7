"""The Hampel filter, and the gamma fits that follow it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

import analytic as an
from analytic.data.observations import Data, complete_sample
from analytic.gamma.estimators import METHODS
from bayesmodels.plots import style


def plot_hampel(result: an.Hampel, ax: Axes | None = None, *, label: str = "value") -> Axes:
    """A series after the filter, with the values that it replaced.

    Parameters
    ----------
    result : Hampel
        From `analytic.hampel`.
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
    >>> bm.plot_hampel(an.hampel([1, 2, 3, 40, 5, 6, 7], k=2)).get_xlabel()
    'row'
    """
    ax = style.axes(ax)
    before, after = np.asarray(result.original), np.asarray(result.values)
    rows, changed = np.arange(1, len(after) + 1), np.flatnonzero(result.flagged)
    few = len(after) <= style.MOST_POINTS
    if few:
        ax.plot(rows, after, "o-", color=style.BLUE, markersize=3, linewidth=0.8, label="after")
    else:
        starts = np.linspace(0, len(after), 400, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(after, starts), np.maximum.reduceat(after, starts)
        ax.fill_between(
            rows[starts], low, high, color=style.BLUE, alpha=0.5, linewidth=0, label="after (range)"
        )
    if len(changed):
        changed = changed[np.argsort(-np.abs(before - after)[changed])][: style.MOST_POINTS]
        if few:
            ax.vlines(
                rows[changed], before[changed], after[changed], color=style.RED, linestyle=":"
            )
        ax.plot(
            rows[changed],
            before[changed],
            "D",
            color=style.RED,
            markersize=6 if few else 2,
            label="before",
        )
    ax.xaxis.get_major_locator().set_params(integer=True, nbins=7)  # type: ignore[call-arg]
    style.plain_ticks(ax.yaxis)
    setting = f"k = {result.k}, threshold {result.threshold:g}"
    title = f"Hampel filter ({setting}): {np.sum(result.flagged):,} replaced"
    return style.finish(ax, "row", label, title)


def plot_gamma_fits(
    x: Data,
    fits: Sequence[an.GammaFit] | None = None,
    ax: Axes | None = None,
    *,
    label: str = "time",
) -> Axes:
    """Fitted distribution functions over the sample's median ranks.

    Parameters
    ----------
    x : array or Observations
        The sample.
    fits : sequence of GammaFit, optional
        By default MLE, MRR and HMRR.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    label : str, optional
        For the axis of the values.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.plot_gamma_fits(bm.example("gamma_life_test").observations()).get_ylabel()
    'share failed'
    """
    ax, data = style.axes(ax), complete_sample(x, "This plot")
    fits = fits or [an.fit_gamma(data, method) for method in ("mle", "mrr", "hmrr")]
    shown = style.thinned(len(data))
    times, ranks = np.sort(data.lower)[shown], an.plotting_positions(len(data))[shown]
    logarithmic = times[-1] > 4 * times[len(times) // 2]
    ax.set_xscale("log" if logarithmic else "linear")
    ax.plot(times, ranks, "ko", markersize=4 if len(times) < 200 else 1.5, label="median ranks")
    grid = np.geomspace(times[0] / 1.15, times[-1] * 1.1, 600)
    for i, fit in enumerate(fits):
        colour, dashes = style.LINES[i % len(style.LINES)]
        name = f"{METHODS[fit.method]}, shape {fit.shape:.3g}"
        ax.plot(grid, 1 - fit.reliability(grid), dashes, color=colour, label=name)
    style.plain_ticks(ax.xaxis, logarithmic)
    return style.finish(ax, label, data.words.share, "Gamma fits")
