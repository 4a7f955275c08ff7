"""Analytic densities over the draws."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

import analytic as an
from analytic.draws import arviz_compat
from analytic.draws.crosscheck import matched
from analytic.types import At
from bayesmodels.plots import style


def plot_densities(
    posteriors: Any,
    draws: Any = None,
    ax: Axes | None = None,
    *,
    quantity: str | float = "sigma",
    at: At = None,
    label: str | None = None,
) -> Axes:
    """The density of one quantity under each of the `posteriors`, over a histogram of `draws`.

    `posteriors` is one result of `analytic.posterior` or `laplace`, or a list of them, or a
    mapping from legend labels to them. `quantity` is a name, or the probability of a life
    quantile at `at`. The bars beneath are 95% HPD intervals.

    >>> import analytic as an, bayesmodels as bm
    >>> fans = bm.example("generator_fans").observations()
    >>> both = [an.posterior(fans, method=method) for method in ("exact", "laplace")]
    >>> bm.plot_densities(both, quantity="shape").get_xlabel()
    'shape'
    """
    ax = style.axes(ax)
    if not isinstance(posteriors, dict):
        listed = posteriors if isinstance(posteriors, list | tuple) else [posteriors]
        posteriors = {one.method.replace("laplace", "Laplace"): one for one in listed}
    marginals: dict[str, an.Marginal] = {
        name: one[quantity] if isinstance(quantity, str) else one.life_quantile(quantity, at)
        for name, one in posteriors.items()
    }
    bars = [marginal.hpd() for marginal in marginals.values()]
    colours = [style.LINES[i % len(style.LINES)][0] for i in range(len(bars))]
    values = None
    if draws is not None:
        wanted: dict[str, Any] = (
            {"names": [quantity]}
            if isinstance(quantity, str)
            else {"quantiles": (quantity,), "names": ()}
        )
        pairs = matched(next(iter(posteriors.values())), draws, at=at, **wanted)
        values = next(iter(pairs.values()))[1].ravel()
        bars.append(arviz_compat.hdi(values, 0.95))
        colours.append(style.GREY)
    low, high = np.min(bars), np.max(bars)
    floor = min(marginal.ppf(1e-4) for marginal in marginals.values())
    low, high = max(low - 0.25 * (high - low), min(floor, low)), high + 0.3 * (high - low)
    if values is not None:
        counts, edges = np.histogram(values, np.linspace(low, high, 61))
        ax.stairs(
            counts / len(values) / np.diff(edges), edges, fill=True, color="0.8", label="MCMC"
        )
    grid = np.linspace(low, high, 400)
    for i, (name, marginal) in enumerate(marginals.items()):
        ax.plot(
            grid,
            marginal.pdf(grid),
            style.LINES[i % len(style.LINES)][1],
            color=colours[i],
            label=name,
        )
    top = ax.get_ylim()[1]
    for i, (bar, colour) in enumerate(zip(bars, colours, strict=True)):
        ax.plot(bar, [-0.045 * top * (i + 1)] * 2, color=colour, linewidth=4, solid_capstyle="butt")
    ax.set_yticks([])
    style.plain_ticks(ax.xaxis)
    name = label or next(iter(marginals.values())).name
    return style.finish(ax, name, "posterior density", "Posterior densities, with 95% HPD bars")
