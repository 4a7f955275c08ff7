from pathlib import Path

import numpy as np
import pandas as pd
import pytest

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
