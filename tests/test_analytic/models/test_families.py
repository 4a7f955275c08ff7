import mpmath as mp
import numpy as np
import pytest

import analytic as an
from analytic.models.families import FAMILIES


def gamma_tail(u, upper):
    time = 4 * mp.exp(u / 2)  # σ = 1/2, so the shape is 4
    return mp.gammainc(4, *((time, mp.inf) if upper else (0, time)), regularized=True)


TAILS = {
    "normal": (lambda u: mp.ncdf(-u), mp.ncdf),
    "weibull": (lambda u: mp.exp(-mp.exp(u)), lambda u: -mp.expm1(-mp.exp(u))),
    "loglogistic": (lambda u: 1 / (1 + mp.exp(u)), lambda u: 1 / (1 + mp.exp(-u))),
    "gamma": (lambda u: gamma_tail(u, True), lambda u: gamma_tail(u, False)),
}


@pytest.mark.parametrize("family", TAILS)
@pytest.mark.parametrize("u", [-45.0, -6.0, -0.3, 0.0, 1.2, 5.0, 40.0])
def test_log_tails_and_their_derivatives_match_mpmath(family, u):
    errors = FAMILIES[family].errors
    for ours, exact in zip((errors.log_sf, errors.log_cdf), TAILS[family], strict=True):
        with mp.workdps(60), np.errstate(all="ignore"):
            expected = [float(d) for d in mp.diffs(lambda v, f=exact: mp.log(f(v)), mp.mpf(u), 2)]
            found = np.ravel(ours(np.array([u]), 0.5))
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_a_mistyped_family_suggests_the_nearest():
    with pytest.raises(an.DataError, match="Did you mean 'weibull'"):
        an.fit([1, 2, 3], "weibul")


@pytest.mark.parametrize(
    "options",
    [
        {"shape": 0},
        {"shape": 2, "sigma": 1},
        {"family": "normal", "shape": 2},
        {"family": "exponential", "sigma": 2},
    ],
)
def test_an_impossible_known_spread_is_refused(options):
    with pytest.raises(an.DataError, match=r"shape|sigma"):
        an.fit([1, 2, 3], **options)
