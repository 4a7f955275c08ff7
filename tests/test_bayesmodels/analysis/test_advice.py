"""Advice does not depend on how a column is named, and frees a shape that the data contradict."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic as an
from tests.support import run_command

ERRORS = np.random.default_rng(0).permutation(stats.norm.ppf(an.plotting_positions(60)))
AWKWARD = ["Voltage (V)", "Load [kN]", "air:fuel", "maker's $x"]


def analyzed(capsys, *words):
    return json.loads(run_command(capsys, "analyze", *words, "--json").out)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_power_law_is_advised_whatever_the_column_is_called(name, capsys):
    x = np.geomspace(1, 32, 60)
    pd.DataFrame({"t": np.exp(0.2 * ERRORS) / x**1.5, name: x}).to_csv("t.csv", index=False)
    given = ["t.csv", "--time", "t", "--family", "lognormal", "--formula", f"`{name}`"]
    check = analyzed(capsys, *given)["model_check"]
    assert "formula" in [test["aspect"] for test in check["tests"]]
    assert shlex.split(check["advice"]["options"]) == ["--formula", f"log(`{name}`)"]


def test_a_spread_is_advised_for_a_category_whose_name_and_levels_hold_signs(capsys):
    late = np.arange(60) % 2
    table = {"t": np.exp(ERRORS * (0.2 + late)), "shift [h]": np.where(late, "b: late", "a: early")}
    pd.DataFrame(table).to_csv("t.csv", index=False)
    given = ["t.csv", "--time", "t", "--family", "lognormal", "--formula", "`shift [h]`"]
    check = analyzed(capsys, *given)["model_check"]
    assert check["fault"] == "the spread changes with shift [h]"
    followed = analyzed(capsys, *given, *shlex.split(check["advice"]["options"]))
    assert followed["model_check"]["verdict"] == "fits"


def test_a_shape_that_the_modes_contradict_is_named_and_freed(capsys):
    # Meeker and Escobar's fits of the two modes have shapes of 0.67 and 4.3.
    check = analyzed(capsys, "--example", "device_g", "--shape", "2")["model_check"]
    assert (check["verdict"], check["matters"]) == ("misfit", True)
    assert check["fault"] == "the data contradict the stated shape of 2"
    assert check["advice"]["options"] == "leave out --shape"
    followed = analyzed(capsys, "--example", "device_g")
    assert followed["model_check"]["verdict"] == "fits"
    assert followed["fit"]["aic"] == pytest.approx(check["advice"]["aic"])
