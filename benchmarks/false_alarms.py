"""The share of clean samples in which the screen flags anything, at alpha = 0.05.

Usage: python -m benchmarks.false_alarms [samples a cell] [family ...]
"""

import sys

import numpy as np

import analytic as an
from benchmarks.designs import CONDITIONS, DISTRIBUTIONS, clean_sample

SIZES = (10, 15, 30, 200)


def false_alarm_rate(
    family: str, n: int, condition: str, samples: int, side: str = "both"
) -> tuple[float, int]:
    """The rate among `samples` that can be screened, and how many others had too few failures."""
    rng = np.random.default_rng([list(DISTRIBUTIONS).index(family), n, CONDITIONS.index(condition)])
    alarms, refused = [], 0
    while len(alarms) < samples:
        try:
            found = an.screen(clean_sample(family, n, condition, rng), family, side=side)
        except an.NoEstimateError:
            refused += 1
        else:
            alarms.append(found.flagged.any())
    return float(np.mean(alarms)), refused


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("| family | n | " + " | ".join(CONDITIONS) + " | redrawn |")
    print("|---" * (len(CONDITIONS) + 3) + "|")
    for family in sys.argv[2:] or DISTRIBUTIONS:
        for n in SIZES:
            rates, refused = zip(
                *(false_alarm_rate(family, n, condition, samples) for condition in CONDITIONS),
                strict=True,
            )
            cells = " | ".join(f"{100 * rate:.1f}" for rate in rates)
            print(f"| {family} | {n} | {cells} | {sum(refused)} |", flush=True)


if __name__ == "__main__":
    main()
