"""Which pictures go into a report, and what their captions say."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from matplotlib.figure import Figure

import analytic as an
from analytic.display import printable
from bayesmodels.plots.cases import plot_influence
from bayesmodels.plots.densities import plot_densities
from bayesmodels.plots.filtering import plot_gamma_fits, plot_hampel
from bayesmodels.plots.intervals import plot_achcar, plot_groups
from bayesmodels.plots.probability import plot_probability
from bayesmodels.plots.stress import plot_life_stress, stresses
from bayesmodels.results import Results

_MOST_FOR_ACHCAR = 40


class Picture(NamedTuple):
    png: str
    caption: str


def pictures(results: Results) -> list[Picture]:
    return [_render(draw, caption) for draw, caption in _plans(results)]


def group_pictures(by: str, groups: Mapping[str, Results]) -> list[Picture]:
    first = next(iter(groups.values()))

    def picture(i: int) -> Picture:
        estimates = {name: one.quantiles[i].centre_and_interval for name, one in groups.items()}
        label = _with_unit(first.quantiles[i].label, first.unit)
        caption = (
            f"The {first.quantiles[i].label} in each group: posterior median and 95% HPD interval."
        )
        if any(one.no_posterior for one in groups.values()):
            caption += " A group without a posterior has its estimate and likelihood interval."
        return _render(lambda ax: plot_groups(estimates, ax, label=label, by=by), caption)

    return [picture(i) for i in range(len(first.quantiles))]


def _with_unit(label: str, unit: str) -> str:
    named = f"({unit})" in label or label.casefold() in (unit, "hours" if unit == "h" else unit)
    return label if named or not unit else f"{label} ({unit})"


def _plans(results: Results) -> Iterator[tuple[Callable[[Any], Any], str]]:
    data, fit, target = results.data, results.fit, results.quantiles[-1]
    label = _with_unit(results.label, results.unit)
    posterior, found = results.posterior or fit, results.screen
    assert posterior is not None
    if data.failed.any():
        moved = (
            f" Each {data._words.unit} is moved to these conditions by the fitted model."
            if data.names
            else ""
        )
        yield (
            lambda ax: plot_probability(posterior, ax, at=target.at, screen=found, label=label),
            f"Points near the line support the {results.family} family.{moved}",
        )
    for stress in stresses(data)[:3]:
        yield (
            lambda ax, s=stress: plot_life_stress(
                posterior, ax, stress=s, at=target.at, label=label
            ),  # type: ignore[misc]
            "Where the line is dashed there are no data, and it rests on the formula alone.",
        )
    if fit is not None:
        yield (
            lambda ax: plot_influence(fit, ax, prob=target.prob, at=target.at),
            f"How far each row raises the estimate of the {target.label}. Deletion is exact; the "
            "others approximate it.",
        )
    if isinstance(posterior, an.Fit):
        return
    analytic = [one for method, one in results.posteriors.items() if method != "mcmc"]
    yield (
        lambda ax: (
            plot_densities(
                analytic,
                results.draws,
                ax,
                quantity=target.prob,
                at=target.at,
                label=_with_unit(target.label, results.unit),
            )
            if analytic
            else plot_densities(posterior, None, ax, quantity=target.prob, at=target.at)
        ),
        f"The posterior of the {target.label} by each method. The bars are 95% HPD intervals.",
    )
    plain = data.exact.all() and data.n == len(data) and not data.names and (data.entry < 0).all()
    if plain and 5 <= len(data) <= _MOST_FOR_ACHCAR and results.family in ("normal", "weibull"):
        try:
            rule = an.achcar_rule(data, results.family)
        except an.NoEstimateError:  # all values but one are equal
            return
        yield (
            lambda ax: plot_achcar(rule, ax, label=label),
            "Achcar's prediction values, for comparison only: the rule is not a test, and puts "
            "some point outside its interval in most clean samples.",
        )
    for filtered in (one.filtered for one in results.gamma if one.filtered is not None):
        yield (
            lambda ax, f=filtered: plot_hampel(f, ax, label=label),  # type: ignore[misc]
            "The values in their order, before and after the Hampel filter.",
        )
        yield (
            lambda ax: plot_gamma_fits(data, results.gamma, ax, label=label),
            "The fitted gamma distributions against the median ranks of the data.",
        )


def _render(draw: Callable[[Any], Any], caption: str) -> Picture:
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text still has it
        draw(figure.add_subplot())
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return Picture(base64.b64encode(buffer.getvalue()).decode(), printable(caption))
