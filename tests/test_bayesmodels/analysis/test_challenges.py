"""Each challenge against a plain refit, or an estimate that is written out here."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import analytic as an
import bayesmodels as bm


def scores(n, law=stats.norm):
    """A sample without chance in it, in a shuffled order."""
    return np.random.default_rng(n).permutation(law.ppf((np.arange(n) + 0.5) / n))


def mattering(result, *kinds):
    return [one for one in result.challenges if one.matters and one.kind in (kinds or [one.kind])]


def named(result, subject):
    return next(one for one in result.challenges if subject in one.subject)


def cox(time, event, X):
    """The log hazard ratios and their standard errors, from Breslow's partial likelihood."""
    at_risk = time[None, :] >= time[event][:, None]

    def loss(beta):
        return np.log(at_risk @ np.exp(X @ beta)).sum() - (X[event] @ beta).sum()

    beta = optimize.minimize(loss, np.zeros(X.shape[1])).x
    weights = at_risk * np.exp(X @ beta)
    weights /= weights.sum(axis=1, keepdims=True)
    means = weights @ X
    information = X.T * weights.sum(axis=0) @ X - means.T @ means
    return beta, np.sqrt(np.diag(np.linalg.inv(information)))


def trial(cumulative_hazard_inverse, log_ratio, n=1500, end=np.inf):
    rng = np.random.default_rng(1)
    arm, age = np.arange(n) % 2, rng.normal(size=n)
    time = cumulative_hazard_inverse(rng.exponential(size=n) / np.exp(log_ratio * arm + 0.3 * age))
    table = {"time": np.minimum(time, end), "status": time < end, "arm": arm, "age": age}
    result = bm.analyze(table, time="time", event="status", formula="arm + age")
    return result, cox(table["time"], table["status"], np.c_[arm, age])


def test_a_misfit_that_leaves_the_hazard_ratio_alone_makes_no_fuss():
    with np.errstate(invalid="ignore"):  # those beyond the plateau never have the event
        result, (beta, _) = trial(lambda h: np.nan_to_num(-np.log1p(-h / 0.1), nan=99), 0.7, end=6)
    assert result.model_check.verdict == "misfit" and not mattering(result, "distribution")
    assert result.model_check.advice is None and "To use it" not in str(result)
    assert {one.basis for one in result.conclusion} == {"model"}
    assert result.conclusion[0].estimate == approx(np.exp(beta[0]), rel=0.05)
    assert "median" not in " ".join(result.findings)


def test_a_misfit_that_moves_the_hazard_ratio_leads_with_coxs():
    result, (beta, error) = trial(lambda h: 5 + h, 1.2)  # nothing happens before the time 5
    first = result.conclusion[0]
    assert first.basis == "distribution"
    assert np.log(first.estimate) == approx(beta[0], abs=error[0] / 2)
    assert np.ptp(np.log(first.interval)) == approx(2 * 1.96 * error[0], rel=0.05)
    own = result.to_dict()["effects"][0]["hazard_ratio"]["median"]
    assert abs(np.log(own) - beta[0]) > error[0]


def test_a_bend_in_a_model_that_still_misfits_leaves_coxs_hazard_ratio():
    rng = np.random.default_rng(2)
    arm, age = np.arange(1500) % 2, rng.normal(size=1500)
    time = 5 + rng.exponential(size=1500) / np.exp(1.2 * arm + 0.5 * np.abs(age))
    table = {"time": time, "status": time > 0, "arm": arm, "age": age}
    result = bm.analyze(table, time="time", event="status", formula="arm + age")
    beta, error = cox(time, time > 0, np.c_[arm, np.abs(age)])
    assert named(result, "a bend in age").matters
    assert np.log(result.conclusion[0].estimate) == approx(beta[0], abs=error[0])


