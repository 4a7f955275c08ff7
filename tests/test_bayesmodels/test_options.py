"""Every option changes what is printed, or is refused."""

import inspect
from functools import cache

import numpy as np
import pandas as pd
import pytest
import typer
from scipy import stats

import analytic as an
import bayesmodels as bm
from bayesmodels.analysis.options import Options
from bayesmodels.cli import app
from bayesmodels.planning.options import READING as OF_A_TABLE
from bayesmodels.tables.options import ReadingOptions
from tests.support import run_command

LIVES = np.round(stats.weibull_min.ppf((np.arange(16) + 0.5) / 16, 3, scale=1000), 1)
TABLE = pd.DataFrame(
    {
        "hours": np.r_[np.minimum(LIVES[:-1], 1200), 3.0],
        "failed": np.r_[LIVES[:-1] < 1200, True].astype(int),
        "design": list("ab") * 8,
    }
)
LINES = TABLE.assign(line=[1, 1, 2, 2] * 4)
SURVIVORS = pd.DataFrame({"hours": [1000, 1000], "failed": 0, "design": ["a", "b"]})
OLD = pd.DataFrame({"hours": [410, 777, 1234], "failed": 1, "design": ["a", "b", "a"]})
READING = {"time": "hours", "event": "failed", "ignore": "design", "progress": False}

# By name, the options beside which each is tried.
SETTINGS = {
    "alone": {},
    "formula": {"formula": "design", "ignore": None},
    "one level": {"formula": "design", "ignore": None, "at": {"design": "a"}},
    "forecast": {"forecast": 300},
    "forecast with a formula": {"forecast": 300, "formula": "design", "ignore": None},
    "requirement": {"require": "B10>100"},
    "beyond the data": {"reliability_at": 2000},
    "earlier": {"earlier": OLD},
    "shape": {"shape": 2},
    "no failures": {"table": SURVIVORS, "shape": 2},
    "groups": {"by": "design", "ignore": None, "forecast": 300},
    "groups with a formula": {"by": "line", "formula": "design", "table": LINES, "ignore": None},
    "groups without failures": {"by": "design", "ignore": None, "table": SURVIVORS, "shape": 2},
}
USED, REFUSED = "used", "refused"
# For each option: a value, and what becomes of it in each setting.
CASES = {
    "family": ("lognormal", {"alone": USED}),
    "model": ("limited", {"shape": USED}),
    "sigma": (0.5, {"alone": USED, "shape": REFUSED}),
    "shape": (2, {"alone": USED}),
    "at": ({"design": "b"}, {"formula": USED, "forecast with a formula": USED, "alone": REFUSED}),
    "quantiles": (0.2, {"alone": USED, "forecast": USED, "formula": USED, "groups": USED}),
    "reliability_at": (500, {"alone": USED, "forecast": USED, "no failures": USED}),
    "mean": (True, {"alone": USED, "requirement": USED}),
    "mean_to": (500, {"alone": USED, "forecast": USED}),
    "age": (200, {"alone": USED, "requirement": USED, "forecast": USED}),
    "forecast": (300, {"alone": USED, "requirement": USED}),
    "periods": (3, {"forecast": USED, "groups": USED, "alone": REFUSED}),
    "compare": ("design", {"one level": USED, "groups with a formula": USED, "alone": REFUSED}),
    "ask": ({"twice": lambda model: 2 * model.mean()}, {"alone": USED, "forecast": USED}),
    "require": (["B10>100", "median<200"], {"alone": USED, "requirement": USED}),
    "run_on": (500, {"requirement": USED, "alone": REFUSED}),
    "level": (0.8, {"alone": USED, "no failures": USED}),
    "priors": ({"shape": "between(2, 4)"}, {"alone": USED, "shape": REFUSED}),
    "draws": ({"mu": [1.0, 2.0]}, {"alone": REFUSED}),
    "earlier": (OLD, {"alone": USED}),
    "earlier_weight": (0.2, {"earlier": USED, "alone": REFUSED}),
    "mcmc": (True, {"no failures": REFUSED, "groups without failures": REFUSED}),  # see test_cli
    "alpha": (1e-9, {"alone": USED, "no failures": REFUSED, "groups without failures": REFUSED}),
    "side": ("late", {"alone": USED, "no failures": REFUSED}),
    "trust_model": (True, {"beyond the data": USED}),
    "full": (True, {"alone": USED, "groups": USED}),
}
HARMLESS = {"seed", "progress", "title"}  # no conclusion should turn on them
ANALYSIS_OPTIONS = [name for name in Options.names() if name not in ReadingOptions.names()]


def printed(setting, **more):
    options = {"table": TABLE} | READING | SETTINGS[setting] | more
    result = (bm.analyze_groups if "by" in options else bm.analyze)(**options)
    return str(result).partition("FINDINGS")[2]  # a note that repeats an option is no use of it


without_it = cache(printed)


