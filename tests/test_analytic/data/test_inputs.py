"""What other libraries' arrays turn into."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import analytic as an
from analytic.data.observations import as_observations

SPANS = np.array([1, 2, 3], dtype="timedelta64[s]")
SERIALS = [10**17 + 1, 10**17 + 2]


@pytest.mark.parametrize(
    "spans",
    [
        list(SPANS),
        [SPANS[0], 2.0, 3.0],
        np.ma.array(SPANS),
        pa.array(SPANS),
        pd.Series(SPANS, dtype="category"),
        pd.DataFrame({"soak": SPANS}),
        pa.table({"soak": SPANS}),
        pa.array([dt.date(2021, 3, day) for day in (1, 2, 3)]),
    ],
)
def test_durations_and_dates_are_not_taken_for_numbers(spans):
    with pytest.raises(an.DataError, match="such as hours"):
        an.Observations([4, 5, 6], X=spans)


def test_an_arrow_table_of_covariates_brings_its_names():
    assert an.Observations([4, 5], X=pa.table({"load": [1, 2]})).names == ("load",)


@pytest.mark.parametrize(
    "labels",
    [
        ["a", pd.NaT],
        ["a", pd.NA],
        ["a", np.ma.masked],
        np.ma.array([1, 2], mask=[0, 1]),
        pd.Series(pd.to_datetime(["2021-03-15", None])),
    ],
)
def test_a_missing_value_is_neither_a_lot_nor_a_mode(labels):
    with pytest.raises(an.DataError, match="lot is missing in row 2"):
        an.Observations([4, 5], lot=labels)
    assert len(an.Observations([4, 5], mode=labels).modes) == 1


def test_long_numbers_beside_a_null_stay_apart():
    data = an.Observations([4, 5, 6], [1, 1, 0], mode=pa.array([*SERIALS, None]))
    assert data.modes == tuple(map(str, SERIALS))


def test_lots_that_have_merged_as_floats_are_refused():
    with pytest.raises(an.DataError, match="last digits"):
        an.Observations([4, 5], lot=np.array(SERIALS, dtype=float))


def test_censored_data_say_how_their_rows_are_numbered():
    data = as_observations(stats.CensoredData.right_censored([9, 4, 5], [1, 0, 0]))
    assert "exact values are rows 1 to 2; right-censored values are row 3" in data.notes[0]
    assert not as_observations(stats.CensoredData([9, 4, 5])).notes
