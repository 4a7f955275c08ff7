"""Under an interaction, a covariate has an effect for each value of its partners."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

import analytic as an
from analytic.answers.questions import Point
from analytic.types import Array
from bayesmodels.tables.covariates import Covariate
from bayesmodels.tables.design import Design

_MOST_SETTINGS = 24


def partners(design: Design, column: str) -> list[Covariate]:
    """The covariates that a column's term interacts with."""
    own = set(design.factors[column])
    others = {f for factors in design.factors.values() if own < set(factors) for f in factors}
    varied = design.covariates_in(own)
    return [one for one in design.covariates_in(others - own) if one not in varied]


def by_level(
    data: an.Observations, design: Design, column: str, base: Point
) -> Iterator[tuple[Point, Array]]:
    """For each setting of the partners: the weights of the coefficients in the column's effect."""
    if not (others := partners(design, column)):
        return
    own, values = set(design.factors[column]), data.X[:, data.names.index(column)]
    siblings = [set(design.factors[name]) == own for name in data.names]
    involved = np.array([False, *(own <= set(design.factors[name]) for name in data.names)])
    # Two rows between which this column changes, and the other levels of its term do not.
    usable = np.flatnonzero(np.count_nonzero(data.X[:, siblings], axis=1) == (values != 0))
    ends = usable[[values[usable].argmin(), values[usable].argmax()]]
    low, high = ({one.name: one.of_row(i) for one in design.covariates_in(own)} for i in ends)
    for setting in islice(product(*(one.settings() for one in others)), _MOST_SETTINGS):
        where = {one.name: value for one, value in zip(others, setting, strict=True)}
        change = data.design_row(base | where | high) - data.design_row(base | where | low)
        yield where, change * involved / np.ptp(values[ends])
