"""The share of clean samples in which Achcar's rule flags something, given the true spread.

Usage: python -m benchmarks.achcar_rule [samples a cell]
"""

import sys

import numpy as np

import analytic as an


def main() -> None:
    rng, samples = np.random.default_rng(0), int(sys.argv[1]) if len(sys.argv) > 1 else 300
    weibull = {"shape": 2, "scores": "empirical", "prob": 0.98, "interval": "equal-tailed"}
    print("| n | Normal, 95% | Weibull, 98% |")
    for n in (16, 50):
        flags = [
            (
                bool(an.achcar_rule(rng.normal(size=n), sigma=1, interval="equal-tailed").rows),
                bool(an.achcar_rule(rng.weibull(2, n), "weibull", **weibull).rows),
            )
            for _ in range(samples)
        ]
        print("| {} | {:.0%} | {:.0%} |".format(n, *np.mean(flags, axis=0)), flush=True)


if __name__ == "__main__":
    main()
