# The package's public names. lazy_loader reads this file, and imports each on first use.

from .analysis.groups import Fleet as Fleet
from .analysis.groups import analyze_groups as analyze_groups
from .analysis.result import Analysis as Analysis
from .analysis.whole import analyze as analyze
from .datasets import Example as Example
from .datasets import example as example
from .inference.approximation import Laplace as Laplace
from .inference.approximation import laplace as laplace
from .inference.cases import CaseInfluence as CaseInfluence
from .inference.cases import case_influence as case_influence
from .inference.posteriors import posterior as posterior
from .inference.sampling import sample as sample
from .models.contamination import contaminated as contaminated
from .models.field_models import competing as competing
from .models.field_models import limited as limited
from .models.field_models import mixture as mixture
from .models.field_models import threshold as threshold
from .models.graph import covariate as covariate
from .models.graph import group_effect as group_effect
from .models.graph import levels as levels
from .models.likelihood import censored_likelihood as censored_likelihood
from .models.parameters import linear_predictor as linear_predictor
from .models.regression_model import censored_regression as censored_regression
from .models.sample_models import gamma as gamma
from .models.sample_models import normal as normal
from .models.sample_models import weibull as weibull
from .planning.result import Plan as Plan
from .planning.result import plan as plan
from .plots.arms import plot_arms as plot_arms
from .plots.cases import plot_influence as plot_influence
from .plots.curves import plot_hazard as plot_hazard
from .plots.curves import plot_predictive as plot_predictive
from .plots.densities import plot_densities as plot_densities
from .plots.filtering import plot_gamma_fits as plot_gamma_fits
from .plots.filtering import plot_hampel as plot_hampel
from .plots.intervals import plot_achcar as plot_achcar
from .plots.lots import plot_lots as plot_lots
from .plots.probability import plot_probability as plot_probability
from .plots.residuals import plot_residuals as plot_residuals
from .plots.strata import plot_strata as plot_strata
from .plots.stress import plot_life_stress as plot_life_stress
from .plots.survival import plot_survival as plot_survival
from .tables.arithmetic import arrhenius as arrhenius
from .tables.reading import read_observations as read_observations

__version__: str
