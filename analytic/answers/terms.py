"""Whether a term of the formula matters, by the likelihood ratio."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.errors import DataError, NoEstimateError
from analytic.fitting.climbing import highest, starting_vectors
from analytic.fitting.fit import fit_layout
from analytic.fitting.result import Fit
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.posterior.base import Posterior
from analytic.sizes import LARGE
from analytic.types import Array

_ROUNDING = 1e-4  # in the log-likelihood
_SMALLEST_TAIL = 0.001  # that draws can measure


class TermTest(NamedTuple):
    """`p_value` is by χ², as other programs give it. The corrected one allows for few failures.

    All three are None if the test could not be computed.
    """

    term: str
    likelihood_ratio: float | None
    df: int
    p_value: float | None
    corrected_p_value: float | None

    @classmethod
    def of(cls, term: str, ratio: float | None, df: int, expected: float) -> "TermTest":
        """`expected` is the ratio's mean if the term does nothing, for Bartlett's correction."""
        # A wider model cannot fit worse. If it seems to, a climb has ended on the wrong hill.
        if ratio is None or not -2 * _ROUNDING <= ratio < np.inf:
            return cls(term, None, df, None, None)
        ratio = max(float(ratio), 0.0)
        plain, corrected = special.chdtrc(df, [ratio, ratio * df / max(expected, df)]).tolist()
        return cls(term, ratio, df, plain, corrected)


def overfit(fit: Fit, fewer: int = 0) -> float:
    """Twice the log-likelihood that a fit, less some coefficients, can expect to gain by chance.

    In large samples it is the number of parameters. This is its exact value for a normal
    regression. Under censoring the failures are the sample size, and each counts for more as the
    censored share grows, up to double: a fixed end of the test is a scale that costs no estimate.
    """
    data, free = fit.data, fit.engine.free
    if fit.layout.family.sigma is not None:
        return free - fewer
    size = max(data.failures * (2 - data.failures / data.n), free)
    return _gain(size, free - fewer - 1)


def _gain(size: float, coefficients: int) -> float:
    spare = size - coefficients
    return size * float(np.log(size / 2) - special.digamma(spare / 2))


Factors = Mapping[str, Mapping[str, Collection[str]]]  # by term, those of each of its columns


def term_tests(fit: Fit, factors: Factors, formula: str | None) -> list[TermTest]:
    """Each term of a `formula` is added last to those that do not contain it, as in type II."""
    layout, found = fit.layout, []
    for term, own, containing in nested(factors):
        tested, aside = (_entries(layout, formula, some) for some in (own, containing))
        ratio = None
        with suppress(DataError, NoEstimateError):
            if len(fit.data) > LARGE or layout.model._several_maxima:
                ratio = _wald_given(fit.parameters, fit.covariance, tested, aside)
            else:
                wider, narrower = (
                    _highest(fit, formula, gone) for gone in (containing, own + containing)
                )
                ratio = 2 * (wider - narrower)
        expected = overfit(fit, len(aside)) - overfit(fit, len(aside) + len(tested))
        if isinstance(layout, LotLayout) and formula is None:
            between = {fit.data.names[j] for j in layout.between}
            if between >= set(own):  # then the lots are the sample
                kept, lots = 1 + len(between - set(containing)), len(layout.present)
                expected = _gain(lots, kept) - _gain(lots, kept - len(own))
        found.append(TermTest.of(term, ratio, len(tested), expected))
    return found


def posterior_term_tests(
    posterior: Posterior, factors: Factors, formula: str | None
) -> list[TermTest]:
    """The same from a posterior, so that a test rests on all that the interval beside it does.

    One coefficient is tested by its own tail, and several by Wald's statistic of the draws.
    """
    layout, found = posterior.layout, []
    assert isinstance(layout, Layout)
    vectors, weights, _ = posterior.cloud
    moments = np.average(vectors, axis=0, weights=weights), np.cov(vectors.T, aweights=weights)
    for term, own, containing in nested(factors):
        tested, aside = (_entries(layout, formula, some) for some in (own, containing))
        ratio = _wald_given(*moments, tested, aside)
        if len(tested) == 1 and not aside:
            below = float(posterior[layout.names[tested[0]]].cdf(0.0))
            tail = min(below, 1 - below)
            own_ratio = special.ndtri(max(tail, _SMALLEST_TAIL)) ** 2
            ratio = own_ratio if tail > _SMALLEST_TAIL else max(ratio, own_ratio)
        found.append(TermTest.of(term, ratio, len(tested), len(tested)))
    return found


def nested(factors: Factors) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each term, its columns, and those of the terms that contain it."""
    made_of = {column: set(one) for term in factors.values() for column, one in term.items()}
    for term, columns in factors.items():
        own = list(columns)
        yield term, own, [column for column, one in made_of.items() if made_of[own[0]] < one]


def _entries(layout: Layout, formula: str | None, columns: Collection[str]) -> list[int]:
    """Where their coefficients are. A term of the main formula counts in every one that has it."""
    return [
        block.columns.start + block.design.terms.index(column)
        for block in (layout.blocks if formula is None else layout.following(formula))
        if block.design is not None
        for column in columns
        if column in block.design.terms
    ]


def _wald_given(centre: Array, covariance: Array, tested: list[int], aside: list[int]) -> float:
    """For some entries' being 0, if those set `aside` are."""

    def wald(index: list[int]) -> float:
        inner = covariance[np.ix_(index, index)]
        return float(centre[index] @ np.linalg.solve(inner, centre[index]))

    return wald([*tested, *aside]) - wald(aside)


def _highest(fit: Fit, formula: str | None, gone: Collection[str]) -> float:
    """The log-likelihood without some columns, also where it is highest at a boundary."""
    if not gone:
        return fit.loglik
    data = fit.data

    def narrowed(design: Observations) -> Observations:
        kept = [j for j, name in enumerate(design.names) if name not in gone]
        return design.replace(X=design.X[:, kept], names=tuple(design.names[j] for j in kept))

    formulas = {
        k: narrowed(one) if formula in (k, None) else one for k, one in data.formulas.items()
    }
    rest = narrowed(data) if formula is None else data
    layout = fit.layout.afresh(
        rest.replace(formulas={k: v for k, v in formulas.items() if v.names})
    )
    if layout.has_kernel:
        return fit_layout(layout).loglik
    starts = np.vstack([starting_vectors(layout), fit.layout.carried(fit.parameters, layout)])
    if layout.model._unbounded:  # then only a regular maximum counts
        return fit_layout(layout, starts).loglik
    return highest(layout, starts)
