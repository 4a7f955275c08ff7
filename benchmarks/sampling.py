"""Effective draws a second on the motorettes, for the worst parameter, with warm compile caches.

Each time covers building the model, compiling from the cache, tuning and drawing.
"""

import logging
import time
import warnings

import numpy as np
import pymc as pm

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat

TABLE = bm.example("motorette").table()
X = 1000 / (TABLE.temp.to_numpy() + 273.15)
DATA = an.Observations(TABLE.hours, TABLE.failed, X, ["slope"])


def hand_written(seed: int, centred: bool):
    x = (X - X.mean()) / X.std() if centred else X
    y = np.log(TABLE.hours.to_numpy())
    with pm.Model():
        intercept, slope = pm.Flat("Intercept"), pm.Flat("slope")
        sigma = pm.Deterministic("sigma", pm.math.exp(pm.Flat("log_sigma")))
        life = pm.Normal.dist(intercept + slope * x, sigma)
        pm.Censored("y", life, lower=None, upper=np.where(TABLE.failed, np.inf, y), observed=y)
        return pm.sample(chains=4, nuts_sampler="pymc", random_seed=seed, progressbar=False)


def rate(run, seed: int) -> tuple[float, int]:
    began = time.perf_counter()
    result = run(seed)
    seconds = time.perf_counter() - began
    if isinstance(result, an.Posterior):
        return result.diagnostics["effective_size"] / seconds, 0
    scalars = arviz_compat.scalar_draws(result, only=("Intercept", "slope", "sigma"))
    worst = min(arviz_compat.ess(values) for values in scalars.values())
    return worst / seconds, arviz_compat.divergences(result)


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    runs = {
        "hand-written, centred": lambda seed: hand_written(seed, centred=True),
        "hand-written, uncentred": lambda seed: hand_written(seed, centred=False),
        "bm.sample": lambda s: bm.sample(bm.censored_regression(DATA, "lognormal"), random_seed=s),
        "an.posterior": lambda seed: an.posterior(DATA, "lognormal", seed=seed),
    }
    print(f"PyMC {pm.__version__}; the median of three seeds, after one run to warm the caches")
    rates = []
    for name, run in runs.items():
        each, divergences = zip(*[rate(run, seed) for seed in range(4)][1:], strict=True)
        rates.append(np.median(each))
        ratios = ", ".join(f"{rates[-1] / peer:,.1f}" for peer in rates[:2])
        print(
            f"{name}: {rates[-1]:,.1f}/s; divergences {divergences}; ratios to the peers {ratios}"
        )


if __name__ == "__main__":
    main()
