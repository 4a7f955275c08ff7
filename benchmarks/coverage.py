"""How often a 95% lower bound is too high, and the forecast's interval holds.

Usage: python -m benchmarks.coverage [bounds|covariates|forecasts] [samples a design]
"""

import sys
import warnings
from itertools import product

import numpy as np
from scipy import stats

import analytic as an
from bayesmodels.analysis.belief import Belief
from bayesmodels.analysis.forecast import ForecastClaim
from bayesmodels.analysis.options import Options
from bayesmodels.analysis.study import Study
from bayesmodels.tables.life_table import GivenData

LAW, UNITS = stats.weibull_min(2), 50
FORECASTS = ((30, 9), (100, 10), (100, 5), (1000, 5))  # units, expected failures

# The stresses, the units and the expected failures at each, and the stress that is asked about.
STRESSES = {
    "a level with 4 expected failures, beside one with 20": ((0, 1), (50, 50), (4, 20), 0),
    "the mildest of three stresses, with 1, 5 and 10": ((0, 1, 2), (20, 20, 20), (1, 5, 10), 0),
    "a step milder than those": ((0, 1, 2), (20, 20, 20), (1, 5, 10), -1),
    "two steps milder than three with 4, 8 and 12": ((0, 1, 2), (40, 20, 15), (4, 8, 12), -2),
}


def conclusions_of(lives: np.ndarray, end: float, **options: object) -> Belief | None:
    """What `analyze` concludes of a test that ends then, without its model check and screen."""
    failures = lives[lives <= end]
    data = an.Observations(
        np.r_[failures, end],
        np.r_[np.ones(len(failures)), 0],
        count=np.r_[np.ones(len(failures)), len(lives) - len(failures)],
    )
    return concluded(data, **options)


def concluded(data: an.Observations, **options: object) -> Belief | None:
    table = GivenData(data, None, "lives", "weibull")
    try:
        return Belief.of(Study.of(table, Options.of(options), "")[0])
    except an.NoEstimateError:
        return None


def bounds(shape: float | None, at_a_failure: bool, expected: int, samples: int) -> str:
    """A test that gets no answer makes no false claim, and counts among the samples."""
    rng, mission = np.random.default_rng([expected, at_a_failure]), LAW.ppf(expected / UNITS)
    truth, errors, answered = np.array([LAW.ppf(0.1), LAW.sf(mission), LAW.mean()]), np.zeros(3), 0
    options = {"quantiles": 0.1, "reliability_at": mission, "mean": True, "shape": shape}
    for _ in range(samples):
        lives = np.sort(LAW.rvs(UNITS, random_state=rng))
        found = conclusions_of(lives, lives[expected - 1] if at_a_failure else mission, **options)
        if found is not None:
            errors += [one.lower_bound for one in found.answers] > truth
            answered += 1
    design = "known" if shape else "estimated", "failure" if at_a_failure else "time", expected
    cells = *design, f"{answered / samples:.0%}", *(f"{one:.1%}" for one in errors / samples)
    return f"| {' | '.join(map(str, cells))} |"


def covariates(name: str, samples: int) -> str:
    """Log life is linear in the stress, the shape is known, and each test ends at a set time."""
    stresses, units, expected, asked = STRESSES[name]
    rng, stress = np.random.default_rng(units), np.repeat(stresses, units)
    ends = np.repeat(LAW.ppf(np.divide(expected, units)), units) * np.exp(-stress)
    truth, errors = LAW.ppf(0.1) * np.exp(-asked), 0
    for _ in range(samples):
        lives = LAW.rvs(len(stress), random_state=rng) * np.exp(-stress)
        ages = np.minimum(lives, ends)
        data = an.Observations(ages, lives <= ends, X=stress[:, None], names=["stress"])
        found = concluded(data, quantiles=0.1, shape=2, at={"stress": asked})
        errors += found is not None and (found.answers[0].lower_bound or 0) > truth
    return f"| {name} | {errors / samples:.1%} |"


def forecasts(units: int, expected: int, samples: int) -> str:
    rng, end, held = np.random.default_rng([units, expected]), LAW.ppf(expected / units), []
    while len(held) < samples:
        lives = LAW.rvs(units, random_state=rng)
        if (
            found := conclusions_of(lives, end, forecast=end / 2)
        ) is not None and found.posterior is not None:
            low, high = ForecastClaim.of(found.study).figure(found).interval
            held.append(low <= np.sum((lives > end) & (lives <= 1.5 * end)) <= high)
    return f"| {units:,} | {expected} | {np.mean(held):.1%} |"


def main() -> None:
    warnings.simplefilter("ignore", an.AnalysisWarning)
    part, samples = [*sys.argv[1:], *("bounds", "1000")[len(sys.argv) - 1 :]]
    if part == "bounds":
        print("| shape | ends at a set | expected failures | answered | B10 | reliability | mean |")
        for design in product((2.0, None), (False, True), (1, 2, 3, 5, 10)):
            print(bounds(*design, int(samples)), flush=True)
    elif part == "covariates":
        print("| asked at | B10 |")
        for name in STRESSES:
            print(covariates(name, int(samples)), flush=True)
    else:
        print("| units | expected failures | forecast holds |")
        for units, expected in FORECASTS:
            print(forecasts(units, expected, int(samples)), flush=True)


if __name__ == "__main__":
    main()
