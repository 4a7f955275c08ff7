"""The probability plot."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

import analytic as an
from analytic.models.layout import Predictor
from analytic.types import Array, At
from bayesmodels.plots import style

_TICKS = np.array(
    [
        1e-7,
        1e-6,
        1e-5,
        1e-4,
        2e-4,
        5e-4,
        1e-3,
        2e-3,
        5e-3,
        0.01,
        0.02,
        0.05,
        0.1,
        0.2,
        0.5,
        0.8,
        0.9,
        0.99,
        0.999,
        0.99999,
    ]
)


def plot_probability(
    posterior: an.Posterior | an.Fit,
    ax: Axes | None = None,
    *,
    at: At = None,
    screen: an.Screen | None = None,
    label: str = "time",
    level: float = 0.95,
) -> Axes:
    """The data on the family's own paper, with the posterior median and a credible band.

    Points are the Kaplan–Meier estimate, halfway up each step, or Turnbull's under interval
    censoring.

    Parameters
    ----------
    posterior : Posterior or Fit
        A fit has no band.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    at : dict, optional
        Every unit is first moved to these covariates; by default to typical ones.
    screen : Screen, optional
        Its flagged rows are labelled.
    label : str, optional
        For the axis of the values.
    level : float
        The probability of the band.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> fans = bm.example("generator_fans").observations()
    >>> bm.plot_probability(an.posterior(fans), screen=an.screen(fans), label="hours").get_xscale()
    'log'
    """
    return draw_probability(posterior, style.axes(ax), at, screen, label, level)


def draw_probability(
    posterior: an.Posterior | an.Fit,
    ax: Axes,
    at: At,
    screen: an.Screen | None,
    label: str,
    level: float,
    wanted: Sequence[tuple[float, float]] = (),
) -> Axes:
    """The axes hold the data, and each age and share failed that is `wanted`."""
    data, (layout, draws) = posterior.data, style.parameter_draws(posterior)
    family, words = layout.family, data.words
    at = style.typical_point(data, at)
    typical = layout.typical(draws)
    lower, upper, times, _, probs = style.Steps.of(data, layout, typical, at, move=True)
    times, probs = times[probs < 1 - 1e-6], probs[probs < 1 - 1e-6]
    paper = paper_of(layout, typical)
    running = np.unique(lower[~data.failed & np.isfinite(lower)])

    below = np.unique(upper[np.isinf(data.lower) & data.failed & (data.count > 0)])
    ages, shares = np.reshape(wanted, (-1, 2)).T
    spanned = np.r_[
        times, running[-1:], upper[data.failed].min(initial=np.inf), family.forward(ages)
    ]
    grid = frame(ax, layout, paper, spanned, np.r_[probs, shares[(shares > 0) & (shares < 1)]])
    odds = layout.log_odds(draws[:, None, :], grid, at)
    ends = np.quantile(odds, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    low, middle, high = paper(special.expit(ends))
    if len(draws) > 1:
        band: dict[str, Any] = {"color": style.BLUE, "alpha": 0.16, "linewidth": 0}
        ax.fill_between(family.backward(grid), low, high, label=f"{level:.0%} band", **band)
    line_label = "posterior median" if len(draws) > 1 else "maximum likelihood"
    ax.plot(family.backward(grid), middle, color=style.BLUE, label=line_label)
    shown = style.thinned(len(times))
    size = 4.5 if len(shown) < 200 else 2
    points_label = words.exact if data.exact[data.failed].all() else "the data"
    points_label += ", moved\nby the model" * bool(data.names)
    ax.plot(
        family.backward(times[shown]),
        paper(probs[shown]),
        "ko",
        markersize=size,
        label=points_label,
    )
    floor = ax.get_ylim()[0] + 0.025 * np.ptp(ax.get_ylim())
    for limits, marker, colour, kind in (
        (running, "|", style.GREY, words.right),
        (below, "<", style.GREEN, words.left),
    ):
        if len(limits := family.backward(limits[:: 1 + len(limits) // 150])):
            ax.plot(limits, [floor] * len(limits), marker, color=colour, markersize=8, label=kind)
    if screen is not None and screen.rows and len(times):
        index = np.flatnonzero(screen.flagged)[np.argsort(screen.p_value[screen.flagged])]
        moved = np.where(data.failed, upper, lower)[index]
        spots = family.backward(moved), paper(np.interp(moved, times, probs))
        ax.plot(*spots, "D", color=style.RED, markersize=size + 2.5, label="flagged")
        style.label_rows(ax, *spots, data.rows[index])
    title = f"{family.name.capitalize()} probability plot{style.where(data, at)}"
    return style.finish(ax, label, f"{words.share} (%)", title)


def paper_of(layout: Predictor, typical: Array) -> Callable[[Array], Array]:
    """The scale of probability on which one population of the family is a straight line."""
    sigma = layout.family.sigma or layout.named(typical).get("sigma", 1.0)
    return lambda prob: layout.family.errors.simplest.quantile(
        np.clip(prob, 1e-300, 1 - 1e-16), sigma
    )


def frame(
    ax: Axes, layout: Predictor, paper: Callable[[Array], Array], times: Array, probs: Array
) -> Array:
    """Set the axes to what the data span, and return a grid of times across them."""
    family, times = layout.family, times[np.isfinite(times)]
    margin = 0.06 * np.ptp(times) or 0.5
    grid = np.linspace(times.min() - margin, times.max() + margin, 120)
    ax.set_xscale("log" if family.logarithmic else "linear")
    ax.set_xlim(*family.backward(grid[[0, -1]]))
    low, high = (probs.min(), probs.max()) if len(probs) else (0.1, 0.9)
    low, high = 0.4 * low, min(1 - 0.4 * (1 - high), 4 * high)
    ax.set_ylim(*paper(np.array([low, high])))
    _probability_ticks(ax, _TICKS[(low <= _TICKS) & (high >= _TICKS)], paper)
    style.plain_ticks(ax.xaxis, family.logarithmic)
    return grid


def _probability_ticks(ax: Axes, probs: Array, paper: Callable[[Array], Array]) -> None:
    """Round probabilities, as many as fit without crowding."""
    heights, kept = paper(probs), list[int]()
    for i in np.argsort(np.abs(np.log10(probs) % 1) * (probs != 0.5) > 1e-9, kind="stable"):
        if all(abs(heights[i] - heights[j]) > 0.06 * np.ptp(ax.get_ylim()) for j in kept):
            kept.append(i)
    ax.set_yticks(heights[kept], [f"{100 * prob:g}" for prob in probs[kept]])
