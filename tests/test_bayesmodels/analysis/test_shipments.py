"""Shipments, and units with a start date, need not all have been made alike."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmodels as bm
from analytic.answers.shipments import Shipments, p_value_of_a_change
from tests.support import brute_force_fit
from tests.warranties import OPTIONS, PRODUCTION, warranty_table, weibull


def of_the_shipments(result):
    (found,) = (one for one in result.challenges if one.subject.startswith("levels by"))
    return found


def read(table):
    data = bm.read_observations(table, shipped="shipped", returns="new")
    return data, data._spare.starts_of(data).order


@pytest.mark.parametrize("production", ["stepped up", "mended", "sliding"])
def test_a_forecast_follows_a_change_that_the_model_alone_misses(production):
    table, later = warranty_table(PRODUCTION[production], np.random.default_rng(0))
    result = bm.analyze(table, **OPTIONS, periods=3)
    (low, high), (least, most) = result.forecast.interval, result.forecast.model_interval
    assert low <= later <= high and not least <= later <= most
    assert of_the_shipments(result).matters
    assert sum(one.interval[0] for one in result.forecast.periods) < later
    assert sum(one.interval[1] for one in result.forecast.periods) > later


def test_a_step_is_dated_and_sized_as_a_regression_on_it_would_be():
    table, _ = warranty_table(PRODUCTION["stepped up"], np.random.default_rng(0))
    data, order = read(table)
    change = Shipments.of(data, bm.analyze(data).belief.layout.family, order).change(0.95)
    known = data.replace(X=1.0 * (order >= 9)[:, None], names=("later",))
    _, slope, sigma = brute_force_fit(known, "weibull", [5, -0.8, 0.8]).x
    assert change.pattern.tolist() == [0] * 9 + [1] * 5
    assert change.ratio[1] == pytest.approx(np.exp(-slope / sigma), 0.01)
    for rows in (table, table[::-1]):
        assert "from 2025-10 on (by month) have" in " ".join(bm.analyze(rows, **OPTIONS).findings)


def test_under_steady_production_the_estimate_stays_and_the_interval_is_a_little_wider():
    table, _ = warranty_table(PRODUCTION["steady"], np.random.default_rng(0))
    result = bm.analyze(table, **OPTIONS, shape=1.3)
    forecast = result.forecast
    assert result.conclusion[0].estimate == forecast.median
    assert 1 < np.ptp(forecast.interval) / np.ptp(forecast.model_interval) < 1.5
    assert of_the_shipments(result).matters is False


def test_a_hazard_of_the_wrong_shape_does_not_pass_for_a_change():
    def bathtub(age):
        return 0.01 * (age > 0) + (age / 45) ** 3

    rng, found = np.random.default_rng(0), []
    for _ in range(60):
        data, order = read(warranty_table(PRODUCTION["steady"], rng, bathtub)[0])
        found.append(p_value_of_a_change(data, order, np.ones(len(data))))
    assert stats.kstest(found, "uniform").pvalue > 0.001


def test_units_with_start_dates_are_judged_on_each_side_of_a_change():
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 600, 3000), "D")
    life = 2500 * rng.weibull(1.5, 3000) / np.where(start >= "2025-02-01", 4, 1) ** (1 / 1.5)
    end = start + pd.to_timedelta(np.ceil(life), "D")
    table = pd.DataFrame({"installed": start, "failed on": end.where(end < "2026-01-01")})
    options = {"start": "installed", "end": "failed on", "as_of": "2025-12-31"}
    result = bm.analyze(table, **options, require="R(200)>0.93")
    before, after = of_the_shipments(result).conclusion
    for figure, factor in ((before, 1), (after, 4)):
        assert figure.interval[0] < np.exp(-factor * (200 / 2500) ** 1.5) < figure.interval[1]
    assert after.label.endswith("from 2025-02 on")
    assert result.requirement.model_verdict == "met" != result.requirement.verdict


@pytest.mark.parametrize(
    ("bad", "named"), [([2, 6], "2025-03 and 2025-07"), ([3, 4, 5], "2025-04 to 2025-06")]
)
def test_bad_shipments_among_good_ones_are_named_and_must_meet_the_requirement(bad, named):
    hazards = 1 + 4 * np.isin(np.arange(14), bad)
    table, _ = warranty_table(hazards, np.random.default_rng(0))
    result = bm.analyze(table, **OPTIONS, require="R(6)>0.96")
    others, worst = (one for one in result.conclusion if one.label.startswith("reliability"))
    assert worst.label.endswith(named)
    data, order = read(table)
    known = data.replace(X=1.0 * np.isin(order, bad)[:, None], names=("bad",))
    location, slope, sigma = brute_force_fit(known, "weibull", [5, -0.8, 0.8]).x
    for figure, shift in ((others, 0), (worst, slope)):
        hazard = np.exp((np.log(6) - location - shift) / sigma)
        assert figure.estimate == pytest.approx(np.exp(-hazard), abs=np.ptp(figure.interval) / 20)
    assert (result.requirement.model_verdict, result.requirement.verdict) == ("met", "not met")


def test_a_step_in_one_product_is_not_put_on_the_other():
    rng = np.random.default_rng(0)
    a, b = (warranty_table(PRODUCTION[one], rng)[0] for one in ("steady", "stepped up"))
    table = pd.concat([a.assign(product="A"), b.assign(product="B")])
    options = {"shipped": "shipped", "returns": "new", "formula": "product", "reliability_at": 4}
    for figure in of_the_shipments(bm.analyze(table, **options, at={"product": "A"})).conclusion:
        assert figure.interval[0] < np.exp(-weibull(4)) < figure.interval[1]
