"""Warranty forecasts when production changes: how often they hold, and what caution costs.

Usage: python -m benchmarks.shipments [SAMPLES]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bayesmodels as bm
from tests.warranties import OPTIONS, PRODUCTION, warranty_table


def one_sample(production: str, seed: int) -> dict:
    rng = np.random.default_rng([seed, *production.encode()])
    table, later = warranty_table(PRODUCTION[production], rng)
    with warnings.catch_warnings(action="ignore"):
        result = bm.analyze(table, **OPTIONS, as_is="shipped", progress=False)
    forecast = result.forecast
    (low, high), alike = forecast.interval, forecast.cautious_interval or forecast.model_interval
    (challenge,) = (one for one in result.challenges if one.subject.startswith("levels by"))
    return {
        "production": production,
        "holds": low <= later <= high,
        "holds if all are alike": alike[0] <= later <= alike[1],
        "a change is told": challenge.counts,
        "times as wide": (high - low) / np.ptp(alike),
    }


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 100
    jobs = (delayed(one_sample)(name, seed) for name in PRODUCTION for seed in range(samples))
    found = pd.DataFrame(Parallel(-1)(jobs)).groupby("production")
    print(found.mean().assign(widest=found["times as wide"].max()).round(2).to_string())
