"""The maximum of a described model's likelihood, by Newton's method from several starts."""

import numpy as np

from analytic.errors import NoEstimateError
from analytic.fitting.fast import whiten
from analytic.fitting.general import GeneralLikelihood, thinned
from analytic.fitting.newton import Maximum
from analytic.fitting.over_lots import likelihood_about
from analytic.fitting.remedies import TRUNCATED, too_few_digits
from analytic.models.layout import Layout
from analytic.types import Array

# An information below this, in steps that are large for one failure, is a slope that has merely
# levelled off on the way to a boundary.
_FLAT = 1e-4
_COARSEST = 1e-6  # a grain at which differences still give a standard error to three digits


class NoMaximum(NoEstimateError):
    """The likelihood is highest at the edge of the parameters' range; a posterior may exist."""


def starting_vectors(layout: Layout) -> Array:
    """The likeliest first: it sets the size of the steps, which a poor start would make tiny."""
    simplest = {one.name: 0.0 for one in layout.family.errors.parameters}
    starts = layout.model.starts(layout.data)
    vectors = np.array([layout.vector({**simplest, **start}) for start in starts])
    heights = thinned(layout).loglik(vectors)
    return vectors[np.argsort(-np.nan_to_num(heights, nan=-np.inf), kind="stable")]


def highest(layout: Layout, starts: Array, tolerance: float = 1e-8) -> float:
    """The highest log-likelihood that is reached, at a maximum or on the way to a boundary."""
    likelihood = likelihood_about(layout, starts[0])
    found = likelihood.maximize(layout.data.count, likelihood.theta(starts), tolerance)
    return float(np.nan_to_num(found.value, nan=-np.inf).max())


def climb(layout: Layout, starts: Array | None = None) -> tuple[GeneralLikelihood, Maximum]:
    """The highest regular maximum, with the likelihood in coordinates about it."""
    for block in layout.blocks:
        if block.design is not None:
            whiten(block.design)  # it names covariates that are constant or collinear
    starts = starting_vectors(layout) if starts is None else starts
    pilot = likelihood_about(thinned(layout), starts[0])
    if pilot.own_grain > _COARSEST:
        raise NoEstimateError(too_few_digits(layout.family))
    rough = pilot.maximize(pilot.data.count, pilot.theta(starts), tolerance=1e-6)
    order = np.lexsort([-np.nan_to_num(rough.value, nan=-np.inf), ~rough.converged])
    best = int(np.nan_to_num(rough.value, nan=-np.inf).argmax())
    for vector in pilot.parameters(rough.theta[order[:2][rough.converged[order[:2]]]]):
        if len(starts) == 1 and pilot.layout is not layout and not layout.data.lots:
            # A start that came from all the rows may be better than the top for some of them.
            both = np.array([vector, starts[0]])
            vector = both[np.nan_to_num(layout.loglik(both), nan=-np.inf).argmax()]
        likelihood = likelihood_about(layout, vector)
        found = likelihood.maximize(layout.data.count, np.zeros(likelihood.free))
        if found.converged[0] and np.linalg.eigvalsh(found.information[0])[0] > _FLAT:
            return likelihood, found
    vector = pilot.parameters(rough.theta[best])
    places = {
        parameter.name: float((vector[columns.start] - parameter.lower) / np.ptp(parameter.link))
        for parameter, columns, design in layout.blocks
        if design is None and parameter.fixed is None and parameter.link.ends == 2
    }
    farthest = layout.free_names[np.abs(np.nan_to_num(rough.theta[best], nan=np.inf)).argmax()]
    raise NoMaximum(
        layout.model._at_boundary(places)
        or (layout.data.truncated and TRUNCATED)
        or f"The {layout.title} likelihood has no maximum within the range of its parameters: it "
        f"goes on rising, or stays level, as {farthest!r} runs off."
    )
