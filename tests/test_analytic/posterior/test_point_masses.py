import preliz as pz
import pytest

import analytic as an


@pytest.mark.parametrize(
    "prior",
    [
        pz.Censored(pz.Normal(0, 1), -5, 0.5),
        pz.Hurdle(pz.Gamma(2, 1), 0.5),
        pz.ZeroInflatedPoisson(0.5, 2),
        pz.Truncated(pz.Poisson(2), 0, 5),
        pz.Mixture([pz.Censored(pz.Normal(0, 1), -5, 0.5), pz.Normal(1, 2)]),
    ],
)
def test_a_prior_with_point_masses_is_refused(prior):
    with pytest.raises(an.DataError, match="single values"):
        an.posterior([0.8, 1.1, 1.3, 0.9, 1.4], "normal", sigma=1, priors={"mu": prior})
