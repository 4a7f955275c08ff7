"""How often some pair of six equal levels is said to differ.

Usage: python -m benchmarks.pairs [SAMPLES]
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed

import bayesmodels as bm

# The family, the units of each level, and the shares that are still running and not detected.
DESIGNS = [
    ("normal", 5, 0.0, 0.0),
    ("weibull", 8, 0.0, 0.0),
    ("weibull", 15, 0.5, 0.0),
    ("lognormal", 20, 0.7, 0.0),
    ("lognormal", 12, 0.0, 0.5),
    ("lognormal", 20, 0.0, 0.7),
]


def some_pair_differs(family: str, units: int, running: float, unseen: float, seed: int) -> bool:
    rng, size = np.random.default_rng([seed, units]), 6 * units
    values = rng.weibull(2, size) if family == "weibull" else rng.normal(size=size)
    values = np.exp(values) if family == "lognormal" else values
    limit, end = np.quantile(values, [unseen, 1 - running])
    cells = [f"<{limit}" if y < limit else f"{end}+" if y > end else f"{y}" for y in values]
    table = {"y": cells, "level": list("abcdef") * units}
    with warnings.catch_warnings(action="ignore"):
        result = bm.analyze(table, time="y", formula="level", family=family, progress=False)
    none = 0 if family == "normal" else 1
    pairs = (one for one in result.conclusion if " against " in one.label)
    return any(not one.interval[0] <= none <= one.interval[1] for one in pairs)


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 300
    for design in DESIGNS:
        found = Parallel(-1)(delayed(some_pair_differs)(*design, seed) for seed in range(samples))
        print(f"{design}: {np.mean(found):.1%} of {samples}", flush=True)
