"""The number formats that an xlsx sheet gives to cells by a rule, such as a + from 600 on."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from bayesmodels.tables.number_formats import COMPARISONS, Section, sections_of
from bayesmodels.tables.numerals import parse

_AREA = re.compile(r"([A-Z]*)(\d*)(?::([A-Z]*)(\d*))?")
_OPERATORS = {
    "lessThan": "<",
    "lessThanOrEqual": "<=",
    "greaterThan": ">",
    "greaterThanOrEqual": ">=",
    "equal": "=",
    "notEqual": "<>",
}
_FAR = 1 << 21  # beyond a sheet's last row and column


class Rule(NamedTuple):
    priority: int
    areas: list[tuple[range, range]]  # rows and columns, from 0
    operator: str  # empty unless it compares the cell's value
    limits: list[float]  # NaN for a formula or another cell
    sections: list[Section]  # none if it only keeps later rules from acting

    def covers(self, row: int, column: int) -> bool:
        return any(row in rows and column in columns for rows, columns in self.areas)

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


def rules_in(block: Element, styles: Element) -> Iterator[Rule]:
    """Those of a <conditionalFormatting>, old or new in form, that bear on the number format."""
    shared = styles.findall("{*}dxfs/{*}dxf")
    where = (block.get("sqref") or block.findtext("{*}sqref") or "").replace("$", "")
    areas = [_area(found) for one in where.split() if (found := _AREA.fullmatch(one))]
    for rule in block.findall("{*}cfRule"):
        number = int(rule.get("dxfId", len(shared)))
        style = shared[number] if number < len(shared) else rule
        code = style.find(".//{*}numFmt")
        if code is None and rule.get("stopIfTrue") not in ("1", "true"):
            continue
        formulas = [*rule.findall("{*}formula"), *rule.findall("{*}f")]
        yield Rule(
            int(rule.get("priority", 0)),
            areas,
            rule.get("operator", "") if rule.get("type") == "cellIs" else "",
            [parse(one.text or "", ".") for one in formulas],
            [] if code is None else sections_of(code.get("formatCode", "")),
        )


def column_number(letters: str) -> int:
    """1 for A, and 27 for AA."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _area(found: re.Match[str]) -> tuple[range, range]:
    left, top, right, bottom = found.groups() if found[3] is not None else found.groups()[:2] * 2
    rows = range(int(top or 1) - 1, int(bottom or _FAR))
    return rows, range(column_number(left or "A") - 1, column_number(right) or _FAR)
