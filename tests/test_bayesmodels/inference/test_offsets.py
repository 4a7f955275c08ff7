import numpy as np
import pytest

import analytic as an
import bayesmodels as bm
from bayesmodels.inference.density import Density
from bayesmodels.inference.modes import find_modes
from bayesmodels.inference.stepping import metric
from bayesmodels.models.pymc_compat import compiling


def test_the_sampler_finds_its_mode_and_metric_far_from_zero():
    x, y = np.random.default_rng(0).normal(size=(2, 40))
    data = an.Observations(y + x + 1e12, X=x + 1e10, names=["x"])
    with compiling(), Density.interpreting():
        (mode,) = find_modes(Density.of(bm.censored_regression(data, "normal")))
    slope, sigma = np.polyfit(x, y + x, 1)[0], np.exp(mode.point[0])
    error = sigma / np.sqrt(40 * x.var())
    assert mode.point[2] == pytest.approx(slope, abs=0.1 * error)
    assert np.linalg.norm(mode.root[2]) == pytest.approx(error, rel=0.02)

    # The variance of the mean at the centre of x, which a covariance matrix could not hold.
    centre = np.array([0, 1, data.X.mean()])
    assert centre @ metric([mode], adapt=True).velocity(centre) == pytest.approx(
        sigma**2 / 40, rel=0.02
    )
