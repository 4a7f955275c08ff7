import re

import numpy as np
import pytest

import analytic as an
import bayesmodels as bm
from tests.test_bayesmodels.analysis.test_reach import challenge


def run(name, **options):
    example = bm.example(name)
    return bm.analyze(example.path, **example.options | options)


def text(result):
    return " ".join(result.findings)


def log_width(ends):
    return np.log(ends[1] / ends[0])


def test_only_an_answer_beyond_the_data_has_a_cautious_interval():
    result = run("generator_fans", quantiles=[0.001, 0.1], reliability_at=[5000, 20_000], mean=True)
    found = result.to_dict()
    answers = [*found["quantiles"], *found["reliability"], *found["mean"]]
    assert [one["cautious_interval"] is not None for one in answers] == [1, 0, 0, 1, 1]
    drifting = an.posterior(result.data, model="drifting").reliability(20_000)
    low, high = found["reliability"][1]["cautious_interval"]
    assert drifting.cdf(high) == pytest.approx(0.975, abs=4 * np.sqrt(0.025 / 700))
    assert high > found["reliability"][1]["equal_tailed"][1]
    assert result.reliability[1].cautious_interval == pytest.approx((low, high))


def test_the_cautious_interval_leads_and_an_end_that_says_nothing_is_left_open():
    result = run("generator_fans", quantiles=0.5)
    (figure,), (answer,) = result.conclusion, result.quantiles
    assert (figure.basis, figure.estimate) == ("beyond", answer.spread[1])
    assert figure.interval == (pytest.approx(answer.cautious_interval[0]), np.inf)
    assert "h or more" in result.findings[0]
    assert "beyond the oldest unit (11,500 h)" in text(result)
    (trusted,) = run("generator_fans", quantiles=0.5, trust_model=True).conclusion
    assert (trusted.basis, trusted.interval) == ("model", pytest.approx(answer.spread[::2]))


def test_a_cautious_forecast_is_the_drifting_models():
    lives, rng = np.random.default_rng(0).weibull(1.5, 400), np.random.default_rng(1)
    early = an.Observations(np.minimum(lives, 0.2), lives < 0.2)
    forecast = bm.analyze(early, forecast=0.2).forecast
    lasting = an.posterior(early, model="drifting").reliability(0.2, age=0.2).draws(20_000)
    failures = rng.binomial(forecast.running, 1 - lasting)
    low, high = forecast.cautious_interval
    assert forecast.interval == (low, high)
    assert low < forecast.model_interval[0] and forecast.model_interval[1] < high
    for share in (np.mean(failures < low), np.mean(failures > high)):
        assert share == pytest.approx(0.025, abs=4 * np.sqrt(0.025 / 700))


def test_a_forecast_within_the_ages_seen_has_none():
    assert run("bearing_cage", forecast=100).to_dict()["forecast"]["cautious_interval"] is None


@pytest.mark.parametrize(("limit", "cautious"), [(2000, "met"), (3900, "not shown")])
def test_the_cautious_verdict_leads_unless_the_model_is_trusted(limit, cautious):
    for trust, verdict in ((False, cautious), (True, "met")):
        found = run("bearing_cage", require=f"median>{limit}", trust_model=trust).to_dict()
        verdicts = found["requirement"]["verdict"], found["requirement"]["cautious_verdict"]
        assert verdicts == (verdict, cautious)
        assert found["findings"][0].startswith(f"The requirement median>{limit} is {verdict}")


def test_what_is_known_of_the_shape_narrows_it():
    known = [{}, {"priors": {"shape": "between(0.9, 1.3)"}}, {"shape": 1.1}]
    free, some, stated = (run("generator_fans", **one).quantiles[1] for one in known)
    assert log_width(free.cautious_interval) > 3 * log_width(some.cautious_interval)
    assert log_width(some.cautious_interval) > log_width(some.spread[::2])
    assert stated.cautious_interval == pytest.approx(stated.spread[::2])


def test_an_exponential_is_a_choice_of_family_and_no_stated_shape():
    median = run("generator_fans", family="exponential").quantiles[1]
    assert log_width(median.cautious_interval) > 2 * log_width(median.spread[::2])


def test_a_falling_hazard_promises_no_life_far_beyond_the_test():
    found = run("circuits", model="limited", require="B10>1e5").to_dict()
    assert found["requirement"]["cautious_verdict"] == "not shown"
    assert found["requirement"]["verdict"] == "not shown"
    low, high = found["conclusion"][0]["interval"]
    assert low < 1e5 and high is None


def test_a_young_group_does_not_borrow_the_ages_of_an_old_one():
    lives, ends = (
        np.tile(1000 * np.sqrt(-np.log(np.linspace(0.005, 0.995, 100))), 2),
        np.repeat([500, 4000], 100),
    )
    table = {
        "h": np.minimum(lives, ends),
        "failed": lives < ends,
        "design": np.repeat(["new", "old"], 100),
    }
    options = {"time": "h", "event": "failed", "formula": "design", "at": {"design": "new"}}
    result = bm.analyze(table, **options, require="R(900)>0.2", forecast=500)
    assert [one.basis for one in result.conclusion] == ["beyond", "beyond"]
    assert "beyond the oldest unit at design = new" in text(result)
    assert "own group have reached" in text(bm.analyze(table, **options, forecast=500))


def test_after_late_entry_only_an_answer_from_that_age_on_is_within_the_data():
    lives = 1000 * np.random.default_rng(0).weibull(3, 300)
    data = an.Observations(lives[lives > 600], entry=np.full((lives > 600).sum(), 600))
    from_new, later = (bm.analyze(data, quantiles=0.5, age=age).quantiles[0] for age in (None, 600))
    assert from_new.cautious_interval is not None and later.cautious_interval is None


