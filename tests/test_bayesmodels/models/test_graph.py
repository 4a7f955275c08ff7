"""A category's codes are positions among its sorted levels, whichever level is the reference."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayesmodels as bm

pytestmark = pytest.mark.interpreted

MAKERS = ["b", "c", "a", "c", "a", "b"]
HOURS = [20.0, 31, 11, 29, 9, 21]


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (MAKERS, {}),
        (MAKERS, {"reference": {"maker": "c"}}),
        (pd.Categorical(MAKERS, ["c", "unused", "a", "b"]), {}),
    ],
)
def test_effects_have_the_labels_of_the_sorted_levels(column, options):
    table = pd.DataFrame({"hours": HOURS, "maker": column})
    data = bm.read_observations(table, time="hours", formula="maker", **options)
    assert bm.covariate(data, "maker").eval().tolist() == [1, 2, 0, 2, 0, 1]
    with pm.Model(coords={"maker": bm.levels(data, "maker")}) as model:
        means = pm.Flat("mean", dims="maker")
        bm.censored_likelihood(data, means[bm.covariate(data, "maker")], 1.0, "normal")
    found = bm.laplace(model)
    for maker, mean in {"a": 10, "b": 20.5, "c": 30}.items():
        assert found[f"mean[{maker}]"].median == pytest.approx(mean, abs=0.01)
        assert found.life_quantile(0.5, {"maker": maker}).median == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize("formula", ["C(line)", "(1|line)"])
def test_levels_that_are_numbers_are_in_the_order_of_numbers(formula):
    lines = np.array([10, 2, 1, 10, 2, 1])
    data = bm.read_observations({"hours": HOURS, "line": lines}, time="hours", formula=formula)
    assert bm.levels(data, "line") == ("1", "2", "10")
    assert bm.covariate(data, "line").eval().tolist() == [2, 1, 0, 2, 1, 0]


def test_a_number_has_no_levels():
    with pytest.raises(ValueError, match=r"C\(temp\)"):
        bm.levels(bm.example("motorette").observations(), "temp")