def test_a_ratio_of_lives_is_found_under_errors_of_any_shape():
    """Half of the units last ten times as long, and the test ends before most of those fail."""
    x = np.tile([0.0, 1.0], 1000)
    errors = 0.3 * scores(2000) + 2.3 * (np.arange(2000) // 2 % 2)
    life = np.exp(0.5 * x + errors)
    table = {"hours": np.minimum(life, 12), "failed": life < 12, "x": x}
    result = bm.analyze(table, time="hours", event="failed", formula="x", trust_model=True)
    free = named(result, "none assumed").conclusion[0]
    assert np.log(free.estimate) == approx(0.5, abs=0.05)
    assert abs(np.log(result.conclusion[0].estimate) - 0.5) > 0.1


def test_a_rare_level_gets_its_own_kaplan_meier_estimate():
    lives = np.r_[5 + scores(1500, stats.expon), 5 + scores(50, stats.expon) / 3]
    table = {"hours": lives, "kind": ["usual"] * 1500 + ["rare"] * 50}
    result = bm.analyze(
        table, time="hours", formula="kind", at={"kind": "rare"}, reliability_at=5.3
    )
    free = result.to_dict()["reliability"][0]["model_free"]
    assert free["estimate"] == approx(np.mean(lives[1500:] > 5.3))


def test_early_failures_are_the_first_percentile():
    lives = np.r_[82, 85, 86, 94 + 0.8 * scores(189, stats.gumbel_l)]
    result = bm.analyze(lives, quantiles=[0.01], family="weibull")
    assert (result.conclusion[0].estimate, result.conclusion[0].basis) == (
        approx(85),
        "distribution",
    )
    assert result.quantiles[0].spread[1] > 88


def test_a_mean_that_the_sample_cannot_have_does_not_lead():
    values = np.exp(3 * scores(90)).clip(max=np.linspace(150, 260, 90))
    cells = [f"{one:.4g}" if one > 5 else "<5" for one in values]
    result = bm.analyze(
        {"ppb": cells}, time="ppb", family="lognormal", mean=True, require="mean<1e6"
    )
    least, most = np.mean(values * (values > 5)), np.mean(values.clip(5))
    assert least < result.conclusion[0].estimate < most < result.means[0].spread[1] / 2
    assert result.requirement.verdict == "met" and "hazard" not in str(result)


def test_a_remote_cluster_is_found_and_no_wider_formula_is_advised():
    x = np.r_[4.4 + 0.1 * scores(43), 3.48, 3.49, 3.49, 3.5]
    y = np.r_[2 * x[:43] - 4 + 0.4 * scores(44)[:43], 5.7, 5.9, 6.0, 6.3]
    result = bm.analyze({"light": y, "heat": x}, time="light", family="normal", formula="heat")
    remote = named(result, "remote")
    assert remote.rows == (44, 45, 46, 47) and remote.matters
    assert remote.conclusion[0].estimate == approx(np.polyfit(x[:43], y[:43], 1)[0], rel=1e-3)
    assert result.conclusion[0].estimate == approx(np.polyfit(x, y, 1)[0], rel=1e-3)
    assert "To use it" not in str(result) and "44, 45, 46 and 47" in result.findings[1]


def test_remote_rows_that_lie_on_the_line_are_no_challenge():
    x = np.r_[scores(43), 9, 9.1, 9.3]
    table = {"y": 2 * x + scores(46), "x": x}
    result = bm.analyze(table, time="y", family="normal", formula="x")
    assert not any("remote" in one.subject for one in result.challenges)


@pytest.mark.parametrize("shift", [0.48, 0.53, 0.56, 0.9])
def test_the_fewest_rows_are_those_that_t_tests_find(shift):
    a, b = scores(40), scores(40) + shift
    table = {"y": np.r_[a, b], "group": ["a"] * 40 + ["b"] * 40}
    result = bm.analyze(table, time="y", family="normal", formula="group")

    def is_shown(k, j):
        """Without the k lowest of a and the j highest of b, which are the worst to lose."""
        return stats.ttest_ind(np.sort(a)[k:], np.sort(b)[: 40 - j]).pvalue < 0.05

    fewest = [n for n in range(1, 5) if not all(is_shown(k, n - k) for k in range(n + 1))][:1]
    found = [one for one in result.challenges if "fewest" in one.subject]
    assert [len(one.rows) for one in found[:1]] == fewest
    for one in found:
        kept = ~np.isin(np.arange(1, 81), one.rows)
        assert stats.ttest_ind(a[kept[:40]], b[kept[40:]]).pvalue > 0.05 and one.matters
    assert ("no few rows change this" in result.findings[-1]) == (not fewest)


def test_the_findings_never_say_which_row_to_drop_for_a_verdict():
    lives = 1000 * scores(20, stats.weibull_min(4))
    limit = round(1.01 * bm.analyze(lives, family="weibull").quantiles[0].lower_bound)
    result = bm.analyze(lives, family="weibull", require=f"B10>{limit}")
    assert result.requirement.verdict == "not shown"
    assert {one["verdict_without"] for one in result.to_dict()["deciding_rows"]} == {"met"}
    assert not any("is met" in text for text in result.findings)


def suppliers(second):
    lives = np.r_[600 * scores(30, stats.weibull_min(2)), second]
    table = {"hours": np.minimum(lives, 1000), "failed": lives < 1000}
    return pd.DataFrame(table | {"supplier": ["A"] * 30 + ["B"] * len(second)})


@pytest.mark.parametrize("case", ["never fails", "has a gap"])
@pytest.mark.parametrize("way", ["table", "read first", "by"])
def test_an_unused_column_overturns_a_verdict_by_every_way_in(case, way):
    table = suppliers(
        np.full(60, 2000) if case == "never fails" else 2500 * scores(60, stats.weibull_min(2))
    )
    table.loc[40, "supplier"] = "B" if case == "never fails" else ""
    reading, asked = (
        {"time": "hours", "event": "failed"},
        {"require": "B10>170", "family": "weibull"},
    )
    if way == "by":
        twice = pd.concat([table.assign(plant="x"), table.assign(plant="y")])
        result = bm.analyze_groups(twice, "plant", **reading, **asked).groups["y"]
    elif way == "read first":
        result = bm.analyze(bm.read_observations(table, **reading), **asked)
    else:
        result = bm.analyze(table, **reading, **asked)
    assert result.requirement.verdict == "not shown" and named(result, "supplier").matters
    assert result.to_dict()["requirement"]["verdict_if_it_fitted"] == "met"
    assert "To use it" not in str(result) or case == "never fails"
    assert bm.analyze(table, **reading, **asked, ignore="supplier").requirement.verdict == "met"


def test_a_column_gives_the_adjusted_effect_and_no_advice():
    z = scores(200)
    x = z + np.random.default_rng(0).normal(size=200)
    y = 2 * z + np.random.default_rng(1).normal(size=200)
    result = bm.analyze({"y": y, "x": x, "z": z}, time="y", family="normal", formula="x")
    adjusted = np.linalg.lstsq(np.c_[np.ones(200), x, z], y)[0][1]
    assert named(result, "z").conclusion[0].estimate == approx(adjusted, abs=1e-3)
    assert result.conclusion[0].basis == "model" and "To use it" not in str(result)


def test_a_requirement_has_to_hold_at_every_level_that_is_not_named():
    lives = np.r_[3000 * scores(20, stats.weibull_min(3)), 900 * scores(20, stats.weibull_min(3))]
    for first, second in (("New", "Old"), ("Old", "New")):
        table = {"hours": lives, "design": [first] * 20 + [second] * 20}
        options = {"time": "hours", "formula": "design", "require": "B10>500", "family": "weibull"}
        found = bm.analyze(table, **options).to_dict()["requirement"]
        assert (found["verdict"], found["at"]) == ("not shown", {"design": second})
        assert bm.analyze(table, at={"design": first}, **options).requirement.verdict == "met"


def test_a_family_that_fits_as_well_counts_unless_one_was_named():
    values = np.exp(2.5 + 1.2 * scores(25))
    bounds = {
        name: bm.analyze(values, family=name, quantiles=[0.9]).quantiles[0].upper_bound
        for name in ("weibull", "lognormal")
    }
    require = f"B90<{np.mean(list(bounds.values())):.0f}"
    assert bm.analyze(values, require=require, family="weibull").requirement.verdict == "met"
    result = bm.analyze(values, require=require)
    assert result.requirement.verdict == "not shown"
    assert named(result, "lognormal").conclusion[0].bounds[1] == approx(bounds["lognormal"])
    assert bm.analyze(values, require=require, trust_model=True).requirement.verdict == "met"


def test_a_bend_gives_the_slopes_of_its_halves():
    x = np.linspace(0, 10, 101)
    table = {"y": (x - 5) ** 2 + 0.2 * scores(101), "x": x}
    result = bm.analyze(table, time="y", family="normal", formula="x")
    assert [one.estimate for one in result.conclusion] == approx([-4.5, 4.5], rel=0.03)
    assert {one.basis for one in result.conclusion} == {"formula"}


@pytest.mark.parametrize(("effects", "leads"), [((2, 4), False), ((-2, 2), True)])
def test_an_interaction_takes_the_headline_only_if_it_turns_the_effect(effects, leads):
    arm, site = np.arange(120) % 2, np.arange(120) // 60
    y = arm * np.take(effects, site) + scores(120)
    table = {"y": y, "arm": arm, "site": np.take(["east", "west"], site)}
    result = bm.analyze(table, time="y", family="normal", formula="arm + site")
    each = [y[(site == j) & (arm == 1)].mean() - y[(site == j) & (arm == 0)].mean() for j in (0, 1)]
    found = named(result, "arm:site")
    assert [one.estimate for one in found.conclusion if "against" in one.label] == approx(
        each, abs=1e-3
    )
    assert found.matters == leads == (result.conclusion[0].basis == "formula")


def test_lots_that_differ_in_slope_are_answered_each_by_its_own_line():
    month, lot = np.tile([0, 3, 6, 9, 12, 18], 3), np.repeat([0, 1, 2], 6)
    assay = 100 - np.take([0.1, 0.2, 0.5], lot) * month + 0.2 * scores(18)
    table = {"assay": assay, "month": month, "batch": np.take(list("abc"), lot)}
    options = {"family": "normal", "formula": "month + (1|batch)", "at": {"month": 18}}
    result = bm.analyze(table, time="assay", mean=True, **options)
    lines = [np.polyval(np.polyfit(month[lot == j], assay[lot == j], 1), 18) for j in range(3)]
    assert [one.estimate for one in result.conclusion] == approx(lines, abs=1e-3)


def test_a_spread_that_an_earlier_table_cannot_follow_is_untried():
    def table(n):
        return {"y": np.r_[scores(n), 4 * scores(n)], "g": ["a"] * n + ["b"] * n}

    result = bm.analyze(table(50), time="y", family="normal", formula="g", earlier=table(20))
    assert named(result, "a spread for g").matters is None


def test_terms_that_share_their_information_are_told_together():
    x, gap = np.repeat(scores(15), 2), np.tile([-0.01, 0.01], 15)
    table = {"y": x + np.repeat(scores(16)[:15], 2) / 2, "a": x + gap, "b": x - gap}
    result = bm.analyze(table, time="y", family="normal", formula="a + b")
    assert all(one.interval[0] < 0 < one.interval[1] for one in result.conclusion)
    assert result.findings[0].startswith("Together, a and b have an effect")


def test_the_forecast_leads_with_the_interval_that_holds():
    example = bm.example("bearing_cage")
    safe, trusting = (
        bm.analyze(example.path, **example.options, forecast=1500, trust_model=trust).to_dict()
        for trust in (False, True)
    )
    forecast = safe["forecast"]
    assert (
        forecast["interval"] == forecast["cautious_interval"] == safe["conclusion"][0]["interval"]
    )
    assert forecast["interval"][1] > forecast["model_interval"][1]
    assert trusting["forecast"]["interval"] == forecast["model_interval"]


def test_a_forecast_under_a_misfit_is_kaplan_and_meiers_within_the_data():
    """The hazard is 1 before the age 1, and 0.1 after. Half of the units are only 1.5 old."""
    hazards = scores(4000, stats.expon)
    lives, ages = np.where(hazards < 1, hazards, 10 * hazards - 9), np.tile([1.5, 6], 2000)
    result = bm.analyze(
        an.Observations(np.minimum(lives, ages), lives < ages), forecast=2, warranty=6
    )
    young = np.sum((lives > ages) & (ages == 1.5))
    at_risk, failing = (
        np.sum((ages == 6) & (lives > 1.5) & (lives < end)) for end in (np.inf, 3.5)
    )
    share, (figure,) = failing / at_risk, result.conclusion
    assert (figure.basis, figure.estimate) == ("distribution", approx(young * share, rel=0.02))
    variance = young * share * (1 - share) * (1 + young / at_risk)
    assert np.ptp(figure.interval) == approx(2 * 1.96 * np.sqrt(variance), rel=0.1)


def test_a_cohorts_requirement_is_not_overturned_by_its_oldest_patients():
    age = 60 + 10 * scores(400)
    time = np.random.default_rng(0).exponential(10 * np.exp(-0.08 * (age - 60)))
    table = {"time": time, "status": time > 0, "age": age}
    result = bm.analyze(table, time="time", event="status", require="R(3)>0.6", family="gamma")
    assert named(result, "age").verdict != "met" == result.requirement.verdict


def test_only_what_the_data_reach_is_volunteered():
    lives = 1000 * scores(2000, stats.weibull_min(1.5))
    result = bm.analyze(an.Observations(np.minimum(lives, 100), lives < 100))
    (figure,) = result.conclusion
    assert figure.label == "reliability at 100"
    assert figure.estimate == approx(np.mean(lives > 100), abs=0.002)


def test_a_check_that_could_not_run_is_untried_and_not_passed():
    result = bm.analyze([52, 61, 70, 78, 85], family="weibull")
    (entry,) = (one for one in result.to_dict()["challenges"] if one["kind"] == "distribution")
    assert entry["matters"] is entry["conclusion"] is None
    assert "fits" not in result.findings[-1]


def test_the_picture_has_a_row_for_each_answer_and_the_result_can_be_stored():
    result = bm.analyze(np.r_[scores(30, stats.weibull_min(3)), 9], quantiles=[0.5])
    answers = [figure for one in result.challenges for figure in one.conclusion or ()]
    drawn = [x for line in bm.plot_challenges(result).lines for x in line.get_xdata()]
    assert drawn == approx([one.estimate for one in (*result.conclusion, *answers)])
    again = pickle.loads(pickle.dumps(result))
    assert json.dumps(again.to_dict()["challenges"]) == json.dumps(result.to_dict()["challenges"])
