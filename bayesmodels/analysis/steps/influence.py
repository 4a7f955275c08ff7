"""The rows that drive the answer to the user's own question."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.answers.answer import Answer
from analytic.answers.deletion import Deleted, estimates_under, largest_step, medians_without_rows
from analytic.display import Table, number
from analytic.errors import name_rows
from analytic.fitting.influence import quiet_influence, rank
from analytic.links import POSITIVE
from analytic.models.lot_layout import LotLayout
from analytic.posterior.importance import SampledPosterior
from analytic.questions.base import Question
from analytic.sizes import HUGE
from analytic.types import Array
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.requirements import NOT_SHOWN
from bayesmodels.analysis.steps.base import Step
from bayesmodels.analysis.steps.requirement import Judgement
from bayesmodels.analysis.study import EFFECTS
from bayesmodels.report.pieces import Plan, Section

MATTERS = 0.5  # a change of this many standard errors is worth a sentence
_SHOWN, _MOST_IN_JSON = 5, 200
_SLIGHT = 0.03  # of a life


class Deciding(NamedTuple):
    """A row without which a requirement has another verdict."""

    row: int
    judgement: Judgement
    verdict: str


@dataclass(eq=False)
class RowInfluence(Step):
    """Every change is the value without the row minus the value with it."""

    conclusions: Conclusions
    focus: Question
    judgements: list[Judgement]
    outliers: list[int]  # which have their own sentence

    @cached_property
    def influence(self) -> an.Influence | None:
        fit = self.conclusions.fit
        return None if fit is None else quiet_influence(fit, "deletion")

    @cached_property
    def masking(self) -> an.Masking | None:
        return None if self.influence is None else an.masking_pairs(self.influence)

    def _estimates(self, question: Question) -> Deleted | None:
        if (influence := self.influence) is None or not influence._follows(question):
            return None
        return estimates_under(question, influence.fit, influence.fit.parameters - influence.delta)

    def estimates_without(self, question: Question) -> Array | None:
        """By maximum likelihood."""
        return None if (found := self._estimates(question)) is None else found.values

    @cached_property
    def medians(self) -> Deleted | None:
        return self._medians(self.focus)

    def _medians(self, question: Question) -> Deleted | None:
        """Under a user's priors, or with no fit."""
        conclusions, posterior = self.conclusions, self.conclusions.posterior
        fit_will_do = conclusions.fit is not None and not conclusions.study.options.informed
        in_lots = isinstance(conclusions.layout, LotLayout)
        if fit_will_do or in_lots or not isinstance(posterior, SampledPosterior):
            return None

        def without(row: int) -> Answer | None:
            return None if (rest := self._without(row)) is None else rest.answer(question)

        return medians_without_rows(conclusions.answer(question), posterior, without)

    @cached_property
    def changes(self) -> Array | None:
        """In the user's question, in its standard errors or posterior standard deviations."""
        return self._changes_in(self.focus)

    def _changes_in(self, question: Question) -> Array | None:
        medians = self.medians if question.key == self.focus.key else self._medians(question)
        return None if (found := medians or self._estimates(question)) is None else found.changes

    @cached_property
    def _redone(self) -> dict[tuple[int, ...], Conclusions | None]:
        return {}

    def _without(self, *rows: int) -> Conclusions | None:
        if rows not in self._redone:
            self._redone[rows] = self.conclusions.without(rows)
        return self._redone[rows]

    @cached_property
    def is_plainly_small(self) -> bool:
        """In huge data, whether first-order steps already show that no row can matter."""
        fit = self.conclusions.fit
        if (
            fit is None
            or len(fit.data) <= HUGE
            or not (fit.layout.has_kernel or fit.data.lots)
            or self.conclusions.study.options.informed
        ):
            return False
        return not self.judgements and largest_step(fit, self.outliers) < MATTERS / 2

    @property
    def _is_measured(self) -> bool:
        return self.changes is not None and bool(np.isfinite(self.changes).any())

    @cached_property
    def _named(self) -> list[str] | None:
        """The sentences on rows that matter; None if that could not be seen."""
        if self.is_plainly_small:
            return []
        if (changes := self.changes) is None or not self._is_measured:
            return None
        data, found = self.conclusions.layout.data, []
        if self.judgements:
            found += [" ".join(self._decisive())] if self.deciding else []
        else:
            top = next((i for i in rank(changes) if data.rows[i] not in self.outliers), None)
            matters = top is not None and abs(changes[top]) >= MATTERS
            if top is not None and matters and not self._is_slight(row := int(data.rows[top])):
                found.append(
                    self._versus(f"{self._who(top).capitalize()} matters: without it", row)
                )
        found += self._masked()
        if self.influence is not None and self.influence.no_estimate and self.medians is None:
            rows = list(self.influence.no_estimate)
            which = f"any one of {name_rows(rows)}" if len(rows) > 1 else name_rows(rows)
            found.append(f"The fit hangs on single rows: without {which} there is no estimate.")
        return found

    def findings(self) -> Iterator[str]:
        yield from self._named or ()
        if self._named == [] and self.judgements:
            which = " or ".join(one.called for one in self.judgements)
            yield f"No single row decides whether {which} is met."
        elif self._named == []:
            other = "other " if self.outliers else ""
            yield (
                f"No {other}single row moves the {self.focus.label} by more than half its "
                f"standard error, or a quantile by more than {_SLIGHT:.0%}."
            )

    def cautions(self) -> list[str]:
        """In a small table some row always moves an answer by half its standard error."""
        if self.conclusions.study.aim == EFFECTS or self.is_plainly_small:
            return []
        if self.changes is None or not self._is_measured:
            return []
        others = ~np.isin(self.conclusions.layout.data.rows, self.outliers)
        is_large = not (np.abs(self.changes[others]) < 2 * MATTERS).all()
        return (self._named or [])[:1] if is_large or self.deciding or any(self._masked()) else []

    def passed(self) -> Iterator[str]:
        if (
            self.conclusions.study.aim != EFFECTS
            and (self.is_plainly_small or self._is_measured)
            and not self.cautions()
        ):
            yield f"no {'other' if self.outliers else 'single'} row drives the answer"

    def _who(self, index: int) -> str:
        data = self.conclusions.layout.data
        part = f"one {data.words.unit} of " if data.count[index] > 1 else ""
        recorded = data.recorded(index).strip("(]").replace(", ", " to ")
        return f"{part}row {data.rows[index]} ({recorded})"

    def _versus(self, lead: str, *rows: int) -> str:
        """On the one baseline that the findings quote."""
        conclusions, focus, without = self.conclusions, self.focus, self._without(*rows)
        if without is None:
            return f"{lead} there is no answer."
        old, new = conclusions.answer(focus), without.answer(focus)
        if bool(conclusions.method) != bool(without.method):
            return f"{lead} the data no longer bound the spread, and there is no posterior."
        texts = conclusions.study.show(focus, new.spread[1], old.spread[1], spread=old.spread)
        return f"{lead}, the {focus.label} would be {texts[0]}, not {texts[1]}."

    def _is_slight(self, *rows: int) -> bool:
        """A life that is known very well can move by a standard error, and change nothing."""
        if self.focus.link(self.conclusions.layout) != POSITIVE:
            return False
        if (without := self._without(*rows)) is None:
            return False
        old, new = (one.answer(self.focus).spread[1] for one in (self.conclusions, without))
        return abs(new - old) < _SLIGHT * old

    def _masked(self) -> Iterator[str]:
        fit, layout = self.conclusions.fit, self.conclusions.layout
        if self.masking is None or fit is None or self.medians is not None:
            return
        for pair in self.masking.pairs:
            change = estimates_under(self.focus, fit, pair.fit.parameters).changes
            if abs(change) >= 2 * MATTERS and not set(pair.rows) <= set(self.outliers):
                first, second = pair.rows
                if self._is_slight(first, second):
                    continue
                who = (
                    f"Rows {first} and {second}"
                    if first != second
                    else f"Two {layout.data.words.unit}s of row {first}"
                )
                yield self._versus(f"{who} mask each other: without both", first, second)
                return

    @cached_property
    def deciding(self) -> list[Deciding]:
        return [found for one in self.judgements for found in self._deciding(one)]

    def _deciding(self, judgement: Judgement) -> Iterator[Deciding]:
        """Among the rows that move its answer most each way; losing a failure also widens it."""
        if (changes := self._changes_in(judgement.question)) is None:
            return
        data, order = self.conclusions.layout.data, np.argsort(np.nan_to_num(changes))
        for i in dict.fromkeys([*order[:2].tolist(), *order[::-1][:2].tolist()]):
            if data.count[i] and self._could_decide(judgement, abs(np.nan_to_num(changes[i]))):
                row, verdict = int(data.rows[i]), NOT_SHOWN
                with suppress(an.NoEstimateError):
                    verdict = judgement.verdict_under(self._without(row))
                if verdict != judgement.verdict:
                    yield Deciding(row, judgement, verdict)

    def _could_decide(self, judgement: Judgement, change: float) -> bool:
        layout, question = self.conclusions.layout, judgement.question
        low, high = judgement.bounds
        if low is None or high is None:
            return True
        with np.errstate(all="ignore"):
            ends = np.array([question.forward(layout, value) for value in (low, high)])
            gap = np.abs(ends - question.forward(layout, judgement.requirement.limit)).min()
            # A bound moves by the row's change and by the width that its loss adds. This allows
            # for far more of either than one row brings, and only spares needless refits.
            return not gap > (3 * change + 0.05) * np.ptp(ends)

    def _decisive(self) -> Iterator[str]:
        for judgement in self.judgements:
            if not (own := [one for one in self.deciding if one.judgement is judgement]):
                continue
            (row, _, verdict), *others = own
            who = self._who(int(self.conclusions.layout.data.index_of(row)[0]))
            yield f"One row decides: without {who}, {judgement.called} would be {verdict}."
            if others and all(one.verdict == verdict for one in others):
                rows = name_rows([one.row for one in others])
                yield f"So would it without {rows.replace(' and ', ' or ')}."

    def sections(self) -> Iterator[Section]:
        if (changes := self.changes) is None:
            return
        data, focus = self.conclusions.layout.data, self.focus
        answer = self.conclusions.answer(focus)
        whole: float | None
        if self.medians is not None:
            what, whole = "Posterior medians", answer.spread[1]
            values = self.medians.values
        else:
            what, whole = "Maximum likelihood estimates", answer.estimate
            values = np.asarray(self.estimates_without(focus))
        leading = [i for i in rank(changes)[:_SHOWN] if np.isfinite(changes[i])]
        reasons = list(self.influence.no_estimate.items()) if self.influence else []
        table = Table(
            f"{what} of the {focus.label} on deleting one {data.words.unit}",
            ["row", "value", "without", "with", "without − with, in std. errors"],
            [
                (data.rows[i], data.recorded(i), values[i], whole, number(changes[i], 2))
                for i in leading
            ],
            [f"Without row {row}: {why.split('. ')[0]}." for row, why in reasons[:_SHOWN]],
        )
        yield Section("Influence", [table, *([self.masking._table()] if self.masking else [])])

    def json(self) -> dict[str, Any]:
        layout, changes, rows = self.conclusions.layout, self.changes, []
        if changes is not None:
            data, values, estimates = layout.data, layout.data.y, self.estimates_without(self.focus)
            medians = None if self.medians is None else self.medians.values
            reasons = self.influence.no_estimate if self.influence else {}
            # A row that the whole estimate hangs on is the most influential of all.
            for i in rank(np.where(np.isnan(changes), np.inf, changes))[:_MOST_IN_JSON]:
                rows.append(
                    {
                        "row": data.rows[i],
                        "value": values[i],
                        "estimate_without": None if estimates is None else estimates[i],
                        "median_without": None if medians is None else medians[i],
                        "change_in_se": changes[i],
                        "no_estimate": reasons.get(data.rows[i]),
                    }
                )
        pairs, asked = self.masking.pairs if self.masking else (), self.conclusions.quantiles
        return {
            "influence_on": self.focus.label,
            "influence": rows,
            "deciding_rows": [
                {"row": row, "verdict_without": verdict, "requirement": judgement.text}
                for row, judgement, verdict in self.deciding
            ],
            "masking": [
                {
                    "rows": pair.rows,
                    "displacement": pair.joint,
                    "quantiles_without": [one.question.estimate(pair.fit) for one in asked],
                }
                for pair in pairs
            ],
        }

    def columns(self) -> dict[str, Array]:
        columns = {}
        for name, question in self.conclusions.study.columns.items():
            if (values := self.estimates_without(question)) is not None:
                columns[f"{name} without row"] = values
        if self.changes is not None:
            hinges = list(self.influence.no_estimate) if self.influence else []
            hinge = np.isin(self.conclusions.layout.data.rows, hinges)
            columns |= {
                "change_in_se": self.changes,
                "note": np.where(hinge, "no estimate without this row", ""),
            }
        return columns

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.cases import plot_changes

        changes, data = self.changes, self.conclusions.layout.data
        if changes is None or not np.isfinite(changes).any():
            return
        top = rank(changes)[0]
        most = f"Row {data.rows[top]} moves it most, by {abs(changes[top]):.2f} standard errors"
        yield Plan(
            lambda ax: plot_changes(
                data.rows, {"deletion": changes}, ax, self.focus.label, "standard errors"
            ),
            f"How the {self.focus.label} changes without each row. {most}"
            + (", which matters." if abs(changes[top]) >= MATTERS else ", which is little."),
        )
