"""The likelihood kernel that serves every family and every kind of censoring.

With γ = β/σ and τ = 1/σ, a row's standardised residual u = τ·y − x·γ is linear in θ = (γ, τ):
u = z·θ with z = (−x, y). An interval's other end is u + τ·width and a delayed entry is
u − τ·lag. So every row's log-likelihood is a function of just two linear forms, u and τ.

Arrays of residuals may have leading axes, one entry for each of many parameter vectors.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from analytic.models.error_terms import Errors
from analytic.types import Array

EXACT, RIGHT, LEFT, INTERVAL, BLANK = range(5)  # BLANK: no information, as a suspension at 0

CHUNK = 16_384  # rows handled at a time, so that the work stays in the processor's cache
_NARROW = 1e-5  # an interval's width, in units of σ


class Terms(NamedTuple):
    """Each row's log-likelihood and its derivatives in u and in τ (`t`) at fixed u."""

    value: Array
    u: Array
    uu: Array
    t: Array
    ut: Array
    tt: Array


@dataclass(frozen=True, eq=False)
class Kernel:
    errors: Errors
    z: Array  # (len(θ), rows)
    kind: Array
    width: Array  # of intervals
    lag: Array  # from entry to y; infinite without delayed entry

    @classmethod
    def build(cls, errors: Errors, x: Array, lower: Array, upper: Array, entry: Array) -> Self:
        """From a design of shape (coefficients, rows) and bounds on the linear scale."""
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        kind = np.select(
            [lower == upper, has_lower & has_upper, has_upper, lower > entry],
            [EXACT, INTERVAL, LEFT, RIGHT],
            BLANK,
        )
        y = np.where(kind == BLANK, 0.0, np.where(has_lower, lower, upper))
        z = np.empty((len(x) + 1, len(y)))
        np.negative(x, out=z[:-1])
        z[-1] = y
        width = np.where(kind == INTERVAL, upper - y, 0.0)
        return cls(errors, z, kind, width, np.where(kind == BLANK, np.inf, y - entry))

    def __len__(self) -> int:
        return len(self.kind)

    def take(self, index: Array | slice) -> Self:
        return replace(
            self,
            z=self.z[:, index],
            kind=self.kind[index],
            width=self.width[index],
            lag=self.lag[index],
        )

    def where(self, mask: Array, other: Self) -> Self:
        """This kernel with the rows of `other` where `mask` is set."""
        names = ("z", "kind", "width", "lag")
        return replace(self, **{n: np.where(mask, vars(other)[n], vars(self)[n]) for n in names})

    @cached_property
    def chunks(self) -> list[tuple[slice, Self]]:
        parts = [slice(start, start + CHUNK) for start in range(0, len(self), CHUNK)]
        return [(part, self.take(part)) for part in parts]

    @cached_property
    def _groups(self) -> list[Array]:
        groups = [self.kind == kind for kind in (EXACT, RIGHT, LEFT, INTERVAL)]
        return [np.flatnonzero(group) for group in (*groups, np.isfinite(self.lag))]

    @cached_property
    def coupled(self) -> bool:
        """Whether any row has a mixed derivative in u and τ."""
        return self.errors.depends_on_sigma or any(len(group) for group in self._groups[3:])

    def terms(self, u: Array, tau: Any) -> Terms:
        """The rows' terms at residuals `u`; `tau` broadcasts against `u`."""
        with np.errstate(all="ignore"):
            terms = self._terms(u, tau, tau)
            if not self.errors.depends_on_sigma:
                return terms
            # The incomplete gamma function has no handy derivative in its shape.
            step = 2e-4 * tau
            up, down = self._terms(u, tau, tau + step), self._terms(u, tau, tau - step)
            curvature = (up.value - 2 * terms.value + down.value) / step**2
            return terms._replace(
                t=terms.t + (up.value - down.value) / (2 * step),
                ut=terms.ut + (up.u - down.u) / (2 * step),
                tt=terms.tt + (up.t - down.t) / step + curvature,
            )

    def _terms(self, u: Array, tau: Any, shape_tau: Any) -> Terms:
        """The terms with the error distribution held at σ = 1/`shape_tau`."""
        out = Terms(*np.zeros((6, *u.shape)))
        exact, right, left, interval, delayed = self._groups
        tau, sigma = np.atleast_1d(tau), 1 / np.atleast_1d(shape_tau)

        def pick(values: Array, index: Array) -> Array:
            return values if values.shape[-1] == 1 else values[..., index]

        curves = self.errors.log_pdf, self.errors.log_sf, self.errors.log_cdf
        for index, curve in zip((exact, right, left), curves, strict=True):
            if not len(index):
                continue
            value, slope, curvature = curve(u[..., index], pick(sigma, index))
            if index is exact:
                precision = pick(tau, index)
                value = value + np.log(precision)
                out.t[..., index], out.tt[..., index] = 1 / precision, -(precision**-2.0)
            out.value[..., index], out.u[..., index], out.uu[..., index] = value, slope, curvature
        if len(interval):
            parts = self._interval(u[..., interval], *(pick(v, interval) for v in (tau, sigma)))
            for whole, part in zip(out, parts, strict=True):
                whole[..., interval] = part
        if len(delayed):
            lag = self.lag[delayed]
            start = u[..., delayed] - pick(tau, delayed) * lag
            value, slope, bend = self.errors.log_sf(start, pick(sigma, delayed))
            parts = Terms(value, slope, bend, -lag * slope, -lag * bend, lag * lag * bend)
            for whole, part in zip(out, parts, strict=True):
                whole[..., delayed] -= part
        return out

    def _interval(self, low: Array, tau: Array, sigma: Array) -> Terms:
        width = self.width[self._groups[INTERVAL]]
        high = low + tau * width
        errors = self.errors
        # Subtract in the nearer tail, where the two probabilities keep their digits.
        late = low + high > 0
        near = np.where(late, errors.log_sf(low, sigma)[0], errors.log_cdf(high, sigma)[0])
        far = np.where(late, errors.log_sf(high, sigma)[0], errors.log_cdf(low, sigma)[0])
        value = near + np.log(-np.expm1(far - near))

        def end(u: Array) -> tuple[Array, Array]:
            density, slope, _ = errors.log_pdf(u, sigma)
            ratio = np.exp(density - value)
            return ratio, np.where(ratio > 0, ratio * slope, 0.0)

        (ratio_low, slope_low), (ratio_high, slope_high) = end(low), end(high)
        by_u, by_tau = ratio_high - ratio_low, width * ratio_high
        terms = Terms(
            value,
            by_u,
            slope_high - slope_low - by_u**2,
            by_tau,
            width * slope_high - by_u * by_tau,
            width**2 * slope_high - by_tau**2,
        )
        if (tau * width > _NARROW).all():
            return terms
        # Across a sliver the differences lose their digits, and the midpoint rule is exact.
        density, slope, bend = errors.log_pdf((low + high) / 2, sigma)
        half = width / 2
        by_tau, curvature = 1 / tau + half * slope, half**2 * bend - tau**-2.0
        sliver = (density + np.log(tau * width), slope, bend, by_tau, half * bend, curvature)
        return Terms(*np.where(tau * width > _NARROW, terms, np.broadcast_arrays(*sliver)))

    def at(self, theta: Array) -> Terms:
        """Every row's terms at one θ."""
        parts = [chunk.terms(theta @ chunk.z, theta[-1]) for _, chunk in self.chunks]
        return parts[0] if len(parts) == 1 else Terms(*np.concatenate(parts, axis=1))

    def paired(self, thetas: Array) -> Terms:
        """The terms of row i at `thetas[i]`."""
        return self.terms(np.einsum("id,di->i", thetas, self.z), thetas[:, -1])

    def scores(self, terms: Terms) -> Array:
        """Each row's gradient in θ, of shape (rows, len(θ))."""
        scores = (self.z * terms.u).T
        scores[:, -1] += terms.t
        return scores

    def loglik(self, thetas: Array, weights: Array) -> Array:
        """The total log-likelihood at each of many θ."""
        total = np.zeros(len(thetas))
        for part, chunk in self.chunks:
            batch = max(1, 2 * CHUNK // len(chunk))
            for start in range(0, len(thetas), batch):
                some = thetas[start : start + batch]
                with np.errstate(all="ignore"):
                    total[start : start + batch] += chunk._loglik(some, weights[part])
        return total

    def _loglik(self, thetas: Array, weights: Array) -> Array:
        """Without the derivatives, which take most of the time."""
        tau, errors, total = thetas[:, -1], self.errors, np.zeros(len(thetas))
        exact, right, left, interval, delayed = (
            index[weights[index] != 0] for index in self._groups
        )
        if len(interval):
            return _weigh(self._terms(thetas @ self.z, *[tau[:, None]] * 2).value, weights).sum(-1)
        for rows, curve in ((exact, errors.density), (right, errors.above), (left, errors.below)):
            if len(rows):
                total += weights[rows] @ curve(self.z[:, rows].T @ thetas.T, 1 / tau)
        if len(delayed):
            entries = self.z[:, delayed].T @ thetas.T - self.lag[delayed, None] * tau
            total -= weights[delayed] @ errors.above(entries, 1 / tau)
        return total + weights[exact].sum() * np.log(tau) if len(exact) else total

    def totals(self, thetas: Array, weights: Array) -> tuple[Array, Array, Array]:
        """Log-likelihood, score and information at each θ, with shared or separate weights."""
        size, dim = thetas.shape
        value, score = np.zeros(size), np.zeros((size, dim))
        hessian = np.zeros((size, dim, dim))
        with np.errstate(all="ignore"):
            for part, chunk in self.chunks:
                z, weight = chunk.z, weights[..., part]
                terms = chunk.terms(thetas @ z, thetas[:, -1:])
                if not (weight == 1).all():
                    terms = Terms(*_weigh(np.array(terms), weight))
                value += terms.value.sum(axis=-1)
                score += terms.u @ z.T
                score[:, -1] += terms.t.sum(axis=-1)
                hessian += (z * terms.uu[:, None, :]) @ z.T
                hessian[:, -1, -1] += terms.tt.sum(axis=-1)
                if chunk.coupled:
                    mixed = terms.ut @ z.T
                    hessian[:, -1, :] += mixed
                    hessian[:, :, -1] += mixed
        return value, score, -hessian


def _weigh(values: Array, weights: Array) -> Array:
    """Weighted values, in which a row of weight 0 adds 0 even if its own term overflowed."""
    return values * weights if weights.all() else np.where(weights == 0, 0.0, values * weights)
