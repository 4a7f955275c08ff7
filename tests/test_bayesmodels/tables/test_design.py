import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import analytic as an
import bayesmodels as bm

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "hours": RNG.weibull(2, 30),
        "Temp (°C)": RNG.uniform(100, 200, 30),
        "line volts": RNG.uniform(1, 9, 30),
        "lot": np.resize(["b", "a", "c"], 30),
        "oven": np.resize([10, 2], 30),
    }
)


def read(formula, table=TABLE):
    return bm.read_observations(table, time="hours", formula=formula)


def test_transforms_categories_and_interactions_are_rebuilt_at_a_point():
    data = read("arrhenius(temp) + log(`line volts`) * lot + C(oven)")
    at = {"temp": 130, "line volts": "2", "lot": "c", "oven": 10}
    assert dict(zip(data.terms, data.design_row(at), strict=True)) == pytest.approx(
        {
            "Intercept": 1,
            "arrhenius(temp)": 11604.518 / 403.15,
            "log(line volts)": np.log(2),
            "lot[T.b]": 0,
            "lot[T.c]": 1,
            "oven[T.10]": 1,
            "log(line volts):lot[T.b]": 0,
            "log(line volts):lot[T.c]": np.log(2),
        }
    )
    assert data.design_row(TABLE.iloc[7, 1:].to_dict())[1:] == pytest.approx(data.X[7])


def test_centring_at_a_point_uses_the_datas_mean():
    data = read("center(temp) + I(temp^2) + sqrt(oven)")
    expected = [1, 130 - TABLE["Temp (°C)"].mean(), 16_900, 2]
    assert data.design_row({"temp": 130, "oven": 4}) == pytest.approx(expected)


def test_a_frames_own_order_of_levels_sets_the_reference():
    table = TABLE.assign(lot=pd.Categorical(TABLE.lot, ["c", "unused", "b", "a"]))
    assert read("lot", table).names == ("lot[T.b]", "lot[T.a]")


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"temp": 130, "lot": "d"}, "Unknown level of 'lot'"),
        ({"tmep": 130, "lot": "a"}, "Did you mean 'temp'"),
        ({"temp": 130}, "value for lot"),
        ({"temp": -300, "lot": "a"}, "not defined"),
        ({"temp": "1,300", "lot": "a"}, "plain number"),
    ],
)
def test_a_bad_point_is_refused(at, message):
    with pytest.raises(an.DataError, match=message):
        read("arrhenius(temp) + lot").design_row(at)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("hours ~ temp", "right-hand side"),
        ("temp - 1", "intercept"),
        ("temp +", "Cannot read"),
        ("arhenius(temp)", "Did you mean 'arrhenius'"),
        ("log(lot)", "categories"),
        ("log(oven - 5)", "NaN or infinite in rows 2, 4"),
        ("C(temp) * C(hours)", "200 columns"),
        ("*".join(f"x{i}" for i in range(40)), "200 columns"),
        ("I(temp + 9**9**9)", "Cannot read"),
        ("open('ran', 'w')", "Unknown function"),
        ("{open('ran', 'w')}", "Cannot read"),
        ("I(temp.tofile(temp))", "Unknown function"),
    ],
)
def test_a_bad_formula_is_refused_and_never_run(formula, message):
    with pytest.raises(an.DataError, match=message):
        read(formula)
    assert not Path("ran").exists()


def test_a_columns_name_and_levels_are_never_evaluated():
    name = "open('ran', 'w')"
    data = read(f"`{name}`", TABLE.assign(**{name: np.resize(["{1/0}", "v0_[T.9]"], 30)}))
    assert data.names == (f"{name}[T.{{1/0}}]",)
    assert not Path("ran").exists()


