"""Analytic results against draws: do they differ by more than Monte Carlo error?"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic import arviz_compat
from analytic.display import Printed, Table, percent, span
from analytic.draws.chains import chain_health, effective_size
from analytic.draws.wrapping import read_draws
from analytic.errors import DataError, NoEstimateError, require_probability
from analytic.models.layout import Layout, Predictor
from analytic.posterior.base import Posterior, as_posterior
from analytic.posterior.mapping import source_of
from analytic.posterior.marginal import Marginal
from analytic.posterior.quantities import find, parameters_from
from analytic.posterior.record import records_in
from analytic.progress import working
from analytic.questions.base import Question
from analytic.questions.quantile import Quantile
from analytic.types import Array, At

_FALSE_ALARM = 0.002  # nominal, over the whole table; real chains need the margin
_SIMULATED_SIZE = 40_000
_MATTERS = 0.05  # of the interval's width: about a fifth of a standard deviation
GROSS = 0.15  # and a gap that chains which are a little short cannot explain

Pairs = dict[str, tuple[Marginal, Array]]


@dataclass(frozen=True)
class Comparison:
    """One quantity of a `Crosscheck`.

    Attributes
    ----------
    quantity, method : str
        Its name, and the analytic method.
    hpd, hdi : tuple of float
        The analytic interval, and ArviZ's of the draws.
    gaps : dict
        The draws minus the analytic result, in Monte Carlo standard errors: at the "low" end, the
        "high" end and the "median", and in the "coverage" of the analytic interval.
    gap : float
        The largest of those in size.
    agrees : bool or None
        Whether it is within Monte Carlo error. None when the chains are unhealthy, unless they are
        only a little so and the difference is gross.
    error : float
        The largest difference at an end or the median, as a share of the interval's width.
    matters : bool
        Whether the difference is both real and large enough to change a conclusion.

    Examples
    --------
    >>> import analytic as an
    >>> post = an.posterior([9.2, 10.4, 9.9, 10.5], family="normal")
    >>> list(an.crosscheck(post, post.draws())["mu"].gaps)
    ['low', 'high', 'median', 'coverage']
    """

    quantity: str
    method: str
    hpd: tuple[float, float]
    hdi: tuple[float, float]
    gaps: dict[str, float]
    gap: float
    agrees: bool | None
    error: float
    matters: bool | None

    @property
    def verdict(self) -> str:
        """The two judgements in words."""
        if self.agrees is None:
            return "withheld"
        return "agrees" if self.agrees else "differs" if self.matters else "differs, but little"


@dataclass(frozen=True, repr=False, eq=False)
class Crosscheck(Printed):
    """The result of `crosscheck`. `result[name]` is a `Comparison`.

    Attributes
    ----------
    rows : tuple of Comparison
        One for each quantity.
    prob : float
        The intervals' probability.
    limit : float
        A quantity differs when its gap exceeds this.
    problems : tuple of str
        Why verdicts are withheld.

    Examples
    --------
    >>> import analytic as an
    >>> post = an.posterior([9.2, 10.4, 9.9, 10.5], family="normal")
    >>> print(an.crosscheck(post, post.draws(100)).agrees)
    None
    """

    rows: tuple[Comparison, ...]
    prob: float
    limit: float
    problems: tuple[str, ...]

    @property
    def agrees(self) -> bool | None:
        """Whether every quantity agrees; None when the chains are too unhealthy to tell."""
        if any(row.agrees is False for row in self.rows):
            return False
        return None if self.problems else True

    def __getitem__(self, quantity: str) -> Comparison:
        return {row.quantity: row for row in self.rows}[quantity]

    def _records(self) -> Any:
        names = ("quantity", "method", "hpd", "hdi", "gap", "error", "agrees", "matters")
        return [{name: getattr(row, name) for name in names} for row in self.rows]

    def _table(self) -> Table:
        level = percent(self.prob)
        return Table(
            f"Cross-check: {self.rows[0].method} against the draws",
            ["quantity", f"{level} HPD", f"{level} HDI of draws", "gap", "error", "verdict"],
            [
                (
                    row.quantity,
                    span(row.hpd),
                    span(row.hdi),
                    f"{row.gap:.1f}",
                    f"{row.error:.0%}",
                    row.verdict,
                )
                for row in self.rows
            ],
            [
                f"Gaps are in Monte Carlo standard errors; up to {self.limit:.1f} is chance. "
                "The error is the median's or an end's, as a share of the interval's width."
            ]
            + [f"No verdict, short of a gross difference: {problem}" for problem in self.problems],
        )


@working("Comparing with the draws")
def crosscheck(
    posterior: Any,
    draws: Any,
    *,
    quantiles: Iterable[float] = (),
    at: At = None,
    prob: float = 0.95,
) -> Crosscheck:
    """Compare an analytic posterior with draws, quantity by quantity.

    Parameters
    ----------
    posterior : Posterior, AchcarRule, Laplace or mapping
        An analytic result, or `Marginal` objects by name.
    draws : InferenceData, DataTree or mapping
        What a sampler returns, or arrays by name. Quantities are matched by name.
    quantiles : sequence of float
        Also compare these life quantiles of a `Posterior`.
    at : mapping or array_like, optional
        Their covariates.
    prob : float
        The intervals' probability.

    Returns
    -------
    Crosscheck

    Examples
    --------
    >>> import analytic as an
    >>> post = an.posterior([9.2, 10.4, 9.9, 10.5], family="normal")
    >>> an.crosscheck(post, post.draws()).agrees
    True
    >>> other = an.posterior([9.2, 10.4, 9.9, 11.5], family="normal")
    >>> an.crosscheck(post, other.draws()).agrees
    False
    """
    require_probability("prob", prob)
    draws = draws.draws() if isinstance(draws, Posterior) else draws
    pairs = matched(posterior, draws, tuple(quantiles), at)
    return compare(pairs, draws, getattr(posterior, "method", "analytic"), prob)


def compare(pairs: Pairs, draws: Any, method: str, prob: float) -> Crosscheck:
    health = chain_health(draws, {name: values for name, (_, values) in pairs.items()})
    problems = health.problems
    limit = float(-special.ndtri(_FALSE_ALARM / (2 * 4 * len(pairs))))
    rows = []
    for name, (marginal, values) in pairs.items():
        hpd, hdi = marginal.hpd(prob), arviz_compat.hdi(values, prob)
        gaps = _gaps(marginal, values, hpd, hdi, prob)
        gap = max(map(abs, gaps.values()))
        ends = np.array([1 - prob, 1, 1 + prob]) / 2
        error = error_share(marginal.ppf(ends), np.quantile(values, ends, method="nearest"))
        is_gross = health.is_nearly_sound and gap > limit and error > GROSS
        agrees = bool(gap <= limit) if is_gross or not problems else None
        matters = None if agrees is None else not agrees and error > _MATTERS
        rows.append(Comparison(name, method, hpd, hdi, gaps, gap, agrees, error, matters))
    return Crosscheck(tuple(rows), prob, limit, problems)


def error_share(found: Array, true: Array) -> float:
    """From each one's low end, median and high end; on the log scale if they are skewed so."""
    with np.errstate(all="ignore"):
        if min(found.min(), true.min()) > 0 and true[2] - true[1] > true[1] - true[0]:
            found, true = np.log(found), np.log(true)
        finite = np.isfinite(true)
        if not np.array_equal(np.isfinite(found), finite):
            return np.inf
        width = np.ptp(true[finite]) if finite.any() else 0.0
        return float(np.abs(found - true)[finite].max() / width) if width else 0.0


