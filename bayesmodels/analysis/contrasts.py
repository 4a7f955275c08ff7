"""Which predictions a column's effect compares. Under an interaction there is one for each value
of its partners.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, product

import numpy as np

import analytic as an
from analytic.types import Array, Point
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
    for setting in islice(product(*(one.settings() for one in others)), _MOST_SETTINGS):
        where = {one.name: value for one, value in zip(others, setting, strict=True)}
        yield where, weights_at(data, design, column, base | where)


def weights_at(data: an.Observations, design: Design, column: str, point: Point) -> Array:
    """Those of the coefficients in the column's effect, at a point."""
    own, (low, high) = set(design.factors[column]), _ends(data, design, column)
    involved = np.array([False, *(own <= set(design.factors[name]) for name in data.names)])
    change = data.design_row(point | high) - data.design_row(point | low)
    return change * involved / change[data.terms.index(column)]


def weighted_points(
    data: an.Observations, design: Design, column: str, base: Point, step: float
) -> list[tuple[float, Point]] | None:
    """Real values of the covariates, whose predictions give the effect of a `step` in the column.

    That is two points; and for an interaction the four of a difference of differences, or more.
    None if the column cannot be changed apart from the others of its term.
    """
    place, factors = data.terms.index(column), design.factors[column]
    low, high = _ends(data, design, column)
    if len(factors) > 1:  # the column is 0 at many points, so its own ends say too little
        for one in design.covariates_in(factors):
            if one.levels is not None:
                low[one.name] = one.levels[0]
            elif len(values := np.unique(one.values)) == 2:
                low[one.name], high[one.name] = values.tolist()
            else:
                low[one.name], high[one.name] = base[one.name], float(base[one.name]) + step
    elif len(low) == 1 and len(np.unique(data.X[:, place - 1])) > 2:
        low, high = _one_step(data, place, base, low, high, step)
    names = [[one.name for one in design.covariates_in([factor])] for factor in factors]
    corners = [
        (
            float(np.prod([1 if end is high else -1 for end in ends])),
            base | {name: end[name] for end, own in zip(ends, names, strict=True) for name in own},
        )
        for ends in product((high, low), repeat=len(factors))
    ]
    change = np.sum([sign * data.design_row(point) for sign, point in corners], axis=0)
    siblings = [data.terms.index(name) for name in design.terms[design.term(column)]]
    if np.flatnonzero(change[siblings]).tolist() != [siblings.index(place)]:
        return None
    return [(sign * step / float(change[place]), point) for sign, point in corners]


def _ends(data: an.Observations, design: Design, column: str) -> tuple[Point, Point]:
    """Two rows between which this column changes most, and the other levels of its term do not."""
    own, values = set(design.factors[column]), data.X[:, data.names.index(column)]
    siblings = [set(design.factors[name]) == own for name in data.names]
    usable = np.flatnonzero(np.count_nonzero(data.X[:, siblings], axis=1) == (values != 0))
    ends = usable[[values[usable].argmin(), values[usable].argmax()]]
    if len(own) > 1 and not values[ends[1]]:
        ends = ends[::-1]
    places = design.places_of(data.rows[ends])
    low, high = ({one.name: one.of_row(i) for one in design.covariates_in(own)} for i in places)
    return low, high


def _one_step(
    data: an.Observations, place: int, base: Point, low: Point, high: Point, step: float
) -> tuple[Point, Point]:
    """From the point asked for to where the column is a step higher; failing that, the ends."""
    from scipy.optimize import newton

    ((name, end),) = high.items()
    start, goal = float(base[name]), data.design_row(base)[place] + step

    def excess(value: float) -> float:
        return float(data.design_row(base | {name: float(value)})[place] - goal)

    with suppress(an.DataError, RuntimeError):
        found = newton(excess, start, x1=start + (float(end) - float(low[name])) / 100, rtol=1e-12)
        return {name: start}, {name: float(f"{found:.10g}")}
    return low, high
