import pytest

import analytic as an


@pytest.mark.parametrize("survivor", range(10, 310, 30))
def test_rounding_makes_no_mode_of_a_posterior_that_levels_off(survivor):
    # With one failure the likelihood falls as 1/scale, whose integral is infinite.
    with pytest.raises(an.NoEstimateError, match="improper"):
        an.posterior(
            an.Observations([5, survivor], [1, 0]), shape=1, priors={"scale": "HalfFlat()"}
        )


def test_a_walk_along_a_plateau_ends_where_rounding_swallows_its_steps():
    lives = [0.042, 0.16, 0.205, 0.311, 0.393, 0.415, 0.861, 0.871, 1.294, 1.671]
    limits = [1.188, 1.875, 0.945, 1.16, 1.904, 1.062, 1.437, 1.733, 2.924, 1.978]
    with pytest.raises(an.NoEstimateError, match="improper"):
        an.posterior(an.Observations(lives, right_truncation=limits), "exponential")
