"""Units in lots: y = x·β + sd·z + σ·ε, with one standard normal z for each lot."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from analytic.data.observations import INTERCEPT, Observations
from analytic.data.scheme import Values
from analytic.models.description import log_hazard_ratio
from analytic.models.error_terms import Normal
from analytic.models.families import Family
from analytic.models.parameters import Parameter
from analytic.models.single import Single
from analytic.roots import root
from analytic.types import Array

_REACH = 7.0  # of the sum over z
_NODES = 24  # for each σ in sd, which puts them 0.6 σ apart and the error below 1e-6
_WIDE = 4.0  # sd over σ
_CELLS = 32_768
_HUGE = 600.0  # a logarithm, short of where floats end
_SCORES = np.linspace(-6, 6, 25)


@dataclass(frozen=True)
class InLots(Single):
    """Its distribution is that of a unit from any future lot. With sd = 0 it is that of one lot."""

    column: str = "lot"

    @property
    def sd(self) -> str:
        """The name of the standard deviation between lots."""
        return f"sd_{self.column}"

    @property
    def within(self) -> Single:
        return Single(self.family, self.guess)

    def parameters(self, data: Observations) -> Sequence[Parameter]:
        # Lots can hardly differ by much more than all the units do (Gelman, 2006).
        prior = f"HalfStudentT(3, {self._pooled(data)[2]:.3g})"
        return *super().parameters(data), Parameter(self.sd, 0, prior=prior, kind=self._linear_kind)

    def starts(self, data: Observations) -> Iterable[Any]:
        coef, sigma, scatter = self._pooled(data)
        return [
            {INTERCEPT: coef, "sigma": sigma * (1 - share) ** 0.5, self.sd: scatter * share**0.5}
            for share in (0.2, 0.8)
        ]

    def _pooled(self, data: Observations) -> tuple[Array, float, float]:
        """The coefficients, σ and standard deviation of the data, if the lots are ignored."""
        coef, sigma = self.guess(data, self.family)
        simplest = replace(self.family, errors=self.family.errors.simplest)
        return coef, sigma, float(_variance(simplest, np.array(sigma)) ** 0.5)

    def share_between(self, values: Values) -> Array:
        """Of the variance of y."""
        between = values[self.sd] ** 2
        return between / (between + _variance(self.family.given(values), values["sigma"]))

    def log_pdf(self, time: Array, **values: Any) -> Array:
        return self._averaged(self.family, "log_pdf", time, values)

    def log_sf(self, time: Array, **values: Any) -> Array:
        return np.minimum(self._averaged(self.family, "log_sf", time, values), 0.0)

    def log_cdf(self, time: Array, **values: Any) -> Array:
        return np.minimum(self._averaged(self.family, "log_cdf", time, values), 0.0)

    def _located(self, prob: Any, values: Values) -> Array:
        within, sd = self.within._located, values[self.sd]
        if isinstance(self.family.errors, Normal):
            return within(prob, {**values, "sigma": np.hypot(values["sigma"], sd)})
        if not np.any(sd):
            return within(prob, values)
        linear, prob = replace(self.family, logarithmic=False), np.asarray(prob)

        def excess(y: Array) -> Array:
            return log_hazard_ratio(self._averaged(linear, "log_sf", y, values), prob)

        # A sum of two terms is below the sum of their p/2 quantiles with a chance of at most p.
        ends = (within(p, values) + sd * special.ndtri(p) for p in (prob / 2, (1 + prob) / 2))
        return root(excess, *ends)

    def _averaged(self, family: Family, function: str, time: Array, values: Values) -> Array:
        """The logarithm of the mean over lots of a density or a probability."""

        def given(time: Array, values: Mapping[str, Array], effect: Array | float) -> Array:
            law = getattr(family.given(values), function)
            return np.asarray(law(time, values[INTERCEPT] + effect, values["sigma"]))

        if isinstance(family.errors, Normal):
            return given(time, {**values, "sigma": np.hypot(values["sigma"], values[self.sd])}, 0.0)
        if not np.any(values[self.sd]):
            return given(time, values, 0.0)
        shaped = np.broadcast_arrays(time, *values.values())
        times, *columns = (one.ravel() for one in shaped)
        flat, found = dict(zip(values, columns, strict=True)), np.empty(len(times))
        ratio = np.nan_to_num(flat[self.sd] / flat["sigma"]).clip(1, 2 * _WIDE)
        sizes = np.ceil(_NODES * 2 ** (np.ceil(2 * np.log2(ratio)) / 2)).astype(int) + 1
        sizes[ratio > _WIDE] = 0
        for size in np.unique(sizes):
            z = np.linspace(-_REACH, _REACH, size or 2 * _NODES + 1)[:, None]
            weights, index = special.softmax(-0.5 * z[:, 0] ** 2), np.flatnonzero(sizes == size)
            for part in np.array_split(index, 1 + len(index) * len(z) // _CELLS):
                some = {name: column[part] for name, column in flat.items()}
                if size:
                    logs = given(times[part], some, some[self.sd] * z)
                else:  # then it is smoother to sum over the unit's own error
                    mu = some[INTERCEPT] + family.given(some).offset(special.ndtr(z), some["sigma"])
                    normal = replace(family, errors=Normal())
                    logs = getattr(normal, function)(times[part], mu, some[self.sd])
                found[part] = _log_mean(logs, weights)
        return found.reshape(shaped[0].shape)


def _log_mean(logs: Array, weights: Array) -> Array:
    """Along the first axis. It keeps the digits of a mean that is near 1, as well as near 0."""
    found = np.log1p((weights @ np.expm1(logs.clip(max=_HUGE))).clip(-0.9))
    if (far := ~(np.abs(found) < 2)).any():
        found[far] = special.logsumexp(logs.compress(far, axis=1), axis=0, b=weights[:, None])
    return found


def _variance(family: Family, sigma: Array) -> Array:
    """Of σ·ε."""
    probs = special.ndtr(_SCORES).reshape(-1, *[1] * np.ndim(sigma))
    offsets, weights = family.offset(probs, sigma), special.softmax(-0.5 * _SCORES**2)
    return np.tensordot(weights, (offsets - np.tensordot(weights, offsets, 1)) ** 2, 1)
