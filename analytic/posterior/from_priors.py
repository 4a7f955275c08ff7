"""What the priors alone imply, before any data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from analytic.data.observations import Data, Observations
from analytic.errors import NoEstimateError
from analytic.fitting.engines import layout_of
from analytic.fitting.remedies import ask_for_priors
from analytic.models.families import FamilyLike, get_family
from analytic.models.layout import Layout
from analytic.models.registry import ModelLike
from analytic.posterior.assignment import Coordinate, assign, vectors_of
from analytic.posterior.base import Posterior
from analytic.posterior.importance import SampledPosterior
from analytic.posterior.marginal import normal_points
from analytic.posterior.priors import Priors
from analytic.types import Array, At

_DRAWS = 40_000


@dataclass(frozen=True, repr=False, eq=False)
class FromPriors(SampledPosterior):
    method: ClassVar[str] = "prior"
    _how: ClassVar[str] = "the priors alone, without the data"

    @classmethod
    def of(cls, layout: Layout, coordinates: Sequence[Coordinate]) -> "FromPriors":
        if flat := [one.name for one in coordinates if not one.proper]:
            raise NoEstimateError(
                "A flat prior implies nothing. " + ask_for_priors(flat, layout.data, layout.family)
            )
        vectors = drawn(layout, coordinates, even_shares(_DRAWS, len(coordinates)))
        vectors = layout.extended(vectors[np.isfinite(vectors).all(axis=1)])
        return cls(layout, vectors, None, {"draws": len(vectors), "effective_size": len(vectors)})


def prior(
    priors: Priors,
    family: FamilyLike = "weibull",
    data: Data | None = None,
    *,
    sigma: float | None = None,
    shape: float | None = None,
    model: ModelLike = "single",
    at: At = None,
) -> Posterior:
    """What some priors imply by themselves: ask it whatever you would ask a posterior.

    Parameters
    ----------
    priors : dict
        As in `posterior`, with a proper one for every parameter that is not known.
    family : str
        As in `fit`.
    data : Observations, optional
        Only for their covariates, and for the ranges and default priors that a model takes from
        them.
    sigma, shape, model, at
        As in `posterior`.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import analytic as an
    >>> lives = {"B10": "between(400, 1000)", "median": "between(1500, 3000)"}
    >>> round(an.prior(lives)["shape"].median, 1)
    1.6
    """
    rows = Observations([1.0], event=[0]) if data is None else data
    layout = layout_of(rows, get_family(family, sigma, shape), model)
    return FromPriors.of(layout, assign(layout, priors, at))


def even_shares(size: int, dim: int) -> Array:
    """Points that fill the unit cube evenly."""
    return special.ndtr(normal_points(size, dim))


def drawn(layout: Layout, coordinates: Sequence[Coordinate], shares: Array) -> Array:
    """The vectors at those shares of the priors. NaN where the priors together allow none.

    What has no proper prior is put at 0 on its link's scale.
    """
    values = [
        one.prior.quantile(share) if one.prior and one.proper else one.link.backward(0 * share)
        for one, share in zip(coordinates, shares.T, strict=True)
    ]
    return vectors_of(layout, coordinates, values)
