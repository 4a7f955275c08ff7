import shlex

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import analytic as an
import bayesmodels as bm
from bayesmodels.plots.densities import plot_marginals
from tests.support import run_command
from tests.test_bayesmodels.analysis.test_reach import challenge


def analyze(name, **options):
    example = bm.example(name)
    return bm.analyze(example.table(), **example.options | options)


def text(result):
    return " ".join(result.findings)


def test_the_bearing_cages_forecast_and_bound():
    result = analyze("bearing_cage", forecast=300, reliability_at=[1000])
    found, data, p = result.to_dict(), result.data, result.fit.params
    law, age = stats.weibull_min(p["shape"], scale=p["scale"]), data.y[~data.failed]
    expected = data.count[~data.failed] @ (1 - law.sf(age + 300) / law.sf(age))
    assert (
        found["forecast"]["estimate"] == pytest.approx(expected) == pytest.approx(5.058, abs=1e-3)
    )
    assert found["reliability"][0]["estimate"] == pytest.approx(law.sf(1000))
    # The profile likelihood's bound, by SciPy; the posterior's is 2,525 h.
    assert found["quantiles"][0]["lower_bound"] == pytest.approx(2238, abs=1)
    assert [found["quantiles"][0]["extrapolated"], found["reliability"][0]["extrapolated"]] == [
        True,
        False,
    ]


def test_the_models_forecast_interval_is_that_of_simulated_futures():
    result, rng = analyze("bearing_cage", forecast=1000), np.random.default_rng(0)
    data, draws = result.data, result.posterior.draws(20_000)
    law = stats.weibull_min(draws["shape"][:, None], scale=draws["scale"][:, None])
    age, count = data.y[~data.failed], data.count[~data.failed].astype(int)
    futures = rng.binomial(count, 1 - law.sf(age + 1000) / law.sf(age)).sum(axis=1)
    low, high = result.forecast.model_interval
    assert np.mean(futures < low) < 0.03 > np.mean(futures > high)
    assert np.mean(futures <= low) > 0.02 < np.mean(futures >= high)


def test_in_a_small_complete_sample_the_posteriors_bound_is_the_cautious_one():
    x = bm.example("achcar_residuals").observations().y
    (answer,) = bm.analyze(np.exp(x), family="lognormal", quantiles=[0.5], level=0.9).quantiles
    bound = x.mean() - stats.t.ppf(0.9, 16) * stats.sem(x)
    assert answer.lower_bound == pytest.approx(np.exp(bound), rel=1e-4)


@pytest.mark.parametrize(
    ("required", "verdict"),
    [
        ("B10>1000", "met"),
        ("B10>3000", "not shown"),
        ("B10>20000", "not met"),
        ("R(500)>0.9", "met"),
    ],
)
def test_a_requirement_has_three_verdicts_and_its_probability(required, verdict):
    result = analyze("generator_fans", require=required)
    found = result.to_dict()["requirement"]
    if required[0] == "B":
        chance = 1 - result.posterior.life_quantile(0.1).cdf(float(required[4:]))
    else:
        chance = 1 - result.posterior.reliability(500).cdf(0.9)
    assert (found["verdict"], found["probability"]) == (verdict, pytest.approx(chance))


def test_a_row_without_which_a_requirement_is_met_is_recorded_but_not_advertised():
    table = bm.example("achcar_lifetimes").table().iloc[:, -1]
    bounds = [bm.analyze(rows).quantiles[0].lower_bound for rows in (table, table[1:])]
    result = bm.analyze(table, require=f"B10>{np.mean(bounds)}")
    assert result.requirement.verdict == "not shown"
    deciding = {one["row"]: one["verdict_without"] for one in result.to_dict()["deciding_rows"]}
    assert deciding[1] == "met"
    assert "without row" not in text(result)  # that would invite its removal


def test_a_misfit_that_matters_names_options_that_select_a_model_which_fits(capsys):
    for name, asked in (("circuits", {"quantiles": 0.0005}), ("alloy", {}), ("turbine_device", {})):
        result = analyze(name, **asked)
        assert result.conclusion[0].basis == "distribution"
        assert "The weibull model does not fit" in text(result)
        (advice,) = (one for one in result.findings if "To use it: " in one)
        options = shlex.split(advice.split("To use it: ")[1].removesuffix("."))
        status, out, _ = run_command(capsys, "analyze", "--example", name, *options)
        out = " ".join(out.split())
        assert (status, "does not fit" in out, "fits (p = " in out) == (0, False, True)
    assert "not belong" not in text(result)
    assert {one["status"] for one in result.to_dict()["outliers"]} == {"undecided"}


def test_a_life_beyond_the_share_that_can_fail_is_never_reached():
    result = analyze("circuits", model="limited", quantiles=0.5, trust_model=True)
    assert result.findings[0].startswith("The median life is never reached")
    assert result.to_dict()["quantiles"][0]["estimate"] is None


