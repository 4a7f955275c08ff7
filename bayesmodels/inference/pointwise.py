"""The rows of any PyMC model: their names, and each one's likelihood and tails under each draw."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.inference.variables import element_names
from bayesmodels.models.errors import log_tails
from bayesmodels.models.graph import Batched
from bayesmodels.models.observed import Observed, observed_in
from bayesmodels.models.tracing import shapes_of

_CELLS = 1_000_000  # rows times draws, at a time


class Tails(NamedTuple):
    """P(Y < y) and P(Y ≤ y), as (draw, row). They differ for a count or a censored value."""

    below: Array
    up_to: Array


@dataclass(frozen=True, eq=False)
class Pointwise:
    """A row is one term of an observed variable's likelihood. Points are unconstrained."""

    seen: dict[str, Array]  # for each observed variable: which of its values are not missing
    labels: list[str]  # 'y[3]', in the model's own coordinates
    unscreened: list[str]  # the variables that have no distribution function
    _loglik: Batched
    _tails: dict[str, Batched]

    @classmethod
    def of(cls, model: pm.Model, point: dict[str, Array]) -> Self:
        values = [point[one.name] for one in model.value_vars]
        sizes, flat = [one.shape for one in values], np.concatenate([v.ravel() for v in values])
        loglik = Batched.of(model.logp(model.observed_RVs, sum=False), model.value_vars, sizes)
        seen, labels, tails = {}, list[str](), {}
        for one, terms in zip(model.observed_RVs, loglik(flat[None]), strict=True):
            name, mask = _as_given(model, one, terms.shape[1:])
            seen[name] = mask
            labels += compress(element_names(model, name, seen[name].shape), seen[name].ravel())
            if one.ndim == terms.ndim - 1:
                with suppress(DataError):  # it is then listed as unscreened
                    ours = observed_in(model).get(one.name)
                    both = _tails_in(ours) if ours else _tails_of(one, model.rvs_to_values[one])
                    both = model.replace_rvs_by_values(both)
                    tails[name] = Batched.of(both, model.value_vars, sizes)
        return cls(seen, labels, [name for name in seen if name not in tails], loglik, tails)

    @property
    def sizes(self) -> list[int]:
        return [int(one.sum()) for one in self.seen.values()]

    def loglik(self, points: Array) -> Array:
        return np.hstack(self._evaluated(self._loglik, points))

    def tails(self, points: Array) -> Tails:
        """A row that cannot be screened is given the whole range, and so is never surprising."""
        each = [
            self._evaluated(self._tails[name], points)
            if name in self._tails
            else [np.zeros((len(points), size)), np.ones((len(points), size))]
            for name, size in zip(self.seen, self.sizes, strict=True)
        ]
        below, up_to = (np.hstack(side) for side in zip(*each, strict=True))
        return Tails(np.nan_to_num(below, nan=0.0), np.nan_to_num(up_to, nan=1.0))

    def _evaluated(self, graph: Batched, points: Array) -> list[Array]:
        batches = np.array_split(points, 1 + len(points) * len(self.labels) // _CELLS)
        found = [
            [np.broadcast_to(v.reshape(len(v), -1), (len(some), v[0].size)) for v in graph(some)]
            for some in batches
        ]
        return [np.vstack(one) for one in zip(*found, strict=True)]


def _as_given(model: pm.Model, variable: Any, shape: tuple[int, ...]) -> tuple[str, Array]:
    """PyMC splits a variable with missing values in two, and joins them under the user's name."""
    name = variable.name.removesuffix("_observed")
    if (missing := model.named_vars.get(f"{name}_unobserved")) is not None and variable.ndim == len(
        shape
    ):
        sizes = zip((variable, missing), (shape, *shapes_of([missing])), (1, 0), strict=True)
        marks = {
            one: one.type.filter_variable(np.full(size, mark, one.dtype))
            for one, size, mark in sizes
        }
        return name, graph_replace(model[name], marks).eval(mode="FAST_COMPILE") == 1
    return variable.name, np.ones(shape, dtype=bool)


def _tails_of(variable: Any, value: Any) -> list[Any]:
    if isinstance(variable.owner.op, pm.Censored.rv_type):
        whole, lower, upper = variable.owner.inputs
        below, up_to = _tails_of(whole, value)
        return [pt.switch(value <= lower, 0.0, below), pt.switch(value >= upper, 1.0, up_to)]
    # Just below a continuous value, to leave out a point mass such as a hurdle's.
    before = value - 1e-12 * abs(value) - 1e-300 if "float" in variable.dtype else value - 1
    return [pt.exp(log_tails(variable, one)[0]) for one in (before, value)]


def _tails_in(observed: Observed) -> list[Any]:
    """For this library's likelihood: at the ends of each row, within the window it was seen in."""
    data, family, law = observed.data, observed.family, observed.build(*observed.parts)
    middle = float(np.median(family.forward(data.y)))

    def share_below(times: Array) -> Any:
        y = family.forward(times)
        return pt.switch(
            np.isfinite(y), pt.exp(law.logcdf(np.where(np.isfinite(y), y, middle))), y > 0
        )

    first, last = share_below(data.entry), share_below(data.right_truncation)
    ends = (share_below(one) for one in (data.lower, data.upper))
    return [pt.clip((end - first) / (last - first), 0.0, 1.0) for end in ends]
