"""The options of an analysis: their names, defaults and checks."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Annotated, Any

import numpy as np

from analytic.errors import DataError, require_choice, require_positive, require_probability
from analytic.models.description import Model
from analytic.models.families import FAMILIES, Family, FamilyLike, get_family
from analytic.models.registry import MODELS
from analytic.outliers.stepping import SIDES
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.tables.options import (
    CHECKS,
    MODEL,
    OUTPUT,
    QUESTIONS,
    Number,
    Option,
    ReadingOptions,
    Text,
    Texts,
)


class _Usual(tuple[float, ...]):
    """A default that can be told from the same numbers given on purpose."""


class _Unnamed(str):
    """The same for the family."""


USUAL = _Usual((0.1, 0.5))
_WEIBULL = _Unnamed("weibull")
_MOST_PERIODS = 120


@dataclass(frozen=True)
class Options(ReadingOptions):
    """Every option of `analyze`."""

    # fmt: off
    family: Annotated[FamilyLike, Option(
        MODEL, "NAME",
        f"The distribution: {', '.join(FAMILIES)}. If you name none, a verdict has to hold "
        "under the Weibull, and under the lognormal and the loglogistic if they fit about as well.",
    )] = _WEIBULL
    model: Annotated[Any, Option(
        MODEL, "NAME",
        f"One of {', '.join(MODELS)}. In Python it may be your own, which sets the family: an "
        "analytic.Model, or a function from Observations to a PyMC model with its priors.",
        python="str, analytic.Model or function",
    )] = "single"
    shape: Annotated[Number, Option(MODEL, "X", "Take the shape as known.", float)] = None
    sigma: Annotated[Number, Option(MODEL, "X", "Take sigma as known.", float)] = None
    priors: Annotated[Mapping[str, Any] | None, Option(
        MODEL, "NAME=DIST", "A prior by name, such as 'between(1.5,3)' for 'shape'.",
        list[str], "dict, as in `analytic.posterior` or of PyMC `.dist()` objects", "--prior",
    )] = None
    draws: Annotated[Any, Option(
        MODEL, "", "Those of your own `model` on these rows, from any sampler. It is then not "
        "sampled again.", None, "InferenceData or DataTree",
    )] = None
    earlier: Annotated[Any, Option(
        MODEL, "FILE", "An earlier table of the same layout, as a prior.",
        python="path, table or Observations",
    )] = None
    earlier_weight: Annotated[float, Option(
        MODEL, "W", "The weight of `earlier`, above 0 and at most 1.", float,
    )] = 1.0

    at: Annotated[Any, Option(
        QUESTIONS, "NAME=VALUE", "The covariates to predict at; by default the medians and the "
        "commonest levels. In the command, repeating a name starts another point.",
        list[str], "dict or list of dict",
    )] = None
    compare: Annotated[Text, Option(
        QUESTIONS, "COL", "Give every answer for each level of this column, and against the "
        "reference. By default it is the formula's first term, if that has up to 30 levels and "
        "`at` does not fix it.",
    )] = None
    quantiles: Annotated[Any, Option(
        QUESTIONS, "P", "The life quantiles wanted.", list[float], flag="--quantile",
    )] = USUAL
    reliability_at: Annotated[Any, Option(
        QUESTIONS, "T", "Give the reliability at this mission time.", list[float],
    )] = ()
    mean: Annotated[bool, Option(QUESTIONS, "", "Give the mean, with both bounds.", bool)] = False
    mean_to: Annotated[Any, Option(
        QUESTIONS, "T", "Give the mean restricted to this time.", list[float],
    )] = ()
    age: Annotated[Number, Option(
        QUESTIONS, "T", "Every answer is for a unit that has survived to this age, and is counted "
        "from then.", float,
    )] = None
    forecast: Annotated[Number, Option(
        QUESTIONS, "T", "Forecast the survivors' failures in this further time.", float,
    )] = None
    periods: Annotated[int | None, Option(
        QUESTIONS, "N", "Split the forecast into so many equal periods.", int,
    )] = None
    ask: Annotated[Mapping[str, Any] | None, Option(
        QUESTIONS, "", "Functions of the model by label, as `analytic.Posterior.ask` takes them. "
        "Their predictions are at the first point of `at`, and at the `age`, unless they say "
        "otherwise. A requirement may name a label.", None, "dict",
    )] = None
    require: Annotated[Texts, Option(
        QUESTIONS, "TEXT", "A requirement, such as 'B10>8000', 'MTBF>2 years', 'R(5000)>0.99', "
        "'B10 ratio>1.2' or 'mean(1825) difference>0'. Of several, each is judged.", list[str],
    )] = None
    run_on: Annotated[Any, Option(
        QUESTIONS, "T", "Give the chance that each requirement is met, if the survivors run this "
        "much longer.", list[float],
    )] = ()
    level: Annotated[float, Option(
        QUESTIONS, "P", "The level of every interval and bound.", float,
    )] = 0.95

    alpha: Annotated[float, Option(
        CHECKS, "P", "The chance of any false flag in the outlier screen.", float,
    )] = 0.05
    side: Annotated[str, Option(
        CHECKS, "WHICH", "The outliers to seek: 'both', 'early' or 'late'.",
    )] = "both"
    trust_model: Annotated[bool, Option(
        CHECKS, "", "The model's own intervals lead, and decide every requirement. Any challenge "
        "that matters is still told.", bool,
    )] = False
    mcmc: Annotated[bool, Option(
        CHECKS, "", "Also sample the PyMC model, and cross-check against it.", bool,
    )] = False

    seed: Annotated[int, Option(OUTPUT, "N", "The seed of everything random.", int)] = 0
    full: Annotated[bool, Option(
        OUTPUT, "", "Print every table, and give the report an appendix.", bool,
    )] = False
    title: Annotated[Text, Option(OUTPUT, "TEXT", "The title of the report.")] = None
    progress: Annotated[bool, Option(
        OUTPUT, "", "Whether long work shows its progress to a person.", None, "bool",
    )] = True
    # fmt: on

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
                flag = self.declared()[name].flag
                raise DataError(f"{flag} ({name}=) would have no effect: {reason}.")

    def _unusable(self) -> dict[str, str]:
        """As far as the other options show it. `Analysis` adds what only the data show."""
        found = {}
        if self.is_own:
            for name in ("priors", "sigma", "shape", "spread", "share", "vary", "earlier"):
                found[name] = "with a PyMC model of your own, it belongs in that model"
        else:
            found["draws"] = "it is for a PyMC model of your own, given as model="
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

    @cached_property
    def requirements(self) -> tuple[Requirement, ...]:
        if self.require is None:
            return ()
        texts = [str(text).strip() for text in np.atleast_1d(self.require)]
        positive = self._is_positive
        return tuple(
            Requirement.parse(text, positive, self.ask or (), self.unit)
            for text in dict.fromkeys(texts)
        )

    @property
    def speaks_of_lives(self) -> bool:
        named = " ".join([*(one.text for one in self.requirements), *map(str, self.priors or ())])
        technical = self.shape is not None or re.search(r"\b([BbRr][\d(]|(?i:mt[tb]f))", named)
        return bool(technical) or super().speaks_of_lives

    @property
    def chosen_family(self) -> Family:
        return get_family(self.family, self.sigma, self.shape)

    @property
    def leaves_the_family_open(self) -> bool:
        """Whether the Weibull is only the default: a shape, a prior or a model implies it."""
        implies = self.shape or self.sigma or self.informed or self.model != "single"
        return isinstance(self.family, _Unnamed) and not implies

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
