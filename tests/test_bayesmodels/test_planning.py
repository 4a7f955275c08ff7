import json
import pickle

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from tests.support import run_command

HOT = {
    "formula": "arrhenius(temp)",
    "priors": {"arrhenius(temp)": "between(0.6, 0.8)"},
    "at": {"temp": 55},
    "shape": 2,
}


def judged(require, units, duration, ages=(), **options):
    table = {"h": [*ages, duration], "failed": [1] * len(ages) + [0]}
    table["n"] = [1] * len(ages) + [units - len(ages)]
    table |= {"temp": [125] * len(table["h"])} if "formula" in options else {}
    return bm.analyze(table, time="h", event="failed", count="n", require=require, **options)


def test_the_success_run_and_its_chances():
    found = bm.plan("R(1000)>0.9", level=0.9, shape=2, duration=1500, assume={"scale": 8000})
    assert found.units == np.ceil(np.log(0.1) / np.log(0.9) / 1.5**2) == 10
    assert found.chance == pytest.approx(np.exp(-10 * (1500 / 8000) ** 2))
    assert found.consumer_risk == pytest.approx(0.9 ** (10 * 1.5**2))


@pytest.mark.parametrize("failures", [0, 1, 4])
def test_without_a_shape_it_is_the_binomial_plan(failures):
    found = bm.plan("B5>800", failures=failures, assume={"R(800)": 0.99})
    risks = stats.binom.cdf(failures, [found.units, found.units - 1], 0.05)
    assert risks[0] <= 0.05 < risks[1] and found.consumer_risk == pytest.approx(risks[0])
    assert found.chance == pytest.approx(stats.binom.cdf(failures, found.units, 0.01))


@pytest.mark.parametrize("failures", [0, 3])
def test_the_survivors_make_up_the_chi_square_plan(failures):
    found = bm.plan("mean>1000", family="exponential", units=20, failures=failures, level=0.9)
    total = 1000 * stats.chi2.ppf(0.9, 2 * failures + 2) / 2
    assert 0 <= found.duration - total / (20 - failures) < 0.1


@pytest.mark.parametrize(
    ("require", "duration", "failures", "options"),
    [
        ("R(800)>0.9", None, 2, {}),
        ("B10>800", None, 1, {}),
        ("B10>1000", 1200, 2, {"shape": 1.5}),
        ("B10>800", 1000, 0, {"family": "lognormal", "sigma": 0.5}),
        ("B10>1000", 1500, 0, {"priors": {"shape": "between(1.5, 3)"}}),
        ("B10>50000", 1000, 0, HOT),
        ("B10>50000", 1000, 1, HOT),
    ],
    ids=str,
)
def test_analyze_passes_what_the_plan_allows_and_no_less(require, duration, failures, options):
    stress = {"test_at": {"temp": 125}} if "formula" in options else {}
    found = bm.plan(require, duration=duration, failures=failures, **options | stress)
    units, end = found.units, found.duration
    early = [max(found.to_dict()["earliest_failure"], 1e-6 * end)] * failures
    if not options:  # two failures at one time would be a life without scatter
        early = list(end * np.linspace(0.2, 0.6, failures))
    outcomes = [(units, early), (units - 1, early), (units, [*early, 0.8 * end])]
    verdicts = [
        judged(require, n, end, ages, **options).requirement.verdict for n, ages in outcomes
    ]
    assert verdicts == ["met", "not shown", "not shown"]


def is_met(lives, end, limit):
    """By the χ² bound on the B10 life, for a shape of 2."""
    exposure, failures = (np.minimum(lives, end) ** 2).sum(axis=1), (lives < end).sum(axis=1)
    return -np.log(0.9) * exposure / limit**2 > stats.gamma.ppf(0.9, failures + 1)


def test_the_chance_counts_the_tests_that_pass_by_failing_late():
    found = bm.plan("B10>1000", level=0.9, shape=2, units=6, failures=2, assume={"B10": 1500})
    lives = 1500 / np.sqrt(-np.log(0.9)) * np.random.default_rng(0).weibull(2, (200_000, 6))
    assert found.chance == pytest.approx(is_met(lives, found.duration, 1000).mean(), abs=0.015)
    assert found.chance > ((lives < found.duration).sum(axis=1) <= 2).mean() + 0.015