def matched(
    posterior: Any,
    draws: Any,
    quantiles: tuple[float, ...] = (),
    at: At = None,
    names: Iterable[str] | None = None,
) -> Pairs:
    """Each quantity that both sides have: its analytic marginal, and its (chain, draw) array."""
    posterior = as_posterior(posterior) if quantiles else posterior
    if isinstance(posterior, Marginal):
        posterior = {posterior.name: posterior}
    if isinstance(draws, Posterior):
        draws = draws.draws()
    scalars = arviz_compat.scalar_draws(draws)
    if isinstance(posterior, Posterior):
        try:
            layout, vectors = _model_of(draws, scalars, posterior)
            scalars = layout.named(vectors) | scalars
        except DataError:  # a hand-written model may name only some of the parameters
            if quantiles:
                raise
    elif quantiles:
        raise DataError("Life quantiles need a Posterior: see posterior_from_draws.")
    if names is None:
        names = list(posterior) if isinstance(posterior, Mapping) else posterior.names
    found = {name: find(scalars, name) for name in names}
    if isinstance(posterior, Mapping):
        _check_marginals(posterior, scalars)
    pairs = {name: (posterior[name], v) for name, v in found.items() if v is not None}
    # What both sides hold fixed, at one value, says nothing about either.
    pairs = {name: pair for name, pair in pairs.items() if not _same_constant(*pair)} or pairs
    for prob in quantiles:
        marginal = posterior.ask(question := Quantile(prob, at=at))
        pairs[marginal.name] = marginal, question.value(layout, vectors)
    if not pairs:
        raise DataError(
            f"No quantity is on both sides. The posterior has {', '.join(names)}; "
            f"the draws have {', '.join(scalars)}."
        )
    return pairs


