"""A data set's likelihood in well-conditioned coordinates, and the way back to β and σ."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from analytic.data.observations import Observations
from analytic.errors import Confounded, DataError, join_words
from analytic.fitting.kernel import BLANK, CHUNK, EXACT, INTERVAL, Kernel
from analytic.fitting.newton import Maximum, maximize
from analytic.models.error_terms import Normal
from analytic.models.families import Family
from analytic.models.layout import Layout
from analytic.models.lot_layout import LotLayout
from analytic.models.lots import InLots
from analytic.models.single import Single
from analytic.sizes import HUGE
from analytic.types import Array

# Of the 16 digits of the covariates, 5 must be left once what they have in common is taken out.
_LEAST_DISTINCT = 1e-11


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The kernel of whitened covariates and of y less a first guess, in units of its spread.

    In these coordinates β = basis·(guess + unit·γ/τ), with `origin` added to the intercept, and
    σ = unit/τ.
    """

    data: Observations
    family: Family
    kernel: Kernel
    basis: Array
    guess: Array
    unit: float
    origin: float

    grain: ClassVar[float] = 0.0  # how far rounding moves θ within the engine, which is centred

    @classmethod
    def build(cls, data: Observations, family: Family, robust: bool = False) -> Self:
        """`robust` keeps gross outliers out of the first guess, for fits that will drop them."""
        if data.truncated or family.errors.parameters:
            raise DataError("That is not available under right truncation, or for the gengamma.")
        origin = family.origin(data)
        lower, upper, entry = (bound - origin for bound in family.bounds(data))
        x, basis = whiten(data)
        kernel = Kernel.build(family.errors, x, lower, upper, entry)
        y = kernel.z[-1] + kernel.width / 2
        weights = data.count * (kernel.kind != BLANK)
        guess = _least_squares(x, y, weights)
        some = slice(None, None, 1 + len(y) // HUGE)  # enough for a first guess
        near = weights[some]
        for _ in range(4 if robust else 0):
            errors = y[some] - guess @ x[:, some]
            near = weights[some] * (np.abs(errors) <= np.quantile(np.abs(errors), 0.75))
            guess = guess + _least_squares(x[:, some], errors, near)
        centre = guess @ x
        squares = (y - centre) ** 2 + kernel.width**2 / 12
        spread = np.sqrt(weights @ squares / max(weights.sum(), 1))
        # The gamma's shape is τ², so its y must keep its own unit.
        unit = 1.0 if family.errors.depends_on_sigma else family.sigma or float(spread) or 1.0
        residual = kernel.z[-1] - centre
        # An exact fit leaves only rounding error, which must not pass for a tiny σ.
        rounding = np.abs(residual) <= 4e-15 * np.abs(y + origin).max()
        residual[(rounding & rounding[some][near > 0].all()) | (kernel.kind == BLANK)] = 0
        kernel.z[-1] = residual / unit
        kernel = replace(kernel, width=kernel.width / unit, lag=kernel.lag / unit)
        return cls(data, family, kernel, basis, guess, unit, origin)

    @cached_property
    def layout(self) -> Layout:
        return single_layout(self.data, self.family)

    @property
    def coefficients(self) -> int:
        return len(self.guess)

    @property
    def free(self) -> int:
        """How many of θ = (γ, τ) are estimated: all, or all but τ when σ is known."""
        return self.coefficients + (self.family.sigma is None)

    @property
    def prior_power(self) -> int:
        """A prior flat on β and log σ is τ to this power in (γ, log τ)."""
        return -self.coefficients if self.family.sigma is None else 0

    @property
    def located(self) -> Array:
        """Whether each row is a failure with two finite bounds: those tell σ from infinity."""
        return (self.kernel.kind == EXACT) | (self.kernel.kind == INTERVAL)

    @property
    def is_least_squares(self) -> bool:
        """Normal errors without censoring or delayed entry, for which all is in closed form."""
        complete = self.data.exact.all() and np.isinf(self.kernel.lag).all()
        return bool(complete) and isinstance(self.family.errors, Normal)

    def kernel_of(self, lower: Array, upper: Array) -> Kernel:
        """The kernel of the same units, had they been seen within other bounds (linear scale)."""
        x = -self.kernel.z[:-1]
        centre = self.guess @ x
        bounds = (b - self.origin for b in (lower, upper, self.family.forward(self.data.entry)))
        return Kernel.build(self.family.errors, x, *((b - centre) / self.unit for b in bounds))

    def start(self) -> Array:
        theta = np.zeros(self.coefficients + 1)
        y = self.kernel.z[-1]
        if self.family.sigma is not None:
            theta[-1] = self.unit / self.family.sigma
        else:
            # Newton's method comes down an exponential tail slowly, so start below it.
            theta[-1] = 1 / (max(y.std(), np.abs(y).max() / 8, self.kernel.width.mean() / 4) or 1.0)
        return theta

    def totals(self, thetas: Array, weights: Array, power: float = 0) -> tuple[Array, Array, Array]:
        """Value, gradient and information of the log-likelihood plus power·log τ."""
        value, score, information = self.kernel.totals(thetas, weights)
        tau = thetas[:, -1]
        with np.errstate(all="ignore"):
            value += power * np.log(tau)  # NaN unless τ > 0, whatever the power
            score[:, -1] += power / tau
            information[:, -1, -1] += power / tau**2
        return value, score, information

    def loglik(self, thetas: Array, weights: Array) -> Array:
        return self.kernel.loglik(thetas, weights)

    def row_scores(self, theta: Array) -> Array:
        """The gradient of one unit's log-likelihood in each row, in the free parameters."""
        return self.kernel.scores(self.kernel.at(theta))[:, : self.free]

    def maximize(
        self, weights: Array, start: Array, power: int = 0, tolerance: float = 1e-13
    ) -> Maximum:
        """One maximum for each row of `weights`, from one start or from one each."""
        weights = np.atleast_2d(weights)
        starts = np.broadcast_to(start, (len(weights), self.coefficients + 1))

        def objective(thetas: Array, which: Array) -> tuple[Array, Array, Array]:
            return self.totals(thetas, weights if len(weights) == 1 else weights[which], power)

        return maximize(objective, starts, self.free, tolerance)

    def maximum(self, power: int = 0) -> Maximum:
        """The maximum for the whole data; large data start from that of a thinned copy."""
        start, weights = self.start(), self.data.count
        if len(weights) > 2 * CHUNK:
            thin = np.arange(0, len(weights), 2 * len(weights) // CHUNK)
            pilot = replace(self, kernel=self.kernel.take(thin))
            rough = pilot.maximize(weights[thin], start, tolerance=1e-3)
            if rough.converged[0]:
                found = self.maximize(weights, rough.theta[0], power)
                if found.converged[0]:
                    return found
        return self.maximize(weights, start, power)

    def parameters(self, theta: Array) -> Array:
        """(β, σ) from θ, along the last axis."""
        sigma = self.unit / theta[..., -1:]
        coef = (self.guess + sigma * theta[..., :-1]) @ self.basis.T
        coef[..., 0] += self.origin
        return np.concatenate([coef, sigma], -1)

    def theta(self, parameters: Array) -> Array:
        """θ from (β, σ), along the last axis."""
        coef = parameters[..., :-1].copy()
        coef[..., 0] -= self.origin
        whitened = np.linalg.solve(self.basis, coef.reshape(-1, coef.shape[-1]).T).T
        sigma = parameters[..., -1:]
        gamma = (whitened.reshape(coef.shape) - self.guess) / sigma
        return np.concatenate([gamma, self.unit / sigma], -1)

    def change(self, theta: Array, steps: Array) -> Array:
        """parameters(θ) − parameters(θ + step), without the cancellation of that subtraction."""
        sigma, moved = self.unit / theta[-1], theta + steps
        drop = sigma * steps[:, -1:] / moved[:, -1:]
        return np.hstack([(drop * moved[:, :-1] - sigma * steps[:, :-1]) @ self.basis.T, drop])

    def jacobian(self, theta: Array) -> Array:
        """The derivative of (β, σ) in the free part of θ."""
        sigma = self.unit / theta[-1]
        jacobian = np.zeros((len(theta), len(theta)))
        jacobian[:-1, :-1] = sigma * self.basis
        jacobian[:, -1] = -sigma / theta[-1] * np.r_[self.basis @ theta[:-1], 1]
        return jacobian[:, : self.free]

    def on_data_scale(self, value: float) -> float:
        """A kernel's total as a log-likelihood of the recorded times."""
        exact = self.data.exact
        count = self.data.count[exact]
        value -= count.sum() * np.log(self.unit)
        if self.family.logarithmic:
            value -= np.sum(count * np.log(self.data.lower[exact]))
        return float(value)


def whiten(data: Observations) -> tuple[Array, Array]:
    """Orthonormal columns (as rows) that span the design, and the basis that gives them."""
    share = data.count / data.count.sum()
    x, basis = np.ones((len(data.terms), len(data))), np.eye(len(data.terms))
    if not data.names:
        return x, basis
    first = data.X[share.argmax()]  # taken out beforehand, since that subtraction is exact
    parts = [slice(start, start + CHUNK // 4) for start in range(0, len(data), CHUNK // 4)]
    centred = x[1:]
    for part in parts:
        np.subtract(data.X[part].T, first[:, None], out=centred[:, part])
    rest = centred @ share
    centred -= rest[:, None]
    # A triangle of the columns themselves: their cross-product would lose twice the digits.
    triangle = triangle_of((centred[:, part] * np.sqrt(share[part])).T for part in parts)
    mean, spread = first + rest, np.linalg.norm(triangle, axis=0)
    _require_distinct(data.names, triangle, np.hypot(mean, spread))
    _, values, vectors = np.linalg.svd(triangle / spread)
    # The symmetric root keeps each column nearest to its covariate.
    basis[1:, 1:] = (vectors.T / values) @ vectors / spread[:, None]
    basis[0, 1:] = -mean @ basis[1:, 1:]
    for part in parts:
        centred[:, part] = basis[1:, 1:].T @ centred[:, part]
    return x, basis


def triangle_of(blocks: Iterable[Array]) -> Array:
    """R in the QR decomposition of all those rows; by blocks it stays in the processor's cache."""
    each = [np.asarray(np.linalg.qr(block, "r")) for block in blocks if len(block)]
    return each[0] if len(each) == 1 else np.asarray(np.linalg.qr(np.vstack(each), "r"))


def _require_distinct(names: tuple[str, ...], triangle: Array, sizes: Array) -> None:
    """Refuse covariates that differ from a constant, or from each other, by little but rounding."""
    for name, spread, size in zip(names, np.linalg.norm(triangle, axis=0), sizes, strict=True):
        if spread <= _LEAST_DISTINCT * size:
            prior = shlex.quote(f"{name}=between(LOW,HIGH)")
            remedy = (
                "Remove it; X needs no intercept column. If it is the one stress of a test, say "
                f"what you know of its coefficient: --prior {prior}."
            )
            if spread > 0:
                remedy = "If its digits beyond the 11th matter, subtract a constant from it first."
            raise Confounded(
                f"Covariate {name!r} is constant, so it cannot be told from the intercept. {remedy}"
            )
    _, values, vectors = np.linalg.svd(triangle / sizes)
    if len(lost := vectors[np.sum(values > _LEAST_DISTINCT) :]):
        involved = np.array(names)[np.abs(lost).max(axis=0) > 1e-5].tolist()
        if any(":" in name and "[" in name for name in involved):
            raise Confounded(
                f"Covariates {join_words(map(repr, involved))} are collinear, since some "
                "combination of the levels has too few rows, or none. Leave out the interaction, "
                "or make one column of the combinations that there are."
            )
        raise Confounded(
            f"Covariates {join_words(map(repr, involved))} are collinear. Remove one of them; or "
            "if they are powers or products, subtract a typical value from each factor first."
        )


def _least_squares(x: Array, y: Array, weights: Array) -> Array:
    parts = (slice(start, start + CHUNK) for start in range(0, len(y), CHUNK))
    squares = sum((x[:, part] * weights[part]) @ x[:, part].T for part in parts)
    inverse = np.linalg.pinv(squares, rcond=1e-12, hermitian=True)
    coef = inverse @ (x @ (weights * y))
    return coef + inverse @ (x @ (weights * (y - coef @ x)))


def single_layout(data: Observations, family: Family) -> Layout:
    if data.grouping is not None:
        return LotLayout(InLots(family, rough_fit, data.grouping.column), data)
    return Layout(Single(family, rough_fit), data)


def rough_fit(
    data: Observations, family: Family, like: Observations | None = None
) -> tuple[Array, float]:
    """The coefficients and σ by maximum likelihood; or, where there is none, a first guess.

    Where these data cannot tell the covariates apart, the slopes are those of the data `like`.
    """
    # The starts of one model ask this of the same data many times.
    if family not in (known := data._memo):
        known[family] = _rough_fit(data, family, like)
    return known[family]


def _rough_fit(
    data: Observations, family: Family, like: Observations | None
) -> tuple[Array, float]:
    data = data.replace(right_truncation=np.full(len(data), np.inf)) if data.truncated else data
    try:
        likelihood = Likelihood.build(data, replace(family, errors=family.errors.simplest))
    except DataError as error:
        if error.rows:
            raise
        slopes = np.zeros(len(data.names)) if like is None else rough_fit(like, family)[0][1:]
        coef, sigma = rough_fit(data.replace(X=data.X[:, :0], names=()), family)
        return np.r_[coef - data.X.mean(axis=0) @ slopes, slopes], sigma
    found = likelihood.maximum()
    vector = likelihood.parameters(found.theta[0] if found.converged[0] else likelihood.start())
    return vector[:-1], float(vector[-1])
