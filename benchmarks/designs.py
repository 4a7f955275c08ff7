"""Simulated life data for the benchmarks and for their quick versions in the tests."""

import numpy as np
from scipy import stats

import analytic as an

DISTRIBUTIONS = {
    "normal": stats.norm(10, 1),
    "lognormal": stats.lognorm(0.5),
    "weibull": stats.weibull_min(2),
    "exponential": stats.expon(),
    "loglogistic": stats.fisk(4),
    "gamma": stats.gamma(3),
}
CONDITIONS = ("complete", "30% censored", "70% censored", "two covariates", "rounded")


def clean_sample(family: str, n: int, condition: str, rng: np.random.Generator) -> an.Observations:
    """A sample without outliers. Censoring ends the test at a fixed time."""
    distribution = DISTRIBUTIONS[family]
    y = distribution.rvs(n, random_state=rng)
    if condition.endswith("censored"):
        end = distribution.isf(int(condition[:2]) / 100)
        return an.Observations(np.minimum(y, end), event=y <= end)
    if condition == "two covariates":
        X = rng.standard_normal((n, 2))
        shift = X @ [0.5, -0.3]
        return an.Observations(y + shift if family == "normal" else y * np.exp(shift), X=X)
    if condition == "rounded":
        step = distribution.std() / 3
        y = np.maximum(np.round(y / step), 1) * step  # nobody records a life of 0
    return an.Observations(y)


def fleet(family: str, n: int, covariates: int = 5, seed: int = 0) -> dict[str, np.ndarray]:
    """Columns of a large regression data set, about a third censored at random."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, covariates))
    noise = rng.standard_normal(n) if family == "lognormal" else np.log(rng.exponential(size=n))
    life = 7 + X @ np.linspace(-0.3, 0.3, covariates) * np.sqrt(5 / covariates) + 0.5 * noise
    end = np.median(life) + 0.4 + 0.7 * rng.standard_normal(n)
    return {"y": np.exp(np.minimum(life, end)), "event": life <= end, "X": X}


def plant(columns: dict[str, np.ndarray], outliers: int, remote: int = 0) -> dict[str, np.ndarray]:
    """Make the first rows gross early and late failures, and the next ones high in leverage."""
    y, event, X = (columns[name].copy() for name in ("y", "event", "X"))
    effect = X[:outliers] @ np.linspace(-0.3, 0.3, X.shape[1]) * np.sqrt(5 / X.shape[1])
    y[:outliers] = np.exp(7 + effect + np.resize([-14.0, 5.0], outliers))
    event[:outliers] = True
    X[outliers : outliers + remote, X.shape[1] // 2] += 60
    return {"y": y, "event": event, "X": X}


def false_alarm_rate(
    family: str, n: int, condition: str, samples: int, side: str = "both"
) -> tuple[float, int]:
    """The rate among `samples` that can be screened, and how many others had too few failures."""
    rng = np.random.default_rng([list(DISTRIBUTIONS).index(family), n, CONDITIONS.index(condition)])
    alarms, refused = [], 0
    while len(alarms) < samples:
        try:
            found = an.screen(clean_sample(family, n, condition, rng), family, side=side)
        except an.NoEstimateError:
            refused += 1
        else:
            alarms.append(found.flagged.any())
    return float(np.mean(alarms)), refused
