"""A PyMC model's variables as named scalars: from its unconstrained values, and in its priors."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
from scipy import special

from analytic import arviz_compat
from analytic.errors import DataError
from analytic.posterior.prior_scores import PriorScores
from analytic.types import Array
from bayesmodels.inference.modes import is_improper
from bayesmodels.models.errors import log_tails
from bayesmodels.models.graph import Batched, columns_in
from bayesmodels.models.observed import CUT, REACHED, observed_in
from bayesmodels.models.tracing import shapes_of

_LARGEST_DERIVED = 200  # elements of a deterministic variable
_BATCH = 2000


def coordinates(model: pm.Model, name: str, shape: tuple[int, ...]) -> dict[str, list[Any]]:
    """Each of a variable's dimensions, with its labels."""
    # The rows of a multivariate variable lack its last dimensions.
    dims = (model.named_vars_to_dims.get(name) or [None] * len(shape))[: len(shape)]
    return {
        dim or f"{name}_dim_{axis}": list(model.coords.get(dim) or range(size))
        for axis, (dim, size) in enumerate(zip(dims, shape, strict=True))
    }


def element_names(model: pm.Model, name: str, shape: tuple[int, ...]) -> list[str]:
    return arviz_compat.element_names(name, list(coordinates(model, name, shape).values()))


class Variables(NamedTuple):
    """The free variables and then the deterministic ones, from points on the unconstrained scale.

    Deterministic variables along the rows, and large ones, are left out.
    """

    graph: Batched
    shapes: dict[str, tuple[int, ...]]
    names: list[str]  # of their elements

    @classmethod
    def of(cls, model: pm.Model, point: Mapping[str, Array], derived: bool = True) -> Self:
        def graph_of(variables: list[Any]) -> Batched:
            return Batched.of(model.replace_rvs_by_values(variables), model.value_vars, sizes)

        values = [point[one.name] for one in model.value_vars]
        sizes, free = [one.shape for one in values], model.free_RVs
        dims = model.named_vars_to_dims
        every = free + [
            one
            for one in (model.deterministics if derived else ())
            if not any(map(arviz_compat.is_row_dimension, dims.get(one.name, ())))
        ]
        found = (graph := graph_of(every))(np.concatenate([one.ravel() for one in values])[None])
        shapes = {
            one.name: value.shape[1:]
            for one, value in zip(every, found, strict=True)
            if one in free or value.size <= _LARGEST_DERIVED
        }
        if len(shapes) < len(every):
            graph = graph_of([one for one in every if one.name in shapes])
        names = [label for pair in shapes.items() for label in element_names(model, *pair)]
        return cls(graph, shapes, names)

    def __call__(self, points: Array) -> Array:
        """A row of all the elements for each point."""
        found = []
        for some in np.array_split(points, 1 + len(points) // _BATCH):
            each = (one.reshape(len(one), -1) for one in self.graph(some))
            found.append(np.hstack([np.broadcast_to(v, (len(some), v.shape[1])) for v in each]))
        return np.vstack(found).astype(float)

    def apart(self, rows: Array) -> dict[str, Array]:
        """Each variable in its own shape, from such rows."""
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes.values()])
        each = zip(self.shapes.items(), np.split(rows, ends, axis=1), strict=False)
        return {name: block.reshape(len(rows), *shape) for (name, shape), block in each}


def free_values(draws: Any, model: pm.Model) -> Array:
    """The elements of the free variables, as (chain, draw, element)."""
    scalars = arviz_compat.scalar_draws(draws, only=[one.name for one in model.free_RVs])
    columns: list[Array] = []
    for variable, shape in zip(model.free_RVs, shapes_of(model.free_RVs), strict=True):
        name = variable.name
        own = {k: v for k, v in scalars.items() if k == name or k.startswith(f"{name}[")}
        if len(own) != np.prod(shape):
            raise DataError(f"The draws have no {name!r} of its size. Are they of this model?")
        labels = element_names(model, name, shape)
        columns += [own[label] for label in labels] if own.keys() == set(labels) else own.values()
    return np.stack(columns, axis=-1)


def prior_scores(model: pm.Model, vectors: Array) -> PriorScores:
    """From rows of `free_values`. A prior with random parameters is taken given those.

    The effects of groups belong to the model, and not to its priors.
    """
    free, observed = model.free_RVs, observed_in(model).values()
    shapes = shapes_of(free)
    columns = columns_in([part for one in observed for part in one.parts], free).values()
    groups = {name: lots for one in observed for name, lots in one.data.groupings.items()}
    of_groups = {(len(one.lots),) for one in columns if one.lots and not one.scores}
    unmeasured = [one.name for one in model.potentials if not one.name.endswith((CUT, REACHED))]
    scores, values = {}, {}
    for one, shape in zip(free, shapes, strict=True):
        dims = model.named_vars_to_dims.get(one.name, ())
        if is_improper(one) or shape in of_groups or not groups.keys().isdisjoint(dims):
            continue
        unmeasured.append(one.name)
        with suppress(DataError, TypeError, ValueError):  # it has no distribution function
            value = one.type()
            curves = Batched.of([*log_tails(one, value)], [*free, value], [*shapes, shape])
            start = sum(np.prod(size, dtype=int) for size in shapes[: free.index(one)])
            own = vectors[:, start : start + np.prod(shape, dtype=int)]
            below, above = (tail.reshape(own.shape) for tail in curves(np.hstack([vectors, own])))
            size = -special.ndtri_exp(np.minimum(below, above).clip(-700))
            if "float" in one.dtype and np.isfinite(size).all():
                scores[one.name], values[one.name] = np.where(below < above, -size, size), own
                unmeasured.pop()
    return PriorScores(scores, values, tuple(unmeasured))
