"""Whether a term matters, and whether groups differ, by likelihood ratios."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

import analytic as an
from analytic.regression.fitting import fit_layout
from analytic.types import Array
from bayesmodels.analysis import digits
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.study import Study
from bayesmodels.tables import limits
from bayesmodels.tables.life_table import LifeTable

_NOTABLE_CORRECTION = 1.5  # times the plain p-value, beyond which the corrected one is quoted
_BEYOND_DOUBT = 0.001


class TermTest(NamedTuple):
    """`p_value` is by χ², as other programs give it. The corrected one allows for few failures."""

    term: str
    likelihood_ratio: float
    df: int
    p_value: float
    corrected_p_value: float

    @classmethod
    def of(cls, term: str, ratio: float, df: int, expected: float) -> "TermTest":
        """`expected` is the ratio's mean if the term does nothing, for Bartlett's correction."""
        ratio = max(float(ratio), 0.0)
        plain, corrected = special.chdtrc(df, [ratio, ratio * df / max(expected, df)]).tolist()
        return cls(term, ratio, df, plain, corrected)

    def evidence(self, alpha: float) -> str:
        """The plain p-value, unless it would mislead."""
        plain, corrected = self.p_value, self.corrected_p_value
        notable = corrected > max(_NOTABLE_CORRECTION * plain, _BEYOND_DOUBT)
        if notable or plain < alpha <= corrected:
            return f"{digits.p_value(corrected)}, allowing for the small sample"
        return digits.p_value(plain)


def overfit(fit: an.Fit, fewer: int = 0) -> float:
    """Twice the log-likelihood that a fit, less some coefficients, can expect to gain by chance.

    In large samples it is the number of parameters. This is its exact value for a normal
    regression. Under censoring the failures are the sample size, and each counts for more as the
    censored share grows, up to double: a fixed end of the test is a scale that costs no estimate.
    """
    data, free = fit.data, fit._engine.free
    if fit._layout.family.sigma is not None:
        return free - fewer
    failures = float(data.count[data.failed].sum())
    size = max(failures * (2 - failures / data.n), free)
    spare = size - (free - fewer - 1)
    return size * float(np.log(size / 2) - special.digamma(spare / 2))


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
        with suppress(an.DataError, an.NoEstimateError):
            # With a life of its own, a group without failures has a likelihood of 1.
            shifted, alike = pooled(failing, own_lives=True), pooled(members, own_lives=False)
            ratio = 2 * (shifted.loglik - alike.loglik)
            expected = overfit(shifted) - overfit(alike) + len(members) - len(failing)
            tests.append(TermTest.of("life", ratio, len(members) - 1, expected))
            common = shifted if failing == list(fits) else None
    if len(fits) > 1:
        with suppress(an.DataError, an.NoEstimateError):
            common = common or pooled(fits, own_lives=bool(tests))
            df = sum(fit._engine.free for fit in fits.values()) - common._engine.free
            ratio = 2 * (sum(fit.loglik for fit in fits.values()) - common.loglik)
            expected = sum(map(overfit, fits.values())) - overfit(common)
            if df > 0:
                tests.append(TermTest.of("the rest", ratio, df, expected))
    return tuple(tests)
