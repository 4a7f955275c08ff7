"""A test of the distribution that suits every kind of censoring (Royston and Parmar, 2002).

A natural cubic spline is added to the standardised residual, and the likelihood ratio taken. The
spline is in the fitted residual, with its inner knots at even quantiles of the failures.
Among many failures each tail gets knots of its own, since a rare population bends nothing else.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.fitting.fast import triangle_of
from analytic.fitting.kernel import BLANK, CHUNK, EXACT, INTERVAL, LEFT, RIGHT, Kernel
from analytic.fitting.newton import maximize
from analytic.fitting.result import Fit
from analytic.models.error_terms import Errors
from analytic.models.spline import spline_basis
from analytic.types import Array

_GROSS = 30.0  # residuals are clipped here, where an exponential tail would overflow
_TAILS = np.array([1e-2, 1e-3, 1e-4])  # shares of the failures beyond a further knot
_FEWEST_BEYOND = 30  # failures
MANY = round(_FEWEST_BEYOND / _TAILS[0])  # failures, from which the tails have knots


@dataclass(frozen=True, eq=False)
class Spline:
    """The fit with a spline. Its `theta` is for the kernel's covariates, and then the spline's."""

    ratio: float  # twice the gain in log-likelihood
    df: int
    early: float  # how the fitted residual has to move at the first failures, and at the last
    late: float
    converged: bool
    fit: Fit
    theta: Array
    information: Array  # along the `directions` that the data determine
    directions: Array
    parts: list["_Parts"]

    @property
    def steepness(self) -> float:
        """The spline's mean slope, with each row weighted by the curvature of its likelihood."""
        weights, slopes = np.hstack([one.steepness(self.theta) for one in self.parts])
        return float(weights @ slopes / weights.sum())

    @cached_property
    def _to_slopes(self) -> Array:
        """The kernel's covariates are whitened; this undoes that."""
        X, z = self.fit.data.X, self.fit.likelihood.kernel.z[:-1].T
        spreads = X.std(axis=0)
        found = np.linalg.lstsq((X - X.mean(axis=0)) / spreads, z - z.mean(axis=0))[0]
        return np.c_[found / spreads[:, None], np.zeros((X.shape[1], len(self.theta) - z.shape[1]))]

    @property
    def slopes(self) -> Array:
        """Of the residual in each covariate, beside the spline."""
        return self._to_slopes @ self.theta

    @property
    def covariance(self) -> Array:
        weights = self._to_slopes @ self.directions
        return weights @ np.linalg.solve(self.information, weights.T)