def test_the_acceleration_factor_and_the_effect_come_from_the_coefficient():
    found = analyze("motorette").to_dict()
    energy = found["fit"]["coef"]["arrhenius(temp)"]
    factor = np.exp(energy * 11604.518 * (1 / 403.15 - 1 / 493.15))
    assert found["acceleration"]["estimate"] == pytest.approx(factor)
    assert found["effects"][0]["estimate"] == pytest.approx(np.exp(energy))


def test_whether_groups_differ_is_the_likelihood_ratio():
    rng = np.random.default_rng(0)
    table = {
        "hours": rng.weibull(2, 60) * np.repeat([100, 150], 30),
        "lot": np.repeat(["a", "b"], 30),
    }
    result = bm.analyze(table, time="hours", formula="lot")
    ratio = 2 * (result.fit.loglik - an.fit(table["hours"]).loglik)
    assert result.to_dict()["terms"][0]["p_value"] == pytest.approx(stats.chi2.sf(ratio, 1))
    assert "An effect of lot is shown" in text(result)
    fleet = bm.analyze_groups(table, time="hours", by="lot")
    assert "The groups differ in life" in str(fleet)
    fleet.groups["a"].write_report("a.html")


def test_priors_that_narrow_the_answer_are_said_to():
    priors = {"B10": "LogNormal(8.5, 1)", "shape": "LogNormal(0.75, 0.18)"}
    result = analyze("bearing_cage", priors=priors)
    assert "your priors on B10 and shape" in text(result)
    without, plain = challenge(result, "prior").conclusion[0], analyze("bearing_cage").quantiles[0]
    assert without.estimate == pytest.approx(plain.spread[1])
    assert without.interval == pytest.approx(plain.cautious_interval)
    assert "the B10 life is 5,300 h" in " ".join(result.details)
    assert "conflict" in text(analyze("generator_fans", priors={"shape": "between(4, 5)"}))


def test_influence_under_priors_is_on_that_posterior():
    priors = {"shape": "between(1.5, 3)"}
    result = analyze("achcar_lifetimes", priors=priors, quantiles=[0.1])
    expected = an.posterior(result.data.without(1), priors=priors).life_quantile(0.1).median
    assert result._influence.medians.values[0] == pytest.approx(expected, rel=0.005)


def test_no_failures_and_a_known_shape_give_the_weibayes_bound():
    result = bm.analyze({"hours": ["10000+"] * 10}, shape=2)
    assert result.quantiles[0].lower_bound == pytest.approx(5930.4, abs=0.1)


def test_a_known_shape_stands_in_the_table_of_families():
    fits = analyze("generator_fans", shape=5).families.fits
    assert list(fits)[-1] == "weibull with shape 5"


def test_the_level_moves_every_interval():
    wide, narrow = (analyze("generator_fans", level=level) for level in (0.95, 0.8))
    assert "95%" not in text(narrow)
    assert narrow.quantiles[0].spread[0] == pytest.approx(
        wide.posterior.life_quantile(0.1).ppf(0.1)
    )
    assert narrow.quantiles[0].lower_bound > wide.quantiles[0].lower_bound


def test_a_column_named_h_is_not_hours():
    assert bm.analyze({"H": [1.2, 1.5, 1.9, 2.4]}).unit == ""


def test_a_model_that_does_not_fit_meets_no_requirement():
    result = analyze("turbine_device", require="B10>70")
    assert result.quantiles[0].lower_bound > 70
    assert result.to_dict()["requirement"]["verdict"] == "not shown"


def test_an_upper_limit_has_the_other_tails_probability():
    result = analyze("generator_fans", require="B10<20000")
    chance = result.posterior.life_quantile(0.1).cdf(20_000)
    assert (result.requirement.verdict, result.requirement.probability) == ("met", chance)


def test_a_life_that_may_never_be_reached_is_drawn():

    example = bm.example("circuits")
    posterior = an.posterior(example.observations(), model="limited")
    life = posterior.life_quantile(float(posterior["share"].ppf(0.01)))
    ax = plot_marginals({"exact": life}, None, Figure().add_subplot(), "life", 0.95, "equal-tailed")
    assert life.ppf(0.998) == np.inf
    assert life.ppf(0.975) < ax.get_xlim()[1] < np.inf


def test_a_forecast_under_a_misfit_says_so_and_advises_a_model():
    result = analyze("circuits", forecast=10_000)
    best = result.to_dict()["model_check"]["advice"]
    chosen = analyze("circuits", forecast=10_000, model=best["model"], family=best["family"])
    low, high = result.forecast.interval
    assert result.conclusion[0].basis != "model" and low <= chosen.forecast.estimate <= high
    assert "does not fit" in text(result) and best["options"] in text(result)
    assert "does not fit" not in text(chosen)


def test_a_forecast_says_when_it_goes_beyond_the_ages_seen():
    near, far = (analyze("bearing_cage", forecast=hours) for hours in (300, 2000))
    assert [one.to_dict()["forecast"]["extrapolated"] for one in (near, far)] == [False, True]
    assert ["beyond the oldest unit" in text(one) for one in (near, far)] == [False, True]
