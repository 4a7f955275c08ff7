"""Residuals against a covariate."""

import numpy as np
from matplotlib.axes import Axes

import analytic as an
from analytic.errors import require_choice
from analytic.fitting.residuals import Estimated, as_normal
from bayesmodels.plots import style

_MOST_POINTS = 1200


def plot_residuals(
    fit: Estimated | an.Posterior, ax: Axes | None = None, *, covariate: str | None = None
) -> Axes:
    """Each row's normal score under the model, against a covariate.

    If the model is right the scores are standard normal at every value. A censored row's true
    score lies beyond its mark. Of many rows, a sample and the most extreme are drawn.

    Parameters
    ----------
    fit : Fit or Posterior
        Of data with covariates.
    ax : Axes, optional
        By default a new figure.
    covariate : str, optional
        By default the first.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> bm.plot_residuals(an.fit(bm.example("motorette").observations())).get_xlabel()
    'temp (°C)'
    """
    fit = style.centre_of(fit)
    data, known = fit.data, style.covariates_of(fit.data)[0]
    if not known:
        raise an.DataError("Residuals are drawn against a covariate, and the data have none.")
    require_choice("covariate", covariate := covariate or next(iter(known)), known)
    ax, one, scores = style.axes(ax), known[covariate], as_normal(fit, data)
    bounded = np.isfinite(scores.lower) & scores.failed
    with np.errstate(invalid="ignore"):
        z = np.where(bounded, (scores.lower + scores.upper) / 2, scores.y)
    rng, drawn = np.random.default_rng(0), np.isfinite(z) & (data.count > 0)
    if len(z) > _MOST_POINTS:
        extreme = np.abs(z) >= np.quantile(np.abs(z[drawn]), 1 - 30 / len(z))
        drawn &= extreme | (rng.random(len(z)) < _MOST_POINTS / len(z))
    x = one.values + (rng.uniform(-0.15, 0.15, len(z)) if one.levels else 0)
    ax.axhline(0, color=style.BLUE)
    for edge in (-1.96, 1.96):
        ax.axhline(edge, color=style.BLUE, linewidth=0.8, linestyle="--")
    size, words = 4.5 if drawn.sum() < 300 else 2.5, data.words
    for mask, marker, colour, kind in (
        (bounded, "o", "k", words.exact),
        (~scores.failed, "^", style.ORANGE, words.right),
        (scores.failed & ~bounded, "v", style.GREEN, words.left),
    ):
        if (mask := mask & drawn).any():
            ax.plot(
                x[mask],
                z[mask],
                marker,
                color=colour,
                markersize=size,
                alpha=0.75,
                markeredgewidth=0,
                label=kind,
            )
    if one.levels and len(one.levels) <= 20:
        ax.set_xticks(
            range(len(one.levels)),
            [style.short(level, 14) for level in one.levels],
            parse_math=False,
        )
    elif not one.levels and 0 < 100 * one.values.min() < one.values.max():
        ax.set_xscale("log")
        style.plain_ticks(ax.xaxis, True)
    label = f"{covariate} ({one.unit})" if one.unit else covariate
    return style.finish(ax, label, "normal score", f"Residuals against {covariate}")
