import numpy as np
import pytest
from scipy import optimize, stats

import analytic as an
from tests.support import FAMILIES, distribution, mixed, unit_logliks

DROP = stats.chi2(1).ppf(0.95) / 2


def highest(loglik, start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    return -optimize.minimize(
        lambda p: -loglik(p), start, method="Nelder-Mead", options=options
    ).fun


@pytest.mark.parametrize("family", FAMILIES)
def test_the_profile_has_fallen_by_the_right_amount_at_each_end_of_a_quantile(family):
    data = mixed(30)
    fit = an.fit(data, family)

    def loglik(life, slope, log_sigma=0.0):
        sigma = np.exp(log_sigma)
        standard = distribution(family, 0.0, sigma).ppf(0.1)
        centre = life - standard if family == "normal" else np.log(life / standard)
        return data.count @ unit_logliks(data, family, np.r_[centre - 2 * slope, slope, sigma])

    start = [fit.coef[1], np.log(fit.sigma)][: 1 if family == "exponential" else 2]
    for end in fit.likelihood_interval(0.1, {"load": 2}):
        profile = highest(lambda p, end=end: loglik(end, *p), start)
        assert fit.loglik - profile == pytest.approx(DROP, abs=1e-4)


@pytest.mark.parametrize(("name", "position"), [("load", 1), ("sigma", 2)])
def test_the_same_holds_for_a_parameter(name, position):
    data = mixed(30)
    fit = an.fit(data)
    for end in fit.likelihood_interval(name):
        profile = highest(
            lambda p, end=end: (
                data.count @ unit_logliks(data, "weibull", np.insert(p, position, end))
            ),
            np.delete(fit.parameters, position),
        )
        assert fit.loglik - profile == pytest.approx(DROP, abs=1e-4)
    assert fit.likelihood_interval("shape")[0] == pytest.approx(
        1 / fit.likelihood_interval("sigma")[1]
    )


def test_an_end_that_the_data_leave_open_is_infinite():
    # 20% and 30% found failed: these could as well be one share, for ever.
    data = an.Observations.intervals([None, 1, None, 2], [1, None, 2, None], count=[2, 8, 3, 7])
    fit = an.fit(data)
    assert fit.likelihood_interval(0.5)[1] == fit.likelihood_interval("sigma")[1] == np.inf
    assert fit.likelihood_interval(0.1)[0] == 0
    assert 1 < fit.likelihood_interval(0.5)[0] < fit.life_quantile(0.5)
