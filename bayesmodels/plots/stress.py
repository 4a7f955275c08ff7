"""Life against stress."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import analytic as an
from analytic.errors import require_choice
from analytic.posterior.quantities import quantile_name
from bayesmodels.plots import style
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.design import Design


def _covariates(data: an.Observations) -> tuple[dict[str, Covariate], Design]:
    """The table's own columns if a formula made the data, and otherwise the columns of X."""
    design = data.encoder
    if not isinstance(design, Design):
        columns = zip(data.names, data.X.T, strict=True)
        design = Design({n: Covariate(n, n, "", x, None) for n, x in columns}, data.rows)
    present = np.isin(design.rows, data.rows)
    return {one.name: one.take(present) for one in design.covariates.values()}, design


def stresses(data: an.Observations) -> list[str]:
    return [name for name, one in _covariates(data)[0].items() if one.levels is None]


def plot_life_stress(
    posterior: an.Posterior | an.Fit,
    ax: Axes | None = None,
    *,
    stress: str | None = None,
    at: Mapping[str, Any] | None = None,
    prob: float = 0.5,
    label: str = "time",
) -> Axes:
    """A life quantile against the covariate `stress`, extrapolated to its value in `at`.

    Other covariates stay at their values in `at`, or else at typical ones. The data are drawn as
    they were recorded.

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
    ax, (covariates, design) = style.axes(ax), _covariates(data)
    given = design.resolve(at or {})
    point = {name: one.typical(data.count) for name, one in covariates.items()} | given
    values, target = covariates[stress].values, float(point[stress])
    grid = np.unique(
        np.r_[
            np.linspace(min(values.min(), target), max(values.max(), target), 40),
            values.min(),
            values.max(),
            target,
        ]
    )
    bands = [style.quantile_band(layout, draws, prob, point | {stress: one}) for one in grid]
    low, middle, high = np.hstack(bands)

    ax.set_yscale("log" if family.logarithmic else "linear")
    if len(draws) > 1:
        band = "95% band\n(equal-tailed)"
        ax.fill_between(grid, low, high, color=style.BLUE, alpha=0.16, linewidth=0, label=band)
    tested = (values.min() <= grid) & (grid <= values.max())
    name = quantile_name(data, family, prob)
    ax.plot(grid[tested], middle[tested], color=style.BLUE, label=name, zorder=3)
    if not tested.all():
        ax.plot(grid, middle, "--", color=style.BLUE, label="extrapolation", zorder=3)
    y, size = data.y, 4.5 if len(data) < 300 else 1.5
    left = np.isinf(data.lower)
    for mask, marker, colour, kind in (
        (data.failed & ~left, "o", "k", data._words.exact),
        (left, "v", style.GREEN, data._words.left),
        (~data.failed, "^", style.ORANGE, data._words.right),
    ):
        index = np.flatnonzero(mask & (np.isfinite(family.forward(y))))
        if len(index):
            index = index[np.argsort(y[index])][style.thinned(len(index))]
            ax.plot(values[index], y[index], marker, color=colour, markersize=size, label=kind)
    if stress in given:
        height = middle[np.searchsorted(grid, target)]
        ax.plot(
            target,
            height,
            "D",
            color=style.RED,
            zorder=4,
            label=style.short(design.describe({stress: target}).strip(), 24),
        )
    style.plain_ticks(ax.yaxis, family.logarithmic)
    unit, others = covariates[stress].unit, {k: v for k, v in point.items() if k != stress}
    title = f"{name.capitalize()} against {stress}{design.describe(others)}"
    return style.finish(ax, f"{stress} ({unit})" if unit else stress, label, title)
