"""Every challenge: its sentence, its row of a table, its JSON and its place in the picture."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from analytic.display import Table, chance
from bayesmodels.analysis.challenge import FEWEST, Challenge
from bayesmodels.analysis.challengers.censoring import piles_in
from bayesmodels.analysis.findings import Findings
from bayesmodels.analysis.topic import Topic
from bayesmodels.report.pieces import Plan, Section


@dataclass(eq=False)
class Challenges(Topic):
    findings: Findings

    @property
    def _all(self) -> list[Challenge]:
        return self.findings.case.challenges

    def details(self) -> Iterator[str]:
        return self.findings.details()

    def sections(self) -> Iterator[Section]:
        rows = []
        for one in self._all:
            claim, answer = one.most_changed(self.findings.headline.answers), ""
            if claim is not None:
                figures = map(claim.trimmed, one.answers[claim])
                answer = "; ".join(f"{each.label}: {claim.written(each)}" for each in figures)
            p_value = "" if one.p_value is None else chance(one.p_value)
            rows.append((one.kind, one.subject, p_value, one.outcome, answer))
        header = ["kind", "what was changed", "p-value", "", "the answer that it changes most"]
        yield Section("Challenges", [Table("", header, rows)])

    def json(self) -> dict[str, Any]:
        """The keys after the first are older views of the same list."""
        columns = [one for one in self._all if one.kind == "column" and one.p_value is not None]
        terms = [one for one in self._all if one.kind == "formula" and ":" in one.subject]
        left_out = next((one for one in (*terms, *columns) if one.matters), None)
        return {
            "challenges": [one.record() for one in self._all],
            "unused": [{"column": one.subject, "p_value": one.p_value} for one in columns],
            "left_out": left_out
            and {
                "column": left_out.subject,
                "p_value": left_out.p_value,
                "options": _by_name(left_out.options),
                "verdict": left_out.verdict,
            },
            "deciding_rows": [
                {"row": one.rows[0], "verdict_without": verdict, "requirement": judgement.text}
                for judgement in self.findings.judgements
                for one in {one.rows: one for one in self._all if one.subject == FEWEST}.values()
                if one.units == 1
                and (verdict := one.verdict_on(judgement.requirement)) != judgement.model_verdict
            ],
            "pile_up": [
                {"option": one.option, "value": one.value, "units": one.units}
                for one in piles_in(self.findings.case.study)
            ],
        }

    def pictures(self) -> Iterator[Plan]:
        if any(one.conclusion for one in self._all):
            yield Plan(
                self.findings.headline.draw,
                "Each bar is the same answer, with one assumption changed.",
            )


def _by_name(options: str) -> dict[str, str]:
    words = shlex.split(options)
    return {
        flag.removeprefix("--"): text for flag, text in zip(words[::2], words[1::2], strict=True)
    }
