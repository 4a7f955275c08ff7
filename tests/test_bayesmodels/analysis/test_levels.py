"""A comparison of levels: its pairs, its averages, its arms without a model or without events."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm
from analytic.answers.log_rank import log_rank
from analytic.answers.simultaneous import level_of_each
from analytic.checking.tests_of_fit import constancy_test
from bayesmodels.analysis.pairs import letters

# Dobson (1983), as in R's PlantGrowth.
PLANTS = {
    "ctrl": [4.17, 5.58, 5.18, 6.11, 4.5, 4.61, 5.17, 4.53, 5.33, 5.14],
    "trt1": [4.81, 4.17, 4.41, 3.59, 5.87, 3.83, 6.03, 4.89, 4.32, 4.69],
    "trt2": [6.31, 5.12, 5.54, 5.5, 5.37, 5.29, 4.92, 6.15, 5.8, 5.26],
}


def compared(samples, **options):
    rows = [(name, value) for name, values in samples.items() for value in values]
    table = pd.DataFrame(rows, columns=["group", "weight"])
    return bm.analyze(table, time="weight", family="normal", formula="group", **options)


def figures(result, word):
    return {one.label: one for one in result.conclusion if word in one.label}


def test_the_pairs_are_those_of_rs_tukey_hsd():
    result = compared(PLANTS)
    # TukeyHSD(aov(weight ~ group, PlantGrowth))
    wanted = [[-1.0622161, 0.3202161], [-0.1972161, 1.1852161], [0.1737839, 1.5562161]]
    found = [one.interval for one in figures(result, "against").values()]
    np.testing.assert_allclose(found, wanted, atol=2e-5)
    assert "one is shown to differ: trt2 exceeds trt1" in result.findings[0]
    answers = result.to_dict()["levels_compared"]["answers"]
    assert [(one["level"], one["letters"]) for one in answers] == [
        ("trt2", "a"),
        ("ctrl", "ab"),
        ("trt1", "b"),
    ]


def test_the_pairs_of_unequal_groups_are_scipys_and_their_table_fits_a_terminal():
    rng = np.random.default_rng(0)
    samples = {f"variety {k}": rng.normal(0.5 * k, 1, 4 + k) for k in range(7)}
    result, ends = compared(samples), stats.tukey_hsd(*samples.values()).confidence_interval()
    for j, i in zip(*np.triu_indices(7, 1), strict=True):
        (figure,) = figures(result, f"variety {i} against variety {j}").values()
        assert figure.interval == pytest.approx((ends.low[i, j], ends.high[i, j]), abs=1e-4)
    lines = str(result).splitlines()
    assert max(map(len, lines)) <= 100
    assert sum(line.startswith("  variety") and "(" in line[20:45] for line in lines[-12:]) == 7


def test_a_control_is_compared_with_each_other_level_by_dunnetts_method():
    samples = PLANTS | {"trt3": [5.9, 6.4, 6.1, 5.6]}
    order = ["trt1", "ctrl", "trt2", "trt3"]
    test = stats.dunnett(*(samples[k] for k in order[1:]), control=samples["trt1"], rng=0)
    found = figures(compared(samples, reference={"group": "trt1"}), "against")
    wanted = np.transpose(test.confidence_interval())
    np.testing.assert_allclose([one.interval for one in found.values()], wanted, atol=5e-3)


@pytest.mark.parametrize(("groups", "df"), [(3, 2), (6, 30), (30, 500), (100, np.inf)])
def test_the_level_of_each_pair_is_that_of_the_studentised_range(groups, df):
    limit = stats.t(df).ppf((1 + level_of_each(0.9, df, np.ones(groups))) / 2)
    assert stats.studentized_range(groups, df).cdf(limit * np.sqrt(2)) == pytest.approx(0.9, 2e-4)


def test_two_levels_share_a_letter_exactly_if_they_do_not_differ():
    rng, names = np.random.default_rng(0), list("ABCDEF")
    every = [(a, b) for a in names for b in names if a < b]
    for _ in range(50):
        differing = [pair for pair in every if rng.random() < 0.4]
        found = letters(names, differing)
        assert [(a, b) for a, b in every if not set(found[a]) & set(found[b])] == differing


def test_of_many_levels_the_best_and_the_worst_are_named_and_compared():
    rng = np.random.default_rng(1)
    samples = {f"v{k:02}": rng.normal({7: 5, 11: -5}.get(k, 0), 1, 4) for k in range(20)}
    result = compared(samples)
    assert "highest for v07" in " ".join(result.findings)
    (widest,) = figures(result, "v11 against v07").values()
    assert widest.estimate == pytest.approx(samples["v11"].mean() - samples["v07"].mean())


def test_the_log_rank_test_is_that_of_survdiff():
    rats = bm.example("rats").table()
    rats["cell"] = rats.rx.astype(str) + rats.sex
    # survdiff(Surv(time, status) ~ rx, rats)$chisq, and with ~ rx + sex
    for formula, wanted, df in (("rx", 5.548660249, 1), ("cell", 52.46043331, 3)):
        result = bm.analyze(
            rats[["time", "status", formula]], time="time", event="status", formula=formula
        )
        found = result.to_dict()["levels_compared"]["log_rank"]
        assert (found["statistic"], found["df"]) == (pytest.approx(wanted, 1e-6), df)


def test_the_log_rank_test_counts_units_and_waits_for_late_entries():
    rng = np.random.default_rng(0)
    time, group, count = rng.integers(2, 12, 30), np.arange(30) % 2, rng.integers(1, 4, 30)
    failed, cut = rng.random(30) < 0.7, time - 1
    whole = log_rank(
        an.Observations(np.repeat(time, count), np.repeat(failed, count)), np.repeat(group, count)
    )
    in_two = an.Observations(
        np.r_[cut, time],
        np.r_[0 * failed, failed],
        count=np.tile(count, 2),
        entry=np.r_[0 * cut, cut],
    )
    assert log_rank(in_two, np.tile(group, 2)) == pytest.approx(whole)


def patients(size=400):
    """The treated are the sicker, so the arms as they are say the opposite of the truth."""
    rng = np.random.default_rng(3)
    nodes, age = rng.gamma(1.5, 2, size).round(1), rng.normal(55, 10, size).round()
    treated = 1 * (rng.random(size) < nodes / (nodes + 3))
    life = np.exp(7.5 + 0.3 * treated - 0.25 * nodes - 0.02 * (age - 55) + rng.normal(0, 0.8, size))
    columns = {"days": life.clip(max=3000), "died": life < 3000, "treated": treated}
    return pd.DataFrame(columns | {"nodes": nodes, "age": age})


@pytest.mark.parametrize("asked", [{"reliability_at": 1000}, {"quantiles": [0.3]}, {"mean": True}])
def test_each_arms_answer_is_averaged_over_all_the_subjects(asked):
    table = patients()
    options = {"family": "lognormal", "formula": "treated + nodes + age", "trust_model": True}
    result = bm.analyze(table, time="days", event="died", **options, **asked)
    draws = result.posterior.draws(2000)
    rest = draws["Intercept"][:, None] + np.outer(draws["nodes"], table.nodes)
    rest += np.outer(draws["age"], table.age)
    for arm, entry in enumerate(result.to_dict()["levels_compared"]["answers"]):
        law = stats.lognorm(
            draws["sigma"][:, None], scale=np.exp(rest + arm * draws["treated"][:, None])
        )
        ends = [entry["interval"][0], entry["estimate"], entry["interval"][1]]
        for value, share in zip(ends, (0.025, 0.5, 0.975), strict=True):
            if "quantiles" in asked:
                below = law.cdf(value).mean(axis=1) > 0.3
            else:
                below = (law.mean() if "mean" in asked else law.sf(1000)).mean(axis=1) < value
            assert abs(below.mean() - share) < 4 * np.sqrt(
                share * (1 - share) * (1 / 2000 + 1 / 3000)
            )
        assert "averaged over nodes and age" in entry["label"]


def test_a_point_takes_the_place_of_the_average_and_the_json_keeps_its_typical_subject():
    options = {"time": "days", "event": "died", "family": "lognormal", "reliability_at": 1000}
    plain = bm.analyze(patients(), formula="treated + nodes", **options)
    typical = plain.to_dict()["reliability"][0]
    placed = bm.analyze(
        patients(), formula="treated + nodes", at={"nodes": typical["at"]["nodes"]}, **options
    )
    assert not figures(placed, "averaged")
    assert typical["median"] in [one.estimate for one in placed.conclusion]


def test_without_a_model_an_average_still_allows_for_the_other_covariates():
    table = patients(1500)
    result = bm.analyze(
        table, time="days", event="died", formula="treated + nodes + age", reliability_at=600
    )
    (free,) = (one for one in result.challenges if one.subject == "none assumed")
    location = 7.5 - 0.25 * table.nodes - 0.02 * (table.age - 55)
    for arm, figure in enumerate(
        one for one in free.conclusion if one.label.startswith("survival")
    ):
        truth = stats.norm.sf(np.log(600), location + 0.3 * arm, 0.8).mean()
        assert figure.interval[0] < truth < figure.interval[1]
    untreated, treated = result.to_dict()["levels_compared"]["answers"]
    assert treated["model_free"]["estimate"] < untreated["model_free"]["estimate"]
    assert treated["estimate"] > untreated["estimate"]


def arms(reference="A"):
    days = np.random.default_rng(0).exponential(30, 120)
    table = pd.DataFrame(
        {"days": np.r_[days.clip(max=5), [5] * 40], "arm": ["A"] * 120 + ["B"] * 40}
    )
    options = {"event": "died", "formula": "arm", "reference": {"arm": reference}}
    return table.assign(died=table.days < 5), options | {"time": "days", "wording": "patients"}


@pytest.mark.parametrize("reference", "AB")
def test_an_arm_without_events_gets_the_exact_bound_on_its_rate(reference):
    table, options = arms(reference)
    result = bm.analyze(table, **options, family="exponential", full=True)
    exposure, events = table.groupby("arm").days.sum(), table.died.sum()
    # Given their total, the events are binomial; this is Clopper and Pearson's bound for none.
    most = (0.025 ** (-1 / events) - 1) * exposure["A"] / exposure["B"]
    (ratio,) = figures(result, "hazard ratio").values()
    wanted = (-np.inf, most) if reference == "A" else (1 / most, np.inf)
    assert ratio.estimate is None and result.fit is None
    assert ratio.interval == pytest.approx(wanted, rel=0.04)
    (test,) = result.to_dict()["terms"]
    assert test["likelihood_ratio"] == pytest.approx(
        2 * events * np.log(exposure.sum() / exposure["A"])
    )
    assert "nan" not in str(result).split()
    result.write_report("report.html")


def test_an_arm_without_events_shows_a_requirement_only_at_ages_that_it_reached():
    table, options = arms()
    options["at"] = {"arm": "B"}
    within = bm.analyze(table, **options, require="R(5)>0.92").requirement
    assert (within.verdict, within.bounds[0]) == ("met", pytest.approx(0.05 ** (1 / 40), abs=1e-3))
    assert bm.analyze(table, **options, require="R(5)>0.93").requirement.verdict == "not shown"
    assert bm.analyze(table, **options, require="R(20)>0.4").requirement.verdict == "not shown"


def test_a_site_with_nothing_but_non_detects_has_an_upper_bound():
    lead = [*np.exp(np.random.default_rng(0).normal(1, 0.5, 15)).round(2), *["<0.5"] * 8]
    table = {"lead": lead, "site": ["mill"] * 15 + ["park"] * 8}
    result = bm.analyze(table, time="lead", formula="site", family="lognormal")
    (ratio,) = figures(result, "ratio for").values()
    assert ratio.estimate is None and ratio.interval[0] == -np.inf and ratio.interval[1] < 0.2
    words = " ".join(str(result).split())
    assert "mill 15 of 15" in words and "park 0 of 8" in words  # the values that were measured


def test_under_an_interaction_no_effect_is_given_where_a_logarithm_does_not_exist():
    rng, dose, kind = np.random.default_rng(0), np.repeat([0.02, 0.1, 0.5], 8), np.arange(24) % 2
    rate = 10 + 2 * np.log(dose) + kind * (3 + np.log(dose)) + rng.normal(0, 0.3, 24)
    table = {"rate": rate, "dose": dose, "kind": np.array(["old", "young"])[kind]}
    result = bm.analyze(
        table, time="rate", family="normal", formula="kind * log(dose)", trust_model=True
    )
    effect, coef = result.to_dict()["effects"][0], result.fit.coef
    assert effect["estimate"] == pytest.approx(coef[1] + coef[3] * np.log(effect["where"]["dose"]))
    (mean,) = figures(result, "old on average").values()
    assert mean.estimate == pytest.approx(rate[kind == 1].mean() - rate[kind == 0].mean())


def test_the_pairs_of_censored_exponential_lives_are_clopper_and_pearsons():
    days = np.random.default_rng(0).exponential(40, 120).clip(max=6)
    table = pd.DataFrame({"days": days, "died": days < 6, "arm": list("ABC") * 40})
    options = {"event": "died", "formula": "arm", "family": "exponential", "wording": "patients"}
    result = bm.analyze(table, time="days", **options, trust_model=True)
    sums, level = table.groupby("arm").sum(), level_of_each(0.95, np.inf, np.ones(3))
    for a, b in ("BA", "CA", "CB"):
        share = stats.binomtest(sums.died[a], sums.died[a] + sums.died[b]).proportion_ci(level)
        exact = np.array(share) / (1 - np.array(share)) * sums.days[b] / sums.days[a]
        (figure,) = figures(result, f"arm {a} against {b}").values()
        np.testing.assert_allclose(np.log(figure.interval), np.log(exact), atol=0.1)


def test_a_further_failure_never_narrows_a_pair():
    days = np.random.default_rng(0).exponential(40, 60)
    arm = np.array(list("ABC") * 20)
    died = (arm != "B") | (days < 10)  # A and C were followed to the end
    table = pd.DataFrame({"days": np.where(died, days, 10), "died": died, "arm": arm})
    options = {"event": "died", "formula": "arm", "family": "exponential", "wording": "patients"}
    result = bm.analyze(table, time="days", **options, trust_model=True)
    sums, tail = table.groupby("arm").sum(), (1 - level_of_each(0.95, np.inf, np.ones(3))) / 2
    # A ratio of two gamma variables; only its upper end supposes the further failure in B.
    events = sums.died["B"] + np.array([0, 1])
    exact = stats.betaprime.ppf([tail, 1 - tail], events, 20) * sums.days["A"] / sums.days["B"]
    (figure,) = figures(result, "arm B against A").values()
    np.testing.assert_allclose(np.log(figure.interval), np.log(exact), atol=0.1)


def test_pairs_with_non_detects_mirror_those_with_survivors():
    lives = np.exp(np.random.default_rng(0).normal(size=60)).round(3)
    options = {"formula": "site", "family": "lognormal", "trust_model": True}
    stopped = {"y": [f"{life}" if life < 0.5 else "0.5+" for life in lives]}
    limited = {"y": [f"{1 / life}" if life < 0.5 else "<2" for life in lives]}
    of_lives, of_values = (
        figures(bm.analyze(table | {"site": list("ABC") * 20}, time="y", **options), " against ")
        for table in (stopped, limited)
    )
    assert len(of_lives) == 3
    for one, other in zip(of_lives.values(), of_values.values(), strict=True):
        np.testing.assert_allclose(np.log(other.interval), -np.log(one.interval)[::-1], atol=0.06)


def test_the_averaged_answers_allow_for_a_bend_in_another_covariate():
    rng = np.random.default_rng(0)
    nodes = rng.gamma(0.7, 5, 3000).round()
    treated = 1 * (rng.random(3000) < 0.05 + 0.5 * (nodes > 1))
    location = 8 - 0.8 * np.log1p(nodes)
    life = np.exp(location + 0.3 * treated + rng.normal(0, 0.7, 3000))
    table = pd.DataFrame({"days": life, "treated": treated, "nodes": nodes})
    result = bm.analyze(table, time="days", formula="treated + nodes", reliability_at=1500)
    (difference,) = figures(result, "difference").values()
    each = [stats.norm.sf(np.log(1500), location + shift, 0.7).mean() for shift in (0, 0.3)]
    assert difference.basis != "model"
    assert difference.interval[0] < np.diff(each) < difference.interval[1]
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_block_that_can_be_fitted_exactly_is_not_tested_for_a_spread_of_its_own():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"trt": np.repeat(list("abcdefgh"), 5), "block": list("vwxyz") * 8})
    table["y"] = rng.normal(3.0 * (table.block == "z"), 1)
    fit = an.fit(bm.read_observations(table, time="y", formula="trt + block"), "normal")
    assert constancy_test(fit, "spread") is None


def test_a_misfit_that_leaves_the_hazard_ratio_alone_still_corrects_each_arms_survival():
    chances, hazards = np.tile((np.arange(4000) + 0.5) / 4000, 2), np.repeat([0.1, 0.15], 4000)
    spent = -np.log1p(-chances) / hazards  # of a cumulative hazard that levels off at 1
    days = -np.log1p(-spent.clip(max=0.999999))
    end = np.random.default_rng(0).uniform(1, 12, 8000)
    table = {"days": np.minimum(days, end), "died": days < end, "arm": np.repeat(["A", "B"], 4000)}
    result = bm.analyze(table, time="days", event="died", formula="arm", wording="patients")
    survival = [one.estimate for one in figures(result, "survival").values()]
    assert survival == pytest.approx(np.exp([-0.1, -0.15]), abs=0.003)
    assert not any(one.matters for one in result.challenges)