def even_lives(size, shape):
    return 1000 * (-np.log1p(-(np.arange(size) + 0.5) / size)) ** (1 / shape)


def test_one_old_survivor_does_not_vouch_for_the_ages_before_it():
    lives = even_lives(200, 1.5)
    stopped = np.r_[np.minimum(lives, 400), 1001], np.r_[lives < 400, 0]
    found = bm.analyze(an.Observations(*stopped), forecast=600, reliability_at=[350, 900])
    assert found.forecast.cautious_interval[0] < 0.8 * found.forecast.model_interval[0]
    assert [one.cautious_interval is None for one in found.reliability] == [True, False]


def test_units_that_failed_do_not_count_as_lost_from_sight():
    found = bm.analyze(even_lives(200, 1.5), quantiles=[0.01, 0.99]).quantiles
    assert [one.cautious_interval for one in found] == [None, None]


def test_one_young_unit_does_not_vouch_for_the_ages_before_the_others_enter():
    lives = (lives := even_lives(200, 2))[lives > 500]
    late = np.full(len(lives), 500)
    data = an.Observations(np.r_[5, lives], np.r_[0, late > 0], entry=np.r_[0, late])
    found = bm.analyze(data, require="B10>80").to_dict()
    verdicts = found["requirement"]["verdict"], found["requirement"]["verdict_if_it_fitted"]
    assert verdicts == ("not shown", "met")
    assert "before 500, where few" in " ".join(found["findings"])
    assert found["quantiles"][0]["model_free"] is None


def test_an_age_before_the_first_inspection_is_beyond_the_data():
    start = 300 * np.floor(even_lives(300, 1.5) / 300)
    data = an.Observations.intervals(start, start + 300)
    early, later = bm.analyze(data, reliability_at=[40, 450]).reliability
    assert early.cautious_interval is not None and later.cautious_interval is None


@pytest.mark.parametrize("limit", [5000, 11_500, 30_000])
def test_whatever_the_verdict_it_names_the_stress_relation(limit):
    said = text(run("motorette", require=f"B10>{limit}"))
    assert "outside the range of temp" in said and "lets the relation and the hazard drift" in said


def test_the_drifting_model_promises_no_more_than_its_cautious_verdict_does():
    lives = 30 * even_lives(3000, 0.5)
    data = an.Observations(np.minimum(lives, 100), lives < 100)
    found = bm.analyze(data, model="drifting", require="median>1100").to_dict()["requirement"]
    assert found["verdict"] == found["cautious_verdict"] == "not shown"
    assert found["verdict_if_it_fitted"] == "met"


def test_a_comparison_beyond_the_data_gives_its_own_cautious_interval():
    lives = np.r_[even_lives(100, 2), 1.7 * even_lives(100, 2)]
    table = {"h": lives.clip(max=600), "failed": lives < 600, "design": np.repeat(["a", "b"], 100)}
    result = bm.analyze(table, time="h", event="failed", formula="design", reliability_at=1500)
    low, high = 100 * np.array(result.to_dict()["contrasts"][-1]["difference"]["cautious_interval"])
    said = re.search(r"The difference is \S+ points \((\S+) to (\S+) points", result.findings[0])
    assert [float(one) for one in said.groups()] == pytest.approx([low, high], abs=1)


def test_a_mean_that_rests_on_its_tail_is_beyond_the_data():
    wide, narrow = (np.exp(s * np.random.default_rng(1).normal(size=25)) for s in (2.0, 0.2))
    found = [
        bm.analyze(x, family="lognormal", mean=True).means[0].cautious_interval
        for x in (wide, narrow)
    ]
    assert found[0] is not None and found[1] is None


def test_a_verdict_that_stands_beyond_the_data_says_why():
    free, stated = (run("bearing_cage", require="median>2300", **one) for one in ({}, {"shape": 2}))
    assert free.requirement.verdict == stated.requirement.verdict == "met"
    assert (challenge(free, "beyond").verdict, free.conclusion[0].basis) == ("met", "beyond")
    assert "beyond the oldest unit (2,050 h), so its interval lets the hazard drift" in text(free)
    assert (challenge(stated, "beyond").matters, stated.conclusion[0].basis) == (None, "model")
    assert "takes the weibull with shape 2 on trust beyond the oldest unit" in text(stated)


def test_lots_have_no_cautious_answer_and_say_so():
    found = run("dyestuff", quantiles=[1e-4], require="B0.01>1000").to_dict()
    assert found["quantiles"][0]["cautious_interval"] is None
    assert found["requirement"]["cautious_verdict"] is None
    assert found["requirement"]["verdict"] == "not shown"
    assert "no drift can be tried with batches" in " ".join(found["findings"])


def test_the_drifting_model_gets_a_whole_analysis_and_its_draws_open_again():
    result = run("turbine_device", model="drifting", quantiles=[0.5])
    assert result.fit is None and result.model_check.verdict != "too little data"
    free = result.to_dict()["quantiles"][0]["model_free"]["interval"]
    assert free[0] < result.quantiles[0].spread[1] < free[1]
    again = an.posterior_from_draws(result.posterior.to_arviz(), result.data)
    assert again.life_quantile(0.5).median == pytest.approx(result.quantiles[0].spread[1], rel=0.01)


def test_the_full_report_shows_both_bands():
    from matplotlib.figure import Figure

    plans = run("bearing_cage", forecast=1500)._more_pictures()
    (plan,) = (one for one in plans if "lets the hazard drift" in one.caption)
    bands = plan.draw(Figure().subplots()).collections
    outer, inner = (np.ptp(one.get_paths()[0].vertices[:, 1]) for one in bands)
    assert outer > inner
