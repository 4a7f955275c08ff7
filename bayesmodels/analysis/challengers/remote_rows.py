"""The conclusion without a cluster of rows whose covariate lies far from all the others'.

Such rows pull the line onto themselves, so their residuals look ordinary, and each hides the rest.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

import analytic as an
from analytic.checking.columns import columns_of
from analytic.checking.tests_of_fit import LEVEL
from analytic.errors import name_rows
from analytic.types import Array
from bayesmodels.analysis.case import Case
from bayesmodels.analysis.challenge import Challenge

_MOST = 0.2  # of the units, as in the outlier screen
_GAP = 2.0  # standard deviations of the other values, which must lie empty before a cluster


def challenges(case: Case) -> Iterator[Challenge]:
    data, fit = case.data, case.belief.fit
    numbers = [j for j, one in enumerate(columns_of(data).values()) if one.is_number]
    clusters = [
        (data.names[j], rows)
        for j in numbers
        for side in (1, -1)
        for rows in _beyond_a_gap(side * data.X[:, j], data)
    ]
    if fit is None or not clusters:
        return
    tested = [(p, name, rows) for name, rows in clusters if (p := _p_value(fit, rows)) is not None]
    p_value, name, rows = min(tested, default=(1.0, "", ()))
    if (p_value := p_value * len(clusters)) < LEVEL:
        rest = case.belief.without(rows, whole=True)
        has, them = ("have", "them") if rows[1:] else ("has", "it")
        found = case.challenge(
            "rows",
            f"remote {name}",
            case.answers(rest),
            rows=rows,
            p_value=p_value,
            doubt=f"{name_rows(rows).capitalize()} {has} a remote {name}, off the others' line",
            change=f"without {them}",
            survived=f"leaving out {name_rows(rows, 3)}, with a remote {name}",
            decides=False,
            cures=case.is_cured_by(rest),
        )
        yield replace(found, is_always_told=bool(found.matters))  # they pull whatever is assumed


def _beyond_a_gap(values: Array, data: an.Observations) -> list[tuple[int, ...]]:
    """The high rows beyond the gap that is widest against the scatter of the values below it."""
    order = np.argsort(values)
    values, count = values[order] - np.median(values), data.count[order]
    units, sums, squares = (np.cumsum(count * values**power)[:-1] for power in range(3))
    with np.errstate(all="ignore"):
        widths = np.diff(values) / np.sqrt(squares / units - (sums / units) ** 2)
    widths[~np.isfinite(widths) | (units < (1 - _MOST) * data.n)] = 0
    if not widths.max(initial=0) > _GAP:
        return []
    first = widths.argmax() + 1
    repeats = np.bincount(np.unique(values[:first], return_inverse=True)[1], count[:first])
    if values[first] == values[-1] and count[first:].sum() >= np.median(repeats) > 1:
        return []  # a setting that is repeated as often as the others is part of the design
    return [tuple(sorted(data.rows[order[first:]].tolist()))]


def _p_value(fit: an.Fit, rows: tuple[int, ...]) -> float | None:
    """Of the other rows' allowing the estimate that all the rows give."""
    with suppress(an.DataError, an.NoEstimateError):
        rest = fit.without(rows, whole=True)
        own, pulled = rest.layout.loglik(np.array([rest.parameters, fit.parameters]))
        return float(special.chdtrc(1, max(2 * (own - pulled), 0)))
    return None
