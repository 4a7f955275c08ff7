"""The models that explain what looks like outliers. Each is the twin of one in `analytic`."""

import pymc as pm

from analytic.families import FamilyLike, get_family
from analytic.models.choice import layout_of
from analytic.observations import Data, as_observations
from analytic.priors import Priors
from bayesmodels.models.regression_model import build_model


def limited(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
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

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.limited(bm.example("circuits").observations()).free_RVs
    [sigma, Intercept, share]
    """
    chosen = get_family(family, sigma, shape)
    return build_model(layout_of(as_observations(data), chosen, "limited"), priors)


def threshold(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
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

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.threshold(bm.example("alloy").observations()).free_RVs
    [sigma, Intercept, threshold]
    """
    chosen = get_family(family, sigma, shape)
    return build_model(layout_of(as_observations(data), chosen, "threshold"), priors)


def competing(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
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

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.competing(bm.example("turbine_device").observations()).free_RVs
    [sigma, Intercept, shift, sigma_ratio]
    """
    chosen = get_family(family, sigma, shape)
    return build_model(layout_of(as_observations(data), chosen, "competing"), priors)


def mixture(
    data: Data,
    family: FamilyLike = "weibull",
    priors: Priors = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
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

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.mixture(bm.example("turbine_device").observations()).free_RVs
    [sigma, Intercept, shift, sigma_ratio, share]
    """
    chosen = get_family(family, sigma, shape)
    return build_model(layout_of(as_observations(data), chosen, "mixture"), priors)
