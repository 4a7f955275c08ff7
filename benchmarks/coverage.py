"""How often the 95% lower bound on B10 is too high, and the forecast's interval holds.

Usage: python -m benchmarks.coverage [samples a design]
"""

import sys
import warnings

import numpy as np
from scipy import stats

import analytic as an
from bayesmodels.analysis.conclusions import Conclusions
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.steps.forecast import Forecast
from bayesmodels.analysis.study import Study
from bayesmodels.tables.reading import read_table

LAW = stats.weibull_min(2)
DESIGNS = ((10, 10), (30, 30), (30, 9), (100, 10), (100, 5), (1000, 5))  # units, expected failures


def conclusions_of(failures: np.ndarray, running: int, end: float) -> Conclusions:
    """What `analyze` concludes, without its model check and screen."""
    table = {"hours": failures.tolist(), "failed": [1] * len(failures), "n": [1] * len(failures)}
    if running:
        for name, value in (("hours", end), ("failed", 0), ("n", running)):
            table[name].append(value)
    options = Options.of({"time": "hours", "event": "failed", "count": "n", "quantiles": [0.1]})
    return Conclusions.of(Study.of(read_table(table, options)[1], options, "")[0])


def simulate(units: int, expected: int, samples: int) -> str:
    rng, end = np.random.default_rng([units, expected]), LAW.ppf(expected / units)
    bounds, held = [], []
    while len(bounds) < samples:
        lives = LAW.rvs(units, random_state=rng)
        failures = lives[lives <= end]
        try:
            found = conclusions_of(failures, units - len(failures), end)
        except an.NoEstimateError:  # no failure, so no bound is given
            continue
        if found.posterior is None:
            continue
        alone = float(found.posterior.life_quantile(0.1).ppf(0.05))
        bounds.append((found.quantiles[0].lower_bound, alone))
        if len(failures) < units:
            low, high = Forecast.of(found, end / 2).interval
            held.append(low <= np.sum((lives > end) & (lives <= 1.5 * end)) <= high)
    ours, alone = np.mean(np.array(bounds) > LAW.ppf(0.1), axis=0)
    forecast = f"{np.mean(held):.1%}" if held else "–"
    return f"| {units:,} | {expected} | {ours:.1%} | {alone:.1%} | {forecast} |"


def main() -> None:
    warnings.simplefilter("ignore", an.AnalysisWarning)
    print("| units | expected failures | bound too high | the posterior's alone | forecast holds |")
    for design in DESIGNS:
        print(simulate(*design, int(sys.argv[1]) if len(sys.argv) > 1 else 1000), flush=True)


if __name__ == "__main__":
    main()
