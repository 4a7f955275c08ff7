"""Which quantity stands for each estimated parameter, and under which prior.

A parameter has several names, such as `scale`, `rate` and `B10`. The one that has a prior takes
the parameter's place. The priors are independent, and a parameter without one is flat on the
scale of its link.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.display import number
from analytic.errors import DataError, join_words, unknown_name
from analytic.links import Link
from analytic.models.layout import Layout
from analytic.models.parameters import Quantity
from analytic.posterior.life_priors import life_named, life_quantity, second_life
from analytic.posterior.priors import Prior, Priors
from analytic.types import Array, At

ALL_COEFFICIENTS = "coef"


class Coordinate(NamedTuple):
    name: str
    quantity: Quantity
    prior: Prior | None
    given: bool  # by the user, and not by the model

    @property
    def link(self) -> Link:
        return self.quantity.link if self.prior is None else self.prior.link

    @property
    def proper(self) -> bool:
        return self.prior is not None and self.prior.proper


def choose_quantities(layout: Layout, priors: Priors, at: At) -> list[tuple[str, Quantity, Any]]:
    """For each estimated entry, in order: a name, its quantity, and the prior as it was given."""
    given = dict(priors or {})
    shared = given.pop(ALL_COEFFICIENTS, None)
    chosen: dict[int, tuple[str, Quantity, Any]] = {}
    # Lives come last, since they need to know which parameters have priors of their own.
    for name, prior in sorted(given.items(), key=lambda item: item[0] not in layout.quantities):
        quantity = _quantity(layout, name, at, list(chosen))
        if quantity.column in chosen and name not in layout.quantities:
            first = chosen[quantity.column][0]
            if first not in layout.quantities:
                quantity = second_life(layout, first, name, quantity)
        if quantity.column in chosen:
            names = join_words(map(repr, [chosen[quantity.column][0], name]))
            if quantity.needs is not None:
                raise DataError(
                    f"The priors on {names} may contradict each other: two lives fix the spread. "
                    "Give two lives, or one and the spread."
                )
            raise DataError(f"{names} are one parameter. Give one prior.")
        chosen[quantity.column] = name, quantity, prior
        for column in quantity.moves:
            offset = _offset(column, quantity.column)
            chosen[column] = f"{layout.names[column]} less the first", offset, None
    coefficients = range(len(layout.names))[layout.location.columns][1:]  # but the intercept
    if shared is not None and all(column in chosen for column in coefficients):
        raise DataError(
            f"The prior for {ALL_COEFFICIENTS!r} would have no effect, since no slope is without a "
            "prior of its own. It does not cover the intercept."
        )
    for column in np.flatnonzero(layout.free).tolist():
        name = layout.default_priors.get(column, [layout.names[column]])[0]
        prior = shared if column in coefficients else None
        chosen.setdefault(column, (name, layout.quantities[name], prior))
    return [chosen[column] for column in sorted(chosen)]


def assign(
    layout: Layout, priors: Priors, at: At, read: Callable[..., Prior] = Prior.of
) -> list[Coordinate]:
    """`read` makes a `Prior` of what the user gave."""
    coordinates = []
    for name, quantity, prior in choose_quantities(layout, priors, at):
        given = prior is not None
        prior = prior if given else default_prior(layout, quantity)
        found = None if prior is None else read(name, prior, quantity.link)
        coordinates.append(Coordinate(name, quantity, found, given))
    _refuse_contradiction(coordinates)
    return coordinates


def _refuse_contradiction(coordinates: list[Coordinate]) -> None:
    """Two lives must be in order, at least at their priors' medians."""
    for one in (one for one in coordinates if one.quantity.needs is not None):
        first = next(other for other in coordinates if other.quantity.column == one.quantity.needs)
        if not (first.prior and one.prior and first.proper and one.proper and one.quantity.solve):
            raise DataError(f"The priors on {first.name!r} and {one.name!r} must both be proper.")
        middle, other = float(one.prior.quantile(0.5)), float(first.prior.quantile(0.5))
        if np.isnan(one.quantity.solve(middle, None, other)):
            raise DataError(
                f"The priors on {first.name!r} (about {number(other, 3)}) and {one.name!r} (about "
                f"{number(middle, 3)}) contradict each other: more fail by a later age."
            )


def vectors_of(layout: Layout, coordinates: Sequence[Coordinate], values: Sequence[Array]) -> Array:
    """From the value of each coordinate."""
    vectors = np.zeros((*np.shape(values[0]), len(layout.names)))
    for block in layout.blocks:
        vectors[..., block.columns] = block.parameter.fixed or 0.0
    by_column = {one.quantity.column: value for one, value in zip(coordinates, values, strict=True)}
    # A quantity that stands for an intercept needs the slopes after it, and a life needs all.
    first = layout.location.columns.start
    quantities = (one.quantity for one in coordinates)
    with np.errstate(all="ignore"):
        for one in sorted(quantities, key=lambda one: (one.column == first, -one.column)):
            assert one.solve is not None
            besides = () if one.needs is None else (by_column[one.needs],)
            vectors[..., one.column] = one.solve(by_column[one.column], vectors, *besides)
            vectors[..., one.moves] += vectors[..., one.column, None]
    return vectors


def default_prior(layout: Layout, quantity: Quantity) -> str | None:
    return layout.default_priors.get(quantity.column, (None, None))[1]


def _quantity(layout: Layout, name: str, at: At, taken: list[int]) -> Quantity:
    open_to_priors = [key for key, one in layout.quantities.items() if one.solve is not None]
    if name in open_to_priors:
        return layout.quantities[name]
    if name in ("shape", "sigma") and layout.family.sigma is not None:
        raise DataError(
            f"The {layout.family.label} has its {name} fixed, so that takes no prior. Give a value "
            "or a prior, and not both."
        )
    if (life := life_named(str(name))) is None:
        valid = [*open_to_priors, ALL_COEFFICIENTS, "B10", "median", "R(1000)"]
        raise DataError(unknown_name("prior name", name, valid))
    return life_quantity(layout, life, at, taken)


def _offset(column: int, first: int) -> Quantity:
    return Quantity(column, lambda v: v[..., column] - v[..., first], lambda gap, _: gap, Link())
