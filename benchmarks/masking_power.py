"""How many planted outliers each method finds, and how many clean points it flags with them.

Usage: python -m benchmarks.masking_power [samples a cell]
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy import stats

import analytic as an

ALPHA = 0.05
Design = Callable[[np.random.Generator], tuple[an.Observations, int]]  # the planted rows come last


def sample_with(n: int, planted: list[float]) -> Design:
    return lambda rng: (an.Observations(np.r_[rng.weibull(2, n - 3), planted]), 3)


def regression_with(x: list[float] | None, factors: list[float]) -> Design:
    """60 units, log scale = x, shape 2, about 30% censored; failures at `factors` × their scale."""

    def design(rng: np.random.Generator) -> tuple[an.Observations, int]:
        stress, planted = rng.standard_normal(60), len(factors)
        if x is not None:
            stress[-planted:] = x
        life, end = rng.weibull(2, 60), rng.uniform(0.5, 1.9, 60)
        life[-planted:], end[-planted:] = factors, np.inf
        return an.Observations(np.exp(stress) * np.minimum(life, end), life <= end, stress), planted

    return design


DESIGNS = {
    "n = 15, late": sample_with(15, [8, 8.5, 9]),
    "n = 30, late": sample_with(30, [8, 8.5, 9]),
    "n = 15, early": sample_with(15, [0.001, 0.0012, 0.0015]),
    "n = 30, early": sample_with(30, [0.001, 0.0012, 0.0015]),
    "regression, late": regression_with(None, [8, 8.5, 9]),
    "regression, early": regression_with(None, [0.001, 0.0012, 0.0015]),
    "regression, late at high leverage": regression_with([5, 5.1, 5.2, 5.3], [30, 32, 34, 36]),
    "regression, early at high leverage": regression_with(
        [5, 5.1, 5.2, 5.3], [1e-3, 1.1e-3, 1.2e-3, 1.3e-3]
    ),
}


def achcar(data: an.Observations) -> np.ndarray:
    """The 98% equal-tailed intervals of his Table 5, given the true shape, at median ranks."""
    n, squares = len(data), data.y**2
    hazard = -np.log1p(-an.plotting_positions(n)[squares.argsort().argsort()])
    pivot = 2 * (squares.sum() - squares) * hazard / squares
    low, high = stats.chi2.ppf([0.01, 0.99], 2 * (n - 1))
    return (pivot < low) | (pivot > high)


def extreme_deviates(fit: an.Fit, steps: int) -> np.ndarray:
    """Rosner's generalised ESD on the failures' log residuals; one step is Grubbs's test."""
    data = fit.data
    residual = np.log(data.y) - data.X @ fit.coef[1:]
    left, removed, found = list(np.flatnonzero(data.failed)), [], 0
    for step in range(steps):
        values, n = residual[left], len(left)
        deviates = np.abs(values - values.mean()) / values.std(ddof=1)
        t = stats.t.isf(ALPHA / (2 * n), n - 2)
        if deviates.max() > (n - 1) * t / np.sqrt(n * (n - 2 + t * t)):
            found = step + 1
        removed.append(left.pop(int(deviates.argmax())))
    return np.isin(np.arange(len(data)), removed[:found])


def deviance(fit: an.Fit) -> np.ndarray:
    data = fit.data
    u = (np.log(data.y) - fit.coef[0] - data.X @ fit.coef[1:]) / fit.sigma
    squared = 2 * (np.exp(u) - data.failed * (1 + u))
    return squared > stats.norm.isf(ALPHA / (2 * len(data))) ** 2


METHODS: dict[str, Callable[[an.Fit], np.ndarray | None]] = {
    "`screen`": lambda fit: an.screen(fit.data, "weibull", ALPHA).flagged,
    "Achcar's rule": lambda fit: None if fit.data.names else achcar(fit.data),
    "Grubbs": lambda fit: extreme_deviates(fit, 1),
    "generalised ESD": lambda fit: extreme_deviates(fit, len(fit.data) // 5),
    "deviance residuals": deviance,
}


def power(design: Design, samples: int) -> dict[str, tuple[float, float]]:
    """By method: the share of planted points found, and the mean number of clean ones flagged."""
    rng = np.random.default_rng(0)
    results: dict[str, list[tuple[float, float]]] = {}
    for _ in range(samples):
        data, planted = design(rng)
        fit = an.fit(data, "weibull")
        for name, method in METHODS.items():
            if (flags := method(fit)) is not None:
                results.setdefault(name, []).append(
                    (flags[-planted:].mean(), flags[:-planted].sum())
                )
    return {name: tuple(np.mean(values, axis=0)) for name, values in results.items()}


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("| design | " + " | ".join(METHODS) + " |\n" + "|---" * (len(METHODS) + 1) + "|")
    for label, design in DESIGNS.items():
        found = power(design, samples)
        cells = ["{:.1%} ({:.2f})".format(*found[m]) if m in found else "–" for m in METHODS]
        print(f"| {label} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
