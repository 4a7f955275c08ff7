"""A question of a table's conclusion: how it is answered, and how its answer is written."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analytic.answers.answer import Spread
from analytic.links import Link
from analytic.questions.base import LOWER, UPPER, Question
from analytic.types import Array
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.figures import Figure, Rule
from bayesmodels.analysis.levels import Pair
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.analysis.study import Study

CANNOT_TELL = "cannot tell"
FEW_LEVELS = 4

_BEYOND_TELLING = "beyond what the data can tell"
_USELESS = 1000.0  # an end that is so many times the answer, or so small a part, says nothing
_ABSURD = 1e4  # as a ratio
_NEARLY_ALL = 0.9  # and so does an interval that holds this much of a share's range


class Joint(NamedTuple):
    """Comparisons of levels whose intervals all hold together, at the level that was asked for."""

    level_of_each: float
    has_a_control: bool
    setting: str = ""  # of the covariates that the levels interact with


@dataclass(frozen=True, eq=False)
class Claim(Rule):
    """A question of the conclusion. Every challenge answers it again, with a `Figure`."""

    study: Study
    question: Question
    label: str
    slight: float
    null: float | None = None
    requirements: tuple[Requirement, ...] = ()
    sides: tuple[int, ...] = ()  # of the one-sided bounds that are told
    is_volunteered: bool = False
    is_minor: bool = False
    common: str = ""  # where levels are compared: the label that their answers share
    level: str = ""  # and whose answer this is
    pair: Pair | None = None  # the two levels that it compares, and their column
    factor: str = ""
    joint: Joint | None = None  # if its interval holds together with those of other pairs

    @property
    def link(self) -> Link:
        return self.question.link(self.study.layout)

    @property
    def is_aside(self) -> bool:
        return self.is_volunteered and bool(self.level)

    @property
    def prob(self) -> float:
        return self.study.options.level if self.joint is None else self.joint.level_of_each

    @property
    def axis_label(self) -> str:
        is_time = self.question.unit(self.study.layout) == "time"
        return self.study.axis_label(self.label) if is_time else self.label

    def figure(self, belief: Belief, with_bounds: bool = False) -> Figure | None:
        """None if it is not defined there. Bounds are slow, so by default only verdicts get any."""
        answer = belief.answer(self.question)
        sides = (LOWER, UPPER) if self.requirements else self.sides if with_bounds else ()
        if answer.is_only_bounded:
            least = -np.inf if answer.lower_bound is None else answer.lower_bound
            return Figure(
                self.label, None, (least, np.inf), (answer.lower_bound, answer.upper_bound)
            )
        if belief.answer_if_defined(self.question) is None:
            return None
        low, centre, high = answer.spread if self.joint is None else answer.joint_spread(self.prob)
        lower, upper = (answer.bound(side) if side in sides else None for side in (LOWER, UPPER))
        return Figure(self.label, None if np.isnan(centre) else centre, (low, high), (lower, upper))

    def no_narrower_than(self, figure: Figure, other: Figure) -> Figure:
        """With at least the other's margins, about its own estimate."""
        if figure.estimate is None or other.estimate is None:
            return figure
        here, there = self.on_its_scale([figure.estimate, other.estimate]).tolist()
        if not np.isfinite(here - there):
            return figure.spanning(other)

        def moved(value: float) -> float:
            return float(self.link.backward(self.on_its_scale(value) + here - there))

        low, high = map(moved, other.interval)
        lower, upper = (
            own if one is None else moved(one)
            for one, own in zip(other.bounds, figure.bounds, strict=True)
        )
        return figure.spanning(replace(figure, interval=(low, high), bounds=(lower, upper)))

    def trimmed(self, figure: Figure) -> Figure:
        """With an open end in place of one that says nothing, and no estimate between two such."""
        (low, centre, high), link = figure.spread, self.link
        if figure.estimate is None or not np.isfinite(centre):
            return figure
        least, most = centre / _USELESS, centre * _USELESS
        if link.ends == 2:
            least, most = (1.0, 0.0) if high - low > _NEARLY_ALL else (0.0, 1.0)
        elif not link.ends:
            nearer = min(centre - low, high - centre)
            least, most = centre - _USELESS * nearer, centre + _USELESS * nearer
        is_absurd = self.null == 1 and not 1 / _ABSURD < centre < _ABSURD
        estimate = None if is_absurd or (low < least and high > most) else centre
        if link.ends and self.question.unit(self.study.layout) == "time":
            least = min(least, self.study.data.oldest / _USELESS)  # an age that was seen says much
        side = self.shown(figure)  # and so does the end that shows an effect
        low = -np.inf if (low < least or is_absurd) and side != UPPER else low
        high = np.inf if (high > most or is_absurd) and side != LOWER else high
        if is_absurd:
            low, high = min(low, _USELESS), max(high, 1 / _USELESS)
        return replace(figure, estimate=estimate, interval=(low, high))

    def _digits_of(self, figure: Figure) -> Spread:
        """A positive number keeps its digits, even if its interval is open below."""
        low, centre, high = figure.spread
        is_positive = self.link.ends == 1 and centre > 0
        return centre / _USELESS if is_positive and not low > 0 else low, centre, high

    def number(self, value: float, figure: Figure) -> str:
        return self.study.show(self.question, value, spread=self._digits_of(figure))[0]

    def between(self, figure: Figure) -> str:
        if not np.isfinite(figure.interval).any():
            return CANNOT_TELL
        return self.study.between(self.question, figure.spread, self._digits_of(figure))

    def bound(self, figure: Figure, side: int) -> str:
        """Empty without one, and where the interval has no end on that side."""
        value, end = figure.bounds[side == UPPER], figure.interval[side == UPPER]
        if value is None or not np.isfinite([value, end]).all():
            return ""
        return self.study.bound(self.question, value, side, self._digits_of(figure))

    def written(self, figure: Figure) -> str:
        """'5,300 h (2,300 to 38,000 h)'."""
        if figure.estimate is None:
            if least := self.bound(figure, LOWER):
                return f"at least {least}"
            ends = self.between(figure).replace("up to", "at most")
            return ends.replace(CANNOT_TELL, _BEYOND_TELLING)
        centre = self.number(figure.estimate, figure)
        return (
            centre
            if figure.interval[0] == figure.interval[1]
            else f"{centre} ({self.between(figure)})"
        )

    def brief(self, figure: Figure) -> str:
        """The same for a table whose heading has the unit."""
        return self.unitless(self.written(figure).replace(_BEYOND_TELLING, CANNOT_TELL))

    def unitless(self, text: str) -> str:
        return re.sub(rf"(?<=\d) (points|{re.escape(self.study.unit or 'points')})(?!\w)", "", text)


def chances_in(claims: Iterable[Claim]) -> int:
    """How many chances those figures have to show an effect. Joint intervals have one."""
    return len({one.joint or one for one in claims})


@dataclass(frozen=True, eq=False, kw_only=True)
class EffectClaim(Claim):
    term: str
    column: str  # of the design
    between_what: str = ""  # 'for placebo against drug'
    kind: str = ""  # 'hazard ratio'
    setting: str = ""  # ' at dose = 2', or the failure mode; empty if it is for all the rows
    is_a_mean: bool = False  # over the settings of the covariates that it interacts with
    weights: Array | None = None  # of the slopes, if on its scale it is their sum
    is_hazard_ratio: bool = False
    suffix: str = ""

    @property
    def is_aside(self) -> bool:
        """A factor of many levels beside the one that is compared is as a rule a block."""
        levels, known = self.study.levels, self.study.covariates.by_name.get(self.factor)
        is_other = levels is not None and levels.column != self.factor
        return is_other and known is not None and len(known.levels or ()) > FEW_LEVELS

    def number(self, value: float, figure: Figure) -> str:
        return super().number(value, figure) + self.suffix
