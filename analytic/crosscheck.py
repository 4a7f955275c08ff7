"""Analytic results against draws: do they differ by more than Monte Carlo error?"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic import arviz_compat
from analytic.chains import chain_health, effective_size
from analytic.display import Printed, Table, percent, span
from analytic.errors import DataError, require_probability
from analytic.posterior.base import Posterior
from analytic.posterior.marginal import Marginal
from analytic.posterior.quantities import find, parameters_from
from analytic.regression.fitting import LifeQuantile
from analytic.types import Array, At

_FALSE_ALARM = 0.002  # nominal, over the whole table; real chains need the margin
_SIMULATED_SIZE = 40_000
VERDICTS = {True: "agrees", False: "differs", None: "withheld"}

Pairs = dict[str, tuple[Marginal, Array]]


@dataclass(frozen=True)
class Comparison:
    """One quantity's analytic `hpd` beside ArviZ's `hdi` of the draws.

    `gaps` holds four differences, draws less analytic, in Monte Carlo standard errors: at the
    "low" end, the "high" end and the "median", and in the "coverage" of the analytic interval.
    `gap` is the largest in size. `agrees` is None when the chains are unhealthy.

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


@dataclass(frozen=True, repr=False, eq=False)
class Crosscheck(Printed):
    """The `Comparison` of each quantity, in `rows` and by name.

    A quantity differs when its gap exceeds `limit`. `problems` says why verdicts are withheld.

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
        """Whether every quantity agrees; None when the chains are unhealthy."""
        return None if self.problems else all(row.agrees for row in self.rows)

    def __getitem__(self, quantity: str) -> Comparison:
        return {row.quantity: row for row in self.rows}[quantity]

    def _table(self) -> Table:
        level = percent(self.prob)
        return Table(
            f"Cross-check: {self.rows[0].method} against the draws",
            ["quantity", f"{level} HPD", f"{level} HDI of draws", "gap", "verdict"],
            [
                (row.quantity, span(row.hpd), span(row.hdi), f"{row.gap:.1f}", VERDICTS[row.agrees])
                for row in self.rows
            ],
            [f"Gaps are in Monte Carlo standard errors; up to {self.limit:.1f} is chance."]
            + [f"No verdict: {problem}" for problem in self.problems],
        )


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
    posterior : the result of `posterior`, `achcar_rule` or `bayesmodels.laplace`, or a mapping
        from names to `Marginal`s.
    draws : what a sampler returns, or a mapping from names to arrays. Quantities are matched by
        name.
    quantiles, at : also compare these life quantiles of a `Posterior`, at these covariates.

    >>> import analytic as an
    >>> post = an.posterior([9.2, 10.4, 9.9, 10.5], family="normal")
    >>> an.crosscheck(post, post.draws()).agrees
    True
    >>> other = an.posterior([9.2, 10.4, 9.9, 11.5], family="normal")
    >>> an.crosscheck(post, other.draws()).agrees
    False
    """
    require_probability("prob", prob)
    pairs = matched(posterior, draws, tuple(quantiles), at)
    return compare(pairs, draws, getattr(posterior, "method", "analytic"), prob)


def compare(pairs: Pairs, draws: Any, method: str, prob: float) -> Crosscheck:
    problems = chain_health(draws, {name: values for name, (_, values) in pairs.items()}).problems
    limit = float(-special.ndtri(_FALSE_ALARM / (2 * 4 * len(pairs))))
    rows = []
    for name, (marginal, values) in pairs.items():
        hpd, hdi = marginal.hpd(prob), arviz_compat.hdi(values, prob)
        gaps = _gaps(marginal, values, hpd, hdi, prob)
        gap = max(map(abs, gaps.values()))
        agrees = None if problems else bool(gap <= limit)
        rows.append(Comparison(name, method, hpd, hdi, gaps, gap, agrees))
    return Crosscheck(tuple(rows), prob, limit, problems)


def matched(
    posterior: Any,
    draws: Any,
    quantiles: tuple[float, ...] = (),
    at: At = None,
    names: Iterable[str] | None = None,
) -> Pairs:
    """Each quantity that both sides have: its analytic marginal, and its (chain, draw) array."""
    scalars = arviz_compat.scalar_draws(draws)
    if isinstance(posterior, Marginal):
        posterior = {posterior.name: posterior}
    if isinstance(posterior, Posterior):
        with suppress(DataError):  # a hand-written model may name only some of the parameters
            parameters = parameters_from(scalars, posterior.data, posterior._family)
            scalars = posterior._by_name(parameters) | scalars
    elif quantiles:
        raise DataError("Life quantiles need a Posterior: see posterior_from_draws.")
    if names is None:
        names = list(posterior) if isinstance(posterior, Mapping) else posterior.names
    found = {name: find(scalars, name) for name in names}
    pairs = {name: (posterior[name], v) for name, v in found.items() if v is not None}
    for prob in quantiles:
        data, family = posterior.data, posterior._family
        linear = LifeQuantile.of(data, family, prob, at).linear(
            parameters_from(scalars, data, family)
        )
        marginal = posterior.life_quantile(prob, at)
        pairs[marginal.name] = marginal, family.backward(linear)
    if not pairs:
        raise DataError(
            f"No quantity is on both sides. The posterior has {', '.join(names)}; "
            f"the draws have {', '.join(scalars)}."
        )
    return pairs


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
