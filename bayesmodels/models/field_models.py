"""The models that explain what looks like outliers. Each is the twin of one in `analytic`."""

from typing import Any

import pymc as pm

from analytic.data.observations import Data
from analytic.models.families import FamilyLike
from analytic.posterior.priors import Priors
from bayesmodels.models.regression_model import censored_regression


def limited(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    **options: Any,
) -> pm.Model:
    """Only a `share` of the units can ever fail. Its default prior is Beta(0.5, 1).

    Parameters
    ----------
    data : Observations or array_like
        The data. Covariates act on the location.
    family : str
        As in `analytic.fit`.
    priors : dict, optional
        As in `censored_regression`, and by the names above.
    sigma, shape : float, optional
        Fix the spread at a known value.
    **options
        Any others, such as `spread`, `at` or `earlier`, as in `censored_regression`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.limited(bm.example("circuits").observations()).free_RVs
    [sigma, Intercept, share]
    """
    return censored_regression(
        data, family, priors, sigma=sigma, shape=shape, model="limited", **options
    )


def threshold(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    **options: Any,
) -> pm.Model:
    """No unit fails before the `threshold`, which by default is uniform up to the first failure.

    Parameters
    ----------
    data : Observations or array_like
        The data. Covariates act on the location.
    family : str
        As in `analytic.fit`.
    priors : dict, optional
        As in `censored_regression`, and by the names above.
    sigma, shape : float, optional
        Fix the spread at a known value.
    **options
        Any others, such as `spread`, `at` or `earlier`, as in `censored_regression`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.threshold(bm.example("alloy").observations()).free_RVs
    [sigma, Intercept, threshold]
    """
    return censored_regression(
        data, family, priors, sigma=sigma, shape=shape, model="threshold", **options
    )


def competing(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    **options: Any,
) -> pm.Model:
    """Independent failure modes: those that the data name, or else two unknown ones.

    A named mode has parameters such as `scale_seal` and `shape_seal`. Of two unknown ones, the
    second has the first's location plus `shift`, and its σ times `sigma_ratio`, which is below 1.

    Parameters
    ----------
    data : Observations or array_like
        The data. Covariates act on the location.
    family : str
        As in `analytic.fit`.
    priors : dict, optional
        As in `censored_regression`, and by the names above.
    sigma, shape : float, optional
        Fix the spread at a known value.
    **options
        Any others, such as `spread`, `at` or `earlier`, as in `censored_regression`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.competing(bm.example("turbine_device").observations()).free_RVs
    [sigma, Intercept, shift, sigma_ratio]
    """
    return censored_regression(
        data, family, priors, sigma=sigma, shape=shape, model="competing", **options
    )


def mixture(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    **options: Any,
) -> pm.Model:
    """Two populations, of which the earlier holds a `share` of the units.

    The later has the earlier one's location plus `shift`, and its σ times `sigma_ratio`.

    Parameters
    ----------
    data : Observations or array_like
        The data. Covariates act on the location.
    family : str
        As in `analytic.fit`.
    priors : dict, optional
        As in `censored_regression`, and by the names above.
    sigma, shape : float, optional
        Fix the spread at a known value.
    **options
        Any others, such as `spread`, `at` or `earlier`, as in `censored_regression`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.mixture(bm.example("turbine_device").observations()).free_RVs
    [sigma, Intercept, shift, sigma_ratio, share]
    """
    return censored_regression(
        data, family, priors, sigma=sigma, shape=shape, model="mixture", **options
    )
