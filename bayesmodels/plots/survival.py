"""The share failed, estimated without a model, against the fitted models."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from scipy import special

import analytic as an
from analytic.fitting.residuals import Estimated
from analytic.types import At
from bayesmodels.plots import style


def plot_survival(
    fit: Estimated | an.Posterior,
    ax: Axes | None = None,
    *,
    alternative: an.Fit | an.Alternative | None = None,
    at: At = None,
    label: str = "time",
) -> Axes:
    """Kaplan and Meier's or Turnbull's estimate of the share failed, with one or two models.

    Parameters
    ----------
    fit : Fit or Posterior
        The model. With covariates, it moves every unit to `at`.
    ax : Axes, optional
        By default a new figure.
    alternative : Fit or Alternative, optional
        A second model of the same data.
    at : mapping or array_like, optional
        The covariates; by default typical ones.
    label : str
        Of the time axis.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> fans = bm.example("generator_fans").observations()
    >>> len(bm.plot_survival(an.fit(fans), alternative=an.fit(fans, "lognormal")).lines)
    3
    """
    fit = style.centre_of(fit)
    ax, data, layout = style.axes(ax), fit.data, fit.layout
    at, family = style.typical_point(data, at), layout.family
    lower, _, times, shares, _ = style.Steps.of(data, layout, fit.parameters, at, move=True)
    shown, last = style.thinned(len(times)), np.r_[times, lower[np.isfinite(lower)]].max()
    times, shares = family.backward(np.r_[times[shown], last]), np.r_[shares[shown], shares[-1:]]
    logged = family.logarithmic and times[-1] > 50 * np.median(times)
    start = (
        times[0] / 1.5 if logged else 0 if family.logarithmic else times[0] - 0.1 * np.ptp(times)
    )
    grid = (np.geomspace if logged else np.linspace)(start, times[-1], 200)
    ax.set_xscale("log" if logged else "linear")
    ax.step(
        np.r_[start, times],
        np.r_[0, shares],
        "k",
        where="post",
        linewidth=1.2,
        label=style.steps_label(layout),
    )
    for one, (colour, dashes) in zip((fit, alternative), style.LINES, strict=False):
        if one is not None:
            model = one.fit if isinstance(one, an.Alternative) else one
            title = one.title if isinstance(one, an.Alternative) else one.layout.title
            odds = model.layout.log_odds(model.parameters, model.layout.family.forward(grid), at)
            ax.plot(
                grid,
                np.where(np.isinf(family.forward(grid)), 0, special.expit(odds)),
                dashes,
                color=colour,
                label=title,
            )
    ax.set_ylim(0, min(1.02, 1.4 * shares.max(initial=0.01)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}"))
    style.plain_ticks(ax.xaxis, logged)
    share = data.words.share
    return style.finish(ax, label, f"{share} (%)", f"{share.capitalize()}{style.where(data, at)}")
