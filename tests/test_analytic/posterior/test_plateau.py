import pytest

import analytic as an


@pytest.mark.parametrize("survivor", range(10, 310, 30))
def test_rounding_makes_no_mode_of_a_posterior_that_levels_off(survivor):
    # With one failure the likelihood falls as 1/scale, whose integral is infinite.
    with pytest.raises(an.NoEstimateError, match="improper"):
        an.posterior(
            an.Observations([5, survivor], [1, 0]), shape=1, priors={"scale": "HalfFlat()"}
        )
