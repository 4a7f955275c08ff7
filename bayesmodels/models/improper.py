"""The default priors as PyMC distributions, and what lets PyMC draw the graph of such a model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.compile import optdb
from pytensor.graph import graph_replace
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.shape import Shape

from bayesmodels.models.errors import Tensor


class _ImproperRV(RandomVariable):
    """Its one parameter is where samplers start. An `initval` would stop PyMC copying the model."""

    signature = "()->()"
    dtype = "floatX"

    @classmethod
    def rng_fn(cls, rng: Any, start: Any, size: Any) -> Any:
        raise NotImplementedError("A default prior is improper: give a proper one to draw.")


class ReciprocalRV(_ImproperRV):
    name = "reciprocal"


class LevelRV(_ImproperRV):
    name = "flat"


def _start(rv: Tensor, size: Tensor, start: Tensor) -> Tensor:
    return start if rv_size_is_none(size) else pt.full(size, start)


class Reciprocal(PositiveContinuous):
    """The improper density 1/x, which is flat in log x."""

    rv_op = ReciprocalRV()

    @classmethod
    def dist(cls, start: float = 1.0, **kwargs: Any) -> Tensor:
        return super().dist([pt.constant(start, dtype="float64")], **kwargs)

    # PyMC registers these two as plain functions.
    support_point = _start

    def logp(value: Tensor, start: Tensor) -> Tensor:
        return pt.switch(value > 0, -pt.log(value), -np.inf)


class Level(Continuous):
    """The improper flat density."""

    rv_op = LevelRV()

    @classmethod
    def dist(cls, start: float = 0.0, **kwargs: Any) -> Tensor:
        return super().dist([pt.constant(start, dtype="float64")], **kwargs)

    support_point = _start

    def logp(value: Tensor, start: Tensor) -> Tensor:
        return pt.zeros_like(value)


class ShapeWithoutDrawing(GraphRewriter):
    """Where only a shape is asked for, put 1 in place of each improper scalar.

    To lay out a model's graph, PyMC draws every variable and looks at its shape, and an improper
    prior cannot be drawn. A shape does not depend on the values, so no result is changed.
    """

    def apply(self, fgraph: Any) -> None:
        outputs = list(fgraph.outputs)
        if not all(one.owner and isinstance(one.owner.op, Shape) for one in outputs):
            return
        stand_ins = {
            node.outputs[1]: pt.constant(1.0, dtype=node.outputs[1].dtype)
            for node in fgraph.apply_nodes
            if isinstance(node.op, _ImproperRV | pm.Flat | pm.HalfFlat)
            and node.outputs[1].ndim == 0
        }
        if stand_ins:
            replaced = graph_replace(outputs, stand_ins, strict=False)
            fgraph.replace_all(zip(outputs, replaced, strict=True), reason=type(self).__name__)


if "shape_without_drawing" not in optdb:
    optdb.register("shape_without_drawing", ShapeWithoutDrawing(), "minimum_compile", position=0)
