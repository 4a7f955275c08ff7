"""Evaluate a PyTensor graph with NumPy, which is quick on large arrays and needs no compiler."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pytensor
from pytensor.compile.mode import Mode
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import Elemwise

from analytic.types import Array
from bayesmodels.models.errors import Tensor
from bayesmodels.models.pymc_compat import compiling


def second(first: Array, value: Array) -> Array:
    return np.broadcast_arrays(first, value)[1].copy()


def softplus(x: Array) -> Array:
    return np.logaddexp(0, x)


def log1mexp(x: Array) -> Array:
    return np.where(x < -np.log(2), np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


# PyTensor would evaluate these one element at a time.
_ON_ARRAYS = {
    "Second": f"{__name__}.second",
    "Softplus": f"{__name__}.softplus",
    "Log1mexp": f"{__name__}.log1mexp",
    "Clip": "clip",
    "Cast": "copy",
    "Identity": "copy",
}


def same_step(node: Any, inputs: list[Tensor]) -> list[Tensor]:
    unchanged = all(new is old for new, old in zip(inputs, node.inputs, strict=True))
    return node.outputs if unchanged else node.op.make_node(*inputs).outputs


def rebuilt(
    outputs: Sequence[Tensor],
    given: Mapping[Tensor, Tensor],
    step: Callable[[Any, list[Tensor]], list[Tensor]] = same_step,
) -> list[Tensor]:
    """The same graph on other inputs, which may have other lengths."""
    made, waiting = dict(given), list(outputs)
    while waiting:
        variable = waiting[-1]
        if variable in made or (node := variable.owner) is None:
            made.setdefault(waiting.pop(), variable)
        elif lacking := [one for one in node.inputs if one not in made]:
            waiting += lacking
        else:
            results = step(node, [made[one] for one in node.inputs])
            for old, new in zip(node.outputs, results, strict=True):
                made.setdefault(old, new)
    return [made[one] for one in outputs]


def plain(outputs: Sequence[Tensor], leaves: Sequence[Tensor]) -> list[Tensor]:
    """In steps that NumPy has; and without PyMC's checks, by which one draw would stop all."""

    def step(node: Any, inputs: list[Tensor]) -> list[Tensor]:
        if isinstance(node.op, CheckAndRaise):
            return inputs[:1]
        kind = type(node.op.scalar_op).__name__ if isinstance(node.op, Elemwise) else None
        if kind in ("Add", "Mul") and len(inputs) > 2:
            return [reduce(node.op, inputs)]
        if kind in _ON_ARRAYS:
            function = _ON_ARRAYS[kind], len(inputs), 1
            return [Elemwise(node.op.scalar_op, nfunc_spec=function)(*inputs)]
        return same_step(node, inputs)

    return rebuilt(outputs, {one: one for one in leaves}, step)


class InNumPy:
    """Some outputs as a function. It keeps nothing behind its inputs, and so can be pickled."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        fresh = {one: one.type() for one in inputs}
        self.graph = list(fresh.values()), plain(rebuilt(outputs, fresh), [])

    @cached_property
    def _function(self) -> Callable[..., list[Array]]:
        with compiling():
            return pytensor.function(
                *self.graph,
                mode=Mode("py", "merge"),
                on_unused_input="ignore",
                allow_input_downcast=True,
            )

    def __call__(self, *values: Array) -> list[Array]:
        return self._function(*values)

    def __getstate__(self) -> dict[str, Any]:
        return {"graph": self.graph}
