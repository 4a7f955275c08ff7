"""A counted table is its repeated rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import analytic as an
from tests.test_bayesmodels.tables.helpers import read

X = np.array([1.0, 2, 3, 5, 8, 13, 21, 400])


@pytest.mark.parametrize("count", [[9, 1, 4, 1, 2, 1, 3, 0], [50, 1, 1, 1, 1, 1, 1, 1]])
@pytest.mark.parametrize("formula", ["center(x)", "scale(log(x))", "spline(x)", "I(scale(x)^2)"])
def test_centres_scales_and_knots_are_those_of_the_units(formula, count):
    counted = read({"t": X, "x": X, "n": count}, time="t", count="n", formula=formula)
    each = np.repeat(X, count)
    repeated = read({"t": each, "x": each}, time="t", formula=formula)
    assert_allclose(np.repeat(counted.X, count, axis=0), repeated.X, atol=1e-12)
    assert_allclose(counted.design_row({"x": 4}), repeated.design_row({"x": 4}))


@pytest.mark.parametrize("bad", [-3, 0.5])
def test_a_bad_count_is_named_as_such_under_any_formula(bad):
    with pytest.raises(an.DataError, match="count is not a whole number"):
        read({"t": X, "x": X, "n": [bad] * 8}, time="t", count="n", formula="spline(x) + scale(t)")


def test_effects_are_described_at_the_quartiles_of_the_units():
    data = read({"t": X, "x": X, "n": [1] * 6 + [94, 0]}, time="t", count="n", formula="x")
    assert_allclose(data.encoder.by_name["x"].settings(), [21])


def test_a_level_without_units_is_no_level():
    table = {"t": [1, 2, 3], "lot": ["a", "b", "c"], "n": [0, 2, 3]}
    assert read(table, time="t", count="n", formula="lot").names == ("lot[T.c]",)
