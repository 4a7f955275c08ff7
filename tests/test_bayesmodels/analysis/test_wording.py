"""Each kind of user gets their own words, and what they came for."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

import analytic as an
import bayesmodels as bm

OWN_WORDS = {
    "lives": r"fail\w*|units?|li[fv]es?|reliability|running|B10",
    "patients": r"events?|subjects?|survival|follow-up|susceptible",
    "values": r"samples(?! of)|measured",
}


def everything_said(result):
    """The whole text, the captions, the words in the pictures, and the cells of the rows."""
    said = [str(result), *result.warnings, *result._banner()[1]]
    for draw, caption in result._pictures():
        figure = Figure()
        draw(figure.add_subplot())
        said += [
            caption,
            *(text.get_text() for text in figure.findobj(lambda one: hasattr(one, "get_text"))),
        ]
    rows = result.rows()
    return " ".join([*said, *rows["read_as"], *rows["side"]])


@pytest.mark.parametrize("wording", OWN_WORDS)
@pytest.mark.parametrize(
    "kind", ["outlier", "levelling off", pytest.param("lots", marks=pytest.mark.slow)]
)
def test_no_word_of_one_wording_appears_under_another(wording, kind):
    rng = np.random.default_rng(0)
    x, y = np.tile([0, 1], 40), rng.weibull(3, 80)
    y = (
        np.where(rng.random(80) < 0.4, y, 9)
        if kind == "levelling off"
        else y * np.r_[1e-3, np.ones(79)]
    )
    end = 5 if kind == "levelling off" else 1.2
    table = {"y": np.minimum(y, end), "flag": y < end, "x": x, "set": np.arange(80) // 10}
    options = {"time": "y", "event": "flag", "formula": "x + (1|set)" if kind == "lots" else "x"}
    options |= {
        "reliability_at": 0.5,
        "forecast": 1,
        "require": "median>0.5",
        "full": kind != "lots",
    }
    said = everything_said(bm.analyze(table, wording=wording, ignore="set", **options))
    for other, pattern in OWN_WORDS.items():
        found = set(re.findall(rf"\b(?:{pattern})\b", said))
        assert bool(found) == (other == wording), found


@pytest.mark.parametrize(
    ("header", "options", "wording"),
    [
        ("hours,status", {"event": "status"}, "lives"),
        ("time,status", {"event": "status"}, "patients"),
        ("days,died", {"event": "died"}, "patients"),
        ("time,failed", {"event": "failed"}, "lives"),
        ("brain", {"family": "lognormal"}, "values"),
        ("kilohours", {"family": "normal"}, "lives"),
        ("y", {}, "lives"),
        ("y", {"family": "normal"}, "values"),
    ],
)
def test_the_wording_is_guessed_from_the_names_and_the_family(header, options, wording):
    lines = [f"{y}{',1' * header.count(',')}" for y in (3, 4, 6, 7, 9)]
    table = io.StringIO("\n".join([header, *lines]))
    found = bm.analyze(table, time=header.split(",")[0], **options).to_dict()
    assert (found["wording"], found["version"]) == (wording, bm.__version__)
    assert [one["prob"] for one in found["quantiles"]] == [0.1, 0.5]
    assert (found["unit"] == "kilohours") == (header == "kilohours")


def test_measurements_lead_with_the_mean_and_its_student_bound():
    y = np.random.default_rng(0).normal(10, 2, 15)
    result = bm.analyze({"copper": y}, time="copper", family="normal")
    (mean,) = result.to_dict()["mean"]
    assert mean["upper_bound"] == approx(y.mean() + stats.t(14).ppf(0.95) * stats.sem(y), rel=1e-4)
    assert result.findings[0].startswith("The mean is")
    assert [one.label for one in result.conclusion] == ["mean", "standard deviation", "median"]
    assert result.conclusion[0].bounds[1] == mean["upper_bound"]
    assert any("95th percentile is" in text for text in result.details)
    assert "10% quantile without row" in result.rows()


def test_a_lognormals_standard_deviation_is_that_of_the_values():
    result = bm.analyze(
        {"lead": np.random.default_rng(0).lognormal(0, 0.8, 40)}, time="lead", family="lognormal"
    )
    draws = result.posterior.draws(40_000)
    sd = np.exp(draws["mu"] + draws["sigma"] ** 2 / 2) * np.sqrt(np.expm1(draws["sigma"] ** 2))
    assert np.mean(sd < result.to_dict()["sd"]["median"]) == approx(0.5, abs=0.02)


def test_a_trial_gets_every_term_with_its_hazard_ratio_against_the_chosen_level():
    options = {"time": "time", "event": "status", "formula": "rx + sex", "ignore": "litter"}
    result = bm.analyze(bm.example("rats").path, reference={"sex": "m"}, **options)
    drug, sex = result.to_dict()["effects"]
    hazard = [result.fit.hazard(50, {"rx": rx, "sex": "f"}) for rx in (0, 1)]
    assert drug["hazard_ratio"]["estimate"] == approx(hazard[1] / hazard[0], rel=1e-5)
    assert sex["term"] == "sex[T.f]" and sex["hazard_ratio"]["interval"][0] > 1
    labels = ["hazard ratio for rx = 1 against 0", "hazard ratio for sex f against m"]
    assert [one.label for one in result.conclusion[:2]] == labels
    result.write_report("trial.html")
    page = Path("trial.html").read_text("utf-8")
    assert page.index("against m") < page.index("<figure>")
    other = bm.analyze(bm.example("rats").path, family="lognormal", **options)
    assert other.to_dict()["effects"][0]["hazard_ratio"] is None
    texts = [one.get_text() for one in bm.plot_arms(result.fit, by="rx").texts]
    assert texts[0] == "200" and "100" in texts


def test_a_square_is_told_as_a_curve():
    options = {"time": "days", "event": "died", "formula": "log(age) + I(log(age)^2)"}
    result = bm.analyze(bm.example("stanford_heart").path, family="lognormal", **options)
    (sentence,) = (text for text in result.findings if "effect of" in text)
    assert "at age =" in sentence and "doubling" not in sentence
    assert all("against age = 44" in one.label for one in result.conclusion)


RETURNS = "month,sent,Feb,Mar,Apr\nJan,1000,4,3,5\nFeb,1100,,2,4\nMar,1200,,,4\nApr,900,,,\n"


def test_a_warranty_table_is_its_cells_as_intervals_and_forecasts_by_period():
    options = {"shipped": "sent", "forecast": 3, "periods": 3, "warranty": 4}
    result = bm.analyze(io.StringIO(RETURNS), **options)
    by_hand = an.Observations.intervals(
        [0, 1, 2, 3, 2, 1], [1, 2, 3, None, None, None], count=[10, 7, 5, 988, 1094, 1196]
    )
    assert result.fit.loglik == approx(an.fit(by_hand).loglik) and result.unit == "months"
    ages, left, survival = (
        np.array([3, 2, 1, 0]),
        np.array([988, 1094, 1196, 900]),
        result.fit.reliability,
    )
    ends = np.minimum(ages + np.arange(4)[:, None], 4)
    expected = -np.diff(survival(ends) / survival(ages), axis=0) @ left
    forecast = result.to_dict()["forecast"]
    assert [one["estimate"] for one in forecast["periods"]] == approx(expected)
    assert forecast["estimate"] == approx(expected.sum()) and "Forecast by period".upper() in str(
        result
    )
    by_age = "month,sent,1,2,3\nJan,1000,4,3,5\nFeb,1100,2,4,\nMar,1200,4,,\n"
    assert an.fit(bm.read_observations(io.StringIO(by_age), shipped="sent")).loglik == approx(
        result.fit.loglik
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("4,3,5", "4,,5", "write 0"),
        ("1100", "5", "cumulative"),
        (",2,4", ",2.5,4", "whole number"),
        (RETURNS, "lot,sent,Feb,Mar,Apr\nA,900,3,3,5\nB,900,0,2,4\nC,900,0,0,4", "triangle"),
    ],
)
def test_a_doubtful_warranty_table_is_refused(old, new, cause):
    with pytest.raises(an.DataError, match=cause):
        bm.read_observations(io.StringIO(RETURNS.replace(old, new)), shipped="sent")


def test_remarks_and_periods_yet_to_come_are_no_returns():
    head, *rows = RETURNS.splitlines()
    wider = "\n".join([f"{head},May,remarks", *(f"{row},,checked" for row in rows)])
    plain, found = (bm.analyze(io.StringIO(text), shipped="sent") for text in (RETURNS, wider))
    assert found.fit.loglik == approx(plain.fit.loglik)
    assert "'Feb' to 'Apr'" in " ".join(found.notes) and "'remarks'" in str(found)


def test_the_banner_answers_the_question_that_was_asked():
    example = bm.example("bearing_cage")
    options = {"require": "B10>8000", "forecast": 300, "priors": {"shape": "between(1.5, 3)"}}
    result = bm.analyze(example.path, **example.options, **options)
    _, banner = result._banner()
    assert banner[0].startswith("The requirement B10>8000") and "will fail" in banner[1]
    assert not any("p =" in text for text in banner)
    result.write_report("cages.html")
    page = Path("cages.html").read_text("utf-8")
    assert page.index("between(1.5, 3)") < page.index("<figure>")


def test_no_warning_concerns_what_was_not_asked_for_or_what_the_manual_recommends():
    fans = bm.example("generator_fans")
    assert bm.analyze(fans.path, **fans.options | {"family": "gamma"}).warnings == ()
    table = bm.example("motorette").table().assign(temp=lambda t: 1.8 * (t.temp + 100) + 32)
    bm.read_observations(
        table, time="hours", event="failed", formula="arrhenius((temp - 32) / 1.8)"
    )
