"""The model's band and the cautious one, which part where the data end."""

import numpy as np
from matplotlib.axes import Axes
from scipy import special

import analytic as an
from analytic.types import At
from bayesmodels.plots import style
from bayesmodels.plots.probability import frame, paper_of

_PALE_BLUE = "#b3d5e8"  # opaque, since it lies on the other band
_MARGIN = 0.15  # of the data's range, shown beyond each end at the least


def plot_beyond(
    posterior: an.Posterior,
    drifting: an.Posterior,
    ax: Axes | None,
    times: list[float],
    at: At,
    label: str,
    level: float,
) -> Axes:
    """On probability paper, out to the `times` that were asked about."""
    ax, data, (layout, draws) = style.axes(ax), posterior.data, style.parameter_draws(posterior)
    family, typical, at = layout.family, layout.typical(draws), style.typical_point(data, at)
    steps, paper = style.Steps.of(data, layout, typical, at, move=True), paper_of(layout, typical)
    seen = np.r_[steps.times, steps.lower[np.isfinite(steps.lower)]]
    first, last = steps.times.min(initial=seen.max()), seen.max()
    span = np.r_[first, last] + _MARGIN * (last - first) * np.array([-1, 1])
    span = np.r_[span, family.forward(np.array(times))]
    span = span[np.isfinite(span)]
    other, others = style.parameter_draws(drifting)
    odds = np.quantile(other.log_odds(others[:, None, :], span, at), [0.5, (1 + level) / 2], axis=0)
    shares = special.expit(np.r_[layout.log_odds(typical, span, at), odds.ravel()]).clip(
        1e-7, 0.9999
    )
    grid = frame(ax, layout, paper, span, np.r_[shares, steps.points[steps.points < 1 - 1e-6]])
    ends = [(1 - level) / 2, 0.5, (1 + level) / 2]
    own, wide = (
        paper(special.expit(np.quantile(law.log_odds(some[:, None, :], grid, at), ends, axis=0)))
        for law, some in ((layout, draws), (other, others))
    )
    x, cautious = family.backward(grid), (np.minimum(own[0], wide[0]), np.maximum(own[2], wide[2]))
    ax.fill_between(x, *cautious, color=style.ORANGE, alpha=0.25, lw=0, label="cautious band")
    ax.fill_between(x, own[0], own[2], color=_PALE_BLUE, lw=0, label="if the model holds")
    ax.plot(x, own[1], color=style.BLUE)
    shown = style.thinned(len(steps.times))
    points = family.backward(steps.times[shown]), paper(steps.points[shown])
    ax.plot(*points, "ko", markersize=3, label=style.steps_label(layout))
    for end, name in ((first, None), (last, "where the data end")):
        ax.axvline(float(family.backward(end)), color=style.GREY, linestyle=":", label=name)
    for k, time in enumerate(time for time in times if np.isfinite(time)):
        ax.axvline(time, color="k", linestyle="--", lw=0.8, label=None if k else "asked about")
    title = f"Beyond the data, with {level:.0%} bands{style.where(data, at)}"
    return style.finish(ax, label, f"{data.words.share} (%)", title)
