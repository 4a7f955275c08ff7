"""Analytic densities over the draws."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

import analytic as an
from analytic import arviz_compat
from analytic.draws.crosscheck import matched
from analytic.posterior.marginal import INTERVALS
from analytic.posterior.priors import Prior
from analytic.types import Array, At
from bayesmodels.plots import style

_LONG_TAIL = 10  # times the short one


def plot_densities(
    posteriors: Any,
    draws: Any = None,
    ax: Axes | None = None,
    *,
    quantity: str | float = "sigma",
    at: At = None,
    label: str | None = None,
) -> Axes:
    """The density of one quantity under each posterior, with its 95% HPD interval beneath.

    Parameters
    ----------
    posteriors : posterior, list or dict
        Results of `analytic.posterior` or `laplace`; a mapping gives the legend's labels.
    draws : optional
        MCMC draws, for a histogram behind.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    quantity : str or float
        A name, or the probability of a life quantile.
    at : dict or sequence, optional
        The covariates, by name or in order.
    label : str, optional
        For the axis of the values.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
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
    values = None
    if draws is not None:
        wanted: dict[str, Any] = (
            {"names": [quantity]}
            if isinstance(quantity, str)
            else {"quantiles": (quantity,), "names": ()}
        )
        pairs = matched(next(iter(posteriors.values())), draws, at=at, **wanted)
        values = next(iter(pairs.values()))[1].ravel()
    name = label or next(iter(marginals.values())).name
    spans = [_span(one) for one in marginals.values()]
    low, middle, high = np.min(spans), spans[0][1], np.max(spans)
    # A parameter keeps its own scale, on which the HPD is shortest, unless a tail would hide it.
    may_log = not isinstance(quantity, str) or high - middle > _LONG_TAIL * (middle - low)
    return plot_marginals(marginals, values, ax, name, 0.95, "hpd", may_log)


def plot_marginals(
    marginals: dict[str, an.Marginal],
    values: Array | None,
    ax: Axes,
    label: str,
    level: float,
    kind: str,
    may_log: bool = True,
) -> Axes:
    bars = [marginal.interval(level, kind) for marginal in marginals.values()]
    colours = [style.LINES[i % len(style.LINES)][0] for i in range(len(bars))]
    if values is not None:
        ends = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
        bars.append(arviz_compat.hdi(values, level) if kind == "hpd" else tuple(ends))
        colours.append(style.GREY)
    grid, logged = _grid(ax, [_span(one) for one in marginals.values()], may_log)
    if values is not None:
        counts, edges = np.histogram(values, grid[::6])
        widths = np.diff(np.log(edges) if logged else edges)
        ax.stairs(counts / len(values) / widths, edges, fill=True, color="0.8", label="MCMC")
    for i, (name, marginal) in enumerate(marginals.items()):
        colour, dashes = style.LINES[i % len(style.LINES)]
        ax.plot(
            grid, marginal.pdf(grid) * (grid if logged else 1), dashes, color=colour, label=name
        )
    top = ax.get_ylim()[1]
    for i, (bar, colour) in enumerate(zip(bars, colours, strict=True)):
        ax.plot(
            np.minimum(bar, grid[-1]),
            [-0.045 * top * (i + 1)] * 2,
            color=colour,
            linewidth=4,
            solid_capstyle="butt",
        )
    return style.finish(
        ax, label, "posterior density", f"Posterior, with {level:.0%} {INTERVALS[kind]} bars"
    )


def plot_prior(prior: Prior, posterior: an.Marginal, ax: Axes, label: str) -> Axes:
    spans = [_span(posterior), prior.quantile([0.01, 0.5, 0.99])]
    grid, logged = _grid(ax, spans, may_log=True)
    stretch = grid if logged else 1
    inside = (prior.link.lower < grid) & (grid < prior.link.upper)
    density = np.where(inside, np.exp(prior.log_density(grid)), 0.0)
    density *= 0.98 / np.trapezoid(density * ((spans[1][0] <= grid) & (grid <= spans[1][2])), grid)
    ax.plot(grid, density * stretch, "--", color=style.ORANGE, label="prior")
    ax.plot(grid, posterior.pdf(grid) * stretch, color=style.BLUE, label="posterior")
    ax.set_ylim(bottom=0)
    return style.finish(ax, label, "density", f"Prior and posterior of {label}")


def _span(marginal: an.Marginal) -> Array:
    """The low end, middle and high end; for a life that may never be reached, of the rest."""
    reached = float(marginal.cdf(np.finfo(float).max))
    return marginal.ppf(reached * np.array([0.002, 0.5, 0.998 if reached == 1 else 0.99]))


def _grid(ax: Axes, spans: list[Array], may_log: bool) -> tuple[Array, bool]:
    """Across some low ends, medians and high ends; on a log axis if they are skewed that way."""
    low, middle, high = np.min(spans), float(spans[0][1]), np.max(spans)
    logged = bool(may_log and low > 0 and high - middle > 2 * (middle - low))
    grid = (np.geomspace if logged else np.linspace)(low, high, 361)
    ax.set(xscale="log" if logged else "linear", xlim=(low, high), yticks=[])
    style.plain_ticks(ax.xaxis, logged)
    return grid, logged
