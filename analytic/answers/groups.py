"""Whether groups differ, by likelihood ratios."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from analytic.answers.terms import TermTest, overfit
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.models.layout import Layout
from analytic.types import Array

_MOST_GROUPS, _MOST_CELLS = 200, 20_000_000  # for a design with a column for each group


def compare_groups(
    layout_of: Callable[[Array], Layout],
    members: Mapping[str, Array],
    failures: Array,
    fits: Mapping[str, Fit],
) -> tuple[TermTest, ...]:
    """`members` has each group's positions in the table; `failures`, each row's failed units.

    `layout_of` lays the model over some positions. `fits` are of the groups that have one.

    All the groups are compared in life, since one without failures may be the best of all. The
    rest of the parameters can be compared only among those with a fit.
    """

    def pooled(names: Iterable[str], own_lives: bool) -> Fit:
        parts = [members[name] for name in names]
        layout = layout_of(np.concatenate(parts))
        data = layout.data
        if own_lives:
            group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
            data = data.replace(
                X=np.column_stack([data.X, np.eye(len(parts))[group, 1:]]),
                names=(*data.names, *(f"group {k}" for k in range(1, len(parts)))),
            )
        return fit_layout(replace(layout, data=data))

    tests, common = [], None
    failing = [name for name, index in members.items() if failures[index].any()]
    if failing and 1 < len(members) <= min(_MOST_GROUPS, _MOST_CELLS / len(failures)):
        ratio, expected = None, 0.0
        with suppress(DataError, NoEstimateError):
            # With a life of its own, a group without failures has a likelihood of 1.
            shifted, alike = pooled(failing, own_lives=True), pooled(members, own_lives=False)
            ratio = 2 * (shifted.loglik - alike.loglik)
            expected = overfit(shifted) - overfit(alike) + len(members) - len(failing)
            common = shifted if failing == list(fits) else None
        tests.append(TermTest.of("life", ratio, len(members) - 1, expected))
    if len(fits) > 1:
        own_lives = any(test.p_value is not None for test in tests)
        free = [fit.engine.free for fit in fits.values()]
        ratio, expected, df = None, 0.0, sum(free) - max(free) - own_lives * (len(fits) - 1)
        with suppress(DataError, NoEstimateError):
            common = common or pooled(fits, own_lives)
            df = sum(free) - common.engine.free
            ratio = 2 * (sum(fit.loglik for fit in fits.values()) - common.loglik)
            expected = sum(map(overfit, fits.values())) - overfit(common)
        if df > 0:
            tests.append(TermTest.of("the rest", ratio, df, expected))
    return tuple(tests)
