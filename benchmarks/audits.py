"""An audit of real models: its time beside `pm.sample`'s, and its answers beside plain refits.

`python -m benchmarks.audits [MODEL ...]`. Each model gets a process with an empty compiler cache,
and then one with the cache that the first has left.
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
            # The share of the refit below our median. Ours is worth 100 draws at the very least.
            share, theirs = (values < figure.estimate).mean(), float(az.ess(values))
            found.append(abs(share - 0.5) / np.sqrt(0.25 / theirs + 0.25 / OUR_WORTH))
    return found


OUR_WORTH = 400  # effective draws, as a rule, of a reweighting or a short run


def one_model(name: str, with_refits: bool) -> dict[str, Any]:
    import bayesmodels as bm
    from benchmarks.plain_models import MODELS, Changes

    audit, (model, options) = bm.audit, MODELS[name](Changes())
    start = time.perf_counter()
    draws = sampled(model, 1)
    middle = time.perf_counter()
    result = audit(model, draws, **options)
    times = {"sample": middle - start, "audit": time.perf_counter() - middle}
    found = gaps(name, result, options.get("ask")) if with_refits else []
    return times | {"gaps": found, "findings": result.findings}


def main(names: list[str]) -> None:
    from benchmarks.plain_models import MODELS

    ratios, every = [], []
    for name in names or MODELS:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
            command = [sys.executable, "-m", "benchmarks.audits", "--one", name]
            cold, warm = (
                json.loads(
                    subprocess.check_output(
                        [*command, how], env=environment, stderr=subprocess.DEVNULL
                    ).splitlines()[-1]
                )
                for how in ("cold", "warm")
            )
        ratios.append([one["audit"] / one["sample"] for one in (cold, warm)])
        every += warm["gaps"]
        times = (f"{one['audit']:.1f} s against {one['sample']:.1f} s" for one in (cold, warm))
        print(f"{name}: cold, then warm: {'; '.join(times)}. Gaps {np.round(warm['gaps'], 1)}")
        print(*(f"  - {one}" for one in warm["findings"]), sep="\n", flush=True)
    print(
        f"Cold and warm: median {np.median(ratios, 0).round(2)}, worst {np.max(ratios, 0).round(2)}"
    )
    print(f"{len(every)} answers against refits: the worst gap is {max(every):.1f} errors")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(one_model(sys.argv[2], sys.argv[3] == "warm")))
    else:
        main(sys.argv[1:])
