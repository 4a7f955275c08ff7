"""A user's survival function, or PyMC distribution, as a `Lifetime`.

Its graph is cut where the time enters. What lies before the cut is taken apart into `parts`, each
with one value or one for each row, just as a location and a scale are.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph
from pytensor.tensor.basic import Alloc
from pytensor.tensor.random.type import RandomType

from analytic.data.observations import Observations
from analytic.errors import DataError
from analytic.models.families import FAMILIES, Family
from analytic.posterior.point_masses import refuse_point_masses
from bayesmodels.models.errors import Tensor, log_tails
from bayesmodels.models.evaluation import rebuilt, same_step
from bayesmodels.models.graph import ancestors, columns_in
from bayesmodels.models.solving import solve
from bayesmodels.models.tracing import at_arbitrary_values

_JUST_BEFORE = 1e-12  # of a time: where a hazard jumps, a failure belongs to the piece that ends
_STEP = 1e-4  # of a time, in a difference


class _Cut(NamedTuple):
    """A tensor that does not depend on the time. `shape` leaves out its `axis` along the rows."""

    tensor: Tensor
    shape: tuple[int, ...]
    axis: int | None

    def parts(self) -> list[Tensor]:
        tensor = self.tensor if self.axis is None else pt.moveaxis(self.tensor, self.axis, -1)
        return [tensor[index] if index else tensor for index in np.ndindex(self.shape)]

    def joined(self, parts: Iterator[Tensor]) -> Tensor:
        def nested(shape: tuple[int, ...]) -> Tensor:
            if not shape:
                return next(parts) if self.axis is None else pt.atleast_1d(next(parts))
            inner = [nested(shape[1:]) for _ in range(shape[0])]
            return inner[0][None] if len(inner) == 1 else pt.stack(inner)

        whole = nested(self.shape).astype(self.tensor.dtype)
        return whole if self.axis is None else pt.moveaxis(whole, -1, self.axis)


@dataclass(frozen=True, eq=False)
class Survival:
    """`curves` are "sf", and for a distribution "cdf" and "pdf", as logarithms at `time`."""

    data: Observations
    family: Family
    time: Tensor
    curves: dict[str, Tensor]
    cuts: list[_Cut]

    @classmethod
    def of(
        cls,
        data: Observations,
        family: Family,
        log_sf: Callable[[Tensor], Tensor] | None,
        dist: Tensor,
    ) -> Self:
        time, free = pt.dvector("time"), pm.modelcontext(None).root.free_RVs
        curves = _of_distribution(dist, time) if log_sf is None else _of_function(log_sf, time)
        if any(isinstance(one.type, RandomType) for one in ancestors([*curves.values()], free)):
            raise DataError(
                "The likelihood has a random part that is no variable of the model. Give each "
                "parameter a name, and as dist= one distribution, with no arithmetic on it."
            )
        tensors = _before_the_time([*curves.values()], time, free)
        start = rebuilt([curves["sf"]], {time: pt.as_tensor(np.full(len(data), 1e-300))})
        at_zero, *values = at_arbitrary_values([*start, *tensors])
        if family.logarithmic and (np.abs(at_zero) > 1e-6).any():
            if log_sf is not None:
                raise DataError(
                    "log_sf must be 0 at time 0: it is the logarithm of the probability of "
                    'surviving. If values may be negative, give family="normal".'
                )
            family = FAMILIES["normal"]
        if log_sf is None:
            _refuse_two_laws(curves, time, data)
        cuts = []
        for tensor, value in zip(tensors, values, strict=True):
            shape = value.shape[1:]
            if len(data) > 1 and len(data) in shape:
                axis = shape.index(len(data))
                cuts.append(_Cut(tensor, shape[:axis] + shape[axis + 1 :], axis))
            elif columns_in([tensor], free) or not set(free).isdisjoint(ancestors([tensor], free)):
                cuts.append(_Cut(tensor, shape, None))
        return cls(data, family, time, curves, cuts)

    @property
    def parts(self) -> list[Tensor]:
        return [part for cut in self.cuts for part in cut.parts()]

    def given(self, *parts: Tensor) -> "_Given":
        each = iter(parts)
        return _Given(self, {cut.tensor: cut.joined(each) for cut in self.cuts})


class _Given(NamedTuple):
    """The distribution of the value y, the time or its logarithm, at some rows."""

    law: Survival
    values: dict[Tensor, Tensor]

    @property
    def is_a_formula(self) -> bool:
        """And not a distribution of PyMC's, which can be trusted to be one."""
        return "pdf" not in self.law.curves

    def logsf(self, y: Tensor) -> Tensor:
        return self._curve("sf", self._time(y))

    def logcdf(self, y: Tensor) -> Tensor:
        if "cdf" in self.law.curves:
            return self._curve("cdf", self._time(y))
        return pt.log1mexp(self.logsf(y))

    def logpdf(self, y: Tensor) -> Tensor:
        time, stretch = self._time(y), y if self.law.family.logarithmic else 0.0
        if "pdf" in self.law.curves:
            return self._curve("pdf", time) + stretch
        before = time.type()
        spared = self._curve("sf", before)
        density = pt.log(-pt.grad(spared.sum(), before)) + spared
        known = {one: one for one in self.values.values()}
        return rebuilt([density], known | {before: time - _JUST_BEFORE * pt.abs(time)})[0] + stretch

    def draw(self, size: Tensor, above: Tensor | None) -> Tensor:
        family, y = self.law.family, self.law.family.forward(self.law.data.y)
        wanted = pt.log(pm.Uniform.dist(size=size)) + np.zeros(len(y))
        centre = float(np.median(y[np.isfinite(y)]))
        if above is not None:
            late = np.isfinite(above)
            wanted += pt.switch(late, self.logsf(np.where(late, above, centre)), 0.0)
        scale = 1.0 if family.logarithmic else float(np.ptp(y)) or 1.0
        drawn, found = solve(lambda y: wanted - self.logsf(y), centre + 0 * wanted, scale)
        return pt.switch(found | (drawn < centre), drawn, np.inf)  # a unit may never fail

    def _time(self, y: Tensor) -> Tensor:
        return pt.exp(y) if self.law.family.logarithmic else pt.as_tensor(y)

    def _curve(self, name: str, time: Tensor) -> Tensor:
        rows = time if time.ndim == 1 else pt.dvector()
        (curve,) = rebuilt([self.law.curves[name]], self.values | {self.law.time: rows})
        return curve if time.ndim == 1 else vectorize_graph(curve, {rows: time})


