"""Each remedy that a message suggests is followed here, as a user would."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import bayesmodels as bm
from tests.support import run_command

FAILED, RUNNING = [410, 520, 560, 700, 730], [600, 800]


def table(header, failed, running, extra=""):
    rows = [failed.format(t) for t in FAILED] + [running.format(t) for t in RUNNING]
    return "\n".join([header, *rows, extra])


def run(capsys, text, *arguments):
    Path("t.csv").write_text(text)
    return run_command(capsys, "analyze", "t.csv", *arguments, "--json")


@pytest.mark.parametrize(
    ("text", "given", "advice", "filled_in", "left"),
    [
        (table("t,s", "{},2", "{},1"), "--event s", "--code CODE=KIND",
         "--code 2=failed --code 1=right", 0),
        (table("t,s", "{},2", "{},1"), "--event s", "--failure-value CODE", "--failure-value 2", 0),
        (table("t,s", "{},worn", "{},ok", "90,left"), "--event s", "--failure-value CODE",
         "--failure-value worn", 1),
        (table("t,s", "{},1", "{},"), "--event s", "--code blank=KIND", "--code blank=right", 0),
        (table("t,s", "{},x", "{},"), "--event s", "x/blank with --code CODE=KIND",
         "--code x=failed --code blank=right", 0),
        (table("t,x", "{},a", "{}*,a"), "", "--code CODE=KIND", "--code *=right", 0),
        (table("t,m", "{},1", "{},0"), "--mode m", "--code CODE=KIND", "--code 0=right", 0),
        (table("t,x", "{},a", "{}+,a", "ND,a"), "", "--detection-limit", "--detection-limit 90", 1),
        (table("t,x", "{},a", "{}+,a", "0,a"), "", "--zero-before 410", None, 1),
        (table("t,e", "{},0", "{}+,0", "0,0"), "--entry e", "--zero-before 410", None, 1),
        (table("t,s", "{},F", "{},S", "13O4,F"), "--event s", "--drop-missing", None, 0),
        (table("t,s", "{},F", "{},S", "\nlot,mean\n7,500"), "--event s", "--lines 1-8", None, 0),
        (table("t;x", "1.{};a", "{}+;a"), "", "--decimal comma", None, 0),
        (table("t,Result", "{},Fail", "{},Pass"), "", "--event Result", None, 0),
        (table("t,why", "{},seal", "{},censored"), "", "--mode why", None, 0),
        (table("t,cnsr", "{},0", "{},1"), "", "--censored cnsr", None, 0),
        (table("t,q", "{},", "{},>", "90,<"), "", "--left-censored q", None, 1),
    ],
)  # fmt: skip
def test_advice_on_reading_runs_and_keeps_the_censoring(
    text, given, advice, filled_in, left, capsys
):
    given = ["--time", "t", *given.split()]
    assert advice in run(capsys, text, *given).err
    status, out, _ = run(capsys, text, *given, *(filled_in or advice).split())
    units = json.loads(out)["units"]
    assert (status, units["exact"], units["right"]) == (0, 5, 2)
    assert units["left"] + units["interval"] == left


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (table("t,s", "{},F", ",S"), "--time t --event s"),
        (table("t,s", "{},F", "{},"), "--time t --event s"),
        (table("t,s", "{},F", "{},S", "90,removed early"), "--time t --event s"),
        (table("t,x", "{},a", "{}-,a"), "--time t"),
        (table("t,x", "{},a", "{} (susp),a"), "--time t"),
        (table("a,b", "1,{}", "{},never"), "--lower a --upper b"),
        (table("a,b", "1,{}", "{0},>{0}"), "--lower a --upper b"),
        ("a,b\n2020-01-01,2020-02-01\n2020-01-01,not yet\n", "--start a --end b"),
    ],
)
def test_rows_that_may_be_censored_are_never_offered_for_dropping(text, given, capsys):
    status, _, err = run(capsys, text, *given.split())
    assert status == 2
    assert "--drop-missing" not in err


def test_the_old_way_to_reverse_the_censoring_is_warned_of(capsys):
    text = table("t,s", "{},Failure", "{},Right")
    assert json.loads(run(capsys, text, "--time", "t", "--event", "s").out)["failures"] == 5
    err = run(capsys, text, "--time", "t", "--event", "s", "--failure-value", "right").err
    assert "usually means censored" in err


Observations = an.Observations
UNDETERMINED = {
    "no failures": Observations([5e4, 6e4, 7e4], [0, 0, 0]),
    "no failures, a covariate": Observations([5, 6, 7], [0, 0, 0], [1, 2, 4], ["load"]),
    "one last failure": Observations([800, 950, 1400], [0, 0, 1]),
    "one failure": Observations([5, 9, 12], [1, 0, 0]),
    "a constant sample": Observations([4e4] * 4),
    "all left-censored": Observations.intervals([None] * 3, [1, 2, 3]),
    "a level without failures": Observations(
        range(1, 7), [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], ["lot"]
    ),
    "that, and one failure": Observations([1, 2, 3, 4], [1, 0, 0, 0], [0, 0, 1, 1], ["lot"]),
    "no rise": Observations.intervals([None, 1, None, 5], [1, None, 5, None], count=[6, 4, 3, 7]),
    "late entry": Observations([11, 12.5, 13, 15, 18, 19], entry=[10] * 6),
}


@pytest.mark.parametrize("family", ["weibull", "lognormal", "normal", "gamma"])
@pytest.mark.parametrize("case", UNDETERMINED)
def test_the_priors_asked_for_are_enough_and_carry_no_numbers_of_ours(case, family):
    data = UNDETERMINED[case]
    with pytest.raises(an.NoEstimateError) as caught:
        an.posterior(data, family)
    asked = re.findall(r"--prior '(.+?)=(.+?)'", str(caught.value))
    assert {prior for _, prior in asked} == {"between(LOW,HIGH)"}
    model = bm.censored_regression(data, family, {name: "between(1,3)" for name, _ in asked})
    assert model.observed_RVs


def test_a_prior_asked_for_on_the_command_line_runs(capsys):
    text = "hours\n500+\n600+\n700+\n"
    options = re.search(r"--prior.*'", run(capsys, text).err)[0]
    options = options.replace("LOW,HIGH", "300,3000", 1).replace("LOW,HIGH", "1.5,3")
    status, out, _ = run(capsys, text, *shlex.split(options))
    assert (status, json.loads(out)["posterior_method"]) == (0, "exact")


@pytest.mark.interpreted
def test_between_is_the_central_95_percent():
    import pymc as pm

    data = Observations([5, 9, 12], X=[1, 2, 4], names=["load"])
    model = bm.censored_regression(
        data, priors={"shape": "between(1.5,3)", "load": "between(-2,1)"}
    )
    for name, ends in (("shape", [1.5, 3.0]), ("load", [-2.0, 1.0])):
        shares = pm.logcdf(model[name], np.array(ends)).eval(mode="FAST_COMPILE")
        assert np.exp(shares) == pytest.approx([0.025, 0.975], abs=1e-6)
