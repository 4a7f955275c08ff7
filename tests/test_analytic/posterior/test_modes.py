from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from analytic.posterior.general import NormalAtModes
from analytic.posterior.modes import Mode, weigh


def test_of_two_searches_that_end_at_one_mode_the_higher_counts():
    places = [(3.05, -0.4), (3.0, 0.0), (-3.0, -np.log(3))]
    modes = weigh(Mode(np.array([point]), height, np.eye(1)) for point, height in places)
    assert [mode.point[0] for mode in modes] == pytest.approx([3, -3])
    assert [mode.share for mode in modes] == pytest.approx([0.75, 0.25])


def test_the_normal_error_takes_in_every_mode():
    """One mode is exactly normal, and the other has four times the mass that it is given."""
    modes = [
        Mode(np.array([0.0]), 0.0, np.eye(1), 0.6),
        Mode(np.array([20.0]), 0.0, np.eye(1), 0.4),
    ]

    def log_density(points):
        return np.log(stats.norm.pdf(points, [0, 20]) @ [0.6, 1.6])

    surface = SimpleNamespace(modes=modes, log_density=log_density, vectors=lambda points: points)
    layout = SimpleNamespace(cost=1, extended=lambda vectors: vectors)
    error = NormalAtModes.of(layout, surface, 10).diagnostics["normal_error"]
    assert error == pytest.approx(np.log(4) / (2 * stats.norm.ppf(0.95)))
