import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic as an


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": [1, np.nan, 3]}, "NaN or infinite in row 2"),
        ({"y": [1, 2, np.inf]}, "NaN or infinite in row 3"),
        ({"y": np.ma.array([1, 2], mask=[0, 1])}, "row 2"),
        ({"y": []}, "no observations"),
        ({"y": ["1", "x"]}, "numbers only"),
        ({"y": pd.to_timedelta([1, 2], "h")}, "real numbers"),
        ({"y": [[1, 2]]}, "one-dimensional"),
        ({"y": [1, 2], "event": [1, 2]}, "neither 0 nor 1 in row 2"),
        ({"y": [1, 2], "event": [1]}, "1 values where 2"),
        ({"y": [1, 2], "count": [1.5, -1]}, "rows 1 and 2"),
        ({"y": [1, 2], "entry": [0, 2]}, "entry is not before .* row 2"),
        ({"y": [1, 2], "X": [0, np.inf], "names": ["load"]}, "'load' is NaN or infinite in row 2"),
        ({"y": [1, 2], "X": [0, 1], "names": ["sigma"]}, "'sigma' is taken"),
        ({"y": [1, 2], "X": [[0], [1], [2]]}, "shape"),
    ],
)
def test_bad_data_is_refused_with_its_cause(arguments, message):
    with pytest.raises(an.DataError, match=message):
        an.Observations(**arguments)


def test_bad_intervals_name_their_rows():
    with pytest.raises(an.DataError, match="upper is below lower in row 2"):
        an.Observations.intervals([1, 5], [2, 4])
    with pytest.raises(an.DataError, match="Both ends are open in row 1"):
        an.Observations.intervals([np.nan, 5], [np.inf, 6])


def test_the_data_are_a_frozen_copy():
    y = np.array([1.0, 2.0])
    data = an.Observations(y)
    y[0] = 9
    assert data.lower[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 9


def test_scipy_censored_data_gives_scipys_own_fit():
    data = stats.CensoredData([2, 3, 5, 7], left=[1.5], right=[6, 8], interval=[[2, 4]])
    fit = an.fit(data, "normal")
    assert fit.parameters == pytest.approx(stats.norm.fit(data), abs=1e-3)


def test_rows_keep_their_numbers_and_count_from_one():
    data = an.Observations([4, 5, 6, 7]).without([2])
    assert data.without([3]).rows.tolist() == [1, 4]
    with pytest.raises(an.DataError, match="count from 1"):
        data.without([0])


def test_importing_analytic_loads_numpy_and_scipy_only():
    heavy = "{'pymc', 'arviz', 'pandas', 'matplotlib', 'joblib', 'rich', 'bayesmodels'}"
    code = f"import sys, analytic; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
