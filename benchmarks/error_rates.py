"""False flags and false misfits on clean data, under designs that are drawn at random.

Usage: python -m benchmarks.error_rates [samples a scheme] [seed] [large] [scheme ...]
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed

import analytic as an
from analytic.checking.assessment import Assessment
from analytic.questions.naming import Naming
from analytic.questions.quantile import Quantile
from benchmarks.designs import DISTRIBUTIONS

Rng = np.random.Generator
SMALL, LARGE = (10, 500), (4000, 100_000)  # units


def complete(y, law, rng: Rng) -> dict:
    return {"lower": y, "upper": y}


def ended_at(y, end) -> dict:
    return {"lower": np.minimum(y, end), "upper": np.where(y <= end, y, np.inf)}


def fixed_time(y, law, rng: Rng) -> dict:
    return ended_at(y, law.ppf(rng.uniform(0.1, 0.9)))


def rth_failure(y, law, rng: Rng) -> dict:
    return ended_at(y, np.sort(y)[max(int(rng.uniform(0.05, 0.9) * len(y)), 5) - 1])


def staggered_entry(y, law, rng: Rng) -> dict:
    return ended_at(y, rng.uniform(law.ppf(0.001), law.ppf(rng.uniform(0.5, 0.999)), len(y)))


def sudden_death(y, law, rng: Rng) -> dict:
    """Each set of units is stopped at its first failure."""
    sets = np.arange(len(y)) // rng.integers(2, 7)
    first = np.full(sets[-1] + 1, np.inf)
    np.minimum.at(first, sets, y)
    return ended_at(y, first[sets])


def inspections(y, law, rng: Rng) -> dict:
    times = np.linspace(law.ppf(0.05), law.ppf(rng.uniform(0.5, 0.99)), rng.integers(4, 13))
    edges, place = np.r_[-np.inf, times, np.inf], np.searchsorted(times, y)
    return {"lower": edges[place], "upper": edges[place + 1]}


def detection_limits(y, law, rng: Rng) -> dict:
    limit = rng.choice(law.ppf(rng.uniform(0.05, 0.6, rng.integers(1, 4))), len(y))
    return {"lower": np.where(y < limit, -np.inf, y), "upper": np.maximum(y, limit)}


def delayed_entry(y, law, rng: Rng) -> dict:
    entry = np.where(rng.random(len(y)) < 0.6, law.ppf(rng.uniform(0, 0.6, len(y))), -np.inf)
    return ended_at(y, law.ppf(rng.uniform(0.8, 1))) | {"entry": entry, "seen": y > entry}


def right_truncation(y, law, rng: Rng) -> dict:
    limit = law.ppf(rng.uniform(0.6, 0.999, len(y)))
    return {"lower": y, "upper": y, "right_truncation": limit, "seen": y < limit}


SCHEMES: dict[str, Callable] = {
    scheme.__name__: scheme
    for scheme in (
        complete, fixed_time, rth_failure, staggered_entry, sudden_death, inspections,
        detection_limits, delayed_entry, right_truncation,
    )
}  # fmt: skip


def random_design(scheme: str, rng: Rng, units=SMALL) -> tuple[an.Observations, str]:
    """With up to two covariates; a quarter are rounded, and their ties counted."""
    family = str(rng.choice(list(DISTRIBUTIONS)))
    law, n = DISTRIBUTIONS[family], int(np.exp(rng.uniform(*np.log(units))))
    X = rng.standard_normal((n, rng.choice([0, 0, 1, 2])))
    X = np.sign(X) * (np.abs(X) > 0.43) if rng.random() < 0.5 else X  # three levels
    y, shift = law.rvs(n, random_state=rng), X @ rng.uniform(-0.3, 0.3, X.shape[1])
    rows = SCHEMES[scheme](y + shift if family == "normal" else y * np.exp(shift), law, rng)
    seen = rows.pop("seen", np.ones(n, dtype=bool))
    if rng.random() < 0.25:
        step, exact = law.std() * rng.uniform(0.02, 0.3), rows["lower"] == rows["upper"]
        rounded = np.maximum(np.round(rows["upper"] / step), 0.25) * step  # nobody records 0
        exact &= (rounded > rows.get("entry", 0)) & (rounded < rows.get("right_truncation", np.inf))
        rows |= {end: np.where(exact, rounded, rows[end]) for end in ("lower", "upper")}
    data = an.Observations.intervals(X=X[seen], **{key: one[seen] for key, one in rows.items()})
    return data.merged()[0], family


def alarms(scheme: str, seed: list[int], units=SMALL) -> tuple[bool, bool]:
    """Whether a row is flagged, and whether the model misfits. A design must have a fit."""
    rng = np.random.default_rng(seed)
    warnings.simplefilter("ignore", an.AnalysisWarning)
    while True:
        try:
            fit = an.fit(*random_design(scheme, rng, units))
        except (an.DataError, an.NoEstimateError):
            continue
        at = dict.fromkeys(fit.data.names, 0.0)
        judged = Assessment(
            fit, tuple(Quantile(p, at=at, naming=Naming(fit.layout)) for p in (0.1, 0.5))
        )
        return bool(judged.flagged), judged.misfits


def main() -> None:
    samples = int(sys.argv[1]) if sys.argv[1:] else 500
    seed = int(sys.argv[2]) if sys.argv[2:] else 0
    rows, named = [], set(sys.argv[3:]) - {"large"}
    units = LARGE if "large" in sys.argv[3:] else SMALL
    for index, scheme in enumerate(SCHEMES):
        if scheme in named or not named:
            jobs = (delayed(alarms)(scheme, [seed, index, j], units) for j in range(samples))
            rows.append(np.array(Parallel(-1)(jobs)))
            report(scheme.replace("_", " "), rows[-1])
    report("all", np.vstack(rows))


def report(name: str, found: np.ndarray) -> None:
    shares = [*found.mean(axis=0), found.any(axis=1).mean()]
    print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()
