"""What a workbook's number format adds to a number: the + of 600+, or the < of <0.5."""

import datetime
import operator
import re
from typing import NamedTuple

from bayesmodels.tables.numerals import is_quantity, undress
from bayesmodels.tables.raw import cell_text
from bayesmodels.tables.units import canonical, is_unit
from bayesmodels.tables.vocabulary import OUTCOMES, normal_form

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[Ee][+-]|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[\d.]+)\]")
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = re.compile(r"[0#?]|General|[Ee][+-]", re.I)
_CLOCK = re.compile(r"[hs]|\[(h+|m+|s+)\]", re.I)
_SIGNS = "+<>≤≥*†"
_LONGEST_DURATION = 20_000  # days; a greater number is a date after 1954 that shows only its time


class Dressed(str):
    """A cell's text as the sheet shows it, which still knows its number to the last digit."""

    number: float
    pattern: str  # the text with 0 for the number, which needs no decimal mark

    @classmethod
    def of(cls, before: str, number: float, after: str) -> "Dressed":
        cell = cls(f"{before}{cell_text(number)}{after}")
        cell.number, cell.pattern = number, f"{before}0{after}"
        return cell


class Section(NamedTuple):
    """One of a format's parts between semicolons."""

    condition: tuple[str, float] | None
    before: str
    has_number: bool
    after: str
    clock: bool = False  # whether it shows the number, which is days, as hours and minutes

    @property
    def unit(self) -> str:
        """The unit after the number, beside any sign."""
        text = self.after.strip(_SIGNS + " ")
        plain = text == "s" or normal_form(text) not in OUTCOMES
        return (
            canonical(text) if plain and is_unit(text) and (self._signed or not self.before) else ""
        )

    @property
    def _signed(self) -> bool:
        after = self.after.replace("+/-", "")
        return bool(undress(f"{self.before}1")[1]) or any(sign in after for sign in _SIGNS)

    @property
    def tells(self) -> bool:
        """Whether it says something of censoring, or shows another value than the cell's."""
        if not self.has_number:
            return normal_form(self.before) in OUTCOMES or is_quantity(self.before)
        texts = [self.before.strip("+"), self.after]
        # A lone letter among other words is no status: 'deg F'.
        texts += [word for word in self.after.split() if len(word) > 1]
        worded = any(normal_form(text.strip("()")) in OUTCOMES for text in texts)
        return self._signed or (worded and not self.unit)

    def duration(self, days: float) -> datetime.timedelta | None:
        """What a number under this section stands for, if that is a length of time."""
        if self.clock and abs(days) < _LONGEST_DURATION:
            return datetime.timedelta(milliseconds=round(days * 86_400_000))
        return None


def sections_of(code: str) -> list[Section]:
    sections = [Section(None, "", False, "")]
    tokens = _TOKEN.findall(code)
    dated = "y" in map(str.lower, tokens)
    for token in tokens:
        last = sections[-1]
        if token == ";":
            sections.append(Section(None, "", False, ""))
        elif found := _CONDITION.fullmatch(token):
            sections[-1] = last._replace(condition=(found[1], float(found[2])))
        elif _CLOCK.fullmatch(token) and not dated and (last.clock or not last.has_number):
            sections[-1] = last._replace(has_number=True, after="", clock=True)
        elif _DIGITS.fullmatch(token):
            sections[-1] = last._replace(has_number=True, after="")
        elif token[0] in '"\\' or token in _SIGNS + "=":
            side = "after" if last.has_number else "before"
            text = token[1:].removesuffix('"') if len(token) > 1 else token
            sections[-1] = last._replace(**{side: getattr(last, side) + text})
    return [
        one._replace(before=one.before.strip(), after=one.after.strip()) for one in sections[:3]
    ]


def section_for(sections: list[Section], number: float) -> tuple[Section, float]:
    """The section that shows a number, and the number that it shows."""
    if any(one.condition for one in sections):
        met = (
            one
            for one in sections
            if one.condition is None or COMPARISONS[one.condition[0]](number, one.condition[1])
        )
        return next(met, Section(None, "", True, "")), number
    if number < 0 and len(sections) > 1:  # that section supplies its own minus, or none
        return sections[1], number if "-" in sections[1].before else -number
    return sections[2 if number == 0 and len(sections) > 2 else 0], number
