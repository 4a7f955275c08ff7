"""The normal linear model without censoring, under the prior 1/σ (Box and Tiao, 1973)."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from analytic.fitting.covariance import cholesky_of, covariance_root
from analytic.fitting.fit import refit
from analytic.fitting.result import Fit
from analytic.posterior.base import LocationScalePosterior
from analytic.posterior.general import Landscape, NormalAtModes
from analytic.posterior.marginal import (
    Marginal,
    from_cdf,
    from_log_density,
    gaussian,
    standard_gamma,
)
from analytic.posterior.noncentral import noncentral_t
from analytic.types import Array, At


@dataclass(frozen=True, repr=False, eq=False)
class NormalPosterior(LocationScalePosterior):
    """β given σ is normal about `_coef`, and df·s²/σ² is χ² with df degrees of freedom."""

    _coef: Array
    _root: Array  # (XᵀX)⁻¹ is this times its transpose
    _s: float
    _df: int

    @classmethod
    def of(cls, fit: Fit) -> "NormalPosterior":
        family, n = fit.likelihood.family, fit.data.n
        df = n - len(fit.coef)
        s = family.sigma or fit.sigma * np.sqrt(n / df)
        root = cholesky_of(covariance_root(fit)[:-1] / fit.sigma)
        return cls(fit.layout, fit.coef, root, s, df)

    def sample_vectors(self, size: int, rng: np.random.Generator) -> Array:
        sigma = np.full((size, 1), self._s)
        if self._family.sigma is None:
            sigma *= np.sqrt(self._df / rng.chisquare(self._df, (size, 1)))
        noise = rng.standard_normal((size, len(self._coef))) @ self._root.T
        return np.hstack([self._coef + sigma * noise, sigma])

    def _sigma(self) -> Marginal:
        half = self._df / 2
        return standard_gamma(half).map(lambda g: self._s * np.sqrt(half / g), falling=True)

    def _linear(self, x: Array, prob: float | None) -> Marginal:
        z = 0.0 if prob is None else float(special.ndtri(prob))
        mean, root = x @ self._coef, float(np.linalg.norm(x @ self._root))
        if self._family.sigma is not None:
            return gaussian(mean + self._s * z, self._s * root)
        return self._pivot(z / root).map(lambda t: mean + self._s * root * t)

    def _pivot(self, shift: float) -> Marginal:
        """(x·β + σz − x·β̂) over its standard error: Student's t with noncentrality `shift`."""
        if shift == 0:
            return Marginal(
                "", lambda z: -np.sign(z) * special.stdtrit(self._df, special.ndtr(-np.abs(z)))
            )
        return from_cdf(lambda t: noncentral_t(self._df, shift, t), shift, self._spread(shift))

    def _spread(self, shift: float) -> float:
        return np.sqrt(1 + shift**2 / (2 * self._df))

    def _reliability(self, y: float, at: At) -> Marginal:
        x = self.data.design_row(at)
        root = float(np.linalg.norm(x @ self._root))
        t = (y - x @ self._coef) / (self._s * root)
        if self._family.sigma is not None:
            return self._survival(gaussian(t * root, root))
        # The residual is under z exactly when the quantile at z is above y.
        shift = from_cdf(lambda nc: noncentral_t(self._df, -nc, -t), t, self._spread(t))
        return self._survival(shift.map(lambda nc: nc * root))


@dataclass(frozen=True, repr=False, eq=False)
class AchcarPosterior(NormalPosterior):
    """A plain sample, with σ integrated out of μ + σz by Laplace's method (Achcar's (10)).

    Reliability is found in the same way. For σ itself that method would be exact, and no
    approximation at all, so σ has the normal approximation at the mode.
    """

    method: ClassVar[str] = "laplace"
    _how: ClassVar[str] = "Laplace's method for the integral over sigma; normal for log sigma"

    @cached_property
    def _normal_error(self) -> float:
        landscape = Landscape.at_fit(refit(self.data, self._family))
        return NormalAtModes.of(self.layout, landscape, len(self.data)).diagnostics["normal_error"]

    @property
    def diagnostics(self) -> dict[str, float]:
        return {"normal_error": self._normal_error}

    def _sigma(self) -> Marginal:
        n = self._df + 1
        return gaussian(np.log(self._s * np.sqrt(self._df / n)), 1 / np.sqrt(2 * n)).map(np.exp)

    def _reliability(self, y: float, at: At) -> Marginal:
        if self._family.sigma is not None:  # there is nothing to integrate out
            return super()._reliability(y, at)
        df, n = self._df, self._df + 1
        t = (y - self.data.design_row(at) @ self._coef) * np.sqrt(n) / self._s

        def log_density(shift: Array) -> Array:
            # With r = s/σ the residual's density is ∫ r^df·exp(−(df·r² + (t·r − shift)²)/2) dlog r.
            squares = df + t * t
            # The positive root of squares·r² − t·shift·r − df, in a form that does not cancel.
            r = np.sqrt(df / squares) * np.exp(np.arcsinh(t * shift / np.sqrt(4 * df * squares)))
            exponent = df * np.log(r) - (df * r * r + (t * r - shift) ** 2) / 2
            return exponent - 0.5 * np.log(df + squares * r * r)

        shift = from_log_density(log_density, t, self._spread(t))
        return self._survival(shift.map(lambda value: value / np.sqrt(n)))

    def _pivot(self, shift: float) -> Marginal:
        df, n = self._df, self._df + 2  # Achcar's n counts the observation left out

        def log_density(t: Array) -> Array:
            # Equations (7) and (10), with σ in units of s and x* − x̄ = t·s/√(n − 1).
            product, squares = shift * t, df + t * t
            root = np.sqrt(product**2 + 4 * n * squares)
            sigma = (root - product) / (2 * n)
            exponent = (df + (t - sigma * shift) ** 2) / (2 * sigma**2)
            return -0.5 * np.log(root / sigma**3) - n * np.log(sigma) - exponent

        return from_log_density(log_density, shift, self._spread(shift))
