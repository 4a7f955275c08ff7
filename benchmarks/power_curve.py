"""The share of planted outliers that the screen finds, by their size. Weibull lives of shape 2.

Usage: python -m benchmarks.power_curve [samples a cell]
"""

import sys

import numpy as np

import analytic as an

LATE, EARLY = (3, 4, 6, 8, 16), (0.05, 0.02, 0.01, 0.005, 0.001)  # times the scale
DESIGNS = {  # units, outliers, and the share still running at the end
    "one in 30": (30, 1, 0.0),
    "three in 15": (15, 3, 0.0),
    "one in 30, 70% censored": (30, 1, 0.7),
}


def power(size: float, n: int, outliers: int, censored: float, samples: int) -> str:
    end = np.sqrt(-np.log(censored)) if censored else np.inf
    if size > end:
        return "–"
    rng, found = np.random.default_rng(0), []
    while len(found) < samples:
        lives = np.r_[size * (1 + np.arange(outliers) / 16), rng.weibull(2, n - outliers)]
        try:
            screen = an.screen(an.Observations(np.minimum(lives, end), lives < end))
        except an.NoEstimateError:
            continue
        found.append(screen.flagged[:outliers].mean())
    return f"{np.mean(found):.0%}"


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("| times the scale | " + " | ".join(map(str, (*LATE, *EARLY))) + " |")
    for name, design in DESIGNS.items():
        cells = (power(size, *design, samples) for size in (*LATE, *EARLY))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
