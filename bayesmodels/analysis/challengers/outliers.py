"""The conclusion without the rows that the screen flags."""

from collections.abc import Iterator

import numpy as np

from analytic.checking.assessment import EQUAL
from analytic.data.wording import OF_LIVES
from analytic.errors import name_rows
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import OUTLIERS, Challenge

_FEWEST_TOGETHER, _MOSTLY = 3, 2 / 3  # flagged rows; and their share of a level's failures


def challenges(case: Case) -> Iterator[Challenge]:
    assessment, data = case.assessment, case.data
    if not data.failures:
        return  # no row can stand apart
    if assessment is None or (screen := assessment.screen) is None:
        doubt = "No row could be screened for being an outlier"
        yield case.challenge("rows", OUTLIERS, case.answers(None), doubt=doubt, decides=False)
        return
    rivals = assessment.ordinary_under
    rows = tuple(sorted(row for row, by in rivals.items() if by is None or by.gain <= EQUAL))
    if not rows:
        survived = "no outlier was found" * (not screen.overwhelmed and not rivals)
        yield case.challenge("rows", OUTLIERS, {}, survived=survived)
        return
    index, is_one = data.index_of(rows), len(rows) == 1
    them = "it" if is_one else "them"
    who = name_rows(rows).capitalize() + f" ({data.recorded(index[0])})" * is_one
    doubt = f"{who} {'does' if is_one else 'do'} not belong with the others"
    if (level := _level_of(case, rows)) is not None:
        doubt = f"The {len(rows)} rows that stand apart are those with {level}"
    elif all(rivals[row] for row in rows):
        doubt = f"{who} may not belong, though another family would allow {them}"
    elif data.words is OF_LIVES and ((screen.side == "early") & data.failed)[index].any():
        doubt += ", but an early failure counts unless its cause is removed"
    yield case.challenge(
        "rows" if level is None else "group",
        level or OUTLIERS,
        case.answers(case.belief.without(rows, whole=True)),
        rows=rows,
        doubt=doubt,
        change=f"without {them}",
        survived=f"{name_rows(rows, 3)} {'stands' if is_one else 'stand'} apart, to little effect",
        decides=False,
        is_always_told=True,
    )


def _level_of(case: Case, rows: tuple[int, ...]) -> str | None:
    """The value of a covariate that those rows have, and few others."""
    flagged = np.isin(case.data.rows, rows)
    for one in case.study.covariates.by_name.values() if len(rows) >= _FEWEST_TOGETHER else ():
        same = (one.values == one.values[flagged][0]) & (case.data.failed | flagged)
        if same[flagged].all() and len(rows) > _MOSTLY * same.sum():
            return f"{one.name} = {one.show(one.of_row(int(flagged.argmax())))}"
    return None
