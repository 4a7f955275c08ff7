"""Fits, posteriors, influence and outlier screens for life data, without MCMC.

Importing this package loads NumPy and SciPy only. Whatever is called a row counts from 1, as in
a table; arrays are indexed from 0 and keep the caller's order.

>>> import analytic as an
>>> data = an.Observations([410, 520, 600, 650], event=[1, 1, 1, 0])
>>> round(an.fit(data, family="weibull").life_quantile(0.5))
566
"""

from analytic.answers.survivors import weibayes
from analytic.checking.verdict import Alternative, ModelCheck, check_model
from analytic.data.observations import Observations
from analytic.draws.crosscheck import Comparison, Crosscheck, crosscheck
from analytic.draws.wrapping import posterior_from_draws
from analytic.errors import AnalysisWarning, DataError, NoEstimateError
from analytic.fitting.comparison import FamilyComparison, compare_families
from analytic.fitting.fit import fit, log_likelihood
from analytic.fitting.influence import Influence, influence
from analytic.fitting.masking import MaskedPair, Masking, masking_pairs
from analytic.fitting.result import Fit
from analytic.gamma.estimators import GammaFit, fit_gamma
from analytic.gamma.hampel_filter import Hampel, hampel
from analytic.gamma.study import GammaStudy, StudyCell, gamma_study
from analytic.models.description import Component, Model, Vocabulary
from analytic.models.families import define_family
from analytic.models.parameters import Parameter
from analytic.models.parts import Part
from analytic.outliers.achcar import AchcarRule, PredictionValue, achcar_rule
from analytic.outliers.lots import LotScreen, screen_lots
from analytic.outliers.order_statistics import order_statistic_density, order_statistic_tail
from analytic.outliers.scores import normal_scores, plotting_positions, weibull_least_squares
from analytic.outliers.screening import Screen, screen
from analytic.posterior.base import Posterior
from analytic.posterior.curve import Curve
from analytic.posterior.from_priors import prior
from analytic.posterior.marginal import Marginal
from analytic.posterior.methods import posterior
from analytic.posterior.sensitivity import Sensitivity, prior_sensitivity
from analytic.posterior.summary import Estimate, Summary

__all__ = [
    "AchcarRule",
    "Alternative",
    "AnalysisWarning",
    "Comparison",
    "Component",
    "Crosscheck",
    "Curve",
    "DataError",
    "Estimate",
    "FamilyComparison",
    "Fit",
    "GammaFit",
    "GammaStudy",
    "Hampel",
    "Influence",
    "LotScreen",
    "Marginal",
    "MaskedPair",
    "Masking",
    "Model",
    "ModelCheck",
    "NoEstimateError",
    "Observations",
    "Parameter",
    "Part",
    "Posterior",
    "PredictionValue",
    "Screen",
    "Sensitivity",
    "StudyCell",
    "Summary",
    "Vocabulary",
    "achcar_rule",
    "check_model",
    "compare_families",
    "crosscheck",
    "define_family",
    "fit",
    "fit_gamma",
    "gamma_study",
    "hampel",
    "influence",
    "log_likelihood",
    "masking_pairs",
    "normal_scores",
    "order_statistic_density",
    "order_statistic_tail",
    "plotting_positions",
    "posterior",
    "posterior_from_draws",
    "prior",
    "prior_sensitivity",
    "screen",
    "screen_lots",
    "weibayes",
    "weibull_least_squares",
]
