import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bayesmodels as bm
from bayesmodels.analysis import whole
from bayesmodels.datasets import EXAMPLES
from bayesmodels.inference import sampling
from tests.support import MOTORETTE, run_command, turbine_wheels

MAIN = ["analyze", MOTORETTE.path, "--time", "hours", "--event", "failed", "--family", "lognormal"]
MAIN += ["--formula", "arrhenius(temp)", "--at", "temp=130"]
QUICK = ["generator_fans", "gamma_life_test"]  # other tests analyse most of the other examples


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def only_once(monkeypatch, module, name):
    """Later calls of the function get the first one's result, which the returned list holds."""
    function, kept = getattr(module, name), []

    def once(*arguments, **options):
        if not kept:
            kept.append(function(*arguments, **options))
        return kept[0]

    monkeypatch.setattr(module, name, once)
    return kept


def test_the_main_command_prints_every_method_and_its_json_has_the_promised_keys(
    capsys, monkeypatch
):
    only_once(monkeypatch, sampling, "sample")  # both commands have the same model and seed
    status, out, err = run_command(capsys, *MAIN, "--mcmc")
    words = " ".join(out.split())
    assert (status, err) == (0, "")
    assert "17 failures, 23 still running" in words
    assert "The median life at 130 °C is 51,000 h" in words
    assert "51,000, from 26,000 to" in words  # by the model alone
    assert "The exact posterior agrees with MCMC" in words
    assert re.search(r"Laplace 22,000 h 12,000 h to 40,000 h 2\d% differs Tierney", words)

    status, out, err = run_command(
        capsys, *MAIN, "--quantile", "0.5", "--at", "temp=150", "--mcmc", "--json"
    )
    found = strict_json(out)
    assert (status, found["schema"], found["family"], found["n"]) == (0, 1, "lognormal", 40)
    assert "17 failures, 23 still running" in err
    assert found["fit"]["coef"] == pytest.approx(
        {"Intercept": -13.857503514, "arrhenius(temp)": 9.924858559 / 11.604518}, abs=1e-6
    )
    assert list(found["posterior"]) == ["Intercept", "arrhenius(temp)", "sigma"]
    assert [q["at"] for q in found["quantiles"]] == [{"temp": 130}, {"temp": 150}]
    assert found["quantiles"][0]["hdi"][0] < found["quantiles"][0]["median"]
    assert [outlier["row"] for outlier in found["outliers"]] == [11, 12]
    assert [row["row"] for row in found["influence"][:3]] == [11, 12, 21]
    verdicts = {(row["method"], row["quantity"]): row["agrees"] for row in found["crosscheck"]}
    assert (verdicts["exact", "sigma"], verdicts["laplace", "sigma"]) == (True, False)


@pytest.mark.slow
def test_priors_give_an_answer_where_there_is_no_fit(capsys):
    Path("none.csv").write_text("hours\n500+\n600+\n700+\n")
    status, _, err = run_command(capsys, "analyze", "none.csv")
    assert status == 2
    assert "no failures" in err
    priors = ["--prior", "shape=LogNormal(0.7, 0.3)", "--prior", "scale=LogNormal(mu=7, sigma=1)"]
    status, out, _ = run_command(
        capsys, "analyze", "none.csv", "--mcmc", *priors, "--json", "--report", "r.html"
    )
    found = strict_json(out)
    assert (status, found["fit"], found["posterior_method"]) == (0, None, "exact")
    assert all(row["agrees"] for row in found["crosscheck"] if row["method"] == "exact")
    assert found["posterior"]["scale"]["median"] > 1097  # the prior's median, which survival raises


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in EXAMPLES],
)
def test_every_example_runs_fills_one_screen_at_most_and_pickles(name, capsys, monkeypatch):
    results = only_once(monkeypatch, whole, "analyze")
    status, out, err = run_command(capsys, "analyze", "--example", name)
    assert (status, err) == (0, "")
    (result,) = results
    assert result.findings[0][:20] in out
    assert ("HMRR" in str(result._sections(full=True))) == (name == "gamma_life_test")
    assert len(str(result).splitlines()) <= 40
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_outliers_are_reported_with_and_without_and_under_other_families(capsys):
    Path("x.csv").write_text("\n".join(map(str, [1, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 25])))
    found = strict_json(run_command(capsys, "analyze", "x.csv", "--family", "normal", "--json").out)
    (outlier,) = found["outliers"]
    assert (outlier["row"], outlier["value"], outlier["flagged_under"]["lognormal"]) == (
        10,
        25,
        False,
    )
    assert found["fit"]["coef"]["Intercept"] == pytest.approx(6)
    assert found["without_outliers"]["fit"]["coef"]["Intercept"] == pytest.approx(35 / 9)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--require", "B10 is long"], "Cannot read the requirement"),
        (["--model", "limted"], "limited"),
        (["--level", "95"], "between"),
        (["--mcmc", "--prior", "sigma=open('ran', 'w')"], "Unknown distribution"),
        (["--mcmc", "--prior", "sigma=HalfNormal(open('ran', 'w'))"], "Cannot read the prior"),
        (["--mcmc", "--prior", "HalfNormal(1)"], "NAME="),
        (["--quantile", "10"], "between 0 and 1"),
        (["--at", "130"], "NAME=VALUE"),
        (["--count", "huors"], "Did you mean 'hours'"),
        (["--time", "temp"], "--time takes one value"),
        (["--censored", "failed"], "not both"),
        (["--example", "motorette"], "Give a FILE, or"),
        (["--report", "missing/r.html"], "folder does not exist"),
        (["--report", "r", "--rows", "r"], "same file"),
        (["--sheet", "1"], "text file"),
        (["--sigma", "1e-320"], "must lie between"),
        (["--encoding", "utf-16"], "--encoding"),
        (["--formula", "temp + log(2)"], "constant"),
        (["--code", "1"], "CODE=KIND"),
        (["--code", "1=censored"], "Unknown kind"),
        (["--lines", "9-2"], "FIRST-LAST"),
        (["--as-of", "2020-01-01"], "--start"),
    ],
)
def test_bad_options_exit_2_with_one_line(extra, message, capsys):
    status, out, err = run_command(capsys, *MAIN, *extra)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert os.listdir() == []


