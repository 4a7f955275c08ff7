"""Plans and run-ons: their stated chances against simulated tests that `analyze` judges."""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from reliability import Reliability_testing as peer

import analytic as an
import bayesmodels as bm
from benchmarks.timing import in_new_python

B10 = -np.log(0.9)
# The options of both commands; those of the plan; and the true shape, or its prior's ends.
PLANS = {
    "no shape, 1 failure": ({}, {"failures": 1}, 2.0),
    "shape 2, 8 units, 2 failures": ({"shape": 2}, {"units": 8, "failures": 2}, 2.0),
    "a prior on the shape, 1 failure": (
        {"priors": {"shape": "between(1.5, 3)"}},
        {"duration": 1500, "failures": 1},
        (1.5, 3),
    ),
}


def is_met(lives: np.ndarray, end: np.ndarray | float, require: str, options: dict) -> bool:
    data = an.Observations(np.minimum(lives, end), lives < end).merged()[0]
    try:
        with warnings.catch_warnings(action="ignore"):
            return (
                bm.analyze(data, require=require, trust_model=True, **options).requirement.verdict
                == "met"
            )
    except an.NoEstimateError:
        return False


def share_met(tests: list) -> str:
    share = np.mean(Parallel(-1)(delayed(is_met)(*test) for test in tests))
    return f"{share:.3f} ± {np.sqrt(share * (1 - share) / len(tests)):.3f}"


def plans(samples: int) -> None:
    rng = np.random.default_rng(0)
    for name, (options, own, shapes) in PLANS.items():
        assume = {"B10": 1600} | ({} if options else {"shape": shapes})
        found = bm.plan("B10>1000", level=0.9, assume=assume, **options, **own)
        for life, stated in ((1600, found.chance), (1000, found.consumer_risk)):
            logs = np.log(shapes)
            shape = rng.lognormal(np.mean(logs), np.ptp(logs) / 3.92, (samples, 1))
            lives = life * (rng.exponential(size=(samples, found.units)) / B10) ** (1 / shape)
            tests = [(one, found.duration, "B10>1000", options | {"level": 0.9}) for one in lives]
            print(f"{name}, a B10 of {life}: stated {stated:.3f}, simulated {share_met(tests)}")


def run_ons(samples: int) -> None:
    rng, failed, running, end, more = (
        np.random.default_rng(1),
        [610, 940, 1180, 1420],
        36,
        1500,
        800,
    )
    data = an.Observations([*failed, end], [1] * 4 + [0], count=[1] * 4 + [running])
    for options in ({"shape": 2}, {}):
        result = bm.analyze(data, require="B10>1150", run_on=more, **options)
        draws = result.posterior.draws(samples, 1)
        scale, shape = draws["scale"][:, None], draws.get("shape", np.full(samples, 2))[:, None]
        hazards = (end / scale) ** shape + rng.exponential(size=(samples, running))
        lives = np.hstack([np.tile(failed, (samples, 1)), scale * hazards ** (1 / shape)])
        stated = result.to_dict()["requirement"]["run_on"][0]["chance"]
        tests = [(one, end + more, "B10>1150", options) for one in lives]
        print(f"run on, {options}: stated {stated:.3f}, simulated {share_met(tests)}")


def beside_the_peer() -> None:
    quiet = {"CI": 0.9, "print_results": False}
    for failures in (0, 2):
        theirs = peer.reliability_test_planner(
            MTBF=1000, number_of_failures=failures, one_sided=True, **quiet
        ).test_duration
        ours = bm.plan("mean>1000", family="exponential", units=20, failures=failures, level=0.9)
        total = (20 - failures) * ours.duration
        print(f"{failures} failures: the survivors' time is {total:.0f}; the peer's {theirs:.0f}")
    theirs = peer.sample_size_no_failures(0.9, lifetimes=1.5, weibull_shape=2, **quiet)
    print("success run:", bm.plan("R(1000)>0.9", level=0.9, shape=2, duration=1500).units, theirs)


def times() -> None:
    def seconds(*arguments: str) -> float:
        return min(in_new_python("-m", "bayesmodels", *arguments)[0] for _ in range(3))

    cage, plan = ("analyze", "--example", "bearing_cage"), ("plan", "--require", "B10>1000")
    plain, some = seconds(*cage), ("--duration", "1500", "--failures", "1", "--assume", "B10=2000")
    for arguments in (
        (*cage, "--require", "B10>3000", "--run-on", "500"),
        (*plan, "--shape", "2", *some),
        (*plan, "--prior", "shape=between(1.5,3)", *some),
        (*plan, "--family", "lognormal", "--sigma", "0.5", "--units", "20", "--failures", "1"),
        (*plan, "--failures", "2"),
    ):
        print(f"{seconds(*arguments) / plain:.2f} times a plain run: {' '.join(arguments)}")


if __name__ == "__main__":
    beside_the_peer()
    times()
    for part in (plans, run_ons):
        part(int(sys.argv[1]) if sys.argv[1:] else 400)
