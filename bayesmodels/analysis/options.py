"""The options of an analysis: their names, defaults and checks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from analytic.errors import DataError, require_choice, require_positive, require_probability
from analytic.models.description import Model
from analytic.models.families import Family, FamilyLike, get_family
from analytic.models.registry import MODELS
from analytic.outliers.stepping import SIDES
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.tables.options import ReadingOptions


class _Usual(tuple[float, ...]):
    """A default that can be told from the same numbers given on purpose."""


USUAL = _Usual((0.1, 0.5))
_MOST_PERIODS = 120
_FLAGS = {"priors": "--prior", "codes": "--code"}  # where they are not the keyword's own name


@dataclass(frozen=True)
class Options(ReadingOptions):
    """
    family : str
        As in `analytic.fit`. A model of your own takes none.
    model : str, analytic.Model or function
        As in `analytic.fit`; or a function from `Observations` to your own PyMC model, which then
        sets the family and the priors.
    sigma, shape : float, optional
        Fix the spread at a known value.
    at : dict or list of dict, optional
        The covariates to predict at. By default the medians and the commonest levels.
    quantiles : float or list of float
        The life quantiles wanted.
    reliability_at : float or list of float
        Mission times at which the reliability is wanted.
    mean : bool
        Whether the mean is wanted.
    mean_to : float or list of float
        Times to which the mean is wanted, restricted.
    age : float, optional
        Every answer is for a unit that has survived to this age, and is counted from then.
    forecast : float, optional
        How many of the units still running will fail within this further time.
    periods : int, optional
        Split the forecast into so many equal periods.
    compare : str, optional
        A column: every answer for each of its levels, and against the reference. By default the
        formula's first term, if it has up to four levels and `at` does not fix it.
    ask : dict, optional
        Functions of the model by label, as `analytic.Posterior.ask` takes them. Their predictions
        are at the first point of `at`, and at the `age`, unless they say otherwise.
    require : str or list of str, optional
        A requirement, such as "B10>8000", "mean>2000", "R(5000)>0.99", "B10 ratio>1.2",
        "mean(1825) difference>0", or one on a label of `ask`. Of several, each is judged.
    run_on : float or list of float
        The chance that each requirement is met, if the survivors run for this much longer.
    level : float
        Of every interval and bound.
    priors : dict, optional
        As in `analytic.posterior`; a PyMC `.dist()` will do too.
    earlier : path, table or Observations, optional
        An earlier table of the same layout, as a prior.
    earlier_weight : float
        The power of its likelihood, above 0 and at most 1.
    mcmc : bool
        Also sample the PyMC model, and cross-check the analytic results against it.
    alpha : float
        The chance of any false flag in the outlier screen.
    side : {"both", "early", "late"}
        The outliers to seek.
    full : bool
        Print every table.
    seed : int
        Of everything random.
    progress : bool
        Whether long work shows its progress, on a terminal or in a notebook.
    """

    family: FamilyLike = "weibull"
    model: Any = "single"
    sigma: float | None = None
    shape: float | None = None
    at: Any = None
    quantiles: Any = USUAL
    reliability_at: Any = ()
    forecast: float | None = None
    require: str | Sequence[str] | None = None
    level: float = 0.95
    priors: Mapping[str, Any] | None = None
    mcmc: bool = False
    alpha: float = 0.05
    side: str = "both"
    full: bool = False
    seed: int = 0
    progress: bool = True
    mean: bool = False
    mean_to: Any = ()
    age: float | None = None
    earlier: Any = None
    earlier_weight: float = 1.0
    periods: int | None = None
    compare: str | None = None
    ask: Mapping[str, Any] | None = None
    run_on: Any = ()

    def __post_init__(self) -> None:
        positive = self._is_positive
        if isinstance(self.model, str):
            require_choice("model", self.model, MODELS)
        elif not (self.is_own or isinstance(self.model, Model)):
            raise DataError(
                "model must be a name, an analytic.Model, or a function that builds one."
            )
        require_probability("alpha", self.alpha)
        require_choice("side", self.side, SIDES)
        if not 0.5 < self.level < 1:
            raise DataError(f"--level must lie between 0.5 and 1, such as 0.9, not {self.level}.")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise DataError("Give a seed of 0 or more.")
        if not self.probs:
            raise DataError("Give at least one quantile.")
        for prob in self.probs:
            require_probability("A quantile (0.1 for the B10 life)", prob)
        for time in self.times:
            if positive or not np.isfinite(time):
                require_positive("--reliability-at", time)
        if self.periods is not None and self.periods not in range(1, _MOST_PERIODS + 1):
            raise DataError(f"--periods must be a whole number from 1 to {_MOST_PERIODS}.")
        if self.warranty is not None:
            require_positive("--warranty", self.warranty)
        if self.forecast is not None:
            require_positive("--forecast", self.forecast)
        for time in self.further_times:
            require_positive("--run-on", time)
        named = isinstance(self.ask, Mapping) and all(isinstance(key, str) for key in self.ask)
        if self.ask is not None and not named:
            raise DataError("ask takes functions by label, as in {'both last': function}.")
        _ = self.requirements
        self.refuse(self._unusable())

    def is_given(self, name: str) -> bool:
        """Whether an option asks for anything that its default does not."""
        value, default = getattr(self, name), getattr(type(self), name)
        if name == "family":
            return get_family(value) != get_family(default)
        if value is None or (isinstance(value, list | tuple | dict) and not value):
            return False
        return not (np.isscalar(value) and value == default)

    def refuse(self, unusable: Mapping[str, str]) -> None:
        """An option is used or refused. `unusable` has those that nothing would use, and why."""
        for name, reason in unusable.items():
            if self.is_given(name):
                flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
                raise DataError(f"{flag} ({name}=) would have no effect: {reason}.")

    def _unusable(self) -> dict[str, str]:
        """As far as the other options show it. `Analysis` adds what only the data show."""
        found = {}
        if self.is_own:
            for name in ("priors", "sigma", "shape", "spread", "share", "vary", "earlier"):
                found[name] = "with a PyMC model of your own, it belongs in that model"
        if not isinstance(self.model, str):
            found["family"] = "a model of your own has its own distribution"
        if isinstance(self.model, Model):
            found["mcmc"] = "a model of your own has no PyMC twin"
        if self.earlier is None:
            found["earlier_weight"] = "it goes with --earlier"
        if not self.requirements:
            found["run_on"] = "it goes with --require"
        if self.forecast is None:
            found["periods"] = "it goes with --forecast"
            if self.shipped is None:
                found["warranty"] = "it goes with --forecast or --shipped"
        return found

    @property
    def is_own(self) -> bool:
        """Whether the model is a user's own PyMC model."""
        return callable(self.model)

    @property
    def _is_positive(self) -> bool:
        """Whether the values are known to lie above 0, as lives do."""
        if isinstance(self.model, Model):
            return self.model.positive
        return self.chosen_family.logarithmic and not self.is_own

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        if self.require is None:
            return ()
        texts = [str(text).strip() for text in np.atleast_1d(self.require)]
        positive = self._is_positive
        return tuple(
            Requirement.parse(text, positive, self.ask or ()) for text in dict.fromkeys(texts)
        )

    @property
    def speaks_of_lives(self) -> bool:
        named = " ".join([*(one.text for one in self.requirements), *map(str, self.priors or ())])
        technical = self.shape is not None or re.search(r"\b([BbRr][\d(]|mttf)", named)
        return bool(technical) or super().speaks_of_lives

    @property
    def chosen_family(self) -> Family:
        return get_family(self.family, self.sigma, self.shape)

    @property
    def has_usual_quantiles(self) -> bool:
        return isinstance(self.quantiles, _Usual)

    @property
    def informed(self) -> bool:
        """Whether the user brings knowledge besides the table."""
        return bool(self.priors) or self.earlier is not None

    @property
    def limits(self) -> tuple[float | None, ...]:
        """Of the means that are wanted; None for the whole mean."""
        return (None,) * bool(self.mean) + _numbers(
            "mean_to", () if self.mean_to is None else self.mean_to
        )

    @property
    def further_times(self) -> tuple[float, ...]:
        return _numbers("run_on", () if self.run_on is None else self.run_on)

    @property
    def probs(self) -> tuple[float, ...]:
        return _numbers("quantiles", self.quantiles)

    @property
    def times(self) -> tuple[float, ...]:
        return _numbers(
            "reliability_at", () if self.reliability_at is None else self.reliability_at
        )


def _numbers(name: str, given: Any) -> tuple[float, ...]:
    try:
        return tuple(dict.fromkeys(np.atleast_1d(np.asarray(given, dtype=float)).tolist()))
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a number or a list of numbers, not {given!r}.") from None