def test_earlier_data_can_be_assumed_or_can_count():
    old = an.Observations([2100, 3000, 3300, 4000], event=[1, 1, 1, 0], count=[1, 1, 1, 17])
    options = {"shape": 2, "duration": 1000}
    assumed = bm.plan("B10>2000", assume=old, **options)
    rates = stats.gamma(3, scale=1 / (old.count @ old.y**2))
    exposure = assumed.units * 1000**2
    assert assumed.chance == pytest.approx(
        rates.expect(lambda x: np.exp(-x * exposure), ub=1e-6), abs=0.01
    )
    counted = bm.plan("B10>2500", earlier=old, **options)
    both = -np.log(0.9) * (old.count @ old.y**2 + np.r_[counted.units, counted.units - 9] * 1e6)
    assert (both / 2500**2 > stats.gamma.ppf(0.945, 4)).tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"duration": 1500}, "--shape"),
        ({"units": 10}, "it takes 29"),
        ({"require": "mean>5", "units": 3}, "needs the shape"),
        ({"shape": 2, "units": 2, "failures": 2}, "--units must"),
        ({"shape": 2, "units": 5, "duration": 9}, "not both"),
        ({"shape": 2, "duration": 1e-3}, "No number of units"),
        ({"require": "B10<5"}, "least life"),
        ({"shape": 2, "assume": {"shape": 3}}, "--assume median"),
        (HOT, "--test-at"),
        (HOT | {"priors": None, "test_at": {"temp": 125}}, "cannot learn"),
    ],
    ids=str,
)
def test_what_cannot_be_planned_says_why(options, cause):
    with pytest.raises((an.DataError, an.NoEstimateError), match=cause):
        bm.plan(**{"require": "B10>1000"} | options)


def test_the_command_writes_json_and_a_report(capsys, tmp_path):
    arguments = ["--require", "B10>1000", "--shape", "2", "--units", "12", "--json", "--report"]
    status, out, _ = run_command(capsys, "plan", *arguments, "p.html", "--assume", "B10=2000")
    found = json.loads(out)
    assert status == 0 and found["duration"] == pytest.approx(1540)
    assert found["chance"] == pytest.approx(0.9 ** (12 * 0.77**2))
    assert len(found["trades"]) == 5 and "against the true B10" in (tmp_path / "p.html").read_text()


def test_survivors_show_a_reliability_without_a_shape_but_not_for_later_ages():
    found = judged("R(800)>0.95", 59, 800).requirement
    assert (found.verdict, found.bounds[0]) == ("met", pytest.approx(0.05 ** (1 / 59)))
    assert judged("R(800)>0.95", 58, 800).requirement.verdict == "not shown"
    with pytest.raises(an.NoEstimateError, match=r"--shape.*show R\(800\)>0.95 at 95%"):
        judged("R(900)>0.9", 59, 800)


def test_only_those_that_reached_an_age_count_for_it():
    data = an.Observations([500, 800], event=[0, 0], count=[30, 10])
    result = bm.analyze(data, reliability_at=[400, 700], quantiles=0.1)
    assert [one.lower_bound for one in result.reliability] == pytest.approx(
        0.05 ** (1 / np.r_[40, 10])
    )
    assert result.quantiles[0].lower_bound == pytest.approx(500)


def test_the_chance_after_running_on_is_that_of_a_simulation():
    ages, limit, rng, size = (820, 1310), 1000, np.random.default_rng(0), 100_000
    result = judged(f"B10>{limit}", 18, 1500, ages, shape=2, level=0.9, run_on=[900])
    running = 18 - len(ages)
    rates = rng.gamma(len(ages), 1 / (np.square(ages).sum() + running * 1500**2), (size, 1))
    lives = np.sqrt(1500**2 + rng.exponential(size=(size, running)) / rates)
    truth = is_met(np.hstack([np.tile(ages, (size, 1)), lives]), 2400, limit).mean()
    (found,) = result.to_dict()["requirement"]["run_on"]
    assert result.requirement.verdict == "not shown" and found["time"] == 900
    assert found["chance"] == pytest.approx(truth, abs=4 * np.sqrt(0.25 / 1000))


def test_a_hopeless_test_is_called_so():
    result = judged("B10>1000", 18, 1500, (500, 700, 820, 1100, 1310), shape=2, run_on=500)
    assert any(one.startswith("No length of test is likely") for one in result.findings)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "lognormal", "sigma": 0.5},
        {"shape": 2, "earlier": an.Observations([600], event=[0], count=[10])},
        {"priors": {"shape": "between(1.5, 3)"}},
    ],
)
def test_every_row_of_the_table_passes_when_followed(options):
    options = options | {"level": 0.9}
    for row in bm.plan("B10>1000", duration=2000, failures=1, **options).to_dict()["trades"]:
        ages = [row["earliest_failure"] * (1 + k / 100) for k in range(row["failures"])]
        result = judged("B10>1000", row["units"], row["duration"], ages, **options)
        assert result.requirement.verdict == "met"


