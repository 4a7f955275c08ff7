"""How often some pair of six equal levels is said to differ.

Usage: python -m benchmarks.pairs [SAMPLES]
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed

import bayesmodels as bm

# The family, the units of each level, and the share that is censored.
DESIGNS = [("normal", 5, 0.0), ("weibull", 8, 0.0), ("weibull", 15, 0.5), ("lognormal", 20, 0.7)]


def some_pair_differs(family: str, units: int, censored: float, seed: int) -> bool:
    rng, size = np.random.default_rng([seed, units]), 6 * units
    values = rng.weibull(2, size) if family == "weibull" else rng.normal(size=size)
    values = np.exp(values) if family == "lognormal" else values
    end = np.quantile(values, 1 - censored)
    table = {"y": np.minimum(values, end), "ended": values <= end, "level": list("abcdef") * units}
    with warnings.catch_warnings(action="ignore"):
        options = {"event": "ended", "formula": "level", "family": family, "progress": False}
        result = bm.analyze(table, time="y", **options)
    none = 0 if family == "normal" else 1
    pairs = (one for one in result.conclusion if " against " in one.label)
    return any(not one.interval[0] <= none <= one.interval[1] for one in pairs)


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 300
    for design in DESIGNS:
        found = Parallel(-1)(delayed(some_pair_differs)(*design, seed) for seed in range(samples))
        print(f"{design}: {np.mean(found):.1%} of {samples}", flush=True)
