"""The whole analysis under a model of the user's own, other formulas and right truncation."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, special, stats

import analytic as an
import bayesmodels as bm
from tests.test_bayesmodels.analysis.test_reach import OPTIONS, sentence


class Exponential(an.Model):
    def log_pdf(self, time, mean):
        return -np.log(mean) - time / mean

    def log_sf(self, time, mean):
        return -time / mean


class Suppliers(an.Model):
    name = "mixture"  # as a bundled one is
    vocabulary = an.Vocabulary(
        title="model of two suppliers", part="supplier", share="delivered {share} of the {units}"
    )

    def parameters(self, data):
        return [
            an.Parameter("cheap", lower=0, prior="LogNormal(0, 1)"),
            an.Parameter("dear", lower=0, prior="LogNormal(4, 1)"),
            an.Parameter("bought", 0, 1, prior="Beta(2, 2)"),
        ]

    def starts(self, data):
        return [{"cheap": 1, "dear": 50, "bought": 0.5}]

    def log_pdf(self, time, cheap, dear, bought):
        return np.log(
            bought * stats.expon.pdf(time, 0, cheap) + (1 - bought) * np.exp(-time / dear) / dear
        )

    def log_sf(self, time, cheap, dear, bought):
        return np.logaddexp(np.log(bought) - time / cheap, np.log1p(-bought) - time / dear)

    def components(self, cheap, dear, bought):
        return {
            "cheap": an.Component(Exponential(), {"mean": cheap}, bought),
            "dear": an.Component(Exponential(), {"mean": dear}, 1 - bought),
        }


def test_a_model_from_outside_gets_the_whole_analysis_in_its_own_words(tmp_path):
    grid = (np.arange(60) + 0.5) / 60
    lives = np.r_[stats.expon.ppf(grid[1::3]), stats.expon.ppf(grid, 0, 60), 3000]
    result = bm.analyze({"t": lives}, time="t", model=Suppliers())
    text = " ".join(result.findings)
    assert "model of two suppliers" in text
    assert "Row 81 (3,000) does not belong" in text
    assert "of the units; without it" in sentence(result, "Supplier cheap delivered")
    fit = an.fit(lives[:-1], model=Suppliers())
    assert fit.parts(0.1)["cheap"].share == pytest.approx(0.25, abs=0.02)
    assert fit.parts(0.1)["cheap"].life_without == pytest.approx(-60 * np.log(0.9), rel=0.03)
    json.dumps(result.to_dict(), allow_nan=False)
    result.write_report(tmp_path / "report.html")
    assert "two suppliers" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_check_sees_a_share_that_differs_and_its_advice_mends_it():
    grid = stats.weibull_min(1.8, scale=12).ppf
    lives = [np.r_[grid((np.arange(k) + 0.5) / k), [60] * (100 - k)] for k in (63, 28)]
    table = pd.DataFrame({"t": np.concatenate(lives), "treated": np.repeat([0, 1], 100)})
    options = OPTIONS | {"formula": "treated", "model": "limited"}
    table["failed"] = table.t < 60
    result = bm.analyze(table, **options)
    said = " ".join(result.findings)
    assert "the share changes with treated" in said and "To use it: --share treated" in said

    mended = bm.analyze(table, share="treated", **options)
    assert mended.model_check.verdict == "fits"
    (found,) = mended.to_dict()["formulas"]
    assert [one["median"] for one in found["values"]] == pytest.approx([0.63, 0.28], abs=0.01)
    shares = np.array([[63, 37], [28, 72]])
    expected = stats.chi2_contingency(shares, False, "log-likelihood").statistic
    assert found["test"]["likelihood_ratio"] == pytest.approx(expected, abs=0.05)
    assert "cannot tell the effect of treated" not in said


def test_a_spline_term_spans_the_natural_cubic_splines_with_knots_at_the_terciles():
    rng = np.random.default_rng(0)
    x = rng.uniform(20, 80, 100)
    y = special.expit((x - 50) / 5) + 0.1 * rng.normal(size=100)
    fit = an.fit(bm.read_observations({"y": y, "x": x}, time="y", formula="spline(x)"), "normal")
    basis = interpolate.CubicSpline(np.quantile(x, np.arange(4) / 3), np.eye(4), bc_type="natural")
    heights = np.linalg.lstsq(basis(x), y)[0]
    assert fit.life_quantile(0.5, {"x": 41}) == pytest.approx(basis(41) @ heights)
    beyond = (basis(x.max()) + (95 - x.max()) * basis(x.max(), 1)) @ heights
    assert fit.life_quantile(0.5, {"x": 95}) == pytest.approx(beyond)


def test_right_truncation_is_read_from_a_column_and_restores_the_lives():
    law = stats.lognorm(0.5, scale=100)
    limit = np.tile([70, 120, 300], 50)
    table = {"t": law.ppf((np.arange(150) + 0.5) / 150 * law.cdf(limit)), "seen_by": limit}
    result = bm.analyze(table, time="t", family="lognormal", right_truncation="seen_by")
    assert result.fit.life_quantile(0.5) == pytest.approx(100, rel=0.02)
    assert "lognormal model fits" in result.findings[-1]
    with pytest.raises(an.DataError, match="truncation"):
        bm.analyze(table, time="t", right_truncation=80)
