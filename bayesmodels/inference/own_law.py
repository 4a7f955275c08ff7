"""The distribution in a user's likelihood as an `analytic.Model`, evaluated from its graph."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt

from analytic.data.scheme import Values
from analytic.display import number
from analytic.errors import NoEstimateError
from analytic.models.description import FARTHEST, Model, Vocabulary, log_hazard_ratio
from analytic.models.families import Family
from analytic.roots import root
from analytic.types import Array
from bayesmodels.models.graph import Batched
from bayesmodels.models.observed import Observed, Shifted

_CHUNK = 100_000  # values at a time
_FARTHEST_VALUE = 1e9  # in ranges of the data
_OVERFLOW = 30  # in the same units, or in logarithms: beyond this, NaN is put down to overflow
_PASSED = 1e3  # the greatest `log_hazard_ratio`
_LEVEL = 1e-9  # a slope that rounding may give to a level curve
_SCANNED_DRAWS, _SCANNED_UNITS = 64, np.linspace(-8, 8, 257)  # where a rise is looked for
_VISIBLE = 1e-3  # a rise in the survival probability, as a mean over the draws


@dataclass(frozen=True, eq=False)
class OwnLaw(Model):
    """Its parameters are the likelihood's `parts`. `centre` and `unit` are roughly the data's."""

    family: Family
    is_shifted: bool
    parts: tuple[str, ...]
    curves: dict[str, Batched]
    centre: float
    unit: float

    name = "own"

    @classmethod
    def of(cls, observed: Observed) -> Self:
        family, inputs = observed.family, [pt.dscalar() for _ in range(1 + len(observed.parts))]
        law, first = observed.build(*inputs[1:]), inputs[0][None]
        curves = {"sf": law.logsf(first), "cdf": law.logcdf(first), "pdf": law.logpdf(first)}
        if isinstance(law, Shifted):
            with suppress(NotImplementedError):  # then it is searched for
                curves["quantile"] = law.quantile(first)
        elif getattr(law, "is_a_formula", False):  # where it rises, it is no survival function
            rises = pt.grad(curves["sf"].sum(), inputs[0]) > _LEVEL
            curves["predicted"] = pt.switch(rises, np.nan, curves["sf"])
        y = family.forward(observed.data.y)
        return cls(
            family,
            isinstance(law, Shifted),
            tuple(f"part {j}" for j in range(len(observed.parts))),
            {name: Batched.of([one], inputs, [()] * len(inputs)) for name, one in curves.items()},
            float(np.median(y[np.isfinite(y)])),
            1.0 if family.logarithmic else float(np.ptp(y)) or 1.0,
        )

    @property
    def vocabulary(self) -> Vocabulary:  # type: ignore[override]
        return Vocabulary("custom {family} model" if self.is_shifted else "custom model")

    @property
    def positive(self) -> bool:  # type: ignore[override]
        return self.family.logarithmic

    @property
    def _family(self) -> Family:
        return self.family

    @property
    def _family_name(self) -> str:
        return self.family.name if self.is_shifted else "custom"

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return self.curve("cdf", self.family.forward(time), values)

    def log_sf(self, time: Array, **values: Any) -> Array:
        return self.curve("sf", self.family.forward(time), values)

    def log_pdf(self, time: Array, **values: Any) -> Array:
        y = self.family.forward(time)
        return self.curve("pdf", y, values) - (y if self.positive else 0.0)

    def _linear_quantile(self, prob: Any, values: Values) -> Array:
        if "quantile" in self.curves:
            return self.curve("quantile", prob, values)
        return self.inverted(lambda y: self.predicted(y, values), prob, self.centre)

    def predicted(self, y: Any, values: Values) -> Array:
        """The log survival for an answer. The data's rows keep the likelihood that was sampled."""
        return self.curve("predicted" if "predicted" in self.curves else "sf", y, values)

    def refuse_rise(self, values: Values, last: Array) -> None:
        """Where a formula has risen and falls again, its slope no longer shows the fault."""
        if "predicted" not in self.curves or not self.parts:
            return
        y = self.centre + self.unit * _SCANNED_UNITS
        y = y[y <= np.max(last, initial=-np.inf, where=~np.isnan(last))]
        each = [one.ravel() for one in np.broadcast_arrays(*(values[one] for one in self.parts))]
        some = np.linspace(0, len(each[0]) - 1, _SCANNED_DRAWS).astype(int)
        chosen = {part: one[some, None] for part, one in zip(self.parts, each, strict=True)}
        survival = np.exp(self.predicted(y, chosen).clip(max=1))  # NaN while it is rising
        lowest = np.fmin.accumulate(survival, axis=1).clip(max=1)
        rises = np.nan_to_num(survival - lowest)
        if (visible := rises.mean(axis=0) > _VISIBLE).any():
            end = visible.argmax()
            draw = rises[:, end].argmax()
            start, stop = self.family.backward(y[[np.nanargmin(survival[draw, : end + 1]), end]])
            raise NoEstimateError(
                f"The survival function rises between {number(start, 3)} and {number(stop, 3)}, so "
                "nothing can be said of later times. Write log_sf as minus the integral of a "
                "hazard that is never negative."
            )

    def curve(self, name: str, first: Any, values: Values) -> Array:
        """At a value on the linear scale, or for the quantile a probability."""
        arrays = np.broadcast_arrays(first, *(values[part] for part in self.parts))
        flat, found = [one.ravel() for one in arrays], np.empty(arrays[0].size)
        with np.errstate(all="ignore"):
            for start in range(0, len(found), _CHUNK):
                some = slice(start, start + _CHUNK)
                found[some] = self.curves[name].function(*(one[some] for one in flat))[0].ravel()
        return found.reshape(arrays[0].shape)

    def inverted(self, log_survival: Callable[[Array], Array], prob: Any, start: Any) -> Array:
        """Where a share has failed. It steps outwards, since a formula may overflow far away.

        A step may land where the formula is not defined, as beyond a greatest life. The answer is
        then sought short of that, and is NaN if it is not there.
        """

        def excess(y: Array) -> Array:
            spared = log_survival(y)
            return np.where(np.isnan(spared), side * _PASSED, log_hazard_ratio(spared, prob))

        with np.errstate(all="ignore"):
            first = log_survival(np.asarray(start))
            side = np.where(log_hazard_ratio(first, prob) < 0, 1.0, -1.0)
            near = far = start + 0 * side
            going, step = ~np.isnan(first + side), self.unit / 2
            while going.any() and step < (
                FARTHEST if self.positive else _FARTHEST_VALUE * self.unit
            ):
                near, far = np.where(going, far, near), np.where(going, start + side * step, far)
                going, step = going & (side * excess(far) < 0), 4 * step
            found = root(excess, near, far)
            missed = np.isnan(log_survival(far)) & ~(np.abs(excess(found)) < 1e-6)
            going |= missed & (np.abs(found - start) > _OVERFLOW * self.unit)
        return np.select([np.isnan(first), going, missed], [np.nan, side * np.inf, np.nan], found)
