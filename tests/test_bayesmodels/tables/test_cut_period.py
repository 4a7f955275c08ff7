"""A warranty that does not end with a period of the table."""

import pytest

import analytic as an
import bayesmodels as bm


def table(third, fourth):
    returns = {"Feb": [3, None], "Mar": [8, 4], "Apr": [third, 2], "May": [fourth, third]}
    return {"month": ["Jan", "Feb"], "shipped": [1000, 1000], **returns}


def test_returns_are_not_squeezed_into_the_end_of_a_warranty():
    with pytest.raises(an.DataError, match="from an age of 2 to 3"):
        bm.read_observations(table(11, 14), shipped="shipped", warranty=2.1, returns="new")


def test_where_nothing_is_reported_later_the_last_returns_were_under_warranty():
    data = bm.read_observations(table(5, 0), shipped="shipped", warranty=2.5, returns="new")
    assert data.count[data.upper == 2.5].sum() == 10
