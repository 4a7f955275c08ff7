"""The hazard, and what a model predicts before and after the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

import analytic as an
from analytic.data.nonparametric import failure_steps
from analytic.models.summaries import log_hazard
from analytic.types import Array, At, Seed
from bayesmodels.plots import style

_CURVES, _PRIOR_DRAWS, _MOST_UNITS = 60, 500, 2000


def plot_hazard(
    posterior: an.Posterior | an.Fit,
    ax: Axes | None = None,
    *,
    at: At = None,
    label: str = "time",
    level: float = 0.95,
) -> Axes:
    """The rate of failure among the units still running, over the ages that the data cover.

    Parameters
    ----------
    posterior : Posterior or Fit
        A fit has no band.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    at : dict, optional
        The covariates; by default typical ones.
    label : str
        Of the time axis.
    level : float
        The probability of the band.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> bm.plot_hazard(an.posterior(bm.example("generator_fans").observations())).get_title("left")
    'Hazard'
    """
    ax, data, (layout, draws) = style.axes(ax), posterior.data, style.parameter_draws(posterior)
    at, family = style.typical_point(data, at), layout.family
    moved = layout.moved(layout.typical(draws), family.forward(data.y), at)
    moved = family.backward(moved[np.isfinite(moved)])
    times = np.linspace(0.01 * moved.max() if family.logarithmic else moved.min(), moved.max(), 100)
    rates = np.exp(log_hazard(layout, draws[:, None, :], family.forward(times), at))
    low, middle, high = np.quantile(rates, 0.5 + level * np.array([-0.5, 0, 0.5]), axis=0)
    if len(draws) > 1:
        ax.fill_between(
            times, low, high, color=style.BLUE, alpha=0.16, lw=0, label=f"{level:.0%} band"
        )
    ax.plot(times, middle, color=style.BLUE, label="posterior median" if len(draws) > 1 else None)
    ax.set_ylim(0, min(1.05 * high.max(), 3 * middle.max()))
    for axis in (ax.xaxis, ax.yaxis):
        style.plain_ticks(axis)
    return style.finish(ax, label, "hazard", f"Hazard{style.where(data, at)}")


def plot_predictive(
    model: Any,
    draws: Any = None,
    ax: Axes | None = None,
    *,
    at: At = None,
    label: str = "time",
    seed: Seed = 0,
) -> Axes:
    """What lives a PyMC model's priors imply; or with draws, tests that its posterior simulates.

    Without draws each line is the distribution under one draw of the priors, which must be proper.
    With them each line is the Kaplan–Meier estimate of a simulated test, censored as the real one
    was. The data's own estimate should look like one of them.

    Parameters
    ----------
    model : pymc.Model
        A bundled one, or one of your own.
    draws : InferenceData or DataTree, optional
        Of its posterior.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    at : dict, optional
        The covariates; by default typical ones. The model moves every unit to them.
    label : str
        Of the time axis.
    seed : int or Generator
        The seed.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import bayesmodels as bm
    >>> priors = {"shape": "between(1.5, 3)", "scale": "between(2000, 50000)"}
    >>> model = bm.weibull(bm.example("bearing_cage").observations(), priors=priors)
    >>> bm.plot_predictive(model).get_title("left")
    'What the priors imply'
    """
    from bayesmodels.inference.posteriors import posterior, prior_draws  # this loads PyMC

    ax, rng = style.axes(ax), np.random.default_rng(seed)
    found = posterior(prior_draws(model, _PRIOR_DRAWS, rng) if draws is None else draws, model)
    data, layout, vectors = found.data, found.layout, found.sample_vectors(_PRIOR_DRAWS, rng)
    at, family = style.typical_point(data, at), layout.family
    thin: dict[str, Any] = {"color": style.BLUE, "alpha": 0.25, "linewidth": 0.7}
    if draws is None:
        ends = layout.quantile(vectors[:, None, :], np.array([0.02, 0.9]), at)
        first, last = np.quantile(ends[np.isfinite(ends)], [0.03, 0.97])
        grid = np.linspace(first, last, 200)
        shares = special.expit(layout.log_odds(vectors[:, None, :], grid, at))
        ax.plot(family.backward(grid), 100 * shares[:_CURVES].T, **thin)
        ax.plot([], [], label="one draw of the priors", **thin)
        ax.plot(family.backward(grid), 100 * shares.mean(axis=0), "k", label="all draws together")
        title = "What the priors imply"
    else:
        own = style.Steps.of(data, layout, layout.typical(vectors), at, move=True)
        last = max(own.times.max(initial=-np.inf), own.lower[np.isfinite(own.lower)].max())
        for vector in vectors[:_CURVES]:
            times, shares = _simulated(layout, vector, at, own.lower, last, rng)
            ax.step(
                family.backward(np.r_[times, last]),
                100 * np.r_[shares, shares[-1:]],
                where="post",
                **thin,
            )
        ax.plot([], [], label="a simulated test", **thin)
        steps = family.backward(np.r_[own.times, last]), 100 * np.r_[own.shares, own.shares[-1:]]
        ax.step(*steps, "k", where="post", label=style.steps_label(layout))
        title = "Simulated tests beside the real one"
    ax.set_xscale("log" if family.logarithmic else "linear")
    ax.set_ylim(bottom=0)
    style.plain_ticks(ax.xaxis, family.logarithmic)
    return style.finish(ax, label, f"{data.words.share} (%)", title + style.where(data, at))


def _simulated(
    layout: Any, vector: Array, at: At, lower: Array, last: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A unit that failed would have been stopped as some survivor was that outlasted it."""
    data = layout.data
    units = rng.choice(len(data), min(data.n, _MOST_UNITS), p=data.count / data.n)
    if data.n <= _MOST_UNITS:
        units = np.repeat(np.arange(len(data)), data.count.astype(int))
    stops = np.r_[np.sort(lower[units][~data.failed[units]]), last]
    first = np.searchsorted(stops, lower[units]).clip(max=len(stops) - 1)
    latest = len(stops) - 1 - bool((~data.failed).any())  # with survivors, one of those
    drawn = stops[rng.integers(first, np.maximum(first, latest) + 1)]
    ends = np.where(data.failed[units], drawn, lower[units])
    lives = layout.quantile(vector, rng.random(len(units)), at)
    seen, failed = np.minimum(lives, ends), lives <= ends
    if not failed.any():
        return np.array([last]), np.zeros(1)
    never, ones = np.full(len(units), -np.inf), np.ones(len(units))
    times, _, shares = failure_steps(seen, np.where(failed, seen, np.inf), never, ones)
    return np.r_[times[0], times], np.r_[0, shares]


def plot_implied(
    prior: an.Posterior, posterior: an.Posterior, ax: Axes, at: At, label: str, level: float
) -> Axes:
    """The band of the share failed, before the data and after."""
    data, family, probs = posterior.data, posterior.layout.family, np.linspace(0.005, 0.9, 120)
    for one, colour, name in (
        (prior, style.ORANGE, "priors alone"),
        (posterior, style.BLUE, "posterior"),
    ):
        low, middle, high = style.quantile_band(*style.parameter_draws(one), probs, at, level)
        ax.fill_betweenx(100 * probs, low, high, color=colour, alpha=0.2, lw=0)
        ax.plot(middle, 100 * probs, "--" if one is prior else "-", color=colour, label=name)
    ax.set_xscale("log" if family.logarithmic else "linear")
    style.plain_ticks(ax.xaxis, family.logarithmic)
    title = f"What the priors imply, with {level:.0%} bands{style.where(data, at)}"
    return style.finish(ax, label, f"{data.words.share} (%)", title)
