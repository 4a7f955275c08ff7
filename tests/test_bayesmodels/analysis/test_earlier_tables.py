"""An earlier table beside the groups, the units and the models of the new one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic as an
import bayesmodels as bm

LIVES = stats.weibull_min.ppf((np.arange(12) + 0.5) / 12, 3)


def lots(**scales):
    return pd.concat(pd.DataFrame({"hours": s * LIVES, "lot": name}) for name, s in scales.items())


def test_each_group_takes_only_its_own_earlier_rows():
    new, old = lots(good=3000, bad=1000, fresh=2000), lots(good=3001, bad=400)
    fleet = bm.analyze_groups(new, "lot", time="hours", earlier=old, progress=False)
    pooled = an.posterior(np.r_[3000 * LIVES, 3001 * LIVES]).life_quantile(0.1)
    assert pooled.cdf(fleet.groups["good"].quantiles[0].spread[1]) == pytest.approx(0.5, abs=0.02)
    assert fleet.groups["fresh"].to_dict()["earlier"] is None
    conflicts = [text for text in fleet.findings if "conflict" in text]
    assert len(conflicts) == 1 and conflicts[0].startswith("For lot = bad")


def stressed(header, factor):
    volts = np.tile([1000.0, 2000, 4000], 4)
    return {"hours": 1e6 * LIVES / volts, header: volts * factor}


def test_an_earlier_covariate_in_another_unit_is_refused_or_doubted():
    options = {"time": "hours", "formula": "log(volts)"}
    with pytest.raises(an.DataError, match=r"in kV, and in the new data in V"):
        bm.analyze(stressed("volts (V)", 1), earlier=stressed("volts (kV)", 1e-3), **options)
    with pytest.raises(an.DataError, match="another unit"):
        bm.analyze(stressed("volts", 1), earlier=stressed("volts", 1e-3), **options)


def test_earlier_observations_in_another_unit_of_time_are_refused():
    new, old = ({f"life ({unit})": 100 * LIVES} for unit in ("hours", "days"))
    with pytest.raises(an.DataError, match="The earlier table is in"):
        bm.analyze(new, time="life", earlier=bm.read_observations(old, time="life"))


@pytest.mark.filterwarnings("ignore:The posterior has 2 modes")
def test_a_weight_that_leaves_no_whole_units_goes_with_two_populations():
    data = bm.example("turbine_device").observations()
    options = {"model": "mixture", "method": "laplace"}
    other = data.replace(lower=1.013 * data.lower, upper=1.013 * data.upper)
    twice = other.replace(count=2 * other.count)
    once, doubled = (
        an.posterior(data, earlier=old, earlier_weight=weight, **options)["scale_2"].equal_tailed()
        for old, weight in ((other, 0.3), (twice, 0.15))
    )
    assert once == pytest.approx(doubled, rel=1e-4)


def test_earlier_data_are_never_said_not_to_differ_beside_a_small_p_value():
    found = bm.analyze(1000 * LIVES, earlier=an.Observations(1440 * LIVES)).to_dict()
    assert 0.02 < found["earlier"]["p_value"] < 0.05
    assert "not shown to differ" not in " ".join(found["details"])


def test_the_survivors_of_an_earlier_test_may_have_been_about_to_fail():
    old = an.Observations([1000], [0], count=[20])
    result = bm.analyze([3000, 9000], family="exponential", mean=True, earlier=old)
    assert result.means[0].lower_bound == pytest.approx(64_000 / stats.chi2.ppf(0.95, 6), rel=0.02)


def test_two_tests_without_failures_pool_their_survivors():
    new, old = (an.Observations([1000], [0], count=[15]) for _ in range(2))
    result = bm.analyze(new, shape=2, reliability_at=1000, earlier=old)
    assert result.reliability[0].lower_bound == pytest.approx(0.05 ** (1 / 30))
    assert "at least 90.4%" in str(result)


def test_groups_without_any_failure_each_get_their_bound():
    table = {"lot": ["a", "b"], "hours": ["1000+"] * 2, "n": [15, 30]}
    options = {"time": "hours", "count": "n", "shape": 2, "reliability_at": 1000}
    fleet = bm.analyze_groups(table, "lot", progress=False, **options)
    bounds = [one.reliability[0].lower_bound for one in fleet.groups.values()]
    assert bounds == pytest.approx(0.05 ** (1 / np.array([15, 30])))
    assert fleet.findings


def test_serial_numbers_show_the_same_units_though_none_has_failed():
    new, old = ({"sn": [f"S{k}" for k in range(30)], "h": [f"{age}+"] * 30} for age in (1000, 800))
    options = {"time": "h", "shape": 2, "earlier": old}
    with pytest.raises(an.DataError, match="same units, such as 'S0'"):
        bm.analyze(new, **options)
    assert bm.analyze(new | {"sn": [f"T{k}" for k in range(30)]}, **options).data.n == 30


def test_shipments_show_the_same_units_though_their_returns_were_revised():
    old = {"month": ["Jan", "Feb"], "sent": [1000, 1100], "Feb": [3, None], "Mar": [2, 2]}
    with pytest.raises(an.DataError, match="same units, such as 'Feb, 1100'"):
        bm.analyze(old | {"Mar": [1, 3], "Apr": [5, 1]}, shipped="sent", earlier=old)
