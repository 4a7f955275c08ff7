"""One answer under every challenge, as intervals on one axis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from analytic.errors import DataError, require_choice
from analytic.links import SHARE
from bayesmodels.plots import style

_MOST_ROWS = 16
_MEANINGS = {
    style.RED: "changes it",
    style.BLUE: "leaves it as it is",
    style.GREY: "not called for by the data",
}


def plot_challenges(result: Any, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """One number of the conclusion, by the model and under each challenge.

    Parameters
    ----------
    result : Analysis or Audit
        From `analyze` or `audit`.
    ax : matplotlib Axes, optional
        Where to draw; by default a new figure.
    label : str, optional
        Which number. By default a requirement's, or the first that a challenge changes.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import bayesmodels as bm
    >>> result = bm.analyze([52, 61, 70, 78, 85, 93, 101, 108, 117, 900], quantiles=[0.5])
    >>> bm.plot_challenges(result).get_xlabel()
    'median life'
    """
    if not hasattr(result, "challenges"):
        raise DataError(
            "plot_challenges takes the result of analyze or audit, or one group of a fleet."
        )
    return result._draw_challenges(style.axes(ax), label)


def draw_challenges(
    called: str,
    own: Mapping[Any, Any],
    answers: Mapping[Any, tuple[Any, ...]],
    challenges: Sequence[Any],
    ax: Axes,
    label: str | None = None,
) -> Axes:
    """By claim, `own` has the figure of the model so `called`, and `answers` the headline's."""
    claims = {one.label: one for one in answers}
    if label is None:
        changed = {c for one in challenges if one.matters for c, w in one.weights.items() if w > 1}

        def rank(one: Any) -> tuple[bool, ...]:
            return not one.requirements, one.is_aside, one not in changed, one.is_minor

        label = min(answers, key=rank).label
    require_choice("label", label, claims)
    claim = claims[label]
    rows = [(called, own[claim], "k")]
    firsts = {one.subject: one for one in reversed(challenges) if one.kind == "rows"}
    drawn = (one for one in challenges if one.kind != "rows" or firsts[one.subject] is one)
    for one in {one.title: one for one in drawn if one.conclusion}.values():
        colour = style.RED if one.matters and one.weights.get(claim, 0) > 1 else style.BLUE
        colour = colour if one.counts else style.GREY
        for figure in one.answers.get(claim, ()):
            name = figure.label.removeprefix(claim.label).strip()
            rows.append((name or one.title, figure, colour))
    rows = [(name, claim.trimmed(one), colour) for name, one, colour in rows[:_MOST_ROWS]]
    marks = [one.limit for one in claim.requirements] + [claim.null] * (claim.null is not None)
    band = claim.trimmed(answers[claim][0]).interval
    seen = np.array([*marks, *band, *(value for _, one, _ in rows for value in one.spread)])
    seen = seen[np.isfinite(seen)] if np.isfinite(seen).any() else np.ones(1)
    logarithmic = seen.min() > 0 and claim.link.ends == 1 and seen.max() > 4 * seen.min()
    ax.set_xscale("log" if logarithmic else "linear")
    margin = 0.08 * (np.ptp(seen) or 1.0)
    ends = (
        (seen.min() / 1.3, seen.max() * 1.3)
        if logarithmic
        else (seen.min() - margin, seen.max() + margin)
    )
    if len(answers[claim]) == 1 and np.isfinite(band).any():
        ax.axvspan(
            *np.clip(band, *ends), color=style.GREY, alpha=0.12, linewidth=0, label="the conclusion"
        )
    for place, (_, figure, colour) in enumerate(rows):  # an open end runs off the axis
        ax.hlines(place, *np.clip(figure.interval, *ends), color=colour, linewidth=2.5)
        if figure.estimate is not None and np.isfinite(figure.estimate):
            ax.plot(figure.estimate, place, "o", color=colour, markersize=6)
    for one in claim.requirements:  # it is judged by a one-sided bound, and not by the interval
        bounds = [figure.bounds[not one.at_least] for _, figure, _ in rows]
        ticks = np.array(bounds, dtype=float), range(len(rows))
        ax.plot(*ticks, "|", color="k", markersize=9, label="one-sided bound")
    for colour in (one for one in _MEANINGS if one in [row[2] for row in rows]):
        ax.plot([], [], color=colour, linewidth=2.5, label=_MEANINGS[colour])
    for one in claim.requirements:
        ax.axvline(one.limit, color=style.PURPLE, linestyle="--", label=f"required: {one.text}")
    if claim.null is not None:
        ax.axvline(claim.null, color=style.GREY, linewidth=1)
    names = [
        style.wrapped(name, 36, 2) if len(rows) < 11 else style.short(name, 60)
        for name, _, _ in rows
    ]
    ax.set_yticks(range(len(rows)), names, parse_math=False, fontsize="small")
    ax.set(xlim=ends, ylim=(len(rows) - 0.5, -0.5))
    style.plain_ticks(ax.xaxis, logarithmic)
    style.as_percentages(ax.xaxis, claim.link == SHARE)
    return style.finish(ax, claim.axis_label, "", "The conclusion under each challenge")
