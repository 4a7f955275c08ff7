"""The probability plot."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

import analytic as an
from analytic.nonparametric import failure_steps
from analytic.regression.fitting import refit
from analytic.types import Array, At
from bayesmodels.plots import style

_TICKS = np.array(
    [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 0.9, 0.99, 0.999, 0.99999]
)


def plot_probability(
    posterior: an.Posterior | an.Fit,
    ax: Axes | None = None,
    *,
    at: At = None,
    screen: an.Screen | None = None,
    label: str = "time",
) -> Axes:
    """The data on the family's own paper, with the posterior median and a 95% credible band.

    Points are the Kaplan–Meier estimate, halfway up each step, or Turnbull's under interval
    censoring. With covariates, every unit is first moved to `at` (by default their means). The
    rows that `screen` flagged are labelled. Given a fit, it draws that line and no band.

    >>> import analytic as an, bayesmodels as bm
    >>> fans = bm.example("generator_fans").observations()
    >>> bm.plot_probability(an.posterior(fans), screen=an.screen(fans), label="hours").get_xscale()
    'log'
    """
    ax, data, (layout, draws) = style.axes(ax), posterior.data, style.parameter_draws(posterior)
    family, words = layout.family, data._words
    point = data.X.mean(axis=0) if at is None else at
    typical = np.median(draws, axis=0)
    lower, upper, entry = (layout.moved(typical, bound, point) for bound in family.bounds(data))
    informative = lower > entry
    informative |= data.failed
    times, before, after = failure_steps(
        *(a[informative] for a in (lower, upper, entry, data.count))
    )
    probs = np.where(np.isin(times, lower[data.exact]), (before + after) / 2, after)
    # Those who failed before anyone entered are unseen, so their share comes from the model.
    first_entry = entry[informative].min()
    alive = (
        special.expit(-layout.log_odds(typical, first_entry, point)) if first_entry > -np.inf else 1
    )
    probs = 1 - alive * (1 - probs)
    times, probs = times[probs < 1 - 1e-9], probs[probs < 1 - 1e-9]

    sigma = family.sigma or layout.named(typical).get("sigma", 1.0)

    def paper(prob: Array) -> Array:
        return family.errors.quantile(prob, sigma)

    low, high = (
        min(0.6 * probs.min(initial=1), 0.05),
        max(1 - 0.6 * (1 - probs.max(initial=0)), 0.6),
    )
    grid = 1 / (1 + np.geomspace(1 / low - 1, 1 / high - 1, 40))
    left, middle, right = style.quantile_band(layout, draws, grid, point)
    ax.set_xscale("log" if family.logarithmic else "linear")
    band: dict[str, Any] = {"color": style.BLUE, "alpha": 0.16, "linewidth": 0}
    if len(draws) > 1:
        ax.fill_betweenx(paper(grid), left, right, label="95% band\n(equal-tailed)", **band)
    line_label = "posterior median" if len(draws) > 1 else "maximum likelihood"
    ax.plot(middle, paper(grid), color=style.BLUE, label=line_label)
    shown = style.thinned(len(times))
    size = 4.5 if len(shown) < 200 else 2
    ax.plot(
        family.backward(times[shown]), paper(probs[shown]), "ko", markersize=size, label=words.exact
    )
    running = np.unique(lower[~data.failed & np.isfinite(lower)])
    if len(running):
        running = family.backward(running[style.thinned(len(running))])
        floor = np.full(len(running), paper(grid)[0])
        ax.plot(running, floor, "|", color=style.GREY, markersize=9, label=words.right)
    if screen is not None and screen.rows and len(times):
        index = np.flatnonzero(screen.flagged)[np.argsort(screen.p_value[screen.flagged])]
        moved = np.where(data.failed, upper, lower)[index]
        spots = family.backward(moved), paper(np.interp(moved, times, probs))
        ax.plot(*spots, "D", color=style.RED, markersize=size + 2.5, label="flagged")
        with suppress(an.DataError, an.NoEstimateError):
            rest = refit(screen.kept, family)
            line = family.backward(rest._layout.quantile(rest.parameters, grid, point))
            ax.plot(line, paper(grid), "--", color=style.GREEN, label="fit without\nthe flagged")
        ax.margins(y=0.08)
        style.label_rows(ax, *spots, data.rows[index])
    _probability_ticks(ax, _TICKS[(low <= _TICKS) & (high >= _TICKS)], paper)
    style.plain_ticks(ax.xaxis, family.logarithmic)
    place = " at the mean covariates" if at is None and data.names else style.where(data, at)
    return style.finish(
        ax, label, f"{words.share} (%)", f"{family.name.capitalize()} probability plot{place}"
    )


def _probability_ticks(ax: Axes, probs: Array, paper: Callable[[Array], Array]) -> None:
    """Round probabilities, as many as fit without crowding."""
    heights, kept = paper(probs), list[int]()
    for i in np.argsort(np.abs(np.log10(probs) % 1) * (probs != 0.5) > 1e-9, kind="stable"):
        if all(abs(heights[i] - heights[j]) > 0.06 * np.ptp(ax.get_ylim()) for j in kept):
            kept.append(i)
    ax.set_yticks(heights[kept], [f"{100 * prob:g}" for prob in probs[kept]])
