"""How much the lots differ, and each one against the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.deletion import Deleted, estimates_under
from analytic.display import Table, chance, percent
from analytic.errors import join_words
from analytic.fitting.influence import rank
from analytic.fitting.lot_deletion import without_each_lot
from analytic.models.lot_layout import LotLayout
from analytic.posterior.general import AdaptivePosterior
from analytic.posterior.sensitivity import with_scaled_prior
from analytic.questions.base import LOWER, Question
from analytic.questions.parameters import ShareBetweenLots
from bayesmodels.analysis import digits
from bayesmodels.analysis.appendix.answers import stated
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.digits import Spread
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

_MOST_LISTED, _MOST_NAMED = 40, 6
_DECIDES = 0.5  # of the way from the median to the lower bound


@dataclass(eq=False)
class BetweenLots(Topic):
    belief: Belief
    focus: Question
    is_concluded: bool  # whether the `focus` is a part of the conclusion
    screen: an.LotScreen | None

    @property
    def layout(self) -> LotLayout:
        assert isinstance(self.belief.layout, LotLayout)
        return self.belief.layout

    @cached_property
    def question(self) -> Question:
        """The user's, for all future lots."""
        return self.focus.for_lot(self.layout, None)

    @cached_property
    def share(self) -> Spread | None:
        """Of the scatter, that lies between lots."""
        if self.belief.posterior is None:
            return None
        return self.belief.answer(ShareBetweenLots(self.belief.study.points[0])).spread

    @cached_property
    def ratios(self) -> list[Spread] | None:
        """Each lot against the typical one; a difference, for a family that is not on logs."""
        if (posterior := self.belief.posterior) is None:
            return None
        probs = 0.5 + self.belief.study.options.level * np.array([-0.5, 0, 0.5])
        ends = np.quantile(self.layout.effects_in(posterior._completed), probs, axis=0)
        return [(a, b, c) for a, b, c in self.layout.family.backward(ends).T.tolist()]

    @cached_property
    def deleted(self) -> Deleted | None:
        """The estimate without each lot, and its change in standard errors."""
        if (fit := self.belief.fit) is None:
            return None
        return estimates_under(self.question, fit, without_each_lot(fit))

    @cached_property
    def without_flagged(self) -> Belief | None:
        flagged = self.screen.flagged_lots if self.screen else ()
        return self.belief.without_lots(flagged) if flagged else None

    def details(self) -> Iterator[str]:
        belief, study = self.belief, self.belief.study
        yield from self._difference()
        asked = {one.label for one in study.reported}
        others = {q.label: q for q in (self.question, self.focus.for_lot(self.layout, "new"))}
        for other in others.values():
            answerable = belief.posterior and "new" not in self.layout.lots.labels
            if other.label not in asked and answerable:
                yield f"The {other.label} is {stated(belief, belief.answer(other))}."
        if self.screen is not None:
            yield self._belonging(self.screen)
        yield from self._prior()

    def remarks(self) -> Iterator[str]:
        yield from self._difference()
        yield from self._prior() if self.is_concluded else ()

    def _difference(self) -> Iterator[str]:
        lots, says = self.layout.lots, []
        if (screen := self.screen) is not None:
            differ = screen.differ < 1 - self.belief.study.options.level
            how = "differ" if differ else "are not shown to differ"
            says.append(f"The {lots.plural} {how} ({digits.p_value(screen.differ)}).")
        if self.share is not None:
            low, centre, high = (f"{value:.0%}" for value in self.share)
            says.append(
                f"Of all the scatter, {centre} ({low} to {high}) lies between {lots.plural}."
            )
        yield from filter(None, [" ".join(says)])

    def _belonging(self, screen: an.LotScreen) -> str:
        lots = self.layout.lots
        if screen.p_value is None:
            failing = [
                name for name, own in zip(screen.lots, screen.effect, strict=True) if own < np.inf
            ]
            where = ""
            if len(failing) < len(screen.lots):
                noun = lots.plural if failing[1:] else lots.noun
                where = (
                    f" All the {self.layout.data.words.exact} are in {noun} {join_words(failing)}."
                )
            few = f"There are too few {lots.plural} with {self.layout.data.words.exact}"
            return f"{few} to tell whether one stands apart.{where}"
        if not screen.flagged.any():
            return (
                f"No {lots.noun} stands apart from the others, at a false-alarm rate of "
                f"{percent(screen.alpha)}."
            )
        index = np.flatnonzero(screen.flagged)
        names = [
            f"{screen.lots[j]}{self._against_the_others(screen, j)}" for j in index[:_MOST_NAMED]
        ]
        names += [f"{len(index) - _MOST_NAMED} more"] * (len(index) > _MOST_NAMED)
        who, verb = (lots.noun, "does") if len(index) == 1 else (lots.plural, "do")
        return f"{who.capitalize()} {join_words(names)} {verb} not belong with the others."

    def _against_the_others(self, screen: an.LotScreen, j: int) -> str:
        if self.ratios is None:
            return ""
        family = self.layout.family
        effects = family.forward(np.array(self.ratios)[:, 1])
        gap = float(family.backward(effects[j] - np.median(effects[~screen.flagged])))
        return (
            f" ({gap:.2g} times the usual)"
            if family.logarithmic
            else f" ({gap:+,.3g} from the usual)"
        )

    def _prior(self) -> Iterator[str]:
        """Whether another default, as reasonable, would move the lower bound."""
        belief, study, layout = self.belief, self.belief.study, self.layout
        posterior, name, focus = belief.posterior, layout.model.sd, self.focus
        if not isinstance(posterior, AdaptivePosterior) or name in (study.options.priors or {}):
            return
        answer, tail = belief.answer(focus), 1 - study.options.level
        others = (with_scaled_prior(posterior, name, factor) for factor in (0.5, 2))
        bounds = [float(one.ask(focus).ppf(tail)) for one in others]
        own = answer.lower_bound or 0.0
        narrow, wide, own, centre = (
            focus.forward(layout, v) for v in (*bounds, own, answer.spread[1])
        )
        if abs(narrow - wide) > _DECIDES * (centre - own):
            low, high = (study.bound(focus, one, LOWER, answer.spread) for one in bounds)
            yield (
                f"With {len(layout.present)} {layout.lots.plural}, the prior on {name} decides "
                f"much: if it were half or twice as wide, the lower bound on the {focus.label} "
                f"would be {low} or {high}. Give what earlier ones showed, with --prior."
            )

    def _levels(self) -> list[dict[str, Any]]:
        data, screen, found = self.layout.data, self.screen, []
        units, failures = (
            self.layout.lots.totals(count)[self.layout.present].astype(int)
            for count in (data.count, data.count * data.failed)
        )
        for j, label in enumerate(data.lots):
            ratio, deleted = self.ratios and self.ratios[j], self.deleted
            found.append(
                {
                    "level": label,
                    "units": units[j],
                    "failures": failures[j],
                    "ratio": ratio and ratio[1],
                    "interval": ratio and ratio[::2],
                    "p_value": None
                    if screen is None or screen.p_value is None
                    else screen.p_value[j],
                    "flagged": screen is not None and screen.flagged[j],
                    "estimate_without": deleted and deleted[0][j],
                    "change_in_se": deleted and deleted[1][j],
                }
            )
        return found

    def sections(self) -> Iterator[Section]:
        if self.ratios is None:
            return
        lots, rows = self.layout.lots, []
        for one, ratio in zip(self._levels(), self.ratios, strict=True):
            low, centre, high = (digits.supported(value, ratio) for value in ratio)
            p_value = "" if one["p_value"] is None else chance(one["p_value"])
            without = "" if one["estimate_without"] is None else one["estimate_without"]
            counts = one["level"], one["units"], one["failures"]
            rows.append(
                (
                    *counts,
                    centre,
                    f"{low} to {high}",
                    p_value,
                    "outlier" * bool(one["flagged"]),
                    without,
                )
            )
        notes = [f"The last column is the {self.question.label}, by maximum likelihood."]
        if len(rows) > _MOST_LISTED:
            far = rank(self.layout.family.forward(np.array(self.ratios)[:, 1]))[:_MOST_LISTED]
            notes.append(
                f"These are the {_MOST_LISTED} farthest out; --json has all {len(rows):,}."
            )
            rows = [rows[j] for j in np.sort(far)]
        kind = "ratio" if self.layout.family.logarithmic else "difference"
        words, level = self.layout.data.words, self.belief.study.level
        header = [
            lots.column,
            f"{words.unit}s",
            words.exact,
            kind,
            f"{level} interval",
            "p-value",
            "",
            "without it",
        ]
        title = f"Each {lots.noun} against the typical one"
        yield Section(lots.plural.capitalize(), [Table(title, header, rows, notes)])

    def json(self) -> dict[str, Any]:
        without, share = self.without_flagged, self.share
        answer = without and without.answer(self.question)
        return {
            "lots": {
                "column": self.layout.lots.column,
                "p_value": self.screen and self.screen.differ,
                "share": share and {"median": share[1], "interval": share[::2]},
                "levels": self._levels(),
                "without_flagged": answer
                and {
                    "median": answer.spread[1],
                    "interval": answer.spread[::2],
                    "lower_bound": answer.lower_bound,
                },
            }
        }

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.lots import plot_lots

        if (posterior := self.belief.posterior) is not None and self.screen is not None:
            yield Plan(
                partial(plot_lots, posterior, screen=self.screen),
                f"Pooling draws each {self.layout.lots.noun} towards the others, the more the less "
                f"its own rows say. {' '.join(self._difference())}",
            )
