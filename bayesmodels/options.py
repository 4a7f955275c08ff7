"""The options of an analysis: their names, defaults and checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import analytic as an
from analytic.errors import require_choice, require_probability
from analytic.families import get_family
from analytic.outliers.stepping import SIDES
from bayesmodels.tables.reading import TableOptions


class Options(TableOptions, total=False):
    family: str
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
    quantiles: float | Sequence[float]
    mcmc: bool
    priors: Mapping[str, Any] | None
    seed: int
    alpha: float
    side: str
    sigma: float | None
    shape: float | None
    progress: bool


@dataclass(frozen=True)
class Settings:
    """The options that concern the analysis, with their defaults, checked."""

    family: str = "weibull"
    at: Any = None
    quantiles: Any = (0.1, 0.5)
    mcmc: bool = False
    priors: Mapping[str, Any] | None = None
    seed: int = 0
    alpha: float = 0.05
    side: str = "both"
    sigma: float | None = None
    shape: float | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        get_family(self.family, self.sigma, self.shape)
        require_probability("alpha", self.alpha)
        require_choice("side", self.side, SIDES)
        if not self.probs or self.seed < 0:
            raise an.DataError("Give at least one quantile, and a seed of 0 or more.")
        for prob in self.probs:
            require_probability("A quantile (0.1 for the B10 life)", prob)
        if self.priors and not self.mcmc:
            raise an.DataError("Custom priors need the PyMC model: add --mcmc (mcmc=True).")

    @property
    def known(self) -> dict[str, Any]:
        return {"sigma": self.sigma, "shape": self.shape}

    @property
    def probs(self) -> tuple[float, ...]:
        return tuple(dict.fromkeys(np.atleast_1d(self.quantiles).tolist()))


def split_options(options: Options) -> tuple[TableOptions, Settings]:
    for name in options:
        require_choice("option", name, Options.__annotations__)
    given: dict[str, Any] = dict(options)
    reading: Any = {name: given.pop(name) for name in TableOptions.__annotations__ if name in given}
    return reading, Settings(**given)
