"""The model's parameters, under the names that their field gives them."""

import numpy as np

from analytic.questions.base import Question
from analytic.questions.parameters import Named
from analytic.questions.quantile import Quantile
from bayesmodels.analysis.belief import Belief

_MOST = 8
_OF_A_FAMILY = {
    "weibull": {"shape": "shape β", "scale": "scale η"},
    "exponential": {"scale": "mean θ"},
    "lognormal": {"mu": "mean of the log μ", "sigma": "standard deviation of the log σ"},
    "normal": {"mu": "mean μ", "sigma": "standard deviation σ"},
}


def parameters_of(belief: Belief) -> list[str]:
    """'shape β 2.0 (1.1 to 3.2)', for each but the slopes, which the effects tell."""
    study, layout, found = belief.study, belief.layout, []
    if belief.vector is None:
        return []
    for label, question in _questions(belief).items():
        spread = belief.answer(question).spread
        found.append(f"{label} {study.with_interval(question, spread)}")
    if layout.family.sigma is not None and layout.family.name != "exponential":
        name, value = layout.family.label.partition(" with ")[2].split()
        found.insert(
            0, f"{_OF_A_FAMILY.get(layout.family.name, {}).get(name, name)} {value} (given)"
        )
    return found


def _questions(belief: Belief) -> dict[str, Question]:
    study, layout = belief.study, belief.layout
    slopes = {name for one in layout.blocks if one.design for name in layout.names[one.columns]}
    names = [name for name in layout.shown if name not in slopes]
    if study.options.is_own:
        return {name: Named(name) for name in names[:_MOST]}
    repeats = {"rate", "sigma"} if {"shape", "shape_1"} & {*names} else {"rate"}  # of other names
    own = _OF_A_FAMILY.get(layout.family.name, {})
    found: dict[str, Question] = {own.get(n, n): Named(n) for n in names if n not in repeats}
    if layout.family.name == "weibull" and layout.has_kernel and layout.varies and study.options.at:
        at = study.points[0]
        found[f"scale η{study.covariates.describe(at)}"] = Quantile(-np.expm1(-1), at=at)
    return dict(sorted(found.items(), key=lambda item: not item[0].startswith("shape"))[:_MOST])
