"""How often `check_model` finds a true misfit, what it advises, and what it calls an outlier.

Usage: python -m benchmarks.model_check [samples a cell]
"""

import sys
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed

import analytic as an
from benchmarks.designs import DISTRIBUTIONS

Maker = Callable[[np.random.Generator], an.Observations]


def limited(rng: np.random.Generator) -> an.Observations:
    lives = rng.exponential(size=rng.binomial(1000, 0.03))
    lives = lives[lives < 10]
    return an.Observations(
        [*lives, 10], [1] * len(lives) + [0], count=[1] * len(lives) + [1000 - len(lives)]
    )


MISFITS: dict[str, Maker] = {
    "100 lognormal values": lambda rng: an.Observations(rng.lognormal(size=100)),
    "1 plus Weibull(1.3), n = 100": lambda rng: an.Observations(1 + rng.weibull(1.3, 100)),
    "the lesser of 30·Weibull(0.6) and Weibull(5), n = 100": lambda rng: an.Observations(
        np.minimum(30 * rng.weibull(0.6, 100), rng.weibull(5, 100))
    ),
    "3% of 1,000 units can fail": limited,
}


def planted(n: int, count: int | None, side: str | None) -> Maker:
    """Weibull lives of shape 2, with one to three at 30 times the scale or a thousandth of it."""

    def make(rng: np.random.Generator) -> an.Observations:
        lives, size = rng.weibull(2, n), count or rng.integers(1, 4)
        late = rng.random() < 0.5 if side is None else side == "late"
        lives[:size] = (30 if late else 0.001) * np.array([1, 1.1, 1.2])[:size]
        return an.Observations(lives)

    return make


def summary(make: Maker, seed: int) -> dict[str, bool]:
    """Of a check of the Weibull, on the first sample that has a fit."""
    rng = np.random.default_rng([13, seed])
    while True:
        try:
            check = an.check_model(an.fit(make(rng)))
        except an.NoEstimateError:
            continue
        advice, status = check.advice, check.status.values()
        return {
            "misfit": check.verdict == "misfit",
            "advice": advice is not None,
            "plain": advice is not None and advice.title in DISTRIBUTIONS,
            "outlier": "outlier" in status,
            "explained": "explained" in status,
        }


def main() -> None:
    samples = int(sys.argv[1]) if sys.argv[1:] else 200
    makers = MISFITS | {
        "30 lognormal values": lambda rng: an.Observations(rng.lognormal(size=30)),
        "one to three gross outliers in 30": planted(30, None, None),
    }
    print("| data | misfit | of those, advised | a plain family | an outlier | a row explained |")
    for name, make in makers.items():
        found = Parallel(-1)(delayed(summary)(make, seed) for seed in range(samples))
        share = {key: np.mean([one[key] for one in found]) for key in found[0]}
        for key in ("advice", "plain"):
            share[key] /= share["misfit"] or 1
        print(f"| {name} | {' | '.join(f'{one:.0%}' for one in share.values())} |", flush=True)


if __name__ == "__main__":
    main()
