"""Each lot's own estimate beside its pooled one."""

import numpy as np
from matplotlib.axes import Axes

import analytic as an
from analytic.fitting.fit import fit_layout
from analytic.models.lot_layout import LotLayout
from bayesmodels.plots import style

_MOST_SHOWN = 30


def plot_lots(
    posterior: an.Posterior, ax: Axes | None = None, *, screen: an.LotScreen | None = None
) -> Axes:
    """Each lot against the typical one: from its own rows alone, and pooled with the others.

    The bars are 95% intervals. Of many lots, those at both ends and an even share are drawn.

    Parameters
    ----------
    posterior : Posterior
        Of data in lots.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    screen : LotScreen, optional
        The result of `analytic.screen_lots`, if you have it. Its flagged lots are marked.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> posterior = an.posterior(bm.example("dyestuff").observations(), "normal")
    >>> [label.get_text() for label in bm.plot_lots(posterior).get_yticklabels()]
    ['F', 'D', 'A', 'B', 'C', 'E']
    """
    if not isinstance(layout := posterior.layout, LotLayout):
        raise an.DataError("This plot needs data in lots: put (1|lot) in the formula.")
    ax, family, lots = style.axes(ax), layout.family, layout.lots
    fit, draws, data = fit_layout(layout), posterior._completed, layout.data
    screen = screen or an.screen_lots(fit)
    # Both estimates are measured from the fitted location, so that their intervals compare.
    totals = np.array([lots.totals(x * data.count)[layout.present] for x in (1, *data.X.T)])
    moves = (draws[:, layout.location.columns] - fit.coef) @ (totals / totals[0])
    pooled = np.quantile(layout.effects_in(draws) + moves, [0.025, 0.5, 0.975], axis=0)
    order = np.argsort(pooled[1])
    if len(order) > _MOST_SHOWN:
        even = np.linspace(5, len(order) - 6, _MOST_SHOWN - 10).astype(int)
        order = order[np.r_[:5, even, -5:0]]
    own, pooled = (
        np.vstack([screen.interval.T, screen.effect])[[0, 2, 1]][:, order],
        pooled[:, order],
    )
    known = np.r_[pooled.ravel(), own[1][np.isfinite(own[1])]]
    low, high = known.min() - 0.1 * np.ptp(known), known.max() + 0.1 * np.ptp(known)
    place = np.arange(len(order))
    ax.axvline(float(family.backward(0.0)), color=style.GREY, linewidth=0.8)
    for ends, offset, colour, marker, name in (
        (own, 0.17, style.ORANGE, "s", "its own rows"),
        (pooled, -0.17, style.BLUE, "o", "pooled"),
    ):
        left, right = family.backward(ends[::2].clip(low, high))
        ax.hlines(place + offset, left, right, color=colour, linewidth=1.2)
        ax.plot(family.backward(ends[1]), place + offset, marker, color=colour, ms=4, label=name)
    if (flagged := screen.flagged[order]).any():
        spots = family.backward(pooled[1, flagged]), place[flagged] - 0.17
        ax.plot(*spots, "D", color=style.RED, label="flagged")
    ax.set_xscale("log" if family.logarithmic else "linear")
    ax.set_xlim(*family.backward(np.array([low, high])))
    ax.set_ylim(-0.7, len(order) - 0.3)
    names = [style.short(screen.lots[j], 16) for j in order]
    ax.set_yticks(
        place, names, parse_math=False, fontsize="small" if len(order) < 20 else "x-small"
    )
    style.plain_ticks(ax.xaxis, family.logarithmic)
    how = "ratio to" if family.logarithmic else "difference from"
    shown = f"{len(order)} of {len(screen.lots):,}" if len(order) < len(screen.lots) else "The"
    return style.finish(
        ax,
        f"{how} the typical {lots.noun}",
        lots.column,
        f"{shown} {lots.plural}, alone and pooled",
    )
