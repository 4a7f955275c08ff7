"""Labels that differ stay apart, and how a column is stored does not change its meaning."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pyarrow import parquet

import analytic as an
from tests.test_bayesmodels.tables.helpers import read, written

SERIALS = [10**17 + 1, 10**17 + 2, 10**17 + 3]
NAMES = tuple(map(str, SERIALS))
TEXT = "t,serial\n" + "".join(f"{t},{serial}\n" for t, serial in enumerate(SERIALS, 1))


def test_where_tells_version_1_10_from_1_1_and_says_so():
    text = "t,firmware\n1,1.1\n2,1.10\n3,1.2\n"
    with pytest.warns(an.AnalysisWarning, match="leaves out '1.1'"):
        assert written(read(text, time="t", where={"firmware": "1.10"})) == "2"
    with pytest.raises(an.DataError, match=r"leaves out '1\.10'.*--as-is firmware"):
        read(text, time="t", where={"firmware": "1.1"})
    assert written(read(text, time="t", where={"firmware": ["1.10", "1.1"]})) == "1 2"
    other = read(text, time="t", where={"firmware": "1.20"})
    assert "Used the 1 of 3 rows with firmware = 1.2." in other.notes


def test_long_serial_numbers_stay_apart():
    assert written(read(TEXT, time="t", where={"serial": SERIALS[1]})) == "2"
    assert read(TEXT, time="t", formula="(1|serial)").lots == NAMES
    assert_allclose(
        read(TEXT, time="t", formula="C(serial)").design_row({"serial": SERIALS[2]}), [1, 0, 1]
    )


def test_a_serial_number_that_is_not_there_is_not_taken_for_its_neighbour():
    with pytest.raises(an.DataError, match="Unknown value"):
        read(TEXT, time="t", where={"serial": 10**17 + 4})
    data = read("t,s\n1,7\n2,100000000000000001\n", time="t", formula="C(s)")
    with pytest.raises(an.DataError, match="Unknown level"):
        data.design_row({"s": 10**17 + 4})


def test_long_codes_of_modes_stay_apart():
    assert read(TEXT, time="t", mode="serial").modes == NAMES


@pytest.mark.parametrize("kind", [int, Decimal])
@pytest.mark.parametrize("store", [dict, pa.table, lambda table: pa.table(table).to_pylist()])
def test_long_lot_numbers_beside_a_null_stay_apart(kind, store):
    table = store({"t": [1, 2, 3, 4], "lot": [*map(kind, SERIALS), None]})
    with pytest.warns(an.AnalysisWarning, match="Dropped row 4"):
        assert read(table, time="t", formula="(1|lot)", drop_missing=True).lots == NAMES


def test_labels_that_came_as_floats_too_long_to_be_exact_are_doubted():
    table = {"t": [1, 2, 3], "lot": np.array([*SERIALS[:2], 7], dtype=float)}
    with pytest.raises(an.DataError, match="last digits"):
        read(table, time="t", formula="(1|lot)")


@pytest.mark.parametrize("gap", [pd.NaT, np.datetime64("NaT", "D"), np.ma.masked, "NaT"])
def test_a_missing_value_is_no_lot(gap):
    with pytest.raises(an.DataError, match="row 3, column 'lot'"):
        read({"t": [1, 2, 3], "lot": ["a", "b", gap]}, time="t", formula="(1|lot)")


def saved(table):
    parquet.write_table(table, stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("store", [pa.table, saved])
def test_an_arrow_dictionary_is_only_a_way_to_store_a_column(store):
    columns = {"lot": ["b", "a", "c", "a"], "volts": [30, 10, 20, 40]}
    packed = {name: pa.array(cells).dictionary_encode() for name, cells in columns.items()}
    data = read(store(pa.table({"t": [1, 2, 3, 4], **packed})), time="t", formula="lot + volts")
    assert data.names == ("lot[T.b]", "lot[T.c]", "volts")


def test_a_pandas_category_keeps_its_order_in_a_file():
    frame = pd.DataFrame({"t": [1, 2], "lot": pd.Categorical(["a", "b"], ["b", "a"])})
    assert read(saved(pa.table(frame)), time="t", formula="lot").names == ("lot[T.a]",)


@pytest.mark.parametrize("name", ["`Voltage (V)`", "Voltage (V)", "voltage"])
def test_a_name_with_a_unit_is_no_function(name):
    data = read("Voltage (V),t\n1,9\n2,5\n4,3\n", time="t", formula=f"log2({name})")
    assert_allclose(data.design_row({"Voltage (V)": 8}), [1, 3])


def test_a_name_in_another_unit_is_not_that_column():
    text = "Voltage (V),t\n1,9\n2,5\n4,3\n"
    with pytest.raises(an.DataError, match="is in V, not kV"):
        read(text, time="t", formula="`Voltage (kV)`")
    with pytest.raises(an.DataError, match="is in V, not kV"):
        read(text, time="t", formula="voltage").design_row({"Voltage (kV)": 2})


def test_a_category_among_a_mappings_columns_keeps_its_order():
    table = {"t": [1, 2], "dose": [1e16, 2e16], "lot": pd.Categorical(["a", "b"], ["b", "a"])}
    assert read(table, time="t", formula="lot").names == ("lot[T.a]",)
