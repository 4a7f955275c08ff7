"""A requirement, read from its text."""

import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.posterior.life_priors import life_named
from analytic.questions.comparisons import Compared, Difference, Ratio
from analytic.questions.mean import Mean
from analytic.questions.prediction import Prediction
from analytic.questions.quantile import Quantile
from analytic.questions.reliability import Reliability
from bayesmodels.tables.numerals import parse
from bayesmodels.tables.service import HOURS_IN
from bayesmodels.tables.units import canonical

MET, NOT_MET, NOT_SHOWN = "met", "not met", "not shown"
WORST_FIRST = NOT_MET, NOT_SHOWN, MET

_REQUIREMENT = re.compile(
    r"\s*(?P<what>.+?)\s*(?P<sign>>=|<=|[><≥≤])\s*(?P<limit>[^%<>]+?)\s*(?P<percent>%?)\s*"
)
_COMPARED = re.compile(r"(?P<what>.+?)(?:\s*life)?(?:\s+(?P<how>ratio|difference))?", re.I)
_AT_A_TIME = re.compile(r"(?P<name>\w+)\s*[(@]\s*(?P<time>[^()]+?)\s*\)?")
_WITH_A_UNIT = re.compile(r"(?P<number>.*?\d)\s*(?![eE][-+]?\d)(?P<unit>(?:[^\W\d]|°).*)")
_COMPARISONS: dict[str, type[Compared]] = {"ratio": Ratio, "difference": Difference}


def worst(verdicts: Iterable[str | None]) -> str | None:
    return min(filter(None, verdicts), key=WORST_FIRST.index, default=None)


class Requirement(NamedTuple):
    text: str
    subject: Prediction | str  # without its covariates; or the label of a user's own function
    comparison: type[Compared] | None  # of that prediction between levels
    at_least: bool
    limit: float
    unit: str = ""  # that the text names, while the table's is not known
    is_converted: bool = False  # whether its limit was written in another unit than the table's

    def holds(self, values: Any) -> Any:
        return values > self.limit if self.at_least else values < self.limit

    def verdict(self, low: float | None, high: float | None) -> str:
        """From the one-sided bounds."""
        above, below = low is not None and low > self.limit, high is not None and high < self.limit
        met, failed = (above, below) if self.at_least else (below, above)
        return MET if met else NOT_MET if failed else NOT_SHOWN

    @classmethod
    def parse(
        cls, text: str, positive: bool, asked: Collection[str] = (), unit: str | None = None
    ) -> "Requirement":
        """Its times are converted to the `unit`, if they name another."""
        unreadable = an.DataError(
            f"Cannot read the requirement {str(text)[:60]!r}. Write it as 'B10>8000', "
            "'median>2e4', 'MTBF>2 years', 'P95<10', 'R(5000)>0.99' or 'B10 ratio>1.2', in quotes. "
            "A reliability, or a difference of two, is a fraction or has a % sign."
        )
        if (found := _REQUIREMENT.fullmatch(str(text))) is None:
            raise unreadable
        (limit, of_limit), pending = _amount(found["limit"], unit, text), ""
        limit /= 100 if found["percent"] else 1
        at_least = found["sign"][0] in ">≥"
        if found["what"] in asked and np.isfinite(limit) and not of_limit:
            return cls(text.strip(), found["what"], None, at_least, limit)
        parts = _COMPARED.fullmatch(found["what"])
        what = "" if parts is None else parts["what"]
        if at_a_time := _AT_A_TIME.fullmatch(what):
            time, pending = _amount(at_a_time["time"], unit, text)
            what = f"{at_a_time['name']}({time!r})"
        if parts is None or (subject := _prediction(what.lower(), positive)) is None:
            raise unreadable
        comparison, is_share = (
            _COMPARISONS.get(str(parts["how"]).lower()),
            subject.kind == "reliability",
        )
        lowest, highest = 0 if positive or is_share else -np.inf, 1 if is_share else np.inf
        if comparison is Ratio:
            lowest, highest = 0, np.inf
        elif comparison is Difference:
            lowest = -highest
        if not lowest < limit < highest or (found["percent"] and not is_share):
            raise unreadable
        if of_limit and (is_share or comparison is Ratio):
            raise unreadable
        is_converted = bool(unit and of_limit and of_limit != canonical(unit))
        pending = "" if unit else of_limit or pending
        return cls(text.strip(), subject, comparison, at_least, limit, pending, is_converted)


def _amount(text: str, wanted: str | None, requirement: str) -> tuple[float, str]:
    """A number, in the `wanted` unit if that is known; and the unit that it was written with."""
    if not np.isnan(value := parse(text, ".")) or not (found := _WITH_A_UNIT.fullmatch(text)):
        return value, ""
    value, (own, other) = parse(found["number"], "."), map(canonical, (found["unit"], wanted or ""))
    if wanted and own != other:
        if not {own, other} <= HOURS_IN.keys():
            raise an.DataError(
                f"The requirement {requirement} is in {own}, which cannot be converted to the "
                f"table's {wanted}. Write it in {wanted}."
            )
        value = float(f"{value * HOURS_IN[own] / HOURS_IN[other]:.12g}")
    return value, own


def _prediction(name: str, positive: bool) -> Prediction | None:
    if name in ("mean", "mttf", "mtbf"):
        return Mean()
    if (life := life_named(re.sub(r"^p(?=\d)", "b", name))) is not None and life.prob:
        return Quantile(life.prob)
    if (found := _AT_A_TIME.fullmatch(name)) is None:
        return None
    if not (0 if positive else -np.inf) < (time := parse(found["time"], ".")) < np.inf:
        return None
    if found["name"] in ("mean", "rmst"):
        return Mean(time)
    return Reliability(time) if found["name"] in ("r", "rel", "reliability") else None
