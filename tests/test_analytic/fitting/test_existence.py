import numpy as np
import pytest

import analytic as an
from tests.support import FAMILIES

Observations = an.Observations


def test_one_last_failure_lets_the_shape_grow_without_bound():
    data = Observations([800, 950, 1200, 1300, 1400], [0, 0, 0, 0, 1])
    with pytest.raises(an.NoEstimateError, match="shape grows without bound"):
        an.fit(data, "weibull")
    scale = np.sqrt(np.sum(data.y**2))
    assert np.exp(an.fit(data, "weibull", shape=2).coef[0]) == pytest.approx(scale)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (Observations([5, 6, 7], [0, 0, 0]), "no failures"),
        (
            Observations(range(1, 7), [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], ["lot"]),
            "no failures in the level lot = 1",
        ),
        (Observations.intervals([None] * 3, [1, 2, 3]), "no lower bound"),
    ],
)
def test_an_unbounded_location_is_named(family, data, message):
    with pytest.raises(an.NoEstimateError, match=message):
        an.fit(data, family)


@pytest.mark.parametrize("family", ["normal", "lognormal", "weibull", "loglogistic", "gamma"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([0.1] * 7, "constant .rows 1, 2"),
        (Observations.intervals([1, 2, 1.5], [3, 4, 5]), "without scatter"),
        (Observations.intervals([1, 6], [100, 600], [0, 1], [1, 2]), "without scatter"),
        (Observations.intervals([1, 2], [2, 3], count=[4, 5]), "without scatter"),
    ],
)
def test_a_vanishing_spread_is_named(family, data, message):
    with pytest.raises(an.NoEstimateError, match=message):
        an.fit(data, family)


def test_failures_that_do_not_rise_with_time_have_no_sigma():
    data = Observations.intervals([None, 1, None, 5], [1, None, 5, None], count=[6, 4, 3, 7])
    with pytest.raises(an.NoEstimateError, match="does not rise with time"):
        an.fit(data, "lognormal")


def test_a_level_without_failures_is_found_among_many_rows():
    rng = np.random.default_rng(0)
    lot = np.arange(5000) >= 4990
    data = Observations(rng.weibull(2, 5000), ~lot, np.column_stack([rng.normal(size=5000), lot]))
    with pytest.raises(an.NoEstimateError, match="level x2 = 1"):
        an.fit(data)


def test_collinear_and_constant_columns_are_named():
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(size=(3, 20))
    y = rng.weibull(2, 20)
    with pytest.raises(an.DataError, match="'a', 'b' and 'sum' are collinear"):
        an.fit(Observations(y, X=np.column_stack([a, b, c, a + b]), names=["a", "b", "c", "sum"]))
    with pytest.raises(an.DataError, match="'k' is constant"):
        an.fit(Observations(y, X=np.column_stack([a, np.full(20, 0.1)]), names=["a", "k"]))
