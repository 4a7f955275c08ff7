"""The commonest priors, and the models' defaults, written out: importing scipy.stats is slow."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.types import Array


@dataclass(frozen=True)
class Normal:
    """As much of a frozen scipy.stats distribution as a `Prior` uses."""

    mu: float
    sigma: float

    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def logpdf(self, value: Array) -> Array:
        score = (np.asarray(value) - self.mu) / self.sigma
        return -0.5 * score**2 - np.log(self.sigma * np.sqrt(2 * np.pi))

    def cdf(self, value: Array) -> Array:
        return special.ndtr((np.asarray(value) - self.mu) / self.sigma)

    def ppf(self, prob: Array) -> Array:
        return self.mu + self.sigma * special.ndtri(prob)


@dataclass(frozen=True)
class LogNormal(Normal):
    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def logpdf(self, value: Array) -> Array:
        logs = _log(value)
        with np.errstate(invalid="ignore"):
            return np.where(logs == -np.inf, -np.inf, super().logpdf(logs) - logs)

    def cdf(self, value: Array) -> Array:
        return super().cdf(_log(value))

    def ppf(self, prob: Array) -> Array:
        return np.exp(super().ppf(prob))


@dataclass(frozen=True)
class Beta:
    alpha: float
    beta: float

    def support(self) -> tuple[float, float]:
        return (0.0, 1.0) if min(self.alpha, self.beta) > 0 else (np.nan, np.nan)

    def logpdf(self, value: Array) -> Array:
        share = np.clip(value, 0, 1)
        kernel = special.xlogy(self.alpha - 1, share) + special.xlog1py(self.beta - 1, -share)
        return np.where(share == value, kernel - special.betaln(self.alpha, self.beta), -np.inf)

    def cdf(self, value: Array) -> Array:
        return special.betainc(self.alpha, self.beta, np.clip(value, 0, 1))

    def ppf(self, prob: Array) -> Array:
        return special.betaincinv(self.alpha, self.beta, prob)


@dataclass(frozen=True)
class Cauchy:
    centre: float
    scale: float

    def support(self) -> tuple[float, float]:
        return (-np.inf, np.inf) if self.scale > 0 else (np.nan, np.nan)

    def logpdf(self, value: Array) -> Array:
        score = (np.asarray(value) - self.centre) / self.scale
        return -np.log1p(score**2) - np.log(np.pi * self.scale)

    def cdf(self, value: Array) -> Array:
        return np.arctan2(self.scale, self.centre - np.asarray(value)) / np.pi

    def ppf(self, prob: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.centre - self.scale / np.tan(np.pi * np.asarray(prob))


@dataclass(frozen=True)
class Student:
    nu: float
    mu: float
    sigma: float

    def support(self) -> tuple[float, float]:
        return (-np.inf, np.inf) if self.nu > 0 else (np.nan, np.nan)

    def logpdf(self, value: Array) -> Array:
        score = (np.asarray(value) - self.mu) / self.sigma
        constant = special.betaln(0.5, self.nu / 2) + np.log(self.sigma * np.sqrt(self.nu))
        return -(self.nu + 1) / 2 * np.log1p(score**2 / self.nu) - constant

    def cdf(self, value: Array) -> Array:
        return special.stdtr(self.nu, (np.asarray(value) - self.mu) / self.sigma)

    def ppf(self, prob: Array) -> Array:
        return self.mu + self.sigma * special.stdtrit(self.nu, prob)


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def support(self) -> tuple[float, float]:
        return (self.low, self.high) if self.low < self.high else (np.nan, np.nan)

    def logpdf(self, value: Array) -> Array:
        inside = (self.low <= value) & (value <= self.high)
        return np.where(inside, -np.log(self.high - self.low), -np.inf)

    def cdf(self, value: Array) -> Array:
        return np.clip((np.asarray(value) - self.low) / (self.high - self.low), 0, 1)

    def ppf(self, prob: Array) -> Array:
        return self.low + np.asarray(prob) * (self.high - self.low)


def _log(value: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(value, 0.0))
