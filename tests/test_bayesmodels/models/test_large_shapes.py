"""The gamma's errors, in NumPy and in PyTensor, where the libraries' own functions go wrong."""

import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from analytic.models import error_terms
from bayesmodels.models import errors
from bayesmodels.models.pymc_compat import compiling

SIGMAS = [0.021, 0.019, 1e-3, 1e-4, 1e-9]  # the shape is 1/σ²


def log_density(u, sigma):
    shape, z = sigma**-2, sigma * u
    return (
        shape * (mpmath.log(shape) + z - mpmath.exp(z)) - mpmath.loggamma(shape) + mpmath.log(sigma)
    )


def log_tail(u, sigma):
    """The nearer one, by Gauss's rule on the density, which has fallen by e⁻⁵⁰ at its far end."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    densities = (mpmath.exp(log_density(u + mpmath.sign(u) * 5 * (x + 1), sigma)) for x in nodes)
    return mpmath.log(5 * mpmath.fdot(weights, densities))


def reference(function, u, sigma):
    """The value, and its slopes in u and in σ."""
    with mpmath.workdps(60):
        u, sigma, h = mpmath.mpf(u), mpmath.mpf(sigma), mpmath.mpf(1e-15)
        value = function(u, sigma)
        slopes = (function(u + h, sigma) - value) / h, (function(u, sigma + h) - value) / h
        return np.array([value, *slopes], dtype=float)


@pytest.fixture(scope="module")
def in_pytensor():
    u, sigma, prob = pt.dscalars("u", "sigma", "prob")
    gamma = errors.LogGamma(sigma)
    both = [gamma.logpdf(u), pt.switch(u > 0, gamma.logsf(u), gamma.logcdf(u))]
    outputs = [pt.stack([one, *pytensor.grad(one, [u, sigma])]) for one in both]
    inverses = [gamma.isf(prob), -errors.GeneralisedGamma(-sigma).isf(1 - prob)]
    with compiling():
        return pytensor.function([u, sigma, prob], outputs + inverses, mode="FAST_COMPILE")


@pytest.mark.parametrize("sigma", SIGMAS)
@pytest.mark.parametrize("u", [-5.0, 1.0])
def test_the_density_tails_slopes_and_quantiles_are_mpmaths(in_pytensor, u, sigma):
    density, tail = (reference(one, u, sigma) for one in (log_density, log_tail))
    below = np.exp(tail[0]) if u < 0 else -np.expm1(tail[0])

    gamma, at = error_terms.LogGamma(), (np.array([u]), np.array([sigma]))
    assert np.ravel(gamma.log_pdf(*at)[:2]) == pytest.approx(density[:2], rel=1e-9)
    assert np.ravel((gamma.log_sf if u > 0 else gamma.log_cdf)(*at)[:2]) == pytest.approx(tail[:2])
    assert gamma.quantile(below, sigma) == pytest.approx(u)

    with np.errstate(all="ignore"):
        *found, inverse, mirrored = in_pytensor(u, sigma, 1 - below)
    for one, expected in zip(found, (density, tail), strict=True):
        assert one[0] == pytest.approx(expected[0])
        # A sampler moves log σ, and needs its slopes only to the digits of a step.
        assert one[1:] * [1, sigma] == pytest.approx(expected[1:] * [1, sigma], abs=1e-3)
    assert [inverse, mirrored] == pytest.approx([u, u])


def test_the_series_for_a_nearly_normal_quantile_is_good_to_its_last_term():
    sigma = 0.0029  # about the largest for which it is used
    below = np.exp(reference(log_tail, -2.0, sigma)[0])
    assert error_terms.LogGamma().quantile(below, sigma) == pytest.approx(-2, abs=sigma**3)
