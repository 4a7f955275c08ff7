"""How often the check calls a PyMC model of one's own a misfit: true models, and wrong ones.

Each sample has 60 values. A model's graph is built once, and its posteriors are found by importance
sampling, which here is as good as MCMC and a hundred times as quick.

Usage: python -m benchmarks.own_check [samples of a true model] [samples of a wrong one]
"""

import sys
from collections import Counter
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

import analytic as an
import bayesmodels as bm
from analytic.checking.from_draws import FromDraws
from analytic.checking.verdict import check_assessed
from analytic.posterior.centre import Centre
from analytic.questions.naming import Naming
from analytic.questions.quantile import Quantile

X, SIGMA = np.linspace(-1.7, 1.7, 60), 0.4
TRUE = {"level": 3.0, "slope": 1.0, "log_sigma": np.log(SIGMA)}
FREE, TIGHT = 5.0, 0.05  # standard deviations of priors
WIDE, NARROW, HIGH = np.log(2 * SIGMA), np.log(SIGMA / 2), 3 + SIGMA

# A law, whether it has a covariate, the share censored, and what the model holds: a value, or the
# mean of a tight prior.
TRUE_MODELS = {
    "lognormal, all free": ("lognormal", False, 0, {}),
    "lognormal, all held": ("lognormal", True, 0, TRUE),
    "weibull, shape held, censored": ("weibull", True, 0.4, {"log_sigma": TRUE["log_sigma"]}),
    "gompertz, all free, censored": ("gompertz", True, 0.3, {}),
    "lognormal, the truth from tight priors": ("lognormal", True, 0, {k: [TRUE[k]] for k in TRUE}),
}
WRONG_MODELS = {
    f"{law}, {'with' if covariate else 'no'} covariate, {fault}": (law, covariate, 0, held)
    for law, covariate in (("lognormal", False), ("weibull", True))
    for fault, held in {
        "spread doubled": {"log_sigma": WIDE},
        "spread halved": {"log_sigma": NARROW},
        "level off by σ": {"level": HIGH},
    }.items()
} | {"lognormal, the covariate left out": ("lognormal", True, 0, {"slope": 0.0})}


def priors_of(covariate, held):
    """The mean and standard deviation of each free parameter."""
    free = {
        k: v for k, v in TRUE.items() if np.ndim(held.get(k, [])) and (covariate or k != "slope")
    }
    found = {k: (held[k][0], TIGHT) if k in held else (0.0, FREE) for k in free}
    return found or {"idle": (0.0, 1.0)}  # a model needs a variable


def model_of(data, law, held, priors):
    with pm.Model() as model:
        values = held | {name: pm.Normal(name, *prior) for name, prior in priors.items()}
        mu = values["level"] + (values["slope"] * bm.covariate(data, "x") if data.names else 0.0)
        sigma = pt.exp(values["log_sigma"])
        if law == "gompertz":
            bm.censored_likelihood(data, log_sf=lambda t: -sigma * pt.expm1(t / pt.exp(mu)))
        else:
            bm.censored_likelihood(data, mu, sigma, law)
    return model


def simulated(law, covariate, censored, truth, rng):
    mu, sigma = truth["level"] + covariate * truth["slope"] * X, np.exp(truth["log_sigma"])
    hazards = rng.exponential(size=len(X))
    lives = np.exp(mu) * {
        "lognormal": np.exp(sigma * rng.normal(size=len(X))),
        "weibull": hazards**sigma,
        "gompertz": np.log1p(hazards / sigma),
    }[law]  # fmt: skip
    ends = np.where(rng.random(len(X)) < 2 * censored, rng.permutation(lives), np.inf)
    columns = {"X": X, "names": ["x"]} if covariate else {}
    return an.Observations(np.minimum(lives, ends), lives <= ends, **columns)


def centre_of(layout, priors, rng, data):
    layout, (means, sds) = layout.on_rows(data), np.array(list(priors.values())).T
    centre = np.array([TRUE.get(name, 0.0) for name in priors])
    shape = np.diag(np.minimum(sds, 0.25) ** 2)
    for _ in range(6):
        proposal = stats.multivariate_t(centre, shape, 6, seed=rng)
        draws = proposal.rvs(1500).reshape(1500, -1)
        logs = layout.loglik(draws) + stats.norm.logpdf(draws, means, sds).sum(axis=1)
        weights = special.softmax(np.nan_to_num(logs, nan=-1e300) - proposal.logpdf(draws))
        if 1 / (weights @ weights) > 600:
            break
        centre = weights @ draws
        shape = (draws - centre).T * weights @ (draws - centre) + shape / 10
    draws = rng.choice(draws, 400, p=weights)
    return Centre(layout, layout.typical(draws), draws)


def misfits(law, covariate, censored, held, samples):
    """The faults that were named, by their tests' aspects."""
    rng, priors, found = np.random.default_rng(0), priors_of(covariate, held), Counter()
    model = model_of(simulated(law, covariate, censored, TRUE, rng), law, held, priors)
    layout = bm.posterior({name: rng.normal(size=100) for name in priors}, model).layout
    at = {"x": 0.0} if covariate else None
    questions = tuple(Quantile(prob, at=at, naming=Naming(layout)) for prob in (0.1, 0.5))
    for _ in range(samples):
        drawn = {name: rng.normal(*prior) for name, prior in priors.items() if name in held}
        data = simulated(law, covariate, censored, TRUE | drawn, rng)
        centre = partial(centre_of, layout, priors, rng)

        def without(rows, data=data, centre=centre):
            return centre(data.without(rows, whole=True))

        check = check_assessed(FromDraws(centre(data), questions, without=without))
        if check.verdict == "misfit":
            named = (test.aspect for test in check.tests if test.fault == check.fault)
            found[next(named, "answers")] += 1
    return found


def main() -> None:
    sizes = [int(size) for size in sys.argv[1:3]] + [400, 100][len(sys.argv[1:3]) :]
    for models, samples in zip((TRUE_MODELS, WRONG_MODELS), sizes, strict=True):
        for name, design in models.items():
            found = misfits(*design, samples)
            named = ", ".join(f"{aspect} {count}" for aspect, count in found.most_common())
            print(f"| {name} | {found.total() / samples:.1%} of {samples} | {named} |", flush=True)


if __name__ == "__main__":
    main()
