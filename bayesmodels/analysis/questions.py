"""What a user asks of the data: a life quantile or a reliability, and a requirement on one."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

import analytic as an
from analytic.general.assignment import life_share
from analytic.models.layout import Predictor
from analytic.types import Array
from bayesmodels.tables.numerals import parse

Point = dict[str, float | str]  # covariate values

_REQUIREMENT = re.compile(
    r"\s*(?P<what>.+?)\s*(?P<sign>>=|<=|[><≥≤])\s*(?P<limit>[^%]+?)\s*(?P<percent>%?)\s*"
)
_RELIABILITY = re.compile(r"(?:r|rel|reliability)\s*[(@]\s*([^()]+?)\s*\)?", re.I)


@dataclass(frozen=True)
class Question:
    """A life quantile if it has a `prob`, and otherwise the reliability at a `time`."""

    prob: float | None
    time: float | None
    at: Point
    label: str  # "median life at 130 °C"

    def linear(self, layout: Predictor, vectors: Array) -> Array:
        """On a scale without bounds: the log of a life, or the log odds of a reliability."""
        if self.prob is not None:
            return layout.quantile(vectors, self.prob, self.at)
        return -layout.log_odds(vectors, layout.family.forward(self.time), self.at)

    def backward(self, layout: Predictor, linear: Array | float) -> Array:
        return special.expit(linear) if self.prob is None else layout.family.backward(linear)

    def forward(self, layout: Predictor, value: float) -> float:
        return float(special.logit(value) if self.prob is None else layout.family.forward(value))

    def marginal(self, posterior: an.Posterior) -> an.Marginal:
        if self.prob is not None:
            return posterior.life_quantile(self.prob, self.at)
        return posterior.reliability(float(self.time or 0), self.at)


class Requirement(NamedTuple):
    text: str
    prob: float | None
    time: float | None
    at_least: bool
    limit: float

    @classmethod
    def parse(cls, text: str, positive: bool) -> "Requirement":
        unreadable = an.DataError(
            f"Cannot read the requirement {str(text)[:60]!r}. Write it as 'B10>8000', "
            "'median>2e4', "
            "'P95<10' or 'R(5000)>0.99', in quotes."
        )
        found = _REQUIREMENT.fullmatch(str(text))
        if found is None:
            raise unreadable
        what = re.sub(r"^[Pp](?=\d)", "B", re.sub(r"\s*life$", "", found["what"], flags=re.I))
        limit = parse(found["limit"], ".") / (100 if found["percent"] else 1)
        prob, mission = life_share(what.lower()), _RELIABILITY.fullmatch(what)
        time = None if mission is None else parse(mission[1], ".")
        lowest = 0 if positive else -np.inf
        if time is not None:
            valid = lowest < time < np.inf and 0 < limit < 1
        else:
            valid = prob is not None and lowest < limit < np.inf and not found["percent"]
        if not valid:
            raise unreadable
        return cls(text.strip(), prob, time, found["sign"][0] in ">≥", limit)
