"""How often `check_model` wrongly says misfit, blames outliers rightly, and finds a true misfit.

Usage: python -m benchmarks.model_check [samples a cell] [size | blame | power | explained ...]
"""

import sys
from collections.abc import Callable

import numpy as np

import analytic as an
from benchmarks.designs import DISTRIBUTIONS, clean_sample

Maker = Callable[[np.random.Generator], an.Observations]

SIZES = (15, 30, 200)
CONDITIONS = ("complete", "70% censored", "two covariates")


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


def share(make: Maker, family: str, event: Callable[[an.ModelCheck], bool], samples: int) -> float:
    """Among the samples that have a fit."""
    rng, outcomes = np.random.default_rng(13), []
    while len(outcomes) < samples:
        try:
            fit = an.fit(make(rng), family)
        except an.NoEstimateError:
            continue
        outcomes.append(event(an.check_model(fit)))
    return float(np.mean(outcomes))


def is_misfit(check: an.ModelCheck) -> bool:
    return check.verdict == "misfit"


def size(samples: int) -> None:
    print(
        "| family | "
        + " | ".join(f"{c}, n = {' / '.join(map(str, SIZES))}" for c in CONDITIONS)
        + " |"
    )
    for family in DISTRIBUTIONS:
        cells = []
        for condition in CONDITIONS:
            makers = [
                lambda rng, n=n, f=family, c=condition: clean_sample(f, n, c, rng) for n in SIZES
            ]
            cells.append(
                " / ".join(f"{100 * share(m, family, is_misfit, samples):.1f}" for m in makers)
            )
        print(f"| {family} | {' | '.join(cells)} |", flush=True)


def blame(samples: int) -> None:
    def blames_the_rows(check: an.ModelCheck) -> bool:
        return not is_misfit(check) and None in check.explained_by.values()

    for n in SIZES:
        found = share(planted(n, None, None), "weibull", blames_the_rows, samples)
        print(f"| one to three gross outliers, n = {n} | rows blamed | {found:.1%} |", flush=True)


def power(samples: int) -> None:
    for name, make in MISFITS.items():
        print(f"| {name} | misfit | {share(make, 'weibull', is_misfit, samples):.1%} |", flush=True)


def explained(samples: int) -> None:
    for family, n in (("lognormal", 50), ("loglogistic", 100)):
        found = share(
            lambda rng, f=family, n=n: clean_sample(f, n, "complete", rng),
            "weibull",
            lambda check: None in check.explained_by.values(),
            samples,
        )
        print(f"| {n} {family} values | an unexplained outlier | {found:.1%} |", flush=True)
    for side in ("late", "early"):
        found = share(
            planted(30, 3, side),
            "weibull",
            lambda check: all(check.explained_by.get(row, True) is None for row in (1, 2, 3)),
            samples,
        )
        print(f"| three gross {side} outliers in 30 | all unexplained | {found:.1%} |", flush=True)


def main() -> None:
    parts = {"size": size, "blame": blame, "power": power, "explained": explained}
    for name in sys.argv[2:] or parts:
        parts[name](int(sys.argv[1]) if len(sys.argv) > 1 else 500)


if __name__ == "__main__":
    main()
