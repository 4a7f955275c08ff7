"""The names by which a model's parameters are known, here and in the PyMC models."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from analytic.display import datum, percent
from analytic.errors import DataError
from analytic.families import Family
from analytic.observations import Observations
from analytic.types import Array, At
from analytic.wording import ordinal


class Alias(NamedTuple):
    """A monotone function of one column of (β, σ), and its inverse."""

    column: int
    forward: Callable[[Array], Array] = np.asarray
    backward: Callable[[Array], Array] = np.asarray
    falling: bool = False


def aliases(data: Observations, family: Family) -> dict[str, Alias]:
    found = {name: Alias(column) for column, name in enumerate(data.terms)}
    if not data.names:
        if family.name in ("normal", "lognormal"):
            found["mu"] = Alias(0)
        else:
            found["mean" if family.name == "gamma" else "scale"] = Alias(0, np.exp, np.log)
        if family.name in ("weibull", "exponential"):
            found["rate"] = Alias(0, lambda x: np.exp(-x), lambda x: -np.log(x), falling=True)
    if family.sigma is None:
        found["sigma"] = Alias(-1)
        if power := family.shape_power:
            found["shape"] = Alias(-1, lambda x: x**power, lambda x: x ** (1 / power), falling=True)
    return found


def displayed_names(data: Observations, family: Family) -> tuple[str, ...]:
    """The quantities worth showing. A plain sample goes by its distribution's usual names."""
    names = list(aliases(data, family))
    if not data.names:
        names = [name for name in names[1:] if name != "sigma" or "shape" not in names]
        if family.name == "gamma":
            names.append("scale")
    return tuple(names)


def find(scalars: Mapping[str, Array], name: str) -> Array | None:
    """A quantity among draws, where a coefficient may be an element of `coef`."""
    return scalars.get(f"coef[{name}]", scalars.get(name))


def parameters_from(scalars: Mapping[str, Array], data: Observations, family: Family) -> Array:
    """(β, σ) along the last axis, from draws under any of their names."""
    columns: dict[int, Array] = {}
    for name, alias in aliases(data, family).items():
        if alias.column not in columns and (values := find(scalars, name)) is not None:
            columns[alias.column] = alias.backward(values)
    if family.sigma is not None and columns:
        columns[-1] = np.full_like(next(iter(columns.values())), family.sigma)
    wanted = dict(enumerate(data.terms)) | {-1: "sigma"}
    if missing := [name for column, name in wanted.items() if column not in columns]:
        raise DataError(f"The draws have no {', '.join(missing)}; they have {', '.join(scalars)}.")
    return np.stack([columns[column] for column in wanted], axis=-1)


def quantile_name(data: Observations, family: Family, prob: float, at: At = None) -> str:
    """'median life at temp=130', 'B10 life', '10% quantile' or '10th percentile'."""
    of_lives = family.logarithmic and not data.measured
    if prob == 0.5:
        name = "median life" if of_lives else "median"
    elif data.measured:
        name = f"{ordinal(100 * prob)} percentile"
    else:
        name = f"B{100 * prob:.6g} life" if of_lives else f"{percent(prob)} quantile"
    return name + place(at)


def place(at: At) -> str:
    if isinstance(at, Mapping):
        parts = [f"{k}={v if isinstance(v, str) else datum(v)}" for k, v in at.items()]
    else:
        parts = [] if at is None else [datum(value) for value in np.atleast_1d(at)]
    return " at " + ", ".join(parts) if parts else ""
