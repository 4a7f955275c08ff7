"""A survival function that jumps has no density, and is refused. One that only bends is taken."""

import re

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import analytic as an
import bayesmodels as bm

pytestmark = pytest.mark.interpreted

DATA = an.Observations([20, 45, 70, 130, 210, 400], X=[0, 0, 0, 0, 0, 1], names=["moved"])
EDGES = np.array([100.0, 300.0])
JUMPS = {
    "rises at 100": lambda t, a, b: pt.switch(t <= 100, -a * t, -b * (t - 100)),
    "falls at 100": lambda t, a, b: pt.switch(t <= 100, -a * t, -(a + b) * t),
    "at 100": lambda t, a, b: -pt.stack([a, b, a])[(t[:, None] > EDGES).sum(axis=1)] * t,
    "falls at 7": lambda t, a, b: -a * pt.floor(t / 7),
    "rises at 5,000": lambda t, a, b: pt.switch(t < 5000, -a * t, -b * (t - 5000)),
    "falls at 500": lambda t, a, b: pt.switch(t < 500, -a * t / 100, -np.inf),
    "rises at 250": lambda t, a, b: -a * t + a * 50 * (t > 250) * bm.covariate(DATA, "moved"),
}
CONTINUOUS = {
    "pieces": lambda t, a, b: pt.switch(t <= 100, -a * t, -a * 100 - b * (t - 100)),
    "a cusp": lambda t, a, b: pt.switch(t > 10, -((a * pt.abs(t - 10)) ** 0.1), 0.0),
    "an end": lambda t, a, b: pt.switch(t < 500, 0.2 * pt.log1p(-t / 500), -np.inf) - a * t,
    "lost digits": lambda t, a, b: pt.switch(t > 1, pt.log(1 - pt.erf(a * (t - 1))), 0.0),
}


def rates():
    return pm.LogNormal("a", -4, 1), pm.LogNormal("b", -4, 1)


@pytest.mark.parametrize("where", JUMPS)
def test_a_jump_is_refused_with_its_place(where):
    with pm.Model(), pytest.raises(an.DataError, match=f"{where} in a jump"):
        a, b = rates()
        bm.censored_likelihood(DATA, log_sf=lambda t: JUMPS[where](t, a, b))


@pytest.mark.parametrize("name", CONTINUOUS)
def test_a_continuous_curve_is_taken_however_it_is_written(name):
    with pm.Model() as model:
        a, b = rates()
        bm.censored_likelihood(DATA, log_sf=lambda t: CONTINUOUS[name](t, a, b))
    assert model.observed_RVs


def test_unknown_edges_are_tried_only_in_the_order_that_their_prior_allows():
    with pm.Model() as model:
        (a, b), ordered = rates(), pm.distributions.transforms.ordered
        edges = pm.Normal("edges", 100, 50, shape=2, transform=ordered, initval=[90, 110])
        first, last = edges[0], edges[1]

        def log_sf(t):
            late = pt.switch(t < last, b * (t - first), b * (last - first) + a * (t - last))
            return -pt.switch(t < first, a * t, a * first + late)

        bm.censored_likelihood(DATA, log_sf=log_sf)
    assert model.observed_RVs


def reset_at_100(rate):
    return pm.CustomDist.dist(
        rate,
        logp=lambda t, r: pt.log(r) - r * pt.switch(t < 100, t, t - 100),
        logcdf=lambda t, r, **_: pt.log1mexp(-r * pt.switch(t < 100, t, t - 100)),
    )


@pytest.mark.parametrize(
    ("given", "says"),
    [
        (lambda r: {"dist": reset_at_100(r)}, "rises at 100"),
        (lambda r: {"dist": pm.Censored.dist(pm.Exponential.dist(r), None, 900)}, "single values"),
        (lambda r: {"dist": pm.HurdleGamma.dist(0.5, 2, r)}, "single values"),
        (
            lambda r: {"mu": r, "sigma": 1, "errors": pm.Poisson, "error_parameters": {"mu": 3}},
            "single values",
        ),
    ],
)
def test_a_distribution_that_jumps_is_refused_too(given, says):
    with pm.Model(), pytest.raises(an.DataError, match=says):
        bm.censored_likelihood(DATA, **given(rates()[0]))


def test_nothing_is_answered_beyond_a_smooth_rise():
    with pm.Model() as model:
        a, b = rates()
        bm.censored_likelihood(
            DATA, log_sf=lambda t: -a * t + (a - b) * t * pt.sigmoid((t - 100) / 0.5)
        )
    noise = np.exp(1e-6 * np.random.default_rng(0).normal(size=(2, 400)))
    posterior = bm.posterior({"a": 0.023 * noise, "b": 0.0037 * noise}, model)
    assert posterior.reliability(50, [0]).median == pytest.approx(np.exp(-1.15), rel=1e-5)
    for ask in (
        lambda: posterior.reliability(150, [0]),
        lambda: posterior.life_quantile(0.95, [0]),
    ):
        with pytest.raises(an.NoEstimateError, match="rises between") as caught:
            ask()
        start, end = map(float, re.findall(r"\d[\d.]*", str(caught.value)))
        assert 80 < start < 100 < end < 120
