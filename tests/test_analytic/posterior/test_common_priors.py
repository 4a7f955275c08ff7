import numpy as np
import pytest
from scipy import stats

import analytic as an
from analytic.posterior.common_priors import Beta, LogNormal, Normal


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Normal(2, 0.7), stats.norm(2, 0.7)),
        (LogNormal(2, 0.7), stats.lognorm(0.7, scale=np.e**2)),
        (Beta(2, 3), stats.beta(2, 3)),
    ],
)
def test_they_are_scipys(ours, theirs):
    values, probs = np.array([-np.inf, -1, 0, 0.3, 2, 50, np.inf]), np.array([0, 1e-9, 0.4, 1])
    assert ours.support() == theirs.support()
    assert ours.logpdf(values[:-1]) == pytest.approx(theirs.logpdf(values[:-1]))
    assert ours.cdf(values) == pytest.approx(theirs.cdf(values))
    assert ours.ppf(probs) == pytest.approx(theirs.ppf(probs))


def test_a_median_in_place_of_its_logarithm_is_refused():
    with pytest.raises(an.DataError, match="logarithm of the median"):
        an.posterior([3, 5, 9], priors={"scale": "LogNormal(5000, 1)"})
