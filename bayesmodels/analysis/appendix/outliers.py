"""The flagged rows: outliers, undecided or explained; and the answers without them."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import analytic as an
from analytic.checking.verdict import EXPLAINED, MISFIT, OUTLIER, TOO_LITTLE, UNDECIDED
from analytic.display import Table, percent
from analytic.errors import name_rows
from analytic.models.families import COMPARED
from analytic.models.parts import is_told_by_parts
from analytic.outliers.screening import OVERWHELMED
from analytic.types import Array
from bayesmodels.analysis.appendix.answers import belief_json, stated
from bayesmodels.analysis.appendix.effects import Effects
from bayesmodels.analysis.appendix.fit import FitOfTheModel
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.effects import EffectSizes
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

_MOST_FOR_ACHCAR = 40


@dataclass(eq=False)
class Outliers(Topic):
    checking: FitOfTheModel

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
    def without_flagged(self) -> Belief | None:
        if self.screen is None or not self.screen.rows:
            return None
        with warnings.catch_warnings(action="ignore", category=an.AnalysisWarning):
            return self.checking.belief.without(self.screen.rows, whole=True)

    @cached_property
    def without_unexplained(self) -> Belief | None:
        if len(self.unexplained) == len(self.explained_by):
            return self.without_flagged
        return self.checking.belief.without(self.unexplained, whole=True)

    @cached_property
    def flagged_under(self) -> dict[str, Array]:
        """Which of the flags a screen under each other family also raises."""
        survivors, screen = {}, self.screen
        own = self.checking.belief.is_checked_by_draws
        for family in COMPARED if screen is not None and screen.rows and not own else ():
            assert screen is not None
            if family != screen.family:
                with suppress(an.DataError, an.NoEstimateError):
                    survivors[family] = screen.flagged_under(family)
        return survivors

    def details(self) -> Iterator[str]:
        screen = self.screen
        if screen is None:
            return
        if not screen.rows and not screen.overwhelmed:
            yield f"No row is an outlier, at a false-alarm rate of {percent(screen.alpha)}."
        groups: dict[tuple[str, an.Alternative | None], list[int]] = {}
        for row, status in self.status.items():
            groups.setdefault((status, self.ordinary_under.get(row)), []).append(row)
        for wanted in (EXPLAINED, UNDECIDED, OUTLIER):
            for (status, by), rows in groups.items():
                if status == wanted:
                    yield self._outliers(rows) if by is None else self._ordinary(rows, by, status)
        yield from self.remarks()

    def remarks(self) -> Iterator[str]:
        if self.screen is not None and self.screen.overwhelmed and self.checking.verdict != MISFIT:
            yield OVERWHELMED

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
        own = self.checking.belief.is_checked_by_draws
        which = "your model" if own else "every well-supported model"
        if self.checking.verdict == TOO_LITTLE and self.screen.data.names:
            which += " with this formula, which so few rows cannot test"
        too = " or too ".join(sorted({words.sides[side] for side in sides}))
        return (
            f"{self._called(rows)} {'is an outlier' if len(rows) == 1 else 'are outliers'}, "
            f"too {too} for {which}. Nothing was deleted."
        )

    def _called(self, rows: list[int]) -> str:
        data = self.checking.belief.layout.data
        value = f" ({data.recorded(data.index_of(rows)[0])})" if len(rows) == 1 else ""
        return name_rows(rows).capitalize() + value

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
            everything = self.checking.belief
            rows = [
                (one.label, *(stated(c, c.answer(one), False) for c in (everything, without)))
                for one in everything.study.reported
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
            and belief_json(without, Reach(without))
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

        study = self.checking.belief.study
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
