import re

import numpy as np
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm


def lots(sizes, seed=0):
    rng = np.random.default_rng(seed)
    lot = np.repeat([f"lot{k}" for k in range(len(sizes))], sizes)
    return {"value": rng.normal(10, 1, len(lot)), "lot": lot}


def by_lot(table):
    return [table["value"][table["lot"] == name] for name in np.unique(table["lot"])]


@pytest.mark.parametrize("sizes", [[4, 4], [3] * 8, [3, 9, 5]])
def test_the_corrected_p_value_of_a_normal_term_is_that_of_the_f_test(sizes):
    table = lots(sizes)
    table["value"][: sizes[0]] += 1.5
    found = bm.analyze(table, time="value", formula="lot", family="normal").to_dict()["terms"][0]
    exact = stats.f_oneway(*by_lot(table)).pvalue
    assert found["corrected_p_value"] == pytest.approx(exact, rel=0.05)
    assert found["p_value"] < 0.8 * exact


def test_many_small_groups_are_compared_as_by_the_f_test_and_bartletts():
    table = lots([4] * 12)
    life, rest = bm.analyze_groups(table, "lot", time="value", family="normal", n_jobs=1).comparison
    assert life.corrected_p_value == pytest.approx(stats.f_oneway(*by_lot(table)).pvalue, abs=0.01)
    assert rest.corrected_p_value == pytest.approx(stats.bartlett(*by_lot(table)).pvalue, abs=0.02)
    assert rest.p_value < rest.corrected_p_value - 0.1


def test_a_difference_that_only_the_plain_p_value_finds_is_not_claimed():
    table = {"value": [1.0, 2, 3, 3, 4, 5], "lot": list("aaabbb")}  # by the t test, p = 0.07
    result = bm.analyze(table, time="value", formula="lot", family="normal")
    assert result.to_dict()["terms"][0]["p_value"] < 0.05
    assert re.search(
        r"No effect of lot is shown \(p = 0\.07\d?, allowing", " ".join(result.findings)
    )


def test_a_group_without_failures_counts_in_the_comparison_of_lives():
    lives = 100 * np.sqrt(-np.log1p(-an.plotting_positions(10)))
    table = {
        "hours": np.r_[lives, lives, [300] * 10],
        "failed": np.repeat([1, 1, 0], 10),
        "lot": np.repeat(list("abc"), 10),
    }
    fleet = bm.analyze_groups(table, "lot", time="hours", event="failed", n_jobs=1)
    pooled = an.fit(an.Observations(table["hours"], table["failed"]))
    ratio = 2 * (2 * an.fit(lives).loglik - pooled.loglik)
    assert fleet.comparison[0][:3] == ("life", pytest.approx(ratio), 2)
    assert "The groups differ in life" in " ".join(fleet.findings)
    assert "The groups with a fit are not shown to differ in spread" in " ".join(fleet.findings)


def test_a_group_that_misfits_is_given_its_alternative():
    lives = np.sqrt(-np.log1p(-an.plotting_positions(80)))
    table = {"hours": np.r_[lives, 3 + lives**2], "lot": np.repeat(["a", "b"], 80)}
    findings = bm.analyze_groups(table, "lot", time="hours", n_jobs=1).findings
    assert findings[0].startswith("For lot = b")
    assert "--model threshold" in findings[0]


def test_an_outlier_in_a_complete_normal_sample_is_high_and_not_late():
    result = bm.analyze({"x": [9.8, 10.1, 10.3, 9.9, 10.2, 9.7, 14.6]}, time="x", family="normal")
    assert "is an outlier, too high" in " ".join(result.details)
