"""Lots: calibration, the bound for all lots, the screens, and the cost.

Usage: python -m benchmarks.lots [calibration | bound | screens | cost] [samples a cell] [seed]
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize, stats

import analytic as an
import bayesmodels as bm

LOTS = (4, 10, 40)
PRIORS = {"Intercept": "Normal(0, 0.5)", "sigma": "LogNormal(-1, 0.3)", "sd_lot": "HalfNormal(0.4)"}
ERRORS = {"weibull": stats.gumbel_l, "lognormal": stats.norm}


def study(
    rng: np.random.Generator, family: str, effects: Any, sizes: Any, sigma: float, end: float
) -> an.Observations:
    lot = np.repeat(np.arange(len(effects)), sizes)
    lives = np.exp(effects[lot] + sigma * ERRORS[family].rvs(len(lot) * [0], random_state=rng))
    return an.Observations(np.minimum(lives, end), lives < end, lot=lot)


def at_random(rng: np.random.Generator, lots: int) -> tuple[str, an.Observations, float, float]:
    """Lots of 2 to 10 units, of one size or not; sd from σ/5 to 3σ; up to half censored."""
    family, sigma = str(rng.choice(list(ERRORS))), 0.3
    sd = sigma * np.exp(rng.uniform(np.log(0.2), np.log(3)))
    sizes = rng.integers(2, 11, lots if rng.random() < 0.5 else None)
    end = np.inf if rng.random() < 0.5 else quantile(family, rng.uniform(0.5, 1), sigma, sd)
    return family, study(rng, family, rng.normal(0, sd, lots), sizes, sigma, end), sigma, sd


def quantile(family: str, prob: float, sigma: float, sd: float) -> float:
    """Of all lots together."""
    z, weights = np.polynomial.hermite_e.hermegauss(101)

    def excess(y: float) -> float:
        return (
            weights @ ERRORS[family].cdf(((y - sd * z) / sigma).clip(max=30)) / weights.sum() - prob
        )

    return float(np.exp(optimize.brentq(excess, -20, 20)))


def posterior(data: an.Observations, family: str, priors: Any = None) -> an.Posterior:
    """From few draws, for speed, unless those are too few to be trusted."""
    with suppress(an.NoEstimateError):
        return an.posterior(data, family, priors=priors, draws=2000)
    return an.posterior(data, family, priors=priors)


def ranks(rng: np.random.Generator, lots: int) -> dict[str, float]:
    mu, sigma, sd = rng.normal(0, 0.5), rng.lognormal(-1, 0.3), abs(rng.normal(0, 0.4))
    effects = rng.normal(0, sd, lots + 1)
    data = study(rng, "weibull", mu + effects[:-1], 4, sigma, 1.3)
    post = posterior(data, "weibull", PRIORS)
    b10 = np.exp(mu + sigma * stats.gumbel_l.ppf(0.1) + effects)
    return {
        "Intercept": post["Intercept"].cdf(mu),
        "sigma": post["sigma"].cdf(sigma),
        "sd_lot": post["sd_lot"].cdf(sd),
        "all lots": post.life_quantile(0.1).cdf(np.exp(mu) * quantile("weibull", 0.1, sigma, sd)),
        "a new lot": post.life_quantile(0.1, {"lot": "new"}).cdf(b10[-1]),
        "a lot seen": post.life_quantile(0.1, {"lot": 0}).cdf(b10[0]),
    }


def bound(rng: np.random.Generator, lots: int) -> dict[str, float]:
    family, data, sigma, sd = at_random(rng, lots)
    lower = posterior(data, family).life_quantile(0.1).ppf(0.05)
    return {"the bound is too high": lower > quantile(family, 0.1, sigma, sd)}


def alarms(rng: np.random.Generator, lots: int) -> dict[str, float]:
    family, data, _, _ = at_random(rng, lots)
    fit = an.fit(data, family)
    return {
        "a lot flagged": an.screen_lots(fit).flagged.any(),
        "a row flagged": an.screen(data, family).flagged.any(),
    }


def power(rng: np.random.Generator, bad: int) -> dict[str, float]:
    """Among 10 complete lots of 5; the bad ones are 6 standard deviations of a lot's mean away."""
    family, sigma = str(rng.choice(list(ERRORS))), 0.3
    sd = sigma * np.exp(rng.uniform(np.log(0.2), np.log(3)))
    effects, away = rng.normal(0, sd, 10), 6 * np.hypot(sd, sigma * ERRORS[family].std() / 5**0.5)
    effects[:bad] = rng.choice([-away, away])
    data = study(rng, family, effects, 5, sigma, np.inf)
    return {
        "all are named": an.screen_lots(an.fit(data, family)).flagged[:bad].all(),
        "a row of theirs flagged": an.screen(data, family).flagged[: 5 * bad].any(),
    }


def repeated(trial: Callable[..., Any], setting: int) -> tuple[dict[str, np.ndarray], int]:
    """And how many samples were refused."""
    samples, seed = [*map(int, sys.argv[2:]), 0][:2] if sys.argv[2:] else (200, 0)

    def one(number: int) -> Any:
        with suppress(an.NoEstimateError):
            return trial(np.random.default_rng([seed, setting, number]), setting)

    found = [one for one in Parallel(-1)(delayed(one)(i) for i in range(samples)) if one]
    return {key: np.array([one[key] for one in found]) for key in found[0]}, samples - len(found)


def table(trial: Callable[..., Any], settings: Any, show: Callable[[np.ndarray], str]) -> None:
    for setting in settings:
        found, refused = repeated(trial, setting)
        cells = "; ".join(f"{key} {show(values)}" for key, values in found.items())
        print(f"{trial.__name__}, {setting}: {cells}; {refused} refused", flush=True)


def timed(function: Callable[[], Any], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def cost() -> None:
    rats = bm.read_observations(
        bm.example("rats").path, time="time", event="status", formula="rx + (1|litter)"
    )
    ours = timed(lambda: an.posterior(rats).summary())
    theirs = timed(lambda: bm.sample(bm.censored_regression(rats), progressbar=False), 2)
    print(f"rats: analytic {ours:.2f} s, bm.sample {theirs:.1f} s, ratio {ours / theirs:.3f}")
    for rows in (25_000, 100_000, 400_000):
        rng, lot = np.random.default_rng(0), np.arange(rows) // 100
        X = rng.normal(size=(rows, 5))
        lives = np.exp(X @ np.full(5, 0.1) + rng.normal(0, 0.3, rows // 100)[lot]) * rng.weibull(
            2, rows
        )
        seen = np.minimum(lives, 1.1), lives < 1.1, X
        data = [an.Observations(*seen) for _ in range(3)]
        plain = timed(lambda data=data: an.fit(data.pop()))
        data = [an.Observations(*seen, lot=lot) for _ in range(4)]
        seconds = timed(lambda data=data: an.fit(data.pop()))
        tracemalloc.start()
        an.fit(data.pop())
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{rows:,} rows: {seconds:.2f} s, {seconds / plain:.0f} plain fits; {peak:.0f} MB")


def main() -> None:
    wanted = sys.argv[1:2] or ["calibration", "bound", "screens", "cost"]

    def share(values: np.ndarray) -> str:
        return f"{values.mean():.1%}"

    if "calibration" in wanted:
        table(ranks, LOTS, lambda values: f"{stats.kstest(values, 'uniform').pvalue:.2f}")
    if "bound" in wanted:
        table(bound, LOTS, share)
    if "screens" in wanted:
        table(alarms, LOTS, share)
        table(power, (1, 2), share)
    if "cost" in wanted:
        cost()


if __name__ == "__main__":
    main()
