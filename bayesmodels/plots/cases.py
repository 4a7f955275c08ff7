"""The influence of each row, by the four measures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import analytic as an
from analytic.errors import require_choice
from analytic.fitting.influence import METHODS, quiet_influence, rank, supports
from analytic.models.lot_layout import LotLayout
from analytic.posterior.base import as_posterior
from analytic.posterior.centre import Centre
from analytic.posterior.reweighting import medians_without
from analytic.questions.base import Function
from analytic.questions.naming import quantile_name
from analytic.questions.quantile import Quantile
from analytic.types import Array, At
from bayesmodels.plots import style

_MARKS = {
    "deletion": ("o", style.BLUE),
    "newton": ("^", style.ORANGE),
    "em": ("s", style.GREEN),
    "eic": ("x", style.PURPLE),
}
_LEADING = 40  # the rows drawn one by one, when there are too many for all
_MOST_DOTS = 1200


def plot_influence(
    fit: an.Fit | an.Influence | an.Posterior,
    ax: Axes | None = None,
    *,
    on: str | None = None,
    prob: float = 0.5,
    at: At = None,
    scale: str = "se",
) -> Axes:
    """The estimate without each row, minus the full estimate.

    It shows deletion and the approximations that are defined for the fit. In large data all but the
    leading rows are thinned.

    Parameters
    ----------
    fit : Fit, Influence or Posterior
        For a posterior it shows its median, by reweighting, which understates the largest changes.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    on : str, optional
        A parameter; by default a life quantile.
    prob : float
        The share failed, between 0 and 1.
    at : dict or sequence, optional
        The covariates, by name or in order.
    scale : {"raw", "sigma", "se"}
        As it is, divided by σ̂, or in standard errors of the quantity.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import analytic as an, bayesmodels as bm
    >>> fit = an.fit(bm.example("motorette").observations(), "lognormal")
    >>> len(bm.plot_influence(fit, at={"temp": 130}).get_legend().get_texts())
    4
    """
    changes, fit = {}, fit.fit if isinstance(fit, an.Influence) else fit
    if isinstance(fit := as_posterior(fit), an.Posterior):
        changes["deletion"] = _by_reweighting(
            fit, on, prob, style.typical_point(fit.data, at), scale
        )
    for method in _MARKS:
        if isinstance(fit, an.Fit) and supports(fit, method):
            found = quiet_influence(fit, method)
            changes[method] = -(
                found.on(on, scale) if on else found.on_life_quantile(prob, at, scale)
            )
    name = on or quantile_name(fit.data, fit.layout.family, prob) + style.where(fit.data, at)
    unit = {"se": "standard errors", "sigma": "units of sigma", "raw": "model scale"}[scale]
    return plot_changes(fit.data.rows, changes, style.axes(ax), name, unit)


def _by_reweighting(
    posterior: an.Posterior, on: str | None, prob: float, at: At, scale: str
) -> Array:
    centre = Centre.of(posterior)
    layout = centre.layout
    require_choice("scale", scale, ("raw", "se"))
    if isinstance(layout, LotLayout):
        raise an.DataError(
            "With lots, pass the fit: the posterior has integrated their effects out."
        )
    if on is not None:
        require_choice("parameter", on, layout.quantities)
    question = Quantile(prob, at=at) if on is None else Function(on, layout.quantities[on].value)
    error = centre._error(question.linear(layout, centre.draws)) if scale == "se" else 1.0
    return medians_without(posterior, question)[0] / error


def plot_changes(rows: Array, changes: dict[str, Array], ax: Axes, name: str, unit: str) -> Axes:
    exact = changes["deletion"]
    order = rank(exact)[: np.isfinite(exact).sum()]
    shown = order if len(rows) <= 5 * _LEADING else order[:_LEADING]
    if len(rest := order[len(shown) :]):
        some = np.sort(rest)[:: 1 + len(rest) // _MOST_DOTS]
        label = f"{len(some):,} of the\nother rows"
        ax.plot(
            rows[some], exact[some], ".", color=style.GREY, markersize=2, alpha=0.5, label=label
        )
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    for method, values in changes.items():
        marker, colour = _MARKS[method]
        filled = method == "deletion"
        ax.plot(
            rows[shown],
            values[shown],
            marker,
            color=colour,
            markersize=5 if filled else 6.5,
            markerfacecolor=colour if filled else "none",
            zorder=3 if filled else 2,
            label=METHODS[method].replace("step N", "step\nN").replace("l i", "l\ni"),
        )
    ax.margins(y=0.1)
    top = order[:3]
    style.label_rows(ax, rows[top], exact[top], rows[top], below=exact[top] < 0)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    ax.ticklabel_format(axis="x", style="plain")
    # A one-step approximation that is far out must not squeeze the true changes.
    reach = 1.6 * np.abs(exact[order]).max(initial=0) or 1.0
    ax.set_ylim(*np.clip(ax.get_ylim(), -reach, reach))
    return style.finish(
        ax, "row", f"without the row − with it ({unit})", f"Influence on the {name}"
    )
