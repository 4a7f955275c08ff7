"""Rows of totals and other statistics, told from data by their labels and by their arithmetic."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from analytic.types import Array
from bayesmodels.tables.numerals import is_numeric, parse, undress
from bayesmodels.tables.raw import as_text, cell_text, distinct, initials

_TOTAL = r"(?:grand |sub[- ]?)?totals?|sum|summe|zwischensumme|gesamt\w*|ergebnis|somme"
_MEAN = r"mean|average|avg\.?|mittelwert|moyenne"
_CENTRAL = re.compile(rf"(?:.{{1,30}} )?(?:{_TOTAL}|{_MEAN})(?:[ :(].{{0,30}})?", re.I)
_PLAINLY_CENTRAL = re.compile(rf"(?:{_TOTAL}|{_MEAN}):?", re.I)
_OTHER = re.compile(
    r"(?:median|min(?:imum)?|max(?:imum)?|range|count|n|anzahl|var(?:iance)?|s\.?d\.?|sem?|cv"
    r"|%? ?rsd|std?\.? ?(?:dev|err)\w*\.?|std\.?|standard (?:deviation|error)|standardabweichung"
    r"|mtbf|mttf)\s*(?:\(.*\))?:?",
    re.I,
)
_MOST_LABELLED = 20_000  # more rows than this with such a label are the levels of a category
_FIRST_ROWS = 1000
_LONGEST_BLOCK = 12  # of statistics at the foot of a table


def find_summaries(columns: Sequence[Array], after_gap: Array) -> tuple[Array, Array]:
    """The positions of the summary rows, and of rows that are labelled so but were not confirmed.

    A label alone is not enough, since "Average" may be a grade and "SD" a state.
    """
    size = len(after_gap)
    labels = _labels(columns)
    repeats = Counter(labels.values())
    central = {i for i, (_, text) in labels.items() if _CENTRAL.fullmatch(text)}
    summary = np.zeros(size, dtype=bool)
    if central and len(central) <= size / 2:
        numbers = _numbers(columns)
        for index in sorted(central):
            summary[index] = _adds_up(numbers, index, summary)
        # One row of a level may add up by chance, but then the other rows of it do not.
        confirmed = Counter(labels[i] for i in central if summary[i])
        for index in central:
            summary[index] &= 2 * confirmed[labels[index]] > repeats[labels[index]]

    foot = size
    while foot - 1 in labels and (summary[foot - 1] or repeats[labels[foot - 1]] == 1):
        foot -= 1
    block = range(foot, size)
    if 0 < len(block) <= _LONGEST_BLOCK and foot > 0:
        plain = any(_PLAINLY_CENTRAL.fullmatch(labels[i][1]) or summary[i] for i in block)
        # A label of one or two letters is only believed in company.
        wordy = sum(len(labels[i][1]) > 2 and i not in central for i in block)
        summary[foot:] |= plain or bool(after_gap[foot]) or wordy > 1
    for index in sorted(labels):  # the other statistics of a group follow its mean or total
        summary[index] |= index > 0 and summary[index - 1] and index not in central
    doubtful = [
        i
        for i, label in labels.items()
        if not summary[i] and repeats[label] == 1 and len(label[1]) > 2
        if i >= foot or _PLAINLY_CENTRAL.fullmatch(label[1]) or (i in central and label[0] == 0)
    ]
    return np.flatnonzero(summary), np.array(sorted(doubtful), dtype=int)


def judge_last_row(columns: Sequence[Array]) -> tuple[bool, bool]:
    """Whether a last row without a known label is a total, and whether it may be some summary.

    A row that could be data is data. It is none if it is empty where every other row has its name,
    and holds nothing but the sums of its columns. A mean agrees too often by chance.
    """
    last, size = [cell_text(column[-1]) for column in columns], len(columns[0])
    lacking = [
        not text and (as_text(column[:-1]) != "").all()
        for text, column in zip(last, columns, strict=True)
    ]
    if size < 4:
        return False, False
    if not any(lacking):
        return False, _is_a_named_total(columns)
    filled = [_numbers([column]) for column, text in zip(columns, last, strict=True) if text]
    sums = [
        any(np.isclose(one[-1], np.nansum(one[:-1]), rtol=1e-9, atol=0) for one in readings)
        for readings in filled
    ]
    agree = [_adds_up(one, size - 1, np.zeros(size, dtype=bool), labelled=False) for one in filled]
    total = bool(lacking[0]) and all(sums) and any(agree)
    return total, not total and (any(agree) if lacking[0] else all(agree))


def _is_a_named_total(columns: Sequence[Array]) -> bool:
    """Whether the last row has a name of its own, in any language, and sums for all its figures."""
    last = [cell_text(column[-1]) for column in columns]
    figures = [j for j, text in enumerate(last) if is_numeric(undress(text)[0])]
    names = (j for j, text in enumerate(last) if text and j not in figures)
    if not figures or all((as_text(columns[j][:-1]) == last[j]).any() for j in names):
        return False

    def adds_up(column: Array) -> bool:
        """The first rows spare a long table the reading of the rest."""
        some = _numbers([np.concatenate([column[:-1][:_FIRST_ROWS], column[-1:]])])
        if not any(np.nansum(one[:-1]) <= one[-1] * (1 + 1e-9) for one in some):
            return False
        return any(np.isclose(one[-1], np.nansum(one[:-1]), 1e-9, 0) for one in _numbers([column]))

    return all(adds_up(columns[j]) for j in figures)


def is_total(figures: Array, index: int, data: Array) -> bool:
    """Whether a row is the sum of all the `data` rows, or of a run of them next to it."""
    filled = np.nan_to_num(figures[:, ~np.isnan(figures[index])])
    above, below = filled[:index][data[:index]], filled[index:][data[index:]]
    sums = np.vstack([above[::-1].cumsum(axis=0), below.cumsum(axis=0), filled[data].sum(axis=0)])
    return bool((sums == filled[index]).all(axis=1).any())


def _labels(columns: Sequence[Array]) -> dict[int, tuple[int, str]]:
    """For each row that has one: the column and the text of its label."""
    found: dict[int, tuple[int, str]] = {}
    for position, column in enumerate(columns):
        if column.dtype.kind in "iufb":
            continue
        texts = as_text(column)
        # A label such as "170 Total" starts with a digit.
        wordy = np.flatnonzero((initials(texts) >= ord("A")) | (np.strings.find(texts, " ") > 0))
        cells = texts[wordy].tolist()
        known = {text for text in set(cells) if _CENTRAL.fullmatch(text) or _OTHER.fullmatch(text)}
        rows = [(int(i), text) for i, text in zip(wordy, cells, strict=True) if text in known]
        for index, text in rows if len(rows) <= _MOST_LABELLED else ():
            found.setdefault(index, (position, text.casefold()))
    return found


def _numbers(columns: Sequence[Array]) -> list[Array]:
    """The columns that hold numbers, each under either decimal mark."""
    readings = []
    for column in columns:
        texts, codes = distinct(column)
        texts = [undress(text)[0] for text in texts]
        if np.array([is_numeric(text) for text in texts])[codes].mean() > 0.5:
            readings += [np.array([parse(text, mark) for text in texts])[codes] for mark in ".,"]
    return readings


def _adds_up(numbers: list[Array], index: int, summary: Array, labelled: bool = True) -> bool:
    """Whether a value is the sum or mean of all the data above it, or of its own group."""
    earlier = np.flatnonzero(~summary[:index])
    if not len(earlier):
        return False
    closed = np.flatnonzero(summary[: earlier[-1]])
    group = earlier[earlier > closed[-1]] if len(closed) else earlier
    for values in numbers:
        stated = values[index]
        for rows in (group, earlier) if np.isfinite(stated) else ():
            above = values[rows][np.isfinite(values[rows])]
            if len(above) < 2 or np.ptp(above) == 0:
                continue
            # A mean may be rounded, if it still has the digits that make chance unlikely.
            slack = 0.5 * 10.0 ** -len(f"{stated:.10g}".partition(".")[2])
            slack = min(slack, 0.01 * above.std()) if labelled else 1e-4 * above.std()
            if np.isclose(stated, above.sum(), rtol=1e-9) or abs(stated - above.mean()) <= slack:
                return True
    return False
