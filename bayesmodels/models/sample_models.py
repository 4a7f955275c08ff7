"""Models of one sample, in each distribution's usual parameters."""

import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from analytic.data.observations import Data, as_observations, complete_sample
from analytic.errors import DataError
from analytic.fitting.fast import single_layout
from analytic.models.families import Family, get_family
from analytic.outliers.achcar import suspect_scores
from analytic.posterior.earlier import Earlier, warn_of_conflict
from analytic.posterior.priors import Priors
from bayesmodels.models.regression_model import build_model


def normal(
    x: Data,
    sigma: float | None = None,
    priors: Priors = None,
    *,
    suspects: ArrayLike | None = None,
    scores: str | ArrayLike | None = None,
    earlier: Data | None = None,
    earlier_weight: float = 1.0,
) -> pm.Model:
    """A normal sample with mean `mu` and standard deviation `sigma`, by default under 1/σ.

    Parameters
    ----------
    x : array or Observations
        The sample.
    sigma : float, optional
        If it is known.
    priors : dict, optional
        By parameter, as in `censored_regression`.
    suspects : sequence of int
        Row numbers to leave out; each gets a `prediction_value`.
    scores : str, optional
        The plotting positions, as in `analytic.achcar_rule`.
    earlier, earlier_weight
        An earlier test as a prior, as in `analytic.posterior`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> model = bm.normal([9.8, 10.1, 10.3, 9.9, 14.6], suspects=[5])
    >>> model.free_RVs, model.deterministics
    ([sigma, mu], [prediction_value])
    """
    return _sample_model(
        x,
        get_family("normal", sigma),
        priors,
        ("mu", "sigma"),
        suspects,
        scores,
        earlier,
        earlier_weight,
    )


def weibull(
    x: Data,
    shape: float | None = None,
    priors: Priors = None,
    *,
    suspects: ArrayLike | None = None,
    scores: str | ArrayLike | None = None,
    earlier: Data | None = None,
    earlier_weight: float = 1.0,
) -> pm.Model:
    """A Weibull sample with survival exp(−(rate·x)^shape), and `scale` = 1/rate.

    Parameters
    ----------
    x : array or Observations
        The sample.
    shape : float, optional
        If it is known.
    priors : dict, optional
        On "rate", "scale" or a life such as "B10", and on "shape"; by default 1/rate and 1/shape.
    suspects : sequence of int
        Row numbers to leave out; each gets a `prediction_value`.
    scores : str, optional
        The plotting positions, as in `analytic.achcar_rule`.
    earlier, earlier_weight
        An earlier test as a prior, as in `analytic.posterior`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.weibull([4.8, 5.2, 6.8, 8.0], priors={"shape": "LogNormal(0.7, 0.3)"}).free_RVs
    [shape, rate]
    """
    family = get_family("weibull", shape=shape)
    return _sample_model(
        x, family, priors, ("rate", "shape"), suspects, scores, earlier, earlier_weight
    )


def gamma(
    x: Data,
    shape: float | None = None,
    priors: Priors = None,
    *,
    earlier: Data | None = None,
    earlier_weight: float = 1.0,
) -> pm.Model:
    """A gamma sample with density ∝ x^(shape−1)·exp(−x/scale), and `mean` = shape·scale.

    Its analytic twin is `analytic.posterior(x, family="gamma")`.

    Parameters
    ----------
    x : array or Observations
        The sample.
    shape : float, optional
        If it is known.
    priors : dict, optional
        On "scale" or "mean", and "shape"; by default 1/scale and 1/shape.
    earlier, earlier_weight
        An earlier test as a prior, as in `analytic.posterior`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.gamma([61, 66, 56, 43, 49, 58]).free_RVs
    [shape, scale]
    """
    return _sample_model(
        x,
        get_family("gamma", shape=shape),
        priors,
        ("scale", "shape"),
        None,
        None,
        earlier,
        earlier_weight,
    )


def _sample_model(
    x: Data,
    family: Family,
    priors: Priors,
    preferred: tuple[str, str],
    suspects: ArrayLike | None,
    scores: str | ArrayLike | None,
    earlier: Data | None,
    weight: float,
) -> pm.Model:
    data = as_observations(x)
    if data.names:
        raise DataError(f"With covariates, use censored_regression(data, '{family.name}').")
    layout = single_layout(data, family)
    warn_of_conflict(layout, old := Earlier.of(layout, earlier, weight))
    if suspects is None:
        return build_model(layout, priors, None, preferred, old)
    complete_sample(data, "A prediction value")
    index, _, z, probs = suspect_scores(data, family, suspects, scores)
    layout = single_layout(data.without(data.rows[index]), family)
    with build_model(layout, priors, None, preferred, old) as model:
        model.add_coord("suspect", data.rows[index][probs < 1])
        z = z[probs < 1]
        if family.name == "normal":
            value = model["mu"] + (family.sigma or model["sigma"]) * z
        else:
            value = pt.exp(z * family.sigma if family.sigma else z / model["shape"]) / model["rate"]
        pm.Deterministic("prediction_value", value, dims="suspect")
    return model
