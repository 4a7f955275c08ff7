"""PyMC models, tables, pictures and reports for life data, on top of `analytic`.

Each name is imported on first use, so PyMC, which takes seconds, is loaded only for a model.

>>> import bayesmodels as bm
>>> bm.example("motorette").observations()
Observations: 17 failures, 23 still running; covariates arrhenius(temp)
  Column 'failed': '1' as failed; '0' as still running.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayesmodels.version import __version__ as __version__

if TYPE_CHECKING:
    from bayesmodels.analysis.groups import Fleet, analyze_groups
    from bayesmodels.analysis.result import Analysis
    from bayesmodels.analysis.whole import analyze
    from bayesmodels.datasets import Example, example
    from bayesmodels.inference.approximation import Laplace, laplace
    from bayesmodels.inference.cases import CaseInfluence, case_influence
    from bayesmodels.inference.posteriors import posterior
    from bayesmodels.inference.sampling import sample
    from bayesmodels.models.contamination import contaminated
    from bayesmodels.models.field_models import competing, limited, mixture, threshold
    from bayesmodels.models.graph import covariate, group_effect, levels
    from bayesmodels.models.likelihood import censored_likelihood
    from bayesmodels.models.parameters import linear_predictor
    from bayesmodels.models.regression_model import censored_regression
    from bayesmodels.models.sample_models import gamma, normal, weibull
    from bayesmodels.planning.result import Plan, plan
    from bayesmodels.plots.arms import plot_arms
    from bayesmodels.plots.cases import plot_influence
    from bayesmodels.plots.curves import plot_hazard, plot_predictive
    from bayesmodels.plots.densities import plot_densities
    from bayesmodels.plots.filtering import plot_gamma_fits, plot_hampel
    from bayesmodels.plots.intervals import plot_achcar
    from bayesmodels.plots.lots import plot_lots
    from bayesmodels.plots.probability import plot_probability
    from bayesmodels.plots.residuals import plot_residuals
    from bayesmodels.plots.strata import plot_strata
    from bayesmodels.plots.stress import plot_life_stress
    from bayesmodels.plots.survival import plot_survival
    from bayesmodels.tables.arithmetic import arrhenius
    from bayesmodels.tables.reading import read_observations

__all__ = [
    "Analysis",
    "CaseInfluence",
    "Example",
    "Fleet",
    "Laplace",
    "Plan",
    "analyze",
    "analyze_groups",
    "arrhenius",
    "case_influence",
    "censored_likelihood",
    "censored_regression",
    "competing",
    "contaminated",
    "covariate",
    "example",
    "gamma",
    "group_effect",
    "laplace",
    "levels",
    "limited",
    "linear_predictor",
    "mixture",
    "normal",
    "plan",
    "plot_achcar",
    "plot_arms",
    "plot_densities",
    "plot_gamma_fits",
    "plot_hampel",
    "plot_hazard",
    "plot_influence",
    "plot_life_stress",
    "plot_lots",
    "plot_predictive",
    "plot_probability",
    "plot_residuals",
    "plot_strata",
    "plot_survival",
    "posterior",
    "read_observations",
    "sample",
    "threshold",
    "weibull",
]

_MODULES = {
    "analysis.groups": ("Fleet", "analyze_groups"),
    "analysis.result": ("Analysis",),
    "analysis.whole": ("analyze",),
    "datasets": ("Example", "example"),
    "inference.approximation": ("Laplace", "laplace"),
    "inference.cases": ("CaseInfluence", "case_influence"),
    "inference.posteriors": ("posterior",),
    "models.graph": ("covariate", "group_effect", "levels"),
    "plots.curves": ("plot_hazard", "plot_predictive"),
    "inference.sampling": ("sample",),
    "models.contamination": ("contaminated",),
    "models.field_models": ("competing", "limited", "mixture", "threshold"),
    "models.likelihood": ("censored_likelihood",),
    "models.parameters": ("linear_predictor",),
    "models.regression_model": ("censored_regression",),
    "models.sample_models": ("gamma", "normal", "weibull"),
    "planning.result": ("Plan", "plan"),
    "plots.arms": ("plot_arms",),
    "plots.cases": ("plot_influence",),
    "plots.densities": ("plot_densities",),
    "plots.filtering": ("plot_gamma_fits", "plot_hampel"),
    "plots.intervals": ("plot_achcar",),
    "plots.lots": ("plot_lots",),
    "plots.probability": ("plot_probability",),
    "plots.residuals": ("plot_residuals",),
    "plots.strata": ("plot_strata",),
    "plots.survival": ("plot_survival",),
    "plots.stress": ("plot_life_stress",),
    "tables.arithmetic": ("arrhenius",),
    "tables.reading": ("read_observations",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