@pytest.mark.parametrize("name", [name for name in ANALYSIS_OPTIONS if name not in HARMLESS])
def test_an_option_of_the_analysis_changes_what_is_printed_or_is_refused(name):
    value, outcomes = CASES[name]
    for setting, outcome in outcomes.items():
        if outcome == USED:
            assert printed(setting, **{name: value}) != without_it(setting), setting
        else:
            without_it(setting)
            with pytest.raises(an.DataError):
                printed(setting, **{name: value})


def test_a_default_that_is_spelled_out_is_not_refused():
    defaults = {name: getattr(Options, name) for name in ANALYSIS_OPTIONS if name != "shape"}
    assert printed("no failures", **defaults | {"seed": 3}) == without_it("no failures")


def test_a_family_is_refused_beside_a_model_of_ones_own():
    with pytest.raises(an.DataError, match="family"):
        Options(family="lognormal", model=lambda data: None)
    Options(family="Weibull", model=lambda data: None)


def test_a_prior_that_no_coefficient_is_left_for_is_refused():
    with pytest.raises(an.DataError, match="'coef' would have no effect"):
        an.posterior(LIVES, priors={"coef": "Normal(0, 10)", "scale": "between(500, 2000)"})


def test_one_column_under_two_spellings_is_refused():
    with pytest.raises(an.DataError, match="twice"):
        printed("formula", at={"design": "a", "Design": "b"})


PLAN = {"require": "B10>1000", "shape": 2, "duration": 1500}
# For each option of a plan: a value, and the changes to `PLAN` beside which it is used.
PLAN_CASES = {
    "require": ("B10>2000", {}),
    "units": (5, {"duration": None}),
    "duration": (3000, {}),
    "failures": (1, {}),
    "assume": ({"B10": 3000}, {}),
    "level": (0.8, {}),
    "family": ("loglogistic", {}),
    "shape": (3, {}),
    "sigma": (0.3, {"shape": None, "duration": None}),
    "priors": ({"B10": "between(500, 5000)"}, {}),
    "formula": ("log(volts)", None),
    "at": ({"volts": 5}, None),
    "test_at": ({"volts": 10}, None),
    "earlier": (an.Observations([1500], [0], count=[5]), {}),
    "earlier_weight": (0.5, None),
    "unit": ("h", {}),
}
PLAN_CASES |= dict.fromkeys(OF_A_TABLE, ("hours", None))


@pytest.mark.parametrize(
    "name", [n for n in inspect.signature(bm.plan).parameters if n not in HARMLESS]
)
def test_an_option_of_a_plan_changes_it_or_is_refused(name):
    value, beside = PLAN_CASES[name]
    given = {name: value}
    if beside is None:
        with pytest.raises(an.DataError):
            bm.plan(**PLAN | given)
    else:
        assert bm.plan(**PLAN | beside | given).findings != bm.plan(**PLAN | beside).findings


@pytest.mark.parametrize("command", ["analyze", "plan"])
def test_the_help_lists_options_by_group_with_their_defaults(command, capsys):
    status, out, _ = run_command(capsys, command, "--help")
    questions = " ".join(out.partition("The questions:")[2].partition("\n\n")[0].split())
    assert status == 0 and "`" not in out
    assert "--level P The level of every interval and bound. Default: 0.95." in questions


def takes_one_value():
    return [
        (name, option.opts[0])
        for name, command in typer.main.get_command(app).commands.items()
        for option in command.params
        if option.opts[0].startswith("--") and not (option.multiple or option.is_flag)
    ]


def test_no_option_that_takes_one_value_can_be_given_twice(capsys):
    assert {name for name, _ in takes_one_value()} == {"analyze", "plan", "reproduce"}
    for command, flag in takes_one_value():
        status, _, err = run_command(capsys, command, flag, "1", f"{flag}=2")
        assert status == 2 and f"{flag} takes one value" in err


@pytest.mark.parametrize(
    "words",
    [
        "analyze --example rats --formula sex --reference sex=m --reference sex=f",
        "analyze --example rats --formula rx --formula sex",
        "analyze --example rats --formula (1|litter) --formula sex",
        "analyze --example rats --code 1=failed --code 1=right",
        "analyze --example rats --prior shape=Gamma(2,1) --prior shape=Gamma(3,1)",
        "plan --require B10>9 --shape 2 --assume B10=20 --assume B10=between(30,40)",
    ],
)
def test_no_name_is_given_two_values_and_no_formula_dropped(words, capsys):
    status, _, err = run_command(capsys, *words.split())
    assert status == 2 and "twice" in err


@pytest.mark.parametrize(
    "words",
    [
        "analyze --example generator_fans --jobs 2",
        "analyze --example generator_fans --title Fans",
        "plan --require R(800)>0.95 --title Seals",
        "plan --require R(800)>0.95 --drop-missing",
        "reproduce weissfeld --replications 10",
    ],
)
def test_the_commands_own_options_are_refused_where_they_have_no_effect(words, capsys):
    status, _, err = run_command(capsys, *words.split())
    assert status == 2 and "no effect" in err
