"""The flagged rows: outliers, undecided or explained; and the answers without them."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.checking.verdict import EXPLAINED, MISFIT, OUTLIER, TOO_LITTLE, UNDECIDED
from analytic.data.wording import OF_LIVES
from analytic.display import Table, percent
from analytic.errors import name_rows
from analytic.models.families import COMPARED
from analytic.models.parts import is_told_by_parts
from analytic.models.single import HANDFUL
from analytic.outliers.screening import OVERWHELMED
from analytic.questions.base import Question
from analytic.types import Array
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.effects import EffectSizes
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.steps.answers import conclusions_json, stated
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.checking import Checking
from bayesmodels.analysis.steps.effects import Effects
from bayesmodels.analysis.steps.requirement import Judgement, would_be
from bayesmodels.analysis.study import EFFECTS
from bayesmodels.report.pieces import Plan, Section
from bayesmodels.tables.covariates import Covariate

_MOST_FOR_ACHCAR = 40
_FEWEST_TOGETHER, _MOSTLY = 3, 2 / 3  # flagged rows; and their share of a level's failures


class Stretch(NamedTuple):
    covariate: Covariate
    low: float | str
    high: float | str


@dataclass(eq=False)
class Outliers(Step):
    checking: Checking
    judgements: list[Judgement]
    lead: Question  # of the conclusion

    @property
    def screen(self) -> an.Screen | None:
        return self.checking.screen

    @property
    def explained_by(self) -> dict[int, an.Alternative | None]:
        return {} if self.checking.check is None else self.checking.check.explained_by

    @property
    def status(self) -> dict[int, str]:
        return {} if self.checking.check is None else self.checking.check.status

    @property
    def ordinary_under(self) -> dict[int, an.Alternative]:
        return {} if self.checking.check is None else self.checking.check._ordinary_under

    @property
    def unexplained(self) -> list[int]:
        """The outliers and the undecided rows, without which the answers are given too."""
        return [row for row, by in self.explained_by.items() if by is None]

    @cached_property
    def without_flagged(self) -> Conclusions | None:
        if self.screen is None or not self.screen.rows:
            return None
        with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
            return self.checking.conclusions.without(self.screen.rows, whole=True)

    @cached_property
    def without_unexplained(self) -> Conclusions | None:
        if len(self.unexplained) == len(self.explained_by):
            return self.without_flagged
        return self.checking.conclusions.without(self.unexplained, whole=True)

    @cached_property
    def flagged_under(self) -> dict[str, Array]:
        """Which of the flags a screen under each other family also raises."""
        survivors, screen = {}, self.screen
        own = self.checking.conclusions.is_checked_by_draws
        for family in COMPARED if screen is not None and screen.rows and not own else ():
            assert screen is not None
            if family != screen.family:
                with suppress(an.DataError, an.NoEstimateError):
                    survivors[family] = screen.flagged_under(family)
        return survivors

    def findings(self) -> Iterator[str]:
        screen = self.screen
        if screen is None:
            return
        if not screen.rows and not screen.overwhelmed:
            yield f"No row is an outlier, at a false-alarm rate of {percent(screen.alpha)}."
        if (stretch := self.stretch) is not None:
            yield from self._of_a_stretch(stretch)
            return
        groups: dict[tuple[str, an.Alternative | None], list[int]] = {}
        for row, status in self.status.items():
            groups.setdefault((status, self.ordinary_under.get(row)), []).append(row)
        for wanted in (EXPLAINED, UNDECIDED, OUTLIER):
            for (status, by), rows in groups.items():
                if status == wanted:
                    yield self._outliers(rows) if by is None else self._ordinary(rows, by, status)
        if self.unexplained:
            yield self._without()
        if screen.overwhelmed and not self._advice_explains_all:
            yield OVERWHELMED

    def cautions(self) -> Iterator[str]:
        if self.stretch is not None:
            yield from self._of_a_stretch(self.stretch)
        elif (rows := self.unexplained) and not self._are_a_symptom:
            does, it = ("does", "it") if len(rows) == 1 else ("do", "they")
            how = f"{does} not belong with the others"
            if self.checking.verdict == TOO_LITTLE and self.checking.conclusions.layout.varies:
                how = "may not belong, or the formula may be wrong: so few rows cannot tell"
            elif OUTLIER not in map(self.status.get, rows) and not self._pull_it:
                how = f"may not belong, though under another model {it} {does}"
            yield f"{self._called(rows)} {how}. {self._without(briefly=True)}"
        if self.screen is not None and self.screen.overwhelmed and not self._advice_explains_all:
            yield OVERWHELMED

    def passed(self) -> Iterator[str]:
        if self.screen is not None and not self.screen.rows and not self.screen.overwhelmed:
            yield "no row is an outlier"

    @cached_property
    def decide(self) -> bool:
        """Whether a few sure outliers put an effect outside the interval that the others give."""
        conclusions, rows = self.checking.conclusions, self.unexplained
        sure = (
            rows and OUTLIER in map(self.status.get, rows) and self.checking.verdict != TOO_LITTLE
        )
        if conclusions.study.aim != EFFECTS or not sure or len(rows) > HANDFUL or self.stretch:
            return False
        if (without := self.without_unexplained) is None:
            return False
        low, _, high = without.answer(self.lead).spread
        return not low <= conclusions.answer(self.lead).spread[1] <= high

    @property
    def _are_a_symptom(self) -> bool:
        """Of a misfit, under whose advice they are ordinary."""
        by = {self.ordinary_under.get(row) for row in self.unexplained}
        return self.checking.doubts and by == {self.checking.advice} != {None} and not self._pull_it

    @property
    def are_the_misfit(self) -> bool:
        """Whether the model's fault is only those rows. No curve should dip for a stretch."""
        if (stretch := self.stretch) is not None and stretch.covariate.levels is None:
            values = stretch.covariate.values
            return bool(values.min() < stretch.low < stretch.high < values.max())  # type: ignore[operator]
        return self._pull_it

    @property
    def _pull_it(self) -> bool:
        check = self.checking.check
        return check is not None and check.verdict == MISFIT and check._own.is_pulled

    @cached_property
    def stretch(self) -> Stretch | None:
        """The level, or the range of a covariate, that the unexplained rows make up."""
        study, data = self.checking.conclusions.study, self.checking.conclusions.layout.data
        if len(self.unexplained) < _FEWEST_TOGETHER:
            return None
        flagged = np.isin(data.rows, self.unexplained)
        for one in study.covariates.by_name.values():
            low, high = one.values[flagged].min(), one.values[flagged].max()
            inside = (low <= one.values) & (one.values <= high) & (data.failed | flagged)
            if (one.levels is None or low == high) and flagged.sum() > _MOSTLY * inside.sum():
                ends = (int(np.argmax(one.values == end)) for end in (low, high))
                return Stretch(one, *map(one.of_row, ends))
        return None

    def _of_a_stretch(self, stretch: Stretch) -> Iterator[str]:
        one, low, high = stretch
        where = f"= {one.show(low)}" if low == high else f"from {one.show(low)} to {one.show(high)}"
        text = (
            f"The {len(self.unexplained)} rows that stand out are those with {one.name} {where}, "
            "so the model does not hold there. Look for what sets them apart."
        )
        # An answer there cannot be had without the very rows that bear on it.
        asked = self.checking.conclusions.study.points[0][one.name]
        is_inside = low == high or float(low) <= float(asked) <= float(high)
        if self.checking.conclusions.study.aim == EFFECTS:
            is_inside = low == high
        yield text if is_inside else f"{text} {self._without(briefly=True)}"

    @property
    def _advice_explains_all(self) -> bool:
        advice = self.checking.advice
        under = None if advice is None else advice.assessment.screen
        return under is not None and not (under.overwhelmed or self.unexplained)

    def _ordinary(self, rows: list[int], by: an.Alternative, status: str) -> str:
        stands, is_, them = ("stands", "is", "it") if len(rows) == 1 else ("stand", "are", "them")
        advised = by is self.checking.advice
        how = "that alternative" if advised else f"the {by.title} ({self.checking.options_for(by)})"
        lead = f"{self._called(rows)} {stands} out under your model, but {is_} ordinary under {how}"
        look = ""
        if is_told_by_parts(by.fit.layout, by.fit.parameters):
            look = f" Look for what sets {them} apart."
        if status == EXPLAINED:
            return f"{lead}, which the other rows bear out. Keep {them}.{look}"
        return (
            f"{lead}. Nothing in the other rows calls for that model, so whether "
            f"{'it belongs' if len(rows) == 1 else 'they belong'} is undecided.{look}"
        )

    def _outliers(self, rows: list[int]) -> str:
        assert self.screen is not None
        words = self.screen.data.words
        sides = self.screen.side[self.screen.data.index_of(rows)]
        own = self.checking.conclusions.is_checked_by_draws
        which = "your model" if own else "every well-supported model"
        if self.checking.verdict == TOO_LITTLE and self.screen.data.names:
            which += " with this formula, which so few rows cannot test"
        too = " or too ".join(sorted({words.sides[side] for side in sides}))
        return (
            f"{self._called(rows)} {'is an outlier' if len(rows) == 1 else 'are outliers'}, "
            f"too {too} for {which}. Nothing was deleted."
        )

    def _called(self, rows: list[int]) -> str:
        data = self.checking.conclusions.layout.data
        value = f" ({data.recorded(data.index_of(rows)[0])})" if len(rows) == 1 else ""
        return name_rows(rows).capitalize() + value

    def _without(self, briefly: bool = False) -> str:
        screen = self.screen
        assert screen is not None
        rows, focus = self.unexplained, self.lead
        index = screen.data.index_of(rows)
        it = "it" if len(rows) == 1 else "them"
        if (
            not briefly
            and len({(self.status[row], self.ordinary_under.get(row)) for row in rows}) > 1
        ):
            it = name_rows(rows)
        if (without := self.without_unexplained) is None:
            return f"Without {it} there is no answer."
        sentence = (
            f"Without {it}, the {focus.label} would be "
            f"{stated(without, without.answer(focus), False)}"
        )
        if self.decide:
            whole = self.checking.conclusions.answer(focus)
            sentence += f"; with {it}, {without.study.with_interval(focus, whole.spread)}"
        sentence += would_be(self.judgements, without)
        early = ((screen.side == "early") & screen.data.failed)[index].any()
        caution = " An early failure counts unless its cause is found and removed."
        caution *= bool(early and screen.data.words is OF_LIVES)
        return f"{sentence}.{caution}"

    def sections(self) -> Iterator[Section]:
        if (screen := self.screen) is None:
            return
        table = screen._table()
        if screen.rows:
            status: dict[Any, str] = self.status
            titles: dict[Any, str] = {row: by.title for row, by in self.ordinary_under.items()}
            rows = [
                (*row[:-1], status.get(row[0], "no"), titles.get(row[0], "")) for row in table.rows
            ]
            table = replace(table, header=[*table.header, "ordinary under"], rows=rows)
        blocks = [table]
        if self.unexplained and (without := self.without_unexplained) is not None:
            everything = self.checking.conclusions
            rows = [
                (one.label, *(stated(c, c.answer(one), False) for c in (everything, without)))
                for one in everything.study.spoken
            ]
            blocks.append(
                Table(
                    "With and without the rows that are not explained",
                    ["quantity", "with", "without"],
                    rows,
                )
            )
        yield Section("Outliers", blocks)

    def json(self) -> dict[str, Any]:
        screen, without = self.screen, self.without_flagged
        if screen is None:
            return {"outliers": [], "without_outliers": None}
        data, values, index = screen.data, screen.data.y, np.flatnonzero(screen.flagged)
        outliers = [
            {
                "row": data.rows[i],
                "value": values[i],
                "p_value": screen.p_value[i],
                "side": screen.side[i],
                "flagged_under": {family: flags[i] for family, flags in self.flagged_under.items()},
                "status": self.status.get(data.rows[i]),
                "explained_by": (by := self.explained_by.get(data.rows[i])) and by.title,
            }
            for i in index[np.argsort(screen.p_value[index], kind="stable")]
        ]
        return {
            "outliers": outliers,
            "screen_overwhelmed": screen.overwhelmed,
            "without_outliers": without
            and conclusions_json(without, Reach(without))
            | {"effects": Effects(EffectSizes(without)).entries()},
        }

    def columns(self) -> dict[str, Array]:
        if (screen := self.screen) is None:
            return {}
        words = screen.data.words.sides
        sides = np.where(screen.side == "late", words["late"], words["early"])
        return {"outlier": screen.flagged, "side": sides, "p_value": screen.p_value}

    def explanations(self) -> dict[str, Array]:
        if (screen := self.screen) is None:
            return {}
        titles = np.full(len(screen.data), "", dtype=object)
        for row, by in self.explained_by.items():
            if by is not None:
                titles[screen.data.index_of(row)] = by.title
        return {"explained_by": titles}

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.intervals import plot_achcar

        study = self.checking.conclusions.study
        data, family = study.data, study.layout.family.name
        plain = (
            data.exact.all() and data.n == len(data) and not data.names and (data.entry < 0).all()
        )
        if (
            study.options.full
            and plain
            and not data.truncated
            and 5 <= len(data) <= _MOST_FOR_ACHCAR
            and family in ("normal", "weibull")
        ):
            with suppress(an.NoEstimateError):  # all values but one are equal
                rule = an.achcar_rule(data, family)
                yield Plan(
                    lambda ax: plot_achcar(rule, ax, label=study.axis_label()),
                    "Achcar's prediction values, for comparison only: the rule is not a test, and "
                    "puts some point outside its interval in most clean samples.",
                )
