"""The rows that drive the answer to the user's own question."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import analytic as an
from analytic.answers.deletion import Deleted
from analytic.display import Table, number
from analytic.fitting.influence import rank
from analytic.questions.base import Question
from analytic.types import Array
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.row_changes import RowChanges
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section

_SHOWN, _MOST_IN_JSON = 5, 200


@dataclass(eq=False)
class RowInfluence(Topic):
    """Every change is the value without the row minus the value with it."""

    rows: RowChanges
    focus: Question

    @property
    def belief(self) -> Belief:
        return self.rows.belief

    @property
    def influence(self) -> an.Influence | None:
        return self.rows.influence

    @property
    def masking(self) -> an.Masking | None:
        return self.rows.masking

    @property
    def medians(self) -> Deleted | None:
        return self.rows.medians(self.focus)

    @cached_property
    def changes(self) -> Array | None:
        return self.rows.in_errors(self.focus)

    def estimates_without(self, question: Question) -> Array | None:
        """By maximum likelihood."""
        return None if (found := self.rows.estimates(question)) is None else found.values

    def sections(self) -> Iterator[Section]:
        if (changes := self.changes) is None:
            return
        data, focus = self.belief.layout.data, self.focus
        answer = self.belief.answer(focus)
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
        layout, changes, rows = self.belief.layout, self.changes, []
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
        pairs, asked = self.masking.pairs if self.masking else (), self.belief.quantiles
        return {
            "influence_on": self.focus.label,
            "influence": rows,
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
        for name, question in self.belief.study.columns.items():
            if (values := self.estimates_without(question)) is not None:
                columns[f"{name} without row"] = values
        if self.changes is not None:
            hinges = list(self.influence.no_estimate) if self.influence else []
            hinge = np.isin(self.belief.layout.data.rows, hinges)
            columns |= {
                "change_in_se": self.changes,
                "note": np.where(hinge, "no estimate without this row", ""),
            }
        return columns

    def pictures(self) -> Iterator[Plan]:
        from bayesmodels.plots.cases import plot_changes

        changes, data = self.changes, self.belief.layout.data
        if changes is None or not np.isfinite(changes).any():
            return
        top = rank(changes)[0]
        most = f"Row {data.rows[top]} moves it most, by {abs(changes[top]):.2f} standard errors"
        yield Plan(
            lambda ax: plot_changes(
                data.rows, {"deletion": changes}, ax, self.focus.label, "standard errors"
            ),
            f"How the {self.focus.label} changes without each row. {most}.",
        )
