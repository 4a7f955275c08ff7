"""The options of a plan: its own, and those that it shares with the analysis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from bayesmodels.analysis.options import Options
from bayesmodels.tables.options import Declared, Number, Option, Texts

_TEST = "The test"
_OWN = ("require", "units", "duration", "failures", "assume", "at", "test_at")
_SHARED = ("level", "family", "shape", "sigma", "priors", "formula", "earlier", "earlier_weight")
# These read the table of `earlier` or `assume`.
READING: tuple[str, ...] = ("time", "event", "censored", "count", "lower", "upper", "codes")
READING += ("decimal", "encoding", "drop_missing", "ignore", "as_is")


@dataclass(frozen=True)
class PlanOptions(Options):
    """A plan runs the analysis, but lets its user set only some of the analysis's options."""

    # fmt: off
    require: Annotated[Texts, Option(
        _TEST, "TEXT", "A least life or reliability: 'B10>8000' or 'R(1000)>0.9'.",
    )] = None
    units: Annotated[int | None, Option(
        _TEST, "N", "The units on test. The plan finds the duration.", int,
    )] = None
    duration: Annotated[Number, Option(
        _TEST, "T", "The time that each unit runs, in place of `units`, which the plan then "
        "finds. By default the test runs to the age that is required.", float,
    )] = None
    failures: Annotated[int, Option(
        _TEST, "N", "The failures allowed. Without a shape, `units` to spare raise it as far as "
        "they can.", int,
    )] = 0
    assume: Annotated[Any, Option(
        _TEST, "NAME=VALUE", "What the product is really like, for the chance of passing: values "
        "or priors by name, or a file of earlier data. It has no say in the verdict. By default "
        "it is the priors and `earlier`, if they say something of life.",
        list[str], "dict, Posterior, Observations, table or path",
    )] = None
    at: Annotated[Any, Option(
        _TEST, "NAME=VALUE", "The conditions of use.", list[str], "dict",
    )] = None
    test_at: Annotated[Mapping[str, float] | None, Option(
        _TEST, "NAME=VALUE", "The stress of the test, with a `formula`, whose coefficients need "
        "priors.", list[str], "dict",
    )] = None
    # fmt: on

    @classmethod
    def declared(cls) -> dict[str, Declared]:
        every = super().declared()
        return {name: every[name] for name in (*_OWN, *_SHARED, "unit", *READING, "seed", "title")}