def paired(
    posterior: Posterior, questions: Iterable[Question], drawn: Mapping[str, Array]
) -> Pairs:
    """Those that both sides answer. `drawn` has their values in the chains, by their keys."""
    pairs = {}
    for question in questions:
        if np.isfinite(drawn[question.key]).all():
            with suppress(NoEstimateError):
                marginal = posterior.ask(question)
                pairs[marginal.name] = marginal, drawn[question.key]
    return pairs


def _check_marginals(marginals: Mapping[str, Any], scalars: Mapping[str, Array]) -> None:
    for name, marginal in marginals.items():
        if not isinstance(marginal, Marginal):
            raise DataError(f"The analytic side of {name!r} must be a Marginal.")
        elements = [key for key in scalars if key.startswith(f"{name}[")]
        if elements and name not in scalars:
            raise DataError(f"In the draws {name!r} is a vector. Name an element: {elements[0]!r}.")


def _same_constant(marginal: Marginal, values: Array) -> bool:
    return bool(np.ptp(values) == 0 and np.allclose(marginal.ppf([0.01, 0.99]), values.flat[0]))


def _model_of(
    draws: Any, scalars: Mapping[str, Array], posterior: Posterior
) -> tuple[Predictor, Array]:
    """The draws' own model if they say which it is, and otherwise the posterior's."""
    layout, is_own = posterior.layout, any(one["model"] == "own" for one in records_in(draws))
    if isinstance(layout, Layout) and layout.model.name == "own":
        is_own = is_own and scalars.keys() >= set(layout.names)
        if is_own:  # its graph follows what their record cannot
            return layout, layout.extended(np.stack([scalars[name] for name in layout.names], -1))
    if records_in(draws) or isinstance(source_of(draws), Predictor):
        return read_draws(draws, posterior.data, None)
    if not isinstance(layout, Layout):
        raise DataError("The draws do not say which model made them.")
    return layout, parameters_from(scalars, layout)


def _gaps(
    marginal: Marginal,
    values: Array,
    hpd: tuple[float, float],
    hdi: tuple[float, float],
    prob: float,
) -> dict[str, float]:
    """The four gaps, each taken on the probability scale, where skewness does no harm."""
    if values.size < 16 or not np.isfinite(values).all() or np.ptp(values) == 0:
        return dict.fromkeys(("low", "high", "median", "coverage"), np.inf)

    def combined(size: float) -> float:
        return 1 / (1 / size + 1 / marginal.effective_size)

    def share_gap(inside: Array, expected: float) -> float:
        varies = 0 < inside.mean() < 1
        size = arviz_compat.ess(inside.astype(float), "mean") if varies else inside.size
        return float(
            (inside.mean() - expected) / np.sqrt(expected * (1 - expected) / combined(size))
        )

    size = combined(min(effective_size(values), values.size))
    ends = marginal.cdf(hpd)
    low, high = (marginal.cdf(hdi) - ends) / _hdi_error(marginal, ends, size, prob)
    return {
        "low": float(low),
        "high": float(high),
        "median": -share_gap(values <= marginal.median, 0.5),
        "coverage": share_gap((hpd[0] <= values) & (values <= hpd[1]), prob),
    }


def _hdi_error(marginal: Marginal, ends: Array, size: float, prob: float) -> Array:
    """The root mean square error of the ends of a sample's HDI, as probabilities.

    The shortest interval of a sample converges only as the cube root of its size, so a
    quantile's standard error would be far too small. Samples are simulated instead.
    """
    simulated = int(np.clip(size, 50, _SIMULATED_SIZE))
    candidates = max(simulated - int(prob * simulated), 1)
    rng = np.random.default_rng(0)
    # The lowest and highest order statistics of uniform samples, from exponential spacings.
    spacings = rng.exponential(size=(2, 200, candidates)).cumsum(axis=-1) / (simulated + 1)
    lows, highs = spacings[0].clip(max=1), (1 - spacings[1, :, ::-1]).clip(min=0)
    scores = np.linspace(-5, 5, 2001)
    curve = marginal._at(scores).clip(-1e300, 1e300)
    low_values, high_values = (np.interp(special.ndtri(p), scores, curve) for p in (lows, highs))
    best = np.arange(200), np.argmin(high_values - low_values, axis=1)
    error = np.sqrt(np.mean((np.array([lows[best], highs[best]]).T - ends) ** 2, axis=0))
    # The last term covers an end at the edge of the support, whose error is exponential.
    return np.hypot(error * (simulated / size) ** (1 / 3), 3 / size)
