"""Choose the way to compute a posterior."""

from typing import Any

import numpy as np

from analytic import arviz_compat
from analytic.chains import effective_size
from analytic.errors import require_choice
from analytic.families import ExtremeValue, get_family
from analytic.observations import Data, as_observations
from analytic.posterior.base import Posterior
from analytic.posterior.importance import ImportancePosterior, SampledPosterior
from analytic.posterior.laplace import LaplacePosterior
from analytic.posterior.normal import AchcarPosterior, NormalPosterior
from analytic.posterior.propriety import check_proper
from analytic.posterior.quantities import parameters_from
from analytic.posterior.weibull import WeibullPosterior
from analytic.regression.fitting import Fit, refit
from analytic.types import Seed


def posterior(
    data: Data,
    family: str = "weibull",
    method: str = "exact",
    *,
    sigma: float | None = None,
    shape: float | None = None,
    draws: int | None = None,
    seed: Seed = 0,
) -> Posterior:
    """The posterior under the papers' priors: flat on the coefficients, and 1/σ.

    For a Weibull sample that is 1/rate and 1/shape.

    Parameters
    ----------
    method : "exact" is a closed form (normal errors without censoring; a Weibull sample of
        known shape), quadrature (a Weibull sample), or else importance sampling. "laplace" is
        the normal approximation at the mode in (coefficients, log σ); for a complete normal or
        lognormal sample it is Achcar's formula (10) instead, which is far more accurate.
    sigma, shape : fix the spread at a known value.
    draws, seed : for importance sampling. The default is 200,000 draws, fewer on large data.

    Raises `NoEstimateError` when the posterior is improper.

    >>> import analytic as an
    >>> post = an.posterior([4.8, 5.2, 6.8, 8.0, 8.2, 8.4], family="weibull", shape=2)
    >>> post["scale"]
    scale: median 7.251, 95% HPD 4.711 to 10.92, equal-tailed 5.055 to 11.64
    """
    require_choice("method", method, ("exact", "laplace"))
    fit = refit(as_observations(data), get_family(family, sigma, shape))
    return posterior_of(fit, method, draws, seed)


def posterior_of(fit: Fit, method: str, draws: int | None = None, seed: Seed = 0) -> Posterior:
    largest_sigma = check_proper(fit)
    if method == "laplace":
        plain = fit._likelihood.is_least_squares and not fit.data.names
        return AchcarPosterior.of(fit) if plain else LaplacePosterior.of(fit)
    if fit._likelihood.is_least_squares:
        return NormalPosterior.of(fit)
    if _is_weibull_sample(fit) and np.isinf(largest_sigma):
        return WeibullPosterior.of(fit)
    return ImportancePosterior.of(fit, draws, seed, largest_sigma)


def needs_sampling(fit: Fit) -> bool:
    return not (fit._likelihood.is_least_squares or _is_weibull_sample(fit))


def _is_weibull_sample(fit: Fit) -> bool:
    data = fit.data
    simple = not data.names and (data.exact | ~data.failed).all()
    return bool(simple) and isinstance(fit._likelihood.family.errors, ExtremeValue)


def posterior_from_draws(
    draws: Any,
    data: Data,
    family: str = "weibull",
    *,
    sigma: float | None = None,
    shape: float | None = None,
) -> Posterior:
    """Wrap draws made under any priors, to get life quantiles and reliability from them.

    `draws` is what `bayesmodels.sample` returns, or a mapping from names to arrays. The other
    arguments are those that the model was built with.

    >>> import analytic as an
    >>> draws = an.posterior([2, 4, 6], family="exponential").draws(40_000)
    >>> post = an.posterior_from_draws(draws, [2, 4, 6], family="exponential")
    >>> round(post.reliability(1).median, 2)
    0.8
    """
    data, chosen = as_observations(data), get_family(family, sigma, shape)
    parameters = parameters_from(arviz_compat.scalar_draws(draws), data, chosen)
    free = np.moveaxis(parameters, -1, 0)[: len(data.terms) + (chosen.sigma is None)]
    flat = parameters.reshape(-1, parameters.shape[-1])
    diagnostics = {"draws": len(flat), "effective_size": min(map(effective_size, free))}
    return SampledPosterior(data, chosen, flat, None, diagnostics)
