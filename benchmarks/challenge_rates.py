"""How often a challenge of a true model matters, and how often it costs a true requirement.

The designs are those of `error_rates`. The requirement is that the B10 life exceeds the true B2.

Usage: python -m benchmarks.challenge_rates [samples a scheme] [seed]
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed

import analytic as an
import bayesmodels as bm
from benchmarks.designs import DISTRIBUTIONS
from benchmarks.error_rates import SCHEMES, random_design

OF_THE_MODEL = ("distribution", "formula")


def outcomes(scheme: str, seed: list[int]) -> tuple[bool, bool, bool, bool]:
    """Whether either kind of challenge matters; and whether the model, and we, say "met"."""
    rng = np.random.default_rng(seed)
    warnings.simplefilter("ignore", an.AnalysisWarning)
    while True:
        try:
            data, family = random_design(scheme, rng)
            options = {"family": family, "progress": False}
            plain = bm.analyze(data, **options)
            require = f"B10>{DISTRIBUTIONS[family].ppf(0.02)}"
            at = dict.fromkeys(data.names, 0.0)
            judged = bm.analyze(data, require=require, at=at, **options).requirement
        except (an.DataError, an.NoEstimateError):
            continue
        kinds = {one.kind for one in plain.challenges if one.matters}
        of_the_model, of_rows = not kinds.isdisjoint(OF_THE_MODEL), "rows" in kinds
        return of_the_model, of_rows, judged.model_verdict == "met", judged.verdict == "met"


def main() -> None:
    samples = int(sys.argv[1]) if sys.argv[1:] else 100
    seed, rows = int(sys.argv[2]) if sys.argv[2:] else 0, []
    print("| scheme | a challenge of the model matters | one of rows | met by the model | met |")
    for index, scheme in enumerate(SCHEMES):
        jobs = (delayed(outcomes)(scheme, [seed, index, j]) for j in range(samples))
        rows.append(np.array(Parallel(-1)(jobs)))
        report(scheme.replace("_", " "), rows[-1])
    report("all", np.vstack(rows))


def report(name: str, found: np.ndarray) -> None:
    print(f"| {name} | {' | '.join(f'{share:.1%}' for share in found.mean(axis=0))} |", flush=True)


if __name__ == "__main__":
    main()
