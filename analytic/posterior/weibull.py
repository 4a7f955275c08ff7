"""A Weibull sample with right censoring, under the prior 1/β on the rate and 1/p on the shape.

With r failures and S(p) = Σ(tᵖ − entryᵖ), βᵖ·S(p) is gamma with shape r given p. What is left is
one integral over p, whose posterior in log p is proportional to p^(r−1)·Πt^p / S(p)^r.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from analytic.data.observations import Observations
from analytic.fitting.result import Fit
from analytic.posterior.base import LocationScalePosterior
from analytic.posterior.marginal import Marginal, from_cdf, standard_gamma
from analytic.types import Array, At

_NEGLIGIBLE = 32.0  # how far below its peak the log density is followed


@dataclass(frozen=True, repr=False, eq=False)
class WeibullPosterior(LocationScalePosterior):
    _fit: Fit
    _log_shapes: Array  # quadrature nodes; a single one if the shape is known
    _log_totals: Array  # log S(p), with time in units of the fitted scale
    _weights: Array
    _failures: float

    @property
    def _how(self) -> str:  # type: ignore[override]
        return "exact, " + ("by quadrature" if len(self._weights) > 1 else "in closed form")

    @classmethod
    def of(cls, fit: Fit) -> "WeibullPosterior":
        data, family = fit.data, fit.likelihood.family
        lower, _, entry = family.bounds(data)
        exposed = (lower > entry) & (data.count > 0)
        y, lag = lower[exposed] - fit.coef[0], lower[exposed] - entry[exposed]
        counts, failed = data.count[exposed], (data.count * data.failed)[exposed]
        top, r, delayed = y.max(), failed.sum(), np.isfinite(lag).any()

        def evaluate(log_shapes: Array) -> tuple[Array, Array]:
            def log_total(p: float) -> float:
                share = counts * -np.expm1(-p * lag) if delayed else counts
                return p * top + np.log(share @ np.exp(p * (y - top)))

            shapes = np.exp(log_shapes)
            totals = np.array([log_total(p) for p in shapes])
            return totals, (r - 1) * log_shapes + shapes * (failed @ y) - r * totals

        nodes = np.array([-np.log(fit.sigma)])
        if family.sigma is None:
            ends = []
            for side in (-1, 1):
                trial = nodes[0] + side * min(fit.sigma_se / fit.sigma, 1) * 1.25 ** np.arange(
                    8, 17
                )
                low = evaluate(trial)[1] < evaluate(nodes)[1] - _NEGLIGIBLE
                ends.append(trial[low.argmax() if low.any() else -1])
            nodes = np.linspace(ends[0], ends[1], 600 if r < 200 else 120)
        totals, log_density = evaluate(nodes)
        return cls(fit.layout, fit, nodes, totals, special.softmax(log_density), float(r))

    def with_another_failure(self, survivors: Observations) -> tuple[float, "WeibullPosterior"]:
        """The mean cumulative hazard of those units, and the posterior times that hazard.

        The hazard is βᵖ times their part of S(p).
        """
        lower, _, entry = self._family.bounds(survivors)
        shapes, y = np.exp(self._log_shapes)[:, None], lower - self._fit.coef[0]
        exposure = survivors.count * -np.expm1(shapes * (entry - lower))
        share = special.logsumexp(shapes * y, axis=1, b=exposure) - self._log_totals
        weights = self._weights * np.exp(share - share.max())
        after = replace(self, _weights=weights / weights.sum(), _failures=self._failures + 1)
        return float(self._failures * (self._weights @ np.exp(share))), after

    @cached_property
    def _shape(self) -> Marginal:
        from scipy.interpolate import CubicSpline

        nodes = self._log_shapes
        integral = CubicSpline(nodes, self._weights).antiderivative()
        return from_cdf(
            lambda v: integral(v.clip(nodes[0], nodes[-1])) / integral(nodes[-1]),
            -np.log(self._fit.sigma),
            min(self._fit.sigma_se / self._fit.sigma, 1),
        ).map(np.exp)

    def _sigma(self) -> Marginal:
        return self._shape.map(np.reciprocal, falling=True)

    def sample_vectors(self, size: int, rng: np.random.Generator) -> Array:
        shape = np.full(size, 1 / self._fit.sigma)
        total = self._log_totals
        if self._family.sigma is None:
            from scipy.interpolate import CubicSpline

            shape = self._shape._at(rng.standard_normal(size))
            total = CubicSpline(self._log_shapes, total)(np.log(shape))
        shift = (total - np.log(rng.gamma(self._failures, size=size))) / shape
        return np.column_stack([self._fit.coef[0] + shift, 1 / shape])

    def _gamma_point(self, y: Array | float, z: Array | float) -> Array:
        """The value of βᵖ·S(p), at each node, for which log time y has the residual z."""
        shifted = np.multiply.outer(y - self._fit.coef[0], np.exp(self._log_shapes))
        return np.exp(self._log_totals + np.asarray(z)[..., None] - shifted)

    def _linear(self, x: Array, prob: float | None) -> Marginal:
        z = 0.0 if prob is None else float(self._family.errors.quantile(prob, None))
        fit, r = self._fit, self._failures
        centre = fit.coef[0] + fit.sigma * z
        if self._family.sigma is not None:
            total = self._log_totals[0]
            return standard_gamma(r).map(lambda g: centre + fit.sigma * (total - np.log(g)), True)
        return from_cdf(
            lambda y: special.gammaincc(r, self._gamma_point(y, z)) @ self._weights,
            centre,
            np.sqrt(np.r_[1, z] @ fit.covariance @ np.r_[1, z]),
        )

    def _reliability(self, y: float, at: At) -> Marginal:
        self.data.design_row(at)  # it refuses covariates, of which there are none
        fit, r = self._fit, self._failures
        u = (y - fit.coef[0]) / fit.sigma
        if self._family.sigma is not None:
            total = self._log_totals[0]
            return self._survival(standard_gamma(r).map(lambda g: u + np.log(g) - total))
        spread = np.sqrt(np.r_[1, u] @ fit.covariance @ np.r_[1, u]) / fit.sigma
        return self._survival(
            from_cdf(
                lambda z: special.gammainc(r, self._gamma_point(y, z)) @ self._weights, u, spread
            )
        )
