"""Straighten the funnel between flat coefficients and σ, inside the sampler only.

With few failures the coefficients spread in proportion to σ, which no fixed metric can follow.
The sampler therefore moves v = (β − centre)·σ̂/σ, in which the likelihood is log-concave. The
model and the stored draws keep β.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from analytic.types import Array

Point = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Funnel:
    """The change of variables. It is the identity until `open` is called."""

    locations: list[Any]  # value variables
    spread: Any  # log σ is `power` times this value variable
    power: float
    settings: Any  # shared: the centres, then the pivot of the spread, then the power in force

    @classmethod
    def find(cls, model: pm.Model) -> "Funnel | None":
        """From the tags that the bundled models leave on their variables."""
        values = model.rvs_to_values
        locations = [values[v] for v in model.free_RVs if getattr(v.tag, "flat_location", False)]
        for variable in model.free_RVs if locations else ():
            logged = getattr(model.rvs_to_transforms[variable], "name", None) == "log"
            if logged and (power := getattr(variable.tag, "sigma_power", None)):
                settings = pytensor.shared(np.zeros(len(locations) + 2))
                return cls(locations, values[variable], power, settings)
        return None

    def density(self, logp: Any) -> Any:
        log_ratio = self.settings[-1] * (self.spread - self.settings[-2])
        moved = {v: self.settings[i] + v * pt.exp(log_ratio) for i, v in enumerate(self.locations)}
        return graph_replace(logp, moved, strict=False) + len(moved) * log_ratio

    def close(self) -> None:
        self.settings.set_value(np.zeros(len(self.locations) + 2))

    def open(self, mode: Point, with_spread: Point) -> None:
        """Centre so that v is uncorrelated with σ, given the covariances with the spread."""
        spread = self.spread.name
        slope = {
            name: value / (self.power * with_spread[spread]) for name, value in with_spread.items()
        }
        centres = [mode[v.name] - slope[v.name] for v in self.locations]
        self.settings.set_value(np.array([*centres, mode[spread], self.power]))

    def convert(self, point: Point, inward: bool) -> Point:
        """From the model's values to the sampler's, or back."""
        *centres, pivot, power = self.settings.get_value(borrow=True)
        ratio = np.exp(power * (point[self.spread.name] - pivot))
        converted = dict(point)
        for variable, centre in zip(self.locations, centres, strict=True):
            value = point[variable.name]
            converted[variable.name] = np.asarray(
                (value - centre) / ratio if inward else centre + value * ratio
            )
        return converted
