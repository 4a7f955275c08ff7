"""The number formats that an xlsx sheet gives to cells by a rule, such as a + from 600 on."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from openpyxl.formatting.formatting import ConditionalFormatting
from openpyxl.formatting.rule import Rule as StoredRule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

from bayesmodels.tables.number_formats import COMPARISONS, Section, sections_of
from bayesmodels.tables.numerals import parse

_OPERATORS = {
    "lessThan": "<",
    "lessThanOrEqual": "<=",
    "greaterThan": ">",
    "greaterThanOrEqual": ">=",
    "equal": "=",
    "notEqual": "<>",
}


class Rule(NamedTuple):
    areas: list[tuple[int, int, int, int]]  # the left, top, right and bottom of each, from 1
    operator: str  # empty unless it compares the cell's value
    limits: list[float]  # NaN for a formula or another cell
    sections: list[Section]  # none if it only keeps later rules from acting

    def covers(self, row: int, column: int) -> bool:
        return any(
            top <= row <= bottom and left <= column <= right
            for left, top, right, bottom in self.areas
        )

    def holds(self, number: float) -> bool | None:
        """None if only a spreadsheet program could tell."""
        if not self.limits or np.isnan(self.limits).any():
            return None
        if self.operator in ("between", "notBetween"):
            return (min(self.limits) <= number <= max(self.limits)) == (self.operator == "between")
        sign = _OPERATORS.get(self.operator)
        return None if sign is None else bool(COMPARISONS[sign](number, self.limits[0]))

    @property
    def tells(self) -> bool:
        return any(section.tells for section in self.sections)


def rules_in(
    blocks: list[ConditionalFormatting], styles: Sequence[DifferentialStyle]
) -> list[Rule]:
    """The rules that bear on the number format, in the order in which they are tried."""
    rules = []
    stored = [(rule, block.sqref) for block in blocks for rule in block.rules]
    for rule, areas in sorted(stored, key=lambda pair: pair[0].priority):
        style = rule.dxf if rule.dxfId is None else styles[rule.dxfId]
        code = style.numFmt.formatCode if style and style.numFmt else None
        if code is not None or rule.stopIfTrue:
            operator = rule.operator if rule.type == "cellIs" else ""
            limits = [parse(formula or "", ".") for formula in rule.formula]
            sections = [] if code is None else sections_of(code)
            rules.append(Rule([area.bounds for area in areas], operator, limits, sections))
    return rules


def in_extensions(extensions: Any) -> Iterator[ConditionalFormatting]:
    """Excel stores a rule that refers to another sheet apart, where openpyxl does not read it."""
    for block in extensions.iterfind(".//{*}conditionalFormatting"):
        for code in block.iterfind(".//{*}numFmt"):
            style = DifferentialStyle(numFmt=NumberFormat.from_tree(code))
            rule = StoredRule("expression", dxf=style)
            yield ConditionalFormatting(block.findtext("{*}sqref"), cfRule=[rule])


def format_of(rules: list[Rule], row: int, column: int, number: float) -> list[Section] | None:
    """The format of the first rule that holds; None if a rule may or may not add a sign."""
    covering = [rule for rule in rules if rule.covers(row, column)]
    for rule in covering:
        if (holds := rule.holds(number)) is None:
            return None if any(one.tells for one in covering) else []
        if holds:
            return rule.sections
    return []
