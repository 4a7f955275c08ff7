"""Survival curves by arm, with the numbers at risk."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

import analytic as an
from analytic.errors import require_choice
from analytic.fitting.residuals import Estimated
from bayesmodels.plots import style

MOST_ARMS = len(style.LINES)
_MOST_ROWS = 500  # over which the model's curve is averaged


def plot_arms(
    fit: Estimated | an.Posterior,
    ax: Axes | None = None,
    *,
    by: str | None = None,
    label: str = "time",
) -> Axes:
    """Kaplan and Meier's curve of each arm, the model's, and the numbers at risk.

    The steps are the data as recorded. The model's curve is its mean over that arm's own subjects.

    Parameters
    ----------
    fit : Fit or Posterior
        The model.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    by : str, optional
        A covariate with up to four values; by default all the rows are one arm.
    label : str
        Of the time axis.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> bm.plot_arms(an.fit(bm.example("rats").observations()), by="rx").get_title("left")
    'Survival by rx'
    """
    ax, fit = style.axes(ax), style.centre_of(fit)
    data, layout, family = fit.data, fit.layout, fit.layout.family
    arms = {"all": np.ones(len(data), dtype=bool)}
    if by is not None:
        known = style.covariates_of(data)[0]
        require_choice("covariate", by, known)
        one, values = known[by], np.unique(known[by].values)
        if len(values) > MOST_ARMS:
            raise an.DataError(f"{by!r} has {len(values)} values, and {MOST_ARMS} can be drawn.")
        arms = {
            one.show(one.of_row(int(np.argmax(one.values == v)))): one.values == v for v in values
        }
    start, end = min(0.0, data.y.min()), data.oldest
    if data.of_values:  # they may lie far from 0
        start = max(start, data.y.min() - 0.05 * np.ptp(data.y))
    wanted = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(start, end)
    ticks, grid = (
        np.array([t for t in wanted if start <= t <= end]),
        np.linspace(start, end, 200)[1:],
    )
    lowest = 1.0
    for k, ((name, mask), (colour, _)) in enumerate(zip(arms.items(), style.LINES, strict=False)):
        rows = data.take(mask)
        steps = style.Steps.of(rows, layout, fit.parameters, style.typical_point(data, None), False)
        times = np.r_[start, family.backward(steps.times), rows.oldest]
        left = 1 - np.r_[0, steps.shares, steps.shares[-1] if len(steps.shares) else 0]
        ax.step(times, 100 * left, where="post", color=colour, linewidth=1.3, label=name)
        some = rows.take(np.arange(0, len(rows), 1 + len(rows) // _MOST_ROWS))
        each = layout.on_rows(some).values_by_row(fit.parameters)
        odds = layout.model._log_odds(family.forward(grid)[:, None], each)
        curve = special.expit(-np.broadcast_to(odds, (len(grid), len(some)))) @ some.count / some.n
        ax.plot(grid, 100 * curve, "--", color=colour, linewidth=1)
        lowest = min(lowest, left[-1], curve[-1])
        if data.of_values:
            continue
        at_risk = [rows.count @ ((rows.y >= t) & (rows.entry <= t)) for t in ticks]
        for x, text in (
            *zip(ticks, (f"{n:,.0f}" for n in at_risk), strict=True),
            (None, style.short(name, 18)),
        ):
            _beneath(ax, x, k + 1, text, colour)
    ax.plot([], [], "--", color=style.GREY, linewidth=1, label="the model")
    if not data.of_values:
        _beneath(ax, None, 0, "at risk", "k")
    ax.set(xlim=(start, end), ylim=(max(0, 100 * (1 - 1.3 * (1 - lowest))), 101))
    ax.set_xticks(ticks, [f"{tick:,.9g}" for tick in ticks])
    what = data.words.reliability.removesuffix(" at")
    return style.finish(ax, label, f"{what} (%)", what.capitalize() + (f" by {by}" if by else ""))


def _beneath(ax: Axes, x: float | None, line: int, text: str, colour: str) -> None:
    """A figure under a tick; or with no `x`, a heading to the left of the first."""
    ax.annotate(
        text,
        (x or 0, 0),
        xycoords=("axes fraction" if x is None else "data", "axes fraction"),
        xytext=(-24 if x is None else 0, -42 - 12 * line),
        textcoords="offset points",
        ha="right" if x is None else "center",
        color=colour,
        fontsize="small",
        parse_math=False,
        annotation_clip=False,
    )
