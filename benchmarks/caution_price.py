"""What the cautious interval costs when the Weibull is true, and what it buys when it is not."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import analytic as an
from analytic.questions.quantile import Quantile

SAMPLES, SHAPE, SEEN = 60, 2.0, 0.1  # the test stops when that share has failed
PROBS = {"B5, within": 0.05, "B10, the edge": 0.1, "B20": 0.2, "median": 0.5, "B0.01": 1e-4}
OTHERS = {
    "lognormal": stats.lognorm(1),
    "gamma": stats.gamma(3),
    "Gompertz": stats.gompertz(0.1),
}


def both_intervals(data: an.Observations, probs: list[float]) -> list[tuple[Any, Any]]:
    """For each quantile, the Weibull's and the cautious one, on the log scale."""
    with warnings.catch_warnings(action="ignore"):
        both = an.posterior(data), an.posterior(data, model="drifting", draws=2000)
    each = ([np.log(one.ask(Quantile(prob)).equal_tailed()) for one in both] for prob in probs)
    return [(own, (min(own[0], wide[0]), max(own[1], wide[1]))) for own, wide in each]


def under_another(name: str, seed: int) -> dict:
    """The B60 life, from 300 units that are stopped when a fifth are expected to have failed."""
    law = OTHERS[name]
    lives, stop, truth = law.rvs(300, random_state=seed), law.ppf(0.2), np.log(law.ppf(0.6))
    data = an.Observations(np.minimum(lives, stop), lives <= stop).merged()[0]
    own, cautious = (low < truth < high for low, high in both_intervals(data, [0.6])[0])
    return {"truth": name, "ordinary holds": own, "cautious holds": cautious}


def one_sample(failures: int, seed: int) -> list[dict]:
    lives = np.sort(np.random.default_rng([failures, seed]).weibull(SHAPE, int(failures / SEEN)))
    stop = lives[failures - 1]
    data = an.Observations(np.minimum(lives, stop), lives <= stop).merged()[0]
    rows, found = [], both_intervals(data, list(PROBS.values()))
    for (name, prob), (own, (low, high)) in zip(PROBS.items(), found, strict=True):
        truth = np.log(-np.log1p(-prob)) / SHAPE
        with np.errstate(invalid="ignore"):
            ratios = {"width": (high - low) / np.ptp(own), "lower end": np.exp(low - own[0])}
        rows.append({"failures": failures, "answer": name, "holds": low < truth < high} | ratios)
    return rows


def main() -> None:
    jobs = (delayed(one_sample)(r, seed) for r in (5, 10, 30, 100, 1000) for seed in range(SAMPLES))
    found = pd.DataFrame([row for rows in Parallel(-1)(jobs) for row in rows])
    for column, how in (("width", "median"), ("lower end", "median"), ("holds", "mean")):
        table = found.pivot_table(column, "failures", "answer", how)[list(PROBS)]
        print(f"{column} ({how} of {SAMPLES}; widths are on the log scale)\n{table.round(2)}\n")
    jobs = (delayed(under_another)(name, seed) for name in OTHERS for seed in range(200))
    print(pd.DataFrame(Parallel(-1)(jobs)).groupby("truth").mean())


if __name__ == "__main__":
    main()
