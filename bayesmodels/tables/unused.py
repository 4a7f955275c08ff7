"""Name the unused columns, and say which of them are needed or worth a thought."""

import numpy as np

from analytic.errors import join_words
from bayesmodels.tables import headings
from bayesmodels.tables.cells import Cells
from bayesmodels.tables.doubts import Doubt
from bayesmodels.tables.needed import why_needed
from bayesmodels.tables.unused_column import RowsAsRead, UnusedColumn, listed
from bayesmodels.tables.vocabulary import (
    MISSING,
    normal_form,
)

_MOST_NAMED = 20
_FEW_ROWS = 5  # to a machine, up to which the rows are likelier its own failures than units on it


def remark_on_unused(cells: Cells, rows: RowsAsRead, ignored: list[str]) -> None:
    known = {position for name in ignored for position in cells.table.positions(name)}
    table, remarks, names, judged = cells.table, cells.remarks, [], []
    for position, (name, values) in enumerate(zip(table.names, table.columns, strict=True)):
        if position in cells.used:
            continue
        column = UnusedColumn(name, values, rows)
        if name:
            names.append(repr(name))
            judged += [] if position in known else [column]
        elif filled := [text for text in column.levels[0] if text]:
            names.append(f"column {position + 1}")
            cut = table.delimiter == "," and position - 1 in cells.used
            if cut and all(map(str.isdecimal, filled)):
                cells.doubt(
                    position - 1,
                    f"Column {position + 1} has digits but no name. If a comma has cut the numbers "
                    f"of {table.names[position - 1]!r} in two, put them in quotes.",
                )
    for column in judged:
        if text := why_needed(column):
            remarks.doubts.append(Doubt(text, column.name, is_unused=True))
        remarks.warnings += filter(None, (_modes(column), _repeated_units(column)))
    remarks.warnings += _indicators(judged, rows)
    if names:
        remarks.notes.append(f"Not used: {_named(names)}.")


def _named(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return join_words([*names[:_MOST_NAMED], f"{more:,} more"] if more > 0 else names)


def _modes(column: UnusedColumn) -> str | None:
    """The life to any failure is right as it is."""
    rows = column.rows
    if rows.roles.mode is not None or not headings.means_mode(column.name):
        return None
    texts, codes = column.levels
    of_failures = [texts[code] for code in np.unique(codes[~rows.running])]
    modes = sorted(text for text in of_failures if normal_form(text) not in MISSING)
    if len(set(map(normal_form, modes))) < 2:
        return None
    return (
        f"Column {column.name!r} looks like failure modes ({listed(modes)}), which were pooled. "
        f"To fit each apart, give --mode {column.option} --model competing."
    )


def _indicators(columns: list[UnusedColumn], rows: RowsAsRead) -> list[str]:
    """Codes of 0 and 1 under any other name cannot be told from a status, and are seldom one."""
    if rows.has_status or rows.censored.any() or not rows.may_be_lives:
        return []
    coded = [
        repr(one.name) for one in columns if one.is_coded and not headings.means_trait(one.name)
    ]
    if not coded:
        return []
    which = coded[0] if len(coded) == 1 else f"one of {_named(coded)}"
    return [
        f"No status was given, so no row counts as censored. If {which} is the status, give it as "
        "--event or --censored."
    ]


def _repeated_units(column: UnusedColumn) -> str | None:
    individual, equipment = (
        means(column.name) for means in (headings.means_individual, headings.means_equipment)
    )
    if not (individual or equipment):
        return None
    texts, codes = column.levels
    rows = np.bincount(
        codes[~column.rows_where(lambda word: word in MISSING)], minlength=len(texts)
    )
    if rows.max() < 2 or np.count_nonzero(rows) < 2:
        return None
    few = np.count_nonzero(rows) > 2 and rows[rows > 0].mean() < _FEW_ROWS
    if not (individual or few):
        return None
    unit = column.rows.wording.unit
    return (
        f"Column {column.name!r} looks like the {unit}s' numbers, yet "
        f"{texts[rows.argmax()][:30]!r} has {rows.max():,} rows. Each row was taken as a separate, "
        f"independent {unit}. That is "
        f"wrong for repairs or recurrences in one {unit}, and for pieces of one history. If the "
        f"rows are several parts or readings of each, add (1|{column.name}) to --formula."
    )
