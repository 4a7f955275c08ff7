"""Simulation-based calibration of both routes, under proper priors.

Parameters are drawn from the priors and censored data from the parameters. If a posterior is right,
the share of it below the true value is uniform.

Usage: python -m benchmarks.calibration [analytic | mcmc] [samples a model]
"""

import sys
import warnings

import numpy as np
from scipy import stats

import analytic as an
import bayesmodels as bm

N = 15
LOAD = np.linspace(-1, 1, N)
PRIORS = {
    "normal": {"mu": stats.norm(10, 1), "sigma": stats.lognorm(0.4)},
    "weibull": {"scale": stats.lognorm(0.4, scale=10), "shape": stats.lognorm(0.3, scale=2)},
    "regression": {
        "Intercept": stats.norm(10, 1),
        "load": stats.norm(),
        "sigma": stats.lognorm(0.4),
    },
}


def simulate(model: str, rng: np.random.Generator) -> tuple[dict[str, float], an.Observations]:
    """The test ends at the tenth failure, so that one compiled graph serves every sample."""
    true = {name: prior.rvs(random_state=rng) for name, prior in PRIORS[model].items()}
    if model == "weibull":
        y = true["scale"] * rng.weibull(true["shape"], N)
    elif model == "normal":
        y = rng.normal(true["mu"], true["sigma"], N)
    else:
        y = rng.normal(true["Intercept"] + true["load"] * LOAD, true["sigma"])
    order = np.argsort(y)
    covariates = {"X": LOAD[order], "names": ["load"]} if model == "regression" else {}
    return true, an.Observations(y[order].clip(max=y[order][9]), np.arange(N) < 10, **covariates)


def ranks(route: str, model: str, rng: np.random.Generator) -> list[float]:
    (true, data), priors = simulate(model, rng), PRIORS[model]
    family = "weibull" if model == "weibull" else "normal"
    if route == "analytic":
        posterior = an.posterior(data, family, priors=priors, draws=10_000, seed=rng)
        return [float(posterior[name].cdf(value)) for name, value in true.items()]
    built = {"normal": bm.normal, "weibull": bm.weibull}.get(model)
    twin = built(data, priors=priors) if built else bm.censored_regression(data, family, priors)
    draws = bm.sample(twin, 300, chains=1, cores=1, random_seed=rng, log_likelihood=False)
    return [float((draws.posterior[name] < value).mean()) for name, value in true.items()]


def main() -> None:
    warnings.simplefilter("ignore")
    route = sys.argv[1] if len(sys.argv) > 1 else "analytic"
    samples = int(sys.argv[2]) if len(sys.argv) > 2 else 300
    for model, priors in PRIORS.items():
        rng = np.random.default_rng(0)
        found = np.array([ranks(route, model, rng) for _ in range(samples)])
        tests = stats.kstest(found, "uniform").pvalue
        cells = ", ".join(f"{name} {p:.2f}" for name, p in zip(priors, tests, strict=True))
        inside = np.mean(np.abs(found - 0.5) < 0.45)
        print(f"| {model} | {route} | {samples} | {cells} | {inside:.1%} |", flush=True)


if __name__ == "__main__":
    main()
