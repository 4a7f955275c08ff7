"""Choose the way to compute a posterior."""

from collections.abc import Mapping

import numpy as np

from analytic.data.observations import Covariates, Data
from analytic.errors import require_choice
from analytic.fitting.engines import layout_of
from analytic.fitting.fit import refit
from analytic.fitting.result import Fit
from analytic.models.drifting import Drifting
from analytic.models.families import FamilyLike, get_family
from analytic.models.registry import ModelLike
from analytic.posterior.base import Posterior
from analytic.posterior.drifting import drifting_posterior
from analytic.posterior.earlier import Earlier, warn_of_conflict
from analytic.posterior.general import Landscape, general_posterior
from analytic.posterior.importance import ImportancePosterior
from analytic.posterior.normal import AchcarPosterior, NormalPosterior
from analytic.posterior.priors import Priors
from analytic.posterior.propriety import check_proper
from analytic.posterior.weibull import WeibullPosterior
from analytic.progress import working
from analytic.types import At, Seed

METHODS = ("exact", "laplace", "tierney-kadane")


@working("Finding the posterior")
def posterior(
    data: Data,
    family: FamilyLike = "weibull",
    method: str = "exact",
    *,
    sigma: float | None = None,
    shape: float | None = None,
    draws: int | None = None,
    seed: Seed = 0,
    model: ModelLike = "single",
    spread: Covariates = None,
    share: Covariates = None,
    vary: Mapping[str, Covariates] | None = None,
    priors: Priors = None,
    at: At = None,
    earlier: Data | None = None,
    earlier_weight: float = 1.0,
) -> Posterior:
    """The posterior, without MCMC.

    The default priors are the papers': flat on the coefficients, and 1/σ. For a Weibull sample
    that is 1/rate and 1/shape.

    Parameters
    ----------
    data : Observations or array_like
        The data.
    family : str
        As in `fit`.
    method : {"exact", "laplace", "tierney-kadane"}
        "exact" is a closed form, quadrature or importance sampling. "tierney-kadane" integrates
        the other parameters out of each quantity by Laplace's method. "laplace" is the normal
        approximation at the mode in (coefficients, log σ); but for the mean, quantiles and
        reliability of a complete normal or lognormal sample it is Achcar's formula (10).
    sigma, shape : float, optional
        Fix the spread at a known value.
    draws : int, optional
        For importance sampling. The default is some tens of thousands, and fewer on large data.
    seed : int or Generator
        For importance sampling.
    model, spread, share, vary
        As in `fit`. A parameter that the model adds has a proper prior, which the result prints.
    priors : dict, optional
        Text such as "between(1.5, 3)", or a frozen scipy.stats or PreliZ distribution, by name: a
        parameter under any of its names, a life such as "B10" or "median", a reliability such as
        "R(5000)", or "coef" for every slope not named. Two lives take the places of
        the intercept and the spread.
    at : mapping or array_like, optional
        The covariates at which a prior on a life holds.
    earlier : Observations or array_like, optional
        An earlier test with the same covariates, as a prior. A warning says if it conflicts.
    earlier_weight : float
        The power of its likelihood: 1 pools the tests, and 0.5 counts each old unit as half.

    Returns
    -------
    Posterior

    Raises
    ------
    NoEstimateError
        When the posterior is improper, with the priors that it needs.

    Examples
    --------
    >>> import analytic as an
    >>> post = an.posterior([4.8, 5.2, 6.8, 8.0, 8.2, 8.4], family="weibull", shape=2)
    >>> post["scale"]
    scale: median 7.251, 95% HPD 4.711 to 10.92, equal-tailed 5.055 to 11.64
    """
    require_choice("method", method, METHODS)
    chosen = get_family(family, sigma, shape)
    layout = layout_of(data, chosen, model, vary, spread=spread, share=share)
    old = Earlier.of(layout, earlier, earlier_weight)
    if layout.has_kernel and not priors and old is None:
        return posterior_of(refit(layout.data, layout.family), method, draws, seed)
    if isinstance(layout.model, Drifting):
        found: Posterior = drifting_posterior(layout, priors, at, old, method, draws, seed)
    else:
        found = general_posterior(
            Landscape.of(layout, priors, at, earlier=old), method, draws, seed
        )
    warn_of_conflict(layout, old)
    return found


def posterior_of(fit: Fit, method: str, draws: int | None = None, seed: Seed = 0) -> Posterior:
    """Under the default priors, for one population."""
    largest_sigma = check_proper(fit)
    if method == "laplace" and fit.likelihood.is_least_squares and not fit.data.names:
        return AchcarPosterior.of(fit)
    if method != "exact":
        return general_posterior(Landscape.at_fit(fit), method, draws, seed)
    if fit.likelihood.is_least_squares:
        return NormalPosterior.of(fit)
    if _is_weibull_sample(fit) and np.isinf(largest_sigma):
        return WeibullPosterior.of(fit)
    return ImportancePosterior.of(fit, draws, seed, largest_sigma)


def needs_sampling(fit: Fit) -> bool:
    return not (fit.likelihood.is_least_squares or _is_weibull_sample(fit))


def _is_weibull_sample(fit: Fit) -> bool:
    data = fit.data
    simple = not data.names and (data.exact | ~data.failed).all()
    return bool(simple) and fit.likelihood.family.has_rate
