"""Rows that are wider or narrower than their header, whose cells may have changed columns."""

import re
from collections.abc import Collection
from itertools import pairwise

from analytic.errors import DataError
from bayesmodels.tables.raw import Remarks, matches, name_lines, name_words

_IDENTIFIERS = {"id", "unit", "no", "nr", "number", "sample", "serial", "row", "index", "item"}


def has_row_names(names: list[str], rows: list[list[str]], delimiter: str, quoted: bool) -> bool:
    """Whether the first cell of each row is a row's number without a heading, as R writes it."""
    numbered = all(row[0] == str(n) for n, row in enumerate(rows[:3], 1)) and len(rows) > 2
    if not numbered or not all(len(row) == len(names) + 1 for row in rows[:3]):
        return False
    if not any(row[-1] for row in rows):  # each row just ends in a delimiter
        return False
    if quoted:
        return _IDENTIFIERS.isdisjoint(name_words(names[0])) or not _is_cut_number(rows, delimiter)
    return _IDENTIFIERS.isdisjoint(name_words(names[0])) and not _is_cut_number(rows, delimiter)


def _is_cut_number(rows: list[list[str]], delimiter: str) -> bool:
    """Whether in every row two cells after the first could be one number, as in 41,500 or 4,5."""
    second = {",": r"\d+(\.\d+)?", " ": r"\d{3}([.,]\d+)?"}.get(delimiter)
    first = r"-?\d+" if delimiter == "," else r"-?\d{1,3}"
    return second is not None and all(
        any(re.fullmatch(first, a) and re.fullmatch(second, b) for a, b in pairwise(row[1:]))
        for row in rows
    )


def too_wide(line: int, cells: int, width: int) -> DataError:
    return DataError(
        f"Line {line} has {cells:,} cells, but the header has {width:,}. A cell or a heading is "
        "missing, or a value holds the delimiter and needs quotes."
    )


def check_header(
    names: list[str], rows: list[list[str]], usual: int, wanted: Collection[str], remarks: Remarks
) -> None:
    """A header wider than its rows may have a name that the delimiter has cut in two."""
    named = max((j + 1 for j, name in enumerate(names) if name), default=0)
    if named <= usual:
        return
    for name, following in pairwise(names):
        if name.count("(") + name.count("[") > name.count(")") + name.count("]"):
            raise DataError(
                f"The heading {name!r} seems to run on into {following!r}, which shifts the "
                "names after it. Put it in quotes."
            )
    # A row that fills the header proves it. The first column is the first however names shift.
    may_shift = max(map(len, rows)) < named and any(matches(one, names[1:]) for one in wanted)
    if may_shift and not any(matches(name, names[usual:]) for name in wanted):
        remarks.doubt(
            f"The header has {named} names, and the rows only {usual} cells, which would be "
            "matched from the left. Put a heading that holds the delimiter in quotes, or delete "
            "one that has no cells."
        )


def check_short_rows(lines: list[int], last_name: str, remarks: Remarks) -> None:
    """For rows that lack a cell where the others all end in a number."""
    remarks.doubt(
        f"There are too few cells in {name_lines(lines)}, and the last, {last_name!r}, would be "
        "taken as empty. If another is the one missing, add its delimiter. If a comma has cut a "
        "number in two in the longer rows, put it in quotes."
    )


def check_trailing_delimiter(
    names: list[str], rows: list[list[str]], wanted: Collection[str], remarks: Remarks
) -> None:
    """'1,41,500,' is three cells and a stray comma, or 41,500 and an empty last cell."""
    wide = [row for row in rows if len(row) > len(names)]
    if not wide or any(matches(name, names[-1:]) for name in wanted):
        return
    for row in wide:
        before, last = ["", *row[: len(names)]][-2:]
        if not (re.fullmatch(r"[1-9]\d{0,2}", before) and re.fullmatch(r"\d{3}", last)):
            return
    if len(names) > 1:
        remarks.doubt(
            f"Rows have one cell more than the header. {before},{last} would be read as two cells, "
            f"{names[-2]!r} and {names[-1]!r}. If it is one number, put it in quotes."
        )
