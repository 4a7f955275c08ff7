"""What the pictures share: colours, axes, labels, and thinning for large data."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy import special

from analytic.data.nonparametric import failure_steps
from analytic.data.observations import Observations
from analytic.display import printable
from analytic.fitting.residuals import Estimated
from analytic.fitting.result import Fit
from analytic.models.layout import Predictor
from analytic.posterior.base import Posterior, as_posterior
from analytic.posterior.centre import Centre
from analytic.questions.naming import place
from analytic.types import Array, At
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.design import Design

# Okabe and Ito's palette, safe for colour-blind readers. Markers and dashes differ too.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#777777",
)
LINES = ((BLUE, "-"), (ORANGE, "--"), (GREEN, "-."), (PURPLE, ":"))
MARKS = (
    (BLUE, "o"),
    (ORANGE, "s"),
    (GREEN, "^"),
    (RED, "D"),
    (PURPLE, "v"),
    (GREY, "P"),
    ("k", "X"),
    ("#56B4E9", "*"),
)

MOST_POINTS = 1500
_MOST_LABELS = 6
_BAND_DRAWS = 1500


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 4.4), layout="constrained")[1]
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str, title: str) -> Axes:
    """Label the axes, and put the legend beside them, where it covers nothing."""
    for setter, text in ((ax.set_xlabel, xlabel), (ax.set_ylabel, ylabel)):
        setter(wrapped(text, 60, 2), parse_math=False)
    ax.set_title(wrapped(title, 70, 2), parse_math=False, loc="left", fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    legend(ax)
    return ax


def legend(ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        texts = [wrapped(label, 26) for label in labels]
        options: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        for entry in ax.legend(handles, texts, fontsize="small", **options).get_texts():
            entry.set_parse_math(False)


def wrapped(text: str, width: int, most: int = 4) -> str:
    """On up to so many lines. Only what is longer still is cut."""
    return textwrap.fill(printable(text.replace("\n", " ")), width, max_lines=most, placeholder="…")


def short(text: str, most: int) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def plain_ticks(axis: Any, logarithmic: bool = False) -> None:
    """Ticks as 10,000 rather than as powers. Call it once the limits are set."""
    low, high = sorted(axis.get_view_interval())
    if logarithmic and high > 6 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=8))
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(
        FuncFormatter(lambda v, _: f"{v:,.9g}" if 1e-4 < abs(v) < 1e8 else f"{v:.6g}")
    )
    axis.set_minor_formatter(NullFormatter())


def as_percentages(axis: Any, are_shares: bool) -> None:
    if are_shares:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.8g}%"))


def thinned(size: int) -> Array:
    """Positions of sorted values to draw: an even share, and all of both tails."""
    if size <= MOST_POINTS:
        return np.arange(size)
    tail = np.geomspace(1, size / 2, MOST_POINTS // 3).astype(int) - 1
    return np.unique(
        np.r_[tail, size - 1 - tail, np.linspace(0, size - 1, MOST_POINTS // 3).astype(int)]
    )


def label_rows(ax: Axes, x: Array, y: Array, rows: Array, below: Array | None = None) -> None:
    """Write row numbers, most important first, giving neighbours one label between them."""
    ax.autoscale_view()
    spots = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y]))
    clusters: dict[int, list[int]] = {}
    for i, spot in enumerate(spots[:2000]):
        near = [j for j in clusters if (np.abs(spots[j] - spot) < (0.2, 0.07)).all()]
        if near or len(clusters) < _MOST_LABELS:
            clusters.setdefault(near[0] if near else i, []).append(int(rows[i]))
    for i, members in clusters.items():
        text = ", ".join(map(str, sorted(members[:3]))) + " …" * (len(members) > 3)
        side = 1 if spots[i, 0] < 0.75 else -1
        ax.annotate(
            ("rows " if len(members) > 1 else "row ") + text,
            (x[i], y[i]),
            xytext=(6 * side, -14 if below is not None and below[i] else 7),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            fontsize="small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5},
        )


def where(data: Observations, at: At) -> str:
    design = data.encoder
    if isinstance(design, Design) and isinstance(at, dict):
        return design.describe(design.resolve(at))
    return place(at)


def parameter_draws(result: Posterior | Fit) -> tuple[Predictor, Array]:
    """The model, and rows of its parameters: draws of a posterior, or a fit's one estimate."""
    if isinstance(result, Fit):
        return result.layout, result.parameters[None]
    return result.layout, result.sample_vectors(_BAND_DRAWS, np.random.default_rng(0))


def centre_of(result: Posterior | Estimated) -> Estimated:
    """A fit, or a posterior at its most typical."""
    result = as_posterior(result)
    return Centre.of(result) if isinstance(result, Posterior) else result


def steps_label(layout: Predictor) -> str:
    """Points that a model has moved are not the data."""
    return "the data, moved\nby the model" if layout.data.names else "the data"


def quantile_band(layout: Predictor, draws: Array, prob: Any, at: At, level: float) -> Array:
    """The low end, the median and the high end of life quantiles, in the data's own unit."""
    curves = layout.quantile(draws[:, None, :], np.atleast_1d(prob), at)
    ends = np.quantile(curves, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0, method="nearest")
    return layout.family.backward(ends)


class Steps(NamedTuple):
    """The nonparametric estimate of some rows, each moved to one point; on the linear scale."""

    lower: Array
    upper: Array
    times: Array  # at which it rises
    shares: Array  # just after each
    points: Array  # for probability paper: halfway up the step of an exact time, else at its top

    @classmethod
    def of(
        cls, data: Observations, layout: Predictor, vector: Array, at: At, move: bool
    ) -> "Steps":
        bounds = (*layout.family.bounds(data), layout.family.forward(data.right_truncation))
        lower, upper, entry, limit = (layout.moved(vector, y, at) if move else y for y in bounds)
        used = (data.count > 0) & (data.failed | (lower > entry))
        if not data.failures:
            return cls(lower, upper, *np.empty((3, 0)))
        times, before, after = failure_steps(
            *(one[used] for one in (lower, upper, entry, data.count, limit))
        )
        # Those who failed where none could be seen are unknown, so their share is the model's.
        first, last = (
            special.expit(layout.log_odds(vector, y, at) if np.isfinite(y) else y)
            for y in (entry[data.count > 0].min(), limit[used].max())
        )
        points = np.where(np.isin(times, lower[data.exact]), (before + after) / 2, after)
        return cls(lower, upper, times, *(first + (last - first) * one for one in (after, points)))


def covariates_of(data: Observations) -> tuple[dict[str, Covariate], Design]:
    """The table's own columns if a formula made the data, and otherwise the columns of X."""
    design = data.encoder
    if not isinstance(design, Design):
        columns = zip(data.names, data.X.T, strict=True)
        design = Design({n: Covariate(n, n, "", x, None) for n, x in columns}, data.rows)
    present = np.isin(design.rows, data.rows)
    return {name: one.take(present) for name, one in design.by_name.items()}, design


def typical_point(data: Observations, at: At) -> At:
    if at is not None or not (data.names or data.formulas):
        return at
    return {name: one.typical(data.count) for name, one in covariates_of(data)[0].items()}