def test_standard_input_works_and_never_loads_pymc():
    code = "import atexit, sys, bayesmodels.cli as c\n"
    code += (
        "atexit.register(lambda: print({'pymc', 'pytensor', 'arviz'} & set(sys.modules))); c.main()"
    )
    arguments = [sys.executable, "-c", code, "analyze", "-", *MAIN[2:], "--report", "r.html"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        arguments, input=MOTORETTE.path.read_bytes(), capture_output=True, env=environment
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"51,000 h" in done.stdout
    assert done.stdout.endswith(b"set()\n")


def inspected_once():
    """It writes a table that has a fit and no posterior, and returns the options that read it."""
    rows = ["1,2,S,8", "1,2,F,2", "2,2,S,5", "2,2,F,5", "1,3,S,6", "1,3,F,4", "2,3,S,2", "2,3,F,8"]
    Path("t.csv").write_text("\n".join(["years,load,s,n", *rows]))
    return ["--time", "years", "--event", "s", "--count", "n", "--code", "F=left"]


@pytest.mark.parametrize("extra", [["--mcmc"], ["--prior", "sigma=HalfFlat()"]])
def test_an_option_that_needs_a_posterior_is_refused_without_one(extra, capsys):
    status, _, err = run_command(capsys, "analyze", "t.csv", *inspected_once(), *extra)
    assert status == 2 and "no effect" in err and "The posterior is improper" in err


@pytest.mark.parametrize("extra", [[], ["--formula", "load"]])
def test_a_fit_without_a_posterior_is_given_with_likelihood_intervals(extra, capsys):
    options = [*inspected_once(), *extra]
    status, out, _ = run_command(
        capsys, "analyze", "t.csv", *options, "--full", "--report", "r.html"
    )
    assert status == 0
    assert "The posterior is improper" in " ".join(out.split())
    assert "on deleting one unit" in out
    found = strict_json(run_command(capsys, "analyze", "t.csv", *options, "--json").out)
    median = found["quantiles"][1]
    assert (found["posterior_method"], median["hdi"]) == (None, None)
    assert median["likelihood_interval"][0] < median["estimate"]
    assert found["units"] == {"exact": 0, "right": 21, "left": 19, "interval": 0}
    by = run_command(capsys, "analyze", "t.csv", *options[:8], "--by", "load", "--report", "g.html")
    assert "without a posterior" in " ".join(by.out.split())


@pytest.mark.slow
def test_mcmc_agrees_with_the_posterior_about_the_maximum():
    data = turbine_wheels()
    table = {"a": data.lower, "b": data.upper, "n": data.count}
    result = bm.analyze(table, lower="a", upper="b", count="n", mcmc=True)
    assert result.crosschecks[0].agrees


@pytest.mark.parametrize(
    ("given", "meant"),
    [("--confidence=0.9", "--level"), ("--distribution", "--family"), ("--title=x", "--report")],
)
def test_another_programs_flag_or_an_idle_title_is_answered_with_ours(given, meant, capsys):
    status, _, err = run_command(capsys, "analyze", "--example", "motorette", given)
    assert status == 2 and meant in err