def _of_function(log_sf: Callable[[Tensor], Tensor], time: Tensor) -> dict[str, Tensor]:
    curve = log_sf(time) if callable(log_sf) else None
    if getattr(curve, "ndim", None) != 1 or time not in set(ancestors([curve], [])):
        raise DataError(
            "log_sf must be a function that takes a tensor with a time for each row, and returns "
            "one with a value for each, such as lambda t: -rate * t."
        )
    return {"sf": curve}


def _of_distribution(dist: Tensor, time: Tensor) -> dict[str, Tensor]:
    named = pm.modelcontext(None).root.basic_RVs
    if getattr(dist, "owner", None) is None or dist in named or "float" not in dist.dtype:
        raise DataError(
            "dist must be a continuous distribution without a name, such as pm.Wald.dist(mu, lam)."
        )
    refuse_point_masses("The distribution in dist=", dist, "Mark any censoring in the data.")

    def unstretched(node: Any, inputs: list[Tensor]) -> list[Tensor]:
        """PyMC stretches some curves to the number of all the rows; we ask for only some."""
        is_stretch = isinstance(node.op, Alloc) and inputs[0].ndim == node.outputs[0].ndim
        if is_stretch and time in set(ancestors(inputs[:1], [])):
            return inputs[:1]
        return same_step(node, inputs)

    curves = rebuilt([*log_tails(dist, time), pm.logp(dist, time)], {}, unstretched)
    return dict(zip(("cdf", "sf", "pdf"), curves, strict=True))


def _refuse_two_laws(curves: dict[str, Tensor], time: Tensor, data: Observations) -> None:
    """Failures would be judged by one distribution, and survivors by another."""
    for times in (data.y, np.geomspace(0.2, 3, len(data))):
        step = _STEP * np.abs(times)
        points = [("pdf", times), ("cdf", times - step), ("cdf", times + step)]
        graphs = [rebuilt([curves[name]], {time: pt.as_tensor(at)})[0] for name, at in points]
        with np.errstate(all="ignore"):
            density, before, after = np.exp(at_arbitrary_values(graphs))
            ratios = ((after - before) / (2 * step * density))[(before > 0.01) & (after < 0.99)]
        if len(ratios) and np.median(np.abs(ratios - 1)) > 0.01:
            raise DataError(
                "The logcdf of that distribution is not the integral of its density. Write its "
                "survival function as log_sf=."
            )


def _before_the_time(curves: list[Tensor], time: Tensor, free: Sequence[Tensor]) -> list[Tensor]:
    """The last tensors on the way to the curves that do not depend on the time."""

    @cache
    def is_timed(one: Tensor) -> bool:
        inputs = () if one.owner is None or one in free else one.owner.inputs
        return one is time or any(map(is_timed, inputs))

    def is_last(one: Tensor) -> bool:
        return isinstance(one.type, pt.TensorType) and not is_timed(one)

    timeless = list(filter(is_last, ancestors(curves, free)))
    return list(filter(is_last, ancestors(curves, timeless)))
