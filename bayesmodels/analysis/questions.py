"""A requirement on a life quantile, a reliability or the mean, read from its text."""

import re
from typing import NamedTuple

import numpy as np

import analytic as an
from analytic.posterior.life_priors import life_named
from bayesmodels.tables.numerals import parse

_REQUIREMENT = re.compile(
    r"\s*(?P<what>.+?)\s*(?P<sign>>=|<=|[><≥≤])\s*(?P<limit>[^%]+?)\s*(?P<percent>%?)\s*"
)
_RELIABILITY = re.compile(r"(?:r|rel|reliability)\s*[(@]\s*([^()]+?)\s*\)?", re.I)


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
            "'median>2e4', 'mean>2000', "
            "'P95<10' or 'R(5000)>0.99', in quotes."
        )
        found = _REQUIREMENT.fullmatch(str(text))
        if found is None:
            raise unreadable
        what = re.sub(r"^[Pp](?=\d)", "B", re.sub(r"\s*life$", "", found["what"], flags=re.I))
        limit = parse(found["limit"], ".") / (100 if found["percent"] else 1)
        life, mission = life_named(what.lower()), _RELIABILITY.fullmatch(what)
        prob = None if life is None else life.prob
        time = None if mission is None else parse(mission[1], ".")
        lowest = 0 if positive else -np.inf
        if time is not None:
            valid = lowest < time < np.inf and 0 < limit < 1
        else:
            known = prob is not None or what.lower() in ("mean", "mttf")
            valid = known and lowest < limit < np.inf and not found["percent"]
        if not valid:
            raise unreadable
        return cls(text.strip(), prob, time, found["sign"][0] in ">≥", limit)
