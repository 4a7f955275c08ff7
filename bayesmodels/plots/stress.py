"""Life against stress."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import analytic as an
from analytic.answers.reach import range_with_failures
from analytic.errors import require_choice
from analytic.questions.naming import quantile_name
from analytic.types import Array
from bayesmodels.plots import style
from bayesmodels.tables.design import Design


def stresses(data: an.Observations) -> list[str]:
    return [name for name, one in style.covariates_of(data)[0].items() if one.levels is None]


def plot_life_stress(
    posterior: an.Posterior | an.Fit,
    ax: Axes | None = None,
    *,
    stress: str | None = None,
    at: Mapping[str, Any] | None = None,
    prob: float = 0.5,
    label: str = "time",
    level: float = 0.95,
) -> Axes:
    """A life quantile against one covariate, with the data as they were recorded.

    Parameters
    ----------
    posterior : Posterior or Fit
        A fit has no band.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    stress : str, optional
        The covariate; by default the first.
    at : dict, optional
        The line reaches this stress. Other covariates stay at their values here, or else at typical
        ones.
    prob : float
        The share failed, between 0 and 1.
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
    >>> post = an.posterior(bm.example("motorette").observations(), "lognormal")
    >>> bm.plot_life_stress(post, at={"temp": 130}, label="hours").get_xlabel()
    'temp (°C)'
    """
    data, (layout, draws) = posterior.data, style.parameter_draws(posterior)
    family = layout.family
    if not (numeric := stresses(data)):
        raise an.DataError("A plot of life against stress needs a numeric covariate.")
    stress = stress or numeric[0]
    require_choice("stress", stress, numeric)
    ax, (covariates, design) = style.axes(ax), style.covariates_of(data)
    given = design.resolve(at or {})
    point = {name: one.typical(data.count) for name, one in covariates.items()} | given
    values, target = covariates[stress].values, float(point[stress])
    first, last = range_with_failures(data, values)
    grid = np.unique(
        np.r_[
            np.linspace(min(values.min(), target), max(values.max(), target), 40),
            first,
            last,
            target,
        ]
    )
    bands = [style.quantile_band(layout, draws, prob, point | {stress: one}, level) for one in grid]
    low, middle, high = np.hstack(bands)

    ax.set_yscale("log" if family.logarithmic else "linear")
    if len(draws) > 1:
        band = f"{level:.0%} band"
        ax.fill_between(
            grid,
            low,
            np.minimum(high, 1e300),
            color=style.BLUE,
            alpha=0.16,
            linewidth=0,
            label=band,
        )
    tested = (first <= grid) & (grid <= last)
    name = quantile_name(data, family, prob)
    ax.plot(grid[tested], middle[tested], color=style.BLUE, label=name, zorder=3)
    if not tested.all():
        ax.plot(grid, middle, "--", color=style.BLUE, label="extrapolation", zorder=3)
    y, size = data.y, 4.5 if len(data) < 300 else 2
    left = np.isinf(data.lower)
    for mask, marker, colour, kind in (
        (data.failed & ~left, "o", "k", data.words.exact),
        (left, "v", style.GREEN, data.words.left),
        (~data.failed, "^", style.ORANGE, data.words.right),
    ):
        index = np.flatnonzero(mask & (np.isfinite(family.forward(y))))
        if len(index):
            index = index[np.argsort(y[index])][style.thinned(len(index))]
            ax.plot(
                values[index],
                y[index],
                marker,
                color=colour,
                markersize=size,
                label=kind,
                alpha=1 if len(data) < 300 else 0.35,
                markeredgewidth=0,
            )
    if stress in given:
        height = middle[np.searchsorted(grid, target)]
        ax.plot(
            target,
            height,
            "D",
            color=style.RED,
            zorder=4,
            label=design.describe({stress: target}).strip(),
        )
    # The axis follows the data and the line; the band may run off it.
    seen = family.forward(np.r_[y, middle])
    seen = seen[np.isfinite(seen)]
    margin = 0.12 * np.ptp(seen) or 1.0
    ax.set_ylim(*family.backward(np.array([seen.min() - margin, seen.max() + margin])))
    style.plain_ticks(ax.yaxis, family.logarithmic)
    _scale_axis(ax, design, stress, np.unique(np.r_[values, target]))
    unit, others = covariates[stress].unit, {k: v for k, v in point.items() if k != stress}
    title = f"{name[0].upper()}{name[1:]} against {stress}{design.describe(others)}"
    return style.finish(ax, f"{stress} ({unit})" if unit else stress, label, title)


def _scale_axis(ax: Axes, design: Design, stress: str, values: Array) -> None:
    """The one on which the formula's relation is straight."""
    terms = {design.term(column) for column in design.factors}
    if f"arrhenius({stress})" in terms:

        def flipped(x: Any, before: float, after: float) -> Any:
            return -1 / np.where(np.add(x, before) == 0, 1e-9, np.add(x, before)) - after

        ax.set_xscale(
            "function", functions=(lambda c: flipped(c, 273.15, 0), lambda x: flipped(x, 0, 273.15))
        )
        ax.set_xlim(values[0] - 0.04 * np.ptp(values), values[-1] + 0.05 * np.ptp(values))
        ax.annotate(
            "Arrhenius scale",
            (1, 1.01),
            xycoords="axes fraction",
            ha="right",
            va="bottom",
            color=style.GREY,
            fontsize="small",
        )
    elif logged := f"log({stress})" in terms:
        ax.set_xscale("log")
        style.plain_ticks(ax.xaxis, logged)