def test_a_reference_level_or_a_cell_without_failures_is_named():
    def fit(formula, running):
        return an.fit(
            bm.read_observations(
                TABLE.assign(s=running), time="hours", censored="s", formula=formula
            )
        )

    with pytest.raises(an.NoEstimateError, match="level lot = 'a'"):
        fit("lot + temp", TABLE.lot == "a")
    with pytest.raises(an.NoEstimateError, match="cell lot = 'b', oven = '2'"):
        fit("lot * C(oven)", (TABLE.lot == "b") & (TABLE.oven == 2))


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("1/temp", "I(1 / temp)"),
        ("temp + temp^2", "I(temp^2)"),
        ("log(temp)**2", "I(log(temp)^2)"),
        ("temp*temp", "I(temp * temp)"),
        ("oven + temp:temp", "I(temp * temp)"),
        ("temp + 273", "I(temp + 273)"),
        ("2*temp", "I(2 * temp)"),
        ("temp / `line volts`", "I(temp / `line volts`)"),
        ("temp - oven", "I(temp - oven)"),
        ("-temp", "I(-temp)"),
        ("(temp + 1)^2", "I((temp + 1)^2)"),
    ],
)
def test_arithmetic_between_terms_is_refused_with_the_way_to_write_it(formula, advice):
    with pytest.raises(an.DataError, match=re.escape(advice)):
        read(formula)
    assert len(read(advice).names) == 1


@pytest.mark.parametrize("formula", ["log(2)", "temp + I(3)", "2", "I(temp:oven)", "(" * 300 + "x"])
def test_a_formula_without_meaning_is_refused(formula):
    with pytest.raises(an.DataError):
        read(formula)


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("(temp + oven + lot)^2", 9),
        ("lot / temp", 5),
        ("temp * oven - temp:oven", 2),
        ("1 + temp", 1),
    ],
)
def test_the_operators_between_terms_keep_their_meaning(formula, columns):
    assert len(read(formula).names) == columns


def _combined(inner):
    return st.one_of(
        st.builds("{}({})".format, st.sampled_from(["center", "scale", "I"]), inner),
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({})^2".format, inner),
    )


_LEAVES = st.sampled_from(["temp", "center(temp)", "log(`line volts`)", "scale(oven)"])
_NUMERIC = st.builds("I({})".format, st.recursive(_LEAVES, _combined, max_leaves=4))


@settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        _NUMERIC | st.sampled_from(["lot", "C(oven)", "temp", "arrhenius(temp)"]),
        min_size=1,
        max_size=3,
        unique=True,
    ),
    st.sampled_from([" + ", " * ", ":"]),
    st.integers(0, len(TABLE) - 1),
)
def test_predicting_at_a_data_row_gives_that_rows_design(factors, sign, row):
    data = read(sign.join(factors))
    at = {one.name: TABLE.loc[row, one.header] for one in data.encoder.covariates.values()}
    assert data.design_row(at)[1:] == pytest.approx(data.X[row], rel=1e-12)


def test_two_ways_to_write_a_square_give_one_answer():
    lives = [
        an.fit(
            bm.read_observations(
                bm.example("motorette").table(), time="hours", event="failed", formula=formula
            )
        ).life_quantile(0.1, {"temp": 130})
        for formula in ("center(temp) + I(center(temp)*center(temp))", "temp + I(temp**2)")
    ]
    assert lives[0] == pytest.approx(lives[1])


def test_a_numeric_level_is_matched_by_its_value():
    data = read("C(oven)", TABLE.assign(oven=np.resize([10, 100], 30)))
    assert data.design_row({"oven": "10.0"}).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("temp_K", "{k}"), ("Temp (°F)", "{f}"), ("tempF", "{f}"), ("kelvin", "{k}"), ("T", "{k} K")],
)
def test_arrhenius_on_another_scale_is_refused_with_the_conversion(header, cells):
    celsius = TABLE["Temp (°C)"]
    column = [cells.format(k=c + 273.15, f=1.8 * c + 32) for c in celsius]
    table = {"hours": TABLE.hours, header: column}
    with pytest.raises(an.DataError, match="Write arrhenius") as caught:
        read(f"arrhenius(`{header}`)", table)
    advice = str(caught.value).partition("Write ")[2].removesuffix(".")
    assert read(advice, table).X[:, 0] == pytest.approx(bm.arrhenius(celsius))


@pytest.mark.parametrize("formula", ["arrhenius(t)", "arrhenius(temp + 273.15)"])
def test_unlabelled_values_that_look_like_kelvin_are_refused(formula):
    with pytest.raises(an.DataError, match="looks like kelvin"):
        read(formula, TABLE.assign(t=TABLE["Temp (°C)"] + 273.15))
    assert read("arrhenius(t)", TABLE.assign(**{"t (°C)": TABLE["Temp (°C)"] + 400})).names


def test_a_point_that_looks_like_kelvin_is_refused():
    with pytest.raises(an.DataError, match="give 130"):
        bm.analyze(TABLE, time="hours", formula="arrhenius(temp)", at={"temp": 403.15})
