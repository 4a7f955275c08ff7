"""Whether a term matters, and whether groups differ, by likelihood ratios."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

import analytic as an
from analytic.answers.terms import TermTest, overfit
from analytic.regression.fitting import fit_layout
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.study import Study
from bayesmodels.tables import limits
from bayesmodels.tables.life_table import LifeTable

_NOTABLE_CORRECTION = 1.5  # times the plain p-value, beyond which the corrected one is quoted
_BEYOND_DOUBT = 0.001


def evidence(test: TermTest, alpha: float) -> str:
    """The plain p-value, unless it would mislead."""
    plain, corrected = test.p_value, test.corrected_p_value
    if plain is None or corrected is None:
        return "its test could not be computed"
    notable = corrected > max(_NOTABLE_CORRECTION * plain, _BEYOND_DOUBT)
    if notable or plain < alpha <= corrected:
        return f"{digits.p_value(corrected)}, allowing for the small sample"
    return digits.p_value(plain)


def differ(test: TermTest | None, alpha: float) -> str:
    if test is None or test.corrected_p_value is None:
        return "may differ"
    return "differ" if test.corrected_p_value < alpha else "are not shown to differ"


def compare_groups(
    table: LifeTable, members: Mapping[str, Array], fits: Mapping[str, an.Fit], options: Options
) -> tuple[TermTest, ...]:
    """`members` has each group's positions in the table, and `fits` those that have a fit.

    All the groups are compared in life, since one without failures may be the best of all. The
    rest of the parameters can be compared only among those with a fit.
    """

    def pooled(names: Iterable[str], own_lives: bool) -> an.Fit:
        parts = [members[name] for name in names]
        layout = Study.of(table.take(np.concatenate(parts)), options, "")[0].layout
        data = layout.data
        if own_lives:
            group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
            data = data._replace(
                X=np.column_stack([data.X, np.eye(len(parts))[group, 1:]]),
                names=(*data.names, *(f"group {k}" for k in range(1, len(parts)))),
            )
        return fit_layout(replace(layout, data=data))

    tests, common = [], None
    failures = table.count * np.isfinite(table.upper)
    failing = [name for name, index in members.items() if failures[index].any()]
    if 1 < len(members) <= min(limits.FORMULA_COLUMNS, limits.CELLS / 10 / len(failures)):
        ratio, expected = None, 0.0
        with suppress(an.DataError, an.NoEstimateError):
            # With a life of its own, a group without failures has a likelihood of 1.
            shifted, alike = pooled(failing, own_lives=True), pooled(members, own_lives=False)
            ratio = 2 * (shifted.loglik - alike.loglik)
            expected = overfit(shifted) - overfit(alike) + len(members) - len(failing)
            common = shifted if failing == list(fits) else None
        tests.append(TermTest.of("life", ratio, len(members) - 1, expected))
    if len(fits) > 1:
        own_lives = any(test.p_value is not None for test in tests)
        free = [fit._engine.free for fit in fits.values()]
        ratio, expected, df = None, 0.0, sum(free) - max(free) - own_lives * (len(fits) - 1)
        with suppress(an.DataError, an.NoEstimateError):
            common = common or pooled(fits, own_lives)
            df = sum(free) - common._engine.free
            ratio = 2 * (sum(fit.loglik for fit in fits.values()) - common.loglik)
            expected = sum(map(overfit, fits.values())) - overfit(common)
        if df > 0:
            tests.append(TermTest.of("the rest", ratio, df, expected))
    return tuple(tests)
