"""The flagged rows: which of them another model explains, and the answers without them."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import analytic as an
from analytic.data.wording import OF_LIVES, OF_VALUES
from analytic.display import Table, percent
from analytic.errors import name_rows
from analytic.models.families import COMPARED
from analytic.models.parts import is_told_by_parts
from analytic.outliers.screening import OVERWHELMED
from analytic.types import Array
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.extrapolation import Reach
from bayesmodels.analysis.steps.answers import conclusions_json, stated
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.checking import Checking
from bayesmodels.analysis.steps.requirement import Judgement
from bayesmodels.report.pieces import Plan, Section

_MOST_FOR_ACHCAR = 40


@dataclass(eq=False)
class Outliers(Step):
    checking: Checking
    judgement: Judgement | None

    @property
    def screen(self) -> an.Screen | None:
        return self.checking.screen

    @property
    def explained_by(self) -> dict[int, an.Alternative | None]:
        return {} if self.checking.check is None else self.checking.check.explained_by

    @property
    def unexplained(self) -> list[int]:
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
        for family in COMPARED if screen is not None and screen.rows else ():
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
        for alternative in dict.fromkeys(filter(None, self.explained_by.values())):
            rows = [row for row, by in self.explained_by.items() if by is alternative]
            stands, is_ = ("stands", "is") if len(rows) == 1 else ("stand", "are")
            known = (
                self.checking.check is not None
                and self.checking.verdict == "misfit"
                and self.checking.check.best is alternative
            )
            how = (
                "that alternative"
                if known
                else f"the {alternative.title} ({self.checking.options_for(alternative)})"
            )
            them = "it" if len(rows) == 1 else "them"
            apart = is_told_by_parts(alternative.fit._layout, alternative.fit.parameters)
            look = f", and look for what sets {them} apart" if apart else ""
            yield (
                f"{name_rows(rows).capitalize()} {stands} out under your model, but {is_} ordinary "
                f"under {how}. Keep {them}{look}."
            )
        if self.unexplained:
            yield from self._outliers(screen)
        if screen.overwhelmed:
            yield OVERWHELMED

    def _outliers(self, screen: an.Screen) -> Iterator[str]:
        rows, data, focus = self.unexplained, screen.data, self.checking.focus
        index, one = data.index_of(rows), len(self.unexplained) == 1
        # A complete normal sample is seldom one of lives.
        of_values = data.measured or (
            not self.checking.conclusions.layout.family.logarithmic and data.exact.all()
        )
        words = OF_VALUES if of_values else OF_LIVES
        sides = sorted({words.sides[side] for side in screen.side[index]})
        value = f" ({data._recorded(index[0])})" if one else ""
        yield (
            f"{name_rows(rows).capitalize()}{value} {'is an outlier' if one else 'are outliers'}, "
            f"too {' or too '.join(sides)} for every well-supported model. Nothing was deleted."
        )
        it = "it" if one else "them"
        if (without := self.without_unexplained) is None:
            yield f"Without {it} there is no answer."
            return
        sentence = (
            f"Without {it}, the {focus.label} would be "
            f"{stated(without, without.answer(focus), False)}"
        )
        if (judgement := self.judgement) is not None:
            verdict = Judgement.of(without, judgement.requirement, focus).verdict
            sentence += (
                f", and the requirement would {'still ' * (verdict == judgement.verdict)}be "
                f"{verdict}"
            )
        early = "early" in screen.side[index] and not of_values and data.failed[index].any()
        caution = " An early failure counts unless its cause is found and removed." if early else ""
        yield f"{sentence}.{caution}"

    def sections(self) -> Iterator[Section]:
        if (screen := self.screen) is None:
            return
        table = screen._table()
        if screen.rows:
            titles: dict[object, str] = {
                row: by.title if by else "none" for row, by in self.explained_by.items()
            }
            rows = [
                (*row[:-1], "flagged" if row[0] in titles else "no", titles.get(row[0], ""))
                for row in table.rows
            ]
            table = replace(table, header=[*table.header, "ordinary under"], rows=rows)
        blocks = [table]
        if self.unexplained and (without := self.without_unexplained) is not None:
            everything = self.checking.conclusions
            rows = [
                (one.label, *(stated(c, c.answer(one), False) for c in (everything, without)))
                for one in everything.study.questions
            ]
            blocks.append(
                Table("With and without the outliers", ["quantity", "with", "without"], rows)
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
                "explained_by": (by := self.explained_by.get(data.rows[i])) and by.title,
            }
            for i in index[np.argsort(screen.p_value[index], kind="stable")]
        ]
        return {
            "outliers": outliers,
            "screen_overwhelmed": screen.overwhelmed,
            "without_outliers": without and conclusions_json(without, Reach(without)),
        }

    def columns(self) -> dict[str, Array]:
        if (screen := self.screen) is None:
            return {}
        words = screen.data._words.sides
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
            and not data._truncated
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
