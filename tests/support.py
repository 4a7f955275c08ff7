"""Data for the tests, and a likelihood written with scipy.stats alone to test against."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

import analytic as an
import bayesmodels as bm

REFERENCE = Path(__file__).parent / "reference"
FAMILIES = ["normal", "lognormal", "weibull", "exponential", "loglogistic", "gamma"]
MOTORETTE = bm.example("motorette")
AT_130 = [1000 / 403.15]


def values(name):
    return bm.example(name).observations().y


def motorettes(kelvin=273.15):
    table = MOTORETTE.table()
    return an.Observations(table.hours, table.failed, 1000 / (table.temp + kelvin), ["slope"])


def mixed(n=60, seed=0, counts=True, entry=True):
    """Exact, right-, left- and interval-censored rows, with a covariate."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    start = np.where(rng.random(n) < 0.3 * entry, rng.uniform(0.5, 3, n), np.nan)
    scale = np.exp(2 + 0.3 * x)
    life = scale * np.sqrt((np.nan_to_num(start) / scale) ** 2 + rng.exponential(size=n))
    inspection, kind = rng.uniform(4, 12, n), np.arange(n) % 4
    lower, upper = life.copy(), life.copy()
    running = (kind % 3 != 0) & (life > inspection)
    lower[running], upper[running] = inspection[running], np.inf
    early = (kind == 2) & ~running
    lower[early], upper[early] = -np.inf, inspection[early]
    lower[kind == 3] = np.fmax(np.floor(life), start)[kind == 3]
    upper[kind == 3] = np.ceil(life)[kind == 3]
    count = rng.integers(1, 3, n) if counts else None
    return an.Observations.intervals(lower, upper, x, count, names=["load"], entry=start)


def repeated(data):
    """The same units, one to a row."""
    index = np.repeat(np.arange(len(data)), data.count.astype(int))
    return reordered(data, index, counts=False)


def reordered(data, index, counts=True):
    count = data.count[index] if counts else None
    return an.Observations.intervals(
        data.lower[index],
        data.upper[index],
        data.X[index],
        count,
        names=data.names,
        entry=data.entry[index],
    )


def distribution(family, mu, sigma):
    scale = np.exp(mu) if family != "normal" else None
    return {
        "normal": lambda: stats.norm(mu, sigma),
        "lognormal": lambda: stats.lognorm(sigma, scale=scale),
        "weibull": lambda: stats.weibull_min(1 / sigma, scale=scale),
        "exponential": lambda: stats.expon(scale=scale),
        "loglogistic": lambda: stats.fisk(1 / sigma, scale=scale),
        "gamma": lambda: stats.gamma(sigma**-2, scale=scale * sigma**2),
    }[family]()


def unit_logliks(data, family, parameters):
    law = distribution(family, parameters[0] + data.X @ parameters[1:-1], parameters[-1])
    with np.errstate(all="ignore"):
        between = np.log(law.sf(data.lower) - law.sf(data.upper))
        return np.where(data.exact, law.logpdf(data.y), between) - law.logsf(data.entry)


def brute_force_fit(data, family, start):
    def loss(point):
        return -data.count @ unit_logliks(data, family, point)

    return optimize.minimize(
        loss, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12, "maxfev": 5000}
    )


def numeric_derivatives(function, point, step=1e-4):
    """The gradient and Hessian by central differences."""
    moves = np.eye(len(point)) * step

    def gradient(at):
        return np.array([function(at + m) - function(at - m) for m in moves]) / (2 * step)

    return gradient(point), np.array([gradient(point + m) - gradient(point - m) for m in moves]) / (
        2 * step
    )


def assert_alike(found, wanted):
    """Nested results that are equal but for rounding in their floats."""
    if isinstance(wanted, dict):
        assert list(found) == list(wanted)
        found, wanted = list(found.values()), list(wanted.values())
    if isinstance(wanted, list | tuple):
        for one, other in zip(found, wanted, strict=True):
            assert_alike(one, other)
    elif isinstance(wanted, float):
        np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-9)
    else:
        assert found == wanted


class Run(NamedTuple):
    status: int
    out: str
    err: str


def run_command(capsys, *arguments):
    """The command, in this process."""
    from bayesmodels.cli import main

    saved, sys.argv = sys.argv, ["bayesmodels", *map(str, arguments)]
    try:
        main()
    except SystemExit as stop:
        return Run(stop.code, *capsys.readouterr())
    finally:
        sys.argv = saved
    raise AssertionError("the command did not exit")


def turbine_wheels():
    """432 wheels, each inspected once for cracks (Nelson, 1982; Meeker and Escobar, 1998)."""
    age = np.tile([4.0, 10, 14, 18, 22, 26, 30, 34, 38, 42, 46], 2)
    cracked = [0, 4, 2, 7, 5, 9, 9, 6, 22, 21, 21]
    sound = [39, 49, 31, 66, 25, 30, 33, 7, 12, 19, 15]
    left = np.arange(22) < 11
    return an.Observations.intervals(
        np.where(left, np.nan, age), np.where(left, age, np.nan), count=cracked + sound
    )
