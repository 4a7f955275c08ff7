"""Rows among the data that are not data: comments, footnotes, summaries and further tables."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.errors import DataError
from analytic.types import Array
from bayesmodels.tables.dates import is_date
from bayesmodels.tables.doubts import Doubt
from bayesmodels.tables.numerals import is_numeric, is_quantity, is_value
from bayesmodels.tables.raw import Remarks, as_text, cell_text, initials, matches, name_lines
from bayesmodels.tables.summaries import find_summaries, judge_last_row
from bayesmodels.tables.vocabulary import (
    NOT_DETECTED,
    is_spreadsheet_error,
    normal_form,
    stands_for_a_value,
)

_NOTE_WORD = re.compile(
    r"(notes?|nb|n\.b\.|sources?|legend|key|remarks?|anmerkung\w*|quelle) ?:", re.I
)
_NOTE_SIGN = re.compile(r"([*†‡§+]+|\(?\w\)|\[\w\]|[¹²³])\s*=?\s*[^\W\d]")
_MOST_FOOTNOTES = 100
_MOST_EXAMINED = 5000  # rows of words that are tried as a header
_SHORT_TAIL = 5
_RULE = re.compile(r"[-=:+_ ]*[-=_]{2}[-=:+_ ]*|```\w*")


def is_rule(cells: Sequence[Any]) -> bool:
    """Whether a row is only a line that was drawn across the table."""
    return all(_RULE.fullmatch(cell_text(cell) or "--") for cell in cells)


def _is_a_datum(cell: str) -> bool:
    return is_quantity(cell) or is_date(cell) or normal_form(cell) in NOT_DETECTED


@dataclass
class Body:
    """The rows beneath a header. `overlong` has the cells of those too wide for it, by line."""

    names: Sequence[str]
    columns: Sequence[Array]
    lines: Array
    overlong: Mapping[int, list[str]]
    remarks: Remarks
    used: Collection[int]  # the positions of the columns that will be read

    def __post_init__(self) -> None:
        self.texts = [as_text(column) for column in self.columns]
        self.initials = np.array([initials(texts) for texts in self.texts])
        digits = (self.initials >= ord("0")) & (self.initials <= ord("9"))
        self.has_digit = np.asarray(digits.any(axis=0))  # at the start of some cell
        self.keep = np.any([texts.astype(bool) for texts in self.texts], axis=0)
        self.keep |= np.isin(self.lines, list(self.overlong))

    def data_rows(self, wanted: Collection[str]) -> Array:
        """Which rows are data. Each of the others is noted, or refused."""
        self._rules()
        self._comments(wanted)
        # In a table on its side the wanted names lead rows, and each row has its own label.
        upright = bool(self.used) or not wanted
        if upright:
            self._further_headers(wanted)
        self._footnotes()
        self._summaries(() if upright else wanted)
        if upright:
            self._doubt_the_tail()
        return self.keep

    def _row(self, index: int) -> list[str]:
        line = int(self.lines[index])
        return self.overlong.get(line) or [str(texts[index]) for texts in self.texts]

    def _after_gap(self, index: Array) -> Array:
        """Which of these rows follow an empty line, unless that is the file's habit."""
        gaps = np.r_[False, np.diff(self.lines[index]) > 1]
        return gaps if gaps.sum() <= max(2, len(index) / 3) else np.zeros_like(gaps)

    def _skip(self, index: Array | list[int], what: str) -> None:
        if len(index):
            self.keep[index] = False
            self.remarks.notes.append(f"Skipped {what} in {name_lines(self.lines[index])}.")

    def _rules(self) -> None:
        index = np.flatnonzero(~self.has_digit)
        for texts in self.texts:
            index = index[np.strings.lstrip(texts[index], "-=:+_ ") == ""]
        self.keep[[i for i in index.tolist() if is_rule(self._row(i))]] = False

    def _comments(self, wanted: Collection[str]) -> None:
        """A # may start a remark, a row that is commented out, or a unit's number such as #1."""
        first = self.texts[0]
        signed = np.flatnonzero(np.isin(self.initials[0], [ord("#"), ord("/")])).tolist()
        signed = [i for i in signed if first[i].startswith(("#", "//"))]
        bare = {i: first[i].lstrip("#/ ") for i in signed if not is_spreadsheet_error(first[i])}
        rows = [i for i in bare if any(map(_is_a_datum, [bare[i], *self._row(i)[1:]]))]
        self._skip(sorted(bare.keys() - rows), "the comment")
        if not rows:
            return
        others = np.delete(first, signed)[np.delete(self.keep, signed)][:_MOST_EXAMINED].tolist()
        numbered = all(first[i][0] == "#" and bare[i][:1].isdigit() for i in rows)
        if not others or (numbered and not any(map(is_value, others))):
            return  # no other row has a number there without the sign, so the sign is part of it
        of_times = len(self.names) == 1 or matches(next(iter(wanted), ""), self.names[:1])
        if of_times or all(first[i].startswith(("# ", "//")) for i in rows):
            self._skip(rows, "what is commented out")
        else:
            lines = self.lines[rows].tolist()
            self.remarks.doubt(
                f"The # at the start of {name_lines(lines)} may be part of a label, or may comment "
                "the row out. To leave a row out, put a space after its #.",
                self.names[0],
            )

    def _further_headers(self, wanted: Collection[str]) -> None:
        index = np.flatnonzero(self.keep)
        after_gap = self._after_gap(index)
        has_digit = self.has_digit[index]
        numeric = [j for j, texts in enumerate(self.texts) if any(map(is_value, texts[index[:3]]))]
        repeated = []
        for place in np.flatnonzero(~has_digit[:-1])[:_MOST_EXAMINED].tolist():
            row = self._row(index[place])
            if self._repeats_header(row):
                repeated.append(index[place])
                continue
            # A header has words where the data have numbers, and not such words as 'ND'.
            over_numbers = [row[j] for j in numeric if j < len(row) and row[j]]
            if not over_numbers or sum(map(bool, row)) < 2 or any(map(is_value, row)):
                continue
            names = [cell for cell in row if any(matches(name, [cell]) for name in wanted)]
            names_again = not all(map(stands_for_a_value, names))
            # A title may stand between the empty line and the header.
            apart = after_gap[place] or (after_gap[place - 1] and not has_digit[place - 1])
            headed = names_again or (apart and not any(map(stands_for_a_value, over_numbers)))
            if headed and has_digit[place + 1 : place + 3].any():
                raise self._second_table(index, place, has_digit)
        self._skip(repeated, "the repeated header")
        # Files that were joined have no empty line between them, as separate tables do.
        for line in self.lines[index[after_gap & np.isin(index, repeated)]][:1].tolist():
            self.remarks.doubt(
                f"The header is repeated in line {line}, after an empty line, and both tables "
                f"would be read as one. Read the first with --lines 1-{line - 1}, or the rest with "
                f"--lines {line}-."
            )

    def _repeats_header(self, row: list[str]) -> bool:
        pairs = [(cell, name) for cell, name in zip(row, self.names, strict=False) if cell or name]
        return len(row) <= len(self.names) and all(matches(cell, [name]) for cell, name in pairs)

    def _second_table(self, index: Array, place: int, has_digit: Array) -> DataError:
        above = np.flatnonzero(has_digit[:place])
        last, line = self.lines[index[above[-1] if len(above) else 0]], self.lines[index[place]]
        return DataError(
            f"A second table starts in line {line}. Read the first with --lines 1-{last}, or the "
            f"rest with --lines {line}-."
        )

    def _holds_a_value(self, index: int) -> bool:
        """Whether a used cell has a number, a date, or a level that a row above has too."""
        cells = ((self.texts[j][index], self.texts[j][:index]) for j in self.used)
        return any(
            is_value(cell) or is_date(cell) or (above == cell).any()
            for cell, above in cells
            if cell
        )

    def _footnotes(self) -> None:
        """Prose at the foot, from the first line that is plainly set apart from the data."""
        index = np.flatnonzero(self.keep)
        after_gap = self._after_gap(index)
        first_is_data = 0 in self.used
        start = None
        for place in range(len(index) - 1, max(len(index) - _MOST_FOOTNOTES, 0), -1):
            cells = [cell for cell in self._row(index[place]) if cell]
            announced = bool(_NOTE_WORD.match(cells[0]))
            # A comma in a note's 1,000 puts its tail in the next column.
            cut = announced and re.search(r"\d,\d{3}", ",".join(cells))
            if not cut and self._holds_a_value(index[place]):
                break
            if not announced and any(is_numeric(c) or stands_for_a_value(c) for c in cells):
                break
            words = len(re.findall(r"[^\W\d_]{2,}", " ".join(cells)))
            if not announced and (words == 0 or any(map(is_value, cells[:1]))):
                break
            sentence = len(cells) == 1 and words >= (5 if first_is_data else 3)
            apart = after_gap[place] and (words > 1 or not first_is_data)
            if announced or _NOTE_SIGN.match(cells[0]) or sentence or apart:
                start = place
        if start is not None:
            self._skip(index[start:], "the footnote")

    def _summaries(self, spared: Collection[str]) -> None:
        """Rows that are asked for by name, such as 'Total shipped', are `spared`."""
        index = np.flatnonzero(self.keep)
        if spared:
            labels = self.texts[0][index].tolist()
            index = np.delete(index, [i for name in spared for i in matches(name, labels)[:1]])
        if not len(index):
            return
        texts = self.texts if len(index) == len(self.keep) else [one[index] for one in self.texts]
        found, doubtful = find_summaries(texts, self._after_gap(index))
        total, may_be = (False, False) if len(found) else judge_last_row(texts)
        if total:
            found = np.array([len(index) - 1])
        self._skip(index[found], "the summary")
        if may_be:
            line = int(self.lines[index[-1]])
            text = (
                f"Line {line} holds the sum or the mean of the rows above, but is not labelled so. "
                f"If it is a summary, give --lines 1-{line - 1}."
            )
            self.remarks.doubts.append(Doubt(text, places=[line], is_summary=True))
        if lines := self.lines[index[doubtful]].tolist():
            text = f"The label in {name_lines(lines)} suggests a summary. If it is one, delete it."
            self.remarks.doubts.append(Doubt(text, places=lines, is_summary=True))

    def _doubt_the_tail(self) -> None:
        """A few rows after the table's only empty line may be settings or results."""
        index = np.flatnonzero(self.keep)
        (gaps,) = np.nonzero(self._after_gap(index))
        if len(self.names) == 1 or len(gaps) != 1 or len(index) - gaps[0] > _SHORT_TAIL:
            return
        label, above = cell_text(self.texts[0][index[gaps[0]]]), self.texts[0][index[: gaps[0]]]
        if len(label) > 2 and not re.search(r"\d", label) and not (above == label).any():
            before, after = np.split(self.lines[index], gaps)
            self.remarks.doubt(
                f"After an empty line, {name_lines(after)} ({label[:30]!r}) may be no data. To "
                f"stop before that, give --lines 1-{before[-1]}.",
                places=after.tolist(),
            )
