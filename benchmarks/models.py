"""Each model's fit beside SurPyval's, and its whole run beside the default model's.

Usage: python -m benchmarks.models [fits] [runs]
"""

import sys
import warnings

import numpy as np
from scipy import stats

import analytic as an
from benchmarks.timing import best_of, in_new_python

RUNS = {
    "circuits": ["--model limited"],
    "alloy": ["--model threshold", "--model spline", "--family gengamma", "--family logt"],
    "device_g": ["--model competing"],
    "turbine_device": ["--model competing", "--model mixture"],
}


def designs(n: int) -> dict:
    """For each model: lives, our options, and the peer's fit of times, flags and modes."""
    import surpyval as peer

    rng = np.random.default_rng(0)
    early, late, luck = 10 * rng.weibull(1.2, n), 10 * rng.weibull(5, n), rng.random(n)
    modes = np.where(early < late, "a", "b")
    skewed = stats.gengamma(3, 1.2, scale=4).rvs(n, random_state=rng)

    def named(x, c):
        return peer.ParametricCompetingRisks.fit(x, np.where(c == 0, modes, None), c)

    return {
        "limited": (
            np.where(luck < 0.5, early / 4, np.inf),
            {"model": "limited"},
            lambda x, c: peer.Weibull.fit(x, c, lfp=True),
        ),
        "threshold": (
            5 + 5 * rng.weibull(2.5, n),
            {"model": "threshold"},
            lambda x, c: peer.Weibull.fit(x, c, offset=True),
        ),
        "named modes": (np.minimum(early, late), {"model": "competing", "mode": modes}, named),
        "mixture": (
            np.where(luck < 0.3, early / 5, late),
            {"model": "mixture"},
            lambda x, c: peer.MixtureModel.fit(x, c, dist=peer.Weibull),
        ),
        "spline": (skewed, {"model": "spline"}, peer.RoystonParmar.fit),
        "gengamma": (skewed, {"family": "gengamma"}, peer.GeneralizedGamma.fit),
        "right truncation": (
            stats.weibull_min(2, scale=6).ppf(0.97 * luck),
            {"right_truncation": 12.0},
            lambda x, c: peer.Weibull.fit(x, c, tr=12.0),
        ),
    }


def compare(lives: np.ndarray, options: dict, peer) -> tuple[float, float]:
    times, failed = np.minimum(lives, 12), lives < 12
    scheme = {key: options.pop(key) for key in ("mode", "right_truncation") if key in options}
    if "mode" in scheme:
        scheme["mode"] = np.where(failed, scheme["mode"], None)
    ours = best_of(lambda: an.fit(an.Observations(times, failed, **scheme), **options), 5)
    return ours, best_of(lambda: peer(times, 1 - failed), 3)


def fits() -> None:
    for n in (100, 20_000):
        for name, design in designs(n).items():
            ours, theirs = compare(*design)
            times = f"{1000 * ours:.1f} ms, SurPyval {1000 * theirs:.1f} ms"
            print(f"{n:,} rows, {name}: {times}; ratio {ours / theirs:.2f}", flush=True)


def runs() -> None:
    def run(example: str, options: str) -> float:
        command = ("-m", "bayesmodels", "analyze", "--example", example, *options.split())
        return min(in_new_python(*command)[0] for _ in range(2))

    for example, each in RUNS.items():
        default = run(example, "--model single")
        for options in each:
            ratio = run(example, options) / default
            print(f"{example} {options}: {ratio:.2f} times {default:.1f} s", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    for part in (fits, runs):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


if __name__ == "__main__":
    main()
