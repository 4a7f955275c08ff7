"""A model's parameters, and their places in one vector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytic.data.observations import Observations
from analytic.links import Link
from analytic.types import Array


@dataclass(frozen=True)
class Parameter:
    """One parameter of a `Model`. Its link follows from its range: none, a log or a logit.

    Attributes
    ----------
    name : str
        The keyword under which the model's functions receive it.
    lower, upper : float
        Its range.
    covariates : bool
        Whether, through its link, it is linear in the data's covariates.
    fixed : float or None
        Its value, if that is known.
    prior : str or None
        The default prior, such as "Beta(1, 1)". None is flat on the link's scale.
    kind : {"number", "time", "share"}
        How the findings print it: plain, with the data's unit, or as a percentage.
    formula : str or None
        Another name under which it takes a formula of its own, as σ does under "spread".

    Examples
    --------
    >>> import analytic as an
    >>> an.Parameter("scale", lower=0, covariates=True).upper
    inf
    """

    name: str
    lower: float = -np.inf
    upper: float = np.inf
    covariates: bool = False
    fixed: float | None = None
    prior: str | None = None
    kind: str = "number"
    formula: str | None = None

    @property
    def link(self) -> Link:
        """The map from its range onto the whole line."""
        return Link(self.lower, self.upper)


class Block(NamedTuple):
    """A parameter's entries in the vector: its value, or with a `design` its coefficients."""

    parameter: Parameter
    columns: slice
    design: Observations | None  # whose covariates it follows


class Quantity(NamedTuple):
    """A function of the parameter vector that can stand in for one of its entries."""

    column: int
    value: Callable[[Array], Array]  # from vectors
    # That entry, from the value and the other entries. None if the quantity can take no prior.
    solve: Callable[..., Array] | None
    link: Link
    kind: str = "number"
    moves: tuple[int, ...] = ()  # entries that are held as offsets from this one while it is solved
    needs: int | None = None  # an entry whose own quantity's value `solve` takes as well


def of_column(
    column: int,
    forward: Callable[[Array], Array] = np.asarray,
    backward: Callable[[Array], Array] = np.asarray,
    link: Link | None = None,
    kind: str = "number",
) -> Quantity:
    """A monotone function of one entry."""
    return Quantity(
        column,
        lambda vectors: forward(vectors[..., column]),
        lambda value, _: backward(value),
        link or Link(),
        kind,
    )
