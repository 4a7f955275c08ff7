"""One number of a conclusion, and whether another answer to it differs enough to matter."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import special

from analytic.answers.answer import Spread
from analytic.checking.matters import move_in_errors
from analytic.links import Link
from analytic.questions.base import LOWER, UPPER
from analytic.types import Array
from bayesmodels.analysis.requirements import MET, NOT_MET, Requirement

MODEL = "model"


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


class Rule:
    """What any question of a conclusion has, of a table or of a PyMC model."""

    label: str
    slight: float  # a change of up to this much, on the scale of its link, never matters
    null: float | None  # the value that it has if there is no effect
    requirements: tuple[Requirement, ...]
    is_minor: bool  # whether a clearer figure says if the same effect is shown

    @property
    def link(self) -> Link:
        raise NotImplementedError

    @property
    def prob(self) -> float:
        """That of its interval."""
        raise NotImplementedError

    @property
    def is_aside(self) -> bool:
        """Whether it only goes with the conclusion, which other figures state."""
        return False

    @property
    def axis_label(self) -> str:
        return self.label

    def trimmed(self, figure: Figure) -> Figure:
        """As it is shown."""
        return figure

    def on_its_scale(self, values: Any) -> Array:
        return self.link.forward(np.clip(values, self.link.lower, self.link.upper))

    def error(self, figure: Figure, side: int) -> float:
        """The standard error that one side of an interval implies."""
        centre, end = self.on_its_scale([figure.spread[1], figure.spread[1 + side]])
        with np.errstate(invalid="ignore"):
            return float(abs(end - centre) / special.ndtri((1 + self.prob) / 2))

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
            return np.inf if self.shown(figure) else 0.0
        centre, null = self.on_its_scale([figure.estimate, self.null]).tolist()
        return move_in_errors(
            null - centre, self.error(figure, UPPER if null > centre else LOWER), 0
        )

    def stands_out(self, figure: Figure, among: int) -> bool:
        """Whether it shows an effect, by Bonferroni's rule for so many figures."""
        if among == 1 or figure.estimate is None or not self.shown(figure):
            return bool(self.shown(figure))
        return self.clarity(figure) >= -special.ndtri((1 - self.prob) / (2 * among))

    def verdicts(self, figure: Figure) -> list[str]:
        return [one.verdict(*figure.bounds) for one in self.requirements]

    def is_overturned(self, old: Figure, new: Figure) -> bool:
        """Of many levels some always lie at the edge, so only the clearest speaks for an effect.
        An effect that merely creeps over that edge is not newly shown.
        """
        is_undone = not self.is_minor and self.shown(old) != self.shown(new)
        is_undone &= bool(self.shown(old)) or self.clarity(new) > self.clarity(old) + 1
        return is_undone or self.verdicts(old) != self.verdicts(new)

    def to_overturn(self, own: Figure) -> tuple[int, float] | None:
        """Which way the estimate must move to undo an effect or a verdict, and how many errors."""
        goals: list[
            tuple[int, float | None, float | None]
        ] = []  # the way, what moves, and where to
        if (side := self.shown(own)) and not self.is_minor:
            goals.append((-side, own.interval[side < 0], self.null))
        for one, verdict in zip(self.requirements, self.verdicts(own), strict=True):
            safe = UPPER if one.at_least else LOWER
            deciding = own.bounds[one.at_least == (verdict == NOT_MET)]
            goals.append((-safe if verdict == MET else safe, deciding, one.limit))
        with np.errstate(all="ignore"):
            each = [
                (way, float(np.ptp(self.on_its_scale([end, goal])) / self.error(own, way)))
                for way, end, goal in goals
                if end is not None
            ]
        return min(
            (one for one in each if np.isfinite(one[1])), key=lambda one: one[1], default=None
        )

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
