"""Effective draws a second of `bm.sample` over those of `pm.sample`, on a dozen varied models.

Each is for the worst parameter, from 2 chains of 1,000 draws in one process, with warm caches;
the mean of some seeds.

Usage: python -m benchmarks.any_model [seeds]
"""

import logging
import sys
import time
import warnings

import numpy as np
import pymc as pm

import analytic as an
import bayesmodels as bm
from analytic import arviz_compat

RNG = np.random.default_rng(0)
X = RNG.normal(size=(100, 5))
Y = X @ [1, -1, 0.5, 0, 0] + RNG.normal(size=100)
LOT = np.repeat(np.arange(500), 2)
LIVES = np.exp(0.3 * RNG.normal(size=500))[LOT] * RNG.weibull(2, 1000)
COUNTS = RNG.poisson(np.exp(0.3 * X[:, 0] + 1))


def sample_mean() -> None:
    pm.Normal("y", pm.Normal("mu", 0, 10), pm.HalfNormal("sigma", 5), observed=Y)


def linear() -> None:
    pm.Normal("y", X @ pm.Normal("b", 0, 5, shape=5), pm.HalfNormal("sigma", 5), observed=Y)


def uncentred() -> None:
    mu = pm.Normal("a", 0, 100) + pm.Normal("b", 0, 5) * (X[:, 0] + 20)
    pm.Normal("y", mu, pm.HalfNormal("sigma", 5), observed=Y)


def logistic() -> None:
    pm.Bernoulli("y", logit_p=X @ pm.Normal("b", 0, 2, shape=5), observed=Y > 0)


def poisson() -> None:
    pm.Poisson("y", pm.math.exp(pm.Normal("a") + pm.Normal("b") * X[:, 0]), observed=COUNTS)


def student() -> None:
    nu, sigma = pm.Gamma("nu", 2, 0.1), pm.HalfNormal("sigma", 5)
    pm.StudentT("y", nu, mu=pm.Normal("mu", 0, 10), sigma=sigma, observed=Y)


def eight_groups() -> None:
    effects = pm.Normal("mu", 0, 5) + pm.HalfNormal("tau", 5) * pm.Normal("z", shape=8)
    pm.Normal("y", effects, 10, observed=10 * Y[:8])


def random_walk() -> None:
    level = (0.3 * pm.Normal("steps", shape=40)).cumsum()
    pm.Normal("y", level, pm.HalfNormal("sigma", 2), observed=Y[:40].cumsum() / 3)


def shares() -> None:
    pm.Multinomial("y", 60, pm.Dirichlet("p", np.ones(4)), observed=[30, 20, 9, 1])


def two_normals() -> None:
    means = pm.Normal("means", [-3, 3], 1)
    pm.NormalMixture("y", [0.5, 0.5], means, 1, observed=X[:, 0] + 3 * np.sign(X[:, 1]))


def gamma_sample() -> None:
    pm.Gamma("y", pm.LogNormal("shape"), pm.LogNormal("rate"), observed=LIVES[:50])


def five_hundred_lots() -> None:
    effects = pm.HalfNormal("tau", 0.5) * pm.Normal("z", shape=500)
    mu, sigma = pm.Normal("mu") + effects[LOT], pm.HalfNormal("sigma")
    bm.censored_likelihood(an.Observations(LIVES), mu, sigma)


MODELS = [sample_mean, linear, uncentred, logistic, poisson, student, eight_groups, random_walk]
MODELS += [shares, two_normals, gamma_sample, five_hundred_lots]


def rate(build, sample, **options) -> float:
    with pm.Model():
        build()
        began = time.perf_counter()
        draws = sample(cores=1, progressbar=False, **options)
    seconds = time.perf_counter() - began
    return min(map(arviz_compat.ess, arviz_compat.scalar_draws(draws).values())) / seconds


def ours(**options):
    return bm.sample(log_likelihood=False, **options)


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
    for build in MODELS:
        for sample in (ours, pm.sample):
            rate(build, sample, draws=10, tune=10, chains=1)
        mine, theirs = (
            np.mean([rate(build, sample, draws=1000, chains=2, random_seed=seed) for seed in seeds])
            for sample in (ours, pm.sample)
        )
        print(
            f"| {build.__name__} | {mine:,.0f} | {theirs:,.0f} | {mine / theirs:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
