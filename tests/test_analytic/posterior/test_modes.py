import numpy as np
import pytest

from analytic.posterior.modes import Mode, weigh


def test_of_two_searches_that_end_at_one_mode_the_higher_counts():
    places = [(3.05, -0.4), (3.0, 0.0), (-3.0, -np.log(3))]
    modes = weigh(Mode(np.array([point]), height, np.eye(1)) for point, height in places)
    assert [mode.point[0] for mode in modes] == pytest.approx([3, -3])
    assert [mode.share for mode in modes] == pytest.approx([0.75, 0.25])
