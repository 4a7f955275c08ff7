"""Exact posteriors against MCMC for each family and kind of censoring; the check's own errors."""

import numpy as np

import analytic as an
import bayesmodels as bm
from benchmarks.designs import DISTRIBUTIONS

KINDS = ("right", "left", "interval", "delayed entry")
ON_EXAMPLES = [
    ("circuits", {"model": "limited"}),
    ("circuits", {"model": "limited", "priors": {"R(100)": "Beta(200, 2)"}}),
    ("alloy", {"model": "threshold"}),
    ("alloy", {"model": "spline"}),
    ("alloy", {"family": "gengamma"}),
    ("alloy", {"family": "t"}),
    ("alloy", {"family": "logt"}),
    ("device_g", {"model": "competing"}),
    ("device_g", {"model": "competing", "priors": {"B10": "LogNormal(3.5, 0.3)"}}),
    ("turbine_device", {"model": "competing"}),
    ("turbine_device", {"model": "mixture"}),
]


def censored(family: str, kind: str, rng: np.random.Generator) -> an.Observations:
    law = DISTRIBUTIONS[family]
    x = rng.uniform(-1, 1, 30)
    if kind == "delayed entry":
        late = np.arange(30) % 2 * 0.3
        entry = np.where(late > 0, law.ppf(0.3), np.nan)
        return an.Observations(law.ppf(rng.uniform(late, 1)), X=x, entry=entry)
    y = law.rvs(30, random_state=rng)
    if kind == "right":
        return an.Observations(np.minimum(y, law.ppf(0.6)), y < law.ppf(0.6), x)
    if kind == "left":
        return an.Observations.intervals(
            np.where(y < law.ppf(0.4), np.nan, y), np.maximum(y, law.ppf(0.4)), x
        )
    edges = law.ppf(np.linspace(0, 1, 7))
    return an.Observations.intervals(
        edges[np.searchsorted(edges, y) - 1], edges[np.searchsorted(edges, y)], x
    )


def on_examples() -> None:
    for name, options in ON_EXAMPLES:
        data = bm.example(name).observations()
        draws = bm.sample(bm.censored_regression(data, **options), log_likelihood=False)
        check = an.crosscheck(an.posterior(data, **options), draws)
        gap = max(row.gap for row in check.rows)
        print(f"{name}, {options}: agrees {check.agrees}, largest gap {gap:.1f}", flush=True)


def main() -> None:
    on_examples()
    rng = np.random.default_rng(0)
    for family in DISTRIBUTIONS:
        for kind in KINDS:
            data = censored(family, kind, rng)
            draws = bm.sample(bm.censored_regression(data, family), 1000, log_likelihood=False)
            check = an.crosscheck(an.posterior(data, family), draws, quantiles=[0.1], at=[0])
            gap = max(row.gap for row in check.rows)
            print(f"{family}, {kind}: agrees {check.agrees}, largest gap {gap:.1f}", flush=True)

    post = an.posterior(bm.example("motorette").observations(), "lognormal")
    rejected = sum(
        an.crosscheck(post, post.draws(4000, seed)).agrees is not True for seed in range(1000)
    )
    print(f"Exact motorette draws: {rejected} of 1,000 runs rejected or withheld")


if __name__ == "__main__":
    main()
