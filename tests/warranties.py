"""Warranty tables whose shipments are not all made alike, for the tests and a benchmark."""

import numpy as np
import pandas as pd

SHIPMENTS, UNITS, HORIZON, WARRANTY = 14, 1500, 12, 24
OPTIONS = {"shipped": "shipped", "forecast": HORIZON, "warranty": WARRANTY, "returns": "new"}
MONTHS = pd.period_range("2025-01", periods=SHIPMENTS + 1, freq="M").astype(str)

# Each shipment's hazard, as a multiple of the usual.
PRODUCTION = {
    "steady": np.ones(SHIPMENTS),
    "stepped up": np.r_[np.ones(9), np.full(5, 3.0)],
    "mended": np.r_[np.full(7, 3.0), np.ones(7)],
    "sliding": np.geomspace(1, 3, SHIPMENTS),
}


def weibull(age):
    return (age / 170) ** 1.3


def warranty_table(hazards, rng, cumulative_hazard=weibull):
    """The returns so far, and the number that come in the horizon."""
    rows, later = [], 0
    for k, hazard in enumerate(hazards):
        shares = -np.expm1(-hazard * cumulative_hazard(np.arange(WARRANTY + 1)))
        returns = rng.multinomial(UNITS, np.diff(np.r_[shares, 1]))[:-1]
        age = SHIPMENTS - k
        rows.append([MONTHS[k], UNITS, *[np.nan] * k, *returns[:age]])
        later += returns[age : age + HORIZON].sum()
    return pd.DataFrame(rows, columns=["month", "shipped", *MONTHS[1:]]), later
