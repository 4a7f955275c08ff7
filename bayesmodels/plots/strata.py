"""A probability plot with a line for each stress level, or for each failure mode."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import special

import analytic as an
from analytic.data.wording import OF_LIVES
from analytic.fitting.residuals import Estimated
from analytic.models.competing import alone
from analytic.types import At
from bayesmodels.plots import style
from bayesmodels.plots.probability import frame, paper_of


class Stratum(NamedTuple):
    data: an.Observations
    at: At
    mode: str | None


def strata_of(fit: Estimated) -> dict[str, Stratum] | None:
    """The levels of the covariates, or the named modes; None if there are not a few."""
    data = fit.data
    if not data.names:
        if not 1 < len(data.modes) <= len(style.MARKS) or data.truncated:
            return None
        return {mode: Stratum(alone(data, j), None, mode) for j, mode in enumerate(data.modes)}
    covariates, design = style.covariates_of(data)
    columns = np.column_stack([one.values for one in covariates.values()])
    if len(np.unique(columns[:2000], axis=0)) > len(style.MARKS):
        return None
    levels, codes = np.unique(columns, axis=0, return_inverse=True)
    strata = {}
    for k, row in enumerate(levels.tolist()):
        pairs = zip(covariates.items(), row, strict=True)
        at = {name: one.levels[int(value)] if one.levels else value for (name, one), value in pairs}
        strata[design.describe(at).removeprefix(" at ")] = Stratum(
            data.take(codes.ravel() == k), at, None
        )
    return strata if len(strata) <= len(style.MARKS) else None


def plot_strata(
    fit: Estimated | an.Posterior, ax: Axes | None = None, *, label: str = "time"
) -> Axes:
    """Each stress level's own failures beside the model's line for it; or each named mode's.

    Parameters
    ----------
    fit : Fit or Posterior
        Of data with up to eight levels of the covariates, or with named failure modes.
    ax : Axes, optional
        By default a new figure.
    label : str
        Of the time axis.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> ax = bm.plot_strata(an.fit(bm.example("motorette").observations(), "lognormal"))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['150 °C (none failed)', '170 °C', '190 °C', '220 °C']
    """
    fit = style.centre_of(fit)
    if (strata := strata_of(fit)) is None:
        raise an.DataError("This plot needs two to eight levels of the covariates, or named modes.")
    ax, layout, family = style.axes(ax), fit.layout, fit.layout.family
    points = {}
    for name, (data, at, _) in strata.items():
        at = style.typical_point(fit.data, at)
        _, _, times, _, probs = style.Steps.of(data, layout, fit.parameters, at, move=False)
        keep = np.flatnonzero(probs < 1 - 1e-6)
        keep = keep[style.thinned(len(keep))]
        points[name] = times[keep], probs[keep]
    times, probs = (np.concatenate(part) for part in zip(*points.values(), strict=True))
    paper = paper_of(layout, fit.parameters)
    grid = frame(ax, layout, paper, np.r_[times, family.forward(fit.data.y.max())], probs)
    for (name, stratum), (colour, marker) in zip(strata.items(), style.MARKS, strict=False):
        if stratum.mode is None:
            shares = special.expit(layout.log_odds(fit.parameters, grid, stratum.at))
            ax.plot(family.backward(grid), paper(shares), color=colour, linewidth=1.2)
        elif layout.model._reads_modes:
            values = layout.values_at(fit.parameters, style.typical_point(fit.data, None))
            own = layout.model.components(**values)[stratum.mode]
            shares = np.exp(own.model.log_cdf(family.backward(grid), **own.values))
            ax.plot(family.backward(grid), paper(shares), color=colour, linewidth=1.2)
        times, probs = points[name]
        words = fit.data.words
        none = " (none failed)" if words is OF_LIVES else f" (no {words.exact})"
        text = name + ("" if len(times) else none)
        size = 5 if len(times) < 200 else 2
        ax.plot(
            family.backward(times), paper(probs), marker, color=colour, markersize=size, label=text
        )
    kind = "level" if fit.data.names else "mode"
    title = f"{family.name.capitalize()} probability plot by {kind}"
    return style.finish(ax, label, f"{fit.data.words.share} (%)", title)
