import mpmath
import numpy as np
import pytest
from scipy import stats

import analytic as an
from analytic.posterior.noncentral import noncentral_t


@pytest.mark.parametrize("df", [1, 7, 300])
@pytest.mark.parametrize("shift", [3, -11, 24, 1e7])
def test_the_noncentral_t_is_mpmaths_integral_over_the_spread(df, shift):
    def integral(t):
        def integrand(s):
            log_density = (df - 1) * mpmath.log(s) + df / 2 * (mpmath.log(df / 2) - s * s)
            return (
                2 * mpmath.exp(log_density - mpmath.loggamma(df / 2)) * mpmath.ncdf(t * s - shift)
            )

        bends = np.r_[(shift + np.r_[-8, 0, 8]) / t, 0, 0.7, 1, 1.3, 3, 10].clip(0, 10)
        return float(mpmath.quad(integrand, np.unique(bends).tolist(), maxdegree=4))

    points = shift * np.array([0.85, 1.2])
    expected = [integral(t) for t in points.tolist()]
    assert noncentral_t(df, shift, points) == pytest.approx(expected, rel=1e-6)


def test_the_reliability_far_from_a_tight_sample_is_computed():
    posterior = an.posterior(1000 + 1e-6 * stats.norm.ppf([0.1, 0.3, 0.5, 0.7, 0.9]), "normal")
    assert posterior.reliability(900).median == pytest.approx(1)
    assert posterior.reliability(1100).median == pytest.approx(0)