def fit_spline(fit: Fit, inner: int = 2, offset: Array | None = None) -> Spline | None:
    """The spline is in the fitted residual plus each row's `offset`.

    None if the data have too few distinct times to bend a line through.
    """
    likelihood, theta = fit.likelihood, fit.theta
    kernel, present = likelihood.kernel, (fit.data.count > 0) & (likelihood.kernel.kind != BLANK)
    kernel, count = kernel.take(np.flatnonzero(present)), fit.data.count[present]
    u, kind, tau = theta @ kernel.z, kernel.kind, theta[-1]
    start = np.r_[np.zeros(len(theta) - 1), 1.0]
    if offset is not None:  # it is linear in the covariates, so the search can start without it
        offset = offset[present] - offset[present].mean()
        u, start[:-1] = u + offset, -np.linalg.lstsq(kernel.z[:-1].T, offset)[0]
    failed = kind != RIGHT
    seen = (u + tau * kernel.width / 2)[failed].clip(-_GROSS, _GROSS)
    shares = np.linspace(0, 1, inner + 2)
    knots = np.quantile(seen, shares, weights=count[failed], method="inverted_cdf")
    if len(np.unique(knots)) < len(knots):  # ties: go by the distinct values
        knots = np.quantile(np.unique(seen), shares)
    if np.ptp(knots) == 0:
        return None
    tails = _TAILS[_TAILS * count[failed].sum() >= _FEWEST_BEYOND]
    if len(tails):
        shares = np.r_[tails, 1 - tails]
        more = np.quantile(seen, shares, weights=count[failed], method="inverted_cdf")
        knots = np.unique(np.r_[knots, more])
        inner = len(knots) - 2
    # A rare population has a steep tail of its own, so its very first failure tells nothing.
    outer = knots[[1, -2] if len(tails) else [0, -1]]

    # Sorted by kind, most chunks hold rows of one kind alone.
    chunks = np.array_split(np.argsort(kind, kind="stable"), 1 + len(kind) // (CHUNK // 4))
    parts = [_Parts.of(kernel.take(rows), count[rows], u[rows], knots, fit) for rows in chunks]
    # Inspections at few ages leave some of the spline without any data.
    _, sizes, directions = np.linalg.svd(
        triangle_of(design for part in parts for design in part.designs), full_matrices=False
    )
    directions = directions[sizes > 1e-8 * sizes[0]].T
    df = directions.shape[1] - likelihood.free
    if df < 1:
        return None

    def totals(thetas: Array, _: Array) -> tuple[Array, Array, Array]:
        each = zip(*(part.totals(directions @ thetas[0]) for part in parts), strict=True)
        value, score, information = (np.sum(one, axis=0)[None] for one in each)
        return value, score @ directions, directions.T @ information @ directions

    start = np.r_[start, np.zeros(inner)] @ directions
    null = totals(start[None], start)[0][0]
    found = maximize(totals, start[None], len(start), 1e-6, evaluations=50)
    ends = np.vstack(
        [
            np.tile(kernel.z[:-1, failed].mean(axis=1), (2, 1)).T,
            spline_basis(outer, knots)[0],
        ]
    )
    best, ratio = directions @ found.theta[0], max(2 * float(found.value[0] - null), 0.0)
    early, late = (best @ ends - outer).tolist()
    converged, information = bool(found.converged[0]), found.information[0]
    return Spline(ratio, df, early, late, converged, fit, best, information, directions, parts)


class _Parts(NamedTuple):
    """The log-likelihood of a residual that is linear in the parameters at every bound."""

    errors: Errors
    sigma: float
    kind: Array
    units: Array
    delayed: Array
    at_value: Array
    at_upper: Array  # of the intervals
    at_entry: Array  # of the delayed rows
    every_slope: Array  # of the residual in the value
    slopes: Array  # the same at the exact rows

    @classmethod
    def of(cls, kernel: Kernel, units: Array, u: Array, knots: Array, fit: Fit) -> "_Parts":
        sigma, tau, kind = fit.sigma, fit.theta[-1], kernel.kind

        def design(shift: Array, rows: Array) -> Array:
            bends = spline_basis(u[rows] + tau * shift[rows], knots)[0]
            return np.vstack([kernel.z[:-1, rows], bends]).T

        bends, slopes = spline_basis(u, knots)
        at_value, delayed = np.vstack([kernel.z[:-1], bends]).T, np.isfinite(kernel.lag)
        slopes = np.vstack([0 * kernel.z[:-1], slopes]).T
        others = design(kernel.width, kind == INTERVAL), design(-kernel.lag, delayed)
        return cls(
            kernel.errors,
            sigma,
            kind,
            units,
            delayed,
            at_value,
            *others,
            slopes,
            slopes[kind == EXACT],
        )

    @property
    def designs(self) -> tuple[Array, ...]:
        return self.at_value, self.at_upper, self.at_entry, self.slopes

    def steepness(self, theta: Array) -> Array:
        """Each row's weight, and the slope there."""
        errors, residual = self.errors, (self.at_value @ theta).clip(-_GROSS, _GROSS)
        curves = (
            curve(residual, self.sigma)[2]
            for curve in (errors.log_sf, errors.log_cdf, errors.log_pdf)
        )
        above, below, other = np.broadcast_arrays(*curves)
        curvature = np.select([self.kind == RIGHT, self.kind == LEFT], [above, below], other)
        return np.array([self.units * np.abs(curvature), self.every_slope @ theta])

    def totals(self, theta: Array) -> tuple[float, Array, Array]:
        errors = self.errors
        value, score, information = 0.0, np.zeros(len(theta)), np.zeros((len(theta),) * 2)

        def add(design: Array, weights: Array, terms: tuple[Array, Array, Array]) -> None:
            nonlocal value, score, information
            value += weights @ terms[0]
            score += (weights * terms[1]) @ design
            information -= design.T * (weights * terms[2]) @ design

        with np.errstate(all="ignore"):
            for kind, curve in (
                (EXACT, errors.log_pdf),
                (RIGHT, errors.log_sf),
                (LEFT, errors.log_cdf),
            ):
                if (rows := self.kind == kind).any():
                    design = self.at_value if rows.all() else self.at_value[rows]
                    add(design, self.units[rows], curve(design @ theta, self.sigma))
            slope = self.slopes @ theta
            add(
                self.slopes,
                self.units[self.kind == EXACT],
                (np.log(slope), 1 / slope, -(slope**-2)),
            )
            add(
                self.at_entry,
                -self.units[self.delayed],
                errors.log_sf(self.at_entry @ theta, self.sigma),
            )
            if len(self.at_upper):
                low, units = self.at_value[self.kind == INTERVAL], self.units[self.kind == INTERVAL]
                mass, ratios, bends = self._intervals(low @ theta, self.at_upper @ theta)
                add(low, units, (mass, ratios[0], bends[0]))
                add(self.at_upper, units, (0 * mass, ratios[1], bends[1]))
                gradients = low * ratios[0][:, None] + self.at_upper * ratios[1][:, None]
                information += gradients.T * units @ gradients
        return value, score, information

    def _intervals(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """Each log mass; and at each end, the mass's two derivatives as shares of itself."""
        errors, sigma, late = self.errors, self.sigma, low + high > 0
        near = np.where(late, errors.log_sf(low, sigma)[0], errors.log_cdf(high, sigma)[0])
        far = np.where(late, errors.log_sf(high, sigma)[0], errors.log_cdf(low, sigma)[0])
        mass = near + np.log(-np.expm1(far - near))
        density, slope, _ = errors.log_pdf(np.array([low, high]), sigma)
        ratios = np.exp(density - mass) * np.array([[-1], [1]])
        return mass, ratios, np.where(ratios == 0, 0.0, ratios * slope)
