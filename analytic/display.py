"""Plain tables, so that results read well in a terminal and in a notebook."""

import html
import math
import numbers
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_WIDTH = 100


def rounded(value: float, places: int, side: int = 0) -> float:
    """To so many decimal places: down for a lower bound (`side` −1), up for an upper one (+1), and
    otherwise to the nearest. A bound that is rounded then claims no more than the exact one.
    """
    if not side or not math.isfinite(value):
        return round(value, places)
    steps = Decimal(f"{value:.15g}").scaleb(places)  # so that 0.3 − 0.1 counts as 0.2
    return float(Decimal(math.ceil(steps) if side > 0 else math.floor(steps)).scaleb(-places))


def places_to_tell(gap: float) -> float:
    """The decimal places with which rounding cannot carry a number across so wide a gap."""
    return -math.floor(math.log10(gap)) if 0 < gap < math.inf else -math.inf


def number(value: float, digits: int = 4, side: int = 0, gap: float = math.inf) -> str:
    """`digits` significant digits, with thousands separators and without needless exponents.

    A bound has a `side`, as in `rounded`, and gains digits if a limit lies within a `gap` of it.
    """
    if math.isnan(value):
        return "–"
    if value == math.inf:
        return "never"
    if side and value and math.isfinite(value):
        size = math.floor(math.log10(abs(value)))
        digits = int(max(digits, places_to_tell(gap) + size + 1))
        places = digits - 1 - size
        value = rounded(value, max(places, 0) if abs(value) < 1e9 else places, side)
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}" if value else "0"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{value:,.{max(decimals, 0)}f}"


def chance(prob: float) -> str:
    """A tail probability, which is never truly 0 though it may underflow."""
    return "<1e-300" if prob < 1e-300 else number(prob, 2)


def datum(value: float) -> str:
    """A recorded value, with the digits it was given."""
    return f"{value:,.{10 if abs(value) < 1e6 else 15}g}"  # large ones may differ only late


def span(interval: Sequence[float]) -> str:
    low, high = interval
    if math.isinf(low) or math.isinf(high):
        if low == math.inf:
            return "never"
        if math.isinf(low) and math.isinf(high):
            return "unbounded"
        if math.isinf(low):
            return f"up to {number(high, side=1)}"
        return f"{number(low, side=-1)} or more"
    return f"{number(low)} to {number(high)}"


def percent(prob: float) -> str:
    return f"{100 * prob:.6g}%"


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\u00a0" else ascii(c)[1:-1] for c in text)


def paragraph(text: str, width: int = _WIDTH) -> str:
    return textwrap.fill(printable(text), width, break_long_words=False, break_on_hyphens=False)


def _cell(value: object) -> str:
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return number(float(value))
    return printable(str(value))


@dataclass(frozen=True)
class Table:
    """A title, columns and notes. Cells are text or numbers, and never markup."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()
    is_wrapped: bool = False  # whether long cells take further lines, so that it fits a terminal

    def _cells(self) -> tuple[list[list[str]], list[bool]]:
        """The text of every cell, header first, and whether each column holds numbers."""
        cells = [[_cell(value) for value in row] for row in [self.header, *self.rows]]
        numeric = [
            all(not text or text[0] in "0123456789+-–<" for text in column[1:])
            for column in zip(*cells, strict=True)
        ]
        return cells, [numeric[0] and not self.is_wrapped, *numeric[1:]]

    def _least_widths(self) -> list[int]:
        """With which only the headings take further lines."""
        columns = zip(*self._cells()[0], strict=True)
        return [max(map(len, [*heading.split(), *cells])) for heading, *cells in columns]

    @property
    def fits_a_terminal(self) -> bool:
        return sum(width + 2 for width in self._least_widths()) <= _WIDTH

    def _narrowed(self, widths: list[int]) -> list[int]:
        """The headings give way first, and then the widest column, as a rule that of the labels."""
        widths, least = list(widths), self._least_widths()
        while sum(width + 2 for width in widths) > _WIDTH:
            spare = [(max(now - low, 0), now) for now, low in zip(widths, least, strict=True)]
            widths[spare.index(max(spare))] -= 1
        return widths

    def __str__(self) -> str:
        lines = [paragraph(self.title)] if self.title else []
        if self.rows:
            cells, numeric = self._cells()
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            widths = self._narrowed(widths) if self.is_wrapped else widths
            cells.insert(1, ["-" * width for width in widths])
            for row in cells:
                parts = (
                    textwrap.wrap(text, width) if len(text) > width else [text]
                    for text, width in zip(row, widths, strict=True)
                )
                for line in zip_longest(*parts, fillvalue=""):
                    padded = (
                        text.rjust(width) if right else text.ljust(width)
                        for text, width, right in zip(line, widths, numeric, strict=True)
                    )
                    lines.append(("  " + "  ".join(padded)).rstrip())
        return "\n".join(lines + [paragraph(note) for note in self.notes])

    def to_html(self) -> str:
        parts = [f"<p><strong>{html.escape(self.title)}</strong></p>"] if self.title else []
        if self.rows:
            cells, numeric = self._cells()
            sides = ["right" if right else "left" for right in numeric]

            def line(row: list[str], tag: str) -> str:
                inner = "".join(
                    f'<{tag} style="text-align:{side}">{html.escape(text)}</{tag}>'
                    for text, side in zip(row, sides, strict=True)
                )
                return f"<tr>{inner}</tr>"

            body = "".join(line(row, "td") for row in cells[1:])
            parts.append(
                f"<table><thead>{line(cells[0], 'th')}</thead><tbody>{body}</tbody></table>"
            )
        parts += [f'<p class="note">{html.escape(note)}</p>' for note in self.notes]
        return "\n".join(parts)


class Printed:
    """Base of the results: `_table` lays out values that are already computed."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _records(self) -> Any:
        """All the rows, with numbers as numbers: a list of dicts, or a dict of columns."""
        table = self._table()
        return [dict(zip(table.header, row, strict=True)) for row in table.rows]

    def to_frame(self) -> "pd.DataFrame":
        """The whole table as a pandas data frame, with every digit.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import analytic as an
        >>> an.fit([1, 2, 3], "normal").to_frame()["parameter"].tolist()
        ['Intercept', 'sigma']
        """
        import pandas as pd

        return pd.DataFrame(self._records())

    def __repr__(self) -> str:
        return str(self._table())

    def _repr_html_(self) -> str:
        return self._table().to_html()
