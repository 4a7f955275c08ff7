"""One number of the conclusion, and whether another answer to it differs enough to matter."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import special

from analytic.answers.answer import Spread
from analytic.checking.matters import move_in_errors
from analytic.links import Link
from analytic.questions.base import LOWER, UPPER, Question
from analytic.types import Array
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.requirements import Requirement
from bayesmodels.analysis.study import Study

MODEL = "model"
CANNOT_TELL = "cannot tell"

_USELESS = 1000.0  # an end that is so many times the answer, or so small a part, says nothing
_ABSURD = 1e4  # as a ratio
_NEARLY_ALL = 0.9  # and so does an interval that holds this much of a share's range


@dataclass(frozen=True)
class Figure:
    """One number of a conclusion.

    Attributes
    ----------
    label : str
        What it is.
    estimate : float or None
        As a rule the posterior median. None if the data cannot tell it.
    interval : tuple of float
        An end that the data cannot give is infinite.
    bounds : tuple
        The one-sided lower and upper bounds, each None unless it is needed.
    basis : str
        "model", or the kind of the challenge that gave it.

    Examples
    --------
    >>> import bayesmodels as bm
    >>> bm.analyze([9.2, 10.4, 9.9, 10.5], family="normal").conclusion[0].label
    'mean'
    """

    label: str
    estimate: float | None
    interval: tuple[float, float]
    bounds: tuple[float | None, float | None] = (None, None)
    basis: str = MODEL
    _periods: tuple[Spread, ...] = field(default=(), repr=False)  # of a forecast

    @property
    def spread(self) -> Spread:
        """Without an estimate, a bound stands in for it, to say how many digits are wanted."""
        low, high = self.interval
        stand_in = low if np.isfinite(low) else high
        return low, stand_in if self.estimate is None else self.estimate, high

    def spanning(self, other: "Figure") -> Self:
        """With its interval and its bounds widened to hold another figure's."""
        low, high = (
            min(self.interval[0], other.interval[0]),
            max(self.interval[1], other.interval[1]),
        )
        lower, upper = (
            None if None in both else farthest(both)  # type: ignore[type-var]
            for farthest, *both in zip((min, max), self.bounds, other.bounds, strict=True)
        )
        pairs = zip(self._periods, other._periods, strict=False)
        periods = tuple((min(a[0], b[0]), a[1], max(a[2], b[2])) for a, b in pairs)
        return replace(self, interval=(low, high), bounds=(lower, upper), _periods=periods)

    def record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("label", "estimate", "interval", "basis")}


@dataclass(frozen=True, eq=False)
class Claim:
    """A question of the conclusion. Every challenge answers it again, with a `Figure`."""

    study: Study
    question: Question
    label: str
    slight: float  # a change of up to this much, on the scale of its link, never matters
    null: float | None = None  # the value that it has if there is no effect
    requirements: tuple[Requirement, ...] = ()
    sides: tuple[int, ...] = ()  # of the one-sided bounds that are told
    is_volunteered: bool = False
    is_minor: bool = False  # whether a clearer figure says if the same effect is shown
    common: str = ""  # where levels are compared: the label that their answers share
    level: str = ""  # and whose answer this is

    @property
    def link(self) -> Link:
        return self.question.link(self.study.layout)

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
        low, centre, high = answer.spread
        lower, upper = (answer.bound(side) if side in sides else None for side in (LOWER, UPPER))
        return Figure(self.label, centre, (low, high), (lower, upper))

    def on_its_scale(self, values: Any) -> Array:
        return self.link.forward(np.clip(values, self.link.lower, self.link.upper))

    def error(self, figure: Figure, side: int) -> float:
        """The standard error that one side of an interval implies."""
        centre, end = self.on_its_scale([figure.spread[1], figure.spread[1 + side]])
        with np.errstate(invalid="ignore"):
            return float(abs(end - centre) / special.ndtri((1 + self.study.options.level) / 2))

    def move(self, old: Figure, new: Figure) -> float:
        """In standard errors, of the figure that has the smaller; 0 if it is slight."""
        if old.estimate is None or new.estimate is None or old.estimate == new.estimate:
            return 0.0
        before, after = self.on_its_scale([old.estimate, new.estimate]).tolist()
        # A wild row inflates the very error against which its own pull would be measured.
        side = UPPER if after > before else LOWER
        error = min(self.error(old, side), self.error(new, -side) or np.inf)
        if np.isinf(before):  # a life that is never reached moves if the new one is ruled out
            return 0.0 if old.interval[0] <= new.estimate <= old.interval[1] else np.inf
        return move_in_errors(after - before, error, self.slight)

    def shown(self, figure: Figure) -> int:
        """The side on which it shows an effect; 0 if it shows none."""
        if self.null is None:
            return 0
        return int(figure.interval[0] > self.null) - int(figure.interval[1] < self.null)

    def clarity(self, figure: Figure) -> float:
        """How far an effect is from none, in standard errors."""
        if figure.estimate is None or self.null is None:
            return 0.0
        centre, null = self.on_its_scale([figure.estimate, self.null]).tolist()
        return move_in_errors(
            null - centre, self.error(figure, UPPER if null > centre else LOWER), 0
        )

    def stands_out(self, figure: Figure, among: int) -> bool:
        """Whether it shows an effect, by Bonferroni's rule for so many figures."""
        if among == 1 or figure.estimate is None or not self.shown(figure):
            return bool(self.shown(figure))
        return self.clarity(figure) >= -special.ndtri((1 - self.study.options.level) / (2 * among))

    def verdicts(self, figure: Figure) -> list[str]:
        return [one.verdict(*figure.bounds) for one in self.requirements]

    def is_overturned(self, old: Figure, new: Figure) -> bool:
        """Of many levels some always lie at the edge, so only the clearest speaks for an effect.
        An effect that merely creeps over that edge is not newly shown.
        """
        is_undone = not self.is_minor and self.shown(old) != self.shown(new)
        is_undone &= bool(self.shown(old)) or self.clarity(new) > self.clarity(old) + 1
        return is_undone or self.verdicts(old) != self.verdicts(new)

    def weight(self, old: Figure, figures: Iterable[Figure], is_their_mean: bool = False) -> float:
        """Above 1 the change matters: it moves the estimate, or it changes a verdict, or whether an
        effect is shown. This is the one rule for every challenge. An estimate is not moved by
        figures of which it is the mean.
        """
        weights = [0.0]
        for new in figures:
            turns = self.is_overturned(old, new)
            weights.append((0 if is_their_mean else self.move(old, new)) + 2 * turns)
        return max(weights)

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
            return self.between(figure).replace(CANNOT_TELL, "beyond what the data can tell")
        centre = self.number(figure.estimate, figure)
        return (
            centre
            if figure.interval[0] == figure.interval[1]
            else f"{centre} ({self.between(figure)})"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class EffectClaim(Claim):
    term: str
    column: str  # of the design
    between_what: str = ""  # 'for placebo against drug'
    weights: Array | None = None  # of the slopes, if on its scale it is their sum
    is_hazard_ratio: bool = False
    suffix: str = ""

    def number(self, value: float, figure: Figure) -> str:
        return super().number(value, figure) + self.suffix