def test_an_earlier_test_without_failures_counts_towards_the_exposure():
    old = an.Observations([1000], event=[0], count=[10])
    found = bm.plan("B10>1000", level=0.9, shape=2, duration=1500, earlier=old)
    assert found.units == np.ceil((np.log(0.1) / np.log(0.9) - 10) / 1.5**2)


def test_the_consumers_risk_is_under_the_shape_that_is_assumed():
    found = bm.plan("B10>1000", level=0.9, shape=2, duration=1500, assume={"shape": 1, "B10": 2000})
    assert found.consumer_risk == pytest.approx(0.9 ** (1.5 * found.units), abs=0.005)
    assert "not what the test takes for granted" in found.findings[2]
    assert pickle.loads(pickle.dumps(found)).findings == found.findings


def test_each_group_has_its_chance_after_running_on():
    table = {"lot": list("aab"), "h": [800, 1500, 600], "failed": [1, 0, 0], "n": [2, 16, 12]}
    fleet = bm.analyze_groups(
        table, "lot", time="h", event="failed", count="n", shape=2, require="B10>1000", run_on=600
    )
    chance = fleet.to_dict()["groups"][0]["requirement"]["run_on"][0]["chance"]
    assert f"about {chance:.0%}" in str(fleet)


def test_the_advice_on_reading_an_earlier_table_can_be_followed(capsys, tmp_path):
    (path := tmp_path / "old.csv").write_text("h,status\n900,2\n1500,2\n?,2\n2000,1\n2000,1\n")
    given = "plan", "--require", "B10>500", "--shape", 2, "--assume", path, "--time", "h"
    given += "--event", "status", "--code", "2=failed", "--code", "1=right"
    assert "--drop-missing" in run_command(capsys, *given)[2]
    assert "chance of passing is" in run_command(capsys, *given, "--drop-missing")[1]


def test_units_to_spare_allow_as_many_failures_as_the_verdict_does():
    found = bm.plan("R(500)>0.9", level=0.9, units=100, assume={"R(500)": 0.97})
    ages = np.linspace(100, 400, found.failures + 1)
    verdicts = [
        judged("R(500)>0.9", 100, 500, some, level=0.9).requirement.verdict
        for some in (ages[:-1], ages)
    ]
    assert verdicts == ["met", "not shown"]
    assert found.chance == pytest.approx(stats.binom.cdf(found.failures, 100, 0.03))


def test_a_test_that_overruns_shows_no_less():
    found = bm.plan("R(500)>0.9", failures=1)
    assert judged("R(500)>0.9", found.units, 504, [300]).requirement.verdict == "met"


def test_the_picture_assumes_what_the_sentences_do():
    found = bm.plan("B10>1000", shape=2, duration=500, assume={"B10": 2000, "shape": 4})
    lives, chances = next(found._pictures()).draw.args
    exact = 0.9 ** (found.units * (500 / lives) ** 4)
    assert chances == pytest.approx(exact, abs=3 * np.sqrt(0.25 / 400))


@pytest.mark.slow
def test_a_test_that_must_overturn_a_prior_has_a_true_table_of_trades():
    options = {"shape": 2, "priors": {"B10": "between(100, 300)"}}
    other = bm.plan("B10>1000", duration=1500, **options).to_dict()["trades"][1]
    assert other["units"] == bm.plan("B10>1000", duration=1500, failures=1, **options).units


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"B10": "between(2000, 3000)"}, "No test is needed"),
        ({"B10": "Uniform(100, 900)"}, "rules it out"),
        ({"shape": "between(1, 3)"}, "a value or a prior, and not both"),
    ],
)
def test_priors_that_leave_nothing_to_plan_say_so(priors, cause):
    with pytest.raises((an.DataError, an.NoEstimateError), match=cause):
        bm.plan("B10>1000", shape=2, units=10, priors=priors)


def test_earlier_units_that_all_failed_count_towards_the_exposure():
    old = an.Observations([2100, 3000, 3300])
    found = bm.plan("B10>1200", shape=2, duration=1000, earlier=old)
    exposure = (old.y**2).sum() + np.r_[found.units, found.units - 9] * 1000**2
    assert (-np.log(0.9) * exposure / 1200**2 > stats.gamma.ppf(0.945, 4)).tolist() == [True, False]
