"""An audit of real models: its time beside `pm.sample`'s, and its answers beside plain refits.

`python -m benchmarks.audits times [MODEL ...]` gives each model a process with an empty compiler
cache, and then one with the cache that the first has left. `refits` in place of `times` gives the
findings, and how far each answer lies from that of a plain refit.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from typing import Any

import numpy as np

OUR_WORTH = 400  # effective draws, as a rule, of a reweighting or a short run


def sampled(model: Any, seed: int) -> Any:
    import pymc as pm

    options = {"progressbar": False, "random_seed": seed}
    return (
        pm.sample(model=model, **options) if isinstance(model, pm.Model) else model.fit(**options)
    )


def gaps(name: str, result: Any, ask: Any) -> list[float]:
    """Each answer's median against a plain refit's, in their joint Monte Carlo errors."""
    import arviz as az

    from analytic.arviz_compat import scalar_draws
    from benchmarks.plain_models import MODELS, Changes

    model, found = MODELS[name](Changes())[0], []
    changed = [one for one in result.challenges if one.rows and one.conclusion]
    tried = {Changes(one.rows): one for one in changed}
    # The first normal prior that moves the answer most. Bambi's priors follow the data.
    normal = [v.name for v in getattr(model, "free_RVs", ()) if v.owner.op.name == "normal"]
    priors = [one for one in result.challenges if one.subject.split()[-1] in normal]
    for one in sorted(priors, key=lambda one: max(one.weights.values()))[-1:]:
        tried[Changes(wider=one.subject.split()[-1])] = one
    for changes, challenge in tried.items():
        draws = sampled(MODELS[name](changes)[0], 2)
        for figure in challenge.conclusion:
            if isinstance(ask, dict):
                values = np.asarray(ask[figure.label](draws.posterior))
            else:
                values = scalar_draws(draws)[figure.label]
            # The share of the refit below our median.
            share, theirs = (values < figure.estimate).mean(), float(az.ess(values))
            found.append(abs(share - 0.5) / np.sqrt(0.25 / theirs + 0.25 / OUR_WORTH))
    return found


def audited(name: str) -> tuple[Any, Any, float, float]:
    """The audit, what it was asked, and the times of sampling and of the audit."""
    import bayesmodels as bm
    from benchmarks.plain_models import MODELS, Changes

    audit, (model, options) = bm.audit, MODELS[name](Changes())
    start = time.perf_counter()
    draws = sampled(model, 1)
    middle = time.perf_counter()
    result = audit(model, draws, **options)
    return result, options.get("ask"), middle - start, time.perf_counter() - middle


def refits(names: list[str]) -> None:
    every = []
    for name in names:
        result, ask, *_ = audited(name)
        every += (found := gaps(name, result, ask))
        print(f"{name}: gaps {np.round(found, 1)}", *result.findings, sep="\n  ", flush=True)
    print(f"{len(every)} answers against refits: the worst gap is {max(every):.1f} errors")


def times(names: list[str]) -> None:
    ratios = []
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
            command = [sys.executable, "-m", "benchmarks.audits", "one", name]
            runs = [
                subprocess.run(command, env=environment, capture_output=True, check=True)
                for _ in range(2)
            ]
        cold, warm = (json.loads(one.stdout.splitlines()[-1]) for one in runs)
        ratios.append([ours / theirs for theirs, ours in (cold, warm)])
        print(
            f"{name}: pm.sample and the audit, cold {np.round(cold, 1)}, warm {np.round(warm, 1)}",
            flush=True,
        )
    median, worst = np.median(ratios, 0).round(2), np.max(ratios, 0).round(2)
    print(f"The ratios, cold and warm: median {median}, worst {worst}")


if __name__ == "__main__":
    from benchmarks.plain_models import MODELS

    warnings.simplefilter("ignore")
    job, *chosen = sys.argv[1:] or ["times"]
    if job == "one":
        print(json.dumps(audited(chosen[0])[2:]))
    else:
        {"times": times, "refits": refits}[job](chosen or list(MODELS))
