"""What the cautious interval costs when the Weibull is true: its width over the model's own."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import analytic as an
from analytic.questions.quantile import Quantile

SAMPLES, SHAPE, SEEN = 60, 2.0, 0.1  # the test stops when that share has failed
PROBS = {"B5, within": 0.05, "B10, the edge": 0.1, "B20": 0.2, "median": 0.5, "B0.01": 1e-4}


def one_sample(failures: int, seed: int) -> list[dict]:
    lives = np.sort(np.random.default_rng([failures, seed]).weibull(SHAPE, int(failures / SEEN)))
    stop = lives[failures - 1]
    data = an.Observations(np.minimum(lives, stop), lives <= stop).merged()[0]
    with warnings.catch_warnings(action="ignore"):
        both = an.posterior(data), an.posterior(data, model="drifting", draws=2000)
    rows = []
    for name, prob in PROBS.items():
        own, drifting = (np.log(one.ask(Quantile(prob)).equal_tailed()) for one in both)
        low, high = min(own[0], drifting[0]), max(own[1], drifting[1])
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


if __name__ == "__main__":
    main()
